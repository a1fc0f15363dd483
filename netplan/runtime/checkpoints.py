"""Finished parts of a long run, kept on disk so that it can go on after a kill."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from netplan.runtime.errors import InputError


class Checkpoints:
    """One file for each part, named by a hash of everything that decides its result. A cut-off file counts as none."""

    def __init__(self, folder: str | Path | None = None, context: Any = None) -> None:
        self.folder, self.context = None if folder is None else Path(folder), context

    def load(self, part: Any) -> dict[str, Any] | None:
        with suppress(OSError, ValueError):
            return json.loads(self._path(part).read_text(encoding="utf-8")) if self.folder else None
        return None

    def save(self, part: Any, content: dict[str, Any]) -> None:
        if self.folder is None:
            return
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._path(part).write_text(json.dumps(content), encoding="utf-8")
        except OSError as error:
            raise InputError(
                f"{self.folder}: a checkpoint could not be written ({error.strerror}). Free some space."
            ) from None

    def _path(self, part: Any) -> Path:
        assert self.folder is not None
        return (
            self.folder
            / f"{hashlib.sha256(json.dumps([self.context, part], default=str).encode()).hexdigest()[:24]}.json"
        )
