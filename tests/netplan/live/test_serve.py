"""The live map, on a server that these tests start on loopback, in a real browser."""

import http.client
import re
import signal
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import networkx
import numpy as np
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

import netplan
from netplan.reports.text import percent
from tests.support.samples import CASE_TEXT, grid_tables, refusal, write_case

HOSTILE = '<img src=x onerror="document.title=1">$$\\x{{7*7}}'
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The case, the address and the process."""
    regions, nodes, links = grid_tables(18, seed=1)
    regions.loc[13, "name"] = HOSTILE
    text = CASE_TEXT.replace("budget = 18", "budget = 300").replace("A small country", "<b>Title</b>{{7*7}}")
    case_file = write_case(
        folder := tmp_path_factory.mktemp("live"), (regions, nodes, links), text + '[projects]\nfile = "p.csv"'
    )
    pd.DataFrame({"project": [HOSTILE], "id": "50", "quality": 4, "cost": 7}).to_csv(folder / "p.csv", index=False)
    command = [sys.executable, "-m", "netplan", "serve", str(case_file), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield netplan.load_case(case_file), server.stdout.readline().strip(), server
            server.send_signal(signal.SIGINT)
            assert server.wait(60) == 0
            assert "Traceback" not in server.stderr.read()
        finally:
            server.kill()


@pytest.fixture
def tabs(served, browser):
    """Opens tabs of one browser. None may log an error, or ask another address for anything."""
    context, faults, host = browser.new_context(viewport={"width": 1300, "height": 900}), [], urlsplit(served[1]).netloc

    def open_tab():
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        for kind in ("request", "websocket"):
            page.on(
                kind,
                lambda to: (
                    to.url.startswith(("data:", "blob:")) or urlsplit(to.url).netloc == host or faults.append(to.url)
                ),
            )
        page.goto(served[1])
        expect(page.locator("#figures")).to_contain_text("+0.00%")
        return page

    yield open_tab
    context.close()
    assert faults == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def point_at(page, case, region):
    lon, lat = case.regions[["lon", "lat"]].iloc[region]
    return page.evaluate(
        """([x, y]) => {
          const view = Bokeh.index.get_one(Bokeh.documents[0].get_model_by_name("map"));
          const corner = view.canvas_view.el.getBoundingClientRect();
          return [corner.left + view.frame.x_scale.compute(x), corner.top + view.frame.y_scale.compute(y)];
        }""",
        [lon * np.cos(np.radians(case.regions["lat"].mean())), lat],
    )


def downloaded(page, name):
    with page.expect_download(timeout=60_000) as download:
        press(page, name)
    download.value.save_as(path := Path(download.value.suggested_filename))
    return path


def in_all(page):
    return page.locator("#figures div", has_text="In all").locator("b")


def test_a_planners_visit(served, tabs):
    case, page, other = served[0], tabs(), tabs()
    page.bring_to_front()
    inherited = percent(netplan.evaluate(case, "old").welfare_gain_pct, True)
    for region, prompt in ((13, "Now choose the other end"), (130, "regions at quality")):
        page.mouse.click(*point_at(page, case, region))
        expect(page.locator("#picked")).to_contain_text(prompt)
    press(page, "Raise")
    graph, ends = netplan.evaluate(case, "old").to_networkx(), ("n14", "n131")
    on_the_way = [node[1:] for node in networkx.shortest_path(graph, *ends, weight="cost")]
    raised = netplan.evaluate(case, case.networks["old"] + case.regions.index.isin(on_the_way))
    expect(in_all(page)).to_have_text(percent(raised.welfare_gain_pct, True))
    expect(in_all(other)).to_have_text(inherited)
    expect(page.locator("#winners tr")).to_have_count(7)
    press(page, "Undo")
    expect(in_all(page)).to_have_text(inherited)

    press(page, "Where next?")
    expect(page.locator("#best td").first).to_have_text(case.regions["name"][netplan.rank(case).table.index[0]])
    press(page, "Optimise")
    expect(page.locator("#status")).to_contain_text(re.compile("Independent runs|Recombining"))
    press(page, "Stop")
    expect(page.locator("#status")).to_have_text("Stopped at the best so far.")
    result = netplan.evaluate(case, downloaded(page, "Download the plan"))
    expect(in_all(page)).to_have_text(percent(result.welfare_gain_pct, True))
    assert result.spent == pytest.approx(300)
    assert result.welfare_gain_pct > raised.welfare_gain_pct
    assert in_all(page).inner_text() in downloaded(page, "Download its report").read_text(encoding="utf-8")

    other.bring_to_front()
    other.get_by_text("Other plans").click()
    other.locator("input[type=file]").set_input_files("plan.csv")
    expect(other.locator("#figures")).to_contain_text("against the saved plan")
    press(other, "Start from that network")
    expect(in_all(other)).to_have_text(in_all(page).inner_text())


def test_keys_text_and_a_failed_step(served, tabs):
    case, page = served[0], tabs()
    page.set_viewport_size({"width": 380, "height": 800})
    for field, typed in (("From", "onerror"), ("To", "Place 131")):
        page.get_by_label(field, exact=True).press_sequentially(typed)
        page.get_by_label(field, exact=True).press("Enter")
        expect(page.locator("#picked")).to_contain_text("<img src=x" if field == "From" else "Place 131")
    page.get_by_role("button", name="Raise").press("Enter")
    expect(page.locator("#winners tr")).to_have_count(7)
    before = in_all(page).inner_text()
    page.get_by_role("checkbox").press(" ")
    expect(in_all(page)).not_to_have_text(before)
    good = page.inner_text("#figures")

    page.get_by_text("Budget and parameters").press("Enter")
    page.get_by_label("Its value").fill("0.5")
    page.get_by_label("Its value").press("Enter")
    expect(page.locator("#status .problem")).to_contain_text("sigma")
    expect(page.get_by_label("Its value")).to_have_value("7")
    assert page.inner_text("#figures") == good
    assert page.evaluate("document.documentElement.scrollWidth") <= 380

    page.locator("#map").scroll_into_view_if_needed()
    page.mouse.move(*(place := point_at(page, case, 13)))
    expect(page.locator(".bk-tooltip-content").first).to_contain_text(HOSTILE[:20])
    page.locator("#map").press("ArrowRight")
    expect(page.locator("h1")).to_have_text("<b>Title</b>{{7*7}}")
    assert point_at(page, case, 13)[0] < place[0] - 20
    assert page.locator("img[src=x]").count() == 0
    assert page.title().startswith("<b>Title</b>{{7*7}}")


def test_a_links_tooltip_names_its_ends_as_text(served, tabs):
    case, page = served[0], tabs()
    (x0, y0), (x1, y1) = (point_at(page, case, region) for region in (13, 14))
    page.mouse.move((x0 + x1) / 2, (y0 + y1) / 2)
    tooltip = page.locator(".bk-tooltip-content", has_text="Quality")
    expect(tooltip).to_contain_text(HOSTILE[:20])
    expect(tooltip).to_contain_text("Place 15")
    assert page.locator("img[src=x]").count() == 0


def test_only_its_own_pages_are_answered(served):
    address, sockets = urlsplit(served[1]), psutil.Process(served[2].pid).net_connections()
    assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} == {"127.0.0.1"} == {address.hostname}

    def status(path="/", **headers):
        connection = http.client.HTTPConnection(address.netloc, timeout=60)
        connection.request("GET", path, headers={key.replace("_", "-"): value for key, value in headers.items()})
        return connection.getresponse().status

    socket = {
        "Upgrade": "websocket",
        "Connection": "Upgrade",
        "Sec_WebSocket_Version": "13",
        "Sec_WebSocket_Key": "a" * 24,
    }
    assert status() == status(Host=f"localhost:{address.port}") == 200
    assert status(Host=f"example.invalid:{address.port}") == status(Origin="http://example.invalid") == 403
    assert (
        status("/ws", Origin="http://127.0.0.1:1", **socket) == status("/static/js/bokeh.min.js", Origin="null") == 403
    )
    assert status(Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="iframe") == 403
    assert status("/case.toml") == 404
    assert status("/static/../../__init__.py") in (403, 404)


def test_what_cannot_be_served(served, tmp_path):
    assert "Give another --port" in refusal("serve", write_case(tmp_path), "--port", urlsplit(served[1]).port)
    assert "the live map needs it" in refusal(
        "serve", write_case(tmp_path, text=CASE_TEXT.partition("[investment]")[0])
    )
