"""Sharing the cost of an inherited network among its parts.

Let V(t) be the best gain when only a share t of each unit's inherited money h must stay. By the envelope theorem,

    V(0) - V(1) = Σ_i h_i ∫ μ_i(t) dt,

where μ_i is the shadow price of unit i's lower bound. Each term is that unit's share (Aumann and Shapley 1974). The
plans between the two ends are found by climbing from each end in turn, and the integral by the trapezoid rule.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netplan.planner.budget import Budget
from spatial.arrays import Floats

# Newton's method finds the budget that matches a gain in so many steps.
_BUDGET_STEPS = 3


class Summit(NamedTuple):
    """A plan at or near a local optimum."""

    value: float
    """The log objective."""
    quality: Floats
    gradient: Floats


Climb = Callable[[Budget, Floats], Summit]
"""Climbs to the nearest optimum within a budget, from a plan that need not be affordable."""


class Sharing(NamedTuple):
    """What it costs to keep more and more of an inherited network."""

    kept: Floats
    """The shares t, from 0 to 1."""
    values: Floats
    """The best log objective at each."""
    by_unit: Floats
    """(units,): each term of the sum above, as a share of the objective at t = 0."""


def share_out(climb: Climb, budget: Budget, bound: Summit, free: Summit, steps: int) -> Sharing:
    """The sharing between the best plan that is `bound` to keep `budget.lower`, and the best that is `free` not to."""
    kept = np.linspace(0, 1, steps + 1)
    budgets = [replace(budget, lower=1 + share * (budget.lower - 1)) for share in kept[:-1]] + [budget]
    from_free = _followed(climb, budgets[1:-1], free)
    from_bound = _followed(climb, budgets[-2:0:-1], bound)[::-1]
    between = [max(pair, key=lambda summit: summit.value) for pair in zip(from_free, from_bound, strict=True)]
    summits = [free, *between, bound]

    # The prices are of the objective itself and not its logarithm, so that they add up to a difference of gains.
    prices = [
        math.exp(summit.value - free.value) * _prices_of_bounds(limits, summit)
        for limits, summit in zip(budgets, summits, strict=True)
    ]
    integral = (np.sum(prices, axis=0) - (prices[0] + prices[-1]) / 2) / steps
    # A plan that keeps more is open to a planner who must keep less. Only the ends have had a full search.
    values = np.maximum.accumulate([summit.value for summit in reversed(summits)])[::-1]
    values = np.minimum(values, max(free.value, bound.value))
    return Sharing(kept, values, budget.unit_cost * (budget.lower - 1) * integral)


def budget_to_match(climb: Climb, budget: Budget, free: Summit, value: float) -> float:
    """The least total with which a planner who keeps nothing reaches the log objective `value`, or NaN if unknown."""
    budget = replace(budget.unconstrained(), total=budget.spent(free.quality))
    summit = free
    for step in range(_BUDGET_STEPS):
        if step:
            summit = climb(budget, summit.quality)
        price = _price_of_money(budget, summit)
        if price <= 0:
            return math.nan
        # Money has diminishing returns, so a whole step may overshoot, and must not end at nothing.
        budget = replace(budget, total=max(budget.total - (summit.value - value) / price, budget.total / 4))
    return budget.total


def _followed(climb: Climb, budgets: list[Budget], start: Summit) -> list[Summit]:
    """The optimum within each budget in turn, each found from the one before."""
    summits = []
    for budget in budgets:
        start = climb(budget, start.quality)
        summits.append(start)
    return summits


def _prices_of_bounds(budget: Budget, summit: Summit) -> Floats:
    """(units,): what each unit of money would gain if it could leave a unit that is held at its lower bound."""
    price = _price_of_money(budget, summit) - summit.gradient / budget.unit_cost
    return np.where(summit.quality <= budget.lower * (1 + 1e-12), np.maximum(price, 0.0), 0.0)


def _price_of_money(budget: Budget, summit: Summit) -> float:
    """The budget's shadow price. It is averaged over the units between their bounds, since the climb was rough."""
    quality = summit.quality
    inside = (quality > budget.lower) & (quality < budget.upper)
    if not (inside.any() and budget.is_spent_by(quality)):
        return budget.shadow_price(quality, summit.gradient)
    added = (quality - budget.lower)[inside]
    return max(float(summit.gradient[inside] @ added / (budget.unit_cost[inside] @ added)), 0.0)
