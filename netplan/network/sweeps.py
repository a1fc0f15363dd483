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
def path_costs(h: Hierarchy, core: Core, start: int, reach: Floats, out: Floats) -> tuple[Ints, int]:
    """Fill `out` (sites, sites) for the block of origins from `start`. Returns its steps, and how many of them climb.

    A step is an arc that lowered some costs: a node and the arc's place in `core`, in two halves, and then the lanes.
    On a two-way graph a block visits only the sites from its own onwards, and writes both directions.
    """
    two_way, ranks = len(core.cost) == 1, h.site_rank[start : start + LANES]
    origins, destinations, rows = _block(h, start, two_way)
    reach[rows[0] :] = np.inf
    for k in range(len(origins)):
        reach[ranks[k] - h.first_core, k] = 0
    steps = np.empty((np.int64(core.first[0, -1]) + np.int64(core.first[-1, -1]) + 1, 2), np.uint64)
    first, upper, cost, count = core.first[0], core.upper[0], core.cost[0], np.uint64(0)
    for node in np.flatnonzero(h.lowest_below[ranks[0] :] <= ranks[-1]) + ranks[0] - h.first_core:
        for at in range(first[node], first[node + 1]):
            lanes = relax(reach, node, upper[at], cost[at])
            steps[count, 0], steps[count, 1] = np.uint64(node) << _HALF | np.uint64(at), lanes
            count += np.uint64(lanes != 0)
    first, upper, cost, climbing = core.first[-1], core.upper[-1], core.cost[-1], np.int64(count)
    lowered = np.empty(len(reach), np.uint64)
    for node in range(len(reach) - 1, np.int64(rows[0]) - 1, -1):
        begin, arcs, settled = np.uint64(first[node]), np.uint64(first[node + 1]) - np.uint64(first[node]), np.uint64(0)
        for nth in range(arcs):
            lowered[nth] = relax(reach, upper[begin + nth], node, cost[begin + nth])
        # In each lane, only the last arc to lower the cost is on the path.
        for behind in range(arcs):
            last = arcs - _ONE - behind
            lanes = lowered[last] & ~settled
            steps[count, 0], steps[count, 1] = np.uint64(node) << _HALF | begin + last, lanes
            count, settled = count + np.uint64(lanes != 0), settled | lanes

    for some in range(0, len(origins), _AT_ONCE):
        for site in range(len(rows)):
            for k in range(some, min(some + _AT_ONCE, len(origins))):
                out[origins[k], destinations[site]] = reach[rows[site], k]
    for site in range(len(rows) if two_way else 0):
        for k in range(min(len(origins), site)):
            out[destinations[site], origins[k]] = reach[rows[site], k]
    return steps[:count].copy(), int(climbing)


@compiled(nogil=True)
def load_arcs(
    h: Hierarchy, core: Core, start: int, steps: Ints, climbing: int, load: Floats, weights: Floats, on_arc: Floats
) -> None:
    """The reverse of `path_costs`: each pair's weight goes back along the steps that set its cost."""
    two_way = len(core.cost) == 1
    origins, destinations, rows = _block(h, start, two_way)
    load[rows[0] :] = 0
    for some in range(0, len(origins), _AT_ONCE):
        for site in range(len(rows)):
            for k in range(some, min(some + _AT_ONCE, len(origins), site if two_way else LANES)):
                load[rows[site], k] += weights[origins[k], destinations[site]]
    for site in range(len(rows) if two_way else 0):
        for k in range(min(len(origins), site)):
            load[rows[site], k] += weights[destinations[site], origins[k]]

    upper, arc, on_way = core.upper[-1], core.arc[-1], on_arc[-1]
    for step in range(len(steps) - 1, climbing - 1, -1):
        node, at = steps[step, 0] >> _HALF, steps[step, 0] & _LOWER_HALF
        on_way[arc[at]] += pass_back(load, upper[at], node, steps[step, 1])
    upper, arc, on_way = core.upper[0], core.arc[0], on_arc[0]
    for step in range(climbing - 1, -1, -1):
        node, at = steps[step, 0] >> _HALF, steps[step, 0] & _LOWER_HALF
        on_way[arc[at]] += pass_back(load, node, upper[at], steps[step, 1])


@compiled(nogil=True)
def _block(h: Hierarchy, start: int, two_way: bool) -> tuple[Ints, Ints, Ints]:
    """Its origins, its destinations, and their nodes in the core."""
    first = start if two_way else 0
    rows = (h.site_rank[first:] - h.first_core).astype(np.uint32)
    return h.site_order[start : start + LANES], h.site_order[first:], rows
