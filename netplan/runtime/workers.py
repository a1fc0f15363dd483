"""Independent tasks in this process, in local processes, or on a Dask cluster, with the same results."""

import logging
import math
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from netplan.runtime.errors import InputError
from netplan.runtime.extras import optional
from netplan.runtime.interrupts import check_interrupt
from netplan.runtime.limits import memory_available
from netplan.runtime.processes import local_workers
from netplan.runtime.threads import core_count, on_one_core

T = TypeVar("T")

_log = logging.getLogger("netplan")
_REMINDER_SECONDS = 60
_started_early: list[tuple["Pool", ExitStack]] = []


class WorkersLostError(InputError):
    """A cluster has given up a task, because every worker that tried it died."""


@dataclass(frozen=True)
class Pool:
    submit: Callable[[Callable[..., Any], Any, Any], Future[Any]] | None = None
    """None runs the tasks here."""
    watch: Callable[[], None] = lambda: None
    """Called whenever a second passes with no task finished."""
    helpers: int = 0
    """With so many local workers, this process takes its share of the tasks too."""
    chores: list[Callable[[], object]] = field(default_factory=list)
    """What this process does as soon as the workers have tasks, and would otherwise do later with them idle."""
    notes: list[str] = field(default_factory=list)
    """What the result should say of the workers: that one died, and how the work went on."""

    def prepare(self, task: Callable[[Any, None], None], shared: Any) -> None:
        """Have the local workers start, and run `task`, while this process does something else."""
        for _ in range(self.helpers if self.submit else 0):
            self.submit(task, shared, None)  # type: ignore[misc]

    def run(self, task: Callable[[Any, Any], T], shared: Any, items: Sequence[Any]) -> Iterator[tuple[int, T]]:
        """Each position in `items` with task(shared, item), in the order in which they finish.

        Workers begin at once, and this process joins in when it asks for the first result.
        """
        if (submit := self.submit) is None:
            return ((at, task(shared, item)) for at, item in enumerate(items))
        waiting, finished = deque(enumerate(items)), SimpleQueue[tuple[int, Future[T]]]()

        def hand_out() -> None:
            for at, item in _taken(waiting):
                (future := submit(task, shared, item)).add_done_callback(partial(_report, finished, at))
                if self.helpers and future.exception():
                    break

        def results() -> Iterator[tuple[int, T]]:
            left, idle = len(items), 0
            try:
                while left:
                    check_interrupt()
                    if finished.empty() and (taken := next(_taken(waiting), None)):
                        at, result = taken[0], on_one_core(task, shared, taken[1])
                    else:
                        try:
                            at, future = finished.get(timeout=0.1)
                        except Empty:
                            if (idle := idle + 1) % 10 == 0:
                                self.watch()
                            continue
                        if self.helpers and isinstance(future.exception(), BrokenExecutor):
                            # No worker is left, so this process takes the task back.
                            result = on_one_core(task, shared, items[at])
                        else:
                            result = future.result()
                    left, idle = left - 1, 0
                    yield at, result
            finally:
                waiting.clear()

        for _ in range(min(self.helpers, len(items) - 1)):
            threading.Thread(target=hand_out, daemon=True).start()
        if not self.helpers:
            hand_out()
        while self.chores:
            self.chores.pop()()
        return results()

    def map(self, task: Callable[[Any, Any], T], shared: Any, items: Sequence[Any]) -> list[T]:
        results = dict(self.run(task, shared, items))
        return [results[at] for at in range(len(items))]


def _taken(waiting: deque[T]) -> Iterator[T]:
    """Other threads take from it too."""
    with suppress(IndexError):
        while True:
            yield waiting.popleft()


def _report(finished: SimpleQueue[tuple[int, Future[T]]], at: int, future: Future[T]) -> None:
    finished.put((at, future))


def worker_count(workers: int | None, memory_each: float = 0.0) -> int:
    """By default every core, or as many as memory allows beside this process."""
    if workers is None:
        return max(1, min(core_count(), int(memory_available() / max(memory_each, 1.0)) - 1))
    if workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more, or leave it out to use every core.")
    return workers


@contextmanager
def open_pool(workers: int, scheduler: str | None = None) -> Iterator[Pool]:
    """Leaving it, for whatever reason, stops the tasks that remain."""
    if _started_early:
        pool, stop = _started_early.pop()
        with stop:
            if scheduler is None and pool.helpers == workers - 1:
                yield pool
                return
    if scheduler is not None:
        with _dask_pool(scheduler) as pool:
            yield pool
    elif workers == 1:
        yield Pool()
    else:
        notes: list[str] = []
        with local_workers(workers - 1, notes) as submit:
            yield Pool(submit, helpers=workers - 1, notes=notes)


@contextmanager
def head_start(workers: int, task: Callable[[Any, None], None]) -> Iterator[None]:
    """Start a pool on `task` before it is known to be needed. The next `open_pool` takes it over, or stops it."""
    with ExitStack() as stop:
        (pool := stop.enter_context(open_pool(workers))).prepare(task, None)
        _started_early.append((pool, stop))
        stop.callback(_started_early.clear)
        yield


@contextmanager
def _dask_pool(address: str) -> Iterator[Pool]:
    distributed, cloudpickle = (optional(module, "--scheduler") for module in ("distributed", "cloudpickle"))
    with ExitStack() as stack:
        try:
            client = stack.enter_context(distributed.Client(address, timeout=10, set_as_default=False))
        except (OSError, ValueError):
            raise InputError(f"No Dask scheduler answers at {address}. Start one, or leave out --scheduler.") from None
        executor, sent = client.get_executor(pure=False), {}

        def submit(task: Callable[..., Any], shared: Any, item: Any) -> Future[Any]:
            # Sent as a task and not scattered, so that the scheduler can make it again if a worker dies.
            if id(shared) not in sent:
                sent[id(shared)] = shared, client.submit(pickle.loads, cloudpickle.dumps(shared))
            return executor.submit(on_one_core, task, sent[id(shared)][1], item)

        warned = -math.inf

        def watch() -> None:
            """A cluster that scales on demand starts its workers late, so having none is no error."""
            nonlocal warned
            if time.monotonic() - warned > _REMINDER_SECONDS and not client.nthreads():
                warned = time.monotonic()
                _log.warning(f"The Dask cluster at {address} has no workers. Waiting: start some, or press Ctrl-C.")

        try:
            yield Pool(submit, watch)
        except distributed.KilledWorker as error:
            raise WorkersLostError(
                f"Several workers of the Dask cluster at {address} died on one task, perhaps for lack of memory. Give "
                "each more memory, or leave out --scheduler."
            ) from error
