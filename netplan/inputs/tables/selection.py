"""Keeping some rows of a table, and joining a second table to it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from netplan.inputs.options.settings import JoinSettings
from netplan.inputs.tables.columns import Column
from netplan.inputs.tables.mapping import ROW_NUMBER, computed, mapped
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_text, column_key
from netplan.inputs.values.labels import find, tidy
from netplan.runtime.errors import InputError, counted, suggest
from spatial.arrays import Bools


def matching(table: Table, conditions: Mapping[str, Any] | str, key: str = "keep") -> Bools:
    """The rows whose columns each hold the given value or one from a given list, or for which a formula is true."""
    table = table.as_input()
    if isinstance(conditions, str):
        return table.with_column(key, computed(table, key, conditions, {})).flags(key, False)
    keep = np.ones(len(table), bool)
    for column, wanted in conditions.items():
        if isinstance(wanted, bool):
            keep &= table.flags(column, False) == wanted
        else:
            keep &= _rows_holding(table, column, wanted if isinstance(wanted, list) else [wanted], key)
    return keep


def _rows_holding(table: Table, column: str, wanted: list[Any], key: str) -> Bools:
    """The rows with one of the wanted values. A value that no row has is an error, as is one that differs in case."""
    cells = table.text(column, required=False)
    tidied = {cell: tidy(cell) for cell in set(cells)}
    values = np.array([tidied[cell] for cell in cells])
    options = [tidy(as_text(value)) for value in wanted]
    for option in set(options) - set(values):
        hint = suggest(option, sorted(set(values.tolist())), "values")
        raise InputError(f'{table.name}: no row has "{option}" in "{column}", as `{key}` asks. {hint}')
    matched = np.isin(values, options)
    alike = np.isin(np.char.lower(values), np.char.lower(options))
    table.check(matched | ~alike, column, f"which differs from `{key}` in letter case", "Spell them alike.")
    return matched


def filtered(table: Table, conditions: Mapping[str, Any] | str) -> Table:
    """The rows that the option `where` keeps. Each remembers its number in the whole table."""
    if not conditions:
        return table
    keep = matching(table, conditions, "where")
    if not keep.any():
        raise InputError(f"{table.name}: no row meets all that `where` asks. Loosen it.")
    if not isinstance(conditions, str):
        conditions = " and ".join(f"{column} is {wanted}" for column, wanted in conditions.items())
    table.log.tell(table.name, f"{int(keep.sum()):,} kept, where {conditions}")
    numbered = {ROW_NUMBER: Column(ROW_NUMBER, range(1, len(table) + 1))} | table.aliases
    return replace(table, aliases=numbered).rows(np.flatnonzero(keep))


def joined(table: Table, other: Table, settings: JoinSettings, names: Mapping[str, str | float]) -> Table:
    """The table with the columns of `other`, which has its own `columns` already.

    The join may be on one of `names`, which are added to `table` only later.
    """
    on = names.get(settings.on, settings.on)
    key = settings.key or settings.on
    ours = mapped(table, {"on": on}).as_input()
    theirs = mapped(other, {"key": key}).as_input()
    ids = theirs.ids("key")
    labels = ours.text("on", required=False)
    if settings.optional:
        rows = find(labels, ids)
        if (rows < 0).all():
            ours.positions("on", ids, other.name, "Check `on` and `key` in the join.")
        if unmatched := int((rows < 0).sum()):
            table.log.note(f"{other.name} has nothing for {counted(unmatched, 'row')} of {table.name}, left blank.")
    else:
        rows = ours.positions("on", ids, other.name, "Add a row there, or set optional = true in the join.")
    table.log.tell(table.name, f'"{on}" is joined to "{key}" of {other.name}')

    home = other.rows(rows)
    columns = dict(table.columns)
    for name in map(column_key, settings.columns or home.columns):
        column = home.columns[name]
        if name not in columns or settings.columns:
            served_by = (column.served_by or f'"{column.header}"') + f" of {other.name}"
            columns[name] = replace(column, home=column.home or home, served_by=served_by)
        elif name not in (column_key(str(on)), "id") and _differ(columns[name], column):
            doubt = (
                f'"{column.header}" is in {other.name} too, and they differ. List the columns to take from there in '
                f'the join, as columns = {{ {name} = "{column.header}" }}.'
            )
            columns[name] = replace(columns[name], doubt=doubt)
    return replace(table, columns=columns)


def _differ(first: Column, second: Column) -> bool:
    return any(as_text(one) != as_text(other) for one, other in zip(first.cells, second.cells, strict=True))
