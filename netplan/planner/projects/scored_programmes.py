"""The programmes that have been tried for one funding, and the best of them."""

from collections.abc import Iterable

import numpy as np

from netplan.planner.projects.funding import Funding, GreedyFill
from netplan.planner.projects.solved_sets import SolvedSets
from spatial.arrays import Bools, Floats, Ints

_AT_ONCE = 2048


class ScoredProgrammes:
    def __init__(self, solved: SolvedSets, funding: Funding, tie: float) -> None:
        self.solved, self.funding, self.tie = solved, funding, tie
        self.projects = solved.solver.projects
        self.fill = GreedyFill(self.projects, funding)
        self.scores: dict[bytes, float] = {}
        self.top = -np.inf

    def offer(self, programmes: Ints | Iterable[Ints | None]) -> Floats:
        """Their scores. They must keep the rules. Cut short, it keeps those that were solved."""
        rows = programmes if isinstance(programmes, np.ndarray) else [row for row in programmes if row is not None]
        table = np.array(rows, np.int16).reshape(-1, len(self.projects))
        scores = [np.empty(0)]
        for first in range(0, len(table), _AT_ONCE):
            stages = self.funding.stages(part := table[first : first + _AT_ONCE])
            try:
                self.solved(stages)
            finally:
                scores.append(self._record(part, self.solved.so_far(stages)))
        return np.concatenate(scores)

    def ranked(self) -> tuple[Ints, Floats]:
        """All that were tried, best first. Of those that tie for the top, the cheapest leads."""
        programmes = np.frombuffer(b"".join(self.scores), np.int16).reshape(-1, len(self.projects))
        scores = np.fromiter(self.scores.values(), float)
        level = np.where(scores >= self.top - self.tie, np.inf, scores)
        order = np.lexsort((-scores, self.built(programmes) @ self.projects.cost, -level))
        return programmes[order], scores[order]

    @property
    def best(self) -> Ints:
        return self.ranked()[0][0]

    def built(self, programmes: Ints) -> Bools:
        return programmes < self.funding.never

    def benefit(self, sets: Bools) -> Floats:
        return self.funding.benefit(self.solved(sets))

    def _record(self, programmes: Ints, readings: Floats) -> Floats:
        scores = self.funding.benefit(readings) @ self.funding.weight - self.funding.charges(self.projects, programmes)
        known = np.isfinite(scores)
        self.scores.update(zip(map(np.ndarray.tobytes, programmes[known]), scores[known].tolist(), strict=True))
        self.top = max(self.top, scores[known].max(initial=-np.inf))
        return np.where(known, scores, -np.inf)
