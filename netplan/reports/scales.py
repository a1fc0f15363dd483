"""From values to colours. Each palette darkens steadily from its pale end, so none needs red told from green."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from netplan.reports.text import number
from spatial.arrays import Floats, Ints

INK = "#1c2430"
LAND = "#f4f2ec"
SEA = "#e6eef3"
BORDER = "#dcd8cc"  # between regions
FRONTIER = "#b9b4a5"  # between countries
DOT_EDGE = "#8a8f98"
MINOR = "#b8bcc2"  # a link with nothing to show
INHERITED = "#ecd9a8"  # the band under what a plan inherits
STANDING = "#7d848f"  # an inherited link on a map of projects
NEW = "#d2571f"  # a candidate link that is built
UNBUILT = "#ebc7b4"  # a candidate link that is not
LEFT_OUT = "#e39a3b"  # a project that is not chosen

BETTER = ("#8fd0c0", "#41b0c0", "#2380b8", "#24489a", "#14194f")
WORSE = ("#f2c879", "#ee9440", "#dd5130", "#a81d3b", "#55103c")

Sides = tuple[Sequence[str], Sequence[str]]
"""From no change to the worst, and to the best."""
OF_PLACES = (LAND, "#f8dcae", "#f0ae5e", "#cf7422", "#8c4308"), (LAND, "#bfe0dc", "#6fbcc6", "#3089b5", "#1d4f91")
OF_LINKS = (MINOR, "#e6a555", "#dd8530", "#b85f12", "#7d3a05"), (MINOR, "#62b3c9", "#2380b8", "#24489a", "#14194f")
UNDER_LINKS = (LAND, "#ebdfee", "#dcc6e3", "#c9a9d6", "#b48bc7"), (LAND, "#e3efcf", "#cce5ab", "#aed788", "#8bc46a")
# About how many fit along a legend's bar.
_BAR_LETTERS = 34


@dataclass(frozen=True)
class Scale:
    palette: Sequence[str]
    low: float
    high: float
    label: str
    text: Callable[[float], str] = number
    """How a value is told."""
    whole: bool = False

    def colours(self, values: Floats) -> Ints:
        """As 0xRRGGBB. White where a value is missing."""
        stops, places = np.array([rgb(colour) for colour in self.palette]), np.linspace(0, 1, len(self.palette))
        red, green, blue = (
            np.interp(np.nan_to_num(self.share(values)), places, stops >> shift & 255).round().astype(np.int64)
            for shift in (16, 8, 0)
        )
        return np.where(np.isnan(values), 0xFFFFFF, red << 16 | green << 8 | blue)

    def share(self, values: Floats) -> Floats:
        return (values - self.low) / max(self.high - self.low, 1e-12)

    def ticks(self) -> list[tuple[float, str]]:
        """Each one's share of the way along, and its text."""
        from matplotlib.ticker import MaxNLocator

        span = max(self.high - self.low, 1e-12)
        values = np.array(
            MaxNLocator(5, steps=[1, 2, 5, 10], integer=self.whole).tick_values(self.low, self.low + span)
        )
        values = np.where(np.abs(values) < 1e-9 * span, 0.0, values)
        ticks = [
            (at, self.text(value)) for at, value in zip(self.share(values), values, strict=True) if -1e-9 < at < 1.001
        ]
        crowded = any(
            (len(one) + len(other)) / 2 + 1 > _BAR_LETTERS * (right - left)
            for (left, one), (right, other) in pairwise(ticks)
        )
        return ticks[::2] if crowded and len(ticks) > 2 else ticks


def rgb(colour: str) -> int:
    return int(colour[1:], 16)


def level_scale(values: Floats, label: str, sides: Sides) -> Scale:
    return Scale(sides[1], *_range(values), label)


def change_scale(values: Floats, label: str, more_is_better: bool = True, sides: Sides = OF_PLACES) -> Scale:
    """Changes that all go one way get the whole of their side."""
    (low, high), (down, up) = _range(values), sides if more_is_better else sides[::-1]
    if low >= 0 or high <= 0:
        # Short of 0, the scale begins at a tint, so that the least change is still seen as one.
        palette = (up[1:] if low > high / 10 else up) if low >= 0 else (down[:0:-1] if high < low / 10 else down[::-1])
        return Scale(palette, low, high, label)
    reach = max(-low, high)
    both = Scale((*down[:0:-1], *up), -reach, reach, label)
    return Scale([f"#{colour:06x}" for colour in both.colours(np.linspace(low, high, 25))], low, high, label)


def _range(values: Floats) -> tuple[float, float]:
    """Wide enough for all but a few outliers, which would otherwise take the colour from the rest."""
    known = values[np.isfinite(values)]
    low, high = np.quantile(known, [0.01, 0.99] if len(known) > 100 else [0, 1]) if len(known) else (0, 1)
    if low == high and len(known):
        low, high = known.min(), known.max()
    return (min(low, 0.0), max(high, 0.0) or float(low == 0)) if high - low < 1e-9 * (1 + abs(high)) else (low, high)
