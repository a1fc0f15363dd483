"""The one table that all input passes through. It converts columns on request, and names the row at fault."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from netplan.errors import InputError, listed, suggest
from netplan.inputs.formulas import evaluate_formula
from netplan.inputs.numbers import NumberError, parse_numbers, proven_marks
from netplan.inputs.sheets import Sheet, column_key
from spatial.arrays import Bools, Floats, Ints

ROW_NUMBER = "#"

_LIKE_A_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_FLAGS = dict.fromkeys(("true", "yes", "y", "t", "1", "wahr", "ja"), True) | dict.fromkeys(
    ("false", "no", "n", "f", "0", "falsch", "nein"), False
)


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    columns: dict[str, Sequence[Any]]
    """By `column_key`. A cell is stripped text, a number or a boolean, and "" where it is empty."""
    headers: dict[str, str]
    row_numbers: Sequence[int]
    delimiter: str = ","
    decimal: str | None = None
    clashes: frozenset[str] = field(default_factory=frozenset)
    """Keys of columns that appear twice with different contents."""

    @classmethod
    def from_sheet(cls, sheet: Sheet, name: str, decimal: str | None = None) -> "Table":
        if not sheet.rows:
            raise InputError(f"{name}: there are no rows under the header. Add at least one.")
        return cls._of(
            name, sheet.header, list(zip(*sheet.rows, strict=True)), sheet.row_numbers, sheet.delimiter, decimal
        )

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, name: str) -> "Table":
        """A named index, or one of text where there is no `id`, counts as a column. Rows count from 1."""
        if not isinstance(frame, pd.DataFrame) or len(frame) == 0:
            raise InputError(f"{name}: this must be a pandas DataFrame with at least one row.")
        if frame.index.name is not None and frame.index.name not in frame:
            frame = frame.reset_index()
        elif "id" not in frame and pd.api.types.is_string_dtype(frame.index):
            frame = frame.reset_index(names="id")
        cells = frame.astype(object).where(frame.notna(), "")
        columns = [[_cell(value) for value in column.tolist()] for _, column in cells.items()]
        return cls._of(name, list(map(str, frame.columns)), columns, range(1, len(frame) + 1), ",", None)

    @classmethod
    def _of(
        cls,
        name: str,
        header: list[str],
        cells: Sequence[Sequence[Any]],
        rows: Sequence[int],
        delimiter: str,
        decimal: str | None,
    ) -> "Table":
        columns: dict[str, Sequence[Any]] = {}
        headers, clashes = {}, set()
        for title, column in zip(header, cells, strict=True):
            if key := column_key(title):
                headers[key] = title
                if columns.setdefault(key, column) != column:
                    clashes.add(key)
        return cls(name, columns, headers, rows, delimiter, decimal, frozenset(clashes))

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: str) -> bool:
        return column_key(column) in self.columns

    def with_column(self, column: str, cells: Sequence[Any], header: str | None = None) -> "Table":
        return replace(
            self,
            columns=self.columns | {column: cells},
            headers=self.headers | {column: header or column},
            clashes=self.clashes - {column},
        )

    def mapped(self, names: Mapping[str, str | float]) -> "Table":
        """Add our columns. Each is one of the user's, a constant, the row number, or a formula."""
        table = self
        for ours, theirs in names.items():
            ours, theirs = column_key(ours), str(theirs)
            if theirs == ROW_NUMBER:
                table = table.with_column(ours, range(1, len(self) + 1))
            elif (re.fullmatch(r"[^*/+<>]*", theirs) and theirs in self) or theirs in self.headers.values():
                table = table.with_column(ours, self.cells(theirs), self.headers[column_key(theirs)])
            else:
                table = table.with_column(ours, table._computed(ours, theirs))
        return table

    def _computed(self, ours: str, formula: str) -> list[Any]:
        try:
            values = evaluate_formula(formula, lambda name: self.numbers(name, default=np.nan, least=-np.inf))
        except (SyntaxError, ValueError, RecursionError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(
                f'{self.name}: "{formula}", given for "{ours}", is neither a column nor a formula of numbers, '
                f"columns, + - * / **, comparisons, min and max. {suggest(formula, self.headers.values(), 'columns')}"
            ) from None
        return np.broadcast_to(values, len(self)).tolist()

    def cells(self, column: str) -> Sequence[Any]:
        key = column_key(column)
        if key not in self.columns:
            raise InputError(
                f'{self.name}: there is no column "{column}". {suggest(column, self.headers.values(), "columns")} '
                "Add the column, or name yours under `columns` in the case file."
            )
        if key in self.clashes:
            raise InputError(f'{self.name}: two columns are called "{column}", and they differ. Rename one.')
        return self.columns[key]

    def text(self, column: str, required: bool = True) -> list[str]:
        values = [as_text(cell) for cell in self.cells(column)]
        if required:
            self.check(np.array([value != "" for value in values]), column, "", "Fill it in, or remove the row.")
        return values

    def ids(self, column: str = "id") -> pd.Index:
        ids = pd.Index(self.text(column), name="id")
        if (repeated := ids.duplicated()).any():
            first = self.row_numbers[ids.tolist().index(ids[repeated][0])]
            self.check(~repeated, column, f"which repeats row {first}", "Give each row its own id.")
        return ids

    def names(self) -> list[str]:
        """Each row's `name`, or else its id."""
        ids = self.text("id")
        names = self.text("name", required=False) if "name" in self else ids
        return [name or fallback for name, fallback in zip(names, ids, strict=True)]

    def positions(self, column: str, ids: pd.Index, source: str, remedy: str, required: Bools | bool = True) -> Ints:
        """Where each value stands in `ids`, which come from the file `source`; -1 where it is empty."""
        values = np.array(self.text(column, required=False), object)
        found = ids.get_indexer(values)
        if not (known := (found >= 0) | ((values == "") & ~np.asarray(required))).all():
            value = values[~known][0]
            self.check(known, column, f"which is not in {source}", near_miss(value, ids) or remedy)
        return found

    def numbers(
        self,
        column: str,
        *,
        default: float | None = None,
        least: float = 0.0,
        positive: Bools | bool = False,
        required: Bools | bool | None = None,
        infinite: bool = False,
        counts: bool = False,
    ) -> Floats:
        """`default` fills an empty cell. A value is `required` unless there is a default.

        `counts` says that the values are usually whole, so that "1.234" needs more proof to be a fraction.
        """
        try:
            values = parse_numbers(self.cells(column), self.decimal, lambda cell: self.file_mark(cell, counts))
        except NumberError as error:
            self.fail(np.arange(len(self)) == error.position, column, error.problem, error.remedy)
        empty = np.isnan(values)
        needed = np.asarray(default is None if required is None else required)
        self.check(~(empty & needed), column, "so the number is missing", "Fill it in, or remove the row.")
        self.check(~np.isinf(values) | infinite, column, "which is infinite", "Give a finite number.")
        below = "negative" if least == 0 else f"below {least:g}"
        self.check(~(values < least), column, f"which is {below}", f"Give a number of at least {least:g}.")
        self.check(~((values == 0) & positive), column, "which is not allowed", "Give a number above 0.")
        return np.where(empty, np.nan if default is None else default, values)

    def optional_numbers(self, column: str, default: float, **rules: Any) -> Floats:
        """As `numbers`, and the column may be absent."""
        return self.numbers(column, default=default, **rules) if column in self else np.full(len(self), default)

    def flags(self, column: str, default: bool) -> Bools:
        if column not in self:
            return np.full(len(self), default)
        words = [word.casefold() for word in self.text(column, required=False)]
        known = np.array([word in _FLAGS or word == "" for word in words])
        self.check(known, column, "which is neither true nor false", "Write true or false.")
        return np.array([_FLAGS.get(word, default) for word in words])

    def file_mark(self, doubtful: str, counts: bool = False) -> str | None:
        """The decimal mark by which to read a cell such as "1.234", if the rest of the file settles it."""
        standard = self.delimiter == "," and "." in doubtful
        if len(self._proven_marks) == 1:
            (mark,) = self._proven_marks
            return None if counts and mark in doubtful and not standard else mark
        return "." if standard and not counts and not self._proven_marks else None

    @cached_property
    def _proven_marks(self) -> set[str]:
        return set().union(*map(proven_marks, self.columns.values()))

    def where(self, position: int) -> str:
        label = as_text(self.columns["id"][position]) if "id" in self.columns else ""
        return f"{self.name}, row {self.row_numbers[position]}" + (f' (id "{label}")' if label else "")

    def check(self, good: Bools, column: str, problem: str, remedy: str) -> None:
        if not good.all():
            self.fail(~good, column, problem, remedy)

    def fail(self, bad: Bools, column: str, problem: str, remedy: str) -> NoReturn:
        first, more = int(bad.argmax()), int(bad.sum()) - 1
        value, header = as_text(self.cells(column)[first]), self.headers[column_key(column)]
        fault = f'"{header}" is "{value}", {problem}' if value else f'"{header}" is missing'
        others = f" ({more:,} more row{'s' * (more > 1)} like it)" if more else ""
        raise InputError(
            f"{self.where(first)}: {fault}{others}. {remedy if value else 'Fill it in, or remove the row.'}"
        )

    def reject(self, positions: Sequence[int] | Ints, message: str) -> NoReturn:
        """Fail for rows whose fault lies in no one cell."""
        others = [as_text(self.columns["id"][at]) for at in positions[1:]] if "id" in self.columns else []
        raise InputError(f"{self.where(positions[0])}: {message}" + (f" Likewise: {listed(others)}." if others else ""))

    def matching(self, conditions: Mapping[str, Any]) -> Bools:
        """The rows whose columns each hold the given value, or one from a given list."""
        keep = np.ones(len(self), bool)
        for column, wanted in conditions.items():
            if isinstance(wanted, bool):
                keep &= self.flags(column, False) == wanted
                continue
            values = np.array(self.text(column, required=False))
            options = [as_text(value) for value in (wanted if isinstance(wanted, list) else [wanted])]
            for option in set(options) - set(values):
                hint = suggest(option, sorted(set(values.tolist())), "values")
                raise InputError(f'{self.name}: no row has "{option}" in "{column}", as `keep` asks. {hint}')
            matched = np.isin(values, options)
            alike = np.isin(np.char.lower(values), np.char.lower(options))
            self.check(matched | ~alike, column, "which differs from `keep` in letter case", "Spell them alike.")
            keep &= matched
        return keep


def as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell[1:] if cell.startswith("'") and _LIKE_A_FORMULA.match(cell) else cell
    if isinstance(cell, float):
        return "" if np.isnan(cell) else str(int(cell)) if cell.is_integer() else str(cell)
    return str(cell)


def guarded(cell: Any) -> Any:
    """With an apostrophe in front, if a spreadsheet would run it as a formula. `as_text` takes that off."""
    return f"'{cell}" if isinstance(cell, str) and _LIKE_A_FORMULA.match(cell) else cell


def near_miss(value: str, ids: pd.Index) -> str | None:
    """The remedy for an id that a spreadsheet or a typist has altered."""
    causes: dict[str, Callable[[str], str]] = {
        "leading zeros, which spreadsheets drop. Format the ids as text": lambda text: text.lstrip("0"),
        "letter case. Spell them alike": str.casefold,
        "how a number is written. Format the ids as text": _digits,
    }
    for cause, simplify in causes.items():
        for known in ids:
            if simplify(known) == simplify(value):
                return f'"{known}" is, and they differ only in {cause}.'
    return None


def _digits(text: str) -> str:
    """ "1.001" and "1001.0" are both "1001"."""
    digits = re.sub(r"[.,]0+$|[.,' ]", "", text)
    return digits.lstrip("0") if digits.isdigit() else text


def _cell(value: Any) -> Any:
    return value if isinstance(value, bool | int | float) else str(value).strip()
