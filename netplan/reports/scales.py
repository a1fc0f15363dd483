"""From values to colours. Each palette darkens steadily from its pale end, so none needs red told from green."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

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
INHERITED = "#e6c777"  # the band under what a plan inherits
STANDING = "#7d848f"  # an inherited link on a map of projects
NEW = "#d2571f"  # a candidate link that is built
UNBUILT = "#ebc7b4"  # a candidate link that is not
HARMFUL = "#c2361b"  # a link whose improvement does harm, or that is cut
CUT_OFF = "#d9d9d9"  # a region that a case has dropped
IN_DOUBT = "#f0ae5e"  # where good plans differ
LEFT_OUT = "#e39a3b"  # a project that is not chosen

BETTER = ("#8fd0c0", "#41b0c0", "#2380b8", "#24489a", "#14194f")
WORSE = ("#f2c879", "#ee9440", "#dd5130", "#a81d3b", "#55103c")

Sides = tuple[Sequence[str], Sequence[str]]
"""Two palettes: from no change to the worst one, and from no change to the best."""
OF_PLACES = (LAND, "#f8dcae", "#f0ae5e", "#cf7422", "#8c4308"), (LAND, "#bfe0dc", "#6fbcc6", "#3089b5", "#1d4f91")
OF_LINKS = (MINOR, "#e6a555", "#dd8530", "#b85f12", "#7d3a05"), (MINOR, "#62b3c9", "#2380b8", "#24489a", "#14194f")
# For regions that lie under coloured links: paler, and in other hues.
UNDER_LINKS = (LAND, "#ebdfee", "#dcc6e3", "#c9a9d6", "#b48bc7"), (LAND, "#e3efcf", "#cce5ab", "#aed788", "#8bc46a")

# About how many letters fit along a legend's bar.
_BAR_LETTERS = 34


@dataclass(frozen=True)
class Scale:
    """A palette stretched from a low value to a high one. Values beyond get the colour of the nearer end."""

    palette: Sequence[str]
    low: float
    high: float
    label: str
    text: Callable[[float], str] = number
    """Writes a value, for the legend and for tooltips."""
    whole: bool = False
    """Whether the legend's ticks are whole numbers."""
    open_ends: tuple[bool, bool] = (False, False)
    """Whether some values lie below the low end, and above the high one."""

    def covering(self, values: Floats) -> "Scale":
        """The scale with each end marked as open that some of `values` lie beyond."""
        shares = self.share(values[np.isfinite(values)])
        return replace(self, open_ends=(bool((shares < -1e-9).any()), bool((shares > 1 + 1e-9).any())))

    def colours(self, values: Floats) -> Ints:
        """The colour of each value, as 0xRRGGBB. It is white where a value is missing."""
        stops = np.array([rgb(colour) for colour in self.palette])
        places = np.linspace(0, 1, len(self.palette))
        shares = np.nan_to_num(self.share(values))
        red, green, blue = (
            np.interp(shares, places, stops >> shift & 255).round().astype(np.int64) for shift in (16, 8, 0)
        )
        return np.where(np.isnan(values), 0xFFFFFF, red << 16 | green << 8 | blue)

    def share(self, values: Floats) -> Floats:
        """How far along the scale each value is, from 0 at its low end to 1 at its high end."""
        return (values - self.low) / max(self.high - self.low, 1e-12)

    def ticks(self) -> list[tuple[float, str]]:
        """The legend's ticks, each as its share of the way along and its text: both ends, and what fits between."""
        from matplotlib.ticker import MaxNLocator

        span = max(self.high - self.low, 1e-12)
        below, above = self.open_ends
        first = f"≤ {self.text(self.low)}" if below else self.text(self.low)
        last = f"≥ {self.text(self.high)}" if above else self.text(self.high)
        values = np.array(
            MaxNLocator(5, steps=[1, 2, 5, 10], integer=self.whole).tick_values(self.low, self.low + span)
        )
        values = np.where(np.abs(values) < 1e-9 * span, 0.0, values)
        # What each text takes of the bar, in letters. Those of the ends lie within it. No change has the first claim.
        taken = [(0.0, len(first) + 1.0), (_BAR_LETTERS - len(last) - 1.0, float(_BAR_LETTERS))]
        ticks = [(0.0, first), (1.0, last)]
        for value in sorted(values, key=lambda value: value != 0):
            at = float(self.share(value))
            text = self.text(value)
            left, right = _BAR_LETTERS * at + np.array([-0.5, 0.5]) * (len(text) + 1)
            if 0 < at < 1 and all(right <= start or left >= end for start, end in taken):
                taken.append((left, right))
                ticks.append((at, text))
        return sorted(ticks)


def rgb(colour: str) -> int:
    """From "#rrggbb" to 0xRRGGBB."""
    return int(colour[1:], 16)


def level_scale(values: Floats, label: str, sides: Sides) -> Scale:
    """A scale over the range of the values, in the palette of the better side."""
    _, better = sides
    return Scale(better, *_range(values), label).covering(values)


def change_scale(values: Floats, label: str, more_is_better: bool = True, sides: Sides = OF_PLACES) -> Scale:
    """A scale that is palest at no change. Changes that all go one way get the whole palette of their side."""
    low, high = _range(values)
    return _between(low, high, label, sides if more_is_better else sides[::-1]).covering(values)


def _between(low: float, high: float, label: str, sides: Sides) -> Scale:
    down, up = sides
    # A scale that stays well away from 0 skips its palest colour, so that the least change is still seen as one.
    if low >= 0:
        return Scale(up[1:] if low > high / 10 else up, low, high, label)
    if high <= 0:
        return Scale((down[1:] if high < low / 10 else down)[::-1], low, high, label)
    # Equal gains and losses are equally dark. The scale is the part of a symmetric one that the values cover.
    reach = max(-low, high)
    symmetric = Scale((*reversed(down[1:]), *up), -reach, reach, label)
    return Scale([f"#{colour:06x}" for colour in symmetric.colours(np.linspace(low, high, 25))], low, high, label)


def _range(values: Floats) -> tuple[float, float]:
    """The ends of a scale that holds all but a few outliers, which would otherwise take the colour from the rest."""
    known = values[np.isfinite(values)]
    if not len(known):
        return 0, 1
    low, high = np.quantile(known, [0.01, 0.99] if len(known) > 100 else [0, 1])
    if low == high:
        low, high = known.min(), known.max()
    if high - low >= 1e-9 * (1 + abs(high)):
        return low, high
    # All values are the same. The scale runs from 0 to that value, or to 1 if the value is 0 too.
    return min(low, 0.0), max(high, 0.0) or float(low == 0)
