"""The cost of path dependence, shared out and in money, held against plans that are searched for one by one."""

import numpy as np
import pytest

import netplan
from tests.support.reports import Report, assert_figures_are_in_the_files
from tests.support.samples import grid_case
from tests.support.traffic import congested_case

MONEY = {"appraisal": {"income": 900, "discount_rate": 0.05, "years": 20}}


@pytest.fixture(scope="module")
def result():
    return netplan.compare(grid_case(seed=1, inherited=True, settings=MONEY), search=2)


def best_gain(**settings):
    return netplan.optimize(grid_case(seed=1, inherited=True, settings=settings), search=2).welfare_gain_pct


def test_the_shares_add_up_even_before_they_are_scaled(result):
    assert result.summary()["integrated_shares_pp"] == pytest.approx(result.path_dependence_pp, rel=0.03)
    for table in (result.stranded, result.stranded_corridors):
        assert table["share_pp"].sum() == pytest.approx(result.path_dependence_pp)
        assert table["share_budget"].sum() == pytest.approx(result.path_dependence_budget)


def test_each_share_is_the_integral_of_its_shadow_price(result):
    kept, weights = np.polynomial.legendre.leggauss(5)
    expected = 0
    for share, weight in zip((kept + 1) / 2, weights / 2, strict=True):
        case = grid_case(seed=1, inherited=True, settings={"networks.old.budget_share": 0.5 * share})
        plan = netplan.optimize(case, search=1)
        price = (plan.budget_value_pp - plan.table["marginal_value"]).clip(lower=0)
        expected = expected + weight * price * (result.case.networks["old"] - 1)
    found = result.stranded["share_pp"].reindex(expected.index, fill_value=0.0)
    assert found.to_numpy() == pytest.approx(expected.to_numpy(), abs=0.03 * result.path_dependence_pp)


def test_the_loss_grows_with_the_share_that_is_kept(result):
    loss = result.by_share_kept["loss_pp"]
    assert loss.is_monotonic_increasing
    assert loss[[0.0, 1.0]].tolist() == pytest.approx([0, result.path_dependence_pp])
    half = result.unconstrained.welfare_gain_pct - best_gain(**{"networks.old.budget_share": 0.25})
    assert loss[0.5] == pytest.approx(half, abs=1e-3)


def test_the_loss_as_money(result):
    smaller = best_gain(**{"investment.budget": 18 - result.path_dependence_budget, "investment.inherited": None})
    assert smaller == pytest.approx(result.constrained.welfare_gain_pct, abs=1e-3)
    summary = result.summary()
    assert summary["path_dependence_benefit"] == pytest.approx(900 * (result.welfare_ratio - 1))
    annuity = sum(1.05**-year for year in range(1, 21))
    assert summary["path_dependence_npv"] == pytest.approx(annuity * summary["path_dependence_benefit"])
    assert_figures_are_in_the_files(Report(result.save("out")))


def test_the_shares_under_congestion():
    settings = {"networks.old": {"km": "old_km", "budget_share": 0.8}, "investment.inherited": "old"}
    result = netplan.compare(congested_case("fixed-trips", settings=settings), search=0)
    assert result.path_dependence_pp > 1
    assert result.summary()["integrated_shares_pp"] == pytest.approx(result.path_dependence_pp, rel=0.03)
    assert_figures_are_in_the_files(Report(result.save("out")))


def test_a_failure_in_sharing_out_leaves_the_plans_and_says_so(monkeypatch):
    def fail(*_):
        raise netplan.ConvergenceError("No equilibrium.")

    monkeypatch.setattr("netplan.questions.compare.stranding.share_out", fail)
    result = netplan.compare(grid_case(seed=1, inherited=True), search=0)
    assert result.path_dependence_pp > 0
    assert result.stranded["share_pp"].isna().all()
    assert "could not be shared" in Report(result.save("out")).html.partition("</header>")[0]
