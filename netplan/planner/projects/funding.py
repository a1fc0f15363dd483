"""When the money comes, and what a programme is worth."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from netplan.planner.projects.rules import Projects
from spatial.arrays import Bools, Floats, Ints

# Prices that add up to a budget on paper must fit it.
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True, eq=False)
class Funding:
    """The budgets of the periods, and the terms by which a programme is scored.

    The score is a sum over the periods: weight · the benefit of what stands after each, less charge · what is spent in
    it. The defaults are those of a plain selection, whose score is the objective.
    """

    total: float
    """The most that all periods may spend together."""
    budgets: Floats
    """(periods,), as are `weight` and `charge`."""
    carry_over: bool = False
    """Whether what a period leaves may be spent later."""
    weight: Floats = field(default_factory=lambda: np.ones(1))
    charge: Floats = field(default_factory=lambda: np.zeros(1))
    benefit: Callable[[Floats], Floats] = lambda readings: readings[..., 0]
    """Gives each set's benefit from its readings in `SolvedSets`."""

    @property
    def never(self) -> int:
        """The number of periods, which as a project's period means that it is not built."""
        return len(self.budgets)

    @property
    def limits(self) -> Floats:
        """The limit on each period's spending, or with `carry_over` on all spending up to its end."""
        return _ROUNDING * (np.cumsum(self.budgets) if self.carry_over else self.budgets)

    @property
    def money(self) -> float:
        """The limit on all spending."""
        return _ROUNDING * min(self.total, float(self.budgets.sum()))

    def scaled(self, factor: float) -> "Funding":
        """The same terms with `factor` times the money."""
        return replace(self, total=factor * self.total, budgets=factor * self.budgets)

    def stages(self, programmes: Ints) -> Bools:
        """(..., periods, projects): what stands after each period."""
        return programmes[..., None, :] <= np.arange(self.never)[:, None]

    def charges(self, projects: Projects, programmes: Ints) -> Floats:
        """What each programme's spending takes from its score."""
        return np.append(self.charge, 0.0)[programmes] @ projects.cost

    def affords(self, projects: Projects, programmes: Ints) -> Bools:
        """Whether each programme keeps within the budgets."""
        so_far = self.stages(programmes) @ projects.cost
        spent = so_far if self.carry_over else np.diff(so_far, prepend=0.0)
        return (spent <= self.limits).all(-1) & (so_far[..., -1] <= self.money)
