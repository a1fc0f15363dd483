"""The one table that all input passes through. It converts columns on request, and names the row at fault."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from netplan.inputs.account import Assumption
from netplan.inputs.formats.sheets import Sheet
from netplan.inputs.log import Log
from netplan.inputs.options.sources import Source
from netplan.inputs.values.cells import FLAGS, Doubt, as_text, as_word, column_key
from netplan.inputs.values.labels import find, near_miss
from netplan.inputs.values.money import could_be_one_currency, split_money
from netplan.inputs.values.numbers import NumberError, parse_numbers, proven_marks
from netplan.inputs.values.units import KM, KMH, has_speed_unit, speed_kmh, split_length
from netplan.inputs.vocabulary.links import LENGTH
from netplan.inputs.vocabulary.words import is_density, is_share
from netplan.runtime.errors import InputError, counted, listed, suggest
from spatial.arrays import Bools, Floats, Ints

_NO_SPEED = "Give a speed above 0, or leave a closed link out with `where`."


@dataclass(frozen=True, eq=False)
class Column:
    """The cells under one header, and where they came from."""

    header: str
    cells: Sequence[Any]
    served_by: str = ""
    """The user's column or formula, if it has another name."""
    home: "Table | None" = None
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
class Table:
    """Columns by name. Reading one, or finding one absent, enters it in the account."""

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
    def from_sheet(cls, sheet: Sheet, file: str | Source) -> "Table":
        source = Source.of(file)
        if not sheet.rows:
            raise InputError(f"{source.name}: there are no rows under the header. Add at least one.")
        cells = list(zip(*sheet.rows, strict=True))
        whole = [" ".join(dict.fromkeys(filter(None, titles))) for titles in sheet.titles] or [""] * len(cells)
        keys = [column_key(title) for title in sheet.header]
        repeats, named, others = Counter(keys), [], []
        for at, (title, key) in enumerate(zip(sheet.header, keys, strict=True)):
            by_position = f"column_{at + 1}"
            column = Column(title, cells[at], titles=whole[at], origin=(source.name, key or by_position))
            named.append(column)
            if not key or repeats[key] > 1:
                others.append(replace(column, header=by_position, titles=""))
            if title.endswith(".0"):
                others.append(replace(column, header=title[:-2]))
            if sheet.titles:
                others += [replace(column, header=other) for other in (*sheet.titles[at], whole[at])]
        return cls(source, _keyed(named), sheet.row_numbers, sheet.delimiter, _keyed(others), sheet.metadata)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, file: str | Source) -> "Table":
        """A named index, or one of text where there is no `id`, counts as a column. Rows count from 1."""
        source = Source.of(file)
        if not isinstance(frame, pd.DataFrame) or len(frame) == 0:
            raise InputError(f"{source.name}: this must be a pandas DataFrame with at least one row.")
        if levels := [name for name in frame.index.names if name is not None and name not in frame]:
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
        """Of the columns that can be used."""
        return [key for key, column in self.columns.items() if not column.doubt]

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: str) -> bool:
        return (key := column_key(column)) in self.columns or key in self.aliases

    def with_column(self, column: str, cells: Sequence[Any] | Column, served_by: str = "") -> "Table":
        added = cells if isinstance(cells, Column) else Column(column, cells, served_by)
        return replace(self, columns=self.columns | {column: added})

    def without(self, *names: str) -> "Table":
        """The table less those columns, which then stay unused without a word."""
        keys = {column_key(name) for name in names}
        columns = {key: column for key, column in self.columns.items() if key not in keys}
        aliases = {key: column for key, column in self.aliases.items() if key not in keys}
        return replace(self, columns=columns, aliases=aliases)

    def entered_in(self, log: Log) -> "Table":
        """The table with an account in that log, in which all of its columns are unused so far."""
        headers = log.account_of(self.name).headers
        for key, column in (*self.columns.items(), *self.aliases.items()):
            is_own = column.origin == (self.name, key)
            if is_own and (key in self.columns or any(cell != "" for cell in column.cells)):
                headers[key] = column.header
        return replace(self, log=log)

    def as_input(self) -> "Table":
        """The table for a formula or a condition to read: its columns count as used, but not as roles."""
        return replace(self, is_input=True)

    def assume(self, role: str, text: str, **details: Any) -> None:
        """Record what stands in for a role. `details` are the other fields of `Assumption`."""
        self.log.account_of(self.name).assumptions[role] = Assumption(text, **details)

    def rows(self, positions: Ints) -> "Table":
        """Those rows, with blanks for a position of -1."""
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
        if name not in self:
            hint = suggest(name, self.headers + [key for key in self.aliases if key.startswith("column_")], "columns")
            raise InputError(
                f'{self.name}: there is no column "{name}". {hint} Add the column, name yours under `columns`, or if '
                f"those are not the headers, give their row, as {self.source.option(header_row=3)}."
            )
        column = self.columns.get(key := column_key(name)) or self.aliases[key]
        if column.doubt:
            raise InputError(f"{self.name}: {column.doubt}")
        return column

    def cells(self, name: str) -> Sequence[Any]:
        """Asking for them puts the column in the account of what was read."""
        column = self.column(name)
        if not self.is_input:
            self.log.account_of(self.name).roles[column_key(name)] = column.served_by
        home, key = column.origin
        if key:
            self.log.account_of(home).used.add(key)
        return column.cells

    def text(self, column: str, required: bool = True) -> list[str]:
        cells = self.cells(column)
        for doubt in (cell for cell in cells if type(cell) is Doubt and not cell.merged):
            self.fail(np.array([cell == doubt for cell in cells]), column, doubt.problem, doubt.remedy)
        values = [as_text(cell) for cell in cells]
        if required and "" in values:
            self.fail(np.array([value == "" for value in values]), column, "", "")
        return values

    def ids(self, column: str = "id") -> pd.Index:
        ids = pd.Index(self.text(column), name="id")
        if (repeated := ids.duplicated()).any():
            rows = [ids.tolist().index(ids[repeated][0]), int(repeated.argmax())]
            remedy = "Give each row its own id."
            if choosing := self.filter_for(rows):
                remedy += f" Or keep some rows only, as {choosing}."
            self.check(~repeated, column, f"which repeats row {self.row_numbers[rows[0]]}", remedy)
        return ids

    def filter_for(self, rows: list[int]) -> str:
        """The `where` that tells two rows apart, if there is one. Offices list a place once for each year or age."""
        varying = [c for c in self.columns.values() if c.cells[rows[0]] != c.cells[rows[1]] and not c.served_by]
        by = min(varying, key=lambda column: len(set(column.cells)), default=None)
        if by is None or 2 * len(set(by.cells)) > len(self):
            return ""
        return self.source.option(where={by.header: as_text(by.cells[rows[0]])})

    def names(self) -> list[str]:
        """Each row's `name`, or else its id."""
        ids = self.text("id")
        names = self.text("name", required=False) if "name" in self else ids
        return [name or fallback for name, fallback in zip(names, ids, strict=True)]

    def positions(self, column: str, ids: pd.Index, source: str, remedy: str, required: Bools | bool = True) -> Ints:
        """Where each value stands in `ids`, which come from the file `source`; -1 where it is empty."""
        values = np.array(self.text(column, required=False), object)
        found = find(values, ids)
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
        """`default` fills an empty cell, with a note. A value is `required` unless there is a default.

        `counts` says that the values are usually whole, so that "1.234" needs more proof to be a fraction.
        """
        values = self._parsed(column, self.cells(column), counts)
        empty = np.isnan(values)
        title = self.column(column).title
        if counts and (is_density(title) or is_share(title)):
            self.log.warn(f'{self.name}: "{title}" is read as a count. Name another column, if it is none.')
        needed = np.asarray(default is None if required is None else required)
        self.check(~(empty & needed), column, "so the number is missing", "Fill it in, or remove the row.")
        self.check(~np.isinf(values) | infinite, column, "which is infinite", "Give a finite number.")
        below = "negative" if least == 0 else f"below {least:g}"
        self.check(~(values < least), column, f"which is {below}", f"Give a number of at least {least:g}.")
        self.check(~((values == 0) & positive), column, "which is not allowed", "Give a number above 0.")
        if default is None or np.isnan(default):
            return values
        self.note_blanks(empty, column, _default_in_words(default))
        return np.where(empty, default, values)

    def optional_numbers(self, column: str, default: float, **rules: Any) -> Floats:
        """As `numbers`, and the column may be absent."""
        if column in self:
            return self.numbers(column, default=default, **rules)
        if not np.isnan(default):
            self.assume(column, _default_in_words(default), values=default)
        return np.full(len(self), default)

    def number_column(self, name: str, counts: bool = False) -> Floats:
        """With no rules, for a formula."""
        return self.numbers(name, required=False, least=-np.inf, infinite=True, counts=counts)

    def lengths_km(self, column: str, unit: str | None) -> Floats:
        """A cell such as "12 km" has its own unit, and the others have `unit`. NaN for a blank."""
        cells = self.cells(column)
        pieces = {cell: split_length(cell) for cell in set(cells)}
        if any(own_unit for _, own_unit in pieces.values()):
            self.log.note(f'{self.name}: lengths in "{self.column(column).header}" are converted from their units.')
        values = self._plain_numbers(column, [pieces[cell][0] for cell in cells], counts=False)
        self.check(~((values < 0) | np.isinf(values)), column, "which is no length", "Give a number of at least 0.")
        scale = np.array([KM.get(pieces[cell][1] or unit or "", np.nan) for cell in cells])
        self.check(np.isnan(values) | ~np.isnan(scale), column, "with no unit", "Set [network] length_unit.")
        return values * scale

    def speeds_kmh(self, column: str, unit: str, required: Bools | bool = False) -> Floats:
        """A cell such as "30 mph" has its own unit, and the others have `unit`. NaN for a blank."""
        cells = self.cells(column)
        own = {cell: speed_kmh(cell) for cell in set(cells) if has_speed_unit(cell)}
        bare = self._plain_numbers(column, ["" if cell in own else cell for cell in cells], counts=False)
        speeds = np.where([cell in own for cell in cells], [own.get(cell, np.nan) for cell in cells], bare * KMH[unit])
        self.check(~(np.isnan(speeds) & required), column, "so the number is missing", "Fill it in, or remove the row.")
        moving = (speeds > 0) & np.isfinite(speeds)
        self.check(moving | np.isnan(speeds) | ~np.asarray(required), column, "which is no speed", _NO_SPEED)
        return speeds

    def _parsed(self, name: str, cells: Sequence[Any], counts: bool) -> Floats:
        """The column's numbers. If they come with units, money is read as it is, lengths in km and speeds in km/h."""
        header = self.column(name).header
        holds_limits = column_key(header).startswith("maxspeed")
        # Among speed limits, "none" is no blank, and 0 is one.
        if holds_limits and any(as_text(cell).lower() in ("none", "0") for cell in set(cells)):
            return self._marked_speeds(name, cells)
        try:
            return self._plain_numbers(name, cells, counts)
        except InputError:
            kinds = {cell for cell in cells if as_word(cell)}
            if any(isinstance(cell, Doubt) for cell in kinds):
                raise
            if any(map(split_money, kinds)):
                return self._amounts(name, cells)
            names_length = LENGTH.is_hinted_by(header) and LENGTH.unit_of(header) in (None, "km")
            if names_length and all(split_length(cell)[1] for cell in kinds):
                return self.lengths_km(name, None)
            # Only OpenStreetMap says what the unit of a bare number among marked speeds is.
            if holds_limits or (all(map(has_speed_unit, kinds)) and "mph" not in header.lower()):
                return self._marked_speeds(name, cells)
            raise

    def _marked_speeds(self, name: str, cells: Sequence[Any]) -> Floats:
        header = self.column(name).header
        speeds = {cell: speed_kmh(as_text(cell)) for cell in set(cells)}
        note = f'{(self.column(name).home or self).name}: speeds in "{header}" are converted to km/h, and a list is '
        note += "read as its mean."
        if words := sorted(as_text(cell) for cell, speed in speeds.items() if np.isnan(speed) and cell != ""):
            note += f" These are no speeds, and count as blank: {listed(words)}."
        self.log.note(note)
        return np.array([speeds[cell] for cell in cells])

    def _plain_numbers(self, name: str, cells: Sequence[Any], counts: bool, mark: str | None = None) -> Floats:
        """`cells` stand for those of the column `name`. `mark` is the decimal one, if they leave that in doubt."""
        home, header = self.column(name).home or self, self.column(name).header
        source = home.source
        if source.decimal and len(own := proven_marks(cells)) == 1 and source.decimal not in own:
            self.log.note(f'{home.name}: "{header}" plainly has "{min(own)}" as its decimal mark, and is read so.')
            source = replace(source, options=source.options.model_copy(update={"decimal": min(own)}))
        try:
            return parse_numbers(cells, source, lambda cell: mark or home.doubtful_mark(header, cell, counts))
        except NumberError as error:
            fault = error
        self.fail(np.arange(len(self)) == fault.position, name, fault.problem, fault.remedy)

    def _amounts(self, name: str, cells: Sequence[Any]) -> Floats:
        """Money in one currency, in cells such as "$1,250,000.00" and "€1.2m"."""
        amounts = [split_money(cell) for cell in cells]
        sign = next(amount.sign for amount in amounts if amount)
        alike = np.array([amount is None or could_be_one_currency(amount.sign, sign) for amount in amounts])
        self.check(alike, name, f"and an earlier row is in {sign}", "Give all amounts in one currency.")
        digits = [amount.digits if amount else cell for amount, cell in zip(amounts, cells, strict=True)]
        scales = np.array([amount.scale if amount else 1.0 for amount in amounts])
        # Whole dollars and pounds are grouped with commas. "$1.250" is left in doubt, since pesos are written so.
        in_english = sign in ("$", "US$", "£", "USD", "GBP") and not any("." in as_text(cell) for cell in digits)
        self.log.tell(self.name, f'"{self.column(name).header}" is in {sign}')
        return scales * self._plain_numbers(name, digits, (scales == 1).all(), "." if in_english else None)

    def flags(self, column: str, default: bool) -> Bools:
        if column not in self:
            self.assume(column, str(default).lower(), values=default)
            return np.full(len(self), default)
        words = [as_word(word) for word in self.text(column, required=False)]
        known = np.array([word in FLAGS or word == "" for word in words])
        self.check(known, column, "which is neither true nor false", "Write true or false.")
        self.note_blanks(np.array([word == "" for word in words]), column, str(default).lower())
        return np.array([FLAGS.get(word, default) for word in words])

    def note_blanks(self, blank: Bools, column: str, meaning: str) -> None:
        if blank.any():
            self.log.note(
                f'{self.name}: "{self.column(column).header}" is blank in {counted(int(blank.sum()), "row")}, from '
                f"row {self.row_numbers[int(blank.argmax())]}, and is read there as {meaning}."
            )

    def file_mark(self, doubtful: str, counts: bool = False) -> str | None:
        """The decimal mark by which to read a cell such as "1.234", if the rest of the file settles it."""
        standard = self.delimiter == "," and "." in doubtful
        if len(self.proven_marks) == 1:
            (mark,) = self.proven_marks
            return None if counts and mark in doubtful and not standard else mark
        return "." if standard and not counts and not self.proven_marks else None

    def doubtful_mark(self, header: str, cell: str, counts: bool) -> str | None:
        if (mark := self.file_mark(cell, counts)) and mark in cell:
            self.log.note(
                f'{self.name}: "{cell}" in "{header}" is read as a fraction. If it is over a thousand, give '
                f"{self.source.option(decimal='.,'.replace(mark, ''))}."
            )
        return mark

    @cached_property
    def proven_marks(self) -> set[str]:
        return set().union(*(proven_marks(column.cells) for column in self.columns.values() if not column.home))

    def where(self, position: int) -> str:
        label = as_text(self.columns["id"].cells[position]) if "id" in self.columns else ""
        return f"{self.name}, row {self.row_numbers[position]}" + (f' (id "{label}")' if label else "")

    def check(self, good: Bools, column: str, problem: str, remedy: str) -> None:
        if not good.all():
            self.fail(~good, column, problem, remedy)

    def fail(self, bad: Bools, name: str, problem: str, remedy: str) -> NoReturn:
        first, more, column = int(bad.argmax()), int(bad.sum()) - 1, self.column(name)
        table = column.home if column.home and column.home.row_numbers[first] else self
        value, row = as_text(column.cells[first]), table.row_numbers[first]
        fault = f'"{column.header}" is "{value}", {problem}' if value else f'"{column.header}" is missing'
        others = f" ({more:,} more row{'s' * (more > 1)} like it)" if more else ""
        remedy = remedy if value else "Fill it in, or remove the row."
        if isinstance(table.row_numbers, list) and not more and (not value or "not a number" in problem):
            if first == 0:
                remedy += f" If it is part of the header, give {table.source.option(header_row=[row - 1, row])}."
            elif first == len(self) - 1:
                remedy += f" If the table ends above it, give {table.source.option(last_row=row - 1)}."
        raise InputError(f"{table.where(first)}: {fault}{others}. {remedy}")

    def reject(self, positions: Sequence[int] | Ints, message: str) -> NoReturn:
        """Fail for rows whose fault lies in no one cell."""
        others = [as_text(self.columns["id"].cells[at]) for at in positions[1:]] if "id" in self.columns else []
        raise InputError(f"{self.where(positions[0])}: {message}" + (f" Likewise: {listed(others)}." if others else ""))


def _default_in_words(default: float) -> str:
    return "no limit" if np.isinf(default) else f"{default:g}"


def cells_of(values: pd.Series) -> list[Any]:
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
    found: dict[str, Column] = {}
    for column in columns:
        if (key := column_key(column.header)) and (first := found.setdefault(key, column)).cells != column.cells:
            choose = (
                f'Name one in full, as "{first.titles}".'
                if first.titles not in ("", column.titles)
                else "Rename one, or name it by position, as column_3."
            )
            found[key] = replace(first, doubt=f'two columns are called "{column.header}", and they differ. {choose}')
    return found
