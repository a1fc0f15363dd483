"""The command that starts the live map."""

import sys
import webbrowser
from typing import Annotated

from typer import Option

from netplan.cli.options import CaseName, Set
from netplan.cli.running import exit_codes, open_case


def serve(
    case: CaseName,
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="Default: any that is free.")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Print the address, and open nothing.")] = False,
    settings: Set = None,
) -> None:
    """Try ideas on a live map, in your browser."""

    def announce(address: str) -> None:
        print(address, flush=True)
        print("The live map is at that address, for this machine alone. Ctrl-C stops it.", file=sys.stderr)
        if not no_browser:
            webbrowser.open(address)

    with exit_codes():
        from netplan.cli.terminal import progress_display
        from netplan.live.server import serve

        with progress_display("Reading the input"):
            opened = open_case(case, settings)
        serve(opened, port, announce)
