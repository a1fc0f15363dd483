"""What a decision changes: the gain, who gains, and what that is worth. Every such figure comes from here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from netplan.case.appraisal import Terms
from netplan.case.cash_flows import Stage, Verdict, cash_flows, verdict
from netplan.case.study import Study
from netplan.inputs.values.units import PER_HOUR
from spatial.arrays import Floats, difference, weighted_sum
from spatial.interface import Equilibrium


class State(Protocol):
    """One side of a change: an equilibrium, and the path costs at which it holds. Any supply's outcome is one."""

    @property
    def equilibrium(self) -> Equilibrium: ...

    @property
    def costs(self) -> Floats: ...


class AtCosts(NamedTuple):
    """The `State` of an economy on a matrix of path costs, with no network."""

    equilibrium: Equilibrium
    costs: Floats


class Commutes(NamedTuple):
    """A city's average commute, in minutes."""

    before: float
    after: float

    @property
    def are_longer(self) -> bool:
        """Whether it has grown by enough to show in two decimals."""
        return self.after > self.before + 0.005


@dataclass(frozen=True, eq=False)
class ByPlace:
    """The outcomes of each region before and after a change. Regions that the economy does not see are NaN."""

    before: pd.DataFrame
    after: pd.DataFrame

    @cached_property
    def change_pct(self) -> pd.DataFrame:
        """The change in each outcome that both sides have. It is NaN where the outcome was 0."""
        columns = [column for column in self.after if column in self.before]
        return 100 * (self.after[columns] / self.before[columns].replace(0, np.nan) - 1)

    def moved_pct(self, people: str) -> float:
        """The share of all `people` that the places which grow take from those which shrink."""
        shares_before = self.before[people] / self.before[people].sum()
        shares_after = self.after[people] / self.after[people].sum()
        return float(100 * (shares_after - shares_before).clip(lower=0).sum())

    def mean_commutes(self) -> Commutes | None:
        """The average commute before and after, or None if the economy is not a city."""
        if "commute_minutes" not in self.after or "residents" not in self.after:
            return None
        return Commutes(_mean_commute(self.before), _mean_commute(self.after))


@dataclass(frozen=True, eq=False)
class Change:
    """The step from one state of a case to another, and the money that it costs.

    The money figures need the case to have [appraisal].
    """

    study: Study
    before: State
    after: State
    cost: float = 0.0

    @property
    def gain_pct(self) -> float:
        """The rise in the economy's objective."""
        return gain_pct(self.after.equilibrium.log_objective - self.before.equilibrium.log_objective)

    @property
    def shown_pct(self) -> float:
        """The gain as pages show it, which for fixed trips is the share of their cost that is saved."""
        return float(self.study.wording.shown_pct(self.gain_pct))

    @property
    def real_income_gain_pct(self) -> float:
        return gain_pct(self.after.equilibrium.log_real_income - self.before.equilibrium.log_real_income)

    @property
    def hours_saved(self) -> float | None:
        """Each time that the trips are made, if they are fixed and their costs are times."""
        before, after = (self.study.total_cost(state.equilibrium) for state in (self.before, self.after))
        unit = self.study.wording.time_unit
        return None if before is None or after is None or unit is None else (before - after) / PER_HOUR[unit]

    @cached_property
    def places(self) -> ByPlace:
        return ByPlace(self._by_region(self.before), self._by_region(self.after))

    @property
    def benefit(self) -> float:
        """What the gain is worth in a year, before growth, in the money of the budget."""
        valuation = self._terms.valuation
        # A level is the one number that the benefit depends on, such as log welfare.
        level_after = np.array(valuation.level(self.after.equilibrium))
        return float(self._terms.benefit(valuation.level(self.before.equilibrium), level_after))

    @property
    def user_benefit(self) -> float:
        """The yearly benefit as traditional appraisal has it: the users' saving, by the rule of a half.

        Pairs without a route before or after are left out. The worth of a rise in cost is negative.
        """
        rise = np.nan_to_num(difference(self.after.costs, self.before.costs), posinf=0.0)
        worth_of_costs = self._terms.valuation.worth_of_costs
        at_old_traffic = weighted_sum(worth_of_costs(self.before.equilibrium), rise)
        at_new_traffic = weighted_sum(worth_of_costs(self.after.equilibrium), rise)
        return self._terms.scale * ((at_old_traffic + at_new_traffic) / 2)

    def benefit_by_place(self) -> pd.DataFrame | None:
        """For each region that the economy sees, its `people` and its part of the `benefit`. None if unknown."""
        split = self._terms.valuation.by_place(self.before.equilibrium, self.after.equilibrium)
        if split is None:
            return None
        people, benefit = split
        return pd.DataFrame({"people": people, "benefit": self._terms.scale * benefit}, self.study.sites)

    def stage(self, year: int = 0) -> Stage:
        """The change as a stage of a programme, paid for in `year`."""
        return Stage(year, self.cost, self.benefit)

    def cash_flows(self, year: int = 0, earlier: Sequence[Stage] = ()) -> pd.DataFrame:
        """The costs and benefits by year, if the change is paid for in `year`, after any `earlier` stages of it."""
        return cash_flows(self._terms, [*earlier, self.stage(year)])

    @property
    def verdict(self) -> Verdict:
        """The net present value and its ratios, if the change is paid for at once."""
        return verdict(self._terms, self.cash_flows())

    @property
    def _terms(self) -> Terms:
        assert self.study.terms is not None, "Money figures need [appraisal]."
        return self.study.terms

    def _by_region(self, state: State) -> pd.DataFrame:
        return pd.DataFrame(state.equilibrium.table(), self.study.sites).reindex(self.study.regions.index)


def gain_pct(log_change: float) -> float:
    """The percentage rise that a change in a logarithm stands for."""
    return 100 * math.expm1(log_change)


def gains_pct(log_changes: Any) -> Floats:
    """`gain_pct` for an array. The searches keep only the log objective of most of what they try."""
    return 100 * np.expm1(log_changes)


def _mean_commute(table: pd.DataFrame) -> float:
    return float((table["commute_minutes"] * table["residents"]).sum() / table["residents"].sum())
