"""The compiled exp, log and power, against numpy's."""

import numpy as np
import pytest

from spatial.elementary import exp, log, power

EDGES = [0.0, -0.0, 5e-324, 1e-310, 1e-300, -1.0, 1.0, 699.9, 709.0, 710.0, -708.0, -745.0, -800.0, 1.7e308]


def test_exp_and_log_are_right_to_a_few_roundings_over_their_whole_range():
    rng = np.random.default_rng(0)
    x = np.concatenate([rng.uniform(-700, 700, 20_000), rng.normal(size=20_000), 1e-9 * rng.normal(size=1000)])
    np.testing.assert_allclose(exp(x), np.exp(x), rtol=1e-15)
    np.testing.assert_allclose(log(np.exp(x)), np.log(np.exp(x)), rtol=1e-15)


@pytest.mark.parametrize("odd", [*EDGES, np.inf, -np.inf, np.nan])
def test_an_extreme_number_gives_what_numpy_gives_and_spares_its_neighbours(odd):
    x = np.insert(np.linspace(0.5, 3, 40), 7, odd)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(exp(x), np.exp(x), rtol=1e-15, atol=1e-322)
        np.testing.assert_allclose(log(x), np.log(x), rtol=1e-15)


@pytest.mark.parametrize("exponent", [-6, -0.37, 2.5])
def test_power_takes_any_layout_and_an_unreachable_pair(exponent):
    values = (1 + np.random.default_rng(1).exponential(size=(13, 9))).T
    values[2, 3] = np.inf
    out = np.empty(values.shape)
    power(values, exponent, out)
    np.testing.assert_allclose(out, values**exponent, rtol=1e-14)
