"""The order in which a contraction hierarchy removes the nodes. Terminals come first."""

import heapq
from importlib.util import find_spec

import numpy as np

from netplan.network.graph import Graph
from spatial.arrays import Ints

# Queries sweep only the core: the sites and all that lies above them. Counting a core node as if it had this
# many more neighbours removes it later, which halves the core of a road network.
_CORE_PENALTY = 4
# The priority of a terminal, which is below any other node's.
_FIRST = -2
# The priority of a node that has gone, which matches none of its entries in the queue.
_REMOVED = -1
# Above this many nodes, nested dissection gives the better order.
_DISSECT_ABOVE = 20_000


class TooDenseError(Exception):
    """The hierarchy would need more triangles than were allowed."""


def removal_order(graph: Graph, max_triangles: float) -> Ints:
    """(nodes,): the nodes in the order of their removal. It may raise `TooDenseError` if that is already certain."""
    # pymetis has no wheel for some platforms, and there a large graph takes longer.
    if graph.n_nodes > _DISSECT_ABOVE and find_spec("pymetis"):
        return _by_nested_dissection(graph)
    return np.array(_by_least_degree(graph, max_triangles), np.int64)


def adjacency(tail: Ints, head: Ints, n_nodes: int) -> tuple[Ints, Ints]:
    """Group the pairs (tail, head) by their tails, without loops or repeats.

    Returns:
        Where each node's heads begin, of shape (nodes + 1,); and the heads, rising within each node.
    """
    keys = np.sort((tail.astype(np.int64) * n_nodes + head)[tail != head])
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return np.searchsorted(keys, np.arange(n_nodes + 1) * n_nodes), keys % n_nodes


def _by_nested_dissection(graph: Graph) -> Ints:
    """Cut the graph in two at a few nodes, which go last, and order each half in the same way."""
    import pymetis

    both_ways = adjacency(np.append(graph.tail, graph.head), np.append(graph.head, graph.tail), graph.n_nodes)
    dissected, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(*both_ways), options=pymetis.Options(seed=0))
    order = np.array(dissected, np.int64)
    return order[np.argsort(graph.through[order], kind="stable")]


def _by_least_degree(graph: Graph, max_triangles: float) -> list[int]:
    """Always remove the node that has the fewest neighbours, and join those to one another."""
    neighbours: list[set[int]] = [set() for _ in range(graph.n_nodes)]
    for tail, head in zip(graph.tail.tolist(), graph.head.tolist(), strict=True):
        if tail != head:
            neighbours[tail].add(head)
            neighbours[head].add(tail)
    core = set(graph.sites.tolist())

    def priority_of(node: int) -> int:
        return len(neighbours[node]) + (_CORE_PENALTY if node in core else 0)

    priority = [priority_of(node) for node in range(graph.n_nodes)]
    for node in graph.terminals.tolist():
        priority[node] = _FIRST
    queue = [(key, node) for node, key in enumerate(priority)]
    heapq.heapify(queue)
    removed = []
    triangles = 0
    while queue:
        key, node = heapq.heappop(queue)
        # A node is queued again whenever its priority changes, so this entry may be out of date.
        if key != priority[node]:
            continue
        priority[node] = _REMOVED
        removed.append(node)
        near = neighbours[node]
        # The neighbours become a clique, so they are certain to add this many triangles between them.
        if triangles + len(near) * (len(near) ** 2 - 1) // 6 > max_triangles:
            raise TooDenseError
        triangles += len(near) * (len(near) - 1) // 2
        if node in core:
            core |= near
        for other in near:
            neighbours[other] |= near
            neighbours[other] -= {other, node}
            key = priority_of(other)
            if key != priority[other]:
                priority[other] = key
                heapq.heappush(queue, (key, other))
    return removed
