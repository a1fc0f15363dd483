"""The objective on congested roads and with Santamaria's technology, for which there is a search of its own."""

from dataclasses import dataclass
from functools import cached_property

from netplan.network.supply.congested import CongestedOutcome, CongestedRoads
from netplan.network.traffic.assignment import Assignment
from netplan.planner.congested.roads import Roads
from netplan.planner.objective import Objective, Solution
from netplan.planner.technology import Technology
from spatial.arrays import Floats
from spatial.interface import Equilibrium


@dataclass(frozen=True, eq=False)
class CongestedWelfare(Objective):
    """An `Objective` whose traffic the search may also assign by itself."""

    supply: CongestedRoads
    instrument: Technology

    @cached_property
    def roads(self) -> Roads:
        return Roads(self.supply, self.instrument)

    @cached_property
    def fixed_trips(self) -> Floats | None:
        """The trips on the roads if they do not respond to costs, which allows some short cuts."""
        return self.supply.fixed_trips(self.economy)

    def trips(self, equilibrium: Equilibrium) -> Floats:
        """The trips that an equilibrium's flows put on the roads."""
        return self.supply.trips(equilibrium)

    def outcome_at(self, quality: Floats, gap: float) -> CongestedOutcome:
        """The traffic and the economy at `quality`, solved from cold to a relative `gap`."""
        return self.supply.solve(self.instrument.links(quality), self.economy, None, gap)

    def solved_from(self, quality: Floats, traffic: Assignment, equilibrium: Equilibrium) -> Solution:
        """The solution at `quality`, found from traffic and an equilibrium that are close to it."""
        near = CongestedOutcome(self.supply, self.economy, self.instrument.links(quality), traffic, equilibrium)
        return self.at(quality, Solution(self, quality, near))
