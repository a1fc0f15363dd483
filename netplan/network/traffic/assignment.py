"""Wardrop's user equilibrium for given trips: every route in use is a cheapest one.

It is found in *rounds* of two steps. `adjust` balances the trips among the routes that are known, and `revise` looks
for better routes. The *relative gap* measures how far the flows are from the equilibrium.
"""

import copy

import numpy as np

from netplan.network.traffic.balancing import balance
from netplan.network.traffic.bushes import Arcs, Bushes, load, spread, sum_along
from netplan.network.traffic.cycles import Cycles, find_cycles
from netplan.network.traffic.delays import Delays
from netplan.network.traffic.revision import revise, ways_round
from netplan.runtime.interrupts import check_interrupt
from spatial.arrays import Floats, Ints, difference, weighted_sum
from spatial.interface import ConvergenceError
from spatial.parallel import each_part, part_count

_MOST_ROUNDS = 1000
# A solve that needs more rounds than this is a slow one. From then on, each round shuffles the cycles.
_PLAIN_ROUNDS = 20
# A round makes progress if it cuts the best gap to this share.
_PROGRESS = 0.9
# After so many rounds without progress, all unused arcs are dropped. Beside arcs that cost nothing, an unused arc in a
# bush can keep a better one out.
_ROUNDS_BEFORE_PRUNING = 3
# After so many rounds without progress, the solve fails.
_PATIENCE = 40
# A round aims to divide the gap by this much. More is wasted while routes are still missing.
_CUT_PER_ROUND = 100

# An unused arc that is nearly the cheapest stays in its bush, since it would soon be added again. The margin is a share
# of the cost, which grows with the gap between these two limits.
_LEAST_MARGIN = 1e-9
_MOST_MARGIN = 1e-3
_MARGIN_PER_GAP = 10

# Balancing may cost about as much as the rest of a round, in visits to arcs.
_WORK_PER_ORIGIN_AND_ARC = 8
_LEAST_WORK = 400_000
# A slow solve gets that much again for every few rounds that it has taken, up to a limit.
_ROUNDS_PER_EXTRA_WORK = 4
_MOST_EXTRA_WORK = 30

# Fewer visits to arcs than this are not worth a thread.
_ARCS_PER_THREAD = 200_000


class Assignment:
    """The flows on a network, with the routes that carry them.

    It changes in place, and each call of `solve` begins where the last one ended.
    """

    trips: Floats
    """(sites, sites): the trips that `flow` carries."""
    _cycles: Cycles | None
    """The cycles of the bushes, or None if those have changed since."""
    _revised_at: Floats
    """(arcs,): the costs at which the bushes were last revised."""

    def __init__(self, arcs: Arcs, delays: Delays) -> None:
        sites = len(arcs.sites)
        self.arcs = arcs
        self.delays = delays
        self.bushes = Bushes.empty(sites, len(arcs.through))
        self.flow = np.zeros(len(arcs.tail))
        self.costs = np.empty((sites, sites))
        """The least costs between the sites, at the present flows."""
        self.gap = 0.0
        self.rounds = 0
        self.revise()

    def copy(self) -> "Assignment":
        twin = copy.copy(self)
        twin.bushes = self.bushes.resized(self.bushes.arc.shape[1])
        twin.flow = self.flow.copy()
        return twin

    def change(self, delays: Delays) -> None:
        """Take on other delays. An origin whose bush has an arc that closes begins again."""
        was_closed = np.isinf(self.delays.free)
        closed = np.isinf(delays.free)
        self.delays = delays
        if (closed != was_closed).any():
            for origin, (row, size) in enumerate(zip(self.bushes.arc, self.bushes.size, strict=True)):
                if closed[row[:size]].any():
                    self.bushes.size[origin] = 0
            self.revise()

    def solve(self, trips: Floats, gap: float) -> None:
        """Bring `trips` to their equilibrium. Raises `ConvergenceError` rather than stop above the relative `gap`."""
        self.gap = 0.0
        best_gap = np.inf
        best_round = 0
        for count in range(_MOST_ROUNDS):
            shuffle = count if count >= _PLAIN_ROUNDS else 0
            self.adjust(trips, max(gap, self.gap / _CUT_PER_ROUND), shuffle)
            self.revise(keep_unused=count - best_round < _ROUNDS_BEFORE_PRUNING)
            self.gap = relative_gap(trips, self.costs, self.flow, self.delays)
            self.rounds += 1
            if abs(self.gap) <= gap:
                return
            if self.gap < _PROGRESS * best_gap:
                best_gap = self.gap
                best_round = count
            if not np.isfinite(self.gap) or count - best_round > _PATIENCE:
                break
        raise ConvergenceError(
            f"Traffic did not reach its equilibrium: the relative gap is {self.gap:.1e}, and it must be under "
            f"{gap:.0e}. Check that the trips and the capacities are in the same unit, or ask for a larger gap."
        )

    def adjust(self, trips: Floats, gap: float, shuffle: int = 0) -> None:
        """Balance `trips` among the routes that are known. It looks for no others, and leaves `costs` as they are.

        A slow solve passes the number of its round as `shuffle`, which gives it other cycles and more work.
        """
        check_interrupt()
        self.trips = trips
        self.flow = spread(self.arcs, self.bushes, trips)
        if self._cycles is None:
            self._cycles = find_cycles(self.arcs, self.bushes, False, shuffle)
        mean_cost = weighted_sum(self.flow, self.delays.cost(self.flow)) / (trips.sum() or 1.0)
        usual_work = max(_WORK_PER_ORIGIN_AND_ARC * len(trips) * len(self.flow), _LEAST_WORK)
        extra = min(shuffle // _ROUNDS_PER_EXTRA_WORK, _MOST_EXTRA_WORK)
        balance(self._cycles, self.bushes, self.delays, self.flow, gap * mean_cost, usual_work * (1 + extra))

    def revise(self, keep_unused: bool = True) -> None:
        """Look for better routes, which also gives `costs`."""
        margin = min(_LEAST_MARGIN + _MARGIN_PER_GAP * self.gap, _MOST_MARGIN) if keep_unused else 0.0
        sites = len(self.costs)
        self._revised_at = self.delays.cost(self.flow)
        self._cycles = None
        # A new matrix, since copies and callers may still hold the old one.
        self.costs = np.empty((sites, sites))

        def revise_part(origins: tuple[int, int]) -> tuple[int, int]:
            """Returns the range of origins that is left for lack of slots."""
            first, end = origins
            return revise(self.arcs, self.bushes, self._revised_at, margin, first, end, self.costs), end

        count = part_count(sites * len(self.flow), _ARCS_PER_THREAD)
        parts = [(sites * at // count, sites * (at + 1) // count) for at in range(count)]
        while True:
            parts = [(first, end) for first, end in each_part(revise_part, parts) if first < end]
            if not parts:
                return
            self.bushes = self.bushes.resized(int(1.1 * self.bushes.arc.shape[1]) + 16)

    def costs_at(self, arc_costs: Floats, small: float) -> Floats:
        """Path costs at other costs of the arcs. A change within the share `small` stays on the present routes."""
        if np.allclose(arc_costs, self._revised_at, rtol=small, atol=0):
            return self.costs + self.along(difference(arc_costs, self._revised_at))
        other = self.copy()
        other.change(Delays.constant(arc_costs))
        other.revise()
        return other.costs

    def along(self, by_arc: Floats) -> Floats:
        """(sites, sites): the sum of `by_arc` along one cheapest route of each pair. This is P in the equations."""
        return sum_along(self.arcs, self.bushes, by_arc)

    def load(self, weights: Floats) -> Floats:
        """(arcs,): the `weights` of the pairs, each put on one cheapest route. This is Pᵀ in the equations."""
        return load(self.arcs, self.bushes, np.ascontiguousarray(weights))

    def shared(self, weights: Floats) -> Floats:
        """(arcs,): the `weights` of the pairs, each spread over its routes as its trips are."""
        scratch = self.bushes._replace(flow=self.bushes.flow.copy())
        return spread(self.arcs, scratch, np.ascontiguousarray(weights))

    def ways_round(self, closed: Ints) -> Floats:
        """The least cost at which each of the `closed` arcs could open without shortening any route."""
        return ways_round(self.arcs, self.bushes, self._revised_at, closed)


def relative_gap(trips: Floats, least_costs: Floats, flow: Floats, delays: Delays) -> float:
    """The share of all cost that would be saved if every trip took its cheapest route at no harm to the others."""
    total = weighted_sum(flow, delays.cost(flow))
    return 1 - weighted_sum(trips, least_costs) / total if total else 0.0
