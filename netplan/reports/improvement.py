"""What quality does to a link, as pages show it: a cut in its cost or, where money buys nothing else, more capacity.

A cut is of the whole cost with no traffic. That includes any fixed part, such as a train's stops, which stays as it is.
"""

import numpy as np

from netplan.case.study import Study
from netplan.reports.phrases import unit_word
from netplan.reports.scales import BETTER, Scale
from spatial.arrays import Bools, Floats

# Cuts that differ by less than this many points are quoted as one figure.
_SAME_CUT = 1.0


def measure(study: Study) -> str:
    """What an improvement changes: "cost", "capacity", or for an instrument that does not say, "quality"."""
    if study.instrument.cost_factor(1.0) is not None:
        return "cost"
    return "quality" if study.instrument.capacity_factor(1.0) is None else "capacity"


def measure_name(study: Study) -> str:
    """The heading for a change in the `measure`."""
    if measure(study) != "cost":
        return measure(study)
    if study.wording.time_unit:
        return "travel time"
    return "shipping cost" if study.wording.traffic == "trade" else study.wording.cost


def link_change_pct(study: Study, before: Floats, after: Floats) -> Floats:
    """(links,): the change in the `measure` between two qualities. It is NaN for a link that was not there before."""
    was, now = (_link_levels(study, quality) for quality in (before, after))
    return _change_pct(was, now)


def unit_change_pct(study: Study, before: Floats, after: Floats) -> Floats:
    """(units,): the same for all the half links of each unit together."""
    was, now = (_unit_levels(study, quality) for quality in (before, after))
    return _change_pct(was, now)


def change_text(change_pct: float) -> str:
    """A change in the `measure`, such as "-44%"."""
    if np.isnan(change_pct):
        return "new"
    if abs(change_pct) < 0.05:
        return "0%"
    return f"{change_pct:+,.0f}%" if abs(change_pct) >= 1 and change_pct > -99 else f"{change_pct:+.1f}%"


def link_improvement(study: Study, before: Floats, after: Floats) -> Floats:
    """(links,): the logarithm of the factor by which each link gets better. A new link counts as the best."""
    factor = 1 + link_change_pct(study, before, after) / 100
    with np.errstate(divide="ignore"):
        improvement = np.log(factor) * (-1 if measure(study) == "cost" else 1)
    best = improvement[np.isfinite(improvement)].max(initial=0.0) or np.log(2)
    return np.nan_to_num(improvement, nan=best, posinf=best, neginf=0.0)


def improvement_scale(study: Study, improvement: Floats) -> Scale:
    """The colours for `link_improvement`."""
    sign = -1 if measure(study) == "cost" else 1
    highest = float(improvement.max(initial=0.0)) or np.log(2)
    label = f"change in {measure_name(study)}"
    return Scale(BETTER, 0.0, highest, label, lambda value: change_text(100 * np.expm1(sign * value)))


def quality_explained(study: Study, quality: float, among: Bools | None = None) -> str:
    """Sentences that explain quality by the example of one, and say what the money is counted in.

    The example is of the units `among`, which by default are all that can be improved.
    """
    investment = study.investment_for()
    effects = []
    if study.instrument.cost_factor(quality) is not None:
        effects.append(_cost_clause(study, quality, investment.budget.upper > 1 if among is None else among))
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


def _cost_clause(study: Study, quality: float, units: Bools) -> str:
    """What a quality does to the cost of some units, from the least that it does to the most."""
    cuts = -unit_change_pct(study, study.unimproved, np.full(len(units), quality))[units]
    cuts = cuts[np.isfinite(cuts) & (cuts > 0)]
    if not len(cuts):
        cuts = np.array([100 * (1 - (study.instrument.cost_factor(quality) or 1.0))])
    cut = f"{cuts.max():.0f}%"
    because = ""
    if np.ptp(cuts) >= _SAME_CUT:
        cut = f"{cuts.min():.0f} to {cut}"
        because = ", since stops and other fixed costs stay as they are"
    if study.wording.time_unit:
        return f"travel there takes {cut} less time{because}"
    activity = "shipping" if study.wording.traffic == "trade" else "travel"
    return f"{activity} there costs {cut} less{because}"


def _link_levels(study: Study, quality: Floats) -> Floats:
    """(links,): each link's `measure`, up to a factor of its own. It is infinite for a link that does not exist."""
    instrument = study.instrument
    if measure(study) == "cost":
        return instrument.links(quality).cost
    # The poorer half of a link is its bottleneck.
    return _capacity_levels(study, instrument.halves(quality - instrument.absent, 1.0).min(0))


def _unit_levels(study: Study, quality: Floats) -> Floats:
    """(units,): the same for each unit."""
    instrument = study.instrument
    stock = quality - instrument.absent
    if measure(study) != "cost":
        return _capacity_levels(study, stock)
    network = study.network_for()
    exists = stock > 0
    factor = np.array([instrument.cost_factor(value) for value in np.where(exists, stock, 1.0).tolist()], float)
    lowered, fixed = (instrument.gather(cost) for cost in (network.cost, network.fixed_cost))
    return np.where(exists, fixed + factor * lowered, np.inf)


def _capacity_levels(study: Study, stock: Floats) -> Floats:
    factor = np.array([study.instrument.capacity_factor(value) or value for value in stock.tolist()])
    return np.where(stock > 0, factor, np.inf)


def _change_pct(before: Floats, after: Floats) -> Floats:
    comparable = np.isfinite(before) & (before > 0)
    change = 100 * (np.divide(after, before, out=np.ones(len(after)), where=comparable) - 1)
    return np.where(np.isinf(before) & np.isfinite(after), np.nan, change)
