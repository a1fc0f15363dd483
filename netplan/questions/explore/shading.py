"""The views that the live map offers: which figure colours its links, and which its regions.

A situation is a network that the user has built, with its equilibrium. A view shows either a level in the present
situation, or its difference from the reference situation. `BETTER`, `OF_LINKS` and `UNDER_LINKS` are palettes.
"""

import numpy as np

from netplan.case.study import Study
from netplan.questions.explore.situation import Situation
from netplan.questions.explore.views import in_points, regional_change
from netplan.reports.atlas import Atlas
from netplan.reports.drawing import Map
from netplan.reports.improvement import improvement_scale, link_improvement
from netplan.reports.maps import NOTABLE_SHARE, Shading, live_map
from netplan.reports.phrases import budget_step
from netplan.reports.scales import BETTER, OF_LINKS, UNDER_LINKS, Scale, change_scale, level_scale
from netplan.reports.text import sentence_case, words
from netplan.reports.traffic import fullness_scale
from spatial.arrays import Floats

NEXT = "next"
"""The view of where more money would do most."""


def link_views(study: Study) -> dict[str, str]:
    """The label of each view of the links, by its key."""
    traffic = study.wording.traffic
    views = {"quality": "Quality", "flow": sentence_case(traffic)}
    if study.congests:
        views["full"] = "Congestion"
    return views | {
        "quality change": "Difference in quality",
        "flow change": f"Difference in {traffic}",
        NEXT: "Where next?",
    }


def region_views(now: Situation) -> dict[str, str]:
    """The label of each view of the regions, by its key. The view that says who gains comes first."""
    column_of_gains = now.choices.study.wording.winners
    outcomes = sorted(now.regions.columns, key=lambda column: column != column_of_gains)
    changes = {f"change {column}": f"{sentence_case(words(column))}: change" for column in outcomes}
    levels = {f"level {column}": sentence_case(words(column)) for column in outcomes}
    return changes | levels | {"none": "Nothing"}


def map_of(atlas: Atlas, now: Situation, links: Shading, regions: Shading | None) -> Map:
    """The map of a situation, with its links and regions shaded as given."""
    unbuilt = np.isinf(now.links["cost"].to_numpy())
    return live_map(atlas, links, regions, now.links["flow"].to_numpy(), unbuilt)


def shade_links(view: str, now: Situation, reference: Situation, marginal_values: Floats | None) -> Shading:
    """The links in one of the `link_views`.

    `marginal_values` has, for each region or link that can be improved, the percentage points of welfare that one more
    unit of money would gain there. It is None until it has been computed.
    """
    study = now.choices.study
    flow = now.links["flow"].to_numpy()
    if view == "quality change":
        return _difference(now.links["quality"].to_numpy(), reference.links["quality"].to_numpy(), "quality")
    if view == "flow change":
        return _difference(flow, reference.links["flow"].to_numpy(), study.wording.traffic)
    if view == "flow":
        busy = float(np.quantile(flow, 0.995)) or 1.0
        return Shading.of_levels(flow, Scale(BETTER, 0.0, busy, study.wording.traffic))
    if view == "full":
        fullness = now.links["volume_over_capacity"].to_numpy()
        return Shading.of_levels(fullness, fullness_scale(fullness))
    if view == NEXT:
        return _best_uses(now, marginal_values)
    improvement = link_improvement(study, study.unimproved, now.choices.quality)
    return Shading.of_levels(improvement, improvement_scale(study, improvement))


def shade_regions(view: str, now: Situation, reference: Situation) -> Shading | None:
    """The regions in one of the `region_views`, or None if they stay plain."""
    kind, _, column = view.partition(" ")
    if column not in now.regions:
        return None
    if kind == "level":
        values = now.regions[column].to_numpy(float)
        return Shading(values, level_scale(values, words(column), UNDER_LINKS), np.isfinite(values))
    change = regional_change(column, now, reference)
    more_is_better = not column.endswith(("cost", "minutes", "index"))
    scale = change_scale(change, f"difference in {words(column)}, %", more_is_better, UNDER_LINKS)
    return Shading(change, scale, np.abs(change) > 0)


def _difference(values: Floats, reference: Floats, name: str) -> Shading:
    change = values - reference
    # The scale stretches to the largest change, so rounding errors would get strong colours if nothing else changed.
    change[np.abs(change) < 1e-9 * values.max()] = 0.0
    largest = np.abs(change).max() or 1.0
    notable = change[np.abs(change) > NOTABLE_SHARE * largest]
    scale = change_scale(np.append(notable, 0.0), f"difference in {name}", sides=OF_LINKS)
    return Shading.of_changes(change, scale)


def _best_uses(now: Situation, marginal_values: Floats | None) -> Shading:
    """Colours the best tenth of the links by marginal value, and any other that is worth half of the best."""
    study = now.choices.study
    values = np.zeros(len(now.links))
    if marginal_values is not None:
        values = study.instrument.spread(in_points(now, marginal_values), 0.0)
    best = values.max() if values.max() > 0 else 1.0
    least = min(float(np.quantile(values, 0.9)), best / 2)
    return Shading.of_levels(values, Scale(BETTER, least, best, f"points for the next {budget_step(study).name}"))
