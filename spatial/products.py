"""Compiled matrix products that read less memory than BLAS would."""

from itertools import pairwise

import numpy as np

from spatial.arrays import Floats
from spatial.compiled import compiled
from spatial.parallel import each_part, part_count

# Rows that are compared with their columns at once, so that both stay in the cache.
_BAND = 8


def symmetric_product(matrix: Floats, vector: Floats) -> Floats:
    """matrix @ vector from the lower triangle alone. Memory sets the pace, so this halves the time."""
    size = len(vector)
    count = part_count(matrix.size // 2)
    if count == 1:
        return _triangle_product(matrix, vector, 0, size)
    # Parts of equal area, which begin at multiples of four rows.
    edges = [int(size * (at / count) ** 0.5) // 4 * 4 for at in range(count)] + [size]
    return np.sum(each_part(lambda rows: _triangle_product(matrix, vector, *rows), list(pairwise(edges))), axis=0)


def is_symmetric(matrix: Floats) -> bool:
    """Whether a square matrix equals its transpose exactly."""
    count = part_count(matrix.size)
    return all(each_part(lambda part: _bands_match(matrix, part * _BAND, count * _BAND), range(count)))


@compiled(nogil=True, fastmath={"reassoc", "contract"})
def _triangle_product(matrix: Floats, vector: Floats, first: int, end: int) -> Floats:
    """What the lower triangle's rows from `first` to `end`, and their mirror image, add to matrix @ vector.

    Four rows, a to d, go together, so that `vector` and the result are loaded a quarter as often.
    """
    out = np.zeros(len(vector))
    end_of_fours = end // 4 * 4
    for i in range(first, end_of_fours, 4):
        a, b, c, d = matrix[i], matrix[i + 1], matrix[i + 2], matrix[i + 3]
        weight_a, weight_b, weight_c, weight_d = vector[i], vector[i + 1], vector[i + 2], vector[i + 3]
        sum_a = sum_b = sum_c = sum_d = 0.0
        for j in range(i):
            sum_a += a[j] * vector[j]
            sum_b += b[j] * vector[j]
            sum_c += c[j] * vector[j]
            sum_d += d[j] * vector[j]
            out[j] += a[j] * weight_a + b[j] * weight_b + c[j] * weight_c + d[j] * weight_d
        out[i], out[i + 1], out[i + 2], out[i + 3] = sum_a, sum_b, sum_c, sum_d
        # The four rows' square on the diagonal.
        for j in range(i, i + 4):
            for k in range(i, i + 4):
                out[j] += matrix[max(j, k), min(j, k)] * vector[k]
    for i in range(end_of_fours, end):
        for j in range(i):
            out[i] += matrix[i, j] * vector[j]
            out[j] += matrix[i, j] * vector[i]
        out[i] += matrix[i, i] * vector[i]
    return out


@compiled(nogil=True)
def _bands_match(matrix: Floats, start: int, step: int) -> bool:
    """Whether the bands of rows at `start`, `start + step` and so on equal their columns, from the diagonal on."""
    for first in range(start, len(matrix), step):
        band = matrix[first : first + _BAND]
        unequal = 0
        for j in range(first, len(matrix)):
            for i in range(len(band)):
                unequal += band[i, j] != matrix[j, first + i]
        if unequal:
            return False
    return True


@compiled(nogil=True, fastmath={"reassoc", "contract"})
def three_products(matrix: Floats, first: Floats, second: Floats, left: Floats) -> Floats:
    """(3, zones): matrix @ first, matrix @ second and left @ matrix, for one pass through memory."""
    out = np.zeros((3, len(matrix)))
    columns = out[2]
    for i in range(len(matrix)):
        row = matrix[i]
        weight = left[i]
        with_first = with_second = 0.0
        for j in range(len(row)):
            with_first += row[j] * first[j]
            with_second += row[j] * second[j]
            columns[j] += row[j] * weight
        out[0, i], out[1, i] = with_first, with_second
    return out
