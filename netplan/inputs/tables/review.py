"""Warning of unused columns that may hold what netplan had to assume.

A role is what a column means to netplan, such as a link's `toll`. Where no column supplies a role, the reader records
an assumption in the table's account, its record of what was read: "toll is taken to be none". If the file also has an
unused column "toll_usd", the user probably meant it to count, and is warned.

The rule is the same for every table. A vocabulary lists the table's roles and the names that suggest them, and an
unused column is judged by its name:

- A name that suggests an assumed role ("toll_usd") is reported for that role, if the values fit it.
- A name that the vocabulary does not know ("attr7") is reported for every assumed role that the values fit, among
  those roles that may be recognised by values alone.
- A name that means something else ("street_name") is not reported.

A header is a column's name as the file has it, and a key is its normal form: "Length (km)" has the key "length_km".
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
_RELATIVE_TOLERANCE = 0.02
# For more columns than this, a warning suggests `unused = true` and not a list of them.
_MOST_TO_SPELL_OUT = 6
# A warning names at most this many columns.
_MOST_TO_NAME = 30


@dataclass(frozen=True, eq=False)
class Reviewed:
    """A table that a reader has finished with, and how its user names columns."""

    table: Table
    vocabulary: Vocabulary
    naming: str = ""
    """The setting that maps roles to this table's columns, as "[network] node_columns". "" for the file's `columns`."""

    def to_name(self, role: str, header: str) -> str:
        """The instruction, for a message, that makes the column `header` serve as `role`."""
        if self.naming:
            return f'set {role} = "{header}" under {self.naming}'
        return f"give {self.table.source.option(columns={role: header})}"


def note_unknown(table: Table, vocabulary: Vocabulary, referred_to: Collection[str] = ()) -> None:
    """Record in the account the unused columns whose names the vocabulary does not know, for errors to mention.

    `referred_to` are the keys of columns that the user's settings mention. They are not recorded, though nothing may
    have read them yet. Nothing is recorded if the user dismissed all unknown columns with `unused = true`.
    """
    if UNKNOWN_COLUMNS not in table.source.options.unused:
        origins = [column.origin for column in _unused(table) if not vocabulary.knows(column.header)]
        table.log.account_of(table.name).unknown = [
            key for file_name, key in origins if file_name == table.name and key not in referred_to
        ]


def review(table: Table, vocabulary: Vocabulary, naming: str = "") -> None:
    """Warn of each unused column that could have supplied a role which was assumed.

    `naming` is the setting in which the user maps roles to columns, if that is not the file's own option `columns`.
    """
    reviewed = Reviewed(table, vocabulary, naming)
    assumptions = table.log.account_of(table.name).assumptions
    assumed = [(role, assumptions[role.key]) for role in _roles_among(vocabulary, assumptions)]
    recognised_by_values = [
        (role, assumption) for role, assumption in assumed if role.by_values and not assumption.by_name_only
    ]
    headers_by_role: dict[str, list[str]] = defaultdict(list)
    roles_by_unknown_header: dict[str, list[str]] = {}
    for column in _unused(table):
        contents = Contents(column.cells)
        if vocabulary.knows(column.header):
            for role, assumption in assumed:
                if _suggests(column.header, role, vocabulary) and _could_replace(contents, role, assumption):
                    headers_by_role[role.key].append(column.header)
                    break
        elif UNKNOWN_COLUMNS not in table.source.options.unused:
            fitting = [
                role.key for role, assumption in recognised_by_values if _could_replace(contents, role, assumption)
            ]
            if fitting:
                roles_by_unknown_header[column.header] = fitting
    for role, assumption in assumed:
        if role.key in headers_by_role:
            _warn_of_role(reviewed, role, assumption, headers_by_role[role.key])
    if roles_by_unknown_header:
        _warn_of_unknown(reviewed, roles_by_unknown_header, assumptions)


def _roles_among(vocabulary: Vocabulary, assumptions: dict[str, Assumption]) -> list[Role]:
    return [role for key in assumptions if (role := vocabulary.role(key))]


def _unused(table: Table) -> list[Column]:
    """The user's own columns that are not empty and that nothing has read, each once.

    A column's `origin` is (name of its file, its key there), whatever it has been renamed to or joined with. Both are
    "" for a column that was computed.
    """
    # A column that is mapped to a role is accounted for, even where the question at hand does not read it.
    accounted_for = {column.origin for column in table.columns.values() if column.is_renamed}
    unused = []
    for column in (*table.columns.values(), *_untitled(table)):
        file_name, key = column.origin
        if key and key not in table.log.account_of(file_name).used and column.origin not in accounted_for:
            accounted_for.add(column.origin)
            unused.append(column)
    return [column for column in unused if not Contents(column.cells).is_blank]


def _untitled(table: Table) -> list[Column]:
    """The columns with a blank header, less those that only number the rows.

    Having no name, they are not in `table.columns`, but in `table.aliases` under a key such as "column_3". The aliases
    also hold second names of titled columns. Those are skipped where they differ from the column's key in its file.
    """
    untitled = []
    for alias, column in table.aliases.items():
        _, key_in_file = column.origin
        if alias == key_in_file and not is_counter(Contents(column.cells).texts):
            untitled.append(column)
    return untitled


def _suggests(header: str, role: Role, vocabulary: Vocabulary) -> bool:
    """Whether a column's name suggests the role.

    Our own name for a role suggests that role alone: "fixed_cost" does not suggest `cost`. An identifier suggests only
    roles that are labels: "toll_id" does not suggest `toll`.
    """
    if vocabulary.role(column_key(header)) is not None:
        return column_key(header) == role.key
    return role.is_hinted_by(header) and (role.is_label or not is_identifier(header))


def _could_replace(contents: Contents, role: Role, assumption: Assumption) -> bool:
    """Whether a column's values fit the role, and are not known to equal the values that were assumed."""
    fits = assumption.fits or role.fits
    if not fits(contents):
        return False
    if assumption.values is None:
        return True
    compare_as_flags = contents.is_flags and np.asarray(assumption.values).dtype == bool
    in_column = contents.truths if compare_as_flags else contents.values
    assumed = np.broadcast_to(np.asarray(assumption.values, np.float64), in_column.shape)
    is_number = ~np.isnan(in_column)
    if not is_number.any():
        # Empty columns never get here, so this one holds text that fits the role. Nothing shows that it agrees.
        return True
    return not np.allclose(in_column[is_number], assumed[is_number], rtol=_RELATIVE_TOLERANCE, atol=0)


def _warn_of_role(reviewed: Reviewed, role: Role, assumption: Assumption, headers: list[str]) -> None:
    """One warning for the unused columns whose names suggest this role."""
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
    """One warning for all unused columns with unknown names. `roles_of` has, by header, the roles that each fits."""
    table = reviewed.table
    headers = list(roles_of)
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
    """How to use a column in the role `key`: the assumption's advice, or else the role's, or else to name it."""
    role = reviewed.vocabulary.role(key)
    advice = assumption.advice or (role.advice if role else "")
    if not advice:
        return reviewed.to_name(key, header)
    return advice.replace("{column}", header).replace("{naming}", reviewed.naming or "`columns`")


def _are_not_used(headers: list[str]) -> str:
    quoted = listed((f'"{header}"' for header in headers), _MOST_TO_NAME)
    return f"{quoted} {'is' if len(headers) == 1 else 'are'} not used"
