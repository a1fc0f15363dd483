"""The fixed topology of a network, and the interface of a router on it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np

from spatial.arrays import Bools, Floats, Ints
from spatial.strips import Strips

if TYPE_CHECKING:
    import igraph


@dataclass(frozen=True, eq=False)
class Graph:
    """Nodes are numbered from 0. Links may be parallel, and several sites may share a node."""

    n_nodes: int
    tail: Ints
    head: Ints
    oneway: Bools
    sites: Ints
    """The node of each region that the economy sees."""
    terminals: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """Nodes at which a route may start or end, but which it may not pass, such as a zone's centroid."""

    @property
    def two_way(self) -> bool:
        return not self.oneway.any()

    @property
    def through(self) -> Bools:
        """(nodes,): whether routes may pass."""
        return np.bincount(self.terminals, minlength=self.n_nodes) == 0

    def arcs(self) -> tuple[Ints, Ints]:
        """(arcs, 2): the tail and head of each direction that can be travelled; and the link behind each."""
        ends, link = np.column_stack([self.tail, self.head]), np.arange(len(self.tail))
        return np.vstack([ends, ends[~self.oneway, ::-1]]), np.concatenate([link, link[~self.oneway]])

    def to_igraph(self) -> tuple["igraph.Graph", Ints]:
        """The igraph graph, which knows nothing of terminals, and the link behind each of its edges."""
        import igraph

        ends, link = (part[: len(self.tail)] if self.two_way else part for part in self.arcs())
        return igraph.Graph(n=self.n_nodes, edges=ends, directed=not self.two_way), link


class Routes(Protocol):
    """One least-cost path for each pair of sites."""

    @property
    def costs(self) -> Floats:
        """(sites, sites), origins in rows; infinite where there is no path."""

    @property
    def found(self) -> Floats | Strips:
        """The same, in the form that takes no further work. Only symmetric costs come in strips."""

    def load(self, weights: Floats | Strips) -> Floats:
        """For each link, the sum of `weights` (sites, sites) over the pairs whose path uses it.

        This is the derivative of Σ weights · costs for each link cost. At a tie, one of the paths counts.
        """


class Router(Protocol):
    def route(self, link_costs: Floats) -> Routes:
        """Find the paths for `link_costs` (links,), which are ≥ 0. An infinite cost closes a link."""
