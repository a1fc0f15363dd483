"""How pages name a case's money, its costs and what it invests in."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netplan.case.study import Study
from netplan.inputs.values.units import PER_HOUR
from netplan.reports.text import number, percent

TOP = 10
"""How many rows a list of the best or the worst shows."""

PARAMETERS_GIVEN = "The model's parameters are taken as given, and others could change the answer."
"""The last sentence of every answer to how sure a result is."""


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
    if study.investment_for().currency:
        return text
    return f"{text} {'unit' if text == '1' else 'units'} of budget"


def gain_clause(study: Study, shown_pct: float) -> str:
    """What a plan with this gain does, as in "raises welfare by 2.00%"."""
    amount = percent(abs(shown_pct))
    return study.wording.improves_by(amount) if shown_pct > -1e-9 else study.wording.worsens_by(amount)


def most_saved(shown_pct: float) -> str:
    """An upper bound on the gain. It is rounded up, so that it stays a bound."""
    return percent(math.ceil(100 * shown_pct - 1e-6) / 100)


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


def in_words(names: Sequence[str]) -> str:
    """Names as a part of a sentence: "A, B and C". Those that have commas of their own get semicolons between."""
    if len(names) < 2:
        return "".join(names)
    separator = "; " if any(", " in name for name in names) else ", "
    return f"{separator.join(names[:-1])} and {names[-1]}"


def caveat(study: Study) -> str:
    """A line that says so, if some of the case's data is not observed."""
    kinds = " and ".join(kind for kind in ("modelled", "reconstructed") if getattr(study.settings.data, kind))
    return f"Rests on {kinds} data. The end of the report gives sources and credit." if kinds else ""
