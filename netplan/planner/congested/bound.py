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


class Bound(NamedTuple):
    total_cost: float
    quality: Floats
    """The plan that would be best if traffic could be told where to go."""


def least_cost(welfare: CongestedWelfare, budget: Budget) -> Bound | None:
    """None where the cost is not convex."""
    roads, trips = welfare.roads, welfare.fixed_trips
    if trips is None or roads.technology.gamma or roads.congestion.capacity_elasticity > 1:
        return None
    start = even_spread(budget)
    traffic, highest = roads.empty(roads.opened(start)), 0.0

    def objective(quality: Floats, residual: float) -> Point:
        nonlocal highest
        plan, gap = roads.opened(quality), float(np.clip(1e-4 * residual, 1e-11, 1e-6))
        traffic.change(marginal := roads.delays(plan).marginal())
        traffic.solve(trips, gap)
        flow, total = traffic.flow, marginal.beckmann(traffic.flow)
        slope = roads.by_quality(plan, flow, flow * marginal.strain(flow))
        by_rerouting = abs(traffic.gap) * weighted_sum(flow, marginal.cost(flow))
        highest = max(highest, total - by_rerouting + float(slope @ (budget.best_corner(-slope) - plan)))
        return Point(quality, -np.log(total), -slope / total, gap)

    best = climb(objective, budget, roads.technology.absent, start, 1e-6)
    return Bound(highest / roads.congestion.trips_per_flow, best.quality)
