"""Solving away from the server's own thread, so that every page stays usable."""

import logging
import queue
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from netplan.case.case import Case
from netplan.questions.explore.sandbox import first_situation
from netplan.questions.explore.situation import Situation
from netplan.runtime.errors import InputError
from netplan.runtime.interrupts import stopped_by
from netplan.runtime.threads import core_count, using_cores
from spatial.interface import ConvergenceError, ParameterError

Done = Callable[[Any, str], None]
"""Takes the work's result, and what went wrong if anything did."""


class Opening:
    """The situation that every tab starts from, solved once."""

    def __init__(self, case: Case) -> None:
        self.case, self.lock = case, threading.Lock()
        self.first: Situation | None = None

    def __call__(self) -> Situation:
        with self.lock:
            self.first = self.first or first_situation(self.case)
            return self.first


class Worker:
    """One tab's work, in the order in which it was asked for."""

    def __init__(self, document: Any) -> None:
        self.document, self.stop, self.closed = document, threading.Event(), False
        self.jobs = queue.SimpleQueue[tuple[Callable[[], Any], Done] | None]()
        threading.Thread(target=self._run, daemon=True).start()

    def submit(self, work: Callable[[], Any], done: Done) -> None:
        self.jobs.put((work, done))

    def on_page(self, action: Callable[[], None]) -> None:
        """The one way for the work to touch the page."""
        if not self.closed:
            self.document.add_next_tick_callback(action)

    def close(self) -> None:
        self.closed = True
        self.stop.set()
        self.jobs.put(None)

    def _run(self) -> None:
        while (job := self.jobs.get()) and not self.closed:
            (work, done), result, problem = job, None, ""
            self.stop.clear()
            try:
                with stopped_by(self.stop), using_cores(core_count()):
                    result = work()
            except (InputError, ParameterError, ConvergenceError) as error:
                problem = str(error)
            except OSError as error:
                problem = f"A temporary file could not be written ({error.strerror or error}). Free some space."
            except KeyboardInterrupt:
                problem = "Stopped."
            except Exception as error:
                logging.getLogger("netplan").exception("A step of the live map failed.")
                problem = f"This failed ({type(error).__name__}), and the terminal has the details."
            self.on_page(partial(done, result, problem))
