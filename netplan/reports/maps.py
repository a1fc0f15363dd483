"""The kinds of map."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from netplan.reports.atlas import Atlas
from netplan.reports.drawing import Map, Places, Strokes, Tell
from netplan.reports.figures import draw_profile
from netplan.reports.phrases import caveat, link_names, region_names
from netplan.reports.scales import BORDER, INHERITED, LAND, LEFT_OUT, MINOR, NEW, STANDING, Scale, rgb
from netplan.reports.text import number, sentence_case
from spatial.arrays import Bools, Floats, Ints

WIDEST, _MOST_NUMBERED = 5.5, 60


def network_map(
    atlas: Atlas,
    title: str,
    values: Floats,
    scale: Scale,
    flow: Floats,
    inherited: Bools | None = None,
    called: str = "",
) -> Map:
    """Links coloured by `values` and as wide as their `flow`. Those at the low end of the scale are grey.

    `inherited` is by the case's unit of investment, and `called` is the legend's word for it.
    """
    study, width, tell = atlas.study, widths_of(flow), _of_links(atlas, values, scale, flow)
    candidate, raised = study.network_for().candidate, scale.share(values) > 1e-6
    plain, order = np.flatnonzero(~raised & (~candidate | (flow > 0))), _in_order(raised, flow)
    strokes = [
        Strokes(plain, rgb(MINOR), width[plain], tell),
        Strokes(order, scale.colours(values[order]), width[order], tell),
    ]
    keys, places = [(MINOR, 1.0, "quiet"), (MINOR, WIDEST, f"busy with {study.wording.traffic}")], _plain_places(atlas)
    if len(new := np.flatnonzero(candidate & raised)):
        strokes.append(Strokes(new, rgb(NEW), np.maximum(width[new] / 2, 1.1)))
        keys.append((NEW, 1.5, "new link"))
    if inherited is not None and inherited.any():
        keys.append((INHERITED, 9.0, called))
        if study.investment_for().unit == "region":
            places = Places(np.where(inherited, rgb(INHERITED), rgb(LAND)), np.where(inherited, 11.0, 0.0), places.tell)
        else:
            strokes.insert(0, Strokes(np.flatnonzero(inherited), rgb(INHERITED), width[inherited] + 5))
    return Map(atlas, title, scale, places, strokes, keys, note=caveat(study))


def project_map(
    atlas: Atlas,
    title: str,
    chosen: dict[str, Ints],
    left_out: dict[str, Ints],
    values: Floats,
    scale: Scale,
    flow: Floats,
) -> Map:
    """The links of each project by its name. The `chosen` are numbered from 1, and coloured by their `values`."""
    study, width, everything = atlas.study, widths_of(flow), np.concatenate([*chosen.values(), *left_out.values()])
    atlas = atlas.around(atlas.links[everything].reshape(-1, 2)) if len(everything) else atlas
    investment, exists = study.investment_for(), np.flatnonzero(~study.network_for().candidate)
    inherited = np.flatnonzero(np.append(investment.budget.lower > 1, False)[investment.instrument.ends].all(0))
    strokes = [
        Strokes(exists, rgb(MINOR), width[exists] / 2),
        Strokes(inherited, rgb(STANDING), np.maximum(width[inherited] / 2, 1.2)),
        *(Strokes(links, rgb(LEFT_OUT), 1.4, _saying(f"{name}: left out")) for name, links in left_out.items()),
    ]
    badges = []
    for count, ((name, links), value) in enumerate(zip(chosen.items(), values, strict=True), 1):
        told = _saying(f"{count}. {name}: {scale.label} {scale.text(value)}")
        strokes.append(Strokes(links, scale.colours(np.array([value])), np.maximum(width[links], 2.0), told))
        if len(links) and len(chosen) <= _MOST_NUMBERED:
            # Nearer to a link's start, so that its two directions get two places.
            spots = np.array([0.65, 0.35]) @ atlas.links[links]
            badges.append((str(count), spots[np.linalg.norm(spots - spots.mean(0), axis=1).argmin()]))
    keys = [(MINOR, 1.0, "other links"), (LEFT_OUT, 1.4, "projects left out")]
    keys += [(STANDING, 1.6, "inherited")] * bool(len(inherited))
    return Map(atlas, title, scale, _plain_places(atlas), strokes, keys, badges, caveat(study))


def link_change_map(atlas: Atlas, title: str, change: Floats, scale: Scale, flow: Floats) -> Map:
    order, tell = _in_order(is_notable(change, scale), np.abs(change)), _of_links(atlas, change, scale, flow)
    strokes = [
        Strokes(np.arange(len(change)), rgb(MINOR), 0.4),
        Strokes(order, scale.colours(change[order]), widths_of(flow)[order] + 1, tell),
    ]
    return Map(atlas, title, scale, _plain_places(atlas), strokes)


def region_map(atlas: Atlas, title: str, values: Floats, scale: Scale) -> Map | Callable[[Any], None]:
    """Regions coloured by `values`: as shapes, as dots, or with no places at all as a sorted profile."""
    if not atlas.drawable:
        return partial(draw_profile, atlas, title, values, scale)

    def tell(regions: Ints) -> list[str]:
        names = region_names(atlas.study).to_numpy(object)[regions]
        return [
            f"{name}\n{sentence_case(scale.label)}: {scale.text(value)}"
            for name, value in zip(names, values[regions], strict=True)
        ]

    places = Places(scale.colours(values), dot_sizes(atlas) * np.isfinite(values), tell, on_top=True)
    roads = [Strokes(np.arange(len(atlas.links)), rgb(BORDER), 0.5)] * (atlas.outlines is None)
    return Map(atlas, title, scale, places, roads)


def widths_of(flow: Floats) -> Floats:
    busy = np.quantile(flow[flow > 0], 0.99) if (flow > 0).any() else 1.0
    return 0.25 + (WIDEST - 0.25) * np.clip(flow / busy, 0, 1) ** 0.7


def dot_sizes(atlas: Atlas) -> Floats:
    people = np.nan_to_num(atlas.people)
    return np.sqrt((0.15 + np.sqrt(people / (people.max() or 1))) * min(400, 6000 / len(people) ** 0.6))


def is_notable(change: Floats, scale: Scale) -> Bools:
    return np.abs(change) > 0.03 * max(-scale.low, scale.high)


def _in_order(shown: Bools, weight: Floats) -> Ints:
    return np.flatnonzero(shown)[np.argsort(weight[shown], kind="stable")]


def _plain_places(atlas: Atlas) -> Places:
    count = len(atlas.study.regions)
    return Places(np.full(count, rgb(LAND)), np.zeros(count), lambda at: region_names(atlas.study).iloc[at].tolist())


def _of_links(atlas: Atlas, values: Floats, scale: Scale, flow: Floats) -> Tell:
    def tell(links: Ints) -> list[str]:
        label, traffic = sentence_case(scale.label), sentence_case(atlas.study.wording.traffic)
        rows = zip(
            link_names(atlas.study).to_numpy(object)[links], values[links].tolist(), flow[links].tolist(), strict=True
        )
        return [f"{name}\n{label}: {scale.text(value)}\n{traffic}: {number(amount)}" for name, value, amount in rows]

    return tell


def _saying(text: str) -> Tell:
    return lambda links: [text] * len(links)
