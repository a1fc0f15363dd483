"""Climbing to the nearest optimum: a cheap step for the search, and IPOPT to finish.

The cheap step, `reallocate`, spends the budget as would be best if traffic stayed where it is. A plan that it leaves
unchanged meets the first-order (KKT) conditions, which `Budget.kkt_residual` tests.
"""

from dataclasses import replace

import numpy as np

from netplan.planner.budget import Budget
from netplan.planner.ipopt import maximise
from netplan.planner.welfare import Evaluator, WelfareSolution
from spatial.arrays import Floats

KKT_TOLERANCE = 1e-5
"""A plan with a larger KKT residual is no optimum, and is not reported as one."""
KKT_AIM = 1e-7
"""The cheap steps go on to this residual, which leaves a margin for the final check."""
VALUE_ROUNDING = 1e-12
"""Objectives that differ by less than this differ by rounding alone."""

# A unit is far from being worth any money if its marginal value is below this share of the shadow price.
_NEARLY_WORTH_IT = 0.9
# `polish` gives up once it has had to cut its step to this share of a whole one.
_SHORTEST_STEP = 1e-3
_IPOPT_ATTEMPTS = 3


def even_spread(budget: Budget) -> Floats:
    """The inherited network, with the rest of the money raising every unit's quality alike."""
    return budget.spend(np.ones(len(budget.lower)), budget.lower)


def first_plan(evaluate: Evaluator, budget: Budget) -> Floats:
    """Where a single start begins: at the inherited network, as in the paper.

    Candidate links would never get traffic there, so they are tried as built, and the budget follows that traffic.
    """
    absent = evaluate.welfare.instrument.absent
    if not absent.any():
        return budget.lower
    all_built = np.clip(1 + absent, budget.lower, budget.upper)
    return reallocate(evaluate(all_built), budget)


def desired_stock(traffic: Floats, unit_cost: Floats, gamma: float) -> Floats:
    """The stock that each unit would get if traffic stayed as it is, up to a common factor (eq. 23)."""
    return (np.maximum(traffic, 0) / unit_cost) ** (1 / (1 + gamma))


def reallocate(outcome: WelfareSolution, budget: Budget) -> Floats:
    """The best use of the budget for the traffic of `outcome`."""
    technology = outcome.welfare.instrument
    return budget.spend(desired_stock(outcome.traffic, budget.unit_cost, technology.gamma), technology.absent)


def polish(evaluate: Evaluator, budget: Budget, quality: Floats, max_steps: int = 200) -> WelfareSolution:
    """Reallocate until the first-order conditions hold. This puts units exactly on their bounds.

    Whenever a step would lower the objective, it and all later steps are halved.
    """
    technology = evaluate.welfare.instrument
    outcome = evaluate(quality)
    # The best plan is kept without its outcome, which holds matrices of all pairs.
    best = outcome.quality
    best_value = outcome.value
    best_residual = np.inf
    length = 1.0
    for step in range(max_steps):
        # The first step is always taken, since `quality` may be just off its bounds or over the budget.
        is_first = step == 0
        residual = budget.kkt_residual(outcome.quality, outcome.gradient)
        if residual <= KKT_AIM:
            return outcome
        if not is_first and (residual < best_residual or outcome.value > best_value + VALUE_ROUNDING):
            best = outcome.quality
            best_value = outcome.value
            best_residual = residual

        stock = outcome.quality - technology.absent
        desired = desired_stock(outcome.traffic, budget.unit_cost, technology.gamma)
        trial = evaluate(budget.spend(stock ** (1 - length) * desired**length, technology.absent))
        if trial.value < outcome.value - VALUE_ROUNDING and not is_first:
            length /= 2
            if length < _SHORTEST_STEP:
                break
        else:
            outcome = trial
    return outcome if outcome.quality is best else evaluate(best)


def ascend(evaluate: Evaluator, budget: Budget, start: Floats, nearby: bool) -> WelfareSolution:
    """IPOPT from `start`, then `polish`, and again while the first-order conditions do not hold.

    `nearby` says that `start` is close to an optimum already, and that the climb should stay by that one.
    """
    if budget.free <= 0 or not budget.movable.any():
        return evaluate(budget.lower)
    for _ in range(_IPOPT_ATTEMPTS):
        start_value = evaluate(start).value
        ipopt_budget = _without_idle_units(budget, evaluate(start)) if nearby else budget
        outcome = polish(evaluate, budget, _interior_point(evaluate, ipopt_budget, start, nearby))
        if nearby and outcome.value < start_value:
            outcome = polish(evaluate, budget, start)
        if budget.kkt_residual(outcome.quality, outcome.gradient) <= KKT_TOLERANCE:
            break
        start = outcome.quality
        nearby = True
    return outcome


def _without_idle_units(budget: Budget, outcome: WelfareSolution) -> Budget:
    """A smaller problem: units that are at their lower bound, and far from being worth any money, are held there."""
    worth = outcome.gradient / budget.unit_cost
    price = budget.shadow_price(outcome.quality, outcome.gradient)
    idle = (outcome.quality == budget.lower) & (worth < _NEARLY_WORTH_IT * price)
    smaller = replace(budget, upper=np.where(idle, budget.lower, budget.upper))
    return smaller if smaller.movable.any() else budget


def _interior_point(evaluate: Evaluator, budget: Budget, start: Floats, nearby: bool) -> Floats:
    """The plan at which IPOPT stops. The problem is scaled so that its variables and its gradient are near 1."""
    from scipy.sparse import coo_array

    movable = budget.movable
    cost = budget.unit_cost[movable]
    lower = budget.lower[movable]
    room = (budget.upper - budget.lower)[movable]
    money_each = min(budget.free, float(cost @ room)) / len(cost)
    # The variables are the quality added to each movable unit, in steps that shrink with the root of its cost.
    step = np.sqrt(cost / cost.mean()) * money_each / cost

    def quality_at(x: Floats) -> Floats:
        quality = budget.lower.copy()
        quality[movable] = lower + x * step
        return np.clip(quality, budget.lower, budget.upper)

    start_value = evaluate(start).value
    scale = np.abs(evaluate(start).gradient[movable] * step).mean() or 1.0

    def objective(x: Floats) -> tuple[float, Floats]:
        outcome = evaluate(quality_at(x))
        return (outcome.value - start_value) / scale, outcome.gradient[movable] * step / scale

    spending = coo_array((cost * step / money_each)[None, :])
    spending_bounds = np.array([-np.inf]), np.array([budget.free / money_each])
    first_x = (start[movable] - lower) / step
    return quality_at(maximise(objective, first_x, room / step, spending, spending_bounds, nearby))
