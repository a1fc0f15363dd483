"""How pages name a case's money, places and links."""

import math
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.study import Study
from netplan.inputs.values.units import PER_HOUR
from netplan.reports.atlas import short_name
from netplan.reports.scales import BETTER, Scale
from netplan.reports.text import number, percent
from spatial.arrays import Floats

TOP = 10


def money(study: Study, amount: float) -> str:
    currency = study.investment.currency if study.investment else ""
    return f"{currency} {number(amount, 4 if abs(amount) < 1e6 else 3)}".strip()


def amount_of(study: Study, amount: float) -> str:
    """Money in a sentence, where a bare number would say nothing."""
    return money(study, amount) + " units of budget" * (not study.investment_for().currency)


def effect(study: Study, quality: float) -> str:
    """What a quality does, in the terms of `effect_name`."""
    if gamma := study.investment_for().technology.gamma:
        cut = 100 * (1 - quality**-gamma)
        return "0%" if cut < 0.05 else f"-{cut:.0f}%" if 1 <= cut <= 99 else f"-{cut:.1f}%"
    congestion = study.settings.congestion
    return f"×{quality ** (congestion.capacity_elasticity if congestion else 1):.3g}"


def effect_name(study: Study) -> str:
    cost = "travel time" if study.wording.cost in PER_HOUR else study.wording.cost
    return f"change in {cost}" if study.investment_for().technology.gamma else "capacity, against unimproved"


def units_explained(study: Study, quality: float) -> str:
    """What money and quality are, by the example of one."""
    investment, wording, congestion = study.investment_for(), study.wording, study.settings.congestion
    gamma, effects = investment.technology.gamma, []
    if gamma:
        cost = (
            "travel there takes"
            if wording.cost in PER_HOUR
            else "shipping there costs"
            if wording.traffic == "trade"
            else "travel there costs"
        )
        effects.append(f"{cost} {effect(study, quality).lstrip('-')} less{' time' * (wording.cost in PER_HOUR)}")
    if congestion and congestion.capacity_elasticity:
        effects.append(f"the capacity is {quality**congestion.capacity_elasticity:.3g} times as large")
    text = f"Quality 1 means no improvement. At a quality of {quality:.3g}, {' and '.join(effects)}."
    if investment.currency:
        return text
    if (investment.budget.unit_cost == 1).all():
        return f"{text} One unit of budget raises one {unit_word(study)}'s quality by 1."
    return f"{text} Money is in the unit of the case's unit_cost, which is the price of raising a quality by 1."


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


def link_quality(study: Study, by_unit: Floats) -> Floats:
    """The one quality that would do for each link what those of its two halves do."""
    technology = study.investment_for().technology
    halves = np.append(by_unit, 1.0)[technology.ends]
    even = np.mean(halves**-technology.gamma, 0) ** (-1 / technology.gamma) if technology.gamma else halves.min(0)
    return np.where(halves[0] == halves[1], halves[0], even)


def quality_scale(study: Study, quality: Floats) -> Scale:
    """A few extreme links must not wash out the colour of the rest."""
    raised = quality[quality > 1]
    highest = float(np.quantile(raised, 0.99 if len(raised) > 100 else 1)) if len(raised) else 2.0
    return Scale(BETTER, 1.0, highest, effect_name(study), lambda value: effect(study, value))


def caveat(study: Study) -> str:
    """A line that says so, if some of the case's data is not observed."""
    kinds = " and ".join(kind for kind in ("modelled", "reconstructed") if getattr(study.settings.data, kind))
    return f"Rests on {kinds} data. The end of the report gives sources and credit." if kinds else ""
