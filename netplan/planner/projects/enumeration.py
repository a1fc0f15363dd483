"""Proving that a programme is the best by solving every set.

With one period, each set is a programme. With several, a programme is a *chain* of sets, each of which holds the one
before, and dynamic programming finds the best chain that ends in each set.
"""

from collections.abc import Callable

import numpy as np

from netplan.planner.projects.rules import Packed, holding, pack
from netplan.planner.projects.scored_programmes import ScoredProgrammes
from spatial.arrays import Floats, Ints
from spatial.compiled import compiled

# So many sets are unpacked and solved between two reports.
_BATCH = 4096


def try_all(scored: ScoredProgrammes, sets: Packed, report: Callable[[int, int], None]) -> None:
    """Score the best programme that ends in each of `sets`, which are all that can stand at any time."""
    projects = scored.projects
    is_schedule = scored.funding.never > 1
    for first in range(0, len(sets), _BATCH):
        report(first, len(sets))
        batch = sets[first : first + _BATCH]
        if is_schedule:
            scored.solved(projects.unpack(batch))
        else:
            scored.offer_sets(batch[holding(batch, pack(projects.committed))])
    if is_schedule:
        scored.offer(_best_programmes(scored, sets))


def _best_programmes(scored: ScoredProgrammes, sets: Packed) -> Ints:
    """The best chain to each set that holds the commitments and can be paid for, as a programme."""
    funding, projects = scored.funding, scored.projects
    built = projects.unpack(sets)
    small_first = np.argsort(built.sum(1), kind="stable")
    built = built[small_first]
    # A set whose equilibrium was not found can be no part of a chain.
    benefit = np.nan_to_num(scored.benefit(built), nan=-np.inf)
    gains = np.where(np.isfinite(benefit), np.outer(funding.weight, np.nan_to_num(benefit, neginf=0)), -np.inf)
    cost = built @ projects.cost
    score, previous = _best_chains(sets[small_first], cost, gains, funding.charge, funding.limits, funding.carry_over)

    # Going back along each chain leaves every project with the first period in which it stands.
    standing = np.flatnonzero(np.isfinite(score[-1]) & built[:, projects.committed].all(1))
    programmes = np.full((len(standing), len(projects)), funding.never, np.int16)
    for period in reversed(range(funding.never)):
        programmes[built[standing]] = period
        standing = previous[period, standing]
    return programmes


@compiled()
def _best_chains(
    sets: Packed, cost: Floats, gains: Floats, charge: Floats, limits: Floats, carry_over: bool
) -> tuple[Floats, Ints]:
    """Two arrays of (periods, sets): the best score with a set standing after a period, and the set before it.

    Smaller sets must come first in `sets`.
    """
    score = np.full(gains.shape, -np.inf)
    previous = np.zeros(gains.shape, np.int64)
    for now in range(len(sets)):
        if cost[now] <= limits[0]:
            score[0, now] = gains[0, now] - charge[0] * cost[now]
        for earlier in range(now + 1):
            is_subset = True
            for byte in range(sets.shape[1]):
                is_subset &= (sets[earlier, byte] & sets[now, byte]) == sets[earlier, byte]
            if not is_subset:
                continue
            added = cost[now] - cost[earlier]
            limited = cost[now] if carry_over else added
            for period in range(1, len(limits)):
                total = score[period - 1, earlier] + gains[period, now] - charge[period] * added
                if limited <= limits[period] and total > score[period, now]:
                    score[period, now] = total
                    previous[period, now] = earlier
    return score, previous
