"""The planner's objective: from quality through links and path costs to an equilibrium, and back to the gradient."""

from dataclasses import dataclass
from functools import cached_property

from netplan.network.supply.interface import Outcome, Supply
from netplan.planner.instrument import Instrument
from spatial.arrays import Floats
from spatial.interface import Economy, Equilibrium


@dataclass(frozen=True, eq=False)
class Objective:
    """Joins any economy, supply and instrument. It keeps nothing between solves, so it can be sent to workers."""

    economy: Economy
    supply: Supply
    instrument: Instrument

    def at(self, quality: Floats, start: "Solution | None" = None, tolerance: float | None = None) -> "Solution":
        """Solve at `quality` (units,), beginning from an earlier solution if there is one."""
        links = self.instrument.links(quality)
        earlier = None if start is None else start.outcome
        return Solution(self, quality, self.supply.solve(links, self.economy, earlier, tolerance))

    def verified(self, quality: Floats, tolerance: float | None = None) -> "Solution":
        """Solve from cold, with the supply's checks. Every result is made from such a solution."""
        links = self.instrument.links(quality)
        return Solution(self, quality, self.supply.verified(links, self.economy, tolerance))


@dataclass(frozen=True, eq=False)
class Solution:
    """A decision and the outcome that it leads to."""

    objective: Objective
    quality: Floats
    outcome: Outcome

    @property
    def equilibrium(self) -> Equilibrium:
        return self.outcome.equilibrium

    @property
    def costs(self) -> Floats:
        """The path cost of each pair of sites."""
        return self.outcome.costs

    @property
    def value(self) -> float:
        """The logarithm of what the planner maximises."""
        return self.outcome.equilibrium.log_objective

    @cached_property
    def gradient(self) -> Floats:
        """The derivative of `value` with respect to each unit's quality, once everything has adjusted."""
        return self.objective.instrument.pull_back(self.quality, self.outcome.pull_back())

    def at_fixed_traffic(self, weights: Floats) -> Floats:
        """The derivative of Σ weights · path costs with respect to each unit's quality, with all flows held fixed."""
        return self.objective.instrument.pull_back(self.quality, self.outcome.at_fixed_traffic(weights))

    def moved_to(self, quality: Floats) -> "Solution":
        """The solution at another quality, found from this one."""
        return self.objective.at(quality, self)
