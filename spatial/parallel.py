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

_MOST_PARTS, _ENTRIES_PER_PART = 8, 1_000_000


def each_part(work: Callable[[Part], T], parts: Sequence[Part]) -> list[T]:
    count = min(len(parts), threads.get())
    if count == 1:
        return [work(part) for part in parts]
    return list(_pool(count, os.getpid()).map(work, parts))


@cache
def _pool(count: int, process: int) -> ThreadPoolExecutor:
    """Kept between calls. Threads do not survive a fork, so each `process` has its own."""
    return ThreadPoolExecutor(count)


def part_count(entries: int, per_part: int = _ENTRIES_PER_PART) -> int:
    """Each part must be worth a thread's start-up."""
    return max(1, min(_MOST_PARTS, entries // per_part))


def each_block(work: Callable[[slice], object], matrix: Floats) -> None:
    """Call `work` on every block of rows."""
    blocks, count = list(row_blocks(matrix)), part_count(matrix.size)
    each_part(
        lambda part: [work(rows) for rows in part],
        [blocks[len(blocks) * at // count : len(blocks) * (at + 1) // count] for at in range(count)],
    )
