"""The description of a map: what it shows, in which colours, at which sizes and in which order.

`maps.py` makes these descriptions, and three renderers draw them: `figures.py` as an image, `svg.py` as a part of a
web page, and `netplan/live/canvas.py` as the live map. Colours in arrays are 0xRRGGBB, and sizes are in points.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from netplan.reports.atlas import Atlas
from netplan.reports.scales import Scale
from spatial.arrays import Floats, Ints

Tooltips = Callable[[Ints], list[str]]
"""Gives the text that is shown under the pointer, for the links or regions at these positions."""


@dataclass(frozen=True, eq=False)
class Strokes:
    """One layer of lines: some links, in the order in which they are drawn."""

    links: Ints
    colours: Ints | int
    """One for each link, or one for all. The same goes for `widths`."""
    widths: Floats | float
    tooltips: Tooltips | None = None

    def spread(self) -> tuple[Ints, Floats]:
        """A colour and a width for each link."""
        return np.broadcast_to(self.colours, self.links.shape), np.broadcast_to(self.widths, self.links.shape)

    def importance(self) -> Floats:
        """Each link's claim to be drawn, for a renderer that cannot draw them all.

        A colour of its own counts for most, then a tooltip, and then the width.
        """
        return self.spread()[1] + 10 * np.ndim(self.colours) + 5 * bool(self.tooltips)


@dataclass(frozen=True, eq=False)
class Places:
    """The regions. They are drawn as their shapes, or as dots if the case has no shapes."""

    colours: Ints
    sizes: Floats
    """The diameter of each dot, with 0 for none."""
    tooltips: Tooltips
    """Each text begins with the region's name."""
    on_top: bool = False
    """Whether the dots lie over the links."""


class Key(NamedTuple):
    """A line in the legend, and what it stands for."""

    colour: str
    width: float
    text: str


@dataclass(frozen=True, eq=False)
class Map:
    """All that a renderer needs to draw one map."""

    atlas: Atlas
    title: str
    scales: list[Scale]
    """The legend's colour bars. An image has room for the first one only."""
    places: Places
    strokes: list[Strokes]
    """The layers of lines, from the bottom up."""
    keys: list[Key] = field(default_factory=list)
    badges: list[tuple[str, Floats]] = field(default_factory=list)
    """The numbers of projects or corridors, each with its position."""
    note: str = ""
    cut: list[Floats] = field(default_factory=list)
    """The lines along which regions are cut off."""

    @property
    def footnote(self) -> str:
        return " ".join(filter(None, [self.atlas.remark, self.note]))
