"""Each origin's bush: the arcs that its trips may use, which form no loop (Dial 2006).

A bush is a row of slots. The arcs into a node stand together, after those into every node that can come before it.
"""

from typing import Any, NamedTuple

import numpy as np

from netplan.network.graph import Graph
from spatial.arrays import Bools, Floats, Ints
from spatial.compiled import compiled

# numba makes a float of a signed and an unsigned number together.
_node: Any = np.int64


class Arcs(NamedTuple):
    tail: Ints
    head: Ints
    leaving: Ints
    """All arcs, in the order of their tails."""
    first_leaving: Ints
    """(nodes + 1,): where each node's begin."""
    through: Bools
    sites: Ints

    @classmethod
    def of(cls, graph: Graph) -> "Arcs":
        # Unsigned, so that numba does not test each index for a negative one.
        tail, head = np.ascontiguousarray(graph.arcs()[0].T, np.uint32)
        leaving = np.argsort(tail, kind="stable").astype(np.uint32)
        first = np.searchsorted(tail[leaving], np.arange(graph.n_nodes + 1))
        return cls(tail, head, leaving, first, graph.through, graph.sites.astype(np.int64))


class Bushes(NamedTuple):
    arc: Ints
    flow: Floats
    """The two above are (origins, slots)."""
    size: Ints

    @classmethod
    def empty(cls, origins: int, slots: int) -> "Bushes":
        return cls(np.zeros((origins, slots), np.uint32), np.zeros((origins, slots)), np.zeros(origins, np.int64))

    def resized(self, slots: int) -> "Bushes":
        """A copy."""
        copy, used = Bushes.empty(len(self.size), slots), self.size.max()
        copy.arc[:, :used], copy.flow[:, :used], copy.size[:] = self.arc[:, :used], self.flow[:, :used], self.size
        return copy


class _Labels(NamedTuple):
    """Of one origin, by node."""

    least: Floats
    most: Floats
    """The cost of the cheapest route, and of the dearest within the bush."""
    best: Ints
    """The last arc of the cheapest route."""
    first: Ints
    end: Ints
    """The slots of the arcs into it."""


@compiled(nogil=True)
def revise(arcs: Arcs, bushes: Bushes, cost: Floats, near: float, first: int, end: int, path_costs: Floats) -> int:
    """Drop the unused arcs that are not within the share `near` of cheapest, and add those of the cheapest routes.

    For the origins from `first` to `end`, it fills in `path_costs`, and returns the first that has too few slots.
    """
    n, slots = len(arcs.through), bushes.arc.shape[1]
    labels = _Labels(np.empty(n), np.empty(n), np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64))
    added, new_arc, new_flow = np.empty(n, np.int64), np.empty(slots, np.uint32), np.empty(slots)
    for origin in range(first, end):
        root, arc, flow = arcs.sites[origin], bushes.arc[origin], bushes.flow[origin]
        size = bushes.size[origin] = _prune(arcs, root, arc, flow, bushes.size[origin], cost, near, labels)
        count = _admit(arcs, arc, labels, added) if _find_shortcuts(arcs, root, cost, labels) else 0
        if count:
            if size + count > slots:
                return origin
            bushes.size[origin] = size = _reorder(arcs, root, arc[:size], flow, labels, added, new_arc, new_flow)
            for slot in range(size):
                arc[slot], flow[slot] = new_arc[slot], new_flow[slot]
        for destination, node in enumerate(arcs.sites):
            path_costs[origin, destination] = labels.least[node]
    return end


@compiled(nogil=True)
def _prune(arcs: Arcs, root: int, arc: Ints, flow: Floats, size: int, cost: Floats, near: float, at: _Labels) -> int:
    """Label the nodes, put the cheapest arc into each first, and close up the slots. Returns the new size."""
    tail, head, least, most = arcs.tail, arcs.head, at.least, at.most
    least[:], most[:], at.first[:], at.end[:], at.best[:] = np.inf, np.inf, 0, 0, -1
    least[root] = most[root] = 0.0
    kept = start = 0
    while start < size:
        node, end, cheapest = head[arc[start]], start + 1, start
        low = least[tail[arc[start]]] + cost[arc[start]]
        while end < size and head[arc[end]] == node:
            by = least[tail[arc[end]]] + cost[arc[end]]
            if by < low:
                low, cheapest = by, end
            end += 1
        if cheapest != start:
            arc[start], arc[cheapest], flow[start], flow[cheapest] = (
                arc[cheapest],
                arc[start],
                flow[cheapest],
                flow[start],
            )
        at.first[node], high = kept, 0.0
        for slot in range(start, end):
            a = arc[slot]
            if slot == start or flow[slot] > 0 or least[tail[a]] + cost[a] < low * (1 + near):
                high = max(high, most[tail[a]] + cost[a])
                arc[kept], flow[kept] = a, flow[slot]
                kept += 1
        least[node], most[node], at.end[node], start = low, high, kept, end
    return kept


@compiled(nogil=True)
def _find_shortcuts(arcs: Arcs, root: int, cost: Floats, at: _Labels) -> bool:
    """Make `least` true of the whole network, from wherever the bush can be beaten (Bertsekas 1993)."""
    tail, head, least, through = arcs.tail, arcs.head, at.least, arcs.through
    # A ring of the nodes whose arcs must be tried again. One that is nearer than its first goes in front.
    ring, waits, front, count = np.empty(len(least), np.uint32), np.zeros(len(least), np.bool_), 0, 0
    tried, found = arcs.leaving, False
    while True:
        for a in tried:
            by, node = least[tail[a]] + cost[a], head[a]
            if by < least[node] and (through[tail[a]] or tail[a] == root):
                least[node], at.best[node], found = by, a, True
                if not waits[node]:
                    if count and by < least[ring[front]]:
                        front = place = front - 1 if front else len(ring) - 1
                    else:
                        place = front + count - len(ring) * (front + count >= len(ring))
                    ring[place], waits[node], count = node, True, count + 1
        if not count:
            return found
        node, front, count = ring[front], front + 1 if front + 1 < len(ring) else 0, count - 1
        waits[node], tried = False, arcs.leaving[arcs.first_leaving[node] : arcs.first_leaving[node + 1]]


@compiled(nogil=True)
def _admit(arcs: Arcs, arc: Ints, at: _Labels, added: Ints) -> int:
    """Choose each node's new arc, or -1, and count them. One that leads on to a higher `most` can close no loop."""
    count = 0
    for node, best in enumerate(at.best):
        new = best >= 0 and (at.most[arcs.tail[best]] < at.most[node] or at.most[node] == np.inf)
        for slot in range(at.first[node], at.end[node]):
            new &= arc[slot] != best
        added[node] = best if new else -1
        count += new
    return count


@compiled(nogil=True)
def _reorder(
    arcs: Arcs, root: int, arc: Ints, flow: Floats, at: _Labels, added: Ints, new_arc: Ints, new_flow: Floats
) -> int:
    """Write out the old and the `added` arcs, each node after its tails, and otherwise in the old order."""
    placed, stack, size = np.zeros(len(added), np.bool_), np.empty(len(added), np.int64), 0
    placed[root] = True
    for turn in range(len(arc) + len(added)):
        stack[0] = np.int64(arcs.head[arc[turn]]) if turn < len(arc) else turn - len(arc)
        depth = int(not placed[stack[0]])
        while depth:
            node, before = stack[depth - 1], -1
            if added[node] >= 0 and not placed[arcs.tail[added[node]]]:
                before = _node(arcs.tail[added[node]])
            for slot in range(at.first[node], at.end[node]):
                if not placed[arcs.tail[arc[slot]]]:
                    before = _node(arcs.tail[arc[slot]])
            if before >= 0:
                stack[depth], depth = before, depth + 1
                continue
            if added[node] >= 0:
                new_arc[size], new_flow[size], size = added[node], 0.0, size + 1
            for slot in range(at.first[node], at.end[node]):
                new_arc[size], new_flow[size], size = arc[slot], flow[slot], size + 1
            placed[node], depth = True, depth - 1
    return size


@compiled(nogil=True)
def ways_round(arcs: Arcs, bushes: Bushes, cost: Floats, asked: Ints) -> Floats:
    """For each arc that is `asked`, the most by which its head is further than its tail from any origin."""
    n, most = len(arcs.through), np.zeros(len(asked))
    at = _Labels(np.empty(n), np.empty(n), np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64))
    for origin, root in enumerate(arcs.sites):
        at.least[:] = np.inf
        at.least[root] = 0.0
        for a in bushes.arc[origin, : bushes.size[origin]]:
            at.least[arcs.head[a]] = min(at.least[arcs.head[a]], at.least[arcs.tail[a]] + cost[a])
        _find_shortcuts(arcs, root, cost, at)
        for k, a in enumerate(asked):
            if at.least[arcs.tail[a]] < np.inf and (arcs.through[arcs.tail[a]] or arcs.tail[a] == root):
                most[k] = max(most[k], at.least[arcs.head[a]] - at.least[arcs.tail[a]])
    return most


@compiled(nogil=True)
def spread(arcs: Arcs, bushes: Bushes, trips: Floats) -> Floats:
    """Put `trips` on the bushes, in the shares that the arcs into each node have now. Returns each arc's flow."""
    total, arriving = np.zeros(len(arcs.tail)), np.empty(len(arcs.through))
    for origin in range(len(arcs.sites)):
        arc, flow, end = bushes.arc[origin], bushes.flow[origin], bushes.size[origin]
        _at_nodes(arcs, trips[origin], arriving)
        while end:
            node, start, before = arcs.head[arc[end - 1]], end - 1, flow[end - 1]
            while start and arcs.head[arc[start - 1]] == node:
                start -= 1
                before += flow[start]
            if before == 0 or start + 1 == end:
                flow[start] = arriving[node]
            else:
                for slot in range(start, end):
                    flow[slot] = flow[slot] / before * arriving[node]
            for slot in range(start, end):
                arriving[arcs.tail[arc[slot]]] += flow[slot]
                total[arc[slot]] += flow[slot]
            end = start
    return total


@compiled(nogil=True)
def sum_along(arcs: Arcs, bushes: Bushes, by_arc: Floats) -> Floats:
    """(sites, sites): the sum of `by_arc` along one cheapest route of each pair, and 0 where there is none."""
    sums, so_far = np.empty((len(arcs.sites), len(arcs.sites))), np.empty(len(arcs.through))
    for origin in range(len(arcs.sites)):
        so_far[:], last = 0.0, -1
        for a in bushes.arc[origin, : bushes.size[origin]]:
            if arcs.head[a] != last:
                so_far[arcs.head[a]], last = so_far[arcs.tail[a]] + by_arc[a], _node(arcs.head[a])
        for destination, node in enumerate(arcs.sites):
            sums[origin, destination] = so_far[node]
    return sums


@compiled(nogil=True)
def load(arcs: Arcs, bushes: Bushes, weights: Floats) -> Floats:
    """The transpose of `sum_along`: for each arc, the `weights` of the pairs whose route uses it."""
    total, arriving = np.zeros(len(arcs.tail)), np.empty(len(arcs.through))
    for origin in range(len(arcs.sites)):
        arc = bushes.arc[origin]
        _at_nodes(arcs, weights[origin], arriving)
        for slot in range(bushes.size[origin] - 1, -1, -1):
            node = arcs.head[arc[slot]]
            if slot == 0 or arcs.head[arc[slot - 1]] != node:
                arriving[arcs.tail[arc[slot]]] += arriving[node]
                total[arc[slot]] += arriving[node]
    return total


@compiled(nogil=True)
def _at_nodes(arcs: Arcs, by_site: Floats, by_node: Floats) -> None:
    by_node[:] = 0.0
    for site, node in enumerate(arcs.sites):
        by_node[node] += by_site[site]
