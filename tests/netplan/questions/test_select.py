import itertools
import json
import signal
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import netplan
from benchmarks.selection import DESIGN, design_case
from netplan.case.case import study_of
from netplan.planner.objective import Objective
from netplan.planner.projects import search, solved_sets
from netplan.planner.projects.cost_bound import CostBound, planes
from netplan.planner.projects.rules import pack
from netplan.questions.result import page_of
from netplan.questions.select import selecting
from tests.support.projects import (
    allowed_sets,
    best_npv_by_enumeration,
    best_set,
    gains_by_enumeration,
    quality_of,
    random_projects,
)
from tests.support.samples import grid_case, needs_reference, refusal, run, run_json, write_case
from tests.support.traffic import ECONOMIES, braess, congested_case, trips_case


def small_case(kind, congested, seed=1, **options):
    case = congested_case(kind, seed=seed, load=1.0, **{"unit": ("region", "link")[seed % 2], "budget": 6} | options)
    return case if congested else case.with_settings({"congestion": None})


@pytest.fixture
def search_only(monkeypatch):
    """As if the sets were too many for a proof."""
    monkeypatch.setattr(search.ProjectSearch, "allowed", None)
    monkeypatch.setattr(search, "_FEW", 0)


@pytest.mark.parametrize("congested", [False, True], ids=["free flow", "congested"])
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(ECONOMIES)))
def test_every_economy_matches_enumeration(seed, kind, congested):
    case = small_case(kind, congested, seed)
    table = random_projects(case, 6 if congested else 7, seed)
    gains = gains_by_enumeration(case, table)
    best = best_set(gains, allowed_sets(case, table), congested)
    next_gain = max(gain for built, gain in gains.items() if built != best)

    found = netplan.select(case, table)
    assert set(found.chosen) == best
    assert found.welfare_gain_pct == pytest.approx(gains[best], rel=1e-7)
    assert found.proven
    assert found.bound_pct == found.welfare_gain_pct
    assert found.search.allowed_sets == len(gains)
    assert found.runners_up["welfare_gain_pct"].iloc[0] == pytest.approx(next_gain, rel=1e-6)
    assert found.quality.to_numpy() == pytest.approx(quality_of(case, table, best))
    assert found.spent == pytest.approx(table["cost"][table["project"].isin(best)].sum())


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_what_enumeration_does_and_claims_no_proof(seed, request):
    case = grid_case(4, seed, unit="link", budget=7)
    table = random_projects(case, 12, seed)
    exact = netplan.select(case, table)
    request.getfixturevalue("search_only")
    found = netplan.select(case, table)
    assert found.chosen == exact.chosen and exact.proven and not found.proven and found.bound_pct is None
    assert found.welfare_gain_pct >= found.ranking["welfare_gain_pct"] - 1e-9
    assert "is not proven" in (found.save("out") / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("seed", range(6))
def test_no_set_costs_less_than_any_plane(seed):
    columns = (
        {"candidate": np.isin(np.arange(12), [1, 4, 10]), "power": np.resize([4, 1, 0, 2.5], 12)} if seed % 2 else {}
    )
    case = small_case("fixed-trips", seed < 4, seed, columns=columns, congestion={"trips_per_flow": 1.5}, budget=99)
    case = case.with_settings({"gamma": 0}) if seed in (1, 2) else case
    study = study_of(case.with_settings({"projects": write(random_projects(case, 5, seed, rules=False))}))
    projects, welfare = study.projects.projects, study.congested()
    sets = np.array(list(itertools.product([False, True], repeat=5)))
    costs = np.exp([-welfare.at(projects.quality(built)).value for built in sets])
    found = np.array(planes(CostBound(solved_sets.SetSolver(welfare, projects, id), welfare), pack(sets)))
    floors = found[:, -1:] - found[:, :-1] @ sets.T
    assert (floors <= costs * (1 + 1e-9)).all() and (floors.diagonal() > 0.9 * costs).all()


def write(table, name="projects.csv"):
    table.to_csv(name, index=False)
    return str(Path(name).absolute())


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_proves_what_enumeration_does(seed, monkeypatch):
    case = small_case("fixed-trips", True, seed, budget=7)
    table = random_projects(case, 10, seed)
    exact = netplan.select(case, table)
    monkeypatch.setattr(search, "_FEW", 0)
    # With no search, the proof itself must come upon the best.
    monkeypatch.setattr(search.ProjectSearch, "_search", lambda *_: None)
    monkeypatch.setattr(search.ProjectSearch, "_explain", lambda *_: None)
    found = netplan.select(case, table)
    assert (exact.search.proof, found.search.proof) == ("enumeration", "bound") and found.chosen == exact.chosen
    assert found.search.bounds < found.search.allowed_sets


def test_without_a_proof_there_is_still_a_bound(search_only):
    case = small_case("fixed-trips", True)
    table = random_projects(case, 7, 0)
    found = netplan.select(case, table)
    assert not found.proven and max(gains_by_enumeration(case, table).values()) < found.bound_pct < 100
    assert "No set can save more than" in dict(found._page().answers)["How sure?"]


@needs_reference
@pytest.mark.parametrize("row", [1, 23])
def test_known_optima_on_sioux_falls(row):
    known = pd.read_csv(DESIGN / "best_known.csv").iloc[row]
    found = netplan.select(*design_case(known["instance"], known["budget_pct"]))
    assert found.proven and found.total_cost / 1000 == pytest.approx(known["total_cost_thousands"], abs=1e-3)


def test_a_project_that_does_harm_is_left_out_though_there_is_money():
    table = pd.DataFrame({"project": ["bridge"], "id": ["bc"], "quality": 2})
    found = netplan.select(braess(gamma=0, budget=5), table)
    assert found.chosen == [] and found.proven and found.total_cost == pytest.approx(498)
    assert found.projects.loc["bridge", "within_pp"] == pytest.approx(100 * (1 - 552 / 498))
    assert "No project is chosen" in (found.save("out") / "report.html").read_text(encoding="utf-8")
    assert netplan.select(braess(gamma=0, budget=5), table.assign(committed=True)).total_cost == pytest.approx(552)


@pytest.fixture
def halves():
    """Two halves of a bypass are useless apart, and two small upgrades each look better."""
    costs = {"az": 10, "am": 1, "mz": 1, "zy": 1, "yx": 1}
    links = [
        {"id": way, "from": way[0], "to": way[1], "cost": cost, "candidate": "m" in way} for way, cost in costs.items()
    ]
    case = trips_case([link | {"capacity": np.inf} for link in links], {("a", "x"): 1}, gamma=1, budget=2)
    return case, pd.DataFrame({"project": [*costs][1:], "id": [*costs][1:], "quality": 2})


def test_complements_are_found_and_set_beside_the_ranking(halves, search_only):
    found = netplan.select(*halves)
    assert found.chosen == ["am", "mz"] and found.total_cost == pytest.approx(4)
    assert found.ranking["adds"] == ["zy", "yx"] and found.ranking["welfare_gain_pct"] == pytest.approx(100 / 11)
    assert found.projects["alone_pp"].tolist() == pytest.approx(np.array([0, 0, 0.5, 0.5]) * 100 / 12)
    assert found.projects["within_pp"].tolist() == pytest.approx(np.array([8, 8, 0.5, 0.5]) * 100 / 12)
    assert found.pairs.reset_index().iloc[0].tolist() == ["am", "mz", pytest.approx(800 / 12)]
    assert found.by_budget["welfare_gain_pct"].tolist() == pytest.approx(
        100 * (12 / np.array([11.5, 11.5, 4, 4, 3.5]) - 1)
    )


def test_the_page_leaves_the_inherited_network_out_of_every_amount():
    case = grid_case(4, 3, inherited=True, budget=14)
    found = netplan.select(case, table := random_projects(case, 6, 3, rules=False))
    listings = {listing.title: listing.rows for section in page_of(found).sections for listing in section.listings}
    assert [float(row[1]) for row in listings["Choices"]] == [3.5, 5.25, 7, 8.75, 10.5]
    second = found.runners_up.iloc[0]
    built = table["project"].isin({*found.chosen, *second["adds"]} - {*second["drops"]})
    assert float(listings["Next best"][0][1]) == pytest.approx(table.loc[built, "cost"].sum(), rel=1e-3)


def test_the_ranking_is_that_of_rank():
    case = grid_case(4, 3, inherited=True, budget=14)
    table, left, taken = random_projects(case, 9, 3, rules=False), 7, set()
    for name, cost in netplan.rank(case, projects=table).projects["cost"].items():
        left, taken = (left - cost, taken | {name}) if cost <= left else (left, taken)
    found = netplan.select(case, table)
    assert set(found.projects.query("by_ranking").index) == taken and found.ranking["spent"] == pytest.approx(14 - left)
    assert found.table["spent"].sum() == pytest.approx(found.spent) and (found.quality >= case.networks["old"]).all()


def test_a_project_that_adds_nothing_is_not_bought():
    table = pd.DataFrame({"project": ["big", "small"], "id": "05", "quality": [4, 2], "cost": [2, 1]})
    assert netplan.select(grid_case(3, 1), table).chosen == ["big"]


def terms_for(kind, seed):
    worth = {"value_of_time": 0.002, "periods_per_year": 0.05} if kind == "fixed-trips" else {"income": 80.0}
    budgets = {"budget_by_year": {2030: 2.2, 2031: 1.6, 2035: 3.0}, "carry_over": bool(seed % 2)}
    return worth | budgets | {"discount_rate": 0.05, "years": 15, "growth": 0.04, "upkeep": 0.03}


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(ECONOMIES)))
def test_schedules_match_enumeration(seed, kind, request):
    case = small_case(kind, kind == "fixed-trips", seed).with_settings({"appraisal": (terms := terms_for(kind, seed))})
    table = random_projects(case, 6, seed).eval("cost = 0.7 * cost")
    best, found = best_npv_by_enumeration(case, table, terms), netplan.select(case, table)
    assert found.proven and found.npv == pytest.approx(best, rel=1e-6) and found.projects["year"].nunique() > 1
    assert found.appraisal.cash_flows["investment"][[2030, 2031, 2035]].tolist() == found.schedule["spent"].tolist()
    request.getfixturevalue("search_only")
    searched = netplan.select(case, table)
    assert (
        not searched.proven and searched.npv == pytest.approx(best, rel=1e-6) and searched.ranking["npv"] < best + 1e-6
    )


def test_a_project_waits_until_it_pays():
    """Its benefit doubles each year, and the saving from a year's delay is its upkeep and interest."""
    links = [{"id": "ab", "from": "a", "to": "b", "cost": 2, "capacity": np.inf}]
    terms = {"value_of_time": 1, "periods_per_year": 1, "discount_rate": 0.1, "years": 20, "growth": 0.5, "upkeep": 0.1}
    case = trips_case(links, {("a", "b"): 1}, gamma=1, budget=30)
    case = case.with_settings({"appraisal": terms | {"budget_by_year": [30] * 8}})
    found = netplan.select(case, pd.DataFrame({"project": ["x"], "id": "ab", "quality": 2, "cost": 30}))
    assert found.projects.loc["x", "year"] == 4 and 1.5**4 < 30 * 0.2 < 1.5**5


def test_the_workers_change_nothing():
    case = grid_case(4, 1, unit="link", budget=7)
    one, two = (netplan.select(case, random_projects(case, 11, 2), workers=workers) for workers in (1, 2))
    assert one.summary() == two.summary() and one.projects.equals(two.projects)


def test_a_time_limit_gives_the_best_so_far(monkeypatch):
    case = grid_case(4, 1, unit="link", budget=7)
    table, gains = random_projects(case, 12, 0), []
    for limit in (0.5, 6, 70):
        for module in (solved_sets, selecting):
            monkeypatch.setattr(module, "time", SimpleNamespace(time=itertools.count().__next__))
        found = netplan.select(case, table, time_limit=limit)
        assert found.finished and not found.proven and found.search.stopped == "time limit"
        assert found.search.solved_sets <= limit + 1 and set(table.query("committed")["project"]) <= set(found.chosen)
        assert "time limit" in (found.save("out") / "report.html").read_text(encoding="utf-8")
        gains.append(found.welfare_gain_pct)
    assert gains[0] < gains[1] < gains[2]


def test_ctrl_c_gives_the_best_so_far():
    def interrupt(step):
        if step.stage == "Searching" and signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            signal.raise_signal(signal.SIGINT)

    case = grid_case(4, 1, unit="link", budget=9)
    with pytest.raises(netplan.Interrupted) as stop:
        netplan.select(case, random_projects(case, 14, 0, rules=False), progress=interrupt)
    found = stop.value.result
    assert not (found.finished or found.proven) and found.welfare_gain_pct >= found.ranking["welfare_gain_pct"] - 1e-9


def test_a_set_that_cannot_be_solved_voids_the_proof(monkeypatch):
    case = grid_case(3, 1, budget=9)
    table = pd.DataFrame({"project": list("abc"), "id": ["01", "05", "09"], "quality": 3})
    solve = Objective.at

    def failing(self, quality, *rest):
        if (quality > 1).sum() == 3:
            raise netplan.ConvergenceError("No.")
        return solve(self, quality, *rest)

    monkeypatch.setattr(Objective, "at", failing)
    found = netplan.select(case, table)
    assert len(found.chosen) == 2 and not found.proven and found.search.failed_sets == 1
    assert "no equilibrium was found" in (found.save("out") / "report.html").read_text(encoding="utf-8")


def test_the_command(tmp_path):
    case_file = write_case(tmp_path)
    Path("p.csv").write_text("project,id,quality,cost,group\n=a,05,3,4,g\n<b>,06,3,4,g\nc,08,2,5,\nd,09,9,10,\n")
    summary = run_json("select", case_file, "--projects", "p.csv", "--out", "out")
    assert (
        summary["chosen"][1] == "c"
        and summary["spent"] == 18
        and summary["proven"]
        and "given/p.csv" in summary["inputs"]
    )
    assert "cost more than can be spent at once: d." in summary["notes"][-1]
    assert run_json("evaluate", case_file, "--plan", "out/plan.csv")["welfare_gain_pct"] == summary["welfare_gain_pct"]
    assert "'=a" in Path("out/projects.csv").read_text() and "<b>" not in Path("out/report.html").read_text("utf-8")
    assert json.loads(Path("out/summary.json").read_text())["bound_pct"] == summary["welfare_gain_pct"]
    assert "`netplan optimize` writes the corridors" in refusal("select", case_file)
    assert "Give a number of seconds" in refusal("select", case_file, "--projects", "p.csv", "--time-limit", 0)
    assert "It is proven" in run("select", case_file, "--set", f"projects={Path('p.csv').absolute()}").stdout
