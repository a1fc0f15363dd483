"""What was read, and what was assumed on the way."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from netplan.inputs.account import Account
from netplan.runtime.errors import InputError, listed

WARNING = "Warning: "


@dataclass(eq=False)
class Log:
    """The record of reading one case, or the files that come with one question."""

    notes: list[str] = field(default_factory=list)
    """Each assumption, once."""
    facts: dict[str, list[str]] = field(default_factory=dict)
    """By file or topic: what it held."""
    accounts: dict[str, Account] = field(default_factory=dict)
    """By table."""

    def note(self, *texts: str) -> None:
        self.notes.extend(text for text in dict.fromkeys(texts) if text not in self.notes)

    def warn(self, text: str) -> None:
        """For input that can be used, but is probably not what was meant."""
        self.note(WARNING + text)

    def tell(self, topic: str, fact: str) -> None:
        facts = self.facts.setdefault(topic, [])
        if fact not in facts:
            facts.append(fact)

    def account_of(self, table: str) -> Account:
        return self.accounts.setdefault(table, Account())

    def account(self) -> dict[str, str]:
        """A line for each file or topic."""
        return {
            topic: "; ".join([*facts, *self.accounts.get(topic, Account()).statements()])
            for topic, facts in self.facts.items()
        }

    @contextmanager
    def explaining_refusals(self) -> Iterator[None]:
        """Add the warnings so far to any refusal, and the columns that were not understood. One is often its cause."""
        try:
            yield
        except InputError as error:
            lines = [note for note in self.notes if note.startswith(WARNING)]
            for table, account in self.accounts.items():
                unknown = [f'"{account.headers[key]}"' for key in account.unknown if key not in account.used]
                if headers := [header for header in unknown if not any(header in line for line in lines)]:
                    lines.append(f"In case it matters, {table} has columns of no known role: {listed(headers, 12)}.")
            if not lines:
                raise
            raise InputError("\n".join([str(error), *lines])) from None
