"""The two moves of the global search. Each is a task that a worker can run from its seed alone.

Traffic takes the roads that are good, and roads are made good where there is traffic, so a local method keeps
whichever corridors it starts with. Both moves are ways of letting traffic try other corridors.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.local import even_spread, reallocate, wish
from netplan.planner.welfare import Evaluator, Outcome, Welfare
from spatial.arrays import Floats, Ints

# The search only compares plans, so the equilibrium need not be exact.
SEARCH_TOLERANCE = 1e-5

_ANNEALING_STEPS, _FIRST_NOISE, _LAST_NOISE, LEARNING_RATE = 250, 1.5, 0.4, 0.3
_REWORKS, _GRAFT_SHARE = 4, 0.6
_GRAFT_SIZES, _LEVEL_SIZES = (0.08, 0.6), (0.02, 0.3)


@dataclass(frozen=True, eq=False)
class Landscape:
    welfare: Welfare
    budget: Budget
    resolution: float
    """A change in the objective too small to pursue."""


class Candidate(NamedTuple):
    value: float
    quality: Floats
    evaluations: int = 0


def noise_levels(budget: Budget) -> Floats:
    """Few units have few corridors to choose among, and need few steps."""
    steps = int(np.clip(5 * np.sum(budget.upper > budget.lower), 20, _ANNEALING_STEPS))
    return np.geomspace(_FIRST_NOISE, _LAST_NOISE, steps)


def anneal(landscape: Landscape, seed: tuple[int, ...]) -> Candidate:
    """Route over qualities with fading noise, and invest in the running average of the traffic."""
    rng, budget = np.random.default_rng(seed), landscape.budget
    evaluate, technology = Evaluator(landscape.welfare, SEARCH_TOLERANCE), landscape.welfare.technology
    absent = technology.absent
    stock = np.maximum(even_spread(budget) - absent, np.minimum(absent, budget.upper - 1))
    traffic = None
    for noise in noise_levels(budget):
        shaken = stock * np.exp(noise * rng.standard_normal(len(stock)) * (budget.upper > 1))
        today = evaluate(absent + shaken).traffic
        traffic = today if traffic is None else traffic + LEARNING_RATE * (today - traffic)
        quality = budget.spend(wish(traffic, budget.unit_cost, technology.gamma), absent)
        stock = quality - absent
    outcome = settle(evaluate, landscape, quality)
    return Candidate(outcome.value, outcome.quality, evaluate.count)


def rework(landscape: Landscape, task: tuple[tuple[int, ...], Candidate, list[Floats]]) -> Candidate:
    """Replace a neighbourhood of the best plan with another run's, or level it; settle, and keep any gain."""
    seed, best, donors = task
    rng, evaluate = np.random.default_rng(seed), Evaluator(landscape.welfare, SEARCH_TOLERANCE)
    welfare, budget = landscape.welfare, landscape.budget
    absent, network = welfare.technology.absent, welfare.graph.to_igraph()
    for _ in range(_REWORKS):
        graft = rng.random() < _GRAFT_SHARE
        nearest = _units_by_distance(welfare, network, int(rng.choice(welfare.graph.sites)))
        nearest = nearest[(budget.upper > budget.lower)[nearest]]
        share = np.exp(rng.uniform(*np.log(_GRAFT_SIZES if graft else _LEVEL_SIZES)))
        area, quality = nearest[: max(int(share * len(nearest)), rng.integers(2, 10))], best.quality.copy()
        if graft:
            quality[area] = donors[rng.integers(len(donors))][area]
        else:
            level = np.mean(quality[area] - absent[area]) * np.exp(0.3 * rng.standard_normal(len(area)))
            quality[area] = np.clip(absent[area] + level, budget.lower[area], budget.upper[area])
        if np.abs(quality / best.quality - 1).max() > 0.01:
            outcome = settle(evaluate, landscape, quality, best.value)
            if outcome.value > best.value + landscape.resolution:
                best = Candidate(outcome.value, outcome.quality)
    return best._replace(evaluations=evaluate.count)


def merge(landscape: Landscape, before: Candidate, reworked: list[Candidate]) -> Candidate:
    """The best of `reworked`, with the changes of the others added wherever they still help."""
    evaluate, budget = Evaluator(landscape.welfare, SEARCH_TOLERANCE), landscape.budget
    best, *others = sorted(reworked, key=lambda candidate: -candidate.value)
    for other in others:
        if other.value > before.value:
            both = np.clip(best.quality * other.quality / before.quality, budget.lower, budget.upper)
            outcome = settle(evaluate, landscape, both, best.value)
            if outcome.value > best.value:
                best = Candidate(outcome.value, outcome.quality)
    return best._replace(evaluations=evaluate.count + sum(candidate.evaluations for candidate in reworked))


def settle(evaluate: Evaluator, landscape: Landscape, quality: Floats, to_beat: float = -np.inf) -> Outcome:
    """Reallocate until little is gained, or `to_beat` is out of reach. `quality` need not be affordable."""
    outcome = evaluate(reallocate(evaluate(quality), landscape.budget))
    for _ in range(30):
        trial = evaluate(reallocate(outcome, landscape.budget))
        gain = trial.value - outcome.value
        if gain > 0:
            outcome = trial
        if gain <= landscape.resolution or outcome.value + 3 * gain < to_beat:
            break
    return outcome


def _units_by_distance(welfare: Welfare, network: tuple, node: int) -> Ints:
    """All units, nearest to `node` first, by the graph's own costs."""
    graph, technology = welfare.graph, welfare.technology
    edge_costs = (technology.cost + technology.fixed_cost)[network[1]].tolist()
    to_node = np.array(network[0].distances(node, weights=edge_costs, mode="all")[0])
    to_unit = np.full(len(technology.absent) + 1, np.inf)
    for end in technology.ends:
        np.minimum.at(to_unit, end, to_node[graph.tail] + to_node[graph.head])
    return np.argsort(to_unit[:-1], kind="stable")
