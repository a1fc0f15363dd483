"""The kinds of map. Each function turns figures into colours, widths, an order and a legend: a `drawing.Map`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from netplan.reports.atlas import Atlas
from netplan.reports.drawing import Key, Map, Places, Strokes, Tooltips
from netplan.reports.figures import draw_profile
from netplan.reports.names import link_names, region_names
from netplan.reports.phrases import caveat
from netplan.reports.scales import (
    BORDER,
    CUT_OFF,
    HARMFUL,
    IN_DOUBT,
    INHERITED,
    LAND,
    LEFT_OUT,
    MINOR,
    NEW,
    STANDING,
    UNBUILT,
    Scale,
    rgb,
)
from netplan.reports.text import number, sentence_case
from spatial.arrays import Bools, Floats, Ints

NOTABLE_SHARE = 0.03
"""A change below this share of the largest one is drawn as none."""

# The widths, in points, of a link without traffic and of the busiest ones.
_THINNEST = 0.25
_WIDEST = 5.5
_THINNEST_ROUTE = 1.8
_FEW_COLOURED = 300
# The numbers of more projects than this would hide the map.
_MOST_NUMBERED = 60
# A number keeps this share of the map's longer side from names and other numbers. So many links are tried for it.
_BADGE_ROOM = 0.024
_MOST_SPOTS_TRIED = 200


class Shading(NamedTuple):
    """A value for each link or for each region, and the scale that colours it."""

    values: Floats
    scale: Scale
    coloured: Bools
    """Which ones get the colour of their value. The others are drawn plain."""

    @classmethod
    def of_levels(cls, values: Floats, scale: Scale) -> "Shading":
        """Values at the low end of the scale, or below it, stay plain."""
        return cls(values, scale, scale.share(values) > 1e-6)

    @classmethod
    def of_changes(cls, change: Floats, scale: Scale) -> "Shading":
        """Changes near zero stay plain."""
        return cls(change, scale, np.abs(change) > NOTABLE_SHARE * max(-scale.low, scale.high))


def network_map(atlas: Atlas, title: str, values: Floats, scale: Scale, flow: Floats) -> Map:
    """Links coloured by `values` and as wide as their `flow`. Those at the low end of the scale are grey."""
    study = atlas.study
    scale = scale.covering(np.maximum(values, scale.low))
    shading = Shading.of_levels(values, scale)
    width = _widths_of(flow)
    tooltips = _link_tooltips(atlas, shading, flow)
    candidate = study.network_for().candidate
    plain = np.flatnonzero(~shading.coloured & (~candidate | (flow > 0)))
    # A quiet link must not be too thin to show its colour.
    coloured = _coloured_strokes(shading, np.maximum(width, _thinnest_coloured(shading)), flow, tooltips)
    strokes = [Strokes(plain, rgb(MINOR), width[plain], tooltips), coloured]
    keys = _traffic_keys(atlas)
    new = np.flatnonzero(candidate & shading.coloured)
    if len(new):
        strokes.append(Strokes(new, rgb(NEW), np.maximum(width[new] / 2, 1.1)))
        keys.append(Key(NEW, 1.5, "new link"))
    return plain_map(atlas, title, scale, strokes, keys)


def plain_map(atlas: Atlas, title: str, scale: Scale, strokes: list[Strokes], keys: list[Key]) -> Map:
    """The caller's own lines, on regions that show nothing."""
    return Map(atlas, title, [scale], _plain_places(atlas), strokes, keys, note=caveat(atlas.study))


def with_standing(drawn: Map, links: Ints, flow: Floats, label: str) -> Map:
    """The map with a band under the `links` that were built before. `label` is the legend's word for those."""
    if not len(links):
        return drawn
    band = Strokes(links, rgb(INHERITED), _widths_of(flow)[links] + 3.5)
    return replace(drawn, strokes=[band, *drawn.strokes], keys=[*drawn.keys, Key(INHERITED, 6.0, label)])


def with_harm(drawn: Map, links: Ints) -> Map:
    """The map with the `links` marked whose improvement would do harm."""
    if not len(links):
        return drawn
    names = link_names(drawn.atlas.study).to_numpy(object)
    marks = Strokes(links, rgb(HARMFUL), 2.2, lambda at: [f"{name}\nImproving it does harm" for name in names[at]])
    return replace(drawn, strokes=[*drawn.strokes, marks], keys=[*drawn.keys, Key(HARMFUL, 2.2, "would do harm")])


def with_doubt(drawn: Map, units: Ints) -> Map:
    """The map with the regions or links marked on which good plans differ."""
    if not len(units):
        return drawn
    drawn = replace(drawn, keys=[*drawn.keys, Key(IN_DOUBT, 6.0, "good plans differ")])
    if drawn.atlas.study.investment_for().unit == "link":
        return replace(drawn, strokes=[Strokes(units, rgb(IN_DOUBT), 6.0), *drawn.strokes])
    marked = np.isin(np.arange(len(drawn.places.sizes)), units)
    colours = np.where(marked, rgb(IN_DOUBT), rgb(LAND))
    return replace(drawn, places=replace(drawn.places, colours=colours, sizes=np.where(marked, 14.0, 0.0)))


def with_routes(drawn: Map, routes: Sequence[Ints]) -> Map:
    """The map with each of `routes`, which are lists of links, numbered and wide enough to follow."""
    on_routes = np.concatenate([np.empty(0, np.int64), *routes])
    strokes = []
    for layer in drawn.strokes:
        widths = layer.spread()[1]
        stands_out = np.isin(layer.links, on_routes)
        strokes.append(replace(layer, widths=np.where(stands_out, np.maximum(widths, _THINNEST_ROUTE), widths)))
    return with_numbers(replace(drawn, strokes=strokes), routes)


def with_numbers(drawn: Map, routes: Sequence[Ints]) -> Map:
    """The map with a number, from 1, on each of `routes`, which are lists of links."""
    atlas = drawn.atlas
    taken = atlas.named_ground()
    badges = []
    for count, links in enumerate(routes[:_MOST_NUMBERED], 1):
        if len(links):
            position = _badge_position(atlas, links, taken)
            taken = np.vstack([taken, position])
            badges.append((str(count), position))
    return replace(drawn, badges=badges)


def with_cut(drawn: Map, kept: Bools, links: Ints) -> Map:
    """A map of all regions, with those that are not `kept` in grey, and the cut between the two in red.

    The cut is their border if they have shapes, and otherwise the `links` that lead from the one to the other.
    """
    atlas = drawn.atlas
    colours = np.where(kept, drawn.places.colours, rgb(CUT_OFF))
    places = replace(drawn.places, colours=colours, sizes=np.where(kept, drawn.places.sizes, _dot_sizes(atlas)))
    drawn = replace(drawn, places=places, keys=[Key(CUT_OFF, 9.0, "cut off"), Key(HARMFUL, 2.0, "the cut")])
    if atlas.outlines is not None:
        return replace(drawn, cut=atlas.border_of(kept))
    return replace(drawn, strokes=[*drawn.strokes, Strokes(links, rgb(HARMFUL), 2.0)])


def live_map(atlas: Atlas, links: Shading, regions: Shading | None, flow: Floats, unbuilt: Bools) -> Map:
    """Links and regions shaded at once. Every link and region is shown, since any of them may be clicked.

    `unbuilt` marks the candidate links that do not exist yet.
    """
    # A quiet link that has just been improved must still stand out.
    width = np.where(unbuilt, 1.0, _widths_of(flow) + np.where(links.coloured, 0.6, 0.0))
    plain = np.flatnonzero(~links.coloured & ~unbuilt)
    strokes = [
        Strokes(np.flatnonzero(~links.coloured & unbuilt), rgb(UNBUILT), 1.0),
        Strokes(plain, rgb(MINOR), width[plain]),
        _coloured_strokes(links, width, flow),
    ]
    keys = _traffic_keys(atlas)
    if unbuilt.any():
        keys.append(Key(UNBUILT, 1.5, "not built"))

    if regions is None:
        places = replace(_plain_places(atlas), sizes=_dot_sizes(atlas))
    else:
        colours = np.where(regions.coloured, regions.scale.colours(regions.values), rgb(LAND))
        places = Places(colours, _dot_sizes(atlas), _region_tooltips(atlas, regions.values, regions.scale))
    scales = [shading.scale for shading in (links, regions) if shading and shading.coloured.any()]
    return Map(atlas, atlas.study.title, scales, places, strokes, keys)


def project_map(
    atlas: Atlas,
    title: str,
    chosen: dict[str, Ints],
    left_out: dict[str, Ints],
    values: Floats,
    scale: Scale,
    flow: Floats,
    others: str = "left out",
) -> Map:
    """Projects on the existing network, zoomed in on them.

    `chosen` and `left_out` give the links of each project, by its name. The chosen are numbered from 1 and coloured by
    `values`, which has one number for each of them. `flow` is by link, and sets the widths. `others` is the legend's
    word for those that are left out.
    """
    study = atlas.study
    width = _widths_of(flow)
    in_projects = np.concatenate([*chosen.values(), *left_out.values()])
    if len(in_projects):
        end_points = atlas.links[in_projects].reshape(-1, 2)
        atlas = atlas.around(end_points)

    investment = study.investment_for()
    existing = np.flatnonzero(~study.network_for().candidate)
    # The least quality that a plan may have is above 1 where an earlier improvement has to be kept.
    inherited_units = np.flatnonzero(investment.budget.lower > 1)
    inherited = np.flatnonzero(investment.instrument.links_within(inherited_units))
    strokes = [
        Strokes(existing, rgb(MINOR), width[existing] / 2),
        Strokes(inherited, rgb(STANDING), np.maximum(width[inherited] / 2, 1.2)),
        *(Strokes(links, rgb(LEFT_OUT), 1.4, _same_tooltip(f"{name}: {others}")) for name, links in left_out.items()),
    ]
    for count, ((name, links), value) in enumerate(zip(chosen.items(), values, strict=True), 1):
        tooltips = _same_tooltip(f"{count}. {name}: {scale.label} {scale.text(value)}")
        strokes.append(Strokes(links, scale.colours(np.array([value])), np.maximum(width[links], 2.0), tooltips))
    keys = [Key(MINOR, 1.0, "other links"), Key(LEFT_OUT, 1.4, f"projects {others}")]
    if len(inherited):
        keys.append(Key(STANDING, 1.6, "inherited"))
    return with_numbers(plain_map(atlas, title, scale, strokes, keys), list(chosen.values()))


def region_map(atlas: Atlas, title: str, values: Floats, scale: Scale) -> Map | Callable[[Any], None]:
    """Regions coloured by `values`: as shapes, as dots, or with no places at all as a sorted profile."""
    if not atlas.drawable:
        return partial(draw_profile, atlas, title, values, scale)
    sizes = np.where(np.isfinite(values), _dot_sizes(atlas), 0.0)
    places = Places(scale.colours(values), sizes, _region_tooltips(atlas, values, scale), on_top=True)
    roads = []
    if atlas.outlines is None:
        roads.append(Strokes(np.arange(len(atlas.links)), rgb(BORDER), 0.5))
    return Map(atlas, title, [scale], places, roads)


def _coloured_strokes(shading: Shading, width: Floats, weight: Floats, tooltips: Tooltips | None = None) -> Strokes:
    """The links that the shading colours, with those of the greatest `weight` on top."""
    order = np.flatnonzero(shading.coloured)[np.argsort(weight[shading.coloured], kind="stable")]
    return Strokes(order, shading.scale.colours(shading.values[order]), width[order], tooltips)


def _thinnest_coloured(shading: Shading) -> float:
    """The least width of a coloured link. Where there are many, the quiet ones must stay in the background."""
    return 1.2 if shading.coloured.sum() <= _FEW_COLOURED else _THINNEST


def _widths_of(flow: Floats) -> Floats:
    """Each link's width. The busiest hundredth are all widest, so that a few outliers do not thin the rest."""
    busy = np.quantile(flow[flow > 0], 0.99) if (flow > 0).any() else 1.0
    return _THINNEST + (_WIDEST - _THINNEST) * np.clip(flow / busy, 0, 1) ** 0.7


def _traffic_keys(atlas: Atlas) -> list[Key]:
    return [Key(MINOR, 1.0, "quiet"), Key(MINOR, _WIDEST, f"busy with {atlas.study.wording.traffic}")]


def _dot_sizes(atlas: Atlas) -> Floats:
    """Each region's diameter. It grows with the region's people, and shrinks as more regions share the map."""
    people = np.nan_to_num(atlas.people)
    usual_area = min(400, 6000 / len(people) ** 0.6)
    return np.sqrt((0.15 + np.sqrt(people / (people.max() or 1))) * usual_area)


def _badge_position(atlas: Atlas, links: Ints, taken: Floats) -> Floats:
    """A point near the middle of some links, and if possible clear of the points that are `taken`."""
    end_points = atlas.links[links[:: 1 + len(links) // _MOST_SPOTS_TRIED]]  # (links, start and end, x and y)
    spots = np.vstack([np.array([share, 1 - share]) @ end_points for share in (0.65, 0.35, 0.9, 0.1)])
    room = _BADGE_ROOM * np.ptp(atlas.bounds, axis=0).max()
    clearance = np.linalg.norm(spots[:, None] - taken, axis=2).min(1, initial=room)
    off_centre = np.linalg.norm(spots - spots.mean(0), axis=1)
    return spots[np.lexsort((off_centre, -clearance))[0]]


def _plain_places(atlas: Atlas) -> Places:
    count = len(atlas.study.regions)
    return Places(np.full(count, rgb(LAND)), np.zeros(count), lambda at: region_names(atlas.study).iloc[at].tolist())


def _region_tooltips(atlas: Atlas, values: Floats, scale: Scale) -> Tooltips:
    def tooltips(regions: Ints) -> list[str]:
        label = sentence_case(scale.label)
        names = region_names(atlas.study).to_numpy(object)
        rows = zip(names[regions], values[regions].tolist(), strict=True)
        return [f"{name}\n{label}: {scale.text(value)}" for name, value in rows]

    return tooltips


def _link_tooltips(atlas: Atlas, shading: Shading, flow: Floats) -> Tooltips:
    def tooltips(links: Ints) -> list[str]:
        scale = shading.scale
        label = sentence_case(scale.label)
        traffic = sentence_case(atlas.study.wording.traffic)
        names = link_names(atlas.study).to_numpy(object)
        rows = zip(names[links], shading.values[links].tolist(), flow[links].tolist(), strict=True)
        return [f"{name}\n{label}: {scale.text(value)}\n{traffic}: {number(amount)}" for name, value, amount in rows]

    return tooltips


def _same_tooltip(text: str) -> Tooltips:
    return lambda links: [text] * len(links)
