"""A table's columns by name: where each came from, the account of their use, and errors that name a row.

A column's header is its name as the file has it, and its key is that name as `column_key` spells it. A role is what a
column means to us, such as `population`. The account lists, for each table, which columns were used and in what role.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd

from netplan.inputs.account import Assumption
from netplan.inputs.formats.sheets import Sheet
from netplan.inputs.log import Log
from netplan.inputs.options.sources import Source
from netplan.inputs.values.cells import as_text, column_key
from netplan.inputs.values.numbers import proven_marks
from netplan.runtime.errors import InputError, counted, listed, suggest
from spatial.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Column:
    """The cells under one header, and where they came from."""

    header: str
    cells: Sequence[Any]
    served_by: str = ""
    """The user's column or formula, if it has another name."""
    home: "NamedColumns | None" = None
    """The rows of the file that it was joined from."""
    doubt: str = ""
    """Why it cannot be used."""
    titles: str = ""
    """All that stands above it, in a header of several rows."""
    origin: tuple[str, str] = ("", "")
    """The table and key under which the account knows it. Blank for a column that was worked out."""

    @property
    def is_renamed(self) -> bool:
        """Whether it stands under a role's name, and not under its own."""
        return bool(self.served_by) and self.home is None

    @property
    def title(self) -> str:
        return self.titles or self.header


@dataclass(frozen=True, eq=False)
class NamedColumns:
    """Columns of cells as a file has them. Reading one, or assuming a role in its place, enters that in the account."""

    source: Source
    columns: dict[str, Column]
    """By `column_key`."""
    row_numbers: Sequence[int]
    delimiter: str = ","
    aliases: dict[str, Column] = field(default_factory=dict)
    """Columns without a header, as `column_3`, and the other names of those under a header of several rows."""
    metadata: Mapping[str, str] = field(default_factory=dict)
    log: Log = field(default_factory=Log)
    is_input: bool = False
    """Whether its columns are read to work out another, and so play no role of their own."""

    @classmethod
    def from_sheet(cls, sheet: Sheet, file: str | Source) -> Self:
        source = Source.of(file)
        if not sheet.rows:
            raise InputError(f"{source.name}: there are no rows under the header. Add at least one.")
        cells = list(zip(*sheet.rows, strict=True))
        full_titles = [" ".join(dict.fromkeys(filter(None, titles))) for titles in sheet.titles] or [""] * len(cells)
        keys = [column_key(title) for title in sheet.header]
        repeats = Counter(keys)
        named = []
        aliases = []
        for at, (title, key) in enumerate(zip(sheet.header, keys, strict=True)):
            by_position = f"column_{at + 1}"
            column = Column(title, cells[at], titles=full_titles[at], origin=(source.name, key or by_position))
            named.append(column)
            if not key or repeats[key] > 1:
                aliases.append(replace(column, header=by_position, titles=""))
            if title.endswith(".0"):
                aliases.append(replace(column, header=title[:-2]))
            if sheet.titles:
                aliases += [replace(column, header=other) for other in (*sheet.titles[at], full_titles[at])]
        return cls(source, _keyed(named), sheet.row_numbers, sheet.delimiter, _keyed(aliases), sheet.metadata)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, file: str | Source) -> Self:
        """A named index, or one of text where there is no `id`, counts as a column. Rows count from 1."""
        source = Source.of(file)
        if not isinstance(frame, pd.DataFrame) or len(frame) == 0:
            raise InputError(f"{source.name}: this must be a pandas DataFrame with at least one row.")
        levels = [name for name in frame.index.names if name is not None and name not in frame]
        if levels:
            frame = frame.reset_index(levels)
        elif "id" not in frame and frame.index.nlevels == 1 and pd.api.types.is_string_dtype(frame.index):
            frame = frame.reset_index(names="id")
        columns = [Column(_title(title), cells_of(column)) for title, column in frame.items()]
        columns = [replace(column, origin=(source.name, column_key(column.header))) for column in columns]
        return cls(source, _keyed(columns), range(1, len(frame) + 1))

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns.values()]

    @property
    def keys(self) -> list[str]:
        """The keys of the columns that can be used."""
        return [key for key, column in self.columns.items() if not column.doubt]

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: str) -> bool:
        key = column_key(column)
        return key in self.columns or key in self.aliases

    def with_column(self, column: str, cells: Sequence[Any] | Column, served_by: str = "") -> Self:
        added = cells if isinstance(cells, Column) else Column(column, cells, served_by)
        return replace(self, columns=self.columns | {column: added})

    def without(self, *names: str) -> Self:
        """The table less those columns, which then stay unused without a word."""
        keys = {column_key(name) for name in names}
        columns = {key: column for key, column in self.columns.items() if key not in keys}
        aliases = {key: column for key, column in self.aliases.items() if key not in keys}
        return replace(self, columns=columns, aliases=aliases)

    def entered_in(self, log: Log) -> Self:
        """The table with an account in that log, in which all of its columns are unused so far."""
        headers = log.account_of(self.name).headers
        for key, column in (*self.columns.items(), *self.aliases.items()):
            is_own = column.origin == (self.name, key)
            if is_own and (key in self.columns or any(cell != "" for cell in column.cells)):
                headers.setdefault(key, column.header)
        return replace(self, log=log)

    def as_input(self) -> Self:
        """The table for a formula or a condition to read: its columns count as used, but not as roles."""
        return replace(self, is_input=True)

    def assume(self, role: str, text: str, **details: Any) -> None:
        """Record what stands in for a role. `details` are the other fields of `Assumption`."""
        self.log.account_of(self.name).assumptions[role] = Assumption(text, **details)

    def rows(self, positions: Ints) -> Self:
        """The table's rows at these positions, with blanks for a position of -1."""
        wanted = positions.tolist()

        def taken(column: Column) -> Column:
            cells = [*column.cells, ""]
            return replace(column, cells=[cells[at] for at in wanted], home=column.home and column.home.rows(positions))

        return replace(
            self,
            columns={key: taken(column) for key, column in self.columns.items()},
            aliases={key: taken(column) for key, column in self.aliases.items()},
            row_numbers=np.append(self.row_numbers, 0)[positions].tolist(),
        )

    def column(self, name: str) -> Column:
        """A column by its name or an alias. Unlike `cells`, this leaves the account alone."""
        if name not in self:
            hint = suggest(name, self.headers + [key for key in self.aliases if key.startswith("column_")], "columns")
            raise InputError(
                f'{self.name}: there is no column "{name}". {hint} Add the column, name yours under `columns`, or if '
                f"those are not the headers, give their row, as {self.source.option(header_row=3)}."
            )
        key = column_key(name)
        column = self.columns.get(key) or self.aliases[key]
        if column.doubt:
            raise InputError(f"{self.name}: {column.doubt}")
        return column

    def cells(self, name: str) -> Sequence[Any]:
        """A column's cells. Asking for them puts the column in the account of what was read."""
        column = self.column(name)
        if not self.is_input:
            self.log.account_of(self.name).roles[column_key(name)] = column.served_by
        home, key = column.origin
        if key:
            self.log.account_of(home).used.add(key)
        return column.cells

    def note_blanks(self, blank: Bools, column: str, meaning: str) -> None:
        if blank.any():
            self.log.note(
                f'{self.name}: "{self.column(column).header}" is blank in {counted(int(blank.sum()), "row")}, from '
                f"row {self.row_numbers[int(blank.argmax())]}, and is read there as {meaning}."
            )

    def file_mark(self, doubtful: str, counts: bool = False) -> str | None:
        """The decimal mark by which to read a cell such as "1.234", if the rest of the file settles it."""
        is_standard_csv = self.delimiter == "," and "." in doubtful
        if len(self.proven_marks) == 1:
            (mark,) = self.proven_marks
            # A fraction of a person needs more proof than that other columns have this mark.
            if counts and mark in doubtful and not is_standard_csv:
                return None
            return mark
        if is_standard_csv and not counts and not self.proven_marks:
            return "."
        return None

    def doubtful_mark(self, header: str, cell: str, counts: bool) -> str | None:
        """The `file_mark` for an ambiguous cell, with a note if that makes the cell a fraction."""
        mark = self.file_mark(cell, counts)
        if mark and mark in cell:
            other_mark = "," if mark == "." else "."
            self.log.note(
                f'{self.name}: "{cell}" in "{header}" is read as a fraction. If it is over a thousand, give '
                f"{self.source.option(decimal=other_mark)}."
            )
        return mark

    @cached_property
    def proven_marks(self) -> set[str]:
        """The decimal marks that the file's own columns prove."""
        return set().union(*(proven_marks(column.cells) for column in self.columns.values() if not column.home))

    def where(self, position: int) -> str:
        """The file, the number and any id of a row, to start a message with."""
        label = as_text(self.columns["id"].cells[position]) if "id" in self.columns else ""
        return f"{self.name}, row {self.row_numbers[position]}" + (f' (id "{label}")' if label else "")

    def check(self, good: Bools, column: str, problem: str, remedy: str) -> None:
        if not good.all():
            self.fail(~good, column, problem, remedy)

    def fail(self, bad: Bools, name: str, problem: str, remedy: str) -> NoReturn:
        """Raise an error for the first `bad` cell of a column, in the file that the column came from."""
        column = self.column(name)
        first = int(bad.argmax())
        more = int(bad.sum()) - 1
        table = column.home if column.home and column.home.row_numbers[first] else self
        value = as_text(column.cells[first])
        if value:
            fault = f'"{column.header}" is "{value}", {problem}'
        else:
            fault = f'"{column.header}" is missing'
            remedy = "Fill it in, or remove the row."
        if more:
            fault += f" ({counted(more, 'more row')} like it)"

        # A lone odd row at either end of a file may be no part of the table. A DataFrame's row numbers are a range.
        is_from_file = isinstance(table.row_numbers, list)
        if is_from_file and not more and (not value or "not a number" in problem):
            row = table.row_numbers[first]
            if first == 0:
                remedy += f" If it is part of the header, give {table.source.option(header_row=[row - 1, row])}."
            elif first == len(self) - 1:
                remedy += f" If the table ends above it, give {table.source.option(last_row=row - 1)}."
        raise InputError(f"{table.where(first)}: {fault}. {remedy}")

    def reject(self, positions: Sequence[int] | Ints, message: str) -> NoReturn:
        """Raise an error for rows whose fault lies in no one cell."""
        others = [as_text(self.columns["id"].cells[at]) for at in positions[1:]] if "id" in self.columns else []
        if others:
            message += f" Likewise: {listed(others)}."
        raise InputError(f"{self.where(positions[0])}: {message}")


def cells_of(values: pd.Series) -> list[Any]:
    """A Series as cells: numbers, booleans or text, with "" for a missing value."""
    if values.dtype.kind in "iub" and not values.hasnans:
        return values.tolist()
    return [_cell(value) for value in values.astype(object).where(values.notna(), "").tolist()]


def _cell(value: Any) -> Any:
    if isinstance(value, bool | int | float):
        return value
    return float(value) if isinstance(value, Decimal) else str(value).strip()


def _title(title: Any) -> str:
    return " ".join(map(as_text, title)).strip() if isinstance(title, tuple) else as_text(title)


def _keyed(columns: list[Column]) -> dict[str, Column]:
    """The columns by key. Two that share a key and differ leave a doubt, which is an error only if it is used."""
    found: dict[str, Column] = {}
    for column in columns:
        key = column_key(column.header)
        if not key:
            continue
        first = found.setdefault(key, column)
        if first.cells != column.cells:
            if first.titles in ("", column.titles):
                choose = "Rename one, or name it by position, as column_3."
            else:
                choose = f'Name one in full, as "{first.titles}".'
            found[key] = replace(first, doubt=f'two columns are called "{column.header}", and they differ. {choose}')
    return found
