"""Rows of cells from Excel's .xlsx and .xls, as the workbook shows them.

A cell that cannot be trusted becomes a `Doubt`, which is an error only if its column is used. Such are a formula with
no stored value, a formula's error, and a cell that a merged neighbour covers.
"""

import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from netplan.inputs.options.sources import Source
from netplan.inputs.values.cells import Doubt, Row, filled
from netplan.runtime.errors import InputError
from netplan.runtime.limits import require_expansion, require_room

# The first bytes of each format.
XLSX = b"PK\x03\x04"
XLS = b"\xd0\xcf\x11\xe0"

# The members of an .xlsx that may speak of formulas, such as "xl/worksheets/sheet1.xml" and "xl/workbook.xml".
_XML_PART = re.compile(r"worksheets/|workbook\.xml$")
# The start of a formula in a sheet's XML, such as "<f>" or "<x:f t=".
_FORMULA_TAG = re.compile(rb"<(\w+:)?f[ >]")
_CALCULATE_ON_LOAD = re.compile(rb'fullCalcOnLoad="(1|true)"')

_CALCULATE = "Open the workbook in a spreadsheet program, let it calculate, and save it."


@dataclass(frozen=True, eq=False)
class Worksheet:
    """One sheet of a workbook: the rows that hold something, and what the workbook hides."""

    rows: list[Row]
    visible: bool
    hidden_rows: set[int]
    """The numbers of the hidden rows, from 1."""


def read_workbook(data: bytes, source: Source) -> dict[str, Worksheet]:
    """The sheets of an .xlsx or .xls file, by title."""
    kind, read = (".xlsx", _xlsx) if data.startswith(XLSX) else (".xls", _xls)
    try:
        with warnings.catch_warnings(action="ignore"):
            return read(data, source)
    except (InputError, MemoryError):
        raise
    # A damaged workbook can fail anywhere in the zip, XML or BIFF readers.
    except Exception:
        raise InputError(
            f"{source.name}: this is not a readable {kind} workbook. Save it as .xlsx or .csv, with no password."
        ) from None


def _xlsx(data: bytes, source: Source) -> dict[str, Worksheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        require_expansion(source.name, size)
        require_room(source.name, size, "Save the sheet as .csv.")
        parts = [archive.read(name) for name in archive.namelist() if _XML_PART.search(name)]
    # openpyxl gives either the values or the formulas, so a workbook with formulas is read twice.
    book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    has_formulas = any(_FORMULA_TAG.search(part) for part in parts)
    formulas = openpyxl.load_workbook(io.BytesIO(data)) if has_formulas else None
    uncalculated = any(_CALCULATE_ON_LOAD.search(part) for part in parts)

    sheets = {}
    for sheet in book.worksheets:
        grid = [[_xlsx_cell(cell) for cell in row] for row in sheet.iter_rows(min_row=1, min_col=1)]
        if formulas:
            _doubt_unstored_formulas(grid, sheet, formulas[sheet.title], uncalculated)
        merges = [
            (area.min_row - 1, area.max_row, area.min_col - 1, area.max_col) for area in sheet.merged_cells.ranges
        ]
        hidden = {number for number, row in sheet.row_dimensions.items() if row.hidden}
        sheets[sheet.title] = Worksheet(_rows(grid, merges, source), sheet.sheet_state == "visible", hidden)
    return sheets


def _doubt_unstored_formulas(grid: list[list[Any]], values: Any, formulas: Any, uncalculated: bool) -> None:
    """Put a doubt into `grid` for each formula with no value. `values` and `formulas` are two readings of one sheet."""
    written = [cell for row in formulas.iter_rows() for cell in row if cell.data_type == "f"]
    stored = [values.cell(cell.row, cell.column) for cell in written]
    # Some libraries store 0 for every formula, and ask for the workbook to be calculated when it is opened.
    zeros_are_placeholders = uncalculated and not any(cell.value for cell in stored)
    for formula, cell in zip(written, stored, strict=True):
        is_empty = cell.value is None and cell.data_type == "n"
        if is_empty or (zeros_are_placeholders and cell.value == 0):
            grid[cell.row - 1][cell.column - 1] = Doubt(
                getattr(formula.value, "text", formula.value),
                f"a formula whose value is not stored in cell {cell.coordinate}",
                _CALCULATE,
            )


def _xlsx_cell(cell: Any) -> Any:
    return _formula_error(cell.value) if cell.data_type == "e" else _shown(cell.value, cell.number_format)


def _xls(data: bytes, source: Source) -> dict[str, Worksheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    # xlwt signs its workbooks "None", and stores empty text for every formula.
    by_xlwt = b"\x5c\x00\x70\x00None " in data[:2000]

    def shown(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return _formula_error(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value and by_xlwt:
            return Doubt("=", "a formula whose value is not stored", _CALCULATE)
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _shown(xlrd.xldate_as_datetime(cell.value, book.datemode), "")
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        value = bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
        return _shown(value, style.format_str if style else None)

    return {
        sheet.name: Worksheet(
            _rows([[shown(cell) for cell in row] for row in sheet.get_rows()], sheet.merged_cells, source),
            sheet.visibility == 0,
            {at + 1 for at, row in sheet.rowinfo_map.items() if row.hidden},
        )
        for sheet in book.sheets()
    }


def _shown(value: Any, number_format: str | None) -> Any:
    """A value as its cell shows it. The format 00000 shows 1001 as 01001, which matters for ids."""
    if isinstance(value, int | float):
        padded = re.fullmatch("00+", number_format or "")
        return str(int(value)).zfill(len(padded[0])) if padded and value == int(value) else value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return "" if value is None else unicodedata.normalize("NFC", str(value))


def _formula_error(code: str) -> Any:
    """The cell for an error such as #DIV/0!. Only #N/A stands for a missing value."""
    return code if code == "#N/A" else Doubt(code, "which is a formula's error", "Mend the formula.")


def _rows(grid: list[list[Any]], merges: Iterable[tuple[int, int, int, int]], source: Source) -> list[Row]:
    """The rows of a grid. Only the first of some merged cells holds their value, and the others get it with a doubt.

    Each of `merges` covers `grid[top:bottom]`, from `left` up to `right`.
    """
    remedy = f"Unmerge the cells, or if each has that value, say so with {source.option(merged='repeat')}."
    for top, bottom, left, right in merges:
        is_in_grid = top < len(grid) and left < len(grid[top])
        value = grid[top][left] if is_in_grid else ""
        if value == "":
            continue
        if not isinstance(value, Doubt):
            value = Doubt(value, f"from merged cells that begin in row {top + 1}", remedy, merged=True)
        for row, cells in enumerate(grid[top:bottom]):
            # A row that holds nothing else is only there for its height.
            if row == 0 or cells.count("") < len(cells):
                first = left + 1 if row == 0 else left
                cells[first:right] = [value] * len(cells[first:right])
    return filled(enumerate(grid, 1))
