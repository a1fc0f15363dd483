"""The command line. Its modules import nothing heavy until a command runs, so that --help is quick."""

import gc

import typer

from netplan.cli import building, estimating, planning, serving, sweeping
from netplan.version import __version__

app = typer.Typer(
    name="netplan",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"netplan {__version__}")
        raise typer.Exit


@app.callback()
def _netplan(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    """Find where transport money does the most good, once people, prices and routes have adjusted.

    Try: netplan optimize westgermany1974
    """


for command in (
    planning.optimize,
    serving.serve,
    planning.compare,
    planning.evaluate,
    planning.rank,
    planning.select,
    planning.assign,
    sweeping.sweep,
    planning.calibrate,
    planning.check,
    building.build,
    building.init,
):
    app.command()(command)
app.add_typer(estimating.app, name="estimate")


def main() -> None:
    # Imports make most of the objects, and the collector would go over them again and again, and once more at the end.
    gc.set_threshold(50_000, 50)
    try:
        app()
    finally:
        gc.freeze()
