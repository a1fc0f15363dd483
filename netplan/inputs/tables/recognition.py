"""Finding a role's column by the names that other tools give it."""

from netplan.inputs.tables.columns import Column
from netplan.inputs.tables.mapping import renamed
from netplan.inputs.tables.table import Table
from netplan.inputs.values.contents import Contents
from netplan.inputs.vocabulary.roles import Role


def known_columns(table: Table, role: Role) -> list[Column]:
    """The columns with the role's known names, the surest first, less those that are empty or have another role."""
    # One column may label several things, and the price of improving a link is often its length.
    in_other_roles = [column for key, column in table.columns.items() if column.is_renamed and key != "unit_cost"]
    taken = set() if role.is_label else {column.origin for column in in_other_roles if column.origin[1]}
    ranked = []
    for key in table.keys:
        column = table.columns[key]
        rank = role.rank_of(column.header)
        if rank is not None and column.origin not in taken and not Contents(column.cells).is_blank:
            ranked.append((rank, len(key), column))
    return [column for *_, column in sorted(ranked, key=lambda entry: entry[:2])]


def known_column(table: Table, role: Role) -> Column | None:
    return next(iter(known_columns(table, role)), None)


def with_known(table: Table, role: Role) -> Table:
    """The table with the role's column under our name, if it lacks that and has one under a known name."""
    column = None if role.key in table else known_column(table, role)
    return table if column is None else table.with_column(role.key, renamed(column, role.key))
