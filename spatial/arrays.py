"""Names for the array types that every package shares, and a way through a large matrix."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]


# Rows of a matrix that fit in the cache together.
_BLOCK_ENTRIES = 32_768


def row_blocks(matrix: Floats) -> Iterator[slice]:
    """Several passes over one block cost far less than several over a large matrix, and need no copy of it."""
    step = max(_BLOCK_ENTRIES // matrix.shape[1], 1)
    return (slice(first, first + step) for first in range(0, len(matrix), step))


def weighted_sum(weights: Floats, costs: Floats) -> float:
    """Σ weights · costs, where a weight of 0 cancels an infinite cost."""
    return float(np.multiply(weights, costs, out=np.zeros(costs.shape), where=weights != 0).sum())


def difference(after: Floats, before: Floats) -> Floats:
    """Of costs, and 0 where there was no way `before`."""
    return np.subtract(after, before, out=np.zeros(before.shape), where=np.isfinite(before))
