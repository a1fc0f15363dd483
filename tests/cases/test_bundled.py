import runpy
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import dijkstra

import netplan
from netplan.case.case_file import bundled_cases
from tests.support import direct
from tests.support.samples import REFERENCE, ROOT, needs_reference, warnings_in


@pytest.mark.parametrize("name", [name for name in bundled_cases() if "congested" not in name])
def test_each_case_calibrates(name):
    """The congested one is left to `test_pages.py`, since it takes long to load and would be loaded twice here."""
    summary = netplan.calibrate(netplan.load_case(name)).summary()
    assert warnings_in(summary["notes"]) == []
    assert summary["max_relative_error"] < 1e-9


@pytest.mark.parametrize("name", bundled_cases())
def test_each_case_is_listed_and_says_where_its_data_is_from(name):
    data = tomllib.loads((ROOT / "cases" / f"{name}.toml").read_text(encoding="utf-8"))["data"]
    assert {"observed", "modelled", "credit"} <= set(data)
    assert f"`{name}`" in (ROOT / "cases" / "README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("folder", ["germany", "berlin", "rhine-ruhr"])
def test_the_scripts_rebuild_the_committed_tables(folder):
    runpy.run_path(str(ROOT / "cases" / folder / "rebuild.py"))["rebuild"](Path())
    tables = list(Path().glob("*.csv"))
    assert len(tables) >= 3
    for name in tables:
        pd.testing.assert_frame_equal(pd.read_csv(name), pd.read_csv(ROOT / "cases" / folder / name), atol=0.011)


def test_the_script_rebuilds_the_projects():
    runpy.run_path(str(ROOT / "cases/corridors/rebuild.py"))["rebuild"](Path())
    for name in ("projects.geojson", "autobahn_1950.csv"):
        assert Path(name).read_bytes() == (ROOT / "cases/corridors" / name).read_bytes()


def test_the_german_capacity_follows_its_rule():
    case = netplan.load_case("westgermany1974", dict.fromkeys(("regions.keep", "investment", "networks")))
    flow = netplan.assign(case).links[["flow_forward", "flow_backward"]].to_numpy()
    km = np.repeat(pd.read_csv(ROOT / "cases/germany/links.csv")["length_km"].to_numpy(), 2)
    exceeded = np.quantile(flow.ravel(), 0.9, weights=km, method="inverted_cdf")
    assert f"capacity = {np.round(exceeded, -3):.0f} " in (ROOT / "cases/westgermany1974-congested.toml").read_text()


def african_log_welfare(economy, quality):
    """From Krantz's files, by scipy's Dijkstra and the printed equations, which the solution must satisfy."""
    nodes, roads, new = (pd.read_csv(REFERENCE / "africa" / f"graph_{name}.csv") for name in ("nodes", "orig", "add"))
    links, lived_in = pd.concat([roads, new]), np.flatnonzero(nodes["population"])
    with np.errstate(divide="ignore"):
        minutes = np.r_[roads["duration"] / quality[:2344], new["duration_100kmh"] / (quality[2344:] - 1)]
    direct_costs = np.full((len(nodes), len(nodes)), np.inf)
    np.minimum.at(direct_costs, (links["from"] - 1, links["to"] - 1), 0.0012 * (minutes + links["border_time"]))
    costs = dijkstra(direct_costs, directed=False, indices=lived_in)[:, lived_in]
    solution = economy.solve(costs).table()
    wage, people = solution["wage"], solution["population"]
    sales, *_, real_income = direct.trade_sides(wage, people, economy.productivity, economy.land, 1 + costs, 7, 0.7, 3)
    assert sales == pytest.approx(wage * people, rel=1e-8)
    assert real_income**3 / (real_income**3).sum() == pytest.approx(people / people.sum(), rel=1e-8)
    return np.log((real_income**3).sum()) / 3


@needs_reference
def test_the_african_network_is_planned_by_link_in_dollars():
    case = netplan.load_case(ROOT / "benchmarks" / "africa.toml")
    plan = netplan.optimize(case, search=0)
    quality = plan.quality.to_numpy()
    assert len(quality) == 2344 + 481 and plan.spent == pytest.approx(50e9) and (quality[2344:] > 1).any()
    after, before = (african_log_welfare(case.economy, at) for at in (quality, np.ones(len(quality))))
    assert plan.welfare_gain_pct == pytest.approx(100 * np.expm1(after - before), rel=1e-7)
    assert plan.welfare_gain_pct > 2.6 and plan.kkt_residual < 1e-5
