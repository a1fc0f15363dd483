"""How an economy's gain becomes money a year. docs/appraisal.md gives the reasons."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from netplan.inputs.values.units import PER_HOUR
from spatial.arrays import Floats
from spatial.commuting import CityEquilibrium
from spatial.interface import Equilibrium


@dataclass(frozen=True)
class ByIncome:
    """Utility is proportional to income, so a gain of g is worth g times the income."""

    epsilon: float | None = None
    """The elasticity of a place's people to its utility, from which each place's own gain follows."""
    people: str = "population"

    keys: ClassVar[tuple[str, ...]] = ("income",)
    """The keys of [appraisal] that give the money. The benefits below are for each unit of their product."""
    beneficiaries: ClassVar[str] = "people"
    is_traditional: ClassVar[bool] = False
    """Whether the benefit is the one that traditional appraisal finds too."""
    method: ClassVar[str] = "The benefit is the welfare gain times yearly income, which has the users' savings in it."

    def level(self, equilibrium: Equilibrium) -> float:
        """The one number that the benefit depends on."""
        return equilibrium.log_objective

    def benefit(self, before: float, after: Floats) -> Floats:
        """The benefit of moving from the `level` that was `before` to each of those `after`."""
        return np.expm1(after - before)

    def worth_of_costs(self, equilibrium: Equilibrium) -> Floats:
        """(sites, sites): what users gain for each unit that a path's cost rises."""
        return equilibrium.direct_gradient()

    def by_place(self, before: Equilibrium, after: Equilibrium) -> tuple[Floats, Floats] | None:
        """Each site's people and its part of the benefit.

        The logarithmic means of the people's shares weight the places' gains so that they add up (Sato and Vartia).
        """
        if self.epsilon is None:
            return None
        from scipy.special import exprel

        people = before.table()[self.people]
        people_after = after.table()[self.people]
        share = people / people.sum()
        share_after = people_after / people_after.sum()
        log_growth = np.log(np.divide(share_after, share, out=np.ones(len(share)), where=people_after > 0))
        log_gain = after.log_objective - before.log_objective
        own_log_gain = log_gain + log_growth / self.epsilon
        weight = people * exprel(log_growth)
        return people, weight / weight.sum() * own_log_gain * exprel(log_gain)


@dataclass(frozen=True)
class ByLand(ByIncome):
    """An open city's utility is fixed, and all that it gains goes to the owners of its floor space."""

    share: float = 0.0
    """The income from floor space, as a share of the workers' income."""

    method: ClassVar[str] = (
        "Newcomers compete away an open city's gain in utility, so the benefit is the rise in what floor space earns."
    )

    def level(self, equilibrium: Equilibrium) -> float:
        return math.log(_floor_income(equilibrium).sum())

    def benefit(self, before: float, after: Floats) -> Floats:
        return self.share * np.expm1(after - before)

    def by_place(self, before: Equilibrium, after: Equilibrium) -> tuple[Floats, Floats]:
        earned = _floor_income(before)
        return before.table()[self.people], self.share * (_floor_income(after) - earned) / earned.sum()


@dataclass(frozen=True)
class ByTime(ByIncome):
    """Fixed trips gain the time that they save. Their `level` is minus the logarithm of their total cost."""

    cost_unit: str | None = None
    """The unit of time that costs are in. Without one, a unit of cost is valued as an hour."""

    keys: ClassVar[tuple[str, ...]] = ("value_of_time", "periods_per_year")
    beneficiaries: ClassVar[str] = "trips"
    is_traditional: ClassVar[bool] = True
    method: ClassVar[str] = "The benefit is the time that the trips save, at the value of time."

    @property
    def per_hour(self) -> float:
        return PER_HOUR[self.cost_unit] if self.cost_unit else 1.0

    def benefit(self, before: float, after: Floats) -> Floats:
        return -np.expm1(before - after) * math.exp(-before) / self.per_hour

    def worth_of_costs(self, equilibrium: Equilibrium) -> Floats:
        return equilibrium.flows() / -self.per_hour

    def by_place(self, before: Equilibrium, after: Equilibrium) -> tuple[Floats, Floats]:
        trips = before.table()["trips"]
        saved = before.table()["trip_cost"] - after.table()["trip_cost"]
        return trips, np.nan_to_num(trips * saved) / self.per_hour


def _floor_income(equilibrium: Equilibrium) -> Floats:
    assert isinstance(equilibrium, CityEquilibrium)
    return equilibrium.floor_income()
