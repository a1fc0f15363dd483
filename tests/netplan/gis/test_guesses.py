"""`build` guesses only where one reading fits, and each guess has a flag."""

import json
import shlex
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netplan
from netplan.runtime import limits
from tests.support.gis import lines, offered_flag, squares, write_layer
from tests.support.samples import TRADE, refusal, run_json

COMMAND = ["build", "--regions", "r.gpkg", "--table", "t.csv"]


def built(*command):
    shutil.rmtree("my-case", ignore_errors=True)
    summary = run_json(*command)
    return netplan.load_case("my-case"), " ".join([*summary["notes"], *summary["account"].values()])


def prepare(table, options=None, **fields):
    write_layer("r.gpkg", squares(3), options=options, **fields)
    Path("t.csv").write_text(table, encoding="utf-8")


@pytest.mark.parametrize(
    ("fields", "table"),
    [
        ({"OBJECTID": [1, 2, 3], "area_no": [3, 1, 2]}, "Community,pop\n1,20\n2,30\n3,10\n"),
        ({"zone": [1, 2, 3]}, "rank,zone,pop\n1,3,30\n2,2,20\n3,1,10\n"),
        (
            {"n": [1, 2, 3], "z": [2, 3, 1], "town": ["AU", "BÖ", "O'HARE"]},
            "k,name,pop\n1,Ohare,30\n2,Au,10\n3,Bo,20\n",
        ),
        ({"a": [1, 2, 3], "b": [2, 3, 1], "name": ["Au", "Bo", "Co"]}, "k,name,pop\n1,The Co,30\n2,Au,10\n3,Bo,20\n"),
        ({"state": ["S", "S", "S"], "code": ["x", "y", "z"]}, "code,pop\nS,60\nz,30\ny,20\nx,10\nTotal,\nTotal,\n"),
        ({"code": ["x", "y", "z"]}, "Bevölkerung\n;;Einwohner\nz;Z;30\ny;Y;20\nx;X;10\n"),
        ({"code": ["x", "y", "z"]}, "code,pop_density,pop_male,Total population\nx,1,1,10\ny,2,2,20\nz,3,3,30\n"),
    ],
)
def test_the_one_join_that_fits(fields, table):
    prepare(table.replace("pop_male,", "males,"), **fields)
    assert built(*COMMAND)[0].regions["population"].tolist() == [10, 20, 30]


def test_a_primary_key_is_an_id():
    prepare("zone,pop\n5,30\n7,10\n9,20\n", {"layer_options": {"FID": "zone"}}, zone=[7, 9, 5])
    regions = built(*COMMAND)[0].regions.sort_values("lon")
    assert regions["population"].to_dict() == {"7": 10, "9": 20, "5": 30} and regions.index.tolist() == ["7", "9", "5"]


@pytest.mark.parametrize(
    ("fields", "table", "cause", "remedy"),
    [
        (
            {"OBJECTID": [1, 2, 3]},
            "zone,pop\n2,20\n1,10\n3,30\n",
            "may just number the rows",
            "--id OBJECTID --key zone",
        ),
        ({"FID_1": [1, 2, 3], "s": list("NNS")}, "k,s,pop\n1,N,10\n2,N,20\n3,S,30\n", "just number", "--id FID_1"),
        ({"z": [2, 3, 1]}, "rank,pop\n1,30\n2,10\n3,20\n", "may just number the rows", "--key rank"),
        ({"note": ["", "", ""]}, "id,pop\n1,10\n2,20\n3,30\n", "--id", "--id # --key id"),
        ({"a": [1, 3, 2], "b": [2, 3, 1]}, "k,pop\n1,30\n2,10\n3,20\n", "they disagree", "--id b"),
        ({"c": ["01", "02", "03"]}, "k,pop\n1,10\n2,20\n3,30\n", "use --key 'pad(`k`, 2)'", '--key "pad(`k`, 2)"'),
        ({"c": ["x1", "x2", "y1"]}, "s,n,pop\nx,1,10\nx,2,20\ny,1,30\n", "--key", "--key concat(s,n)"),
        (
            {"c": list("xyz")},
            "c,sex,pop\nx,T,10\ny,T,20\nz,T,30\nx,F,1\ny,F,1\nz,F,1\n",
            "--where sex=T",
            "--where sex=T",
        ),
        (
            {"c": list("xyz")},
            "c,2020,2021\nx,1,10\ny,1,20\nz,1,30\n",
            "2020, 2021 with --population",
            "--population 2021",
        ),
        ({"c": list("xyz")}, "c,pop_f,pop_m\nx,5,5\ny,5,15\nz,5,25\n", "--population", "--population pop_f+pop_m"),
        ({"c": list("xyz")}, "c,PopPerSqKm,all\nx,5,10\ny,5,20\nz,5,30\n", "--population", "--population all"),
        ({"c": list("xyz")}, "c,all,Population %\nx,10,1\ny,20,2\nz,30,3\n", "--population", "--population all"),
        ({"c": list("xyz")}, "c,all,Population\n,n,per km2\nx,10,1\ny,20,2\nz,30,3\n", "--pop", "--population all"),
        ({"c": list("xyz")}, "c,pop65,all\nx,5,10\ny,5,20\nz,5,30\n", "--population", "--population all"),
        (
            {"c": [1, 2, 3], "name": ["Au", "Bo", "Co"]},
            "No,place,pop\n1,Co County,30\n2,Au County,10\n3,Bo County,20\n",
            "the names or codes say otherwise",
            "--id name --key left(place,2)",
        ),
        ({"c": list("xyz")}, "c,urban_pop,all\nx,5,10\ny,5,20\nz,5,30\n", "--population", "--population all"),
        ({"c": list("xyz")}, "c;pop\nx;10,000\ny;20,000\nz;30,000\n", "--decimal ,", "--decimal ,"),
        ({"c": list("xyz")}, "c,pop\nx,10\ny,20\nz,30\nEnde\n", "--last-row 4", "--last-row 4"),
        ({"c": list("xyz")}, "x,10\ny,20\nz,30\n", "no row for x", "--header-row 0 --population column_2"),
    ],
)
def test_a_doubt_is_refused_and_a_flag_settles_it(fields, table, cause, remedy):
    prepare(table, **fields)
    assert cause in refusal(*COMMAND) and not Path("my-case").exists()
    assert built(*COMMAND, *shlex.split(remedy))[0].regions["population"].tolist() == [10, 20, 30]


def test_the_sheet_is_chosen():
    prepare("", c=list("xyz"))
    with pd.ExcelWriter("t.xlsx") as book:
        for year in (1, 2):
            pd.DataFrame({"c": list("xyz"), "pop": year}).to_excel(book, sheet_name=f"Year {year}")
    assert '--sheet "Year 1"' in refusal(*COMMAND[:-1], "t.xlsx")
    assert built(*COMMAND[:-1], "t.xlsx", "--sheet", "Year 2")[0].regions["population"].tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("fields", "options"),
    [
        ({"NAME_0": ["L"] * 3, "NAME_1": ["N", "N", "S"], "VARNAME_2": list("qrs"), "NAME_2": list("abc")}, []),
        ({"shapeName": list("abc"), "shapeID": list("xyz"), "shapeGroup": ["L"] * 3}, []),
        ({"ADM0_EN": ["L"] * 3, "ADM1_PCODE": list("xyz"), "ADM1_EN": list("abc")}, []),
        ({"name": ["L"] * 3, "code": list("xyz"), "county_name": list("abc")}, []),
        ({"name": list("xyz"), "label": list("abc")}, ["--name", "label"]),
    ],
)
def test_names(fields, options):
    prepare("", **fields)
    assert built(*COMMAND[:3], *options)[0].regions["name"].tolist() == list("abc")


def test_geoboundaries_whole_download():
    for name in ("ADM1.shp", "ADM1.geojson", "ADM1_simplified.geojson"):
        write_layer(
            f"geoBoundaries-{name}",
            squares(2 if "simp" in name else 3),
            shapeName=list("abc")[: 2 if "simp" in name else 3],
        )
    Path("geoBoundaries-ADM1-metaData.json").write_text(json.dumps({"boundaryID": 1}))
    with zipfile.ZipFile("all.zip", "w") as archive:
        for path in Path().glob("geoBoundaries-*"):
            archive.write(path, f"inner/{path}")
    assert built("build", "--regions", "all.zip")[0].regions["name"].tolist() == list("abc")


def test_zipped_polygons_past_the_limit(monkeypatch):
    prepare("", c=list("xyz"))
    with zipfile.ZipFile("r.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write("r.gpkg")
    assert len(built("build", "--regions", "r.zip:r")[0].regions) == 3
    monkeypatch.setattr(limits, "EXPANDED_BYTES", 1000)
    assert "expands to more than" in refusal("build", "--regions", "r.zip", "--out", "other")


def test_a_shapefile_in_an_unstated_code_page():
    write_layer("r.shp", squares(2), options={"encoding": "cp1251"}, name=["Тула", "Орёл"])
    Path("r.cpg").unlink()
    assert "--encoding" in refusal("build", "--regions", "r.shp")
    assert built("build", "--regions", "r.shp", "--encoding", "cp1251")[0].regions["name"].tolist() == ["Тула", "Орёл"]


def test_a_cases_shapes_are_not_joined_on_a_row_counter():
    write_layer("r.gpkg", squares(3), OBJECTID=[1, 2, 3], taz=[3, 1, 2])
    regions, matrix = pd.DataFrame({"id": [1, 2, 3], "population": 1, "area": 1}), 0.1 * (1 - np.eye(3))
    case = netplan.make_case(regions, matrix=matrix, economy=TRADE, settings={"regions.shapes": "r.gpkg"})
    assert case.regions.sort_values("lon").index.tolist() == ["3", "1", "2"]
    assert case.with_settings({"regions.shapes_id": "OBJECTID"}).regions["lon"].is_monotonic_increasing
    write_layer("only.gpkg", squares(3), OBJECTID=[1, 2, 3])
    assert "may just number the rows" in case.with_settings({"regions.shapes": "only.gpkg"}).notes[0]


ROADS = ["build", "--regions", "r.gpkg", "--roads", "l.gpkg", "--cost-per-km", 0.001]


def with_roads(*paths, **fields):
    """By default a straight road of 20 km between two regions, and a detour of 36."""
    write_layer("r.gpkg", squares(2), id=["w", "e"])
    write_layer("l.gpkg", lines(*paths or ([(10, 0), (30, 0)], [(10, 0), (10, 8), (30, 8), (30, 0)])), **fields)


def km_there_and_back(*command):
    case, said = built(*command)
    return [round(1000 * case.path_costs().at[a, b]) for a, b in ("we", "ew")], said


@pytest.mark.parametrize(
    ("fields", "options", "expected"),
    [
        ({"ONE_WAY": ["Y", "N"]}, "", [20, 36]),
        ({"Dir": [-1, 0]}, "", [36, 20]),
        ({"DIR_TRAVEL": ["T", "B"]}, "", [36, 20]),
        ({"ONEWAY": ["TF", None]}, "", [36, 20]),
        ({"oneway": ["F", "B"], "fclass": ["primary"] * 2}, "", [20, 36]),
        ({"TrafDir": ["A", "T"]}, "", [36, 20]),
        ({"SENS": ["Sens inverse", "Double sens"]}, "", [36, 20]),
        ({"directionality": ["inDirection", "bothDirections"]}, "", [20, 36]),
        ({"highway": ["motorway", "primary"], "oneway": ["no", None]}, "", [20, 20]),
        ({"highway": ["motorway", "primary"]}, "--oneway none", [20, 20]),
        ({"oneway_bicycle": ["yes", "no"], "two_way": [1, 0]}, "", [20, 20]),
        ({"fluss": ["hin", "beide"]}, "--oneway fluss --oneway-codes hin=forward,beide=both", [20, 36]),
        ({"highway": ["footway", "primary"]}, "", [36, 36]),
        ({"highway": ["trail", "primary"]}, "", [36, 36]),
        ({"highway": ["footway", "primary"]}, "--classes all", [20, 20]),
        ({"fclass": ["residential", "primary_link"]}, "--classes primary", [36, 36]),
        ({"highway": ["primary"] * 2, "other_tags": ['"access"=>"private"', None]}, "", [36, 36]),
    ],
)
def test_what_the_fields_of_lines_mean(fields, options, expected):
    with_roads(**fields)
    assert km_there_and_back(*ROADS, *options.split())[0] == expected


@pytest.mark.parametrize(
    ("fields", "remedy", "expected"),
    [
        ({"oneway": ["T", "F"]}, "--oneway-codes T=forward,F=both", [20, 36]),
        ({"oneway": ["N", "FT"]}, "--oneway-codes N=closed,FT=both", [36, 36]),
        ({"one_way": [1, 0], "dir": [-1, 0]}, "--oneway dir", [36, 20]),
    ],
)
def test_a_direction_in_doubt(fields, remedy, expected):
    with_roads(**fields)
    assert remedy.split()[0] in refusal(*ROADS)
    assert km_there_and_back(*ROADS, *remedy.split())[0] == expected


def test_fields_that_are_not_used_are_pointed_out():
    with_roads(Direction=["NE", "S"], TYPE=["Railway", "Road"], F_ZLEV=[0, 1])
    km, said = km_there_and_back(*ROADS)
    assert km == [20, 20] and all(f'"{field}" ' in said for field in ("Direction", "TYPE", "F_ZLEV"))
    assert km_there_and_back(*ROADS, *offered_flag(said, "--roads"))[0] == [36, 36]


@pytest.mark.parametrize(
    ("fields", "options", "meet"),
    [
        ({"bridge": ["no", "no", "no"]}, [], True),
        ({"bridge": ["no", "viaduct", "no"]}, [], False),
        ({"bridge": ["NA", "1.0", "0.0"]}, [], False),
        ({"tunnel": ["T", "F", "F"]}, [], False),
        ({"layer": [1, 1, 0], "bridge": ["yes", "yes", "no"]}, [], True),
        ({"layer": [0, 1, 0]}, ["--level", "none"], True),
        ({"Ebene": [0, 1, 0]}, ["--level", "Ebene"], False),
    ],
)
def test_lines_cross_only_on_one_level(fields, options, meet):
    with_roads([(10, 0), (25, 0)], [(20, -5), (20, 5), (30, 5), (30, 0)], [(25, 0), (25, -5), (20, -5)], **fields)
    assert km_there_and_back(*ROADS, *options)[0][0] == (30 if meet else 50)
