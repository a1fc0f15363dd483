"""A file with the options for reading it, and how its user would write one more."""

import json
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from netplan.inputs.options.settings import FileSettings, TableSettings

INLINE, FIXED = "inline", "fixed"


@dataclass(frozen=True)
class Source:
    options: FileSettings
    style: str = INLINE
    """Where options go: `INLINE` with the file's name, or in a section such as "[regions]". `FIXED` takes none."""
    flags: tuple[str, ...] = ()
    """The options that its command has flags for."""
    defaults: TableSettings = field(default_factory=TableSettings)
    file: str = ""
    """`options.file` without the parts."""
    parts: tuple[str, ...] = ()
    """What follows the colons in "data.zip:book.xlsx:2020": a member, sheet, layer, matrix or band."""

    @classmethod
    def of(cls, file: "str | FileSettings | Source", style: str = INLINE) -> "Source":
        if isinstance(file, Source):
            return file
        options = FileSettings(file=file) if isinstance(file, str) else file
        return cls(options, style, file=options.file)

    def within(self, folder: Path) -> "Source":
        """With the name split at the first colon that ends the name of a file."""
        pieces = self.options.file.split(":")
        for count in (len(pieces), *range(1, len(pieces))):
            file = ":".join(pieces[:count])
            if Path(file).suffix and locate(folder, file).exists():
                return replace(self, file=file, parts=tuple(pieces[count:]))
        return self

    @property
    def name(self) -> str:
        """For messages."""
        return ":".join([Path(self.file.replace("\\", "/")).name, *self.parts])

    @property
    def decimal(self) -> str | None:
        return self.options.decimal or self.defaults.decimal

    @property
    def encoding(self) -> str | None:
        return self.options.encoding or self.defaults.encoding

    @property
    def part(self) -> str | None:
        """The sheet, layer, matrix or band that is asked for."""
        return self.options.sheet or ":".join(self.parts) or None

    def option(self, **values: Any) -> str:
        """These options as this file's user would write them."""
        if all(key in self.flags for key in values):
            return " ".join(f"--{key.replace('_', '-')} {_argument(value)}" for key, value in values.items())
        keys = ", ".join(f"{key.rstrip('_')} = {_toml(value)}" for key, value in values.items())
        if self.style == INLINE:
            return f"{{ file = {_toml(self.options.file)}, {keys} }} in place of the file's name"
        return f"{self.style} {keys}"


def locate(folder: Path, file: str) -> Path:
    """A case file from Windows may have backslashes."""
    return folder / file if (folder / file).exists() else folder / file.replace("\\", "/")


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }" if value else "{}"
    return json.dumps(value, ensure_ascii=False)


def _argument(value: Any) -> str:
    if isinstance(value, dict):
        value = " ".join(f"{key}={item}" for key, item in value.items())
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return f'"{text}"' if " " in text else text
