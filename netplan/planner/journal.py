"""The plans that a search has finished, so that the same search after a kill takes them up."""

import hashlib
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from netplan.planner.moves import Candidate
from netplan.runtime.checkpoints import Checkpoints
from netplan.runtime.workers import Pool
from spatial.arrays import Floats

# A run that ends sooner writes nothing.
_WORTH_KEEPING_SECONDS = 20.0


class Journal:
    """A search's finished stages, each under a name. A name is anything that JSON can hold."""

    def __init__(self, store: Checkpoints | None = None, subject: Any = None) -> None:
        """`subject` tells apart the searches that share a `store`."""
        self.store = store or Checkpoints()
        self.subject = subject
        self.began = time.monotonic()

    def once(self, name: Any, work: Callable[[], Candidate]) -> Candidate:
        """The plan that is kept under `name`, or else the result of `work`, which is then kept."""
        return self.recall(name) or self.keep(name, work())

    def run(
        self, name: Any, pool: Pool, task: Callable[[Any, Any], Candidate], shared: Any, items: Sequence[Any]
    ) -> Iterator[tuple[int, Candidate]]:
        """`Pool.run`, but the results that are kept come first, and only the other tasks are run."""
        recalled = [self.recall([name, at]) for at in range(len(items))]
        known = {at: found for at, found in enumerate(recalled) if found}
        rest = [at for at in range(len(items)) if at not in known]
        running = pool.run(task, shared, [items[at] for at in rest])
        # This method is no generator itself, so that the workers begin before the first result is asked for.
        fresh = ((rest[at], self.keep([name, rest[at]], found)) for at, found in running)
        return chain(known.items(), fresh)

    def map(
        self, name: Any, pool: Pool, task: Callable[[Any, Any], Candidate], shared: Any, items: Sequence[Any]
    ) -> list[Candidate]:
        """The results of `run`, in the order of `items`."""
        results = dict(self.run(name, pool, task, shared, items))
        return [results[at] for at in range(len(items))]

    def recall(self, name: Any) -> Candidate | None:
        found = self.store.load([self.subject, name])
        return Candidate(found["value"], np.array(found["quality"]), found["evaluations"]) if found else None

    def keep(self, name: Any, candidate: Candidate) -> Candidate:
        if self.store.folder and time.monotonic() - self.began >= _WORTH_KEEPING_SECONDS:
            self.store.save([self.subject, name], candidate._asdict() | {"quality": candidate.quality.tolist()})
        return candidate


def fingerprint(values: Floats) -> str:
    """A hash of an array, for use in a name."""
    return hashlib.sha256(np.ascontiguousarray(values).data).hexdigest()
