"""Progress on stderr, and a short summary on stdout."""

import math
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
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

_SECONDS_BETWEEN_LINES = 15.0
# In letters: the widest summary, and the room between two columns of a table.
_WIDEST = 100
_GUTTER = 3


def printable(text: str, encoding: str | None = None) -> str:
    """Users' text, without the control characters that would steer a terminal or those that it cannot show."""
    encoding = encoding or "utf-8"
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text).encode(encoding, "replace").decode(encoding)


class _ProgressDisplay:
    """A live bar in a terminal. In a log, a line for each stage and for every so many seconds of it."""

    def __init__(self) -> None:
        self.console = Console(stderr=True, markup=False, highlight=False)
        self.bar = bars.Progress(
            bars.SpinnerColumn("line"),
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(24),
            bars.TextColumn("{task.fields[detail]}"),
            bars.TimeElapsedColumn(),
            console=self.console,
            transient=True,
            disable=not self.console.is_terminal,
            redirect_stdout=False,
            refresh_per_second=5,
        )
        self.stage: str | None = None
        self.last_logged = time.monotonic()

    def announce(self, stage: str, done: int = 0, total: int = 0, detail: str = "") -> None:
        if stage != self.stage:
            self.stage = stage
            for task in self.bar.task_ids:
                self.bar.remove_task(task)
            self.bar.add_task(printable(stage), total=total or None, detail=detail)
            self._log(f"{printable(stage)} ...")
        elif time.monotonic() - self.last_logged >= _SECONDS_BETWEEN_LINES:
            self._log(f"{printable(stage)}: {detail}")
        self.bar.update(self.bar.task_ids[0], completed=done, detail=detail)

    def progress(self, step: "Progress") -> None:
        detail = f"{step.done}/{step.total}" if step.total else f"{step.done}"
        if math.isfinite(step.best_gain_pct):
            detail += f"  best {step.best_gain_pct:+.3f}%"
        self.announce(step.stage, step.done, step.total, detail)

    def _log(self, line: str) -> None:
        self.last_logged = time.monotonic()
        if not self.console.is_terminal:
            self.console.print(line)


@contextmanager
def progress_display(first: str) -> Iterator[tuple[Callable[["Progress"], None], Callable[[str], None]]]:
    """Show progress from the stage `first` on. Yields two functions: one takes a `Progress`, and one a stage's name."""
    display = _ProgressDisplay()
    with display.bar:
        display.announce(first)
        yield display.progress, display.announce


def notes_text(notes: Iterable[str]) -> str:
    """The notes, one to a line. Warnings come last, where they are seen."""
    lines = [note if note.startswith(WARNING) else f"Note: {note}" for note in notes]
    return "\n".join(sorted(lines, key=lambda line: line.startswith(WARNING)))


def show(page: "Page", out: Path, as_json: bool) -> None:
    """Print the notes of a page that was saved in `out`, and then its summary."""
    from netplan.reports.writing import summary_json

    if page.notes:
        print(printable(notes_text(page.notes), sys.stderr.encoding), file=sys.stderr)
    if as_json:
        sys.stdout.write(summary_json(page.summary))
    else:
        paragraphs = [page.finding, *(f"{question} {text}" for question, text in page.answers)]
        last = f"Report: {out / 'report.html'}"
        print_summary(page.title, "\n\n".join(paragraphs), page.facts, page.brief, page.paste, last)


def print_summary(
    title: str,
    finding: str,
    facts: Sequence[tuple[str, ...]],
    listing: "Listing | None" = None,
    paste: str = "",
    last: str = "",
    account: Iterable[tuple[str, str]] = (),
) -> None:
    """Print the parts in order, with the `account` of what was read after the facts. `paste` is for a case file."""
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = min(console.width, _WIDEST)
    console.print(printable(title, console.encoding), style="bold")
    console.print(printable(finding, console.encoding), end="\n\n")
    _print_pairs(console, facts)
    files = list(account)
    if files:
        console.print("\nWhat was read", style="bold")
        _print_pairs(console, files)
    if listing and listing.rows:
        _print_listing(console, listing)
    if paste:
        console.print(printable(f"\nFor the case file:\n{paste}", console.encoding), soft_wrap=True)
    if last:
        console.print(printable(f"\n{last}", console.encoding), soft_wrap=True)


def _print_pairs(console: Console, pairs: Sequence[tuple[str, ...]]) -> None:
    grid = Table.grid(Column(overflow="fold", max_width=40), Column(overflow="fold"), padding=(0, 2))
    for label, text, *_ in pairs:
        grid.add_row(printable(label, console.encoding), printable(text, console.encoding))
    console.print(grid)


def _print_listing(console: Console, listing: "Listing") -> None:
    header = [printable(heading, console.encoding) for heading in listing.header]
    shown = listing.rows[: listing.shown]
    title = listing.title
    if len(shown) < len(listing.rows):
        title += f" ({len(shown)} of {len(listing.rows):,} rows)"
    if listing.total:
        shown = [*shown, listing.total]
    rows = [[printable(cell, console.encoding) for cell in row] for row in shown]
    widths = _column_widths(header, rows, console.width)
    console.width = max(console.width, sum(widths) + _GUTTER * (len(widths) - 1))
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for at, (heading, width) in enumerate(zip(header, widths, strict=True)):
        table.add_column(heading, justify="right" if at else "left", width=width, overflow="fold")
    for row in rows:
        table.add_row(*row)
    console.print(f"\n{printable(title, console.encoding)}", style="bold")
    console.print(table)


def _column_widths(header: list[str], rows: list[list[str]], room: int) -> list[int]:
    """Widths that fit the room. Headings wrap first, then names, then figures. Words always stay whole."""
    columns = list(zip(header, *rows, strict=True))
    widths = [max(map(cell_len, column)) for column in columns]
    whole_words = [max(map(cell_len, " ".join(column).split()), default=1) for column in columns]
    whole_cells = [max(word, *map(cell_len, column[1:])) for word, column in zip(whole_words, columns, strict=True)]
    room -= _GUTTER * (len(columns) - 1)
    whole_figures = [whole_words[0], *whole_cells[1:]]
    for least in (whole_cells, whole_figures, whole_words):
        while sum(widths) > room and widths != least:
            slack = [width - limit for width, limit in zip(widths, least, strict=True)]
            widths[slack.index(max(slack))] -= 1
    return widths
