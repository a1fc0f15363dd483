"""The programmes that have been tried for one funding, and the best of them."""

from collections.abc import Iterable

import numpy as np

from netplan.planner.projects.funding import Funding
from netplan.planner.projects.greedy_fill import GreedyFill
from netplan.planner.projects.rules import Packed
from netplan.planner.projects.solved_sets import SolvedSets
from spatial.arrays import Bools, Floats, Ints

# Each programme unfolds into a set for every period, so only so many are scored at once.
_BATCH = 2048


class ScoredProgrammes:
    """The score of every programme that has been offered. Several fundings may share their `SolvedSets`."""

    def __init__(self, solved: SolvedSets, funding: Funding, tie: float) -> None:
        self.solved = solved
        self.funding = funding
        self.tie = tie
        """Scores this close cannot be told apart."""
        self.projects = solved.solver.projects
        self.fill = GreedyFill(self.projects, funding)
        self.scores: dict[bytes, float] = {}
        """By the bytes of each programme, as 16-bit integers."""
        self.top = -np.inf
        """The highest score."""

    def offer(self, programmes: Ints | Iterable[Ints | None]) -> Floats:
        """Score `programmes`, which must keep the rules. Any None is skipped, and one that cannot be solved gets -∞.

        If it is cut short, it still keeps those that were solved.
        """
        rows = programmes if isinstance(programmes, np.ndarray) else [row for row in programmes if row is not None]
        table = np.array(rows, np.int16).reshape(-1, len(self.projects))
        scores = [np.empty(0)]
        for first in range(0, len(table), _BATCH):
            batch = table[first : first + _BATCH]
            stages = self.funding.stages(batch)
            try:
                self.solved(stages)
            finally:
                scores.append(self._record(batch, self.solved.so_far(stages)))
        return np.concatenate(scores)

    def offer_sets(self, sets: Packed) -> Floats:
        """`offer` for a single period, where a project that is built has the period 0, and any other 1."""
        return self.offer((~self.projects.unpack(sets)).astype(np.int16))

    def ranked(self) -> tuple[Ints, Floats]:
        """All programmes and their scores, best first. Of those that tie for the top, the cheapest leads."""
        programmes = np.frombuffer(b"".join(self.scores), np.int16).reshape(-1, len(self.projects))
        scores = np.fromiter(self.scores.values(), float)
        with_ties_merged = np.where(scores >= self.top - self.tie, np.inf, scores)
        cost = self.built(programmes) @ self.projects.cost
        order = np.lexsort((-scores, cost, -with_ties_merged))
        return programmes[order], scores[order]

    @property
    def best(self) -> Ints:
        programmes, _ = self.ranked()
        return programmes[0]

    def built(self, programmes: Ints) -> Bools:
        """The set that stands at the end of each programme."""
        return programmes < self.funding.never

    def benefit(self, sets: Bools) -> Floats:
        """The benefit of each set, solving those that are new."""
        return self.funding.benefit(self.solved(sets))

    def _record(self, programmes: Ints, readings: Floats) -> Floats:
        """Keep the scores of those `programmes` whose every stage has its `readings`, and return all scores."""
        scores = self.funding.benefit(readings) @ self.funding.weight - self.funding.charges(self.projects, programmes)
        known = np.isfinite(scores)
        keys = map(np.ndarray.tobytes, programmes[known])
        self.scores.update(zip(keys, scores[known].tolist(), strict=True))
        self.top = max(self.top, scores[known].max(initial=-np.inf))
        return np.where(known, scores, -np.inf)
