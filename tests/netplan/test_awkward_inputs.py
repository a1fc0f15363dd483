"""Each folder of tests/data/awkward gives its right result, or is refused with a remedy that works."""

import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
from numpy.testing import assert_allclose

import netplan
from netplan.inputs.geo.geodata import read_layer
from netplan.inputs.geo.longitudes import shapes_around
from netplan.reports import fonts
from tests.support.gis import write_layer
from tests.support.samples import ROOT, TRADE, edit, refusal, run, run_json

FOLDERS = ROOT / "tests" / "data" / "awkward"
SHORT, LONG = 0.05566, 0.09989


def enter(folder):
    shutil.copytree(FOLDERS / folder, ".", dirs_exist_ok=True)


def build(folder, *options, regions="regions.geojson"):
    enter(folder)
    summary = run_json("build", "--regions", regions, "--cost-per-km", 0.001, *options)
    return netplan.load_case("my-case"), summary


def load(folder, **settings):
    enter(folder)
    return netplan.load_case("case.toml", settings)


def west_to_east(case, column="population"):
    return case.regions.sort_values("lon")[column].tolist()


@pytest.mark.parametrize(
    ("folder", "ids", "note"),
    [
        ("footer-under-table", ["01", "02", "03"], "3 lines under the table"),
        ("gzipped-table", ["A", "B", "C"], ""),
        ("two-row-header", ["A", "B", "C"], ""),
        ("tsv-with-commas-in-first-column", ["NR,T,A", "NR,T,B", "NR,T,C"], ""),
    ],
)
def test_tables_as_they_are_published(folder, ids, note):
    case = load(folder)
    assert case.regions["population"].to_dict() == dict(zip(ids, [900, 200, 400], strict=True))
    assert note in " ".join(case.notes)


@pytest.mark.parametrize(
    ("folder", "costs", "account", "note"),
    [
        ("consolidated-graph-keeps-twins", {"13": 0.01}, "2 links, 10.0 km, 0% of links one-way", "2 pairs"),
        ("gmns-blank-directed", {"12": 0.01, "21": 0.02}, "100% of links one-way", '"dir_flag" decides'),
        ("gmns-no-directed-column", {"12": 0.01, "21": 0.02}, "3 links, 30.0 km, 100%", '"dir_flag" decides'),
        ("gmns-zone-zero", {"12": 0.012}, "4 nodes", "1 node in no region"),
        ("routes-pass-through-centroids", {"13": 0.022, "12": 0.002, "23": 0.002}, "3 nodes that routes may not", ""),
        ("speed-with-unit", {"12": 1 / 30, "23": 1 / 30, "13": 2 / 30}, "2 links", "converted to km/h"),
        ("tntp-original-header", {"13": 0.012}, "4 links, no lengths, 100% of links one-way", ""),
    ],
)
def test_networks_keep_their_meaning(folder, costs, account, note):
    case = load(folder)
    assert {pair: case.path_costs().at[pair[0], pair[1]] for pair in costs} == pytest.approx(costs)
    assert account in case.account["Network"] and note in " ".join(case.notes)
    assert netplan.optimize(case, search=0).converged


@pytest.mark.parametrize(
    ("folder", "roads", "costs"),
    [
        ("dead-end-snapped-to-viaduct", "roads.geojson", [LONG, LONG]),
        ("layer-direction-field-ignored", "roads.geojson", [SHORT, LONG]),
        ("osm-lines-oneway-in-other-tags", "lines.geojson", [SHORT, LONG]),
        ("osm-lines-railway-as-road", "lines.geojson", [LONG, LONG]),
    ],
)
def test_lines_keep_their_meaning(folder, roads, costs):
    between = build(folder, "--roads", roads, "--no-crossings")[0].path_costs()
    assert [between.at["west", "east"], between.at["east", "west"]] == pytest.approx(costs, abs=1e-5)


def test_motorways_and_roundabouts_are_one_way():
    build("osm-implied-oneway", "--roads", "roads.geojson", "--no-crossings")
    links = pd.read_csv("my-case/links.csv")
    assert links["oneway"].tolist() == ((links["highway"] == "motorway") | (links["junction"] == "roundabout")).tolist()
    summary = run_json("build", "--regions", "regions.geojson", "--roads", "reversible.geojson", "--out", "other")
    assert "changes by the hour, read as two-way" in " ".join(summary["notes"])


def test_a_table_is_not_joined_on_a_row_counter():
    case, summary = build("build-joins-on-row-counter", "--table", "people.csv", regions="districts.geojson")
    assert case.regions["population"].to_dict() == {"X1": 400000, "X2": 20000, "X3": 900000}
    assert '"code" is joined to "code"' in summary["account"]["people.csv"]


def test_a_density_is_not_a_population():
    enter("build-takes-density-for-population")
    command = ["build", "--regions", "districts.geojson", "--table", "people.csv"]
    assert "--population" in refusal(*command)
    run_json(*command, "--population", "All ages")
    assert west_to_east(netplan.load_case("my-case")) == [400000, 20000, 900000]


def test_features_keep_their_own_ids():
    assert west_to_east(build("geojson-feature-ids", "--table", "people.csv")[0]) == [300, 100, 400, 200]


def test_gadm_regions_have_their_own_names():
    assert west_to_east(build("gadm-every-region-named-as-country")[0], "name") == ["Ashby", "Brill", "Corve"]


def test_an_undefined_coordinate_system_gives_way_to_the_stated_one():
    build("geopackage-undefined-crs", "--crs", "EPSG:25832", regions="regions.gpkg")
    assert pd.read_csv("my-case/regions.csv")["area"].tolist() == pytest.approx([1983] * 4, rel=1e-3)


def test_a_layer_in_a_zip():
    enter("layer-name-only-for-gpkg")
    assert "Name one, as land.zip:land_0.shp" in refusal("build", "--regions", "land.zip")
    for at, name in enumerate(("land.zip:land_1", "land.zip:land_1.shp")):
        assert run_json("build", "--regions", name, "--out", f"case{at}")["regions"] == 3


def test_names_in_other_scripts():
    case, _ = build("shapefile-without-cpg", regions="regions.shp")
    assert west_to_east(case, "name") == ["Köln", "Łódź", "Москва", "北京"]
    labels = {text.get_text() for text in netplan.calibrate(case).plot().axes[0].texts}
    noted = "No font here has the letters of 北京" in run("calibrate", "my-case").stderr
    assert {"Köln", "Łódź", "Москва"} < labels and ("北京" in labels) == fonts.can_draw("北京") != noted


def test_a_map_across_the_antimeridian():
    case, _ = build("antimeridian-map")
    plan = netplan.optimize(case, search=0)
    axes = plan.plot().axes[0]
    assert np.ptp(axes.get_xlim()) / np.cos(np.radians(16.5)) == pytest.approx(2.85 * 1.06, rel=0.01)
    names = [text for text in axes.texts if not text.get_text().isdigit()]
    assert [text.get_text() for text in sorted(names, key=lambda text: text.xy[0])] == ["Ashby", "Brill", "Corve"]
    west, _, east, _ = pyogrio.read_info(plan.save("out") / "results.gpkg", "links")["total_bounds"]
    assert east - west < 2.85


@pytest.mark.parametrize("crs", [None, "EPSG:3460", "EPSG:4326"])
def test_roads_across_the_antimeridian(crs):
    enter("roads-across-the-antimeridian")
    if crs:
        layer = read_layer(Path("regions.geojson"), None)
        write_layer("other.gpkg", shapes_around(layer.geometry, 0), crs, id=layer.table.text("id"))
    run_json("build", "--regions", "other.gpkg" if crs else "regions.geojson", "--roads", "roads.geojson")
    nodes = pd.read_csv("my-case/nodes.csv")
    inner = nodes[(nodes["lon"] % 360 - 179.25) % 0.5 > 1e-3]
    expected = np.array(pd.read_csv("my-case/regions.csv")["id"])[((inner["lon"] % 360 - 179.25) // 0.5).astype(int)]
    assert nodes["region"].notna().all() and inner["region"].tolist() == expected.tolist()
    assert pd.read_csv("my-case/regions.csv")["area"].tolist() == pytest.approx([2950] * 4, rel=1e-3)


def test_formulas_without_values():
    enter("formulas-without-values")
    assert "not stored in cell D2. Open the workbook" in refusal("check", "case.toml")
    book = openpyxl.load_workbook("links.xlsx")
    for row in book.active.iter_rows(min_row=2):
        row[3].value = row[2].value * 0.01
    book.save("links.xlsx")
    assert netplan.load_case("case.toml").path_costs().at["A", "D"] == pytest.approx(0.6)


def test_costs_that_are_all_zero():
    enter("gmns-zero-cost-column")
    message = refusal("optimize", "case.toml", "--search", 0)
    assert "every path between regions costs 0" in message
    edit(Path("case.toml"), "[economy]", message[message.index("link_columns") :].rstrip(".\n") + "\n[economy]")
    costs = netplan.load_case("case.toml").path_costs()
    assert [costs.at["1", "2"], costs.at["2", "1"]] == pytest.approx([0.01, 0.02])


def test_lengths_that_contradict_the_coordinates():
    case = load("length-contradicts-coordinates")
    assert "5,739 times the straight distance" in case.notes[0] and 'set length_unit = "ft"' in case.notes[0]
    assert "read the warnings" in (text := run("check", "case.toml").stdout) and "15,933 km" in text
    assert "Check the input." in (netplan.calibrate(case).save("out") / "report.html").read_text(encoding="utf-8")
    mended = case.with_settings({"network.length_unit": "ft"})
    assert mended.path_costs().at["1", "2"] == pytest.approx(1.00584e-3) and not mended.notes


def test_a_long_matrix_with_numbered_zones():
    assert_allclose(load("long-matrix-with-numbered-zones").path_costs(), [[0, 3, 5], [3, 0, 3], [5, 3, 0]])


def test_a_year_is_not_a_constant():
    enter("year-column-read-as-constant")
    assert 'there is no column "2022"' in refusal("calibrate", "absent.toml")
    assert 'Write "`2021` * 1000" for the column' in refusal("calibrate", "case.toml")
    edit(Path("case.toml"), "2021", "`2021`")
    assert netplan.load_case("case.toml").regions["population"].tolist() == [900000, 200000, 400000]


def test_gravity_keeps_the_size_limit():
    rows = (f"z{home},z{(home + step) % 30_000},{step + 3}\n" for home in range(30_000) for step in range(3))
    Path("pairs.csv").write_text("home,work,value\n" + "".join(rows))
    message = refusal("estimate", "gravity", "--flows", "pairs.csv", "--minutes", "pairs.csv")
    assert "pairs.csv has 30,000 regions, and the limit is 25,000" in message


@pytest.mark.parametrize("layout", [{"scale": 0.5}, {"rows": "destinations"}])
def test_a_layout_is_applied_once(layout):
    given = np.array([[0, 0.2, 0.5], [0.3, 0, 0.1], [0.6, 0.2, 0]])
    regions = pd.DataFrame({"id": list("abc"), "area": 1, "population": [5, 3, 1]})
    case = netplan.make_case(regions, matrix=given, economy=TRADE, settings={"network.matrix_layout": layout})
    costs = case.path_costs()
    costs.to_csv("saved.csv")
    long = costs.stack().rename_axis(["from", "to"]).rename("cost").reset_index()
    for same in (costs, costs.to_numpy(), "saved.csv", long, given):
        assert netplan.evaluate(case, matrix=same).welfare_gain_pct == pytest.approx(0, abs=1e-9)
    cheaper = netplan.evaluate(case, matrix=0.9 * given)
    assert cheaper.welfare_gain_pct > 0.1 and "matrix_layout is applied" in cheaper.notes[0]
    for same in (0.9 * costs, {"file": 0.9 * costs.to_numpy(), "layout": {}}):
        assert netplan.evaluate(case, matrix=same).welfare_gain_pct == pytest.approx(cheaper.welfare_gain_pct)


def test_a_series_goes_by_its_labels():
    ids = [1, 2, 3, 4]
    case = netplan.make_case(
        pd.DataFrame({"id": ids, "area": [3, 1, 2, 5], "population": [900, 200, 400, 100]}),
        nodes=pd.DataFrame({"id": ids, "region": ids}),
        links=pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, 4], "cost": [0.2, 0.4, 0.3]}),
        economy=TRADE,
        investment={"gamma": 0.8, "budget": 3},
    )
    quality, problem = pd.Series({2: 1.0, 4: 1.0, 3: 2.0, 1: 3.0}), netplan.PlanningProblem(case)
    for same in (quality, quality.to_dict(), quality.rename(float), pd.Series([3.0, 1.0, 2.0, 1.0])):
        assert 100 * np.expm1(problem.value(same)) == pytest.approx(1.170351, abs=1e-6)
    for wrong, named in (
        (quality.rename({4: "four"}), '"four"'),
        (quality.rename({4: 2}), '"2"'),
        (quality[:3], '"1"'),
    ):
        with pytest.raises(netplan.InputError, match=named):
            problem.value_and_gradient(wrong)
