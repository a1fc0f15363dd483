"""Names for the array types that every package shares, and helpers for matrices of costs."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]


# A block of this many numbers, 256 kB, stays in the processor's cache.
_BLOCK_ENTRIES = 32_768


def row_blocks(matrix: Floats) -> Iterator[slice]:
    """Slices that cut a matrix into blocks of rows.

    Several passes over one block cost far less than several over a large matrix, and need no copy of it.
    """
    step = max(_BLOCK_ENTRIES // matrix.shape[1], 1)
    return (slice(first, first + step) for first in range(0, len(matrix), step))


def weighted_sum(weights: Floats, costs: Floats) -> float:
    """Σ weights · costs, where a weight of 0 cancels an infinite cost."""
    return float(np.multiply(weights, costs, out=np.zeros(costs.shape), where=weights != 0).sum())


def difference(after: Floats, before: Floats) -> Floats:
    """The change in costs, after - before. It is 0 where there was no route before."""
    return np.subtract(after, before, out=np.zeros(before.shape), where=np.isfinite(before))
