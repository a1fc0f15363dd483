"""The part of a contraction hierarchy that depends on the topology alone.

Nodes are removed one at a time, and the neighbours of each are joined to one another. What results is a set
of arcs from each node up to later ones, on which every least-cost path first climbs and then descends
(Dibbelt, Strasser and Wagner's customizable contraction hierarchy).

Terminals are removed first, and no two of them may be neighbours. None then lies above any node, so a path can
pass one only inside a shortcut, and those shortcuts are never given a cost.
"""

from typing import NamedTuple

import numpy as np

from netplan.network.graph import Graph
from netplan.network.ordering import TooDenseError, adjacency, removal_order
from spatial.arrays import Bools, Ints
from spatial.compiled import compiled


class Hierarchy(NamedTuple):
    """Nodes go by rank. The core comes last, each of its nodes straight after those below it."""

    first_arc: Ints
    """(nodes + 1,): the arcs up from node v are first_arc[v] to first_arc[v + 1]."""
    upper: Ints
    """(arcs,): the higher end of each arc, rising within a node."""
    closing_arc: Ints
    """(triangles,): for each pair of arcs up from one node, the arc that joins their higher ends."""
    link_arc: Ints
    """(links,): the arc of each link, or -1 for a loop."""
    link_climbs: Ints
    """(links,): 1 if the link's tail is the lower end."""
    first_core: int
    site_order: Ints
    """(sites,): the sites by rank."""
    site_rank: Ints
    """(sites,): their ranks, rising."""
    lowest_below: Ints
    """(nodes,): the lowest core node beneath each core node, or itself."""
    through: Bools
    """(nodes,): False for a terminal."""


def contract(graph: Graph, max_triangles: float = np.inf) -> Hierarchy:
    size, removed = graph.n_nodes, removal_order(graph, max_triangles)
    when = np.argsort(removed)
    tail, head = when[graph.tail], when[graph.head]
    first, above, triangles = _fill_in(
        *adjacency(np.minimum(tail, head), np.maximum(tail, head), size), float(max_triangles)
    )
    if triangles > max_triangles:
        raise TooDenseError
    moved, lowest_below, first_core = _core_last(first, above, when[graph.sites])
    rank, lower, upper = moved[when], np.repeat(moved, np.diff(first)), moved[above]
    first_arc, upper = adjacency(lower, upper, size)

    tail, head = rank[graph.tail], rank[graph.head]
    arc_key = np.repeat(np.arange(size) * size, np.diff(first_arc)) + upper
    link_arc = np.searchsorted(arc_key, np.minimum(tail, head) * size + np.maximum(tail, head))
    first_arc, upper = first_arc.astype(np.uint32), upper.astype(np.uint32)
    site_order = np.argsort(rank[graph.sites], kind="stable")
    return Hierarchy(
        first_arc=first_arc,
        upper=upper,
        closing_arc=_closing_arcs(first_arc, upper, triangles),
        link_arc=np.where(tail == head, -1, link_arc),
        link_climbs=(tail < head).astype(np.int8),
        first_core=first_core,
        site_order=site_order.astype(np.uint32),
        site_rank=rank[graph.sites][site_order],
        lowest_below=lowest_below,
        through=graph.through[np.argsort(rank)],
    )


@compiled()
def _fill_in(first_link: Ints, later: Ints, max_triangles: float) -> tuple[Ints, Ints, int]:
    """The neighbours that each node has when it goes, the earliest first; and the triangles. Nodes go by their turn.

    They are its own `later` ones, and those of every node whose earliest neighbour it is.
    """
    size, count, triangles = len(first_link) - 1, 0, 0
    first, above = np.zeros(size + 1, np.int64), np.empty(size + len(later), np.int64)
    seen, child, sibling = np.full(size, -1), np.full(size, -1), np.full(size, -1)
    for node in range(size):
        if count + size > len(above):
            above = np.concatenate((above, np.empty(len(above), np.int64)))
        seen[node], source, others = node, child[node], later[first_link[node] : first_link[node + 1]]
        while True:
            for other in others:
                if seen[other] != node:
                    seen[other], above[count], count = node, other, count + 1
                    if other < above[first[node]]:
                        above[count - 1], above[first[node]] = above[first[node]], other
            if source < 0:
                break
            others, source = above[first[source] : first[source + 1]], sibling[source]
        first[node + 1], degree = count, count - first[node]
        if degree:
            sibling[node], child[above[first[node]]] = child[above[first[node]]], node
        triangles += degree * (degree - 1) // 2
        if triangles > max_triangles:
            break
    return first, above[:count], triangles


@compiled()
def _core_last(first: Ints, above: Ints, sites: Ints) -> tuple[Ints, Ints, int]:
    """Ranks in an equivalent order that ends with the core, each subtree in one run; `lowest_below`; `first_core`."""
    size = len(first) - 1
    subtree, rank, lowest_below, outside = np.zeros(size, np.int64), np.empty(size, np.int64), np.arange(size), 0
    for site in sites:
        subtree[site] = 1
    in_core = subtree > 0
    for node in range(size):
        if not subtree[node]:
            rank[node], outside = outside, outside + 1
        elif first[node + 1] > first[node]:
            parent = above[first[node]]
            subtree[parent], in_core[parent] = subtree[parent] + subtree[node] + (not in_core[parent]), True
    # Each node comes last in its run, and `free` is where the next run beneath it begins.
    free = np.full(size + 1, outside)
    for node in range(size - 1, -1, -1):
        if subtree[node]:
            parent = above[first[node]] if first[node + 1] > first[node] else size
            free[node], free[parent] = free[parent], free[parent] + subtree[node]
            rank[node] = free[node] + subtree[node] - 1
            lowest_below[rank[node]] = free[node]
    return rank, lowest_below, outside


@compiled()
def _closing_arcs(first_arc: Ints, upper: Ints, n_triangles: int) -> Ints:
    closing = np.empty(n_triangles, np.uint32)
    triangle = 0
    for node in range(len(first_arc) - 1):
        end = np.int64(first_arc[node + 1])
        for low in range(np.int64(first_arc[node]), end):
            arc = np.int64(first_arc[upper[low]])
            for high in range(low + 1, end):
                while upper[arc] != upper[high]:
                    arc += 1
                closing[triangle] = arc
                triangle += 1
    return closing
