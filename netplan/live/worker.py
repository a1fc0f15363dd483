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
        self.case = case
        self.lock = threading.Lock()
        self.first: Situation | None = None

    def __call__(self) -> Situation:
        with self.lock:
            self.first = self.first or first_situation(self.case)
            return self.first


class Worker:
    """A thread that does one tab's work, in the order in which it was asked for."""

    def __init__(self, document: Any) -> None:
        self.document = document
        self.stop = threading.Event()
        """Setting it stops the job that is running, as Ctrl-C would."""
        self.closed = False
        self.jobs = queue.SimpleQueue[tuple[Callable[[], Any], Done] | None]()
        threading.Thread(target=self._run, daemon=True).start()

    def submit(self, work: Callable[[], Any], done: Done) -> None:
        """Queue `work` for this thread. `done` is then called on the page's own."""
        self.jobs.put((work, done))

    def on_page(self, action: Callable[[], None]) -> None:
        """Call `action` on the page's thread. This is the one way for the work to touch the page."""
        if not self.closed:
            self.document.add_next_tick_callback(action)

    def close(self) -> None:
        self.closed = True
        self.stop.set()
        self.jobs.put(None)

    def _run(self) -> None:
        while True:
            job = self.jobs.get()
            if job is None or self.closed:
                return
            work, done = job
            self.stop.clear()
            result, problem = self._attempt(work)
            self.on_page(partial(done, result, problem))

    def _attempt(self, work: Callable[[], Any]) -> tuple[Any, str]:
        """The work's result, or else what to tell the user about its failure."""
        try:
            with stopped_by(self.stop), using_cores(core_count()):
                return work(), ""
        except (InputError, ParameterError, ConvergenceError) as error:
            return None, str(error)
        except OSError as error:
            return None, f"A temporary file could not be written ({error.strerror or error}). Free some space."
        except KeyboardInterrupt:
            return None, "Stopped."
        except Exception as error:
            logging.getLogger("netplan").exception("A step of the live map failed.")
            return None, f"This failed ({type(error).__name__}), and the terminal has the details."
