"""Polygons that lie on top of each other never count their people twice in silence."""

import shutil

import numpy as np
import pandas as pd
import pytest
import shapely

from tests.support.gis import KM, offered_flag, squares, write_grid, write_layer
from tests.support.samples import ROOT, refusal, run_json

COMMAND = ["build", "--regions", "r.gpkg"]


def strip(west, east, half_height=10):
    return shapely.box(west * KM, -half_height * KM, east * KM, half_height * KM)


def write(shapes, **fields):
    """`shapes` maps each region's id to its polygon."""
    people = range(100, 100 + len(shapes))
    write_layer("r.gpkg", np.array(list(shapes.values())), code=list(shapes), population=people, **fields)


def built(*command):
    shutil.rmtree("my-case", ignore_errors=True)
    notes = run_json(*command)["notes"]
    return pd.read_csv("my-case/regions.csv", index_col="id"), " ".join(notes)


def after_the_remedy(*command):
    regions, notes = built(*command, *offered_flag(refusal(*command), "--regions"))
    assert "Warning" not in notes
    return regions


def test_all_levels_in_one_file():
    shutil.copytree(ROOT / "tests" / "data" / "failing" / "nested-regions-counted-twice", ".", dirs_exist_ok=True)
    command = ["build", "--regions", "regions.geojson", "--table", "people.csv", "--cost-per-km", 0.001]
    assert 'where = { LEVL_CODE = "2" }' in refusal(*command)
    regions = after_the_remedy(*command)
    assert len(regions) == 4
    assert regions["population"].sum() == 1_000_000
    assert built(*command, "--overlaps", "cut")[0].equals(regions)
    assert len(built(*command, "--overlaps", "keep")[0]) == 7


PROVINCES = dict(zip("abc", squares(3), strict=True))


@pytest.mark.parametrize(
    ("others", "fields"),
    [
        pytest.param({"land": strip(0, 60)}, {}, id="a country's outline"),
        pytest.param({"land": strip(-50, 110, 40)}, {}, id="an outline with its waters"),
        pytest.param({"twin": strip(0, 20)}, {}, id="a duplicate"),
        pytest.param({"x": strip(0, 12)}, {}, id="one large district"),
        pytest.param({"x": strip(2, 4)}, {"admin_level": [4, 4, 4, 6]}, id="one small district"),
        pytest.param({"ab": strip(0, 40)}, {"Kind of área": ["d'or", "d'or", "x", "y"]}, id="an odd field"),
    ],
)
def test_the_remedy_leaves_each_place_once(others, fields):
    write(PROVINCES | others, **fields)
    assert after_the_remedy(*COMMAND).index.tolist() == list("abc")


def test_a_code_shows_that_a_small_polygon_is_a_district():
    write({"DE1": strip(0, 20), "DE2": strip(20, 40), "DE21": strip(22, 24)})
    assert after_the_remedy(*COMMAND).index.tolist() == ["DE1", "DE2"]


def test_a_level_is_not_offered_if_it_would_lose_a_region():
    write(PROVINCES | {"land": strip(0, 60), "isle": strip(70, 71)}, level=[1, 1, 1, 0, 0])
    assert after_the_remedy(*COMMAND).index.tolist() == [*"abc", "isle"]


@pytest.mark.parametrize("where", ['{ country = "A" }', "\"country != 'B'\""])
@pytest.mark.parametrize("fields", [{}, {"level": [1, 1, 1, 0, 1]}])
def test_the_remedy_keeps_the_users_own_condition(where, fields):
    write(PROVINCES | {"land": strip(0, 60), "abroad": strip(60, 80)}, country=list("AAAAB"), **fields)
    regions = after_the_remedy("build", "--regions", f'{{ file = "r.gpkg", where = {where} }}')
    assert regions.index.tolist() == list("abc")


def test_many_duplicates_are_settled_by_a_flag():
    write(dict(enumerate([*squares(25, 2), *squares(25, 2)], 1)))
    regions, _ = built(*COMMAND, *offered_flag(refusal(*COMMAND), "--overlaps"))
    assert regions.index.tolist() == list(range(1, 26))


def test_an_enclave_is_cut_out_and_counted_once():
    write(PROVINCES | {"city": strip(4, 8, 2)})
    write_grid("p.tif", np.full((20, 60), 10), 0, 10 * KM, KM)
    regions, notes = built(*COMMAND, "--population", "p.tif")
    assert regions["population"].tolist() == pytest.approx([3840, 4000, 4000, 160])
    assert "city in a: taken for an enclave" in notes
    confirmed, notes = built(*COMMAND, "--population", "p.tif", *offered_flag(notes, "--overlaps"))
    assert confirmed.equals(regions)
    assert notes == ""


def test_slivers_and_enclaves_with_a_hole_need_no_note():
    city = strip(4, 8, 2)
    write({"a": strip(0, 20.5).difference(city), "b": strip(20, 40), "city": city})
    assert built(*COMMAND)[1] == ""


def test_a_partial_overlap_is_warned_of():
    write({"a": strip(0, 30), "b": strip(20, 40)})
    regions, notes = built(*COMMAND)
    assert "overlap by up to 50% of their area: b with a" in notes
    cut, notes = built(*COMMAND, "--overlaps", "cut")
    assert cut["area"].tolist() == pytest.approx([regions.at["b", "area"]] * 2)
    assert notes == ""
    assert "Give cut or keep" in refusal(*COMMAND, "--overlaps", "both")
