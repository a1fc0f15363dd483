"""Drawing maps. Each function returns one that draws on a figure, so that nothing is drawn until it is needed."""

from collections.abc import Callable
from typing import Any

import numpy as np

from netplan.reports.atlas import Atlas
from netplan.reports.fonts import can_draw
from netplan.reports.page import number, sentence_case
from spatial.arrays import Bools, Floats, Ints

Draw = Callable[[Any], None]

INK, LAND, BORDER, MINOR, INHERITED = "#1c2430", "#f4f2ec", "#dcd8cc", "#b8bcc2", "#c3dcee"
_WARM = ["#f2c879", "#ee9440", "#dd5130", "#a81d3b", "#55103c"]
_TWO_SIDED = ["#1c5a99", "#7fb2d6", "#f4f2ec", "#ec9b62", "#b2262c"]
_LEFT_OUT, _STANDING = "#5b9bc8", "#7d848f"
_WIDEST, _MOST_NUMBERED = 5.5, 60


def network_map(
    atlas: Atlas,
    title: str,
    values: Floats,
    label: str,
    flow: Floats,
    limits: tuple[float, float] | None = None,
    inherited: Bools | None = None,
    by_region: Floats | None = None,
    note: str = "",
) -> Draw:
    """Links coloured by `values` and as wide as their `flow`. Those at the lower limit are grey.

    `inherited` marks links or, if `by_region` is given, regions.
    """

    def draw(figure: Any) -> None:
        axes = _frame(figure, atlas, title)
        low, high = limits or (values.min(), values.max())
        scale = _scale(_WARM, low, max(high, low + 1e-9))
        marked = np.zeros(len(values), bool) if inherited is None else inherited
        shaded = by_region is not None and atlas.outlines is not None and inherited is not None
        _land(axes, atlas, np.where(marked, INHERITED, LAND) if shaded else LAND)
        width = _widths(flow)
        if by_region is not None and inherited is not None and not shaded:
            axes.scatter(*atlas.regions[inherited].T, s=130, color=INHERITED, linewidths=0, zorder=1)
        elif by_region is None and marked.any():
            _lines(axes, atlas.links[marked], "#9cc7e6", width[marked] + 5)
        exists = atlas.network is not None and (~atlas.network.candidate | (flow > 0))
        raised = values > low + 1e-6 * (high - low)
        _lines(axes, atlas.links[~raised & exists], MINOR, width[~raised & exists])
        order = np.flatnonzero(raised)[np.argsort(flow[raised], kind="stable")]
        _lines(axes, atlas.links[order], scale.to_rgba(values[order]), width[order])
        keys = [(MINOR, 1.0, "quiet"), (MINOR, _WIDEST, f"busy with {atlas.study.wording.traffic}")]
        if atlas.network is not None and (new := atlas.network.candidate & raised).any():
            _lines(axes, atlas.links[new], "#13795b", np.maximum(width[new] / 2, 1.1))
            keys.append(("#13795b", 1.5, "new link"))
        _finish(figure, axes, atlas, scale, label, keys + [(INHERITED, 9.0, "inherited")] * bool(marked.any()), note)

    return draw


def project_map(
    atlas: Atlas,
    title: str,
    chosen: list[Ints],
    offered: Ints,
    inherited: Ints,
    flow: Floats,
    values: Floats,
    label: str,
    note: str,
) -> Draw:
    """The links of each `chosen` project, numbered from 1 and coloured by its entry of `values`."""
    atlas = atlas.around(atlas.links[offered].reshape(-1, 2)) if len(offered) else atlas

    def draw(figure: Any) -> None:
        axes, width = _frame(figure, atlas, title), _widths(flow)
        low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
        scale = _scale(_WARM[1:], *((low, high) if high > low else (low - 1, high + 1)))
        _land(axes, atlas, LAND)
        exists = atlas.network is not None and ~atlas.network.candidate
        _lines(axes, atlas.links[exists], MINOR, width[exists] / 2)
        _lines(axes, atlas.links[inherited], _STANDING, np.maximum(width[inherited] / 2, 1.2))
        _lines(axes, atlas.links[offered], _LEFT_OUT, 1.4)
        badge = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": INK, "linewidth": 0.6}
        for count, (links, value) in enumerate(zip(chosen, values, strict=True), 1):
            _lines(axes, atlas.links[links], [scale.to_rgba(value)], np.maximum(width[links], 2.0))
            if len(links) and len(chosen) <= _MOST_NUMBERED:
                # Nearer to a link's start, so that its two directions get two places.
                spots = np.array([0.65, 0.35]) @ atlas.links[links]
                spot = spots[np.linalg.norm(spots - spots.mean(0), axis=1).argmin()]
                axes.text(*spot, str(count), ha="center", va="center", fontsize=6.5, color=INK, bbox=badge, zorder=7)
        keys = [(MINOR, 1.0, "other links"), (_LEFT_OUT, 1.4, "projects left out")]
        keys += [(_STANDING, 1.6, "inherited")] * bool(len(inherited))
        _finish(figure, axes, atlas, scale, label, keys, note, whole=label == "year")

    return draw


def link_change_map(atlas: Atlas, title: str, change: Floats, label: str, flow: Floats) -> Draw:
    def draw(figure: Any) -> None:
        axes, scale = _frame(figure, atlas, title), _two_sided(change)
        _land(axes, atlas, LAND)
        _lines(axes, atlas.links, MINOR, 0.4)
        order = np.argsort(np.abs(change), kind="stable")
        order = order[np.abs(change[order]) > 0.03 * scale.norm.vmax]
        _lines(axes, atlas.links[order], scale.to_rgba(change[order]), _widths(flow)[order] + 1)
        _finish(figure, axes, atlas, scale, label)

    return draw


def region_map(atlas: Atlas, title: str, values: Floats, label: str, two_sided: bool = True) -> Draw:
    """Regions coloured by `values`: as shapes, as dots, or with no places at all as a sorted profile."""

    def draw(figure: Any) -> None:
        if not atlas.drawable:
            return _profile(figure, atlas, title, values, label)
        axes, known = _frame(figure, atlas, title), values[np.isfinite(values)]
        scale = _two_sided(known) if two_sided else _scale([LAND, *_WARM], *_range(known))
        colours = scale.to_rgba(values)
        if atlas.outlines is not None:
            _land(axes, atlas, colours)
        else:
            _lines(axes, atlas.links, BORDER, 0.5)
            size = (0.15 + np.sqrt(atlas.people / atlas.people.max())) * min(400, 6000 / len(values) ** 0.6)
            shown = np.flatnonzero(np.isfinite(values))
            axes.scatter(
                *atlas.regions[shown].T, s=size[shown], c=colours[shown], edgecolors="#8a8f98", linewidths=0.3, zorder=3
            )
        _finish(figure, axes, atlas, scale, label)

    return draw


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


def _profile(figure: Any, atlas: Atlas, title: str, values: Floats, label: str) -> None:
    order = np.argsort(values)[: np.isfinite(values).sum()]
    axes = chart_axes(figure, title, f"{atlas.study.wording.place}s in order (the case has no coordinates)", label, 4.2)
    axes.bar(
        np.arange(len(order)),
        values[order],
        1.0 if len(order) > 60 else 0.8,
        color=np.where(values[order] < 0, _TWO_SIDED[0], _TWO_SIDED[-1]),
    )
    named = atlas.study.regions["name"].iloc[order] if len(order) <= 40 else {}
    names = [name if can_draw(name) else region for region, name in named.items()]
    axes.set_xticks(range(len(names)), [name[:20] for name in names], rotation=90, fontsize=7, parse_math=False)


def _frame(figure: Any, atlas: Atlas, title: str) -> Any:
    width, height = np.ptp(atlas.bounds, axis=0)
    tall = float(np.clip(6.2 * height / width, 2.5, 8.6))
    total = tall + 1.55
    figure.set_size_inches(6.4, total)
    axes = figure.add_axes((0.015, 1.05 / total, 0.97, tall / total))
    axes.set(xlim=atlas.bounds[:, 0], ylim=atlas.bounds[:, 1], aspect="equal")
    axes.set_axis_off()
    size = float(np.clip(13 * 56 / max(len(title), 1), 8, 13))
    figure.text(0.03, 1 - 0.17 / total, title, va="top", fontsize=size, fontweight="bold", color=INK, parse_math=False)
    return axes


def _finish(
    figure: Any,
    axes: Any,
    atlas: Atlas,
    scale: Any,
    label: str,
    keys: list[tuple[str, float, str]] | None = None,
    note: str = "",
    whole: bool = False,
) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patheffects import withStroke

    inch, halo = 1 / figure.get_figheight(), [withStroke(linewidth=2.6, foreground="white")]
    for name, place, side in atlas.landmarks():
        axes.plot(*place, "o", markersize=3.6, color="white", markeredgecolor=INK, zorder=5)
        axes.annotate(
            name,
            place,
            (4 * side, 3),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            fontsize=8.5,
            color=INK,
            path_effects=halo,
            zorder=6,
            parse_math=False,
        )
    bar = figure.colorbar(
        scale,
        figure.add_axes((0.05, 0.62 * inch, 0.46, 0.11 * inch)),
        orientation="horizontal",
        format=lambda x, _: f"{x:.0f}" if whole else number(x),
    )
    bar.outline.set_visible(False)
    bar.ax.tick_params(labelsize=8.5, length=2)
    bar.ax.locator_params("x", nbins=6, integer=whole)
    figure.text(0.05, 0.8 * inch, sentence_case(label), fontsize=9.5, color=INK, parse_math=False)
    if keys:
        handles = [
            Line2D([], [], color=colour, linewidth=width, label=text, solid_capstyle="butt")
            for colour, width, text in keys
        ]
        figure.legend(
            handles=handles,
            loc="upper left",
            bbox_to_anchor=(0.62, 1.12 * inch),
            frameon=False,
            fontsize=8.5,
            labelspacing=0.3,
        )
    note = " ".join(filter(None, ["" if atlas.geographic else "Schematic: the nodes have no coordinates.", note]))
    figure.text(0.05, 0.1 * inch, note, fontsize=7, color="#6a7280", parse_math=False)


def _land(axes: Any, atlas: Atlas, colours: Any) -> None:
    from matplotlib.collections import PathCollection

    if atlas.outlines is not None:
        axes.add_collection(
            PathCollection(atlas.outlines, facecolors=colours, edgecolors=BORDER, linewidths=0.35, zorder=0)
        )


def _lines(axes: Any, segments: Floats, colours: Any, widths: Any) -> None:
    from matplotlib.collections import LineCollection

    axes.add_collection(LineCollection(list(segments), colors=colours, linewidths=widths, capstyle="round", zorder=2))


def _widths(flow: Floats) -> Floats:
    busy = np.quantile(flow[flow > 0], 0.99) if (flow > 0).any() else 1.0
    return 0.25 + (_WIDEST - 0.25) * np.clip(flow / busy, 0, 1) ** 0.7


def _range(values: Floats) -> tuple[float, float]:
    """Wide enough for all but a few outliers, which would otherwise take the colour from the rest."""
    low, high = np.quantile(values, [0.01, 0.99] if len(values) > 100 else [0, 1]) if len(values) else (0, 1)
    return low, max(high, low + 1e-6)


def _two_sided(values: Floats) -> Any:
    reach = max(*np.abs(_range(values)), 1e-6)
    return _scale(_TWO_SIDED, -reach, reach)


def _scale(colours: list[str], low: float, high: float) -> Any:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import LinearSegmentedColormap, Normalize

    return ScalarMappable(
        Normalize(low, high), LinearSegmentedColormap.from_list("netplan", colours).with_extremes(bad="white")
    )
