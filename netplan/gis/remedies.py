"""Flags that a message offers, written so that they can be pasted into a shell and lose no option already given."""

import json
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
    return flag(name, source.entry(**options))


def keeping(name: str, table: Table, key: str, kept: Bools) -> str:
    """The flag `name` with a `where` that narrows the file to the `kept` rows, which the column `key` tells apart."""
    column, present = table.column(key), table.source.options.where
    values = [as_text(cell) for cell in column.cells]
    wanted = sorted({value for value, keep in zip(values, kept, strict=True) if keep})
    unwanted = sorted(set(values) - set(wanted))
    # A formula has no way to ask for true or false in all of their spellings.
    asks_for_flags = isinstance(present, dict) and any(isinstance(value, bool) for value in present.values())
    if len(wanted) <= len(unwanted) or asks_for_flags:
        return file_flag(name, table.source, where={column.header: wanted[0] if len(wanted) == 1 else wanted})
    return file_flag(name, table.source, where=f"`{column.header}` not in {json.dumps(unwanted, ensure_ascii=False)}")
