"""A file with the options for reading it, and how its user would write one more."""

import json
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from netplan.inputs.options.settings import UNKNOWN_COLUMNS, FileSettings, TableSettings

INLINE = "inline"
FIXED = "fixed"
# A key that TOML allows without quotes.
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


@dataclass(frozen=True)
class Source:
    """A file with its options, and what is needed to show its user how to give one more."""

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
        """The source with its name split into a file in `folder` and the parts that follow it after colons."""
        pieces = self.options.file.split(":")
        for count in (len(pieces), *range(1, len(pieces))):
            file = ":".join(pieces[:count])
            if Path(file).suffix and locate(folder, file).exists():
                return replace(self, file=file, parts=tuple(pieces[count:]))
        return self

    @property
    def name(self) -> str:
        """The file's name without its folder, for messages."""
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

    @property
    def whole(self) -> "Source":
        """The same file, without the sheet or matrix that its name asks for."""
        return replace(self, parts=(), options=self.options.model_copy(update={"file": self.file}))

    def option(self, **values: Any) -> str:
        """These options as this file's user would write them, so that none of the present ones is lost."""
        if all(key in self.flags for key in values):
            return " ".join(f"--{key.replace('_', '-')} {_argument(value)}" for key, value in values.items())
        if self.style != INLINE:
            return f"{self.style} " + ", ".join(f"{key} = {_toml(value)}" for key, value in self._added(values).items())
        return f"{self.entry(**values)} in place of the file's name{' and options' if self._present else ''}"

    def entry(self, **values: Any) -> str:
        """The file with its present options and these too, as an inline table of TOML."""
        return _toml({"file": self.options.file} | self._present | self._added(values))

    @property
    def _present(self) -> dict[str, Any]:
        """The options that were given with the file's name."""
        return self.options.model_dump(by_alias=True, exclude_defaults=True, exclude={"file", *self.flags})

    def _added(self, values: dict[str, Any]) -> dict[str, Any]:
        present = self.options.model_dump(by_alias=True)
        keys = {key: key.rstrip("_") for key in values}
        return {keys[key]: _merged(keys[key], present.get(keys[key]), value) for key, value in values.items()}


def locate(folder: Path, file: str) -> Path:
    """A case file from Windows may have backslashes."""
    return folder / file if (folder / file).exists() else folder / file.replace("\\", "/")


def _merged(key: str, present: Any, added: Any) -> Any:
    """An option's new value, with whatever its present one says that must stay."""
    if not present or key not in ("columns", "where", "unused"):
        return added
    if isinstance(present, dict) and isinstance(added, dict):
        return present | added
    if key == "where":
        return f"({_as_formula(present)}) and ({_as_formula(added)})"
    return [*present, *([UNKNOWN_COLUMNS] if added is True else added)]


def _as_formula(conditions: dict[str, Any] | str) -> str:
    if isinstance(conditions, str):
        return conditions
    tests = []
    for column, wanted in conditions.items():
        if isinstance(wanted, bool):
            wanted = [1, "true", "True", "TRUE", "yes"] if wanted else [0, "false", "False", "FALSE", "no", ""]
        tests.append(f"`{column}` in {wanted if isinstance(wanted, list) else [wanted]}")
    return " and ".join(tests)


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    entries = [f"{key if _BARE_KEY.fullmatch(key) else _toml(key)} = {_toml(item)}" for key, item in value.items()]
    return "{ " + ", ".join(entries) + " }" if entries else "{}"


def _argument(value: Any) -> str:
    if isinstance(value, dict):
        value = " ".join(f"{key}={item}" for key, item in value.items())
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return f'"{text}"' if " " in text else text
