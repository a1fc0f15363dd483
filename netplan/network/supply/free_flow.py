"""Links that never fill: every trip takes its cheapest route, whatever the others do."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netplan.network.dijkstra import DijkstraRouter
from netplan.network.graph import Graph, Router, Routes
from netplan.network.supply.interface import LinkGradient, Links, Outcome, Supply, solved
from spatial.arrays import Floats, Ints
from spatial.fast_path import costs_for, gradient_to_load
from spatial.interface import TOLERANCE, ConvergenceError, Economy, Equilibrium
from spatial.pairs import PairMatrix

# The relative difference that is allowed between the fast router's path costs and igraph's.
_ROUTERS_AGREE = 1e-9
# igraph gets through this many links times origins in some seconds. Beyond that it checks a sample of the origins.
_MOST_VISITS = 20_000_000
_LEAST_ORIGINS = 16


@dataclass(frozen=True, eq=False)
class FreeFlow(Supply):
    """Routes are found once, and the economy is then solved at their costs."""

    graph: Graph
    router: Router

    def empty_costs(self, links: Links) -> Floats:
        return self.router.route(links.cost).costs

    def solve(
        self, links: Links, economy: Economy, start: Outcome | None = None, tolerance: float | None = None
    ) -> "FreeFlowOutcome":
        routes = self.router.route(links.cost)
        costs = costs_for(economy, routes.found)
        earlier = None if start is None else start.equilibrium
        equilibrium = solved(economy, costs, earlier, tolerance or TOLERANCE)
        return FreeFlowOutcome(self, links, routes, equilibrium)

    def verified(self, links: Links, economy: Economy, tolerance: float | None = None) -> "FreeFlowOutcome":
        """Solved on igraph's path costs, which the fast router must reproduce."""
        routes = self.router.route(links.cost)
        costs = routes.costs
        checked_origins = None
        if not isinstance(self.router, DijkstraRouter):
            origins = self._sample_of_origins()
            if origins is None:
                costs = self._igraph.route(links.cost).costs
                _require_agreement(routes.costs, costs)
            else:
                _require_agreement(costs[origins], self._igraph.costs_from(links.cost, origins))
                checked_origins = len(origins)
        equilibrium = solved(economy, costs, None, tolerance or TOLERANCE)
        return FreeFlowOutcome(self, links, routes, equilibrium, checked_origins)

    @cached_property
    def _igraph(self) -> DijkstraRouter:
        return DijkstraRouter(self.graph)

    def _sample_of_origins(self) -> Ints | None:
        """The origins that igraph checks, or None if it has time for all. They are the same in every run."""
        sites = len(self.graph.sites)
        count = max(_MOST_VISITS // len(self.graph.tail), _LEAST_ORIGINS)
        if count >= sites:
            return None
        return np.sort(np.random.default_rng(0).choice(sites, count, replace=False))


@dataclass(frozen=True, eq=False)
class FreeFlowOutcome(Outcome):
    """The cheapest route of each pair, and the equilibrium at their costs."""

    supply: FreeFlow
    links: Links
    routes: Routes
    equilibrium: Equilibrium
    checked_origins: int | None = None
    """From how many origins igraph has checked the path costs, if from a sample."""

    @property
    def costs(self) -> Floats:
        return self.routes.costs

    def on_links(self, weights: Floats) -> Floats:
        return self.routes.load(weights)

    def by_path_cost(self) -> PairMatrix:
        """The derivative of the log objective with respect to each path cost, in the form that loads fastest."""
        return gradient_to_load(self.equilibrium, self.supply.graph.two_way)

    def pull_back(self) -> LinkGradient:
        by_link = self.routes.load(self.by_path_cost())
        if not np.isfinite(by_link).all():
            raise ConvergenceError("The economy's gradient is not finite. Check its parameters.")
        return LinkGradient(by_link)

    def diagnostics(self) -> dict[str, float]:
        return {} if self.checked_origins is None else {"checked_origins": self.checked_origins}


def _require_agreement(found: Floats, expected: Floats) -> None:
    if not np.allclose(found, expected, rtol=_ROUTERS_AGREE, atol=0):
        raise ConvergenceError(
            "The fast router disagrees with igraph about this plan's path costs. This is a fault in netplan: "
            "please report it, and use --router igraph meanwhile."
        )
