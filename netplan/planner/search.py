"""The whole optimisation at free flow, in four stages.

1. A *single start* climbs from the inherited network to the nearest optimum.
2. *Independent runs* anneal, each from a seed of its own.
3. Rounds of *recombination* improve the best few plans, the *rivals*, with parts of other plans, the *donors*. The
   rivals grow fewer until one is left. That one also gets *variations*: short, mild runs that begin from it.
4. IPOPT finishes the best plan.

`moves` has the annealing and the recombination themselves, and `local` the climbing.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.journal import Journal, fingerprint
from netplan.planner.local import KKT_TOLERANCE, VALUE_ROUNDING, ascend, even_spread, first_plan, polish
from netplan.planner.moves import (
    STEADY,
    AnnealTask,
    Candidate,
    Cooling,
    ReworkTask,
    SearchSpace,
    anneal,
    annealed_plan,
    distinct_first,
    merge,
    rework,
)
from netplan.planner.welfare import Evaluator, Welfare, WelfareSolution
from netplan.runtime.workers import Pool
from spatial.arrays import Floats

DEFAULT_ROUNDS = 16

# These two are not set by the number of workers, so that a seed gives the same plan on any machine's cores.
_TASKS_PER_ROUND = 8
_VARIATIONS = 4

# The share of the moves that are grafts, while there are several rivals and once there is one.
_GRAFTS_AMONG_RIVALS = 0.85
_GRAFTS_ALONE = 0.6

# On more units than this IPOPT's own algebra outweighs the economy, and the cheap step gives it a warm start.
_MANY_UNITS = 1_000
# A warm start tries the inherited network and this short run, and compares them after so many cheap steps.
_WARM_START_RUN = AnnealTask(seed=(0,), cooling=STEADY._replace(most_steps=80))
_STEPS_TO_COMPARE_STARTS = 25

Report = Callable[[str, int, int, float], None]
"""Takes the stage, the steps done, the steps in it (0 if unknown) and the best objective so far."""


class Effort(NamedTuple):
    """Where the search spends its evaluations."""

    run: Cooling
    """The cooling of an independent run."""
    rivals: tuple[int, ...]
    """How many plans share the tasks of a round, in equal parts of the rounds."""
    donors: int | None
    """How many of the leading plans are donors, or None for all."""
    variation: Cooling
    """The cooling of a variation."""
    rounds_per_variation: int

    def rivals_in(self, step: int, rounds: int) -> int:
        """The number of rivals in round `step`, counted from 1."""
        return self.rivals[(len(self.rivals) * step - 1) // rounds]


_FOR_FEW_UNITS = Effort(
    run=Cooling(most_steps=100, first_noise=1.3, last_noise=0.3, learning_rate=0.4),
    rivals=(8, 8, 8, 4, 4, 4, 1, 1),
    donors=8,
    variation=Cooling(most_steps=28, first_noise=0.65, last_noise=0.3, learning_rate=0.4),
    rounds_per_variation=1,
)
# Among many units, the parts of one run seldom fit another, so rivals would gain little.
_FOR_MANY_UNITS = Effort(
    run=STEADY._replace(most_steps=500),
    rivals=(1,),
    donors=None,
    variation=Cooling(most_steps=48, first_noise=1.0, last_noise=0.4, learning_rate=0.3),
    rounds_per_variation=4,
)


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
    """The independent runs that have finished, in the order of their seeds."""
    evaluations: int = 0

    def __post_init__(self) -> None:
        self.best = Candidate(-np.inf, self.budget.lower)

    def run(self, rounds: int, seed: int, pool: Pool) -> None:
        """The single start, then `rounds` independent runs and as many rounds of recombination."""
        movable = int(np.sum(self.budget.movable))
        many_units = movable > _MANY_UNITS
        warm = many_units and self.budget.free > 0
        if rounds == 0 or self.budget.free == 0 or movable < 2:
            self._single_start(warm)
            return

        effort = _FOR_MANY_UNITS if many_units else _FOR_FEW_UNITS
        # The workers begin the runs while this process does the single start.
        space = self._space(self.welfare.at(even_spread(self.budget)).value)
        tasks = [AnnealTask((seed, 0, run), effort.run) for run in range(rounds)]
        running = self.journal.run("runs", pool, anneal, space, tasks)
        self._single_start(warm)
        single = self.best
        single_converged = self.converged
        try:
            self._gather(running, single, rounds)
            self._recombine(self._space(single.value), [single, *self.runs], effort, rounds, seed, pool)
            self._challenge(self.best.quality, single, single_converged)
        except KeyboardInterrupt:
            # The moves solve the economy roughly, so their best plan may only seem to beat the single start.
            exact = self.best._replace(value=self.welfare.at(self.best.quality).value)
            self._hold(max(single, exact, key=lambda plan: plan.value))
            raise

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

    def _gather(self, running: Iterator[tuple[int, Candidate]], single: Candidate, rounds: int) -> None:
        """Take in the independent runs as they finish."""
        finished: dict[int, Candidate] = {}
        self.report("Independent runs", 0, rounds, self.best.value)
        for at, candidate in running:
            finished[at] = candidate
            self.runs = [finished[run] for run in sorted(finished)]
            self._hold(max(single, *self.runs, key=lambda run: run.value), candidate.evaluations)
            self.report("Independent runs", len(finished), rounds, self.best.value)

    def _recombine(
        self, space: SearchSpace, plans: list[Candidate], effort: Effort, rounds: int, seed: int, pool: Pool
    ) -> None:
        """The best run seldom has the best trunk roads, so several rivals draw on one another before one is left.

        The rivals are the first of `plans`. The donors are chosen anew only when the number of rivals changes, or the
        rivals would soon be all alike. Variations keep a plan's trunk roads, so their parts fit it better than those
        of other plans, and they make up about half of the donors.
        """
        n_rivals = 0
        for step in range(1, rounds + 1):
            due = min(effort.rivals_in(step, rounds), len(plans))
            if due != n_rivals:
                n_rivals = due
                plans = distinct_first(plans, 2 * n_rivals, self.budget)
                usual_donors = [plan.quality for plan in plans[: effort.donors]]
                donors = usual_donors

            if n_rivals == 1 and step % effort.rounds_per_variation == 0 and step < rounds:
                variations = self._vary(space, plans[0], effort.variation, step, seed, pool)
                plans[0] = max(plans[0], *variations, key=lambda plan: plan.value)
                self._hold(plans[0], sum(plan.evaluations for plan in variations))
                copies = max(len(usual_donors) // _VARIATIONS, 1)
                donors = usual_donors + [plan.quality for plan in variations] * copies

            rivals = self._rework(space, plans[:n_rivals], donors, step, seed, pool)
            plans[:n_rivals] = rivals
            self._hold(max(plans, key=lambda plan: plan.value), sum(plan.evaluations for plan in rivals))
            self.report("Recombining", step, rounds, self.best.value)

    def _vary(
        self, space: SearchSpace, plan: Candidate, cooling: Cooling, step: int, seed: int, pool: Pool
    ) -> list[Candidate]:
        """The variations of `plan` in round `step`."""
        tasks = [AnnealTask((seed, step, at, 1), cooling, plan.quality) for at in range(_VARIATIONS)]
        return self.journal.map(["variations", step], pool, anneal, space, tasks)

    def _rework(
        self, space: SearchSpace, rivals: list[Candidate], donors: list[Floats], step: int, seed: int, pool: Pool
    ) -> list[Candidate]:
        """The rivals after round `step`. They take its tasks in turn, and each merges what its own have found."""
        graft_share = _GRAFTS_AMONG_RIVALS if len(rivals) > 1 else _GRAFTS_ALONE
        tasks = []
        for task in range(_TASKS_PER_ROUND):
            at = task % len(rivals)
            # The donor in a rival's own position is its earlier self.
            other_donors = donors[:at] + donors[at + 1 :]
            tasks.append(ReworkTask((seed, step, task), rivals[at], other_donors, graft_share))
        reworked = self.journal.map(["round", step], pool, rework, space, tasks)
        return [
            self.journal.once(["merged", step, at], partial(merge, space, rival, reworked[at :: len(rivals)]))
            for at, rival in enumerate(rivals)
        ]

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

    def _space(self, typical_value: float) -> SearchSpace:
        return SearchSpace(self.welfare, self.budget, typical_value - self.baseline)
