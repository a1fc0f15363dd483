"""How quality lowers the cost of links (Santamaria's eq. 7)."""

from dataclasses import dataclass, replace

import numpy as np

from spatial.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Technology:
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

    def link_costs(self, quality: Floats) -> Floats:
        stock = quality - self.absent
        half = np.append(np.power(stock, -self.gamma, out=np.full(len(stock), np.inf), where=stock > 0), 1.0) / 2
        return self.fixed_cost + self.cost * (half[self.ends[0]] + half[self.ends[1]])

    def stocks(self, quality: Floats) -> Floats:
        """(2, links): at each end."""
        return np.append(quality - self.absent, 1.0)[self.ends]

    def by_quality(self, quality: Floats, by_link_cost: Floats) -> Floats:
        """The chain rule. A candidate that does not exist carries nothing, so its derivative is 0."""
        stock = np.where(quality > self.absent, quality - self.absent, np.inf)
        return -self.gamma * stock ** (-1 - self.gamma) * self.gather(by_link_cost * self.cost)

    def traffic(self, by_link_cost: Floats) -> Floats:
        return -self.gamma * self.gather(by_link_cost * self.cost)

    def gather(self, by_link: Floats) -> Floats:
        """(units,): the sum over each unit's half links of half of `by_link`."""
        size = len(self.absent) + 1
        return (np.bincount(self.ends[0], by_link, size) + np.bincount(self.ends[1], by_link, size))[:-1] / 2

    def on_links(self, links: Bools) -> "Technology":
        return replace(self, cost=self.cost[links], fixed_cost=self.fixed_cost[links], ends=self.ends[:, links])
