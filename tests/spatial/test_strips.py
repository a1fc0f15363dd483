"""Matrices in the router's layout give the same results as plain ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from netplan.runtime.threads import using_cores
from spatial.fast_path import costs_for, gradient_to_load
from spatial.strips import Strips
from spatial.trade import Helpman, KrugmanRedding
from tests.support.samples import distances

SIZES = [1, 7, 63, 64, 65, 128, 150]


def in_strips(matrix, symmetric=True):
    return Strips.layout(np.random.default_rng(0).permutation(len(matrix)), symmetric).holding(matrix)


def economy_of(kind, size):
    productivity, land = np.random.default_rng(1).lognormal(0, 0.3, (2, size))
    parameters = {"sigma": 4, "alpha": 0.66} if kind is Helpman else {"sigma": 6.3, "alpha": 0.7, "epsilon": 3}
    return kind(productivity=productivity, land=land, residents=np.ones(size), **parameters)


@pytest.mark.parametrize("size", SIZES)
def test_strips_hold_a_matrix_or_its_symmetric_part(size):
    matrix = np.random.default_rng(size).random((size, size))
    assert (in_strips(matrix, False).matrix == matrix).all()
    assert_allclose(in_strips(matrix).matrix, (matrix + matrix.T) / 2, rtol=1e-15)


@pytest.mark.parametrize("size", SIZES)
def test_products_and_scaling_match_numpy(size):
    rng = np.random.default_rng(size)
    a, b = (matrix + matrix.T for matrix in rng.random((2, size, size)))
    left, right = rng.random((2, size))
    strips = in_strips(a)
    assert_allclose(strips.product(left), a @ left, rtol=1e-13)
    strips.scale(in_strips(b), left, right)
    assert_allclose(strips.matrix, a * b * (np.outer(left, right) + np.outer(right, left)), rtol=1e-13)


@pytest.mark.parametrize("size", [5, 64, 150])
@pytest.mark.parametrize(("kind", "scale"), [(KrugmanRedding, 1), (Helpman, 30)])
def test_an_economy_answers_strips_as_it_does_a_matrix(kind, scale, size):
    economy, costs = economy_of(kind, size), scale * distances(size, 2)
    plain, fast = economy.solve(costs), economy.solve(in_strips(costs))
    assert fast.log_objective == pytest.approx(plain.log_objective, abs=1e-11)
    for name, column in plain.table().items():
        assert_allclose(fast.table()[name], column, rtol=1e-9)
    gradient = plain.gradient()
    assert_allclose(fast.gradient(), gradient, rtol=1e-8, atol=1e-14)
    assert_allclose(gradient_to_load(fast, True).matrix, (gradient + gradient.T) / 2, rtol=1e-8, atol=1e-14)
    assert_allclose(fast.flows(), plain.flows(), rtol=1e-9)


def test_a_subclass_is_not_given_strips():
    strips = in_strips(distances(3, 0))
    subclass = type("Mine", (KrugmanRedding,), {})
    assert costs_for(economy_of(KrugmanRedding, 3), strips) is strips
    assert costs_for(economy_of(subclass, 3), strips) is strips.matrix


def test_one_way_strips_give_a_plain_gradient():
    economy = economy_of(KrugmanRedding, 5)
    costs = distances(5, 2, one_way=0.5)
    gradient = gradient_to_load(economy.solve(in_strips(costs, symmetric=False)), False)
    assert_allclose(gradient, economy.solve(costs).gradient(), rtol=1e-8, atol=1e-14)


def test_threads_do_not_change_a_digit(monkeypatch):
    monkeypatch.setattr("spatial.strips.part_count", lambda _: 3)
    matrix, products = distances(300, 0), []
    for count in (1, 3):
        with using_cores(count):
            products.append(in_strips(matrix).product(matrix[0]))
    assert (products[0] == products[1]).all()
    assert_allclose(products[0], matrix @ matrix[0], rtol=1e-13)
