"""The one place that chooses a case's supply and its instrument. Everything else asks them."""

import numpy as np

from netplan.network.network import Congestion, Network
from netplan.network.supply.congested import CongestedRoads
from netplan.network.supply.free_flow import FreeFlow
from netplan.network.supply.interface import Supply
from netplan.planner.congested.technology import CongestedTechnology
from netplan.planner.instrument import Instrument
from netplan.planner.technology import Technology
from spatial.arrays import Floats, Ints


def supply_for(network: Network, router: str = "auto", usual_trips: Floats | None = None) -> Supply:
    """The supply of a network. `usual_trips` are those with which the economy was calibrated, if any."""
    if network.congestion:
        return roads_for(network, router, usual_trips)
    return FreeFlow(network.graph, network.router(router))


def roads_for(network: Network, router: str = "auto", usual_trips: Floats | None = None) -> CongestedRoads:
    """The supply that assigns traffic. On a network without congestion, no link is ever slow."""
    count = len(network.cost)
    never_slow = Congestion(np.full(count, np.inf), np.zeros(count), np.ones(count))
    congestion = network.congestion or never_slow
    return CongestedRoads(network.graph, network.router(router), congestion, usual_trips, bool(network.congestion))


def instrument_for(network: Network, gamma: float = 0.0, region_count: int | None = None) -> Instrument:
    """What money can change on a network. The units are its regions if they are counted, and otherwise its links.

    With the defaults it serves a case that has nothing to invest: at quality 1, every link is as it is.
    """
    ends: Ints
    if region_count is None:
        ends = np.tile(np.arange(len(network.cost)), (2, 1))
        absent = network.candidate.astype(float)
    else:
        # A node outside all regions has the region -1, which becomes the count.
        ends = network.node_region[[network.graph.tail, network.graph.head]] % (region_count + 1)
        absent = np.zeros(region_count)
    if network.congestion:
        return CongestedTechnology(gamma, network.cost, network.fixed_cost, ends, absent, network.congestion)
    return Technology(gamma, network.cost, network.fixed_cost, ends, absent)
