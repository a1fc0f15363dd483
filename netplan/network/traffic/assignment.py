"""Wardrop's user equilibrium for given trips."""

import copy

import numpy as np

from netplan.network.traffic.bushes import Arcs, Bushes, load, revise, spread, sum_along, ways_round
from netplan.network.traffic.cycles import Cycles, balance, find_cycles
from netplan.network.traffic.delays import Delays
from netplan.runtime.interrupts import check_interrupt
from spatial.arrays import Floats, Ints, difference, weighted_sum
from spatial.interface import ConvergenceError
from spatial.parallel import each_part, part_count

_MOST_ROUNDS, _PLAIN_ROUNDS, _PATIENCE = 1000, 20, 40
# An unused arc this close to cheapest stays in its bush, since it would soon be added again.
_NEARLY_CHEAPEST = 1e-9
# Balancing may cost about as much as the rest of a round, in visits to arcs.
_WORK_PER_ORIGIN_AND_ARC, _LEAST_WORK = 8, 400_000
_ARCS_PER_THREAD = 200_000


class Assignment:
    """It changes in place, and each call of `solve` begins where the last one ended."""

    trips: Floats
    _cycles: Cycles | None

    def __init__(self, arcs: Arcs, delays: Delays) -> None:
        sites = len(arcs.sites)
        self.arcs, self.bushes = arcs, Bushes.empty(sites, len(arcs.through))
        self.flow = np.zeros(len(arcs.tail))
        self.costs = np.empty((sites, sites))
        """The least between the sites, at the present flows."""
        self.gap, self.rounds, self.delays = 0.0, 0, delays
        self.revise()

    def copy(self) -> "Assignment":
        twin = copy.copy(self)
        twin.bushes, twin.flow = self.bushes.resized(self.bushes.arc.shape[1]), self.flow.copy()
        return twin

    def change(self, delays: Delays) -> None:
        """An origin whose bush has an arc that closes begins again."""
        closed, was_closed, self.delays = np.isinf(delays.free), np.isinf(self.delays.free), delays
        if (closed != was_closed).any():
            for origin, (row, size) in enumerate(zip(self.bushes.arc, self.bushes.size, strict=True)):
                self.bushes.size[origin] *= not closed[row[:size]].any()
            self.revise()

    def solve(self, trips: Floats, gap: float) -> None:
        """Raises `ConvergenceError` rather than stop above the relative `gap`."""
        best, best_at, self.gap = np.inf, 0, 0.0
        for count in range(_MOST_ROUNDS):
            self.adjust(trips, max(gap, self.gap / 100), count * (count >= _PLAIN_ROUNDS))
            # Beside arcs that cost nothing, an unused arc in a bush can keep a better one out.
            self.revise(keep_unused=count - best_at < 3)
            self.gap, self.rounds = relative_gap(trips, self.costs, self.flow, self.delays), self.rounds + 1
            if abs(self.gap) <= gap:
                return
            best, best_at = (self.gap, count) if self.gap < 0.9 * best else (best, best_at)
            if not np.isfinite(self.gap) or count - best_at > _PATIENCE:
                break
        raise ConvergenceError(
            f"Traffic did not reach its equilibrium: the relative gap is {self.gap:.1e}, and it must be under "
            f"{gap:.0e}. Check that the trips and the capacities are in the same unit, or ask for a larger gap."
        )

    def adjust(self, trips: Floats, gap: float, shuffle: int = 0) -> None:
        """Balance `trips` among the routes that are known. It looks for no others, and leaves `costs` as they are."""
        check_interrupt()
        self.trips, self.flow = trips, spread(self.arcs, self.bushes, trips)
        self._cycles = self._cycles or find_cycles(self.arcs, self.bushes, False, shuffle)
        mean_cost = weighted_sum(self.flow, self.delays.cost(self.flow)) / (trips.sum() or 1.0)
        work = max(_WORK_PER_ORIGIN_AND_ARC * len(trips) * len(self.flow), _LEAST_WORK)
        work *= 1 + min(shuffle // 4, 30)
        balance(self._cycles, self.bushes, self.delays, self.flow, gap * mean_cost, work)

    def costs_at(self, arc_costs: Floats, small: float) -> Floats:
        """Path costs at other costs of the arcs. A change within the share `small` stays on the present routes."""
        if not np.allclose(arc_costs, self._priced, rtol=small, atol=0):
            other = self.copy()
            other.change(Delays.constant(arc_costs))
            other.revise()
            return other.costs
        return self.costs + self.along(difference(arc_costs, self._priced))

    def along(self, by_arc: Floats) -> Floats:
        """(sites, sites): P, the sum along one cheapest route of each pair."""
        return sum_along(self.arcs, self.bushes, by_arc)

    def load(self, weights: Floats) -> Floats:
        """(arcs,): Pᵀ."""
        return load(self.arcs, self.bushes, np.ascontiguousarray(weights))

    def shared(self, weights: Floats) -> Floats:
        """(arcs,): `weights` spread over each pair's routes as its trips are."""
        return spread(self.arcs, self.bushes._replace(flow=self.bushes.flow.copy()), np.ascontiguousarray(weights))

    def ways_round(self, closed: Ints) -> Floats:
        """The least cost at which each of these arcs could open without shortening any route."""
        return ways_round(self.arcs, self.bushes, self._priced, closed)

    def revise(self, keep_unused: bool = True) -> None:
        """Look for better routes, which also gives `costs`."""
        near, sites = keep_unused * min(_NEARLY_CHEAPEST + 10 * self.gap, 1e-3), len(self.costs)
        self._priced, self._cycles, self.costs = self.delays.cost(self.flow), None, np.empty((sites, sites))
        count = part_count(sites * len(self.flow), _ARCS_PER_THREAD)
        left = [(sites * at // count, sites * (at + 1) // count) for at in range(count)]
        while True:
            left = each_part(
                lambda part: (revise(self.arcs, self.bushes, self._priced, near, *part, self.costs), part[1]), left
            )
            if not (left := [(first, end) for first, end in left if first < end]):
                return
            self.bushes = self.bushes.resized(int(1.1 * self.bushes.arc.shape[1]) + 16)


def relative_gap(trips: Floats, least_costs: Floats, flow: Floats, delays: Delays) -> float:
    """The share of all cost that would be saved if every trip took its cheapest route at no harm to the others."""
    total = weighted_sum(flow, delays.cost(flow))
    return 1 - weighted_sum(trips, least_costs) / total if total else 0.0
