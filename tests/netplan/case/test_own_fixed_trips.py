"""`spatial.FixedTrips` as one's own economy behaves as the model "fixed-trips" does."""

import re

import numpy as np
import pandas as pd
import pytest

import netplan
from spatial import FixedTrips
from tests.support.samples import grid_case, grid_tables
from tests.support.traffic import congested_case

TERMS = {"value_of_time": 12, "periods_per_year": 0.01, "discount_rate": 0.04, "years": 20}
PLAN = np.linspace(1, 2, 9)


def named_case(congestion):
    changes = {"appraisal": TERMS, "economy.cost_unit": "minutes"}
    if not congestion:
        changes["congestion"] = None
    return congested_case("fixed-trips").with_settings(changes)


def page_text(result):
    return re.sub(r"<svg.*?</svg>|<img[^>]*>", "", result._repr_html_(), flags=re.DOTALL)


@pytest.mark.parametrize("congestion", [False, True])
def test_the_same_trips_give_the_same_results_and_words(congestion):
    named = named_case(congestion)
    expected = netplan.evaluate(named, PLAN)
    found = netplan.evaluate(named.with_economy(FixedTrips(named.economy.trips.copy())), PLAN)
    assert expected.total_cost > 0
    assert found.summary() == expected.summary()
    pd.testing.assert_frame_equal(found.regions, expected.regions)
    assert page_text(found) == page_text(expected)


def test_other_trips_stay_when_a_setting_changes():
    named = named_case(False)
    doubled = named.with_economy(FixedTrips(2 * named.economy.trips)).with_settings({"investment.budget": 9})
    assert netplan.evaluate(doubled, PLAN).total_cost == pytest.approx(2 * netplan.evaluate(named, PLAN).total_cost)
    with pytest.raises(netplan.InputError, match="has no effect on your own economy"):
        doubled.with_settings({"economy.cost_unit": "hours"})


def test_trips_in_the_place_of_another_economy_have_a_total_cost():
    trips = np.random.default_rng(0).random((9, 9))
    regions, nodes, links = grid_tables()
    investment = {"gamma": 0.84, "budget": 18}
    made = netplan.make_case(regions, nodes=nodes, links=links, economy=FixedTrips(trips), investment=investment)
    for case in (made, grid_case().with_economy(FixedTrips(trips))):
        result = netplan.evaluate(case)
        assert result.total_cost == pytest.approx((trips * case.path_costs().to_numpy()).sum())
        assert result.summary()["objective"] == "cost saved"


def test_trips_for_another_number_of_zones_are_refused():
    with pytest.raises(netplan.InputError, match="between 4 zones, and the case has 9"):
        grid_case().with_economy(FixedTrips(np.ones((4, 4))))
