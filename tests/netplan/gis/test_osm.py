import gzip
import re
from itertools import pairwise
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose

import netplan
from netplan.inputs.roads.road_classes import PUBLIC_ROADS
from tests.support.gis import KM, squares, write_layer, write_osm
from tests.support.samples import REFERENCE, edit, needs_reference, refusal, run_json

EARTH = pyproj.Geod(ellps="WGS84")
SURFACES = {"cobblestone": 30, "sett": 40, "paving_stones": 60}


def build(roads, *options, out="my-case"):
    summary = run_json("build", "--regions", "r.gpkg", "--roads", roads, "--cost-per-km", 0.01, "--out", out, *options)
    return netplan.load_case(out), summary


def graph_by_hand(ways, speeds):
    """Every segment, weighted by minutes. Each way is its points and its tags."""
    graph = nx.DiGraph()
    for points, tags in ways:
        access = next((tags[tag] for tag in ("motorcar", "motor_vehicle", "vehicle", "access") if tag in tags), "")
        if tags.get("highway") not in speeds or access in ("no", "private") or tags.get("area") == "yes":
            continue
        implied = tags["highway"] == "motorway" or tags.get("junction") == "roundabout"
        way = tags.get("oneway", "yes" if implied else "no")
        for side, barred in (("forward", "-1"), ("backward", "yes")):
            if way == barred:
                continue
            kmh = min(speeds[tags["highway"]], SURFACES.get(tags.get("surface"), np.inf))
            limit = tags.get(f"maxspeed:{side}", tags.get("maxspeed", "")).split()
            if limit:
                kmh = min(kmh, 0.8 * float(limit[0]) * (1.609344 if "mph" in limit else 1))
            for ends in pairwise(points if side == "forward" else points[::-1]):
                minutes = 0.06 * EARTH.inv(*ends[0], *ends[1])[2] / kmh
                if minutes < graph.get_edge_data(*ends, {"weight": np.inf})["weight"]:
                    graph.add_edge(*ends, weight=minutes)
    return graph


def minutes_between(graph, places):
    nodes = list(graph)
    nearest = [nodes[np.abs(np.array(nodes) - place).sum(1).argmin()] for place in places]
    return [
        [lengths[end] for end in nearest]
        for lengths in (nx.single_source_dijkstra_path_length(graph, n) for n in nearest)
    ]


def ways_by_gdal(path):
    meta, _, wkb, fields = pyogrio.raw.read(path, layer="lines")
    table = dict(zip(meta["fields"], fields, strict=True))
    return [
        (
            list(map(tuple, shapely.get_coordinates(line))),
            dict(re.findall(r'"([^"]*)"=>"([^"]*)"', others or "")) | {"highway": kind},
        )
        for line, kind, others in zip(shapely.from_wkb(wkb), table["highway"], table["other_tags"], strict=True)
    ]


def assert_routes_agree(path, case):
    speeds = pd.read_csv("my-case/speeds.csv", index_col=0)["kmh"].to_dict()
    expected = minutes_between(graph_by_hand(ways_by_gdal(path), speeds), case.regions[["lon", "lat"]].to_numpy())
    assert_allclose(case.path_costs() / 0.01, expected, rtol=5e-5)  # links.csv has lengths to a millimetre.


@pytest.mark.parametrize("seed", range(3))
def test_merged_chains_keep_every_route(seed):
    rng = np.random.default_rng(seed)
    nodes = {
        1 + 100 * y + x: (1 + x + rng.random() / 3, y - 9 + rng.random() / 3) for y in range(19) for x in range(58)
    }
    streets = [[1 + 100 * y + x for x in range(58)] for y in range(0, 19, 6)]
    streets += [[1 + 100 * y + x for y in range(19)] for x in range(0, 58, 3)]
    kinds = [{}, {}, {}, {"oneway": "yes"}, {"oneway": "-1"}, {"maxspeed": "20 mph"}, {"junction": "roundabout"}]
    kinds += [{"maxspeed:forward": "30"}, {"maxspeed:forward": "30"}, {"surface": "cobblestone"}]
    ways = []
    for street in streets:
        for start, end in pairwise([0, *sorted(rng.choice(range(1, len(street) - 1), 3, False)), len(street) - 1]):
            kind = kinds[rng.integers(10)] if len(street) < 20 else kinds[rng.choice([0, 5, 7])]
            ways.append(
                (
                    street[start : end + 1][:: rng.choice([1, -1])],
                    {"highway": rng.choice(["primary", "tertiary"]).item(), **kind},
                )
            )
    write_osm("a.osm.pbf", nodes, ways)
    write_layer("r.gpkg", squares(3), id=list("abc"))
    case, summary = build("a.osm.pbf")
    assert_routes_agree("a.osm.pbf", case)
    roads = ~pd.read_csv("my-case/links.csv")["id"].str.endswith("-back")
    assert roads.sum() < 0.8 * sum(len(refs) - 1 for refs, _ in ways)
    assert not summary["repairs"]


NODES = {1: (10, 0), 2: (15, 0), 3: (20, 0), 4: (30, 0), 5: (10, 8), 6: (30, 8), 7: (20, 0), 8: (25, 0.01), 9: (25, 4)}
DETOUR = ([1, 5, 6, 4], {"highway": "secondary"})  # 36 km at 55 km/h
ROAD = {"highway": "primary", "maxspeed": "75"}  # Driven at 60 km/h


@pytest.mark.parametrize(
    ("ways", "options", "minutes"),
    [
        ([([1, 2, 3], ROAD), ([3, 4], ROAD)], [], [20, 20]),
        ([([1, 2, 3], ROAD), ([7, 4], ROAD)], [], [39, 39]),
        ([([1, 2, 99, 3, 4], ROAD)], [], [39, 39]),
        ([([1, 2, 3, 4], ROAD | {"highway": "motorway"})], [], [18, 39]),
        ([([1, 2, 3, 4], ROAD | {"highway": "motorway", "oneway": "no"})], [], [18, 18]),
        ([([1, 2, 3, 4], ROAD | {"oneway": "reversible"})], [], [20, 20]),
        ([([1, 2, 3, 4], ROAD | {"access": "private"})], [], [39, 39]),
        ([([1, 2, 3, 4], ROAD | {"access": "no", "motorcar": "yes"})], [], [20, 20]),
        ([([1, 2, 3, 4], {"highway": "primary", "maxspeed": "signals"})], [], [18, 18]),
        ([([1, 2, 3, 4], ROAD | {"motor_vehicle": "agricultural;forestry"})], [], [39, 39]),
        ([([1, 2, 3, 4], ROAD | {"oneway:motor_vehicle": "yes"})], [], [20, 39]),
        ([([1, 2, 3, 4], {"railway": "rail"})], [], [39, 39]),
        ([([1, 2, 3, 4], ROAD)], ["--classes", "secondary"], [39, 39]),
        ([([1, 2], ROAD), ([2, 3], {"route": "ferry"}), ([3, 4], ROAD)], ["--classes", "primary,ferry"], [30, 30]),
        ([([1, 2, 3, 4], {"highway": "motorway", "maxspeed": "130"})], [], [11, 39]),
        ([([1, 2, 3, 4], {"highway": "motorway", "maxspeed": "none"})], [], [11, 39]),
        ([([1, 2, 3, 4], {"highway": "unclassified", "maxspeed": "100"})], [], [34, 34]),
        ([([1, 2, 3, 4], {"highway": "trunk", "maxspeed": "DE:urban"})], [], [27, 27]),
        ([([1, 2, 3, 4], {"highway": "trunk", "surface": "gravel"})], [], [30, 30]),
        ([([1, 2, 3, 4], ROAD | {"motor_vehicle:forward": "no"})], [], [39, 20]),
        ([([1, 2, 3, 4], ROAD | {"maxspeed:backward": "50"})], [], [20, 30]),
        ([([1, 2, 3], ROAD | {"maxspeed:backward": "50"}), ([4, 3], ROAD | {"maxspeed:backward": "50"})], [], [25, 25]),
    ],
)
def test_what_the_tags_mean(ways, options, minutes):
    write_osm("a.osm.pbf", NODES, [*ways, DETOUR])
    write_layer("r.gpkg", squares(2), id=["w", "e"])
    costs = build("a.osm.pbf", *options)[0].path_costs() / 0.01
    assert [round(costs.at["w", "e"]), round(costs.at["e", "w"])] == minutes


def test_other_forms_of_the_file_and_edited_speeds():
    ways = [([1, 2, 3, 4], {"highway": "primary", "name": "=Köln"}), ([8, 9], ROAD), DETOUR]
    for name in ("a.osm.pbf", "a.osm", "a.osm.bz2"):
        write_osm(name, NODES, ways)
    head, nodes, rest = re.split(r"(?s)(  <node.*?)(?=  <way)", Path("a.osm").read_text(encoding="utf-8"))
    Path("ways-first.osm.gz").write_bytes(gzip.compress((head + rest.replace("</osm>", nodes + "</osm>")).encode()))
    write_layer("r.gpkg", squares(2), id=["w", "e"])
    case, summary = build("a.osm.pbf")
    assert summary["repairs"] == {"dropped a piece": 1}
    for at, name in enumerate(("a.osm", "a.osm.bz2", "ways-first.osm.gz", "a.osm.pbf:lines")):
        assert build(name, out=f"case{at}")[0].path_costs().equals(case.path_costs())
    assert build("a.osm.pbf", "--bridge-km", 6, out="bridged")[1]["repairs"] == {"bridged a gap": 1}
    edit(Path("my-case/speeds.csv"), "primary,65", "primary,130")
    assert_allclose(netplan.load_case("my-case").path_costs(), case.path_costs() / 2)
    Path("cut.osm.pbf").write_bytes(Path("a.osm.pbf").read_bytes()[:-30])
    command = ["build", "--regions", "r.gpkg", "--out", "other", "--roads"]
    assert "not a readable OpenStreetMap file" in refusal(*command, "cut.osm.pbf")
    assert "It has primary, secondary" in refusal(*command, "a.osm.pbf", "--classes", "trunk")
    assert 'Did you mean "primary"' in refusal(*command, "a.osm.pbf", "--classes", "primry")


def test_an_island_is_connected_once():
    nodes = {1: (2, 0), 2: (15, 0), 3: (28, 0), 4: (34, 0), 5: (30, 5), 6: (31, 5)}
    write_osm("a.osm.pbf", nodes, [([1, 2], ROAD), ([3, 4], ROAD), ([5, 6], ROAD)])
    write_layer("r.gpkg", squares(2), id=["w", "e"])
    _, summary = build("a.osm.pbf")
    assert summary["repairs"] == {"bridged a gap": 1, "dropped a piece": 1} and "cross the sea" in summary["notes"][-1]
    assert summary["km"] == pytest.approx(32 * KM * 111.32, rel=1e-3)


@needs_reference
def test_helsinki_agrees_with_gdals_reading():
    path = REFERENCE / "helsinki_osm" / "Helsinki.osm.pbf"
    x, y = (axis.ravel() for axis in np.meshgrid(24.9352 + 0.00305 * np.arange(6), 60.1642 + 0.0025 * np.arange(6)))
    cells = shapely.box(x, y, x + 0.00305, y + 0.0025)
    streets = graph_by_hand(ways_by_gdal(path), dict.fromkeys(PUBLIC_ROADS, 30))
    reached = shapely.points(list(max(nx.strongly_connected_components(streets), key=len)))
    cells = cells[shapely.contains(cells[:, None], reached).sum(1) > 5]
    assert len(cells) > 20
    write_layer("r.gpkg", cells, id=[f"c{at}" for at in range(len(cells))])
    case, summary = build(path)
    assert summary["repairs"].keys() == {"dropped a piece"}
    assert_routes_agree(path, case)
    assert netplan.optimize(case, search=0).converged
