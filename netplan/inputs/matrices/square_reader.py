"""Reading a square table, with a row and a column for each zone, as a matrix in the order of the regions.

A label is the file's name for a row or a column, and a zone is the place that it names. Each zone is one region of the
case, unless the user's option `zones` gives a table that groups zones into regions.

The caller tells the reader which regions it wants (`wanted_ids`) and which others to skip (`ignored_ids`). Together
they are `known_ids`. If `wanted_ids` is None, so is `known_ids`, and the file's own rows say what the regions are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from netplan.inputs.formats.margins import is_number, is_total
from netplan.inputs.matrices.matrix import Cells, MatrixReader
from netplan.inputs.matrices.squares import Square
from netplan.inputs.values.cells import is_counter
from netplan.runtime.errors import InputError, listed
from spatial.arrays import Floats, Ints

_LEFT_OUT = -1


@dataclass(frozen=True, eq=False)
class _Axis:
    """The rows of the table, or its columns. `labels`, `regions` and `places` have an entry for each."""

    kind: Literal["row", "column"]
    labels: pd.Index
    regions: pd.Index
    """The region that each label stands for, which need not be a known one."""
    places: Sequence[str]
    """Where each label is, to start a message with, as "costs.csv, row 4"."""


def read_square(reader: MatrixReader, square: Square) -> Cells:
    """The table's values by region. Every wanted region needs a row and a column."""
    if square.numbered and reader.known_ids is not None and not reader.options.zones:
        square = _label_by_position(reader, square, reader.known_ids)
    rows, columns = _axes(reader, square)
    result_ids = reader.result_ids(rows.regions)
    if reader.wanted_ids is None:
        _require_a_row_for_each_column(reader, square, columns, result_ids)

    on_both_axes = rows.labels.intersection(columns.labels)
    row_targets = _positions_in_result(reader, rows, result_ids, on_both_axes)
    column_targets = _positions_in_result(reader, columns, result_ids, on_both_axes)
    kept_rows = np.flatnonzero(row_targets != _LEFT_OUT)
    kept_columns = np.flatnonzero(column_targets != _LEFT_OUT)

    # The option `diagonal` is the value for a blank cell from a zone to itself. Rows and columns may be in different
    # orders, so each column's diagonal cell is found by its label.
    diagonal = reader.options.diagonal
    diagonal_rows = None
    if diagonal is not None:
        diagonal_rows = rows.labels[kept_rows].get_indexer_for(columns.labels[kept_columns])
    quantity = reader.quantity
    by_zone = square.values(kept_rows, kept_columns, quantity.counts, quantity.remedy, diagonal_rows, diagonal)
    reader.log.tell(reader.name, f"square, {len(kept_rows):,} by {len(kept_columns):,}")
    by_region = _by_region(reader, by_zone, row_targets[kept_rows], column_targets[kept_columns], len(result_ids))

    def place_in_file(origin: int, _destination: int) -> str:
        first_row = int(np.argmax(row_targets == origin))
        return square.places[first_row]

    return Cells(result_ids, by_region, place_in_file)


def _axes(reader: MatrixReader, square: Square) -> tuple[_Axis, _Axis]:
    """The table's rows and its columns, each with the region that it stands for."""
    labeller = reader.labeller
    row_labels = square.origins
    # Programs alter headers, as R writes "X12" above the column of zone "12", so they are respelled to match the rows.
    # This may also log a note, or refuse a header that could be a mere numbering of the columns.
    respelled = labeller.spelled_as(square.destinations, row_labels, by_position=True)
    # If any header already names a wanted region, all are kept as they are, however the rows are spelled.
    header_names_a_region = reader.wanted_ids is not None and square.destinations.isin(reader.wanted_ids).any()
    column_labels = square.destinations if header_names_a_region else respelled

    in_header = [f"{reader.name}, header"] * len(column_labels)
    rows = _Axis("row", row_labels, labeller.as_regions(row_labels, reader.known_ids), square.places)
    columns = _Axis("column", column_labels, labeller.as_regions(column_labels, reader.known_ids), in_header)
    return rows, columns


def _require_a_row_for_each_column(reader: MatrixReader, square: Square, columns: _Axis, row_ids: pd.Index) -> None:
    """Refuse a column of numbers whose region has no row, unless it is a total."""
    for at in np.flatnonzero(~columns.regions.isin(row_ids)).tolist():
        label = columns.labels[at]
        if not is_total(label) and square.holds_numbers(at):
            raise InputError(f'{reader.name}: there is no row for "{label}". Add one for every region.')


def _by_region(
    reader: MatrixReader, by_zone: Floats, row_targets: Ints, column_targets: Ints, n_regions: int
) -> Floats:
    """The matrix in which `by_zone[i, j]` has moved to `[row_targets[i], column_targets[j]]`.

    With the option `zones`, several cells may move to one. They take the sum, mean or minimum, as the option `combine`
    says. Without `combine`, counts such as trips are summed, and costs are an error.
    """
    if reader.may_aggregate:
        pairs = row_targets[:, None] * n_regions + column_targets
        return reader.aggregate(pairs.ravel(), by_zone.ravel(), n_regions)
    return by_zone[np.ix_(np.argsort(row_targets), np.argsort(column_targets))]


def _label_by_position(reader: MatrixReader, square: Square, known_ids: pd.Index) -> Square:
    """Match a table that had no labels, and so has been numbered 1 to n, to the regions.

    If every region's id is among 1 to n, those numbers stay. Otherwise there must be n regions with whole numbers for
    ids, and they label the table in rising order: with regions 30, 10 and 20, the first row is that of region 10.
    """
    size = len(square.origins)
    unnamed = f"{reader.name}: it does not name its {size:,} zones, so they are numbered from 1"
    if known_ids.isin(square.origins).all():
        # The zones beyond the regions may be dropped from costs, and from counts only with `drop_others`.
        if size == len(known_ids) or reader.may_drop(label="", has_every_region=True):
            return square
        raise InputError(
            f"{unnamed}, and the case has only {len(known_ids):,}. If the numbers are right, add the other zones, or "
            f"leave them out with {reader.source.option(drop_others=True)}."
        )
    if size != len(known_ids) or not all(map(str.isdecimal, known_ids)):
        raise InputError(
            f"{unnamed}, and the case's {len(known_ids):,} are {listed(known_ids)}. Give a table of those numbers and "
            "regions under `zones`."
        )
    ordered = pd.Index(sorted(known_ids, key=int))
    reading = f"{reader.name} does not name its zones, so they are taken in rising order: {listed(ordered, 3)}."
    if is_counter(ordered.tolist()):
        reader.log.note(reading)
    else:
        reader.log.warn(f"{reading} If that is wrong, give a table of positions and regions under `zones`.")
    return replace(square, origins=ordered, destinations=ordered)


def _positions_in_result(reader: MatrixReader, axis: _Axis, result_ids: pd.Index, on_both_axes: pd.Index) -> Ints:
    """For each row or each column, the position of its region in `result_ids`, or `_LEFT_OUT`.

    Ignored regions are left out silently. Any other label that matches no region is unknown, and the rule for it is:

    - If some region lacks a label on this axis, it is an error: the unknown label may be that region, misspelled.
    - Otherwise, if it is not `on_both_axes`, it is dropped. It is no zone, but something like a column of names.
    - Otherwise it is an extra zone, which is dropped if it is a total, if the matrix holds costs, or if the user set
      `drop_others`. In a matrix of counts it is otherwise an error, since people would be lost.

    Dropped labels are listed in a note. A repeated label is an error, and so is a region with no label.
    """
    positions = result_ids.get_indexer(axis.regions)
    is_kept = positions != _LEFT_OUT
    missing_ids = result_ids[~result_ids.isin(axis.regions)]
    has_every_region = missing_ids.empty

    unknown = np.flatnonzero(~is_kept & ~axis.regions.isin(reader.ignored_ids)).tolist()
    for at in unknown:
        label = axis.labels[at]
        is_zone = label in on_both_axes
        if not has_every_region or (is_zone and not reader.may_drop(label, has_every_region)):
            raise _unknown_label_error(reader, axis, at, result_ids, len(missing_ids))

    must_be_unique = axis.labels if reader.may_aggregate else axis.regions
    repeated = must_be_unique.duplicated() & is_kept
    if repeated.any():
        at = int(repeated.argmax())
        raise InputError(f'{axis.places[at]}: "{axis.labels[at]}" has more than one {axis.kind}. Keep one.')
    if not has_every_region:
        raise InputError(f"{reader.name}: there is no {axis.kind} for {listed(missing_ids)}. Add one for every region.")
    reader.note_dropped([label for label in axis.labels[unknown] if label])
    return positions


def _unknown_label_error(
    reader: MatrixReader, axis: _Axis, at: int, result_ids: pd.Index, n_missing: int
) -> InputError:
    """The error for the label at position `at`, which matches no region. `n_missing` regions have no label."""
    label = axis.labels[at]
    region = axis.regions[at]
    problem, remedy = reader.unknown_region(region, result_ids, offer_dropping=n_missing == 0)
    # Numbered rows that match no region at all suggest that the file has a numbering of its own. A near miss, such as
    # "1" for the region "01", is the better explanation, and keeps its remedy.
    may_have_own_numbering = axis.kind == "row" and is_number(label) and n_missing == len(result_ids)
    if may_have_own_numbering and not reader.spelling_remedy(region, result_ids):
        remedy = "If the zones are only numbered, give a table of numbers and regions under `zones`."
    return InputError(f'{axis.places[at]}: "{label}" {problem.removeprefix("which ")}. {remedy}')
