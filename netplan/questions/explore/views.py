"""The figures by which a situation is set beside another."""

from typing import NamedTuple

import numpy as np

from netplan.questions.explore.situation import Pick, Situation
from netplan.questions.money.appraisal import Stage, benefit_of, cash_flows, verdict
from netplan.questions.result import gain_pct
from netplan.reports.page import Listing
from netplan.reports.phrases import (
    amount_of,
    budget_step,
    effect,
    effect_name,
    money,
    region_names,
    told,
    told_rate,
    total_cost,
    unit_names,
    unit_word,
)
from netplan.reports.text import number, percent, points, sentence_case, words
from netplan.runtime.errors import counted
from spatial.arrays import Floats, Ints

_LISTED = 3


class Figure(NamedTuple):
    label: str
    value: str
    remark: str
    alarming: bool = False
    """Whether the remark is shown as a problem."""


def figures(now: Situation, reference: Situation) -> list[Figure]:
    """The headline figures of a situation, against another."""
    choices, study, wording = now.choices, now.choices.study, now.choices.study.wording
    gain = told(study, gain_pct(now.outcome.value - reference.outcome.value))
    found = [Figure(sentence_case(wording.objective), percent(gain, True), f"against {reference.choices.label}")]
    if (reference.choices.quality > 1).any():
        whole = told(study, choices.appraiser.gain_pct(now.outcome.value))
        found.append(Figure("In all", percent(whole, True), "against no improvements"))
    overspent = choices.left < 0
    of_budget = f"of {amount_of(study, choices.budget)}"
    if choices.left:
        of_budget += f", with {money(study, abs(choices.left))} {'too much' if overspent else 'left'}"
    found.append(Figure("Spent", money(study, choices.spent), of_budget, overspent))
    if "delay" in now.links:
        lost, before = (total_cost(study, each.links["delay"].sum()) for each in (now, reference))
        found.append(Figure("Lost to congestion", lost, f"from {before}"))
    elif "commute_minutes" in now.regions and "residents" in now.regions:
        after, first = (
            np.average(each.regions["commute_minutes"].fillna(0), weights=each.regions["residents"])
            for each in (now, reference)
        )
        why = ", as people reach further" * bool(after > first + 0.005 and gain > 0)
        found.append(Figure("Average commute", f"{after:.2f} minutes", f"from {first:.2f}{why}"))
    if terms := study.terms:
        benefit = benefit_of(terms, reference.outcome.equilibrium, now.outcome.equilibrium)
        cost = choices.spent - reference.choices.spent
        npv, ratio, _ = verdict(terms, cash_flows(terms, [Stage(0, cost, benefit)]))
        remark = f"benefit-cost ratio {number(ratio)}" if cost > 0 else ""
        found.append(Figure("Net present value", money(study, npv), remark))
    return found


def winners(now: Situation, reference: Situation) -> Listing | None:
    """Both ends of the list, once anything differs."""
    study = now.choices.study
    column = study.wording.winners if study.wording.winners in now.regions else next(iter(now.regions), "")
    if not column or not (np.abs(change := regional_change(column, now, reference)) > 0).any():
        return None
    order = np.argsort(change if study.wording.saves else -change)[: np.isfinite(change).sum()]
    order, names = order if len(order) <= 2 * _LISTED else np.r_[order[:_LISTED], order[-_LISTED:]], region_names(study)
    rows = [[names.iloc[at], percent(change[at], True)] for at in order]
    return Listing(
        "Who gains most, and least", [sentence_case(study.wording.place), sentence_case(words(column))], rows
    )


def best_units(next_money: Floats) -> Ints:
    best = np.argsort(-next_money, kind="stable")[:5]
    return best[next_money[best] > 0]


def next_listing(now: Situation, next_money: Floats) -> Listing:
    study, worth, best = now.choices.study, in_points(now, next_money), best_units(next_money)
    rows = [[name, points(value, True)] for name, value in zip(unit_names(study).iloc[best], worth[best], strict=True)]
    return Listing(
        f"The best uses of the next {budget_step(study)[1]}", [sentence_case(unit_word(study)), "Points"], rows
    )


def describe(pick: Pick, now: Situation) -> str:
    study, quality = now.choices.study, now.choices.quality[pick.units]
    if not len(quality):
        return "None of it can be improved." if len(pick.links) else "No route joins them."
    low, high = quality.min(), quality.max()
    level = f"{low:.3g}" if high - low < 0.005 else f"{low:.3g} to {high:.3g}"
    text = f"{counted(len(quality), unit_word(study))} at quality {level}."
    if study.investment_for().technology.absent[pick.units].all():
        return f"{text} It is new, and is built as designed at quality 2."
    return (
        text
        + f" {sentence_case(effect_name(study))}: {'up to ' * bool(high - low >= 0.005)}{effect(study, high)}."
        * bool(high > 1)
    )


def regional_change(column: str, now: Situation, reference: Situation) -> Floats:
    """In per cent, without the solver's rounding."""
    after, before = (each.regions[column].to_numpy(float) for each in (now, reference))
    change = 100 * (after / np.where(before != 0, before, np.nan) - 1)
    return np.where(np.abs(change) < 1e-6, 0.0, change)


def in_points(now: Situation, next_money: Floats) -> Floats:
    study = now.choices.study
    return next_money * budget_step(study)[0] * told_rate(study, now.choices.appraiser.gain_pct(now.outcome.value))
