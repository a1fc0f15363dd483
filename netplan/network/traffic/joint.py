"""Traffic whose trips respond to their own costs: the joint equilibrium of routes and demand.

The unknown is each arc's *slowing*, the logarithm of its cost over its free cost, in which heavy congestion is linear.
A guess at the slowing gives path costs, those give trips, and assigning the trips gives a new slowing. `settle` finds
the guess that gives itself back.

Several assignments on the same roads may share one demand, and are then solved together.
"""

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

_MOST_ATTEMPTS = 20
# Looking for new routes is dear, and waits until some cost has moved by this share. Where the costs
# then fail to settle, it is done at every step.
_WORTH_REVISING = 1e-3
# Strong feedback magnifies the economy's rounding, and the costs may then settle this much short of the tolerance.
_ROUNDING = 100
# Traffic and demand are solved to this share of the error that is left, which is taken to start at `_FIRST_ERROR`.
_INNER_ACCURACY = 1e-3
_FIRST_ERROR = 1e-3


def solve_jointly(assignments: Sequence[Assignment], demand: Demand, tolerance: float) -> None:
    """Solve until no arc's cost is off by more than the share `tolerance`, which bounds the relative gaps too."""
    loop = _Loop(assignments, demand, tolerance)
    for _ in range(_MOST_ATTEMPTS):
        guess, reached = settle(loop.miss, loop.slowing(), tolerance)
        loop.verify(guess)
        allowed = (2 if reached <= tolerance else _ROUNDING) * tolerance
        if loop.accuracy <= tolerance and loop.error <= allowed:
            return
        if reached > _ROUNDING * tolerance:
            if loop.worth_revising == 0:
                break
            loop.worth_revising = 0.0
    worst = np.exp(loop.slowing().max(initial=0.0))
    raise ConvergenceError(
        f"The joint equilibrium of traffic and the economy did not converge: costs still move by {loop.error:.1e}, "
        f"against a tolerance of {tolerance:.0e}, and the worst link costs {rounded(worst)} "
        "times what it does at free flow. Check that the flows and the capacities are in the same unit."
    )


class _Loop:
    """The way from a guess at the slowing, through demand and traffic, back to the slowing."""

    def __init__(self, assignments: Sequence[Assignment], demand: Demand, tolerance: float) -> None:
        self.assignments = assignments
        self.demand = demand
        self.tolerance = tolerance
        self.delays = assignments[0].delays
        self.congests = (self.delays.at_capacity > 0) & np.isfinite(self.delays.free)
        self.free = self.delays.free[self.congests]

        self.error = _FIRST_ERROR
        """The least miss so far, or what `verify` has found."""
        self.accuracy = 1.0
        """How closely traffic and demand were solved in the latest step."""
        self.costs: list[Floats] = []
        """The path costs that demand saw in the latest step."""
        self.trips: list[Floats] = []
        self.worth_revising = _WORTH_REVISING
        self.revised_at: Floats | float = np.inf
        """The guess at which new routes were last looked for."""

    def slowing(self) -> Floats:
        """The slowing at the present flows: the arcs that congest, for one assignment after another."""
        return np.log([self.delays.cost(each.flow)[self.congests] / self.free for each in self.assignments]).ravel()

    def miss(self, guess: Floats) -> Floats:
        """The slowing that the trips of `guess` cause, less `guess`."""
        self.accuracy = max(_INNER_ACCURACY * self.error, self.tolerance / 10)
        self.costs = self._on_each(self._path_costs, np.split(guess, len(self.assignments)))
        self.trips = list(self.demand(self.costs, self.accuracy))
        if np.abs(guess - self.revised_at).max(initial=0.0) > self.worth_revising:
            self.revised_at = guess
            self._on_each(lambda traffic, trips: traffic.solve(trips, self.accuracy), self.trips)
        else:
            self._on_each(lambda traffic, trips: traffic.adjust(trips, self.accuracy), self.trips)
        miss = self.slowing() - guess
        self.error = min(self.error, np.abs(miss).max(initial=0.0))
        return miss

    def verify(self, guess: Floats) -> None:
        """Assign the latest trips in full, and set `error` to how far that moves any arc's or path's cost."""
        self._on_each(lambda traffic, trips: traffic.solve(trips, self.tolerance / 10), self.trips)
        path_errors = [
            np.abs(ratio(difference(traffic.costs, seen), seen)).max()
            for traffic, seen in zip(self.assignments, self.costs, strict=True)
        ]
        self.error = max(np.abs(self.slowing() - guess).max(initial=0.0), *path_errors)

    def _path_costs(self, traffic: Assignment, slowing: Floats) -> Floats:
        arc_costs = self.delays.free.copy()
        arc_costs[self.congests] *= np.exp(np.maximum(slowing, 0))
        # The routes were found at the traffic's own costs and not at a guess, so they get some more room.
        return traffic.costs_at(arc_costs, 3 * self.worth_revising)

    def _on_each(self, work: Callable[[Assignment, Floats], T], values: Sequence[Floats]) -> list[T]:
        """`work` for each assignment with its own one of `values`, side by side."""
        return each_part(lambda pair: work(*pair), list(zip(self.assignments, values, strict=True)))
