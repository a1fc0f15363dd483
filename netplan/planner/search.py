"""The whole optimisation: a single start, then independent runs, their recombination, and IPOPT."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.local import KKT_TOLERANCE, ascend, first_plan, polish
from netplan.planner.moves import Candidate, Landscape, anneal, merge, noise_levels, rework, shaken_out, vary, warm_up
from netplan.planner.welfare import Evaluator, Outcome, Welfare
from netplan.runtime.workers import Pool
from spatial.arrays import Floats

DEFAULT_ROUNDS = 16

# Fixed, not set by the number of workers, so that a seed gives the same plan on any machine's cores.
_TASKS_PER_ROUND, _VARIATIONS, _ROUNDS_PER_VARIATION = 8, 4, 4
# On more units IPOPT's own algebra outweighs the economy, and a short run of the cheap step gives it a start.
_MANY_UNITS, _WARM_STEPS = 1_000, 80

Report = Callable[[str, int, int, float], None]
"""Takes the stage, the steps done, the steps in it (0 if unknown) and the best objective so far."""


@dataclass(eq=False)
class Search:
    """`best` is affordable at every moment, so that an interruption leaves a plan."""

    welfare: Welfare
    budget: Budget
    baseline: float
    report: Report = lambda *_: None
    best: Candidate = field(init=False)
    converged: bool = False
    single_start: float = np.nan
    runs: list[Candidate] = field(default_factory=list)
    evaluations: int = 0

    def __post_init__(self) -> None:
        self.best = Candidate(-np.inf, self.budget.lower)

    def run(self, rounds: int, seed: int, pool: Pool) -> None:
        evaluate, movable = Evaluator(self.welfare), int(np.sum(self.budget.upper > self.budget.lower))
        if searching := bool(rounds and self.budget.free and movable > 1):
            pool.prepare(warm_up, Landscape(self.welfare, self.budget, 0.0))
        if movable <= _MANY_UNITS or not self.budget.free:
            self._climb(evaluate, first_plan(evaluate, self.budget), False, "Single start")
        else:
            self.report("Single start", 0, 0, self.best.value)
            starts = (
                first_plan(evaluate, self.budget),
                shaken_out(evaluate, self.budget, noise_levels(self.budget, _WARM_STEPS), (0,)),
            )
            start = max((polish(evaluate, self.budget, start) for start in starts), key=lambda outcome: outcome.value)
            self._climb(evaluate, start.quality, True, "Single start")
        self.single_start = self.best.value
        if not searching:
            return
        single, converged = self.best, self.converged
        landscape = Landscape(self.welfare, self.budget, 1e-5 * abs(single.value - self.baseline))

        finished: dict[int, Candidate] = {}
        self.report("Independent runs", 0, rounds, self.best.value)
        for at, candidate in pool.run(anneal, landscape, [(seed, 0, run) for run in range(rounds)]):
            finished[at] = candidate
            self.runs = [finished[run] for run in sorted(finished)]
            self._hold(max(single, *self.runs, key=lambda run: run.value), candidate.evaluations)
            self.report("Independent runs", len(finished), rounds, self.best.value)

        self._recombine(landscape, [single, *self.runs], movable > _MANY_UNITS, rounds, seed, pool)
        self.start_from(self.best.quality, (single, converged))

    def _recombine(
        self, landscape: Landscape, runs: list[Candidate], varied: bool, rounds: int, seed: int, pool: Pool
    ) -> None:
        """Among many units, another run's parts seldom fit the best plan, so that is `varied` to give some that do."""
        donors = strangers = [run.quality for run in runs]
        for step in range(1, rounds + 1):
            if varied and step % _ROUNDS_PER_VARIATION == 0 and step < rounds:
                found = pool.map(
                    vary, landscape, [((seed, step, at, 1), self.best.quality) for at in range(_VARIATIONS)]
                )
                self._hold(max(self.best, *found, key=lambda run: run.value), sum(run.evaluations for run in found))
                donors = strangers + [run.quality for run in found] * max(len(strangers) // _VARIATIONS, 1)
            tasks = [((seed, step, task), self.best, donors) for task in range(_TASKS_PER_ROUND)]
            merged = merge(landscape, self.best, pool.map(rework, landscape, tasks))
            self._hold(merged, merged.evaluations)
            self.report("Recombining", step, rounds, self.best.value)

    def start_from(self, quality: Floats, rival: tuple[Candidate, bool] | None = None) -> bool:
        """Climb from `quality`, which need not be affordable. Returns whether that beat the best so far."""
        previous, converged = rival or (self.best, self.converged)
        evaluate = Evaluator(self.welfare)
        start = polish(evaluate, self.budget, self.budget.affordable(quality)).quality
        self._climb(evaluate, start, True, "Finishing with IPOPT")
        if (self.converged, self.best.value) > (converged, previous.value + 1e-12):
            return True
        self.best, self.converged = previous, converged
        return False

    def _hold(self, candidate: Candidate, evaluations: int) -> None:
        self.best, self.converged = candidate, False
        self.evaluations += evaluations

    def _climb(self, evaluate: Evaluator, start: Floats, nearby: bool, stage: str) -> None:
        def on_step(outcome: Outcome) -> None:
            if outcome.value > self.best.value and self.budget.spent(outcome.quality) <= self.budget.total * (
                1 + 1e-12
            ):
                self._hold(Candidate(outcome.value, outcome.quality), 0)
            self.report(stage, evaluate.count, 0, self.best.value)

        outcome = ascend(evaluate, self.budget, start, nearby, on_step)
        self._hold(Candidate(outcome.value, outcome.quality), evaluate.count)
        self.converged = self.budget.kkt_residual(outcome.quality, outcome.gradient) <= KKT_TOLERANCE
