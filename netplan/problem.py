"""A case as a function for your own optimiser."""

from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from netplan.case.case import Case
from netplan.errors import InputError
from netplan.planner.welfare import Evaluator, Welfare
from netplan.threads import core_count, using_cores
from spatial.arrays import Floats


def welfare_of(case: Case, router: str = "auto", purpose: str = "planning") -> Welfare:
    network, investment = case._planning(purpose)
    return Welfare(case.economy, network.graph, network.router(router), investment.technology)


class PlanningProblem:
    """Maximise `value(quality)` subject to unit_cost @ (quality - 1) ≤ budget and lower ≤ quality ≤ upper.

    Arrays follow the order of the input, which is that of `ids`. Each call starts from the last equilibrium.
    """

    def __init__(self, case: Case, *, unconstrained: bool = False, router: str = "auto") -> None:
        investment = case._planning()[1]
        limits = investment.budget.unconstrained() if unconstrained else investment.budget
        self.ids: pd.Index = investment.ids
        self.budget: float = limits.total
        self.unit_cost: Floats = limits.unit_cost.copy()
        self.lower: Floats = limits.lower.copy()
        self.upper: Floats = limits.upper.copy()
        self._evaluate = Evaluator(welfare_of(case, router))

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
        return self._evaluate.welfare.at(np.ones(len(self.ids))).value

    def _checked(self, quality: ArrayLike) -> Floats:
        if isinstance(quality, pd.Series) and quality.index.isin(self.ids).all() and quality.index.is_unique:
            quality = quality.reindex(self.ids)
        values = np.asarray(quality, np.float64)
        if values.shape != self.lower.shape:
            raise InputError(f"quality has shape {values.shape}. Give one number for each of {len(self.ids)} units.")
        # Values a little below 1 are let through, so that central differences work at the bound.
        absent = self._evaluate.welfare.technology.absent
        if not (good := np.isfinite(values) & (values > 0) & (values >= absent)).all():
            raise InputError(
                f'The quality of "{self.ids[good.argmin()]}" is {values[good.argmin()]}. Give a number of at least 1.'
            )
        return values
