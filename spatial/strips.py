"""A matrix of pairs in the form in which the router finds it. Work on it needs no pass that turns or reorders it.

Regions go in some `order`, and are cut into blocks of 64. Each block of origins has a strip, with a lane (a column)
for each origin and a row for each destination. A strip of a symmetric matrix begins at its own block, so that half
the matrix is left out. With three blocks A, B and C, the rows of `values` are then

    strip of A: to A, to B, to C        strip of B: to B, to C        strip of C: to C

The last strip's spare lanes hold 0 or copies, and count for nothing. A region's place is its position in `order`.

Each kernel takes the strips `begin`, `begin + step` and so on, so that threads can share the work.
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

# Lanes that are copied to or from a plain matrix together: as many as fit in a cache line.
_AT_ONCE = 8


@dataclass(frozen=True, eq=False)
class Strips:
    """A (regions, regions) matrix, stored as a strip for each block of origins."""

    order: Ints
    """(regions,): the region in each place."""
    symmetric: bool
    """Whether the matrix is symmetric, so that only half of it is stored."""
    first: Ints
    """(strips + 1,): where each strip begins in `values`."""
    values: Floats
    """(rows, LANES): the strips, one after another."""

    @classmethod
    def layout(cls, order: Ints, symmetric: bool) -> "Strips":
        """Strips for the regions in `order`, with no room for values. `empty` and `holding` add that."""
        first_origins = np.arange(0, len(order), LANES)
        lengths = len(order) - first_origins if symmetric else np.full(len(first_origins), len(order))
        return cls(order.astype(np.uint32), symmetric, np.append(0, np.cumsum(lengths)), empty_rows(0))

    def empty(self) -> "Strips":
        """New strips of this layout, whose values are yet to be written."""
        return Strips(self.order, self.symmetric, self.first, empty_rows(int(self.first[-1])))

    def holding(self, matrix: Floats) -> "Strips":
        """A plain matrix in this layout. Symmetric strips take the mean of a pair's two directions."""
        strips = self.empty()
        self._in_parallel(_gather, self.order, self.symmetric, self.first, strips.values, matrix)
        return strips

    @cached_property
    def matrix(self) -> Floats:
        """The plain (regions, regions) matrix."""
        matrix = np.empty((len(self.order), len(self.order)))
        self._in_parallel(_scatter, self.order, self.symmetric, self.first, self.values, matrix)
        return matrix

    def product(self, vector: Floats) -> Floats:
        """matrix @ vector, for a symmetric matrix."""
        first, *others = self._in_parallel(product, self.order, self.first, self.values, vector)
        return sum(others, first)

    def scale(self, by: "Strips", left: Floats, right: Floats) -> None:
        """Multiply entry [i, n] of a symmetric matrix by `by`[i, n] · (left[i] · right[n] + right[i] · left[n])."""
        self._in_parallel(_scale, self.order, self.first, self.values, by.values, left, right)

    def _in_parallel(self, kernel: Callable[..., T], *arguments: object) -> list[T]:
        """Call `kernel(*arguments, begin, step)` for each share of the strips."""
        count = part_count(int(self.first[-1]) * LANES)
        return each_part(lambda begin: kernel(*arguments, begin, count), range(count))


def dense(matrix: Floats | Strips) -> Floats:
    """The plain form of a matrix in either layout."""
    return matrix.matrix if isinstance(matrix, Strips) else matrix


@compiled(nogil=True, fastmath={"reassoc", "contract"})
def product(order: Ints, first: Ints, values: Floats, vector: Floats, begin: int, step: int) -> Floats:
    """What some strips of a symmetric matrix, and their mirror images, add to matrix @ vector.

    Four rows, a to d, go together, so that the origins' entries and sums are loaded a quarter as often.
    """
    blocks = _in_blocks(order, vector)
    sums = np.zeros((len(first) - 1, LANES))
    vector_by_place = blocks.ravel()
    sum_by_place = sums.ravel()
    for strip in range(begin, len(first) - 1, step):
        rows = values[first[strip] : first[strip + 1]]
        block = np.uint64(strip)
        for at in range(0, len(rows), 4):
            # Past the end the last row is read again, with a weight of 0.
            a, b, c, d = _row(rows, at), _row(rows, at + 1), _row(rows, at + 2), _row(rows, at + 3)
            place = strip * LANES + at
            weight_a = vector_by_place[place]
            weight_b = vector_by_place[place + 1]
            weight_c = vector_by_place[place + 2]
            weight_d = vector_by_place[place + 3]
            sum_a = sum_b = sum_c = sum_d = 0.0
            for lane in range(LANES):
                entry_a, entry_b, entry_c, entry_d = rows[a, lane], rows[b, lane], rows[c, lane], rows[d, lane]
                origin_weight = blocks[block, lane]
                sums[block, lane] += entry_a * weight_a + entry_b * weight_b + entry_c * weight_c + entry_d * weight_d
                sum_a += entry_a * origin_weight
                sum_b += entry_b * origin_weight
                sum_c += entry_c * origin_weight
                sum_d += entry_d * origin_weight
            # The strip's own block is stored whole, so it has no mirror image.
            for nth, mirrored in enumerate((sum_a, sum_b, sum_c, sum_d)):
                sum_by_place[place + nth] += mirrored if at >= LANES else 0.0
    out = np.empty(len(order))
    for place in range(len(order)):
        out[order[place]] = sum_by_place[place]
    return out


@compiled(nogil=True)
def _row(rows: Floats, at: int) -> np.uint64:
    """`at`, or the last row if it is past the end."""
    return np.uint64(min(at, len(rows) - 1))


@compiled(nogil=True)
def _scale(
    order: Ints, first: Ints, values: Floats, by: Floats, left: Floats, right: Floats, begin: int, step: int
) -> None:
    """The kernel of `Strips.scale`."""
    left_blocks = _in_blocks(order, left)
    right_blocks = _in_blocks(order, right)
    for strip in range(begin, len(first) - 1, step):
        origins_left = get(left_blocks, strip)
        origins_right = get(right_blocks, strip)
        for row in range(first[strip], first[strip + 1]):
            destination = order[strip * LANES + row - first[strip]]
            scaled = get(values, row) * get(by, row)
            put(values, row, scaled * (origins_left * right[destination] + origins_right * left[destination]))


@compiled(nogil=True)
def _in_blocks(order: Ints, vector: Floats) -> Floats:
    """(blocks, LANES): a vector by place, padded with zeros."""
    n_blocks = (len(order) + LANES - 1) // LANES
    blocks = np.zeros(n_blocks * LANES)
    for place in range(len(order)):
        blocks[place] = vector[order[place]]
    return blocks.reshape(-1, LANES)


@compiled(nogil=True)
def _regions_of(order: Ints, symmetric: bool, strip: int) -> tuple[Ints, Ints]:
    """The origin in each of a strip's lanes, and the destination in each of its rows."""
    own_block = strip * LANES
    return order[own_block : own_block + LANES], order[own_block if symmetric else 0 :]


@compiled(nogil=True)
def _scatter(order: Ints, symmetric: bool, first: Ints, values: Floats, matrix: Floats, begin: int, step: int) -> None:
    """Copy from the strips' `values` to the plain `matrix`."""
    for strip in range(begin, len(first) - 1, step):
        origins, destinations = _regions_of(order, symmetric, strip)
        rows = values[first[strip] :]
        for first_lane in range(0, len(origins), _AT_ONCE):
            for row in range(len(destinations)):
                for lane in range(first_lane, min(first_lane + _AT_ONCE, len(origins))):
                    matrix[origins[lane], destinations[row]] = rows[row, lane]
        if symmetric:
            for row in range(len(destinations)):
                for lane in range(min(len(origins), row)):
                    matrix[destinations[row], origins[lane]] = rows[row, lane]


@compiled(nogil=True)
def _gather(order: Ints, symmetric: bool, first: Ints, values: Floats, matrix: Floats, begin: int, step: int) -> None:
    """Copy from the plain `matrix` to the strips' `values`."""
    for strip in range(begin, len(first) - 1, step):
        origins, destinations = _regions_of(order, symmetric, strip)
        rows = values[first[strip] : first[strip + 1]]
        if len(origins) < LANES:
            rows[:] = 0
        for first_lane in range(0, len(origins), _AT_ONCE):
            for row in range(len(destinations)):
                for lane in range(first_lane, min(first_lane + _AT_ONCE, len(origins))):
                    rows[row, lane] = matrix[origins[lane], destinations[row]]
        if symmetric:
            for row in range(len(destinations)):
                for lane in range(len(origins)):
                    rows[row, lane] = (rows[row, lane] + matrix[destinations[row], origins[lane]]) / 2
