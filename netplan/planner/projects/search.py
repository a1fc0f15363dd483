"""The whole choice among projects, in four stages.

1. *Ranking* is today's practice: appraise each project once, and take them by gain for the money while they fit.
2. A local search (`descent`) starts from the ranking's choice, and from further starts.
3. Where one is in reach, a proof solves every set (`enumeration`) or rules the others out (`elimination`).
4. The result is explained: what each project and each pair is worth, and what other budgets would buy.

Work is counted in *solves* of one set, and not in time, so that the result is the same on every machine.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from netplan.planner.projects.cost_bound import CostBound
from netplan.planner.projects.descent import by_ratio, descend, divisible, shaken, thinned, values_of, worth_within
from netplan.planner.projects.elimination import Elimination
from netplan.planner.projects.enumeration import try_all
from netplan.planner.projects.rules import Packed
from netplan.planner.projects.scored_programmes import ScoredProgrammes
from spatial.arrays import Bools, Floats, Ints

BUDGET_FACTORS = (0.5, 0.75, 1.25, 1.5)
"""The other budgets that are tried, as multiples of the case's own."""

# The two kinds of proof.
ENUMERATION = "enumeration"
BOUND = "bound"

# The default effort, in `SetSolver.seconds`.
_EFFORT = 180.0
# So few sets are all solved at once, with no search.
_FEW = 256
# The most sets that can be listed, and the most that can be put in order for a schedule, which compares every two.
_MOST_LISTED = 2**21
_MOST_ORDERED = 2**16

# A start of the search is taken to cost so many solves for each project and period.
_SOLVES_PER_PROJECT = 15
_MOST_ROUNDS = 8
# One further start in so many thins out a set that is too dear. The first thins out all projects, and later ones a
# random set that costs about this multiple of the budget, but holds no more than this share of the projects.
_ROUNDS_PER_THINNING = 5
_OVERSPENDING = 3
_MOST_DRAWN = 0.7

# The least and the most projects whose pairs are measured, and how many of the best pairs are then tried as a choice.
_LEAST_PAIRED = 10
_MOST_PAIRED = 40
_PAIRS_TRIED = 10


@dataclass(eq=False)
class ProjectSearch:
    """A search for the best programme. It may be cut short at any point, and `scored` then holds the best so far."""

    scored: ScoredProgrammes
    cost_bound: CostBound | None = None
    """Given where sets can be ruled out without solving them."""
    prove: bool = False
    """Whether to go on with a proof beyond the default effort."""
    report: Callable[[str, int, int], None] = lambda *_: None
    """Takes the stage, the steps done, and the steps in it (0 if unknown)."""
    by_ranking: Ints | None = None
    """The programme that ranking by each project's own ratio chooses."""
    runs: list[float] = field(default_factory=list)
    """The score that each start of the search led to."""
    proof: str | None = None
    """`ENUMERATION` or `BOUND`, once the best programme is proven."""
    pairs: Ints = field(default_factory=lambda: np.empty((0, 2), np.int64))
    """(pairs, 2): the projects whose interplay was measured."""
    others: dict[float, ScoredProgrammes] = field(default_factory=dict)
    """What was tried for each of `BUDGET_FACTORS`."""
    elimination: Elimination | None = None

    def __post_init__(self) -> None:
        self.projects = self.scored.projects
        self.solved = self.scored.solved
        self.solves = max(_EFFORT / self.solved.solver.seconds, _FEW)
        """The default effort, as a number of solves."""
        self.packages = self.projects.needs | self.projects.committed
        """(projects, projects): the set of each project with the commitments and all that it needs."""

    @property
    def default_rounds(self) -> int:
        """How many further starts the default effort pays for."""
        solves_per_round = _SOLVES_PER_PROJECT * len(self.projects) * self.scored.funding.never
        return int(min(self.solves / solves_per_round, _MOST_ROUNDS))

    @cached_property
    def allowed(self) -> Packed | None:
        """All sets that can be built, or None if they are too many for any proof."""
        return _sets_of(self.scored, _MOST_LISTED if self.scored.funding.never == 1 else _MOST_ORDERED)

    @property
    def sets(self) -> Packed | None:
        """The sets that a proof will work through, or None if no proof is to be tried."""
        if self.allowed is None:
            return None
        in_reach = self.prove or self.cost_bound or len(self.allowed) <= self.solves
        return self.allowed if in_reach else None

    @property
    def bound(self) -> float | None:
        """The score that no programme can exceed, if one is known."""
        if self.proof:
            return self.scored.top
        bound = self.elimination.bound if self.elimination else math.inf
        return bound if bound < math.inf else None

    def run(self, rounds: int, seed: int) -> None:
        """All four stages, with `rounds` further starts of the search."""
        self._rank()
        if self.sets is None or len(self.sets) > _FEW:
            if self.cost_bound:
                self.elimination = Elimination(self.scored, self.cost_bound)
                self.elimination.sketch()
            self._search(rounds, seed)
            # A proof may be cut short, so the search's result is explained first.
            self._explain()
        self._prove()
        self._explain()

    def alone(self, benefit: Callable[[Bools], Floats]) -> Floats:
        """What each project adds to the commitments and to those that it needs."""
        itself = np.eye(len(self.projects), dtype=bool)
        return benefit(self.packages) - benefit(self.packages & ~itself)

    def interplay(self, benefit: Callable[[Bools], Floats]) -> Floats:
        """What each of `pairs` adds together, less what its two add apart."""
        one, other = np.eye(len(self.projects), dtype=bool)[self.pairs.T]
        rest = self.packages[self.pairs].any(1) & ~one & ~other
        return benefit(rest | one | other) - benefit(rest | one) - benefit(rest | other) + benefit(rest)

    @cached_property
    def _worth_alone(self) -> Floats:
        return np.nan_to_num(self.alone(self.scored.benefit))

    def _rank(self) -> None:
        """Score the commitments, each project by itself, and the choice that ranking them gives."""
        self.report("Appraising each project", 0, 0)
        fill = self.scored.fill
        at_once = np.zeros(len(self.projects), np.int64)
        singles = [fill(np.array([project]), at_once) for project in range(len(self.projects))]
        self.scored.offer([fill.commitments_only, *singles])
        by_ranking = self._by_own_ratio(self.scored)
        self.scored.offer([by_ranking])
        # Set last, so that an interruption leaves no ranking without a score.
        self.by_ranking = by_ranking

    def _by_own_ratio(self, scored: ScoredProgrammes) -> Ints | None:
        """The programme of today's practice, which appraises each project together with all that it needs."""
        committed = self.projects.committed
        gain = np.where(committed, self._worth_alone, scored.benefit(self.packages) - scored.benefit(committed))
        if not scored.funding.charge.any():
            # Without a schedule a benefit is a logarithm, and people rank by per cent.
            gain = np.expm1(gain)
        cost = np.where(committed, self.projects.cost, (self.packages & ~committed) @ self.projects.cost)
        return by_ratio(scored, values_of(scored, np.nan_to_num(gain), cost), cost)

    def _search(self, rounds: int, seed: int) -> None:
        for at in range(rounds + 1):
            self.report("Searching", at, rounds + 1)
            start = self._start(at, np.random.default_rng((seed, at)))
            self.runs.append(descend(self.scored, start, self._worth_alone))
        if self.elimination:
            self.elimination.sketch()

    def _start(self, at: int, rng: np.random.Generator) -> Ints | None:
        """The programme from which round `at` of the search descends."""
        if at == 0:
            return self.by_ranking
        if at % _ROUNDS_PER_THINNING != 1:
            return shaken(self.scored, rng)
        cost = self.projects.cost
        share = 1.0 if at == 1 else min(_OVERSPENDING * self.scored.funding.money / (cost.sum() or 1.0), _MOST_DRAWN)
        drawn = rng.random(len(cost)) < share
        return thinned(self.scored, drawn | self.projects.committed)

    def _prove(self) -> None:
        sets = self.sets
        if self.elimination:
            if sets is not None:
                solves = math.inf if self.prove else self.solves
                self.elimination.run(sets, solves, partial(self.report, "Ruling out the other sets"))
            if self.elimination.bound <= self.scored.top + self.scored.tie:
                self.proof = BOUND
        elif sets is not None:
            try_all(self.scored, sets, partial(self.report, "Solving every set"))
            self.proof = None if self.solved.failures else ENUMERATION

    def _explain(self) -> None:
        """Solve the sets that explain the best programme. If one of them beats it, search on and explain that one."""
        scored = self.scored
        explained = b""
        best = scored.best
        while best.tobytes() != explained:
            self.report("Explaining the choice", 0, 0)
            explained = best.tobytes()
            within = worth_within(scored, scored.built(best))
            if not len(self.pairs):
                self.pairs = self._pairs_among(np.maximum(np.abs(within), np.abs(self._worth_alone)))
                self._try_complements(best, within)
            for factor in BUDGET_FACTORS:
                self._vary_budget(factor)
            if not np.array_equal(best, scored.best):
                descend(scored, scored.best, self._worth_alone)
            best = scored.best

    def _pairs_among(self, size: Floats) -> Ints:
        """All pairs of the projects that are largest by `size`, except those that exclude or need one another."""
        count = int(np.clip(math.sqrt(self.solves / 2), _LEAST_PAIRED, _MOST_PAIRED))
        largest = np.sort(np.argsort(-size, kind="stable")[:count])
        one, other = largest[np.array(np.triu_indices(len(largest), 1))]
        needs, group = self.projects.needs, self.projects.group
        related = needs[one, other] | needs[other, one] | (group[one] == group[other])
        return np.column_stack([one, other])[~related]

    def _try_complements(self, best: Ints, within: Floats) -> None:
        """Give each of the pairs that work best together the first claim on the money, and fill up as in `best`."""
        scored = self.scored
        interplay = np.nan_to_num(self.interplay(scored.benefit))
        strongest = self.pairs[np.argsort(-interplay, kind="stable")[:_PAIRS_TRIED]]
        is_wanted = scored.built(best) | (within > 0)
        order = np.lexsort((-within / divisible(self.projects.cost), best))
        order = order[is_wanted[order]]
        at_once = np.zeros_like(best)
        scored.offer(scored.fill(np.append(pair, order), at_once) for pair in strongest)

    def _vary_budget(self, factor: float) -> None:
        """Find a good programme for `factor` times the money, by enumeration if that is cheap, or by a short search."""
        main = self.scored
        is_new = factor not in self.others
        if is_new:
            self.others[factor] = ScoredProgrammes(self.solved, main.funding.scaled(factor), main.tie)
        other = self.others[factor]
        if other.fill.commitments_only is None:
            return
        for source in (main, *self.others.values()):
            _borrow(other, source)

        most_sets = _FEW
        if self.proof == ENUMERATION and factor < 1:
            # Every set that a smaller budget allows has been solved already.
            most_sets += len(self.solved.known)
        sets = _sets_of(other, most_sets)
        if sets is not None:
            try_all(other, sets, lambda *_: None)
        elif is_new:
            other.offer([other.fill.commitments_only, self._by_own_ratio(other)])
            descend(other, other.best, self._worth_alone, most_sweeps=1 + self.default_rounds // 4)
        _borrow(main, other)


def _sets_of(scored: ScoredProgrammes, most: int) -> Packed | None:
    """All sets that can stand at some time under this funding, or None if there are over `most`."""
    projects, funding = scored.projects, scored.funding
    # A schedule's earlier stages need not hold the commitments.
    always_built = projects.committed if funding.never == 1 else np.zeros(len(projects), bool)
    return projects.sets_within(funding.money, most, always_built)


def _borrow(scored: ScoredProgrammes, source: ScoredProgrammes) -> None:
    """Offer `scored` the best programme that it can afford among those of `source`, which has another budget."""
    if source.scores:
        tried, _ = source.ranked()
        affordable = tried[scored.funding.affords(scored.projects, tried)]
        scored.offer(affordable[:1])
