"""Setting each assumption beside the unused columns that might have replaced it.

The rule is the same for every table. A column whose name suggests an assumed role is pointed out for that role. A
column whose name says nothing is pointed out for every assumed role that its values fit. A column whose name says
that it is something else is left in peace.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from netplan.inputs.account import Assumption
from netplan.inputs.options.settings import UNKNOWN_COLUMNS
from netplan.inputs.tables.columns import Column
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import column_key, is_counter
from netplan.inputs.values.contents import Contents
from netplan.inputs.vocabulary.roles import Role, Vocabulary
from netplan.inputs.vocabulary.words import is_identifier
from netplan.runtime.errors import listed

# A column that a tool has worked out and rounded agrees with our own figures to about this.
_SAME_WITHIN = 0.02
_MOST_TO_SPELL_OUT = 6
_MOST_TO_NAME = 30


@dataclass(frozen=True, eq=False)
class Reviewed:
    """A table that a reader has finished with, and how its user names columns."""

    table: Table
    vocabulary: Vocabulary
    naming: str = ""
    """The key under which the case names this table's columns, if that is not the file's own `columns`."""

    def to_name(self, role: str, header: str) -> str:
        """How to make a column serve as a role."""
        if self.naming:
            return f'set {role} = "{header}" under {self.naming}'
        return f"give {self.table.source.option(columns={role: header})}"


def note_unknown(table: Table, vocabulary: Vocabulary, named: Collection[str] = ()) -> None:
    """Record the columns whose names say nothing, so that a refusal can mention them. `named` keys are understood."""
    if UNKNOWN_COLUMNS not in table.source.options.unused:
        strange = [column.origin for column in _unused(table) if not vocabulary.knows(column.header)]
        table.log.account_of(table.name).unknown = [
            key for home, key in strange if home == table.name and key not in named
        ]


def review(table: Table, vocabulary: Vocabulary, naming: str = "") -> None:
    """Warn of each unused column that could have supplied a role which was assumed."""
    reviewed = Reviewed(table, vocabulary, naming)
    assumptions = table.log.account_of(table.name).assumptions
    assumed = [(role, assumptions[role.key]) for role in _roles_among(vocabulary, assumptions)]
    by_name: dict[str, list[str]] = defaultdict(list)
    by_values: dict[str, list[str]] = {}
    for column in _unused(table):
        contents = Contents(column.cells)
        if vocabulary.knows(column.header):
            for role, assumption in assumed:
                if _suggests(column.header, role, vocabulary) and _could_replace(contents, role, assumption):
                    by_name[role.key].append(column.header)
                    break
        elif UNKNOWN_COLUMNS not in table.source.options.unused:
            open_roles = [pair for pair in assumed if pair[0].by_values and not pair[1].by_name_only]
            if fitting := [role.key for role, assumption in open_roles if _could_replace(contents, role, assumption)]:
                by_values[column.header] = fitting
    for role, assumption in assumed:
        if role.key in by_name:
            _warn_of_role(reviewed, role, assumption, by_name[role.key])
    if by_values:
        _warn_of_unknown(reviewed, by_values, assumptions)


def _roles_among(vocabulary: Vocabulary, assumptions: dict[str, Assumption]) -> list[Role]:
    return [role for key in assumptions if (role := vocabulary.role(key))]


def _unused(table: Table) -> list[Column]:
    """The user's own columns that nothing has read, less those that are empty or only number the rows."""
    untitled = [column for key, column in table.aliases.items() if column.origin[1] == key]
    untitled = [column for column in untitled if not is_counter(Contents(column.cells).texts)]
    # A column that the case names is settled, even where the question at hand does not need it.
    settled = {column.origin for column in table.columns.values() if column.is_renamed}
    unused = []
    for column in (*table.columns.values(), *untitled):
        home, key = column.origin
        if key and key not in table.log.account_of(home).used and column.origin not in settled:
            settled.add(column.origin)
            unused.append(column)
    return [column for column in unused if not Contents(column.cells).is_blank]


def _suggests(header: str, role: Role, vocabulary: Vocabulary) -> bool:
    """Our own name for one role suggests no other, and a "toll_id" labels a toll without being one."""
    if vocabulary.role(column_key(header)) is not None:
        return column_key(header) == role.key
    return role.is_hinted_by(header) and (role.is_label or not is_identifier(header))


def _could_replace(contents: Contents, role: Role, assumption: Assumption) -> bool:
    if not (assumption.fits or role.fits)(contents):
        return False
    if assumption.values is None:
        return True
    theirs = contents.truths if contents.is_flags and np.asarray(assumption.values).dtype == bool else contents.values
    given = ~np.isnan(theirs)
    ours = np.broadcast_to(np.asarray(assumption.values, np.float64), theirs.shape)
    return not given.any() or not np.allclose(theirs[given], ours[given], _SAME_WITHIN, 0)


def _warn_of_role(reviewed: Reviewed, role: Role, assumption: Assumption, headers: list[str]) -> None:
    table = reviewed.table
    one = len(headers) == 1
    use = _advice(reviewed, role.key, assumption, headers[0] if one else "COLUMN")
    state = "is read from" if assumption.is_choice else "is taken to be"
    table.log.warn(
        f"{table.name}: {_are_not_used(headers)}, and {role.key} {state} {assumption.text}. To use "
        f"{'it' if one else 'one of them'}, {use}. If that is not meant, give "
        f"{table.source.option(unused=headers)}."
    )


def _warn_of_unknown(reviewed: Reviewed, roles_of: dict[str, list[str]], assumptions: dict[str, Assumption]) -> None:
    table, headers = reviewed.table, list(roles_of)
    roles = [key for key in assumptions if any(key in fitting for fitting in roles_of.values())]
    taken = ", ".join(f"{key} ({assumptions[key].text})" for key in roles)
    column = headers[0] if len(headers) == 1 else "COLUMN"
    use = f"put its role for ROLE, and {reviewed.to_name('ROLE', column)}"
    if len(roles) == 1:
        use = _advice(reviewed, roles[0], assumptions[roles[0]], column)
    unused = headers if len(headers) <= _MOST_TO_SPELL_OUT else True
    table.log.warn(
        f"{table.name}: {_are_not_used(headers)}, and could replace what was assumed for {taken}. If so, {use}. If "
        f"not, give {table.source.option(unused=unused)}."
    )


def _advice(reviewed: Reviewed, key: str, assumption: Assumption, header: str) -> str:
    """How to use a column in a role."""
    role = reviewed.vocabulary.role(key)
    advice = assumption.advice or (role.advice if role else "")
    if not advice:
        return reviewed.to_name(key, header)
    return advice.replace("{column}", header).replace("{naming}", reviewed.naming or "`columns`")


def _are_not_used(headers: list[str]) -> str:
    quoted = listed((f'"{header}"' for header in headers), _MOST_TO_NAME)
    return f"{quoted} {'is' if len(headers) == 1 else 'are'} not used"
