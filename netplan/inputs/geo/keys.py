"""Which field of some polygons matches which column of a table, so that the two can be joined.

Every field is tried against every column, and each such pair is a `Match`. Codes and names do not match by chance,
but small whole numbers match in any two files, since both may only count their rows. So a match of small numbers is
trusted only if it agrees with the witness, which is the best match of codes or names. With no witness, the names of
the two columns decide.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, product
from typing import Any

import numpy as np
import pandas as pd

from netplan.inputs.formats.margins import is_number
from netplan.inputs.geo.geodata import Layer
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_text, is_counter
from netplan.inputs.values.labels import near_miss
from netplan.inputs.vocabulary.places import measures_a_place
from netplan.inputs.vocabulary.words import is_row_counter
from netplan.runtime.errors import InputError, listed
from spatial.arrays import Ints

# A match that covers less than one in this many polygons or rows is chance.
_CHANCE = 3
# A trusted match must cover this share of what the best match covers. Otherwise the user must choose.
_LEAST_OF_BEST = 0.75
# A witness covers half of the polygons, or of this many if there are fewer.
_FEWEST_POLYGONS = 3
# A measurement, such as "12.3456", which is no key.
_FRACTION = re.compile(r"-?\d+[.,]\d{3,}")
_ROWS_TO_SAMPLE = 50

RowsByValue = dict[str, list[int]]
"""The rows of a column that hold each of its values."""


@dataclass(frozen=True, eq=False)
class Match:
    """How well one field of the polygons and one column of the table join."""

    field: str
    column: str
    count: int
    """How many of the field's values the column has."""
    rows: dict[int, int]
    """The table's row for each polygon, where there is just one."""
    numbered: bool
    """Whether both sides are small whole numbers, which match in any two files."""

    def agrees_with(self, other: "Match") -> bool:
        """Whether no polygon gets different rows from the two."""
        return all(other.rows.get(polygon, row) == row for polygon, row in self.rows.items())


def loosely(text: str) -> str:
    """The text without case, accents, spaces and leading zeros."""
    if text.isascii() and text.isdecimal():
        return text.lstrip("0") or "0"
    # In Indian scripts the marks are vowels, so only European accents go.
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    return "".join(letter for letter in letters if letter == "." or unicodedata.category(letter)[0] in "LMN")


def find_keys(
    polygons: Table, table: Table, field: str | None, column: str | None, remedy: str, lenient: bool = False
) -> Match | None:
    """The field and the column on which to join, or None if nothing matches.

    `field` and `column` are what the user has stated, and `remedy` says how to state them. If only a numbering of the
    polygons matches, that is an error, or with `lenient` a warning.
    """
    fields = _possible_keys(polygons, field)
    columns = _possible_keys(table, column)
    matches = [
        _match(ours, theirs, fields[ours], columns[theirs])
        for ours, theirs in product(fields, columns)
        if not columns[theirs].keys().isdisjoint(fields[ours])
    ]
    witness = _witness(matches + _matches_of_short_names(polygons, table, fields, columns), len(polygons))

    allowed = [match for match in matches if field in (None, match.field) and column in (None, match.column)]
    if not lenient:
        allowed = [match for match in allowed if _CHANCE * match.count >= min(len(polygons), len(table))]
    if not allowed:
        return None

    def is_trusted(match: Match) -> bool:
        if not match.numbered:
            return True
        return match.agrees_with(witness) if witness else _are_same_ids(match, polygons, table, field, column)

    trusted = list(filter(is_trusted, allowed))
    fullest = max(allowed, key=lambda match: match.count)
    if not any(match.count >= _LEAST_OF_BEST * fullest.count for match in trusted):
        reason = "the names or codes say otherwise" if witness else "that may just number the rows"
        doubt = (
            f'{table.name}: only "{table.column(fullest.column).header}" matches '
            f'"{polygons.column(fullest.field).header}" of {polygons.name}, and {reason}. {remedy}'
        )
        if witness or not lenient or fullest.field == "fid":
            raise InputError(doubt)
        table.log.warn(doubt)
        trusted = allowed

    chosen = _best(trusted, polygons, table, remedy)
    is_stated = field or (column and not lenient)
    if chosen.numbered and not witness and not is_stated:
        _mention_small_numbers(chosen, polygons, table, remedy)
    return chosen


def _matches_of_short_names(
    polygons: Table, table: Table, fields: Iterable[str], columns: Iterable[str]
) -> list[Match]:
    """The matches between names once their common words are gone. These serve only as witnesses."""
    short_fields = {key: _without_common_words(polygons, key) for key in fields}
    short_columns = {key: _without_common_words(table, key) for key in columns}
    return [
        _match(field, column, short_fields[field], short_columns[column])
        for field, column in product(short_fields, short_columns)
        if short_fields[field] and short_columns[column]
    ]


def _witness(matches: list[Match], n_polygons: int) -> Match | None:
    """The best match of codes or names, among those that give at least half of the polygons a row of their own."""
    enough = max(n_polygons, _FEWEST_POLYGONS) / 2
    witnesses = [match for match in matches if not match.numbered and len(set(match.rows.values())) >= enough]
    return max(witnesses, key=lambda match: match.count, default=None)


def _best(matches: list[Match], polygons: Table, table: Table, remedy: str) -> Match:
    """The match of the most values. Two that tie and disagree are an error, unless one joins columns of one name."""
    most = max(match.count for match in matches)
    best = [match for match in matches if match.count == most]
    if not all(match.agrees_with(best[0]) for match in best):
        best = [match for match in best if match.field == match.column] or best

    def in_words(match: Match) -> str:
        return f'"{polygons.column(match.field).header}" to "{table.column(match.column).header}"'

    for rival in best:
        if not rival.agrees_with(best[0]):
            raise InputError(
                f"{table.name}: joining {in_words(best[0])} fits, and so does {in_words(rival)}, but they disagree. "
                f"{remedy}"
            )
    return min(best, key=lambda match: (counts_rows(polygons, match.field), -_exact_count(match, polygons, table)))


def _mention_small_numbers(match: Match, polygons: Table, table: Table, remedy: str) -> None:
    """Say that a join rests on small numbers alone, unless both sides have one name that is not a row counter's."""
    doubt = (
        f'Only small numbers join "{table.column(match.column).header}" of {table.name} to '
        f'"{polygons.column(match.field).header}" of {polygons.name}. If they differ: {remedy}'
    )
    if match.field != match.column:
        table.log.note(doubt)
    elif counts_rows(polygons, match.field):
        table.log.warn(doubt)


def shapes_field(polygons: Table, regions: Table) -> str | None:
    """The field that holds the regions' ids."""
    remedy = "Name the field that holds the regions' ids with [regions] shapes_id."
    match = find_keys(polygons, regions, None, "id", remedy, lenient=True)
    return match.field if match else None


def shapes_by_id(layer: Layer, ids: pd.Index, id_field: str | None) -> Any:
    """One valid shape for each of `ids`, or None. Features that share an id are merged."""
    import shapely

    found = ids.get_indexer(layer.table.text(id_field, required=False)) if id_field else np.array([-1])
    _refuse_unmatched(layer.table, ids, id_field, found)
    shapes = np.full(len(ids), None, object)
    for at, shape in zip(found, shapely.make_valid(layer.geometry, method="structure"), strict=True):
        if at >= 0 and shape is not None:
            shapes[at] = shape if shapes[at] is None else shapely.union(shapes[at], shape)
    return shapes


def _refuse_unmatched(table: Table, ids: pd.Index, id_field: str | None, found: Ints) -> None:
    """Fail if no feature is a region, or one is a region misspelt. `found` is each feature's position in `ids`."""
    is_region = found >= 0
    if id_field and is_region.any():
        suspects = np.array(table.text(id_field, required=False))[~is_region].tolist()[:100]
    else:
        # Any field may be the one that was meant, so the first feature's values are tried.
        suspects = [as_text(column.cells[0]) for column in table.columns.values()]
    unmatched = ids.delete(np.unique(found[is_region]))
    problem = f"{table.name}: there is no shape for {listed(unmatched, 3)}."
    for value in suspects:
        if remedy := near_miss(value, unmatched):
            raise InputError(f'{problem} "{value}" is not a region. {remedy}')
    if not is_region.any():
        raise InputError(f"{problem} Name the field that holds them with [regions] shapes_id.")


def counts_rows(table: Table, key: str) -> bool:
    """Whether the column is a program's numbering of the rows, by its name and its values."""
    if not is_row_counter(key):
        return False
    texts = _texts(table, key)
    return all(text.isdecimal() for text in texts) and len(set(texts)) == len(texts)


def _texts(table: Table, key: str) -> list[str]:
    """A column's cells as text, without entering it in the account as used."""
    return [as_text(cell) for cell in table.column(key).cells]


def _rows_by_value(texts: Iterable[str]) -> RowsByValue:
    """The rows of each value, `loosely` spelt. Blanks are left out."""
    rows: RowsByValue = {}
    for row, text in enumerate(texts):
        rows.setdefault(loosely(text), []).append(row)
    rows.pop("", None)
    return rows


def _possible_keys(table: Table, stated: str | None) -> dict[str, RowsByValue]:
    """The column that is stated, and every other that is not a measurement."""
    first = [stated] if stated else []
    untitled = [key for key in table.aliases if "column_" in key]
    found = {}
    for key in dict.fromkeys([*first, *table.keys, *untitled]):
        texts = _texts(table, key)
        has_fractions = any(map(_FRACTION.fullmatch, texts[:_ROWS_TO_SAMPLE]))
        is_measurement = has_fractions or (measures_a_place(key) and any(map(str.isdecimal, texts)))
        if key == stated or not is_measurement:
            found[key] = _rows_by_value(texts)
    return found


def _without_common_words(table: Table, key: str) -> RowsByValue:
    """The rows of each name in a column, so that "Au District" is "Au". Nothing for a column of numbers."""
    if is_number(table.column(key).cells[0]):
        return {}
    names = [text.split() for text in _texts(table, key)]
    names_with_word = Counter(chain(*map(set, names)))
    common = {word for word, count in names_with_word.items() if 2 * count > max(len(names), 2)}
    return _rows_by_value("".join(word for word in words if word not in common) for words in names)


def _match(field: str, column: str, ours: RowsByValue, theirs: RowsByValue) -> Match:
    shared = ours.keys() & theirs.keys()
    rows = {polygon: theirs[value][0] for value in shared if len(theirs[value]) == 1 for polygon in ours[value]}
    # A numbering of rows may have gaps, where some were deleted.
    largest_row_number = 2 * max(len(ours), len(theirs))
    numbered = all(value.isdecimal() and int(value) <= largest_row_number for value in shared)
    return Match(field, column, len(shared), rows, numbered)


def _exact_count(match: Match, polygons: Table, table: Table) -> int:
    """How many values match to the letter, if they are numbers. Names may be spelled either way."""
    ours = set(_texts(polygons, match.field))
    theirs = set(_texts(table, match.column))
    return len(ours & theirs) if all(map(str.isdecimal, ours)) else match.count


def _are_same_ids(match: Match, polygons: Table, table: Table, field: str | None, column: str | None) -> bool:
    """Whether two columns of small numbers, with no witness, can be taken for the same ids."""
    same_name = match.field == match.column
    runs_in_order = is_counter(_texts(polygons, match.field))
    if not field and counts_rows(polygons, match.field):
        # GDAL numbers any file's features as "fid". Such ids that do not simply run in order were chosen by someone.
        was_chosen = match.field.endswith(("fid", "feature_id")) and not runs_in_order
        return was_chosen or (same_name and match.field != "fid")
    if not column and counts_rows(table, match.column):
        return same_name
    return bool(field) or same_name or not (match.field == "id" and runs_in_order)
