"""Plans that were rounded, edited or renamed, and projects that are added to them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netplan
from netplan.questions.explore import views
from netplan.questions.explore.sandbox import Sandbox, first_situation
from tests.support.failing import copy_here
from tests.support.projects import random_projects
from tests.support.samples import TRADE, edit, grid_case, run, run_json, warnings_in
from tests.support.traffic import braess, congested_case

TERMS = {"income": 1000, "discount_rate": 0.05, "years": 20}


def top_of_report(folder):
    return Path(folder, "report.html").read_text(encoding="utf-8").partition("</header>")[0]


def read_plan(path):
    return pd.read_csv(path, dtype={"id": str}).set_index("id")


def evaluated(case, plan):
    plan.to_csv("given.csv")
    return netplan.evaluate(case, Path("given.csv"))


# Rounding


@pytest.mark.parametrize("plan", ["exact.csv", "rounded.csv"])
def test_rounding_a_plan_leaves_its_net_present_value(plan):
    copy_here("rounded-plan-npv")
    summary = run_json("evaluate", "case.toml", "--plan", plan)
    assert summary["npv"] == pytest.approx(-87.19, abs=0.005)
    assert summary["appraisal"]["against"] == "keeping old"
    assert warnings_in(summary["notes"]) == []


@pytest.mark.parametrize("style", ["%.2f", "%.4f", "%.6f", "%.8f", "%.6g"])
def test_a_saved_plan_keeps_the_inherited_network_at_any_precision(style):
    case = grid_case(3, 1, inherited=True, budget=20, settings={"appraisal": TERMS})
    plan = netplan.optimize(case, search=0)
    plan.table.to_csv("plan.csv", float_format=style)
    again = netplan.evaluate(case, Path("plan.csv"))
    assert again.appraisal.against == plan.appraisal.against
    assert again.npv == pytest.approx(plan.npv, rel=1e-3)
    assert any("only by rounding" in note for note in again.notes)


def test_numbers_from_a_program_are_not_altered_and_still_keep_the_inherited_network():
    copy_here("rounded-plan-npv")
    result = netplan.evaluate(netplan.load_case("case.toml"), {"AB": 2.333333, "BC": 2})
    assert result.quality["AB"] == 2.333333
    assert result.npv == pytest.approx(-87.19, abs=0.005)


def test_a_rounded_cap_is_still_the_cap():
    case = grid_case(3, 1, settings={"regions.columns": {"max_quality": 7 / 3}})
    pd.DataFrame({"quality": [2.333333] + [1] * 8}, case.regions.index).to_csv("plan.csv")
    assert not netplan.rank(case, Path("plan.csv")).table.at["01", "improvable"]


@pytest.mark.parametrize("quality", ["2.3", "2.32", "1"])
def test_a_plan_that_drops_an_inherited_road_is_warned_of(quality):
    copy_here("rounded-plan-npv")
    edit(Path("rounded.csv"), "2.333333", quality)
    result = run("evaluate", "case.toml", "--plan", "rounded.csv", "--out", "out")
    assert "Warning: In 1 link (AB), rounded.csv has less than the inherited network" in result.stderr
    assert "against quality 1 everywhere" in top_of_report("out")
    assert "against quality 1 everywhere" in Path("out/summary.json").read_text()


def test_every_question_that_drops_the_inherited_network_warns():
    case = grid_case(3, 1, inherited=True, settings={"appraisal": TERMS})
    comparison = netplan.compare(case, search=0)
    assert warnings_in(comparison.constrained.notes) == []
    unconstrained = netplan.optimize(case, unconstrained=True, search=0)
    for result in (comparison, comparison.unconstrained, unconstrained, netplan.evaluate(case, "base")):
        (warning,) = warnings_in(result.summary()["notes"])
        assert "against quality 1 everywhere" in warning


# Prices


def test_prices_that_nothing_confirms_are_warned_of_and_stay_in_doubt():
    copy_here("stale-prices")
    result = run("evaluate", "case.toml", "--plan", "plan.csv", "--out", "out")
    expected = 'plan.csv, row 3 (id "BC"): "spent_at_prices" is 5, but by unit_cost this quality costs 4,900'
    assert f"Warning: {expected}" in result.stderr
    assert "may no longer match" in top_of_report("out")
    for command in ("evaluate", "rank"):
        assert len(warnings_in(run_json(command, "case.toml", "--plan", "out/plan.csv")["notes"])) == 1


def test_prices_can_be_confirmed_as_the_warning_says():
    copy_here("stale-prices")
    plan = read_plan("plan.csv")
    result = evaluated(netplan.load_case("case.toml"), plan.assign(priced_quality=plan["quality"]))
    assert warnings_in(result.notes) == []
    assert result.spent == pytest.approx(133.33333333 + 5)


@pytest.mark.parametrize(
    ("links", "plan"),
    [
        ({"id": [1, 2], "ab_cost": 1.0}, "1.0,2,7,2\n2.0,3,5,3"),
        ({"id": [1, 2], "ab_cost": 1.0, "ba_cost": [2.0, 1.0]}, "1,2,7,2\n2,3,5,3"),
    ],
    ids=["ids written as floats", "one row for both directions"],
)
def test_prices_belong_to_the_same_rows_as_qualities(links, plan):
    places = pd.DataFrame({"id": list("ABC"), "node": list("ABC"), "population": 10, "area": 1})
    case = netplan.make_case(
        places,
        economy=TRADE,
        nodes=places[["id"]],
        links=pd.DataFrame({"from": list("AB"), "to": list("BC"), **links}),
        investment={"unit": "link", "gamma": 1, "budget": 20},
        settings={"network.link_columns": {"cost": "ab_cost"}},
    )
    Path("plan.csv").write_text(f"id,quality,spent_at_prices,priced_quality\n{plan}\n")
    result = netplan.evaluate(case, Path("plan.csv"))
    assert result.spent == pytest.approx(12)
    assert result.table["spent"].filter(regex="^1").sum() == pytest.approx(7)


@pytest.mark.parametrize(("quality", "price"), [(50, 5 + 4700), (2, 2.5), (1, 0)])
def test_an_edited_plan_is_priced_anew(quality, price):
    copy_here("stale-prices")
    case = netplan.load_case("case.toml")
    chosen = netplan.select(case, pd.DataFrame({"project": ["Widen"], "id": "BC", "quality": 3, "cost": 5}))
    plan = chosen.table.copy()
    plan.loc["BC", "quality"] = quality
    result = evaluated(case, plan)
    assert result.appraisal.cash_flows["investment"].sum() == pytest.approx(price, abs=1e-9)
    (warning,) = warnings_in(result.notes)
    assert 'given.csv, row 3 (id "BC"): "quality" no longer matches' in warning


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("saved", ["now", "earlier by select", "earlier by the live map"])
def test_a_plan_from_select_is_warned_of_only_if_it_was_edited(saved, seed):
    case = grid_case(3, seed, inherited=True, settings={"appraisal": TERMS})
    if seed == 3:
        case = congested_case("fixed-trips", load=1.0)
    table = random_projects(case, 6, seed)
    if saved == "earlier by the live map":
        table.to_csv("projects.csv", index=False)
        case = case.with_settings({"projects": "projects.csv"})
    chosen = netplan.select(case, table, workers=1)
    plan = chosen.table
    if saved != "now":
        plan = plan.drop(columns="priced_quality", errors="ignore")
    if saved == "earlier by the live map":
        plan = plan[["quality", "spent_at_prices"]]
    for unedited in (plan, plan.round(6)):
        result = evaluated(case, unedited)
        assert warnings_in(result.notes) == []
        assert result.spent == pytest.approx(chosen.spent)
    for unit in plan.index:
        edited = plan.copy()
        edited.loc[unit, "quality"] += 0.1
        assert len(warnings_in(evaluated(case, edited).notes)) == 1


def test_rank_and_the_live_map_count_a_plans_own_prices():
    copy_here("stale-prices")
    case = netplan.load_case("case.toml")
    chosen = netplan.select(case, pd.DataFrame({"project": ["Widen"], "id": "BC", "quality": 3, "cost": 5}))
    chosen.table.to_csv("chosen.csv")
    assert netplan.rank(case, Path("chosen.csv")).summary()["spent"] == pytest.approx(chosen.spent)

    sandbox = Sandbox(first_situation(case))
    assert not sandbox.load("the saved plan", Path("chosen.csv").read_bytes())
    assert float(views.figures(sandbox.now, sandbox.reference)[-1][1]) == pytest.approx(-chosen.npv, rel=1e-3)
    sandbox.adopt_reference()
    sandbox.add_quality(sandbox.now.link(1), 1.0)
    assert sandbox.now.choices.spent == pytest.approx(chosen.spent + 100)
    Path("downloaded.csv").write_bytes(sandbox.file("plan.csv"))
    downloaded = netplan.evaluate(case, Path("downloaded.csv"))
    assert downloaded.spent == pytest.approx(chosen.spent + 100)
    assert warnings_in(downloaded.notes) == []
    assert sandbox.load("the saved plan", Path("plan.csv").read_bytes()).startswith("Warning: plan.csv, row 3")


# Projects on top of a plan


@pytest.mark.parametrize("more", [(), ("--projects", "projects.csv")])
def test_a_project_costs_what_it_adds_to_the_plan(more):
    copy_here("rank-plan-cost")
    project = run_json("rank", "case.toml", "--plan", "plan.csv", *more)["projects"]["Widen"]
    assert project["cost"] == pytest.approx(50)
    assert project["bcr"] == pytest.approx(0.034, abs=5e-4)


@pytest.mark.parametrize("more", [(), ("--projects", "projects.csv")])
def test_a_project_costs_more_from_a_network_below_the_inherited_one(more):
    copy_here("rank-plan-cost")
    Path("projects.csv").write_text("project,id,quality\nWiden,AB,3\n")
    assert run_json("rank", "case.toml", "--network", "base", *more)["projects"]["Widen"]["cost"] == pytest.approx(200)


@pytest.mark.parametrize("more", [(), ("--projects", "projects.csv")])
def test_what_the_plan_has_built_is_not_paid_for_again(more):
    copy_here("rank-plan-cost")
    rows = ["project,id,quality,cost,requires", "Done,BC,2,7,", "Begun,BC,3,11,", "Next,AB,3,13,Done"]
    Path("projects.csv").write_text("\n".join(rows))
    summary = run_json("rank", "case.toml", "--plan", "plan.csv", *more)
    assert {name: row["cost"] for name, row in summary["projects"].items()} == {"Next": 13, "Begun": 11, "Done": 0}
    assert summary["projects"]["Done"]["value"] is None
    assert any("add nothing to plan.csv" in note and "Done" in note for note in summary["notes"])
    assert any("partly built" in note and "Begun" in note for note in summary["notes"])


def test_with_every_project_built_the_headline_is_the_next_money():
    copy_here("rank-plan-cost")
    edit(Path("plan.csv"), "2.5", "3")
    assert run_json("rank", "case.toml", "--plan", "plan.csv")["appraisal"]["subject"].startswith("the next")


@pytest.mark.parametrize("own", [False, True])
def test_a_project_is_valued_with_its_prerequisites(own):
    case = grid_case(3, 1, settings={"appraisal": TERMS})
    table = pd.DataFrame({"project": list("abc"), "id": ["01", "02", "05"], "quality": 3, "cost": [1, 2, 0.001]})
    table.assign(requires=["", "a", "b"]).to_csv("projects.csv", index=False)
    if own:
        ranking = netplan.rank(case.with_settings({"projects": "projects.csv"}))
    else:
        ranking = netplan.rank(case, projects=Path("projects.csv"))
    together = netplan.rank(case, projects=table.assign(project="all"))
    figures = ["cost", "gain_pp", "value", "npv", "bcr"]
    assert ranking.projects.loc["c", figures].tolist() == pytest.approx(together.projects.loc["all", figures].tolist())
    assert ranking.projects.loc["c", ["own_cost", "includes"]].tolist() == [0.001, "a; b"]
    assert ranking.npv == pytest.approx(together.npv)
    ranking.save("out")
    assert "c (with a; b) is the best value" in top_of_report("out")


def test_a_prerequisite_that_is_no_project_is_warned_of():
    table = pd.DataFrame({"project": ["a"], "id": "01", "quality": 3, "requires": "a permit"})
    (warning,) = warnings_in(netplan.rank(grid_case(3, 1), projects=table).notes)
    assert 'row 1 (id "01"): It requires "a permit", which is no project' in warning
    assert "valued without its prerequisites" in warning


def test_a_free_commitment_can_be_ranked():
    table = pd.DataFrame({"project": ["a", "b"], "id": ["01", "02"], "quality": 3, "cost": [0, 2], "committed": [1, 0]})
    table.to_csv("projects.csv", index=False)
    ranking = netplan.rank(grid_case(3, 1, settings={"projects": "projects.csv"}))
    ranking.save("out")
    assert ranking.projects.index.tolist() == ["b", "a"]
    assert any("committed" in note for note in ranking.notes)


# Names


def test_the_name_of_a_plan_does_not_change_its_report():
    case = braess(gamma=0, budget=5)
    pd.DataFrame({"quality": [1, 1, 1, 1, 2]}, netplan.PlanningProblem(case).ids).to_csv("no-shocks.csv")
    result = netplan.evaluate(case, Path("no-shocks.csv"))
    assert "Braess" in (result.save("out") / "report.html").read_text(encoding="utf-8")


def test_harm_from_shocks_is_not_blamed_on_the_roads():
    shocks = pd.DataFrame({"id": ["01", "02", "03"], "productivity": 0.2})
    result = netplan.evaluate(congested_case("krugman-redding"), np.full(9, 1.01), shocks=shocks)
    assert result.shocked
    assert result.welfare_gain_pct < 0
    assert "Braess" not in (result.save("out") / "report.html").read_text(encoding="utf-8")


def test_assign_and_evaluate_agree_on_a_network_called_base():
    case = congested_case("fixed-trips", settings={"networks.base": {"km": "old_km"}})
    assert netplan.assign(case, "base").total_cost == pytest.approx(netplan.evaluate(case, "base").total_cost)


def test_a_ranking_speaks_of_harm_only_where_its_table_has_some(tmp_path):
    ranking = netplan.rank(congested_case("fixed-trips", unit="link"))
    assert not ranking.table["harmful"].any()
    assert "would do harm" not in (ranking.save(tmp_path) / "report.html").read_text(encoding="utf-8")
