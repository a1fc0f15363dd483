"""Numbers as people and spreadsheets write them.

"1.234" is a fraction in London and a count in Berlin. A column is read with the decimal mark that its other
values prove, or else the one that the rest of the file proves. Without proof, it is an error.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from netplan.inputs.options.sources import Source
from netplan.inputs.values.cells import MISSING, Doubt
from netplan.inputs.values.money import split_money
from spatial.arrays import Floats

_INFINITE = {"inf", "+inf", "infinity", "∞"}
_SPACES = "'’ \u00a0\u202f\u2009"


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    """What a number looks like with these marks. The examples have a decimal point, and commas for grouping."""
    # "1,234,567" or "1 234 567", with the same separator throughout.
    thousands = rf"[1-9]\d{{0,2}}([{grouping}{_SPACES}])\d{{3}}(?:\1\d{{3}})*"
    # "12,34,567", as in India.
    lakhs = rf"[1-9]\d?(?:[{grouping}]\d\d)+[{grouping}]\d{{3}}"
    whole = rf"\d+|{thousands}|{lakhs}"
    # "12", "12.", "12.5" or ".5".
    digits = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    exponent = r"[eE][-+]?\d+"
    return re.compile(rf"[-+−]?(?:{digits})(?:{exponent})?", re.ASCII)


# Both are by decimal mark. `_TO_PLAIN` turns a number into what `float` reads.
_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("−", "-", "," + _SPACES), ",": str.maketrans(",−", ".-", "." + _SPACES)}
_NOT_PLAIN = re.compile(r"[^0-9.eE+\-\n]")
# The unit in "50 km/h" or "3.2bn".
_TRAILING_UNIT = re.compile(r"(?<=\d)\s*(km/h|kph|mph|km|mi|m|ft|min|s|h|%|M|k|bn|million)$")
# A point that cannot separate thousands, as in "1.5", "1.2345", "0.123" or "1234.567".
_PROVES_POINT = re.compile(r"\.(?:\d{0,2}|\d{4,})$|^-?(?:0|\d{4,})\.", re.MULTILINE)


class NumberError(ValueError):
    """A cell that cannot be read as a number. The caller knows its file and row, and makes the message."""

    def __init__(self, position: int, problem: str, remedy: str) -> None:
        self.position = position
        self.problem = problem
        self.remedy = remedy


def proven_marks(cells: Iterable[Any]) -> set[str]:
    """The decimal marks that a column's values prove. A column with text in it proves nothing."""
    proven: set[str] = set()
    for cell in set(cells):
        if isinstance(cell, str) and not _is_word(cell):
            marks = _readings(cell) or _readings_as_money(cell)
            if not marks:
                return set()
            if len(marks) == 1:
                proven.update(marks)
    return proven


def parse_numbers(cells: Sequence[Any], source: Source, file_mark: Callable[[str], str | None]) -> Floats:
    """A column's numbers, with NaN for a missing value.

    If the column leaves the decimal mark in doubt, `file_mark` is given an ambiguous cell, and may return the mark.
    """
    if source.decimal != ",":
        plain = _parse_plain(cells, source.decimal)
        if plain is not None:
            return plain
    mark, ambiguous = _column_mark(cells, source)
    if not mark and ambiguous is not None:
        mark = file_mark(cells[ambiguous])
        if not mark:
            digits = cells[ambiguous].replace(",", ".").replace("−", "-")
            raise NumberError(
                ambiguous,
                f"which is ambiguous: with a decimal mark it is {float(digits):g}, and with a thousands "
                f"separator {digits.replace('.', '')}",
                f"Remove thousands separators, or name the decimal mark, as {source.option(decimal=',')}.",
            )
    values = {cell: _value(cell, mark or ".") for cell in set(cells)}
    return np.array([values[cell] for cell in cells], np.float64)


def _column_mark(cells: Sequence[Any], source: Source) -> tuple[str | None, int | None]:
    """The decimal mark that is stated or that a cell proves, and the position of the first cell that depends on it.

    Either may be None. A cell that is no number, or that contradicts the mark, is an error.
    """
    readings = {cell: _readings(cell) for cell in set(cells) if isinstance(cell, str) and not _is_word(cell)}
    mark: str | None = source.decimal
    proving_cell = None
    ambiguous = None
    for position, cell in enumerate(cells):
        if isinstance(cell, Doubt):
            raise NumberError(position, cell.problem, cell.remedy)
        # A missing value fits both marks, and so does a number that was not stored as text.
        marks = "" if isinstance(cell, bool | np.bool_) else readings.get(cell, ".,")
        if not marks:
            raise NumberError(position, "which is not a number", "Write a plain number, without a unit.")
        if mark and mark not in marks:
            if proving_cell:
                problem = f'but "{proving_cell}" in the same column has "{mark}" as its decimal mark'
                raise NumberError(position, problem, "Write all numbers in the same way.")
            problem = f'but the decimal mark is set to "{mark}"'
            raise NumberError(position, problem, f"Correct it, or give {source.option(decimal=marks)}.")
        if len(marks) == 1 and not mark:
            mark = marks
            proving_cell = cell
        elif ambiguous is None and cell in readings and ("." in cell or "," in cell):
            ambiguous = position
    return mark, ambiguous


def loose_number(cell: Any) -> float:
    """A cell's number by the likeliest reading, whatever its unit or currency; NaN if it has none.

    It serves to judge what a column might be, and never gives a result.
    """
    if not isinstance(cell, str):
        return float(cell) if isinstance(cell, int | float) else np.nan
    amount = split_money(cell)
    digits = amount.digits if amount else _TRAILING_UNIT.sub("", cell)
    marks = _readings(digits)
    if not marks:
        return np.nan
    return _value(digits, marks[0]) * (amount.scale if amount else 1)


def _parse_plain(cells: Sequence[Any], stated: str | None) -> Floats | None:
    """The numbers of a column of nothing but digits and unambiguous decimal points, quickly. None for any other."""
    try:
        text = "\n".join(cells)
        if _NOT_PLAIN.search(text):
            return None
        if stated or "." not in text or _PROVES_POINT.search(text):
            return np.array(cells, np.float64)
    except (TypeError, ValueError):
        pass
    return None


def _is_word(cell: str) -> bool:
    """Whether the cell is a word for a missing or an infinite value."""
    return cell.casefold() in MISSING or cell.casefold() in _INFINITE


def _readings(cell: str) -> str:
    """The decimal marks under which the cell is a number."""
    return "".join(mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(cell))


def _readings_as_money(cell: str) -> str:
    amount = split_money(cell)
    return _readings(amount.digits) if amount else ""


def _value(cell: Any, mark: str) -> float:
    if not isinstance(cell, str):
        return float(cell)
    if _is_word(cell):
        return np.inf if cell.casefold() in _INFINITE else np.nan
    return float(cell.translate(_TO_PLAIN[mark]))
