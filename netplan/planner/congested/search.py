"""The optimisation under congestion: a single start, then a few independent runs, and the best of them finished."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.congested.band import Band
from netplan.planner.congested.bound import Bound, least_cost
from netplan.planner.congested.climbing import Point, climb
from netplan.planner.congested.welfare import CongestedWelfare
from netplan.planner.journal import Journal, fingerprint
from netplan.planner.local import KKT_TOLERANCE, even_spread
from netplan.planner.moves import STEADY, Candidate, Landscape, anneal
from netplan.planner.search import Report
from netplan.planner.welfare import Welfare
from netplan.runtime.workers import Pool
from spatial.arrays import Floats
from spatial.interface import ConvergenceError

DEFAULT_ROUNDS = 4
WIDTHS = (0.1, 0.03, 0.01)

# A KKT residual at which a plan's shape is settled.
_ROUGH = 1e-2


@dataclass(eq=False)
class CongestedSearch:
    """As `Search`. It climbs the smoothed objective, and compares plans by the true one."""

    welfare: CongestedWelfare
    free_flow: Welfare
    budget: Budget
    baseline: float
    report: Report = lambda *_: None
    journal: Journal = field(default_factory=Journal)
    best: Candidate = field(init=False)
    converged: bool = False
    single_start: float = np.nan
    runs: list[Candidate] = field(default_factory=list)
    evaluations: int = 0
    width: float = WIDTHS[0]
    slope: Floats | None = None
    """The gradient at `best`, over a band of that width."""
    bound: Bound | None = None

    def __post_init__(self) -> None:
        self.best = Candidate(-np.inf, self.budget.lower)

    def run(self, rounds: int, seed: int, pool: Pool) -> None:
        self._finish(even_spread(self.budget), "Single start")
        self.bound = least_cost(self.welfare, self.budget)
        if self.bound:
            self._finish(self.bound.quality, "From the system optimum")
        self.single_start = self.best.value
        if rounds == 0 or self.budget.free == 0 or np.sum(self.budget.upper > self.budget.lower) < 2:
            return
        try:
            self._gather(rounds, seed, pool)
            self.start_from(max(self.runs, key=lambda run: run.value).quality)
        except KeyboardInterrupt:
            if (leader := max([self.best, *self.runs], key=lambda run: run.value)) is not self.best:
                self.best, self.slope, self.converged = leader, None, False
            raise
        except ConvergenceError as error:
            if not self.converged:
                raise
            raise ConvergenceError(
                f"{error} The single start did converge: try --search 0, or another --seed."
            ) from error

    def _gather(self, rounds: int, seed: int, pool: Pool) -> None:
        landscape = Landscape(self.free_flow, self.budget, 1e-5 * abs(self.best.value - self.baseline))
        finished: dict[int, Candidate] = {}
        self.report("Independent runs", 0, rounds, self.best.value)
        for at, run in self.journal.run(
            "runs", pool, _run, (self.welfare, landscape), [(seed, 0, run) for run in range(rounds)]
        ):
            finished[at], self.evaluations = run, self.evaluations + run.evaluations
            self.runs = [finished[run] for run in sorted(finished)]
            self.report("Independent runs", len(finished), rounds, max(run.value for run in (self.best, *self.runs)))

    def start_from(self, quality: Floats) -> bool:
        """Climb from `quality`, which need not be affordable. Returns whether that beat the best so far."""
        return self._finish(self.budget.affordable(quality), "Finishing")

    def _finish(self, start: Floats, stage: str) -> bool:
        known = self.journal.recall(name := ["climb", fingerprint(start)])
        start = known.quality if known else start
        band, first = Band(self.welfare, start), self.best.value == -np.inf

        def on_step(point: Point) -> None:
            self.evaluations += 1
            if first and point.value > self.best.value:
                self.best, self.slope = Candidate(point.value, point.quality), point.gradient
            self.report(stage, band.count, 0, self.best.value)

        for width in () if known else WIDTHS[:-1]:
            start = _climbed(band, width, self.budget, start, _ROUGH, on_step).quality
        # A narrow band may be too sharp for the precision of the traffic, and then a wider one serves.
        for width in WIDTHS[::-1]:
            point = _climbed(band, width, self.budget, start, KKT_TOLERANCE / 2, on_step)
            if converged := self.budget.kkt_residual(point.quality, point.gradient) <= KKT_TOLERANCE:
                break
            start = point.quality
        value = self.journal.keep(name, Candidate(band.true_value(point.quality), point.quality)).value
        if better := first or (converged, value) > (self.converged, self.best.value + 1e-12):
            self.best, self.slope = Candidate(value, point.quality), point.gradient
            self.converged, self.width = converged, width
        return better


def _run(shared: tuple[CongestedWelfare, Landscape], seed: tuple[int, ...]) -> Candidate:
    """From a good plan for free flow, or from a random one where money buys only capacity."""
    welfare, landscape = shared
    budget = landscape.budget
    if welfare.technology.gamma:
        start = anneal(landscape, (seed, STEADY, None)).quality
    else:
        start = budget.spend(np.random.default_rng(seed).lognormal(size=len(budget.lower)), budget.lower)
    band = Band(welfare, start)
    for width in WIDTHS[:-1]:
        start = _climbed(band, width, budget, start, _ROUGH).quality
    return Candidate(band.true_value(start), start, band.count)


def _climbed(
    band: Band, width: float, budget: Budget, start: Floats, aim: float, on_step: Callable[[Point], None] | None = None
) -> Point:
    def objective(quality: Floats, residual: float) -> Point:
        point = band.at(width, quality, residual)
        if on_step:
            on_step(point)
        return point

    return climb(objective, budget, band.welfare.technology.absent, start, aim)
