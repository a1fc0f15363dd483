"""Maps and charts, drawn with matplotlib.

Each is drawn on a *target*: an empty Figure, which it sizes and fills, or one Axes of a figure that the user lays out.
matplotlib is slow to import, so each function imports what it uses.
"""

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np

from netplan.reports.atlas import Atlas
from netplan.reports.drawing import Map
from netplan.reports.fonts import can_draw, fall_back
from netplan.reports.scales import BORDER, DOT_EDGE, FRONTIER, HARMFUL, INK, LAND, SEA, Scale
from netplan.reports.text import sentence_case
from spatial.arrays import Floats, Ints

# Lengths are in inches, and the sizes of fonts in points.
_FIGURE_WIDTH = 6.4
_MAP_WIDTH = 6.2
"""A map's lines, dots and names are sized for this width."""
_NAME_FONT = 8.5
_SMALLEST_NAME_FONT = 6.5
_LETTER_WIDTH = 0.6 / 72
"""Of an average letter, for each point of its font's size."""
_FOOTNOTE_STYLE: dict[str, Any] = {"fontsize": 7, "color": "#6a7280", "parse_math": False}


def draw(subject: Map | Callable[[Any], None], target: Any) -> None:
    """Draw a map, or call the function that draws a chart, on a Figure or an Axes."""
    if not isinstance(subject, Map):
        subject(target)
    elif _is_axes(target):
        _map_on_axes(subject, target)
    else:
        _map_on_figure(subject, target)
    fall_back(target)


def chart_axes(target: Any, title: str, x_label: str, y_label: str, height: float = 3.6) -> Any:
    """The titled and labelled Axes of a chart: the target itself, or a new one that fills the target Figure."""
    if _is_axes(target):
        axes = target
        title = _wrapped(title, _inches_of(axes)[0], 12)
    else:
        target.set_size_inches(_FIGURE_WIDTH, height)
        target.set_layout_engine("constrained")
        axes = target.add_subplot()
    axes.set_title(title, loc="left", fontsize=12, fontweight="bold", color=INK, parse_math=False, wrap=True)
    axes.set_xlabel(sentence_case(x_label), parse_math=False)
    axes.set_ylabel(sentence_case(y_label), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#ecebe6")
    axes.set_axisbelow(True)
    return axes


def draw_profile(atlas: Atlas, title: str, values: Floats, scale: Scale, target: Any) -> None:
    """A bar for each region, from the lowest value up. It stands in for the map of a case without coordinates."""
    order = np.argsort(values)[: np.isfinite(values).sum()]
    x_label = f"{atlas.study.wording.place}s in order (the case has no coordinates)"
    axes = chart_axes(target, title, x_label, scale.label, 4.2)
    colours = _channels(scale.colours(values[order]))
    axes.bar(np.arange(len(order)), values[order], 1.0 if len(order) > 60 else 0.8, color=colours)
    named = atlas.study.regions["name"].iloc[order] if len(order) <= 40 else {}
    names = [name if can_draw(name) else region for region, name in named.items()]
    axes.set_xticks(range(len(names)), [name[:20] for name in names], rotation=90, fontsize=7, parse_math=False)


def _map_on_figure(drawn: Map, figure: Any) -> None:
    """Size the figure to the map, with the title above, and the colour bar and the legend side by side below."""
    width, height = np.ptp(drawn.atlas.bounds, axis=0)
    map_height = float(np.clip(_MAP_WIDTH * height / width, 2.5, 8.6))
    total = map_height + 1.55
    figure.set_size_inches(_FIGURE_WIDTH, total)
    _draw_map(drawn, figure.add_axes((0.015, 1.05 / total, 0.97, map_height / total)))

    # 56 letters fit across in the full size of 13 points. A longer title shrinks.
    size = float(np.clip(13 * 56 / max(len(drawn.title), 1), 8, 13))
    top = 1 - 0.17 / total
    figure.text(0.03, top, drawn.title, va="top", fontsize=size, fontweight="bold", color=INK, parse_math=False)

    inch = 1 / total
    if drawn.scales:
        scale = drawn.scales[0]
        _draw_colour_bar(scale, figure.add_axes((0.05, 0.62 * inch, 0.46, 0.11 * inch)), 8.5)
        figure.text(0.05, 0.8 * inch, sentence_case(scale.label), fontsize=9.5, color=INK, parse_math=False)
    if drawn.keys:
        place = {"loc": "upper left", "bbox_to_anchor": (0.62, 1.12 * inch)}
        figure.legend(handles=_legend_lines(drawn), frameon=False, fontsize=8.5, labelspacing=0.3, **place)
    figure.text(0.05, 0.1 * inch, drawn.footnote, **_FOOTNOTE_STYLE)


def _map_on_axes(drawn: Map, axes: Any) -> None:
    """Draw the map on the user's Axes, with the colour bar, the legend and the footnote stacked below it."""
    from matplotlib.transforms import ScaledTranslation

    width, height = _inches_of(axes)
    footnote = _wrapped(drawn.footnote, width, _FOOTNOTE_STYLE["fontsize"])
    legend_top = 0.6
    footnote_top = legend_top + 0.17 * np.ceil(len(drawn.keys) / 2) + 0.05
    below = min(footnote_top + 0.12 * len(footnote.splitlines()), height / 2)
    _give_up_bottom(axes, below / height)

    extent = np.ptp(drawn.atlas.bounds, axis=0)
    longer_side = extent.max() * min(width / extent[0], (height - below) / extent[1])
    zoom = min(longer_side / _MAP_WIDTH, 1.0)
    _draw_map(drawn, axes, zoom)
    axes.set_title(_wrapped(drawn.title, width, 10), fontsize=10, fontweight="bold", color=INK, parse_math=False)

    # Inches from the middle of the map's lower edge, wherever a later layout moves that.
    under_map = axes.figure.dpi_scale_trans + ScaledTranslation(0.5, 0, axes.transAxes)
    if drawn.scales:
        scale = drawn.scales[0]
        bar_width = min(0.9 * width, 3.0)
        bar = axes.inset_axes((-bar_width / 2, -0.36, bar_width, 0.1), transform=under_map)
        _draw_colour_bar(scale, bar, 7.5)
        bar.set_title(sentence_case(scale.label), fontsize=8, color=INK, pad=4, parse_math=False)
    if drawn.keys:
        place = {"loc": "upper center", "bbox_to_anchor": (0, -legend_top), "bbox_transform": under_map}
        spacing = {"borderpad": 0, "borderaxespad": 0, "columnspacing": 1, "handlelength": 1.5}
        axes.legend(handles=_legend_lines(drawn, zoom), ncols=2, frameon=False, fontsize=7.5, **place, **spacing)
    if footnote:
        axes.text(0, -footnote_top, footnote, transform=under_map, ha="center", va="top", **_FOOTNOTE_STYLE)


def _give_up_bottom(axes: Any, share: float) -> None:
    """Free the lowest `share` of the Axes' box, as matplotlib does for a colour bar."""
    box = axes.get_position(original=True)
    in_layout = axes.get_in_layout()
    axes.set_position((box.x0, box.y0 + share * box.height, box.width, (1 - share) * box.height))
    # Setting a position takes an Axes out of the figure's layout.
    axes.set_in_layout(in_layout)


def _draw_map(drawn: Map, axes: Any, zoom: float = 1.0) -> None:
    """The land, regions, links and names. `zoom` is the map's size, as a share of its usual one."""
    from matplotlib.collections import LineCollection

    atlas = drawn.atlas
    axes.set(xlim=atlas.bounds[:, 0], ylim=atlas.bounds[:, 1], aspect="equal")
    axes.set_axis_off()
    if atlas.backdrop:
        land, borders = atlas.backdrop
        axes.axvspan(*atlas.bounds[:, 0], color=SEA, linewidth=0, zorder=-3)
        _fill(axes, land, LAND, -2)
        axes.add_collection(LineCollection(borders, colors=FRONTIER, linewidths=0.5, zorder=-1))
    _draw_regions(drawn, axes, zoom)
    for strokes in drawn.strokes:
        colours, widths = strokes.spread()
        lines = LineCollection(
            list(atlas.links[strokes.links]), colors=_channels(colours), linewidths=zoom * widths, capstyle="round"
        )
        axes.add_collection(lines, autolim=False)
    if drawn.cut:
        axes.add_collection(LineCollection(drawn.cut, colors=HARMFUL, linewidths=2 * zoom), autolim=False)
    _name_places(drawn, axes, zoom)


def _draw_regions(drawn: Map, axes: Any, zoom: float) -> None:
    atlas, places = drawn.atlas, drawn.places
    shown = places.sizes > 0
    if atlas.outlines is not None:
        _fill(axes, atlas.outlines, _channels(places.colours), 0)
    elif shown.any():
        style = {"edgecolors": DOT_EDGE, "linewidths": 0.3, "zorder": 3} if places.on_top else {"linewidths": 0}
        areas = (zoom * places.sizes[shown]) ** 2
        axes.scatter(*atlas.regions[shown].T, s=areas, c=_channels(places.colours[shown]), **style)


def _fill(axes: Any, shapes: list[list[Floats]], colours: Any, layer: int) -> None:
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path

    paths = [Path.make_compound_path(*(Path(ring, closed=True) for ring in rings)) for rings in shapes]
    axes.add_collection(PathCollection(paths, facecolors=colours, edgecolors=BORDER, linewidths=0.35, zorder=layer))


def _name_places(drawn: Map, axes: Any, zoom: float) -> None:
    """Mark and name the largest places, and number the projects or corridors."""
    from matplotlib.patheffects import withStroke

    # Names shrink with the map only while they stay legible. From there on, fewer of them fit.
    font = max(_NAME_FONT * zoom, _SMALLEST_NAME_FONT)
    halo = withStroke(linewidth=2.6, foreground="white")
    style = {"fontsize": font, "color": INK, "path_effects": [halo], "zorder": 6}
    for name, place, side in drawn.atlas.landmarks(can_draw, text_size=font / (_NAME_FONT * zoom)):
        axes.plot(*place, "o", markersize=3.6, color="white", markeredgecolor=INK, zorder=5)
        align = "left" if side > 0 else "right"
        axes.annotate(name, place, (4 * side, 3), textcoords="offset points", ha=align, parse_math=False, **style)
    ring = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": INK, "linewidth": 0.6}
    for text, place in drawn.badges:
        axes.text(*place, text, ha="center", va="center", fontsize=6.5, color=INK, bbox=ring, zorder=7)


def _draw_colour_bar(scale: Scale, bar: Any, font: float) -> None:
    colours = _channels(scale.colours(np.linspace(scale.low, scale.high, 256)))
    ticks = scale.ticks()
    bar.set(frame_on=False, yticks=[])
    bar.imshow(colours[None], aspect="auto", extent=(0, 1, 0, 1))
    bar.set_xticks([at for at, _ in ticks], [text for _, text in ticks], parse_math=False)
    bar.tick_params(labelsize=font, length=2)
    labels = bar.get_xticklabels()
    labels[0].set_horizontalalignment("left")
    labels[-1].set_horizontalalignment("right")


def _legend_lines(drawn: Map, zoom: float = 1.0) -> list[Any]:
    from matplotlib.lines import Line2D

    return [
        Line2D([], [], color=colour, lw=zoom * width, label=text, solid_capstyle="butt")
        for colour, width, text in drawn.keys
    ]


def _is_axes(target: Any) -> bool:
    from matplotlib.axes import Axes

    return isinstance(target, Axes)


def _inches_of(axes: Any) -> tuple[float, float]:
    """The width and height of the Axes' box."""
    box = axes.get_position(original=True).transformed(axes.figure.transSubfigure)
    return box.width / axes.figure.dpi, box.height / axes.figure.dpi


def _wrapped(text: str, inches: float, font: float) -> str:
    return textwrap.fill(text, max(int(inches / (font * _LETTER_WIDTH)), 12), break_long_words=False)


def _channels(colours: Ints) -> Floats:
    """(colours, 3): the red, green and blue of each 0xRRGGBB, from 0 to 1."""
    return (colours[:, None] >> np.array([16, 8, 0]) & 255) / 255
