from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import netplan
from netplan.gis.lines import roads_from_lines
from netplan.gis.town_roads import gabriel_graph
from netplan.inputs.geo.places import area_km2, km_by_region
from tests.support.gis import KM, lines, write_layer
from tests.support.samples import REFERENCE, ROOT, needs_reference, run, run_json

SOURCES = ROOT / "cases" / "germany" / "sources"


@pytest.mark.parametrize(
    ("other", "crossings", "joined"),
    [
        ([(5, -5), (5, 5)], True, True),
        ([(5.3, -5), (5.3, 5)], False, False),
        ([(4, -5), (4, 0), (4, 5)], False, True),
        ([(5, 5), (5, 0.01)], False, True),
        ([(5, 5), (5, 0)], False, True),
        ([(10.01, 0), (15, 0)], True, True),
        ([(5, 5), (5, 0.05)], True, False),
    ],
)
def test_lines_join_at_junctions_and_small_gaps(other, crossings, joined):
    geometry = lines([(0, 0), (4, 0), (10, 0)], other)
    roads = roads_from_lines(geometry, pd.DataFrame({"oneway": [False] * 2}), 0.02, 3.0, crossings)
    assert (roads.parts().max() == 0) == joined
    assert roads.links["length_km"].max() <= 3.01
    assert roads.links["length_km"].sum() == pytest.approx(shapely.length(geometry).sum() / KM, rel=5e-3)


def test_lengths_and_areas_are_on_the_ground():
    squares = shapely.box([0, 10 * KM], -5 * KM, [10 * KM, 20 * KM], 5 * KM)
    assert km_by_region(lines([(2, 0), (13, 0)], [(2, 0), (5, 0)]), squares) == pytest.approx([8, 3], rel=1e-4)
    assert area_km2(squares) == pytest.approx([100, 100], rel=1e-2)


def test_the_gabriel_graph_matches_its_definition():
    points = np.random.default_rng(0).random((40, 2))
    squares = ((points[:, None] - points) ** 2).sum(2)
    expected = [[i, j] for i in range(40) for j in range(i + 1, 40) if (squares[i] + squares[j] >= squares[i, j]).all()]
    assert gabriel_graph(points).tolist() == expected


def write_country(suffix="geojson", crs="EPSG:4326"):
    """Four squares in a row. The road has a gap, does not reach the last, and there is a stray piece."""
    squares = shapely.box(KM * np.arange(0, 80, 20), -10 * KM, KM * np.arange(20, 100, 20), 10 * KM)
    write_layer(f"districts.{suffix}", squares, crs, CODE=["01", "02", "03", "04"], NAME=["Aa", "Bö", "=Cc", "Dd"])
    roads = lines([(5, 0), (29, 0)], [(30, 0), (55, 0)], [(2, 9), (4, 9)], [(28, 0), (20, 6), (6, 0)])
    write_layer(f"roads.{suffix}", roads, crs, oneway=["no", "no", "no", "-1"])
    Path("people.csv").write_text("Census\nDistrict;Population\n04;1.500\n03;2.000.000\n02;7.000\n01;90.000\n")
    return ["build", "--regions", f"districts.{suffix}", "--roads", f"roads.{suffix}", "--table", "people.csv"]


@pytest.mark.parametrize(("suffix", "crs"), [("geojson", "EPSG:4326"), ("shp", "EPSG:32631"), ("gpkg", "EPSG:3857")])
def test_build_repairs_and_reports(suffix, crs):
    summary = run_json(*write_country(suffix, crs))
    assert {key: count for key, count in summary["repairs"].items() if "snapped" not in key} == {
        "bridged a gap": 1,
        "connected a region": 1,
        "dropped a piece": 1,
    }
    assert pd.read_csv("my-case/repairs.csv", index_col="action").at["dropped a piece", "km"] == pytest.approx(
        2, rel=1e-2
    )
    case = netplan.load_case("my-case")
    assert case.regions[["name", "population"]].to_numpy().tolist() == [
        ["Aa", 90000],
        ["Bö", 7000],
        ["=Cc", 2e6],
        ["Dd", 1500],
    ]
    assert case.path_costs().at["03", "04"] / 0.0034 == pytest.approx(23.3, abs=5)
    nodes, links = pd.read_csv("my-case/nodes.csv", index_col="id"), pd.read_csv("my-case/links.csv").query("oneway")
    assert len(links) and (nodes["lon"][links["to"]].to_numpy() > nodes["lon"][links["from"]].to_numpy()).all()
    assert netplan.optimize(case, search=0).converged
    assert "would be lost" in run(*write_country()).stderr


@pytest.mark.parametrize(
    ("people", "expected"),
    [
        ("code,pop\n1,5\n2,5\n3,5\n4,5\n", "differ only in leading zeros"),
        ("code,pop\n01,5\n02,5\n03,5\n", "there is no row for 04"),
        ("code,pop1990,pop2020\n01,5,5\n02,5,5\n03,5,5\n04,5,5\n", "Choose one with --population"),
    ],
)
def test_build_names_faults_and_leaves_nothing(people, expected):
    command = write_country()
    Path("people.csv").write_text(people)
    result = run(*command)
    assert result.exit_code == 2 and expected in result.stderr and not Path("my-case").exists()


def test_a_shapefile_without_its_coordinate_system():
    command = write_country("shp", "EPSG:32631")
    Path("roads.prj").unlink()
    assert "name it with --crs" in run(*command).stderr
    assert run_json(*command, "--crs", "EPSG:32631")["regions"] == 4


def test_build_from_towns_alone():
    write_country()
    Path("towns.csv").write_text(
        "name,Longitude,Latitude,pop\n"
        + "".join(f"t,{x * KM},{y * KM},{x}\n" for x, y in ((5, 1), (15, -3), (31, 2), (50, 4), (70, 0), (500, 0)))
    )
    summary = run_json("build", "--regions", "districts.geojson", "--towns", "towns.csv")
    case = netplan.load_case("my-case")
    assert case.regions["population"].tolist() == [20, 31, 50, 70] and "1 of the towns" in summary["notes"][-1]
    assert case.regions.at["01", "lon"] == pytest.approx(15 * KM, abs=1e-4)


def test_init_writes_a_case_that_runs():
    assert run("init", "example").exit_code == 0
    assert netplan.compare(netplan.load_case("example/case.toml"), search=1).path_dependence_pp > 0
    assert run("init", "example").exit_code == 2


@needs_reference
def test_the_raw_german_roads_build_into_a_case_like_the_prepared_one():
    roads = REFERENCE / "germany_roads"
    run_json("build", "--regions", SOURCES / "districts.geojson", "--roads", roads / "roads.geojson")
    case, prepared = netplan.load_case("my-case"), netplan.load_case(roads / "case.toml")
    ours, theirs = (
        case.path_costs().loc[prepared.sites, prepared.sites].to_numpy().ravel(),
        prepared.path_costs().to_numpy().ravel(),
    )
    assert np.corrcoef(ours, theirs)[0, 1] > 0.99 and ours.sum() / theirs.sum() == pytest.approx(1, abs=0.03)
    assert netplan.optimize(case, search=0).converged


def test_geojson_in_another_encoding_is_read_and_a_broken_feature_is_not_passed_over():
    command, path = write_country(), Path("districts.geojson")
    text = path.read_text(encoding="utf-8")
    path.write_text(text.replace('"Feature"', '"feature"', 1), encoding="utf-8")
    assert "1 of its features lack" in run(*command).stderr
    path.write_text(text, encoding="utf-16")
    run_json(*command)
    assert netplan.load_case("my-case").regions.at["02", "name"] == "Bö"
