"""Finding, parsing and validating a case file, with messages that name the line."""

import copy
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from netplan.case.settings import FORMAT, MODELS, CaseSettings
from netplan.inputs.formats.archives import read_bytes
from netplan.inputs.formats.text import decode
from netplan.inputs.options.sources import FIXED, Source
from netplan.inputs.options.validation import FILE_KEYS, explain
from netplan.inputs.tables.mapping import sought_keys
from netplan.inputs.tables.table import Table
from netplan.runtime.errors import InputError, suggest
from spatial.arrays import Bools
from spatial.interface import ParameterError

_SECTIONS = set(CaseSettings.model_fields) - {"format", "name"}
# A no-break space. Text in quotes matches first, and so is skipped.
_NO_BREAK_SPACE = re.compile(r"""("[^"\n]*"|'[^'\n]*')|\u00a0""")
# The start of a section, such as "[networks.autobahn]", and of an entry, such as "sigma = 5".
_SECTION_TITLE = re.compile(r"\s*\[([^\]]+)\]")
_ENTRY = re.compile(r'\s*"?([^\s="#]+)"?\s*=')


def bundled_cases() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    folder = package / "cases" if (package / "cases").is_dir() else package.parent / "cases"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_case(case: str | Path) -> Path:
    """A case file, a folder that holds case.toml, or the name of a bundled case."""
    path = Path(case)
    bundled = bundled_cases()
    for candidate in (path, path / "case.toml", Path(f"{case}.toml")):
        if candidate.is_file():
            return candidate
    if str(case) in bundled:
        return bundled[str(case)]
    raise InputError(f"{case}: there is no such file or bundled case. {suggest(path.stem, bundled, 'bundled cases')}")


@dataclass(frozen=True, eq=False)
class CaseFile:
    """A case file as TOML parses it, with its text, so that a message about a key can name the line."""

    name: str
    content: dict[str, Any]
    text: str = ""
    stated: dict[str, Any] | None = None
    """The content before any key was overridden, if one was."""

    @classmethod
    def read(cls, path: Path) -> "CaseFile":
        text = re.sub(r"\r\n?", "\n", decode(read_bytes(path), Source.of(path.name, FIXED)))
        # Text copied from a web page has no-break spaces, which TOML allows only inside quotes.
        text = _NO_BREAK_SPACE.sub(lambda found: found[1] or " ", text)
        try:
            return cls(path.name, tomllib.loads(text), text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f"{path.name}: this is not valid TOML: {error}. Put text in straight quotes, write numbers as "
                "1234.5, and use / in paths."
            ) from None

    def changed(self, changes: Mapping[str, Any]) -> "CaseFile":
        """A copy with dotted keys such as "economy.sigma" set anew. None removes a key."""
        content = copy.deepcopy(self.content)
        for dotted, value in changes.items():
            *sections, key = self.full_key(dotted).split(".")
            section = content
            if value is None and sections and sections[0] not in content:
                continue
            for name in sections:
                if name in FILE_KEYS and isinstance(section.get(name), str):
                    section[name] = {"file": section[name]}
                section = section.setdefault(name, {})
                if not isinstance(section, dict):
                    raise InputError(
                        f'{self.name}: "{name}" in "{dotted}" is not a section. Name a key such as economy.sigma.'
                    )
            if value is None:
                section.pop(key, None)
            else:
                section[key] = value.item() if hasattr(value, "item") else value
        return replace(self, content=content, stated=self.stated or self.content)

    def full_key(self, key: str) -> str:
        """A key with its section, so that "sigma" is short for "economy.sigma" if only one section has it."""
        owners = [name for name, section in self.content.items() if isinstance(section, dict) and key in section]
        return f"{owners[0]}.{key}" if len(owners) == 1 and key not in CaseSettings.model_fields else key

    @cached_property
    def settings(self) -> CaseSettings:
        """The content, checked against the keys that a case may have."""
        stated = self.content.get("format")
        if isinstance(stated, int) and stated > FORMAT:
            raise self.error(["format"], f"is {stated}, and this netplan reads format {FORMAT}. Upgrade netplan.")
        try:
            return CaseSettings.model_validate(self.content)
        except ValidationError as failure:
            raise self.error(*explain(CaseSettings, failure, MODELS)) from None

    @cached_property
    def words(self) -> set[str]:
        """The keys of all columns that the case's entries may refer to."""
        return sought_keys(_texts(self.content))

    def error(self, key: Sequence[str], message: str) -> InputError:
        """The error to raise about a key such as ["network", "links"]. `message` goes on from the key's name."""
        *sections, last = key
        if sections:
            label = f"[{'.'.join(sections)}] {last}"
        elif last in _SECTIONS:
            label = f"[{last}]"
        else:
            label = last
        return InputError(f"{self.name}{self._line(key)}: {label} {message}")

    @contextmanager
    def explained(self, regions: Table, is_site: Bools) -> Iterator[None]:
        """Turn an economy's complaint about its arrays into one about the user's files."""
        try:
            yield
        except ParameterError as error:
            if error.regions:
                regions.reject(np.flatnonzero(is_site)[list(error.regions)], str(error))
            raise self.error(["economy"], f"cannot be used. {error}") from None

    def _line(self, key: Sequence[str]) -> str:
        """Words such as ", line 12" for where a key stands, or else the section nearest to it. Blank for neither."""
        section: list[str] = []
        found = ""
        parts_matched = 0
        for number, line in enumerate(self.text.split("\n"), 1):
            if title := _SECTION_TITLE.match(line):
                section = [part.strip(' "') for part in title[1].split(".")]
                here = section
            elif entry := _ENTRY.match(line):
                here = [*section, entry[1]]
            else:
                continue
            if len(here) > parts_matched and here == list(key[: len(here)]):
                found = f", line {number}"
                parts_matched = len(here)
        return found


def _texts(content: Any) -> Iterator[str]:
    """Every text among the values of some TOML, at any depth."""
    if isinstance(content, str):
        yield content
    elif isinstance(content, dict | list):
        for item in content.values() if isinstance(content, dict) else content:
            yield from _texts(item)
