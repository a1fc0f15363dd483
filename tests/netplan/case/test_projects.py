import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio.raw
import pyproj
import pytest
import shapely

import netplan
from netplan.inputs.geo.places import distance_km
from tests.support.samples import CITY, grid_case, grid_tables, refusal, run_json, write_case

HEADER = "project,id,quality,cost,group,requires,committed\n"


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("a,05,3,1,,,\nb,77,3,1,,,", 'row 3 (id "77"): "id" is "77", which is not in the case\'s regions. Correct'),
        ("North,05,3,1,,,\nb,06,3,1,,Nort,", 'row 3 (id "06"): It requires "Nort", which is no project. Did you mean'),
        (
            "a,05,3,1,,b,\nb,06,3,1,,c,\nc,07,3,1,,a,",
            'circle: "a" requires "b", which requires "c", which requires "a"',
        ),
        ("a,05,3,1,,a,", 'row 2 (id "05"): The prerequisites run in a circle: "a" requires "a". Remove'),
        ("a,05,3,4,,,\nb,06,3,6,,a,yes", 'row 3 (id "06"): The commitments (a, b) cost 10, and the budget has 9 left'),
        ("a,05,3,1,g,,1\nb,06,3,1,g,,1", 'row 3 (id "06"): The commitments take both "a" and "b", which are in one'),
        ("a,05,3,1,g,,\nb,06,3,1,g,a,", 'row 3 (id "06"): Project "b" could never be built'),
        ("a,05,3,1,g,,\na,06,3,1,h,,", 'row 3 (id "06"): "group" is "h", and an earlier row of this project differs'),
        ("a,05,3,1,,,yes\na,06,3,1,,,no", 'row 3 (id "06"): "committed" is "no", and an earlier row'),
        ("a,05,3,1,,,maybe", '"committed" is "maybe", which is neither true nor false'),
        ("a,05,,1,,,", 'row 2 (id "05"): It does not say what is built'),
        ("a,05,3,0,,,", 'Project "a" costs nothing'),
    ],
)
def test_faults_name_the_row_and_a_remedy(tmp_path, rows, expected):
    Path("p.csv").write_text(HEADER + rows)
    assert expected in refusal("select", write_case(tmp_path), "--projects", "p.csv")


def test_rank_takes_no_notice_of_the_rules(tmp_path):
    Path("p.csv").write_text(HEADER + "a,05,3,1,,unknown,maybe")
    assert list(run_json("rank", write_case(tmp_path), "--projects", "p.csv")["projects"]) == ["a"]


@pytest.mark.parametrize("cell", ["Ring, east; b", "b|Ring, east", "b\nRing, east"])
def test_names_may_have_commas(cell):
    table = pd.DataFrame({"project": ["Ring, east", "b", "c", "d"], "id": ["01", "02", "03", "04"], "quality": 2})
    table = table.assign(requires=["", "", cell, "b, c"], committed=[None, None, None, True])
    assert netplan.select(grid_case(), table).projects["committed"].all()


@pytest.mark.parametrize(("budgets", "years"), [([5, 5], [0, 0, 1, 1]), ([4, 6], [1, 1, 0, 0]), ([4.5, 5.5], None)])
def test_commitments_are_packed_into_the_years(budgets, years):
    terms = {"income": 1e-3, "discount_rate": 0.05, "years": 9, "budget_by_year": budgets}
    table = pd.DataFrame({"project": list("abcd"), "id": "05", "quality": 2, "cost": [3, 3, 2, 2], "committed": True})
    case = grid_case(settings={"appraisal": terms})
    if years:
        assert netplan.select(case, table).schedule["spent"].tolist() == budgets
    else:
        with pytest.raises(netplan.InputError, match=r"no way was found to fit them .* carry_over = true"):
            netplan.select(case, table)
        assert netplan.select(case.with_settings({"appraisal.carry_over": True}), table).spent == 10


REGIONS, NODES, LINKS = grid_tables(4, 1)
AT = NODES.set_index("id")[["lon", "lat"]]
LINKS["length_km"] = distance_km(AT.loc[LINKS["from"]].to_numpy(), AT.loc[LINKS["to"]].to_numpy())


def city(links=LINKS, **more):
    """Its links run at 60 km/h."""
    investment = {"unit": "link", "gamma": 0.5, "budget": 100} | more.pop("investment", {})
    links, economy = links.assign(cost=links["length_km"], capacity=500), CITY | {"nu": 0.02}
    return netplan.make_case(REGIONS, nodes=NODES, links=links, economy=economy, investment=investment, **more)


def line(*places, wobble=0.0):
    points = np.array([AT.loc[f"n{at:02d}"] if isinstance(at, int) else at for at in places])
    points = shapely.get_coordinates(shapely.segmentize(shapely.linestrings(points), 0.05))
    return shapely.linestrings(points + wobble * np.random.default_rng(0).standard_normal(points.shape))


def layer(*features, name="p.geojson"):
    features = [
        {"type": "Feature", "geometry": shape and shape.__geo_interface__, "properties": of} for shape, of in features
    ]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return name


def raised(result):
    return result.quality[result.quality > 1].round(9).to_dict()


def test_an_upgrade_follows_its_line_in_any_format():
    shape, expected = line(1, 3, 11, wobble=0.01), dict.fromkeys(["n01-n02", "n02-n03", "n03-n07", "n07-n11"], 4.0)
    fields = {"name": "A1", "price": 7, "speed": 120}
    to_utm = pyproj.Transformer.from_crs(4326, 25832, always_xy=True)
    in_utm = shapely.transform(shape, lambda points: np.column_stack(to_utm.transform(*points.T)))
    Path("shp").mkdir()
    for path in ("p.gpkg", "shp/p.shp"):
        columns = [np.array([value], object if key == "name" else float) for key, value in fields.items()]
        pyogrio.raw.write(
            path, shapely.to_wkb([in_utm]), columns, list(fields), geometry_type="LineString", crs="EPSG:25832"
        )
    pd.DataFrame([fields | {"WKT": in_utm.wkt}]).to_csv("p.csv", index=False)
    in_pieces = shapely.multilinestrings([line(11, 3), line(1, 3)])
    files = [
        layer((shape, fields)),
        "p.gpkg",
        shutil.make_archive("p", "zip", "shp"),
        {"file": "p.csv", "crs": "EPSG:25832"},
    ]
    for file in [*files, pd.DataFrame([fields | {"geometry": in_pieces}])]:
        found = netplan.select(city(), file)
        assert raised(found) == expected and found.spent == 7 and found.chosen == ["A1"]
    assert "its upgrades follow 4 links" in found.account["given projects"]


def test_a_line_takes_both_carriageways_unless_it_is_one_way():
    both = pd.concat([LINKS, LINKS.rename(columns={"from": "to", "to": "from"})]).assign(oneway=True)
    case = city(both, congestion={}, investment={"gamma": 0})
    for oneway, expected in (("no", ["n01-n02", "n02-n01"]), ("yes", ["n01-n02"]), ("-1", ["n02-n01"])):
        file = layer((line(1, 2), {"project": "a", "capacity": 1500, "oneway": oneway, "committed": True}))
        assert raised(netplan.select(case, file)) == dict.fromkeys(expected, 3.0)


def test_a_line_improves_regions_too():
    found = netplan.select(city(investment={"unit": "region"}), layer((line(1, 3), {"project": "a", "quality": 2})))
    assert raised(found) == {"01": 2, "02": 2, "03": 2} and found.spent == 3


def test_a_new_line_is_the_candidate_that_one_would_write():
    fields = {"project": "Diagonal", "cost": 9, "speed": 150, "capacity": 500, "new": True}
    found = netplan.select(city(congestion={}), layer((line(1, 11), fields)))
    km = distance_km(AT.loc["n01"].to_numpy(), AT.loc["n11"].to_numpy())[0]
    by_hand = pd.DataFrame([{"from": "n01", "to": "n11", "length_km": km * 60 / 150, "candidate": True}])
    expected = netplan.evaluate(
        city(pd.concat([LINKS.assign(candidate=False), by_hand]), congestion={}), found.quality.to_numpy()
    )
    assert raised(found) == {"Diagonal": 2} and found.welfare_gain_pct == pytest.approx(
        expected.welfare_gain_pct, rel=1e-4
    )
    own = city(congestion={}, projects="p.geojson")
    assert netplan.evaluate(own, found.save("out") / "plan.csv").welfare_gain_pct == pytest.approx(
        found.welfare_gain_pct
    )
    assert netplan.rank(own).projects["gain_pp"].tolist() == pytest.approx([found.welfare_gain_pct])


def test_new_lines_may_meet_in_open_country():
    far, fields = (7.0, 51.7), {"cost": 1, "speed": 900, "new": "yes"}
    file = layer((line(1, far), fields | {"project": "a"}), (line(far, 13), fields | {"project": "b"}))
    found = netplan.select(city(), file)
    assert found.chosen == ["a", "b"] and found.links.loc["a", "to"] == found.links.loc["b", "from"] == "junction of a"
    assert (found.save("out") / "results.gpkg").exists()


@pytest.mark.parametrize(
    ("shape", "fields", "expected"),
    [
        (line(1, (6.0, 52.0)), {"quality": 2}, 'row 1 \\(id "a"\\): Its line does not follow .* set "new" to true'),
        (line(1, 11), {"quality": 2, "within_km": 2}, "strays by 16 km, and 2 km are allowed"),
        (line(1, (6.0, 52.0)), {"new": True, "cost": 1, "speed": 90}, "ends 137 km from the nearest node"),
        (line(1, (8.01, 52.0)), {"new": True, "cost": 1, "speed": 90}, 'Both ends .* node "n01"'),
        (line(1, 11), {"new": True, "speed": 90}, 'Give its price in "cost"'),
        (line(1, 11), {"new": True, "cost": 1}, 'Give "link_cost", or "speed"'),
        (line(1, 2), {"capacity": 900}, "It does not say what is built"),
        (line(1, 2), {"speed": 50}, "costs nothing"),
    ],
)
def test_faults_in_a_layer(shape, fields, expected):
    with pytest.raises(netplan.InputError, match=expected):
        netplan.select(city(), layer((shape, {"project": "a"} | fields)))


def test_doubtful_lines_are_pointed_out():
    fields = {"project": "a", "speed": 120, "cost": 5}
    notes = " ".join(netplan.select(city(), layer((line(1, (8.05, 52.0)), fields), (line(5, 6), fields))).notes)
    assert (
        "but whole links of 22" in notes
        and 'repeat one "cost", and are added up' in notes
        and 'no column "new"' in notes
    )


def test_a_layer_that_names_its_units_is_a_table_unless_told_otherwise():
    file = layer((line(1, 2), {"project": "a", "id": "n05-n06", "quality": 2}))
    found = netplan.select(city(), file)
    assert raised(found) == {"n05-n06": 2} and "columns = { id = \"''\" }" in found.notes[0]
    assert raised(netplan.select(city(), {"file": file, "columns": {"id": "''"}})) == {"n01-n02": 2}


def test_a_speed_needs_todays_where_costs_are_no_times():
    table = pd.DataFrame({"project": ["a"], "id": "n01-n02", "speed": 120})
    with pytest.raises(netplan.InputError, match="speed_before = 60"):
        netplan.select(grid_case(unit="link"), table)
    found = netplan.select(grid_case(unit="link"), table.assign(speed_before=80))
    assert found.links.loc["n01-n02", "cost"] == pytest.approx(0.1 * 80 / 120)


def test_a_ring_road_is_followed_all_the_way_round():
    found = netplan.select(city(), layer((line(1, 3, 11, 9, 1), {"project": "ring", "quality": 2})))
    ring = ["01", "02", "03", "07", "11", "10", "09", "05", "01"]
    assert set(raised(found)) == {f"n{min(ends)}-n{max(ends)}" for ends in itertools.pairwise(ring)}


def test_a_total_may_be_repeated_on_every_feature():
    features = [
        (line(at, at + 1), {"project": "a", "speed": 120, "Total": total}) for at, total in ((1, 5), (5, 5), (9, None))
    ]
    file = {"file": layer(*features), "columns": {"project_cost": "Total"}}
    assert netplan.select(city(), file).spent == pytest.approx(5)
    layer(*features, (line(13, 14), {"project": "a", "speed": 120, "Total": 6}))
    with pytest.raises(netplan.InputError, match=r"row 4.*an earlier row of this project differs"):
        netplan.select(city(), file)
