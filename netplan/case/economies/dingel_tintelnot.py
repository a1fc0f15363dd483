"""Observed commuters, in changes (Dingel and Tintelnot)."""

import math
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from netplan.case.economy import EconomySettings, Recipe, RegionData
from netplan.case.matrices import laid_out
from netplan.case.money import ByIncome
from netplan.case.wording import COMMUTING
from netplan.inputs.options.settings import MatrixFile, MatrixSettings, NotNegative, Positive, spelled_out
from netplan.inputs.vocabulary.pairs import COMMUTERS
from spatial.hat_algebra import HatCommuting

WORDING = replace(
    COMMUTING,
    model="dingel-tintelnot",
    method="Observed commuters respond to changes in minutes, wages and rents (Dingel and Tintelnot's exact hat "
    "algebra). Welfare is a resident's expected utility.",
)


class DingelTintelnotSettings(EconomySettings):
    """The section `[economy]` with `model = "dingel-tintelnot"`."""

    model: Literal["dingel-tintelnot"]
    commuters: Annotated[MatrixFile, BeforeValidator(spelled_out)]
    commuters_rows: Literal["residences", "workplaces"] = "residences"
    epsilon: Positive
    kappa: NotNegative
    disutility: NotNegative = 0.0
    beta: Positive = 0.75
    sigma: Annotated[float, Field(gt=0)] = math.inf

    def recipe(self, regions: RegionData) -> Recipe:
        table, files = regions.table, regions.files
        layout = MatrixSettings(rows="origins" if self.commuters_rows == "residences" else "destinations")
        commuters = laid_out(files.matrix(self.commuters, table.ids(), COMMUTERS), layout, files.log)
        employs = commuters.sum(0) > 0
        ones = np.ones(len(table))
        wage = np.nan_to_num(table.numbers("wage", required=employs, positive=employs))
        rent = table.numbers("floor_price", positive=True) if "floor_price" in table else ones
        parameters = self.model_dump(exclude={"model", "commuters", "commuters_rows"})
        return Recipe(
            WORDING,
            np.ones(len(table), bool),
            {"residents": commuters.sum(1), "jobs": commuters.sum(0), "floor_price": rent, "wage": wage},
            lambda minutes: HatCommuting(
                commuters=commuters, minutes=minutes, wage=wage, rent=rent, productivity=ones, land=ones, **parameters
            ),
            valuation=ByIncome(self.epsilon, "residents"),
        )
