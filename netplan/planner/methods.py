"""The choice of a search for an objective.

At free flow, the search climbs the objective itself. Under congestion the objective has a kink wherever a route comes
into use, so the search climbs its average over a band of demand, which is smooth.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from netplan.network.supply.congested import CongestedRoads
from netplan.network.supply.free_flow import FreeFlow
from netplan.planner.budget import Budget
from netplan.planner.congested.band import Band
from netplan.planner.congested.search import DEFAULT_ROUNDS as CONGESTED_ROUNDS
from netplan.planner.congested.search import CongestedSearch, rough_summit
from netplan.planner.congested.welfare import CongestedWelfare
from netplan.planner.inheritance import Climb, Summit
from netplan.planner.journal import Journal
from netplan.planner.local import even_spread
from netplan.planner.moves import SEARCH_TOLERANCE, SearchSpace, settle
from netplan.planner.objective import Objective, Solution
from netplan.planner.search import DEFAULT_ROUNDS, Report, Search
from netplan.planner.technology import Technology
from netplan.planner.welfare import Evaluator, Welfare
from netplan.runtime.errors import InputError
from spatial.arrays import Bools, Floats

AnySearch = Search | CongestedSearch

# The steps in which the cost of an inherited network is shared out, and fewer where each takes long.
_STEPS = 16
_FEW_STEPS = 8
_MANY_SITES = 2_000


class Evidence(NamedTuple):
    """What a search can show for its best plan."""

    gradient: Floats
    """The gradient of the objective that the search has climbed, which the test of an optimum uses."""
    band: float | None = None
    """The share by which demand varies in that objective, if it is smoothed."""
    bound: float | None = None
    """The log objective that no plan can exceed, where that is known."""


@dataclass(frozen=True, eq=False)
class Method:
    """The search for links that never fill."""

    free_flow: Welfare

    default_rounds = DEFAULT_ROUNDS
    smooths = False
    """Whether a plan is tested on a smoothed objective, so that a better plan may fail the test."""

    def search(self, budget: Budget, baseline: float, report: Report, journal: Journal) -> AnySearch:
        """A search that has not run yet. `baseline` is the log objective at quality 1."""
        return Search(self.free_flow, budget, baseline, report, journal)

    def evidence(self, search: AnySearch, best: Solution) -> Evidence:
        """What `search` can show for `best`, which is its best plan solved anew."""
        if isinstance(best.objective.supply, FreeFlow):
            return Evidence(best.gradient)
        # The case has congestion, but no link that can fill. Where routes tie, its traffic may take another one than
        # the search's router did, and the plan is tested on the routes that it was made for.
        return Evidence(self.free_flow.at(best.quality).gradient)

    @property
    def steps_of_sharing(self) -> int:
        """In how many steps `inheritance.share_out` goes from keeping nothing to keeping all."""
        return _FEW_STEPS if len(self.free_flow.graph.sites) > _MANY_SITES else _STEPS

    def climb(self, budget: Budget, baseline: float) -> Climb:
        """A quick, rough climb for problems like that of `budget`. `baseline` is the log objective at quality 1."""
        evaluate = Evaluator(self.free_flow, SEARCH_TOLERANCE)
        typical_gain = evaluate(even_spread(budget)).value - baseline

        def settled(limits: Budget, start: Floats) -> Summit:
            found = settle(evaluate, SearchSpace(self.free_flow, limits, typical_gain), start)
            return Summit(found.value, found.quality, found.gradient)

        return settled

    def costless_candidates(self) -> Bools:
        """(units,): the unbuilt links whose cost would not depend on how much is spent on them.

        The smallest sum would then buy such a link whole, so no plan is the best.
        """
        technology = self.free_flow.instrument
        return (technology.absent > 0) & (technology.gamma == 0)


@dataclass(frozen=True, eq=False)
class CongestedMethod(Method):
    """The search for congested roads. It takes some of its starts from the search at free flow."""

    congested: CongestedWelfare

    default_rounds = CONGESTED_ROUNDS
    smooths = True

    def search(self, budget: Budget, baseline: float, report: Report, journal: Journal) -> AnySearch:
        return CongestedSearch(self.congested, self.free_flow, budget, baseline, report, journal)

    def evidence(self, search: AnySearch, best: Solution) -> Evidence:
        assert isinstance(search, CongestedSearch)
        gradient = best.gradient if search.slope is None else search.slope
        bound = -math.log(search.bound.total_cost) if search.bound else None
        return Evidence(gradient, search.width, bound)

    @property
    def steps_of_sharing(self) -> int:
        return _FEW_STEPS

    def climb(self, budget: Budget, baseline: float) -> Climb:
        return partial(rough_summit, Band(self.congested, even_spread(budget)))

    def costless_candidates(self) -> Bools:
        free = super().costless_candidates()
        if not free.any():
            return free
        # Money still matters to a link whose delay rises with its flow, since it buys capacity. Cases with unbuilt
        # links invest by link, so units and links are the same.
        roads = self.congested.roads
        return free & ~(roads.congests * roads.congestion.power > 0)


def on_roads(objective: Objective) -> tuple[FreeFlow | CongestedRoads, Technology] | None:
    """An objective's supply and instrument, if they are those that the searches and their bounds are made for."""
    if isinstance(objective.supply, FreeFlow | CongestedRoads) and isinstance(objective.instrument, Technology):
        return objective.supply, objective.instrument
    return None


def method_for(objective: Objective) -> Method:
    """The search that suits an objective's supply and instrument."""
    parts = on_roads(objective)
    if parts is None:
        kinds = f"{type(objective.supply).__name__} and {type(objective.instrument).__name__}"
        raise InputError(
            f"There is no search for the best plan with {kinds}. Use `rank`, or your own optimiser on "
            "`PlanningProblem`."
        )
    supply, technology = parts
    free_flow = Welfare(objective.economy, FreeFlow(supply.graph, supply.router), technology)
    if isinstance(supply, CongestedRoads):
        congested = CongestedWelfare(objective.economy, supply, technology)
        if congested.roads.congests.any():
            return CongestedMethod(free_flow, congested)
    return Method(free_flow)
