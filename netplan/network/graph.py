"""The fixed topology of a network, and the interface of a router on it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from spatial.arrays import Bools, Floats, Ints
from spatial.strips import Strips

if TYPE_CHECKING:
    import igraph


@dataclass(frozen=True, eq=False)
class Graph:
    """A network's nodes and links, without their costs.

    Nodes are numbered from 0. Links may be parallel, and several sites may share a node.
    """

    n_nodes: int
    tail: Ints
    """(links,): the node at which each link starts."""
    head: Ints
    """(links,): the node at which each link ends."""
    oneway: Bools
    """(links,): whether a link can be travelled only from its tail to its head."""
    sites: Ints
    """(sites,): the node of each region that the economy sees."""
    terminals: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """Nodes at which a route may start or end, but which it may not pass, such as a zone's centroid."""

    @property
    def two_way(self) -> bool:
        """Whether every link can be travelled in both directions."""
        return not self.oneway.any()

    @property
    def through(self) -> Bools:
        """(nodes,): whether routes may pass."""
        return np.bincount(self.terminals, minlength=self.n_nodes) == 0

    def arcs(self) -> tuple[Ints, Ints]:
        """The directions in which links can be travelled: every link forwards, and then the two-way ones backwards.

        Returns:
            The tail and head of each, of shape (arcs, 2); and the link behind each, of shape (arcs,).
        """
        ends = np.column_stack([self.tail, self.head])
        link = np.arange(len(self.tail))
        two_way = ~self.oneway
        return np.vstack([ends, ends[two_way, ::-1]]), np.concatenate([link, link[two_way]])

    def to_igraph(self) -> tuple["igraph.Graph", Ints]:
        """The igraph graph, which knows nothing of terminals, and the link behind each of its edges."""
        import igraph

        ends, link = self.arcs()
        if self.two_way:
            # An undirected graph needs each link only once.
            ends, link = ends[: len(self.tail)], link[: len(self.tail)]
        return igraph.Graph(n=self.n_nodes, edges=ends, directed=not self.two_way), link


def cheapest_arcs(n_nodes: int, tail: Ints, head: Ints, cost: Floats) -> tuple[Any, Ints]:
    """Directed arcs as a sparse matrix for scipy's shortest paths, and which of the arcs it holds.

    A sparse matrix would add up parallel arcs, so only the cheapest is kept. The kept ones are sorted by tail and head.
    """
    from scipy.sparse import csr_array

    by_cost = np.argsort(cost, kind="stable")
    _, first_of_pair = np.unique(tail[by_cost].astype(np.int64) * n_nodes + head[by_cost], return_index=True)
    kept = by_cost[first_of_pair]
    ends = tail[kept].astype(np.int32), head[kept].astype(np.int32)
    # A cost of 0 could be taken for no arc.
    return csr_array((cost[kept] + 1e-300, ends), (n_nodes, n_nodes)), kept


class Routes(Protocol):
    """One least-cost path for each pair of sites."""

    @property
    def costs(self) -> Floats:
        """(sites, sites), origins in rows; infinite where there is no path."""

    @property
    def found(self) -> Floats | Strips:
        """The path costs in the router's own layout, which takes no further work. Only symmetric ones are strips."""

    def load(self, weights: Floats | Strips) -> Floats:
        """For each link, the sum of `weights` (sites, sites) over the pairs whose path uses it.

        This is the derivative of Σ weights · costs with respect to each link cost. At a tie, one of the paths counts.
        """


class Router(Protocol):
    """Finds the least-cost paths between the sites of one graph, for any costs of its links."""

    def route(self, link_costs: Floats) -> Routes:
        """Find the paths for `link_costs` (links,), which are ≥ 0. An infinite cost closes a link."""
