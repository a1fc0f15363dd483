"""The runs of a sweep as its page sees them: their tables, and the figures by which they are judged."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from netplan.case.study import Study
from netplan.questions.decision.effects import Decision
from netplan.reports.phrases import money
from netplan.reports.text import number, percent, points

NEARLY_EVERY = 0.9
"""An investment is robust if this share of the runs make it."""

NO_LOSS = 1e-7
"""A loss below this, in per cent, is the solver's rounding."""


class Measure(NamedTuple):
    """A column of sweep.csv, as the page speaks of it."""

    column: str
    name: str
    unit: str
    """What follows the name on a chart's axis."""
    write: Callable[[float], str]


@dataclass(frozen=True, kw_only=True)
class Overview:
    """What the page of a sweep is written from. `Sweep` describes the tables."""

    study: Study
    question: str
    keys: tuple[str, ...]
    table: pd.DataFrame
    plans: pd.DataFrame
    robust: pd.DataFrame
    projects: pd.DataFrame
    influence: pd.DataFrame
    decision: Decision | None
    measures: list[Measure]
    regrets: list[Measure]
    single_starts: bool

    @property
    def has_planned(self) -> bool:
        """Whether the runs chose qualities of their own. Those of "evaluate" are given theirs."""
        return len(self.plans) > 0 and self.question != "evaluate"


def measures_of(study: Study, table: pd.DataFrame) -> list[Measure]:
    """The figures whose ranges the page gives, with the headline one first."""
    dependence = "path_dependence_saved_pp" if "path_dependence_saved_pp" in table else "path_dependence_pp"
    known = [
        Measure(dependence, "cost of path dependence", ", points", _in_points),
        Measure("npv", "net present value", "", lambda amount: money(study, amount)),
        Measure("decision_gain_pct", study.wording.gain, ", %", percent),
    ]
    return [measure for measure in known if measure.column in table]


def regrets_of(study: Study, table: pd.DataFrame, question: str) -> list[Measure]:
    """What the central plan loses, in the measure that the question maximises."""
    measure = Measure("regret_pp", "shortfall", ", points", _in_points)
    if question == "select" and study.terms and study.terms.budgets:
        measure = Measure("regret_npv", "shortfall", "", lambda amount: money(study, amount))
    return [measure] if measure.column in table else []


def _in_points(value: float) -> str:
    return f"{points(value)} points"


def loss_pct(table: pd.DataFrame, prefix: str) -> float | None:
    """The share of the runs in which a plan loses money, or else does harm. The `prefix` says whose plan."""
    if f"{prefix}npv" in table:
        return float(100 * (table[f"{prefix}npv"].dropna() < 0).mean())
    gain = f"{prefix or 'decision_'}gain_pct"
    return float(100 * (table[gain].dropna() < -NO_LOSS).mean()) if gain in table else None


def most_runs(sweep: Overview) -> str:
    """The runs that `NEARLY_EVERY` stands for. Of fewer than ten, that is all."""
    return "At least nine runs in ten" if len(sweep.table) >= 10 else "All runs"


def nearly_always_chosen(robust: pd.DataFrame) -> pd.DataFrame:
    """The rows of `Sweep.robust` for the units that nearly every run improves."""
    return robust[robust["share_chosen"] >= NEARLY_EVERY]


def short_key(key: str) -> str:
    """A key without its section."""
    return key.rpartition(".")[2]


def shown_value(value: Any) -> str:
    """The value of a setting, as a page writes it."""
    return number(value, 4) if isinstance(value, float) else str(value)
