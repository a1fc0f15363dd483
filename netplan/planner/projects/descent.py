"""Local search: measure what each project is worth within a programme, and try the changes that look best by that.

A project's *worth* within a set is the benefit of the set with it, less that without it. Its *value* in a period is
what it would add to the score if it were built then, and its worth stayed as measured. Its *hope* is the same, but at
its worth alone if that is higher: what it could do in place of a substitute that is now built. Its *ratio* is its best
value over its cost.

`descend` improves a programme. `thinned` and `shaken` give it other starts.
"""

import math
from collections.abc import Iterator

import numpy as np

from netplan.planner.projects.scored_programmes import ScoredProgrammes
from spatial.arrays import Bools, Floats, Ints

# How much better an outsider's ratio must be to displace a member, in changes of many projects at once.
_MEMBER_ADVANTAGES = (1.0, 1.1, 1.25, 1.5, 2.0, 3.0)
# After a first look at all projects, only the members and so many outsiders with the best ratios are measured anew.
_OUTSIDERS = 40
# The changes that are solved at once: so many, and one more for every two projects, up to a limit.
_LEAST_BATCH = 4
_MOST_BATCH = 32

# Shaking drops this share of the best set. The rest look this cheap, so that they stay, and the prices of the others
# get this much noise, in logarithms.
_SHAKEN_SHARE = 0.25
_KEPT_PRICE = 0.01
_PRICE_NOISE = 0.2


def flips(built: Bools) -> Bools:
    """(projects, projects): the set with each project in turn taken out or put in."""
    return built ^ np.eye(len(built), dtype=bool)


def divisible(cost: Floats) -> Floats:
    """Costs that can be divided by, though a committed project may cost nothing."""
    return np.maximum(cost, 1e-300)


def worth_within(scored: ScoredProgrammes, built: Bools, asked: Bools | slice = slice(None)) -> Floats:
    """The worth within the set `built` of each project that is `asked`, or 0 where a solve fails."""
    change = scored.benefit(flips(built)[asked]) - scored.benefit(built)
    return np.nan_to_num(np.where(built[asked], -change, change))


def values_of(scored: ScoredProgrammes, worth: Floats, cost: Floats | None = None) -> Floats:
    """(periods + 1, projects): each project's value in each period, from its `worth` at each stage. Never gives 0."""
    funding = scored.funding
    if cost is None:
        cost = scored.projects.cost
    from_then_on = np.cumsum((funding.weight[:, None] * worth)[::-1], 0)[::-1]
    return np.vstack([from_then_on - np.outer(funding.charge, cost), np.zeros(len(cost))])


def by_ratio(scored: ScoredProgrammes, values: Floats, price: Floats) -> Ints | None:
    """The programme that takes the projects worth building, best value for their `price` first."""
    best_value = values[:-1].max(0)
    best_period = values[:-1].argmax(0)
    order = np.argsort(-best_value / divisible(price), kind="stable")
    return scored.fill(order[best_value[order] > scored.tie], best_period)


def descend(scored: ScoredProgrammes, programme: Ints | None, alone: Floats, most_sweeps: int = 30) -> float:
    """Improve `programme` until no change helps, and return its score. `alone` is each project's worth by itself.

    Each sweep measures the worths anew, and then makes all the changes that they lead to.
    """
    if programme is None:
        return -np.inf
    score = scored.offer([programme])[0]
    worth = np.tile(alone, (scored.funding.never, 1))
    for sweep in range(most_sweeps):
        stages = scored.funding.stages(programme)
        _measure(scored, stages, worth, _OUTSIDERS if sweep else None)
        values = values_of(scored, worth)
        hopes = values_of(scored, np.where(stages, worth, np.maximum(worth, alone)))
        score_before = score
        programme, score = _follow(scored, programme, score, values, hopes)
        if score == score_before:
            break
    return score


def thinned(scored: ScoredProgrammes, built: Bools, steps: int = 3) -> Ints | None:
    """A programme from a set that is far too dear, by dropping the poorest projects in a few steps.

    It finds projects that only work together, since each is measured with the others built.
    """
    cost, money = scored.projects.cost, scored.funding.money
    for steps_left in range(steps, -1, -1):
        members = np.flatnonzero(built)
        worth = np.zeros(len(cost))
        worth[members] = worth_within(scored, built, built)
        if steps_left == 0 or cost @ built <= money:
            break
        order = members[np.argsort(-worth[members] / divisible(cost[members]), kind="stable")]
        # The cost falls towards the budget by the same factor at each step, and `by_ratio` takes the last.
        next_cost = (cost @ built) ** (steps_left / (steps_left + 1)) * money ** (1 / (steps_left + 1))
        built = np.isin(np.arange(len(cost)), order[np.cumsum(cost[order]) <= next_cost])
    return by_ratio(scored, values_of(scored, worth), cost)


def shaken(scored: ScoredProgrammes, rng: np.random.Generator) -> Ints | None:
    """The best programme so far, with some of its projects replaced by those that can best stand in for them."""
    cost = scored.projects.cost
    kept = scored.built(scored.best)
    optional = np.flatnonzero(kept & ~scored.projects.committed)
    dropped = rng.choice(optional, math.ceil(_SHAKEN_SHARE * len(optional)), replace=False)
    kept[dropped] = False
    worth = worth_within(scored, kept)
    worth[dropped] = 0.0
    price = cost * np.where(kept, _KEPT_PRICE, rng.lognormal(0, _PRICE_NOISE, len(cost)))
    return by_ratio(scored, values_of(scored, worth), price)


def _measure(scored: ScoredProgrammes, stages: Bools, worth: Floats, n_outsiders: int | None) -> None:
    """Bring `worth` up to date at each stage, for its members and its best `n_outsiders`, or with None for all."""
    cost = divisible(scored.projects.cost)
    for built, worth_there in zip(stages, worth, strict=True):
        outsiders = np.argsort(np.where(built, np.inf, -worth_there / cost), kind="stable")[:n_outsiders]
        asked = built | np.isin(np.arange(len(cost)), outsiders)
        worth_there[asked] = worth_within(scored, built, asked)


def _follow(
    scored: ScoredProgrammes, programme: Ints, score: float, values: Floats, hopes: Floats
) -> tuple[Ints, float]:
    """Make the best of a batch of changes, again and again while that helps. Returns the programme and its score.

    The values go stale as the programme moves, and serve until they lead nowhere. While they are fresh, a batch that
    fails is followed by one twice as large.
    """

    def improves(count: int) -> bool:
        nonlocal programme, score
        tried = _promising(scored, programme, values, hopes, count, score)
        scores = scored.offer(tried)
        if not scores.max(initial=-np.inf) > score + scored.tie:
            return False
        programme = tried[scores.argmax()]
        score = scores.max()
        return True

    batch = min(_LEAST_BATCH + len(programme) // 2, _MOST_BATCH)
    if improves(batch) or improves(2 * batch):
        for _ in range(len(programme)):
            if not improves(batch):
                break
    return programme, score


def _promising(
    scored: ScoredProgrammes, programme: Ints, values: Floats, hopes: Floats, count: int, score: float
) -> Ints:
    """Up to `count` changed programmes that are new, or known to beat `score`.

    Two thirds are the best by their `values`, and the rest by their `hopes`.
    """
    distinct = {row.tobytes(): row for row in _changes(scored, programme, values, hopes) if row is not None}
    rows = [row for key, row in distinct.items() if scored.scores.get(key, np.inf) > score + scored.tie]
    changes = np.array(rows, np.int16).reshape(-1, len(programme))

    def best_first(table: Floats) -> Ints:
        return np.argsort(-np.take_along_axis(table, changes, 0).sum(1), kind="stable")

    likely = best_first(values)[: 2 * count // 3]
    hopeful = best_first(hopes)
    hopeful = hopeful[~np.isin(hopeful, likely)][: count - len(likely)]
    return changes[np.sort(np.append(likely, hopeful))]


def _changes(scored: ScoredProgrammes, programme: Ints, values: Floats, hopes: Floats) -> Iterator[Ints | None]:
    """The programmes near `programme`: all projects are ranked anew, or one moves, or two swap their periods.

    After a move or a swap, the other projects give way or fill the room, by their ratios.
    """
    cost = divisible(scored.projects.cost)
    never = scored.funding.never
    is_member = programme < never
    for advantage in _MEMBER_ADVANTAGES:
        yield by_ratio(scored, values, cost / np.where(is_member, advantage, 1))

    ratio = values[:-1].max(0) / cost
    is_wanted = is_member | (ratio * cost > scored.tie)
    order = np.lexsort((-ratio, programme))
    order = order[is_wanted[order]]
    usual_earliest = np.minimum(programme, values[:-1].argmax(0))

    def moved(*moves: tuple[int, int]) -> Ints | None:
        """The programme in which each (project, period) of `moves` has the first claim on the money."""
        earliest = usual_earliest.copy()
        for project, period in moves:
            earliest[project] = period
        first = np.array([project for project, period in moves if period < never], np.int64)
        return scored.fill(np.append(first, order), earliest)

    for project in range(len(programme)):
        for period in range(never + 1):
            if period != programme[project]:
                yield moved((project, period))
    for table in (values, hopes):
        for earlier, later in _best_swaps(programme, table):
            yield moved((later, programme[earlier]), (earlier, programme[later]))


def _best_swaps(programme: Ints, values: Floats) -> Iterator[tuple[int, int]]:
    """The pairs of an earlier and a later project that gain most by swapping periods, two for each project."""
    count = len(programme)
    # (projects, projects): what the second gains by moving to the period of the first.
    by_moving = values[programme] - values[programme, np.arange(count)]
    by_swapping = np.where(programme[:, None] < programme, by_moving + by_moving.T, -np.inf).ravel()
    best = np.argsort(-by_swapping, kind="stable")[: 2 * count]
    earlier, later = np.divmod(best[by_swapping[best] > -np.inf], count)
    return zip(earlier, later, strict=True)
