"""Finished parts of a long run, kept on disk so that it can go on after a kill."""

import hashlib
import json
from pathlib import Path
from typing import Any

from netplan.runtime.errors import InputError


class Checkpoints:
    """A folder with one file for each finished part of a run. With no folder, nothing is kept.

    A file is named by a hash of everything that decides its result: the run's `context`, and the part's own name. A
    file that was cut off counts as none.
    """

    def __init__(self, folder: str | Path | None = None, context: Any = None) -> None:
        self.folder = None if folder is None else Path(folder)
        self.context = context
        self._saved: set[Path] = set()
        self._reused: set[Path] = set()

    @property
    def reused(self) -> int:
        """How many of the parts that were loaded come from an earlier run."""
        return len(self._reused)

    def load(self, part: Any) -> dict[str, Any] | None:
        if self.folder is None:
            return None
        path = self._path(part)
        try:
            content = json.loads(path.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            return None
        if path not in self._saved:
            self._reused.add(path)
        return content

    def save(self, part: Any, content: dict[str, Any]) -> None:
        if self.folder is None:
            return
        self._saved.add(self._path(part))
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._path(part).write_text(json.dumps(content), encoding="utf-8")
        except OSError as error:
            raise InputError(
                f"{self.folder}: a checkpoint could not be written ({error.strerror}). Free some space."
            ) from None

    def _path(self, part: Any) -> Path:
        assert self.folder is not None
        identity = json.dumps([self.context, part], default=str)
        digest = hashlib.sha256(identity.encode()).hexdigest()
        return self.folder / f"{digest[:24]}.json"
