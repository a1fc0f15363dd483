"""The whole optimisation at free flow.

1. A *single start* climbs from the inherited network to the nearest optimum.
2. A *pass* makes independent runs and recombines them, as `population` describes.
3. Further passes start afresh, and after each the best plans of all passes exchange parts. The search ends when two
   passes in a row have been *fruitless*: neither they nor their parts gave a notably better plan. That is its evidence.
4. IPOPT finishes the best plan.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.journal import Journal, fingerprint
from netplan.planner.local import KKT_TOLERANCE, VALUE_ROUNDING, ascend, even_spread, first_plan, polish
from netplan.planner.moves import STEADY, AnnealTask, Candidate, SearchSpace, annealed_plan
from netplan.planner.population import FOR_MANY_UNITS, Pass, for_few_units
from netplan.planner.welfare import Evaluator, Welfare, WelfareSolution
from netplan.runtime.workers import Pool
from spatial.arrays import Floats

DEFAULT_ROUNDS = 7

NOTABLE = 1e-3
"""A plan is notably better than another if it adds more than this share of that one's gain over quality 1."""
FRUITLESS_PASSES = 2
"""So many fruitless passes in a row confirm a plan."""

# On more units than this IPOPT's own algebra outweighs the economy, and the cheap step gives it a warm start.
_MANY_UNITS = 1_000
# A warm start tries the inherited network and this short run, and compares them after so many cheap steps.
_WARM_START_RUN = AnnealTask(seed=(0,), cooling=STEADY._replace(most_steps=80))
_STEPS_TO_COMPARE_STARTS = 25
# To an exchange, a pass or another search brings so many of its best plans, and earlier exchanges twice as many.
_PLANS_EXCHANGED = 3

Report = Callable[[str, int, int, float], None]
"""Takes the stage, the steps done, the steps in it (0 if unknown) and the best objective so far."""


def is_notably_better(value: float, other: float, baseline: float) -> bool:
    """Whether the objective `value` is notably above the `other`. `baseline` is the objective at quality 1."""
    return value > other + max(NOTABLE * abs(other - baseline), VALUE_ROUNDING)


@dataclass(eq=False)
class Search:
    """A search for the best plan within one budget, and what it has found so far."""

    welfare: Welfare
    budget: Budget
    baseline: float
    """The objective at quality 1."""
    report: Report = lambda *_: None
    journal: Journal = field(default_factory=Journal)
    best: Candidate = field(init=False)
    """It is affordable at every moment, so that an interruption leaves a plan."""
    converged: bool = False
    """Whether `best` meets the first-order conditions."""
    single_start: float = np.nan
    """The objective that the single start reached."""
    runs: list[Candidate] = field(default_factory=list)
    """The independent runs that have finished, in the order of their passes and seeds."""
    passes: list[float] = field(default_factory=list)
    """The objective that each pass reached by itself."""
    alternatives: list[Candidate] = field(default_factory=list)
    """The plans that the passes have left, good and poor."""
    fruitless: int = 0
    """How many of the latest passes were fruitless."""
    evaluations: int = 0
    leaders: list[Candidate] = field(default_factory=list)
    """The best few plans so far."""
    _first_pass: Pass | None = None
    _most_passes: int = 1
    _lessons: int = 0
    """How often this search has learnt from another."""

    def __post_init__(self) -> None:
        self.best = Candidate(-np.inf, self.budget.lower)

    def run(self, rounds: int, seed: int, pool: Pool, confirm: bool = False) -> None:
        """The single start and a pass of so many `rounds`. To `confirm` the plan, more follow while they gain."""
        movable = int(np.sum(self.budget.movable))
        many_units = movable > _MANY_UNITS
        warm = many_units and self.budget.free > 0
        if rounds == 0 or self.budget.free == 0 or movable < 2:
            self._single_start(warm)
            return
        effort = FOR_MANY_UNITS if many_units else for_few_units(movable)
        typical_gain = self.welfare.at(even_spread(self.budget)).value - self.baseline
        space = SearchSpace(self.welfare, self.budget, typical_gain)
        first = Pass(space, effort, rounds, (seed, 0), pool, self.journal, self._offer)
        self._first_pass = first
        self._most_passes = effort.most_passes if confirm else 1
        # The workers begin the runs while this process does the single start.
        running = first.start_runs()
        self._single_start(warm)
        with self._improving(least_gain=-np.inf):
            self.leaders = self._finish_pass(first, running, [self.best])
            if confirm:
                self._pass_until_confirmed(first)
            else:
                self._exchange(first, [])

    def learn_from(self, other: "Search") -> bool:
        """Draw on the plans of a search within another budget. Returns whether that beat the best so far."""
        first = self._first_pass
        if first is None:
            return self.start_from(other.best.quality)
        held = self.best
        self._lessons += 1
        work = replace(first, seed=(first.seed[0], first.effort.most_passes + self._lessons))
        with self._improving(least_gain=first.space.resolution):
            theirs = [other.best, *other.leaders[1:_PLANS_EXCHANGED]]
            self._exchange(work, work.settled([plan.quality for plan in theirs]))
            if is_notably_better(self.best.value, held.value, self.baseline):
                self.fruitless = 0
                self._pass_until_confirmed(first)
        return self.best is not held

    def start_from(self, quality: Floats) -> bool:
        """Climb from `quality`, which need not be affordable. Returns whether that beat the best so far."""
        return self._challenge(quality, self.best, self.converged)

    def _single_start(self, warm: bool) -> None:
        evaluate = self._watched("Single start")
        if warm:
            start = self._warm_start(evaluate)
            self._climb(evaluate, "single", lambda: polish(evaluate, self.budget, start).quality, nearby=True)
        else:
            self._climb(evaluate, "single", lambda: first_plan(evaluate, self.budget), nearby=False)
        self.single_start = self.best.value

    def _warm_start(self, evaluate: Evaluator) -> Floats:
        """The better of the inherited network and a short run, each after a few cheap steps."""

        def after_cheap_steps(start: Callable[[], Floats]) -> Candidate:
            outcome = polish(evaluate, self.budget, start(), _STEPS_TO_COMPARE_STARTS)
            return Candidate(outcome.value, outcome.quality)

        starts = (
            partial(first_plan, evaluate, self.budget),
            partial(annealed_plan, evaluate, self.budget, _WARM_START_RUN),
        )
        plans = [self.journal.once(["start", at], partial(after_cheap_steps, start)) for at, start in enumerate(starts)]
        return max(plans, key=lambda plan: plan.value).quality

    def _finish_pass(
        self, work: Pass, running: Iterator[tuple[int, Candidate]], given: list[Candidate]
    ) -> list[Candidate]:
        """Take in a pass's runs as they finish, and recombine them with the `given` plans. Returns its best few."""
        suffix = f", pass {len(self.passes) + 1}" if self.passes else ""
        earlier_runs = self.runs
        finished: dict[int, Candidate] = {}
        self.report(f"Independent runs{suffix}", 0, work.n_runs, self.best.value)
        for at, candidate in running:
            finished[at] = candidate
            self.runs = earlier_runs + [finished[run] for run in sorted(finished)]
            self._offer(candidate, candidate.evaluations)
            self.report(f"Independent runs{suffix}", len(finished), work.n_runs, self.best.value)

        def on_round(step: int) -> None:
            self.report(f"Recombining{suffix}", step, work.rounds, self.best.value)

        plans = work.recombined(given + self.runs[len(earlier_runs) :], on_round)
        self.passes.append(plans[0].value)
        self.alternatives += plans
        return plans[:_PLANS_EXCHANGED]

    def _pass_until_confirmed(self, first: Pass) -> None:
        while self.fruitless < FRUITLESS_PASSES and len(self.passes) < self._most_passes:
            before = self.best.value
            further = replace(first, seed=(first.seed[0], len(self.passes)))
            self._exchange(further, self._finish_pass(further, further.start_runs(), []))
            self.fruitless = 0 if is_notably_better(self.best.value, before, self.baseline) else self.fruitless + 1

    def _exchange(self, work: Pass, newcomers: list[Candidate]) -> None:
        """Let the best plans so far exchange parts with the `newcomers`."""
        self.report("Exchanging parts", 0, 0, self.best.value)
        self.leaders = work.exchanged(self.leaders + newcomers)[: 2 * _PLANS_EXCHANGED]
        self.alternatives += self.leaders
        self._hold(self.leaders[0])

    @contextmanager
    def _improving(self, least_gain: float) -> Iterator[None]:
        """A block in which the moves seek a better plan than the best. IPOPT finishes it if it gains enough."""
        held = self.best
        held_converged = self.converged
        try:
            yield
            if self.best.value > held.value + least_gain:
                self._challenge(self.best.quality, held, held_converged)
            else:
                self.best = held
                self.converged = held_converged
        except KeyboardInterrupt:
            # The moves solve the economy roughly, so their best plan may only seem to beat the one that was held.
            exact = self.best._replace(value=self.welfare.at(self.best.quality).value)
            self._hold(max(held, exact, key=lambda plan: plan.value))
            raise

    def _challenge(self, quality: Floats, holder: Candidate, holder_converged: bool) -> bool:
        """Climb from `quality`, and keep the result or else `holder`. Returns whether the result won.

        A plan that has converged beats one that has not, whatever their objectives.
        """
        evaluate = self._watched("Finishing with IPOPT")
        start = self.budget.affordable(quality)
        self._climb(evaluate, fingerprint(quality), lambda: polish(evaluate, self.budget, start).quality, nearby=True)
        if (self.converged, self.best.value) > (holder_converged, holder.value + VALUE_ROUNDING):
            return True
        self.best = holder
        self.converged = holder_converged
        return False

    def _climb(self, evaluate: Evaluator, name: str, start: Callable[[], Floats], nearby: bool) -> None:
        """Make `best` the optimum above `start()`. If the journal has it under `name`, `start` is never called."""

        def climbed() -> Candidate:
            outcome = ascend(evaluate, self.budget, start(), nearby)
            return Candidate(outcome.value, outcome.quality, evaluate.count)

        found = self.journal.once(["climb", name], climbed)
        outcome = evaluate(found.quality)
        self._hold(found._replace(evaluations=0), found.evaluations)
        self.converged = self.budget.kkt_residual(outcome.quality, outcome.gradient) <= KKT_TOLERANCE

    def _watched(self, stage: str) -> Evaluator:
        """An evaluator that reports each step, and holds any affordable plan that beats `best`."""

        def watch(outcome: WelfareSolution, count: int) -> None:
            if outcome.value > self.best.value and self.budget.allows(outcome.quality):
                self._hold(Candidate(outcome.value, outcome.quality))
            self.report(stage, count, 0, self.best.value)

        return Evaluator(self.welfare, watch=watch)

    def _hold(self, candidate: Candidate, evaluations: int = 0) -> None:
        """Make `candidate` the best plan, as yet untested, and count the evaluations that led to it."""
        self.best = candidate
        self.converged = False
        self.evaluations += evaluations

    def _offer(self, candidate: Candidate, evaluations: int) -> None:
        """Hold `candidate` if it beats the best plan."""
        self._hold(max(self.best, candidate, key=lambda plan: plan.value), evaluations)
