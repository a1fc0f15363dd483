"""Which of a user's columns holds the ids, the names and the people. Each guess has a flag that replaces it."""

import re

from netplan.inputs.formats.margins import is_number
from netplan.inputs.geo.geodata import Layer
from netplan.inputs.geo.keys import counts_rows
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_text
from netplan.inputs.vocabulary import places
from netplan.runtime.errors import InputError, listed
from spatial.arrays import Ints

# The level of government in a key such as "name_2", "adm1_en" or "admin_3".
_LEVEL = re.compile(r"^(?:name_|adm(?:in)?_?)(\d)(?!\d)")


def id_field(layer: Layer) -> str | None:
    """The first field that differs for every polygon and is no measurement."""
    table = layer.table

    def identifies(key: str) -> bool:
        cells = table.columns[key].cells
        fractions = any(isinstance(cell, float) and not cell.is_integer() for cell in cells)
        distinct = {as_text(cell).lstrip("0") for cell in cells if cell != ""}
        return len(distinct) == len(table) and not fractions and not key.startswith(("pop", "area", "shape_"))

    unique = sorted(filter(identifies, table.keys), key=lambda key: (key == layer.own_id, key.startswith("shape")))
    if "shapeid" in unique and unique[0].startswith("shape"):
        return "shapeid"
    if "id" in unique and layer.own_id != "id":
        return "id"
    return unique[0] if unique else None


def name_field(table: Table, rows: Ints) -> str | None:
    """Of the fields that tell most of those rows apart, the one for the lowest level of government."""

    def distinct(key: str) -> int:
        return len({as_text(table.columns[key].cells[row]) for row in rows} - {""})

    def level(key: str) -> int:
        found = _LEVEL.search(key)
        return int(found[1]) if found else 0

    names = [key for key in table.keys if places.names_a_place(key) and 2 * distinct(key) > len(rows)]
    return min(names, key=lambda key: (-level(key), len(key)), default=None)


def population_column(table: Table, flag: str) -> str | None:
    """The only column that plainly counts everyone."""
    titles = {key: table.columns[key].title for key in _numeric(table)}
    counts = [key for key, title in titles.items() if places.counts_people(title)]
    if "population" in table.keys and ("population" in counts or "population" not in titles):
        return "population"
    if len(counts) > 1:
        headers = listed(table.columns[key].header for key in counts)
        raise InputError(f"{table.name}: {headers} could each be the population. Choose one with {flag}.")
    if not counts or places.counts_some_people(titles[counts[0]]):
        return None
    if not places.counts_everyone(titles[counts[0]]):
        title = table.columns[counts[0]].title
        table.log.warn(
            f'{table.name}: "{title}" is taken for each place\'s whole population. If it is not, give {flag}.'
        )
    return counts[0]


def possible_populations(table: Table, only_named: bool) -> list[str]:
    """The headers of the columns of numbers, or of those among them that speak of people."""
    keys = [key for key in _numeric(table) if key != "id" and not counts_rows(table, key)]
    return [table.columns[key].header for key in keys if not only_named or places.speaks_of_people(key)]


def _numeric(table: Table) -> list[str]:
    return [key for key in table.keys if any(map(is_number, table.columns[key].cells))]
