"""Compiled passes over a contraction hierarchy, each with its reverse. `contraction.py` describes the hierarchy.

    link costs --customize--> arc costs --prune--> the core's useful arcs --path_costs--> costs between sites
    link loads <---unpack---- arc loads <-----------------load_arcs---------------------- weights of pairs

An arc can be travelled in two ways, up and down. Arc costs have shape (ways, arcs): the first row is for going up,
and the last for going down. On a two-way graph those are one row, which halves the work.

A sweep serves a block of 64 origins at once, one in each lane of a row (see `spatial.lanes`). Its inner loops are
then vector instructions, and its scratch space is (core nodes, 64) however many sites there are.

Indices are unsigned wherever speed matters, which spares numba's test for a negative one. numba makes a float of a
signed and an unsigned integer together, hence the many conversions.
"""

from typing import NamedTuple

import numpy as np

from netplan.network.contraction import Hierarchy
from spatial.arrays import Bools, Floats, Ints
from spatial.compiled import compiled
from spatial.lanes import LANES, filled, get, lowered, only, put, total

_ONE = np.uint64(1)
_HALF_BITS = np.uint64(32)
_LOWER_HALF = np.uint64(2**32 - 1)
_EVERY_LANE = np.uint64(2**LANES - 1)

# An arc is pruned only if another way costs less than this share of it, so that a tie to within rounding stays open.
_CLEARLY_LESS = 1 - 1e-13


class Ends(NamedTuple):
    """Where sweeps begin and end. Nodes count from the core's first."""

    site_nodes: Ints
    """(sites,): the node of each site, rising."""
    lowest_below: Ints
    """(core nodes,): the nodes beneath node v are those from lowest_below[v] up to v."""


class Core(NamedTuple):
    """The core's arcs that can lie on a best path. Each array has a row for each way, and nodes count from 0."""

    first: Ints
    """Where each node's arcs begin in the other three arrays."""
    upper: Ints
    """The higher end of each arc."""
    cost: Floats
    """The cost of each arc."""
    arc: Ints
    """The number of each arc in the whole hierarchy."""


@compiled()
def _packed(left: np.uint64, right: np.uint64) -> np.uint64:
    """Two 32-bit numbers in one, which takes a single store."""
    return np.uint64(left) << _HALF_BITS | np.uint64(right)


@compiled()
def _halves(packed: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The two numbers that `_packed` joined."""
    return packed >> _HALF_BITS, packed & _LOWER_HALF


@compiled()
def _triangles_on(n_arcs: np.uint64) -> np.uint64:
    """A node has a triangle for each pair of its arcs."""
    return n_arcs * (n_arcs - _ONE) >> _ONE


@compiled(nogil=True)
def customize(hierarchy: Hierarchy, oneway: Bools, link_costs: Floats, cost: Floats, made_of: Ints) -> None:
    """Find the least cost of each arc over lower nodes, and what the arc is then made of.

    Args:
        hierarchy: The arcs and their triangles.
        oneway: Whether each link is one-way, of shape (links,).
        link_costs: The cost of each link, of shape (links,).
        cost: Receives the costs, of shape (ways, arcs).
        made_of: Receives two packed parts for each entry of `cost`, and has one spare entry. A shortcut is made of
            two arcs, and any other arc of a link and nothing. Parts are numbered through the entries of `cost`, then
            the links, and the number after those means nothing.
    """
    ways = len(cost)
    n_arcs = np.uint64(cost.shape[1])
    flat_cost = cost.ravel()
    first_link = np.uint64(cost.size)
    nothing = np.uint64(cost.size + len(link_costs))
    flat_cost[:] = np.inf
    made_of[:] = _packed(nothing, nothing)

    # Each arc starts as the cheapest link between its ends.
    for link in range(len(link_costs)):
        if hierarchy.link_arc[link] < 0:
            continue
        for way in range(ways):
            arc = np.uint64(way * cost.shape[1] + hierarchy.link_arc[link])
            # A link that climbs runs forwards in way 0, and one that descends does so in way 1.
            allowed = way != hierarchy.link_climbs[link] or not oneway[link]
            if allowed and link_costs[link] < flat_cost[arc]:
                flat_cost[arc] = link_costs[link]
                made_of[arc] = _packed(nothing, first_link + np.uint64(link))

    # From the bottom up, each pair of a node's arcs offers a shortcut to the arc that joins their higher ends.
    spare_entry = np.uint64(cost.size)
    first_triangle = np.uint64(0)
    for node in range(len(hierarchy.first_arc) - 1):
        first = np.uint64(hierarchy.first_arc[node])
        end = np.uint64(hierarchy.first_arc[node + 1])
        if hierarchy.through[node]:
            for way in range(ways):
                along = np.uint64(way) * n_arcs
                against = np.uint64(ways - 1 - way) * n_arcs
                triangle = first_triangle
                for low in range(first, end):
                    low_cost = flat_cost[against + low]
                    for high in range(along + low + _ONE, along + end):
                        arc = along + hierarchy.closing_arc[triangle]
                        offered = low_cost + flat_cost[high]
                        known = flat_cost[arc]
                        flat_cost[arc] = offered if offered < known else known
                        # A loser writes to the spare entry, since the processor could not predict a branch here.
                        made_of[arc if offered < known else spare_entry] = _packed(high, against + low)
                        triangle += _ONE
        first_triangle += _triangles_on(end - first)


@compiled(nogil=True)
def prune(hierarchy: Hierarchy, cost: Floats) -> Core:
    """The core without the arcs that a way over higher nodes beats, which are most of them."""
    least = _least_over_any_nodes(hierarchy, cost)
    ways, n_arcs = cost.shape
    n_nodes = len(hierarchy.first_arc) - 1
    first_core = hierarchy.first_core
    room = (ways, n_arcs - np.int64(hierarchy.first_arc[first_core]) + 1)
    starts = np.zeros((ways, n_nodes - first_core + 1), np.uint32)
    core = Core(starts, np.empty(room, np.uint32), np.empty(room), np.empty(room, np.uint32))
    for way in range(ways):
        count = np.uint64(0)
        for node in range(first_core, n_nodes):
            for arc in range(hierarchy.first_arc[node], hierarchy.first_arc[node + 1]):
                # To spare a branch, every arc is written, and the next overwrites it unless it is useful.
                core.upper[way, count] = hierarchy.upper[arc] - first_core
                core.arc[way, count] = arc
                core.cost[way, count] = cost[way, arc]
                useful = (least[way, arc] >= cost[way, arc] * _CLEARLY_LESS) & (cost[way, arc] < np.inf)
                count += np.uint64(useful)
            starts[way, node - first_core + 1] = count
    return core


@compiled(nogil=True, fastmath={"nnan", "nsz"})
def _least_over_any_nodes(hierarchy: Hierarchy, cost: Floats) -> Floats:
    """(ways, arcs): the true least cost between the ends of each of the core's arcs, found from the top down."""
    ways = len(cost)
    least = cost.copy()
    first_triangle = np.uint64(len(hierarchy.closing_arc))
    for node in range(len(hierarchy.first_arc) - 2, hierarchy.first_core - 1, -1):
        first = np.uint64(hierarchy.first_arc[node])
        end = np.uint64(hierarchy.first_arc[node + 1])
        first_triangle -= _triangles_on(end - first)
        for way in range(ways):
            direct = cost[way]
            along = least[way]
            against = least[ways - 1 - way]
            triangle = first_triangle
            # Each arc of a triangle's lower two may be beaten by the other and the closing arc.
            for low in range(first, end):
                direct_low = direct[low]
                least_low = along[low]
                for high in range(low + _ONE, end):
                    closing = hierarchy.closing_arc[triangle]
                    least_low = min(least_low, direct[high] + against[closing])
                    along[high] = min(along[high], direct_low + along[closing])
                    triangle += _ONE
                along[low] = least_low
    return least


@compiled(nogil=True)
def unpack(made_of: Ints, on_arc: Floats, n_links: int) -> Floats:
    """The reverse of `customize`: hand the loads `on_arc` (ways, arcs) down to the links, and return theirs."""
    ways, n_arcs = on_arc.shape
    on_part = np.concatenate((on_arc.ravel(), np.zeros(n_links + 1)))
    for arc in range(n_arcs - 1, -1, -1):
        for way in range(ways):
            entry = np.uint64(way * n_arcs + arc)
            load = on_part[entry]
            one, other = _halves(made_of[entry])
            on_part[one] += load
            on_part[other] += load
    return on_part[on_arc.size : -1].copy()


@compiled(nogil=True)
def path_costs(ends: Ends, core: Core, start: int, reach: Floats, strip: Floats) -> tuple[Ints, int]:
    """Find the costs from a block of origins, by one sweep up the core and one down.

    Args:
        ends: The sites' places in the core.
        core: The arcs to sweep.
        start: The first origin, as a position in `ends.site_nodes`.
        reach: Scratch space for the cost from each origin to each node, of shape (core nodes, LANES).
        strip: Receives the costs to the last `len(strip)` sites, of shape (destinations, LANES).

    Returns:
        The steps, of shape (steps, 2), and how many of the first ones climb. A step is an arc that lowered some
        costs. It holds the arc's lower node packed with the arc's place in `core`, and then the set of those lanes.
    """
    origins = ends.site_nodes[start : start + LANES]
    destinations = ends.site_nodes[len(ends.site_nodes) - len(strip) :]
    steps = np.empty((np.int64(core.first[0, -1]) + np.int64(core.first[-1, -1]) + 1, 2), np.uint64)
    n_climbing = _climb(ends, core, origins, reach, steps)
    n_steps = _descend(ends, core, origins, destinations[0], reach, steps, n_climbing)
    for site in range(len(destinations)):
        put(strip, site, get(reach, destinations[site]))
    return steps[:n_steps].copy(), int(n_climbing)


@compiled(nogil=True)
def _climb(ends: Ends, core: Core, origins: Ints, reach: Floats, steps: Ints) -> np.uint64:
    """Set `reach` at the nodes above the origins, by paths that only climb. Returns the number of steps."""
    above_origins = np.flatnonzero(ends.lowest_below[origins[0] :] <= origins[-1]) + origins[0]
    for node in above_origins:
        put(reach, node, filled(np.inf))
    # The spare lanes of a short block repeat its last origin.
    for lane in range(LANES):
        reach[origins[min(lane, len(origins) - 1)], lane] = 0

    first, upper, cost = core.first[0], core.upper[0], core.cost[0]
    count = np.uint64(0)
    for node in above_origins:
        here = get(reach, node)
        for place in range(first[node], first[node + 1]):
            least, lanes = lowered(get(reach, upper[place]), here + cost[place])
            put(reach, upper[place], least)
            # To spare a branch, every step is written, and the next overwrites it unless it has lanes.
            steps[count, 0] = _packed(node, place)
            steps[count, 1] = lanes
            count += np.uint64(lanes != 0)
    return count


@compiled(nogil=True)
def _descend(
    ends: Ends, core: Core, origins: Ints, lowest: int, reach: Floats, steps: Ints, count: np.uint64
) -> np.uint64:
    """Finish `reach` from the top down to node `lowest`. It adds to the `count` steps, and returns their new number."""
    first, upper, cost = core.first[-1], core.upper[-1], core.cost[-1]
    lanes_lowered = np.empty(len(reach), np.uint64)
    for node in range(len(reach) - 1, np.int64(lowest) - 1, -1):
        begin = np.uint64(first[node])
        n_arcs = np.uint64(first[node + 1]) - begin
        climbed = node >= origins[0] and ends.lowest_below[node] <= origins[-1]
        here = get(reach, node) if climbed else filled(np.inf)
        for nth in range(n_arcs):
            here, lanes_lowered[nth] = lowered(here, get(reach, upper[begin + nth]) + cost[begin + nth])
        put(reach, node, here)

        # In each lane, only the last arc to lower the cost is on the path.
        settled = np.uint64(0)
        for from_end in range(n_arcs):
            last = n_arcs - _ONE - from_end
            lanes = lanes_lowered[last] & ~settled
            steps[count, 0] = _packed(node, begin + last)
            steps[count, 1] = lanes
            count += np.uint64(lanes != 0)
            settled |= lanes
    return count


@compiled(nogil=True)
def load_arcs(
    ends: Ends, core: Core, steps: Ints, n_climbing: int, load: Floats, strip: Floats, on_arc: Floats
) -> None:
    """The reverse of `path_costs`: each pair's weight goes back along the steps that set its cost.

    Args:
        ends: The sites' places in the core.
        core: The arcs that were swept.
        steps: The steps of one block of origins, from `path_costs`.
        n_climbing: How many of the first steps climb.
        load: Scratch space for the weight from each origin that waits at each node, of shape (core nodes, LANES).
        strip: The weights of the block's pairs, of shape (destinations, LANES).
        on_arc: The loads so far, of shape (ways, arcs), to which this block's are added.
    """
    destinations = ends.site_nodes[len(ends.site_nodes) - len(strip) :]
    two_way = len(on_arc) == 1
    # Only the lanes that are `waiting` at a node hold a load, so nothing has to be cleared, and many steps are idle.
    waiting = np.zeros(len(load), np.uint64)
    for site in range(len(destinations)):
        node = destinations[site]
        # Beyond its own block, a symmetric strip stands for both directions.
        weights = get(strip, site) * (2.0 if two_way and site >= LANES else 1.0)
        put(load, node, only(get(load, node), waiting[node]) + weights)
        waiting[node] = _EVERY_LANE

    descent = (len(on_arc) - 1, n_climbing, len(steps))
    climb = (0, 0, n_climbing)
    for way, begin, end in (descent, climb):
        upper, arc, on_way = core.upper[way], core.arc[way], on_arc[way]
        for step in range(end - 1, begin - 1, -1):
            lower, place = _halves(steps[step, 0])
            higher = np.uint64(upper[place])
            tail, head = (lower, higher) if step < n_climbing else (higher, lower)
            lanes = steps[step, 1] & waiting[head]
            if lanes:
                moved = only(get(load, head), lanes)
                put(load, tail, only(get(load, tail), waiting[tail]) + moved)
                waiting[head] ^= lanes
                waiting[tail] |= lanes
                on_way[arc[place]] += total(moved)
