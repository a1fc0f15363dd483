"""What OpenStreetMap's tags become in links.csv, from its own files and from layers of lines."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import netplan
from tests.support.gis import KM, lines, squares, write_layer, write_osm
from tests.support.samples import edit, run_json

NODES = {1: (10, 0), 2: (30, 0), 3: (10, 8), 4: (30, 8)}
DETOUR = [1, 3, 4, 2]
PRIMARY = {"highway": "primary"}


def build(roads, *options):
    write_layer("r.gpkg", squares(2), id=["w", "e"], population=[1, 2])
    summary = run_json("build", "--regions", "r.gpkg", "--roads", roads, *options)
    return pd.read_csv("my-case/links.csv", index_col="id"), summary["notes"]


def write_roads(form, tags):
    """A straight road from west to east with those tags, and a detour."""
    if form == "pbf":
        write_osm("a.osm.pbf", NODES, [([1, 2], PRIMARY | tags), (DETOUR, {"highway": "secondary"})])
        return "a.osm.pbf"
    fields = {tag: [value, None] for tag, value in tags.items()}
    if form == "other_tags":
        fields = {"other_tags": [",".join(f'"{tag}"=>"{value}"' for tag, value in tags.items()), None]}
    paths = lines([NODES[1], NODES[2]], [NODES[node] for node in DETOUR])
    write_layer("a.gpkg", paths, highway=["primary", "secondary"], **fields)
    return "a.gpkg"


def straight_road(form, tags, *options):
    """Its links, with whether each runs `east`, and the notes."""
    links, notes = build(write_roads(form, tags), *options)
    lon = pd.read_csv("my-case/nodes.csv", index_col="id")["lon"]
    links["east"] = lon[links["to"]].to_numpy() > lon[links["from"]].to_numpy()
    return links[links["road_class" if form == "pbf" else "highway"] == "primary"], " ".join(notes)


every_form = pytest.mark.parametrize("form", ["pbf", "other_tags", "fields"])


@every_form
@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        *(({"access": value}, "closed") for value in ("military", "delivery", "customers", "permit", "residents")),
        ({"impassable": "yes"}, "closed"),
        ({"status": "impassable"}, "closed"),
        ({"smoothness": "impassable", "motorcar": "yes"}, "closed"),
        ({"oneway": "yes", "vehicle:forward": "no"}, "closed"),
        ({"motor_vehicle:forward": "no"}, "west"),
        ({"access": "no", "access:forward": "yes"}, "east"),
        ({"oneway:motor_vehicle": "-1"}, "west"),
        ({"oneway": "yes", "oneway:motorcar": "no"}, "both"),
        ({"vehicle:forward": "no", "motorcar": "yes"}, "both"),
        ({"access": "delivery;destination"}, "both"),
    ],
)
def test_access(form, tags, expected):
    road, _ = straight_road(form, tags)
    found = {("east" if link.east else "west") if link.oneway else "both" for link in road.itertuples()}
    assert found == {expected} - {"closed"}


@every_form
@pytest.mark.parametrize(
    ("tags", "column", "expected"),
    [
        ({"maxspeed": "none"}, "maxspeed", 140),
        ({"maxspeed": "DE:rural"}, "maxspeed", 100),
        ({"maxspeed": "walk"}, "maxspeed", 7),
        ({"zone:maxspeed": "DE:30"}, "maxspeed", 30),
        ({"maxspeed:type": "GB:nsl_single"}, "maxspeed", 96.56064),
        ({"maxspeed": "signals", "source:maxspeed": "FR:rural"}, "maxspeed", 80),
        ({"maxspeed": "70", "source:maxspeed": "DE:rural"}, "maxspeed", 70),
        ({"maxspeed": "0", "source:maxspeed": "2015"}, "maxspeed", np.nan),
        ({"oneway": "-1", "maxspeed:forward": "50", "maxspeed:backward": "70"}, "maxspeed", 70),
        ({"surface": "compacted", "smoothness": "very_bad"}, "surface_kmh", 20),
        ({"lanes": "4"}, "lanes", 2),
        ({"lanes": "1"}, "lanes", 0.5),
        ({"lanes": "3", "oneway": "yes"}, "lanes", 3),
        ({"lanes": "3", "lanes:both_ways": "1"}, "lanes", 1),
        ({"lanes:forward": "2", "lanes:backward": "1"}, "lanes", 1.5),
        ({"lanes": "3", "lanes:backward": "1", "oneway": "yes"}, "lanes", 2),
        ({"lanes": "4", "motor_vehicle:backward": "no"}, "lanes", 2),
    ],
)
def test_figures(form, tags, column, expected):
    road, _ = straight_road(form, tags)
    assert road[column].unique() == pytest.approx([expected], nan_ok=True)


@every_form
def test_what_is_not_obeyed_is_named(form):
    tags = {"access": "destination", "access:conditional": "no @ (Su)", "maxspeed": "XX:rural", "lanes": "many"}
    _, notes = straight_road(form, tags | {"maxweight": "3.5", "toll": "no", "vehicle:backward": "sometimes"})
    for named in ("local traffic", "access:conditional (1)", "maxspeed=XX:rural", "lanes=many", "maxw", "sometimes"):
        assert named in notes
    assert "toll" not in notes


def test_plain_tags_need_no_note():
    assert straight_road("pbf", {"maxspeed": "80", "source:maxspeed": "sign", "surface": "asphalt"})[1] == ""


@pytest.mark.parametrize(
    ("tags", "options"), [({"access": "no"}, ["--classes", "all"]), ({"vehicle:forward": "no"}, ["--oneway", "none"])]
)
def test_flags_overrule_the_access_of_lines(tags, options):
    assert straight_road("fields", tags, *options)[0]["oneway"].unique().tolist() == [False]


def test_a_road_with_two_limits_is_two_links_that_share_its_price():
    tags = {"maxspeed:forward": "80", "maxspeed:backward": "50", "lanes": "3", "lanes:forward": "2"}
    road, _ = straight_road("pbf", tags, "--budget", 9, "--build-cost-per-km", 1)
    assert road[["east", "oneway", "maxspeed", "lanes"]].to_numpy().tolist() == [[1, 1, 80, 2], [0, 1, 50, 1]]
    assert road["unit_cost"].sum() == pytest.approx(20, rel=1e-3)


def test_a_line_with_two_limits_has_the_lower():
    road, notes = straight_road("fields", {"maxspeed": "80", "maxspeed:backward": "50"})
    assert set(road["maxspeed"]) == {50}
    assert "given the lower" in notes


def test_the_rule_for_speeds_can_be_edited():
    straight_road("pbf", {"maxspeed": "50"})
    before = netplan.load_case("my-case").path_costs().at["w", "e"]
    edit(Path("my-case/speeds.csv"), "primary,65,0.8", "primary,65,1")
    assert netplan.load_case("my-case").path_costs().at["w", "e"] == pytest.approx(0.8 * before)


def test_a_merged_link_is_true_of_all_its_ways():
    nodes = {at + 1: (10.5 + x / 10, 0) for at, x in enumerate([0, 0.1, 0.2, 0.6, 0.7, 0.8, 0.9])} | {8: (30, 0)}
    road = PRIMARY | {"ref": "B 1", "lanes": "2"}
    ways = [
        ([1, 2], road | {"name": "Short Street"}),
        ([2, 3], road),
        ([3, 4], road | {"name": "Long Street"}),
        ([4, 5], road | {"lanes": "4"}),
        ([5, 6, 7, 8], road | {"lanes": "4", "ref": "B 2"}),
    ]
    write_osm("a.osm.pbf", nodes, ways)
    links = build("a.osm.pbf")[0].fillna({"name": ""})
    assert links[["name", "ref", "lanes", "osm_id"]].drop_duplicates().to_numpy().tolist() == [
        ["Long Street;Short Street", "B 1", 1, 3],
        ["", "B 1", 2, 4],
        ["", "B 2", 2, 5],
    ]


def credit():
    return tomllib.loads(Path("my-case/case.toml").read_text(encoding="utf-8"))["data"].get("credit")


def test_geofabriks_shapefile():
    paths = lines([(10, 0), (20, 0)], [(20, 0), (30, 0)], [(20, 0), (20, 5)])
    classes = ["primary", "track_grade2", "track_grade5"]
    write_layer("roads.shp", paths, fclass=classes, maxspeed=[50, 0, 0], oneway=["B"] * 3)
    links, notes = build("roads.shp", "--classes", "primary,track")
    figures = links.groupby("fclass")[["maxspeed", "surface_kmh"]].max()
    np.testing.assert_array_equal(figures, [[50, np.nan], [np.nan, 40], [np.nan, 20]])
    assert notes == []
    assert credit() == "Roads © OpenStreetMap contributors, ODbL."


@pytest.mark.parametrize(
    ("fields", "credited"),
    [
        ({"osm_id": ["7"]}, True),
        ({"@id": ["way/7"]}, True),
        ({"highway": ["trunk"]}, True),
        ({"highway": ["A7"]}, False),
    ],
)
def test_lines_are_credited_if_they_plainly_come_from_openstreetmap(fields, credited):
    write_layer("a.gpkg", lines([(10, 0), (30, 0)]), **fields)
    build("a.gpkg")
    assert (credit() is not None) == credited


def test_boundaries_and_towns_are_credited():
    write_layer("r.gpkg", squares(2), osm_id=["71", "72"])
    packed = [json.dumps({"population": "900"})] * 2
    write_layer("t.gpkg", shapely.points([10 * KM, 30 * KM], 0), other_tags=packed)
    run_json("build", "--regions", "r.gpkg", "--towns", "t.gpkg")
    assert credit() == "Boundaries and towns © OpenStreetMap contributors, ODbL."
