"""Renders a `Map` for a web page: in whole-number coordinates, which web/map.html writes out as SVG."""

from collections.abc import Iterator

import numpy as np

from netplan.reports.drawing import Map
from netplan.reports.page import Spot
from spatial.arrays import Bools, Floats, Ints

MOST_LINKS = 12_000
"""A browser is slow with more lines than this, so the least important ones are left out."""

# Coordinates along the map's longer side.
_SPAN = 20_000
# At a map's usual size.
_PIXELS_PER_POINT = 1.15

Mark = tuple[list[int], str, float, str]
"""The coordinates, colour, size in pixels and tooltip of a dot or a line."""


class Svg:
    """The shapes, dots and lines of one map. The origin is its upper left corner, and y runs down."""

    def __init__(self, drawn: Map) -> None:
        self.drawn = drawn
        self.atlas = drawn.atlas
        (left, _), (_, top) = self.atlas.bounds
        extent = np.ptp(self.atlas.bounds, axis=0)
        self.corner = np.array([left, top])
        self.factor = _SPAN / extent.max()
        self.width, self.height = np.round(self.factor * extent).astype(int).tolist()
        self.kept = _most_important(drawn)
        self.left_out = sum(int((~kept).sum()) for kept in self.kept)

    def at(self, points: Floats) -> Ints:
        """The coordinates of positions in the atlas."""
        return np.round((points - self.corner) * [self.factor, -self.factor]).astype(np.int64)

    def path(self, lines: list[Floats], end: str = "z") -> str:
        """SVG's path data for some lines, in relative steps, which are shorter to write. "z" closes each line."""
        parts = []
        for points in map(self.at, lines):
            steps = np.diff(points, axis=0)
            if steps.any():
                x, y = points[0]
                moves = " ".join(map(str, steps[steps.any(1)].ravel().tolist()))
                parts.append(f"M{x} {y}l{moves}{end}")
        return "".join(parts).replace(" -", "-")

    def spot(self, spot: Spot) -> str:
        """What a row of a table lights up: "#" and a region's position, or else SVG's path data for some links."""
        if isinstance(spot, int):
            return f"#{spot}"
        return "".join(f"M{x1} {y1}L{x2} {y2}" for x1, y1, x2, y2 in self.at(self.atlas.links[spot]).reshape(-1, 4))

    def shapes(self) -> Iterator[tuple[str, str, str]]:
        """The path, colour and tooltip of each region that is drawn as a shape."""
        places = self.drawn.places
        outlines = self.atlas.outlines or []
        tooltips = places.tooltips(np.arange(len(outlines)))
        return zip(map(self.path, outlines), _css(places.colours), tooltips, strict=False)

    def dots(self) -> Iterator[tuple[int, Mark]]:
        """The regions that are drawn as dots, each with its position among the regions. A size of 0 shows nothing."""
        if self.atlas.outlines is not None:
            return
        places = self.drawn.places
        shown = np.flatnonzero(np.isfinite(self.atlas.regions).all(1))
        centres = self.at(self.atlas.regions[shown]).tolist()
        sizes = _pixels(places.sizes[shown])
        marks = zip(centres, _css(places.colours[shown]), sizes, places.tooltips(shown), strict=True)
        yield from zip(shown.tolist(), marks, strict=True)

    def lines(self) -> Iterator[Mark]:
        """The links, from the bottom up."""
        for strokes, kept in zip(self.drawn.strokes, self.kept, strict=False):
            colours, widths = strokes.spread()
            links = strokes.links[kept]
            ends = self.at(self.atlas.links[links]).reshape(-1, 4).tolist()
            tooltips = strokes.tooltips(links) if strokes.tooltips else [""] * len(links)
            yield from zip(ends, _css(colours[kept]), _pixels(widths[kept]), tooltips, strict=True)


def _most_important(drawn: Map) -> list[Bools]:
    """For each layer of lines, which of its links are among the `MOST_LINKS` that are drawn."""
    by_layer = [strokes.importance() for strokes in drawn.strokes]
    order = np.argsort(-np.concatenate([[], *by_layer]), kind="stable")
    kept = np.isin(np.arange(len(order)), order[:MOST_LINKS])
    layer_ends = np.cumsum([len(layer) for layer in by_layer], dtype=int)
    return np.split(kept, layer_ends[:-1])


def _pixels(points: Floats) -> list[float]:
    return np.round(_PIXELS_PER_POINT * points, 1).tolist()


def _css(colours: Ints) -> list[str]:
    return [f"#{colour:06x}" for colour in colours.tolist()]
