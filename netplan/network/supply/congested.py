"""Roads that fill: traffic is at user equilibrium, and the economy makes the trips that its costs call for.

An arc is one direction of a link. The traffic is solved by arc, and everything that leaves this module is by link.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netplan.network.dijkstra import DijkstraRouter
from netplan.network.graph import Graph, Router
from netplan.network.network import Congestion
from netplan.network.supply.interface import LinkGradient, Links, Outcome, Supply, solved
from netplan.network.traffic.assignment import Assignment, relative_gap
from netplan.network.traffic.bushes import Arcs
from netplan.network.traffic.delays import Delays
from netplan.network.traffic.joint import solve_jointly
from netplan.network.traffic.response import Rerouting
from spatial.arrays import Floats, Ints, difference, weighted_sum
from spatial.decay import ratio
from spatial.fixed_point import fixed_point
from spatial.interface import TOLERANCE, ConvergenceError, Economy, Equilibrium

REPORTED_GAP = 1e-10
"""No result is reported at a larger relative gap, unless that is asked for."""

# The gap to which a cold start loads the usual trips, before the economy is asked for its own.
_GAP_OF_A_START = 1e-6
# The share of the trips that may differ between the roads and the economy. Trips move by more than their costs' error.
_UNPLACED_SHARE = 1e-6
_ADJOINT_TOLERANCE = 1e-9
# An arc without delay may have any power, and gets the one that is quickest to compute.
_QUICKEST_POWER = 4.0
# Rough timings of one solve, in seconds: a fixed part, and a part for each origin and link.
_SECONDS_WITH_AN_ECONOMY = (1e-2, 2e-6)
_SECONDS_WITH_FIXED_TRIPS = (1.5e-3, 1e-7)


@dataclass(frozen=True, eq=False)
class CongestedRoads(Supply):
    """An arc costs its link's `cost` + `delay` · (flow / capacity)^power. A solve's tolerance is a relative gap."""

    graph: Graph
    router: Router
    """Finds the path costs with no traffic."""
    congestion: Congestion
    usual_trips: Floats | None = None
    """The trips of the calibration. A cold start begins with them, and so stays by the observed equilibrium."""
    congests: bool = True
    """False for a case without capacities whose traffic is assigned all the same."""

    method = "Links congest, and traffic is at user equilibrium."
    tie = 1e-8

    @cached_property
    def arcs(self) -> Arcs:
        return Arcs.of(self.graph)

    @cached_property
    def link_of_arc(self) -> Ints:
        """Every link's forward arc comes first, and then the way back of those that have one."""
        return self.graph.arcs()[1]

    def sum_by_link(self, by_arc: Floats) -> Floats:
        return np.bincount(self.link_of_arc, by_arc, len(self.graph.tail)).astype(np.float64)

    def delays(self, links: Links) -> Delays:
        """The curve of each arc's cost against its flow."""
        delay = delay_at_capacity(self.congestion, links.cost) if links.delay is None else links.delay
        closed = np.isinf(links.cost + delay)
        free = np.where(closed, np.inf, links.cost)
        delay = np.where(closed, 0.0, delay)
        capacity = np.where(delay > 0, self.congestion.capacity, 1.0)
        power = np.where(delay > 0, self.congestion.power, _QUICKEST_POWER)
        return Delays(*(values[self.link_of_arc] for values in (free, delay, capacity, power)))

    def trips(self, equilibrium: Equilibrium) -> Floats:
        """The trips that an equilibrium's flows put on the roads."""
        return self.congestion.trips_per_flow * equilibrium.flows()

    def fixed_trips(self, economy: Economy) -> Floats | None:
        """The trips on the roads, if they do not respond to costs."""
        trips = economy.trips_if_fixed()
        return None if trips is None else self.congestion.trips_per_flow * trips

    def empty_costs(self, links: Links) -> Floats:
        return self.router.route(links.cost).costs

    def solve(
        self, links: Links, economy: Economy, start: Outcome | None = None, tolerance: float | None = None
    ) -> "CongestedOutcome":
        gap = tolerance or REPORTED_GAP
        traffic = self._traffic_to_start_from(self.delays(links), start)
        equilibrium = None if start is None else start.equilibrium

        def demand(costs: list[Floats], accuracy: float) -> list[Floats]:
            nonlocal equilibrium
            equilibrium = solved(economy, costs[0], equilibrium, max(accuracy / 10, TOLERANCE))
            return [self.trips(equilibrium)]

        # Both aim below the gap, which `verified` measures anew and with other rounding.
        fixed_trips = self.fixed_trips(economy)
        if fixed_trips is None:
            solve_jointly([traffic], demand, gap / 10)
        else:
            traffic.solve(fixed_trips, 0.9 * gap)
        return CongestedOutcome(self, economy, links, traffic, solved(economy, traffic.costs, equilibrium))

    def verified(self, links: Links, economy: Economy, tolerance: float | None = None) -> "CongestedOutcome":
        """The gap is measured anew by igraph's paths, and the trips must be those that the economy makes."""
        limit = tolerance or REPORTED_GAP
        outcome = self.solve(links, economy, None, limit)
        traffic = outcome.traffic
        traffic.gap = self._gap_by_igraph(traffic)
        if not traffic.gap <= limit:
            raise ConvergenceError(
                f"Traffic did not reach its equilibrium: by igraph's paths the relative gap is {traffic.gap:.1e}, and "
                f"it must be under {limit:.0e}. Check the units of the trips and the capacities, or ask `assign` for "
                "a larger gap."
            )
        unplaced = np.abs(self.trips(outcome.equilibrium) - traffic.trips).sum()
        if unplaced > max(_UNPLACED_SHARE, 100 * limit) * traffic.trips.sum():
            raise ConvergenceError(
                f"Traffic and the economy did not agree: a share of {unplaced / traffic.trips.sum():.1e} of the trips "
                "would still change. Check that the flows and the capacities are in the same unit."
            )
        return outcome

    def calibrated(
        self, links: Links, calibrate: Callable[[Floats], Economy], empty_costs: Floats
    ) -> tuple[Economy, Floats]:
        """The economy that fits its data at the costs which its own trips cause, and those trips."""
        traffic = Assignment(self.arcs, self.delays(links))
        equilibrium = None

        def demand(costs: list[Floats], _: float) -> list[Floats]:
            nonlocal equilibrium
            equilibrium = solved(calibrate(costs[0]), costs[0], equilibrium)
            return [self.trips(equilibrium)]

        solve_jointly([traffic], demand, REPORTED_GAP)
        return calibrate(traffic.costs), traffic.trips

    def seconds(self, economy: Economy) -> float:
        to_start, per_visit = _SECONDS_WITH_AN_ECONOMY
        if economy.trips_if_fixed() is not None:
            to_start, per_visit = _SECONDS_WITH_FIXED_TRIPS
        return to_start + per_visit * len(self.graph.sites) * len(self.graph.tail)

    def _traffic_to_start_from(self, delays: Delays, start: Outcome | None) -> Assignment:
        if start is not None:
            assert isinstance(start, CongestedOutcome)
            traffic = start.traffic.copy()
            traffic.change(delays)
            return traffic
        traffic = Assignment(self.arcs, delays)
        if self.usual_trips is not None:
            traffic.solve(self.usual_trips, _GAP_OF_A_START)
        return traffic

    def _gap_by_igraph(self, traffic: Assignment) -> float:
        tail, head = self.graph.arcs()[0].T
        by_arc = replace(self.graph, tail=tail, head=head, oneway=np.ones(len(tail), bool))
        least = DijkstraRouter(by_arc).route(traffic.delays.cost(traffic.flow)).costs
        return abs(relative_gap(traffic.trips, least, traffic.flow, traffic.delays))


@dataclass(frozen=True, eq=False)
class CongestedOutcome(Outcome):
    """The joint equilibrium of the traffic and the economy."""

    supply: CongestedRoads
    economy: Economy
    links: Links
    traffic: Assignment
    equilibrium: Equilibrium

    @property
    def costs(self) -> Floats:
        return self.traffic.costs

    def on_links(self, weights: Floats) -> Floats:
        return self.supply.sum_by_link(self.traffic.load(weights))

    def pull_back(self) -> LinkGradient:
        """The exact gradient, through route choice and induced demand.

        The worth λ of each arc's cost solves λ = Pᵀ(g + Jᵀ P T λ) + N z, with Nᵀ T λ = 0. Here g is the economy's
        gradient, J the response of its trips to path costs, P sums arcs along paths, T holds the slopes of the delay
        curves, and N holds the cycles round which traffic can shift. `Rerouting.settled` adds the term N z.
        """
        traffic = self.traffic
        rerouting = Rerouting(traffic)
        direct = traffic.load(self.equilibrium.gradient())
        # λ is solved for at this scale, so that the tolerance is relative.
        size = np.abs(direct).max() or 1.0

        def step(by_cost: Floats) -> Floats:
            by_trips = traffic.along(rerouting.slope * by_cost)
            induced = traffic.load(self.equilibrium.flows_gradient(by_trips))
            return rerouting.settled(direct / size + self.supply.congestion.trips_per_flow * induced)

        by_cost = rerouting.settled(direct / size)
        if self.economy.trips_if_fixed() is None:
            by_cost, _ = fixed_point(
                step, by_cost, "The adjoint of traffic", _ADJOINT_TOLERANCE, damping=0.5, memory=40, max_steps=400
            )
        return self._by_link(size * by_cost)

    def at_fixed_traffic(self, weights: Floats) -> LinkGradient:
        return self._by_link(self.traffic.shared(weights))

    def change_at_fixed_traffic(self, weights: Floats, after: Outcome) -> float:
        """Today's flows at the new links' costs. A new link is empty, and counts for the pairs it brings closer."""
        flow = self.traffic.flow
        old_cost = self.traffic.delays.cost(flow)
        new_cost = self.supply.delays(after.links).cost(flow)
        change = weighted_sum(self.traffic.shared(weights), difference(new_cost, old_cost))
        opened = np.isinf(old_cost) & np.isfinite(new_cost)
        if opened.any():
            without = Assignment(self.supply.arcs, Delays.constant(np.where(opened, np.inf, new_cost)))
            with_them = Assignment(self.supply.arcs, Delays.constant(new_cost))
            change += weighted_sum(weights, difference(with_them.costs, without.costs))
        return change

    def link_columns(self) -> dict[str, Floats]:
        """Cost and flow, for both directions together and for each. With capacities, how full each link is."""
        supply = self.supply
        count = len(supply.graph.tail)
        flow = self.traffic.flow
        free = self.traffic.delays.free
        cost = self.traffic.delays.cost(flow)
        total_flow = supply.sum_by_link(flow)
        delay = supply.sum_by_link(flow * difference(cost, free))
        mean_cost = np.where(total_flow > 0, free[:count] + ratio(delay, total_flow), cost[:count])
        columns = {"cost": mean_cost, "flow": total_flow}

        two_way = ~supply.graph.oneway
        if two_way.any():
            for name, by_arc in (("flow", flow), ("cost", cost)):
                backward = np.full(count, np.nan)
                backward[two_way] = by_arc[count:]
                columns[f"{name}_forward"] = by_arc[:count]
                columns[f"{name}_backward"] = backward
        if supply.congests:
            busier_flow = flow[:count].copy()
            busier_flow[two_way] = np.maximum(busier_flow[two_way], flow[count:])
            capacity = supply.congestion.capacity if self.links.capacity is None else self.links.capacity
            columns["free_flow_cost"] = free[:count]
            columns["capacity"] = capacity
            columns["volume_over_capacity"] = ratio(busier_flow, capacity)
            columns["delay"] = delay
        return columns

    def diagnostics(self) -> dict[str, float]:
        return {"relative_gap": abs(self.traffic.gap)}

    def _by_link(self, by_arc_cost: Floats) -> LinkGradient:
        """The chain rule, from the derivative with respect to each arc's whole cost."""
        strain = self.traffic.delays.strain(self.traffic.flow)
        by_cost = self.supply.sum_by_link(by_arc_cost)
        by_delay = self.supply.sum_by_link(by_arc_cost * strain)
        if self.links.delay is None:
            # The delay then follows the cost, in proportion.
            return LinkGradient(by_cost + delay_at_capacity(self.supply.congestion, by_delay))
        return LinkGradient(by_cost, by_delay)


def delay_at_capacity(congestion: Congestion, cost: Floats) -> Floats:
    """For each link, b · `cost`. A link without a capacity has no delay."""
    congests = np.isfinite(congestion.capacity) & (congestion.b > 0)
    return np.multiply(cost, congestion.b, out=np.zeros(len(cost)), where=congests)
