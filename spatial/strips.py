"""A matrix of pairs in the form in which the router finds it. Work on it needs no pass that turns or reorders it.

Regions go in some `order`, and are cut into blocks of 64. Each block of origins has a strip, with a lane for each
origin and a row for each destination. A strip of a symmetric matrix begins at its own block, so that half the matrix
is left out. The last strip's spare lanes hold 0 or copies, and count for nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from spatial.arrays import Floats, Ints
from spatial.compiled import compiled
from spatial.lanes import LANES, empty_rows, get, put
from spatial.parallel import each_part, part_count

T = TypeVar("T")

# Rows of a matrix that are read or written together: as many as a cache line has lanes.
_AT_ONCE = 8


@dataclass(frozen=True, eq=False)
class Strips:
    order: Ints
    symmetric: bool
    first: Ints
    """(strips + 1,): where each one's rows begin."""
    values: Floats
    """(rows, LANES)"""

    @classmethod
    def layout(cls, order: Ints, symmetric: bool) -> "Strips":
        """With no values yet."""
        lengths = len(order) - symmetric * np.arange(0, len(order), LANES)
        return cls(order.astype(np.uint32), symmetric, np.append(0, np.cumsum(lengths)), empty_rows(0))

    def empty(self) -> "Strips":
        return Strips(self.order, self.symmetric, self.first, empty_rows(int(self.first[-1])))

    def holding(self, matrix: Floats) -> "Strips":
        """Symmetric strips take the mean of a pair's two directions."""
        strips = self.empty()
        self._each_share(lambda *share: _gather(self.order, self.symmetric, self.first, strips.values, matrix, *share))
        return strips

    @cached_property
    def matrix(self) -> Floats:
        matrix = np.empty((len(self.order),) * 2)
        self._each_share(lambda *share: _scatter(self.order, self.symmetric, self.first, self.values, matrix, *share))
        return matrix

    def product(self, vector: Floats) -> Floats:
        """matrix @ vector, for a symmetric one."""
        first, *others = self._each_share(lambda *share: product(self.order, self.first, self.values, vector, *share))
        return sum(others, first)

    def scale(self, by: "Strips", left: Floats, right: Floats) -> None:
        """Multiply entry [i, n] of a symmetric matrix by `by`[i, n] · (left[i] · right[n] + right[i] · left[n])."""
        self._each_share(lambda *share: _scale(self.order, self.first, self.values, by.values, left, right, *share))

    def _each_share(self, work: Callable[[int, int], T]) -> list[T]:
        """`work` takes a strip to begin with, and the step to the next."""
        count = part_count(int(self.first[-1]) * LANES)
        return each_part(lambda share: work(share, count), range(count))


def dense(matrix: Floats | Strips) -> Floats:
    return matrix.matrix if isinstance(matrix, Strips) else matrix


@compiled(nogil=True, fastmath={"reassoc", "contract"})
def product(order: Ints, first: Ints, values: Floats, vector: Floats, begin: int, step: int) -> Floats:
    """What some strips, and their mirror images, add to the product. Four rows go together, to spare loads."""
    blocks, sums, out = _in_blocks(order, vector), np.zeros((len(first) - 1, LANES)), np.empty(len(order))
    by_place, sum_by_place = blocks.ravel(), sums.ravel()
    for strip in range(begin, len(first) - 1, step):
        rows, block = values[first[strip] : first[strip + 1]], np.uint64(strip)
        for at in range(0, len(rows), 4):
            # Past the end the last row is read again, with a weight of 0.
            a, b, c, d = _row(rows, at), _row(rows, at + 1), _row(rows, at + 2), _row(rows, at + 3)
            place = strip * LANES + at
            of_a, of_b, of_c, of_d = by_place[place], by_place[place + 1], by_place[place + 2], by_place[place + 3]
            for_a = for_b = for_c = for_d = 0.0
            for k in range(LANES):
                in_a, in_b, in_c, in_d, origin = rows[a, k], rows[b, k], rows[c, k], rows[d, k], blocks[block, k]
                sums[block, k] += in_a * of_a + in_b * of_b + in_c * of_c + in_d * of_d
                for_a, for_b = for_a + in_a * origin, for_b + in_b * origin
                for_c, for_d = for_c + in_c * origin, for_d + in_d * origin
            for nth, mirrored in enumerate((for_a, for_b, for_c, for_d)):
                sum_by_place[place + nth] += mirrored if at >= LANES else 0.0
    for place in range(len(order)):
        out[order[place]] = sum_by_place[place]
    return out


@compiled(nogil=True)
def _row(rows: Floats, at: int) -> np.uint64:
    return np.uint64(min(at, len(rows) - 1))


@compiled(nogil=True)
def _scale(
    order: Ints, first: Ints, values: Floats, by: Floats, left: Floats, right: Floats, begin: int, step: int
) -> None:
    lefts, rights = _in_blocks(order, left), _in_blocks(order, right)
    for strip in range(begin, len(first) - 1, step):
        on_left, on_right = get(lefts, strip), get(rights, strip)
        for row in range(first[strip], first[strip + 1]):
            region = order[strip * LANES + row - first[strip]]
            put(values, row, get(values, row) * get(by, row) * (on_left * right[region] + on_right * left[region]))


@compiled(nogil=True)
def _in_blocks(order: Ints, vector: Floats) -> Floats:
    blocks = np.zeros(-(-len(order) // LANES) * LANES)
    for place in range(len(order)):
        blocks[place] = vector[order[place]]
    return blocks.reshape(-1, LANES)


@compiled(nogil=True)
def _scatter(order: Ints, symmetric: bool, first: Ints, values: Floats, matrix: Floats, begin: int, step: int) -> None:
    for strip in range(begin, len(first) - 1, step):
        origins, destinations = order[strip * LANES :][:LANES], order[symmetric * strip * LANES :]
        rows = values[first[strip] :]
        for some in range(0, len(origins), _AT_ONCE):
            for at in range(len(destinations)):
                for k in range(some, min(some + _AT_ONCE, len(origins))):
                    matrix[origins[k], destinations[at]] = rows[at, k]
        for at in range(len(destinations) if symmetric else 0):
            for k in range(min(len(origins), at)):
                matrix[destinations[at], origins[k]] = rows[at, k]


@compiled(nogil=True)
def _gather(order: Ints, symmetric: bool, first: Ints, values: Floats, matrix: Floats, begin: int, step: int) -> None:
    for strip in range(begin, len(first) - 1, step):
        origins, destinations = order[strip * LANES :][:LANES], order[symmetric * strip * LANES :]
        rows = values[first[strip] : first[strip + 1]]
        if len(origins) < LANES:
            rows[:] = 0
        for some in range(0, len(origins), _AT_ONCE):
            for at in range(len(destinations)):
                for k in range(some, min(some + _AT_ONCE, len(origins))):
                    rows[at, k] = matrix[origins[k], destinations[at]]
        for at in range(len(destinations) if symmetric else 0):
            for k in range(len(origins)):
                rows[at, k] = (rows[at, k] + matrix[destinations[at], origins[k]]) / 2
