"""Compiled passes over a contraction hierarchy, each with its reverse.

Costs are (ways, arcs): the first row is for going up, and the last for going down. On a two-way graph those are one
row, which halves the work. Sweeps take a block of origins at a
time, with the origin as the contiguous axis, so that the inner loops become vector instructions and the
scratch space is (core nodes, block) however many sites there are.
"""

from typing import NamedTuple

import numpy as np

from netplan.network.contraction import Hierarchy
from netplan.network.lanes import LANES, pass_back, relax
from spatial.arrays import Bools, Floats, Ints
from spatial.compiled import compiled

# Indices are unsigned, which spares the test for a negative one.
_ONE, _HALF = np.uint64(1), np.uint64(32)
_LOWER_HALF = np.uint64(2**32 - 1)
# Rows of a matrix that are read or written together: as many as a cache line has lanes.
_AT_ONCE = 8


class Core(NamedTuple):
    """The core's arcs that can lie on a best path. Each array has a row for each way, and nodes count from 0."""

    first: Ints
    """Where each node's arcs begin."""
    upper: Ints
    cost: Floats
    arc: Ints


@compiled(nogil=True)
def customize(h: Hierarchy, oneway: Bools, link_costs: Floats, cost: Floats, made_of: Ints) -> None:
    """Fill in the least cost of each arc over lower nodes, and what it is made of.

    `made_of` holds a link, or in its two halves the two arcs of a shortcut, of which the higher is never arc 0.
    """
    ways = len(cost)
    cost[:] = np.inf
    for link in range(len(link_costs)):
        for way in range(ways if h.link_arc[link] >= 0 else 0):
            arc = h.link_arc[link]
            if (way != h.link_climbs[link] or not oneway[link]) and link_costs[link] < cost[way, arc]:
                cost[way, arc], made_of[way, arc] = link_costs[link], link
    first_triangle = np.uint64(0)
    for node in range(len(h.first_arc) - 1):
        first, end = np.uint64(h.first_arc[node]), np.uint64(h.first_arc[node + 1])
        for way in range(ways if h.through[node] else 0):
            along, parts, triangle = cost[way], made_of[way], first_triangle
            for low in range(first, end):
                to_node = cost[ways - 1 - way, low]
                for high in range(low + _ONE, end):
                    # Without a branch, which would be a toss-up.
                    arc = h.closing_arc[triangle]
                    by, known, was = to_node + along[high], along[arc], parts[arc]
                    along[arc] = by if by < known else known
                    parts[arc] = was ^ (was ^ (high << _HALF | low)) * np.uint64(by < known)
                    triangle += _ONE
        first_triangle += (end - first) * (end - first - _ONE) >> _ONE


@compiled(nogil=True, fastmath={"nnan", "nsz"})
def prune(h: Hierarchy, cost: Floats) -> Core:
    """Leave out the core's arcs that a way over higher nodes beats. Most are such."""
    ways, nodes, least, end_triangle = len(cost), len(h.first_arc) - 1, cost.copy(), np.uint64(len(h.closing_arc))
    for node in range(nodes - 1, h.first_core - 1, -1):
        first, end = np.uint64(h.first_arc[node]), np.uint64(h.first_arc[node + 1])
        end_triangle -= (end - first) * (end - first - _ONE) >> _ONE
        for way in range(ways):
            direct, along, against, triangle = cost[way], least[way], least[ways - 1 - way], end_triangle
            for low in range(first, end):
                to_low, best = direct[low], along[low]
                for high in range(low + _ONE, end):
                    arc = h.closing_arc[triangle]
                    best = min(best, direct[high] + against[arc])
                    along[high] = min(along[high], to_low + along[arc])
                    triangle += _ONE
                along[low] = best

    room = (ways, cost.shape[1] - np.int64(h.first_arc[h.first_core]) + 1)
    starts = np.zeros((ways, nodes - h.first_core + 1), np.uint32)
    core = Core(starts, np.empty(room, np.uint32), np.empty(room), np.empty(room, np.uint32))
    for way in range(ways):
        count = np.uint64(0)
        for node in range(h.first_core, nodes):
            for arc in range(h.first_arc[node], h.first_arc[node + 1]):
                core.upper[way, count], core.arc[way, count] = h.upper[arc] - h.first_core, arc
                core.cost[way, count] = cost[way, arc]
                # A tie, to within rounding, must stay open.
                count += np.uint64((least[way, arc] >= cost[way, arc] * (1 - 1e-13)) & (cost[way, arc] < np.inf))
            starts[way, node - h.first_core + 1] = count
    return core


@compiled(nogil=True)
def unpack(made_of: Ints, on_arc: Floats, on_link: Floats) -> None:
    """The reverse of `customize`: hand the load of each shortcut down to its links."""
    ways = len(on_arc)
    for arc in range(on_arc.shape[1] - 1, -1, -1):
        for way in range(ways):
            load = on_arc[way, arc]
            if load != 0:
                high, low = made_of[way, arc] >> _HALF, made_of[way, arc] & _LOWER_HALF
                if high:
                    on_arc[way, high] += load
                    on_arc[ways - 1 - way, low] += load
                else:
                    on_link[low] += load


@compiled(nogil=True)
def path_costs(h: Hierarchy, core: Core, starts: Ints, reach: Floats, out: Floats, lowered: Ints) -> None:
    """Fill `out` (sites, sites) for the blocks of origins that begin at `starts`.

    `lowered` (blocks, 2, arcs) gets the lanes in which each arc lowered a cost, going up and going down.
    On a two-way graph a block visits only the sites from its own onwards, and writes both directions.
    """
    two_way = len(core.cost) == 1
    for start in starts:
        origins, destinations, rows, climbing = _block(h, start, two_way)
        reach[rows[0] :] = np.inf
        for k in range(len(origins)):
            reach[h.site_rank[start + k] - h.first_core, k] = 0
        first, upper, cost, lanes = core.first[0], core.upper[0], core.cost[0], lowered[start // LANES, 0]
        for node in climbing:
            for at in range(first[node], first[node + 1]):
                lanes[at] = relax(reach, node, upper[at], cost[at])
        first, upper, cost, lanes = core.first[-1], core.upper[-1], core.cost[-1], lowered[start // LANES, 1]
        for node in range(len(reach) - 1, np.int64(rows[0]) - 1, -1):
            for at in range(first[node], first[node + 1]):
                lanes[at] = relax(reach, upper[at], node, cost[at])

        for some in range(0, len(origins), _AT_ONCE):
            for site in range(len(rows)):
                for k in range(some, min(some + _AT_ONCE, len(origins))):
                    out[origins[k], destinations[site]] = reach[rows[site], k]
        for site in range(len(rows) if two_way else 0):
            for k in range(min(len(origins), site)):
                out[destinations[site], origins[k]] = reach[rows[site], k]


@compiled(nogil=True)
def load_arcs(
    h: Hierarchy, core: Core, starts: Ints, load: Floats, weights: Floats, lowered: Ints, on_arc: Floats
) -> None:
    """The reverse of `path_costs`: each pair's weight goes back along the arcs that last lowered its cost."""
    two_way = len(core.cost) == 1
    for start in starts:
        origins, destinations, rows, climbing = _block(h, start, two_way)
        load[rows[0] :] = 0
        for some in range(0, len(origins), _AT_ONCE):
            for site in range(len(rows)):
                for k in range(some, min(some + _AT_ONCE, len(origins), site if two_way else LANES)):
                    load[rows[site], k] += weights[origins[k], destinations[site]]
        for site in range(len(rows) if two_way else 0):
            for k in range(min(len(origins), site)):
                load[rows[site], k] += weights[destinations[site], origins[k]]

        first, upper, arc, lanes = core.first[-1], core.upper[-1], core.arc[-1], lowered[start // LANES, 1]
        for node in range(rows[0], len(load)):
            settled = np.uint64(0)
            for at in range(np.int64(first[node + 1]) - 1, np.int64(first[node]) - 1, -1):
                if lanes[at] & ~settled:
                    on_arc[-1, arc[at]] += pass_back(load, upper[at], node, lanes[at])
                    settled |= lanes[at]
        first, upper, arc, lanes = core.first[0], core.upper[0], core.arc[0], lowered[start // LANES, 0]
        for node in climbing[::-1]:
            for at in range(np.int64(first[node + 1]) - 1, np.int64(first[node]) - 1, -1):
                if lanes[at]:
                    on_arc[0, arc[at]] += pass_back(load, node, upper[at], lanes[at])


@compiled(nogil=True)
def _block(h: Hierarchy, start: int, two_way: bool) -> tuple[Ints, Ints, Ints, Ints]:
    """Its origins, its destinations and their nodes in the core, and the nodes at or above any origin."""
    ranks, first = h.site_rank[start : start + LANES], start if two_way else 0
    rows = (h.site_rank[first:] - h.first_core).astype(np.uint32)
    climbing = np.flatnonzero(h.lowest_below[ranks[0] :] <= ranks[-1]) + ranks[0] - h.first_core
    return h.site_order[start : start + LANES], h.site_order[first:], rows, climbing
