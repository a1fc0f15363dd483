"""Our columns from the user's: by another name, as a constant, or by a formula.

In `columns = { population = "pop_2020" }`, `ours` is the key and `theirs` is the value.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from netplan.inputs.tables.columns import Column
from netplan.inputs.tables.formulas import LANGUAGE, Formula, UnlistedError
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_text, column_key, is_year
from netplan.runtime.errors import InputError, suggest

ROW_NUMBER = "#"

# What marks a formula, as in "a * b" or "a - b". A header may have a hyphen, as "free-flow" has.
_OPERATORS = re.compile(r"""[*/+<>="`]|^-| - """)
# A header in a formula: `in backticks`, or a plain word.
_HEADER_IN_FORMULA = re.compile(r"`([^`]*)`|([^\W\d]\w*)")
_COUNTS = ("population", "residents", "jobs")
# Offices publish these by year, so "2020" is more likely a header than a number.
_OBSERVED = (*_COUNTS, "wage", "floor_price")
# A header that would pass for arithmetic: "2020-12-31", "2020-21", "2015-2020" or "31/12/2020".
_DATE = re.compile(r"(1[7-9]|20)\d\d([-/]\d\d?[-/]\d\d?|-\d\d|-(1[7-9]|20)\d\d)|\d\d?[-/]\d\d?[-/]\d{4}")


def mapped(table: Table, names: Mapping[str, str | float], constants: Mapping[str, float] | None = None) -> Table:
    """Add our columns. Formulas may use those before them, and `constants` where no column has that name."""
    given = table
    for ours, theirs in names.items():
        ours = column_key(ours)
        if theirs == ROW_NUMBER:
            numbers = table.aliases[ROW_NUMBER].cells if ROW_NUMBER in table.aliases else range(1, len(table) + 1)
            table = table.with_column(ours, numbers, "the row's number")
        elif isinstance(theirs, str) and is_column(table, theirs):
            # A plain name is the user's own column, so that two may be swapped.
            column = (given if is_column(given, theirs) else table).column(theirs)
            table = table.with_column(ours, renamed(column, ours))
        else:
            table = table.with_column(ours, computed(table, ours, theirs, constants or {}), as_text(theirs))
    return table


def renamed(column: Column, role: str) -> Column:
    """The column as it serves in a role, so that the account can name both."""
    if column.served_by or column_key(column.header) == role:
        return column
    return replace(column, served_by=f'"{column.header}"')


def with_missing(table: Table, names: Mapping[str, str]) -> Table:
    """Add those of our columns that the table lacks, wherever it has theirs."""
    return mapped(table, {ours: theirs for ours, theirs in names.items() if theirs in table and ours not in table})


def is_column(table: Table, name: str) -> bool:
    """Whether `name` is one of the table's columns, and not a formula."""
    headers = [column.header for column in (*table.columns.values(), *table.aliases.values())]
    return name in headers or (name in table and not _OPERATORS.search(name))


def sought_keys(entries: Iterable[str | float]) -> set[str]:
    """The headers that these entries may refer to."""
    keys = set()
    for theirs in entries:
        if isinstance(theirs, str):
            keys.add(theirs)
            if _OPERATORS.search(theirs) or "(" in theirs:
                keys.update("".join(found) for found in _HEADER_IN_FORMULA.findall(theirs))
        keys.update(filter(is_year, re.findall(r"[\d.]+", str(theirs))))
    return {column_key(key) for key in keys} - {""}


def computed(table: Table, ours: str, given: str | float, constants: Mapping[str, float]) -> list[Any]:
    """The cells of our column `ours`, from the number or the formula that is `given` for it."""
    text = str(given)
    if isinstance(given, float):
        return [given] * len(table)
    if _DATE.fullmatch(text):
        raise InputError(
            f'{table.name}: there is no column "{text}", which is given for "{ours}". '
            f"{suggest('', table.headers, 'columns')}"
        )
    try:
        formula = Formula(text)
        # The columns of a sum of people are counts. Those of a product may be shares or densities.
        counts = ours in _COUNTS and not re.search("[*/]", text)
        _refuse_a_header_as_a_number(table, ours, given, formula)
        constants = {name: value for name, value in {"inf": math.inf, **constants}.items() if name not in table}
        return formula.evaluate(table.as_input(), constants, counts)
    except UnlistedError as error:
        table.reject(
            [error.position],
            f'The lookup for "{ours}" has no entry for "{error.value}". Add one, or a default as its third argument.',
        )
    except (SyntaxError, ValueError, TypeError, RecursionError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f'{table.name}: "{text}", given for "{ours}", is neither a column nor a formula of numbers, columns, '
            f"{LANGUAGE}. {suggest(text, table.headers, 'columns')} In a formula, put `backticks` around a header "
            "that is not one word."
        ) from None


def _refuse_a_header_as_a_number(table: Table, ours: str, given: str | float, formula: Formula) -> None:
    """Refuse a whole number, such as 2020, that may have been meant for the column of that name."""
    only_numbers = isinstance(given, str) and not formula.columns
    for number in formula.whole_numbers:
        if number in table and (is_year(number) or only_numbers):
            marked = re.sub(rf"\b{number}\b", f"`{number}`", str(given))
            raise InputError(
                f'{table.name}: {number} in "{given}", given for "{ours}", may be the column or the number. Write '
                f'"{marked}" for the column, or {number}.0 for the number.'
            )
    year = formula.whole_numbers[0] if formula.whole_numbers else ""
    if formula.columns or not is_year(year):
        return
    has_columns_by_year = any(is_year(part) for key in table.columns for part in re.findall(r"\d+", key))
    if ours in _OBSERVED and only_numbers and (has_columns_by_year or given == year):
        raise InputError(
            f'{table.name}: there is no column "{year}", which is given for "{ours}". '
            f"{suggest('', table.headers, 'columns')} For the same number in every row, write {year}.0."
        )
    if has_columns_by_year:
        table.log.note(f'{table.name} has no column "{year}", so "{ours}" is the number {given} in every row.')
