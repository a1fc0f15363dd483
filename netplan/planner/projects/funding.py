"""When the money comes, and what a programme is worth."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from netplan.planner.projects.rules import Projects
from spatial.arrays import Bools, Floats, Ints
from spatial.compiled import compiled

# Prices that add up to a budget on paper must fit it.
_ROUNDING = 1 + 1e-9
_SHUFFLES = 1000


@dataclass(frozen=True, eq=False)
class Funding:
    """A programme scores Σ weight · the benefit of what stands after each period, less Σ charge · what that costs."""

    total: float
    budgets: Floats
    """(periods,), as are `weight` and `charge`."""
    carry_over: bool = False
    weight: Floats = field(default_factory=lambda: np.ones(1))
    charge: Floats = field(default_factory=lambda: np.zeros(1))
    benefit: Callable[[Floats], Floats] = lambda readings: readings[..., 0]
    """From the readings of `SolvedSets`."""

    @property
    def never(self) -> int:
        return len(self.budgets)

    @property
    def limits(self) -> Floats:
        """On each period's spending, or with `carry_over` on all spending up to its end."""
        return _ROUNDING * (np.cumsum(self.budgets) if self.carry_over else self.budgets)

    @property
    def money(self) -> float:
        return _ROUNDING * min(self.total, float(self.budgets.sum()))

    def scaled(self, factor: float) -> "Funding":
        return replace(self, total=factor * self.total, budgets=factor * self.budgets)

    def stages(self, programmes: Ints) -> Bools:
        """(..., periods, projects): what stands after each period."""
        return programmes[..., None, :] <= np.arange(self.never)[:, None]

    def charges(self, projects: Projects, programmes: Ints) -> Floats:
        return np.append(self.charge, 0.0)[programmes] @ projects.cost

    def affords(self, projects: Projects, programmes: Ints) -> Bools:
        so_far = self.stages(programmes) @ projects.cost
        spent = so_far if self.carry_over else np.diff(so_far, prepend=0.0)
        return (spent <= self.limits).all(-1) & (so_far[..., -1] <= self.money)


class GreedyFill:
    """Turns a list of priorities into a programme that keeps the rules and the budgets."""

    def __init__(self, projects: Projects, funding: Funding) -> None:
        project, place = np.nonzero(projects.needs[:, projects.in_order])
        needs = np.searchsorted(project, np.arange(len(projects) + 1)), projects.in_order[place]
        self.given = projects.cost, projects.group, *needs, funding.limits, funding.money, funding.carry_over
        self.committed, self.never = np.flatnonzero(projects.committed), funding.never
        self.committed = self.committed[np.argsort(-projects.cost[self.committed], kind="stable")]
        rng, at_once = np.random.default_rng(0), np.zeros(len(projects), np.int64)
        self.commitments_only = self(self.committed, at_once)
        """The commitments alone, or None if no way was found to fit them in."""
        for _ in range(_SHUFFLES * (self.never > 1)):
            if self.commitments_only is None:
                self.commitments_only = self(rng.permutation(self.committed), at_once)
        if self.commitments_only is not None:
            self.committed = self.committed[np.argsort(self.commitments_only[self.committed], kind="stable")]

    def __call__(self, order: Ints, earliest: Ints) -> Ints | None:
        """None if the commitments do not fit. A project whose `earliest` is never is not built, even if needed."""
        order, earliest = order.astype(np.int64), earliest.astype(np.int64)
        for attempt in range(3):
            programme = _fill(order, earliest, *self.given)
            if not len(self.committed) or (programme[self.committed] < self.never).all():
                return programme
            order = np.append(self.committed, order)
            earliest[self.committed] *= not attempt
        return None


@compiled()
def _fill(
    order: Ints,
    earliest: Ints,
    cost: Floats,
    group: Ints,
    first: Ints,
    needs: Ints,
    limits: Floats,
    money: float,
    carry: bool,
) -> Ints:
    """Take each project in turn, with all that it needs, in the first period from its `earliest` on that has room."""
    never, room = len(limits), limits.copy()
    programme, taken = np.full(len(cost), never, np.int16), np.zeros(len(cost), np.bool_)
    placed = np.empty(len(cost), np.int64)
    for wanted in order:
        count = 0
        for project in needs[first[wanted] : first[wanted + 1]]:
            if programme[project] < never:
                continue
            period = earliest[project] if earliest[project] == never else min(earliest[project], earliest[wanted])
            for before in needs[first[project] : first[project + 1] - 1]:
                period = max(period, programme[before])
            while period < never and (room[period:].min() if carry else room[period]) < cost[project]:
                period += 1
            if period == never or taken[group[project]] or cost[project] > money:
                for undone in placed[:count]:
                    room[programme[undone] : never if carry else programme[undone] + 1] += cost[undone]
                    money, programme[undone], taken[group[undone]] = money + cost[undone], never, False
                break
            room[period : never if carry else period + 1] -= cost[project]
            money, programme[project], taken[group[project]] = money - cost[project], period, True
            placed[count], count = project, count + 1
    return programme
