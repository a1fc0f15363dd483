"""The map itself, as a Bokeh plot."""

from typing import Any

import numpy as np
import shapely
from bokeh import events, models, plotting

from netplan.case.case import Case, study_of
from netplan.questions.explore.shading import Shading
from netplan.questions.explore.situation import Situation
from netplan.reports.atlas import Atlas
from netplan.reports.maps import dot_sizes, widths_of
from netplan.reports.phrases import link_names, region_names
from netplan.reports.scales import BORDER, FRONTIER, INK, LAND, MINOR, NEW, SEA, rgb
from netplan.reports.text import sentence_case
from spatial.arrays import Floats, Ints

MOST_LINKS = 4_000
"""Of those in view, only so many are drawn."""

_PICKED, _UNBUILT = "#ffd23f", 70


class Ground:
    """What all tabs share: where things lie, and what they are called."""

    def __init__(self, case: Case) -> None:
        self.study = study = study_of(case)
        study.investment_for("the live map")
        self.atlas = atlas = Atlas(study)
        self.link_names, self.region_names = link_names(study).to_numpy(object), region_names(study).to_numpy(object)
        self.lines, self.sites = (
            shapely.STRtree(shapely.linestrings(atlas.links)),
            study.regions.index.get_indexer(study.sites),
        )
        self.shapes = None if atlas.outlines is None else shapely.STRtree(study.shapes)

    def link_at(self, point: Floats) -> int:
        return int(self.lines.nearest(shapely.points(point)))

    def region_at(self, point: Floats, lived_in: bool) -> int:
        """The one whose shape is there, or else the nearest."""
        among = self.sites if lived_in else np.flatnonzero(np.isfinite(self.atlas.regions).all(1))
        under = self.shapes.query(shapely.points(point / self.atlas.squeeze), "intersects") if self.shapes else []
        if len(under := np.intersect1d(under, among)):
            return int(under[0])
        return int(among[np.linalg.norm(self.atlas.regions[among] - point, axis=1).argmin()])


class Canvas:
    def __init__(self, ground: Ground) -> None:
        self.ground, self.atlas = ground, ground.atlas
        self.columns: dict[str, Any] = {}
        """What is known of every link, drawn or not."""
        self.rank, self.drawn, self.view = np.empty(0), np.empty(0, np.int64), self.atlas.bounds
        zoom = models.WheelZoomTool(zoom_on_axis=False, speed=1 / 400)
        self.plot: Any = plotting.figure(
            name="map",
            tools=[
                models.PanTool(),
                zoom,
                models.ZoomInTool(factor=0.5),
                models.ZoomOutTool(factor=0.5),
                models.ResetTool(),
            ],
            active_scroll=zoom,
            match_aspect=True,
            sizing_mode="stretch_both",
            x_axis_type=None,
            y_axis_type=None,
            min_border=0,
            outline_line_color=None,
            lod_threshold=None,
            background_fill_color=SEA if self.atlas.backdrop else "#fff",
        )
        self.plot.toolbar.logo = None
        self.plot.update(context_menu=None, stylesheets=[".bk-events { outline: none !important; }"])
        frame = self.plot.scatter(self.atlas.bounds[:, 0], self.atlas.bounds[:, 1], size=0, alpha=0)
        for axis in (self.plot.x_range, self.plot.y_range):
            axis.update(renderers=[frame], range_padding=0)
        self._add_layers()
        if len(self.atlas.links) > MOST_LINKS:
            self.plot.on_event(events.RangesUpdate, self._look_at)

    def _add_layers(self) -> None:
        plot, atlas, count = self.plot, self.atlas, len(self.ground.region_names)
        if atlas.backdrop:
            plot.multi_polygons(**_polygons(atlas.backdrop[0]), fill_color=LAND, line_color=BORDER, line_width=0.5)
            plot.multi_line(
                *([line[:, axis] for line in atlas.backdrop[1]] for axis in (0, 1)), color=FRONTIER, line_width=0.6
            )
        plain = {
            "name": self.ground.region_names.tolist(),
            "colour": _rgba(np.full(count, rgb(LAND))),
            "told": [""] * count,
        }
        if atlas.outlines:
            self.regions = models.ColumnDataSource(plain | _polygons(atlas.outlines))
            places = plot.multi_polygons(
                source=self.regions, xs="xs", ys="ys", fill_color="colour", line_color=BORDER, line_width=0.5
            )
        else:
            self.regions = models.ColumnDataSource(
                plain | {"x": atlas.regions[:, 0], "y": atlas.regions[:, 1], "size": 1.3 * dot_sizes(atlas)}
            )
            places = plot.scatter(
                source=self.regions,
                x="x",
                y="y",
                size="size",
                fill_color="colour",
                line_color="#8a8f98",
                line_width=0.4,
            )
        self.picked, self.pins = (
            models.ColumnDataSource(self._ends(self.drawn) | {"width": []}),
            models.ColumnDataSource({"x": [], "y": []}),
        )
        self.links = models.ColumnDataSource({key: [] for key in (*self.picked.data, "colour")})
        ends = {key: key for key in self._ends(self.drawn)}
        plot.segment(source=self.picked, **ends, line_color=_PICKED, line_width="width", line_cap="round")
        roads = plot.segment(source=self.links, **ends, line_color="colour", line_width="width", line_cap="round")
        self._add_names()
        plot.scatter("x", "y", source=self.pins, size=15, fill_color=_PICKED, line_color=INK, line_width=1.5)

        study = self.ground.study
        figures = [("Quality", "@quality{0.00}"), (sentence_case(study.wording.traffic), "@flow{0,0.[0]a}")]
        figures += [("Volume over capacity", "@full{0.00}")] * bool(study.congests)
        rows = "".join(f"<br>{label}: {field}" for label, field in figures)
        for renderer, tip, side in (
            (places, "<b>@name</b><br>@told", "above"),
            (roads, f"<b>@name</b>{rows}", "below"),
        ):
            options = {"attachment": side, "point_policy": "follow_mouse", "line_policy": "interp", "limit": 1}
            plot.add_tools(models.HoverTool(renderers=[renderer], tooltips=tip, visible=False, **options))  # type: ignore[arg-type]

    def _add_names(self) -> None:
        if not (landmarks := self.atlas.landmarks()):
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

    def show(self, now: Situation, links: Shading, regions: Shading | None) -> None:
        flow, absent = now.links["flow"].to_numpy(), np.isinf(now.links["cost"].to_numpy())
        colours = np.where(links.coloured, links.scale.colours(links.values), rgb(MINOR))
        width = 1.2 * widths_of(flow) + links.coloured * 0.7
        self.rank = width + 10 * links.coloured
        self.columns = {
            "colour": np.where(absent & ~links.coloured, _rgba(rgb(NEW), _UNBUILT), _rgba(colours)),
            "width": np.where(absent, 1.2, width).astype(np.float32),
            "quality": now.links["quality"].to_numpy(np.float32),
            "flow": flow,
        }
        if "volume_over_capacity" in now.links:
            self.columns["full"] = now.links["volume_over_capacity"].to_numpy(np.float32)
        self._draw_links()
        fills, told = _rgba(np.full(len(now.regions), rgb(LAND))), [""] * len(now.regions)
        if regions:
            fills = np.where(regions.coloured, _rgba(regions.scale.colours(regions.values)), fills)
            told = [
                f"{sentence_case(regions.scale.label)}: {regions.scale.text(value)}"
                for value in regions.values.tolist()
            ]
        self.regions.data.update(colour=fills, told=told)

    def mark(self, links: Ints, regions: list[int]) -> None:
        self.picked.data = self._ends(links) | {"width": self.columns["width"][links] + 7}
        self.pins.data = dict(zip("xy", self.atlas.regions[regions].T, strict=True))

    def _look_at(self, event: Any) -> None:
        self.view = np.array([[event.x0, event.y0], [event.x1, event.y1]], float)
        if self.columns:
            self._draw_links()

    def _draw_links(self) -> None:
        """Those near the view that matter most. Their places and names are sent only if they are other ones."""
        drawn = np.arange(len(self.rank))
        if len(drawn) > MOST_LINKS:
            margin = np.ptp(self.view, axis=0) * np.array([[-0.15], [0.15]])
            drawn = self.ground.lines.query(shapely.box(*(self.view + margin).ravel()))
            drawn = np.sort(drawn[np.argsort(-self.rank[drawn], kind="stable")[:MOST_LINKS]])
        columns = {key: values[drawn] for key, values in self.columns.items()}
        if np.array_equal(drawn, self.drawn):
            self.links.data.update(columns)
        else:
            self.links.data = columns | self._ends(drawn) | {"name": self.ground.link_names[drawn].tolist()}
        self.drawn = drawn

    def _ends(self, links: Ints) -> dict[str, Any]:
        return dict(zip(("x0", "y0", "x1", "y1"), self.atlas.links[links].reshape(-1, 4).T.copy(), strict=True))


def _polygons(shapes: list[list[Floats]]) -> dict[str, Any]:
    """A shape's rings are filled by the even-odd rule, so they can go as one polygon."""
    return {key: [[[ring[:, axis] for ring in rings]] for rings in shapes] for axis, key in enumerate(("xs", "ys"))}


def _rgba(colours: Any, opacity: int = 255) -> Any:
    return np.asarray(colours << 8 | opacity).astype(np.uint32)
