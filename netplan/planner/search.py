"""The whole optimisation: a single start, then independent runs, their recombination, and IPOPT."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.journal import Journal, fingerprint
from netplan.planner.local import KKT_TOLERANCE, ascend, even_spread, first_plan, polish
from netplan.planner.moves import STEADY, Candidate, Cooling, Landscape, anneal, merge, rework, seeded, shaken_out
from netplan.planner.welfare import Evaluator, Outcome, Welfare
from netplan.runtime.workers import Pool
from spatial.arrays import Floats

DEFAULT_ROUNDS = 16

# Fixed, not set by the number of workers, so that a seed gives the same plan on any machine's cores.
_TASKS_PER_ROUND, _VARIATIONS = 8, 4
# The share of the moves that are grafts.
_GRAFTS_AMONG_RIVALS, _GRAFTS_ALONE = 0.85, 0.6
# On more units IPOPT's own algebra outweighs the economy, and the cheap step gives it a start.
_MANY_UNITS, _STEPS_TO_COMPARE_STARTS, _WARMING = 1_000, 25, STEADY._replace(most_steps=80)
# The share of the gain that is too small to pursue.
_RESOLUTION = 1e-5

Report = Callable[[str, int, int, float], None]
"""Takes the stage, the steps done, the steps in it (0 if unknown) and the best objective so far."""


class Effort(NamedTuple):
    """Where the search spends its evaluations."""

    run: Cooling
    rivals: tuple[int, ...]
    """How many plans share the tasks of a round, in equal parts of the rounds."""
    donors: int | None
    variation: Cooling
    rounds_per_variation: int


_AMONG_FEW = Effort(Cooling(100, 1.3, 0.3, 0.4), (8, 8, 8, 4, 4, 4, 1, 1), 8, Cooling(28, 0.65, 0.3, 0.4), 1)
# Among many units, the parts of one run seldom fit another, so rivals would gain little.
_AMONG_MANY = Effort(STEADY._replace(most_steps=500), (1,), None, Cooling(48, 1.0, 0.4, 0.3), 4)


@dataclass(eq=False)
class Search:
    """`best` is affordable at every moment, so that an interruption leaves a plan."""

    welfare: Welfare
    budget: Budget
    baseline: float
    report: Report = lambda *_: None
    journal: Journal = field(default_factory=Journal)
    best: Candidate = field(init=False)
    converged: bool = False
    single_start: float = np.nan
    runs: list[Candidate] = field(default_factory=list)
    evaluations: int = 0

    def __post_init__(self) -> None:
        self.best = Candidate(-np.inf, self.budget.lower)

    def run(self, rounds: int, seed: int, pool: Pool) -> None:
        movable = int(np.sum(self.budget.upper > self.budget.lower))
        effort = _AMONG_MANY if movable > _MANY_UNITS else _AMONG_FEW
        if searching := bool(rounds and self.budget.free and movable > 1):
            landscape = self._landscape(self.welfare.at(even_spread(self.budget)).value)
            starts = [((seed, 0, run), effort.run, None) for run in range(rounds)]
            running = self.journal.run("runs", pool, anneal, landscape, starts)
        self._single_start(warm=movable > _MANY_UNITS and self.budget.free > 0)
        self.single_start = self.best.value
        if not searching:
            return
        single, converged = self.best, self.converged
        try:
            self._gather(running, single, rounds)
            self._recombine(self._landscape(single.value), [single, *self.runs], effort, rounds, seed, pool)
            self.start_from(self.best.quality, (single, converged))
        except KeyboardInterrupt:
            # The moves solve the economy roughly, so their best plan may only seem to beat the single start.
            exact = self.best._replace(value=self.welfare.at(self.best.quality).value)
            self._hold(max(single, exact, key=lambda plan: plan.value), 0)
            raise

    def _gather(self, running: Iterator[tuple[int, Candidate]], single: Candidate, rounds: int) -> None:
        finished: dict[int, Candidate] = {}
        self.report("Independent runs", 0, rounds, self.best.value)
        for at, candidate in running:
            finished[at] = candidate
            self.runs = [finished[run] for run in sorted(finished)]
            self._hold(max(single, *self.runs, key=lambda run: run.value), candidate.evaluations)
            self.report("Independent runs", len(finished), rounds, self.best.value)

    def _recombine(
        self, landscape: Landscape, plans: list[Candidate], effort: Effort, rounds: int, seed: int, pool: Pool
    ) -> None:
        """The best run seldom has the best trunks, so several rivals draw on one another before one is left.

        Donors stay as they were at the start of a heat, or the rivals would soon be all alike. The last plan is also
        varied by mild runs. They keep its trunks, so their parts fit it better than a stranger's.
        """
        rivals = 0
        for step in range(1, rounds + 1):
            if (due := min(effort.rivals[(len(effort.rivals) * step - 1) // rounds], len(plans))) != rivals:
                plans, rivals = seeded(plans, 2 * due, self.budget), due
                donors = strangers = [plan.quality for plan in plans[: effort.donors]]
            if rivals == 1 and step % effort.rounds_per_variation == 0 and step < rounds:
                starts = [((seed, step, at, 1), effort.variation, plans[0].quality) for at in range(_VARIATIONS)]
                found = self.journal.map(["variations", step], pool, anneal, landscape, starts)
                plans[0] = max(plans[0], *found, key=lambda plan: plan.value)
                self._hold(plans[0], sum(plan.evaluations for plan in found))
                donors = strangers + [plan.quality for plan in found] * max(len(strangers) // _VARIATIONS, 1)
            share, turns = _GRAFTS_AMONG_RIVALS if rivals > 1 else _GRAFTS_ALONE, np.arange(_TASKS_PER_ROUND) % rivals
            tasks = [
                ((seed, step, task), plans[at], donors[:at] + donors[at + 1 :], share) for task, at in enumerate(turns)
            ]
            reworked = self.journal.map(["round", step], pool, rework, landscape, tasks)
            for at in range(rivals):
                merged = partial(merge, landscape, plans[at], reworked[at::rivals])
                plans[at] = self.journal.once(["merged", step, at], merged)
            self._hold(max(plans, key=lambda plan: plan.value), sum(plan.evaluations for plan in plans[:rivals]))
            self.report("Recombining", step, rounds, self.best.value)

    def start_from(self, quality: Floats, rival: tuple[Candidate, bool] | None = None) -> bool:
        """Climb from `quality`, which need not be affordable. Returns whether that beat the best so far."""
        previous, converged = rival or (self.best, self.converged)
        evaluate, start = self._watched("Finishing with IPOPT"), self.budget.affordable(quality)
        self._climb(evaluate, fingerprint(quality), lambda: polish(evaluate, self.budget, start).quality, True)
        if (self.converged, self.best.value) > (converged, previous.value + 1e-12):
            return True
        self.best, self.converged = previous, converged
        return False

    def _landscape(self, value: float) -> Landscape:
        return Landscape(self.welfare, self.budget, _RESOLUTION * abs(value - self.baseline))

    def _hold(self, candidate: Candidate, evaluations: int) -> None:
        self.best, self.converged = candidate, False
        self.evaluations += evaluations

    def _single_start(self, warm: bool) -> None:
        evaluate, budget = self._watched("Single start"), self.budget
        plain = partial(first_plan, evaluate, budget)
        if not warm:
            return self._climb(evaluate, "single", plain, False)

        def settled(start: Callable[[], Floats]) -> Candidate:
            outcome = polish(evaluate, budget, start(), _STEPS_TO_COMPARE_STARTS)
            return Candidate(outcome.value, outcome.quality)

        shaken = partial(shaken_out, evaluate, budget, (0,), _WARMING)
        starts = [self.journal.once(["start", at], partial(settled, start)) for at, start in enumerate((plain, shaken))]
        better = max(starts, key=lambda start: start.value).quality
        self._climb(evaluate, "single", lambda: polish(evaluate, budget, better).quality, True)

    def _watched(self, stage: str) -> Evaluator:
        def watch(outcome: Outcome, count: int) -> None:
            if outcome.value > self.best.value and self.budget.allows(outcome.quality):
                self._hold(Candidate(outcome.value, outcome.quality), 0)
            self.report(stage, count, 0, self.best.value)

        return Evaluator(self.welfare, watch=watch)

    def _climb(self, evaluate: Evaluator, name: str, start: Callable[[], Floats], nearby: bool) -> None:
        def climbed() -> Candidate:
            outcome = ascend(evaluate, self.budget, start(), nearby)
            return Candidate(outcome.value, outcome.quality, evaluate.count)

        outcome = evaluate((found := self.journal.once(["climb", name], climbed)).quality)
        self._hold(found._replace(evaluations=0), found.evaluations)
        self.converged = self.budget.kkt_residual(outcome.quality, outcome.gradient) <= KKT_TOLERANCE
