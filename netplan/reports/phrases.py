"""How pages name a case's money, places and links."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from netplan.case.study import Study
from netplan.inputs.values.units import PER_HOUR
from netplan.reports.atlas import short_name
from netplan.reports.scales import BETTER, Scale
from netplan.reports.text import number, percent
from spatial.arrays import Floats

TOP = 10
"""How many rows a list of the best or the worst shows."""


class BudgetStep(NamedTuple):
    """An amount of money that is large enough to quote a marginal value for."""

    amount: float
    name: str


def money(study: Study, amount: float) -> str:
    """An amount with the case's currency, if it has one."""
    currency = study.investment.currency if study.investment else ""
    return f"{currency} {number(amount, 4 if abs(amount) < 1e6 else 3)}".strip()


def amount_of(study: Study, amount: float) -> str:
    """Money in a sentence, where a bare number would say nothing."""
    text = money(study, amount)
    return text if study.investment_for().currency else f"{text} units of budget"


def effect(study: Study, quality: float) -> str:
    """What a quality does to a link, in the terms of `effect_name`."""
    cost_factor = study.instrument.cost_factor(quality)
    if cost_factor is None:
        return f"×{study.instrument.capacity_factor(quality) or quality:.3g}"
    cut = 100 * (1 - cost_factor)
    if cut < 0.05:
        return "0%"
    return f"-{cut:.0f}%" if 1 <= cut <= 99 else f"-{cut:.1f}%"


def effect_name(study: Study) -> str:
    """The heading for what `effect` gives."""
    if study.instrument.cost_factor(1.0) is not None:
        return "change in travel time" if study.wording.time_unit else f"change in {study.wording.cost}"
    improved = "quality" if study.instrument.capacity_factor(1.0) is None else "capacity"
    return f"{improved}, against unimproved"


def units_explained(study: Study, quality: float) -> str:
    """Sentences that explain quality by the example of one, and say what the money is counted in."""
    investment = study.investment_for()
    effects = []
    if study.instrument.cost_factor(quality) is not None:
        effects.append(_cost_clause(study, effect(study, quality).lstrip("-")))
    capacity_factor = study.instrument.capacity_factor(quality)
    if capacity_factor is not None:
        effects.append(f"the capacity is {capacity_factor:.3g} times as large")
    text = "Quality 1 means no improvement."
    if effects:
        text += f" At a quality of {quality:.3g}, {' and '.join(effects)}."
    if investment.currency:
        return text
    if (investment.budget.unit_cost == 1).all():
        return f"{text} One unit of budget raises one {unit_word(study)}'s quality by 1."
    return f"{text} Money is in the unit of the case's unit_cost, which is the price of raising a quality by 1."


def _cost_clause(study: Study, cut: str) -> str:
    if study.wording.time_unit:
        return f"travel there takes {cut} less time"
    activity = "shipping" if study.wording.traffic == "trade" else "travel"
    return f"{activity} there costs {cut} less"


def most_saved(study: Study, bound_pct: float) -> str:
    """An upper bound on the gain, as pages show it. It is rounded up, so that it stays a bound."""
    return percent(math.ceil(100 * study.wording.shown_pct(bound_pct) - 1e-6) / 100)


def total_cost(study: Study, amount: float) -> str:
    """The cost of many trips: in hours, if it is a time."""
    per_hour = PER_HOUR.get(study.wording.cost)
    return f"{number(amount / per_hour, 4)} hours" if per_hour else number(amount, 4)


def budget_step(study: Study) -> BudgetStep:
    """The largest power of 1,000 that is at most a fifth of the budget, and at least 1."""
    investment = study.investment_for()
    thousands = int(np.log10(max(investment.budget.total, 1) / 5) // 3)
    amount = 1000.0 ** max(0, thousands)
    return BudgetStep(amount, "unit of budget" if amount == 1 and not investment.currency else money(study, amount))


def inherited_title(study: Study) -> str:
    """What pages call the network that a plan has to keep."""
    name = study.investment_for().inherited
    return study.network_title(name) if name else "the first stage"


def unit_word(study: Study) -> str:
    """What pages call the things that are improved."""
    return "link" if study.investment_for().unit == "link" else study.wording.place


def region_names(study: Study) -> pd.Series:
    """The name of each region, with its id added where two regions share a name."""
    names = study.regions["name"]
    return names.where(~names.duplicated(keep=False), names + " (" + names.index + ")")


def unit_names(study: Study) -> pd.Series:
    return region_names(study) if study.investment_for().unit == "region" else link_names(study)


def link_names(study: Study) -> pd.Series:
    """The name of each link, made from the names of the nodes at its ends."""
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


def quality_scale(study: Study, quality: Floats) -> Scale:
    """The colours for a map of quality by link. A few extreme links must not wash out the colour of the rest."""
    raised = quality[quality > 1]
    highest = float(np.quantile(raised, 0.99 if len(raised) > 100 else 1)) if len(raised) else 2.0
    return Scale(BETTER, 1.0, highest, effect_name(study), lambda value: effect(study, value))


def caveat(study: Study) -> str:
    """A line that says so, if some of the case's data is not observed."""
    kinds = " and ".join(kind for kind in ("modelled", "reconstructed") if getattr(study.settings.data, kind))
    return f"Rests on {kinds} data. The end of the report gives sources and credit." if kinds else ""
