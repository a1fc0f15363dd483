"""Climbing a smooth objective that is dear to evaluate: L-BFGS, with every step put back within the budget.

An interior-point method spends most of its evaluations approaching the bounds, on which most units end. Here a unit
that reaches a bound stays there, and only the *free* units take the quasi-Newton step. The budget enters through a
*price* of money, so that the step climbs the objective less price · spending.

The objective is solved only as precisely as the present KKT residual calls for.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from netplan.planner.budget import Budget
from spatial.arrays import Bools, Floats
from spatial.interface import ConvergenceError

_MOST_STEPS = 1000
# How many earlier steps L-BFGS draws on.
_MEMORY = 40
# The final residual counts only if its gradient was solved for a residual within this multiple of the aim.
_PRECISE_ENOUGH = 10
# A point whose residual is this many times below what it was solved for is solved again.
_TOO_ROUGH = 100
# Every unit counts as having this share of the mean stock more, so that one with none can move.
_EXTRA_STOCK = 0.02

_MOST_TRIALS = 12
# A step is accepted if it gains this share of what its first slope promises (Armijo's condition).
_SUFFICIENT_GAIN = 1e-4
# If the gain is lost in noise, it is accepted unless it ends in a descent this steep, as a share of the first slope.
_MOST_OVERSHOOT = 0.8


class Point(NamedTuple):
    """A plan, with the objective and its gradient there."""

    quality: Floats
    value: float
    gradient: Floats
    noise: float
    """How far `value` may be off."""


Objective = Callable[[Floats, float], Point]
"""Takes a plan, and the KKT residual that its gradient must be able to resolve."""

_Secant = tuple[Floats, Floats]
"""An earlier step, and the fall of the gradient over it."""


def climb(objective: Objective, budget: Budget, absent: Floats, start: Floats, aim: float) -> Point:
    """Climb from the affordable plan `start`, until the KKT residual is at most `aim`. The caller judges the result."""
    secants: deque[_Secant] = deque(maxlen=_MEMORY)
    residual = 1.0
    point = objective(start, residual)
    for _ in range(_MOST_STEPS):
        solved_for = residual
        residual = budget.kkt_residual(point.quality, point.gradient)
        if residual <= aim and solved_for <= _PRECISE_ENOUGH * aim:
            break
        if residual <= aim or residual < solved_for / _TOO_ROUGH:
            residual = max(residual, aim)
            point = objective(point.quality, residual)
            continue

        # Costs are powers of the stock, so the curvature is about the value of money over the stock. `scaling` is the
        # diagonal of the inverse Hessian that this suggests, up to a common factor.
        stock = point.quality - absent
        scaling = (stock + _EXTRA_STOCK * stock.mean()) / budget.unit_cost
        direction, price = _direction(budget, point, scaling, secants)
        found = _line_search(objective, residual, budget, point, direction, scaling, price)
        if found is not None:
            secants.append((found.quality - point.quality, point.gradient - found.gradient))
            point = found
        elif secants:
            secants.clear()
        else:
            break
    return point


def _direction(budget: Budget, point: Point, scaling: Floats, secants: Iterable[_Secant]) -> tuple[Floats, float]:
    """The quasi-Newton step of the units that are not held at a bound, and the price of money that balances it."""
    quality, gradient, cost = point.quality, point.gradient, budget.unit_cost
    all_spent = budget.is_spent_by(quality)
    worth = gradient / cost
    inside = (quality > budget.lower) & (quality < budget.upper)
    if all_spent and inside.any():
        price = max(float(np.average(worth[inside], weights=(scaling * cost**2)[inside])), 0.0)
    else:
        price = budget.shadow_price(quality, gradient)

    # A unit on a bound is free if, at that price, it would move off it.
    free = inside | np.where(gradient > price * cost, quality < budget.upper, quality > budget.lower)
    first_size = 1 / np.abs(worth)[free].max()
    vectors = np.array([gradient - price * cost, cost])
    while True:
        at_price, per_price = _times_inverse_hessian(vectors, secants, free, scaling, cost, first_size)
        # The price is corrected so that the step spends nothing, but it never falls below 0.
        correction = max(cost @ at_price / (cost @ per_price), -price) if all_spent else 0.0
        direction = at_price - correction * per_price
        blocked = ((quality <= budget.lower) & (direction < 0)) | ((quality >= budget.upper) & (direction > 0))
        if not blocked.any() or not (free & ~blocked).any():
            return direction, price + correction
        free &= ~blocked


def _times_inverse_hessian(
    vectors: Floats, secants: Iterable[_Secant], free: Bools, scaling: Floats, cost: Floats, first_size: float
) -> Floats:
    """Each row of `vectors` times the inverse Hessian, by the two-loop recursion of L-BFGS on the `free` units.

    The recursion starts from a multiple of `scaling`. The latest secant sets that multiple, or else `first_size` does.
    """
    on_free = [(step * free, fall * free) for step, fall in secants]
    concave = [(step, fall, step @ fall) for step, fall in on_free if step @ fall > 0]

    vectors = vectors * free
    shares = []
    for step, fall, curvature in reversed(concave):
        shares.append(vectors @ step / curvature)
        vectors = vectors - np.outer(shares[-1], fall)

    size = first_size
    if concave:
        step, fall, _ = concave[-1]
        # The part of the fall that is a change in the price of money says nothing of steps within the budget.
        fall = fall - cost * free * (fall @ (scaling * cost)) / ((scaling * cost**2) @ free)
        size = math.sqrt(step @ (step / scaling) / ((fall @ (scaling * fall)) or 1.0))
    vectors = size * scaling * vectors

    for (step, fall, curvature), share in zip(concave, reversed(shares), strict=True):
        vectors = vectors + np.outer(share - vectors @ fall / curvature, step)
    return vectors


def _line_search(
    objective: Objective,
    residual: float,
    budget: Budget,
    point: Point,
    direction: Floats,
    scaling: Floats,
    price: float,
) -> Point | None:
    """A better affordable point along `direction`, or None if shorter and shorter steps find none.

    Near an optimum the gains are lost in the values' noise, and the slopes at both ends of a step decide.
    """
    stock = scaling * budget.unit_cost
    # No unit moves by more than its stock.
    length = min(1.0, 1 / np.abs(direction / stock).max(initial=1e-300))
    for _ in range(_MOST_TRIALS):
        plan = np.clip(point.quality + length * direction, budget.lower, budget.upper)
        if price > 0 or budget.spent(plan) > budget.total:
            plan = _spending_all(budget, plan, stock)
        step = plan - point.quality
        first_slope = (point.gradient - price * budget.unit_cost) @ step
        if first_slope <= 0:
            length /= 4
            continue
        try:
            trial = objective(plan, residual)
        except ConvergenceError:
            length /= 4
            continue

        last_slope = (trial.gradient - price * budget.unit_cost) @ step
        gain = trial.value - point.value
        noise = point.noise + trial.noise
        clearly_better = gain > _SUFFICIENT_GAIN * first_slope + noise
        better_by_slopes = gain > -noise and last_slope > -_MOST_OVERSHOOT * first_slope
        if clearly_better or better_by_slopes:
            return trial
        if last_slope < 0:
            # Towards the top of the parabola that has these two slopes.
            length *= np.clip(first_slope / (first_slope - last_slope), 0.1, 0.5)
        else:
            length /= 2
    return None


def _spending_all(budget: Budget, plan: Floats, stock: Floats) -> Floats:
    """`plan`, with units moved in proportion to their `stock` until the budget is just spent.

    Only the units inside their bounds move, unless those cannot do it alone.
    """
    inside = (plan > budget.lower) & (plan < budget.upper)
    found = plan
    for weights in (stock * inside, stock):
        if not weights.any():
            continue
        moving = weights > 0
        # `spend` only adds, so it begins far enough back that every moving unit is at its lower bound.
        back = ((plan - budget.lower)[moving] / weights[moving]).max()
        others_held = Budget(budget.total, budget.unit_cost, np.where(moving, budget.lower, plan), budget.upper)
        found = others_held.spend(weights, plan - back * weights)
        if abs(budget.spent(found) - budget.total) <= 1e-12 * budget.total:
            break
    return found
