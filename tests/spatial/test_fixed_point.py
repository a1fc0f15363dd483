"""The fixed-point solver."""

import numpy as np
import pytest

from spatial.fixed_point import fixed_point
from spatial.interface import ConvergenceError


def test_it_solves_a_system_on_which_plain_steps_diverge():
    matrix = np.diag(np.linspace(-3, 0.99, 8))
    x, residual = fixed_point(lambda x: matrix @ x + 1, np.zeros(8), "It", 1e-12)
    assert x == pytest.approx(np.linalg.solve(np.eye(8) - matrix, np.ones(8)))
    assert residual <= 1e-12


def test_plain_steps_keep_it_from_an_unstable_point():
    def step(x):
        return np.tanh(2 * x)

    assert fixed_point(step, np.array([0.05]), "It", 1e-12)[0] == pytest.approx(0, abs=1e-9)
    assert fixed_point(step, np.array([0.05]), "It", 1e-12, accelerate_below=0.01)[0] == pytest.approx(0.957504)


@pytest.mark.parametrize("step", [lambda x: x + 1, lambda x: x * np.nan, lambda x: x + np.exp(x) + 1])
def test_it_says_when_there_is_no_solution(step):
    with pytest.raises(ConvergenceError, match="The thing did not converge"):
        fixed_point(step, np.ones(3), "The thing", 1e-12)
