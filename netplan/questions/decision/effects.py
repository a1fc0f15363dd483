"""A decision, and all that follows from it, measured against doing nothing."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.change import ByPlace, Change
from netplan.case.nothing import DoingNothing
from netplan.case.study import Study
from netplan.questions.corridors.tables import corridor_table, lengths_km
from netplan.questions.corridors.tracing import Corridor, corridors_of
from netplan.reports.winners import Winners
from spatial.arrays import Floats

DECISION = "decision"
"""What the name of a column has in it if its figures are against doing nothing, as in "population_decision_pct"."""


@dataclass(frozen=True)
class Decision:
    """What a plan, a set of projects or a network adds to doing nothing. A result has one as `decision`.

    Doing nothing is the inherited network, if the case has one and the result keeps it. Otherwise it is quality 1.
    """

    against: str
    """The name of the network that doing nothing leaves. Quality 1 is "base"."""
    gain_pct: float
    """The rise in the economy's objective. For fixed trips, it is the share of their cost that is saved."""
    spent: float
    """The new money, without what is inherited."""


def decision_of(change: Change, against: str) -> Decision:
    """The decision that makes a `change` from the network called `against`."""
    return Decision(against, change.shown_pct, change.cost)


@dataclass(frozen=True, eq=False)
class Works:
    """What a decision builds."""

    study: Study
    quality: Floats
    money: Floats
    """(units,): the new money."""
    cost_before: Floats
    """(links,): with any delays. So is `cost`."""
    cost: Floats
    flow: Floats

    @cached_property
    def corridors(self) -> list[Corridor]:
        return corridors_of(self.study, self.money, self.cost, self.flow)

    def table(self, **sums: Floats) -> pd.DataFrame:
        """What corridors.csv holds. `sums` are further arrays by unit, to be added up."""
        table = corridor_table(self.study, self.corridors, self.money > 0, spent=self.money, **sums)
        names = [corridor.name for corridor in self.corridors]
        for column, cost in (("cost_before", self.cost_before), ("cost", self.cost)):
            table[column] = pd.Series([cost[corridor.route.links].sum() for corridor in self.corridors], names, float)
        comparable = table["cost_before"].replace([0, np.inf], np.nan)
        table[f"cost_{DECISION}_pct"] = 100 * (table["cost"] / comparable - 1)
        return table[[*table.columns.drop("nodes"), "nodes"]]

    @property
    def has_scattered(self) -> bool:
        """Whether some money lies on no corridor."""
        return sum(len(corridor.units) for corridor in self.corridors) < int(np.count_nonzero(self.money))

    def figures(self) -> dict[str, Any]:
        """The corridors together, without the scattered works."""
        return {
            "count": len(self.corridors),
            "km": lengths_km(self.study, self.corridors).sum(),
            "spent": sum(self.money[corridor.units].sum() for corridor in self.corridors),
        }


@dataclass(frozen=True, eq=False)
class Effects:
    """The figures of a change from doing nothing. It holds no matrices, so that a result can keep it."""

    nothing: DoingNothing
    decision: Decision
    real_income_pct: float
    hours_saved: float | None
    """Each time that the trips are made, if they are fixed and their costs are times."""
    places: ByPlace
    works: Works | None = None
    """None where there is nothing to invest in."""

    @classmethod
    def of(cls, nothing: DoingNothing, change: Change, works: Works | None = None) -> "Effects":
        decision = decision_of(change, nothing.name)
        return cls(nothing, decision, change.real_income_gain_pct, change.hours_saved, change.places, works)

    @property
    def study(self) -> Study:
        return self.nothing.study

    @property
    def builds(self) -> bool:
        """Whether the decision spends or improves anything."""
        works = self.works
        return works is not None and bool((works.money > 0).any() or (works.quality > self.nothing.quality).any())

    @cached_property
    def winners(self) -> Winners:
        return Winners(self.study, self.places, DECISION)

    def figures(self) -> dict[str, Any]:
        """The keys of summary.json."""
        figures: dict[str, Any] = {"decision": vars(self.decision), "winners": self.winners.figures()}
        if self.study.wording.has_households:
            figures[f"real_income_{DECISION}_pct"] = self.real_income_pct
        if self.hours_saved is not None:
            figures["hours_saved"] = self.hours_saved
        commutes = self.places.mean_commutes()
        if commutes:
            figures["commute_minutes"] = commutes._asdict()
        return figures
