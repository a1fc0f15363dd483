"""Solving the economy for many sets of projects: each once, on the workers, and no longer than is allowed.

What is kept of a set is its two *readings*: the objective, and the level by which its benefit in money is measured.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from netplan.planner.objective import Objective
from netplan.planner.projects.rules import Packed, Projects, pack
from netplan.runtime.interrupts import check_interrupt
from netplan.runtime.workers import Pool
from spatial.arrays import Bools, Floats
from spatial.interface import ConvergenceError, Equilibrium

T = TypeVar("T")

# Sets are split into so many tasks, as long as each is long enough to be worth sending, and short enough to keep many
# workers busy.
_TASKS = 16
_LEAST_SECONDS = 0.05
_MOST_SECONDS = 1.0
# However slow a solve is, a task holds at least the first number of sets and may hold the second, since each solve
# starts from the one before.
_LEAST_SETS = 2
_ALWAYS_ALLOWED_SETS = 8


class OutOfTime(Exception):
    """The time limit has passed. Whatever was solved by then is kept."""


@dataclass(frozen=True, eq=False)
class SetSolver:
    """What a worker needs to solve a set and take its readings."""

    objective: Objective
    projects: Projects
    level: Callable[[Equilibrium], float]
    """Gives the second reading."""
    deadline: float = math.inf
    """When to stop, as `time.time` counts."""

    @property
    def seconds(self) -> float:
        """A guess at one solve, from sizes alone, so that the work done is the same on every machine."""
        return self.objective.supply.seconds(self.objective.economy)

    @property
    def tie(self) -> float:
        """Objectives this close cannot be told apart."""
        return self.objective.supply.tie

    def each(self, sets: Packed) -> Iterator[Bools]:
        """Each of `sets` unpacked, until the deadline has passed."""
        for built in self.projects.unpack(sets):
            check_interrupt()
            if time.time() > self.deadline:
                return
            yield built


@dataclass(eq=False)
class SolvedSets:
    """A cache of the readings of every set that has been solved."""

    solver: SetSolver
    pool: Pool = field(default_factory=Pool)
    report: Callable[[], None] = lambda: None
    """Called after each task."""
    known: dict[bytes, tuple[float, float]] = field(default_factory=dict)
    """The readings, by the bytes of each packed set."""
    failures: int = 0
    """The number of sets whose equilibrium was not found. Their readings are NaN."""

    def __call__(self, sets: Bools) -> Floats:
        """(..., 2): the readings of `sets`, solving those that are new."""
        keys = _keys(sets)
        new = [key for key in dict.fromkeys(keys) if key not in self.known]
        if new:
            packed = np.frombuffer(b"".join(new), np.uint8).reshape(len(new), -1)
            for at, readings in self.shared_out(_readings, self.solver, packed):
                self.known[new[at]] = readings
                if math.isnan(readings[0]):
                    self.failures += 1
        return np.array([self.known[key] for key in keys]).reshape(*sets.shape[:-1], 2)

    def so_far(self, sets: Bools) -> Floats:
        """(..., 2): the readings of `sets`, with NaN for those that have not been solved."""
        return np.array([self.known.get(key, (np.nan, np.nan)) for key in _keys(sets)]).reshape(*sets.shape[:-1], 2)

    def shared_out(
        self, task: Callable[[Any, Packed], Sequence[T]], shared: Any, sets: Packed
    ) -> Iterator[tuple[int, T]]:
        """Run `task` on parts of `sets`, and yield each set's position and result. It may raise `OutOfTime`."""
        size = self._task_size(len(sets))
        parts = [sets[first : first + size] for first in range(0, len(sets), size)]
        for at, results in replace(self.pool, watch=self._watch).run(task, shared, parts):
            yield from enumerate(results, at * size)
            self.report()
            if len(results) < len(parts[at]):
                raise OutOfTime

    def _task_size(self, n_sets: int) -> int:
        """The sets in one task. It does not depend on the workers, and so nor do the results."""
        least = max(math.ceil(_LEAST_SECONDS / self.solver.seconds), _LEAST_SETS)
        most = max(math.ceil(_MOST_SECONDS / self.solver.seconds), _ALWAYS_ALLOWED_SETS)
        return int(np.clip(math.ceil(n_sets / _TASKS), least, most))

    def _watch(self) -> None:
        """Tasks stop at the deadline by themselves. This stops waiting for those that have not come back soon after."""
        self.pool.watch()
        if time.time() > self.solver.deadline + 2 * _MOST_SECONDS:
            raise OutOfTime


def _keys(sets: Bools) -> list[bytes]:
    """The bytes of each set when packed."""
    packed = np.ascontiguousarray(pack(sets))
    return packed.view(f"V{packed.shape[-1]}").ravel().tolist()


def _readings(solver: SetSolver, sets: Packed) -> list[tuple[float, float]]:
    """The readings of each set. Each solve starts from the one before, and if that fails, from cold."""
    readings = []
    last = None
    for built in solver.each(sets):
        quality = solver.projects.quality(built)
        ways_to_solve = [last.moved_to, solver.objective.at] if last else [solver.objective.at]
        for solve in ways_to_solve:
            try:
                last = solve(quality)
            except ConvergenceError:
                continue
            readings.append((last.value, solver.level(last.equilibrium)))
            break
        else:
            readings.append((math.nan, math.nan))
    return readings
