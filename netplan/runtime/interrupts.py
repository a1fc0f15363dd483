"""Ctrl-C, held back until the work can stop with its best plan intact."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# Set by a Ctrl-C that is being held back.
_requested = threading.Event()
# The event of `stopped_by`, which takes the place of Ctrl-C in its own thread.
_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a search.

    Args:
        result: The best result so far, with `finished` false. It is kept as the attribute `result`.
    """

    def __init__(self, result: Any) -> None:
        super().__init__("Interrupted. The best result so far is in this exception's `result`.")
        self.result = result


@contextmanager
def deferred_interrupts() -> Iterator[None]:
    """Inside, a first Ctrl-C waits for `check_interrupt`, since compiled code cannot be left at any point."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    has_other_handler = signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    if not in_main_thread or has_other_handler:
        yield
        return

    def request(*_: Any) -> None:
        _requested.set()
        # A second Ctrl-C acts at once.
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, request)
    try:
        yield
        check_interrupt()
    finally:
        _requested.clear()
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def stopped_by(event: threading.Event) -> Iterator[None]:
    """Inside, setting `event` acts on this thread alone as Ctrl-C would."""
    token = _stop.set(event)
    try:
        yield
    finally:
        _stop.reset(token)


def check_interrupt() -> None:
    """Raise `KeyboardInterrupt` if a stop has been asked for. Long work calls this wherever it can safely stop."""
    event = _stop.get() or _requested
    if event.is_set():
        event.clear()
        raise KeyboardInterrupt
