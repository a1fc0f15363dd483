"""Regions that trade, with equal real wages (Redding and Sturm 2008)."""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from calibration.trade import invert_helpman
from netplan.case.economy import EconomySettings, Recipe, RegionData
from netplan.case.money import ByIncome
from netplan.case.wording import TRADE
from netplan.inputs.options.settings import Positive
from spatial.trade import check_parameters

WORDING = replace(
    TRADE,
    model="helpman",
    winners="population",
    columns=("population", "wage", "rent"),
    cost="distance",
    method="Regions trade goods, and people move until the real wage is the same everywhere (Redding and Sturm "
    "2008). Welfare is that real wage.",
)


class HelpmanSettings(EconomySettings):
    """The section `[economy]` with `model = "helpman"`."""

    model: Literal["helpman"]
    sigma: Positive
    mu: Positive
    phi: Positive = 1 / 3

    def recipe(self, regions: RegionData) -> Recipe:
        population, lived_in = regions.population()
        check_parameters(self.sigma, self.mu, np.inf)
        invert = partial(invert_helpman, population[lived_in], **self.model_dump(exclude={"model"}))
        return Recipe(
            WORDING, lived_in, {"population": population}, invert, needs_all_pairs=True, valuation=ByIncome(np.inf)
        )
