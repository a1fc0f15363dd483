"""Regions that trade, with people who move (Santamaria 2021)."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from calibration.trade import invert_krugman_redding
from netplan.case.economy import EconomySettings, Recipe, RegionData
from netplan.case.money import ByIncome
from netplan.case.wording import TRADE
from netplan.inputs.options.settings import Positive
from spatial.trade import check_parameters

WORDING = replace(
    TRADE,
    model="krugman-redding",
    cost="shipping cost",
    cost_unit=" times the cargo's value",
    dearest=20.0,
    method="Regions trade goods along least-cost routes, and people move between them in response to wages, prices "
    "and rents (Santamaria 2021). Welfare is a worker's expected utility.",
)


class KrugmanReddingSettings(EconomySettings):
    """The section `[economy]` with `model = "krugman-redding"`."""

    model: Literal["krugman-redding"]
    sigma: Positive
    alpha: Positive
    epsilon: Annotated[float, Field(gt=0)]

    def recipe(self, regions: RegionData) -> Recipe:
        population, lived_in = regions.population()
        parameters = self.model_dump(exclude={"model"})
        check_parameters(**parameters)
        invert = partial(invert_krugman_redding, population[lived_in], regions.area(lived_in)[lived_in], **parameters)
        return Recipe(
            WORDING,
            lived_in,
            {"population": population},
            invert,
            needs_all_pairs=True,
            valuation=ByIncome(self.epsilon),
        )
