"""A case as a function for your own optimiser."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from netplan.case.case import Case, study_of
from netplan.inputs.values.cells import as_text
from netplan.planner.congested.welfare import CongestedOutcome
from netplan.planner.welfare import Outcome
from netplan.runtime.errors import InputError, listed
from netplan.runtime.threads import core_count, using_cores
from spatial.arrays import Floats


class PlanningProblem:
    """Maximise `value(quality)` subject to unit_cost @ (quality - 1) ≤ budget and lower ≤ quality ≤ upper.

    Arrays follow the order of the input, which is that of `ids`. Each call starts from the last equilibrium.
    """

    def __init__(self, case: Case, *, unconstrained: bool = False, router: str = "auto") -> None:
        investment = study_of(case).investment_for()
        limits = investment.budget.unconstrained() if unconstrained else investment.budget
        self.ids: pd.Index = investment.ids
        self.budget: float = limits.total
        self.unit_cost: Floats = limits.unit_cost.copy()
        self.lower: Floats = limits.lower.copy()
        self.upper: Floats = limits.upper.copy()
        study = study_of(case)
        self._welfare = study.congested() if study.settings.congestion else study.welfare(router)
        self._last: Outcome | CongestedOutcome | None = None

    def value(self, quality: ArrayLike) -> float:
        """ln(U / U at quality 1)"""
        with using_cores(core_count()):
            return self._evaluate(self._checked(quality)).value - self._baseline

    def value_and_gradient(self, quality: ArrayLike) -> tuple[float, Floats]:
        """ln(U / U at quality 1), and its derivative for each quality."""
        with using_cores(core_count()):
            outcome = self._evaluate(self._checked(quality))
            return outcome.value - self._baseline, outcome.gradient.copy()

    @cached_property
    def _baseline(self) -> float:
        return self._welfare.at(np.ones(len(self.ids))).value

    def _evaluate(self, quality: Floats) -> Outcome | CongestedOutcome:
        if self._last is None or not np.array_equal(quality, self._last.quality):
            self._last = (self._last.moved_to if self._last else self._welfare.at)(quality.copy())
        return self._last

    def _in_order(self, quality: pd.Series) -> pd.Series:
        """By its labels. The index 0, 1, 2, ... that pandas gives an array is no label, unless those are the ids."""
        labels = pd.Index([as_text(label) for label in quality.index.tolist()])
        unknown = labels[~labels.isin(self.ids)]
        if (
            len(unknown)
            and isinstance(quality.index, pd.RangeIndex)
            and (quality.index.start, quality.index.step) == (0, 1)
        ):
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
        absent = self._welfare.technology.absent
        if not (good := np.isfinite(values) & (values > 0) & (values >= absent)).all():
            raise InputError(
                f'The quality of "{self.ids[good.argmin()]}" is {values[good.argmin()]}. Give a number of at least 1.'
            )
        return values
