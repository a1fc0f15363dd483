"""Which field of some polygons matches which column of a table. Numbers that only count rows match anything."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from itertools import chain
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


@dataclass(frozen=True, eq=False)
class Fit:
    field: str
    column: str
    count: int
    """How many of the field's values the column has."""
    rows: dict[int, int]
    """The table's row for each polygon, where there is just one."""
    numbered: bool
    """Whether both sides are small whole numbers, which match in any two files."""

    def agrees_with(self, other: "Fit") -> bool:
        return all(other.rows.get(polygon, row) == row for polygon, row in self.rows.items())


def loosely(text: str) -> str:
    """Without case, accents, spaces and leading zeros."""
    if text.isascii() and text.isdecimal():
        return text.lstrip("0") or "0"
    # In Indian scripts the marks are vowels, so only European accents go.
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    return "".join(letter for letter in letters if letter == "." or unicodedata.category(letter)[0] in "LMN")


def find_keys(
    polygons: Table, table: Table, field: str | None, column: str | None, remedy: str, lenient: bool = False
) -> Fit | None:
    """None if nothing matches. `field` and `column` are what the user has stated, and `remedy` says how to.

    If only a numbering of the polygons matches, that is an error, or with `lenient` a warning.
    """
    ours, theirs = _candidates(polygons, field), _candidates(table, column)
    fits = [_fit(a, b, ours[a], theirs[b]) for a in ours for b in theirs if not theirs[b].keys().isdisjoint(ours[a])]
    # Codes and names do not match by chance, so they are the witnesses for any other pair.
    short = [{key: _without_common_words(of, key) for key in keys} for of, keys in ((polygons, ours), (table, theirs))]
    alike = [_fit(a, b, short[0][a], short[1][b]) for a in ours for b in theirs if short[0][a] and short[1][b]]
    witnesses = [
        fit for fit in fits + alike if not fit.numbered and 2 * len(set(fit.rows.values())) >= max(len(polygons), 3)
    ]
    witness = max(witnesses, key=lambda fit: fit.count, default=None)
    stated = [fit for fit in fits if field in (None, fit.field) and column in (None, fit.column)]
    # A few values in common are chance.
    stated = [fit for fit in stated if lenient or 3 * fit.count >= min(len(polygons), len(table))]
    trusted = [
        fit
        for fit in stated
        if not fit.numbered or (fit.agrees_with(witness) if witness else _meant(fit, polygons, table, field, column))
    ]
    most = max((fit.count for fit in trusted), default=0)
    if 4 * most < 3 * max((fit.count for fit in stated), default=0) or (stated and not most):
        fit = max(stated, key=lambda fit: fit.count)
        doubt = (
            f'{table.name}: only "{table.column(fit.column).header}" matches "{polygons.column(fit.field).header}" of '
            f"{polygons.name}, and {'the names or codes say otherwise' if witness else 'that may just number the rows'}"
            f". {remedy}"
        )
        if witness or not lenient or fit.field == "fid":
            raise InputError(doubt)
        table.log.warn(doubt)
        trusted, most = stated, fit.count
    best = [fit for fit in trusted if fit.count == most]
    if not all(fit.agrees_with(best[0]) for fit in best):
        best = [fit for fit in best if fit.field == fit.column] or best
    if rival := next((fit for fit in best if not fit.agrees_with(best[0])), None):
        pairs = [f'"{polygons.column(f.field).header}" to "{table.column(f.column).header}"' for f in (best[0], rival)]
        raise InputError(f"{table.name}: joining {pairs[0]} fits, and so does {pairs[1]}, but they disagree. {remedy}")
    chosen = min(best, key=lambda fit: (counts_rows(polygons, fit.field), -_exact(fit, polygons, table)), default=None)
    if chosen and chosen.numbered and not (witness or field or (column and not lenient)):
        a, b = table.column(chosen.column).header, polygons.column(chosen.field).header
        doubt = f'Only small numbers join "{a}" of {table.name} to "{b}" of {polygons.name}. If they differ: {remedy}'
        if chosen.field == chosen.column and counts_rows(polygons, chosen.field):
            table.log.warn(doubt)
        elif chosen.field != chosen.column:
            table.log.note(doubt)
    return chosen


def shapes_field(polygons: Table, regions: Table) -> str | None:
    """The field that holds the regions' ids."""
    remedy = "Name the field that holds the regions' ids with [regions] shapes_id."
    fit = find_keys(polygons, regions, None, "id", remedy, lenient=True)
    return fit.field if fit else None


def shapes_by_id(layer: Layer, ids: pd.Index, id_field: str | None) -> Any:
    """One valid shape for each of `ids`, or None. Features that share an id are merged."""
    import shapely

    table = layer.table
    found = ids.get_indexer(table.text(id_field, required=False)) if id_field else np.array([-1])
    values = [as_text(table.columns[key].cells[0]) for key in table.columns]
    if id_field and (found >= 0).any():
        values = np.array(table.text(id_field, required=False))[found < 0].tolist()[:100]
    unmatched = ids.delete(np.unique(found[found >= 0]))
    misses = ((value, near_miss(value, unmatched)) for value in values)
    hint = next((f'"{value}" is not a region. {remedy}' for value, remedy in misses if remedy), None)
    if hint or (found < 0).all():
        remedy = hint or "Name the field that holds them with [regions] shapes_id."
        raise InputError(f"{table.name}: there is no shape for {listed(unmatched, 3)}. {remedy}")
    shapes = np.full(len(ids), None, object)
    for at, shape in zip(found, shapely.make_valid(layer.geometry, method="structure"), strict=True):
        if at >= 0 and shape is not None:
            shapes[at] = shape if shapes[at] is None else shapely.union(shapes[at], shape)
    return shapes


def counts_rows(table: Table, key: str) -> bool:
    """Whether the column is a program's numbering of the rows, by its name and its values."""
    return is_row_counter(key) and _small_numbers([as_text(cell) for cell in table.column(key).cells])


def _candidates(table: Table, stated: str | None) -> dict[str, dict[str, list[int]]]:
    """For each column that could be a key, the rows of each of its values."""
    found: dict[str, dict[str, list[int]]] = {}
    for key in dict.fromkeys([*filter(None, [stated]), *table.keys, *(k for k in table.aliases if "column_" in k)]):
        texts = [as_text(cell) for cell in table.column(key).cells]
        fractions = any(re.fullmatch(r"-?\d+[.,]\d{3,}", text) for text in texts[:50])
        if key == stated or not (fractions or (measures_a_place(key) and any(map(str.isdecimal, texts)))):
            found[key] = {}
            for row, text in enumerate(texts):
                found[key].setdefault(loosely(text), []).append(row)
            found[key].pop("", None)
    return found


def _without_common_words(table: Table, key: str) -> dict[str, list[int]]:
    """The rows of each name in a column, so that "Au District" is "Au". Nothing for a column of numbers."""
    names = [as_text(cell).split() for cell in table.column(key).cells]
    if is_number(table.column(key).cells[0]):
        return {}
    common = {word for word, count in Counter(chain(*map(set, names))).items() if 2 * count > max(len(names), 2)}
    found: dict[str, list[int]] = {}
    for row, words in enumerate(names):
        found.setdefault(loosely("".join(word for word in words if word not in common)), []).append(row)
    found.pop("", None)
    return found


def _fit(field: str, column: str, ours: dict[str, list[int]], theirs: dict[str, list[int]]) -> Fit:
    shared = ours.keys() & theirs.keys()
    rows = {polygon: theirs[value][0] for value in shared if len(theirs[value]) == 1 for polygon in ours[value]}
    size = max(len(ours), len(theirs))
    return Fit(field, column, len(shared), rows, all(value.isdecimal() and int(value) <= 2 * size for value in shared))


def _exact(fit: Fit, polygons: Table, table: Table) -> int:
    """How many values match to the letter, if they are numbers. Names may be spelled either way."""
    ours, theirs = (set(map(as_text, of.column(key).cells)) for of, key in ((polygons, fit.field), (table, fit.column)))
    return len(ours & theirs) if all(map(str.isdecimal, ours)) else fit.count


def _small_numbers(texts: list[str]) -> bool:
    return all(text.isdecimal() for text in texts) and len(set(texts)) == len(texts)


def _meant(fit: Fit, polygons: Table, table: Table, field: str | None, column: str | None) -> bool:
    """Whether two columns of small numbers, with no witness, can be taken for the same ids."""
    values = [as_text(cell) for cell in polygons.column(fit.field).cells]
    if not field and counts_rows(polygons, fit.field):
        return fit.field == fit.column != "fid" or (
            fit.field.endswith(("fid", "feature_id")) and not is_counter(values)
        )
    if not column and counts_rows(table, fit.column):
        return fit.field == fit.column
    return bool(field) or fit.field == fit.column or not (fit.field == "id" and is_counter(values))
