"""The table of links that results hold, and the check of congested traffic against igraph."""

from dataclasses import replace

import numpy as np
import pandas as pd

from netplan.network.dijkstra import DijkstraRouter
from netplan.network.network import Network
from netplan.network.traffic.assignment import relative_gap
from netplan.planner.congested.welfare import CongestedOutcome
from netplan.planner.welfare import Outcome
from spatial.arrays import difference
from spatial.decay import ratio
from spatial.interface import ConvergenceError

# Trips answer to costs, and so move by more than the costs' own error.
_UNPLACED_SHARE = 1e-6


def link_table(network: Network, outcome: Outcome | CongestedOutcome) -> pd.DataFrame:
    columns = {
        "from": network.node_ids[network.graph.tail],
        "to": network.node_ids[network.graph.head],
        "oneway": network.graph.oneway,
        "quality": np.append(outcome.quality, 1.0)[outcome.welfare.technology.ends].mean(0),
        "base_cost": network.base_costs,
    }
    if isinstance(outcome, Outcome):
        columns |= {"cost": outcome.link_costs, "flow": outcome.routes.load(outcome.equilibrium.flows())}
        return pd.DataFrame(columns, network.link_ids)
    roads, flow, delays = outcome.welfare.roads, outcome.traffic.flow, outcome.traffic.delays
    cost, size, both_ways = delays.cost(flow), len(network.cost), ~network.graph.oneway
    total, delay = roads.on_links(flow), roads.on_links(flow * difference(cost, delays.free))
    columns |= {"cost": np.where(total > 0, delays.free[:size] + ratio(delay, total), cost[:size]), "flow": total}
    busier = flow[:size].copy()
    if both_ways.any():
        busier[both_ways] = np.maximum(busier[both_ways], flow[size:])
        for name, values in (("flow", flow), ("cost", cost)):
            backward = np.full(size, np.nan)
            backward[both_ways] = values[size:]
            columns |= {f"{name}_forward": values[:size], f"{name}_backward": backward}
    if network.congestion:
        capacity = roads.capacity(outcome.quality)
        columns |= {"free_flow_cost": delays.free[:size], "capacity": capacity}
        columns |= {"volume_over_capacity": ratio(busier, capacity), "delay": delay}
    return pd.DataFrame(columns, network.link_ids)


def checked(outcome: CongestedOutcome, limit: float) -> CongestedOutcome:
    """Its gap is measured anew by igraph's paths, and its trips must be those that the economy makes."""
    roads, traffic = outcome.welfare.roads, outcome.traffic
    tail, head = roads.graph.arcs()[0].T
    by_arc = replace(roads.graph, tail=tail, head=head, oneway=np.ones(len(tail), bool))
    least = DijkstraRouter(by_arc).route(traffic.delays.cost(traffic.flow)).costs
    gap = abs(relative_gap(traffic.trips, least, traffic.flow, traffic.delays))
    if not gap <= limit:
        raise ConvergenceError(
            f"Traffic did not reach its equilibrium: by igraph's paths the relative gap is {gap:.1e}, and it must be "
            f"under {limit:.0e}. Check the units of the trips and the capacities, or ask `assign` for a larger gap."
        )
    unplaced = np.abs(outcome.welfare.trips(outcome.equilibrium) - traffic.trips).sum()
    if unplaced > max(_UNPLACED_SHARE, 100 * limit) * traffic.trips.sum():
        raise ConvergenceError(
            f"Traffic and the economy did not agree: a share of {unplaced / traffic.trips.sum():.1e} of the trips "
            "would still change. Check that the flows and the capacities are in the same unit."
        )
    traffic.gap = gap
    return outcome
