"""Congested roads as the searches see them: the delay curves that a quality gives, without an economy."""

from dataclasses import dataclass

import numpy as np

from netplan.network.network import Congestion
from netplan.network.supply.congested import CongestedRoads, delay_at_capacity
from netplan.network.supply.interface import LinkGradient
from netplan.network.traffic.assignment import Assignment
from netplan.network.traffic.delays import Delays
from netplan.planner.technology import Technology
from spatial.arrays import Floats, Ints

# The stock that an unbuilt candidate is given, so that it has a gradient.
_TRACE = 1e-6


@dataclass(frozen=True, eq=False)
class Roads:
    """Joins a technology to congested roads, for the searches that assign traffic themselves."""

    supply: CongestedRoads
    technology: Technology

    @property
    def congestion(self) -> Congestion:
        return self.supply.congestion

    @property
    def link(self) -> Ints:
        """The link of each arc, which is one direction of a link."""
        return self.supply.link_of_arc

    @property
    def congests(self) -> Floats:
        """(links,): the delay at capacity, before any improvement. It is 0 for a link that never congests."""
        return delay_at_capacity(self.congestion, self.technology.cost)

    def delays(self, quality: Floats) -> Delays:
        """The curve of each arc's cost against its flow."""
        return self.supply.delays(self.technology.links(quality))

    def empty(self, quality: Floats) -> Assignment:
        """An assignment with no traffic yet."""
        return Assignment(self.supply.arcs, self.delays(quality))

    def opened(self, quality: Floats) -> Floats:
        """`quality` with a trace of every candidate, so that a gradient shows what its first money would buy."""
        return np.maximum(quality, self.technology.absent * (1 + _TRACE))

    def beckmann_gradient(self, quality: Floats, traffic: Assignment) -> Floats:
        """The derivative of the least value of Beckmann's objective with respect to each unit's quality.

        By the envelope theorem, that is the derivative with the flows held fixed.
        """
        flow = traffic.flow
        by_delay = flow * traffic.delays.strain(flow) / (1 + traffic.delays.power)
        return self.by_quality(quality, flow, by_delay)

    def by_quality(self, quality: Floats, by_free: Floats, by_at_capacity: Floats) -> Floats:
        """The chain rule, from the derivatives with respect to each arc's `free` and `at_capacity` in `Delays`."""
        by_link = LinkGradient(self.supply.sum_by_link(by_free), self.supply.sum_by_link(by_at_capacity))
        return self.technology.pull_back(quality, by_link)
