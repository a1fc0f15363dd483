"""Compiled passes over a contraction hierarchy, each with its reverse.

Costs are (ways, arcs): the first row is for going up, and the last for going down. On a two-way graph those are one
row, which halves the work. Sweeps take a block of origins at a
time, with the origin as the contiguous axis, so that the inner loops become vector instructions and the
scratch space is (core nodes, block) however many sites there are.
"""

from typing import NamedTuple

import numpy as np

from netplan.network.contraction import Hierarchy
from spatial.arrays import Bools, Floats, Ints
from spatial.compiled import compiled
from spatial.lanes import LANES, filled, get, lowered, only, put, total

# Indices are unsigned, which spares the test for a negative one.
_ONE, _HALF = np.uint64(1), np.uint64(32)
_LOWER_HALF, _EVERY_LANE = np.uint64(2**32 - 1), np.uint64(2**LANES - 1)


class Ends(NamedTuple):
    """Where sweeps begin and end. Nodes count from the core's first."""

    rows: Ints
    """(sites,): their nodes, rising."""
    lowest_below: Ints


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

    Places count through the arcs of each way, then the links, and then a spare one. `made_of` holds two places for each
    arc, in two halves: the arcs of a shortcut, or a link and the spare. It has a spare entry of its own.
    """
    ways, arcs, flat = len(cost), np.uint64(cost.shape[1]), cost.ravel()
    nowhere, spare = np.uint64(cost.size), np.uint64(cost.size + len(link_costs))
    flat[:], made_of[:] = np.inf, spare << _HALF | spare
    for link in range(len(link_costs)):
        for way in range(ways if h.link_arc[link] >= 0 else 0):
            arc = np.uint64(way * cost.shape[1] + h.link_arc[link])
            if (way != h.link_climbs[link] or not oneway[link]) and link_costs[link] < flat[arc]:
                flat[arc], made_of[arc] = link_costs[link], spare << _HALF | nowhere + np.uint64(link)
    first_triangle = np.uint64(0)
    for node in range(len(h.first_arc) - 1):
        first, end = np.uint64(h.first_arc[node]), np.uint64(h.first_arc[node + 1])
        for way in range(ways if h.through[node] else 0):
            along, against, triangle = np.uint64(way) * arcs, np.uint64(ways - 1 - way) * arcs, first_triangle
            for low in range(first, end):
                to_node = flat[against + low]
                for high in range(along + low + _ONE, along + end):
                    arc = along + h.closing_arc[triangle]
                    by, known = to_node + flat[high], flat[arc]
                    flat[arc] = by if by < known else known
                    # A loser writes to the spare entry, since a branch would be a toss-up.
                    made_of[arc if by < known else nowhere] = high << _HALF | against + low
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
def unpack(made_of: Ints, on_arc: Floats, n_links: int) -> Floats:
    """The reverse of `customize`: hand the load of each shortcut down to its links."""
    (ways, arcs), loads = on_arc.shape, np.concatenate((on_arc.ravel(), np.zeros(n_links + 1)))
    for arc in range(arcs - 1, -1, -1):
        for way in range(ways):
            load, parts = loads[np.uint64(way * arcs + arc)], made_of[np.uint64(way * arcs + arc)]
            loads[parts >> _HALF] += load
            loads[parts & _LOWER_HALF] += load
    return loads[on_arc.size : -1].copy()


@compiled(nogil=True)
def path_costs(ends: Ends, core: Core, start: int, reach: Floats, strip: Floats) -> tuple[Ints, int]:
    """Fill the `strip` of the block of origins from `start`. Returns its steps, and how many of them climb.

    A step is an arc that lowered some costs: a node and the arc's place in `core`, in two halves, and then the lanes.
    """
    origins, rows = ends.rows[start : start + LANES], ends.rows[len(ends.rows) - len(strip) :]
    climbed = np.flatnonzero(ends.lowest_below[origins[0] :] <= origins[-1]) + origins[0]
    for node in climbed:
        put(reach, node, filled(np.inf))
    for k in range(LANES):
        reach[origins[min(k, len(origins) - 1)], k] = 0
    steps = np.empty((np.int64(core.first[0, -1]) + np.int64(core.first[-1, -1]) + 1, 2), np.uint64)
    first, upper, cost, count = core.first[0], core.upper[0], core.cost[0], np.uint64(0)
    for node in climbed:
        here = get(reach, node)
        for at in range(first[node], first[node + 1]):
            least, lanes = lowered(get(reach, upper[at]), here + cost[at])
            put(reach, upper[at], least)
            steps[count, 0], steps[count, 1] = np.uint64(node) << _HALF | np.uint64(at), lanes
            count += np.uint64(lanes != 0)
    first, upper, cost, climbing = core.first[-1], core.upper[-1], core.cost[-1], np.int64(count)
    by_arc = np.empty(len(reach), np.uint64)
    for node in range(len(reach) - 1, np.int64(rows[0]) - 1, -1):
        begin, arcs, settled = np.uint64(first[node]), np.uint64(first[node + 1]) - np.uint64(first[node]), np.uint64(0)
        here = get(reach, node) if node >= origins[0] and ends.lowest_below[node] <= origins[-1] else filled(np.inf)
        for nth in range(arcs):
            here, by_arc[nth] = lowered(here, get(reach, upper[begin + nth]) + cost[begin + nth])
        put(reach, node, here)
        # In each lane, only the last arc to lower the cost is on the path.
        for behind in range(arcs):
            last = arcs - _ONE - behind
            lanes = by_arc[last] & ~settled
            steps[count, 0], steps[count, 1] = np.uint64(node) << _HALF | begin + last, lanes
            count, settled = count + np.uint64(lanes != 0), settled | lanes
    for site in range(len(rows)):
        put(strip, site, get(reach, rows[site]))
    return steps[:count].copy(), int(climbing)


@compiled(nogil=True)
def load_arcs(ends: Ends, core: Core, steps: Ints, climbing: int, load: Floats, strip: Floats, on_arc: Floats) -> None:
    """The reverse of `path_costs`: each pair's weight goes back along the steps that set its cost."""
    # Only the lanes that are `waiting` at a node hold a load, so nothing has to be cleared, and many steps are idle.
    rows, waiting = ends.rows[len(ends.rows) - len(strip) :], np.zeros(len(load), np.uint64)
    for site in range(len(rows)):
        # Beyond its own block, a symmetric strip stands for both directions.
        weights = get(strip, site) * (2.0 if len(on_arc) == 1 and site >= LANES else 1.0)
        put(load, rows[site], only(get(load, rows[site]), waiting[rows[site]]) + weights)
        waiting[rows[site]] = _EVERY_LANE
    for way, begin, end in ((len(on_arc) - 1, len(steps), climbing), (0, climbing, 0)):
        upper, arc, on_way = core.upper[way], core.arc[way], on_arc[way]
        for step in range(begin - 1, end - 1, -1):
            node, at = steps[step, 0] >> _HALF, steps[step, 0] & _LOWER_HALF
            tail, head = np.uint64(upper[at]), node
            if step < climbing:
                tail, head = head, tail
            lanes = steps[step, 1] & waiting[head]
            if lanes:
                moved = only(get(load, head), lanes)
                put(load, tail, only(get(load, tail), waiting[tail]) + moved)
                waiting[head] ^= lanes
                waiting[tail] |= lanes
                on_way[arc[at]] += total(moved)
