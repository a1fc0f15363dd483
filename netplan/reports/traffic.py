"""What a page says about congestion: how full the links are, and where the time is lost."""

import numpy as np
import pandas as pd

from netplan.case.study import Study
from netplan.inputs.values.units import PER_HOUR
from netplan.reports.atlas import Atlas
from netplan.reports.maps import network_map
from netplan.reports.page import Listing, Picture, Section
from netplan.reports.phrases import TOP, link_names, total_cost
from netplan.reports.scales import WORSE, Scale
from netplan.reports.text import number, percent, sentence_case
from netplan.runtime.errors import counted
from spatial.arrays import Floats


def congestion_section(atlas: Atlas, links: pd.DataFrame, file: str | None = None) -> list[Section]:
    """A section on congestion, if the table of `links` has delays. Its map is saved as `file`, if that is given."""
    if "delay" not in links:
        return []
    study = atlas.study
    fullness = links["volume_over_capacity"].to_numpy()
    draw = network_map(atlas, "How full the links are", fullness, fullness_scale(fullness), links["flow"].to_numpy())
    caption = (
        f"Volume over capacity, in each link's busier direction. Grey {study.wording.roads} are under half full, and "
        f"wider ones carry more {study.wording.traffic}."
    )
    worst = links[links["delay"] > 0].sort_values("delay", ascending=False)
    text = f"{sentence_case(lost_phrase(study, links))}. {full_phrase(links)}."
    if len(worst) > TOP:
        text += (
            f" The worst {TOP} cause {100 * worst['delay'].head(TOP).sum() / links['delay'].sum():.0f}% of the delay."
        )
    listings = [_delay_listing(study, worst)] if len(worst) else []
    return [Section("Congestion", [text], [Picture(caption, draw, file)], listings)]


def _delay_listing(study: Study, links: pd.DataFrame) -> Listing:
    names = link_names(study)
    per_hour = PER_HOUR.get(study.wording.cost)
    rows = [
        [names[row.Index], number(row.flow), f"{row.volume_over_capacity:.2f}", number(row.delay / (per_hour or 1), 4)]
        for row in links.itertuples()
    ]
    header = ["Link", "Flow", "Volume over capacity", "Hours lost" if per_hour else "Cost of delay"]
    return Listing("Where most is lost", header, rows, TOP)


def fullness_scale(fullness: Floats) -> Scale:
    """The colours for volume over capacity. They begin at half full, and ignore a few extreme links."""
    return Scale(WORSE, 0.5, max(float(np.quantile(fullness, 0.995)), 1.5), "volume over capacity")


def lost_phrase(study: Study, links: pd.DataFrame) -> str:
    """A clause on how much congestion costs."""
    used = links[links["flow"] > 0]
    lost = used["delay"].sum()
    total = used["flow"] @ used["cost"]
    amount = total_cost(study, lost)
    if study.wording.time_unit:
        return f"{amount} are lost to congestion, which is {percent(100 * lost / (total or 1))} of all time on the way"
    return f"congestion causes {percent(100 * lost / (total or 1))} of all transport costs"


def full_phrase(links: pd.DataFrame) -> str:
    """A clause on how many links are over capacity."""
    over = int((links["volume_over_capacity"] > 1).sum())
    count = f"{over:,}" if over else "None"
    return f"{count} of the {counted(len(links), 'link')} {'is' if over < 2 else 'are'} over capacity"
