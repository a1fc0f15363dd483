"""A traffic model's table of trips, which does not respond."""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator

from netplan.case.economy import EconomySettings, Recipe, RegionData, Wording
from netplan.case.matrices import laid_out
from netplan.case.money import ByTime
from netplan.inputs.files import Matrix
from netplan.inputs.options.settings import MatrixFile, MatrixSettings, spelled_out
from netplan.inputs.values.units import PER_HOUR
from netplan.inputs.vocabulary.pairs import TRIPS
from netplan.runtime.errors import InputError, counted
from spatial.arrays import Bools, Floats
from spatial.fixed_trips import FixedTrips

WORDING = Wording(
    "fixed-trips",
    objective="cost saved",
    place="zone",
    people="trips",
    winners="trip_cost",
    columns=("trip_cost",),
    traffic="trips",
    roads="roads",
    saves=True,
    method="A fixed table of trips takes the cheapest routes. Nobody travels more, less or elsewhere when costs "
    "change, and a plan is judged by the total cost of all trips.",
)
# A typical path that takes longer is likely to be in another unit.
_DEAREST_HOURS = 15


class FixedTripsSettings(EconomySettings):
    model: Literal["fixed-trips"]
    trips: Annotated[MatrixFile, BeforeValidator(spelled_out)]
    cost_unit: Literal["seconds", "minutes", "hours"] | None = None

    is_traffic_model: ClassVar[bool] = True

    def recipe(self, regions: RegionData) -> Recipe:
        table, files = regions.table, regions.files
        matrix = files.matrix(self.trips, table.ids(), TRIPS)
        trips, name = laid_out(matrix, MatrixSettings(), files.log), matrix.source.name
        _refuse(matrix, trips, np.isinf(trips), "Give a finite number.")
        if np.count_nonzero(trips) == np.count_nonzero(trips.diagonal()):
            raise InputError(f"{name}: no trip leaves its zone. Check that these are the trips.")
        files.log.tell(name, f"{trips.sum():,.10g} trips")
        if within := trips.trace():
            files.log.note(f"{name}: {within:,.10g} trips stay within their zone, and use no link.")

        def calibrate(costs: Floats) -> FixedTrips:
            remedy = "No route joins them. Add a link, check one-way links and `through`, or remove the trips."
            _refuse(matrix, trips, np.isinf(costs) & (trips > 0), remedy)
            return FixedTrips(trips)

        wording = replace(WORDING, cost=self.cost_unit, cost_unit=f" {self.cost_unit}") if self.cost_unit else WORDING
        if self.cost_unit:
            wording = replace(wording, dearest=_DEAREST_HOURS * PER_HOUR[self.cost_unit])
        valuation = ByTime(per_hour=PER_HOUR.get(wording.cost, 1))
        return Recipe(
            wording, np.ones(len(table), bool), {"trips": trips.sum(1)}, calibrate, inverts=False, valuation=valuation
        )


def _refuse(matrix: Matrix, trips: Floats, bad: Bools, remedy: str) -> None:
    if count := int(bad.sum()):
        pair = divmod(int(bad.argmax()), len(bad))
        turned = matrix.options.layout and matrix.options.layout.rows != "origins"
        origin, destination = matrix.ids[list(pair)]
        others = f" ({counted(count - 1, 'more pair')} like it)" * (count > 1)
        raise InputError(
            f'{matrix.where(*pair[:: -1 if turned else 1])}: there are {trips[pair]:,.6g} trips from "{origin}" to '
            f'"{destination}"{others}. {remedy}'
        )
