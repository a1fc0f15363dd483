"""The joint equilibrium of traffic and the economy, and its exact gradient."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netplan.network.traffic.assignment import Assignment
from netplan.network.traffic.delays import Delays
from netplan.network.traffic.joint import solve_jointly
from netplan.network.traffic.response import Rerouting
from netplan.planner.congested.roads import Roads
from netplan.planner.technology import Technology
from netplan.planner.welfare import solved
from spatial.arrays import Floats, difference, weighted_sum
from spatial.fixed_point import fixed_point
from spatial.interface import TOLERANCE, Economy, Equilibrium

REPORTED_GAP = 1e-10
"""No result is reported at a larger relative gap, unless that is asked for."""


@dataclass(frozen=True, eq=False)
class CongestedWelfare:
    economy: Economy
    roads: Roads
    fixed_trips: Floats | None = None
    """Given if the economy is no more than these trips and their total cost, which allows some short cuts."""
    usual_trips: Floats | None = None
    """Those of the calibration. A cold start begins with them, and so stays by the equilibrium that was observed."""

    @property
    def technology(self) -> Technology:
        return self.roads.technology

    def trips(self, equilibrium: Equilibrium) -> Floats:
        return self.roads.congestion.trips_per_flow * equilibrium.flows()

    def at(
        self, quality: Floats, start: "CongestedOutcome | None" = None, gap: float = REPORTED_GAP
    ) -> "CongestedOutcome":
        traffic = start.traffic.copy() if start else self.roads.empty(quality)
        traffic.change(self.roads.delays(quality))
        if not start and self.usual_trips is not None:
            traffic.solve(self.usual_trips, 1e-6)
        equilibrium = start.equilibrium if start else None

        def demand(costs: list[Floats], accuracy: float) -> list[Floats]:
            nonlocal equilibrium
            equilibrium = solved(self.economy, costs[0], equilibrium, max(accuracy / 10, TOLERANCE))
            return [self.trips(equilibrium)]

        if self.fixed_trips is None:
            solve_jointly([traffic], demand, gap / 10)
        else:
            traffic.solve(self.fixed_trips, 0.9 * gap)
        return CongestedOutcome(self, quality, traffic, solved(self.economy, traffic.costs, equilibrium))


@dataclass(frozen=True, eq=False)
class CongestedOutcome:
    welfare: CongestedWelfare
    quality: Floats
    traffic: Assignment
    equilibrium: Equilibrium

    @property
    def value(self) -> float:
        return self.equilibrium.log_objective

    @property
    def costs(self) -> Floats:
        return self.traffic.costs

    @cached_property
    def gradient(self) -> Floats:
        """Through route choice and induced demand: λ = Pᵀ(g + JᵀP T λ) + N z, with Nᵀ T λ = 0."""
        traffic, rerouting = self.traffic, Rerouting(self.traffic)
        direct, per_flow = traffic.load(self.equilibrium.gradient()), self.welfare.roads.congestion.trips_per_flow
        size = np.abs(direct).max() or 1.0

        def step(by_cost: Floats) -> Floats:
            by_trips = traffic.along(rerouting.slope * by_cost)
            return rerouting.settled(direct / size + per_flow * traffic.load(self.equilibrium.flows_gradient(by_trips)))

        by_cost = rerouting.settled(direct / size)
        if self.welfare.fixed_trips is None:
            by_cost, _ = fixed_point(
                step, by_cost, "The adjoint of traffic", 1e-9, damping=0.5, memory=40, max_steps=400
            )
        return self._by_quality(size * by_cost)

    def at_fixed_traffic(self, weights: Floats) -> Floats:
        """The derivative of Σ weights · path costs for each quality, were all flows to stay as they are."""
        return self._by_quality(self.traffic.shared(weights))

    def change_at_fixed_traffic(self, weights: Floats, after: "CongestedOutcome") -> float:
        """Likewise for a whole step. A new link is empty, and counts for the pairs that it brings closer."""
        flow, arcs = self.traffic.flow, self.traffic.arcs
        before, now = self.traffic.delays.cost(flow), after.traffic.delays.cost(flow)
        change = weighted_sum(self.traffic.shared(weights), difference(now, before))
        if (new := np.isinf(before) & np.isfinite(now)).any():
            without, with_new = (Assignment(arcs, Delays.constant(c)).costs for c in (np.where(new, np.inf, now), now))
            change += weighted_sum(weights, difference(with_new, without))
        return change

    def on_links(self, weights: Floats) -> Floats:
        return self.welfare.roads.on_links(self.traffic.load(weights))

    def moved_to(self, quality: Floats) -> "CongestedOutcome":
        return self.welfare.at(quality, self)

    def _by_quality(self, by_cost: Floats) -> Floats:
        strain = self.traffic.delays.strain(self.traffic.flow)
        return self.welfare.roads.by_quality(self.quality, by_cost, by_cost * strain)


def calibrated(roads: Roads, calibrate: Callable[[Floats], Economy]) -> tuple[Economy, Floats]:
    """The economy that fits its data at the costs which its own flows cause, and those trips."""
    traffic, equilibrium = roads.empty(np.ones(len(roads.technology.absent))), None

    def demand(costs: list[Floats], _: float) -> list[Floats]:
        nonlocal equilibrium
        equilibrium = solved(calibrate(costs[0]), costs[0], equilibrium)
        return [roads.congestion.trips_per_flow * equilibrium.flows()]

    solve_jointly([traffic], demand, REPORTED_GAP)
    return calibrate(traffic.costs), traffic.trips
