"""The live map in headless Chromium: from a click to the redrawn map, and panning over 100,000 links.

It needs Chromium on the path. Without a graphics card, the browser draws on the cores that the server uses too.
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netplan
from benchmarks.common import begin, igraph_distances, road_like_tables, timed

# Milliseconds until the first frame after the map has been painted with new figures.
CLICK = """button => new Promise((resolve, reject) => {
  setTimeout(() => reject(new Error("The map was not redrawn.")), 10000);
  const view = Bokeh.index.get_one(Bokeh.documents[0].get_model_by_name("map"));
  const figures = () => document.getElementById("figures").textContent, before = figures(), start = performance.now();
  const painted = () => {
    if (figures() === before) return;
    view.repainted.disconnect(painted);
    setTimeout(() => resolve(performance.now() - start));
  };
  view.repainted.connect(painted);
  button.click();
})"""
# Milliseconds for each of 40 frames, with the view moved before each.
PAN = """async () => {
  const plot = Bokeh.documents[0].get_model_by_name("map"), view = Bokeh.index.get_one(plot), times = [];
  for (let frame = 0; frame < 40; frame++) {
    const start = performance.now(), range = plot.x_range, by = (range.end - range.start) / 200;
    range.have_updated_interactively = true;
    range.setv({ start: range.start + by, end: range.end + by });
    await new Promise(resolve => {
      const painted = () => { view.repainted.disconnect(painted); setTimeout(resolve); };
      view.repainted.connect(painted);
    });
    times.push(performance.now() - start);
  }
  return times;
}"""


@contextmanager
def opened(case: str) -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    command = [sys.executable, "-m", "netplan", "serve", case, "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
                page = browser.new_page(viewport={"width": 1400, "height": 900})
                page.goto(server.stdout.readline().strip())
                page.wait_for_selector("#figures dd", timeout=300_000)
                page.wait_for_timeout(1000)
                yield page
        finally:
            server.terminate()


def pan(page: Any) -> float:
    return statistics.median(page.evaluate(PAN))


def main() -> None:
    begin(needs_reference=False)
    yardstick, clicks, calls = igraph_distances(netplan.load_case("westgermany1974")), [], []
    with opened("westgermany1974") as page:
        box = page.locator("#map").bounding_box()
        for x, y in ((0.5, 0.2), (0.58, 0.85)):
            page.mouse.click(box["x"] + x * box["width"], box["y"] + y * box["height"])
            page.wait_for_timeout(600)
        page.mouse.move(0, 0)
        for _ in range(21):
            clicks.append(page.get_by_role("button", name="Raise").evaluate(CLICK))
            page.wait_for_timeout(400)
            calls.append(1000 * timed(yardstick)[0])
        small = pan(page)
    click, call = statistics.median(clicks[1:]), statistics.median(calls[1:])
    print(f"Click to redrawn map: {click:.0f} ms, or {click / call:.1f} calls of igraph's distances ({call:.0f} ms)")

    with tempfile.TemporaryDirectory() as folder:
        for name, table in zip(("regions", "nodes", "links"), tables := road_like_tables(300, 69_000), strict=True):
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
        Path(folder, "case.toml").write_text(
            'format = 1\n[regions]\nfile = "regions.csv"\n[network]\nnodes = "nodes.csv"\nlinks = "links.csv"\n'
            '[economy]\nmodel = "krugman-redding"\nsigma = 7\nalpha = 0.7\nepsilon = 3\n'
            '[investment]\nunit = "link"\ngamma = 0.84\nbudget = 750\n'
        )
        with opened(folder) as page:
            large = pan(page)
    print(f"A frame of panning: {small:.0f} ms on Germany, and {large:.0f} ms on {len(tables[2]):,} links")


if __name__ == "__main__":
    main()
