"""Proving that a programme is the best: by solving every set, or by ruling most of them out by a bound on cost."""

from collections.abc import Callable

import numpy as np

from netplan.planner.projects.cost_bound import CostBound, planes
from netplan.planner.projects.rules import Packed, holding, pack
from netplan.planner.projects.scored_programmes import ScoredProgrammes
from spatial.arrays import Floats, Ints
from spatial.compiled import compiled

_BATCH, _MOST_AT_ONCE = 4096, 1024


def as_programmes(scored: ScoredProgrammes, sets: Packed) -> Ints:
    """For a single period."""
    return (~scored.projects.unpack(sets)).astype(np.int16)


def try_all(scored: ScoredProgrammes, sets: Packed, report: Callable[[int, int], None]) -> None:
    """`sets` are all that can stand at any time. The best order for each comes by dynamic programming."""
    for first in range(0, len(sets), _BATCH):
        report(first, len(sets))
        if scored.funding.never == 1:
            part = sets[first : first + _BATCH]
            scored.offer(as_programmes(scored, part[holding(part, pack(scored.projects.committed))]))
        else:
            scored.solved(scored.projects.unpack(sets[first : first + _BATCH]))
    if scored.funding.never > 1:
        scored.offer(_best_orders(scored, sets))


def _best_orders(scored: ScoredProgrammes, sets: Packed) -> Ints:
    funding, built = scored.funding, scored.projects.unpack(sets)
    built = built[order := np.argsort(built.sum(1), kind="stable")]
    benefit = np.nan_to_num(scored.benefit(built), nan=-np.inf)
    gains = np.where(np.isfinite(benefit), np.outer(funding.weight, np.nan_to_num(benefit, neginf=0)), -np.inf)
    cost = built @ scored.projects.cost
    score, before = _chains(sets[order], cost, gains, funding.charge, funding.limits, funding.carry_over)
    at = np.flatnonzero(np.isfinite(score[-1]) & built[:, scored.projects.committed].all(1))
    programmes = np.full((len(at), built.shape[1]), funding.never, np.int16)
    for period in range(funding.never - 1, -1, -1):
        programmes[built[at]], at = period, before[period, at]
    return programmes


@compiled()
def _chains(
    sets: Packed, cost: Floats, gains: Floats, charge: Floats, limits: Floats, carry: bool
) -> tuple[Floats, Ints]:
    """(periods, sets): the best score with a set standing after a period, and the set before. Small sets first."""
    score, before = np.full(gains.shape, -np.inf), np.zeros(gains.shape, np.int64)
    for now in range(len(sets)):
        if cost[now] <= limits[0]:
            score[0, now] = gains[0, now] - charge[0] * cost[now]
        for then in range(now + 1):
            within = True
            for byte in range(sets.shape[1]):
                within &= sets[then, byte] & sets[now, byte] == sets[then, byte]
            for period in range(1, len(limits) if within else 0):
                added = cost[now] - cost[then]
                by = score[period - 1, then] + gains[period, now] - charge[period] * added
                if (cost[now] if carry else added) <= limits[period] and by > score[period, now]:
                    score[period, now], before[period, now] = by, then
    return score, before


class Elimination:
    """Each set has a floor under its cost, which new planes raise. A set goes once it is solved, or cannot win."""

    def __init__(self, scored: ScoredProgrammes, cost_bound: CostBound) -> None:
        self.scored, self.cost_bound = scored, cost_bound
        self.planes = np.zeros((0, len(scored.projects) + 1))
        self.sets: Packed | None = None
        self.floor, self.unsolved, self.n_planes = np.empty(0), np.inf, 0

    @property
    def bound(self) -> float:
        """The objective that no set can exceed. It is infinite if nothing is known."""
        floor = self._relaxed_floor() if self.sets is None else self.floor.min(initial=self.unsolved)
        return max(-np.log(floor), self.scored.top) if floor > 0 else np.inf

    def touch(self, sets: Packed) -> Floats:
        found = dict(self.scored.solved.shared_out(planes, self.cost_bound, sets))
        self.n_planes += len(sets)
        return np.array([found[at] for at in range(len(sets))])

    def sketch(self) -> None:
        """A first bound, which needs no list of the sets."""
        chosen = self.scored.built(self.scored.best)
        self.planes = self.touch(pack(np.array([chosen, np.ones_like(chosen)])))

    def run(self, sets: Packed, solves: float, report: Callable[[int, int], None]) -> None:
        """It gives up as soon as the sets go too slowly to be gone within `solves`."""
        self.floor, self.sets, start = np.full(len(sets), self._relaxed_floor()), sets, self._work
        self._sift(self.planes, np.empty(0, np.int64))
        pace = np.inf
        while len(self.sets) and len(self.sets) / max(pace, 1.0) < solves - (self._work - start):
            report(len(sets) - len(self.sets), len(sets))
            # The weakest floor of each stretch of the list, so that the planes differ from one another.
            size, standing, work = int(np.clip(self.n_planes // 4, 16, _MOST_AT_ONCE)), len(self.sets), self._work
            stretches = np.array_split(np.arange(standing), min(size, standing))
            picked = np.array([stretch[self.floor[stretch].argmin()] for stretch in stretches])
            # Once the planes remove less than a set for each solve, it is quicker to solve the rest.
            self._sift(self.touch(self.sets[picked]) if pace > 1 else self.planes, picked)
            if size == _MOST_AT_ONCE and pace > 1:
                pace = (standing - len(self.sets)) / (self._work - work)

    @property
    def _work(self) -> int:
        return self.n_planes + len(self.scored.solved.known)

    def _sift(self, found: Floats, picked: Ints) -> None:
        """Raise the floors to the planes that were `found`, and solve those of the `picked` sets that may still win."""
        scored, to_beat = self.scored, np.exp(-self.scored.top - self.scored.tie)
        assert self.sets is not None
        _raise_floors(self.sets, self.floor, _by_byte(found), found[:, -1].copy(), to_beat)
        rivals = picked[self.floor[picked] < to_beat]
        failed = np.isinf(scored.offer(as_programmes(scored, self.sets[rivals])))
        self.unsolved = self.floor[rivals[failed]].min(initial=self.unsolved)
        alive = self.floor < to_beat
        alive[picked] = False
        self.sets, self.floor = self.sets[alive], self.floor[alive]

    def _relaxed_floor(self) -> float:
        """If part of a project could be built, and there were no rules but the commitments."""
        projects, floor = self.scored.projects, 0.0
        free, money = ~projects.committed, self.scored.funding.money - projects.cost @ projects.committed
        for *saves, at_none in self.planes:
            gain, cost = np.array(saves)[free], projects.cost[free]
            order = np.argsort(-gain / cost)
            share = np.clip((money - np.cumsum(cost[order])) / cost[order] + 1, 0, 1)
            floor = max(floor, at_none - np.array(saves) @ projects.committed - share @ gain[order])
        return floor


def _by_byte(planes: Floats) -> Floats:
    """(planes, bytes, 256): what the projects of each byte of a set save."""
    saves = np.pad(planes[:, :-1], ((0, 0), (0, -(planes.shape[1] - 1) % 8))).reshape(len(planes), -1, 8)
    return saves @ np.unpackbits(np.arange(256, dtype=np.uint8)[None], axis=0, bitorder="little")


@compiled()
def _raise_floors(sets: Packed, floor: Floats, saves: Floats, at_none: Floats, enough: float) -> None:
    for plane in range(len(at_none)):
        for at in range(len(sets)):
            if floor[at] < enough:
                cost = at_none[plane]
                for byte in range(sets.shape[1]):
                    cost -= saves[plane, byte, sets[at, byte]]
                floor[at] = max(floor[at], cost)
