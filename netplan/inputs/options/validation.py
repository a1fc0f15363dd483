"""pydantic's complaints about a case file or a file's options, in our words.

A complaint comes with its location, such as ("economy", "helpman", "sigma"). Where a key may take several forms,
pydantic puts the form that it tried into the location: here the model, and elsewhere a type such as "str". The key
that the user wrote is the location without these.
"""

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
    """The checked options of a file that comes with a command, and not from a case file."""
    try:
        return kind.model_validate(options)
    except ValidationError as failure:
        key, message = explain(kind, failure, {})
        raise InputError(f"{options['file']}: {'.'.join(key)} {message}") from None


def explain(root: type[BaseModel], failure: ValidationError, models: Mapping[str, Any]) -> tuple[list[str], str]:
    """The key at fault, and what to say of it. `models` are the choices for a section's `model`."""
    # A misspelt key is also a missing one, and the misspelling is the better message.
    error: Any = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    kind = error["type"]
    given = error["input"]
    location = [part for part in error["loc"] if isinstance(part, str)]
    key = location[:1] + location[2:] if _names_a_model(location, models) else location

    if kind == "extra_forbidden":
        known = _keys_at(root, location[:-1], models)
        return key, f"is not a known key. {suggest(key[-1], known, 'keys here')}"
    if kind == "missing":
        remedy = "Add it, as format = 1." if key == ["format"] else "Add it."
        return key, f"is missing. {remedy}"
    if kind.startswith("union_tag"):
        model = str(given.get("model", ""))
        state = f'is "{model}", which is not known' if model else "is missing"
        return [*key, "model"], f"{state}. {suggest(model, models, 'models')}"
    if len(key) > 1 and key[-2] in _SEVERAL_FORMS:
        return key[:-1], f"is {given!r}. It should be {_SEVERAL_FORMS[key[-2]]}."
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        form = "a file's name, or that with its options" if key[-1] in FILE_KEYS else "a section with keys of its own"
        return key, f"is {given!r}. It should be {form}."
    if key[-1] in ("str", "float"):
        return key[:-1], f"is {given!r}. It should be a column's name, a formula or a number."
    advice = error["msg"].removeprefix("Value error, ").replace("Input should", "It should")
    return key, f"is {given!r}. {advice}."


def _names_a_model(location: list[str], models: Mapping[str, Any]) -> bool:
    return len(location) > 1 and location[1] in models


def _keys_at(section: Any, location: list[str], models: Mapping[str, Any]) -> list[str]:
    """The keys that are allowed at a location inside `section`."""
    if _names_a_model(location, models):
        section = models[location[1]]
        location = location[2:]
    for part in location:
        section = _subsection(section, part)
    return [field.alias or name for name, field in section.model_fields.items()]


def _subsection(section: Any, key: str) -> Any:
    """The settings class of a section's `key`, or the section's own class if that key has none."""
    if key in section.model_fields:
        annotation = section.model_fields[key].annotation
    else:
        # The user names such a subsection, and the section states one class for all of them.
        annotation = section.__annotations__.get("__pydantic_extra__")
    for kind in (*typing.get_args(annotation), annotation):
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            return kind
    return section
