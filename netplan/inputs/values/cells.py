"""A cell is stripped text, a number, a boolean or a `Doubt`, and "" where it is empty."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

Row = tuple[int, list[Any]]
"""A row's number, as an editor or a spreadsheet shows it, and its cells."""

MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", ".", ":", "..", "...", "…"))

FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "t", "1", "wahr", "ja", "oui"), True),
    **dict.fromkeys(("false", "no", "n", "f", "0", "falsch", "nein", "non"), False),
}

# The start of text that a spreadsheet would run, such as "=A1" or "@SUM", after any apostrophes that guard it.
_LIKE_A_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@dataclass(frozen=True)
class Doubt:
    """A workbook's cell that does not hold what it seems to. It is an error only if it is used."""

    shown: Any
    problem: str
    remedy: str
    merged: bool = False
    """Text may stand for each of the cells that it covers. A number may be their total."""

    def __str__(self) -> str:
        return as_text(self.shown)


def column_key(header: str) -> str:
    """The form in which headers are compared: "Length (km)" is "length_km"."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", header).casefold()).strip("_")


def as_text(cell: Any) -> str:
    """A cell as text, with "12" for 12.0 and "" for NaN, and without the apostrophe that `guarded` adds."""
    if isinstance(cell, str):
        return cell[1:] if cell.startswith("'") and _LIKE_A_FORMULA.match(cell) else cell
    if isinstance(cell, float):
        if cell.is_integer():
            return str(int(cell))
        return "" if math.isnan(cell) else str(cell)
    return str(cell)


def as_word(cell: Any) -> str:
    """A cell as a flag or a code: in lower case, "" where it is missing, and "1" for pandas' "1.0"."""
    text = as_text(cell).casefold()
    return "" if text in MISSING else text.removesuffix(".0")


def guarded(cell: Any) -> Any:
    """The cell with an apostrophe in front, if a spreadsheet would run it as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _LIKE_A_FORMULA.match(cell) else cell


def is_year(text: str) -> bool:
    return len(text) == 4 and text.isdecimal() and 1700 <= int(text) <= 2100


def is_counter(labels: Sequence[str]) -> bool:
    """Whether the labels only number the rows."""
    return len(labels) > 1 and any(
        labels[0] == str(start) and list(labels) == [str(start + at) for at in range(len(labels))] for start in (0, 1)
    )


def filled(rows: Iterable[Row]) -> list[Row]:
    """The rows that hold something, with their text stripped."""
    stripped = ((n, [c.strip().strip("\u200b") if isinstance(c, str) else c for c in cells]) for n, cells in rows)
    return [(number, cells) for number, cells in stripped if cells.count("") < len(cells)]
