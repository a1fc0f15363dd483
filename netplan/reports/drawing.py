"""What a map shows, before it becomes an image or a part of a web page. Colours are 0xRRGGBB, and sizes are points."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from netplan.reports.atlas import Atlas
from netplan.reports.scales import Scale
from spatial.arrays import Floats, Ints

Tell = Callable[[Ints], list[str]]
"""What to say of the links or regions at these positions, when the pointer is on them."""


@dataclass(frozen=True, eq=False)
class Strokes:
    links: Ints
    colours: Ints | int
    widths: Floats | float
    tell: Tell | None = None

    def spread(self) -> tuple[Ints, Floats]:
        """A colour and a width for each link."""
        return np.broadcast_to(self.colours, self.links.shape), np.broadcast_to(self.widths, self.links.shape)


@dataclass(frozen=True, eq=False)
class Places:
    """The regions: as their shapes, or without those as dots."""

    colours: Ints
    sizes: Floats
    """Of the dots, with 0 for none."""
    tell: Tell
    on_top: bool = False


@dataclass(frozen=True, eq=False)
class Map:
    atlas: Atlas
    title: str
    scale: Scale
    places: Places
    strokes: list[Strokes]
    """From the bottom up."""
    keys: list[tuple[str, float, str]] = field(default_factory=list)
    """The colour, width and meaning of each line in the legend."""
    badges: list[tuple[str, Floats]] = field(default_factory=list)
    note: str = ""

    @property
    def footnote(self) -> str:
        return " ".join(filter(None, [self.atlas.remark, self.note]))
