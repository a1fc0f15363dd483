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

# The first rows are sought in this many characters.
_HEAD = 2_000_000
# A title that begins with words in quotes, such as: "Census 2011" by district.
_QUOTED_START = re.compile(r'"[^"]*" +\w')


def first_rows(text: str, delimiter: str, count: int) -> list[Row]:
    """The rows among the first `count` that hold something, read leniently, to try out a delimiter."""
    return filled(enumerate(islice(_reader(text[:_HEAD], delimiter, strict=False), count), 1))


def all_rows(text: str, delimiter: str, name: str, last_row: int | None = None) -> list[Row]:
    """Every row that holds something, with the number of the line on which it starts."""
    # Strict reading catches a quote that is never closed, which would swallow the rows after it.
    reader = _reader(text, delimiter, strict=True)
    rows = []
    line = 1
    try:
        for cells in reader:
            rows += filled([(line, cells)])
            line = reader.line_num + 1
            if last_row and line > last_row:
                break
    except csv.Error:
        # It also refuses padding after a closing quote, which is harmless.
        unpadded = re.sub(f'" +(?=[{re.escape(delimiter)}\r\n]|$)', '"', text)
        if unpadded != text:
            return all_rows(unpadded, delimiter, name, last_row)
        # So is a title that begins with a word in quotes.
        lines = io.StringIO(text, newline="").readlines()
        if _QUOTED_START.match(lines[line - 1]) and lines[line - 1].count('"') == 2:
            lines[line - 1] = lines[line - 1].replace('"', "")
            return all_rows("".join(lines), delimiter, name, last_row)
        raise InputError(f"{name}, row {line}: a quote is not closed where it should be. Mend the row.") from None
    return rows


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table with its index as the first column. Text that a spreadsheet would run as a formula is guarded."""
    table = table.reset_index()
    for column in table.columns:
        if not pd.api.types.is_numeric_dtype(table[column]):
            table[column] = table[column].map(guarded)
    table.rename(columns=guarded).to_csv(path, index=False, lineterminator="\n")


def _reader(text: str, delimiter: str, strict: bool) -> Any:
    csv.field_size_limit(2**31 - 1)
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)
