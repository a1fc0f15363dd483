"""The part of a contraction hierarchy that depends on the topology alone.

Nodes are removed one at a time, and the neighbours of each are joined to one another. What results is a set
of arcs from each node up to later ones, on which every least-cost path first climbs and then descends
(Dibbelt, Strasser and Wagner's customizable contraction hierarchy).

- A node's rank is its turn to be removed. A shortcut is an arc that stands for a way over lower nodes.
- A triangle is two arcs up from one node, with the closing arc that joins their higher ends.
- A node's parent is its lowest neighbour above it. Parents form a tree, and a climb meets only a node's ancestors.
- The core is the sites and all their ancestors. Paths between sites need no other nodes.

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
    """A graph's arcs and triangles, with its nodes numbered by rank.

    The core comes last, and each of its nodes comes straight after its descendants.
    """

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
    """The rank of the core's lowest node."""
    site_order: Ints
    """(sites,): the sites by rank."""
    site_rank: Ints
    """(sites,): the rank of each site in `site_order`, rising."""
    lowest_below: Ints
    """(nodes,): the lowest core node beneath each core node, or itself."""
    through: Bools
    """(nodes,): False for a terminal."""


def contract(graph: Graph, max_triangles: float = np.inf) -> Hierarchy:
    """Build the hierarchy of `graph`, or raise `TooDenseError` if it has more than `max_triangles`."""
    n_nodes = graph.n_nodes
    turn = np.argsort(removal_order(graph, max_triangles))
    tail, head = turn[graph.tail], turn[graph.head]
    first_link, later = adjacency(np.minimum(tail, head), np.maximum(tail, head), n_nodes)
    first, above, triangles = _fill_in(first_link, later, float(max_triangles))
    if triangles > max_triangles:
        raise TooDenseError

    # Number the nodes anew, so that the core comes last.
    rank_of_turn, lowest_below, first_core = _core_last(first, above, turn[graph.sites])
    rank = rank_of_turn[turn]
    first_arc, upper = adjacency(np.repeat(rank_of_turn, np.diff(first)), rank_of_turn[above], n_nodes)

    # Arcs are sorted by their lower and then their higher end, so a search finds the arc of each link.
    tail, head = rank[graph.tail], rank[graph.head]
    arc_key = np.repeat(np.arange(n_nodes) * n_nodes, np.diff(first_arc)) + upper
    link_arc = np.searchsorted(arc_key, np.minimum(tail, head) * n_nodes + np.maximum(tail, head))

    first_arc = first_arc.astype(np.uint32)
    upper = upper.astype(np.uint32)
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
    """Find the neighbours that each node has when it is removed. Nodes are numbered by their turn.

    A node's neighbours are then those to which it has links, and those of each of its children.

    Args:
        first_link: Where each node's entries begin in `later`, of shape (nodes + 1,).
        later: The later nodes to which each node has links.
        max_triangles: The work stops, unfinished, once there are more triangles than this.

    Returns:
        Where each node's neighbours begin; the neighbours, with the parent first; and the number of triangles.
    """
    n_nodes = len(first_link) - 1
    first = np.zeros(n_nodes + 1, np.int64)
    above = np.empty(n_nodes + len(later), np.int64)
    count = 0
    triangles = 0
    last_listed_by = np.full(n_nodes, -1)
    # Each node's children form a linked list, which ends at -1.
    first_child = np.full(n_nodes, -1)
    next_sibling = np.full(n_nodes, -1)
    for node in range(n_nodes):
        if count + n_nodes > len(above):
            above = np.concatenate((above, np.empty(len(above), np.int64)))
        begin = first[node]
        last_listed_by[node] = node
        candidates = later[first_link[node] : first_link[node + 1]]
        child = first_child[node]
        while True:
            for other in candidates:
                if last_listed_by[other] != node:
                    last_listed_by[other] = node
                    above[count] = other
                    if other < above[begin]:
                        above[count], above[begin] = above[begin], other
                    count += 1
            if child < 0:
                break
            candidates = above[first[child] : first[child + 1]]
            child = next_sibling[child]
        first[node + 1] = count

        degree = count - begin
        if degree:
            parent = above[begin]
            next_sibling[node] = first_child[parent]
            first_child[parent] = node
        triangles += degree * (degree - 1) // 2
        if triangles > max_triangles:
            break
    return first, above[:count], triangles


@compiled()
def _core_last(first: Ints, above: Ints, sites: Ints) -> tuple[Ints, Ints, int]:
    """Find an order that gives the same arcs, but ends with the core and keeps each of its subtrees in one run.

    `first` and `above` come from `_fill_in`, and nodes are numbered by their turn, as there.

    Returns:
        The new rank of each node, and the `lowest_below` and `first_core` of a `Hierarchy`.
    """
    n_nodes = len(first) - 1
    rank = np.empty(n_nodes, np.int64)

    # From the bottom up, count the core's nodes in each subtree, and rank the nodes outside the core.
    subtree_size = np.zeros(n_nodes, np.int64)
    for site in sites:
        subtree_size[site] = 1
    first_core = 0
    for node in range(n_nodes):
        if subtree_size[node] == 0:
            rank[node] = first_core
            first_core += 1
        elif first[node + 1] > first[node]:
            parent = above[first[node]]
            # A parent that only now joins the core counts itself too.
            subtree_size[parent] = max(subtree_size[parent], 1) + subtree_size[node]

    # From the top down, give each subtree a run of ranks inside its parent's, with its own root last.
    lowest_below = np.arange(n_nodes)
    no_parent = n_nodes
    next_run = np.full(n_nodes + 1, first_core)
    for node in range(n_nodes - 1, -1, -1):
        if subtree_size[node]:
            parent = above[first[node]] if first[node + 1] > first[node] else no_parent
            run = next_run[parent]
            next_run[parent] += subtree_size[node]
            next_run[node] = run
            rank[node] = run + subtree_size[node] - 1
            lowest_below[rank[node]] = run
    return rank, lowest_below, first_core


@compiled()
def _closing_arcs(first_arc: Ints, upper: Ints, n_triangles: int) -> Ints:
    """(triangles,): the arc that closes each. Arcs rise within a node, so one walk serves all of a lower arc's."""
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
