"""One pass from quality through routes to an equilibrium, and back to the gradient."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netplan.network.graph import Graph, Router, Routes
from netplan.planner.technology import Technology
from netplan.runtime.interrupts import check_interrupt
from spatial.arrays import Floats, difference
from spatial.interface import TOLERANCE, ConvergenceError, Economy, Equilibrium
from spatial.strips import Strips


@dataclass(frozen=True, eq=False)
class Welfare:
    """The planner's objective. It has no state, so it can be sent to workers."""

    economy: Economy
    graph: Graph
    router: Router
    technology: Technology

    def at(self, quality: Floats, start: Equilibrium | None = None, tolerance: float = TOLERANCE) -> "Outcome":
        link_costs = self.technology.link_costs(quality)
        routes = self.router.route(link_costs)
        costs: Any = routes.found if self.economy.takes_strips else routes.costs
        return Outcome(self, quality, link_costs, routes, solved(self.economy, costs, start, tolerance))


@dataclass(frozen=True, eq=False)
class Outcome:
    welfare: Welfare
    quality: Floats
    link_costs: Floats
    routes: Routes
    equilibrium: Equilibrium

    @property
    def value(self) -> float:
        return self.equilibrium.log_objective

    @property
    def costs(self) -> Floats:
        return self.routes.costs

    def by_path_cost(self) -> Floats | Strips:
        gradient = (
            self.equilibrium.gradient_as_given if self.welfare.economy.takes_strips else self.equilibrium.gradient
        )
        return gradient(self.welfare.graph.two_way)

    @cached_property
    def by_link_cost(self) -> Floats:
        by_link = self.routes.load(self.by_path_cost())
        if not np.isfinite(by_link).all():
            raise ConvergenceError("The economy's gradient is not finite. Check its parameters.")
        return by_link

    @cached_property
    def gradient(self) -> Floats:
        return self.welfare.technology.by_quality(self.quality, self.by_link_cost)

    @property
    def traffic(self) -> Floats:
        """(units,): gradient · stock^(1+γ), which changes with quality only as far as traffic does."""
        return self.welfare.technology.traffic(self.by_link_cost)

    def at_fixed_traffic(self, weights: Floats) -> Floats:
        """The derivative of Σ weights · path costs for each quality."""
        return self.welfare.technology.by_quality(self.quality, self.routes.load(weights))

    def change_at_fixed_traffic(self, weights: Floats, after: "Outcome") -> float:
        """Likewise for a whole step."""
        return float((weights * difference(after.routes.costs, self.routes.costs)).sum())

    def on_links(self, weights: Floats) -> Floats:
        """The sum of `weights` over the pairs whose cheapest route takes each link."""
        return self.routes.load(weights)

    def moved_to(self, quality: Floats) -> "Outcome":
        return self.welfare.at(quality, self.equilibrium)


def solved(
    economy: Economy, costs: Floats, start: Equilibrium | None = None, tolerance: float = TOLERANCE
) -> Equilibrium:
    """Solve, and hold any economy to its promise."""
    equilibrium = economy.solve(costs, start, tolerance)
    if not (np.isfinite(equilibrium.log_objective) and equilibrium.residual <= max(tolerance, 1e-8)):
        raise ConvergenceError(
            f"The economy did not converge: its residual is {equilibrium.residual:.1e} and its objective "
            f"{equilibrium.log_objective:g}. Check its parameters and the units of the costs."
        )
    return equilibrium


class Evaluator:
    """Calls `Welfare`, each time from the last equilibrium, counts the calls, and tells `watch` of each."""

    def __init__(
        self, welfare: Welfare, tolerance: float = TOLERANCE, watch: Callable[[Outcome, int], None] | None = None
    ) -> None:
        self.welfare, self.tolerance, self.watch = welfare, tolerance, watch
        self.last: Outcome | None = None
        self.count = 0

    def __call__(self, quality: Floats) -> Outcome:
        check_interrupt()
        if self.last is None or not np.array_equal(quality, self.last.quality):
            start = None if self.last is None else self.last.equilibrium
            self.last = self.welfare.at(quality.copy(), start, self.tolerance)
            self.count += 1
            if self.watch:
                self.watch(self.last, self.count)
        return self.last

    def traffic(self, quality: Floats, weights: Floats | Strips) -> Floats:
        """As `Outcome.traffic`, with the economy's gradient held at `weights`."""
        check_interrupt()
        self.count, technology = self.count + 1, self.welfare.technology
        if self.watch and self.last:
            self.watch(self.last, self.count)
        return technology.traffic(self.welfare.router.route(technology.link_costs(quality)).load(weights))
