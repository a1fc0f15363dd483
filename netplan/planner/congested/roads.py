"""How quality sets each arc's free cost and its capacity."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netplan.network.graph import Graph
from netplan.network.network import Congestion
from netplan.network.traffic.assignment import Assignment
from netplan.network.traffic.bushes import Arcs
from netplan.network.traffic.delays import Delays
from netplan.planner.technology import Technology
from spatial.arrays import Floats, Ints

_TRACE = 1e-6


@dataclass(frozen=True, eq=False)
class Roads:
    """Each half of a link costs half of cost · stock^-γ · (1 + b · (flow / (capacity · stock^κ))^power)."""

    graph: Graph
    technology: Technology
    congestion: Congestion

    @cached_property
    def arcs(self) -> Arcs:
        return Arcs.of(self.graph)

    @cached_property
    def link(self) -> Ints:
        """Of each arc. Every link's forward arc comes first, and then the way back of those that have one."""
        return self.graph.arcs()[1]

    @cached_property
    def congests(self) -> Floats:
        """(links,): cost · b, or 0 without a capacity."""
        return np.where(np.isfinite(self.congestion.capacity), self.technology.cost * self.congestion.b, 0.0)

    def delays(self, quality: Floats) -> Delays:
        free, delay = self.technology.link_costs(quality), self._halves(quality)[1].sum(0)
        closed = np.isinf(free + delay)
        free[closed], delay[closed] = np.inf, 0.0
        # An arc without delay gets the power that is quickest to compute.
        capacity, power = np.where(delay > 0, [self.congestion.capacity, self.congestion.power], [[1.0], [4.0]])
        return Delays(*(values[self.link] for values in (free, delay, capacity, power)))

    def opened(self, quality: Floats) -> Floats:
        """With a trace of every candidate, so that a gradient shows what its first money would buy."""
        return np.maximum(quality, self.technology.absent * (1 + _TRACE))

    def empty(self, quality: Floats) -> Assignment:
        return Assignment(self.arcs, self.delays(quality))

    def capacity(self, quality: Floats) -> Floats:
        """(links,): that of the poorer half."""
        stock = self.technology.stocks(quality).min(0)
        grown = stock**self.congestion.capacity_elasticity
        return np.multiply(self.congestion.capacity, grown, out=np.zeros(len(stock)), where=stock > 0)

    def by_quality(self, quality: Floats, by_free: Floats, by_at_capacity: Floats) -> Floats:
        """The chain rule, from the derivatives for the first two fields of `Delays`."""
        technology, (stock, delay) = self.technology, self._halves(quality)
        rate = self._exponent * self.on_links(by_at_capacity)
        by_half = np.multiply(delay, rate, out=np.zeros(stock.shape), where=rate != 0) / np.where(stock > 0, stock, 1)
        through_delay = np.bincount(technology.ends.ravel(), by_half.ravel(), len(quality) + 1)[:-1]
        return technology.by_quality(quality, self.on_links(by_free)) - through_delay

    def beckmann_gradient(self, quality: Floats, traffic: Assignment) -> Floats:
        """Of the least value of Beckmann's objective, which by the envelope theorem is that at fixed flows."""
        flow, delays = traffic.flow, traffic.delays
        return self.by_quality(quality, flow, flow * delays.strain(flow) / (1 + delays.power))

    def on_links(self, by_arc: Floats) -> Floats:
        return np.bincount(self.link, by_arc, len(self.congests)).astype(np.float64)

    @cached_property
    def _exponent(self) -> Floats:
        return self.technology.gamma + self.congestion.capacity_elasticity * self.congestion.power

    def _halves(self, quality: Floats) -> tuple[Floats, Floats]:
        """(2, links): each half's stock, and its delay at a flow of the link's capacity at quality 1."""
        stock = self.technology.stocks(quality)
        with np.errstate(over="ignore"):
            fall = np.power(stock, -self._exponent, out=np.zeros(stock.shape), where=(stock > 0) & (self.congests > 0))
            return stock, fall * self.congests / 2
