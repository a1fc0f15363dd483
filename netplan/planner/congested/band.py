"""Welfare smoothed over a band of demand, so that its optima no longer lie on kinks.

Let Φ(trips) be the least value of Beckmann's objective. Its derivative for the trips is the path costs, so their
sum under weights w is close to [Φ(trips + ηw) - Φ(trips - ηw)] / 2η. That has a continuous gradient, which takes
only those two assignments.
"""

import math
from functools import partial

import numpy as np

from netplan.network.supply.interface import solved
from netplan.network.traffic.joint import solve_jointly
from netplan.planner.congested.climbing import Point
from netplan.planner.congested.welfare import CongestedWelfare
from spatial.arrays import Floats, difference, weighted_sum
from spatial.decay import ratio
from spatial.interface import TOLERANCE, Equilibrium
from spatial.parallel import each_part


class Band:
    """It holds the traffic at both edges of the band, and each call begins where the last one ended."""

    def __init__(self, welfare: CongestedWelfare, quality: Floats) -> None:
        outcome = welfare.outcome_at(quality, gap=1e-6)
        self.welfare, self.count = welfare, 0
        self.edges = [outcome.traffic, outcome.traffic.copy()]
        self.equilibrium: Equilibrium = outcome.equilibrium
        self.tilt: Floats | float = 0.0
        costs, worth = outcome.traffic.costs, np.abs(self.equilibrium.gradient())
        self.unit = weighted_sum(welfare.trips(self.equilibrium), costs) / (weighted_sum(worth, costs) or 1.0) or 1.0
        """Trips for each unit of weight, so that a band's width is a share of the trips."""

    def at(self, width: float, quality: Floats, residual: float) -> Point:
        """Precise enough to resolve a KKT residual of that size."""
        tolerance = float(np.clip(1e-4 * width * residual, 1e-11, 1e-5))
        roads, trips, (high, low) = self.welfare.roads, self.welfare.fixed_trips, self.edges
        plan = roads.opened(quality)
        delays, self.count = roads.delays(plan), self.count + 1
        for edge in self.edges:
            edge.change(delays)
        if trips is None:
            solve_jointly(self.edges, partial(self._demand, width * self.unit), tolerance)
        else:
            each_part(lambda at: self.edges[at].solve((1 + (width, -width)[at]) * trips, tolerance / 10), (0, 1))
        rise = delays.beckmann(high.flow) - delays.beckmann(low.flow)
        gradient = roads.beckmann_gradient(plan, low) - roads.beckmann_gradient(plan, high)
        noise = 1e-3 * tolerance / width
        if trips is not None:
            total = rise / (2 * width * roads.congestion.trips_per_flow)
            return Point(quality, -math.log(total), gradient / rise, noise)
        reach = 2 * width * self.unit
        return Point(quality, self.level - rise / reach, gradient / reach, noise / 10)

    def true_value(self, quality: Floats) -> float:
        return self.welfare.solved_from(quality, self.edges[0], self.equilibrium).value

    def _demand(self, eta: float, costs: list[Floats], accuracy: float) -> list[Floats]:
        """The trips d ± ηw, where w is the worth of each path's cost once the trips have responded.

        The band's centre moves out to √(d² + η²w²), so that neither edge is negative. `tilt` says by how much.
        """
        high, low = costs
        half = difference(high, low) / 2
        middle, per_flow = low + half * (1 + self.tilt), self.welfare.roads.congestion.trips_per_flow
        equilibrium = solved(self.welfare.economy, middle, self.equilibrium, max(accuracy / 10, TOLERANCE))
        worth = per_flow / eta * equilibrium.flows_gradient(half * np.sqrt(1 - self.tilt**2)) - equilibrium.gradient()
        self.equilibrium, self.level = equilibrium, equilibrium.log_objective + weighted_sum(worth, middle)
        nudge = eta * worth
        centre = np.hypot(self.welfare.trips(equilibrium), nudge)
        self.tilt = ratio(nudge, centre)
        return [centre + nudge, centre - nudge]
