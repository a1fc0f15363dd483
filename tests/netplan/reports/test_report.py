import csv
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pyogrio
import pytest

import netplan
from tests.support.samples import CASE_TEXT, TRADE, grid_tables, run_json, write_case

HOSTILE = [
    "<script>document.title='run'</script>",
    "=1+1",
    "@SUM(A1)",
    "-2+3",
    r"$\frac{$",
    "[/bold]",
    '"><img src=x>',
    "東京",
    "'=x",
]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    regions, nodes, links = grid_tables(3, seed=1)
    regions["name"] = [*HOSTILE[:-1], "''=x"]
    regions.loc[0, "id"] = nodes.loc[0, "region"] = "=A1"
    case_file = write_case(folder, (regions, nodes, links), CASE_TEXT.replace("A small country", "<b>Title</b> $x^$"))
    run_json("compare", case_file, "--search", 1, "--out", folder / "out")
    return folder / "out"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.mark.parametrize("width", [1280, 360])
def test_the_report_in_a_browser(results, browser, width):
    page, requests = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((results / "report.html").as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert page.inner_text("h1") == "<b>Title</b> $x^$" and page.locator("script, h1 b").count() == 0
    assert HOSTILE[0] in page.inner_text("main") and "=1+1" in page.inner_text("main")
    assert "percentage points of welfare" in page.inner_text(".finding")
    assert page.locator("h2").all_inner_texts() == [
        "The two plans",
        "Which inherited roads are stranded",
        "Who gains and who loses",
        "The value of more money",
        "How far the search can be trusted",
        "Model and data",
    ]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0 && image.width > 300)") == [True] * 5


def test_names_stay_text_in_a_spreadsheet_and_ids_come_back(results):
    for path in results.rglob("*.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            for cell in (cell for row in csv.reader(file) for cell in row if cell.startswith(tuple("=+-@"))):
                assert cell.startswith("-") and float(cell) <= 0
    assert "'=1+1" in (results / "constrained" / "regions.csv").read_text(encoding="utf-8")
    case = netplan.load_case(results.parent)
    assert case.regions["name"].tolist() == HOSTILE
    assert netplan.evaluate(case, results / "constrained" / "plan.csv").quality["=A1"] == 4


def test_the_geopackage_is_a_standard_one(results):
    path = results / "constrained" / "results.gpkg"
    assert pyogrio.list_layers(path).tolist() == [["regions", "Point"], ["links", "LineString"]]
    links = pyogrio.read_info(path, layer="links")
    assert (links["crs"], links["features"]) == ("EPSG:4326", 12) and {"quality", "flow"} <= set(links["fields"])
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("select quality from regions where id = '=A1'").fetchone() == (4,)


@pytest.mark.parametrize("side", [1, 3, 18])
def test_a_case_without_coordinates_still_gets_its_map(side):
    regions, nodes, links = grid_tables(max(side, 2), seed=1)
    regions["population"] *= regions.index < side**2
    case = netplan.make_case(
        regions, nodes=nodes[["id", "region"]], links=links, economy=TRADE, investment={"gamma": 1, "budget": 5}
    )
    plan = netplan.optimize(case, search=0)
    assert any("Schematic" in text.get_text() for text in plan.plot().texts)
    assert (plan.save("out") / "map.png").stat().st_size > 10_000 and not Path("out/results.gpkg").exists()
