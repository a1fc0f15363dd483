"""The one table that all input passes through. It converts columns on request, and names the row at fault."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netplan.inputs.tables.columns import NamedColumns
from netplan.inputs.values.cells import FLAGS, Doubt, as_text, as_word, column_key
from netplan.inputs.values.labels import find, near_miss
from netplan.inputs.values.money import could_be_one_currency, split_money
from netplan.inputs.values.numbers import NumberError, parse_numbers, proven_marks
from netplan.inputs.values.units import KM, KMH, has_speed_unit, speed_kmh, split_length
from netplan.inputs.vocabulary.links import LENGTH
from netplan.inputs.vocabulary.words import is_density, is_share
from netplan.runtime.errors import InputError, listed
from spatial.arrays import Bools, Floats, Ints

# A `where` is offered as a remedy only if it keeps this share of the ids.
_NEARLY_EVERY = 0.75
_NO_SPEED = "Give a speed above 0, or leave a closed link out with `where`."


@dataclass(frozen=True, eq=False)
class Table(NamedColumns):
    """Columns that can be read as text, ids, numbers, lengths, speeds or flags."""

    def text(self, column: str, required: bool = True) -> list[str]:
        """A column as text. A blank is an error if a value is `required`, and so is a formula with no value."""
        cells = self.cells(column)
        doubt = next((cell for cell in cells if type(cell) is Doubt and not cell.merged), None)
        if doubt is not None:
            self.fail(np.array([cell == doubt for cell in cells]), column, doubt.problem, doubt.remedy)
        values = [as_text(cell) for cell in cells]
        if required and "" in values:
            self.fail(np.array([value == "" for value in values]), column, "", "")
        return values

    def ids(self, column: str = "id") -> pd.Index:
        """A column as text in which no value is blank or repeated."""
        ids = pd.Index(self.text(column), name="id")
        repeated = ids.duplicated()
        if repeated.any():
            second = int(repeated.argmax())
            first = ids.tolist().index(ids[second])
            remedy = "Give each row its own id."
            if choosing := self.filter_for([first, second], ids):
                remedy += f" Or keep some rows only, as {choosing}."
            self.fail(repeated, column, f"which repeats row {self.row_numbers[first]}", remedy)
        return ids

    def filter_for(self, rows: list[int], keys: pd.Index) -> str:
        """A `where` that tells two rows apart, and leaves nearly every one of `keys` just once. "" if there is none.

        Offices list a place once for each year or age, and models a pair once for each period.
        """
        first, second = rows[:2]
        own = [column for column in self.columns.values() if not column.served_by]
        varying = [column for column in own if column.cells[first] != column.cells[second]]
        for column in sorted(varying, key=lambda column: len(set(column.cells))):
            wanted = column.cells[first]
            kept = keys[np.array([cell == wanted for cell in column.cells])]
            if kept.is_unique and len(kept) >= _NEARLY_EVERY * keys.nunique():
                return self.source.option(where={column.header: as_text(wanted)})
        return ""

    def names(self) -> list[str]:
        """Each row's `name`, or else its id."""
        ids = self.text("id")
        names = self.text("name", required=False) if "name" in self else ids
        return [name or fallback for name, fallback in zip(names, ids, strict=True)]

    def positions(self, column: str, ids: pd.Index, source: str, remedy: str, required: Bools | bool = True) -> Ints:
        """Where each value stands in `ids`, which come from the file `source`; -1 where it is empty."""
        values = np.array(self.text(column, required=False), object)
        found = find(values, ids)
        known = (found >= 0) | ((values == "") & ~np.asarray(required))
        if not known.all():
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
        """A column as numbers of at least `least`, which must be above 0 in the rows where `positive` holds.

        `default` fills an empty cell, with a note. A value is `required` unless there is a default.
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
        """A column as `numbers` reads it, or `default` in every row if the table has no such column."""
        if column in self:
            return self.numbers(column, default=default, **rules)
        if not np.isnan(default):
            self.assume(column, _default_in_words(default), values=default)
        return np.full(len(self), default)

    def number_column(self, name: str, counts: bool = False) -> Floats:
        """A column as numbers of any sign and size, with NaN for a blank, for a formula."""
        return self.numbers(name, required=False, least=-np.inf, infinite=True, counts=counts)

    def lengths_km(self, column: str, unit: str | None) -> Floats:
        """A column in km, with NaN for a blank. A cell such as "12 km" has its own unit, and the others have `unit`."""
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
        """A column in km/h, with NaN for a blank. A cell such as "30 mph" has its own unit, and others have `unit`."""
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
            distinct = {cell for cell in cells if as_word(cell)}
            if any(isinstance(cell, Doubt) for cell in distinct):
                raise
            if any(map(split_money, distinct)):
                return self._amounts(name, cells)
            names_length = LENGTH.is_hinted_by(header) and LENGTH.unit_of(header) in (None, "km")
            if names_length and all(split_length(cell)[1] for cell in distinct):
                return self.lengths_km(name, None)
            # Only OpenStreetMap says what the unit of a bare number among marked speeds is.
            if holds_limits or (all(map(has_speed_unit, distinct)) and "mph" not in header.lower()):
                return self._marked_speeds(name, cells)
            raise

    def _marked_speeds(self, name: str, cells: Sequence[Any]) -> Floats:
        """Speeds in km/h from cells such as "30 mph" or "50;70", with a note on how they were read."""
        header = self.column(name).header
        speeds = {cell: speed_kmh(as_text(cell)) for cell in set(cells)}
        home = self.column(name).home or self
        note = f'{home.name}: speeds in "{header}" are converted to km/h, and a list is read as its mean.'
        words = sorted(as_text(cell) for cell, speed in speeds.items() if np.isnan(speed) and cell != "")
        if words:
            note += f" These are no speeds, and count as blank: {listed(words)}."
        self.log.note(note)
        return np.array([speeds[cell] for cell in cells])

    def _plain_numbers(self, name: str, cells: Sequence[Any], counts: bool) -> Floats:
        """The numbers in `cells`, which are those of the column `name` with any units taken off."""
        header = self.column(name).header
        # A joined column follows the conventions of the file that it came from.
        home = self.column(name).home or self
        source = home.source
        proven = proven_marks(cells) if source.decimal else set()
        if len(proven) == 1 and source.decimal not in proven:
            (mark,) = proven
            self.log.note(f'{home.name}: "{header}" plainly has "{mark}" as its decimal mark, and is read so.')
            source = replace(source, options=source.options.model_copy(update={"decimal": mark}))
        try:
            return parse_numbers(cells, source, lambda cell: home.doubtful_mark(header, cell, counts))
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
        self.log.tell(self.name, f'"{self.column(name).header}" is in {sign}')
        return scales * self._plain_numbers(name, digits, counts=bool((scales == 1).all()))

    def flags(self, column: str, default: bool) -> Bools:
        """A column as true or false, with `default` for a blank, or for every row if there is no such column."""
        if column not in self:
            self.assume(column, str(default).lower(), values=default)
            return np.full(len(self), default)
        words = [as_word(word) for word in self.text(column, required=False)]
        known = np.array([word in FLAGS or word == "" for word in words])
        self.check(known, column, "which is neither true nor false", "Write true or false.")
        self.note_blanks(np.array([word == "" for word in words]), column, str(default).lower())
        return np.array([FLAGS.get(word, default) for word in words])


def _default_in_words(default: float) -> str:
    return "no limit" if np.isinf(default) else f"{default:g}"
