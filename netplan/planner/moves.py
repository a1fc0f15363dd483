"""The two moves of the global search. Each is a task that a worker can run from its seed alone.

Traffic takes the roads that are good, and roads are made good where there is traffic, so a local method keeps
whichever corridors it starts with. Both moves are ways of letting traffic try other corridors.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.local import desired_stock, even_spread, reallocate
from netplan.planner.welfare import Evaluator, Outcome, Welfare
from spatial.arrays import Floats, Ints

# The search only compares plans, so the equilibrium need not be exact.
SEARCH_TOLERANCE = 1e-5

_STEPS_PER_ECONOMY, _REWORKS = 16, 4
_GRAFT_SIZES, _LEVEL_SIZES = (0.08, 0.6), (0.02, 0.3)


@dataclass(frozen=True, eq=False)
class Landscape:
    welfare: Welfare
    budget: Budget
    resolution: float
    """A change in the objective too small to pursue."""

    @cached_property
    def roads(self) -> Any:
        """The graph as a sparse matrix of its own costs, with every link open both ways."""
        from scipy.sparse import csr_array

        graph, technology = self.welfare.graph, self.welfare.technology
        cost = technology.cost + technology.fixed_cost + 1e-300
        tail, head, cost = np.append(graph.tail, graph.head), np.append(graph.head, graph.tail), np.tile(cost, 2)
        # Of parallel links, which the matrix would add up, only the cheapest.
        order = np.argsort(cost, kind="stable")
        kept = order[np.unique(tail[order] * graph.n_nodes + head[order], return_index=True)[1]]
        return csr_array((cost[kept], (tail[kept].astype(np.int32), head[kept].astype(np.int32))), (graph.n_nodes,) * 2)


class Candidate(NamedTuple):
    value: float
    quality: Floats
    evaluations: int = 0


class Cooling(NamedTuple):
    most_steps: int
    first_noise: float
    last_noise: float
    learning_rate: float
    """The weight of the latest traffic in the running average."""

    def noises(self, budget: Budget) -> Floats:
        """Few units have few corridors to choose among, and need few steps."""
        steps = int(np.clip(5 * np.sum(budget.upper > budget.lower), 20, self.most_steps))
        return np.geomspace(self.first_noise, self.last_noise, steps)


STEADY = Cooling(250, 1.5, 0.4, 0.3)


def anneal(landscape: Landscape, task: tuple[tuple[int, ...], Cooling, Floats | None]) -> Candidate:
    """From a seed, and from a plan or else from even roads."""
    evaluate = Evaluator(landscape.welfare, SEARCH_TOLERANCE)
    outcome = settle(evaluate, landscape, shaken_out(evaluate, landscape.budget, *task))
    return Candidate(outcome.value, outcome.quality, evaluate.count)


def shaken_out(
    evaluate: Evaluator, budget: Budget, seed: tuple[int, ...], cooling: Cooling, start: Floats | None = None
) -> Floats:
    """Route over qualities with fading noise, and invest in the running average of the traffic.

    The noise is there to move routes, so the economy is solved only now and then, and without it.
    """
    rng, technology = np.random.default_rng(seed), evaluate.welfare.technology
    absent, movable, traffic = technology.absent, budget.upper > 1, None
    quality = np.maximum(even_spread(budget), np.minimum(2 * absent, budget.upper))
    if start is not None:
        quality, traffic = start, evaluate(start).traffic
    for step, noise in enumerate(cooling.noises(budget)):
        if step % _STEPS_PER_ECONOMY == 0:
            weights = evaluate(quality).by_path_cost()
        today = evaluate.traffic(
            absent + (quality - absent) * np.exp(noise * rng.standard_normal(len(absent)) * movable), weights
        )
        traffic = today if traffic is None else traffic + cooling.learning_rate * (today - traffic)
        quality = budget.spend(desired_stock(traffic, budget.unit_cost, technology.gamma), absent)
    return quality


def rework(landscape: Landscape, task: tuple[tuple[int, ...], Candidate, list[Floats], float]) -> Candidate:
    """Replace a neighbourhood of a plan with a donor's, or level it; settle, and keep any gain."""
    seed, best, donors, graft_share = task
    rng, evaluate = np.random.default_rng(seed), Evaluator(landscape.welfare, SEARCH_TOLERANCE)
    welfare, budget = landscape.welfare, landscape.budget
    absent = welfare.technology.absent
    for _ in range(_REWORKS):
        graft = rng.random() < graft_share
        nearest = _units_by_distance(landscape, int(rng.choice(welfare.graph.sites)))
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


def seeded(plans: list[Candidate], field: int, budget: Budget) -> list[Candidate]:
    """Best first, except that among the best `field`, the more a plan resembles a better one, the later it comes."""
    plans = sorted(plans, key=lambda plan: -plan.value)
    qualities = np.array([plan.quality for plan in plans[:field]])
    apart = [
        (np.abs(qualities[:at] - quality) @ budget.unit_cost).min(initial=np.inf)
        for at, quality in enumerate(qualities)
    ]
    return [plans[at] for at in np.argsort(np.negative(apart), kind="stable")] + plans[field:]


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


def _units_by_distance(landscape: Landscape, node: int) -> Ints:
    """All units, nearest to `node` first."""
    from scipy.sparse.csgraph import dijkstra

    graph, technology = landscape.welfare.graph, landscape.welfare.technology
    to_node = dijkstra(landscape.roads, indices=node)
    to_link, to_unit = to_node[graph.tail] + to_node[graph.head], np.full(len(technology.absent) + 1, np.inf)
    for end in technology.ends:
        np.minimum.at(to_unit, end, to_link)
    return np.argsort(to_unit[:-1], kind="stable")
