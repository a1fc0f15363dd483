"""Independent tasks in this process, in local processes, or on a Dask cluster, with the same results."""

import logging
import math
import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import psutil

from netplan.runtime.errors import InputError
from netplan.runtime.extras import optional
from netplan.runtime.interrupts import check_interrupt
from netplan.runtime.limits import memory_available
from netplan.runtime.threads import core_count, using_cores

T = TypeVar("T")

_log = logging.getLogger("netplan")
_REMINDER_SECONDS = 60


@dataclass(frozen=True)
class Pool:
    submit: Callable[[Callable[..., Any], Any, Any], Future[Any]] | None = None
    """None runs the tasks here."""
    watch: Callable[[], None] = lambda: None
    """Called whenever a second passes with no task finished."""
    helpers: int = 0
    """With so many local workers, this process takes its share of the tasks too."""

    def prepare(self, task: Callable[[Any, None], None], shared: Any) -> None:
        """Have the local workers start, and run `task`, while this process does something else."""
        for _ in range(self.helpers if self.submit else 0):
            self.submit(task, shared, None)  # type: ignore[misc]

    def run(self, task: Callable[[Any, Any], T], shared: Any, items: Sequence[Any]) -> Iterator[tuple[int, T]]:
        """Each position in `items` with task(shared, item), in the order in which they finish."""
        if self.submit is None:
            yield from ((at, task(shared, item)) for at, item in enumerate(items))
            return
        waiting, pending, idle = deque(enumerate(items)), dict[Future[Any], int](), 0
        while waiting or pending:
            # Each worker has a task in hand and, until the end is near, another to go on with.
            while waiting and (
                not self.helpers or len(pending) < self.helpers * (1 + (len(waiting) > self.helpers + 1))
            ):
                if self.helpers and len(waiting) == 1:
                    break
                at, item = waiting.popleft()
                pending[self.submit(task, shared, item)] = at
            if here := bool(waiting):
                at, item = waiting.popleft()
                yield at, _on_one_core(task, shared, item)
            done, _ = wait(pending, timeout=0 if here else 0.1, return_when=FIRST_COMPLETED)
            idle = 0 if done or here else idle + 1
            if idle % 10 == 9:
                self.watch()
            for future in done:
                yield pending.pop(future), future.result()
            check_interrupt()

    def map(self, task: Callable[[Any, Any], T], shared: Any, items: Sequence[Any]) -> list[T]:
        results = dict(self.run(task, shared, items))
        return [results[at] for at in range(len(items))]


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
    if scheduler is not None:
        with _dask_pool(scheduler) as pool:
            yield pool
    elif workers == 1:
        yield Pool()
    else:
        import loky

        # Unlike multiprocessing, loky needs no __main__ guard in a user's script, and can send their classes.
        executor = loky.ProcessPoolExecutor(workers - 1, initializer=_start_worker)
        try:
            yield Pool(partial(_submit_deaf, executor), helpers=workers - 1)
        except BrokenExecutor as error:
            raise InputError(
                f"A worker process failed ({type(error).__name__}), perhaps for lack of memory. Use fewer --workers."
            ) from error
        finally:
            executor.shutdown(kill_workers=True)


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
            return executor.submit(_on_one_core, task, sent[id(shared)][1], item)

        warned = -math.inf

        def watch() -> None:
            """A cluster that scales on demand starts its workers late, so having none is no error."""
            nonlocal warned
            if time.monotonic() - warned > _REMINDER_SECONDS and not client.nthreads():
                warned = time.monotonic()
                _log.warning(f"The Dask cluster at {address} has no workers. Waiting: start some, or press Ctrl-C.")

        yield Pool(submit, watch)


def _submit_deaf(executor: Any, task: Callable[..., Any], shared: Any, item: Any) -> Future[Any]:
    """A worker that this starts inherits the blocked signal, so Ctrl-C cannot kill it while it is starting."""
    if not hasattr(signal, "pthread_sigmask"):
        return executor.submit(_on_one_core, task, shared, item)
    from multiprocessing import resource_tracker

    from loky.backend import resource_tracker as loky_tracker

    # Each of these unblocks the signal when it starts, which would otherwise be just before the first worker does.
    resource_tracker.ensure_running()
    loky_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return executor.submit(_on_one_core, task, shared, item)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker() -> None:
    """The terminal sends Ctrl-C to every process. Only the parent acts on it, and a worker ends with its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = psutil.Process(os.getppid())

    def watch() -> None:
        while parent.is_running() and os.getppid() == parent.pid:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_one_core(task: Callable[[Any, Any], T], shared: Any, item: Any) -> T:
    with using_cores(1):
        return task(shared, item)
