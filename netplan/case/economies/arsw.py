"""A city of commuters (Ahlfeldt, Redding, Sturm and Wolf 2015)."""

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from calibration.commuting import invert_city
from netplan.case.economy import EconomySettings, Recipe, RegionData
from netplan.case.money import ByIncome, ByLand
from netplan.case.wording import COMMUTING
from netplan.inputs.options.settings import NotNegative, Positive
from netplan.runtime.errors import InputError
from spatial.arrays import Floats
from spatial.commuting import CityParameters
from spatial.interface import ParameterError

WORDING = replace(
    COMMUTING,
    model="arsw",
    method="People choose where to live and where to work, and they compete with firms for floor space (Ahlfeldt, "
    "Redding, Sturm and Wolf 2015). Welfare is a resident's expected utility.",
)
OPEN_CITY = replace(
    WORDING,
    objective="population",
    method=WORDING.method.partition(" Welfare")[0] + " The city is open: newcomers arrive until it is no "
    "better than elsewhere, so its population is the measure of success.",
)
# The totals of jobs and residents may differ by this share, from rounding in the source.
_ROUNDING = 1e-3


class ArswSettings(EconomySettings):
    """The section `[economy]` with `model = "arsw"`."""

    model: Literal["arsw"]
    epsilon: Positive
    nu: Positive
    alpha: Positive = 0.8
    beta: Positive = 0.75
    lambda_: NotNegative = Field(0.0, alias="lambda")
    delta: NotNegative | None = None
    eta: NotNegative = 0.0
    rho: NotNegative | None = None
    city: Literal["closed", "open"] = "closed"
    scale_jobs: bool = False

    def recipe(self, regions: RegionData) -> Recipe:
        for strength, rate, value in (("lambda", "delta", self.lambda_), ("eta", "rho", self.eta)):
            if value and getattr(self, rate) is None:
                raise ParameterError(f"{strength} needs {rate}, its decay per minute. Add it.")
        parameters = CityParameters(
            **self.model_dump(exclude={"model", "city", "scale_jobs"}, exclude_none=True),
            open_city=self.city == "open",
        )
        residents, jobs = _commuters(regions, self.scale_jobs)
        table = regions.table
        used = (residents > 0) | (jobs > 0)
        floor_price = table.numbers("floor_price", required=used, positive=used)
        area = regions.area(used)
        wedge = table.optional_numbers("wedge", 1.0, least=1.0)
        mean_wage = 1.0
        if "wage" in table:
            wage = table.numbers("wage", required=jobs > 0, positive=jobs > 0)
            mean_wage = float(np.nansum(wage * jobs) / jobs.sum())
        # A region with neither residents nor jobs may have no price or area, and the inversion needs some number.
        floor_price = np.where(floor_price > 0, floor_price, 1.0)
        area = np.where(area > 0, area, 1.0)
        to_land = ByLand(people="residents", share=1 - self.beta + parameters.floor_per_wage)
        return Recipe(
            OPEN_CITY if parameters.open_city else WORDING,
            np.ones(len(table), bool),
            {"residents": residents, "jobs": jobs, "floor_price": floor_price},
            lambda minutes: invert_city(parameters, residents, jobs, floor_price, area, minutes, wedge, mean_wage),
            valuation=to_land if parameters.open_city else ByIncome(self.epsilon, "residents"),
        )


def _commuters(regions: RegionData, scale_jobs: bool) -> tuple[Floats, Floats]:
    """Residents and jobs, with equal totals."""
    residents = regions.people("residents")
    jobs = regions.table.numbers("jobs", counts=True)
    totals = f"{jobs.sum():,.10g} jobs and {residents.sum():,.10g} residents"
    if not (residents.any() and jobs.any()):
        raise InputError(f"{regions.table.name}: there are {totals}. A city needs both.")
    gap = abs(jobs.sum() / residents.sum() - 1)
    if gap > _ROUNDING and not scale_jobs:
        raise InputError(
            f"{regions.table.name}: there are {totals}, and every resident holds one job. Count only those who "
            "work, or set [economy] scale_jobs = true to scale the jobs to the residents."
        )
    if gap > 1e-12:
        regions.files.log.note(f"{regions.table.name} has {totals}. The jobs are scaled to match.")
    return residents, jobs * (residents.sum() / jobs.sum())
