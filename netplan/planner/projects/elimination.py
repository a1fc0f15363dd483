"""Proving that a set is the best by ruling most of the others out, for fixed trips and a single period.

`cost_bound` gives *planes*, each of which lies under the total cost of every set. A set's *floor* is the highest of
them there. New planes are found at the sets whose floors are lowest, and a set leaves the list once it is solved, or
once its floor shows that it cannot win. The objective is minus the logarithm of the total cost.
"""

from collections.abc import Callable

import numpy as np

from netplan.planner.projects.cost_bound import CostBound, planes
from netplan.planner.projects.rules import Packed, pack
from netplan.planner.projects.scored_programmes import ScoredProgrammes
from spatial.arrays import Floats, Ints
from spatial.compiled import compiled

# A batch adds a quarter to the planes so far, within these limits. Early planes do the most, and later batches must be
# large enough to keep the workers busy.
_LEAST_BATCH = 16
_MOST_BATCH = 1024


class Elimination:
    """The sets that may still beat the best one, each with a floor under its cost."""

    def __init__(self, scored: ScoredProgrammes, cost_bound: CostBound) -> None:
        self.scored = scored
        self.cost_bound = cost_bound
        self.first_planes = np.zeros((0, len(scored.projects) + 1))
        """The planes of `sketch`."""
        self.n_planes = 0
        """How many planes have been found in all."""
        self.sets: Packed | None = None
        """The sets that are left, or None before `run` has listed them."""
        self.floor = np.empty(0)
        self.lowest_failed = np.inf
        """The lowest floor of any set whose equilibrium was not found."""

    @property
    def bound(self) -> float:
        """The objective that no set can exceed. It is infinite if nothing is known."""
        floor = self._relaxed_floor() if self.sets is None else self.floor.min(initial=self.lowest_failed)
        return max(-np.log(floor), self.scored.top) if floor > 0 else np.inf

    def sketch(self) -> None:
        """Find a first bound, which needs no list of the sets, from the planes at the best set and at all projects."""
        chosen = self.scored.built(self.scored.best)
        self.first_planes = self._planes_at(pack(np.array([chosen, np.ones_like(chosen)])))

    def run(self, sets: Packed, solves: float, report: Callable[[int, int], None]) -> None:
        """Work through `sets`. It gives up as soon as they go too slowly to be gone within so many `solves`."""
        self.floor = np.full(len(sets), self._relaxed_floor())
        self.sets = sets
        solves_at_start = self._solves
        self._rule_out(self.first_planes, picked=np.empty(0, np.int64))
        # The sets that go for each solve. It is measured only on full batches.
        pace = np.inf
        while len(self.sets):
            solves_needed = len(self.sets) / max(pace, 1.0)
            if solves_needed >= solves - (self._solves - solves_at_start):
                return
            report(len(sets) - len(self.sets), len(sets))
            batch = int(np.clip(self.n_planes // 4, _LEAST_BATCH, _MOST_BATCH))
            picked = self._lowest_floors(batch)
            if pace <= 1:
                # New planes no longer pay for themselves, and it is quicker to solve the rest.
                self._rule_out(self.first_planes, picked)
                continue
            sets_before, solves_before = len(self.sets), self._solves
            self._rule_out(self._planes_at(self.sets[picked]), picked)
            if batch == _MOST_BATCH:
                pace = (sets_before - len(self.sets)) / (self._solves - solves_before)

    @property
    def _solves(self) -> int:
        """The work so far. A plane counts as much as a set."""
        return self.n_planes + len(self.scored.solved.known)

    def _planes_at(self, sets: Packed) -> Floats:
        found = dict(self.scored.solved.shared_out(planes, self.cost_bound, sets))
        self.n_planes += len(sets)
        return np.array([found[at] for at in range(len(sets))])

    def _lowest_floors(self, count: int) -> Ints:
        """The position of the lowest floor in each of `count` stretches of the list, so that their planes differ."""
        stretches = np.array_split(np.arange(len(self.floor)), min(count, len(self.floor)))
        return np.array([stretch[self.floor[stretch].argmin()] for stretch in stretches])

    def _rule_out(self, new_planes: Floats, picked: Ints) -> None:
        """Raise the floors to `new_planes`, solve the `picked` sets that may still win, and shorten the list."""
        assert self.sets is not None
        cost_to_beat = np.exp(-self.scored.top - self.scored.tie)
        _raise_floors(self.sets, self.floor, _savings_by_byte(new_planes), new_planes[:, -1].copy(), cost_to_beat)

        to_solve = picked[self.floor[picked] < cost_to_beat]
        failed = np.isinf(self.scored.offer_sets(self.sets[to_solve]))
        self.lowest_failed = self.floor[to_solve[failed]].min(initial=self.lowest_failed)

        left = self.floor < cost_to_beat
        left[picked] = False
        self.sets = self.sets[left]
        self.floor = self.floor[left]

    def _relaxed_floor(self) -> float:
        """A floor under all sets, were it possible to build part of a project, with no rules but the commitments."""
        projects = self.scored.projects
        optional = ~projects.committed
        cost = projects.cost[optional]
        money = self.scored.funding.money - projects.cost @ projects.committed
        floor = 0.0
        for plane in self.first_planes:
            savings, with_none = plane[:-1], plane[-1]
            # The fractional knapsack: whole projects by their saving for the money, and then a part of one.
            order = np.argsort(-savings[optional] / cost)
            share = np.clip((money - np.cumsum(cost[order])) / cost[order] + 1, 0, 1)
            floor = max(floor, with_none - savings @ projects.committed - share @ savings[optional][order])
        return floor


def _savings_by_byte(planes: Floats) -> Floats:
    """(planes, bytes, 256): what the eight projects of each byte of a set save, for every value of that byte."""
    savings = planes[:, :-1]
    padding = -savings.shape[1] % 8
    in_eights = np.pad(savings, ((0, 0), (0, padding))).reshape(len(planes), -1, 8)
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[None], axis=0, bitorder="little")
    return in_eights @ bits


@compiled()
def _raise_floors(sets: Packed, floor: Floats, savings: Floats, with_none: Floats, enough: float) -> None:
    """Raise each set's floor to each plane in turn, until it is high `enough`."""
    for plane in range(len(with_none)):
        for at in range(len(sets)):
            if floor[at] < enough:
                cost = with_none[plane]
                for byte in range(sets.shape[1]):
                    cost -= savings[plane, byte, sets[at, byte]]
                floor[at] = max(floor[at], cost)
