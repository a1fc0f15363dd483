"""The colours by which the live map sets a situation beside another."""

from typing import NamedTuple

import numpy as np

from netplan.case.study import Study
from netplan.questions.explore.situation import Situation
from netplan.questions.explore.views import in_points, regional_change
from netplan.reports.maps import is_notable
from netplan.reports.phrases import budget_step, quality_scale
from netplan.reports.scales import BETTER, OF_LINKS, UNDER_LINKS, Scale, change_scale, level_scale
from netplan.reports.text import sentence_case, words
from netplan.reports.traffic import fullness_scale
from spatial.arrays import Bools, Floats

NEXT = "next"


class Shading(NamedTuple):
    values: Floats
    scale: Scale
    coloured: Bools
    """The others are drawn plain."""


def link_views(study: Study) -> dict[str, str]:
    traffic = study.wording.traffic
    views = {"quality": "Quality", "flow": sentence_case(traffic)} | ({"full": "Congestion"} if study.congests else {})
    return views | {
        "quality change": "Difference in quality",
        "flow change": f"Difference in {traffic}",
        NEXT: "Where next?",
    }


def region_views(now: Situation) -> dict[str, str]:
    """The one that says who gains comes first."""
    outcomes = sorted(now.regions.columns, key=lambda column: column != now.choices.study.wording.winners)
    views = {f"change {column}": f"{sentence_case(words(column))}: change" for column in outcomes}
    return views | {f"level {column}": sentence_case(words(column)) for column in outcomes} | {"none": "Nothing"}


def shade_links(view: str, now: Situation, reference: Situation, next_money: Floats | None) -> Shading:
    study, flow = now.choices.study, now.links["flow"].to_numpy()
    quality = study.instrument.link_quality(now.choices.quality)
    if view.endswith("change"):
        change, label = flow - reference.links["flow"].to_numpy(), f"difference in {study.wording.traffic}"
        if view == "quality change":
            change, label = quality - study.instrument.link_quality(reference.choices.quality), "difference in quality"
        change[np.abs(change) < 1e-9 * (flow if view == "flow change" else quality).max()] = 0.0
        reach = np.abs(change).max() or 1.0
        scale = change_scale(np.r_[change[np.abs(change) > 0.03 * reach], 0.0], label, sides=OF_LINKS)
        return Shading(change, scale, is_notable(change, scale))
    if view == "flow":
        values, scale = flow, Scale(BETTER, 0.0, float(np.quantile(flow, 0.995)) or 1.0, study.wording.traffic)
    elif view == "full":
        scale = fullness_scale(values := now.links["volume_over_capacity"].to_numpy())
    elif view == NEXT:
        values = np.zeros(len(flow)) if next_money is None else study.instrument.spread(in_points(now, next_money), 0.0)
        best = values.max() if values.max() > 0 else 1.0
        scale = Scale(
            BETTER, min(float(np.quantile(values, 0.9)), best / 2), best, f"points for the next {budget_step(study)[1]}"
        )
    else:
        values, scale = quality, quality_scale(study, quality)
    return Shading(values, scale, scale.share(values) > 1e-6)


def shade_regions(view: str, now: Situation, reference: Situation) -> Shading | None:
    kind, _, column = view.partition(" ")
    if column not in now.regions:
        return None
    if kind == "level":
        values = now.regions[column].to_numpy(float)
        return Shading(values, level_scale(values, words(column), UNDER_LINKS), np.isfinite(values))
    change = regional_change(column, now, reference)
    scale = change_scale(
        change, f"difference in {words(column)}, %", not column.endswith(("cost", "minutes", "index")), UNDER_LINKS
    )
    return Shading(change, scale, np.abs(change) > 0)
