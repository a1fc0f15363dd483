"""From a list of priorities to a programme that keeps the rules and the budgets."""

import numpy as np

from netplan.planner.projects.funding import Funding
from netplan.planner.projects.rules import Projects
from spatial.arrays import Floats, Ints
from spatial.compiled import compiled

# Fitting the commitments into several budgets is bin packing. If dearest first fails, so many random orders are tried.
_SHUFFLES = 1000


class GreedyFill:
    """Takes projects in a given order, and builds each as early as it is wanted and there is money for it."""

    def __init__(self, projects: Projects, funding: Funding) -> None:
        project, position = np.nonzero(projects.needs[:, projects.in_order])
        needs = projects.in_order[position]
        first_need = np.searchsorted(project, np.arange(len(projects) + 1))
        self._rules = projects.cost, projects.group, first_need, needs
        self._budgets = funding.limits, funding.money, funding.carry_over
        self.never = funding.never

        committed = np.flatnonzero(projects.committed)
        self.committed = committed[np.argsort(-projects.cost[committed], kind="stable")]
        """The committed projects, in an order in which they fit, if one was found."""
        self.commitments_only = self._fit_commitments(len(projects))
        """The programme of the commitments alone, or None if no way was found to fit them in."""
        if self.commitments_only is not None:
            self.committed = self.committed[np.argsort(self.commitments_only[self.committed], kind="stable")]

    def __call__(self, order: Ints, earliest: Ints) -> Ints | None:
        """The programme that takes the projects of `order` in turn, or None if the commitments do not fit.

        `earliest` is the first period in which each project is wanted. One whose period is never is not built, even
        for another's sake. If commitments are left out, they go first, and if that fails, as early as they can.
        """
        order = order.astype(np.int64)
        earliest = earliest.astype(np.int64)
        for attempt in range(3):
            programme = _fill(order, earliest, *self._rules, *self._budgets)
            if not len(self.committed) or (programme[self.committed] < self.never).all():
                return programme
            order = np.append(self.committed, order)
            if attempt > 0:
                earliest[self.committed] = 0
        return None

    def _fit_commitments(self, n_projects: int) -> Ints | None:
        at_once = np.zeros(n_projects, np.int64)
        programme = self(self.committed, at_once)
        if programme is not None or self.never == 1:
            return programme
        rng = np.random.default_rng(0)
        for _ in range(_SHUFFLES):
            programme = self(rng.permutation(self.committed), at_once)
            if programme is not None:
                break
        return programme


@compiled()
def _fill(
    order: Ints,
    earliest: Ints,
    cost: Floats,
    group: Ints,
    first_need: Ints,
    needs: Ints,
    limits: Floats,
    money: float,
    carry_over: bool,
) -> Ints:
    """Take each project in turn, with all that it needs, in the first period from its `earliest` on that has room.

    needs[first_need[p] : first_need[p + 1]] lists what the project p needs, each after its own needs, and so p last.
    If one of them does not fit, none is built.
    """
    never = len(limits)
    room = limits.copy()
    programme = np.full(len(cost), never, np.int16)
    group_is_taken = np.zeros(len(cost), np.bool_)
    placed = np.empty(len(cost), np.int64)
    for wanted in order:
        n_placed = 0
        for project in needs[first_need[wanted] : first_need[wanted + 1]]:
            if programme[project] < never:
                continue
            period = never if earliest[project] == never else min(earliest[project], earliest[wanted])
            for needed in needs[first_need[project] : first_need[project + 1] - 1]:
                period = max(period, programme[needed])
            # With `carry_over`, the limits are on running totals, so spending takes room in all later periods too.
            while period < never and (room[period:].min() if carry_over else room[period]) < cost[project]:
                period += 1

            if period == never or group_is_taken[group[project]] or cost[project] > money:
                for undone in placed[:n_placed]:
                    end = never if carry_over else programme[undone] + 1
                    room[programme[undone] : end] += cost[undone]
                    money += cost[undone]
                    programme[undone] = never
                    group_is_taken[group[undone]] = False
                break
            end = never if carry_over else period + 1
            room[period:end] -= cost[project]
            money -= cost[project]
            programme[project] = period
            group_is_taken[group[project]] = True
            placed[n_placed] = project
            n_placed += 1
    return programme
