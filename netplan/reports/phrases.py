"""How pages name a case's money, places and links."""

import math
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.money import PER_HOUR
from netplan.case.study import Study
from netplan.reports.atlas import short_name
from netplan.reports.page import number, percent
from spatial.arrays import Floats

TOP = 10


def money(study: Study, amount: float) -> str:
    currency = study.investment.currency if study.investment else ""
    return f"{currency} {number(amount, 4 if abs(amount) < 1e6 else 3)}".strip()


def told(study: Study, gain_pct: Any) -> Any:
    """A gain as pages give it: for fixed trips, the percentage of their cost that is saved."""
    return 100 * gain_pct / (100 + gain_pct) if study.wording.saves else gain_pct


def most_saved(study: Study, bound_pct: float) -> str:
    """Rounded up, so that it stays a bound."""
    return percent(math.ceil(100 * told(study, bound_pct) - 1e-6) / 100)


def told_rate(study: Study, gain_pct: float) -> float:
    """What `told` adds for each further point of gain."""
    return (100 / (100 + gain_pct)) ** 2 if study.wording.saves else 1.0


def total_cost(study: Study, amount: float) -> str:
    """Of many trips: in hours, if their cost is a time."""
    per_hour = PER_HOUR.get(study.wording.cost)
    return f"{number(amount / per_hour, 4)} hours" if per_hour else number(amount, 4)


def budget_step(study: Study) -> tuple[float, str]:
    """An amount of money large enough to quote a marginal value for, and its name."""
    investment = study.investment_for()
    size = 1000.0 ** max(0, int(np.log10(max(investment.budget.total, 1) / 5) // 3))
    return size, "unit of budget" if size == 1 and not investment.currency else money(study, size)


def inherited_title(study: Study) -> str:
    name = study.investment_for().inherited
    return study.network_title(name) if name else "the first stage"


def unit_word(study: Study) -> str:
    return "link" if study.investment_for().unit == "link" else study.wording.place


def region_names(study: Study) -> pd.Series:
    """With the id added where two regions share a name."""
    names = study.regions["name"]
    return names.where(~names.duplicated(keep=False), names + " (" + names.index + ")")


def unit_names(study: Study) -> pd.Series:
    return region_names(study) if study.investment_for().unit == "region" else link_names(study)


def link_names(study: Study) -> pd.Series:
    network = study.network_for()
    names = network.node_names.copy()
    # A node without a name of its own is called after its region: plainly if it is the seat, else with its id.
    places = study.regions["name"].map(short_name).to_numpy(object)[network.node_region]
    named_region = (network.node_region >= 0) & (places != study.regions.index.to_numpy()[network.node_region])
    site_names = study.regions.loc[study.sites, "name"].map(short_name).to_numpy(object)
    unnamed = names[network.graph.sites] == network.node_ids[network.graph.sites]
    names[network.graph.sites[unnamed]] = site_names[unnamed]
    junction = named_region & (names == network.node_ids)
    names[junction] = places[junction] + " " + names[junction]
    return pd.Series(names[network.graph.tail] + " – " + names[network.graph.head], network.link_ids)


def on_links(study: Study, by_unit: Floats, elsewhere: float) -> Floats:
    return np.append(by_unit, elsewhere)[study.investment_for().technology.ends].mean(0)


def top_of_scale(quality: Floats) -> float:
    """A few extreme links must not wash out the colour of the rest."""
    raised = quality[quality > 1]
    return float(np.quantile(raised, 0.99 if len(raised) > 100 else 1)) if len(raised) else 2.0


def caveat(study: Study) -> str:
    """A line that says so, if some of the case's data is not observed."""
    kinds = " and ".join(kind for kind in ("modelled", "reconstructed") if getattr(study.settings.data, kind))
    return f"Rests on {kinds} data. The end of the report gives sources and credit." if kinds else ""
