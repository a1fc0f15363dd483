"""The objective at free flow and with Santamaria's technology, for which the search has short cuts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netplan.network.graph import Graph, Router, Routes
from netplan.network.supply.free_flow import FreeFlow, FreeFlowOutcome
from netplan.network.supply.interface import Links
from netplan.planner.objective import Objective, Solution
from netplan.planner.technology import Technology
from netplan.runtime.interrupts import check_interrupt
from spatial.arrays import Floats
from spatial.interface import TOLERANCE
from spatial.strips import Strips


@dataclass(frozen=True, eq=False)
class Welfare(Objective):
    """An `Objective` whose links never fill, so that quality acts through their costs alone."""

    supply: FreeFlow
    instrument: Technology

    @property
    def graph(self) -> Graph:
        return self.supply.graph

    @property
    def router(self) -> Router:
        return self.supply.router

    def at(self, quality: Floats, start: Solution | None = None, tolerance: float | None = None) -> "WelfareSolution":
        links = Links(self.instrument.link_costs(quality))
        earlier = None if start is None else start.outcome
        return WelfareSolution(self, quality, self.supply.solve(links, self.economy, earlier, tolerance))

    def verified(self, quality: Floats, tolerance: float | None = None) -> "WelfareSolution":
        links = Links(self.instrument.link_costs(quality))
        return WelfareSolution(self, quality, self.supply.verified(links, self.economy, tolerance))


@dataclass(frozen=True, eq=False)
class WelfareSolution(Solution):
    """A `Solution` of `Welfare`, with the parts of its gradient that the search reuses."""

    objective: Welfare
    outcome: FreeFlowOutcome

    @property
    def welfare(self) -> Welfare:
        return self.objective

    @property
    def routes(self) -> Routes:
        return self.outcome.routes

    def by_path_cost(self) -> Floats | Strips:
        """The derivative of `value` with respect to each path cost."""
        return self.outcome.by_path_cost()

    @cached_property
    def by_link_cost(self) -> Floats:
        """The derivative of `value` with respect to each link's cost."""
        return self.outcome.pull_back().cost

    @cached_property
    def gradient(self) -> Floats:
        return self.welfare.instrument.by_quality(self.quality, self.by_link_cost)

    @property
    def traffic(self) -> Floats:
        """(units,): gradient · stock^(1+γ), which changes with quality only as far as the traffic does."""
        return self.welfare.instrument.traffic(self.by_link_cost)


class Evaluator:
    """Solves `Welfare` again and again, each time from the last solution. It counts the solves and reports each."""

    def __init__(
        self,
        welfare: Welfare,
        tolerance: float = TOLERANCE,
        watch: Callable[[WelfareSolution, int], None] | None = None,
    ) -> None:
        self.welfare = welfare
        self.tolerance = tolerance
        self.watch = watch
        self.last: WelfareSolution | None = None
        self.count = 0

    def __call__(self, quality: Floats) -> WelfareSolution:
        check_interrupt()
        if self.last is None or not np.array_equal(quality, self.last.quality):
            self.last = self.welfare.at(quality.copy(), self.last, self.tolerance)
            self._count_one()
        return self.last

    def traffic(self, quality: Floats, weights: Floats | Strips) -> Floats:
        """`WelfareSolution.traffic` on the routes of `quality`, with the economy's gradient held at `weights`.

        The economy is not solved, so this is much cheaper than a call.
        """
        check_interrupt()
        self._count_one()
        technology = self.welfare.instrument
        routes = self.welfare.router.route(technology.link_costs(quality))
        return technology.traffic(routes.load(weights))

    def _count_one(self) -> None:
        self.count += 1
        if self.watch and self.last:
            self.watch(self.last, self.count)
