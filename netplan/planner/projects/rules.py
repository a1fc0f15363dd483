"""The projects: what each builds and costs, and which may go together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from netplan.planner.budget import Budget
from spatial.arrays import Bools, Floats, Ints

Packed = NDArray[np.uint8]
"""(sets, bytes): a bit for each project."""


@dataclass(frozen=True, eq=False)
class Projects:
    start: Floats
    """(units,): the quality that they are added to."""
    owner: Ints
    unit: Ints
    target: Floats
    """The three above have an entry for each unit of each project."""
    cost: Floats
    group: Ints
    """At most one of a group is built. Every project is in one, if only by itself."""
    needs: Bools
    """(projects, projects): whether the first needs the second, directly or not. Each needs itself."""
    committed: Bools
    """With all that those need."""

    def __len__(self) -> int:
        return len(self.cost)

    def quality(self, built: Bools) -> Floats:
        quality, rows = self.start.copy(), built[self.owner]
        np.maximum.at(quality, self.unit[rows], self.target[rows])
        return quality

    def spending(self, built: Bools, budget: Budget) -> Floats:
        """(units,), with what is inherited. A project's price is shared as its units' cost by `unit_cost` is."""
        weight = budget.unit_cost[self.unit] * (self.target - self.start[self.unit] + 1e-12)
        share = weight / np.bincount(self.owner, weight)[self.owner]
        prices = np.bincount(self.unit, share * (built * self.cost)[self.owner], len(self.start))
        return prices + budget.unit_cost * (self.start - 1)

    def switched(self, built: Bools, project: int) -> Bools:
        """Taken out with all that need it, or put in with all that it needs and in place of their rivals."""
        if built[project]:
            return built & ~self.needs[:, project]
        rivals = np.isin(self.group, self.group[self.needs[project]]) & ~self.needs[project]
        return built & ~(self.needs @ rivals) | self.needs[project]

    @cached_property
    def in_order(self) -> Ints:
        """Each after those that it needs."""
        return np.argsort(self.needs.sum(1), kind="stable")

    def sets_within(self, money: float, most: int, start: Bools) -> Packed | None:
        """All that hold `start`, keep the rules and leave room for the commitments; None if there are over `most`."""
        sets, spent = pack(start[None]), np.array([self.cost @ self.committed])
        for project in self.in_order[~start[self.in_order]]:
            itself = np.arange(len(self)) == project
            rivals, needed = (self.group == self.group[project]) & ~itself, self.needs[project] & ~itself
            if (rivals & self.committed).any():
                continue
            price = 0.0 if self.committed[project] else self.cost[project]
            fits = np.flatnonzero(spent + price <= money)
            fits = fits[~(sets[fits] & pack(rivals)).any(1) & holding(sets[fits], pack(needed))]
            if len(sets) + len(fits) > most:
                return None
            sets, spent = np.vstack([sets, sets[fits] | pack(itself)]), np.append(spent, spent[fits] + price)
        return sets

    def unpack(self, sets: Packed) -> Bools:
        return np.unpackbits(sets, axis=-1, count=len(self), bitorder="little").view(bool)


def pack(sets: Bools) -> Packed:
    return np.packbits(sets, axis=-1, bitorder="little")


def holding(sets: Packed, part: Packed) -> Bools:
    return np.count_nonzero(part & ~sets, axis=-1) == 0
