"""A square table's labels and cells, from a file or a DataFrame."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netplan.inputs.formats.margins import is_number
from netplan.inputs.formats.sheets import Sheet
from netplan.inputs.matrices.labels import bare
from netplan.inputs.options.settings import MatrixFile
from netplan.inputs.options.sources import Source
from netplan.inputs.tables.columns import cells_of
from netplan.inputs.values.cells import as_text, column_key, is_counter
from netplan.inputs.values.numbers import NumberError, parse_numbers
from netplan.runtime.errors import InputError, listed, suggest
from spatial.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Square:
    """A table with a row and a column for each zone, as its file has it."""

    source: Source
    origins: pd.Index
    destinations: pd.Index
    places: Sequence[str]
    """Where each row is, for messages."""
    cells: Any
    """An array of floats, or of cells."""
    delimiter: str = ","
    side: str = ""
    """The title of the rows' labels."""
    numbered: bool = False
    """Whether the file has no labels, so that they are the positions from 1."""
    formula: str = ""
    """What the values are called, in a file that cannot be edited by hand."""

    @classmethod
    def from_sheet(cls, sheet: Sheet, source: Source, options: MatrixFile) -> "Square":
        if not sheet.rows:
            raise InputError(f"{source.name}: there are no rows under the header. Add one for every region.")
        cells = np.array(sheet.rows, object)
        places = [f"{source.name}, row {number}" for number in sheet.row_numbers]
        if options.header_row == 0:
            _require_square(cells.shape, source)
            positions = pd.Index([str(at + 1) for at in range(len(cells))])
            return cls(source, positions, positions, places, cells, sheet.delimiter, numbered=True)
        if not options.from_ or len(cells) > cells.shape[1]:
            _refuse_a_long_table(sheet.header, cells, source)
        side = _label_column(sheet.header, cells, source, options)
        others = [at for at, title in enumerate(sheet.header) if at != side and title]
        origins = _labels(cells[:, side])
        destinations = _labels([sheet.header[at] for at in others])
        return cls(source, origins, destinations, places, cells[:, others], sheet.delimiter, sheet.header[side])

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, source: Source, options: MatrixFile) -> "Square":
        """The rows' labels are the index, unless that may only number the rows and a column is left over for them."""
        origins = _labels(frame.index.tolist())
        titles = _labels(frame.columns.tolist())
        index_name = str(frame.index.name or "")
        index_is_whole = frame.index.dtype.kind in "iu"
        index_counts_rows = frame.index.name is None and index_is_whole and frame.shape[1] > len(frame) > 0
        if index_counts_rows or options.from_:
            rows = np.column_stack([origins.to_numpy(object), _cells(frame)]).tolist()
            sheet = Sheet([index_name, *titles], rows, list(range(1, len(frame) + 1)), ",")
            return cls.from_sheet(sheet, source, options)

        is_numeric = all(dtype.kind in "iuf" for dtype in frame.dtypes)
        cells = frame.to_numpy(np.float64, na_value=np.nan) if is_numeric else _cells(frame)
        if index_is_whole and frame.size and not any(map(is_number, titles)):
            _refuse_a_long_table(titles.tolist(), cells, source)
        return cls(
            source,
            origins,
            destinations=titles,
            places=[source.name] * len(frame),
            cells=cells,
            side=index_name,
            numbered=frame.attrs.get("numbered", False),
            formula=frame.attrs.get("formula", ""),
        )

    def holds_numbers(self, column: int) -> bool:
        return any(map(is_number, self.cells[:, column].tolist()))

    def values(
        self, rows: Ints, columns: Ints, counts: bool, remedy: str, diagonal_rows: Ints | None, diagonal: float | None
    ) -> Floats:
        """The numbers in some rows and columns. A value that is missing or negative is an error, with `remedy`.

        `diagonal_rows` says, for each column, which of `rows` is the same zone, or has -1. A blank in that cell is read
        as `diagonal`.
        """
        cells = self.cells[np.ix_(rows, columns)]
        values = cells

        def fault(position: int, problem: str, remedy: str) -> InputError:
            row, column = divmod(position, len(columns))
            text = as_text(cells[row, column])
            state = f'is "{text}", {problem}' if text else "is missing"
            return InputError(
                f'{self.places[rows[row]]}: the value from "{self.origins[rows[row]]}" to '
                f'"{self.destinations[columns[column]]}" {state}. {remedy}'
            )

        def file_mark(cell: str) -> str | None:
            """Between commas, "1.234" is a fraction, unless it counts people."""
            return "." if self.delimiter == "," and not counts and "." in cell else None

        if cells.dtype == object:
            try:
                values = parse_numbers(cells.ravel().tolist(), self.source, file_mark)
            except NumberError as error:
                raise fault(error.position, error.problem, error.remedy) from None
            values = values.reshape(cells.shape)
        if diagonal_rows is not None:
            on_diagonal = values[diagonal_rows, np.arange(len(columns))]
            blank = np.flatnonzero((diagonal_rows >= 0) & np.isnan(on_diagonal))
            values[diagonal_rows[blank], blank] = diagonal
        good = values >= 0
        if not good.all():
            at = int(good.argmin())
            row, column = divmod(at, len(columns))
            if self.origins[rows[row]] == self.destinations[columns[column]] and np.isnan(values[row, column]):
                remedy = f"Fill it in, or give the value within a region, as {self.source.option(diagonal=0)}."
            if self.formula and np.isnan(values[row, column]):
                meaning = "none" if counts else "no way"
                filled = f"fill({self.formula}, {0 if counts else 'inf'})"
                remedy = f"If such a value means {meaning}, give {self.source.whole.option(value=filled)}."
            raise fault(at, "which is not a number of at least 0", remedy)
        return values


def _require_square(shape: tuple[int, ...], source: Source) -> None:
    if shape[0] != shape[1]:
        columns = source.option(from_="column_1", to="column_2", value=f"column_{shape[1]}")
        raise InputError(
            f"{source.name}: it has no header, {shape[0]:,} rows and {shape[1]:,} columns, so it is no square matrix. "
            f"If it has a row for each pair, name its columns by position, as {columns}."
        )


def _refuse_a_long_table(header: list[str], cells: Any, source: Source) -> None:
    """Refuse a long table that was taken for square, since its ends have unknown names or it has no header."""
    n_rows, n_columns = cells.shape
    first_column_repeats = n_rows > n_columns and 2 * len(set(cells[:, 0])) <= n_rows
    labels = {as_text(cell).casefold() for column in (0, 1, -1) for cell in cells[:, column % n_columns]}
    zones_above = sum(title.casefold() in labels or bool(re.search(r"\d", title)) for title in header if title)
    if not first_column_repeats and (zones_above >= min(n_rows, 2) or len(header) < 2):
        return
    if len(header) == 3 and all(map(is_number, header)):
        raise InputError(
            f"{source.name}: it has no header. If its rows are origin, destination and value, give "
            f"{source.option(header_row=0)}."
        )
    raise InputError(
        f"{source.name}: it is no square matrix, and has no columns called from and to. The columns are: "
        f"{listed(header, 20)}. If it has a row for each pair, name them, as "
        f"{source.option(from_='COLUMN', to='COLUMN', value='COLUMN')}."
    )


def _cells(frame: pd.DataFrame) -> Any:
    return np.array([cells_of(column) for _, column in frame.items()], object).T


def _labels(cells: Iterable[Any]) -> pd.Index:
    return pd.Index([as_text(cell) for cell in cells])


def _numbers_the_rows(labels: list[str]) -> bool:
    """Whether the labels, in any order, only count."""
    return is_counter(sorted(labels, key=lambda label: (len(label), label)))


def _label_column(header: list[str], cells: Any, source: Source, options: MatrixFile) -> int:
    """The column that labels the rows: the one that repeats most of the header."""
    if options.from_:
        keys = [column_key(title) or f"column_{at + 1}" for at, title in enumerate(header)]
        if column_key(options.from_) not in keys:
            hint = suggest(options.from_, header, "columns")
            raise InputError(f'{source.name}: there is no column "{options.from_}". {hint}')
        return keys.index(column_key(options.from_))
    titles = [bare(as_text(title)) for title in header]
    first_column = set(map(bare, _labels(cells[:, 0])))
    # A column that is titled with a zone holds values.
    candidates = [at for at, title in enumerate(titles) if at == 0 or title not in first_column]
    sides = {at: list(map(bare, _labels(cells[:, at]))) for at in candidates}
    repeats = {at: len(set(side).intersection(titles[:at] + titles[at + 1 :])) for at, side in sides.items()}
    most = max(repeats.values())
    if not most:
        return 0
    best = [at for at in candidates if repeats[at] == most]
    # pandas and R write the rows' numbers under a blank title.
    best = [at for at in best if header[at] or not _numbers_the_rows(sides[at])] or best
    if any(sides[at] != sides[best[0]] for at in best):
        raise InputError(
            f'{source.name}: "{header[best[0]]}" and "{header[best[-1]]}" could each label the rows. Choose one, as '
            f"{source.option(from_=header[best[-1]])}."
        )
    return best[0]
