"""Each origin's bush: the arcs that its trips may use, which form no loop (Dial 2006).

A bush is stored as a row of *slots*, each of which holds an arc and the origin's flow on it. The arcs into a node
stand together, after those into every node that can come before it. So one pass along the row follows every route
from the origin outwards, and one pass backwards follows them home. Of the arcs into a node, the first lies on a
cheapest route.

This file has the storage and those passes. `revision` changes which arcs a bush holds.
"""

from typing import NamedTuple

import numpy as np

from netplan.network.graph import Graph
from spatial.arrays import Bools, Floats, Ints
from spatial.compiled import compiled


class Arcs(NamedTuple):
    """A graph's directed arcs, in a form that compiled code can take."""

    tail: Ints
    """(arcs,): the node at which each arc begins."""
    head: Ints
    """(arcs,): the node at which each arc ends."""
    leaving: Ints
    """(arcs,): all arcs, in the order of their tails."""
    first_leaving: Ints
    """(nodes + 1,): where each node's arcs begin in `leaving`."""
    through: Bools
    """(nodes,): whether a route may pass through the node, and not only begin or end there."""
    sites: Ints
    """(sites,): the nodes at which trips begin and end."""

    @classmethod
    def of(cls, graph: Graph) -> "Arcs":
        # Unsigned, so that numba does not test each index for a negative one.
        tail, head = np.ascontiguousarray(graph.arcs()[0].T, np.uint32)
        leaving = np.argsort(tail, kind="stable").astype(np.uint32)
        first_leaving = np.searchsorted(tail[leaving], np.arange(graph.n_nodes + 1))
        return cls(tail, head, leaving, first_leaving, graph.through, graph.sites.astype(np.int64))


class Bushes(NamedTuple):
    """The bushes of all origins, a row for each."""

    arc: Ints
    """(origins, slots): the arc in each slot."""
    flow: Floats
    """(origins, slots): the origin's own flow on that arc."""
    size: Ints
    """(origins,): how many slots of each row are in use."""

    @classmethod
    def empty(cls, origins: int, slots: int) -> "Bushes":
        return cls(np.zeros((origins, slots), np.uint32), np.zeros((origins, slots)), np.zeros(origins, np.int64))

    def resized(self, slots: int) -> "Bushes":
        """A copy with so many slots in each row."""
        copy = Bushes.empty(len(self.size), slots)
        used = self.size.max()
        copy.arc[:, :used] = self.arc[:, :used]
        copy.flow[:, :used] = self.flow[:, :used]
        copy.size[:] = self.size
        return copy


@compiled(nogil=True)
def spread(arcs: Arcs, bushes: Bushes, trips: Floats) -> Floats:
    """Put `trips` on the bushes, in the shares that the arcs into each node have now. Returns each arc's flow.

    Where a node had no traffic, its cheapest arc takes all of it.
    """
    total = np.zeros(len(arcs.tail))
    arriving = np.empty(len(arcs.through))
    for origin in range(len(arcs.sites)):
        arc, flow = bushes.arc[origin], bushes.flow[origin]
        _at_nodes(arcs, trips[origin], arriving)
        end = bushes.size[origin]
        while end:
            # The slots from `start` to `end` lead into `node`.
            start = end - 1
            node = arcs.head[arc[start]]
            old_flow = flow[start]
            while start and arcs.head[arc[start - 1]] == node:
                start -= 1
                old_flow += flow[start]

            if old_flow == 0 or start + 1 == end:
                flow[start] = arriving[node]
            else:
                for slot in range(start, end):
                    flow[slot] = flow[slot] / old_flow * arriving[node]
            for slot in range(start, end):
                arriving[arcs.tail[arc[slot]]] += flow[slot]
                total[arc[slot]] += flow[slot]
            end = start
    return total


@compiled(nogil=True)
def sum_along(arcs: Arcs, bushes: Bushes, by_arc: Floats) -> Floats:
    """(sites, sites): the sum of `by_arc` along one cheapest route of each pair, and 0 where there is none."""
    sums = np.empty((len(arcs.sites), len(arcs.sites)))
    so_far = np.empty(len(arcs.through))
    for origin in range(len(arcs.sites)):
        so_far[:] = 0.0
        last_node = np.int64(-1)
        for a in bushes.arc[origin, : bushes.size[origin]]:
            if arcs.head[a] != last_node:
                so_far[arcs.head[a]] = so_far[arcs.tail[a]] + by_arc[a]
                last_node = np.int64(arcs.head[a])
        for destination, node in enumerate(arcs.sites):
            sums[origin, destination] = so_far[node]
    return sums


@compiled(nogil=True)
def load(arcs: Arcs, bushes: Bushes, weights: Floats) -> Floats:
    """The transpose of `sum_along`: for each arc, the `weights` of the pairs whose route uses it."""
    total = np.zeros(len(arcs.tail))
    arriving = np.empty(len(arcs.through))
    for origin in range(len(arcs.sites)):
        arc = bushes.arc[origin]
        _at_nodes(arcs, weights[origin], arriving)
        for slot in range(bushes.size[origin] - 1, -1, -1):
            node = arcs.head[arc[slot]]
            is_cheapest = slot == 0 or arcs.head[arc[slot - 1]] != node
            if is_cheapest:
                arriving[arcs.tail[arc[slot]]] += arriving[node]
                total[arc[slot]] += arriving[node]
    return total


@compiled(nogil=True)
def _at_nodes(arcs: Arcs, by_site: Floats, by_node: Floats) -> None:
    """Fill `by_node` with the sum of `by_site` over the sites at each node."""
    by_node[:] = 0.0
    for site, node in enumerate(arcs.sites):
        by_node[node] += by_site[site]
