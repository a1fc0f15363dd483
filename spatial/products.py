"""Compiled matrix products that read less memory than BLAS would."""

import numpy as np
from numba import njit

from spatial.arrays import Floats

# Rows that are compared with their columns at once, so that both stay in the cache.
_STRIP = 32


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def symmetric_product(matrix: Floats, vector: Floats) -> Floats:
    """matrix @ vector from the lower triangle alone, four rows at a time. Memory sets the pace."""
    out, whole = np.zeros(len(vector)), len(vector) // 4 * 4
    for i in range(0, whole, 4):
        a, b, c, d = matrix[i], matrix[i + 1], matrix[i + 2], matrix[i + 3]
        of_a, of_b, of_c, of_d = vector[i], vector[i + 1], vector[i + 2], vector[i + 3]
        for_a = for_b = for_c = for_d = 0.0
        for j in range(i):
            for_a += a[j] * vector[j]
            for_b += b[j] * vector[j]
            for_c += c[j] * vector[j]
            for_d += d[j] * vector[j]
            out[j] += a[j] * of_a + b[j] * of_b + c[j] * of_c + d[j] * of_d
        out[i], out[i + 1], out[i + 2], out[i + 3] = for_a, for_b, for_c, for_d
        for j in range(i, i + 4):
            out[j] += a[j] * of_a + b[j] * of_b + c[j] * of_c + d[j] * of_d
    for i in range(whole, len(vector)):
        for j in range(len(vector)):
            out[i] += matrix[i, j] * vector[j]
        for j in range(whole):
            out[j] += matrix[i, j] * vector[i]
    return out


@njit(cache=True, nogil=True)
def is_symmetric(matrix: Floats) -> bool:
    for first in range(0, len(matrix), _STRIP):
        strip, unequal = matrix[first : first + _STRIP], 0
        for j in range(first, len(matrix)):
            for i in range(len(strip)):
                unequal += strip[i, j] != matrix[j, first + i]
        if unequal:
            return False
    return True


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
