"""The order in which a contraction hierarchy removes the nodes. Terminals come first."""

import heapq
from importlib.util import find_spec

import numpy as np

from netplan.network.graph import Graph
from spatial.arrays import Ints

# Queries sweep only the core: the sites and all that lies above them. Counting a core node as if it had this
# many more neighbours removes it later, which halves the core of a road network.
_CORE_PENALTY = 4
_FIRST = -2
_DISSECT_ABOVE = 20_000


class TooDenseError(Exception):
    """The hierarchy would need more triangles than were allowed."""


def removal_order(graph: Graph, max_triangles: float) -> Ints:
    """pymetis has no wheel for some platforms, and there a large graph takes longer."""
    if graph.n_nodes > _DISSECT_ABOVE and find_spec("pymetis"):
        return _by_nested_dissection(graph)
    return np.array(_by_least_degree(graph, max_triangles), np.int64)


def adjacency(tail: Ints, head: Ints, n_nodes: int) -> tuple[Ints, Ints]:
    """Where each node's heads begin, and those heads, rising and without repeats."""
    keys = np.sort((tail.astype(np.int64) * n_nodes + head)[tail != head])
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return np.searchsorted(keys, np.arange(n_nodes + 1) * n_nodes), keys % n_nodes


def _by_nested_dissection(graph: Graph) -> Ints:
    import pymetis

    both_ways = adjacency(np.append(graph.tail, graph.head), np.append(graph.head, graph.tail), graph.n_nodes)
    order = np.array(
        pymetis.nested_dissection(pymetis.CSRAdjacency(*both_ways), options=pymetis.Options(seed=0))[0], np.int64
    )
    return order[np.argsort(graph.through[order], kind="stable")]


def _by_least_degree(graph: Graph, max_triangles: float) -> list[int]:
    neighbours: list[set[int]] = [set() for _ in range(graph.n_nodes)]
    for tail, head in zip(graph.tail.tolist(), graph.head.tolist(), strict=True):
        if tail != head:
            neighbours[tail].add(head)
            neighbours[head].add(tail)
    core = set(graph.sites.tolist())
    priority = [len(near) + _CORE_PENALTY * (node in core) for node, near in enumerate(neighbours)]
    for node in graph.terminals.tolist():
        priority[node] = _FIRST
    queue = [(key, node) for node, key in enumerate(priority)]
    heapq.heapify(queue)
    removed, triangles = [], 0
    while queue:
        key, node = heapq.heappop(queue)
        if key != priority[node]:
            continue
        priority[node] = -1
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
            key = len(neighbours[other]) + _CORE_PENALTY * (other in core)
            if key != priority[other]:
                priority[other] = key
                heapq.heappush(queue, (key, other))
    return removed
