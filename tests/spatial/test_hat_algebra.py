"""Commuting in changes from observed flows."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from spatial.hat_algebra import HatCommuting
from tests.support import direct
from tests.support.samples import distances

EPSILON, BETA, SIZE = 6.83, 0.75, 8


def economy(commuters, minutes, wage, sigma, rent=None):
    ones = np.ones(len(wage))
    return HatCommuting(
        sigma=sigma,
        epsilon=EPSILON,
        beta=BETA,
        kappa=0.003,
        disutility=0.01,
        commuters=commuters,
        minutes=minutes,
        wage=wage,
        rent=ones if rent is None else rent,
        productivity=ones,
        land=ones,
    )


def in_levels(productivity, land, minutes, total=1000.0):
    return direct.solve_commuting_in_levels(
        productivity, land, total, np.exp(0.003 * minutes), np.exp(0.01 * minutes), 4, EPSILON, BETA
    )


@pytest.fixture
def world():
    productivity, land = np.random.default_rng(0).lognormal(0, 0.2, (2, SIZE))
    minutes = 40 * distances(SIZE, 1, 0.3)
    commuters, wage, rent, log_utility = in_levels(productivity, land, minutes)
    return economy(commuters, minutes, wage, 4, rent), productivity, land, log_utility


def test_changes_equal_the_solution_in_levels(world):
    model, productivity, land, before = world
    more_productive, more_land = np.random.default_rng(2).lognormal(0, 0.2, (2, SIZE))
    minutes = model.minutes * (0.5 + distances(SIZE, 3, 0.3))
    commuters, wage, rent, after = in_levels(productivity * more_productive, land * more_land, minutes)
    result = model.shocked(productivity=more_productive, land=more_land).solve(minutes)
    assert result.log_objective == pytest.approx(after - before, abs=1e-10)
    assert_allclose(result.flows(), commuters, rtol=1e-9)
    assert_allclose([result.table()["wage"], result.table()["floor_price"]], [wage, rent], rtol=1e-9)


def test_cutting_zones_off_equals_the_smaller_economy_in_levels(world):
    model, productivity, land, _ = world
    keep = np.arange(SIZE) < 5
    smaller = model.restricted(keep)
    commuters = in_levels(productivity[keep], land[keep], smaller.minutes, smaller.commuters.sum())[0]
    assert_allclose(smaller.solve(smaller.minutes).flows(), commuters, rtol=1e-9)


@pytest.mark.parametrize("commuting", ["none", "free"])
def test_the_productivity_elasticity_of_employment(commuting):
    homes, work, wage = np.random.default_rng(0).lognormal(0, 0.5, (3, SIZE))
    commuters = np.diag(homes) if commuting == "none" else np.outer(homes, work)
    model, shock = economy(commuters, np.zeros((SIZE, SIZE)), wage, np.inf), np.append(1.1, np.ones(SIZE - 1))
    result = model.shocked(productivity=shock).solve(model.minutes)
    growth = result.table()["jobs"] / commuters.sum(0)
    expected = BETA * EPSILON / (1 + EPSILON * (1 - BETA)) if commuting == "none" else EPSILON
    assert np.log(growth[0] / growth[1:]) / np.log(1.1) == pytest.approx(expected)
    assert not result.flows()[commuters == 0].any()


@pytest.mark.parametrize(("sigma", "meets_the_condition"), [(4, True), (1.5, False)])
def test_every_start_reaches_the_same_equilibrium(world, sigma, meets_the_condition):
    """The slides' condition is sufficient. docs/models.md shows why it is not needed."""
    assert (
        (1 + EPSILON) / (sigma + EPSILON) * (1 - BETA) * EPSILON / (1 + (1 - BETA) * EPSILON) <= 0.5
    ) == meets_the_condition
    model = replace(world[0], sigma=sigma)
    first = model.solve(model.minutes / 2)
    for start in np.random.default_rng(4).normal(0, 2, (5, SIZE)):
        assert_allclose(
            model.solve(model.minutes / 2, replace(first, log_wage=start)).flows(), first.flows(), rtol=1e-9
        )
