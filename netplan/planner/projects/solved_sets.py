"""Solving the economy for many sets of projects: each once, on the workers, and no longer than is allowed."""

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

# A task is long enough to be worth sending, and short enough to keep many workers busy.
_TASKS, _LEAST_SECONDS, _MOST_SECONDS = 16, 0.05, 1.0


class OutOfTime(Exception):
    pass


@dataclass(frozen=True, eq=False)
class SetSolver:
    """What a worker needs to take a set's *readings*: the objective, and the `level` that money is measured by."""

    objective: Objective
    projects: Projects
    level: Callable[[Equilibrium], float]
    deadline: float = math.inf
    """As `time.time` counts."""

    @property
    def seconds(self) -> float:
        """A guess at one solve, from sizes alone, so that the work done is the same on every machine."""
        return self.objective.supply.seconds(self.objective.economy)

    @property
    def tie(self) -> float:
        """Objectives this close cannot be told apart."""
        return self.objective.supply.tie

    def each(self, sets: Packed) -> Iterator[Bools]:
        for built in self.projects.unpack(sets):
            check_interrupt()
            if time.time() > self.deadline:
                return
            yield built


@dataclass(eq=False)
class SolvedSets:
    solver: SetSolver
    pool: Pool = field(default_factory=Pool)
    report: Callable[[], None] = lambda: None
    known: dict[bytes, tuple[float, float]] = field(default_factory=dict)
    failures: int = 0
    """Sets whose equilibrium was not found. Their readings are NaN."""

    def __call__(self, sets: Bools) -> Floats:
        """(..., 2), solving those that are new."""
        keys = _keys(sets)
        if new := [key for key in dict.fromkeys(keys) if key not in self.known]:
            packed = np.frombuffer(b"".join(new), np.uint8).reshape(len(new), -1)
            for at, readings in self.shared_out(_readings, self.solver, packed):
                self.known[new[at]] = readings
                self.failures += math.isnan(readings[0])
        return np.array([self.known[key] for key in keys]).reshape(*sets.shape[:-1], 2)

    def so_far(self, sets: Bools) -> Floats:
        """Likewise, with NaN for those that are new."""
        return np.array([self.known.get(key, (np.nan, np.nan)) for key in _keys(sets)]).reshape(*sets.shape[:-1], 2)

    def shared_out(
        self, task: Callable[[Any, Packed], Sequence[T]], shared: Any, sets: Packed
    ) -> Iterator[tuple[int, T]]:
        """Each set's position and result. How they are split does not depend on the workers, and so nor do they."""
        least, most = (math.ceil(seconds / self.solver.seconds) for seconds in (_LEAST_SECONDS, _MOST_SECONDS))
        size = int(np.clip(math.ceil(len(sets) / _TASKS), max(least, 2), max(most, 8)))
        parts = [sets[first : first + size] for first in range(0, len(sets), size)]
        for at, results in replace(self.pool, watch=self._watch).run(task, shared, parts):
            yield from enumerate(results, at * size)
            self.report()
            if len(results) < len(parts[at]):
                raise OutOfTime

    def _watch(self) -> None:
        self.pool.watch()
        if time.time() > self.solver.deadline + 2 * _MOST_SECONDS:
            raise OutOfTime


def _keys(sets: Bools) -> list[bytes]:
    packed = np.ascontiguousarray(pack(sets))
    return packed.view(f"V{packed.shape[-1]}").ravel().tolist()


def _readings(solver: SetSolver, sets: Packed) -> list[tuple[float, float]]:
    """Each solve starts from the one before, and if that fails, from cold."""
    readings, last = list[tuple[float, float]](), None
    for built in solver.each(sets):
        quality, outcome = solver.projects.quality(built), None
        for solve in (last.moved_to, solver.objective.at) if last else (solver.objective.at,):
            try:
                last = outcome = solve(quality)
                break
            except ConvergenceError:
                continue
        readings.append((outcome.value, solver.level(outcome.equilibrium)) if outcome else (math.nan, math.nan))
    return readings
