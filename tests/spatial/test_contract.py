"""What every economy promises, on symmetric and on one-way costs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from calibration.commuting import invert_city
from calibration.trade import invert_helpman, invert_krugman_redding
from spatial.commuting import CityParameters, CommutingCity
from spatial.hat_algebra import HatCommuting
from spatial.trade import Helpman, TradeEconomy
from tests.support import direct
from tests.support.samples import distances

SIZE = 12
KINDS = ["krugman-redding", "helpman", "arsw", "arsw with spillovers", "arsw, open", "dingel-tintelnot"]


def calibrated(kind, one_way, order=None):
    """The economy, its costs, and the data that it should reproduce, with the regions in `order`."""
    rng, order = np.random.default_rng(3), np.arange(SIZE) if order is None else order
    people, land, price, wedge = rng.lognormal(0, 0.5, (4, SIZE))[:, order]
    distance = distances(SIZE, 4, one_way)[np.ix_(order, order)]
    trips = (rng.poisson(3, (SIZE, SIZE)) + np.eye(SIZE))[np.ix_(order, order)]
    trips[order == 0], trips[:, order == 1] = 0, 0
    city_data = {"residents": trips.sum(1), "jobs": trips.sum(0), "floor_price": price}
    if kind == "krugman-redding":
        return (
            invert_krugman_redding(people, land, distance, sigma=7, alpha=0.7, epsilon=3),
            distance,
            {"population": people},
        )
    if kind == "helpman":
        return (
            invert_helpman(people, 300 * distance, sigma=4, mu=0.66, phi=1 / 3),
            300 * distance,
            {"population": people},
        )
    if kind == "dingel-tintelnot":
        ones = np.ones(SIZE)
        economy = HatCommuting(
            sigma=4,
            epsilon=5,
            beta=0.75,
            kappa=0.004,
            disutility=0.01,
            commuters=trips,
            minutes=20 * distance,
            wage=people,
            rent=price,
            productivity=ones,
            land=ones,
        )
        return economy, 20 * distance, city_data | {"wage": people}
    spillovers = {} if kind == "arsw" else {"lambda_": 0.071, "delta": 0.3617, "eta": 0.1553, "rho": 0.7595}
    parameters = CityParameters(epsilon=6.6941, nu=0.0987, open_city="open" in kind, **spillovers)
    return invert_city(parameters, *city_data.values(), land, 20 * distance, 1 + wedge / 4), 20 * distance, city_data


def changed(costs, one_way):
    return costs * (0.6 + 0.4 * distances(SIZE, 5, one_way))


pytestmark = [pytest.mark.parametrize("kind", KINDS), pytest.mark.parametrize("one_way", [0.0, 0.5])]


def test_the_inversion_reproduces_the_data(kind, one_way):
    economy, costs, data = calibrated(kind, one_way)
    table = economy.solve(costs, economy.solve(changed(costs, one_way))).table()
    for name, observed in data.items():
        assert_allclose(table[name], observed, rtol=1e-9, atol=1e-12)


def test_the_conditions_hold_as_printed(kind, one_way):
    economy, costs, _ = calibrated(kind, one_way)
    new_costs = changed(costs, one_way)
    equilibrium = economy.solve(new_costs)
    table = equilibrium.table()
    assert equilibrium.residual <= 1e-12
    if isinstance(economy, TradeEconomy):
        iceberg = np.maximum(new_costs, 1) ** (1 / 3) if isinstance(economy, Helpman) else 1 + new_costs
        wage, people = table["wage"], table["population"]
        sales, price_index, rent, real_income = direct.trade_sides(
            wage, people, economy.productivity, economy.land, iceberg, economy.sigma, economy.alpha, economy.epsilon
        )
        assert_allclose([sales, price_index, rent], [wage * people, table["price_index"], table["rent"]], rtol=1e-9)
        choice = real_income / people ** (1 / economy.epsilon)
        assert_allclose(choice, choice[0], rtol=1e-9)
        assert_allclose(equilibrium.flows().sum(1), sales, rtol=1e-9)
    elif isinstance(economy, CommutingCity):
        price = np.where(table["jobs"] > 0, 1, economy.wedge) * table["floor_price"]
        guess = table["wage"], price, table["jobs"], table["residents"]
        implied, log_utility = direct.city_sides(economy, direct.city_kernels(economy.parameters, new_costs), *guess)
        assert_allclose(implied, guess, rtol=1e-9)
        if economy.parameters.open_city:
            assert_allclose(
                [log_utility, equilibrium.log_objective], [economy.log_utility, np.log(guess[3].sum())], rtol=1e-9
            )
        else:
            assert_allclose(
                [log_utility, guess[3].sum()], [equilibrium.log_objective, economy.residents.sum()], rtol=1e-9
            )
    else:
        wage, rent = equilibrium.wage_change, equilibrium.rent_change
        lost = np.exp(economy.kappa * (new_costs - costs))
        appeal = wage**5 * (rent[:, None] ** 0.25 * lost * np.exp(economy.disutility * (new_costs - costs))) ** -5.0
        trips = appeal / (appeal * economy.commuters).sum() * economy.commuters.sum()  # eq. 6
        before = economy.commuters * economy.wage * np.exp(-economy.kappa * costs)
        after = before * trips * wage / lost
        assert_allclose(equilibrium.flows(), trips * economy.commuters, rtol=1e-9)
        assert_allclose(rent * before.sum(1), after.sum(1), rtol=1e-9)  # eq. 5
        index = (wage**-3.0 * before.sum(0)).sum() / before.sum()
        assert_allclose(
            wage**-3.0 * before.sum(0), after.sum(0) * index * before.sum() / after.sum(), rtol=1e-9
        )  # eq. 4


@pytest.mark.parametrize("two_way", [False, True])
def test_the_gradient_matches_central_differences(kind, one_way, two_way):
    economy, costs, _ = calibrated(kind, one_way)
    costs = changed(costs, one_way)
    gradient = economy.solve(costs).gradient(two_way)
    for direction in np.random.default_rng(6).normal(size=(3, SIZE, SIZE)):
        direction = costs * (direction + direction.T if two_way else direction)
        slope = direct.central_difference(lambda x: economy.solve(x).log_objective, costs, direction, 1e-4)
        assert (gradient * direction).sum() == pytest.approx(slope, rel=1e-5, abs=1e-8)


def test_the_gradient_of_the_flows_matches_central_differences(kind, one_way):
    economy, costs, _ = calibrated(kind, one_way)
    costs, (weights, *directions) = changed(costs, one_way), np.random.default_rng(8).normal(1, 1, (4, SIZE, SIZE))
    gradient = economy.solve(costs).flows_gradient(weights)
    for direction in costs * np.array(directions):
        slope = direct.central_difference(lambda x: (weights * economy.solve(x).flows()).sum(), costs, direction, 1e-5)
        assert (gradient * direction).sum() == pytest.approx(slope, rel=1e-5, abs=1e-8)


def test_the_order_of_the_regions_changes_nothing(kind, one_way):
    order = np.random.default_rng(7).permutation(SIZE)
    economy, costs, _ = calibrated(kind, one_way)
    costs, pairs = changed(costs, one_way), np.ix_(order, order)
    first, second = economy.solve(costs), calibrated(kind, one_way, order)[0].solve(costs[pairs])
    assert second.log_objective == pytest.approx(first.log_objective, abs=1e-10)
    assert_allclose(second.gradient(), first.gradient()[pairs], rtol=1e-7, atol=1e-13)
    for name, values in first.table().items():
        assert_allclose(second.table()[name], values[order], rtol=1e-9)


def test_a_wall_is_legal_and_leaves_the_inputs_alone(kind, one_way):
    economy, costs, _ = calibrated(kind, one_way)
    west = np.arange(SIZE) < 7
    costs = np.where(west[:, None] == west, costs, np.inf)
    given = costs.copy()
    equilibrium = economy.solve(costs)
    gradient = equilibrium.gradient()
    assert np.isfinite(gradient).all()
    assert not gradient[np.isinf(costs)].any() and not equilibrium.flows()[np.isinf(costs)].any()
    # Two countries that do not trade have no exchange rate, so the value of their flows has no derivative.
    if not isinstance(economy, TradeEconomy):
        assert not equilibrium.flows_gradient(distances(SIZE, 9))[np.isinf(costs)].any()
    assert np.array_equal(costs, given)
