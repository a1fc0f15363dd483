"""The reference router: igraph's Dijkstra, once for each origin."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from netplan.network.graph import Graph
from spatial.arrays import Floats, Ints
from spatial.strips import Strips, dense

# igraph returns Python lists, at 32 bytes a number, so it is asked for only this many rows at a time.
_ORIGINS_AT_ONCE = 256


class DijkstraRouter:
    """A `Router` that needs no preparation and takes any graph, but is slow.

    A terminal is split in two: links leave from the node itself, and arrive at a twin that none leaves. `arrival`
    holds the node at which a path to each node ends, which is the twin if there is one.
    """

    def __init__(self, graph: Graph) -> None:
        import igraph

        self.graph = graph
        self.arrival = np.arange(graph.n_nodes)
        if len(graph.terminals):
            self.arrival[graph.terminals] = graph.n_nodes + np.arange(len(graph.terminals))
            ends, self.link_of_edge = graph.arcs()
            edges = np.column_stack([ends[:, 0], self.arrival[ends[:, 1]]])
            self.igraph = igraph.Graph(n=graph.n_nodes + len(graph.terminals), edges=edges, directed=True)
        else:
            self.igraph, self.link_of_edge = graph.to_igraph()

    def costs_from(self, link_costs: Floats, origins: Ints) -> Floats:
        """(origins, sites): the path costs from some of the sites, whose positions `origins` gives."""
        edge_costs = link_costs[self.link_of_edge].tolist()
        sites = self.graph.sites
        nodes, node_of_site = np.unique(sites, return_inverse=True)
        costs = np.array(self._distances(sites[origins], nodes, edge_costs))
        return np.where(sites[origins, None] == sites, 0.0, costs[:, node_of_site])

    def route(self, link_costs: Floats) -> "DijkstraRoutes":
        """Find the path costs for `link_costs` (links,)."""
        edge_costs = link_costs[self.link_of_edge].tolist()
        nodes, node_of_site = np.unique(self.graph.sites, return_inverse=True)
        costs = np.empty((len(nodes), len(nodes)))
        for first in range(0, len(nodes), _ORIGINS_AT_ONCE):
            block = slice(first, first + _ORIGINS_AT_ONCE)
            costs[block] = self._distances(nodes[block], nodes, edge_costs)
        np.fill_diagonal(costs, 0.0)
        if self.graph.two_way:
            # The two directions add the same links in opposite order, and differ in the last digit.
            costs = np.minimum(costs, costs.T)
        return DijkstraRoutes(self, edge_costs, costs[np.ix_(node_of_site, node_of_site)])

    def _distances(self, sources: Ints, targets: Ints, edge_costs: list[float]) -> list[list[float]]:
        return self.igraph.distances(sources.tolist(), self.arrival[targets].tolist(), edge_costs, "out")


@dataclass(frozen=True, eq=False)
class DijkstraRoutes:
    """The `Routes` that a `DijkstraRouter` found. It keeps no paths, so each `load` searches again."""

    router: DijkstraRouter
    edge_costs: list[float]
    """The cost of each of igraph's edges."""
    costs: Floats
    """(sites, sites): the path costs."""

    @property
    def found(self) -> Floats:
        """The path costs, which this router finds as a plain matrix."""
        return self.costs

    def load(self, weights: Floats | Strips) -> Floats:
        """For each link, the sum of `weights` (sites, sites) over the pairs whose path uses it."""
        graph = self.router.graph
        network = self.router.igraph
        weights = dense(weights)
        on_edge = np.zeros(network.ecount())
        for origin, node in enumerate(graph.sites.tolist()):
            served = np.isfinite(self.costs[origin]) & (weights[origin] != 0) & (graph.sites != node)
            paths = network.get_shortest_paths(
                node, self.router.arrival[graph.sites[served]].tolist(), self.edge_costs, mode="out", output="epath"
            )
            edges = np.fromiter(chain.from_iterable(paths), np.int64)
            carried = np.repeat(weights[origin, served], [len(path) for path in paths])
            on_edge += np.bincount(edges, carried, len(on_edge))
        return np.bincount(self.router.link_of_edge, on_edge, len(graph.tail)).astype(np.float64)
