"""The terms of [appraisal], checked against the economy: what a gain is worth, and what money is worth over time."""

import math
from dataclasses import dataclass

import numpy as np

from netplan.case.case_file import CaseFile
from netplan.case.money import ByIncome, ByTime
from netplan.case.settings import AppraisalSettings
from netplan.inputs.log import Log
from netplan.inputs.tables.table import Table
from spatial.arrays import Bools, Floats, Ints

_MEANINGS = {
    "income": "the yearly income of all who live in the case, in the money of the budget",
    "value_of_time": "the worth of one trip's hour, in the money of the budget",
    "periods_per_year": "how often a year the table of trips occurs",
}


@dataclass(frozen=True, eq=False)
class Terms:
    """The terms on which gains become money.

    Years count from 0, in which the first money is spent. What is paid for in one year opens in the next.
    """

    settings: AppraisalSettings
    valuation: ByIncome
    incomes: Floats | None
    """The income of each site, if the regions' table has that column."""
    trips_per_flow: float = 1.0
    """Where time is valued by the trip: the trips that are made for each one in the economy's table."""

    @property
    def scale(self) -> float:
        """The money for each unit of the valuation's benefit."""
        return self.trips_per_flow * math.prod(getattr(self.settings, key) for key in self.valuation.keys)

    def benefit(self, before: float, after: Floats) -> Floats:
        """The yearly benefit, before growth, of moving between two of the valuation's levels."""
        return self.scale * self.valuation.benefit(before, after)

    @property
    def budgets(self) -> dict[int, float]:
        """The budget of each year, by the year as the user names it. Empty if there is no schedule."""
        return dict(sorted((self.settings.budget_by_year or {}).items()))

    @property
    def first_year(self) -> int:
        return min(self.budgets, default=0)

    @property
    def discounts(self) -> Floats:
        return (1 + self.settings.discount_rate) ** -np.arange(self.settings.years + 1.0)

    @property
    def growths(self) -> Floats:
        return (1 + self.settings.growth) ** np.arange(self.settings.years + 1.0)

    def present_values(self, years: Ints) -> tuple[Floats, Floats]:
        """Two present values for each of `years`, from which the net present value of any schedule follows.

        The first is that of a yearly benefit of 1, from then until the next of `years`. The second is that of
        spending 1 in that year, with its upkeep.
        """

        def after_each_year(values: Floats) -> Floats:
            return (values.sum() - np.cumsum(values))[years]

        benefit_to_the_end = after_each_year(self.discounts * self.growths)
        upkeep = self.settings.upkeep * after_each_year(self.discounts)
        return -np.diff(benefit_to_the_end, append=0.0), self.discounts[years] + upkeep


def read_terms(case_file: CaseFile, valuation: ByIncome, regions: Table, sites: Bools, log: Log) -> Terms | None:
    """The terms of [appraisal], or None if the case has no such section."""
    settings = case_file.settings.appraisal
    if settings is None:
        return None
    for key, meaning in _MEANINGS.items():
        if key in valuation.keys and getattr(settings, key) is None:
            raise case_file.error(["appraisal", key], f"is missing, and money figures need it. Give {meaning}.")
        if key not in valuation.keys and getattr(settings, key) is not None:
            log.note(f"This economy's gains are valued by {' and '.join(valuation.keys)}, so {key} is not used.")
    if isinstance(valuation, ByTime) and not valuation.cost_unit:
        log.note("[economy] has no cost_unit, so value_of_time is read as the worth of one unit of the links' cost.")
    trips_per_flow = case_file.settings.trips_per_flow if isinstance(valuation, ByTime) else 1.0
    if trips_per_flow != 1:
        log.note(
            f"Hours and money count the table's trips times trips_per_flow ({trips_per_flow:g}), so value_of_time and "
            "periods_per_year are read as being for those trips."
        )
    incomes = regions.numbers("income", required=sites)[sites] if "income" in regions else None
    terms = Terms(settings, valuation, incomes, trips_per_flow)
    if terms.budgets and max(terms.budgets) - terms.first_year >= settings.years:
        raise case_file.error(
            ["appraisal", "budget_by_year"],
            f"runs to year {max(terms.budgets)}, and the {settings.years} years of the appraisal end before anything "
            "built then could open. Shorten it, or raise years.",
        )
    return terms
