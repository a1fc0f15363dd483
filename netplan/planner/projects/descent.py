"""Local search: measure what each project is worth within a programme, and try the changes that look best by that."""

from collections.abc import Iterator

import numpy as np

from netplan.planner.projects.scored_programmes import ScoredProgrammes
from spatial.arrays import Bools, Floats, Ints

# How much better an outsider's ratio must be to displace a member, in changes of many projects at once.
_LOYALTIES = (1.0, 1.1, 1.25, 1.5, 2.0, 3.0)
_RIVALS = 40


def flips(built: Bools) -> Bools:
    """(projects, projects): the set with each project in turn taken out or put in."""
    return built ^ np.eye(len(built), dtype=bool)


def worth_within(scored: ScoredProgrammes, built: Bools, asked: Bools | slice = slice(None)) -> Floats:
    """For each project that is `asked`: the benefit of the set with it, less that without it."""
    change = scored.benefit(flips(built)[asked]) - scored.benefit(built)
    return np.nan_to_num(np.where(built[asked], -change, change))


def values_of(scored: ScoredProgrammes, worth: Floats, cost: Floats | None = None) -> Floats:
    """(periods + 1, projects): the score of each project in each period, if its `worth` at each stage were its own."""
    funding, cost = scored.funding, scored.projects.cost if cost is None else cost
    from_then_on = np.cumsum((funding.weight[:, None] * worth)[::-1], 0)[::-1]
    return np.vstack([from_then_on - np.outer(funding.charge, cost), np.zeros(len(cost))])


def by_ratio(scored: ScoredProgrammes, values: Floats, price: Floats) -> Ints | None:
    """Those that are worth building, best value for their `price` first."""
    best, earliest = values[:-1].max(0), values[:-1].argmax(0)
    order = np.argsort(-best / np.maximum(price, 1e-300), kind="stable")
    return scored.fill(order[best[order] > scored.tie], earliest)


def descend(scored: ScoredProgrammes, programme: Ints | None, alone: Floats, most_sweeps: int = 30) -> float:
    """The score reached. A project's worth `alone` shows what it could do in place of a substitute."""
    if programme is None:
        return -np.inf
    score, size = scored.offer([programme])[0], min(32, 4 + len(alone) // 2)
    worth, cost = np.tile(alone, (scored.funding.never, 1)), np.maximum(scored.projects.cost, 1e-300)
    for sweep in range(most_sweeps):
        stages, before = scored.funding.stages(programme), score
        for built, known in zip(stages, worth, strict=True):
            # After a first look at all, only the members and their nearest rivals are measured anew.
            rivals = np.argsort(np.where(built, np.inf, -known / cost), kind="stable")[: _RIVALS if sweep else None]
            asked = built | np.isin(np.arange(len(cost)), rivals)
            known[asked] = worth_within(scored, built, asked)
        values = values_of(scored, worth)
        hopes = values_of(scored, np.where(stages, worth, np.maximum(worth, alone)))
        # Worths go stale as the programme moves. They serve until they lead nowhere, and fresh ones get a wider try.
        for count in (size, 2 * size, *[size] * len(alone)):
            if count > size and score > before:
                continue
            tried = _promising(scored, programme, values, hopes, count, score)
            scores = scored.offer(tried)
            if scores.max(initial=-np.inf) > score + scored.tie:
                programme, score = tried[scores.argmax()], scores.max()
            elif score > before or count > size:
                break
        if score == before:
            break
    return score


def thinned(scored: ScoredProgrammes, built: Bools, steps: int = 3) -> Ints | None:
    """From far more than can be afforded, dropping the poorest by degrees. It finds those that only work together."""
    cost, money = scored.projects.cost, scored.funding.money
    for left in range(steps, -1, -1):
        members = np.flatnonzero(built)
        worth = np.zeros(len(cost))
        worth[members] = worth_within(scored, built, built)
        if not left or cost @ built <= money:
            break
        order = members[np.argsort(-worth[members] / np.maximum(cost[members], 1e-300), kind="stable")]
        aim = (cost @ built) ** (left / (left + 1)) * money ** (1 / (left + 1))
        built = np.isin(np.arange(len(cost)), order[np.cumsum(cost[order]) <= aim])
    return by_ratio(scored, values_of(scored, worth), cost)


def shaken(scored: ScoredProgrammes, rng: np.random.Generator) -> Ints | None:
    """The best so far, with a quarter of its projects replaced by those that can best stand in for them."""
    cost, kept = scored.projects.cost, scored.built(scored.best)
    free = np.flatnonzero(kept & ~scored.projects.committed)
    dropped = rng.choice(free, -(-len(free) // 4), replace=False)
    kept[dropped] = False
    worth = worth_within(scored, kept)
    worth[dropped] = 0.0
    return by_ratio(scored, values_of(scored, worth), cost * np.where(kept, 0.01, rng.lognormal(0, 0.2, len(cost))))


def _promising(
    scored: ScoredProgrammes, programme: Ints, values: Floats, hopes: Floats, count: int, score: float
) -> Ints:
    """Those that are new or known to be better: two thirds by their `values`, and the rest by their `hopes`."""
    found = {row.tobytes(): row for row in _changes(scored, programme, values, hopes) if row is not None}
    rows = [row for key, row in found.items() if scored.scores.get(key, np.inf) > score + scored.tie]
    changes = np.array(rows, np.int16).reshape(-1, len(programme))
    likely, hopeful = (
        np.argsort(-np.take_along_axis(table, changes, 0).sum(1), kind="stable") for table in (values, hopes)
    )
    likely = likely[: 2 * count // 3]
    return changes[np.sort(np.append(likely, hopeful[~np.isin(hopeful, likely)][: count - len(likely)]))]


def _changes(scored: ScoredProgrammes, programme: Ints, values: Floats, hopes: Floats) -> Iterator[Ints | None]:
    """One project moves or two change places, and the others give way or fill the room by their ratios."""
    cost, never, everyone = np.maximum(scored.projects.cost, 1e-300), scored.funding.never, np.arange(len(programme))
    ideal, ratio, member = values[:-1].argmax(0), values[:-1].max(0) / cost, programme < never
    for loyalty in _LOYALTIES:
        yield by_ratio(scored, values, cost / np.where(member, loyalty, 1))
    order = np.lexsort((-ratio, programme))
    order, earliest = order[(member | (ratio * cost > scored.tie))[order]], np.minimum(programme, ideal)

    def moved(*moves: tuple[int, int]) -> Ints | None:
        new_earliest, first = earliest.copy(), [project for project, period in moves if period < never]
        for project, period in moves:
            new_earliest[project] = period
        return scored.fill(np.append(np.array(first, np.int64), order), new_earliest)

    for project in range(len(programme)):
        yield from (moved((project, period)) for period in range(never + 1) if period != programme[project])
    for table in (values, hopes):
        rise = table[programme] - table[programme, everyone]
        rise = np.where(programme[:, None] < programme, rise + rise.T, -np.inf).ravel()
        best = np.argsort(-rise, kind="stable")[: 2 * len(programme)]
        for one, other in zip(*np.divmod(best[rise[best] > -np.inf], len(programme)), strict=True):
            yield moved((other, programme[one]), (one, programme[other]))
