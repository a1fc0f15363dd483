"""What a kind of economy must tell a case, and the columns that several kinds read."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from netplan.case.money import ByIncome
from netplan.case.wording import Wording
from netplan.inputs.files import Files
from netplan.inputs.formats.margins import is_total
from netplan.inputs.options.settings import Section
from netplan.inputs.tables.table import Table
from netplan.runtime.errors import InputError, counted
from spatial.arrays import Bools, Floats
from spatial.interface import Economy


@dataclass(frozen=True, eq=False)
class Recipe:
    """An economy's data, read and checked, and waiting for the path costs."""

    wording: Wording
    is_site: Bools
    observed: dict[str, Floats]
    """The data that the economy is fitted to, by row. The names are those of the equilibrium's table."""
    calibrate: Callable[[Floats], Economy]
    needs_all_pairs: bool = False
    inverts: bool = True
    """Whether the economy that `calibrate` gives depends on the costs."""
    valuation: ByIncome = field(default_factory=ByIncome)


@dataclass(frozen=True, eq=False)
class RegionData:
    """The table of regions, with the readers of the columns that several economies need."""

    table: Table
    files: Files
    equal_areas: bool

    def people(self, column: str) -> Floats:
        """A column that counts people, with a warning if one row looks like the total of the others."""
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
        """The population of each region, and whether anyone lives there."""
        population = self.people("population")
        lived_in = population > 0
        if not lived_in.any():
            raise InputError(f"{self.table.name}: every population is 0. Give at least one region people.")
        if empty := int((~lived_in).sum()):
            self.files.log.note(f"Nobody lives in {counted(empty, 'region')}. Routes may still pass through.")
        return population, lived_in

    def area(self, needed: Bools) -> Floats:
        """The area of each region. It must be above 0 where it is `needed`."""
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
    """How the input is read: whether the zones may come from the network, and GMNS links cost their minutes."""

    @abstractmethod
    def recipe(self, regions: RegionData) -> Recipe:
        """Raises `ParameterError` for settings that do not go together."""
