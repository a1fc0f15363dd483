"""Every total counts the trips that are on the links, which are the economy's flows times `trips_per_flow`."""

import numpy as np
import pandas as pd
import pytest

import netplan
from netplan.questions.explore import views
from netplan.questions.explore.sandbox import Sandbox, first_situation
from netplan.questions.result import page_of
from tests.support.traffic import ECONOMIES, congested_case, trips_case

TERMS = {"value_of_time": 12, "periods_per_year": 250, "discount_rate": 0.05, "years": 20}
PROJECTS = pd.DataFrame({"project": ["one", "two"], "id": ["a-b", "b-c"], "quality": 2, "cost": [1, 1.5]})
QUESTIONS = {
    "assign": netplan.assign,
    "calibrate": netplan.calibrate,
    "evaluate": lambda case: netplan.evaluate(case, np.array([2.0, 1.5])),
    "optimize": lambda case: netplan.optimize(case, search=0),
    "compare": lambda case: netplan.compare(case, search=0),
    "rank": lambda case: netplan.rank(case, projects=PROJECTS),
    "select": lambda case: netplan.select(case, PROJECTS, workers=1),
    "sweep": lambda case: netplan.sweep(case, {"budget": [1, 2]}, search=0, workers=1),
}


def same_traffic(trips_per_flow):
    """A case with 200 and 50 trips on its links, whatever the factor."""
    links = [{"from": start, "to": end, "cost": 10, "capacity": 100} for start, end in ("ab", "bc")]
    trips = {("a", "c"): 200 / trips_per_flow, ("b", "a"): 50 / trips_per_flow}
    case = trips_case(links, trips, {"trips_per_flow": trips_per_flow}, gamma=0, budget=2)
    return case.with_settings({"appraisal": TERMS, "economy.cost_unit": "minutes"})


def totals(result):
    summary = pd.json_normalize(result.summary()).iloc[0]
    return summary.filter(regex="(total_cost|total_cost_bound|delay|beckmann_objective|npv|bcr|benefit)$").to_dict()


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_factor_on_the_table_gives_the_figures_of_a_larger_table(question):
    scaled, plain = (QUESTIONS[question](same_traffic(factor)) for factor in (4, 1))
    assert "total_cost" in totals(plain)
    assert totals(scaled) == pytest.approx(totals(plain))
    if question != "calibrate":
        assert page_of(scaled).facts == page_of(plain).facts


def test_so_it_does_in_the_ranking_and_by_place():
    scaled, plain = (netplan.rank(same_traffic(factor)) for factor in (4, 1))
    pd.testing.assert_frame_equal(scaled.table, plain.table)
    pd.testing.assert_series_equal(scaled.appraisal.regions["benefit"], plain.appraisal.regions["benefit"])
    assert any("times trips_per_flow (4)" in note for note in scaled.notes)


def test_so_it_does_on_the_live_map():
    shown = []
    for factor in (4, 1):
        sandbox = Sandbox(first_situation(same_traffic(factor)))
        sandbox.add_quality(sandbox.now.link(0), 1.0)
        shown.append(views.figures(sandbox.now, sandbox.reference))
    assert shown[0] == shown[1]


@pytest.mark.parametrize("kind", ECONOMIES)
def test_the_total_cost_is_that_on_the_links(kind):
    result = netplan.assign(congested_case(kind, load=0.5, congestion={"trips_per_flow": 2}))
    assert result.total_cost == pytest.approx(result.links["flow"] @ result.links["cost"])
