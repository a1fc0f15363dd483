"""Roles, and the tests of whether a column's name and values match one.

A role is one meaning that a column can have, such as a link's capacity. Where no column supplies a role, netplan
assumes a value, and warns of any unused column that looks as if it could have supplied it.

A header is a column's own name. `hints` and `describing` are regular expressions, matched against whole words of
the header, in lower case with spaces between: "FreeFlowTime" is searched as "free flow time".
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from netplan.inputs.values.cells import column_key
from netplan.inputs.values.contents import Contents
from netplan.inputs.values.units import split_unit
from netplan.inputs.vocabulary.words import is_descriptive, words_of

Test = Callable[[Contents], bool]

# TransCAD and AequilibraE mark the value for the direction from A to B so.
_FORWARD_MARK = re.compile(r"^ab_?|_?ab$")


def amounts(contents: Contents) -> bool:
    """Whether a column holds numbers, none of them negative and not all 0."""
    return contents.is_numeric and contents.least >= 0 and contents.most > 0


def flags(contents: Contents) -> bool:
    return contents.is_flags


def anything(contents: Contents) -> bool:
    return True


@dataclass(frozen=True)
class Role:
    """One thing that a column can mean, such as a link's capacity."""

    key: str
    """Our own name for the column."""
    names: tuple[str, ...] = ()
    """What other tools call it, the surest first. A reader may take such a column without being told."""
    hints: str = ""
    """A pattern for words that only suggest this role. Unlike one of `names`, a hint does not identify the column."""
    fits: Test = amounts
    """Whether a column's values could be this role's."""
    by_values: bool = False
    """Whether values that fit are enough for a warning about a column whose name is unknown, such as "attr7"."""
    is_label: bool = False
    """Whether it names things, and does not measure them."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The units in which it is given, each with a pattern for how a name spells it."""
    advice: str = ""
    """What a warning tells the user to do, if mapping the column to the role is not enough.

    {column} becomes the header, and {naming} the setting in which the user maps columns.
    """

    def rank_of(self, header: str) -> int | None:
        """The header's position in `(key, *names)`, so that lower is surer, or None if it is not there.

        Underscores, a unit and a mark for the forward direction are ignored: "AB_Length_km" matches "length".
        """
        known = [name.replace("_", "") for name in (self.key, *self.names)]
        key = column_key(header)
        for spelling in (key, _FORWARD_MARK.sub("", key)):
            stem = _FORWARD_MARK.sub("", split_unit(spelling, self.units)[0])
            for name in (spelling.replace("_", ""), stem.replace("_", "")):
                if name in known:
                    return known.index(name)
        return None

    def unit_of(self, header: str) -> str | None:
        """The unit that a header states, as "mi" for "Length (miles)"."""
        key = column_key(header)
        return split_unit(key, self.units)[1] or split_unit(_FORWARD_MARK.sub("", key), self.units)[1]

    def is_hinted_by(self, header: str) -> bool:
        """Whether the header is one of the role's names, or has words that match its `hints`."""
        if self.rank_of(header) is not None:
            return True
        return bool(self.hints and re.search(rf"\b(?:{self.hints})\b", " ".join(words_of(header))))


@dataclass(frozen=True)
class Vocabulary:
    """The roles of one kind of table."""

    roles: tuple[Role, ...]
    describing: str = ""
    """A pattern for words that mark a column as mere description, with no role, as "surface" does for links."""

    def role(self, key: str) -> Role | None:
        return next((role for role in self.roles if role.key == key), None)

    def knows(self, header: str) -> bool:
        """Whether a header suggests a role, matches `describing`, or is descriptive in any table, as "name" is."""
        if is_descriptive(header) or any(role.is_hinted_by(header) for role in self.roles):
            return True
        return bool(self.describing and re.search(rf"\b(?:{self.describing})\b", " ".join(words_of(header))))
