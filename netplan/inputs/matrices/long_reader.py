"""Reading a long table, with a row for each pair of zones or for each trip, as a matrix on the regions.

A zone is a place as the file labels it. Each zone is one region of the case, unless the user's option `zones` gives a
table that groups zones into regions. The table's two ends are its columns of origins and of destinations.

Throughout, `ids` are the regions of the result, in order: those that the caller wants, or else those in the file. A
pair of regions is numbered by their positions there, as `origin * len(ids) + destination`.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netplan.inputs.matrices.long_tables import Values, find_values, review_trips
from netplan.inputs.matrices.matrix import Cells, MatrixReader
from netplan.inputs.tables.mapping import is_column, mapped
from netplan.inputs.tables.review import note_unknown
from netplan.inputs.tables.table import Table
from netplan.inputs.vocabulary.pairs import PAIRS
from netplan.runtime.errors import InputError, counted
from spatial.arrays import Bools, Floats, Ints

# Leaving zones out is offered as a remedy only if this share of the rows would stay.
_LEAST_SHARE_KEPT = 0.5


@dataclass(frozen=True, eq=False)
class _End:
    """The origins or the destinations of a long table's rows."""

    column: str
    """Our name for the column: "from" or "to"."""
    header: str
    """The user's name for it."""
    labels: pd.Index
    regions: pd.Index
    """The region that each label stands for."""


def read_long(reader: MatrixReader, table: Table, ends: tuple[str, str]) -> Cells:
    """The table's values by region. `ends` are the columns, or formulas, that give the origin and the destination.

    If each row is one trip, the rows of a pair are summed, unless the option `combine` says otherwise.
    """
    note_unknown(table, PAIRS)
    options = reader.options
    found = Values(options.value) if options.value else find_values(table, ends, reader.quantity)
    if found.lists_trips and not options.combine:
        summing = replace(reader.labeller, options=options.model_copy(update={"combine": "sum"}))
        return read_long(replace(reader, labeller=summing), table, ends)
    cells = _from_columns(reader, table, ends, found.source)
    if reader.quantity.has_classes and not options.value:
        review_trips(table, found)
    return cells


def _from_columns(reader: MatrixReader, whole: Table, ends: tuple[str, str], value: str) -> Cells:
    """The matrix from the two `ends` and the `value`, each of which is a column of the `whole` table or a formula."""
    wanted = {"from": ends[0], "to": ends[1], "value": value}
    # Each is taken from the table as it came, since the user's "from" may be our "to".
    table = replace(whole, columns={ours: mapped(whole, {ours: by}).columns[ours] for ours, by in wanted.items()})
    labels = {column: pd.Index(table.text(column)) for column in ("from", "to")}
    origins, destinations = (
        _End(column, wanted[column], found, reader.labeller.as_regions(found, reader.known_ids))
        for column, found in labels.items()
    )
    ids = reader.result_ids(origins.regions.append(destinations.regions), table.metadata.get("number_of_zones"))
    origin_at = ids.get_indexer(origins.regions)
    destination_at = ids.get_indexer(destinations.regions)
    kept = (origin_at >= 0) & (destination_at >= 0)
    dropped = _labels_to_drop(reader, table, {origins: origin_at, destinations: destination_at}, ids, kept)

    values = table.numbers("value", required=False, infinite=True, counts=reader.quantity.counts)
    reader.note_dropped(dropped, lost=np.nansum(values[~kept]))
    if reader.options.diagonal is not None:
        is_within_a_zone = origins.labels == destinations.labels
        values[np.isnan(values) & is_within_a_zone] = reader.options.diagonal
    blank = kept & np.isnan(values)
    if blank.any():
        formula = f"`{value}`" if is_column(whole, value) else value
        table.reject(np.flatnonzero(blank)[:1], _message_for_blanks(reader, table, blank, formula))

    pairs = origin_at * len(ids) + destination_at
    repeated = kept & pd.Index(pairs).duplicated()
    if repeated.any() and not reader.may_aggregate:
        table.fail(
            repeated, "to", "and this pair has a row already", _remedy_for_repeats(reader, whole, pairs, repeated)
        )
    matrix = _fill_absent_pairs(reader, reader.aggregate(pairs[kept], values[kept], len(ids)), ids)

    def place_in_file(origin: int, destination: int) -> str:
        first_row = int(np.argmax((origin_at == origin) & (destination_at == destination)))
        return table.where(first_row)

    return Cells(ids, matrix, place_in_file)


def _labels_to_drop(
    reader: MatrixReader, table: Table, positions: dict[_End, Ints], ids: pd.Index, kept: Bools
) -> list[str]:
    """The labels that match neither one of `ids` nor a region that the caller asked to ignore.

    Such a label may be dropped if it is a total, if the user set `drop_others`, or if the values are costs and its
    column has every region. Otherwise it is an error. `positions` has, for each end, each row's position in `ids` or
    -1. `kept` marks the rows with both ends in `ids`.
    """
    dropped = set()
    for end, position in positions.items():
        unknown = (position < 0) & ~end.regions.isin(reader.ignored_ids)
        for label, region in dict(zip(end.labels[unknown], end.regions[unknown], strict=True)).items():
            if not reader.may_drop(label, has_every_region=ids.isin(end.regions).all()):
                enough_would_stay = bool(kept.mean() >= _LEAST_SHARE_KEPT)
                problem, remedy = reader.unknown_region(region, ids, offer_dropping=enough_would_stay)
                origins, destinations = positions
                remedy = _remedy_for_offset(reader, origins, destinations, ids) or remedy
                table.fail(np.asarray(end.labels == label), end.column, problem, remedy)
            dropped.add(label)
    return sorted(dropped)


def _remedy_for_offset(reader: MatrixReader, origins: _End, destinations: _End, ids: pd.Index) -> str | None:
    """The remedy for a table whose zones count from 0 where the regions count from 1, or the other way round."""
    labels = origins.regions.append(destinations.regions).unique()
    if reader.options.zones or reader.options.to or not all(map(str.isdecimal, labels)):
        return None
    for step, sign in ((1, "+"), (-1, "-")):
        if {str(int(label) + step) for label in labels} == set(ids):
            moved = reader.source.option(from_=f"`{origins.header}` {sign} 1", to=f"`{destinations.header}` {sign} 1")
            return f"Its zones may be the regions' numbers, moved by one. If so, give {moved}."
    return None


def _message_for_blanks(reader: MatrixReader, table: Table, blank: Bools, formula: str) -> str:
    meaning, number = ("none", "0") if reader.quantity.counts else ("no way", "inf")
    filled = reader.source.option(value=f"fill({formula}, {number})")
    return (
        f'"{table.column("value").header}" is missing, in {counted(int(blank.sum()), "row")}. Fill it in, or '
        f"if a blank means {meaning}, give {filled}."
    )


def _remedy_for_repeats(reader: MatrixReader, table: Table, pairs: Ints, repeated: Bools) -> str:
    """What to do about a pair with several rows, which may differ in a period or a mode and so not add up."""
    two_rows = np.flatnonzero(pairs == pairs[repeated.argmax()])[:2].tolist()
    used = table.log.account_of(table.name).used
    unused = replace(table, columns={key: column for key, column in table.columns.items() if key not in used})
    combine = reader.source.option(combine="sum" if reader.quantity.counts else "mean")
    if choosing := unused.filter_for(two_rows, pd.Index(pairs)):
        return f"Keep some rows only, as {choosing}. If all of them belong together, give {combine}."
    return f"Remove one, or combine them with {combine}."


def _fill_absent_pairs(reader: MatrixReader, values: Floats, ids: pd.Index) -> Floats:
    """Fill in, in place, the pairs that had no row and so are NaN.

    A pair from a region to itself takes the option `diagonal`, if that is set. The rest take `quantity.absent`, which
    is 0 for counts. If that is None, an absent pair is an error.
    """
    if reader.options.diagonal is not None:
        within = values.diagonal()
        np.fill_diagonal(values, np.where(np.isnan(within), reader.options.diagonal, within))
    absent = np.isnan(values)
    if not absent.any():
        return values
    if reader.quantity.absent is None:
        row, column = divmod(int(absent.argmax()), len(ids))
        remedy = reader.quantity.remedy
        if row == column:
            remedy = f"Add one, or give the cost within a region, as {reader.source.option(diagonal=0)}."
        raise InputError(f'{reader.name}: there is no row from "{ids[row]}" to "{ids[column]}". {remedy}')
    meaning = "nobody" if reader.quantity.counts else "no way"
    reader.log.note(f"{reader.name} has no row for {counted(int(absent.sum()), 'pair')}, read as {meaning}.")
    values[absent] = reader.quantity.absent
    return values
