"""The trade economies and their inversions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from calibration.trade import invert_helpman, invert_krugman_redding
from spatial.interface import ParameterError
from spatial.trade import KrugmanRedding, check_parameters
from tests.support import direct
from tests.support.samples import distances


def random_economy(size, **parameters):
    productivity, land = np.random.default_rng(0).lognormal(0, 0.3, (2, size))
    return KrugmanRedding(
        productivity=productivity / np.exp(np.log(productivity).mean()),
        land=land,
        residents=np.full(size, 50.0),
        **parameters,
    )


@pytest.mark.parametrize("one_way", [0.0, 0.6])
@pytest.mark.parametrize(("sigma", "alpha", "epsilon"), [(7, 0.7, 3), (4.5, 0.6, 2), (9, 1.0, 3)])
def test_it_agrees_with_plain_iteration_and_inverts_back(one_way, sigma, alpha, epsilon):
    economy, costs = random_economy(15, sigma=sigma, alpha=alpha, epsilon=epsilon), distances(15, 1, one_way)
    equilibrium = economy.solve(costs)
    log_welfare, wage, people = direct.solve_trade(
        economy.productivity, economy.land, 750, 1 + costs, sigma, alpha, epsilon
    )
    assert equilibrium.log_objective == pytest.approx(log_welfare, abs=1e-9)
    assert_allclose([equilibrium.wage, equilibrium.population], [wage, people], rtol=1e-8)
    inverted = invert_krugman_redding(people, economy.land, costs, sigma=sigma, alpha=alpha, epsilon=epsilon)
    assert_allclose(inverted.productivity, economy.productivity, rtol=1e-8)


@pytest.mark.parametrize("scale", [20, 200])
def test_one_way_costs_converge_near_autarky(scale):
    economy, costs = random_economy(120, sigma=7, alpha=0.7, epsilon=3), scale * distances(120, 2, 0.4)
    equilibrium = economy.solve(costs)
    sales = direct.trade_sides(
        equilibrium.wage, equilibrium.population, economy.productivity, economy.land, 1 + costs, 7, 0.7, 3
    )[0]
    assert_allclose(sales, equilibrium.wage * equilibrium.population, rtol=1e-10)
    slope = direct.central_difference(lambda x: economy.solve(x).log_objective, costs, costs, 1e-4)
    assert (equilibrium.gradient() * costs).sum() == pytest.approx(slope, rel=1e-4)


def test_a_warm_start_takes_fewer_steps(monkeypatch):
    from spatial import fixed_point

    economy, costs = random_economy(30, sigma=7, alpha=0.7, epsilon=3), distances(30, 1)
    first, steps, extrapolate = economy.solve(costs), [], fixed_point.extrapolate
    monkeypatch.setattr(fixed_point, "extrapolate", lambda *arguments: steps.append(1) or extrapolate(*arguments))
    cold = economy.solve(costs * 1.0001)
    n_cold = len(steps)
    assert economy.solve(costs * 1.0001, first).log_objective == pytest.approx(cold.log_objective, abs=1e-11)
    assert len(steps) - n_cold < n_cold


def test_the_uniqueness_condition_is_eq_15():
    boundary = 1 + 1 / (1 / (0.7 * 3) + 0.3 / 0.7)
    economy, costs = random_economy(8, sigma=boundary, alpha=0.7, epsilon=3), distances(8, 1)
    slope = direct.central_difference(lambda x: economy.solve(x).log_objective, costs, costs)
    assert (economy.solve(costs).gradient(True) * costs).sum() == pytest.approx(slope, rel=1e-6)
    with pytest.raises(ParameterError, match=r"no unique equilibrium.*Raise sigma above 2\.105"):
        check_parameters(boundary - 1e-6, 0.7, 3)


def test_helpman_needs_sigma_times_housing_share_above_one():
    check_parameters(4, 0.66, np.inf)
    with pytest.raises(ParameterError, match="no unique equilibrium"):
        check_parameters(4, 0.75, np.inf)


@pytest.mark.parametrize("one_way", [0.0, 0.3])
def test_hamlets_beside_megacities(one_way):
    people, costs = np.geomspace(1, 2e7, 40), 3 * distances(40, 3, one_way)
    economy = invert_krugman_redding(people, np.ones(40), costs, sigma=7, alpha=0.7, epsilon=3)
    slope = direct.central_difference(lambda x: economy.solve(x).log_objective, costs, costs, 1e-4)
    assert (economy.solve(costs).gradient(not one_way) * costs).sum() == pytest.approx(slope, rel=1e-5)


def test_helpman_trade_costs_are_smooth_where_they_leave_one():
    economy = invert_helpman(np.ones(2), 1 - np.eye(2), sigma=4, mu=0.66, phi=0.4)
    assert economy.iceberg(np.array([0, 1, 2, 50.0])) == pytest.approx([1, 1, 2**0.4, 50**0.4])
    costs = np.linspace(0.5, 2.5, 9)
    slopes = direct.central_difference(lambda x: np.log(economy.iceberg(x)), costs, 1.0, 1e-7)
    assert economy.log_iceberg_slope(costs) == pytest.approx(slopes, abs=1e-6)
