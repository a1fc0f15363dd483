"""The compiled matrix products, against numpy's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from netplan.runtime.threads import using_cores
from spatial.decay import decay
from spatial.products import is_symmetric, symmetric_product, three_products
from spatial.trade import KrugmanRedding
from tests.support.samples import distances


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 7, 8, 33, 70])
def test_the_products_match_numpy(size):
    rng = np.random.default_rng(size)
    matrix, (x, y, z) = rng.random((size, size)), rng.random((3, size))
    assert_allclose(three_products(matrix, x, y, z), [matrix @ x, matrix @ y, z @ matrix])
    matrix += matrix.T
    assert_allclose(symmetric_product(matrix, x), matrix @ x)
    assert is_symmetric(matrix)
    for i, j in rng.integers(size, size=(20, 2)):
        changed = matrix.copy()
        changed[i, j] += 1
        assert is_symmetric(changed) == (i == j)


@pytest.mark.parametrize("rate", [0, 0.1, 5])
def test_decay_across_blocks_of_rows(rate):
    minutes = np.random.default_rng(0).uniform(0, 90, (400, 400))
    expected = np.exp(-rate * minutes)
    minutes[300:, :9], expected[300:, :9] = np.inf, 0
    assert_allclose(decay(rate, minutes), expected, atol=1e-130)


def test_a_large_economy_is_the_same_to_the_digit_on_any_number_of_threads():
    ones, costs, results = np.ones(2003), distances(2003, 0), []
    economy = KrugmanRedding(sigma=7, alpha=0.7, epsilon=3, productivity=1 + costs[0], land=ones, residents=ones)
    for count in (1, 3):
        with using_cores(count):
            results.append(economy.solve(costs).gradient(True))
            assert_allclose(economy.freeness(costs), (1 + costs) ** -6)
            assert_allclose(symmetric_product(costs, costs[1]), costs @ costs[1])
    assert np.array_equal(*results)
    for row in range(40, 2003, 150):
        costs[row, 2002] += 1
        assert not is_symmetric(costs)
        costs[row, 2002] = costs[2002, row]
