"""Solving a case on any network, and measuring the result against quality 1 and against doing nothing."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from netplan.case.baseline import Baseline
from netplan.case.case import Case, study_of
from netplan.case.change import Change, State, gain_pct
from netplan.case.investment import BASE
from netplan.case.nothing import DoingNothing
from netplan.case.study import Study
from netplan.planner.objective import Objective, Solution
from netplan.questions.rounding import dropped_units
from spatial.arrays import Floats
from spatial.interface import Economy

# With more sites than this, a solution's matrices are too large to keep for a later use.
_MOST_SITES_TO_KEEP = 2_000


class CaseSolver:
    """One question's access to a case. It solves the baseline, which has quality 1 everywhere, only once."""

    def __init__(self, case: Case, router: str = "auto") -> None:
        self.case = case
        self.study = study_of(case)
        self.router = router
        self._starts: dict[str, Solution] = {}

    @cached_property
    def baseline(self) -> Baseline:
        return Baseline(self.study, self.router)

    @property
    def baseline_value(self) -> float:
        """The baseline's log objective."""
        return self.baseline.equilibrium.log_objective

    def verified(self, quality: Floats, economy: Economy | None = None) -> Solution:
        """The solution at `quality`, from cold and checked. `economy` takes the place of the case's own."""
        objective = self._objective if economy is None else replace(self._objective, economy=economy)
        return objective.verified(quality)

    def change_to(self, after: State) -> Change:
        """The change from the baseline."""
        return Change(self.study, self.baseline, after)

    def from_nothing(self, after: Solution, spent: float) -> tuple[DoingNothing, Change]:
        """What doing nothing is for a network that costs `spent` in all, and the change from there.

        Any shocks to the economy of `after` are on both sides, so that the change is that of the network alone.
        """
        nothing = nothing_for(self.study, after.quality)
        is_shocked = after.objective.economy is not self.study.economy
        before: State = self.baseline
        # The baseline keeps none of the matrices that money figures need.
        if nothing.spent or is_shocked or self.study.terms:
            before = self._start(nothing, after)
            links = before.outcome.link_columns()
            gain = self.change_to(before).gain_pct
            nothing = replace(nothing, link_cost=links["cost"], flow=links["flow"], gain_pct=gain)
        else:
            nothing = replace(nothing, link_cost=self.study.base_link_costs())
        return nothing, Change(self.study, before, after, max(spent - nothing.spent, 0.0))

    def gain_pct(self, log_objective: float) -> float:
        """The gain over the baseline, for a plan of which a search has kept only the log objective."""
        return gain_pct(log_objective - self.baseline_value)

    def points_per_log(self, solution: Solution) -> float:
        """The points of gain that a unit of the log objective is worth, for small steps from `solution`."""
        return 100 + self.change_to(solution).gain_pct

    def marginal_values(self, solution: Solution, gradient: Floats | None = None) -> Floats:
        """(units,): the points of gain for each unit of money, from `gradient` or else the solution's own."""
        gradient = solution.gradient if gradient is None else gradient
        return self.points_per_log(solution) * gradient / self.study.investment_for().budget.unit_cost

    def _start(self, nothing: DoingNothing, after: Solution) -> Solution:
        """Doing nothing, solved in the economy of `after`."""
        economy = after.objective.economy
        if np.array_equal(nothing.quality, after.quality):
            return after
        if economy is not self.study.economy or len(self.study.sites) > _MOST_SITES_TO_KEEP:
            return self.verified(nothing.quality, economy)
        if nothing.name not in self._starts:
            self._starts[nothing.name] = self.verified(nothing.quality)
        return self._starts[nothing.name]

    @cached_property
    def _objective(self) -> Objective:
        return self.study.objective(self.router)


def nothing_for(study: Study, quality: Floats) -> DoingNothing:
    """The inherited network if `quality` keeps it, and otherwise quality 1. It has not been solved."""
    unimproved = DoingNothing(study, BASE, study.unimproved)
    investment = study.investment
    if investment is None or not (investment.budget.lower > 1).any():
        return unimproved
    budget = investment.budget
    dropped = investment.ids[dropped_units(budget, quality)]
    if len(dropped):
        return replace(unimproved, dropped=tuple(dropped))
    return DoingNothing(study, investment.inherited or BASE, budget.lower, budget.inherited)
