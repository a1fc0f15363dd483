"""Sheets of values and formulas, as an Excel workbook."""

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# Excel's number formats.
MONEY = "#,##0.00"
PERCENT = "0.00%"
RATIO = "0.00"
FACTOR = "0.0000"


@dataclass(frozen=True)
class Cell:
    """A number in a sheet, with its format and any formula that gives it."""

    value: float
    style: str = MONEY
    formula: str = ""
    """The value is stored with it, for readers that do not calculate."""


class Heading(str):
    """Text in bold."""


Rows = Sequence[Sequence[Cell | str | int | None]]


def write_workbook(sheets: Mapping[str, Rows], path: Path) -> None:
    """Write the sheets, by their titles. Text is always written as text, whatever it looks like."""
    import xlsxwriter

    # It is made in memory, so that a failure to write it is a plain OSError.
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        styles: dict[str, Any] = {
            style: book.add_format({"num_format": style}) for style in (MONEY, PERCENT, RATIO, FACTOR)
        }
        bold = book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
        for title, rows in sheets.items():
            _fill_sheet(book.add_worksheet(title), rows, styles, bold)
    path.write_bytes(content.getvalue())


def _fill_sheet(sheet: Any, rows: Rows, styles: Mapping[str, Any], bold: Any) -> None:
    # A row of one cell is a remark, which may run on across the empty columns.
    longest_label = max(len(str(row[0])) for row in rows if len(row) > 1)
    sheet.set_column(0, 0, min(longest_label + 4, 60))
    sheet.set_column(1, max(map(len, rows)), 20)
    sheet.freeze_panes(1, 0)
    for at, row in enumerate(rows):
        for column, cell in enumerate(row):
            if isinstance(cell, str):
                sheet.write_string(at, column, cell, bold if isinstance(cell, Heading) else None)
            elif isinstance(cell, int):
                sheet.write_number(at, column, cell)
            elif cell and cell.formula:
                stored = cell.value if math.isfinite(cell.value) else "none"
                sheet.write_formula(at, column, cell.formula, styles[cell.style], stored)
            elif cell and math.isfinite(cell.value):
                sheet.write_number(at, column, cell.value, styles[cell.style])
