"""Which columns of a table with a row for each pair, or for each trip, are its ends and its values."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from netplan.inputs.formats.sheets import Sheet
from netplan.inputs.options.settings import MatrixFile
from netplan.inputs.options.sources import Source
from netplan.inputs.tables.columns import Column
from netplan.inputs.tables.mapping import sought_keys
from netplan.inputs.tables.review import review
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_text, column_key, is_counter
from netplan.inputs.values.contents import Contents
from netplan.inputs.vocabulary import pairs
from netplan.inputs.vocabulary.pairs import Quantity
from netplan.inputs.vocabulary.words import is_identifier
from netplan.runtime.errors import InputError, listed

EACH_ROW_ONCE = "1"
"""The formula for the values of a list of trips."""

# A square table's labels are sought in this many of its rows.
_ROWS_TO_SEARCH = 30_000


@dataclass(frozen=True)
class Values:
    """Where a long table's values come from."""

    source: str
    """A column or a formula."""
    lists_trips: bool = False
    """Whether each row is a trip, so that the rows of one pair add up."""


def long_ends(titles: Iterable[Any], options: MatrixFile) -> tuple[str, str] | None:
    """The columns of origins and destinations, if a table with these `titles` is long."""
    if options.to:
        return options.from_ or "from", options.to
    keys = {column_key(as_text(title)) for title in titles}
    for ends in pairs.ENDS:
        if keys.issuperset(ends):
            return ends
    origins = list(filter(pairs.ORIGIN.fullmatch, keys))
    destinations = list(filter(pairs.DESTINATION.fullmatch, keys))
    return (origins[0], destinations[0]) if len(origins) == len(destinations) == 1 else None


def with_usual_header(sheet: Sheet, source: Source, ids: pd.Index | None) -> Sheet:
    """Three columns with no header are origin, destination and value, unless there are three rows too."""
    if len(sheet.header) != 3:
        return sheet
    if len(sheet.rows) == 3:
        ends = {as_text(cell) for row in sheet.rows for cell in row[:2]}
        if ids is None or not ends <= set(ids):
            return sheet
        if len(ids) == 3:
            columns = source.option(from_="column_1", to="column_2", value="column_3")
            raise InputError(
                f"{source.name}: it could be a square matrix or three pairs. Put the ids above and beside a square "
                f"one, or for pairs give {columns}."
            )
    note = f"{source.name} has no header, so column_1, column_2 and column_3 are read as origin, destination and value."
    return replace(sheet, header=["origin", "destination", "value"], notes=[*sheet.notes, note])


def ends_of(content: Any, options: MatrixFile) -> tuple[str, str] | None:
    """The columns of origins and destinations in a sheet or a DataFrame, or None if it is not a long table."""
    if isinstance(content, Sheet):
        titles = content.header
        labels = [row[0] for row in content.rows[:_ROWS_TO_SEARCH]]
    elif isinstance(content, pd.DataFrame) and content.size:
        titles = [*content.columns, *content.index.names]
        labels = [*content.index[:_ROWS_TO_SEARCH], *content.iloc[:_ROWS_TO_SEARCH, 0]]
    else:
        return None
    ends = long_ends(titles, options)
    if ends and not options.to and ends[1] in {column_key(str(label)) for label in labels}:
        # It is a square table, with zones that happen to be called O and D.
        return None
    return ends


def find_values(table: Table, ends: tuple[str, str], quantity: Quantity) -> Values:
    """The column with a known name, or else the only one that could hold the values. A list of trips needs none."""
    others = [column for key, column in table.columns.items() if key not in sought_keys(ends)]
    lists_trips = quantity.counts and any(pairs.names_a_trip(column.header) for column in others)
    named = [column for column in others if column_key(column.header) in quantity.words]
    found = named or _possible_values(others, quantity, lists_trips)
    if not found and quantity.counts:
        labels = listed(f'"{column.header}"' for column in others)
        reason = f"{labels} cannot be a number of trips" if others else "there is no column of values"
        say = table.log.note if lists_trips else table.log.warn
        say(f"{table.name}: {reason}, so each row is read as one trip.")
        return Values(EACH_ROW_ONCE, lists_trips=True)
    if len(found) != 1:
        headers = listed((column.header for column in found), 12)
        raise InputError(
            f"{table.name}: {headers or 'no column'} could hold the values. Name the one that does, or a list of them "
            f"to add up, as {table.source.option(value=found[0].header if found else 'COLUMN')}."
            + (' If each row is one trip, the value is 1, with combine = "sum".' if quantity.counts else "")
        )
    if quantity.counts and not named:
        _doubt_a_count(table, found[0], lists_trips)
    return Values(found[0].header, lists_trips)


def _possible_values(others: list[Column], quantity: Quantity, lists_trips: bool) -> list[Column]:
    """The columns that could hold the values. Of several, each test keeps those that pass it, unless none does."""
    columns = [column for column in others if not is_identifier(column.header)]
    if quantity.counts:
        numeric = [column for column in columns if Contents(column.cells).is_numeric]
        counts = [column for column in numeric if pairs.may_count_trips(column.header)]
        columns = counts if counts or lists_trips else columns
    narrowing: tuple[Callable[[Contents], bool], ...] = (
        lambda contents: contents.is_numeric,
        lambda contents: not is_counter(contents.texts),
        lambda contents: len(contents.words) > 1,
    )
    for test in narrowing:
        if len(columns) > 1:
            columns = [column for column in columns if test(Contents(column.cells))] or columns
    return columns


def _doubt_a_count(table: Table, column: Column, lists_trips: bool) -> None:
    """Warn where the only column that is left may as well label or describe the rows."""
    if pairs.MORE_TRIPS.is_hinted_by(column.header):
        return
    contents = Contents(column.cells)
    could_be_ids = contents.is_distinct and contents.is_whole and contents.least > 0
    if could_be_ids or lists_trips or not pairs.may_count_trips(column.header):
        table.log.warn(
            f'{table.name}: "{column.header}" is read as the number of trips, though its name does not say so. If it '
            f'is, say so with {table.source.option(value=column.header)}. If each row is one trip, the value is "1", '
            'with combine = "sum".'
        )


def review_trips(table: Table, values: Values) -> None:
    """Point out the columns that may hold more trips than were read, or say that not all of them are by car."""
    formula = "`{column}`" if values.source == EACH_ROW_ONCE else f"`{values.source}` + `{{column}}`"
    options = {"value": formula, "combine": "sum"} if values.lists_trips else {"value": formula}
    read = "the number of rows" if values.source == EACH_ROW_ONCE else f'"{values.source}" alone'
    advice = f"give a formula, such as {table.source.option(**options)}"
    table.assume(pairs.TRIP_COUNT, read, is_choice=True, advice=advice)
    review(table, pairs.PAIRS)
    for key in table.keys:
        header = table.columns[key].header
        contents = Contents(table.columns[key].cells)
        is_unused = header in table.log.account_of(table.name).unused
        if pairs.names_a_mode(header) and len(contents.words) > 1 and is_unused:
            words = set(contents.texts)
            table.log.warn(
                f'{table.name}: "{header}" is not used, so all of these load the roads: {listed(sorted(words), 20)}. '
                f"To keep some only, give {table.source.option(where={header: ['VALUE', 'VALUE']})}. If all are meant, "
                f'give unused = ["{header}"] there.'
            )
