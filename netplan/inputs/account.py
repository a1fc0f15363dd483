"""The account of one table: what each column was used as, and where each role came from."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from netplan.runtime.errors import listed

_MOST_HEADERS = 40


@dataclass(frozen=True, eq=False)
class Assumption:
    """What stood in for a role that no column was named for."""

    text: str
    """The value that was taken, in words."""
    values: Any = None
    """That value, or one for each row, if it is a number. A column that holds the same would change nothing."""
    fits: Callable[[Any], bool] | None = None
    """A test of a column's contents, where the reader knows better than the vocabulary."""
    by_name_only: bool = False
    """Whether only a column with a telling name could call it into doubt."""
    is_choice: bool = False
    """Whether the role was read from a column after all, but one that netplan chose among several."""
    advice: str = ""
    """In place of the vocabulary's."""

    def __getstate__(self) -> dict[str, Any]:
        """A worker process gets the account without its tests, which are closures."""
        return {"text": self.text, "is_choice": self.is_choice}


@dataclass(eq=False)
class Account:
    """It is filled by `Table` as columns are read, so that no reader can leave one out."""

    headers: dict[str, str] = field(default_factory=dict)
    """The file's own columns, by key."""
    used: set[str] = field(default_factory=set)
    """The keys of those that were read."""
    roles: dict[str, str] = field(default_factory=dict)
    """Each role that was read, and what served as it; "" for a column of the role's own name."""
    assumptions: dict[str, Assumption] = field(default_factory=dict)
    unknown: list[str] = field(default_factory=list)
    """The keys of the columns whose names mean nothing to the table's vocabulary."""

    @property
    def unused(self) -> list[str]:
        """The headers of the columns that were not read."""
        return [header for key, header in self.headers.items() if key not in self.used]

    def statements(self) -> list[str]:
        statements = [f"{role} is {source}" for role, source in self.roles.items() if source]
        by_own_name = [role for role, source in self.roles.items() if not source]
        if by_own_name:
            statements.append(f"columns {', '.join(by_own_name)}")
        assumed = [
            f"{role} ({assumption.text})"
            for role, assumption in self.assumptions.items()
            if not assumption.is_choice and role not in self.roles
        ]
        if assumed:
            statements.append(f"assumed: {', '.join(assumed)}")
        if self.unused:
            statements.append(f"not used: {listed(self.unused, _MOST_HEADERS)}")
        return statements
