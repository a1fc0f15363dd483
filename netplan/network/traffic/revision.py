"""Revising the bushes at new costs: dropping the arcs that are of no use, and adding those of better routes.

For each origin there are four steps. Label each node with its costs within the bush, and prune. Find the shortcuts
that the rest of the network offers. Admit those that close no loop. Put the slots back in the order that `bushes`
describes.
"""

from typing import Any, NamedTuple

import numpy as np

from netplan.network.traffic.bushes import Arcs, Bushes
from spatial.arrays import Floats, Ints
from spatial.compiled import compiled

# Nodes are unsigned, and numba makes a float of a variable that holds both signed and unsigned numbers.
_signed: Any = np.int64


class _Labels(NamedTuple):
    """What is known of the routes from one origin to each node. Every array is (nodes,)."""

    least: Floats
    """The cost of the cheapest route."""
    most: Floats
    """The cost of the dearest route within the bush."""
    shortcut: Ints
    """The last arc of a route that is cheaper than any in the bush, or -1."""
    first: Ints
    """The first slot of the arcs into the node."""
    end: Ints
    """One past the last of those slots."""


@compiled(nogil=True)
def _empty_labels(nodes: int) -> _Labels:
    return _Labels(
        np.empty(nodes),
        np.empty(nodes),
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int64),
    )


@compiled(nogil=True)
def revise(arcs: Arcs, bushes: Bushes, cost: Floats, near: float, first: int, end: int, path_costs: Floats) -> int:
    """Revise the bushes of the origins from `first` to `end`, and fill in their rows of `path_costs`.

    An unused arc stays only if it is within the share `near` of cheapest. Returns `end`, or else the first origin
    whose row has too few slots, from which the caller goes on once it has made room.
    """
    nodes = len(arcs.through)
    slots = bushes.arc.shape[1]
    labels = _empty_labels(nodes)
    added = np.empty(nodes, np.int64)
    new_arc = np.empty(slots, np.uint32)
    new_flow = np.empty(slots)
    for origin in range(first, end):
        root = arcs.sites[origin]
        arc, flow = bushes.arc[origin], bushes.flow[origin]
        size = _label_and_prune(arcs, root, arc, flow, bushes.size[origin], cost, near, labels)
        bushes.size[origin] = size
        n_added = _admit(arcs, arc, labels, added) if _find_shortcuts(arcs, root, cost, labels) else 0
        if n_added:
            if size + n_added > slots:
                return origin
            size = _reorder(arcs, root, arc[:size], flow, labels, added, new_arc, new_flow)
            bushes.size[origin] = size
            for slot in range(size):
                arc[slot] = new_arc[slot]
                flow[slot] = new_flow[slot]
        for destination, node in enumerate(arcs.sites):
            path_costs[origin, destination] = labels.least[node]
    return end


@compiled(nogil=True)
def _label_and_prune(
    arcs: Arcs, root: int, arc: Ints, flow: Floats, size: int, cost: Floats, near: float, labels: _Labels
) -> int:
    """Label the nodes, put the cheapest arc into each first, and drop the arcs of no use. Returns the new size."""
    tail, head = arcs.tail, arcs.head
    least, most = labels.least, labels.most
    least[:] = np.inf
    most[:] = np.inf
    labels.first[:] = 0
    labels.end[:] = 0
    labels.shortcut[:] = -1
    least[root] = most[root] = 0.0

    kept = 0
    start = 0
    while start < size:
        # The slots from `start` to `end` lead into `node`.
        node = head[arc[start]]
        end = start + 1
        cheapest = start
        low = least[tail[arc[start]]] + cost[arc[start]]
        while end < size and head[arc[end]] == node:
            route_cost = least[tail[arc[end]]] + cost[arc[end]]
            if route_cost < low:
                low = route_cost
                cheapest = end
            end += 1
        if cheapest != start:
            arc[start], arc[cheapest] = arc[cheapest], arc[start]
            flow[start], flow[cheapest] = flow[cheapest], flow[start]

        labels.first[node] = kept
        high = 0.0
        for slot in range(start, end):
            a = arc[slot]
            if slot == start or flow[slot] > 0 or least[tail[a]] + cost[a] < low * (1 + near):
                high = max(high, most[tail[a]] + cost[a])
                arc[kept] = a
                flow[kept] = flow[slot]
                kept += 1
        labels.end[node] = kept
        least[node] = low
        most[node] = high
        start = end
    return kept


@compiled(nogil=True)
def _find_shortcuts(arcs: Arcs, root: int, cost: Floats, labels: _Labels) -> bool:
    """Lower `labels.least` from the bush's costs to the whole network's. Returns whether any fell.

    Every arc is tried once, and after that only those that leave a node whose label has fallen. Such nodes wait in a
    queue, and one that is nearer than the queue's first goes in front ("small label first", Bertsekas 1993).
    """
    tail, head, through = arcs.tail, arcs.head, arcs.through
    least = labels.least
    # The queue is a ring, with `waiting` entries from `front` on.
    queue = np.empty(len(least), np.uint32)
    queued = np.zeros(len(least), np.bool_)
    front = 0
    waiting = 0
    found = False
    to_try = arcs.leaving
    while True:
        for a in to_try:
            node = head[a]
            route_cost = least[tail[a]] + cost[a]
            if route_cost < least[node] and (through[tail[a]] or tail[a] == root):
                least[node] = route_cost
                labels.shortcut[node] = a
                found = True
                if not queued[node]:
                    if waiting and route_cost < least[queue[front]]:
                        front = front - 1 if front else len(queue) - 1
                        place = front
                    else:
                        place = front + waiting
                        if place >= len(queue):
                            place -= len(queue)
                    queue[place] = node
                    queued[node] = True
                    waiting += 1
        if not waiting:
            return found
        node = queue[front]
        queued[node] = False
        front = front + 1 if front + 1 < len(queue) else 0
        waiting -= 1
        to_try = arcs.leaving[arcs.first_leaving[node] : arcs.first_leaving[node + 1]]


@compiled(nogil=True)
def _admit(arcs: Arcs, arc: Ints, labels: _Labels, added: Ints) -> int:
    """Fill `added` with each node's new arc, or -1. Returns how many there are.

    `labels.most` never falls along an arc of the bush, so a new arc along which it rises can close no loop.
    """
    most = labels.most
    count = 0
    for node, shortcut in enumerate(labels.shortcut):
        is_new = shortcut >= 0 and (most[arcs.tail[shortcut]] < most[node] or most[node] == np.inf)
        for slot in range(labels.first[node], labels.end[node]):
            is_new &= arc[slot] != shortcut
        added[node] = shortcut if is_new else -1
        count += is_new
    return count


@compiled(nogil=True)
def _reorder(
    arcs: Arcs, root: int, arc: Ints, flow: Floats, labels: _Labels, added: Ints, new_arc: Ints, new_flow: Floats
) -> int:
    """Write the old and the `added` arcs to `new_arc` and `new_flow`. Returns the new size.

    This is a depth-first topological sort: a node is placed once the tails of all its arcs are. The nodes take their
    turns in the old order, which so changes little, and those that are new to the bush come last.
    """
    placed = np.zeros(len(added), np.bool_)
    placed[root] = True
    stack = np.empty(len(added), np.int64)
    size = 0
    for turn in range(len(arc) + len(added)):
        stack[0] = _signed(arcs.head[arc[turn]]) if turn < len(arc) else turn - len(arc)
        depth = 0 if placed[stack[0]] else 1
        while depth:
            node = stack[depth - 1]
            unplaced_tail = -1
            if added[node] >= 0 and not placed[arcs.tail[added[node]]]:
                unplaced_tail = _signed(arcs.tail[added[node]])
            for slot in range(labels.first[node], labels.end[node]):
                if not placed[arcs.tail[arc[slot]]]:
                    unplaced_tail = _signed(arcs.tail[arc[slot]])
            if unplaced_tail >= 0:
                stack[depth] = unplaced_tail
                depth += 1
                continue

            if added[node] >= 0:
                new_arc[size] = added[node]
                new_flow[size] = 0.0
                size += 1
            for slot in range(labels.first[node], labels.end[node]):
                new_arc[size] = arc[slot]
                new_flow[size] = flow[slot]
                size += 1
            placed[node] = True
            depth -= 1
    return size


@compiled(nogil=True)
def ways_round(arcs: Arcs, bushes: Bushes, cost: Floats, asked: Ints) -> Floats:
    """For each arc that is `asked`, the most by which its head is further than its tail from any origin."""
    tail, head = arcs.tail, arcs.head
    longest = np.zeros(len(asked))
    labels = _empty_labels(len(arcs.through))
    least = labels.least
    for origin, root in enumerate(arcs.sites):
        least[:] = np.inf
        least[root] = 0.0
        for a in bushes.arc[origin, : bushes.size[origin]]:
            least[head[a]] = min(least[head[a]], least[tail[a]] + cost[a])
        _find_shortcuts(arcs, root, cost, labels)
        for k, a in enumerate(asked):
            if least[tail[a]] < np.inf and (arcs.through[tail[a]] or tail[a] == root):
                longest[k] = max(longest[k], least[head[a]] - least[tail[a]])
    return longest
