"""One pass of the global search: plans from independent runs, which improve with each other's parts.

The best run seldom has the best trunk roads, and its lead is mostly luck in the details. So many plans, the *rivals*,
are improved side by side in *rounds*, with parts of all the others. The rivals grow fewer until one is left.

In an *exchange*, a few good plans from any source do the same. The best of them also gets *variations*: short runs that
begin from it, and so keep its trunk roads. `moves` has the runs and the changes themselves.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from netplan.planner.journal import Journal
from netplan.planner.moves import (
    STEADY,
    AnnealTask,
    Candidate,
    Cooling,
    ReworkTask,
    SearchSpace,
    Seed,
    anneal,
    distinct_first,
    merge,
    rework,
    settled_plan,
)
from netplan.runtime.workers import Pool
from spatial.arrays import Floats

# A pass has no more donors than this, however many runs it has.
_MOST_DONORS = 64
# With fewer movable units than this there are fewer plans to tell apart, and the effort shrinks in proportion.
_UNITS_FOR_FULL_EFFORT = 100
_LEAST_EFFORT = 0.25
# An exchange has this many rounds, with so many rivals in each.
_EXCHANGE_RIVALS = (4, 4)
# The share of the moves that are grafts, while there are several rivals and once there is one.
_GRAFTS_AMONG_RIVALS = 0.97
_GRAFTS_ALONE = 0.75


class Effort(NamedTuple):
    """Where a pass spends its evaluations."""

    runs_per_round: int
    run: Cooling
    """The cooling of an independent run."""
    steps_of_all_runs: int
    """A pass with few runs makes each longer, up to three times, so that together they take this many steps."""
    rivals: tuple[int, ...]
    """How many plans are rivals, in equal parts of the rounds."""
    moves_per_round: int
    least_tasks: int
    """A round has at least so many tasks. The workers have no say in this, so that a seed gives one plan."""
    variations: int
    variation: Cooling
    rounds_per_variation: int
    """A pass that has one rival left varies it once in so many rounds."""
    most_passes: int
    """After so many passes the search ends, even if it still finds better plans."""

    def rivals_in(self, step: int, rounds: int) -> int:
        """The number of rivals in round `step`, counted from 1."""
        return self.rivals[(len(self.rivals) * step - 1) // rounds]

    def cooling_for(self, runs: int) -> Cooling:
        usual = self.run.most_steps
        return self.run._replace(most_steps=min(max(self.steps_of_all_runs // runs, usual), 3 * usual))


_FOR_FEW_UNITS = Effort(
    runs_per_round=4,
    run=Cooling(most_steps=20, first_noise=1.3, last_noise=0.3, learning_rate=0.4),
    steps_of_all_runs=480,
    rivals=(24, 16, 12, 8, 6, 4, 1),
    moves_per_round=96,
    least_tasks=4,
    variations=8,
    variation=Cooling(most_steps=20, first_noise=0.9, last_noise=0.3, learning_rate=0.4),
    rounds_per_variation=2,
    most_passes=8,
)
# Among many units, the parts of one run seldom fit another, so rivals would gain little.
FOR_MANY_UNITS = Effort(
    runs_per_round=1,
    run=STEADY._replace(most_steps=500),
    steps_of_all_runs=0,
    rivals=(1,),
    moves_per_round=64,
    least_tasks=8,
    variations=8,
    variation=Cooling(most_steps=48, first_noise=1.0, last_noise=0.4, learning_rate=0.3),
    rounds_per_variation=4,
    most_passes=4,
)


def for_few_units(movable: int) -> Effort:
    """The effort for a plan with so many units whose quality it can choose."""
    share = min(max(movable / _UNITS_FOR_FULL_EFFORT, _LEAST_EFFORT), 1.0)
    counts = ("runs_per_round", "steps_of_all_runs", "moves_per_round", "variations")
    return _FOR_FEW_UNITS._replace(**{name: round(share * getattr(_FOR_FEW_UNITS, name)) for name in counts})


@dataclass(frozen=True, eq=False)
class Pass:
    """The tasks of one pass. Each takes its seed from `seed`, and is kept in the journal under it."""

    space: SearchSpace
    effort: Effort
    rounds: int
    seed: Seed
    pool: Pool
    journal: Journal
    on_found: Callable[[Candidate, int], None]
    """Takes the best plan after each step, and the evaluations that the step took."""

    @property
    def n_runs(self) -> int:
        return self.effort.runs_per_round * self.rounds

    def start_runs(self) -> Iterator[tuple[int, Candidate]]:
        """Hand the independent runs to the workers. They come back as they finish, each with its number."""
        cooling = self.effort.cooling_for(self.n_runs)
        tasks = [AnnealTask((*self.seed, 0, run), cooling) for run in range(self.n_runs)]
        return self.journal.run(["runs", self.seed], self.pool, anneal, self.space, tasks)

    def recombined(self, plans: list[Candidate], on_round: Callable[[int], None]) -> list[Candidate]:
        """`plans` after all rounds, best first. Those that have dropped out are as they were then."""
        variations: list[Candidate] = []
        for step in range(1, self.rounds + 1):
            n_rivals = min(self.effort.rivals_in(step, self.rounds), len(plans))
            plans = distinct_first(plans, 2 * n_rivals, self.space.budget)
            if n_rivals == 1 and step % self.effort.rounds_per_variation == 0 and step < self.rounds:
                variations = self._variations(plans[0], step)
                plans[0] = max(plans[0], *variations, key=lambda plan: plan.value)
            # The parts of a plan's variations fit it best, so those are about half of the donors.
            copies = max(min(len(plans), _MOST_DONORS) // self.effort.variations, 1)
            plans[:n_rivals] = self._reworked(plans, n_rivals, step, [plan.quality for plan in variations] * copies)
            on_round(step)
        return sorted(plans, key=lambda plan: -plan.value)

    def settled(self, qualities: list[Floats]) -> list[Candidate]:
        """The optima nearest to plans that need not be affordable."""
        plans = self.journal.map(["settled", self.seed], self.pool, settled_plan, self.space, qualities)
        self._tell(plans)
        return plans

    def exchanged(self, plans: list[Candidate]) -> list[Candidate]:
        """`plans` and variations of the best, after they have drawn on one another. The best come first."""
        best = max(plans, key=lambda plan: plan.value)
        plans = plans + self._variations(best, self.rounds + 1)
        for step, n_rivals in enumerate(_EXCHANGE_RIVALS, self.rounds + 2):
            plans.sort(key=lambda plan: -plan.value)
            plans[:n_rivals] = self._reworked(plans, n_rivals, step, [])
        return sorted(plans, key=lambda plan: -plan.value)

    def _reworked(self, plans: list[Candidate], n_rivals: int, step: int, more_donors: list[Floats]) -> list[Candidate]:
        """The first `n_rivals` plans after one round. They take its tasks in turn, and merge what those find."""
        n_tasks = max(n_rivals, self.effort.least_tasks)
        moves = max(self.effort.moves_per_round // n_tasks, 1)
        graft_share = _GRAFTS_AMONG_RIVALS if n_rivals > 1 else _GRAFTS_ALONE
        tasks = []
        for task in range(n_tasks):
            at = task % n_rivals
            donors = [plan.quality for other, plan in enumerate(plans[:_MOST_DONORS]) if other != at] + more_donors
            tasks.append(ReworkTask((*self.seed, step, task), plans[at], donors, moves, graft_share))
        found = self.journal.map(["round", self.seed, step], self.pool, rework, self.space, tasks)
        rivals = [
            self.journal.once(["merged", self.seed, step, at], partial(merge, self.space, rival, found[at::n_rivals]))
            for at, rival in enumerate(plans[:n_rivals])
        ]
        self._tell(rivals)
        return rivals

    def _variations(self, plan: Candidate, step: int) -> list[Candidate]:
        cooling = self.effort.variation
        tasks = [AnnealTask((*self.seed, step, at, 1), cooling, plan.quality) for at in range(self.effort.variations)]
        variations = self.journal.map(["variations", self.seed, step], self.pool, anneal, self.space, tasks)
        self._tell(variations)
        return variations

    def _tell(self, found: list[Candidate]) -> None:
        self.on_found(max(found, key=lambda plan: plan.value), sum(plan.evaluations for plan in found))
