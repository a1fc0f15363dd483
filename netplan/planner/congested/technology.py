"""How quality lowers the cost of links and raises their capacity, where links congest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netplan.network.network import Congestion
from netplan.network.supply.congested import delay_at_capacity
from netplan.network.supply.interface import LinkGradient, Links
from netplan.planner.technology import Technology
from spatial.arrays import Floats


@dataclass(frozen=True, eq=False)
class CongestedTechnology(Technology):
    """Each half of a link costs half of cost · stock^-γ · (1 + b · (flow / (capacity · stock^κ))^power).

    κ is the elasticity of capacity. So a half's delay, at a given flow, falls as stock^-(γ + κ · power).
    """

    congestion: Congestion

    def links(self, quality: Floats) -> Links:
        stocks = self.stocks(quality)
        return Links(self.link_costs(quality), self._delay_of_halves(stocks).sum(0), self._capacity(stocks))

    def pull_back(self, quality: Floats, by_link: LinkGradient) -> Floats:
        assert by_link.delay is not None
        stocks = self.stocks(quality)
        rate = self._exponent * by_link.delay
        # An unused half counts for nothing, even where its delay has overflowed.
        by_log_stock = np.multiply(self._delay_of_halves(stocks), rate, out=np.zeros(stocks.shape), where=rate != 0)
        by_stock = by_log_stock / np.where(stocks > 0, stocks, 1)
        through_delay = np.bincount(self.ends.ravel(), by_stock.ravel(), len(quality) + 1)[:-1]
        return self.by_quality(quality, by_link.cost) - through_delay

    def capacity_factor(self, quality: float) -> float | None:
        elasticity = self.congestion.capacity_elasticity
        return quality**elasticity if elasticity else None

    @cached_property
    def _exponent(self) -> Floats:
        return self.gamma + self.congestion.capacity_elasticity * self.congestion.power

    @cached_property
    def _unimproved_delay(self) -> Floats:
        return delay_at_capacity(self.congestion, self.cost)

    def _delay_of_halves(self, stocks: Floats) -> Floats:
        """(2, links): the delay on each half, at a flow equal to the link's unimproved capacity."""
        delayed = (stocks > 0) & (self._unimproved_delay > 0)
        with np.errstate(over="ignore"):
            factor = np.power(stocks, -self._exponent, out=np.zeros(stocks.shape), where=delayed)
            return factor * self._unimproved_delay / 2

    def _capacity(self, stocks: Floats) -> Floats:
        """(links,): the capacity of the poorer half."""
        stock = stocks.min(0)
        factor = stock**self.congestion.capacity_elasticity
        return np.multiply(self.congestion.capacity, factor, out=np.zeros(len(stock)), where=stock > 0)
