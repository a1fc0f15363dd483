"""Threads for work on large arrays.

Work is cut into parts by its size alone, and the parts' results are combined in order, so the number of
threads never changes a digit.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from spatial.arrays import Floats, row_blocks

Part = TypeVar("Part")
T = TypeVar("T")

threads: ContextVar[int] = ContextVar("threads", default=1)
"""How many threads the current task may use."""

# Each part may return an array of its own to be added up, so their number is capped.
_MOST_PARTS = 8
# A part must be large enough to repay handing it to a thread.
_ENTRIES_PER_PART = 1_000_000


def each_part(work: Callable[[Part], T], parts: Sequence[Part]) -> list[T]:
    """The result of `work` on each of the `parts`, in their order."""
    count = min(len(parts), threads.get())
    if count == 1:
        return [work(part) for part in parts]
    return list(_pool(count, os.getpid()).map(work, parts))


@cache
def _pool(count: int, process: int) -> ThreadPoolExecutor:
    """A pool of `count` threads, kept between calls. Threads do not survive a fork, so each `process` has its own."""
    return ThreadPoolExecutor(count)


def part_count(entries: int, per_part: int = _ENTRIES_PER_PART) -> int:
    """Into how many parts to cut work on this many `entries`, so that each has at least `per_part`."""
    return max(1, min(_MOST_PARTS, entries // per_part))


def each_block(work: Callable[[slice], object], matrix: Floats) -> None:
    """Call `work` on the slice of every block of the matrix's rows. Each thread takes a run of blocks."""
    blocks = list(row_blocks(matrix))
    count = part_count(matrix.size)
    runs = [blocks[len(blocks) * at // count : len(blocks) * (at + 1) // count] for at in range(count)]

    def work_through(run: list[slice]) -> None:
        for rows in run:
            work(rows)

    each_part(work_through, runs)
