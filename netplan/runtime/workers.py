"""Independent tasks in this process, in local processes, or on a Dask cluster, with the same results.

A task is a call task(shared, item). `shared` may be large, and is sent to each worker only once.
"""

import logging
import math
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

from netplan.runtime.errors import InputError
from netplan.runtime.extras import optional
from netplan.runtime.interrupts import check_interrupt
from netplan.runtime.limits import memory_available
from netplan.runtime.processes import local_workers
from netplan.runtime.threads import core_count, on_one_core

T = TypeVar("T")

_log = logging.getLogger("netplan")
# How often a cluster with no workers is warned of.
_REMINDER_SECONDS = 60
# How often a wait for results looks for Ctrl-C.
_POLLS_PER_SECOND = 10
# The pool of `head_start`, if there is one, and what stops it.
_started_early: list[tuple["Pool", ExitStack]] = []


class WorkersLostError(InputError):
    """A cluster has given up a task, because every worker that tried it died."""


@dataclass(frozen=True)
class Pool:
    """A place to run tasks. `open_pool` makes one, and `Pool()` runs them in this process."""

    submit: Callable[[Callable[..., Any], Any, Any], Future[Any]] | None = None
    """Sends one task to the workers. None runs the tasks here."""
    watch: Callable[[], None] = lambda: None
    """Called whenever a second passes with no task finished."""
    helpers: int = 0
    """The number of local workers. With any, this process takes its share of the tasks too."""
    chores: list[Callable[[], object]] = field(default_factory=list)
    """What this process does as soon as the workers have tasks, and would otherwise do later with them idle."""
    notes: list[str] = field(default_factory=list)
    """What the result should say of the workers: that one died, and how the work went on."""

    def prepare(self, task: Callable[[Any, None], None], shared: Any) -> None:
        """Have the local workers start, and run `task`, while this process does something else."""
        if self.submit:
            for _ in range(self.helpers):
                self.submit(task, shared, None)

    def run(self, task: Callable[[Any, Any], T], shared: Any, items: Sequence[Any]) -> Iterator[tuple[int, T]]:
        """Each position in `items` with task(shared, item), in the order in which they finish.

        Workers begin at once, and this process joins in when it asks for the first result.
        """
        if self.submit is None:
            return ((at, task(shared, item)) for at, item in enumerate(items))
        batch = _Batch(self, task, shared, items)
        if self.helpers:
            # One item is left for this process.
            for _ in range(min(self.helpers, len(items) - 1)):
                threading.Thread(target=batch.hand_out, daemon=True).start()
        else:
            batch.hand_out()
        while self.chores:
            self.chores.pop()()
        return batch.results()

    def map(self, task: Callable[[Any, Any], T], shared: Any, items: Sequence[Any]) -> list[T]:
        """The results of `run`, in the order of `items`."""
        results = dict(self.run(task, shared, items))
        return [results[at] for at in range(len(items))]


class _Batch(Generic[T]):
    """The tasks of one call of `Pool.run`. Several threads take from those that wait."""

    def __init__(self, pool: Pool, task: Callable[[Any, Any], T], shared: Any, items: Sequence[Any]) -> None:
        self.pool = pool
        self.task = task
        self.shared = shared
        self.items = items
        self.waiting = deque(range(len(items)))
        self.finished: SimpleQueue[tuple[int, Future[T]]] = SimpleQueue()

    def hand_out(self) -> None:
        """Submit the waiting tasks: to a cluster all at once, and to a local worker each when the last has ended."""
        assert self.pool.submit is not None
        while (at := self._take()) is not None:
            future = self.pool.submit(self.task, self.shared, self.items[at])
            future.add_done_callback(partial(self._on_done, at))
            if self.pool.helpers:
                # This waits for the task to end.
                failure = future.exception()
                if failure:
                    return

    def results(self) -> Iterator[tuple[int, T]]:
        """Each position with its result. Once they are no longer asked for, no more tasks are handed out."""
        try:
            for _ in range(len(self.items)):
                yield self._next_result()
        finally:
            self.waiting.clear()

    def _next_result(self) -> tuple[int, T]:
        """A result that is ready, or else that of a waiting task, which is run here, or else the next to arrive."""
        polls = 0
        while True:
            check_interrupt()
            at = self._take() if self.finished.empty() else None
            if at is not None:
                return at, self._run_here(at)
            try:
                at, future = self.finished.get(timeout=1 / _POLLS_PER_SECOND)
            except Empty:
                polls += 1
                if polls % _POLLS_PER_SECOND == 0:
                    self.pool.watch()
                continue
            if self.pool.helpers and isinstance(future.exception(), BrokenExecutor):
                # No worker is left, so this process takes the task back.
                return at, self._run_here(at)
            return at, future.result()

    def _take(self) -> int | None:
        try:
            return self.waiting.popleft()
        except IndexError:
            return None

    def _run_here(self, at: int) -> T:
        return on_one_core(self.task, self.shared, self.items[at])

    def _on_done(self, at: int, future: Future[T]) -> None:
        self.finished.put((at, future))


def worker_count(workers: int | None, memory_each: float = 0.0) -> int:
    """`workers` if given, and otherwise every core, or as many as memory allows beside this process."""
    if workers is None:
        return max(1, min(core_count(), int(memory_available() / max(memory_each, 1.0)) - 1))
    if workers < 1:
        raise InputError(f"workers is {workers}. Give 1 or more, or leave it out to use every core.")
    return workers


@contextmanager
def open_pool(workers: int, scheduler: str | None = None) -> Iterator[Pool]:
    """A pool of so many processes, counting this one, or else the Dask cluster at `scheduler`.

    Leaving it, for whatever reason, stops the tasks that remain.
    """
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
        pool = stop.enter_context(open_pool(workers))
        pool.prepare(task, None)
        _started_early.append((pool, stop))
        stop.callback(_started_early.clear)
        yield


@contextmanager
def _dask_pool(address: str) -> Iterator[Pool]:
    distributed = optional("distributed", "--scheduler")
    cloudpickle = optional("cloudpickle", "--scheduler")
    with ExitStack() as stack:
        try:
            client = stack.enter_context(distributed.Client(address, timeout=10, set_as_default=False))
        except (OSError, ValueError):
            raise InputError(f"No Dask scheduler answers at {address}. Start one, or leave out --scheduler.") from None
        executor = client.get_executor(pure=False)
        # Each shared object is kept beside its copy on the cluster, so that no other object can take its id.
        sent: dict[int, tuple[Any, Any]] = {}

        def submit(task: Callable[..., Any], shared: Any, item: Any) -> Future[Any]:
            # Sent as a task and not scattered, so that the scheduler can make it again if a worker dies.
            if id(shared) not in sent:
                sent[id(shared)] = shared, client.submit(pickle.loads, cloudpickle.dumps(shared))
            _, on_cluster = sent[id(shared)]
            return executor.submit(on_one_core, task, on_cluster, item)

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
