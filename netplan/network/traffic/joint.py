"""Traffic whose trips respond to their own costs."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from netplan.network.traffic.assignment import Assignment
from spatial.arrays import Floats
from spatial.fixed_point import fixed_point
from spatial.interface import ConvergenceError
from spatial.parallel import each_part

Demand = Callable[[list[Floats], float], Sequence[Floats]]
"""From each assignment's path costs, and the accuracy that is worth reaching, to each one's trips."""

T = TypeVar("T")

_WHAT = "The joint equilibrium of traffic and the economy"
# Looking for new routes is dear, and waits until some cost has moved by this share.
_WORTH_REVISING = 1e-3


def solve_jointly(assignments: Sequence[Assignment], demand: Demand, tolerance: float) -> None:
    """Until no arc's cost is off by more than the share `tolerance`, which bounds the relative gaps too.

    The unknowns are the logarithms of the arcs' costs over their free ones, in which heavy congestion is linear.
    """
    delays = assignments[0].delays
    congests = (delays.at_capacity > 0) & np.isfinite(delays.free)
    free, error, trips = delays.free[congests], 1e-3, list[Floats]()
    revised_at: Floats | float = np.inf

    def slowing() -> Floats:
        return np.log([delays.cost(each.flow)[congests] / free for each in assignments]).ravel()

    def on_each(work: Callable[[Assignment, Floats], T], values: Sequence[Floats]) -> list[T]:
        return each_part(lambda pair: work(*pair), list(zip(assignments, values, strict=True)))

    def path_costs(each: Assignment, guess: Floats) -> Floats:
        arc_costs = delays.free.copy()
        arc_costs[congests] *= np.exp(np.maximum(guess, 0))
        return each.costs_at(arc_costs)

    def step(guess: Floats) -> Floats:
        nonlocal error, trips, revised_at
        aim = max(1e-3 * error, tolerance / 10)
        trips = list(demand(on_each(path_costs, np.split(guess, len(assignments))), aim))
        if np.abs(guess - revised_at).max(initial=0.0) > _WORTH_REVISING:
            revised_at = guess
            on_each(lambda each, its: each.solve(its, aim), trips)
        else:
            on_each(lambda each, its: each.adjust(its, aim), trips)
        miss = slowing() - guess
        error = min(error, np.abs(miss).max(initial=0.0))
        # Far from the equilibrium, a whole step could take the economy to costs at which it has no solution.
        return guess + np.arcsinh(miss)

    for _ in range(20):
        guess, _ = fixed_point(step, slowing(), _WHAT, tolerance, damping=0.6, memory=20, max_steps=300)
        on_each(lambda each, its: each.solve(its, tolerance / 10), trips)
        if (error := np.abs(slowing() - guess).max(initial=0.0)) <= 2 * tolerance:
            return
    raise ConvergenceError(
        f"{_WHAT} did not converge: costs still move by {error:.1e}, against a tolerance of {tolerance:.0e}. Check "
        "that the flows and the capacities are in the same unit."
    )
