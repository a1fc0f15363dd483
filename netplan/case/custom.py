"""An economy that the user has made, in the place of one that a case file describes."""

from dataclasses import dataclass, replace

import pandas as pd

from netplan.case.case_file import CaseFile
from netplan.case.economies.fixed_trips import recipe_of_trips
from netplan.case.economy import Recipe
from netplan.case.money import ByIncome
from netplan.case.wording import CUSTOM
from netplan.runtime.errors import InputError
from spatial.interface import Economy


@dataclass(frozen=True, eq=False)
class CustomEconomy:
    """A user's own economy, and what a case needs to know of it."""

    economy: Economy
    sites: pd.Index | None = None
    """The regions that it is defined on, or None for all."""
    cost_unit: str | None = None
    """The unit of time that path costs are in, if that is known."""

    def __post_init__(self) -> None:
        if not isinstance(self.economy, Economy):
            raise InputError("economy must be a dict of parameters, or an instance of a subclass of netplan.Economy.")

    def recipe(self, case_file: CaseFile, ids: pd.Index) -> Recipe:
        """The recipe for the regions `ids`. Fixed trips are described and valued as in the model "fixed-trips"."""
        is_site = ids.isin(ids if self.sites is None else self.sites)
        trips = self.economy.trips_if_fixed()
        if case_file.settings.economy and not self.shares_section_with(case_file):
            raise section_without_effect(case_file)
        if trips is None:
            return Recipe(CUSTOM, is_site, {}, lambda _: self.economy, inverts=False)
        if len(trips) != is_site.sum():
            raise InputError(f"The trips are between {len(trips)} zones, and the case has {is_site.sum()}. Give all.")
        recipe = recipe_of_trips(trips, is_site, self.cost_unit, lambda _: self.economy)
        terms = case_file.settings.appraisal
        if terms and terms.income is not None and terms.value_of_time is None:
            # Any economy of one's own may be valued by income.
            return replace(recipe, valuation=ByIncome())
        return recipe

    def shares_section_with(self, case_file: CaseFile) -> bool:
        """Whether the case's [economy] still applies: a traffic model's also says how its network is read."""
        return case_file.settings.is_traffic_model and self.economy.trips_if_fixed() is not None


def section_without_effect(case_file: CaseFile) -> InputError:
    """The error for keys of [economy] that a user's own economy would not obey."""
    return case_file.error(["economy"], "has no effect on your own economy. Remove it.")
