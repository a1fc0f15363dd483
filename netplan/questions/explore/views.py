"""The figures and lists by which the live map sets one situation beside another."""

from typing import NamedTuple

import numpy as np

from netplan.case.change import ByPlace, Change
from netplan.questions.explore.situation import Pick, Situation
from netplan.reports.improvement import change_text, measure_name, unit_change_pct
from netplan.reports.names import region_names, unit_names
from netplan.reports.page import Listing
from netplan.reports.phrases import amount_of, budget_step, money, total_cost, unit_word
from netplan.reports.text import percent, points, ratio, sentence_case, words
from netplan.runtime.errors import counted
from spatial.arrays import Floats, Ints

_PLACES_AT_EACH_END = 3
_BEST_UNITS = 5
# A change below this, in per cent, is the solver's rounding.
_NO_CHANGE = 1e-6


class Figure(NamedTuple):
    """One headline figure, as text."""

    label: str
    value: str
    remark: str
    alarming: bool = False
    """Whether the remark is shown as a problem."""


def figures(now: Situation, reference: Situation) -> list[Figure]:
    """The headline figures of a situation, against another."""
    study = now.choices.study
    change = now.change_from(reference)
    against = f"against {reference.choices.label}"
    found = [Figure(sentence_case(study.wording.objective), percent(change.shown_pct, True), against)]
    if (reference.choices.quality > 1).any():
        whole = now.choices.solver.change_to(now.solution)
        found.append(Figure("In all", percent(whole.shown_pct, True), "against no improvements"))
    found.append(_spending_figure(now))
    found += _travel_figures(now, reference, change)
    if study.terms:
        verdict = change.verdict
        remark = f"benefit-cost ratio {ratio(verdict.bcr)}" if change.cost > 0 else ""
        found.append(Figure("Net present value", money(study, verdict.npv), remark))
    return found


def _spending_figure(now: Situation) -> Figure:
    choices = now.choices
    study = choices.study
    overspent = choices.left < 0
    remark = f"of {amount_of(study, choices.budget)}"
    if choices.left:
        remark += f", with {money(study, abs(choices.left))} {'too much' if overspent else 'left'}"
    return Figure("Spent", money(study, choices.spent), remark, overspent)


def _travel_figures(now: Situation, reference: Situation, change: Change) -> list[Figure]:
    """The delay where links congest, or else the average commute in a city."""
    study = now.choices.study
    if "delay" in now.links:
        lost = total_cost(study, now.links["delay"].sum())
        return [Figure("Lost to congestion", lost, f"from {total_cost(study, reference.links['delay'].sum())}")]
    commutes = _places(now, reference).mean_commutes()
    if commutes is None:
        return []
    remark = f"from {commutes.before:.2f}"
    if commutes.are_longer and change.gain_pct > 0:
        remark += ", as people reach further"
    return [Figure("Average commute", f"{commutes.after:.2f} minutes", remark)]


def winners(now: Situation, reference: Situation) -> Listing | None:
    """The places that gain most and least, or None while nothing differs."""
    study = now.choices.study
    column = study.wording.winners if study.wording.winners in now.regions else next(iter(now.regions), "")
    if not column:
        return None
    change = regional_change(column, now, reference)
    if not (np.abs(change) > 0).any():
        return None
    # Places without a figure sort last, and are cut off.
    best_first = np.argsort(-change if study.wording.higher_is_better else change)[: np.isfinite(change).sum()]
    if len(best_first) > 2 * _PLACES_AT_EACH_END:
        best_first = np.r_[best_first[:_PLACES_AT_EACH_END], best_first[-_PLACES_AT_EACH_END:]]
    names = region_names(study)
    rows = [[names.iloc[at], percent(change[at], True)] for at in best_first]
    header = [sentence_case(study.wording.place), sentence_case(words(column))]
    return Listing("Who gains most, and least", header, rows)


def best_units(marginal_values: Floats) -> Ints:
    """The few units with the highest marginal values, as long as those are above 0."""
    best = np.argsort(-marginal_values, kind="stable")[:_BEST_UNITS]
    return best[marginal_values[best] > 0]


def next_listing(now: Situation, marginal_values: Floats) -> Listing:
    """The best uses of further money, from the marginal value of each unit."""
    study = now.choices.study
    worth = in_points(now, marginal_values)
    names = unit_names(study)
    rows = [[names.iloc[unit], points(worth[unit], True)] for unit in best_units(marginal_values)]
    header = [sentence_case(unit_word(study)), "Points"]
    return Listing(f"The best uses of the next {budget_step(study).name}", header, rows)


def describe(pick: Pick, now: Situation) -> str:
    """Sentences on the present quality of what was clicked on."""
    study = now.choices.study
    quality = now.choices.quality[pick.units]
    if not len(quality):
        return "None of it can be improved." if len(pick.links) else "No route joins them."
    low = quality.min()
    high = quality.max()
    varies = high - low >= 0.005
    level = f"{low:.3g} to {high:.3g}" if varies else f"{low:.3g}"
    text = f"{counted(len(quality), unit_word(study))} at quality {level}."
    if study.instrument.absent[pick.units].all():
        return f"{text} It is new, and is built as designed at quality 2."
    if high > 1:
        changes = unit_change_pct(study, study.unimproved, now.choices.quality)[pick.units]
        most = changes[np.nan_to_num(np.abs(changes)).argmax()]
        same = len(set(map(change_text, changes))) == 1
        text += f" Change in {measure_name(study)}: {'' if same else 'up to '}{change_text(most)}."
    return text


def regional_change(column: str, now: Situation, reference: Situation) -> Floats:
    """The change in one outcome of each region, in per cent and without the solver's rounding."""
    change = _places(now, reference).change_pct[column].to_numpy(float)
    return np.where(np.abs(change) < _NO_CHANGE, 0.0, change)


def in_points(now: Situation, marginal_values: Floats) -> Floats:
    """Marginal values as the page shows them: in points for each step of the budget."""
    study = now.choices.study
    gain = now.choices.solver.change_to(now.solution).gain_pct
    return marginal_values * budget_step(study).amount * study.wording.shown_rate(gain)


def _places(now: Situation, reference: Situation) -> ByPlace:
    return ByPlace(reference.regions, now.regions)
