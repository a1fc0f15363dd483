"""Each remedy that `build` offers is followed as written, and gives the right case."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import shapely

import netplan
from netplan.gis import road_checks
from tests.support.gis import KM, lines, offered_flag, squares, write_layer, write_osm
from tests.support.samples import refusal, run_json

REGIONS = ["build", "--regions", "r.gpkg"]
LAYER = [*REGIONS, "--roads", "l.gpkg"]
OSM = [*REGIONS, "--roads", "a.osm.pbf"]
STRAIGHT, DETOUR, SPUR = [(10, 0), (30, 0)], [(10, 0), (10, 8), (30, 8), (30, 0)], [(10, 0), (10, -5)]


@pytest.fixture(autouse=True)
def two_regions(tmp_path):
    write_layer(tmp_path / "r.gpkg", squares(2), id=["w", "e"], population=[1, 2])


def built(*command):
    """The km of the network, and the notes."""
    shutil.rmtree("my-case", ignore_errors=True)
    summary = run_json(*command)
    return round(summary["km"]), " ".join(summary["notes"])


def write_both(*roads):
    """Each road is its class and its points. They go into a layer, and into an OpenStreetMap file."""
    points = list(dict.fromkeys(point for _, path in roads for point in path))
    ways = [([points.index(point) + 1 for point in path], {"highway": kind}) for kind, path in roads]
    write_osm("a.osm.pbf", dict(enumerate(points, 1)), ways)
    write_layer("l.gpkg", lines(*(path for _, path in roads)), highway=[kind for kind, _ in roads])


@pytest.mark.parametrize("command", [OSM, [*OSM, "--classes", "primary"], [*LAYER, "--classes", "primary"]])
def test_adding_a_class_keeps_the_others(command):
    write_both(("primary", STRAIGHT), ("track", SPUR), ("footway", DETOUR))
    km, notes = built(*command)
    assert km == 20
    assert built(*command, *offered_flag(notes, "--classes"))[0] == 25


@pytest.mark.parametrize("command", [OSM, LAYER])
def test_paths_are_not_offered_as_roads(command):
    write_both(("primary", STRAIGHT), ("footway", DETOUR))
    assert "--classes" not in built(*command)[1]


def test_a_file_without_the_default_classes_offers_those_for_cars():
    write_both(("track", STRAIGHT), ("footway", DETOUR))
    assert built(*OSM, *offered_flag(refusal(*OSM), "--classes"))[0] == 20


@pytest.mark.parametrize("command", [OSM, LAYER])
def test_the_gap_that_is_offered_joins_the_dropped_piece(command):
    write_both(("primary", [(2, 0), (38, 0)]), ("primary", [(2, 6), (22, 6)]))
    km, notes = built(*command)
    assert km == 36
    km, notes = built(*command, *offered_flag(notes, "--bridge-km"))
    assert km == 62
    assert "Warning" not in notes


def test_pieces_that_a_flag_cut_off_name_that_flag():
    write_layer("l.gpkg", lines([(2, 0), (38, 0)], [(10, -9), (10, 9)]))
    assert "leave out --no-crossings" in built(*LAYER, "--bridge-km", 0, "--no-crossings")[1]
    assert built(*LAYER, "--bridge-km", 0) == (54, "")


def test_an_openstreetmap_file_is_not_offered_flags_that_it_refuses():
    write_both(("motorway", [(10, 0), (15, 0), (21, 0), (25, 0), (30, 0)]), ("track", DETOUR))
    _, notes = built(*OSM)
    assert "no way back" in notes
    assert "--oneway" not in notes
    assert "Warning" not in built(*OSM, *offered_flag(notes.partition("no way back")[2], "--classes"))[1]


def test_a_large_network_is_offered_classes_only_if_it_has_them(monkeypatch):
    monkeypatch.setattr(road_checks, "_MANY_LINKS", 1)
    write_both(("primary", STRAIGHT), ("residential", DETOUR))
    for command in (OSM, LAYER):
        km, notes = built(*command, *offered_flag(built(*command)[1], "--classes"))
        assert km == 20
        assert "quicker" not in notes
    write_layer("plain.gpkg", lines(STRAIGHT, DETOUR))
    assert "--classes" not in built(*REGIONS, "--roads", "plain.gpkg")[1]


@pytest.mark.parametrize(
    "fields",
    [
        {"TYPE": ["Road", "Road with cycle lane"]},
        {"TYPE": ["Road", "Road/rail bridge"]},
        {"TYPE": ["Road", "Railway crossing"]},
        {"TYPE": ["Road", "Under reconstruction"]},
        {"TYPE": ["Autopista", "Tramo urbano"]},
        {"ST_TYPE": ["Ave", "Trail"]},
        {"cycle_type": ["none", "cycleway"]},
        {"type": ["primary", "primary"], "railway": [None, "tram"]},
    ],
)
def test_real_roads_are_not_offered_for_dropping(fields):
    write_layer("l.gpkg", lines(STRAIGHT, DETOUR), **fields)
    assert built(*LAYER) == (56, "")


def test_remedies_for_two_fields_add_up():
    fields = {"Line type": ["Road", "Railway", "Road"], "CATEGORY": ["Open", "Open", "Proposed ('24)"]}
    write_layer("l.gpkg", lines(STRAIGHT, DETOUR, SPUR), **fields)
    _, notes = built(*LAYER)
    _, notes = built(*LAYER, *offered_flag(notes, "--roads"))
    assert built(*LAYER, *offered_flag(notes, "--roads")) == (20, "")


def test_a_layer_of_railways_is_not_offered_a_condition_that_empties_it():
    write_layer("l.gpkg", lines(STRAIGHT), TYPE=["Railway"])
    assert "--roads" not in built(*LAYER)[1]


def test_classes_for_a_layer_without_them():
    write_layer("l.gpkg", lines(STRAIGHT, DETOUR), rank=["main", "minor"])
    message = refusal(*LAYER, "--classes", "main")
    assert "Leave it out" in message
    assert built(*LAYER, *offered_flag(message.replace("FIELD", "rank").replace("VALUE", "main"), "--roads"))[0] == 20


def test_codes_of_direction_are_the_fields_own_and_have_no_meaning_filled_in():
    write_layer("l.gpkg", lines(STRAIGHT, DETOUR), oneway=["FT", "N"])
    name, codes = offered_flag(refusal(*LAYER), "--oneway-codes")
    assert codes == "FT=WAY,N=WAY"
    assert built(*LAYER, name, codes.replace("WAY", "forward", 1).replace("WAY", "both"))[0] == 56


def test_each_remedy_for_levels_ends_the_warning():
    crossing = lines([(2, 0), (38, 0)], [(10, -4), (10, 4)], [(30, -4), (30, 4)])
    write_layer("l.gpkg", crossing, Z_LEVEL=["0", None, "1"])
    remedy = offered_flag(built(*LAYER)[1], "--level")
    assert built(*LAYER, *remedy, "--bridge-km", 0) == (44, "")
    assert "Z_LEVEL" not in built(*LAYER, "--no-crossings")[1]
    assert built(*LAYER, "--level", "none") == (52, "")


@pytest.mark.parametrize(
    ("ids", "keys", "name"), [(["01", "02"], ["1", "2"], "--key"), (["1", "2"], ["01", "02"], "--id")]
)
def test_leading_zeros_are_put_back_on_the_side_that_lost_them(ids, keys, name):
    write_layer("zones.gpkg", squares(2), code=ids)
    Path("t.csv").write_text(f"code,population\n{keys[0]},10\n{keys[1]},20\n")
    command = ["build", "--regions", "zones.gpkg", "--table", "t.csv"]
    built(*command, *offered_flag(refusal(*command), name))
    assert netplan.load_case("my-case").regions["population"].to_dict() == {"01": 10, "02": 20}


def test_one_region_for_want_of_an_id():
    write_layer("zones.gpkg", squares(2), country=["A", "A"], zone=["x", "y"])
    assert "with --id" in refusal("build", "--regions", "zones.gpkg", "--id", "country")
    assert run_json("build", "--regions", "zones.gpkg", "--id", "zone")["regions"] == 2


def test_towns_in_metres():
    x, y = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform([5 * KM, 35 * KM], [0, 0])
    pd.DataFrame({"x": np.round(x), "y": y, "population": [5, 6]}).to_csv("t.csv", index=False)
    message = refusal(*REGIONS, "--towns", "t.csv").replace("EPSG:N", "EPSG:3857")
    assert built(*REGIONS, *offered_flag(message, "--towns"))[0] == 34


def test_metres_in_a_file_that_states_degrees_give_way_to_the_flag():
    boxes = shapely.to_wkb(shapely.box([0, 20_000], 0, [20_000, 40_000], 20_000))
    pyogrio.raw.write("m.gpkg", boxes, [], [], crs="EPSG:4258", geometry_type="Polygon")
    assert "--crs" in refusal("build", "--regions", "m.gpkg")
    assert built("build", "--regions", "m.gpkg", "--crs", "EPSG:3857")[0] == 23


def test_swapped_axes_are_not_blamed_on_the_coordinate_system():
    boxes = shapely.box(30, [120, 120.2], 30.2, [120.2, 120.4])
    pyogrio.raw.write("s.gpkg", shapely.to_wkb(boxes), [], [], crs="EPSG:4326", geometry_type="Polygon")
    assert "swapped" in refusal("build", "--regions", "s.gpkg")
    write_layer("mended.gpkg", shapely.transform(boxes, np.fliplr))
    assert run_json("build", "--regions", "mended.gpkg")["regions"] == 2


def test_a_folder_with_the_users_data_is_not_offered_for_removal():
    Path("regions.csv").write_text("mine")
    assert "remove" not in refusal(*REGIONS, "--out", ".")
    assert run_json(*REGIONS, "--out", "new")["regions"] == 2
