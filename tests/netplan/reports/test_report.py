"""Reports, maps and exported files, also of a case whose names would be code to a browser or a spreadsheet."""

import csv
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely
from playwright.sync_api import expect

import netplan
from netplan.reports import coasts, scales
from netplan.reports.scales import change_scale, rgb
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

ENDS = "lines => lines.map(line => ['x1', 'y1', 'x2', 'y2'].map(end => line.getAttribute(end)))"
BROKEN_WORDS = """cells => cells.flatMap(cell => {
  const text = cell.querySelector("button")?.firstChild ?? cell.firstChild, range = document.createRange();
  return [...(text?.data ?? "").matchAll(/\\p{Script=Latin}+/gu)].filter(word => {
    range.setStart(text, word.index);
    range.setEnd(text, word.index + word[0].length);
    return range.getClientRects().length > 1;
  }).map(String);
})"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    regions, nodes, links = grid_tables(3, seed=1)
    regions["name"] = [*HOSTILE[:-1], "''=x"]
    regions.loc[0, "id"] = nodes.loc[0, "region"] = "=A1"
    case_file = write_case(folder, (regions, nodes, links), CASE_TEXT.replace("A small country", "<b>Title</b> $x^$"))
    run_json("compare", case_file, "--search", 1, "--out", folder / "out")
    return folder / "out"


@pytest.mark.parametrize("width", [1280, 360])
def test_the_report_in_a_browser(results, browser, width):
    page, requests = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: requests.append(message.text))
    page.goto((results / "report.html").as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert page.inner_text("h1") == "<b>Title</b> $x^$"
    assert page.locator("main script, h1 b, img[src=x]").count() == 0
    assert HOSTILE[0] in page.inner_text("main")
    assert "=1+1" in page.inner_text("main")
    assert "percentage points of welfare" in page.inner_text(".finding")
    assert page.locator("h2").all_inner_texts() == [
        "Which inherited roads are stranded",
        "If less had to be kept",
        "The two plans",
        "Who would gain from a free hand",
        "How sure is this?",
        "Method and data",
        "Files",
    ]
    assert page.locator("nav a").all_inner_texts() == page.locator("h2").all_inner_texts()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    cut = "all => all.filter(table => table.scrollWidth > table.clientWidth + 1).map(table => table.ariaLabel)"
    assert page.locator(".listing").evaluate_all(cut) == []
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0 && image.width > 300)") == [True] * 2
    # A word that is broken across two lines has two boxes.
    assert page.locator(".listing th, .listing td").evaluate_all(BROKEN_WORDS) == []
    assert [frame.bounding_box()["width"] > 300 for frame in page.locator(".map svg").all()] == [True] * 4


def test_maps_zoom_and_name_what_is_under_the_pointer(results, browser):
    (page := browser.new_page()).goto((results / "report.html").as_uri())
    frame, twin = page.locator("section", has_text="The two plans").locator(".map").all()
    frame.scroll_into_view_if_needed()

    def view(frame=frame):
        return [float(side) for side in frame.locator("svg").get_attribute("viewBox").split()]

    box, whole = frame.locator("line[data-name^='<script>']").first.bounding_box(), view()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    assert frame.locator(".tip").inner_text().startswith("<script>document")
    assert page.title() != "run"
    frame.get_by_role("button", name="Zoom in").click()
    assert view() == pytest.approx([whole[2] / 4, whole[3] / 4, whole[2] / 2, whole[3] / 2])
    frame.locator("svg").press("ArrowLeft")
    assert view()[0] < whole[2] / 4
    assert view(twin) == view()
    frame.locator("svg").press("0")
    assert view() == pytest.approx(whole, abs=0.01)


def test_a_row_lights_up_its_place(results, browser):
    (page := browser.new_page()).goto((results / "report.html").as_uri())
    section = page.locator("section").first
    lit = section.locator(".lit")
    section.locator(".table", has_text="The inherited corridors").locator("tbody tr").first.hover()
    roads = [f"M{x1} {y1}L{x2} {y2}" for x1, y1, x2, y2 in section.locator("line[data-name]").evaluate_all(ENDS)]
    assert {f"M{part}" for part in lit.get_attribute("d").split("M")[1:]} <= set(roads)
    assert lit.bounding_box()["width"] > 100

    row = section.locator(".table", has_text="By region").locator("tbody tr").first
    row.hover()
    place = section.locator(f"[data-region][d='{lit.get_attribute('d')}']")
    assert place.get_attribute("data-name") == row.locator("th").inner_text()


def test_a_table_says_if_it_is_a_part_and_prints_with_its_headings(results, browser):
    (page := browser.new_page()).goto((results / "report.html").as_uri())
    table = page.locator(".table", has_text="Where real income").first
    assert table.locator("caption").inner_text().endswith("(4 of 9 rows)")
    page.emulate_media(media="print")
    assert table.locator("tbody tr:visible").count() == 9
    expect(table.locator(".listing")).to_have_css("overflow", "visible")
    expect(table.locator("thead")).to_have_css("display", "table-header-group")
    expect(table.locator("thead button").first).to_have_css("display", "contents")


def test_names_that_run_together_on_a_small_map_come_back_with_zoom(browser):
    report = netplan.assign(netplan.load_case("rhine-ruhr")).save("out").resolve() / "report.html"
    (page := browser.new_page(viewport={"width": 320, "height": 800})).goto(report.as_uri())
    frame = page.locator(".map").first
    expect(frame.locator(".crowded").first).to_be_attached()
    assert frame.locator(".label").first.is_visible()
    assert frame.locator(".crowded").first.is_hidden()
    for _ in range(3):
        frame.get_by_role("button", name="Zoom in").click()
    assert frame.locator(".crowded").count() == 0


def test_tables_sort_and_show_every_row(results, browser):
    (page := browser.new_page()).goto((results / "report.html").as_uri())
    table = page.locator(".table", has_text="Where real income").first
    assert table.locator("tbody tr:visible").count() == 4
    table.get_by_role("button", name="Show all 9 rows").press("Enter")
    for falling in (True, False):
        table.get_by_role("button", name="Population").click()
        values = [
            float(text.strip("%")) for text in table.locator("tbody tr:visible td:nth-child(2)").all_inner_texts()
        ]
        assert len(values) == 9
        assert values == sorted(values, reverse=falling)
    assert page.evaluate("['USD 2 million', '-3.5%', '1,200', '1.5 billion', '2e-07'].map(amount)") == [
        2e6,
        -3.5,
        1200,
        1.5e9,
        2e-7,
    ]
    assert len(page.pdf()) > 20_000


@pytest.mark.parametrize("values", [[15, 17, 33], [-9, -2], [-1, 0, 9], [0, 0]])
def test_a_scale_spans_its_values_and_gains_are_blue(values):
    values = np.array(values, float)
    colours = (scale := change_scale(values, "")).colours(values)
    assert scale.low == values.min()
    assert scale.high == (values.max() if values.any() else 1)
    assert [at for at, _ in scale.ticks()][:: len(scale.ticks()) - 1] == [0, 1]
    assert ((colours & 255) > (colours >> 16)).tolist() == (values > 0).tolist()


@pytest.mark.parametrize(
    "palette", [scales.BETTER, scales.WORSE, *scales.OF_PLACES, *scales.UNDER_LINKS, *scales.OF_LINKS]
)
def test_palettes_can_be_read_by_lightness_alone(palette):
    linear = (np.array([[rgb(colour) >> shift & 255 for shift in (16, 8, 0)] for colour in palette]) / 255) ** 2.2
    assert (np.diff(linear @ [0.2126, 0.7152, 0.0722]) < 0).all()


@pytest.mark.parametrize(("lon", "lat", "sea"), [(9.9, 53.5, (8.0, 54.3)), (179.9, -16.45, (181.5, -14.5))])
def test_a_case_without_polygons_gets_its_coasts(lon, lat, sea):
    land, _ = coasts.backdrop(np.array([[lon - 3, lat - 3], [lon + 3, lat + 3]]))
    inland = (lon, lat) if lon < 100 else (178.0, -17.8)
    assert [shapely.intersects_xy(land, *place).any() for place in (inland, sea)] == [True, False]


def test_a_longer_commute_is_explained():
    case = netplan.load_case("berlin")
    page = netplan.evaluate(case, np.minimum(1.5, netplan.PlanningProblem(case).upper))._page()
    assert any("The average commute gets longer" in text for section in page.sections for text in section.paragraphs)


def test_names_stay_text_in_a_spreadsheet_and_ids_come_back(results):
    for path in results.rglob("*.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            for cell in (cell for row in csv.reader(file) for cell in row if cell.startswith(tuple("=+-@"))):
                assert cell.startswith("-")
                assert float(cell) <= 0
    assert "'=1+1" in (results / "constrained" / "regions.csv").read_text(encoding="utf-8")
    case = netplan.load_case(results.parent)
    assert case.regions["name"].tolist() == HOSTILE
    assert netplan.evaluate(case, results / "constrained" / "plan.csv").quality["=A1"] == 4


def test_the_geopackage_is_a_standard_one(results):
    path = results / "constrained" / "results.gpkg"
    assert pyogrio.list_layers(path).tolist() == [["regions", "Point"], ["links", "LineString"]]
    links = pyogrio.read_info(path, layer="links")
    assert (links["crs"], links["features"]) == ("EPSG:4326", 12)
    assert {"quality", "flow"} <= set(links["fields"])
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
    assert (plan.save("out") / "map.png").stat().st_size > 10_000
    assert not Path("out/results.gpkg").exists()
