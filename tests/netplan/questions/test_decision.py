"""Every result says what it adds to doing nothing."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netplan
from tests.support.projects import random_projects
from tests.support.reports import Report, assert_figures_are_in_the_files, shows
from tests.support.samples import TRADE, grid_case, grid_tables, run
from tests.support.traffic import braess, congested_case

MONEY = {"appraisal": {"income": 900, "discount_rate": 0.05, "years": 20}}


def report_of(result):
    report = Report(result.save("out"))
    assert_figures_are_in_the_files(report)
    return report


def over(after, before):
    return 100 * ((100 + after.welfare_gain_pct) / (100 + before.welfare_gain_pct) - 1)


def test_a_plan_is_measured_against_what_it_keeps():
    case = grid_case(seed=1, inherited=True)
    plan, nothing = netplan.optimize(case, search=0), netplan.evaluate(case, "old")
    assert plan.decision == netplan.Decision("old", pytest.approx(over(plan, nothing)), pytest.approx(9))
    for column in ("population", "real_income"):
        expected = 100 * (plan.regions[column] / nothing.regions[column] - 1)
        assert plan.regions[f"{column}_decision_pct"].to_numpy() == pytest.approx(expected.to_numpy())
    assert netplan.evaluate(case, plan.quality).decision.gain_pct == pytest.approx(plan.decision.gain_pct)
    assert netplan.assign(case, plan.quality).decision.gain_pct == pytest.approx(plan.decision.gain_pct)
    assert shows(report_of(plan).answers["With what stands already?"].partition("welfare by")[2], plan.welfare_gain_pct)


def test_a_plan_that_drops_what_is_inherited_is_measured_against_quality_1_and_says_so():
    plan = netplan.optimize(grid_case(seed=1, inherited=True), unconstrained=True, search=0)
    assert plan.decision == netplan.Decision("base", pytest.approx(plan.welfare_gain_pct), pytest.approx(18))
    report = report_of(plan)
    assert "against a network with no improvements" in report.finding
    assert "does not keep all of old" in report.answers["Against what?"]
    assert plan.routes["spent"].sum() == pytest.approx(18)
    assert plan.corridors["cost"].sum() == pytest.approx((plan.quality - plan.case.networks["old"]).clip(lower=0).sum())


def test_the_inherited_network_adds_nothing():
    result = netplan.evaluate(grid_case(seed=1, inherited=True), "old")
    assert result.decision == netplan.Decision("old", 0, 0)
    assert "adds nothing to doing nothing" in report_of(result).finding


def test_shocks_are_on_both_sides_of_a_decision():
    case = grid_case(seed=1, inherited=True)
    shocks = pd.DataFrame({"id": ["05"], "productivity": [1.5]})
    after, before = (netplan.evaluate(case, quality, shocks=shocks) for quality in (case.networks["old"] + 1, "old"))
    assert after.decision.gain_pct == pytest.approx(over(after, before))
    assert shows(report_of(after).answers["And the shocks?"].partition("welfare by")[2], after.welfare_gain_pct)
    assert shows(report_of(before).finding.partition("welfare by")[2], before.welfare_gain_pct)


def test_a_matrix_is_measured_against_the_cases_own_costs():
    case = grid_case(seed=1)
    result = netplan.evaluate(case, matrix=1.2 * case.path_costs())
    assert result.decision == netplan.Decision("base", pytest.approx(result.welfare_gain_pct), 0)
    assert "lowers welfare by" in report_of(result).finding


def test_fixed_trips_save_a_share_of_their_cost_and_hours():
    settings = {"economy.cost_unit": "minutes", "networks.old": {"quality": "old"}, "investment.inherited": "old"}
    case = congested_case("fixed-trips", columns={"old": 1.2}, settings=settings, unit="link")
    after, before = (netplan.evaluate(case, quality) for quality in (case.networks["old"] + 1, "old"))
    assert after.decision.gain_pct == pytest.approx(100 * (1 - after.total_cost / before.total_cost))
    assert shows(report_of(after).finding.partition("That saves")[2], (before.total_cost - after.total_cost) / 60)


def test_a_hedged_plan_is_measured_against_doing_nothing_in_each_future():
    futures = {"first_budget": 12, "a": {"probability": 0.3}, "b": {"probability": 0.7, "keep": {"zone": "west"}}}
    plan = netplan.optimize(grid_case(seed=1, inherited=True, settings={"scenarios": futures}), search=0)
    gains = [over(final, netplan.evaluate(final.case, "old")) for final in plan.scenarios.values()]
    assert plan.outcomes["decision_gain_pct"].tolist() == pytest.approx(gains)
    assert plan.decision.gain_pct == pytest.approx(100 * np.expm1(np.log1p(np.array(gains) / 100) @ [0.3, 0.7]))
    assert plan.decision.spent == pytest.approx(9)
    report_of(plan)


def test_the_chosen_projects_have_their_money_figures_and_a_total():
    case = grid_case(seed=1, inherited=True, settings=MONEY)
    found = netplan.select(case, random_projects(case, 6, 0))
    report = report_of(found)
    chosen = report.table("Chosen")
    assert chosen.header[-2:] == ["Net present value", "Benefit-cost ratio"]
    cost = found.projects.loc[found.chosen, "cost"].sum()
    whole = [cost, over(found, netplan.evaluate(case, "old")), found.npv, found.bcr]
    assert all(map(shows, chosen.total[1:], whole))
    assert "assumes an income of 900 a year" in report.answers["Is it worth it?"]
    assert "Those incomes are modelled" in report.text
    runner_up = found.runners_up.iloc[0]
    assert runner_up["behind"] == pytest.approx(found.decision.gain_pct - runner_up["decision_gain_pct"])


def test_a_ranking_solves_whole_steps_and_recommends_the_best():
    case = grid_case(seed=1, inherited=True, settings=MONEY)
    ranking = netplan.rank(case)
    start = case.networks["old"]
    steps = {unit: netplan.evaluate(case, start + (start.index == unit)) for unit in start.index}
    for unit, step in steps.items():
        row = ranking.table.loc[unit]
        assert row["step_gain_pct"] == pytest.approx(step.decision.gain_pct)
        assert row["step_benefit"] == pytest.approx(step.appraisal.benefit)
    best = max(steps, key=lambda unit: steps[unit].decision.gain_pct)
    assert ranking.decision == netplan.Decision("old", pytest.approx(steps[best].decision.gain_pct), pytest.approx(1))
    assert f"best next step is in Place {best}." in report_of(ranking).finding


def test_a_ranking_draws_the_links_that_would_do_harm():
    ranking = netplan.rank(braess(unit="link", gamma=1, budget=1))
    assert ranking.table["harmful"].sum() == report_of(ranking).html.count("Improving it does harm") > 0


def test_the_terminal_leads_with_the_decision(case_file):
    result = run("optimize", case_file, "--search", 0)
    assert "Single start" in result.stderr
    printed = " ".join(result.stdout.split())
    report = Report(Path("results/small/optimize"))
    assert printed.startswith(f"A small country {report.finding} Who gains?")
    assert "For 9 units of budget in new money" in report.finding
    assert "KKT" not in report.text.partition("Method and data\n")[0].rpartition("Files")[0] + printed


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({}, "Place 01 – Place 02"),
        ({"name": "High Street;Low Street"}, "High Street: Place 01 – Place 02"),
        ({"name": "", "ref": "A 7"}, "A 7: Place 01 – Place 02"),
        ({"Street Name": "['Ring', 'Bow']"}, "Ring: Place 01 – Place 02"),
    ],
)
def test_a_link_goes_by_its_street_and_places(columns, expected):
    regions, nodes, links = grid_tables(3, seed=1)
    nodes.loc[9] = ["j1", "01", 8.0, 52.1]
    links.loc[12] = ["n01", "j1", 0.1]
    case = netplan.make_case(regions, nodes=nodes, links=links.assign(**columns), economy=TRADE)
    names = report_of(netplan.assign(case)).file("links.csv")["name"]
    assert names.iloc[0] == expected
    assert "Place 01" in names.iloc[-1]
    assert "j1" not in names.iloc[-1]
