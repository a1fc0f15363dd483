"""The fixed topology of a network, and the interface of a router on it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from spatial.arrays import Bools, Floats, Ints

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

    @property
    def two_way(self) -> bool:
        return not self.oneway.any()

    def to_igraph(self) -> tuple["igraph.Graph", Ints]:
        """The igraph graph, and the link behind each of its edges."""
        import igraph

        ends = np.column_stack([self.tail, self.head])
        link = np.arange(len(ends))
        if not self.two_way:
            ends = np.vstack([ends, ends[~self.oneway, ::-1]])
            link = np.concatenate([link, link[~self.oneway]])
        return igraph.Graph(n=self.n_nodes, edges=ends.tolist(), directed=not self.two_way), link


class Routes(Protocol):
    """One least-cost path for each pair of sites."""

    @property
    def costs(self) -> Floats:
        """(sites, sites), origins in rows; infinite where there is no path."""

    def load(self, weights: Floats) -> Floats:
        """For each link, the sum of `weights` (sites, sites) over the pairs whose path uses it.

        This is the derivative of Σ weights · costs for each link cost. At a tie, one of the paths counts.
        """


class Router(Protocol):
    def route(self, link_costs: Floats) -> Routes:
        """Find the paths for `link_costs` (links,), which are ≥ 0. An infinite cost closes a link."""
