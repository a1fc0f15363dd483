"""pydantic's complaints, in our words."""

import typing
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError

from netplan.inputs.options.settings import FileSettings
from netplan.runtime.errors import InputError, suggest

FILE_KEYS = ("nodes", "links", "graphml", "tntp", "matrix", "candidates", "shapes", "commuters", "trips", "projects")
_SEVERAL_FORMS = {
    "header_row": "a row's number, or a list of them",
    "where": "a table or a formula",
}


def file_options(kind: type[FileSettings], options: Mapping[str, Any]) -> FileSettings:
    """For a file that comes with a command."""
    try:
        return kind.model_validate(options)
    except ValidationError as failure:
        key, message = explain(kind, failure, {})
        raise InputError(f"{options['file']}: {'.'.join(key)} {message}") from None


def explain(root: type[BaseModel], failure: ValidationError, models: Mapping[str, Any]) -> tuple[list[str], str]:
    """The key at fault, and what to say of it. `models` are the choices for a section's `model`."""
    # A misspelt key is also a missing one, and the misspelling is the better message.
    error: Any = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    place, kind, given = [part for part in error["loc"] if isinstance(part, str)], error["type"], error["input"]
    key = [part for at, part in enumerate(place) if not (at == 1 and part in models)]
    if kind == "extra_forbidden":
        return key, f"is not a known key. {suggest(key[-1], _keys_at(root, place[:-1], models), 'keys here')}"
    if kind == "missing":
        return key, f"is missing. Add it{', as format = 1' * (key == ['format'])}."
    if kind.startswith("union_tag"):
        model = str(given.get("model", ""))
        state = f'is "{model}", which is not known' if model else "is missing"
        return [*key, "model"], f"{state}. {suggest(model, models, 'models')}"
    for name, advice in _SEVERAL_FORMS.items():
        if key[-2:-1] == [name]:
            return key[:-1], f"is {given!r}. It should be {advice}."
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        form = "a file's name, or that with its options" if key[-1] in FILE_KEYS else "a section with keys of its own"
        return key, f"is {given!r}. It should be {form}."
    if key[-1] in ("str", "float"):
        return key[:-1], f"is {given!r}. It should be a column's name, a formula or a number."
    advice = error["msg"].removeprefix("Value error, ").replace("Input should", "It should")
    return key, f"is {given!r}. {advice}."


def _keys_at(section: Any, place: list[str], models: Mapping[str, Any]) -> list[str]:
    if place[1:2] and place[1] in models:
        section, place = models[place[1]], place[2:]
    for part in place:
        fields = section.model_fields
        annotation = fields[part].annotation if part in fields else section.__annotations__.get("__pydantic_extra__")
        options = (*typing.get_args(annotation), annotation)
        section = next((kind for kind in options if isinstance(kind, type) and issubclass(kind, BaseModel)), section)
    return [field.alias or name for name, field in section.model_fields.items()]
