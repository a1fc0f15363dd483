"""Worker processes on this machine. What the tasks share is sent to each of them once.

A task is first sent with only the *number* of what it shares. A worker that does not hold that number says so, and
gets the task again with the shared object enclosed. A thread in this process, a *courier*, sees each task through.
"""

import gc
import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import psutil

from netplan.runtime.threads import on_one_core

_log = logging.getLogger("netplan")
_held: dict[int, Any] = {}
"""In a worker: what the latest tasks share, under its number."""


class _NotHeldError(Exception):
    """A worker was given a task whose shared object it does not hold."""


class _Workers:
    """Processes that are started again, half as many, when one dies. Lack of memory is the usual cause."""

    def __init__(self, count: int, notes: list[str]) -> None:
        self.count = count
        self.notes = notes
        self.lock = threading.Lock()
        self.executor = _start(count)

    def run(self, task: Callable[..., Any], number: int, shared: Any, item: Any) -> Any:
        """The result of one task. Raises `BrokenExecutor` once no workers are left."""
        while True:
            executor = self.executor
            try:
                try:
                    return executor.submit(_run, task, number, [], item).result()
                except _NotHeldError:
                    return executor.submit(_run, task, number, [shared], item).result()
            except BrokenExecutor as error:
                if not self._replace(executor, error):
                    raise

    def stop(self) -> None:
        with self.lock:
            self.count = 0
        self.executor.shutdown(kill_workers=True)

    def _replace(self, broken: Any, error: BrokenExecutor) -> bool:
        """Whether there are workers to try again. Every task that was under way asks, and the first starts them."""
        with self.lock:
            if self.count and self.executor is broken:
                self.count //= 2
                rest = f"{self.count + 1} processes" if self.count else "one process"
                note = (
                    f"A worker process failed ({type(error).__name__}), perhaps for lack of memory. Its work was done "
                    f"again, and the run went on with {rest}. To avoid the delay, use fewer --workers."
                )
                self.notes.append(note)
                _log.warning(f"A worker process failed. Going on with {rest}.")
                if self.count:
                    self.executor = _start(self.count)
            return self.count > 0


def _start(count: int) -> Any:
    import loky

    # Unlike multiprocessing, loky needs no __main__ guard in a user's script, and can send their classes.
    return loky.ProcessPoolExecutor(count, initializer=_start_worker)


@contextmanager
def local_workers(count: int, notes: list[str]) -> Iterator[Callable[[Callable[..., Any], Any, Any], Future[Any]]]:
    """A way to submit task(shared, item). Leaving the block stops the tasks that remain.

    The death of a worker is added to `notes`. When none is left, a task fails with `BrokenExecutor`.
    """
    workers = _Workers(count, notes)
    couriers = ThreadPoolExecutor(count, initializer=_block_ctrl_c)
    lock = threading.Lock()
    number = 0
    latest_shared = None

    def submit(task: Callable[..., Any], shared: Any, item: Any) -> Future[Any]:
        nonlocal number, latest_shared
        with lock:
            if shared is not latest_shared:
                number += 1
                latest_shared = shared
            try:
                return couriers.submit(workers.run, task, number, shared, item)
            except RuntimeError as closed:
                refused: Future[Any] = Future()
                refused.set_exception(closed)
                return refused

    try:
        yield submit
    finally:
        couriers.shutdown(wait=False)
        workers.stop()


def _block_ctrl_c() -> None:
    """Block Ctrl-C in this thread. A worker that it starts inherits that, and so cannot be killed while starting."""
    if hasattr(signal, "pthread_sigmask"):
        from multiprocessing import resource_tracker

        from loky.backend import resource_tracker as loky_tracker

        # Each of these unblocks the signal when it starts, which would otherwise be just before the first worker does.
        resource_tracker.ensure_running()
        loky_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _start_worker() -> None:
    """The terminal sends Ctrl-C to every process. Only the parent acts on it, and a worker ends with its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(50_000)
    parent = psutil.Process(os.getppid())

    def watch() -> None:
        while parent.is_running() and os.getppid() == parent.pid:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _run(task: Callable[..., Any], number: int, enclosed: list[Any], item: Any) -> Any:
    """In a worker: run one task. `enclosed` is empty, or holds the shared object that has this `number`."""
    if enclosed:
        _held.clear()
        _held[number] = enclosed[0]
    if number not in _held:
        raise _NotHeldError
    return on_one_core(task, _held[number], item)
