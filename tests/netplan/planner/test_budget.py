import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import brentq

from netplan.planner.budget import Budget


@given(st.integers(0, 10_000), st.sampled_from([0.0, 0.01, 3.0, 1e4]), st.sampled_from([1.0, 1e9]))
@example(1946, 1e4, 1.0)  # every unit that wants money is capped, and some want none
def test_spending_matches_a_root_finder(seed, free, unit):
    rng = np.random.default_rng(seed)
    cost, weights = unit * rng.lognormal(size=9), rng.lognormal(0, 3, 9) * (rng.random(9) < 0.8)
    lower = 1 + rng.random(9) * (rng.random(9) < 0.5)
    upper, base = lower + rng.choice([0, 0.5, 2, np.inf], 9), 1.0 * (rng.random(9) < 0.3)
    budget = Budget(cost @ (lower - 1) + free * unit, cost, lower, upper)

    def plan(log_t):
        return np.clip(base + np.exp(log_t) * weights, lower, upper)

    def excess(log_t):
        return budget.spent(plan(log_t)) - budget.total

    expected = lower if free == 0 else plan(60) if excess(60) < 0 else plan(brentq(excess, -60, 60, xtol=1e-13))
    assert budget.spend(weights, base) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("quality", "gradient", "residual"),
    [
        ([1, 2, 3], [0.5, 2, 7], 0),
        ([1, 2, 3], [1.5, 2, 7], 0.2),  # the first is at its floor, and is worth more than the second
        ([1, 2, 3], [0.5, 2, 0.5], 1 / 3),  # the third is at its cap, and is worth less
        ([1, 1.5, 3], [0.5, 2, 1], 1),  # money is left
        ([1, 3, 3], [0.5, 2, 7], 0.5),  # too much is spent
    ],
)
def test_the_kkt_residual_sees_each_kind_of_violation(quality, gradient, residual):
    budget = Budget(4.0, np.array([1.0, 2, 1]), np.ones(3), np.array([np.inf, np.inf, 3]))
    assert budget.kkt_residual(np.array(quality, float), np.array(gradient)) == pytest.approx(residual)
