"""Maps and charts on matplotlib's figures."""

from collections.abc import Callable
from typing import Any

import numpy as np

from netplan.reports.atlas import Atlas
from netplan.reports.drawing import Map
from netplan.reports.fonts import can_draw, fall_back
from netplan.reports.scales import BORDER, FRONTIER, INK, LAND, SEA, Scale
from netplan.reports.text import sentence_case
from spatial.arrays import Floats, Ints


def draw(subject: Map | Callable[[Any], None], figure: Any) -> None:
    if isinstance(subject, Map):
        _draw_map(subject, figure)
    else:
        subject(figure)
    fall_back(figure)


def chart_axes(figure: Any, title: str, x_label: str, y_label: str, height: float = 3.6) -> Any:
    figure.set_size_inches(6.4, height)
    figure.set_layout_engine("constrained")
    axes = figure.add_subplot()
    axes.set_title(title, loc="left", fontsize=12, fontweight="bold", color=INK, parse_math=False, wrap=True)
    axes.set_xlabel(sentence_case(x_label), parse_math=False)
    axes.set_ylabel(sentence_case(y_label), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#ecebe6")
    axes.set_axisbelow(True)
    return axes


def draw_profile(atlas: Atlas, title: str, values: Floats, scale: Scale, figure: Any) -> None:
    order, place = np.argsort(values)[: np.isfinite(values).sum()], atlas.study.wording.place
    axes = chart_axes(figure, title, f"{place}s in order (the case has no coordinates)", scale.label, 4.2)
    colours = _channels(scale.colours(values[order]))
    axes.bar(np.arange(len(order)), values[order], 1.0 if len(order) > 60 else 0.8, color=colours)
    named = atlas.study.regions["name"].iloc[order] if len(order) <= 40 else {}
    names = [name if can_draw(name) else region for region, name in named.items()]
    axes.set_xticks(range(len(names)), [name[:20] for name in names], rotation=90, fontsize=7, parse_math=False)


def _draw_map(drawn: Map, figure: Any) -> None:
    from matplotlib.collections import LineCollection

    atlas, places, axes = drawn.atlas, drawn.places, _frame(figure, drawn)
    if atlas.backdrop:
        axes.axvspan(*atlas.bounds[:, 0], color=SEA, linewidth=0, zorder=-3)
        _fill(axes, atlas.backdrop[0], LAND, -2)
        axes.add_collection(LineCollection(atlas.backdrop[1], colors=FRONTIER, linewidths=0.5, zorder=-1))
    if atlas.outlines is not None:
        _fill(axes, atlas.outlines, _channels(places.colours), 0)
    elif (shown := places.sizes > 0).any():
        style = {"edgecolors": "#8a8f98", "linewidths": 0.3, "zorder": 3} if places.on_top else {"linewidths": 0}
        axes.scatter(*atlas.regions[shown].T, s=places.sizes[shown] ** 2, c=_channels(places.colours[shown]), **style)
    for strokes in drawn.strokes:
        colours, widths = strokes.spread()
        lines = LineCollection(
            list(atlas.links[strokes.links]), colors=_channels(colours), linewidths=widths, capstyle="round"
        )
        axes.add_collection(lines, autolim=False)
    _name_places(axes, drawn)
    _explain(figure, drawn)


def _frame(figure: Any, drawn: Map) -> Any:
    (width, height), title = np.ptp(drawn.atlas.bounds, axis=0), drawn.title
    tall = float(np.clip(6.2 * height / width, 2.5, 8.6))
    total = tall + 1.55
    figure.set_size_inches(6.4, total)
    axes = figure.add_axes((0.015, 1.05 / total, 0.97, tall / total))
    axes.set(xlim=drawn.atlas.bounds[:, 0], ylim=drawn.atlas.bounds[:, 1], aspect="equal")
    axes.set_axis_off()
    size = float(np.clip(13 * 56 / max(len(title), 1), 8, 13))
    figure.text(0.03, 1 - 0.17 / total, title, va="top", fontsize=size, fontweight="bold", color=INK, parse_math=False)
    return axes


def _fill(axes: Any, shapes: list[list[Floats]], colours: Any, layer: int) -> None:
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path

    paths = [Path.make_compound_path(*(Path(ring, closed=True) for ring in rings)) for rings in shapes]
    axes.add_collection(PathCollection(paths, facecolors=colours, edgecolors=BORDER, linewidths=0.35, zorder=layer))


def _name_places(axes: Any, drawn: Map) -> None:
    from matplotlib.patheffects import withStroke

    style = {
        "fontsize": 8.5,
        "color": INK,
        "path_effects": [withStroke(linewidth=2.6, foreground="white")],
        "zorder": 6,
    }
    for name, place, side in drawn.atlas.landmarks(can_draw):
        axes.plot(*place, "o", markersize=3.6, color="white", markeredgecolor=INK, zorder=5)
        align = "left" if side > 0 else "right"
        axes.annotate(name, place, (4 * side, 3), textcoords="offset points", ha=align, parse_math=False, **style)
    ring = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": INK, "linewidth": 0.6}
    for text, place in drawn.badges:
        axes.text(*place, text, ha="center", va="center", fontsize=6.5, color=INK, bbox=ring, zorder=7)


def _explain(figure: Any, drawn: Map) -> None:
    from matplotlib.lines import Line2D

    inch, scale = 1 / figure.get_figheight(), drawn.scale
    bar = figure.add_axes((0.05, 0.62 * inch, 0.46, 0.11 * inch), frame_on=False, yticks=[])
    bar.imshow(
        _channels(scale.colours(np.linspace(scale.low, scale.high, 256)))[None], aspect="auto", extent=(0, 1, 0, 1)
    )
    bar.set_xticks([at for at, _ in scale.ticks()], [text for _, text in scale.ticks()], parse_math=False)
    bar.tick_params(labelsize=8.5, length=2)
    figure.text(0.05, 0.8 * inch, sentence_case(scale.label), fontsize=9.5, color=INK, parse_math=False)
    if drawn.keys:
        keys = [
            Line2D([], [], color=colour, lw=width, label=text, solid_capstyle="butt")
            for colour, width, text in drawn.keys
        ]
        place = {"loc": "upper left", "bbox_to_anchor": (0.62, 1.12 * inch)}
        figure.legend(handles=keys, frameon=False, fontsize=8.5, labelspacing=0.3, **place)
    figure.text(0.05, 0.1 * inch, drawn.footnote, fontsize=7, color="#6a7280", parse_math=False)


def _channels(colours: Ints) -> Floats:
    return (colours[:, None] >> np.array([16, 8, 0]) & 255) / 255
