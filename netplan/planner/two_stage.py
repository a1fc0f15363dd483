"""Building now, and again once one of several futures has come true.

The *first stage* is the plan that is built now, and a future's *final* network is what stands there after the second.
Given the first stage, each future is an ordinary problem that inherits it.

In each future, money put into a unit now is worth the lesser of two things: the unit's own marginal value, and the
shadow price of the later budget, which it relieves wherever more would have been built anyway. Those values drive the
same step as in `local.reallocate`. If the years in between count, the *interim*, what the first stage does for them is
added.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.local import KKT_AIM, desired_stock, even_spread
from netplan.planner.moves import SEARCH_TOLERANCE, STEADY, Seed
from netplan.planner.welfare import Evaluator, Welfare, WelfareSolution
from spatial.arrays import Floats, Ints
from spatial.interface import TOLERANCE

# A step multiplies the stock, so a candidate link needs this trace to grow from. Below it, the link is dropped.
_TRACE = 1e-9
# A KKT residual cannot be resolved below this multiple of the economy's tolerance.
_RESIDUAL_PER_TOLERANCE = 100
# Steps at fixed traffic are cheap beside an evaluation. So many follow each one, when settling and when annealing.
_STEPS_WHEN_SETTLING = 25
_STEPS_WHEN_ANNEALING = 2
# Runs are only compared with one another, so they are settled roughly.
_EVALUATIONS_AFTER_ANNEALING = 20


@dataclass(frozen=True, eq=False)
class Future:
    """One state of the world, with its own economy and network."""

    probability: float
    welfare: Welfare
    units: Ints
    """The positions of the units that are not cut off."""


class Stages(NamedTuple):
    """A plan for both stages."""

    value: float
    """The expected objective."""
    first: Floats
    """The quality of every unit after the first stage."""
    finals: list[Floats]
    """Each future's final quality, on its own units."""


@dataclass(frozen=True, eq=False)
class TwoStage:
    """The problem of choosing both stages so as to maximise the expected objective."""

    futures: list[Future]
    budget: Budget
    """The budget of both stages together."""
    first_budget: Budget
    gamma: float
    absent: Floats
    """`gamma` and `absent` are those of the `Technology` of all units."""
    interim: Future | None = None
    """The years until the future is known. Their `probability` is their weight, and the futures share the rest."""

    @property
    def periods(self) -> list[Future]:
        """The futures, and then any interim. Sequences of outcomes, gradients and traffic follow this order."""
        return [*self.futures, self.interim] if self.interim else self.futures

    def networks(self, first: Floats, finals: Sequence[Floats]) -> list[Floats]:
        """The network that stands in each of `periods`."""
        return [*finals, first] if self.interim else list(finals)

    def sure_of(self, future: Future) -> "TwoStage":
        """The problem of a planner who knows that `future` will come true."""
        certainty = sum(each.probability for each in self.futures)
        return replace(self, futures=[replace(future, probability=certainty)])

    def later_budget(self, future: Future, first: Floats) -> Budget:
        """The second stage's budget, which inherits `first`. What was built in the units that are cut off is lost."""
        budget, units = self.budget, future.units
        later = Budget(budget.total, budget.unit_cost[units], first[units], budget.upper[units])
        return replace(later, total=budget.total - budget.spent(first) + later.inherited)

    def first_stage_of(self, future: Future, final: Floats) -> Floats:
        """The first stage that builds the same share of everything that `final` adds in this future."""
        added = np.zeros(len(self.absent))
        added[future.units] = final - self.budget.lower[future.units]
        return self.first_budget.spend(added, self.budget.lower)

    def first_gradient(self, first: Floats, finals: Sequence[Floats], gradients: Sequence[Floats]) -> Floats:
        """The expected worth of more quality now, were it paid for from outside the budget."""
        worth = self.interim.probability * gradients[-1] if self.interim else np.zeros(len(first))
        for future, final, gradient in zip(self.futures, finals, gradients, strict=False):
            later = self.later_budget(future, first)
            relief = later.shadow_price(final, gradient) * later.unit_cost
            worth[future.units] += future.probability * np.minimum(gradient, relief)
        return worth

    def kkt_residual(self, first: Floats, outcomes: Sequence[WelfareSolution]) -> float:
        """The largest KKT residual of the first stage and of each future's second."""
        finals = [outcome.quality for outcome in outcomes]
        gradients = [outcome.gradient for outcome in outcomes]
        now = self.first_budget.kkt_residual(first, self.first_gradient(first, finals, gradients))
        later = [
            self.later_budget(future, first).kkt_residual(final, gradient)
            for future, final, gradient in zip(self.futures, finals, gradients, strict=False)
        ]
        return max(now, *later)

    def respond(self, first: Floats, traffic: Sequence[Floats], steps: int) -> tuple[Floats, list[Floats]]:
        """Move both stages towards their best for each period's `traffic`: gradient · stock^(1+γ), held fixed."""
        stocks = [
            desired_stock(load, self.budget.unit_cost[future.units], self.gamma)
            for future, load in zip(self.futures, traffic, strict=False)
        ]
        finals = self._second_stages(first, stocks)
        for _ in range(steps):
            first = self._next_first_stage(first, finals, traffic)
            finals = self._second_stages(first, stocks)
        return first, finals

    def settle(
        self, first: Floats, finals: Sequence[Floats], tolerance: float = TOLERANCE, max_steps: int = 300
    ) -> Stages:
        """Solve each period's economy and respond to its traffic, until the first-order conditions hold."""
        evaluators = [Evaluator(period.welfare, tolerance) for period in self.periods]
        aim = max(KKT_AIM, _RESIDUAL_PER_TOLERANCE * tolerance)
        for step in range(max_steps + 1):
            networks = self.networks(first, finals)
            outcomes = [evaluate(network) for evaluate, network in zip(evaluators, networks, strict=True)]
            if step == max_steps or self.kkt_residual(first, outcomes) <= aim:
                break
            first, finals = self.respond(first, [outcome.traffic for outcome in outcomes], _STEPS_WHEN_SETTLING)
        value = sum(period.probability * outcome.value for period, outcome in zip(self.periods, outcomes, strict=True))
        return Stages(value, first, list(finals))

    def _second_stages(self, first: Floats, stocks: Sequence[Floats]) -> list[Floats]:
        """Each future's final network, if it spends what is left after `first` towards its desired `stocks`."""
        return [
            self.later_budget(future, first).spend(stock, self.absent[future.units])
            for future, stock in zip(self.futures, stocks, strict=True)
        ]

    def _next_first_stage(self, first: Floats, finals: Sequence[Floats], traffic: Sequence[Floats]) -> Floats:
        """One cheap step of the first stage, at fixed traffic."""
        absent = self.absent
        gradients = [
            load / np.maximum(network - absent[period.units], _TRACE) ** (1 + self.gamma)
            for period, load, network in zip(self.periods, traffic, self.networks(first, finals), strict=True)
        ]
        worth = self.first_gradient(first, finals, gradients)
        desired = np.maximum(first - absent, _TRACE) * desired_stock(worth, self.budget.unit_cost, self.gamma)
        first = self.first_budget.spend(desired, absent)
        faded = (first > absent) & (first - absent < _TRACE)
        if faded.any():
            return self.first_budget.spend(np.where(faded, 0.0, desired), absent)
        return first


def anneal_together(problem: TwoStage, seed: Seed) -> Stages:
    """`moves.anneal` for all futures at once. They share the noise, and so tend to share their corridors."""
    rng = np.random.default_rng(seed)
    budget, absent = problem.budget, problem.absent
    evaluators = [Evaluator(period.welfare, SEARCH_TOLERANCE) for period in problem.periods]
    first = even_spread(problem.first_budget)
    # Candidate links begin as built, so that they get traffic.
    spread = np.maximum(even_spread(budget), np.minimum(1 + absent, budget.upper))
    finals = [spread[future.units] for future in problem.futures]

    averages: list[Floats] = []
    for noise in STEADY.noises(budget):
        factor = np.exp(noise * rng.standard_normal(len(absent)) * (budget.upper > 1))
        latest = []
        for period, evaluate, network in zip(problem.periods, evaluators, problem.networks(first, finals), strict=True):
            units = period.units
            latest.append(evaluate(absent[units] + (network - absent[units]) * factor[units]).traffic)
        averages = [
            old + STEADY.learning_rate * (new - old) for old, new in zip(averages or latest, latest, strict=True)
        ]
        first, finals = problem.respond(first, averages, _STEPS_WHEN_ANNEALING)
    return problem.settle(first, finals, SEARCH_TOLERANCE, _EVALUATIONS_AFTER_ANNEALING)
