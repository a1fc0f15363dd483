"""Tables for people to read, made from the tables that are saved, so that each says where its figures are."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from netplan.case.study import Study
from netplan.reports.names import unit_names, unit_spots
from netplan.reports.page import Listing, Spot
from netplan.reports.phrases import unit_word
from netplan.reports.text import sentence_case


class Column(NamedTuple):
    """One column of a saved table, as a page shows it."""

    name: str
    heading: str
    write: Callable[[Any], str]
    adds_up: bool = False
    """Whether its sum goes in a last row."""


def listing_of(
    title: str,
    labels: tuple[str, Iterable[str]],
    table: pd.DataFrame,
    columns: Sequence[Column],
    file: str,
    shown: int | None = None,
    spots: Sequence[Spot] = (),
) -> Listing:
    """The rows of a table, with those of `columns` that it has.

    Args:
        title: The listing's caption.
        labels: The heading of the first column, and its text for each row.
        table: The figures.
        columns: What to show of them.
        file: The name under which `table` is saved.
        shown: How many rows are seen at first.
        spots: What each row lights up on a map.
    """
    heading, names = labels
    columns = [column for column in columns if column.name in table]
    cells = [[column.write(value) for value in table[column.name]] for column in columns]
    total = None
    if any(column.adds_up for column in columns):
        total = ["All", *(column.write(table[column.name].sum()) if column.adds_up else "" for column in columns)]
    return Listing(
        title,
        [heading, *(column.heading for column in columns)],
        [list(row) for row in zip(names, *cells, strict=True)],
        shown,
        f"{file}: {', '.join(column.name for column in columns)}",
        spots,
        total,
    )


def unit_listing(
    study: Study, title: str, table: pd.DataFrame, columns: Sequence[Column], file: str, shown: int | None = None
) -> Listing:
    """`listing_of` a table by unit, whose rows go by their names and light up their places."""
    labels = sentence_case(unit_word(study)), unit_names(study)[table.index]
    return listing_of(title, labels, table, columns, file, shown, unit_spots(study, table.index))


def two_decimals(value: float) -> str:
    return f"{value:.2f}"


def whole_percent(value: float) -> str:
    return f"{value:.0f}%"
