"""A traffic model's table of trips, which does not respond."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator

from netplan.case.economy import EconomySettings, Recipe, RegionData
from netplan.case.matrices import laid_out
from netplan.case.money import ByTime
from netplan.case.wording import FIXED_TRIPS
from netplan.inputs.files import Matrix
from netplan.inputs.options.settings import MatrixFile, MatrixSettings, spelled_out
from netplan.inputs.values.units import PER_HOUR
from netplan.inputs.vocabulary.pairs import TRIPS
from netplan.runtime.errors import InputError, counted
from spatial.arrays import Bools, Floats
from spatial.fixed_trips import FixedTrips
from spatial.interface import Economy

# A typical path that takes longer is likely to be in another unit.
_DEAREST_HOURS = 15


class FixedTripsSettings(EconomySettings):
    """The keys of [economy] for a fixed table of trips."""

    model: Literal["fixed-trips"]
    trips: Annotated[MatrixFile, BeforeValidator(spelled_out)]
    cost_unit: Literal["seconds", "minutes", "hours"] | None = None

    is_traffic_model: ClassVar[bool] = True

    def recipe(self, regions: RegionData) -> Recipe:
        table, files = regions.table, regions.files
        matrix = files.matrix(self.trips, table.ids(), TRIPS)
        trips = laid_out(matrix, MatrixSettings(), files.log)
        name = matrix.source.name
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

        return recipe_of_trips(trips, np.ones(len(table), bool), self.cost_unit, calibrate)


def recipe_of_trips(
    trips: Floats, is_site: Bools, cost_unit: str | None, calibrate: Callable[[Floats], Economy]
) -> Recipe:
    """How any fixed trips are described and valued, whether a case file names them or a user makes the economy."""
    wording = FIXED_TRIPS
    if cost_unit:
        dearest = _DEAREST_HOURS * PER_HOUR[cost_unit]
        wording = replace(wording, cost=cost_unit, cost_unit=f" {cost_unit}", dearest=dearest)
    departures = np.zeros(len(is_site))
    departures[is_site] = trips.sum(1)
    valuation = ByTime(cost_unit=cost_unit)
    return Recipe(wording, is_site, {"trips": departures}, calibrate, inverts=False, valuation=valuation)


def _refuse(matrix: Matrix, trips: Floats, bad: Bools, remedy: str) -> None:
    """Raise an error that names the first `bad` pair of zones and its place in the file, if there is one."""
    count = int(bad.sum())
    if not count:
        return
    origin, destination = divmod(int(bad.argmax()), len(bad))
    origins_in_columns = matrix.options.layout and matrix.options.layout.rows != "origins"
    cell = matrix.where(destination, origin) if origins_in_columns else matrix.where(origin, destination)
    others = f" ({counted(count - 1, 'more pair')} like it)" if count > 1 else ""
    raise InputError(
        f'{cell}: there are {trips[origin, destination]:,.6g} trips from "{matrix.ids[origin]}" to '
        f'"{matrix.ids[destination]}"{others}. {remedy}'
    )
