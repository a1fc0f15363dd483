"""A square table, with a row and a column for each zone, put into the order of the regions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from netplan.inputs.formats.margins import is_number, is_total
from netplan.inputs.matrices.matrix import Cells, MatrixReader
from netplan.inputs.matrices.squares import Square
from netplan.inputs.values.cells import is_counter
from netplan.runtime.errors import InputError, listed
from spatial.arrays import Ints


def read_square(reader: MatrixReader, square: Square) -> Cells:
    """The table's values by region. Every region needs a row and a column."""
    labeller, options = reader.labeller, reader.options
    if square.numbered and reader.known is not None and not options.zones:
        square = _with_labels(reader, square, reader.known)
    row_labels = square.origins
    column_labels = labeller.spelled_as(square.destinations, row_labels, by_position=True)
    if reader.ids is not None and square.destinations.isin(reader.ids).any():
        column_labels = square.destinations
    origins = labeller.as_regions(row_labels, reader.known)
    destinations = labeller.as_regions(column_labels, reader.known)
    ids = reader.region_ids(origins)
    if reader.ids is None:
        for at in np.flatnonzero(~destinations.isin(ids)).tolist():
            if not is_total(column_labels[at]) and square.holds_numbers(at):
                raise InputError(f'{reader.name}: there is no row for "{column_labels[at]}". Add one for every region.')

    zones = row_labels.intersection(column_labels)
    in_header = [f"{reader.name}, header"] * len(column_labels)
    row_region = _positions(reader, row_labels, origins, square.places, "row", ids, zones)
    column_region = _positions(reader, column_labels, destinations, in_header, "column", ids, zones)
    rows = np.flatnonzero(row_region >= 0)
    columns = np.flatnonzero(column_region >= 0)
    row_region = row_region[rows]
    column_region = column_region[columns]

    own_rows = None if options.diagonal is None else row_labels[rows].get_indexer_for(column_labels[columns])
    values = square.values(rows, columns, reader.quantity.counts, reader.quantity.remedy, own_rows, options.diagonal)
    labeller.log.tell(reader.name, f"square, {len(rows):,} by {len(columns):,}")
    if reader.combines:
        pairs = row_region[:, None] * len(ids) + column_region
        values = reader.combined(pairs.ravel(), values.ravel(), len(ids))
    else:
        values = values[np.ix_(np.argsort(row_region), np.argsort(column_region))]
    return Cells(ids, values, lambda region, _: square.places[rows[np.argmax(row_region == region)]])


def _with_labels(reader: MatrixReader, square: Square, ids: pd.Index) -> Square:
    """A matrix with no labels is numbered from 1. If the regions are numbered otherwise, it follows their order."""
    size = len(square.origins)
    unnamed = f"{reader.name}: it does not name its {size:,} zones, so they are numbered from 1"
    if ids.isin(square.origins).all():
        if size == len(ids) or reader.may_drop("", complete=True):
            return square
        raise InputError(
            f"{unnamed}, and the case has only {len(ids):,}. If the numbers are right, add the other zones, or leave "
            f"them out with {reader.source.option(drop_others=True)}."
        )
    if size != len(ids) or not all(map(str.isdecimal, ids)):
        raise InputError(
            f"{unnamed}, and the case's {len(ids):,} are {listed(ids)}. Give a table of those numbers and regions "
            "under `zones`."
        )
    ordered = pd.Index(sorted(ids, key=int))
    reading = f"{reader.name} does not name its zones, so they are taken in rising order: {listed(ordered, 3)}."
    if is_counter(ordered.tolist()):
        reader.log.note(reading)
    else:
        reader.log.warn(f"{reading} If that is wrong, give a table of positions and regions under `zones`.")
    return replace(square, origins=ordered, destinations=ordered)


def _positions(
    reader: MatrixReader,
    labels: pd.Index,
    regions: pd.Index,
    places: Sequence[str],
    kind: str,
    ids: pd.Index,
    zones: pd.Index,
) -> Ints:
    """The position in `ids` of each row or of each column, as `kind` says, or -1 for one that is left out.

    Each has a label in the file, the region which that stands for, and a place for messages. `zones` are the labels
    that have both a row and a column, unlike a column of names.
    """
    found = ids.get_indexer(regions)
    missing = ids[~ids.isin(regions)]
    unknown = np.flatnonzero((found < 0) & ~regions.isin(reader.spare)).tolist()
    for at in unknown:
        if len(missing) or (labels[at] in zones and not reader.may_drop(labels[at], complete=True)):
            problem, remedy = reader.unknown_region(regions[at], ids, may_drop=not len(missing))
            if kind == "row" and is_number(labels[at]) and "differ only" not in remedy and len(missing) == len(ids):
                remedy = "If the zones are only numbered, give a table of numbers and regions under `zones`."
            raise InputError(f'{places[at]}: "{labels[at]}" {problem.removeprefix("which ")}. {remedy}')
    repeated = (labels if reader.combines else regions).duplicated() & (found >= 0)
    if repeated.any():
        at = int(repeated.argmax())
        raise InputError(f'{places[at]}: "{labels[at]}" has more than one {kind}. Keep one.')
    if len(missing):
        raise InputError(f"{reader.name}: there is no {kind} for {listed(missing)}. Add one for every region.")
    reader.note_dropped([label for label in labels[unknown] if label])
    return found
