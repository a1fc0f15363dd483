"""The projects: what each builds and costs, and which may go together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from netplan.planner.budget import Budget
from spatial.arrays import Bools, Floats, Ints

Packed = NDArray[np.uint8]
"""(sets, bytes): sets with a bit for each project, so that millions of them can be listed."""


@dataclass(frozen=True, eq=False)
class Projects:
    """A list of projects. A *row* is one unit of one project."""

    start: Floats
    """(units,): the quality with no project built."""
    owner: Ints
    """(rows,): the project."""
    unit: Ints
    """(rows,): the unit that it improves."""
    target: Floats
    """(rows,): the quality to which it raises that unit."""
    cost: Floats
    """(projects,)"""
    group: Ints
    """(projects,): at most one of a group is built. Every project is in one, if only by itself."""
    needs: Bools
    """(projects, projects): whether the first needs the second, directly or not. Each needs itself."""
    committed: Bools
    """(projects,): those that are built in any case, with all that they need."""

    def __len__(self) -> int:
        return len(self.cost)

    def quality(self, built: Bools) -> Floats:
        """(units,): the network with the set `built`. A unit that several projects share takes the highest target."""
        quality = self.start.copy()
        rows = built[self.owner]
        np.maximum.at(quality, self.unit[rows], self.target[rows])
        return quality

    def spending(self, built: Bools, budget: Budget) -> Floats:
        """(units,): the money in each unit with the set `built`, including what is inherited.

        A project's price is shared among its units in proportion to what they would cost by `unit_cost`.
        """
        weight = budget.unit_cost[self.unit] * (self.target - self.start[self.unit] + 1e-12)
        share = weight / np.bincount(self.owner, weight)[self.owner]
        prices = np.bincount(self.unit, share * (built * self.cost)[self.owner], len(self.start))
        return prices + budget.unit_cost * (self.start - 1)

    def switched(self, built: Bools, project: int) -> Bools:
        """The set `built` with `project` switched, and the rules kept.

        It is taken out with all that need it, or put in with all that it needs and in place of their groups' others.
        """
        if built[project]:
            return built & ~self.needs[:, project]
        added = self.needs[project]
        rivals = np.isin(self.group, self.group[added]) & ~added
        needs_a_rival = self.needs @ rivals
        return (built & ~needs_a_rival) | added

    @cached_property
    def in_order(self) -> Ints:
        """The projects, each after those that it needs."""
        return np.argsort(self.needs.sum(1), kind="stable")

    def sets_within(self, money: float, most: int, start: Bools) -> Packed | None:
        """All sets that hold `start`, keep the rules and leave money for the commitments, or None if over `most`.

        The list grows one project at a time, by a copy of every set so far to which that project can be added.
        """
        sets = pack(start[None])
        spent = np.array([self.cost @ self.committed])
        for project in self.in_order[~start[self.in_order]]:
            itself = np.arange(len(self)) == project
            rivals = (self.group == self.group[project]) & ~itself
            needed = self.needs[project] & ~itself
            if (rivals & self.committed).any():
                continue
            price = 0.0 if self.committed[project] else self.cost[project]
            fits = np.flatnonzero(spent + price <= money)
            has_rival = (sets[fits] & pack(rivals)).any(1)
            fits = fits[~has_rival & holding(sets[fits], pack(needed))]
            if len(sets) + len(fits) > most:
                return None
            sets = np.vstack([sets, sets[fits] | pack(itself)])
            spent = np.append(spent, spent[fits] + price)
        return sets

    def unpack(self, sets: Packed) -> Bools:
        return np.unpackbits(sets, axis=-1, count=len(self), bitorder="little").view(bool)


def pack(sets: Bools) -> Packed:
    return np.packbits(sets, axis=-1, bitorder="little")


def holding(sets: Packed, part: Packed) -> Bools:
    """Whether each of `sets` holds every project of `part`."""
    return np.count_nonzero(part & ~sets, axis=-1) == 0
