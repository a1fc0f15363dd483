import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely

import netplan
from netplan.inputs.geo.places import area_km2
from tests.support.gis import KM, offered_flag, squares, write_grid, write_layer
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
        (lambda: grid(crs=None), "--crs"),
        (lambda: "nowhere.tif", "no such file"),
    ],
)
def test_faults_in_a_grid(write, expected):
    write_layer("r.gpkg", squares(2), id=["w", "e"])
    assert expected in refusal(*COMMAND, write())


@pytest.mark.parametrize(
    ("name", "units", "unit", "per_km2"),
    [
        ("RWA_pph_v2b_2020.tif", "", "per-hectare", 100),
        ("p.tif", "persons/ha", "per-hectare", 100),
        ("density.tif", "people per hectare", "per-hectare", 100),
        ("rwa_pd_2020_1km.tif", "", "per-km2", 1),
        ("p.tif", "persons per square kilometer", "per-km2", 1),
    ],
)
def test_the_advice_names_the_unit_that_the_grid_gives(name, units, unit, per_km2):
    write_layer("r.gpkg", squares(2), id=["w", "e"])
    with rasterio.open(grid(name, np.full(VALUES.shape, 3)), "r+") as dataset:
        dataset.units = [units]
    remedy = offered_flag(refusal(*COMMAND, name), "--grid-unit")
    assert remedy[1] == unit
    assert people(name, *remedy) == pytest.approx(3 * per_km2 * area_km2(squares(2)), rel=1e-4)


def test_a_unit_that_contradicts_the_grid_is_warned_of():
    write_layer("r.gpkg", squares(2), id=["w", "e"])
    (warning,) = run_json(*COMMAND, grid("a_pph.tif"), "--grid-unit", "per-km2")["notes"]
    assert run_json(*COMMAND, "a_pph.tif", *offered_flag(warning, "--grid-unit"), "--out", "again")["notes"] == []


def test_an_unlikely_total_is_offered_only_a_unit_that_mends_it():
    write_layer("r.gpkg", squares(2), id=["w", "e"])
    (warning,) = run_json(*COMMAND, grid(values=np.full(VALUES.shape, 0.5)), "--out", "first")["notes"]
    assert "per-km2" not in warning
    assert people("p.tif", *offered_flag(warning, "--grid-unit")) == pytest.approx([20_000] * 2, rel=0.01)


@pytest.mark.parametrize("pack", [str, zipped])
def test_the_advice_on_bands_can_be_followed(pack):
    write_layer("r.gpkg", squares(2), id=["w", "e"])
    with rasterio.open(grid(values=[VALUES // 2, VALUES]), "r+") as dataset:
        dataset.descriptions = ["women", "all"]
    message = refusal(*COMMAND, pack("p.tif"))
    assert "2 is all" in message
    assert people(offered_flag(message, "--population")[1].replace(":N", ":2")) == pytest.approx(EXPECTED, rel=1e-6)


@pytest.mark.filterwarnings("ignore:.*(identity|geotransform)")
def test_a_grid_without_a_place_needs_its_world_file_before_a_system():
    write_layer("r.gpkg", squares(2), id=["w", "e"])
    with rasterio.open("p.tif", "w", "GTiff", *VALUES.shape[::-1], 1, dtype="float32") as dataset:
        dataset.write(VALUES, 1)
    assert "world file" in refusal(*COMMAND, "p.tif")
    np.savetxt("p.tfw", KM * np.array([1, 0, 0, -1, -1.5, 11.5]))
    assert "--crs" in refusal(*COMMAND, "p.tif")
    assert "not a known coordinate system" in refusal(*COMMAND, "p.tif", "--crs", "degrees")
    assert people("p.tif", "--crs", "EPSG:4326") == pytest.approx(EXPECTED, rel=1e-6)


def test_a_unit_for_a_column_is_not_passed_over_in_silence():
    write_layer("r.gpkg", squares(2), id=["w", "e"], crowding=[2, 3], km2=[400, 400])
    assert (
        "--grid-unit is not used" in run_json(*COMMAND, "crowding", "--grid-unit", "per-km2", "--out", "a")["notes"][0]
    )
    assert people("crowding * km2") == [800, 1200]
