"""The places where traffic has a choice: two branches that part at one node and meet at another.

Many origins face the same choice, so a network has few distinct ones, and balancing them all once is far cheaper
than a pass over the bushes. Bar-Gera (2010) calls them paired alternative segments.
"""

from typing import NamedTuple

import numpy as np

from netplan.network.traffic.bushes import Arcs, Bushes
from netplan.network.traffic.delays import Delays
from spatial.arrays import Floats, Ints
from spatial.compiled import compiled

# A cycle on which nothing could move is tried again only once in so many passes.
_REST = 8


class Cycles(NamedTuple):
    arc: Ints
    edge: Ints
    """(2 · cycles + 1,): where each branch begins in `arc`."""
    first_member: Ints
    """(cycles + 1,): a member is an origin whose bush has both branches."""
    origin: Ints
    place: Ints
    """By member. From `place` on, `slot` has its slot for each of the cycle's arcs."""
    slot: Ints


@compiled(nogil=True)
def find_cycles(arcs: Arcs, bushes: Bushes, used_only: bool, shuffle: int) -> Cycles:
    """One for each arc outside the tree of a bush's busiest arcs, where the two meet at a node with traffic.

    Each `shuffle` above 0 gives another tree of used arcs. Two flat routes that each form a cycle only with a steep
    one trade traffic very slowly, and in another tree they form one together.
    """
    tail, head = arcs.tail, arcs.head
    busiest, branches = np.empty(len(arcs.through), np.int64), np.empty((2, len(arcs.through)), np.int64)
    slots, filled = np.empty(4096, np.uint32), 0
    found = [(np.uint64(0), 0, 0, 0, 0)][:0]
    for origin in range(len(arcs.sites)):
        arc, flow, start = bushes.arc[origin], bushes.flow[origin], 0
        busiest[arcs.sites[origin]] = -1
        while start < bushes.size[origin]:
            node, end, main = head[arc[start]], start + 1, start
            while end < bushes.size[origin] and head[arc[end]] == node:
                if shuffle and flow[end] > 0 and flow[main] > 0:
                    main = end if (end * 7919 + shuffle) ** 2 % 1009 < 1009 // (end - start + 1) else main
                elif flow[end] > flow[main]:
                    main = end
                end += 1
            busiest[node] = main
            for other in range(start, end if end > start + 1 and flow[main] > 0 else start):
                if other == main or (used_only and flow[other] == 0):
                    continue
                one, two = (main, other) if arc[main] < arc[other] else (other, main)
                branches[0, 0], branches[1, 0], n_one, n_two = one, two, 1, 1
                one, two = busiest[tail[arc[one]]], busiest[tail[arc[two]]]
                while one != two:
                    if one > two:
                        branches[0, n_one], n_one, one = one, n_one + 1, busiest[tail[arc[one]]]
                    else:
                        branches[1, n_two], n_two, two = two, n_two + 1, busiest[tail[arc[two]]]
                if filled + n_one + n_two > len(slots):
                    slots = np.concatenate((slots, np.empty(len(slots) + n_one + n_two, np.uint32)))
                key = np.uint64(n_one)
                for k in range(n_one + n_two):
                    slots[filled + k] = slot = branches[0, k] if k < n_one else branches[1, k - n_one]
                    key = (key ^ (key >> np.uint64(29)) ^ np.uint64(arc[slot])) * np.uint64(0x9E3779B97F4A7C15)
                found.append((key, origin, filled, n_one, n_two))
                filled += n_one + n_two
            start = end
    return _grouped(bushes, found, slots)


@compiled(nogil=True)
def _grouped(bushes: Bushes, found: list[tuple[np.uint64, int, int, int, int]], slots: Ints) -> Cycles:
    """By the hash of their arcs. A collision would only waste a step, since flows are summed anew each round."""
    number, cycle_of = {np.uint64(0): 0}, np.empty(len(found), np.int64)
    number.clear()
    arc, edge, count = [np.uint32(0)][:0], [0], [0]
    for member, (key, origin, place, n_one, n_two) in enumerate(found):
        cycle_of[member] = cycle = number.setdefault(key, len(number))
        if cycle == len(count) - 1:
            for slot in slots[place : place + n_one + n_two]:
                arc.append(bushes.arc[origin, slot])
            edge.append(len(arc) - n_two)
            edge.append(len(arc))
            count.append(0)
        count[cycle + 1] += 1
    first = np.cumsum(np.array(count))
    origins, places, free = np.empty(len(found), np.int64), np.empty(len(found), np.int64), first.copy()
    for member in range(len(found)):
        cycle = cycle_of[member]
        origins[free[cycle]], places[free[cycle]] = found[member][1], found[member][2]
        free[cycle] += 1
    return Cycles(np.array(arc), np.array(edge), first, origins, places, slots)


@compiled(nogil=True, error_model="numpy")
def balance(cycles: Cycles, bushes: Bushes, delays: Delays, flow: Floats, aim: float, work: int) -> int:
    """Shift traffic to the cheaper branch of each cycle in turn, by Newton's step, and keep `flow` up to date.

    It stops once no branch in use is dearer by more than `aim`, or after about `work` visits to arcs.
    """
    arc, edge, count = cycles.arc, cycles.edge, len(cycles.first_member) - 1
    cost, slope = np.empty(len(flow)), np.empty(len(flow))
    for a in arc:
        cost[a], slope[a] = _cost_and_slope(delays, a, flow[a])
    resting, turn, passes, since = np.zeros(count, np.bool_), np.zeros(count, np.int64), 0, 0
    while work > 0:
        worst = 0.0
        for cycle in range(count):
            if resting[cycle] and since:
                continue
            start, middle, end = edge[2 * cycle], edge[2 * cycle + 1], edge[2 * cycle + 2]
            excess = steepness = 0.0
            for k in range(start, middle):
                excess, steepness = excess + cost[arc[k]], steepness + slope[arc[k]]
            for k in range(middle, end):
                excess, steepness = excess - cost[arc[k]], steepness + slope[arc[k]]
            work -= end - start
            if abs(excess) <= aim / 4:
                continue
            dear, cheap = ((start, middle), (middle, end)) if excess > 0 else ((middle, end), (start, middle))
            wanted = _safe_step(delays, arc[cheap[0] : cheap[1]], flow, cost, abs(excess), steepness)
            moved = _shift(cycles, bushes, cycle, dear, cheap, wanted, turn)
            resting[cycle] = moved == 0
            if moved:
                worst = max(worst, abs(excess))
                for k in range(start, end):
                    a = arc[k]
                    flow[a] = max(flow[a] + (-moved if dear[0] <= k < dear[1] else moved), 0.0)
                    cost[a], slope[a] = _cost_and_slope(delays, a, flow[a])
        passes += 1
        if worst <= aim and not since:
            break
        since = 0 if worst <= aim else (since + 1) % _REST
    return passes


@compiled(nogil=True, error_model="numpy", inline="always")
def _cost_and_slope(delays: Delays, a: int, flow: float) -> tuple[float, float]:
    """As in `Delays`. A trace of flow keeps the slope finite at powers below 1."""
    ratio, power = max(flow / delays.capacity[a], 1e-30), delays.power[a]
    rise = delays.at_capacity[a] * (ratio * ratio * ratio if power == 4 else ratio ** (power - 1))
    return delays.free[a] + rise * ratio, power * rise / delays.capacity[a]


@compiled(nogil=True, error_model="numpy", inline="always")
def _safe_step(delays: Delays, cheap: Ints, flow: Floats, cost: Floats, excess: float, steepness: float) -> float:
    """An arc with little traffic has little slope, and Newton's step could flood it."""
    step = excess / steepness
    for a in cheap:
        if step > 0.25 * flow[a] and delays.at_capacity[a] * delays.power[a] > 0:
            ratio = ((cost[a] - delays.free[a] + excess) / delays.at_capacity[a]) ** (1 / delays.power[a])
            step = min(step, max(ratio * delays.capacity[a], 1.25 * flow[a]) - flow[a])
    return step


@compiled(nogil=True, inline="always")
def _shift(
    cycles: Cycles, bushes: Bushes, cycle: int, dear: tuple[int, int], cheap: tuple[int, int], wanted: float, turn: Ints
) -> float:
    """Move up to `wanted`, beginning with the member that had room last time. Returns what has moved."""
    first, slot = cycles.first_member[cycle], cycles.slot
    members, moved = cycles.first_member[cycle + 1] - first, 0.0
    for _ in range(members):
        member = first + turn[cycle]
        origin, offset = cycles.origin[member], cycles.place[member] - cycles.edge[2 * cycle]
        amount = left = wanted - moved
        for k in range(dear[0], dear[1]):
            amount = min(amount, bushes.flow[origin, slot[offset + k]])
            if amount == 0:
                break
        if amount > 0:
            for k in range(dear[0], dear[1]):
                rest = bushes.flow[origin, slot[offset + k]] - amount
                bushes.flow[origin, slot[offset + k]] = rest if rest > 1e-13 * amount else 0.0
            for k in range(cheap[0], cheap[1]):
                bushes.flow[origin, slot[offset + k]] += amount
            moved += amount
        if amount == left:
            break
        turn[cycle] = turn[cycle] + 1 if turn[cycle] + 1 < members else 0
    return moved
