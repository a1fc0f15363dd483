"""Climbing to the nearest optimum: a cheap step for the search, and IPOPT to finish."""

from dataclasses import replace

import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.ipopt import maximise
from netplan.planner.welfare import Evaluator, Outcome
from spatial.arrays import Floats

KKT_TOLERANCE = 1e-5
KKT_AIM = 1e-7

_FAR = 0.9


def even_spread(budget: Budget) -> Floats:
    """The inherited network, with the rest of the money raising every unit's quality alike."""
    return budget.spend(np.ones(len(budget.lower)), budget.lower)


def first_plan(evaluate: Evaluator, budget: Budget) -> Floats:
    """The paper starts from what is there. Candidate links would never get traffic, so they are tried as built."""
    absent = evaluate.welfare.technology.absent
    if not absent.any():
        return budget.lower
    return reallocate(evaluate(np.clip(1 + absent, budget.lower, budget.upper)), budget)


def desired_stock(traffic: Floats, unit_cost: Floats, gamma: float) -> Floats:
    """The stock that each unit would get if traffic stayed as it is, up to a common factor (eq. 23)."""
    return (np.maximum(traffic, 0) / unit_cost) ** (1 / (1 + gamma))


def reallocate(outcome: Outcome, budget: Budget) -> Floats:
    """The best use of the budget for the traffic of `outcome`."""
    technology = outcome.welfare.technology
    return budget.spend(desired_stock(outcome.traffic, budget.unit_cost, technology.gamma), technology.absent)


def polish(evaluate: Evaluator, budget: Budget, quality: Floats, max_steps: int = 200) -> Outcome:
    """Reallocate until the first-order conditions hold. This puts units exactly on their bounds."""
    outcome, technology = evaluate(quality), evaluate.welfare.technology
    # Only the best plan's value is kept, since each outcome holds matrices of all pairs.
    best, best_value, best_residual, length = outcome.quality, outcome.value, np.inf, 1.0
    # The first step is always taken, since `quality` may be just off its bounds or over the budget.
    for step in range(max_steps):
        residual = budget.kkt_residual(outcome.quality, outcome.gradient)
        if step and (residual < best_residual or outcome.value > best_value + 1e-12):
            best, best_value, best_residual = outcome.quality, outcome.value, residual
        if residual <= KKT_AIM:
            return outcome
        stock, wanted = (
            outcome.quality - technology.absent,
            desired_stock(outcome.traffic, budget.unit_cost, technology.gamma),
        )
        trial = evaluate(budget.spend(stock ** (1 - length) * wanted**length, technology.absent))
        if trial.value < outcome.value - 1e-12 and step:
            if (length := length / 2) < 1e-3:
                break
        else:
            outcome = trial
    return outcome if outcome.quality is best else evaluate(best)


def ascend(evaluate: Evaluator, budget: Budget, start: Floats, nearby: bool) -> Outcome:
    """IPOPT from `start`, then `polish`, and again while the first-order conditions do not hold."""
    if budget.free <= 0 or not (budget.upper > budget.lower).any():
        return evaluate(budget.lower)
    for _ in range(3):
        before, in_play = evaluate(start).value, _in_play(budget, evaluate(start)) if nearby else budget
        outcome = polish(evaluate, budget, _interior_point(evaluate, in_play, start, nearby))
        if nearby and outcome.value < before:
            outcome = polish(evaluate, budget, start)
        if budget.kkt_residual(outcome.quality, outcome.gradient) <= KKT_TOLERANCE:
            break
        start, nearby = outcome.quality, True
    return outcome


def _in_play(budget: Budget, outcome: Outcome) -> Budget:
    """With those units held at their lower bound that are there, and are far from being worth any money."""
    worth = outcome.gradient / budget.unit_cost
    idle = (outcome.quality == budget.lower) & (worth < _FAR * budget.shadow_price(outcome.quality, outcome.gradient))
    upper = np.where(idle, budget.lower, budget.upper)
    return replace(budget, upper=upper) if (upper > budget.lower).any() else budget


def _interior_point(evaluate: Evaluator, budget: Budget, start: Floats, nearby: bool) -> Floats:
    from scipy.sparse import coo_array

    # The variables are the quality added to each open unit, in steps that shrink with the root of its cost.
    movable = budget.upper > budget.lower
    cost, lower, room = (budget.unit_cost[movable], budget.lower[movable], (budget.upper - budget.lower)[movable])
    money = min(budget.free, float(cost @ room)) / len(cost)
    step = np.sqrt(cost / cost.mean()) * money / cost

    def quality_at(x: Floats) -> Floats:
        quality = budget.lower.copy()
        quality[movable] = lower + x * step
        return np.clip(quality, budget.lower, budget.upper)

    level, scale = evaluate(start).value, np.abs(evaluate(start).gradient[movable] * step).mean() or 1.0

    def objective(x: Floats) -> tuple[float, Floats]:
        outcome = evaluate(quality_at(x))
        return (outcome.value - level) / scale, outcome.gradient[movable] * step / scale

    row = coo_array((cost * step / money)[None, :])
    limits = np.array([-np.inf]), np.array([budget.free / money])
    return quality_at(maximise(objective, (start[movable] - lower) / step, room / step, row, limits, nearby))
