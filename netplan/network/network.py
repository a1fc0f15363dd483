"""A graph with the user's ids, places and costs."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netplan.network.dijkstra import DijkstraRouter
from netplan.network.graph import Graph, Router
from netplan.network.hierarchy import HierarchyRouter
from netplan.network.ordering import TooDenseError
from netplan.runtime.errors import InputError, suggest
from spatial.arrays import Bools, Floats, Ints

ROUTERS = ("auto", "hierarchy", "igraph")

# Dijkstra spends about as long on one link for one origin, paths included, as the hierarchy spends on 20
# triangles. A triangle also takes 4 bytes.
_TRIANGLES_PER_VISIT, _MOST_TRIANGLES, _ALWAYS_FINE = 20, 1e9, 1e6


@dataclass(frozen=True, eq=False)
class Congestion:
    """The arrays are by link, and hold for each direction. A link that never congests has an infinite capacity."""

    capacity: Floats
    b: Floats
    power: Floats
    trips_per_flow: float = 1.0
    capacity_elasticity: float = 1.0

    def on_links(self, links: Bools) -> "Congestion":
        return replace(self, capacity=self.capacity[links], b=self.b[links], power=self.power[links])


@dataclass(frozen=True, eq=False)
class Network:
    graph: Graph
    node_ids: pd.Index
    node_names: NDArray[np.object_]
    node_region: Ints
    """The position of each node's region, or -1 for a junction outside all regions."""
    lonlat: Floats | None
    link_ids: pd.Index
    cost: Floats
    """The part of a link's cost that investment lowers."""
    fixed_cost: Floats
    length_km: Floats
    candidate: Bools
    """Links that do not exist until they are paid for."""
    congestion: Congestion | None = None
    _routers: dict[str, Router] = field(default_factory=dict, init=False, repr=False)

    @property
    def base_costs(self) -> Floats:
        """At quality 1, with no traffic."""
        return np.where(self.candidate, np.inf, self.cost + self.fixed_cost)

    def router(self, kind: str = "auto") -> Router:
        """ "auto" is the hierarchy, unless the graph has no small cuts and would fill it in."""
        kind = {"ch": "hierarchy", "cch": "hierarchy", "dijkstra": "igraph"}.get(kind, kind)
        if kind not in ROUTERS:
            raise InputError(f'There is no router "{kind}". {suggest(kind, ROUTERS, "routers")}')
        if kind not in self._routers:
            visits = len(self.graph.sites) * len(self.graph.tail)
            limit = np.clip(_TRIANGLES_PER_VISIT * visits, _ALWAYS_FINE, _MOST_TRIANGLES) if kind == "auto" else np.inf
            try:
                self._routers[kind] = (
                    DijkstraRouter(self.graph) if kind == "igraph" else HierarchyRouter(self.graph, limit)
                )
            except TooDenseError:
                self._routers[kind] = self.router("igraph")
        return self._routers[kind]

    def links_within(self, regions: Bools) -> Bools:
        nodes = self._nodes_within(regions)
        return nodes[self.graph.tail] & nodes[self.graph.head]

    def restricted(self, regions: Bools, sites: Bools) -> "Network":
        """Without the nodes of the other regions, and without the links that touch them."""
        graph, nodes, links = self.graph, self._nodes_within(regions), self.links_within(regions)
        renumbered = np.cumsum(nodes) - 1
        return Network(
            graph=Graph(
                n_nodes=int(nodes.sum()),
                tail=renumbered[graph.tail[links]],
                head=renumbered[graph.head[links]],
                oneway=graph.oneway[links],
                sites=renumbered[graph.sites[sites]],
                terminals=renumbered[graph.terminals[nodes[graph.terminals]]],
            ),
            node_ids=self.node_ids[nodes],
            node_names=self.node_names[nodes],
            node_region=np.append(np.cumsum(regions) - 1, -1)[self.node_region[nodes]],
            lonlat=None if self.lonlat is None else self.lonlat[nodes],
            link_ids=self.link_ids[links],
            cost=self.cost[links],
            fixed_cost=self.fixed_cost[links],
            length_km=self.length_km[links],
            candidate=self.candidate[links],
            congestion=self.congestion and self.congestion.on_links(links),
        )

    def stranded_sites(self, regions: Bools) -> Bools:
        """Sites whose node lies in one of the other regions."""
        return ~self._nodes_within(regions)[self.graph.sites]

    def cut_off_sites(self) -> Bools:
        """Sites outside the largest group that can all reach one another."""
        if len(self.graph.terminals):
            # Two sites that each reach a terminal need not reach one another, so every pair is tried.
            joined = np.isfinite(self.router().route(np.ones(len(self.cost))).costs)
            joined &= joined.T
            group = joined[joined.sum(1).argmax()]
            return ~(group & joined[:, group].all(1))
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        ends = self.graph.arcs()[0].T.astype(np.int32)
        arcs = coo_array((np.ones(ends.shape[1]), tuple(ends)), (self.graph.n_nodes,) * 2)
        part = connected_components(arcs, connection="strong")[1][self.graph.sites]
        return part != part[np.bincount(part)[part].argmax()]

    def _nodes_within(self, regions: Bools) -> Bools:
        return np.append(regions, True)[self.node_region]
