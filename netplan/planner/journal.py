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
    def __init__(self, store: Checkpoints | None = None, subject: Any = None) -> None:
        """`subject` tells apart the searches that share a `store`."""
        self.store, self.subject, self.began = store or Checkpoints(), subject, time.monotonic()

    def once(self, name: Any, work: Callable[[], Candidate]) -> Candidate:
        return self.recall(name) or self.keep(name, work())

    def run(
        self, name: Any, pool: Pool, task: Callable[[Any, Any], Candidate], shared: Any, items: Sequence[Any]
    ) -> Iterator[tuple[int, Candidate]]:
        """As `Pool.run`."""
        known = {at: found for at in range(len(items)) if (found := self.recall([name, at]))}
        rest = [at for at in range(len(items)) if at not in known]
        running = pool.run(task, shared, [items[at] for at in rest])
        return chain(known.items(), ((rest[at], self.keep([name, rest[at]], found)) for at, found in running))

    def map(
        self, name: Any, pool: Pool, task: Callable[[Any, Any], Candidate], shared: Any, items: Sequence[Any]
    ) -> list[Candidate]:
        return [found for _, found in sorted(self.run(name, pool, task, shared, items), key=lambda pair: pair[0])]

    def recall(self, name: Any) -> Candidate | None:
        found = self.store.load([self.subject, name])
        return Candidate(found["value"], np.array(found["quality"]), found["evaluations"]) if found else None

    def keep(self, name: Any, candidate: Candidate) -> Candidate:
        if self.store.folder and time.monotonic() - self.began >= _WORTH_KEEPING_SECONDS:
            self.store.save([self.subject, name], candidate._asdict() | {"quality": candidate.quality.tolist()})
        return candidate


def fingerprint(values: Floats) -> str:
    return hashlib.sha256(np.ascontiguousarray(values).data).hexdigest()
