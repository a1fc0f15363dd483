"""The live map's plot draws what a `Map` describes. These tests need no browser."""

import numpy as np
import pytest
from bokeh.events import RangesUpdate

import netplan
from netplan.live import canvas
from netplan.live.canvas import Canvas
from netplan.live.geography import Geography
from netplan.questions.explore import shading
from netplan.questions.explore.sandbox import first_situation
from netplan.reports.maps import Shading, live_map, network_map
from netplan.reports.page import Picture
from netplan.reports.scales import BETTER, MINOR, UNBUILT, Scale, rgb
from netplan.reports.svg import Svg
from netplan.reports.writing import render_png
from tests.support.samples import TRADE, grid_case, grid_tables


def shown_by_flow(case):
    """A canvas that shows the case's traffic and wages, with the situation and the map that it was given."""
    now = first_situation(case)
    plot = Canvas(Geography(case))
    links = shading.shade_links("flow", now, now, None)
    drawn = shading.map_of(plot.atlas, now, links, shading.shade_regions("level wage", now, now))
    plot.show(drawn, now.links)
    return plot, now, drawn


def names_in(plot):
    return [plot.link_names.data["name"][row] for row in plot.links.data["name_row"]]


def css(colours):
    return [f"#{colour >> 8:06x}" for colour in colours.tolist()]


def test_the_three_renderers_draw_the_same_map():
    plot, _, drawn = shown_by_flow(grid_case(4, 1))
    svg = Svg(drawn)
    ends, colours, widths, _ = zip(*svg.lines(), strict=True)
    links = plot.links.data
    points = np.column_stack([links[key] for key in ("x0", "y0", "x1", "y1")]).reshape(-1, 2)

    assert svg.at(points).reshape(-1, 4) == pytest.approx(np.array(ends), abs=1)
    assert css(links["colour"]) == list(colours)
    assert links["width"] / 1.2 == pytest.approx(np.array(widths) / 1.15, abs=0.05)
    assert css(plot.regions.data["colour"]) == [colour for _, (_, colour, _, _) in svg.dots()]
    assert render_png(Picture("", drawn)).startswith(b"\x89PNG")


def test_a_reports_map_can_be_shown_and_tooltips_follow_their_links():
    plot, now, _ = shown_by_flow(grid_case(3, 1))
    flow = now.links["flow"].to_numpy()
    plot.show(network_map(plot.atlas, "", flow, Scale(BETTER, 0, flow.max(), "trade"), flow), now.links)

    busiest_last = np.argsort(flow)
    assert plot.drawn.tolist() == busiest_last.tolist()
    assert plot.links.data["flow"].tolist() == flow[busiest_last].tolist()
    assert names_in(plot) == plot.geography.link_names[busiest_last].tolist()


def test_links_that_are_not_built_are_pale_and_an_unused_scale_is_left_out():
    plot, now, _ = shown_by_flow(grid_case(3, 1))
    nothing = Shading.of_levels(np.zeros(12), Scale(BETTER, 0, 1, "nothing"))
    drawn = live_map(plot.atlas, nothing, None, now.links["flow"].to_numpy(), unbuilt=np.arange(12) == 5)
    plot.show(drawn, now.links)

    assert plot.drawn[0] == 5
    assert (plot.links.data["colour"] >> 8).tolist() == [rgb(UNBUILT)] + 11 * [rgb(MINOR)]
    assert drawn.keys[-1].text == "not built"
    assert drawn.scales == []


def test_a_large_network_is_thinned_to_what_is_in_view(monkeypatch):
    monkeypatch.setattr(canvas, "MOST_LINKS", 40)
    plot, now, _ = shown_by_flow(grid_case(10, 1))
    assert set(plot.drawn) == set(np.argsort(-now.links["flow"].to_numpy())[:40])
    assert names_in(plot) == plot.geography.link_names[plot.drawn].tolist()

    (x0, y0), (x1, y1) = plot.atlas.regions[[20, 2]]
    plot._look_at(RangesUpdate(plot.plot, x0=x0, y0=y0, x1=x1, y1=y1))
    in_the_corner = now.links[["from", "to"]].isin(["n01", "n02", "n11", "n12"]).any(axis=1)
    assert set(np.flatnonzero(in_the_corner)) <= set(plot.drawn)
    assert names_in(plot) == plot.geography.link_names[plot.drawn].tolist()


def test_a_case_without_coordinates_can_be_clicked():
    regions, nodes, links = grid_tables(3, 1)
    investment = {"gamma": 1, "budget": 5}
    case = netplan.make_case(regions, nodes=nodes[["id", "region"]], links=links, economy=TRADE, investment=investment)
    geography = Geography(case)
    assert [geography.region_at(place, True) for place in geography.atlas.regions] == list(range(9))
    assert [geography.link_at(ends.mean(0)) for ends in geography.atlas.links] == list(range(12))
    assert "Schematic" in geography.atlas.remark
    assert Canvas(geography).plot.renderers
