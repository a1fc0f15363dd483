"""Worker processes on this machine. What the tasks share is sent to each of them once."""

import gc
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import psutil

from netplan.runtime.errors import InputError
from netplan.runtime.threads import on_one_core

_held: dict[int, Any] = {}
"""In a worker: what the latest tasks share, under its number."""


class _NotHeldError(Exception):
    pass


@contextmanager
def local_workers(count: int) -> Iterator[Callable[[Callable[..., Any], Any, Any], Future[Any]]]:
    """A way to submit task(shared, item). Leaving the block stops the tasks that remain."""
    import loky

    # Unlike multiprocessing, loky needs no __main__ guard in a user's script, and can send their classes.
    executor = loky.ProcessPoolExecutor(count, initializer=_start_worker)
    couriers, lock = ThreadPoolExecutor(count, initializer=_turn_deaf), threading.Lock()
    latest: list[Any] = [0, None]

    def deliver(task: Callable[..., Any], number: int, shared: Any, item: Any) -> Any:
        try:
            return executor.submit(_run, task, number, [], item).result()
        except _NotHeldError:
            return executor.submit(_run, task, number, [shared], item).result()

    def submit(task: Callable[..., Any], shared: Any, item: Any) -> Future[Any]:
        with lock:
            if shared is not latest[1]:
                latest[:] = latest[0] + 1, shared
            try:
                return couriers.submit(deliver, task, latest[0], shared, item)
            except RuntimeError as closed:
                (refused := Future[Any]()).set_exception(closed)
                return refused

    try:
        yield submit
    except BrokenExecutor as error:
        raise InputError(
            f"A worker process failed ({type(error).__name__}), perhaps for lack of memory. Use fewer --workers."
        ) from error
    finally:
        couriers.shutdown(wait=False)
        executor.shutdown(kill_workers=True)


def _turn_deaf() -> None:
    """A worker that this thread starts inherits the blocked signal, so Ctrl-C cannot kill it while it is starting."""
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
    if enclosed:
        _held.clear()
        _held[number] = enclosed[0]
    if number not in _held:
        raise _NotHeldError
    return on_one_core(task, _held[number], item)
