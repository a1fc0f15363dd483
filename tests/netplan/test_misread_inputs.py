"""The folders of tests/data/failing whose files are easy to misread give their right results."""

from pathlib import Path

import numpy as np
import pytest

import netplan
from tests.support.failing import copy_here
from tests.support.samples import edit, refusal, run_json, warnings_in

TOTAL_COSTS = {
    "ab-ba-columns-lose-reverse": 1000 * 10 * (1 + 0.15 * 0.5**4) + 1000 * 14 * (1 + 0.15 * 2**4),
    "advice-drops-the-car-links": 1000 * 6 * 1.15,
    "alpha-beta-columns-ignored": 1000 * 10 * (1 + 0.8 * 2**2),
    "gmns-blank-vdf-refused": 1000 * (5 + 8) * 1.15,
    "gmns-config-speed-unit-ignored": 1000 * 10 * 1.15,
    "gmns-metres-read-as-km": 1000 * 9 * 1.15,
    "gmns-period-factor-ignored": 1000 * 10 * (1 + 0.15 * 2**4),
    "gmns-routes-pass-zone-nodes": 100 * 12 + 10 * 2,
    "gmns-speed-converted-twice": 1000 * 10 * 1.15,
    "headerless-trips-read-as-square": (100 + 40) * 5 + 10 * 20 + (1 + 7) * 25,
    "ids-written-as-floats": 10 * 25,
    "omx-cores-cannot-be-added": 100 * 5 + 2 * 10 * 20,
    "omx-zones-from-zero": 100 * 5,
    "planning-suite-matrix-text": 100 * 5 + 10 * 20,
    "rows-for-each-direction-double-capacity": 2000 * 15 * (1 + 0.15 * 2**4),
    "to-node-column-read-as-b": 1000 * (4 + 6) * 1.15,
    "trip-list-id-read-as-trips": 5 + 20 + 25,
    "visum-lengths-with-units": 1000 * 9 * 1.15,
}


@pytest.mark.parametrize("folder", TOTAL_COSTS)
def test_a_traffic_model_is_read_rightly_and_without_a_warning(folder):
    copy_here(folder)
    summary = netplan.assign(netplan.load_case(".")).summary()
    assert summary["total_cost"] == pytest.approx(TOTAL_COSTS[folder], rel=1e-9)
    assert warnings_in(summary["notes"]) == []
    assert "not in [" not in " ".join(summary["notes"])


def test_a_toll_in_the_column_cost_is_not_the_time():
    copy_here("gmns-toll-in-cost-column")
    summary = run_json("assign", ".")
    assert summary["total_cost"] == pytest.approx(1000 * 10 * 1.15)
    (warning,) = warnings_in(summary["notes"])
    assert '"cost" is 0 on half of the links or more, so it is taken for a toll' in warning
    counted = netplan.load_case(".", {"network.link_columns": {"fixed_cost": "cost / 0.25"}})
    assert netplan.assign(counted).summary()["total_cost"] == pytest.approx(1000 * (10 * 1.15 + 10))
    assert warnings_in(counted.notes) == []


def test_lanes_beside_a_capacity_for_one_lane_are_pointed_out():
    copy_here("tntp-capacity-per-lane-unremarked")
    (warning,) = warnings_in(netplan.load_case(".").notes)
    assert '"lanes" is not used' in warning
    formula = warning.partition('set capacity = "')[2].partition('"')[0]
    mended = netplan.load_case(".", {"network.link_columns": {"capacity": formula}})
    assert netplan.assign(mended).summary()["total_cost"] == pytest.approx(1600 * 6 * 1.25)
    assert warnings_in(mended.notes) == []


def test_a_missing_length_is_refused_in_a_whole_sentence():
    copy_here("missing-length-message-cut-off")
    assert 'row 2 (id "1"): "length" is "n/a", so the number is missing. Fill it in' in refusal("check", ".")


@pytest.mark.parametrize(
    ("folder", "prices"),
    [
        ("project-costs-with-currency-sign", {"West widening": 1_250_000, "East widening": 80_000}),
        ("project-price-column-ignored", {"West widening": 450, "East widening": 60}),
        ("project-split-by-odd-spaces", {"Valley route": 70}),
    ],
)
def test_projects_have_their_prices(folder, prices):
    copy_here(folder)
    ranking = netplan.rank(netplan.load_case("."))
    assert ranking.projects["cost"].to_dict() == prices
    assert warnings_in(ranking.notes) == []


def test_a_total_cost_decides_what_the_budget_buys():
    copy_here("project-price-column-ignored")
    assert netplan.select(netplan.load_case("."), workers=1).chosen == ["East widening"]


def test_a_rows_number_is_not_its_link():
    copy_here("project-row-number-taken-for-link")
    assert netplan.select(netplan.load_case("."), workers=1).summary()["total_cost"] == pytest.approx(13_800)


def test_a_projects_speed_in_a_network_of_miles():
    copy_here("project-speed-in-mph-network")
    (warning,) = warnings_in(netplan.load_case(".").notes)
    assert '"speed" is read as km/h, though the network is in miles' in warning
    remedy = warning.partition("give [projects] ")[2].partition(". If")[0]
    edit(Path("case.toml"), "[projects]", f"[projects]\n{remedy}")
    selection = netplan.select(netplan.load_case("."), workers=1)
    assert selection.summary()["total_cost"] == pytest.approx(100 * 10)
    assert warnings_in(selection.notes) == []


def test_too_many_projects_are_refused_before_their_rules_are_made(monkeypatch):
    copy_here("too-many-projects")
    Path("many.csv").write_text("project,id,quality,cost\n" + "".join(f"p{n},BC,2,1\n" for n in range(100_000)))
    square = np.eye

    def small_square(size, *more, **options):
        assert size <= 2_000
        return square(size, *more, **options)

    monkeypatch.setattr(np, "eye", small_square)
    assert "has 100,000 projects, and the limit is 2,000" in refusal("select", "case.toml", "--projects", "many.csv")
    monkeypatch.setenv("NETPLAN_MEMORY_GB", "8")
    assert "has 100,000 projects, and the limit is 2,000" in refusal("rank", "case.toml", "--projects", "many.csv")
