"""What a result has to say, before it becomes a web page, terminal output or files."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from netplan.reports.drawing import Map
from netplan.reports.layers import Layers
from netplan.reports.workbook import Rows


@dataclass(frozen=True, eq=False)
class Picture:
    caption: str
    subject: Map | Callable[[Any], None]
    """A map, or a function that draws a chart on a matplotlib figure."""
    file: str | None = None
    """Its name among the results, if it is saved beside the report."""


@dataclass(frozen=True, eq=False)
class Listing:
    title: str
    header: list[str]
    rows: list[list[str]]
    shown: int | None = None
    """How many of them are seen at first. By default, all."""


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    paragraphs: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)
    terms: list[tuple[str, str]] = field(default_factory=list)
    """The account of what was read."""


@dataclass(frozen=True, eq=False)
class Page:
    subject: str
    finding: str
    facts: list[tuple[str, str]]
    sections: list[Section]
    brief: Listing | None = None
    """The table for the terminal."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    folders: dict[str, "Page"] = field(default_factory=dict)
    """Other results' pages, saved beneath this one."""
    workbooks: dict[str, dict[str, Rows]] = field(default_factory=dict)
    """By file and sheet."""
    layers: Layers | None = None
    paste: str = ""
    """Lines for a case file."""
    title: str = ""
    caveat: str = ""
    notes: tuple[str, ...] = ()
    summary: dict[str, Any] = field(default_factory=dict)

    @property
    def pictures(self) -> list[Picture]:
        return [picture for section in self.sections for picture in section.pictures]

    @property
    def main_picture(self) -> Picture:
        return next((picture for picture in self.pictures if picture.file == "map.png"), self.pictures[0])
