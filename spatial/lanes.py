"""SIMD vectors: a row of 64 numbers as one value in compiled code, which can stay in registers from step to step.

Each of the 64 places in a row is a SIMD lane, which has nothing to do with a road's. The router gives each lane to one
origin. A set of lanes is a 64-bit integer with a bit for each. Rows add and multiply, with rows and with numbers.
Arrays of rows are C-contiguous, of shape (rows, LANES), and are not bounds-checked.

The functions here say in numpy what each operation means, and run as written under NUMBA_DISABLE_JIT=1. In compiled
code, the vector instructions of `spatial.lanes_llvm` take their place.

What this buys: with plain numba loops over the lanes instead, welfare plus its gradient for westgermany1974 takes 1.3
times as long. Nearly all of that is in `sweeps.path_costs`. The figure is the median ratio of CPU time over 30
interleaved rounds of 20 plans, on one core of an AMD EPYC with AVX2.

numba's cache does not notice a change to either file. After one, delete the `__pycache__` folders.
"""

import numpy as np

from spatial import lanes_llvm as llvm
from spatial.arrays import Floats
from spatial.compiled import compiled
from spatial.lanes_llvm import LANES as LANES

_CACHE_LINE_BYTES = 64
_NUMBER_BYTES = 8
_LANE_BITS = np.array([1 << lane for lane in range(LANES)], np.uint64)


@compiled()
def empty_rows(count: int) -> Floats:
    """An empty array of `count` rows. It starts on a cache line, so that no vector straddles two."""
    memory = np.empty(count * LANES + _CACHE_LINE_BYTES // _NUMBER_BYTES)
    bytes_to_next_line = (-np.int64(memory.ctypes.data)) % _CACHE_LINE_BYTES
    skipped = bytes_to_next_line // _NUMBER_BYTES
    return memory[skipped:][: count * LANES].reshape(count, LANES)


@llvm.compiles_to(llvm.GET)
def get(array: Floats, at: int | np.integer) -> Floats:
    """Read a row of `array`."""
    return array[at].copy()


@llvm.compiles_to(llvm.PUT)
def put(array: Floats, at: int | np.integer, row: Floats) -> None:
    """Write a row of `array`."""
    array[at] = row


@llvm.compiles_to(llvm.FILLED)
def filled(number: float) -> Floats:
    """A row with `number` in every lane."""
    return np.full(LANES, number)


@llvm.compiles_to(llvm.LOWERED)
def lowered(known: Floats, offered: Floats) -> tuple[Floats, np.uint64]:
    """The relaxation step of shortest paths: the lesser cost in each lane, and the lanes where `offered` is less."""
    less = offered < known
    return np.where(less, offered, known), _LANE_BITS[less].sum()


@llvm.compiles_to(llvm.ONLY)
def only(row: Floats, lanes: np.uint64) -> Floats:
    """The row with 0 outside the set of `lanes`."""
    return np.where(_LANE_BITS & lanes, row, 0.0)


@llvm.compiles_to(llvm.TOTAL)
def total(row: Floats) -> float:
    """The sum of a row. It adds halves, so that the order of the sum is the same on every processor."""
    while len(row) > 1:
        half = len(row) // 2
        row = row[:half] + row[half:]
    return row[0]
