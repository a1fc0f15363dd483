"""What a model of transport supply must offer. CONTRIBUTING.md shows how to add one.

The economy is the demand for transport: given the cost of travel between regions, it says what flows between them. A
supply says what that travel costs, given the state of the links and perhaps the flows. Solving finds the costs at which
the two agree.

The regions that the economy sees are called sites. Arrays by pair are (sites, sites), with origins in rows.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from netplan.network.graph import Graph
from spatial.arrays import Floats, difference
from spatial.interface import TOLERANCE, ConvergenceError, Economy, Equilibrium

# An economy that promises a smaller residual than this is not held to it.
_LEAST_RESIDUAL_CHECKED = 1e-8
# A rough timing of one solve without congestion: a fixed part, and a part for each origin and each link or site.
_SECONDS_TO_START = 4e-4
_SECONDS_PER_VISIT = 4e-9


class Links(NamedTuple):
    """The state of the links that a decision leads to. Each array is (links,)."""

    cost: Floats
    """The cost with no traffic. An infinite cost closes the link."""
    delay: Floats | None = None
    """Where links congest, a link costs `cost` + `delay` · (flow / unimproved capacity)^power, which is the BPR curve.

    By default `delay` is `cost` times the link's BPR coefficient b.
    """
    capacity: Floats | None = None
    """The capacity that reports show. By default it is the unimproved one."""


class LinkGradient(NamedTuple):
    """The derivatives of a scalar, such as log welfare, with respect to each link's `cost` and `delay`."""

    cost: Floats
    delay: Floats | None = None


class Outcome(ABC):
    """The links, the path costs and the economy, once all agree.

    The methods that have a default are right for a supply whose costs do not depend on its traffic.
    """

    links: Links
    equilibrium: Equilibrium

    @property
    @abstractmethod
    def costs(self) -> Floats:
        """The path cost of each pair."""

    @abstractmethod
    def on_links(self, weights: Floats) -> Floats:
        """For each link, the sum of `weights` over the pairs whose route takes it."""

    def pull_back(self) -> LinkGradient:
        """The derivative of the economy's log objective, once routes, people and prices have adjusted."""
        return self.at_fixed_traffic(self.equilibrium.gradient())

    def at_fixed_traffic(self, weights: Floats) -> LinkGradient:
        """The derivative of Σ weights · path costs, if all flows stayed as they are."""
        return LinkGradient(self.on_links(weights))

    def change_at_fixed_traffic(self, weights: Floats, after: "Outcome") -> float:
        """The change in Σ weights · path costs on the links of `after`, if all flows stayed as they are."""
        return float((weights * difference(after.costs, self.costs)).sum())

    def link_columns(self) -> dict[str, Floats]:
        """The supply's columns in links.csv. Maps need `cost` and `flow`."""
        return {"cost": self.links.cost, "flow": self.on_links(self.equilibrium.flows())}

    def diagnostics(self) -> dict[str, float]:
        """How well this was solved and checked, by the names of the fields of a result."""
        return {}


class Supply(ABC):
    """A model of how the links carry traffic. It keeps nothing between solves, so it can be sent to workers."""

    graph: Graph

    congests: bool = False
    """Whether path costs depend on the traffic. If so, a better link can do harm."""
    method: str = ""
    """A sentence for the part of a report that describes the model."""
    tie: float = 1e-11
    """The difference below which two log objectives cannot be told apart."""

    @abstractmethod
    def empty_costs(self, links: Links) -> Floats:
        """The path cost of each pair, with no traffic."""

    @abstractmethod
    def solve(
        self, links: Links, economy: Economy, start: Outcome | None = None, tolerance: float | None = None
    ) -> Outcome:
        """The outcome on `links`. `start` is an earlier outcome of this supply, from which it may begin."""

    def verified(self, links: Links, economy: Economy, tolerance: float | None = None) -> Outcome:
        """The outcome that a result reports: solved from cold, and checked by any second method that there is."""
        return self.solve(links, economy, None, tolerance)

    def calibrated(
        self, links: Links, calibrate: Callable[[Floats], Economy], empty_costs: Floats
    ) -> tuple[Economy, Floats | None]:
        """Calibrate an economy, so that its observed data is an equilibrium on `links`.

        Args:
            links: The links on which the data was observed.
            calibrate: Fits the economy to its data, at given path costs.
            empty_costs: The path costs on `links` with no traffic.

        Returns:
            The economy. If path costs depend on traffic, also the trips of that equilibrium, and otherwise None.
        """
        return calibrate(empty_costs), None

    def seconds(self, economy: Economy) -> float:
        """A guess at the time of one solve. It goes by sizes alone, so that work is split alike on every machine."""
        sites = len(self.graph.sites)
        return _SECONDS_TO_START + _SECONDS_PER_VISIT * sites * (len(self.graph.tail) + sites)


def solved(
    economy: Economy, costs: Floats, start: Equilibrium | None = None, tolerance: float = TOLERANCE
) -> Equilibrium:
    """Solve an economy, and refuse an equilibrium that has not converged. A user's own economy might return one."""
    equilibrium = economy.solve(costs, start, tolerance)
    converged = equilibrium.residual <= max(tolerance, _LEAST_RESIDUAL_CHECKED)
    if not (converged and math.isfinite(equilibrium.log_objective)):
        raise ConvergenceError(
            f"The economy did not converge: its residual is {equilibrium.residual:.1e} and its objective "
            f"{equilibrium.log_objective:g}. Check its parameters and the units of the costs."
        )
    return equilibrium
