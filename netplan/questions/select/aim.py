"""What a selection has maximised, as its page speaks of it."""

from dataclasses import dataclass
from typing import Any

from netplan.case.study import Study
from netplan.reports.phrases import money
from netplan.reports.text import percent, points


@dataclass(frozen=True)
class Aim:
    """The net present value for a schedule, and otherwise the gain against doing nothing."""

    study: Study
    is_schedule: bool

    @property
    def name(self) -> str:
        return "net present value" if self.is_schedule else self.study.wording.gain

    @property
    def column(self) -> str:
        """Its column in the tables of sets."""
        return "npv" if self.is_schedule else "decision_gain_pct"

    def written(self, value: float) -> str:
        return money(self.study, value) if self.is_schedule else percent(value)

    def score(self, row: Any) -> str:
        """What the set in a row of such a table reaches."""
        return self.written(getattr(row, self.column))

    def loss(self, row: Any) -> str:
        """How far the set in such a row is behind the chosen one."""
        return money(self.study, max(row.behind, 0.0)) if self.is_schedule else f"{points(row.behind)} points"
