"""Traffic models as users bring them, and every question under congestion."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netplan
from netplan import estimate
from tests.support.samples import edit, refusal, run, run_json
from tests.support.traffic import braess, congested_case

CASE = """\
format = 1
[network]
nodes = "node.csv"
links = "link.csv"
[congestion]
[economy]
model = "fixed-trips"
trips = "demand.csv"
cost_unit = "minutes"
"""
NODES = "node_id,zone_id,x_coord,y_coord\n10,1,8,50\n20,2,8.1,50\n30,,8.05,50.05\n"
LINKS = """\
link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity
a,10,30,1,5,60,2,500
b,30,20,1,6,30,1,2000
"""


@pytest.fixture
def gmns():
    files = {"case.toml": CASE, "node.csv": NODES, "link.csv": LINKS}
    for name, text in (files | {"demand.csv": "o_zone_id,d_zone_id,volume\n1,1,7\n1,2,2000\n"}).items():
        Path(name).write_text(text, encoding="utf-8")


def links_of(*settings):
    run_json("assign", "case.toml", "--out", "out", *(part for setting in settings for part in ("--set", setting)))
    return pd.read_csv("out/links.csv", index_col="id")


def test_gmns_runs_as_it_is(gmns):
    links = links_of()
    assert links["cost"].tolist() == pytest.approx([5 * (1 + 0.15 * 16), 12 * 1.15])
    assert links["volume_over_capacity"].tolist() == [2, 1]
    report = Path("out/report.html").read_text(encoding="utf-8")
    assert "460 hours are lost" in report and "7 trips stay within their zone" in report
    assert links_of('network.link_columns={ capacity = "capacity" }')["volume_over_capacity"].tolist() == [4, 1]


def test_gmns_units_come_from_its_config(gmns):
    Path("config.csv").write_text("dataset_name,long_length,speed\nx,km,mph\n", encoding="utf-8")
    assert links_of()["free_flow_cost"].tolist() == pytest.approx(np.array([5, 12]) / 1.609344)


def test_the_delay_columns_of_path4gmns_come_first(gmns):
    table = pd.read_csv("link.csv").assign(cost=0, VDF_fftt1=[3, 4], VDF_cap1=2000, VDF_alpha1=1, VDF_beta1=2)
    table.to_csv("link.csv", index=False)
    assert links_of()["cost"].tolist() == [6, 8]


@pytest.mark.parametrize(
    "nodes",
    [
        "node_id,zone_id,node_type\n30,1,\n10,1,centroid\n20,2,centroid\n",
        "node_id,zone_id,x_coord,y_coord\n40,1,7,50\n10,1,8,50\n30,1,9,50\n20,2,10,50\n",
    ],
)
def test_a_zone_of_several_nodes_begins_at_its_centroid_or_its_middle(gmns, nodes):
    Path("node.csv").write_text(nodes, encoding="utf-8")
    assert links_of()["flow"].tolist() == [2000, 2000]


def test_tntp_and_omx_run_as_they_are():
    h5py = pytest.importorskip("h5py")
    head = "<NUMBER OF ZONES> 2\n<FIRST THRU NODE> 3\n<NUMBER OF LINKS> 2\n<END OF METADATA>\n"
    Path("net.tntp").write_text(head + "1 3 10 1 2 1 1 0 0 1 ;\n3 2 10 1 4 0.5 2 0 0 1 ;\n", encoding="utf-8")
    Path("trips.tntp").write_text("<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 99\nOrigin 1\n2 : 20;\n", encoding="utf-8")
    with h5py.File("trips.omx", "w") as file:
        file["data/cars"] = [[0, 20], [0, 0]]
    text = CASE.replace('nodes = "node.csv"\nlinks = "link.csv"', 'tntp = "net.tntp"')
    for trips in ("trips.omx", "trips.tntp"):
        Path("case.toml").write_text(text.replace("demand.csv", trips), encoding="utf-8")
        summary = run_json("assign", "case.toml")
        assert summary["total_cost"] == pytest.approx(20 * (6 + 12))
    assert any("has 99 trips, and has 20" in note for note in summary["notes"])


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("link.csv", "1,2000", "1,0", r'link.csv, row 3 \(id "b"\): "capacity" is "0.*Give a capacity above 0'),
        ("link.csv", "2,500", "0,500", r'link.csv, row 2 \(id "a"\): "lanes" is "0"'),
        ("link.csv", "5,60", "5,0", r'link.csv, row 2 \(id "a"\): "free_speed" is "0"'),
        ("link.csv", ",capacity", ",other", 'no column "capacity"'),
        ("demand.csv", "1,1,7", "2,1,7", r'demand.csv, row 2: there are 7 trips from "2" to "1". No route.*Add a link'),
        ("demand.csv", "1,2,2000", "1,2,inf", r"demand.csv, row 3: .*finite"),
        ("demand.csv", "1,1,7", "1,9,7", r'demand.csv, row 2: "d_zone_id" is "9", which is not among the regions'),
        ("demand.csv", "1,2,2000", "1,2,0", "no trip leaves its zone"),
        ("node.csv", "zone_id", "other", r"\[regions\] is missing, and node.csv names no zones"),
        ("case.toml", "[congestion]", "[congestion]\npower = -1", r"line 6: \[congestion\] power"),
        ("case.toml", "[congestion]", "[investment]\ngamma = 0\nbudget = 1", "gamma is 0, so money would buy nothing"),
    ],
)
def test_bad_input_names_its_row(gmns, file, old, new, message):
    edit(Path(file), old, new)
    assert re.search(message, refusal("assign", "case.toml"))


def test_trips_without_a_route_name_their_row_in_a_square_table(gmns):
    Path("demand.csv").write_text("zone,2,1\n2,0,3\n1,5,0\n", encoding="utf-8")
    assert 'demand.csv, row 2: there are 3 trips from "2" to "1"' in refusal("assign", "case.toml")


def test_a_missed_gap_is_exit_3_and_writes_nothing(monkeypatch):
    monkeypatch.setattr("netplan.network.traffic.assignment._MOST_ROUNDS", 1)
    result = run("assign", "rhine-ruhr")
    assert result.exit_code == 3 and "relative gap is" in result.stderr and not list(Path().rglob("links.csv"))
    assert "between 0 and 1" in refusal("assign", "rhine-ruhr", "--gap", 0)


def test_the_bundled_model_from_assign_to_a_plan_and_back():
    base, plan = run_json("assign", "rhine-ruhr"), run_json("optimize", "rhine-ruhr", "--search", 0, "--out", "plan")
    again = run_json("assign", "rhine-ruhr", "--plan", "plan/plan.csv", "--gap", 1e-12)
    assert again["total_cost"] == pytest.approx(plan["total_cost"], rel=1e-8) and again["relative_gap"] <= 1e-12
    saved, most = (100 - 100 * plan[name] / base["total_cost"] for name in ("total_cost", "total_cost_bound"))
    report = Path("plan/report.html").read_text(encoding="utf-8")
    assert f"by {saved:.2f}%" in report and f"No plan can save more than {np.ceil(100 * most) / 100:.2f}%" in report
    assert "welfare" not in report.partition("<body")[2].lower().replace("welfare_", "")


def test_rank_flags_the_bridge_that_traditional_appraisal_would_build():
    case = braess(gamma=0, budget=1)
    projects = pd.DataFrame({"project": ["bridge", "wider"], "id": ["bc", "ab"], "quality": 2})
    ranking = netplan.rank(case, projects=projects)
    assert ranking.projects["harmful"].to_dict() == {"wider": False, "bridge": True}
    assert ranking.projects.loc["bridge", "gain_pp"] == pytest.approx(100 * (498 / 552 - 1))
    # Empty, the bridge makes a route of 70 for six trips that pay 83; and doubling ab would save its three 15 each.
    assert ranking.projects["traditional_gain_pp"].tolist() == pytest.approx([100 * 45 / 498, 100 * 78 / 498])
    built = netplan.rank(case, [1, 1, 1, 1, 2])
    assert built.summary()["harmful"] == ["bc"] and built.table.loc["bc", "traditional_value"] > 0
    assert built.table.loc["ab", "traffic_times_saving"] == pytest.approx(4 * 40)
    assert "Braess" in (built.save("out") / "report.html").read_text(encoding="utf-8")


def test_traditional_appraisal_is_right_only_where_trips_are_fixed_and_flow_is_free():
    assert netplan.rank(congested_case("fixed-trips", congestion={"b": 0})).traditional_error_pct < 1e-9
    assert netplan.rank(congested_case("fixed-trips")).traditional_error_pct > 10


@pytest.mark.parametrize("kind", ["krugman-redding", "fixed-trips"])
def test_every_question_reports_the_gap(kind):
    old = {"networks.old": {"km": "old_km", "budget_share": 0.7}}
    case = congested_case(kind, load=1, settings=old, inherited="old")
    comparison = netplan.compare(case, search=0)
    assert comparison.path_dependence_pp > 0 and comparison.constrained.quality.ge(case.networks["old"]).all()
    swept = netplan.sweep(case, {"congestion.b": [0.15, 0.6]}, search=0, workers=1)
    assert swept.table["welfare_gain_pct"][1] == pytest.approx(comparison.constrained.welfare_gain_pct, rel=1e-4)
    for result in (comparison, swept, netplan.evaluate(case, "old"), netplan.rank(case)):
        summary = result.summary()
        assert summary["relative_gap"] <= 1e-10 and ("total_cost" in summary) == (kind == "fixed-trips")
        assert (result.save("out") / "map.png").exists()


def test_a_shock_moves_the_traffic_too_without_any_investment():
    case = congested_case("krugman-redding").with_settings({"investment": None})
    before = netplan.evaluate(case)
    after = netplan.evaluate(case, shocks=pd.DataFrame({"id": ["01"], "productivity": [1.5]}))
    assert before.welfare_gain_pct == pytest.approx(0, abs=1e-8)
    assert np.abs(after.links["cost"] / before.links["cost"] - 1).max() > 0.01
    assert (after.save("out") / "links.csv").exists()


def test_what_congestion_lacks_is_refused_by_name():
    case = congested_case("krugman-redding")
    with pytest.raises(netplan.InputError, match=r"\[congestion\] does not work with `estimate`"):
        estimate.sigma(case, target_error=0.2)
    scenarios = {"scenarios": {"first_budget": 1, "only": {"probability": 1.0}}}
    with pytest.raises(netplan.InputError, match=r"\[congestion\] does not work with \[scenarios\]"):
        netplan.optimize(case.with_settings(scenarios))
