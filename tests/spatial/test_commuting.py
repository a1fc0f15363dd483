"""The commuting city and its inversion."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import netplan
from calibration.commuting import invert_city, transformed_wages
from spatial.commuting import CityParameters, Kernels
from spatial.decay import decay
from spatial.interface import ParameterError
from tests.support import direct
from tests.support.cities import PUBLISHED, modelled_city
from tests.support.samples import distances

TABLE_VI = [
    (0, 1.000, 1.000, 1.000), (1, 0.696, 0.468, 0.985), (2, 0.485, 0.219, 0.971), (3, 0.338, 0.102, 0.957),
    (5, 0.164, 0.022, 0.929), (7, 0.079, 0.005, 0.902), (10, 0.027, 0.001, 0.863), (15, 0.004, 0.000, 0.802),
    (20, 0.001, 0.000, 0.745), (30, 0.000, 0.000, 0.642),
]  # fmt: skip


def test_the_decay_table():
    minutes, *published = np.array(TABLE_VI).T
    commute, production, residential = Kernels.at(CityParameters(**PUBLISHED), minutes[None, :])
    # The table has three decimals, and was made from estimates that are printed to four.
    assert_allclose(np.vstack([production, residential, commute ** (1 / PUBLISHED["epsilon"])]), published, atol=7e-4)


def adjusted_slowly(city, minutes, before):
    return direct.solve_city(city, minutes, [before[name] for name in ("wage", "floor_price", "jobs", "residents")])


@pytest.mark.parametrize("seed", range(3))
def test_a_wall_leads_where_slow_adjustment_leads(seed):
    km = np.random.default_rng(seed).uniform(0, 8, (60, 2))
    city, minutes = modelled_city(km, np.ones(60), seed, CityParameters(**PUBLISHED))
    walled = np.where((km[:, None, 0] < 5) == (km[:, 0] < 5), minutes, np.inf)
    (_, price, jobs, residents), log_utility, _ = adjusted_slowly(city, walled, city.solve(minutes).table())
    after = city.solve(walled)
    assert after.log_objective == pytest.approx(log_utility, abs=1e-9)
    assert_allclose(
        [after.table()[name] for name in ("floor_price", "jobs", "residents")], [price, jobs, residents], rtol=1e-7
    )


def test_of_two_equilibria_it_selects_the_one_reached_from_the_observed_one():
    """Given more jobs, Mitte loses its residents once travel is fast enough, and does not get them back."""
    settings = {"regions.columns": {"jobs": "jobs * (1 + 0.8 * (km_from_mitte < 1))"}, "economy.scale_jobs": True}
    case = netplan.load_case("berlin", settings)
    city, minutes, mitte = case.economy, case.path_costs().to_numpy(), case.regions["name"].tolist().index("Mitte")
    observed, tipped = city.solve(minutes), city.solve(0.7 * minutes)
    assert tipped.table()["residents"][mitte] < 0.01 * observed.table()["residents"][mitte]
    assert tipped.log_objective == pytest.approx(adjusted_slowly(city, 0.7 * minutes, observed.table())[1], abs=1e-9)
    stays_empty, mixed = (adjusted_slowly(city, 0.95 * minutes, start.table())[0][3] for start in (tipped, observed))
    assert stays_empty[mitte] < 0.01 * mixed[mitte]
    assert_allclose(city.solve(0.95 * minutes, tipped).table()["residents"], mixed, rtol=1e-7)


def test_wages_are_found_in_a_nearly_disconnected_city():
    rng, side = np.random.default_rng(0), np.arange(80) // 20
    commute = decay(0.1, 20 * distances(80, 1) + 150 * np.abs(side[:, None] - side))
    omega, residents = rng.lognormal(0, 1, 80) * np.exp(3 * side), rng.lognormal(0, 1, 80)
    jobs = omega * ((residents / (commute @ omega)) @ commute)
    found = transformed_wages(residents, jobs, commute)
    assert_allclose(found * ((residents / (commute @ found)) @ commute), jobs, rtol=1e-10)
    assert_allclose(found, omega / np.exp(np.log(omega).mean()), rtol=1e-5)


def test_what_no_equilibrium_can_explain_is_named():
    ones, parameters = np.ones(4), CityParameters(nu=0.1, epsilon=6)
    walled = np.where((np.arange(4) < 2)[:, None] == (np.arange(4) < 2), 5.0, np.inf)
    with pytest.raises(ParameterError, match="cut off from the rest, with 2 residents and 3 jobs") as caught:
        invert_city(parameters, ones, np.array([2, 1, 0.5, 0.5]), ones, ones, walled)
    assert caught.value.regions == (0, 1)
    with pytest.raises(ParameterError, match="cannot reach any job") as caught:
        invert_city(parameters, ones, np.array([2.0, 2, 0, 0]), ones, ones, np.full((4, 4), 5.0)).solve(walled)
    assert caught.value.regions == (2, 3)
    with pytest.raises(ParameterError, match="grow without limit"):
        CityParameters(**PUBLISHED | {"eta": 0.4}, open_city=True)
