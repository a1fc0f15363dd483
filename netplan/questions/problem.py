"""A case as a function for your own optimiser."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from netplan.case.case import Case, study_of
from netplan.inputs.values.cells import as_text
from netplan.planner.objective import Solution
from netplan.runtime.errors import InputError, listed
from netplan.runtime.threads import core_count, using_cores
from spatial.arrays import Floats


class PlanningProblem:
    """A case as a function and its gradient, for an optimiser of your own.

    The problem is to maximise `value(quality)`, subject to `unit_cost @ (quality - 1) <= budget` and
    `lower <= quality <= upper`. Arrays follow the order of `ids`. Each call starts from the last equilibrium.

    Args:
        case: A case with [investment].
        unconstrained: Whether to ignore the inherited network, so that `lower` is 1 everywhere.
        router: "auto", "hierarchy" or "igraph". All find the same path costs, at different speeds.
    """

    def __init__(self, case: Case, *, unconstrained: bool = False, router: str = "auto") -> None:
        study = study_of(case)
        investment = study.investment_for()
        limits = investment.budget.unconstrained() if unconstrained else investment.budget
        self.ids: pd.Index = investment.ids
        """The id of each unit, in the order of the input."""
        self.budget: float = limits.total
        """The total that may be spent, with any inherited network."""
        self.unit_cost: Floats = limits.unit_cost.copy()
        """The price of raising each unit's quality by 1."""
        self.lower: Floats = limits.lower.copy()
        """The least quality of each unit."""
        self.upper: Floats = limits.upper.copy()
        """The highest quality of each unit, which may be infinite."""
        self._objective = study.objective(router)
        self._last: Solution | None = None

    def value(self, quality: ArrayLike) -> float:
        """The objective at a plan.

        Args:
            quality: A value for each unit: in the order of `ids`, or a Series or a dict by id.

        Returns:
            The logarithm of the objective there over the objective at quality 1.
        """
        with using_cores(core_count()):
            return self._solve(self._checked(quality)).value - self._baseline

    def value_and_gradient(self, quality: ArrayLike) -> tuple[float, Floats]:
        """The objective at a plan, and its exact gradient.

        Args:
            quality: A value for each unit, as for `value`.

        Returns:
            What `value` returns, and its derivative with respect to each unit's quality.
        """
        with using_cores(core_count()):
            solution = self._solve(self._checked(quality))
            return solution.value - self._baseline, solution.gradient.copy()

    @cached_property
    def _baseline(self) -> float:
        return self._objective.at(np.ones(len(self.ids))).value

    def _solve(self, quality: Floats) -> Solution:
        if self._last is None or not np.array_equal(quality, self._last.quality):
            self._last = self._objective.at(quality.copy(), self._last)
        return self._last

    def _in_order(self, quality: pd.Series) -> pd.Series:
        """`quality` in the order of `ids`, by its labels.

        The index 0, 1, 2, ... that pandas gives an array is no label, unless those are the ids.
        """
        labels = pd.Index([as_text(label) for label in quality.index.tolist()])
        unknown = labels[~labels.isin(self.ids)]
        index = quality.index
        is_unlabelled = isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)
        if len(unknown) and is_unlabelled:
            return quality
        for problem, faulty in (
            ("has labels that are not units of the case", unknown),
            ("has more than one value for", labels[labels.duplicated()]),
            ("has no value for", self.ids[~self.ids.isin(labels)]),
        ):
            if len(faulty):
                quoted = listed(f'"{label}"' for label in faulty)
                raise InputError(f"quality {problem}: {quoted}. Label it by `ids`, or give an array in their order.")
        return quality.iloc[labels.get_indexer(self.ids)]

    def _checked(self, quality: ArrayLike) -> Floats:
        if isinstance(quality, pd.Series | Mapping):
            quality = self._in_order(pd.Series(quality))
        values = np.asarray(quality, np.float64)
        if values.shape != self.lower.shape:
            raise InputError(f"quality has shape {values.shape}. Give one number for each of {len(self.ids)} units.")
        # Values a little below 1 are let through, so that central differences work at the bound.
        absent = self._objective.instrument.absent
        good = np.isfinite(values) & (values > 0) & (values >= absent)
        if not good.all():
            raise InputError(
                f'The quality of "{self.ids[good.argmin()]}" is {values[good.argmin()]}. Give a number of at least 1.'
            )
        return values
