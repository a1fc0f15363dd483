"""Weights that fall off with travel time, and averages that allow for empty zones."""

import numpy as np

from spatial.arrays import Floats, row_blocks
from spatial.compiled import compiled

# Arithmetic on subnormal numbers is many times slower, and a weight this small counts for nothing.
_SMALLEST_EXPONENT = -300.0


def decay(rate: float, minutes: Floats) -> Floats:
    """exp(-rate · minutes), and 0 where a pair cannot be reached, whatever the rate."""
    weights = np.empty(minutes.shape)
    for rows in row_blocks(minutes):
        block = weights[rows]
        with np.errstate(invalid="ignore"):
            np.multiply(minutes[rows], -rate, out=block)
        if block.min() > _SMALLEST_EXPONENT:
            np.exp(block, out=block)
        else:
            large_enough = block > _SMALLEST_EXPONENT
            np.multiply(np.exp(np.where(large_enough, block, 0.0)), large_enough, out=block)
    return weights


def ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """top / bottom, and `otherwise` for the zones where the bottom is zero."""
    return np.divide(top, bottom, out=np.full(np.shape(top), otherwise), where=bottom != 0)


def mean_minutes(trips: Floats, minutes: Floats) -> Floats:
    """The average length of the `trips` in each row; NaN where there are none."""
    return ratio(_weighted_rows(trips, minutes), trips.sum(1), np.nan)


@compiled(fastmath={"reassoc"})
def _weighted_rows(trips: Floats, minutes: Floats) -> Floats:
    """Σ trips · minutes in each row. A pair without trips counts for nothing, even if it cannot be reached."""
    total = np.zeros(len(trips))
    for i in range(len(trips)):
        for j in range(len(trips)):
            if trips[i, j] > 0:
                total[i] += trips[i, j] * minutes[i, j]
    return total
