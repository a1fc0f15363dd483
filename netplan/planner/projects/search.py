"""The whole choice: today's practice, a search, a proof where one is in reach, and what explains the result."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from netplan.planner.projects.ceiling import Ceiling
from netplan.planner.projects.contest import Contest
from netplan.planner.projects.descent import by_ratio, descend, shaken, thinned, values_of, worth_within
from netplan.planner.projects.proof import Sieve, try_all
from netplan.planner.projects.rules import Packed
from spatial.arrays import Bools, Floats, Ints

BUDGET_FACTORS = (0.5, 0.75, 1.25, 1.5)
ENUMERATION, BOUND = "enumeration", "bound"

# The default effort, in `Gauge.seconds`.
_EFFORT = 180.0
_MOST_ROUNDS, _MOST_PAIRED = 8, 40
# Sets that are solved at once, that can be listed, and that can be put in order.
_FEW, _MOST_LISTED, _MOST_ORDERED = 256, 2**21, 2**16


@dataclass(eq=False)
class ProjectSearch:
    """It may be cut short at any point, and then holds the best so far."""

    contest: Contest
    ceiling: Ceiling | None = None
    prove: bool = False
    """Whether to go on with a proof beyond the default effort."""
    report: Callable[[str, int, int], None] = lambda *_: None
    practice: Ints | None = None
    """What ranking by each project's own ratio chooses."""
    runs: list[float] = field(default_factory=list)
    """The score that each start of the search led to."""
    proof: str | None = None
    pairs: Ints = field(default_factory=lambda: np.empty((0, 2), np.int64))
    others: dict[float, Contest] = field(default_factory=dict)
    """By the factor on the budget."""
    sieve: Sieve | None = None

    def __post_init__(self) -> None:
        self.projects, self.ledger = self.contest.projects, self.contest.ledger
        self.solves = max(_EFFORT / self.ledger.gauge.seconds, _FEW)
        self.packages = self.projects.needs | self.projects.committed
        """Each project with the commitments and all that it needs."""

    @property
    def default_rounds(self) -> int:
        return int(min(self.solves / (15 * len(self.projects) * self.contest.funding.never), _MOST_ROUNDS))

    @cached_property
    def allowed(self) -> Packed | None:
        """All sets that can be built, unless they are too many for any proof."""
        return _sets_of(self.contest, _MOST_LISTED if self.contest.funding.never == 1 else _MOST_ORDERED)

    @property
    def sets(self) -> Packed | None:
        """Those, if a proof is to be tried."""
        in_reach = self.allowed is not None and (self.prove or self.ceiling or len(self.allowed) <= self.solves)
        return self.allowed if in_reach else None

    @property
    def bound(self) -> float | None:
        """The score that no programme can exceed."""
        bound = self.contest.top if self.proof else self.sieve.bound if self.sieve else math.inf
        return bound if bound < math.inf else None

    def run(self, rounds: int, seed: int) -> None:
        self.report("Appraising each project", 0, 0)
        fill, at_once = self.contest.fill, np.zeros(len(self.projects), np.int64)
        self.contest.offer([fill.least, *(fill(np.array([project]), at_once) for project in range(len(at_once)))])
        self.contest.offer([practice := self._by_own_ratio(self.contest)])
        self.practice, few = practice, self.sets is not None and len(self.sets) <= _FEW
        if self.ceiling and not few:
            self.sieve = Sieve(self.contest, self.ceiling)
            self.sieve.sketch()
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
        return np.nan_to_num(self.alone(self.contest.benefit))

    def _by_own_ratio(self, contest: Contest) -> Ints | None:
        committed = self.projects.committed
        gain = np.where(committed, self._alone, contest.benefit(self.packages) - contest.benefit(committed))
        # Without a schedule a benefit is a logarithm, and people rank by per cent.
        gain = gain if contest.funding.charge.any() else np.expm1(gain)
        cost = np.where(committed, self.projects.cost, (self.packages & ~committed) @ self.projects.cost)
        return by_ratio(contest, values_of(contest, np.nan_to_num(gain), cost), cost)

    def _search(self, rounds: int, seed: int) -> None:
        contest, cost = self.contest, self.projects.cost
        for at in range(rounds + 1):
            self.report("Searching", at, rounds + 1)
            rng, start = np.random.default_rng((seed, at)), self.practice
            if at % 5 == 1:
                odds = 1.0 if at == 1 else min(3 * contest.funding.money / (cost.sum() or 1.0), 0.7)
                start = thinned(contest, (rng.random(len(cost)) < odds) | self.projects.committed)
            elif at:
                start = shaken(contest, rng)
            self.runs.append(descend(contest, start, self._alone))
        if self.sieve:
            self.sieve.sketch()

    def _prove(self) -> None:
        failures = self.ledger.failures
        if self.sieve and self.sets is not None:
            solves = math.inf if self.prove else self.solves
            self.sieve.run(self.sets, solves, lambda *done: self.report("Ruling out the other sets", *done))
        elif self.sets is not None:
            try_all(self.contest, self.sets, lambda *done: self.report("Solving every set", *done))
            self.proof = None if failures or self.ledger.failures else ENUMERATION
        if self.sieve and self.sieve.bound <= self.contest.top + self.contest.tie:
            self.proof = BOUND

    def _explain(self) -> None:
        """What it tries on the way may beat a search's best, and then it explains the new one."""
        contest, explained = self.contest, b""
        while explained != (best := contest.best).tobytes():
            self.report("Explaining the choice", 0, 0)
            explained, within = best.tobytes(), worth_within(contest, contest.built(best))
            if not len(self.pairs):
                self.pairs = self._pairs_among(np.maximum(np.abs(within), np.abs(self._alone)))
                self._try_complements(best, within)
            for factor in BUDGET_FACTORS:
                self._vary_budget(factor)
            if not np.array_equal(best, contest.best):
                descend(contest, contest.best, self._alone)

    def _pairs_among(self, size: Floats) -> Ints:
        """Of the largest projects, without those that exclude or need one another."""
        count = int(np.clip(math.sqrt(self.solves / 2), 10, _MOST_PAIRED))
        largest = np.sort(np.argsort(-size, kind="stable")[:count])
        one, other = largest[np.array(np.triu_indices(len(largest), 1))]
        needs, group = self.projects.needs, self.projects.group
        return np.column_stack([one, other])[~(needs[one, other] | needs[other, one]) & (group[one] != group[other])]

    def _try_complements(self, best: Ints, within: Floats) -> None:
        contest, extra = self.contest, np.nan_to_num(self.interplay(self.contest.benefit))
        order = np.lexsort((-within / np.maximum(self.projects.cost, 1e-300), best))
        order, strongest = order[(contest.built(best) | (within > 0))[order]], np.argsort(-extra, kind="stable")[:10]
        contest.offer(contest.fill(np.append(pair, order), np.zeros_like(best)) for pair in self.pairs[strongest])

    def _vary_budget(self, factor: float) -> None:
        main = self.contest
        if new := factor not in self.others:
            self.others[factor] = Contest(self.ledger, main.funding.scaled(factor), main.tie)
        if (other := self.others[factor]).fill.least is None:
            return
        for source in (main, *self.others.values()):
            _borrow(other, source)
        if (
            sets := _sets_of(other, _FEW + len(self.ledger.known) * (self.proof == ENUMERATION and factor < 1))
        ) is not None:
            try_all(other, sets, lambda *_: None)
        elif new:
            other.offer([other.fill.least, self._by_own_ratio(other)])
            descend(other, other.best, self._alone, 1 + self.default_rounds // 4)
        _borrow(main, other)


def _sets_of(contest: Contest, most: float) -> Packed | None:
    """A schedule's earlier stages need not hold the commitments."""
    projects, funding = contest.projects, contest.funding
    return projects.sets_within(funding.money, int(most), projects.committed & (funding.never == 1))


def _borrow(contest: Contest, source: Contest) -> None:
    """The best of those tried for another budget that fit this one."""
    if source.scores:
        tried = source.ranked()[0]
        contest.offer(tried[contest.funding.affords(contest.projects, tried)][:1])
