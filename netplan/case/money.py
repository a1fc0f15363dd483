"""How an economy's gain becomes money a year. docs/appraisal.md gives the reasons."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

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
    """Of [appraisal]. The benefits below are for each unit of their product."""
    method: ClassVar[str] = "The benefit is the welfare gain times yearly income, and includes all time and cost saved."

    def level(self, equilibrium: Equilibrium) -> float:
        """The one number that the benefit depends on."""
        return equilibrium.log_objective

    def benefit(self, before: float, after: Floats) -> Floats:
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

        people, then = (equilibrium.table()[self.people] for equilibrium in (before, after))
        moved = np.log(np.divide(then / then.sum(), people / people.sum(), out=np.ones(len(then)), where=then > 0))
        weight, gain = people * exprel(moved), after.log_objective - before.log_objective
        return people, weight / weight.sum() * (gain + moved / self.epsilon) * exprel(gain)


@dataclass(frozen=True)
class ByLand(ByIncome):
    """An open city's utility is fixed, and all that it gains goes to the owners of its floor space."""

    share: float = 0.0
    """Of their income in the workers'."""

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
    per_hour: float = 1.0

    keys: ClassVar[tuple[str, ...]] = ("value_of_time", "periods_per_year")
    method: ClassVar[str] = "The benefit is the time that the trips save, at the value of time."

    def benefit(self, before: float, after: Floats) -> Floats:
        return -np.expm1(before - after) * math.exp(-before) / self.per_hour

    def worth_of_costs(self, equilibrium: Equilibrium) -> Floats:
        return equilibrium.flows() / -self.per_hour

    def by_place(self, before: Equilibrium, after: Equilibrium) -> tuple[Floats, Floats]:
        trips, saved = before.table()["trips"], before.table()["trip_cost"] - after.table()["trip_cost"]
        return trips, np.nan_to_num(trips * saved) / self.per_hour


def _floor_income(equilibrium: Equilibrium) -> Floats:
    assert isinstance(equilibrium, CityEquilibrium)
    return equilibrium.floor_income()
