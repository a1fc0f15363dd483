"""How the cost of an arc, which is one direction of a link, rises with its flow."""

from typing import NamedTuple

import numpy as np

from spatial.arrays import Floats, weighted_sum


class Delays(NamedTuple):
    """cost = free + at_capacity · (flow / capacity)^power, each (arcs,). An infinite `free` closes an arc."""

    free: Floats
    at_capacity: Floats
    capacity: Floats
    power: Floats

    @classmethod
    def constant(cls, cost: Floats) -> "Delays":
        """Costs that do not depend on the flow."""
        return cls(cost, np.zeros(len(cost)), np.ones(len(cost)), np.ones(len(cost)))

    def strain(self, flow: Floats) -> Floats:
        """Each arc's delay, as a multiple of its delay at capacity."""
        return (flow / self.capacity) ** self.power

    def cost(self, flow: Floats) -> Floats:
        return self.free + self.at_capacity * self.strain(flow)

    def slope(self, flow: Floats) -> Floats:
        """The derivative of the cost with respect to the flow on the arcs in use, and 0 on the others."""
        rise = self.power * self.at_capacity * self.strain(flow)
        return np.divide(rise, flow, out=np.zeros(len(flow)), where=flow > 0)

    def beckmann(self, flow: Floats) -> float:
        """Beckmann's objective, Σ ∫ cost d flow, which is least at the equilibrium."""
        return weighted_sum(flow, self.free + self.at_capacity * self.strain(flow) / (1 + self.power))

    def marginal(self) -> "Delays":
        """The costs with the delay that a trip causes to others. Their equilibrium is the system optimum."""
        return self._replace(at_capacity=self.at_capacity * (1 + self.power))
