"""Links that have a column for each direction, such as capacity_ab and capacity_ba.

One link has one cost and one capacity. So a two-way row whose directions differ becomes two one-way links, and the
second has the first's id with `WAY_BACK` added.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netplan.inputs.roads.directions import BACKWARD, BOTH, FORWARD, directions_of
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_word
from netplan.inputs.values.labels import numbered_repeats
from netplan.inputs.vocabulary.links import DIRECTION_MARKS
from netplan.inputs.vocabulary.roles import Role
from netplan.runtime.errors import counted
from spatial.arrays import Floats

WAY_BACK = ":back"


def opposite_columns(links: Table) -> dict[str, str]:
    """For the key of each column that has one for the way back, the key of that."""
    keys = links.keys
    opposites = {}
    for key in keys:
        for there, back in DIRECTION_MARKS:
            marks = re.finditer(rf"^{there}|(?<=_){there}(?=_)|{there}$", key)
            possible = [key[: mark.start()] + back + key[mark.end() :] for mark in marks]
            if f"{key}_{there}" not in keys:
                possible.append(f"{key}_{back}")
            if found := [other for other in possible if other in keys]:
                opposites[key] = found[0]
    return opposites


def opposites_in_use(links: Table, named: Collection[str], roles: Iterable[Role]) -> dict[str, str]:
    """Those of `opposite_columns` whose first the case has `named`, or that will be read for one of the `roles`.

    A case that names the column for the way back has its own plan for it.
    """
    roles = list(roles)
    return {
        there: back
        for there, back in opposite_columns(links).items()
        if back not in named and (there in named or any(role.rank_of(there) is not None for role in roles))
    }


def by_direction(links: Table, opposites: dict[str, str]) -> Table:
    """The table with each row's own values in the first column of each pair, and a further row for each way back."""
    direction = directions_of(links)
    differs = np.zeros(len(links), bool)
    for there, back in opposites.items():
        forward, backward = (_comparable(links, key) for key in (there, back))
        differs |= (backward != "") & (backward != forward)
        links.note_blanks((backward == "") & (forward != "") & (direction != FORWARD), back, "the other direction's")
    split = np.flatnonzero(differs & (direction == BOTH))
    direction[split] = FORWARD
    direction = np.append(direction, np.full(len(split), BACKWARD))

    ids = _ids(links)
    table = links.rows(np.append(np.arange(len(links)), split))
    for there, back in opposites.items():
        column = table.column(there)
        other = table.as_input().cells(back)
        rows = zip(direction.tolist(), column.cells, other, strict=True)
        cells = [theirs if way == BACKWARD and as_word(theirs) else ours for way, ours, theirs in rows]
        table = table.with_column(there, replace(column, cells=cells))
        links.log.tell(links.name, f'the way back has "{table.column(back).header}" for "{column.header}"')
    if not len(split):
        return table
    links.log.note(
        f"{links.name}: {counted(len(split), 'two-way link')} whose directions differ, read as two one-way links. The "
        f'way back of "{ids[split[0]]}" is "{ids[split[0]]}{WAY_BACK}", and so on.'
    )
    for key, cells in (("id", [*ids, *(ids[at] + WAY_BACK for at in split)]), ("oneway", direction.tolist())):
        table = table.with_column(key, replace(table.column(key), cells=cells) if key in table else cells)
    return table


def _comparable(links: Table, key: str) -> NDArray[np.object_]:
    """Each cell as a number if it is a plain one, or else as a word; "" for a blank."""
    cells = links.column(key).cells
    forms: dict[Any, float | str] = {}
    for cell in set(cells):
        try:
            forms[cell] = float(as_word(cell))
        except ValueError:
            forms[cell] = as_word(cell)
    return np.array([forms[cell] for cell in cells], object)


def _ids(links: Table) -> list[str]:
    if "id" in links:
        return links.ids().tolist()
    return numbered_repeats(pd.Series(links.text("from")) + "-" + pd.Series(links.text("to"))).tolist()


def shares_of_rows(links: Table) -> Floats:
    """How much of its row in the file each link is: a half for each direction of one that was split, or else 1."""
    _, row, count = np.unique(links.row_numbers, return_inverse=True, return_counts=True)
    return 1 / count[row]


def warn_of_unused_opposites(links: Table) -> None:
    """For a column that was read in a way that `by_direction` could not follow."""
    used = links.log.account_of(links.name).used
    for there, back in opposite_columns(links).items():
        first, second = links.column(there), links.column(back)
        if there in used and back not in used and list(first.cells) != list(second.cells):
            links.log.warn(
                f'{links.name}: "{second.header}" is not used, so the way back has "{first.header}" too. To use both, '
                f"name the second of these under [network] link_columns, and not under the file's own `columns`."
            )
