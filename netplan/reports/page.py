"""What a result has to say, before it becomes a web page, terminal output or files."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from netplan.reports.workbook import Rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from netplan.reports.layers import Layers


@dataclass(frozen=True, eq=False)
class Picture:
    caption: str
    draw: Callable[["Figure"], None]
    file: str | None = None
    """Its name among the results, if it is saved beside the report."""


@dataclass(frozen=True, eq=False)
class Listing:
    title: str
    header: list[str]
    rows: list[list[str]]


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
    layers: "Layers | None" = None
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


def number(value: float, digits: int = 3) -> str:
    """To `digits` significant figures, with whole numbers left whole and large ones named."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞"
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{value / size:,.{digits}g} {word}" if abs(value) < 999 * size else f"{value:.{digits}g}"
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def percent(value: float, sign: bool = False) -> str:
    return points(value, sign) + "%" * math.isfinite(value)


def points(value: float, sign: bool = False) -> str:
    """Two decimals, or more where that would hide the number."""
    if not math.isfinite(value):
        return "–"
    decimals = 2 if abs(value) >= 0.1 or abs(value) < 1e-6 else 1 - math.floor(math.log10(abs(value)))
    return f"{value:{'+' * sign}z,.{decimals}f}"


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def words(column: str) -> str:
    return column.replace("_", " ")
