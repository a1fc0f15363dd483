"""A map in the whole-number coordinates of a web page, for map.html to write out."""

from collections.abc import Iterator

import numpy as np

from netplan.reports.drawing import Map
from spatial.arrays import Floats, Ints

_SPAN = 20_000
MOST_LINKS = 12_000
# Pixels to the point, at a map's usual size.
_PIXELS = 1.15


class Svg:
    def __init__(self, drawn: Map) -> None:
        self.drawn, self.atlas = drawn, drawn.atlas
        self.corner, self.factor = self.atlas.bounds[[0, 1], [0, 1]], _SPAN / np.ptp(self.atlas.bounds, axis=0).max()
        self.width, self.height = np.round(self.factor * np.ptp(self.atlas.bounds, axis=0)).astype(int).tolist()
        # A link that tells something, or has a colour of its own, outranks any in the background.
        rank = [
            strokes.spread()[1] + 10 * np.ndim(strokes.colours) + 5 * bool(strokes.tell) for strokes in drawn.strokes
        ]
        order = np.argsort(-np.concatenate([[], *rank]), kind="stable")
        self.left_out = max(len(order) - MOST_LINKS, 0)
        kept = np.isin(np.arange(len(order)), order[:MOST_LINKS])
        self.kept = np.split(kept, np.cumsum(list(map(len, rank)), dtype=int)[:-1])

    def at(self, points: Floats) -> Ints:
        return np.round((points - self.corner) * [self.factor, -self.factor]).astype(np.int64)

    def path(self, lines: list[Floats], end: str = "z") -> str:
        parts = []
        for points in map(self.at, lines):
            steps = np.diff(points, axis=0)
            if steps.any():
                parts.append(
                    "M{} {}l{}{}".format(*points[0], " ".join(map(str, steps[steps.any(1)].ravel().tolist())), end)
                )
        return "".join(parts).replace(" -", "-")

    def shapes(self) -> Iterator[tuple[str, str, str]]:
        """The path, colour and text of each region."""
        places, outlines = self.drawn.places, self.atlas.outlines or []
        return zip(map(self.path, outlines), _css(places.colours), places.tell(np.arange(len(outlines))), strict=False)

    def dots(self) -> Iterator[tuple[list[int], str, float, str]]:
        """The place, colour, diameter and text of each region that is drawn as a dot."""
        places = self.drawn.places
        at = np.flatnonzero((places.sizes > 0) & np.isfinite(self.atlas.regions).all(1) & (self.atlas.outlines is None))
        sizes = np.round(_PIXELS * places.sizes[at], 1).tolist()
        return zip(
            self.at(self.atlas.regions[at]).tolist(), _css(places.colours[at]), sizes, places.tell(at), strict=True
        )

    def lines(self) -> Iterator[tuple[list[int], str, float, str]]:
        """Likewise the ends of each link."""
        for strokes, kept in zip(self.drawn.strokes, self.kept, strict=False):
            (colours, widths), links = strokes.spread(), strokes.links[kept]
            ends, texts = (
                self.at(self.atlas.links[links]).reshape(-1, 4),
                strokes.tell(links) if strokes.tell else [""] * len(links),
            )
            yield from zip(
                ends.tolist(), _css(colours[kept]), np.round(_PIXELS * widths[kept], 1).tolist(), texts, strict=True
            )


def _css(colours: Ints) -> list[str]:
    return [f"#{colour:06x}" for colour in colours.tolist()]
