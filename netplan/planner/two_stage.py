"""Building now, and again once one of several futures has come true.

Given the first stage, each future is an ordinary problem that inherits it. And in each future, money put into
a unit now is worth the lesser of two things: the unit's own marginal value, and the shadow price of the later
budget, which it relieves wherever more would have been built anyway. Those values drive the same step as in
`local.reallocate`. If the years in between count, what the first stage does for them is added.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.local import KKT_AIM, desired_stock, even_spread
from netplan.planner.moves import SEARCH_TOLERANCE, STEADY
from netplan.planner.welfare import Evaluator, Outcome, Welfare
from spatial.arrays import Floats, Ints
from spatial.interface import TOLERANCE

_TRACE = 1e-9


@dataclass(frozen=True, eq=False)
class Future:
    probability: float
    welfare: Welfare
    units: Ints
    """The positions of the units that are not cut off."""


class Stages(NamedTuple):
    value: float
    """The expected objective."""
    first: Floats
    finals: list[Floats]
    """Each future's quality, on its own units."""


@dataclass(frozen=True, eq=False)
class TwoStage:
    futures: list[Future]
    budget: Budget
    """Of both stages together."""
    first_budget: Budget
    gamma: float
    absent: Floats
    interim: Future | None = None
    """The years until the future is known. Their `probability` is their weight, and the futures share the rest."""

    @property
    def periods(self) -> list[Future]:
        """Sequences of outcomes, gradients and traffic follow this order."""
        return [*self.futures, self.interim] if self.interim else self.futures

    def networks(self, first: Floats, finals: Sequence[Floats]) -> list[Floats]:
        return [*finals, first][: len(self.periods)]

    def sure_of(self, future: Future) -> "TwoStage":
        return replace(self, futures=[replace(future, probability=sum(each.probability for each in self.futures))])

    def later_budget(self, future: Future, first: Floats) -> Budget:
        """What was built in the units that are cut off is lost."""
        budget, units = self.budget, future.units
        later = Budget(budget.total, budget.unit_cost[units], first[units], budget.upper[units])
        return replace(later, total=budget.total - budget.spent(first) + later.inherited)

    def first_stage_of(self, future: Future, final: Floats) -> Floats:
        """The same share of everything that a plan for this future would add."""
        added = np.zeros(len(self.absent))
        added[future.units] = final - self.budget.lower[future.units]
        return self.first_budget.spend(added, self.budget.lower)

    def first_gradient(self, first: Floats, finals: Sequence[Floats], gradients: Sequence[Floats]) -> Floats:
        """The expected worth of more quality now, were it paid for from outside the budget."""
        worth = self.interim.probability * gradients[-1] if self.interim else np.zeros(len(first))
        for future, final, gradient in zip(self.futures, finals, gradients, strict=False):
            later = self.later_budget(future, first)
            worth[future.units] += future.probability * np.minimum(
                gradient, later.shadow_price(final, gradient) * later.unit_cost
            )
        return worth

    def kkt_residual(self, first: Floats, outcomes: Sequence[Outcome]) -> float:
        finals, gradients = [outcome.quality for outcome in outcomes], [outcome.gradient for outcome in outcomes]
        later = [
            self.later_budget(future, first).kkt_residual(*pair)
            for future, *pair in zip(self.futures, finals, gradients, strict=False)
        ]
        return max(self.first_budget.kkt_residual(first, self.first_gradient(first, finals, gradients)), *later)

    def respond(self, first: Floats, traffic: Sequence[Floats], steps: int) -> tuple[Floats, list[Floats]]:
        """Move both stages towards their best for each future's `traffic`: gradient · stock^(1+γ), held fixed."""
        power, absent, cost = 1 + self.gamma, self.absent, self.budget.unit_cost
        stocks = [
            desired_stock(load, cost[future.units], self.gamma)
            for future, load in zip(self.futures, traffic, strict=False)
        ]
        for step in range(steps + 1):
            finals = [
                self.later_budget(f, first).spend(wanted, absent[f.units])
                for f, wanted in zip(self.futures, stocks, strict=True)
            ]
            if step == steps:
                break
            gradients = [
                load / np.maximum(final - absent[f.units], _TRACE) ** power
                for f, load, final in zip(self.periods, traffic, self.networks(first, finals), strict=True)
            ]
            worth = self.first_gradient(first, finals, gradients)
            # The step multiplies the stock, so a candidate link needs a trace to grow from, and a way back to nothing.
            wanted_now = np.maximum(first - absent, _TRACE) * desired_stock(worth, cost, self.gamma)
            first = self.first_budget.spend(wanted_now, absent)
            if (faded := (first > absent) & (first - absent < _TRACE)).any():
                first = self.first_budget.spend(np.where(faded, 0.0, wanted_now), absent)
        return first, finals

    def settle(
        self, first: Floats, finals: Sequence[Floats], tolerance: float = TOLERANCE, max_steps: int = 300
    ) -> Stages:
        evaluators, aim = (
            [Evaluator(period.welfare, tolerance) for period in self.periods],
            max(KKT_AIM, 100 * tolerance),
        )
        for step in range(max_steps + 1):
            outcomes = [
                evaluate(network) for evaluate, network in zip(evaluators, self.networks(first, finals), strict=True)
            ]
            if step == max_steps or self.kkt_residual(first, outcomes) <= aim:
                break
            first, finals = self.respond(first, [outcome.traffic for outcome in outcomes], 25)
        return Stages(
            sum(f.probability * o.value for f, o in zip(self.periods, outcomes, strict=True)), first, list(finals)
        )


def anneal_together(problem: TwoStage, seed: tuple[int, ...]) -> Stages:
    """`moves.anneal` for all futures at once. They share the noise, and so tend to share their corridors."""
    rng, budget, absent = np.random.default_rng(seed), problem.budget, problem.absent
    evaluators = [Evaluator(period.welfare, SEARCH_TOLERANCE) for period in problem.periods]
    first, spread = (
        even_spread(problem.first_budget),
        np.maximum(even_spread(budget), np.minimum(1 + absent, budget.upper)),
    )
    finals, traffic = [spread[future.units] for future in problem.futures], None
    for noise in STEADY.noises(budget):
        factor = np.exp(noise * rng.standard_normal(len(absent)) * (budget.upper > 1))
        today = [
            evaluate(absent[f.units] + (final - absent[f.units]) * factor[f.units]).traffic
            for f, evaluate, final in zip(problem.periods, evaluators, problem.networks(first, finals), strict=True)
        ]
        traffic = [old + STEADY.learning_rate * (new - old) for old, new in zip(traffic or today, today, strict=True)]
        first, finals = problem.respond(first, traffic, 2)
    return problem.settle(first, finals, SEARCH_TOLERANCE, 20)
