"""What a page says about congestion: how full the links are, and where the time is lost."""

import numpy as np
import pandas as pd

from netplan.case.study import Study
from netplan.inputs.values.units import PER_HOUR
from netplan.reports.atlas import Atlas
from netplan.reports.maps import network_map
from netplan.reports.names import link_names, link_spots
from netplan.reports.page import Fact, Listing, Picture, Section
from netplan.reports.phrases import TOP, total_cost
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
        share = congestion_figures(study, links)["congestion"]["worst_ten_pct"]
        text += f" The worst {TOP} cause {share:.0f}% of the delay."
    listings = [_delay_listing(study, worst)] if len(worst) else []
    return [Section("Congestion", [text], [Picture(caption, draw, file)], listings, source="congestion")]


def _delay_listing(study: Study, links: pd.DataFrame) -> Listing:
    names = link_names(study)
    per_hour = PER_HOUR.get(study.wording.cost)
    rows = [
        [names[row.Index], number(row.flow), f"{row.volume_over_capacity:.2f}", number(row.delay / (per_hour or 1), 4)]
        for row in links.itertuples()
    ]
    header = ["Link", "Flow", "Volume over capacity", "Hours lost" if per_hour else "Cost of delay"]
    source = f"links.csv: flow, volume_over_capacity, {'delay_hours' if per_hour else 'delay'}"
    return Listing("Where most is lost", header, rows, TOP, source, link_spots(study, links.index))


def link_file(study: Study, links: pd.DataFrame) -> pd.DataFrame:
    """What links.csv holds: the table of `links`, with their names, and any delay that is a time in hours too."""
    per_hour = PER_HOUR.get(study.wording.cost)
    if per_hour and "delay" in links:
        links = links.assign(delay_hours=links["delay"] / per_hour)
    return links.assign(name=link_names(study))


def congestion_figures(study: Study, links: pd.DataFrame) -> dict[str, dict[str, float]]:
    """The key `congestion` of summary.json, if the table of `links` has delays."""
    if "delay" not in links:
        return {}
    used = links[links["flow"] > 0]
    lost = used["delay"].sum()
    figures = {
        "delay_pct": 100 * lost / (used["flow"] @ used["cost"] or 1),
        "links_over_capacity": int((links["volume_over_capacity"] > 1).sum()),
        "worst_ten_pct": 100 * used["delay"].nlargest(TOP).sum() / (lost or 1),
    }
    if study.wording.time_unit:
        figures["delay_hours"] = lost / PER_HOUR[study.wording.time_unit]
    return {"congestion": figures}


def fullness_scale(fullness: Floats) -> Scale:
    """The colours for volume over capacity. They begin at half full, and ignore a few extreme links."""
    return Scale(WORSE, 0.5, max(float(np.quantile(fullness, 0.995)), 1.5), "volume over capacity")


def lost_phrase(study: Study, links: pd.DataFrame) -> str:
    """A clause on how much congestion costs."""
    figures = congestion_figures(study, links)["congestion"]
    share = percent(figures["delay_pct"])
    if study.wording.time_unit:
        hours = number(figures["delay_hours"], 4)
        return f"{hours} hours are lost to congestion, which is {share} of all time on the way"
    return f"congestion causes {share} of all transport costs"


def full_phrase(links: pd.DataFrame) -> str:
    """A clause on how many links are over capacity."""
    over = int((links["volume_over_capacity"] > 1).sum())
    count = f"{over:,}" if over else "None"
    return f"{count} of the {counted(len(links), 'link')} {'is' if over < 2 else 'are'} over capacity"


def total_hours(study: Study, total_cost: float | None) -> dict[str, float]:
    """The key `total_hours` of summary.json, if there is a total cost of all trips and it is a time."""
    unit = study.wording.time_unit
    return {"total_hours": total_cost / PER_HOUR[unit]} if unit and total_cost is not None else {}


def total_cost_fact(study: Study, amount: float) -> Fact:
    key = "total_hours" if study.wording.time_unit else "total_cost"
    return Fact("Total cost of trips", total_cost(study, amount), key)
