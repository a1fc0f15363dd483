"""From a file's bytes to a header and rows of cells, however the file was saved."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any

from netplan.inputs.formats.delimited import DELIMITERS, all_rows, first_rows
from netplan.inputs.formats.margins import footer_start, header_by_shape, header_span, is_hashtags, own_cells, stacked
from netplan.inputs.formats.text import decode
from netplan.inputs.formats.workbooks import XLS, XLSX, read_workbook
from netplan.inputs.options.sources import Source
from netplan.inputs.values.cells import Doubt, Row, as_text, column_key
from netplan.runtime.errors import InputError, counted, suggest

_ROWS_TO_SEARCH = 40

Score = Callable[[list[Row]], list[int]]
"""For each of a file's first rows, how much it looks like the header that is sought."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """A header and rows of cells, before any has a meaning."""

    header: list[str]
    """Each column's own title, or all of its titles if it shares that with another."""
    rows: list[list[Any]]
    """Each is as long as the header."""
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
    """`expected` holds some column keys, which tell the header from a title above it."""
    source, notes = Source.of(file), list[str]()
    score = expected if callable(expected) else _counting(expected)
    if data.startswith((XLSX, XLS)):
        delimiter, (place, rows) = "", _worksheet(data, source, score, notes)
    else:
        if source.part:
            raise InputError(f'{source.name}: this is not a workbook, so it has no sheet "{source.part}". Name none.')
        text, place = decode(data, source, notes), []
        depth = max(_stated_header(source) or [0]) + _ROWS_TO_SEARCH
        delimiter = max(DELIMITERS, key=lambda mark: _likeness(first_rows(text, mark, depth), source, score))
        rows = all_rows(text, delimiter, source.name, source.options.last_row)
    if not rows:
        raise InputError(f"{source.name}: the file is empty. It needs a header and at least one row.")

    header, anchor, body = _cut(rows, source, score)
    if body and not source.options.last_row and (end := footer_start(body)) < len(body):
        notes.append(
            f"{source.name}: {counted(len(body) - end, 'line')} under the table, from row {body[end][0]}, "
            f"{'is' if len(body) - end == 1 else 'are'} left out as notes or totals. If that is wrong, set last_row."
        )
        del body[end:]
    titles = stacked(header, max(len(cells) for _, cells in header + body[:1] * (len(header) > 1)))
    own = Counter(column[anchor] for column in titles)
    names = [
        column[anchor] if column[anchor] and own[column[anchor]] == 1 else " ".join(dict.fromkeys(filter(None, column)))
        for column in titles
    ]
    _square_up(body, names, source, delimiter)
    if len(header) > 1 or header[0][0] > 1:
        place.append(f"header in row{'s' * (len(header) > 1)} {', '.join(str(number) for number, _ in header)}")
    sheet = Sheet(names, [cells for _, cells in body], [number for number, _ in body], delimiter)
    return _eurostat(replace(sheet, titles=titles * (len(header) > 1), place=", ".join(place), notes=notes), source)


def _counting(expected: Collection[str]) -> Score:
    return lambda rows: [len({column_key(as_text(cell)) for cell in cells} & set(expected)) for _, cells in rows]


def _stated_header(source: Source) -> list[int] | None:
    stated = source.options.header_row
    return [stated] if isinstance(stated, int) else stated


def _likeness(rows: list[Row], source: Source, score: Score) -> tuple[int, int]:
    """How much the rows look like the table that is sought."""
    top = min(_stated_header(source) or [0])
    if not (rows := [row for row in rows[: top + _ROWS_TO_SEARCH] if row[0] >= top]):
        return 0, 0
    width, n_rows = Counter(len(cells) for _, cells in rows).most_common(1)[0]
    return max(score(rows)), n_rows if width > 1 else 0


def _worksheet(data: bytes, source: Source, score: Score, notes: list[str]) -> tuple[list[str], list[Row]]:
    sheets, title = read_workbook(data, source), source.part
    if title is None:
        scores = {name: _likeness(s.rows, source, score)[0] for name, s in sheets.items() if s.visible and s.rows}
        best = [name for name, value in scores.items() if value == max(scores.values())]
        if len(best) > 1:
            raise InputError(
                f'{source.name}: sheets "{best[0]}" and "{best[1]}" could both be meant. Choose one, as '
                f"{source.option(sheet=best[0])}. {suggest('', scores, 'sheets')}"
            )
        if not best:
            return [], []
        title = best[0]
    elif title not in sheets:
        raise InputError(f'{source.name}: there is no sheet "{title}". {suggest(title, sheets, "sheets")}')
    rows = [row for row in sheets[title].rows if row[0] <= (source.options.last_row or row[0])]
    if hidden := sheets[title].hidden_rows & {number for number, _ in rows}:
        notes.append(f"{source.name} hides {counted(len(hidden), 'row')}, from row {min(hidden)}. All rows are read.")
    return [f'sheet "{title}"'] * (len(sheets) > 1), rows


def _cut(rows: list[Row], source: Source, score: Score) -> tuple[list[Row], int, list[Row]]:
    """The header's rows, which of them gives columns their own titles, and the rows beneath."""
    if (stated := _stated_header(source)) == [0]:
        return [(0, [""] * max(len(cells) for _, cells in rows))], 0, rows
    if stated:
        if not (header := [row for row in rows if row[0] in stated]):
            raise InputError(f"{source.name}: row {stated[0]}, given as header_row, is empty. Count rows from 1.")
        return header, 0, [row for row in rows if row[0] > max(stated)]
    top = rows[: _ROWS_TO_SEARCH + 20]
    scores = score(top[:_ROWS_TO_SEARCH])
    # A title such as "Population" may hold one of the words that are sought.
    fullest = max(len(own_cells(cells)) for _, cells in top)
    possible = [len(own_cells(cells)) >= min(fullest, 2) and not is_hashtags(cells) for _, cells in top]
    scores = [value * fits for value, fits in zip(scores, possible, strict=False)]
    anchor = scores.index(max(scores)) if max(scores) else header_by_shape(top)
    first, end = header_span(top, anchor)
    return rows[first:end], anchor - first, rows[end:]


def _square_up(body: list[Row], header: list[str], source: Source, delimiter: str) -> None:
    for at, (number, cells) in enumerate(body):
        if not delimiter and source.options.merged:
            cells[:] = [cell.shown if isinstance(cell, Doubt) and cell.merged else cell for cell in cells]
        if len(cells) == len(header):
            continue
        if any(cell != "" for cell in cells[len(header) :]):
            raise InputError(
                f"{source.name}, row {number}: there are {len(cells)} cells under {len(header)} headers. Put quotes "
                f"around any value that holds a {delimiter!r}."
                + f" If this row is the header, say so with {source.option(header_row=number)}."
                * (at == 0)
            )
        if any(header[len(cells) :]):
            raise InputError(
                f'{source.name}, row {number} ("{cells[0]}"): the row has {counted(len(cells), "cell")} under '
                f"{len(header)} headers. Complete the row. If the table ends above it, say so with "
                f"{source.option(last_row=number - 1)}."
            )
        cells[:] = (cells + [""] * len(header))[: len(header)]


def _eurostat(sheet: Sheet, source: Source) -> Sheet:
    """Eurostat's TSV has all dimensions in its first column, and flags after its values, as in "1200 p"."""
    dimensions = re.fullmatch(r"(\w+(?:,\w+)*)\\(time|time_period|geo)", sheet.header[0], re.IGNORECASE)
    if not dimensions or any(row[0].count(",") != dimensions[1].count(",") for row in sheet.rows):
        return sheet
    flag = re.compile(r"(?<=[\d:]) +[a-z@|]+$", re.IGNORECASE)
    rows = [[row[0], *(flag.sub("", cell) for cell in row[1:]), *row[0].split(",")] for row in sheet.rows]
    flagged = any(old != new[: len(old)] for old, new in zip(sheet.rows, rows, strict=True))
    notes = [f"{source.name}: Eurostat's flags, such as p for provisional, are passed over."] * flagged
    return replace(
        sheet, header=sheet.header + dimensions[1].split(","), rows=rows, titles=[], notes=sheet.notes + notes
    )
