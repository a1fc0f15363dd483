"""Flags that a message offers, written so that they can be pasted into a shell and lose no option already given."""

import json
import re
import shlex
from typing import Any

from netplan.inputs.options.sources import Source
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_text
from spatial.arrays import Bools


def flag(name: str, value: str) -> str:
    return f"{name} {shlex.quote(value)}"


def file_flag(name: str, source: Source, **options: Any) -> str:
    """The flag `name` for that file, with the options that it has now and these as well."""
    present = source.options.model_dump(exclude_defaults=True)
    return flag(name, _toml({"file": source.options.file} | present | options))


def keeping(name: str, table: Table, key: str, kept: Bools) -> str:
    """The flag `name` with a `where` that narrows the file to the `kept` rows, which the column `key` tells apart."""
    column, present = table.column(key), table.source.options.where
    values = [as_text(cell) for cell in column.cells]
    wanted = sorted({value for value, keep in zip(values, kept, strict=True) if keep})
    unwanted = sorted(set(values) - set(wanted))
    if isinstance(present, dict):
        # A formula has no way to ask for true or false in all of their spellings.
        if len(wanted) <= len(unwanted) or any(isinstance(value, bool) for value in present.values()):
            where = present | {column.header: wanted[0] if len(wanted) == 1 else wanted}
            return file_flag(name, table.source, where=where)
        conditions = [_condition(header, "in", value) for header, value in present.items()]
    else:
        conditions = [f"({present})"] if present else []
    conditions.append(_condition(column.header, "not in", unwanted))
    return file_flag(name, table.source, where=" and ".join(conditions))


def _condition(header: str, test: str, values: Any) -> str:
    texts = [as_text(value) for value in (values if isinstance(values, list) else [values])]
    return f"`{header}` {test} {json.dumps(texts, ensure_ascii=False)}"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml_key(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_]+", key) else _toml(key)
