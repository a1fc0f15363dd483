import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import netplan
from netplan.inputs.geo.places import area_km2
from tests.support.gis import KM, squares, write_grid, write_layer
from tests.support.samples import refusal, run_json

COMMAND = ["build", "--regions", "r.gpkg", "--population"]
VALUES = np.random.default_rng(0).integers(1, 200, (24, 44))
EXPECTED = [VALUES[2:22, 2:22].sum(), VALUES[2:22, 22:42].sum()]


def people(*options):
    run_json(*COMMAND, *options)
    return pd.read_csv("my-case/regions.csv")["population"].tolist()


def grid(name="p.tif", values=VALUES, **options):
    write_grid(name, values, -2 * KM, 12 * KM, KM, **options)
    return name


def zipped(name):
    with zipfile.ZipFile("p.zip", "w") as archive:
        archive.write(name)
        archive.writestr("about.pdf", "")
    return "p.zip"


@pytest.mark.parametrize(
    "write",
    [
        grid,
        lambda: grid(dtype="uint16", nodata=65535, compress="lzw", predictor=2),
        lambda: grid("P.TIFF", dtype="float64", nodata=np.nan, tiled=True, blockxsize=16, blockysize=16, BIGTIFF="YES"),
        lambda: grid(values=[0 * VALUES, VALUES], nodata=None) + ":2",
        lambda: zipped(grid()),
    ],
)
def test_every_form_of_a_grid(write):
    write_layer("r.gpkg", squares(2), id=["w", "e"])
    assert people(write()) == pytest.approx(EXPECTED, rel=1e-6)


def test_cells_are_shared_by_area_across_tiles():
    values = np.random.default_rng(1).random((300, 270))
    disc = shapely.Point(1.3, 1.5).buffer(1.25, 5).difference(shapely.box(1, 1, 1.333, 1.777))
    shapes = np.array([disc, shapely.box(1.101, 1.101, 1.104, 1.107)])
    write_layer("r.gpkg", shapes, id=["large", "within one cell"])
    write_grid("p.tif", 1000 * values, 0, 3, 0.01, dtype="float64")
    x, y = np.meshgrid(0.01 * np.arange(270), 3 - 0.01 * np.arange(300))
    cells = shapely.box(x, y - 0.01, x + 0.01, y)
    expected = [(shapely.area(shapely.intersection(cells, shape)) * values).sum() * 1e7 for shape in shapes]
    assert people("p.tif") == pytest.approx(expected, abs=0.011)


def test_people_on_the_shore_are_not_lost_at_sea():
    write_layer("r.gpkg", shapely.buffer(squares(2), -0.5 * KM, join_style="mitre"), id=["w", "e"])
    island = np.pad(VALUES[2:22, 2:42], 2, constant_values=-99999)
    inland = [0.5 * VALUES[3:21, 21].sum(), 0.5 * VALUES[3:21, 22].sum()]
    assert people(grid(values=island)) == pytest.approx(np.subtract(EXPECTED, inland), rel=1e-6)


def test_people_live_where_the_grid_is_fullest():
    write_layer("r.gpkg", squares(2), id=["w", "e"])
    values = VALUES.copy()
    values[4, 5] = 900
    people(grid(values=values))
    assert netplan.load_case("my-case").regions.loc["w", ["lon", "lat"]].tolist() == pytest.approx(
        [3.5 * KM, 7.5 * KM], abs=1e-5
    )


@pytest.mark.parametrize(("crs", "west"), [("EPSG:4326", -180), ("EPSG:4326", 0), ("ESRI:54009", None)])
def test_a_density_on_a_world_grid_across_the_antimeridian(crs, west):
    shapes = shapely.box([176, 179], -18, [179, 183], -15)
    write_layer("r.gpkg", shapes, id=["w", "e"])
    if west is None:
        edge = pyproj.Transformer.from_crs("OGC:CRS84", crs).transform(180, 0)[0]
        write_grid("density.tif", np.full((180, 360), 5.0), -edge, edge / 2, edge / 180, crs)
    else:
        write_grid("density.tif", np.full((180, 360), 5.0), west, 90, 1.0)
    assert "--grid-unit per-km2" in refusal(*COMMAND, "density.tif")
    assert people("density.tif", "--grid-unit", "per-km2") == pytest.approx(5 * area_km2(shapes), rel=0.01)


@pytest.mark.parametrize(
    ("write", "expected"),
    [
        (lambda: grid(values=VALUES[:, :25]), "leaves out most of e"),
        (lambda: grid(values=[VALUES, VALUES]), "it has 2 bands. Name one by number, as p.tif:1"),
        (lambda: grid(crs=None), "--crs"),
        (lambda: "nowhere.tif", "no such file"),
    ],
)
def test_faults_in_a_grid(write, expected):
    write_layer("r.gpkg", squares(2), id=["w", "e"])
    assert expected in refusal(*COMMAND, write())
