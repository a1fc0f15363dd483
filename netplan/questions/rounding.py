"""Telling a plan that was rounded, as a spreadsheet does on saving, from one that was changed."""

import numpy as np

from netplan.inputs.log import Log
from netplan.planner.budget import Budget
from netplan.runtime.errors import counted
from spatial.arrays import Bools, Floats

# The relative error of six significant figures, which is what many programs write by default.
_SIX_FIGURES = 5e-6
# A column with fewer decimals than the first of these is taken to be exact: 2 does not stand for 2.4.
_DECIMALS = range(2, 13)


def rounding_error(column: Floats) -> Floats:
    """The most by which rounding may have moved each number of a column, judged by the column's decimals."""
    error = _SIX_FIGURES * np.abs(column)
    if _has_at_most(column, _DECIMALS.start - 1):
        return error
    for decimals in _DECIMALS:
        if _has_at_most(column, decimals):
            half_a_digit = 0.5 * 10.0**-decimals
            return error + half_a_digit
    return error


def dropped_units(budget: Budget, quality: Floats) -> Bools:
    """The units in which a plan has less than is inherited, by more than rounding explains."""
    return quality < budget.lower - rounding_error(quality)


def without_rounding(budget: Budget, quality: Floats, name: str, log: Log) -> Floats:
    """The plan in the file `name`, with the inherited qualities and the caps that rounding has cut restored."""
    error = rounding_error(quality)
    restored = quality.copy()
    at_cap = (quality < budget.upper) & (budget.upper - quality <= error) & (quality > budget.lower)
    restored[at_cap] = budget.upper[at_cap]
    if (quality < budget.lower).any() and not dropped_units(budget, quality).any():
        # Those that were rounded up are restored too, or they alone would count as new spending.
        inherited = (budget.lower > 1) & (np.abs(quality - budget.lower) <= error)
        restored[inherited] = budget.lower[inherited]
    changed = ~np.isclose(restored, quality, rtol=1e-12, atol=0)
    if changed.any():
        log.note(
            f"{name}: in {counted(int(changed.sum()), 'row')}, the quality differs from the inherited one or from the "
            "cap only by rounding, and is read as equal to it."
        )
    return restored


def _has_at_most(column: Floats, decimals: int) -> bool:
    return bool(np.allclose(column, column.round(decimals), rtol=1e-14, atol=0))
