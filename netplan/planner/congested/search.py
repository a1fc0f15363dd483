"""The optimisation under congestion: a single start, then a few independent runs, and the best of them finished.

The true objective has kinks, so every climb is of a smoothed one, over a `Band` that narrows as the plan takes shape.
Plans are compared by the true objective.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.congested.band import Band
from netplan.planner.congested.bound import Bound, least_cost
from netplan.planner.congested.climbing import Point, climb
from netplan.planner.congested.welfare import CongestedWelfare
from netplan.planner.inheritance import Summit
from netplan.planner.journal import Journal, fingerprint
from netplan.planner.local import KKT_TOLERANCE, VALUE_ROUNDING, even_spread
from netplan.planner.moves import STEADY, AnnealTask, Candidate, SearchSpace, Seed, anneal
from netplan.planner.search import FRUITLESS_PASSES, Report, is_notably_better
from netplan.planner.welfare import Welfare
from netplan.runtime.workers import Pool
from spatial.arrays import Floats
from spatial.interface import ConvergenceError

DEFAULT_ROUNDS = 4
WIDTHS = (0.1, 0.03, 0.01)
"""The widths of the band, in the order in which a climb takes them."""

# A KKT residual at which a plan's shape is settled.
_ROUGH = 1e-2

_OnStep = Callable[[Point], None] | None


@dataclass(eq=False)
class CongestedSearch:
    """A search for the best plan on roads that congest. The fields that it shares with `Search` mean the same."""

    welfare: CongestedWelfare
    free_flow: Welfare
    """The same case with no congestion, whose plans are starts for the independent runs."""
    budget: Budget
    baseline: float
    report: Report = lambda *_: None
    journal: Journal = field(default_factory=Journal)
    best: Candidate = field(init=False)
    converged: bool = False
    single_start: float = np.nan
    runs: list[Candidate] = field(default_factory=list)
    fruitless: int = 0
    evaluations: int = 0
    width: float = WIDTHS[0]
    """The width of the band at which `best` was reached."""
    slope: Floats | None = None
    """The gradient of the smoothed objective at `best`, or None if a run that was not finished has taken its place."""
    bound: Bound | None = None

    def __post_init__(self) -> None:
        self.best = Candidate(-np.inf, self.budget.lower)

    @property
    def passes(self) -> list[float]:
        """Nothing is recombined here, so each independent run is a pass of its own."""
        return [run.value for run in self.runs]

    @property
    def alternatives(self) -> list[Candidate]:
        return self.runs

    def run(self, rounds: int, seed: int, pool: Pool, confirm: bool = False) -> None:
        """The single start, then `rounds` independent runs, of which the best is finished.

        To `confirm` the plan, as many runs again follow if those have led to a notably better one.
        """
        self._finish(even_spread(self.budget), "Single start")
        self.bound = least_cost(self.welfare, self.budget)
        if self.bound:
            self._finish(self.bound.quality, "From the system optimum")
        self.single_start = self.best.value
        if rounds == 0 or self.budget.free == 0 or np.sum(self.budget.movable) < 2:
            return
        try:
            self._gather(rounds, (seed, 0), pool)
            if confirm and self.fruitless < FRUITLESS_PASSES:
                self._gather(rounds, (seed, 1), pool)
        except KeyboardInterrupt:
            leader = max([self.best, *self.runs], key=lambda run: run.value)
            if leader is not self.best:
                self.best = leader
                self.slope = None
                self.converged = False
            raise
        except ConvergenceError as error:
            if not self.converged:
                raise
            raise ConvergenceError(
                f"{error} The single start did converge: try --search 0, or another --seed."
            ) from error

    def learn_from(self, other: "CongestedSearch") -> bool:
        """Climb from the best plan of a search within another budget. Returns whether that beat the best so far."""
        before = self.best.value
        is_better = self.start_from(other.best.quality)
        if is_notably_better(self.best.value, before, self.baseline):
            self.fruitless = 0
        return is_better

    def start_from(self, quality: Floats) -> bool:
        """Climb from `quality`, which need not be affordable. Returns whether that beat the best so far."""
        return self._finish(self.budget.affordable(quality), "Finishing")

    def _gather(self, rounds: int, seed: Seed, pool: Pool) -> None:
        """Make independent runs, take them in as they finish, and climb from the best."""
        space = SearchSpace(self.free_flow, self.budget, self.best.value - self.baseline)
        seeds = [(*seed, run) for run in range(rounds)]
        earlier = self.runs
        before = self.best.value
        finished: dict[int, Candidate] = {}
        self.report("Independent runs", 0, rounds, self.best.value)
        for at, candidate in self.journal.run(["runs", seed], pool, _run, (self.welfare, space), seeds):
            finished[at] = candidate
            self.evaluations += candidate.evaluations
            self.runs = earlier + [finished[run] for run in sorted(finished)]
            self.report("Independent runs", len(finished), rounds, max(run.value for run in (self.best, *self.runs)))
        self.start_from(max(self.runs[len(earlier) :], key=lambda run: run.value).quality)
        self.fruitless = 0 if is_notably_better(self.best.value, before, self.baseline) else rounds

    def _finish(self, start: Floats, stage: str) -> bool:
        """Climb from `start` to an optimum, and keep it if it beats `best`. Returns whether it did.

        A plan that has converged beats one that has not, whatever their objectives.
        """
        name = ["climb", fingerprint(start)]
        known = self.journal.recall(name)
        if known:
            start = known.quality
        band = Band(self.welfare, start)
        is_first_climb = self.best.value == -np.inf

        def on_step(point: Point) -> None:
            self.evaluations += 1
            # Until a climb has finished, an interruption gets its best point so far.
            if is_first_climb and point.value > self.best.value:
                self.best = Candidate(point.value, point.quality)
                self.slope = point.gradient
            self.report(stage, band.count, 0, self.best.value)

        if not known:
            start = _rough_climb(band, self.budget, start, on_step)
        # A narrow band may be too sharp for the precision of the traffic, and then a wider one serves.
        for width in reversed(WIDTHS):
            point = _climbed(band, width, self.budget, start, KKT_TOLERANCE / 2, on_step)
            converged = self.budget.kkt_residual(point.quality, point.gradient) <= KKT_TOLERANCE
            if converged:
                break
            start = point.quality

        found = self.journal.keep(name, Candidate(band.true_value(point.quality), point.quality))
        better = is_first_climb or (converged, found.value) > (self.converged, self.best.value + VALUE_ROUNDING)
        if better:
            self.best = found
            self.slope = point.gradient
            self.converged = converged
            self.width = width
        return better


def rough_summit(band: Band, budget: Budget, start: Floats) -> Summit:
    """A quick climb within `budget`, from a plan that need not be affordable."""
    absent = band.welfare.instrument.absent
    point = _climbed(band, WIDTHS[1], budget, budget.spend(start - absent, absent), _ROUGH, None)
    return Summit(band.true_value(point.quality), point.quality, point.gradient)


def _run(shared: tuple[CongestedWelfare, SearchSpace], seed: Seed) -> Candidate:
    """One independent run: a rough climb from a good plan for free flow.

    Where money buys only capacity, all plans are alike at free flow, and it starts from a random one.
    """
    welfare, space = shared
    budget = space.budget
    if welfare.instrument.gamma:
        start = anneal(space, AnnealTask(seed, STEADY)).quality
    else:
        weights = np.random.default_rng(seed).lognormal(size=len(budget.lower))
        start = budget.spend(weights, budget.lower)
    band = Band(welfare, start)
    quality = _rough_climb(band, budget, start)
    return Candidate(band.true_value(quality), quality, band.count)


def _rough_climb(band: Band, budget: Budget, quality: Floats, on_step: _OnStep = None) -> Floats:
    """Climb each band but the narrowest in turn, until the plan's shape is settled."""
    for width in WIDTHS[:-1]:
        quality = _climbed(band, width, budget, quality, _ROUGH, on_step).quality
    return quality


def _climbed(band: Band, width: float, budget: Budget, start: Floats, aim: float, on_step: _OnStep) -> Point:
    """Climb the band of this `width` to a KKT residual of `aim`, and tell `on_step` of each evaluation."""

    def objective(quality: Floats, residual: float) -> Point:
        point = band.at(width, quality, residual)
        if on_step:
            on_step(point)
        return point

    return climb(objective, budget, band.welfare.instrument.absent, start, aim)
