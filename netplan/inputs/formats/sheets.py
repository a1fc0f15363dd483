"""From a file's bytes to a header and rows of cells, however the file was saved.

The caller says which columns it expects. That chooses the delimiter of a text file or the sheet of a workbook, and
then the anchor: the row of the header that gives columns their own titles. `margins` finds the rest of the header,
and the notes under the table.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any

from netplan.inputs.formats.delimited import DELIMITERS, all_rows, first_rows
from netplan.inputs.formats.margins import footer_start, header_by_shape, header_span, is_hashtags, own_cells, stacked
from netplan.inputs.formats.text import decode
from netplan.inputs.formats.workbooks import XLS, XLSX, Worksheet, read_workbook
from netplan.inputs.options.sources import Source
from netplan.inputs.values.cells import Doubt, Row, as_text, column_key
from netplan.runtime.errors import InputError, counted, suggest

# The header is sought among this many rows at the top of a file.
_ROWS_TO_SEARCH = 40
# Further rows, so that even the last candidate for the header has data under it.
_ROWS_OF_DATA = 20

# The title of the first column in Eurostat's TSV, such as "freq,unit,geo\TIME_PERIOD".
_EUROSTAT_DIMENSIONS = re.compile(r"(\w+(?:,\w+)*)\\(time|time_period|geo)", re.IGNORECASE)
# The letters after one of Eurostat's values, as in "1200 p" or ": c".
_EUROSTAT_FLAG = re.compile(r"(?<=[\d:]) +[a-z@|]+$", re.IGNORECASE)

Score = Callable[[list[Row]], list[int]]
"""For each of a file's first rows, how much it looks like the header that is sought."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """A header and rows of cells, before any has a meaning."""

    header: list[str]
    """Each column's own title, or all of its titles if it shares that with another."""
    rows: list[list[Any]]
    """Each row is as long as the header."""
    row_numbers: list[int]
    delimiter: str
    titles: list[list[str]] = field(default_factory=list)
    """For a header of several rows, each column's titles from the top."""
    place: str = ""
    """Where in the file the header is."""
    notes: list[str] = field(default_factory=list)
    metadata: dict[str, str] = field(default_factory=dict)
    """What the file says of itself. "holds_nodes" names the part of a network's file that has its nodes."""


def read_sheet(data: bytes, file: str | Source, expected: Collection[str] | Score = ()) -> Sheet:
    """The table in a text file or a workbook. `expected` has some column keys, to tell the header from a title."""
    source = Source.of(file)
    score = expected if callable(expected) else _score_by_keys(expected)
    notes: list[str] = []
    if data.startswith((XLSX, XLS)):
        delimiter = ""
        place, rows = _worksheet_rows(data, source, score, notes)
    else:
        place = []
        delimiter, rows = _text_rows(data, source, score, notes)
    if not rows:
        raise InputError(f"{source.name}: the file is empty. It needs a header and at least one row.")

    header, anchor, body = _split_at_header(rows, source, score)
    if body and not source.options.last_row:
        _drop_footer(body, source, notes)
    is_stacked = len(header) > 1
    # The upper rows of a stacked header may stop short of the last column that they cover.
    full_rows = header + body[:1] if is_stacked else header
    titles = stacked(header, max(len(cells) for _, cells in full_rows))
    names = _column_names(titles, anchor)
    _square_up(body, names, source, delimiter)

    header_numbers = [number for number, _ in header]
    if is_stacked:
        place.append(f"header in rows {', '.join(map(str, header_numbers))}")
    elif header_numbers[0] > 1:
        place.append(f"header in row {header_numbers[0]}")
    sheet = Sheet(
        header=names,
        rows=[cells for _, cells in body],
        row_numbers=[number for number, _ in body],
        delimiter=delimiter,
        titles=titles if is_stacked else [],
        place=", ".join(place),
        notes=notes,
    )
    return _with_eurostat_columns(sheet, source)


def _score_by_keys(expected: Collection[str]) -> Score:
    """A score that counts the `expected` column keys in each row."""
    return lambda rows: [len({column_key(as_text(cell)) for cell in cells} & set(expected)) for _, cells in rows]


def _stated_header(source: Source) -> list[int] | None:
    """The rows that the option `header_row` names. Row 0 means that there is no header."""
    stated = source.options.header_row
    return [stated] if isinstance(stated, int) else stated


def _likeness(rows: list[Row], source: Source, score: Score) -> tuple[int, int]:
    """How much the rows look like the table that is sought: the best header's score, then the rows of equal width."""
    top = min(_stated_header(source) or [0])
    rows = [row for row in rows[: top + _ROWS_TO_SEARCH] if row[0] >= top]
    if not rows:
        return 0, 0
    width, n_rows = Counter(len(cells) for _, cells in rows).most_common(1)[0]
    return max(score(rows)), n_rows if width > 1 else 0


def _text_rows(data: bytes, source: Source, score: Score, notes: list[str]) -> tuple[str, list[Row]]:
    """The delimiter that makes a text file most like the table that is sought, and the file's rows."""
    if source.part:
        raise InputError(f'{source.name}: this is not a workbook, so it has no sheet "{source.part}". Name none.')
    text = decode(data, source, notes)
    depth = max(_stated_header(source) or [0]) + _ROWS_TO_SEARCH
    delimiter = max(DELIMITERS, key=lambda mark: _likeness(first_rows(text, mark, depth), source, score))
    return delimiter, all_rows(text, delimiter, source.name, source.options.last_row)


def _worksheet_rows(data: bytes, source: Source, score: Score, notes: list[str]) -> tuple[list[str], list[Row]]:
    """The words for the sheet that is read, if the workbook has several, and that sheet's rows."""
    sheets = read_workbook(data, source)
    title = _likeliest_sheet(sheets, source, score) if source.part is None else source.part
    if title is None:
        return [], []
    if title not in sheets:
        raise InputError(f'{source.name}: there is no sheet "{title}". {suggest(title, sheets, "sheets")}')
    last_row = source.options.last_row
    rows = [row for row in sheets[title].rows if not last_row or row[0] <= last_row]
    hidden = sheets[title].hidden_rows & {number for number, _ in rows}
    if hidden:
        notes.append(f"{source.name} hides {counted(len(hidden), 'row')}, from row {min(hidden)}. All rows are read.")
    place = [f'sheet "{title}"'] if len(sheets) > 1 else []
    return place, rows


def _likeliest_sheet(sheets: dict[str, Worksheet], source: Source, score: Score) -> str | None:
    """The title of the visible sheet with the best header, or None if all are empty. A tie is an error."""
    scores = {
        title: _likeness(sheet.rows, source, score)[0]
        for title, sheet in sheets.items()
        if sheet.visible and sheet.rows
    }
    best = [title for title, value in scores.items() if value == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            f'{source.name}: sheets "{best[0]}" and "{best[1]}" could both be meant. Choose one, as '
            f"{source.option(sheet=best[0])}. {suggest('', scores, 'sheets')}"
        )
    return best[0] if best else None


def _split_at_header(rows: list[Row], source: Source, score: Score) -> tuple[list[Row], int, list[Row]]:
    """The header's rows, the anchor's position among them, and the rows beneath."""
    stated = _stated_header(source)
    if stated == [0]:
        blank_titles = [""] * max(len(cells) for _, cells in rows)
        return [(0, blank_titles)], 0, rows
    if stated:
        header = [row for row in rows if row[0] in stated]
        if not header:
            raise InputError(f"{source.name}: row {stated[0]}, given as header_row, is empty. Count rows from 1.")
        return header, 0, [row for row in rows if row[0] > max(stated)]
    top = rows[: _ROWS_TO_SEARCH + _ROWS_OF_DATA]
    anchor = _find_anchor(top, score)
    first, end = header_span(top, anchor)
    return rows[first:end], anchor - first, rows[end:]


def _find_anchor(top: list[Row], score: Score) -> int:
    """The position of the row with the best score, or failing that of the row that is shaped like a header."""
    scores = score(top[:_ROWS_TO_SEARCH])
    # A title such as "Population" may hold one of the words that are sought, but it fills only one cell.
    least_filled = min(max(len(own_cells(cells)) for _, cells in top), 2)
    possible = [len(own_cells(cells)) >= least_filled and not is_hashtags(cells) for _, cells in top]
    scores = [value if is_possible else 0 for value, is_possible in zip(scores, possible, strict=False)]
    return scores.index(max(scores)) if max(scores) else header_by_shape(top)


def _drop_footer(body: list[Row], source: Source, notes: list[str]) -> None:
    """Remove the totals and notes from the end of `body`, and say so in `notes`."""
    end = footer_start(body)
    n_dropped = len(body) - end
    if n_dropped:
        notes.append(
            f"{source.name}: {counted(n_dropped, 'line')} under the table, from row {body[end][0]}, "
            f"{'is' if n_dropped == 1 else 'are'} left out as notes or totals. If that is wrong, set last_row."
        )
        del body[end:]


def _column_names(titles: list[list[str]], anchor: int) -> list[str]:
    """Each column's title in the anchor row, or all of its titles where that one is blank or shared."""
    uses = Counter(column[anchor] for column in titles)
    names = []
    for column in titles:
        if column[anchor] and uses[column[anchor]] == 1:
            names.append(column[anchor])
        else:
            distinct_titles = dict.fromkeys(filter(None, column))
            names.append(" ".join(distinct_titles))
    return names


def _square_up(body: list[Row], header: list[str], source: Source, delimiter: str) -> None:
    """Make each row as long as the header, in place, and fill merged cells if the user has asked for that."""
    for at, (number, cells) in enumerate(body):
        if not delimiter and source.options.merged:
            cells[:] = [cell.shown if isinstance(cell, Doubt) and cell.merged else cell for cell in cells]
        if len(cells) == len(header):
            continue
        if any(cell != "" for cell in cells[len(header) :]):
            remedy = f"Put quotes around any value that holds a {delimiter!r}."
            if at == 0:
                remedy += f" If this row is the header, say so with {source.option(header_row=number)}."
            raise InputError(
                f"{source.name}, row {number}: there are {len(cells)} cells under {len(header)} headers. {remedy}"
            )
        if any(header[len(cells) :]):
            raise InputError(
                f'{source.name}, row {number} ("{cells[0]}"): the row has {counted(len(cells), "cell")} under '
                f"{len(header)} headers. Complete the row. If the table ends above it, say so with "
                f"{source.option(last_row=number - 1)}."
            )
        cells[:] = (cells + [""] * len(header))[: len(header)]


def _with_eurostat_columns(sheet: Sheet, source: Source) -> Sheet:
    """Eurostat's TSV with a column for each dimension, and without its flags. Any other sheet is left as it is."""
    found = _EUROSTAT_DIMENSIONS.fullmatch(sheet.header[0])
    if not found or any(row[0].count(",") != found[1].count(",") for row in sheet.rows):
        return sheet
    rows = [[row[0], *(_EUROSTAT_FLAG.sub("", cell) for cell in row[1:]), *row[0].split(",")] for row in sheet.rows]
    notes = list(sheet.notes)
    if any(old != new[: len(old)] for old, new in zip(sheet.rows, rows, strict=True)):
        notes.append(f"{source.name}: Eurostat's flags, such as p for provisional, are passed over.")
    return replace(sheet, header=sheet.header + found[1].split(","), rows=rows, titles=[], notes=notes)
