"""A graph with the user's ids, places and costs.

A *site* is the node at which a region's trips begin and end. A *terminal* is a node that no route may pass through.
"""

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
_OTHER_NAMES = {"ch": "hierarchy", "cch": "hierarchy", "dijkstra": "igraph"}

# The work of a contraction hierarchy is counted in triangles of shortcuts. Dijkstra spends about as long on one link
# for one origin, paths included, as the hierarchy spends on so many.
_TRIANGLES_PER_VISIT = 20
# So few triangles are quick on any graph.
_ALWAYS_FINE = 1e6
# A triangle takes 4 bytes.
_MOST_TRIANGLES = 1e9


@dataclass(frozen=True, eq=False)
class Congestion:
    """How traffic slows the links: each costs 1 + b · (flow / capacity)^power times what it does when empty.

    The arrays are by link, and hold for each direction. A link that never congests has an infinite capacity.
    """

    capacity: Floats
    b: Floats
    power: Floats
    trips_per_flow: float = 1.0
    """The trips on the road for each unit of the economy's flows."""
    capacity_elasticity: float = 1.0
    """The elasticity of a link's capacity for its stock of quality."""

    def on_links(self, links: Bools) -> "Congestion":
        return replace(self, capacity=self.capacity[links], b=self.b[links], power=self.power[links])


@dataclass(frozen=True, eq=False)
class Network:
    """The nodes and links of a case. Each array has an entry for every node, or for every link, of `graph`."""

    graph: Graph
    node_ids: pd.Index
    node_names: NDArray[np.object_]
    node_region: Ints
    """The position of each node's region, or -1 for a junction outside all regions."""
    lonlat: Floats | None
    link_ids: pd.Index
    street: NDArray[np.object_]
    """The name of the street, road or line that each link belongs to, or ""."""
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
        """Each link's cost at quality 1, with no traffic."""
        return np.where(self.candidate, np.inf, self.cost + self.fixed_cost)

    def router(self, kind: str = "auto") -> Router:
        """The router of this kind. "auto" is the hierarchy, unless the graph has no small cuts and would fill it in."""
        kind = _OTHER_NAMES.get(kind, kind)
        if kind not in ROUTERS:
            raise InputError(f'There is no router "{kind}". {suggest(kind, ROUTERS, "routers")}')
        if kind not in self._routers:
            self._routers[kind] = self._new_router(kind)
        return self._routers[kind]

    def links_within(self, regions: Bools) -> Bools:
        """The links that touch no node of any other region."""
        nodes = self._nodes_within(regions)
        return nodes[self.graph.tail] & nodes[self.graph.head]

    def restricted(self, regions: Bools, sites: Bools) -> "Network":
        """The network of these regions and sites, without the other regions' nodes and the links that touch them."""
        graph = self.graph
        nodes = self._nodes_within(regions)
        links = self.links_within(regions)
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
            street=self.street[links],
            cost=self.cost[links],
            fixed_cost=self.fixed_cost[links],
            length_km=self.length_km[links],
            candidate=self.candidate[links],
            congestion=self.congestion and self.congestion.on_links(links),
        )

    def stranded_sites(self, regions: Bools) -> Bools:
        """The sites whose node lies in a region that is not among `regions`."""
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

    def _new_router(self, kind: str) -> Router:
        if kind == "igraph":
            return DijkstraRouter(self.graph)
        visits = len(self.graph.sites) * len(self.graph.tail)
        limit = np.clip(_TRIANGLES_PER_VISIT * visits, _ALWAYS_FINE, _MOST_TRIANGLES) if kind == "auto" else np.inf
        try:
            return HierarchyRouter(self.graph, limit)
        except TooDenseError:
            return self.router("igraph")

    def _nodes_within(self, regions: Bools) -> Bools:
        """The nodes of these regions, and the junctions outside all regions."""
        return np.append(regions, True)[self.node_region]
