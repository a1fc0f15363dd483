"""Moving traffic from the dearer branch of each cycle to the cheaper one, until the two cost the same.

`cycles` defines a cycle, its branches and its members. Here a branch is a range of positions in `Cycles.arc`. The
*excess* is what one branch costs more than the other, and the *steepness* is how fast that falls as traffic moves.
"""

import numpy as np

from netplan.network.traffic.bushes import Bushes
from netplan.network.traffic.cycles import Cycles
from netplan.network.traffic.delays import Delays
from spatial.arrays import Floats, Ints
from spatial.compiled import compiled

# A cycle on which nothing could move rests, and is tried again only once in so many passes.
_REST = 8
# A cycle is left alone if its excess is within this share of the aim.
_CLOSE_ENOUGH = 0.25
# An arc's slope is trusted until its flow has grown by this share.
_SAFE_GROWTH = 0.25
# A trace of flow, as a share of capacity, keeps the slope finite at powers below 1.
_TRACE = 1e-30
# What stays on an arc is only rounding if it is below this share of what has left.
_ROUNDING = 1e-13


@compiled(nogil=True, error_model="numpy")
def balance(cycles: Cycles, bushes: Bushes, delays: Delays, flow: Floats, aim: float, work: int) -> int:
    """Shift traffic to the cheaper branch of each cycle in turn, by Newton's step, and keep `flow` up to date.

    It stops once no branch in use is dearer by more than `aim`, or after about `work` visits to arcs. Returns the
    number of passes over the cycles.
    """
    arc, first_arc = cycles.arc, cycles.first_arc
    n_cycles = len(cycles.first_member) - 1
    cost = np.empty(len(flow))
    slope = np.empty(len(flow))
    for a in arc:
        cost[a], slope[a] = _cost_and_slope(delays, a, flow[a])

    resting = np.zeros(n_cycles, np.bool_)
    turn = np.zeros(n_cycles, np.int64)
    passes = 0
    since_full_pass = 0
    while work > 0:
        is_full_pass = since_full_pass == 0
        worst = 0.0
        for cycle in range(n_cycles):
            if resting[cycle] and not is_full_pass:
                continue
            start, middle, end = first_arc[2 * cycle], first_arc[2 * cycle + 1], first_arc[2 * cycle + 2]
            excess = steepness = 0.0
            for k in range(start, middle):
                excess += cost[arc[k]]
                steepness += slope[arc[k]]
            for k in range(middle, end):
                excess -= cost[arc[k]]
                steepness += slope[arc[k]]
            work -= end - start
            if abs(excess) <= _CLOSE_ENOUGH * aim:
                continue

            dear = (start, middle) if excess > 0 else (middle, end)
            cheap = (middle, end) if excess > 0 else (start, middle)
            wanted = _safe_step(delays, arc[cheap[0] : cheap[1]], flow, cost, abs(excess), steepness)
            moved = _shift(cycles, bushes, cycle, dear, cheap, wanted, turn)
            resting[cycle] = moved == 0
            if moved:
                worst = max(worst, abs(excess))
                for k in range(start, end):
                    a = arc[k]
                    change = -moved if dear[0] <= k < dear[1] else moved
                    flow[a] = max(flow[a] + change, 0.0)
                    cost[a], slope[a] = _cost_and_slope(delays, a, flow[a])
        passes += 1
        if worst <= aim and is_full_pass:
            break
        # Only a full pass can confirm that the aim is met.
        since_full_pass = 0 if worst <= aim else (since_full_pass + 1) % _REST
    return passes


@compiled(nogil=True, error_model="numpy", inline="always")
def _cost_and_slope(delays: Delays, a: int, flow: float) -> tuple[float, float]:
    """The cost of arc `a` at this flow, as in `Delays`, and its derivative."""
    ratio = max(flow / delays.capacity[a], _TRACE)
    power = delays.power[a]
    # 4 is the usual power, and multiplying is much quicker than `**`.
    rise = delays.at_capacity[a] * (ratio * ratio * ratio if power == 4 else ratio ** (power - 1))
    return delays.free[a] + rise * ratio, power * rise / delays.capacity[a]


@compiled(nogil=True, error_model="numpy", inline="always")
def _safe_step(delays: Delays, cheap: Ints, flow: Floats, cost: Floats, excess: float, steepness: float) -> float:
    """Newton's step, cut short where one of the `cheap` arcs would by itself grow dearer by the whole excess.

    An arc with little traffic has little slope, and the whole step could flood it.
    """
    step = excess / steepness
    for a in cheap:
        if step > _SAFE_GROWTH * flow[a] and delays.at_capacity[a] * delays.power[a] > 0:
            most_delay = cost[a] - delays.free[a] + excess
            most_flow = (most_delay / delays.at_capacity[a]) ** (1 / delays.power[a]) * delays.capacity[a]
            step = min(step, max(most_flow, (1 + _SAFE_GROWTH) * flow[a]) - flow[a])
    return step


@compiled(nogil=True, inline="always")
def _shift(
    cycles: Cycles, bushes: Bushes, cycle: int, dear: tuple[int, int], cheap: tuple[int, int], wanted: float, turn: Ints
) -> float:
    """Move up to `wanted` from the `dear` branch to the `cheap` one, in the members' bushes. Returns what has moved.

    Each member gives all that it has on the dear branch. `turn` remembers the one that had some left last time.
    """
    slot = cycles.slot
    first_member = cycles.first_member[cycle]
    n_members = cycles.first_member[cycle + 1] - first_member
    moved = 0.0
    for _ in range(n_members):
        member = first_member + turn[cycle]
        origin = cycles.origin[member]
        # From an arc's position in `cycles.arc` to this member's entry in `slot`.
        offset = cycles.first_slot[member] - cycles.first_arc[2 * cycle]
        still_wanted = wanted - moved
        amount = still_wanted
        for k in range(dear[0], dear[1]):
            amount = min(amount, bushes.flow[origin, slot[offset + k]])
            if amount == 0:
                break
        if amount > 0:
            for k in range(dear[0], dear[1]):
                rest = bushes.flow[origin, slot[offset + k]] - amount
                bushes.flow[origin, slot[offset + k]] = rest if rest > _ROUNDING * amount else 0.0
            for k in range(cheap[0], cheap[1]):
                bushes.flow[origin, slot[offset + k]] += amount
            moved += amount
        if amount == still_wanted:
            break
        turn[cycle] = turn[cycle] + 1 if turn[cycle] + 1 < n_members else 0
    return moved
