"""The two moves of the global search. Each is a task that a worker can run from its seed alone.

Traffic takes the roads that are good, and roads are made good where there is traffic, so a local method keeps
whichever corridors it starts with. Both moves are ways of letting traffic try other corridors.

`anneal` routes traffic over qualities with fading random noise. `rework` changes one neighbourhood of a plan: it
*grafts* that part of another plan, the *donor*, or it *levels* the qualities there. `neighbourhoods` draws those parts.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.local import desired_stock, even_spread, reallocate
from netplan.planner.neighbourhoods import Neighbourhoods
from netplan.planner.welfare import Evaluator, Welfare, WelfareSolution
from spatial.arrays import Floats

SEARCH_TOLERANCE = 1e-5
"""The search only compares plans, so the equilibrium need not be exact."""

# The share of the gain that is too small to pursue.
_RESOLUTION = 1e-5

# Few units have few corridors to choose among, and need few steps of annealing.
_STEPS_PER_UNIT = 5
_LEAST_STEPS = 20
# The noise is there to move routes, so the economy is solved only once in so many steps, and without it.
_STEPS_PER_ECONOMY = 16

# The least and the most share of the movable units that a disc holds.
_GRAFT_SIZES = (0.04, 0.6)
_LEVEL_SIZES = (0.02, 0.3)
# The share of the grafts that take a disc. The others take a patch.
_DISC_SHARE = 0.4
# Levelled stocks get this much noise, in logarithms, so that routes do not tie.
_LEVEL_NOISE = 0.3
# A move that changes no quality by more than this share is not worth an evaluation.
_LEAST_CHANGE = 0.01

_MOST_SETTLING_STEPS = 30
# Routes and people respond to a step of settling, so all steps to come may gain so many times what the next one would
# at fixed traffic. With this, a move that fails mostly takes one evaluation, and one in fifty of the gains is missed.
_GAINS_TO_COME = 2.5

Seed = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """What all tasks of a search share: the objective, and the plans that are allowed."""

    welfare: Welfare
    budget: Budget
    typical_gain: float
    """What a fair plan adds to the objective."""

    @property
    def resolution(self) -> float:
        """A change in the objective too small to pursue."""
        return _RESOLUTION * abs(self.typical_gain)

    @cached_property
    def neighbourhoods(self) -> Neighbourhoods:
        return Neighbourhoods(self.welfare.graph, self.welfare.instrument, self.budget)


class Candidate(NamedTuple):
    """A plan that the search has found, with its objective and the evaluations that it took."""

    value: float
    quality: Floats
    evaluations: int = 0


class Cooling(NamedTuple):
    """How the noise of annealing fades. A noise is the standard deviation of the logarithm of each stock."""

    most_steps: int
    first_noise: float
    last_noise: float
    learning_rate: float
    """The weight of the latest traffic in the running average."""

    def noises(self, budget: Budget) -> Floats:
        """The noise at each step."""
        steps = int(np.clip(_STEPS_PER_UNIT * np.sum(budget.movable), _LEAST_STEPS, self.most_steps))
        return np.geomspace(self.first_noise, self.last_noise, steps)


STEADY = Cooling(most_steps=250, first_noise=1.5, last_noise=0.4, learning_rate=0.3)
"""A slow cooling, for a run that must be good without help from others."""


class AnnealTask(NamedTuple):
    """One run of annealing."""

    seed: Seed
    cooling: Cooling
    start: Floats | None = None
    """The plan to begin from. By default the roads are all alike."""


class ReworkTask(NamedTuple):
    """A few changes to the neighbourhoods of one plan."""

    seed: Seed
    plan: Candidate
    donors: list[Floats]
    moves: int
    graft_share: float
    """The share of the moves that are grafts."""


def anneal(space: SearchSpace, task: AnnealTask) -> Candidate:
    """Anneal, and settle at the optimum that is then nearest."""
    evaluate = Evaluator(space.welfare, SEARCH_TOLERANCE)
    outcome = settle(evaluate, space, annealed_plan(evaluate, space.budget, task))
    return Candidate(outcome.value, outcome.quality, evaluate.count)


def settled_plan(space: SearchSpace, quality: Floats) -> Candidate:
    """The optimum nearest to a plan, which need not be affordable."""
    evaluate = Evaluator(space.welfare, SEARCH_TOLERANCE)
    outcome = settle(evaluate, space, quality)
    return Candidate(outcome.value, outcome.quality, evaluate.count)


def annealed_plan(evaluate: Evaluator, budget: Budget, task: AnnealTask) -> Floats:
    """Route over qualities with fading noise, and invest in the running average of the traffic."""
    rng = np.random.default_rng(task.seed)
    technology = evaluate.welfare.instrument
    absent = technology.absent
    improvable = budget.upper > 1
    if task.start is None:
        # Candidate links begin as built, so that they get traffic.
        quality = np.maximum(even_spread(budget), np.minimum(2 * absent, budget.upper))
        average = None
    else:
        quality = task.start
        average = evaluate(quality).traffic

    for step, noise in enumerate(task.cooling.noises(budget)):
        if step % _STEPS_PER_ECONOMY == 0:
            weights = evaluate(quality).by_path_cost()
        factor = np.exp(noise * rng.standard_normal(len(absent)) * improvable)
        latest = evaluate.traffic(absent + (quality - absent) * factor, weights)
        average = latest if average is None else average + task.cooling.learning_rate * (latest - average)
        quality = budget.spend(desired_stock(average, budget.unit_cost, technology.gamma), absent)
    return quality


def rework(space: SearchSpace, task: ReworkTask) -> Candidate:
    """Graft or level a few neighbourhoods of a plan in turn. Each change is settled, and kept if it gains."""
    rng = np.random.default_rng(task.seed)
    evaluate = Evaluator(space.welfare, SEARCH_TOLERANCE)
    best = task.plan
    for _ in range(task.moves):
        if task.donors and rng.random() < task.graft_share:
            quality = _grafted(space, best.quality, task.donors[rng.integers(len(task.donors))], rng)
        else:
            quality = _levelled(space, best.quality, rng)
        if np.abs(quality / best.quality - 1).max() > _LEAST_CHANGE:
            outcome = settle(evaluate, space, quality, best.value)
            if outcome.value > best.value + space.resolution:
                best = Candidate(outcome.value, outcome.quality)
    return best._replace(evaluations=evaluate.count)


def merge(space: SearchSpace, before: Candidate, reworked: list[Candidate]) -> Candidate:
    """The best of `reworked`, with the changes that the others made to `before` added wherever they still help."""
    evaluate = Evaluator(space.welfare, SEARCH_TOLERANCE)
    best, *others = sorted(reworked, key=lambda candidate: -candidate.value)
    for other in others:
        if other.value > before.value:
            both = np.clip(best.quality * other.quality / before.quality, space.budget.lower, space.budget.upper)
            outcome = settle(evaluate, space, both, best.value)
            if outcome.value > best.value:
                best = Candidate(outcome.value, outcome.quality)
    return best._replace(evaluations=evaluate.count + sum(candidate.evaluations for candidate in reworked))


def distinct_first(plans: list[Candidate], count: int, budget: Budget) -> list[Candidate]:
    """The plans, best first, except that among the best `count`, one that resembles a better one comes later.

    The distance between two plans is the money that they place differently.
    """
    plans = sorted(plans, key=lambda plan: -plan.value)
    qualities = np.array([plan.quality for plan in plans[:count]])
    distance_to_better = [
        (np.abs(qualities[:at] - quality) @ budget.unit_cost).min(initial=np.inf)
        for at, quality in enumerate(qualities)
    ]
    order = np.argsort(np.negative(distance_to_better), kind="stable")
    return [plans[at] for at in order] + plans[count:]


def settle(evaluate: Evaluator, space: SearchSpace, quality: Floats, to_beat: float = -np.inf) -> WelfareSolution:
    """Reallocate until little is gained, or `to_beat` is out of reach. `quality` need not be affordable."""
    absent = space.welfare.instrument.absent
    outcome = evaluate(space.budget.spend(quality - absent, absent))
    for _ in range(_MOST_SETTLING_STEPS):
        step = reallocate(outcome, space.budget)
        promised = _gain_at_fixed_traffic(outcome, step)
        if promised <= space.resolution or outcome.value + _GAINS_TO_COME * promised < to_beat:
            break
        trial = evaluate(step)
        if trial.value <= outcome.value:
            break
        outcome = trial
    return outcome


def _gain_at_fixed_traffic(outcome: WelfareSolution, quality: Floats) -> float:
    """What a move from `outcome` to `quality` would add to the objective, if no route or flow responded."""
    before = outcome.outcome.links.cost
    after = outcome.welfare.instrument.link_costs(quality)
    built = np.isfinite(before) & np.isfinite(after)
    return float(outcome.by_link_cost[built] @ (after[built] - before[built]))


def _grafted(space: SearchSpace, quality: Floats, donor: Floats, rng: np.random.Generator) -> Floats:
    """`quality`, with the donor's in one neighbourhood. That is drawn where their money differs most."""
    difference = np.abs(quality - donor) * space.budget.unit_cost
    if not difference.any():
        return quality
    neighbourhoods = space.neighbourhoods
    centre = int(rng.choice(len(difference), p=difference / difference.sum()))
    if rng.random() < _DISC_SHARE:
        area = neighbourhoods.disc(neighbourhoods.node_in(centre, rng), _GRAFT_SIZES, rng)
    else:
        area = neighbourhoods.patch(centre, np.abs(quality - donor), rng)
    grafted = quality.copy()
    grafted[area] = donor[area]
    return grafted


def _levelled(space: SearchSpace, quality: Floats, rng: np.random.Generator) -> Floats:
    """`quality`, with the units around a random site each at about their mean stock."""
    area = space.neighbourhoods.disc(int(rng.choice(space.welfare.graph.sites)), _LEVEL_SIZES, rng)
    absent = space.welfare.instrument.absent[area]
    stock = np.mean(quality[area] - absent) * np.exp(_LEVEL_NOISE * rng.standard_normal(len(area)))
    levelled = quality.copy()
    levelled[area] = np.clip(absent + stock, space.budget.lower[area], space.budget.upper[area])
    return levelled
