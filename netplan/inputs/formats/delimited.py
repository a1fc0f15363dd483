"""CSV and its kin."""

import csv
import io
import re
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from netplan.inputs.values.cells import Row, filled, guarded
from netplan.runtime.errors import InputError

DELIMITERS = "\t;|,"
"""Of two that fit a file equally, the earlier is less likely to stand inside its cells."""


def first_rows(text: str, delimiter: str, count: int) -> list[Row]:
    return filled(enumerate(islice(_reader(text[:2_000_000], delimiter, False), count), 1))


def all_rows(text: str, delimiter: str, name: str, last_row: int | None = None) -> list[Row]:
    # Strict reading catches a quote that is never closed, which would swallow the rows after it.
    reader, rows, line = _reader(text, delimiter, True), [], 1
    try:
        for cells in reader:
            rows += filled([(line, cells)])
            line = reader.line_num + 1
            if last_row and line > last_row:
                break
    except csv.Error:
        # It also refuses padding after a closing quote, which is harmless.
        if (unpadded := re.sub(f'" +(?=[{re.escape(delimiter)}\r\n]|$)', '"', text)) != text:
            return all_rows(unpadded, delimiter, name, last_row)
        # So is a title that begins with a word in quotes.
        lines = io.StringIO(text, newline="").readlines()
        if re.match(r'"[^"]*" +\w', lines[line - 1]) and lines[line - 1].count('"') == 2:
            lines[line - 1] = lines[line - 1].replace('"', "")
            return all_rows("".join(lines), delimiter, name, last_row)
        raise InputError(f"{name}, row {line}: a quote is not closed where it should be. Mend the row.") from None
    return rows


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """With the index as its first column. Text that a spreadsheet would run as a formula is guarded."""
    table = table.reset_index()
    for column in table.columns:
        if not pd.api.types.is_numeric_dtype(table[column]):
            table[column] = table[column].map(guarded)
    table.rename(columns=guarded).to_csv(path, index=False, lineterminator="\n")


def _reader(text: str, delimiter: str, strict: bool) -> Any:
    csv.field_size_limit(2**31 - 1)
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)
