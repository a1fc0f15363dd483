"""Matrices that fall off with travel time, and products with them. Both commuting economies use these."""

import numpy as np
from numba import njit

from spatial.arrays import Floats

# Arithmetic on subnormal numbers is many times slower, and a weight this small counts for nothing.
_SMALLEST_EXPONENT = -300.0
_ROWS_AT_ONCE = 64


def decay(rate: float, minutes: Floats) -> Floats:
    """exp(-rate · minutes), and 0 where a pair cannot be reached, whatever the rate."""
    weights = np.empty(minutes.shape)
    for first in range(0, len(minutes), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        block = weights[rows]
        with np.errstate(invalid="ignore"):
            np.multiply(minutes[rows], -rate, out=block)
        negligible = ~(block > _SMALLEST_EXPONENT)
        block[negligible] = 0
        np.exp(block, out=block)
        block[negligible] = 0
    return weights


def ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """top / bottom, and `otherwise` for the zones where the bottom is zero."""
    return np.divide(top, bottom, out=np.full(np.shape(top), otherwise), where=bottom != 0)


def mean_minutes(trips: Floats, minutes: Floats) -> Floats:
    """The average length of the `trips` in each row; NaN where there are none."""
    return ratio(_weighted_rows(trips, minutes), trips.sum(1), np.nan)


@njit(cache=True, fastmath={"reassoc"})
def _weighted_rows(trips: Floats, minutes: Floats) -> Floats:
    total = np.zeros(len(trips))
    for i in range(len(trips)):
        for j in range(len(trips)):
            if trips[i, j] > 0:
                total[i] += trips[i, j] * minutes[i, j]
    return total


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def three_products(matrix: Floats, first: Floats, second: Floats, left: Floats) -> Floats:
    """(3, zones): matrix @ first, matrix @ second and left @ matrix, for one pass through memory."""
    out = np.zeros((3, len(matrix)))
    columns = out[2]
    for i in range(len(matrix)):
        row, weight, with_first, with_second = matrix[i], left[i], 0.0, 0.0
        for j in range(len(row)):
            with_first += row[j] * first[j]
            with_second += row[j] * second[j]
            columns[j] += row[j] * weight
        out[0, i], out[1, i] = with_first, with_second
    return out
