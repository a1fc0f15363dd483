"""How quality lowers the cost of links (Santamaria's eq. 7)."""

from dataclasses import dataclass

import numpy as np

from netplan.network.supply.interface import LinkGradient, Links
from netplan.planner.instrument import Instrument
from spatial.arrays import Floats, Ints
from spatial.compiled import compiled


@dataclass(frozen=True, eq=False)
class Technology(Instrument):
    """A link costs fixed_cost + cost · the mean of stock^-γ over the units at its two ends.

    The stock is the quality, less 1 for a candidate link, which at quality 1 does not exist.
    """

    gamma: float
    cost: Floats
    fixed_cost: Floats
    ends: Ints
    """(2, links): the unit that improves each half of a link, or the number of units where none does."""
    absent: Floats
    """(units,): 1 for a candidate, else 0."""

    def links(self, quality: Floats) -> Links:
        return Links(self.link_costs(quality))

    def pull_back(self, quality: Floats, by_link: LinkGradient) -> Floats:
        return self.by_quality(quality, by_link.cost)

    def cost_factor(self, quality: float) -> float | None:
        return quality**-self.gamma if self.gamma else None

    def link_costs(self, quality: Floats) -> Floats:
        """(links,): the cost of each link. An unbuilt candidate's is infinite."""
        stock = quality - self.absent
        factor = np.full(len(quality) + 1, np.inf)
        factor[-1] = 1.0
        np.power(stock, -self.gamma, out=factor[:-1], where=stock > 0)
        return self.fixed_cost + self.cost * _mean_of_ends(self.ends, factor)

    def stocks(self, quality: Floats) -> Floats:
        """(2, links): the stock at each end of each link."""
        return self.halves(quality - self.absent, 1.0)

    def by_quality(self, quality: Floats, by_link_cost: Floats) -> Floats:
        """The chain rule. A candidate that does not exist carries nothing, so its derivative is 0."""
        stock = np.where(quality > self.absent, quality - self.absent, np.inf)
        return -self.gamma * stock ** (-1 - self.gamma) * self.gather(by_link_cost * self.cost)

    def traffic(self, by_link_cost: Floats) -> Floats:
        """(units,): `by_quality` at a stock of 1, which measures the traffic that a unit serves."""
        return -self.gamma * self.gather(by_link_cost * self.cost)

    def gather(self, by_link: Floats) -> Floats:
        """`Instrument.gather`, compiled, since every evaluation calls it."""
        return _shared_to_ends(self.ends, np.asarray(by_link, np.float64), len(self.absent) + 1)[:-1]


@compiled()
def _mean_of_ends(ends: Ints, by_unit: Floats) -> Floats:
    by_link = np.empty(ends.shape[1])
    for link in range(len(by_link)):
        by_link[link] = (by_unit[ends[0, link]] + by_unit[ends[1, link]]) / 2
    return by_link


@compiled()
def _shared_to_ends(ends: Ints, by_link: Floats, size: int) -> Floats:
    by_unit = np.zeros(size)
    for link in range(len(by_link)):
        by_unit[ends[0, link]] += by_link[link] / 2
        by_unit[ends[1, link]] += by_link[link] / 2
    return by_unit
