"""What a kind of economy must tell a case, and the columns that several kinds read."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from netplan.case.money import ByIncome
from netplan.inputs.files import Files
from netplan.inputs.formats.margins import is_total
from netplan.inputs.options.settings import Section
from netplan.inputs.tables.table import Table
from netplan.inputs.vocabulary.pairs import COSTS, MINUTES, Quantity
from netplan.runtime.errors import InputError, counted
from spatial.arrays import Bools, Floats
from spatial.interface import Economy


@dataclass(frozen=True)
class Wording:
    model: str
    objective: str = "welfare"
    place: str = "region"
    people: str = "population"
    """The column that counts who lives in a place."""
    winners: str = "real_income"
    """The column whose change says which places gain."""
    columns: tuple[str, ...] = ("population", "real_income")
    """The outcomes that a report lists by place."""
    traffic: str = "traffic"
    cost: str = "cost"
    cost_unit: str = ""
    """What follows the number of a path's cost."""
    dearest: float = math.inf
    """More than a typical path can plausibly cost."""
    roads: str = "links"
    saves: bool = False
    """Whether the objective is a total cost, so that a gain is told as a saving."""
    method: str = "The economy was supplied by the user."

    @property
    def gain(self) -> str:
        return self.objective if self.saves else f"{self.objective} gain"

    @property
    def quantity(self) -> Quantity:
        return MINUTES if self.cost == "minutes" else COSTS


CUSTOM = Wording("custom")
TRADE = Wording("", traffic="trade", roads="roads")
COMMUTING = Wording(
    "",
    place="zone",
    people="residents",
    winners="floor_price",
    columns=("residents", "jobs", "floor_price", "commute_minutes"),
    traffic="commuters",
    cost="minutes",
    cost_unit=" minutes",
    dearest=900.0,
)


@dataclass(frozen=True, eq=False)
class Recipe:
    """An economy's data, read and checked, and waiting for the path costs."""

    wording: Wording
    is_site: Bools
    observed: dict[str, Floats]
    """By row of the table, under the names that the equilibrium's table uses."""
    calibrate: Callable[[Floats], Economy]
    needs_all_pairs: bool = False
    inverts: bool = True
    """Whether the economy that `calibrate` gives depends on the costs."""
    valuation: ByIncome = field(default_factory=ByIncome)


@dataclass(frozen=True, eq=False)
class RegionData:
    table: Table
    files: Files
    equal_areas: bool

    def people(self, column: str) -> Floats:
        people = self.table.numbers(column, counts=True)
        largest = int(people.argmax())
        named = is_total(self.table.names()[largest])
        if np.isclose(2 * people[largest], people.sum(), 1e-4) and (np.count_nonzero(people) > 4 or named):
            self.files.log.warn(
                f"{self.table.where(largest)} has as many people as all the others together. If it is their total, "
                "leave it out with `where`."
            )
        return people

    def population(self) -> tuple[Floats, Bools]:
        """And where anyone lives."""
        lived_in = (population := self.people("population")) > 0
        if not lived_in.any():
            raise InputError(f"{self.table.name}: every population is 0. Give at least one region people.")
        if empty := int((~lived_in).sum()):
            self.files.log.note(f"Nobody lives in {counted(empty, 'region')}. Routes may still pass through.")
        return population, lived_in

    def area(self, needed: Bools) -> Floats:
        if self.equal_areas:
            return np.ones(len(self.table))
        if "area" not in self.table:
            raise InputError(
                f'{self.table.name}: there is no column "area". Add it, name yours under [regions] columns, or set '
                "[regions] equal_areas = true if all regions count alike."
            )
        return self.table.numbers("area", required=needed, positive=needed)


class EconomySettings(Section):
    """The keys of [economy]. Each kind narrows `model` to the Literal of its name."""

    model: str

    is_traffic_model: ClassVar[bool] = False
    """Whether its zones may come from the network, and GMNS links cost their minutes."""

    @abstractmethod
    def recipe(self, regions: RegionData) -> Recipe:
        """Raises `ParameterError` for settings that do not go together."""
