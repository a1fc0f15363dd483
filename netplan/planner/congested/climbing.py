"""Climbing a smooth objective that is dear to evaluate: L-BFGS, with every step put back within the budget.

An interior-point method spends most of its evaluations approaching the bounds, on which most units end.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from netplan.planner.budget import Budget
from spatial.arrays import Bools, Floats
from spatial.interface import ConvergenceError

_MEMORY, _HALVINGS, _MOST_STEPS = 40, 12, 1000


class Point(NamedTuple):
    quality: Floats
    value: float
    gradient: Floats
    noise: float
    """How far `value` may be off."""


Objective = Callable[[Floats, float], Point]
"""Takes a plan, and the KKT residual that its gradient must be able to resolve."""


def climb(objective: Objective, budget: Budget, absent: Floats, start: Floats, aim: float) -> Point:
    """From the affordable plan `start`, until the KKT residual is at most `aim`. The caller judges the result."""
    residual, pairs = 1.0, deque[tuple[Floats, Floats]](maxlen=_MEMORY)
    point = objective(start, residual)
    for _ in range(_MOST_STEPS):
        resolved, residual = residual, budget.kkt_residual(point.quality, point.gradient)
        if residual <= aim and resolved <= 10 * aim:
            break
        if residual < resolved / 100 or residual <= aim:
            residual = max(residual, aim)
            point = objective(point.quality, residual)
            continue
        stock = point.quality - absent
        # Costs are powers of the stock, so the curvature is about the value of money over the stock.
        reach = (stock + 0.02 * stock.mean()) / budget.unit_cost
        direction, price = _direction(budget, point, reach, pairs)
        found = _line_search(objective, residual, budget, point, direction, reach, price)
        if found is None and not pairs:
            break
        if found is None:
            pairs.clear()
        else:
            pairs.append((found.quality - point.quality, point.gradient - found.gradient))
            point = found
    return point


def _direction(
    budget: Budget, point: Point, reach: Floats, pairs: Iterable[tuple[Floats, Floats]]
) -> tuple[Floats, float]:
    """The quasi-Newton step of the units that are not held at a bound, and the price of money that balances it."""
    quality, gradient, cost = point.quality, point.gradient, budget.unit_cost
    spent = budget.spent(quality) >= budget.total * (1 - 1e-9)
    inside = (quality > budget.lower) & (quality < budget.upper)
    price = budget.shadow_price(quality, gradient)
    if spent and inside.any():
        price = max(float(np.average((gradient / cost)[inside], weights=(reach * cost**2)[inside])), 0.0)
    free = inside | np.where(gradient > price * cost, quality < budget.upper, quality > budget.lower)
    scale = np.abs(gradient / cost)[free].max()
    while True:
        rise, dearer = _inverse_hessian(pairs, free, reach, cost, scale, np.array([gradient - price * cost, cost]))
        extra = max(cost @ rise / (cost @ dearer), -price) if spent else 0.0
        direction = rise - extra * dearer
        blocked = ((quality <= budget.lower) & (direction < 0)) | ((quality >= budget.upper) & (direction > 0))
        if not blocked.any() or not (free & ~blocked).any():
            return direction, price + extra
        free &= ~blocked


def _inverse_hessian(
    pairs: Iterable[tuple[Floats, Floats]], free: Bools, reach: Floats, cost: Floats, scale: float, vectors: Floats
) -> Floats:
    """Times each of `vectors`, by the two-loop recursion on the `free` units."""
    vectors, shares = vectors * free, []
    moves = [(step * free, change * free) for step, change in pairs]
    curved = [(step, change, step @ change) for step, change in moves if step @ change > 0]
    for step, change, curvature in reversed(curved):
        shares.append(vectors @ step / curvature)
        vectors = vectors - np.outer(shares[-1], change)
    size = 1 / scale
    if curved:
        step, change, curvature = curved[-1]
        change = change - cost * free * (change @ (reach * cost)) / ((reach * cost**2) @ free)
        size = math.sqrt(step @ (step / reach) / ((change @ (reach * change)) or 1.0))
    vectors = size * reach * vectors
    for (step, change, curvature), share in zip(curved, reversed(shares), strict=True):
        vectors = vectors + np.outer(share - vectors @ change / curvature, step)
    return vectors


def _line_search(
    objective: Objective, residual: float, budget: Budget, point: Point, direction: Floats, reach: Floats, price: float
) -> Point | None:
    """Near an optimum the gains are lost in the values' rounding, and the slopes at both ends of a step decide."""
    along = reach * budget.unit_cost
    length = min(1.0, 1 / np.abs(direction / along).max(initial=1e-300))
    for _ in range(_HALVINGS):
        plan = np.clip(point.quality + length * direction, budget.lower, budget.upper)
        if price > 0 or budget.spent(plan) > budget.total:
            plan = _spending_all(budget, plan, along * ((plan > budget.lower) & (plan < budget.upper)), along)
        step = plan - point.quality
        before = (point.gradient - price * budget.unit_cost) @ step
        if before <= 0:
            length /= 4
            continue
        try:
            trial = objective(plan, residual)
        except ConvergenceError:
            length /= 4
            continue
        after, gain = (trial.gradient - price * budget.unit_cost) @ step, trial.value - point.value
        noise = point.noise + trial.noise
        if gain > 1e-4 * before + noise or (gain > -noise and after > -0.8 * before):
            return trial
        length *= np.clip(before / (before - after), 0.1, 0.5) if after < 0 else 0.5
    return None


def _spending_all(budget: Budget, plan: Floats, inside: Floats, along: Floats) -> Floats:
    """Move the units that are `inside` their bounds until the budget is spent, or all of them if those cannot."""
    found = plan
    for weights in (inside, along):
        if weights.any():
            back = ((plan - budget.lower)[weights > 0] / weights[weights > 0]).max()
            held = np.where(weights > 0, budget.lower, plan)
            found = Budget(budget.total, budget.unit_cost, held, budget.upper).spend(weights, plan - back * weights)
            if abs(budget.spent(found) - budget.total) <= 1e-12 * budget.total:
                break
    return found
