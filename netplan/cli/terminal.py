"""Progress on stderr, and a short summary on stdout."""

import math
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich import progress as bars
from rich.cells import cell_len
from rich.console import Console
from rich.table import Column, Table

from netplan.inputs.log import WARNING

if TYPE_CHECKING:
    from netplan.questions.result import Progress
    from netplan.reports.page import Listing, Page

_SECONDS_BETWEEN_LINES, _GUTTER = 15.0, 3


def printable(text: str, encoding: str | None = None) -> str:
    """Users' text, without the control characters that would steer a terminal or those that it cannot show."""
    encoding = encoding or "utf-8"
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text).encode(encoding, "replace").decode(encoding)


@contextmanager
def progress_display(first: str) -> Iterator[tuple[Callable[["Progress"], None], Callable[[str], None]]]:
    """A live bar in a terminal, and in a log a line for each stage and for every so many seconds of it."""
    console = Console(stderr=True, markup=False, highlight=False)
    columns = (bars.SpinnerColumn("line"), bars.TextColumn("{task.description}", markup=False), bars.BarColumn(24))
    display = bars.Progress(
        *columns,
        bars.TextColumn("{task.fields[detail]}"),
        bars.TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=False,
        refresh_per_second=5,
    )
    stages, logged = list[str](), time.monotonic()

    def announce(stage: str, done: int = 0, total: int = 0, detail: str = "") -> None:
        nonlocal logged
        if stages[-1:] != [stage]:
            logged = time.monotonic()
            stages.append(stage)
            for task in display.task_ids:
                display.remove_task(task)
            display.add_task(printable(stage), total=total or None, detail=detail)
            if not console.is_terminal:
                console.print(f"{printable(stage)} ...")
        elif not console.is_terminal and time.monotonic() - logged >= _SECONDS_BETWEEN_LINES:
            logged = time.monotonic()
            console.print(f"{printable(stage)}: {detail}")
        display.update(display.task_ids[0], completed=done, detail=detail)

    def progress(step: "Progress") -> None:
        best = f"  best {step.best_gain_pct:+.3f}%" if math.isfinite(step.best_gain_pct) else ""
        announce(step.stage, step.done, step.total, f"{step.done}{f'/{step.total}' if step.total else ''}{best}")

    with display:
        announce(first)
        yield progress, announce


def notes_text(notes: Iterable[str]) -> str:
    """Warnings come last, where they are seen."""
    return "\n".join(
        sorted((note if note.startswith(WARNING) else f"Note: {note}" for note in notes), key=lambda n: n[0])
    )


def show(page: "Page", out: Path, as_json: bool) -> None:
    from netplan.reports.writing import summary_json

    if page.notes:
        print(printable(notes_text(page.notes), sys.stderr.encoding), file=sys.stderr)
    if as_json:
        sys.stdout.write(summary_json(page.summary))
    else:
        print_summary(page.title, page.finding, page.facts, page.brief, page.paste, f"Report: {out / 'report.html'}")


def print_summary(
    title: str,
    finding: str,
    facts: list[tuple[str, str]],
    listing: "Listing | None" = None,
    paste: str = "",
    last: str = "",
    account: Iterable[tuple[str, str]] = (),
) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = min(console.width, 100)

    def clean(text: str) -> str:
        return printable(text, console.encoding)

    console.print(clean(title), style="bold")
    console.print(clean(finding), end="\n\n")
    for heading, pairs in (("", facts), ("\nWhat was read", list(account))):
        grid = Table.grid(Column(overflow="fold", max_width=40), Column(overflow="fold"), padding=(0, 2))
        for pair in pairs:
            grid.add_row(*map(clean, pair))
        if heading and pairs:
            console.print(heading, style="bold")
        console.print(grid)
    if listing and listing.rows:
        header, *rows = ([*map(clean, row)] for row in (listing.header, *listing.rows[: listing.shown]))
        widths = _widths(header, rows, console.width)
        console.width = max(console.width, sum(widths) + _GUTTER * (len(widths) - 1))
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for at, (heading, width) in enumerate(zip(header, widths, strict=True)):
            table.add_column(heading, justify="right" if at else "left", width=width, overflow="fold")
        for row in rows:
            table.add_row(*row)
        console.print(f"\n{clean(listing.title)}", style="bold")
        console.print(table)
    for text in filter(None, (paste and f"For the case file:\n{paste}", last)):
        console.print(f"\n{clean(text)}", soft_wrap=True)


def _widths(header: list[str], rows: list[list[str]], room: int) -> list[int]:
    """Headings wrap before cells do, and words stay whole, even if the table is then wider than its room."""
    columns = list(zip(header, *rows, strict=True))
    widths = [max(map(cell_len, column)) for column in columns]
    words = [max(map(cell_len, " ".join(column).split()), default=1) for column in columns]
    cells = [max(word, *map(cell_len, column[1:])) for word, column in zip(words, columns, strict=True)]
    room -= _GUTTER * (len(columns) - 1)
    for least in (cells, words):
        while sum(widths) > room and widths != least:
            widths[max(range(len(widths)), key=lambda at: widths[at] - least[at])] -= 1
    return widths
