"""Welfare smoothed over a band of demand, so that its optima no longer lie on kinks.

Let Φ(trips) be the least value of Beckmann's objective. Its gradient is the matrix of path costs, so their
sum under weights w is close to [Φ(trips + ηw) - Φ(trips - ηw)] / 2η. That has a continuous gradient, which takes
only those two assignments: the high and the low *edge* of the band. Its *width* is ηw as a share of the trips.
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

# The first assignment is only a start for the two edges.
_FIRST_GAP = 1e-6
# The gradient is a difference between the edges, so their tolerance is this share of width · residual, within limits.
_TOLERANCE_PER_RESIDUAL = 1e-4
_TOLERANCE_LIMITS = (1e-11, 1e-5)
# Beckmann's objective is at its least, so it errs far less than the flows: by this share of tolerance / width.
_NOISE = 1e-3


class Band:
    """The smoothed objective. It holds the traffic at both edges, and each call begins where the last one ended."""

    def __init__(self, welfare: CongestedWelfare, quality: Floats) -> None:
        outcome = welfare.outcome_at(quality, gap=_FIRST_GAP)
        self.welfare = welfare
        self.count = 0
        """The evaluations so far."""
        self.edges = [outcome.traffic, outcome.traffic.copy()]
        """The high edge, and the low one."""
        self.equilibrium: Equilibrium = outcome.equilibrium
        self.tilt: Floats | float = 0.0
        """For each pair, ηw over the trips at the band's centre."""
        self.value_without_costs = math.nan
        """The objective plus Σ w · path costs, at the latest equilibrium."""

        costs = outcome.traffic.costs
        weighted_cost = weighted_sum(np.abs(self.equilibrium.gradient()), costs)
        total_cost = weighted_sum(welfare.trips(self.equilibrium), costs)
        self.trips_per_weight = total_cost / (weighted_cost or 1.0) or 1.0
        """η for a width of 1."""

    def at(self, width: float, quality: Floats, residual: float) -> Point:
        """The objective over a band of this `width`, precise enough to resolve a KKT `residual` of that size."""
        tolerance = float(np.clip(_TOLERANCE_PER_RESIDUAL * width * residual, *_TOLERANCE_LIMITS))
        roads = self.welfare.roads
        plan = roads.opened(quality)
        delays = roads.delays(plan)
        self.count += 1
        for edge in self.edges:
            edge.change(delays)
        self._solve_edges(width, tolerance)

        high, low = self.edges
        rise = delays.beckmann(high.flow) - delays.beckmann(low.flow)
        gradient = roads.beckmann_gradient(plan, low) - roads.beckmann_gradient(plan, high)
        noise = _NOISE * tolerance / width
        if self.welfare.fixed_trips is not None:
            total_cost = rise / (2 * width * roads.congestion.trips_per_flow)
            return Point(quality, -math.log(total_cost), gradient / rise, noise)
        two_eta = 2 * width * self.trips_per_weight
        return Point(quality, self.value_without_costs - rise / two_eta, gradient / two_eta, noise / 10)

    def true_value(self, quality: Floats) -> float:
        """The objective with no smoothing."""
        return self.welfare.solved_from(quality, self.edges[0], self.equilibrium).value

    def _solve_edges(self, width: float, tolerance: float) -> None:
        trips = self.welfare.fixed_trips
        if trips is None:
            solve_jointly(self.edges, partial(self._demand, width * self.trips_per_weight), tolerance)
        else:
            factors = 1 + width, 1 - width
            each_part(lambda at: self.edges[at].solve(factors[at] * trips, tolerance / 10), (0, 1))

    def _demand(self, eta: float, costs: list[Floats], accuracy: float) -> list[Floats]:
        """The trips d ± ηw, where w is the worth of each path's cost once the trips have responded.

        The band's centre moves out to √(d² + η²w²), so that neither edge is negative. `tilt` says by how much.
        """
        high, low = costs
        half_spread = difference(high, low) / 2
        middle = low + half_spread * (1 + self.tilt)
        equilibrium = solved(self.welfare.economy, middle, self.equilibrium, max(accuracy / 10, TOLERANCE))
        per_flow = self.welfare.roads.congestion.trips_per_flow
        through_trips = per_flow / eta * equilibrium.flows_gradient(half_spread * np.sqrt(1 - self.tilt**2))
        worth = through_trips - equilibrium.gradient()
        self.equilibrium = equilibrium
        self.value_without_costs = equilibrium.log_objective + weighted_sum(worth, middle)

        shift = eta * worth
        centre = np.hypot(self.welfare.trips(equilibrium), shift)
        self.tilt = ratio(shift, centre)
        return [centre + shift, centre - shift]
