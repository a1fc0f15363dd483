"""Costs and benefits year by year, against doing nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from netplan.case.appraisal import Terms
from netplan.case.study import Study
from spatial.arrays import Floats, difference, weighted_sum
from spatial.interface import Equilibrium

_FIFTHS = ("poorest", "second", "middle", "fourth", "richest")


class State(Protocol):
    @property
    def equilibrium(self) -> Equilibrium: ...
    @property
    def costs(self) -> Floats: ...


class AtCosts(NamedTuple):
    """The `State` of an economy that has only a matrix."""

    equilibrium: Equilibrium
    costs: Floats


class Stage(NamedTuple):
    year: int
    """From 0."""
    investment: float
    benefit: float
    """A year, before growth, of all that stands afterwards."""


@dataclass(frozen=True, eq=False, repr=False)
class Appraisal:
    """Amounts are in the money of the budget. Yearly ones are for the finished network, before growth."""

    subject: str
    against: str
    npv: float
    bcr: float
    """Benefits over investment and upkeep, all discounted. NaN if there is no cost."""
    irr: float
    """The discount rate at which `npv` is 0, as a share. NaN if there is none."""
    benefit: float
    traditional_benefit: float
    """The users' benefit by the rule of a half. It is part of `benefit`, and never to be added to it."""
    cash_flows: pd.DataFrame
    """By year: `investment`, `upkeep`, `benefit`, `net`, `discount_factor` and `present_value`."""
    regions: pd.DataFrame
    """By id: `people`, `benefit` and `benefit_per_head`. Empty for an economy of your own."""
    income_groups: pd.DataFrame
    """The same for fifths of the people, by the income of where they live. Empty if that is not known."""
    warnings: tuple[str, ...] = ()
    """What a reader must know so as not to mistake these figures. They are among the result's `notes`."""

    @property
    def cost_margin_pct(self) -> float:
        """The change in all costs at which `npv` is 0."""
        return 100 * (self.bcr - 1)

    def __repr__(self) -> str:
        return f"<Appraisal of {self.subject}: npv={self.npv:.6g}, bcr={self.bcr:.4g}, irr={self.irr:.4g}>"


def appraise(
    study: Study,
    before: State,
    after: State,
    cost: float,
    labels: tuple[str, str],
    earlier: Sequence[Stage] = (),
    year: int = 0,
) -> Appraisal | None:
    """`cost` is spent in `year`, and leads to `after`. `labels` name that and `before`. None without [appraisal]."""
    if (terms := study.terms) is None:
        return None
    valuation, states = terms.valuation, (before.equilibrium, after.equilibrium)
    benefit = benefit_of(terms, *states)
    flows = cash_flows(terms, [*earlier, Stage(year, cost, benefit)])
    saving = np.nan_to_num(difference(after.costs, before.costs), posinf=0.0)
    users = sum(weighted_sum(valuation.worth_of_costs(state), saving) for state in states) / 2
    regions = groups = pd.DataFrame()
    if places := valuation.by_place(*states):
        regions = _per_head(pd.DataFrame({"people": places[0], "benefit": terms.scale * places[1]}, study.sites))
        groups = _by_income(regions, _incomes(terms, before.equilibrium))
    return Appraisal(*labels, *verdict(terms, flows), benefit, terms.scale * users, flows, regions, groups)


def benefit_of(terms: Terms, before: Equilibrium, after: Equilibrium) -> float:
    return float(terms.benefit(terms.valuation.level(before), np.array(terms.valuation.level(after))))


def cash_flows(terms: Terms, stages: Sequence[Stage]) -> pd.DataFrame:
    investment, benefit = np.zeros((2, terms.settings.years + 1))
    for stage in stages:
        investment[stage.year], benefit[stage.year + 1 :] = stage.investment, stage.benefit
    upkeep, benefit = terms.settings.upkeep * np.cumsum(np.append(0.0, investment[:-1])), benefit * terms.growths
    net = benefit - investment - upkeep
    columns = {"investment": investment, "upkeep": upkeep, "benefit": benefit, "net": net}
    columns |= {"discount_factor": terms.discounts, "present_value": net * terms.discounts}
    return pd.DataFrame(columns, pd.RangeIndex(terms.first_year, terms.first_year + len(net), name="year"))


def verdict(terms: Terms, flows: pd.DataFrame) -> tuple[float, float, float]:
    """NPV, the benefit-cost ratio and IRR."""
    benefits, costs = (terms.discounts @ values for values in (flows["benefit"], flows["investment"] + flows["upkeep"]))
    rate = internal_rate(flows["net"].to_numpy(), terms.settings.discount_rate)
    return float(benefits - costs), float(benefits / costs) if costs else math.nan, rate


def internal_rate(net: Floats, near: float) -> float:
    """Flows that change sign more than once may have several, and then it is the one nearest to `near`."""
    from scipy.optimize import brentq

    def worth(log_rate: Floats) -> Floats:
        """Up to a positive factor, which keeps it from overflowing."""
        exponents = -np.multiply.outer(log_rate, np.flatnonzero(net))
        return np.exp(exponents - exponents.max(-1, keepdims=True)) @ net[net != 0]

    if not net.min() < 0 < net.max():
        return math.nan
    grid = np.sinh(np.linspace(-4, 4, 1601))
    crossings = np.flatnonzero(np.diff(worth(grid) > 0))
    rates = [math.expm1(brentq(worth, grid[at], grid[at + 1], xtol=1e-15)) for at in crossings]
    return min(rates, key=lambda rate: abs(rate - near), default=math.nan)


def _incomes(terms: Terms, before: Equilibrium) -> Floats | None:
    """Where real incomes are equal by construction, wages tell places apart."""
    table = before.table()
    for incomes in (terms.incomes, table.get("real_income"), table.get("wage")):
        if incomes is not None and np.nanmax(incomes) > np.nanmin(incomes) * (1 + 1e-6):
            return incomes
    return None


def _by_income(regions: pd.DataFrame, incomes: Floats | None) -> pd.DataFrame:
    """A place that straddles two fifths is split between them."""
    if incomes is None:
        return pd.DataFrame()
    ordered = regions.iloc[np.argsort(incomes, kind="stable")]
    people, benefit = (np.cumsum(np.append(0.0, ordered[key])) for key in ("people", "benefit"))
    edges = np.linspace(0, people[-1], len(_FIFTHS) + 1)
    so_far = np.r_[0.0, np.interp(edges[1:-1], people, benefit), benefit[-1]]
    return _per_head(
        pd.DataFrame({"people": np.diff(edges), "benefit": np.diff(so_far)}, pd.Index(_FIFTHS, name="group"))
    )


def _per_head(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(benefit_per_head=table["benefit"] / table["people"].replace(0, np.nan))
