"""Region-by-region tables, square or long."""

from itertools import chain

import numpy as np
import pandas as pd

from netplan.errors import InputError, listed
from netplan.inputs.numbers import NumberError, parse_numbers
from netplan.inputs.sheets import Sheet, column_key
from netplan.inputs.table import Table, as_text, near_miss
from spatial.arrays import Floats, Ints

LONG_FORMS = (("from", "to"), ("origin", "destination"), ("residence", "workplace"), ("home", "work"))
_REMEDY = "Add the region, or remove it here."


def matrix_from_sheet(
    sheet: Sheet, name: str, ids: pd.Index, spare: pd.Index, absent: float | None, decimal: str | None
) -> Floats:
    """In the order of `ids`. Rows and columns for `spare` ids are passed over.

    A long table has three columns, and a pair that it leaves out gets the value `absent`.
    """
    keys = [column_key(title) for title in sheet.header]
    for ends in LONG_FORMS:
        if set(ends) <= set(keys):
            return _from_long(Table.from_sheet(sheet, name, decimal), ends, ids, spare, absent)

    width = max(at for at, title in enumerate(sheet.header) if title)
    origins = [as_text(row[0]) for row in sheet.rows]
    destinations = [as_text(title) for title in sheet.header[1 : width + 1]]
    rows = _locate(origins, [f"{name}, row {number}" for number in sheet.row_numbers], "row", name, ids, spare)
    columns = _locate(destinations, [f"{name}, header"] * width, "column", name, ids, spare)
    cells = list(chain.from_iterable(row[1 : width + 1] for row in sheet.rows))

    def fault(position: int, problem: str, remedy: str) -> InputError:
        row, column = divmod(position, width)
        value = f'is "{cells[position]}", {problem}' if cells[position] != "" else "is missing"
        return InputError(
            f'{name}, row {sheet.row_numbers[row]}: the value from "{origins[row]}" to '
            f'"{destinations[column]}" {value}. {remedy}'
        )

    try:
        values = parse_numbers(cells, decimal, lambda cell: "." if sheet.delimiter == "," and "." in cell else None)
    except NumberError as error:
        raise fault(error.position, error.problem, error.remedy) from None
    if not (good := values >= 0).all():
        raise fault(int(good.argmin()), "which is not a number of at least 0", _fill_in(absent))
    return values.reshape(-1, width)[np.ix_(rows, columns)]


def matrix_from_memory(
    matrix: pd.DataFrame | Floats, name: str, ids: pd.Index, spare: pd.Index, absent: float | None
) -> Floats:
    """A DataFrame, square with ids for labels or long; or an array in the order of `ids`."""
    if isinstance(matrix, pd.DataFrame):
        for ends in LONG_FORMS:
            if set(ends) <= {column_key(str(title)) for title in matrix.columns}:
                return _from_long(Table.from_frame(matrix, name), ends, ids, spare, absent)
        rows, columns = (
            _locate([as_text(label) for label in labels], [name] * len(labels), kind, name, ids, spare)
            for labels, kind in ((matrix.index.tolist(), "row"), (matrix.columns.tolist(), "column"))
        )
        matrix = matrix.to_numpy()[np.ix_(rows, columns)]
    try:
        values = np.ascontiguousarray(matrix, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name}: it holds something other than numbers. Convert it to floats.") from None
    if values.shape != (len(ids), len(ids)):
        raise InputError(
            f"{name}: its shape is {values.shape}. Give a row and a column for each of {len(ids)} regions."
        )
    if not (good := values >= 0).all():
        row, column = divmod(int(good.argmin()), len(ids))
        raise InputError(
            f'{name}: the value from "{ids[row]}" to "{ids[column]}" is {values[row, column]}. {_fill_in(absent)}'
        )
    return values


def ids_of_matrix(matrix: pd.DataFrame | Floats) -> pd.Index:
    if not isinstance(matrix, pd.DataFrame):
        return pd.Index(map(str, range(len(matrix))))
    columns = {column_key(str(title)): values for title, values in matrix.items()}
    ends = next((ends for ends in LONG_FORMS if set(ends) <= columns.keys()), None)
    labels = matrix.index.tolist() if ends is None else [label for end in ends for label in columns[end].tolist()]
    return pd.Index(dict.fromkeys(map(as_text, labels)).keys())


def _fill_in(absent: float | None) -> str:
    return "Write 0 for none." if absent == 0 else 'Give a number of at least 0, or "inf" where there is no way.'


def _locate(labels: list[str], places: list[str], kind: str, name: str, ids: pd.Index, spare: pd.Index) -> Ints:
    index = pd.Index(labels)
    for at in np.flatnonzero(~index.isin(ids) & ~index.isin(spare)):
        remedy = near_miss(labels[at], ids) or _REMEDY
        raise InputError(f'{places[at]}: "{labels[at]}" is not among the regions. {remedy}')
    for at in np.flatnonzero(index.duplicated()):
        raise InputError(f'{places[at]}: "{labels[at]}" has more than one {kind}. Keep one.')
    found = index.get_indexer(ids)
    if (found < 0).any():
        raise InputError(f"{name}: there is no {kind} for {listed(ids[found < 0])}. Add one for every region.")
    return found


def _from_long(table: Table, ends: tuple[str, str], ids: pd.Index, spare: pd.Index, absent: float | None) -> Floats:
    others = [key for key in table.columns if key not in ends]
    if len(others) != 1:
        raise InputError(f'{table.name}: keep exactly one column of values beside "{ends[0]}" and "{ends[1]}".')
    known = ids.append(spare)
    rows, columns = (table.positions(end, known, "the regions", _REMEDY) for end in ends)
    repeated = pd.Index(rows * len(known) + columns).duplicated()
    table.check(~repeated, ends[1], "and this pair has a row already", "Add the two rows up, or remove one.")
    values = np.full((len(known), len(known)), np.nan if absent is None else absent)
    values[rows, columns] = table.numbers(others[0], infinite=True, counts=absent == 0)
    values = values[: len(ids), : len(ids)]
    if np.isnan(values).any():
        row, column = divmod(int(np.isnan(values).argmax()), len(ids))
        raise InputError(f'{table.name}: there is no row from "{ids[row]}" to "{ids[column]}". {_fill_in(absent)}')
    return np.ascontiguousarray(values)
