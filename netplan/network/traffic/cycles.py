"""The places where traffic has a choice: two *branches* that part at one node and meet at another form a *cycle*.

Many origins face the same choice, so a network has few distinct ones, and balancing them all once is far cheaper
than a pass over the bushes. Bar-Gera (2010) calls them paired alternative segments. A *member* of a cycle is an origin
whose bush has both branches.
"""

from typing import NamedTuple

import numpy as np

from netplan.network.traffic.bushes import Arcs, Bushes
from spatial.arrays import Ints
from spatial.compiled import compiled

# The list of the members' slots starts at this length, and doubles when it is full.
_FIRST_LENGTH = 4096

_Member = tuple[np.uint64, int, int, int, int]
"""The hash of the cycle's arcs, the origin, where its slots begin, and the lengths of the two branches."""


class Cycles(NamedTuple):
    """The distinct cycles of all bushes, with their members."""

    arc: Ints
    """The arcs of every branch, one branch after another."""
    first_arc: Ints
    """(2 · cycles + 1,): where each branch begins in `arc`. Cycle c has the branches 2c and 2c + 1."""
    first_member: Ints
    """(cycles + 1,): where each cycle's members begin in `origin` and `first_slot`."""
    origin: Ints
    """(members,)"""
    first_slot: Ints
    """(members,): where each member's entries begin in `slot`."""
    slot: Ints
    """For each member, the slot in its bush of each of the cycle's arcs."""


@compiled(nogil=True)
def find_cycles(arcs: Arcs, bushes: Bushes, used_only: bool, shuffle: int) -> Cycles:
    """The cycles of the bushes, or with `used_only` those that an arc with traffic closes.

    The busiest arc into each node makes a tree of a bush. Every other arc into a node with traffic closes one cycle
    with that tree.

    Each `shuffle` above 0 gives another tree of used arcs. Two flat routes that each form a cycle only with a steep
    one trade traffic very slowly, and in another tree they form one together.
    """
    tail, head = arcs.tail, arcs.head
    tree_slot = np.empty(len(arcs.through), np.int64)
    branches = np.empty((2, len(arcs.through)), np.int64)
    slots = np.empty(_FIRST_LENGTH, np.uint32)
    filled = 0
    # numba takes the type of an empty list from the entry that is cut off.
    members = [(np.uint64(0), 0, 0, 0, 0)][:0]
    for origin in range(len(arcs.sites)):
        arc, flow = bushes.arc[origin], bushes.flow[origin]
        tree_slot[arcs.sites[origin]] = -1
        end = 0
        while end < bushes.size[origin]:
            # The slots from `start` to `end` lead into `node`, and `main` is the one that joins the tree.
            start = main = end
            node = head[arc[start]]
            end += 1
            while end < bushes.size[origin] and head[arc[end]] == node:
                if shuffle and flow[end] > 0 and flow[main] > 0:
                    if _one_in(end - start + 1, end, shuffle):
                        main = end
                elif flow[end] > flow[main]:
                    main = end
                end += 1
            tree_slot[node] = main

            has_choice = end > start + 1 and flow[main] > 0
            if not has_choice:
                continue
            for other in range(start, end):
                if other == main or (used_only and flow[other] == 0):
                    continue
                n_one, n_two = _trace_branches(tail, arc, tree_slot, main, other, branches)
                if filled + n_one + n_two > len(slots):
                    slots = np.concatenate((slots, np.empty(len(slots) + n_one + n_two, np.uint32)))
                key = np.uint64(n_one)
                for k in range(n_one + n_two):
                    slot = branches[0, k] if k < n_one else branches[1, k - n_one]
                    slots[filled + k] = slot
                    key = _hashed(key, arc[slot])
                members.append((key, origin, filled, n_one, n_two))
                filled += n_one + n_two
    return _grouped(bushes, members, slots)


@compiled(nogil=True)
def _one_in(count: int, slot: int, seed: int) -> bool:
    """True about once in `count` times, by a hash of `slot` and `seed`. Its two constants are arbitrary primes."""
    return (slot * 7919 + seed) ** 2 % 1009 < 1009 // count


@compiled(nogil=True)
def _hashed(key: np.uint64, arc: int) -> np.uint64:
    """The hash `key` with one more arc mixed in. The multiplier is 2⁶⁴ over the golden ratio."""
    return (key ^ (key >> np.uint64(29)) ^ np.uint64(arc)) * np.uint64(0x9E3779B97F4A7C15)


@compiled(nogil=True, inline="always")
def _trace_branches(tail: Ints, arc: Ints, tree_slot: Ints, main: int, other: int, branches: Ints) -> tuple[int, int]:
    """Follow the tree back from two slots into one node, until the two ways meet.

    It writes the slots of each way to a row of `branches`, and returns their lengths. The arc with the lower number
    begins the first row, so that every origin describes a cycle alike.
    """
    one, two = (main, other) if arc[main] < arc[other] else (other, main)
    branches[0, 0] = one
    branches[1, 0] = two
    n_one = n_two = 1
    one = tree_slot[tail[arc[one]]]
    two = tree_slot[tail[arc[two]]]
    while one != two:
        # The later slot cannot lie on the way to the earlier one, so the ways have not yet met there.
        if one > two:
            branches[0, n_one] = one
            n_one += 1
            one = tree_slot[tail[arc[one]]]
        else:
            branches[1, n_two] = two
            n_two += 1
            two = tree_slot[tail[arc[two]]]
    return n_one, n_two


@compiled(nogil=True)
def _grouped(bushes: Bushes, members: list[_Member], slots: Ints) -> Cycles:
    """Gather the members whose arcs have the same hash into one cycle.

    A collision would only waste a step, since flows are summed anew each round.
    """
    # The entries that are removed at once tell numba the types.
    cycle_by_key = {np.uint64(0): 0}
    cycle_by_key.clear()
    arc = [np.uint32(0)][:0]
    first_arc = [0]
    # The leading 0 makes the running sum of the counts say where each cycle's members begin.
    member_counts = [0]
    cycle_of = np.empty(len(members), np.int64)
    for member, (key, origin, first, n_one, n_two) in enumerate(members):
        cycle = cycle_by_key.setdefault(key, len(cycle_by_key))
        cycle_of[member] = cycle
        is_new = cycle == len(member_counts) - 1
        if is_new:
            for slot in slots[first : first + n_one + n_two]:
                arc.append(bushes.arc[origin, slot])
            first_arc.append(len(arc) - n_two)
            first_arc.append(len(arc))
            member_counts.append(0)
        member_counts[cycle + 1] += 1

    first_member = np.cumsum(np.array(member_counts))
    origins = np.empty(len(members), np.int64)
    first_slot = np.empty(len(members), np.int64)
    next_place = first_member.copy()
    for member in range(len(members)):
        origin, first = members[member][1:3]
        cycle = cycle_of[member]
        origins[next_place[cycle]] = origin
        first_slot[next_place[cycle]] = first
        next_place[cycle] += 1
    return Cycles(np.array(arc), np.array(first_arc), first_member, origins, first_slot, slots)
