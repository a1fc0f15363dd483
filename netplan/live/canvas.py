"""Renders a `Map` as a Bokeh plot, which can be panned, zoomed and clicked.

The land, the regions' shapes and the names are sent to the browser once. Each new `Map` then replaces the regions'
colours and the lines. The page around the plot shows the title and the legend.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from bokeh import events, models, plotting

from netplan.live.geography import Geography
from netplan.reports.drawing import Map
from netplan.reports.scales import BORDER, DOT_EDGE, FRONTIER, INK, LAND, SEA, rgb
from netplan.reports.text import sentence_case
from spatial.arrays import Floats, Ints

MOST_LINKS = 4_000
"""Of the links in view, only so many are drawn, so that panning stays smooth."""

_PIXELS_PER_POINT = 1.2
# Links are also drawn this share of the view beyond each edge, so that a short pan uncovers no gap.
_MARGIN = 0.15
_HIGHLIGHT = "#ffd23f"
_HIGHLIGHT_PIXELS = 7
_ENDS = ("x0", "y0", "x1", "y1")


class _Lines(NamedTuple):
    """All of a map's layers of lines as one, from the bottom up."""

    links: Ints
    colours: Ints
    widths: Floats
    importance: Floats

    @classmethod
    def of(cls, drawn: Map) -> "_Lines":
        layers = [(strokes.links, *strokes.spread(), strokes.importance()) for strokes in drawn.strokes]
        return cls(*(np.concatenate(column) for column in zip(*layers, strict=True)))


class Canvas:
    """One tab's plot, and the data sources through which it changes."""

    def __init__(self, geography: Geography) -> None:
        self.geography = geography
        self.atlas = geography.atlas
        self.drawn: Ints = np.empty(0, np.int64)
        """The links that the browser has, from the bottom up."""
        self._view = self.atlas.bounds
        self._lines: _Lines | None = None
        self._link_figures: dict[str, Any] = {}

        self.plot = self._empty_plot()
        self._add_backdrop()
        self.regions = self._add_regions()
        self.highlights = self._add_highlights()
        self.link_names = models.ColumnDataSource({"name": []})
        self.links = self._add_links()
        self._add_names()
        self.pins = models.ColumnDataSource({"x": [], "y": []})
        self.plot.scatter("x", "y", source=self.pins, size=15, fill_color=_HIGHLIGHT, line_color=INK, line_width=1.5)
        if len(self.atlas.links) > MOST_LINKS:
            self.plot.on_event(events.RangesUpdate, self._look_at)

    def show(self, drawn: Map, link_table: pd.DataFrame) -> None:
        """Draw a map. Links' tooltips are written by the browser from `link_table`, as text is slow to send."""
        self._lines = _Lines.of(drawn)
        self._link_figures = {
            "quality": link_table["quality"].to_numpy(np.float32),
            "flow": link_table["flow"].to_numpy(),
        }
        if "volume_over_capacity" in link_table:
            self._link_figures["full"] = link_table["volume_over_capacity"].to_numpy(np.float32)
        self._draw_links()

        names = self.geography.region_names
        tooltips = drawn.places.tooltips(np.arange(len(names)))
        details = [text.removeprefix(name).strip() for name, text in zip(names, tooltips, strict=True)]
        self.regions.data.update(colour=_rgba(drawn.places.colours), size=_pixels(drawn.places.sizes), detail=details)

    def mark(self, links: Ints, regions: list[int]) -> None:
        """Highlight the selected links, and pin the selected regions."""
        widths = np.zeros(len(self.atlas.links))
        if self._lines:
            widths[self._lines.links] = self._lines.widths
        self.highlights.data = self._ends(links) | {"width": _pixels(widths[links]) + _HIGHLIGHT_PIXELS}
        x, y = self.atlas.regions[regions].T
        self.pins.data = {"x": x, "y": y}

    def _look_at(self, event: Any) -> None:
        self._view = np.array([[event.x0, event.y0], [event.x1, event.y1]], float)
        self._draw_links()

    def _draw_links(self) -> None:
        if self._lines is None:
            return
        shown = self._worth_drawing(self._lines)
        links = self._lines.links[shown]
        columns = {name: values[links] for name, values in self._link_figures.items()}
        columns["colour"] = _rgba(self._lines.colours[shown])
        columns["width"] = _pixels(self._lines.widths[shown])
        # The order of the links changes with most steps, but which ones are drawn seldom does. Names are slow to
        # send, so they have a source of their own, in the links' own order, which each line points into.
        named = np.unique(links)
        if not np.array_equal(named, np.unique(self.drawn)):
            self.link_names.data = {"name": self.geography.link_names[named].tolist()}
        if not np.array_equal(links, self.drawn):
            columns |= self._ends(links)
            columns["name_row"] = np.searchsorted(named, links).astype(np.int32)
        self.links.data.update(columns)
        self.drawn = links

    def _worth_drawing(self, lines: _Lines) -> Ints:
        """The positions in `lines` to draw: all, or of a large network the most important ones near the view."""
        if len(lines.links) <= MOST_LINKS:
            return np.arange(len(lines.links))
        margin = np.ptp(self._view, axis=0) * np.array([[-_MARGIN], [_MARGIN]])
        near = np.flatnonzero(np.isin(lines.links, self.geography.links_within(self._view + margin)))
        return np.sort(near[np.argsort(-lines.importance[near], kind="stable")[:MOST_LINKS]])

    def _ends(self, links: Ints) -> dict[str, Any]:
        return dict(zip(_ENDS, self.atlas.links[links].reshape(-1, 4).T.astype(np.float32, order="C"), strict=True))

    def _empty_plot(self) -> Any:
        wheel = models.WheelZoomTool(zoom_on_axis=False, speed=1 / 400)
        buttons = [models.ZoomInTool(factor=0.5), models.ZoomOutTool(factor=0.5), models.ResetTool()]
        plot: Any = plotting.figure(
            name="map",
            tools=[models.PanTool(), wheel, *buttons],
            active_scroll=wheel,
            match_aspect=True,
            sizing_mode="stretch_both",
            x_axis_type=None,
            y_axis_type=None,
            min_border=0,
            outline_line_color=None,
            lod_threshold=None,
            background_fill_color=SEA if self.atlas.backdrop else "#fff",
        )
        plot.toolbar.logo = None
        plot.update(context_menu=None, stylesheets=[".bk-events { outline: none !important; }"])
        # Two unseen points at the atlas's corners set the first view, whatever else is drawn.
        corners = plot.scatter(self.atlas.bounds[:, 0], self.atlas.bounds[:, 1], size=0, alpha=0)
        for axis in (plot.x_range, plot.y_range):
            axis.update(renderers=[corners], range_padding=0)
        return plot

    def _add_backdrop(self) -> None:
        if not self.atlas.backdrop:
            return
        land, borders = self.atlas.backdrop
        self.plot.multi_polygons(**_polygons(land), fill_color=LAND, line_color=BORDER, line_width=0.5)
        xs = [line[:, 0] for line in borders]
        ys = [line[:, 1] for line in borders]
        self.plot.multi_line(xs, ys, color=FRONTIER, line_width=0.6)

    def _add_regions(self) -> Any:
        """Shapes or dots, which are blank until the first map is shown."""
        atlas = self.atlas
        count = len(self.geography.region_names)
        blank = {
            "name": self.geography.region_names.tolist(),
            "colour": _rgba(np.full(count, rgb(LAND))),
            "size": np.zeros(count, np.float32),
            "detail": [""] * count,
        }
        if atlas.outlines:
            source = models.ColumnDataSource(blank | _polygons(atlas.outlines))
            style = {"line_color": BORDER, "line_width": 0.5}
            layer = self.plot.multi_polygons("xs", "ys", source=source, fill_color="colour", **style)
        else:
            source = models.ColumnDataSource(blank | {"x": atlas.regions[:, 0], "y": atlas.regions[:, 1]})
            style = {"line_color": DOT_EDGE, "line_width": 0.4}
            layer = self.plot.scatter("x", "y", source=source, size="size", fill_color="colour", **style)
        self._add_tooltip(layer, "<b>@name</b><br>@detail", "above")
        return source

    def _add_highlights(self) -> Any:
        source = models.ColumnDataSource({key: [] for key in (*_ENDS, "width")})
        self.plot.segment(*_ENDS, source=source, line_color=_HIGHLIGHT, line_width="width", line_cap="round")
        return source

    def _add_links(self) -> Any:
        source = models.ColumnDataSource({key: [] for key in (*_ENDS, "width", "colour")})
        layer = self.plot.segment(*_ENDS, source=source, line_color="colour", line_width="width", line_cap="round")
        study = self.atlas.study
        traffic = sentence_case(study.wording.traffic)
        rows = ["<b>@name_row{custom}</b>", "Quality: @quality{0.00}", traffic + ": @flow{0,0.[0]a}"]
        if study.congests:
            rows.append("Volume over capacity: @full{0.00}")
        name = models.CustomJSHover(args={"names": self.link_names}, code="return names.data.name[value]")
        self._add_tooltip(layer, "<br>".join(rows), "below", formatters={"@name_row": name})
        return source

    def _add_tooltip(self, layer: Any, template: str, side: str, **more: Any) -> None:
        options: Any = {"attachment": side, "point_policy": "follow_mouse", "line_policy": "interp", "limit": 1}
        self.plot.add_tools(models.HoverTool(renderers=[layer], tooltips=template, visible=False, **options, **more))

    def _add_names(self) -> None:
        landmarks = self.atlas.landmarks()
        if not landmarks:
            return
        names, places, sides = zip(*landmarks, strict=True)
        x, y = np.array(places).T
        align = ["left" if side > 0 else "right" for side in sides]
        source = models.ColumnDataSource(
            {"x": x, "y": y, "text": list(names), "align": align, "shift": 5 * np.array(sides)}
        )
        self.plot.scatter("x", "y", source=source, size=5, fill_color="white", line_color=INK)
        style = {"text_font_size": "12px", "text_color": INK, "background_fill_color": "#ffffffb0", "border_radius": 3}
        self.plot.text("x", "y", "text", source=source, text_align="align", x_offset="shift", y_offset=-3, **style)


def _polygons(shapes: list[list[Floats]]) -> dict[str, Any]:
    """Bokeh's columns for shapes. A shape's rings are filled by the even-odd rule, so they can go as one polygon."""
    return {key: [[[ring[:, axis] for ring in rings]] for rings in shapes] for axis, key in enumerate(("xs", "ys"))}


def _rgba(colours: Ints) -> Any:
    """Opaque colours as Bokeh takes them in an array, 0xRRGGBBAA."""
    return (colours << 8 | 0xFF).astype(np.uint32)


def _pixels(points: Floats) -> Any:
    return (_PIXELS_PER_POINT * points).astype(np.float32)
