"""Finding, parsing and validating a case file, with messages that name the line."""

import copy
import re
import tomllib
import typing
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from netplan.errors import InputError, suggest
from netplan.inputs.settings import FORMAT, CaseSettings, EconomySettings, ScenarioSettings, ScenariosSettings
from netplan.inputs.sheets import decode, read_bytes

_MODELS = {typing.get_args(kind.model_fields["model"].annotation)[0]: kind for kind in typing.get_args(EconomySettings)}


def bundled_cases() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    folder = package / "cases" if (package / "cases").is_dir() else package.parent / "cases"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def find_case(case: str | Path) -> Path:
    """A case file, a folder that holds case.toml, or the name of a bundled case."""
    path, bundled = Path(case), bundled_cases()
    for candidate in (path, path / "case.toml", Path(f"{case}.toml")):
        if candidate.is_file():
            return candidate
    if str(case) in bundled:
        return bundled[str(case)]
    raise InputError(f"{case}: there is no such file or bundled case. {suggest(path.stem, bundled, 'bundled cases')}")


@dataclass(frozen=True, eq=False)
class CaseFile:
    name: str
    content: dict[str, Any]
    text: str = ""

    @classmethod
    def read(cls, path: Path) -> "CaseFile":
        text = re.sub(r"\r\n?", "\n", decode(read_bytes(path), path.name))
        # Text copied from a web page has no-break spaces, which TOML allows only inside quotes.
        text = re.sub(r"""("[^"\n]*"|'[^'\n]*')|\u00a0""", lambda found: found[1] or " ", text)
        try:
            return cls(path.name, tomllib.loads(text), text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f"{path.name}: this is not valid TOML: {error}. Put text in straight quotes, write numbers as "
                "1234.5, and use / in paths."
            ) from None

    def changed(self, changes: Mapping[str, Any]) -> "CaseFile":
        """With dotted keys such as "economy.sigma" set anew. None removes a key."""
        content = copy.deepcopy(self.content)
        for dotted, value in changes.items():
            *sections, key = self.full_key(dotted).split(".")
            section = content
            if value is None and sections and sections[0] not in content:
                continue
            for name in sections:
                if not isinstance(section := section.setdefault(name, {}), dict):
                    raise InputError(
                        f'{self.name}: "{name}" in "{dotted}" is not a section. Name a key such as economy.sigma.'
                    )
            if value is None:
                section.pop(key, None)
            else:
                section[key] = value.item() if hasattr(value, "item") else value
        return replace(self, content=content)

    def full_key(self, key: str) -> str:
        """ "sigma" is short for "economy.sigma", if only one section has it."""
        owners = [name for name, section in self.content.items() if isinstance(section, dict) and key in section]
        return f"{owners[0]}.{key}" if len(owners) == 1 and key not in CaseSettings.model_fields else key

    @cached_property
    def settings(self) -> CaseSettings:
        if isinstance(stated := self.content.get("format"), int) and stated > FORMAT:
            raise self.error(["format"], f"is {stated}, and this netplan reads format {FORMAT}. Upgrade netplan.")
        try:
            return CaseSettings.model_validate(self.content)
        except ValidationError as failure:
            # A misspelt key is also a missing one, and the misspelling is the better message.
            raise self._explain(min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")) from None

    def error(self, key: Sequence[str], message: str) -> InputError:
        *sections, last = key
        label = f"[{'.'.join(sections)}] {last}" if sections else f"[{last}]" if last in _SECTIONS else last
        return InputError(f"{self.name}{self._line(key)}: {label} {message}")

    def _line(self, key: Sequence[str]) -> str:
        section, found, depth = [], "", 0
        for number, line in enumerate(self.text.split("\n"), 1):
            if title := re.match(r"\s*\[([^\]]+)\]", line):
                here = section = [part.strip(' "') for part in title[1].split(".")]
            elif entry := re.match(r'\s*"?([^\s="#]+)"?\s*=', line):
                here = [*section, entry[1]]
            else:
                continue
            if len(here) > depth and here == list(key[: len(here)]):
                found, depth = f", line {number}", len(here)
        return found

    def _explain(self, error: Any) -> InputError:
        place, kind, given = [str(part) for part in error["loc"]], error["type"], error["input"]
        key = [part for at, part in enumerate(place) if not (at == 1 and place[0] == "economy" and part in _MODELS)]
        if kind == "extra_forbidden":
            return self.error(key, f"is not a known key. {suggest(key[-1], _keys_at(place[:-1]), 'keys here')}")
        if kind == "missing":
            return self.error(key, f"is missing. Add it{f', as format = {FORMAT}' * (key == ['format'])}.")
        if kind.startswith("union_tag"):
            model = str(given.get("model", ""))
            state = f'is "{model}", which is not known' if model else "is missing"
            return self.error([*key, "model"], f"{state}. {suggest(model, _MODELS, 'models')}")
        if kind in ("model_type", "dict_type", "model_attributes_type"):
            return self.error(key, f"is {given!r}. It should be a section with keys of its own.")
        if key[-1] in ("str", "float"):
            return self.error(key[:-1], f"is {given!r}. It should be a column's name, a formula or a number.")
        advice = error["msg"].removeprefix("Value error, ").replace("Input should", "It should")
        return self.error(key, f"is {given!r}. {advice}.")


_SECTIONS = set(CaseSettings.model_fields) - {"format", "name"}


def _keys_at(place: list[str]) -> list[str]:
    section: Any = CaseSettings
    if place[:1] == ["economy"]:
        section = _MODELS[place[1]]
    else:
        for part in place:
            if section is ScenariosSettings:
                section = ScenarioSettings
            elif part in section.model_fields:
                annotation = section.model_fields[part].annotation
                options = (*typing.get_args(annotation), annotation)
                section = next(kind for kind in options if isinstance(kind, type) and issubclass(kind, BaseModel))
    return [field.alias or name for name, field in section.model_fields.items()]
