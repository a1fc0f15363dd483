"""The search goes on until it has evidence, and says what that is."""

import pytest

import netplan
from netplan.planner import search
from tests.support.reports import Report, assert_figures_are_in_the_files, shows
from tests.support.samples import grid_case


@pytest.fixture
def short_passes(monkeypatch):
    monkeypatch.setattr("netplan.planner.methods.Method.default_rounds", 1)


@pytest.mark.parametrize(
    ("gains", "passes", "said"),
    [
        ([False, False], 3, "3 independent passes, and the last 2 found nothing notably better"),
        ([False, True, False, False], 5, "5 independent passes, and the last 2 found nothing notably better"),
        ([True] * 7, 8, "still finding better plans when it ended after 8 passes"),
    ],
)
def test_the_default_search_goes_on_until_two_passes_in_a_row_gain_nothing(
    short_passes, monkeypatch, gains, passes, said
):
    verdicts = iter(gains)
    monkeypatch.setattr(search, "is_notably_better", lambda *_: next(verdicts))
    plan = netplan.optimize(grid_case(2, seed=1))
    assert len(plan.search.pass_gains_pct) == passes
    assert plan.search.confirmed == (not gains[-1])
    assert said in dict(plan._page().answers)["How sure?"]


def test_the_plan_is_at_least_as_good_as_each_pass(short_passes):
    plan = netplan.optimize(grid_case(5, seed=2, gamma=1.3, unit="link"))
    assert len(set(plan.search.pass_gains_pct)) > 1
    assert plan.welfare_gain_pct > max(plan.search.pass_gains_pct) - 1e-4


def test_a_notable_gain_is_a_thousandth_of_the_gain_so_far():
    assert [search.is_notably_better(value, 7.0, 5.0) for value in (7.0019, 7.0021)] == [False, True]


def test_given_rounds_make_one_pass_that_nothing_confirms():
    record = netplan.optimize(grid_case(seed=1), search=2).search
    assert len(record.pass_gains_pct) == 1
    assert not record.confirmed


def test_the_firm_part_of_a_plan_is_what_its_rivals_share():
    """On a grid whose regions are all alike, the mirror images of a plan gain as much as it does."""
    plan = netplan.optimize(grid_case(4, gamma=1.6, unit="link", budget=24), search=4)
    table = plan.table
    assert plan.search.good_plans > 1
    assert plan.search.firm_pct < 99
    assert plan.search.firm_pct == pytest.approx(100 * (table["firm_quality"] - 1).sum() / 24)
    assert (table["firm_quality"] <= table["quality"]).all()
    assert (table["quality"] <= table["highest_quality"]).all()
    assert plan.routes["firm_pct"] @ plan.routes["spent"] / 24 == pytest.approx(plan.search.firm_pct)
    report = Report(plan.save("out"))
    assert shows(report.answers["How sure?"].partition("all spend")[2], plan.search.firm_pct)
    assert report.table("Where they differ most").rows
    assert_figures_are_in_the_files(report)
