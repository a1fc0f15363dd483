"""What a result has to say, before it becomes a web page, terminal output or files.

A *source* tells the reader where a figure can be found again: a file and its columns, or a key of summary.json.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from netplan.reports.drawing import Map
from netplan.reports.layers import Layers
from netplan.reports.workbook import Rows
from spatial.arrays import Ints

Spot = int | Ints
"""What a row of a table stands for on the map: a region, by its position, or some links."""


class Fact(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    source: str = ""
    """Its key in summary.json, such as "decision.gain_pct"."""


class Answer(NamedTuple):
    """A sentence or two on a question that every reader has, such as who gains."""

    question: str
    text: str


@dataclass(frozen=True, eq=False)
class Picture:
    """A map or a chart, with its caption."""

    caption: str
    subject: Map | Callable[[Any], None]
    """A map, or a function that draws a chart on a matplotlib Figure or Axes, by way of `figures.chart_axes`."""
    file: str | None = None
    """Its name among the results, if it is saved beside the report."""


@dataclass(frozen=True, eq=False)
class Listing:
    """A table for people to read, whose cells are already text."""

    title: str
    header: list[str]
    rows: list[list[str]]
    shown: int | None = None
    """How many rows are seen at first. By default, all."""
    source: str = ""
    """The file with these figures, and its column for each of ours after the first, as "plan.csv: quality, spent"."""
    spots: Sequence[Spot] = ()
    """For each row, what it lights up on the maps of its section."""
    total: list[str] | None = None
    """A last row, which stays in sight."""


@dataclass(frozen=True, eq=False)
class Section:
    """A part of a report, under a heading of its own."""

    title: str
    paragraphs: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)
    terms: list[tuple[str, str]] = field(default_factory=list)
    """Terms and their descriptions, such as each file and what was read from it."""
    source: str = ""
    """The keys of summary.json that hold the figures of the paragraphs."""


@dataclass(frozen=True, eq=False)
class Page:
    """The content of a result's report, terminal summary, notebook display and folder of files."""

    subject: str
    """The kind of result, such as "Sweep"."""
    finding: str
    """The answer, in a few sentences."""
    facts: list[Fact]
    sections: list[Section]
    brief: Listing | None = None
    """The table for the terminal."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The CSV files, by name."""
    folders: dict[str, "Page"] = field(default_factory=dict)
    """Other results' pages, saved beneath this one."""
    workbooks: dict[str, dict[str, Rows]] = field(default_factory=dict)
    """The rows of the Excel files, by file and sheet."""
    layers: Layers | None = None
    """The content of results.gpkg."""
    answers: list[Answer] = field(default_factory=list)
    """What follows the finding."""
    method: list[str] = field(default_factory=list)
    """Paragraphs in the solvers' own terms, for the last section."""
    paste: str = ""
    """Lines for a case file."""
    title: str = ""
    caveat: str = ""
    """A warning that the data was not all observed, if so."""
    notes: tuple[str, ...] = ()
    summary: dict[str, Any] = field(default_factory=dict)
    """The content of summary.json."""

    @property
    def pictures(self) -> list[Picture]:
        return [picture for section in self.sections for picture in section.pictures]

    @property
    def main_picture(self) -> Picture:
        """The picture that is saved as map.png, or else the first."""
        return next((picture for picture in self.pictures if picture.file == "map.png"), self.pictures[0])
