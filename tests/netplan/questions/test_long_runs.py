import json
from pathlib import Path

import numpy as np
import pytest

import netplan
from netplan.network.hierarchy import HierarchyRouter
from netplan.planner.welfare import Welfare
from tests.support.samples import grid_case, run, run_json
from tests.support.traffic import congested_case


class Killed(Exception):
    pass


@pytest.fixture(autouse=True)
def every_run_is_long(monkeypatch):
    monkeypatch.setattr("netplan.planner.journal._WORTH_KEEPING_SECONDS", 0)


@pytest.fixture
def solves(monkeypatch):
    """Counts them, and kills the run at the one whose number is `limit`."""
    state, solve = {"count": 0, "limit": np.inf}, Welfare.at

    def counted(*arguments):
        state["count"] += 1
        if state["count"] == state["limit"]:
            raise Killed
        return solve(*arguments)

    monkeypatch.setattr(Welfare, "at", counted)
    return state


@pytest.mark.parametrize("many_units", [False, True])
def test_a_killed_search_goes_on_to_the_same_plan(solves, many_units, monkeypatch):
    if many_units:
        monkeypatch.setattr("netplan.planner.search._MANY_UNITS", 5)
    case = grid_case(4, 1, unit="link")
    whole, needed = netplan.optimize(case, search=5), solves["count"]
    solves.update(count=0, limit=3 * needed // 4)
    with pytest.raises(Killed):
        netplan.optimize(case, search=5, checkpoints="kept")
    solves.update(count=0, limit=np.inf)
    resumed = netplan.optimize(case, search=5, checkpoints="kept")
    assert resumed.resumed > 0
    assert resumed.summary() | {"resumed": 0, "notes": []} == whole.summary()
    assert resumed.quality.equals(whole.quality)
    assert solves["count"] < needed / 2
    for other in ({"case": case, "seed": 1}, {"case": case.with_settings({"sigma": 6})}):
        assert netplan.optimize(**other, search=5, checkpoints="kept").quality.equals(
            netplan.optimize(**other, search=5).quality
        )


def test_a_congested_search_takes_up_its_stages():
    case = congested_case("fixed-trips")
    first, again = (netplan.optimize(case, search=1, checkpoints="kept") for _ in range(2))
    assert again.welfare_gain_pct == pytest.approx(first.welfare_gain_pct, rel=1e-5) and again.converged
    assert again.search.evaluations - first.search.evaluations < -20


def test_the_command_resumes_logs_its_progress_and_clears_up(solves, case_file, monkeypatch):
    solves["limit"] = 150
    with pytest.raises(Killed):
        run("optimize", case_file, "--out", "out")
    for path in sorted(Path(".out-checkpoints").iterdir())[:1]:
        path.write_text('{"value": 1')
    monkeypatch.setattr("netplan.cli.terminal._SECONDS_BETWEEN_LINES", 0)
    terminal = run("optimize", case_file, "--out", "out").stderr
    assert "Recombining, resumed: 7/7  best +" in terminal
    assert "Note: This was resumed from an earlier attempt" in terminal
    assert "Resumed from an earlier attempt" in Path("out/report.html").read_text(encoding="utf-8")
    assert json.loads(Path("out/summary.json").read_text())["resumed"] > 0
    assert not Path(".out-checkpoints").exists()
    assert Path("out/plan.csv").read_text() == (
        run_json("optimize", case_file, "--out", "new") and Path("new/plan.csv").read_text()
    )


RESUMABLE = {
    "optimize": lambda: netplan.optimize(grid_case(3, 1), search=1, checkpoints="kept"),
    "hedge": lambda: netplan.optimize(hedged_case(1.5), search=0, checkpoints="kept"),
    "compare": lambda: netplan.compare(grid_case(3, 1, inherited=True), search=1, checkpoints="kept"),
    "sweep": lambda: netplan.sweep(grid_case(3, 1), {"budget": [5, 9]}, search=0, workers=1, checkpoints="kept"),
}


def hedged_case(boom):
    shocks = {"productivity": f'{boom} if id == "01" else 1'}
    scenarios = {"first_budget": 9, "calm": {"probability": 0.5}, "boom": {"probability": 0.5, "shocks": shocks}}
    return grid_case(3, 1, settings={"scenarios": scenarios})


@pytest.mark.parametrize("question", RESUMABLE)
def test_only_a_resumed_run_says_that_it_was(question):
    first, again = (RESUMABLE[question]().summary() for _ in range(2))
    assert first["resumed"] == 0
    assert first["notes"] == []
    assert again["resumed"] > 0
    assert f"reused {again['resumed']} finished" in again["notes"][0]


def test_a_hedged_plan_does_not_resume_from_other_shocks():
    netplan.optimize(hedged_case(1.5), search=0, checkpoints="kept")
    other = netplan.optimize(hedged_case(9), search=0, checkpoints="kept")
    assert other.summary() == netplan.optimize(hedged_case(9), search=0).summary()


def test_many_units_get_a_warm_start_that_ends_at_an_optimum(monkeypatch):
    cold = netplan.optimize(case := grid_case(6, 2, unit="link", budget=20), search=0)
    monkeypatch.setattr("netplan.planner.search._MANY_UNITS", 5)
    warm = netplan.optimize(case, search=0)
    assert warm.kkt_residual < 1e-6 and warm.welfare_gain_pct > 0.995 * cold.welfare_gain_pct


def test_a_large_case_is_checked_from_a_sample_of_origins_and_says_so(monkeypatch):
    case, quality = grid_case(6, 2), np.linspace(1, 3, 36)
    whole = netplan.evaluate(case, quality)
    monkeypatch.setattr("netplan.network.supply.free_flow._MOST_VISITS", 20 * 60)
    sampled = netplan.evaluate(case, quality)
    assert (
        sampled.welfare_gain_pct == pytest.approx(whole.welfare_gain_pct, rel=1e-10)
        and "checked_origins" not in whole.summary()
    )
    assert sampled.summary()["checked_origins"] == 20 and "a seeded sample of 20 origins" in sampled.notes[-1]
    route = HierarchyRouter.route
    monkeypatch.setattr(
        HierarchyRouter, "route", lambda self, costs: route(self, costs * (1 + 1e-6 * (np.arange(60) == 27)))
    )
    with pytest.raises(netplan.ConvergenceError, match="disagrees with igraph"):
        netplan.evaluate(case, quality)
