"""What every command does around its work: load, show progress, save, print, and choose the exit code."""

import shutil
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from netplan.runtime.errors import InputError

if TYPE_CHECKING:
    from netplan.case.case import Case
    from netplan.questions.result import Progress, Result

# Exit codes.
BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130

# The default search has work for no more workers than this.
_MOST_EARLY_WORKERS = 16


@contextmanager
def exit_codes() -> Iterator[None]:
    """Turn an expected error in the block into a message on stderr and an exit code."""
    from spatial.interface import ConvergenceError, ParameterError

    try:
        yield
    except (InputError, ParameterError) as error:
        _leave(f"Error: {error}", BAD_INPUT)
    except ConvergenceError as error:
        _leave(f"Error: {error} No results were written.", NOT_CONVERGED)
    except MemoryError:
        _leave(
            "Error: the machine ran out of memory. Use smaller inputs, or fewer --workers where there are any.",
            BAD_INPUT,
        )
    except KeyboardInterrupt:
        _leave("Interrupted.", INTERRUPTED)


def _leave(message: str, code: int) -> None:
    from netplan.cli.terminal import printable

    typer.echo(printable(message), err=True)
    raise typer.Exit(code)


def parse_value(text: str) -> Any:
    """A value, written as in a case file, except that text needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def parse_file(text: str | None) -> Any:
    """A path, or a file with its options as a case file would have it: { file = "od.csv", value = "cars" }."""
    if text is None:
        return None
    if not text.lstrip().startswith("{"):
        return Path(text)
    options = parse_value(text.strip())
    if not isinstance(options, dict) or not isinstance(options.get("file"), str):
        raise InputError(f"""{text} is no file with options. Write it as '{{ file = "a.xlsx", sheet = "2020" }}'.""")
    return options


def require_something_to_evaluate(
    network: str | None, plan: str | None, matrix: str | None, shocks: str | None
) -> None:
    given = sum(option is not None for option in (network, plan, matrix))
    with exit_codes():
        if given > 1 or not (given or shocks):
            raise InputError(
                "Give exactly one of --network NAME, --plan FILE and --matrix FILE, or --shocks FILE. "
                "For the case with no improvements, give --network base."
            )


def split_setting(setting: str, option: str = "--set") -> tuple[str, str]:
    """The key and the value of a KEY=VALUE that was given to `option`."""
    key, equals, value = setting.partition("=")
    if not (key.strip() and equals):
        raise InputError(f'{option} "{setting}" needs a key and a value. Write it as economy.sigma=5.')
    return key.strip(), value


def open_case(name: str, settings: list[str] | None) -> "Case":
    """Load a case, with the changes that --set gave. A key with an empty value is removed."""
    from netplan.case.case import load_case

    changes = {key: parse_value(value) if value else None for key, value in map(split_setting, settings or [])}
    return load_case(name, changes)


@dataclass
class Job:
    """What a command works with, and where it leaves its result."""

    case: Any
    """None if the command names none."""
    progress: Callable[["Progress"], None]
    out: Path
    result: "Result" = field(init=False)

    @property
    def checkpoints(self) -> Path:
        """The folder for checkpoints. It lies beside the results, and goes once those are saved."""
        return self.out.resolve().with_name(f".{self.out.resolve().name}-checkpoints")


@contextmanager
def early_workers(*options: object) -> Iterator[None]:
    """Start the search's workers while the case is read, unless any of the search's `options` is given."""
    with exit_codes():
        from netplan.runtime.threads import core_count
        from netplan.runtime.workers import head_start
        from spatial.compiled import load_compiler

        likely = all(option is None for option in options) and core_count() <= _MOST_EARLY_WORKERS
        with head_start(core_count() if likely else 1, load_compiler):
            yield


@contextmanager
def job_for(
    command: str, name: str | None, settings: list[str] | None, out: Path | None, as_json: bool
) -> Iterator[Job]:
    """Open the case for a command. The block sets the job's `result`, which is then saved and shown."""
    with exit_codes():
        from netplan.cli.terminal import progress_display, show
        from netplan.questions.result import page_of
        from netplan.reports.writing import save
        from netplan.runtime.folders import check_writable, holds_results
        from netplan.runtime.interrupts import Interrupted

        if settings and name is None:
            raise InputError("--set changes a case, and none is named. Name one, or leave it out.")
        with progress_display("Reading the input") as (progress, announce):
            case = None if name is None else open_case(name, settings)
            out = out or Path("results", case.name if case else "", command)
            check_writable(out)
            job = Job(case, progress, out)
            try:
                announce("Solving")
                yield job
                result = job.result
            except Interrupted as interruption:
                result = interruption.result
                # An unfinished result must not replace an earlier one.
                if holds_results(out):
                    out = out.resolve().with_name(f"{out.resolve().name}-unfinished")
            announce("Writing the results")
            page = page_of(result)
            save(page, out)
        if result.finished:
            shutil.rmtree(job.checkpoints, ignore_errors=True)
        show(page, out, as_json)
    if not result.finished:
        _leave(f"Interrupted. The best so far is in {out}, marked as unfinished.", INTERRUPTED)
