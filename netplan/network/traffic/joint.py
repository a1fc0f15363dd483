"""Traffic whose trips respond to their own costs."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from netplan.network.traffic.assignment import Assignment
from netplan.network.traffic.settling import settle
from netplan.runtime.errors import rounded
from spatial.arrays import Floats, difference
from spatial.decay import ratio
from spatial.interface import ConvergenceError
from spatial.parallel import each_part

Demand = Callable[[list[Floats], float], Sequence[Floats]]
"""From each assignment's path costs, and the accuracy that is worth reaching, to each one's trips."""

T = TypeVar("T")

# Looking for new routes is dear, and waits until some cost has moved by this share. Where the costs
# then fail to settle, it is done at every step.
_WORTH_REVISING = 1e-3
# Strong feedback magnifies the economy's rounding, and the costs may then settle this much short of the tolerance.
_ROUNDING = 100


def solve_jointly(assignments: Sequence[Assignment], demand: Demand, tolerance: float) -> None:
    """Until no arc's cost is off by more than the share `tolerance`, which bounds the relative gaps too.

    The unknowns are the logarithms of the arcs' costs over their free ones, in which heavy congestion is linear.
    """
    delays = assignments[0].delays
    congests = (delays.at_capacity > 0) & np.isfinite(delays.free)
    free, error, costs, trips = delays.free[congests], 1e-3, list[Floats](), list[Floats]()
    revised_at: Floats | float = np.inf
    small, aim = _WORTH_REVISING, 1.0

    def slowing() -> Floats:
        return np.log([delays.cost(each.flow)[congests] / free for each in assignments]).ravel()

    def on_each(work: Callable[[Assignment, Floats], T], values: Sequence[Floats]) -> list[T]:
        return each_part(lambda pair: work(*pair), list(zip(assignments, values, strict=True)))

    def path_costs(each: Assignment, guess: Floats) -> Floats:
        arc_costs = delays.free.copy()
        arc_costs[congests] *= np.exp(np.maximum(guess, 0))
        return each.costs_at(arc_costs, 3 * small)

    def step(guess: Floats) -> Floats:
        nonlocal error, aim, costs, trips, revised_at
        aim = max(1e-3 * error, tolerance / 10)
        trips = list(demand(costs := on_each(path_costs, np.split(guess, len(assignments))), aim))
        if np.abs(guess - revised_at).max(initial=0.0) > small:
            revised_at = guess
            on_each(lambda each, its: each.solve(its, aim), trips)
        else:
            on_each(lambda each, its: each.adjust(its, aim), trips)
        miss = slowing() - guess
        error = min(error, np.abs(miss).max(initial=0.0))
        return miss

    for _ in range(20):
        guess, reached = settle(step, slowing(), tolerance)
        on_each(lambda each, its: each.solve(its, tolerance / 10), trips)
        stale = (
            np.abs(ratio(difference(each.costs, its), its)).max() for each, its in zip(assignments, costs, strict=True)
        )
        error = max(np.abs(slowing() - guess).max(initial=0.0), *stale)
        if aim <= tolerance and error <= (2 if reached <= tolerance else _ROUNDING) * tolerance:
            return
        if reached > _ROUNDING * tolerance:
            if not small:
                break
            small = 0.0
    raise ConvergenceError(
        f"The joint equilibrium of traffic and the economy did not converge: costs still move by {error:.1e}, against "
        f"a tolerance of {tolerance:.0e}, and the worst link costs {rounded(np.exp(slowing().max(initial=0.0)))} "
        "times what it does at free flow. Check that the flows and the capacities are in the same unit."
    )
