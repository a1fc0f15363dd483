"""Solving a case on any network, and measuring the result against the case's baseline."""

from dataclasses import replace
from functools import cached_property

from netplan.case.baseline import Baseline
from netplan.case.case import Case, study_of
from netplan.case.change import Change, State, gain_pct
from netplan.planner.objective import Objective, Solution
from spatial.arrays import Floats
from spatial.interface import Economy


class CaseSolver:
    """One question's access to a case. It solves the baseline, which has quality 1 everywhere, only once."""

    def __init__(self, case: Case, router: str = "auto") -> None:
        self.case = case
        self.study = study_of(case)
        self.router = router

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

    @cached_property
    def _objective(self) -> Objective:
        return self.study.objective(self.router)
