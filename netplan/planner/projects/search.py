"""The whole choice: today's practice, a search, a proof where one is in reach, and what explains the result."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from netplan.planner.projects.cost_bound import CostBound
from netplan.planner.projects.descent import by_ratio, descend, shaken, thinned, values_of, worth_within
from netplan.planner.projects.proof import Elimination, try_all
from netplan.planner.projects.rules import Packed
from netplan.planner.projects.scored_programmes import ScoredProgrammes
from spatial.arrays import Bools, Floats, Ints

BUDGET_FACTORS = (0.5, 0.75, 1.25, 1.5)
ENUMERATION, BOUND = "enumeration", "bound"

# The default effort, in `SetSolver.seconds`.
_EFFORT = 180.0
_MOST_ROUNDS, _MOST_PAIRED = 8, 40
# Sets that are solved at once, that can be listed, and that can be put in order.
_FEW, _MOST_LISTED, _MOST_ORDERED = 256, 2**21, 2**16


@dataclass(eq=False)
class ProjectSearch:
    """It may be cut short at any point, and then holds the best so far."""

    scored: ScoredProgrammes
    cost_bound: CostBound | None = None
    prove: bool = False
    """Whether to go on with a proof beyond the default effort."""
    report: Callable[[str, int, int], None] = lambda *_: None
    by_ranking: Ints | None = None
    """What ranking by each project's own ratio chooses."""
    runs: list[float] = field(default_factory=list)
    """The score that each start of the search led to."""
    proof: str | None = None
    pairs: Ints = field(default_factory=lambda: np.empty((0, 2), np.int64))
    others: dict[float, ScoredProgrammes] = field(default_factory=dict)
    """By the factor on the budget."""
    elimination: Elimination | None = None

    def __post_init__(self) -> None:
        self.projects, self.solved = self.scored.projects, self.scored.solved
        self.solves = max(_EFFORT / self.solved.solver.seconds, _FEW)
        self.packages = self.projects.needs | self.projects.committed
        """Each project with the commitments and all that it needs."""

    @property
    def default_rounds(self) -> int:
        return int(min(self.solves / (15 * len(self.projects) * self.scored.funding.never), _MOST_ROUNDS))

    @cached_property
    def allowed(self) -> Packed | None:
        """All sets that can be built, unless they are too many for any proof."""
        return _sets_of(self.scored, _MOST_LISTED if self.scored.funding.never == 1 else _MOST_ORDERED)

    @property
    def sets(self) -> Packed | None:
        """Those, if a proof is to be tried."""
        in_reach = self.allowed is not None and (self.prove or self.cost_bound or len(self.allowed) <= self.solves)
        return self.allowed if in_reach else None

    @property
    def bound(self) -> float | None:
        """The score that no programme can exceed."""
        bound = self.scored.top if self.proof else self.elimination.bound if self.elimination else math.inf
        return bound if bound < math.inf else None

    def run(self, rounds: int, seed: int) -> None:
        self.report("Appraising each project", 0, 0)
        fill, at_once = self.scored.fill, np.zeros(len(self.projects), np.int64)
        self.scored.offer(
            [fill.commitments_only, *(fill(np.array([project]), at_once) for project in range(len(at_once)))]
        )
        self.scored.offer([practice := self._by_own_ratio(self.scored)])
        self.by_ranking, few = practice, self.sets is not None and len(self.sets) <= _FEW
        if self.cost_bound and not few:
            self.elimination = Elimination(self.scored, self.cost_bound)
            self.elimination.sketch()
        if not few:
            self._search(rounds, seed)
            self._explain()
        self._prove()
        self._explain()

    def alone(self, benefit: Callable[[Bools], Floats]) -> Floats:
        """What each project adds to the commitments and to those that it needs."""
        return benefit(self.packages) - benefit(self.packages & ~np.eye(len(self.projects), dtype=bool))

    def interplay(self, benefit: Callable[[Bools], Floats]) -> Floats:
        """What each of `pairs` adds together, less what its two add apart."""
        one, other = np.eye(len(self.projects), dtype=bool)[self.pairs.T]
        rest = self.packages[self.pairs].any(1) & ~one & ~other
        return benefit(rest | one | other) - benefit(rest | one) - benefit(rest | other) + benefit(rest)

    @cached_property
    def _alone(self) -> Floats:
        return np.nan_to_num(self.alone(self.scored.benefit))

    def _by_own_ratio(self, scored: ScoredProgrammes) -> Ints | None:
        committed = self.projects.committed
        gain = np.where(committed, self._alone, scored.benefit(self.packages) - scored.benefit(committed))
        # Without a schedule a benefit is a logarithm, and people rank by per cent.
        gain = gain if scored.funding.charge.any() else np.expm1(gain)
        cost = np.where(committed, self.projects.cost, (self.packages & ~committed) @ self.projects.cost)
        return by_ratio(scored, values_of(scored, np.nan_to_num(gain), cost), cost)

    def _search(self, rounds: int, seed: int) -> None:
        scored, cost = self.scored, self.projects.cost
        for at in range(rounds + 1):
            self.report("Searching", at, rounds + 1)
            rng, start = np.random.default_rng((seed, at)), self.by_ranking
            if at % 5 == 1:
                odds = 1.0 if at == 1 else min(3 * scored.funding.money / (cost.sum() or 1.0), 0.7)
                start = thinned(scored, (rng.random(len(cost)) < odds) | self.projects.committed)
            elif at:
                start = shaken(scored, rng)
            self.runs.append(descend(scored, start, self._alone))
        if self.elimination:
            self.elimination.sketch()

    def _prove(self) -> None:
        failures = self.solved.failures
        if self.elimination and self.sets is not None:
            solves = math.inf if self.prove else self.solves
            self.elimination.run(self.sets, solves, lambda *done: self.report("Ruling out the other sets", *done))
        elif self.sets is not None:
            try_all(self.scored, self.sets, lambda *done: self.report("Solving every set", *done))
            self.proof = None if failures or self.solved.failures else ENUMERATION
        if self.elimination and self.elimination.bound <= self.scored.top + self.scored.tie:
            self.proof = BOUND

    def _explain(self) -> None:
        """What it tries on the way may beat a search's best, and then it explains the new one."""
        scored, explained = self.scored, b""
        while explained != (best := scored.best).tobytes():
            self.report("Explaining the choice", 0, 0)
            explained, within = best.tobytes(), worth_within(scored, scored.built(best))
            if not len(self.pairs):
                self.pairs = self._pairs_among(np.maximum(np.abs(within), np.abs(self._alone)))
                self._try_complements(best, within)
            for factor in BUDGET_FACTORS:
                self._vary_budget(factor)
            if not np.array_equal(best, scored.best):
                descend(scored, scored.best, self._alone)

    def _pairs_among(self, size: Floats) -> Ints:
        """Of the largest projects, without those that exclude or need one another."""
        count = int(np.clip(math.sqrt(self.solves / 2), 10, _MOST_PAIRED))
        largest = np.sort(np.argsort(-size, kind="stable")[:count])
        one, other = largest[np.array(np.triu_indices(len(largest), 1))]
        needs, group = self.projects.needs, self.projects.group
        return np.column_stack([one, other])[~(needs[one, other] | needs[other, one]) & (group[one] != group[other])]

    def _try_complements(self, best: Ints, within: Floats) -> None:
        scored, extra = self.scored, np.nan_to_num(self.interplay(self.scored.benefit))
        order = np.lexsort((-within / np.maximum(self.projects.cost, 1e-300), best))
        order, strongest = order[(scored.built(best) | (within > 0))[order]], np.argsort(-extra, kind="stable")[:10]
        scored.offer(scored.fill(np.append(pair, order), np.zeros_like(best)) for pair in self.pairs[strongest])

    def _vary_budget(self, factor: float) -> None:
        main = self.scored
        if new := factor not in self.others:
            self.others[factor] = ScoredProgrammes(self.solved, main.funding.scaled(factor), main.tie)
        if (other := self.others[factor]).fill.commitments_only is None:
            return
        for source in (main, *self.others.values()):
            _borrow(other, source)
        if (
            sets := _sets_of(other, _FEW + len(self.solved.known) * (self.proof == ENUMERATION and factor < 1))
        ) is not None:
            try_all(other, sets, lambda *_: None)
        elif new:
            other.offer([other.fill.commitments_only, self._by_own_ratio(other)])
            descend(other, other.best, self._alone, 1 + self.default_rounds // 4)
        _borrow(main, other)


def _sets_of(scored: ScoredProgrammes, most: float) -> Packed | None:
    """A schedule's earlier stages need not hold the commitments."""
    projects, funding = scored.projects, scored.funding
    return projects.sets_within(funding.money, int(most), projects.committed & (funding.never == 1))


def _borrow(scored: ScoredProgrammes, source: ScoredProgrammes) -> None:
    """The best of those tried for another budget that fit this one."""
    if source.scores:
        tried = source.ranked()[0]
        scored.offer(tried[scored.funding.affords(scored.projects, tried)][:1])
