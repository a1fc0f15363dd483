"""The least total cost that any plan can reach, where trips are fixed and money buys capacity alone.

No traffic costs less than the system optimum, in which every trip is routed for the good of all. Its cost is convex
in the flows and the capacities together, so it lies above each of its tangent planes.
"""

from typing import NamedTuple

import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.congested.climbing import Point, climb
from netplan.planner.congested.welfare import CongestedWelfare
from netplan.planner.local import even_spread
from spatial.arrays import Floats, weighted_sum

# The bound holds wherever the climb stops, and this KKT residual makes it close.
_KKT_AIM = 1e-6
# Traffic is solved to a relative gap of this share of the residual, within limits.
_GAP_PER_RESIDUAL = 1e-4
_GAP_LIMITS = (1e-11, 1e-6)


class Bound(NamedTuple):
    """A total cost that no affordable plan can go below."""

    total_cost: float
    quality: Floats
    """The plan that would be best if traffic could be told where to go."""


def least_cost(welfare: CongestedWelfare, budget: Budget) -> Bound | None:
    """The bound, or None where the cost is not convex."""
    roads, trips = welfare.roads, welfare.fixed_trips
    if trips is None or roads.technology.gamma or roads.congestion.capacity_elasticity > 1:
        return None
    start = even_spread(budget)
    traffic = roads.empty(roads.opened(start))
    highest = 0.0

    def objective(quality: Floats, residual: float) -> Point:
        """Minus the logarithm of the system optimum's cost. Each call also gives a bound, by its tangent plane."""
        nonlocal highest
        plan = roads.opened(quality)
        gap = float(np.clip(_GAP_PER_RESIDUAL * residual, *_GAP_LIMITS))
        marginal = roads.delays(plan).marginal()
        traffic.change(marginal)
        traffic.solve(trips, gap)
        flow = traffic.flow
        total = marginal.beckmann(flow)
        slope = roads.by_quality(plan, flow, flow * marginal.strain(flow))
        # The most that the plane falls towards other flows, and towards other plans.
        by_rerouting = abs(traffic.gap) * weighted_sum(flow, marginal.cost(flow))
        by_replanning = float(slope @ (plan - budget.best_corner(-slope)))
        highest = max(highest, total - by_rerouting - by_replanning)
        return Point(quality, -np.log(total), -slope / total, gap)

    best = climb(objective, budget, roads.technology.absent, start, _KKT_AIM)
    return Bound(highest / roads.congestion.trips_per_flow, best.quality)
