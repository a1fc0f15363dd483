"""Where a table begins and ends among the titles and notes that offices put around it."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from netplan.inputs.values.cells import MISSING, Doubt, Row, as_text, is_year

_NUMBER = re.compile(r"(?!\d\d?\.\d\d?\.\d{4})[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?")
_TOTAL = re.compile(r"(grand |row |col(umn)? )?(tota+l[se]?|summe|(ins)?gesamt)( \w+)?[ :*]*|all (regions|areas)", re.I)
_NOTE = re.compile(
    r"[-_=*~`]{3}|[*©†(\[#]|\d\d?\)|[^\s:]+( \S+)? ?:( |$)|"
    r"(notes?|footnotes?|sources?|quellen?|stand|fuentes?|fonte|notas?|copyright|special value|fußnoten?)\b",
    re.IGNORECASE,
)


def is_number(cell: Any) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and bool(_NUMBER.fullmatch(cell)))


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label)) or label in ("Sum", "sum", "All", "all")


def own_cells(cells: Sequence[Any]) -> list[int]:
    """The positions of the cells that hold something, less those that a merged neighbour only covers."""
    return [at for at, cell in enumerate(cells) if cell != "" and not (isinstance(cell, Doubt) and cell.merged)]


def is_hashtags(cells: Sequence[Any]) -> bool:
    """Whether it is the row of tags that the Humanitarian Exchange Language puts under a header."""
    return len(own := own_cells(cells)) > 1 and all(re.match("#[a-z]+", as_text(cells[at])) for at in own)


def header_by_shape(rows: list[Row]) -> int:
    """The first row that is about as full as any, or the one above it if that row is plainly data."""
    counts = [len(own_cells(cells)) for _, cells in rows]
    # The corner of a matrix may be blank.
    at = next(at for at, count in enumerate(counts) if count >= max(counts) - (max(counts) > 2))
    data = any(is_number(cell) and not is_year(as_text(cell)) for cell in rows[at][1])
    above = own_cells(rows[at - 1][1]) if at else []
    return at - (data and bool(above) and above[-1] > 1 - (len(rows[at][1]) == 2))


def header_span(rows: list[Row], anchor: int) -> tuple[int, int]:
    """The first row of the header that includes the row `anchor`, and the first row of data."""
    first, end = anchor, anchor + 1
    while end < min(len(rows) - 1, anchor + 4) and _continues_header(rows[first:end], rows[end][1], rows[end + 1 :]):
        end += 1
    while first > max(anchor - 3, 0) and rows[first - 1][0] == rows[first][0] - 1:
        above = own_cells(rows[first - 1][1])
        if not (above and above[-1] > 0 and _lacking(rows[first:end], rows[end:])):
            break
        first -= 1
    return first, end


def stacked(header: list[Row], width: int) -> list[list[str]]:
    """Each column's titles, from the top. A title covers the blanks to its right that have titles beneath."""
    lines = [[as_text(cell) for cell in cells] + [""] * (width - len(cells)) for _, cells in header]
    for level in reversed(range(len(lines) - 1)):
        line, below = lines[level], lines[level + 1]
        for at in range(1, width):
            same_group = all(upper[at] in ("", upper[at - 1]) for upper in lines[:level])
            if not line[at] and below[at] and below[at - 1] not in ("", line[at - 1]) and same_group:
                line[at] = line[at - 1]
    return [list(titles) for titles in zip(*lines, strict=True)]


def footer_start(body: list[Row]) -> int:
    """The first of the totals and notes under the data, or the number of rows. A row that may be data stays."""
    sample = [cells for _, cells in body[:200]]
    usual = Counter(len(own_cells(cells)) for cells in sample[: max(len(sample) // 2, 1)]).most_common(1)[0][0]
    labels = [as_text(cells[own[0]]) for cells in sample if len(own := own_cells(cells)) >= max(usual, 2)]
    longest = max((len(label.split()) for label in labels or [as_text(sample[0][0])]), default=1)
    marked = any(_NOTE.match(label) for label in labels or [as_text(sample[0][0])])
    codes = bool(labels) and all(re.search(r"\d", label) for label in labels)
    start = len(body)
    for at in range(len(body) - 1, 0, -1):
        texts = [body[at][1][column] for column in own_cells(body[at][1])]
        named = [as_text(text) for text in texts[:2] if is_total(as_text(text))]
        if named and len(texts) > 1 and not any(named[0] in map(as_text, cells) for cells in sample[:at]):
            return at
        if texts and all(isinstance(cell, Doubt) for cell in texts):
            start = at
            continue
        if any(map(is_number, texts[1:])) or len(texts) > max(usual - 1, 2):
            break
        text, apart = " ".join(map(as_text, texts)), body[at][0] > body[at - 1][0] + 1
        wordy = len(text.split()) >= longest + (1 if apart or codes else 3) and len(texts) == 1
        if texts and ((_NOTE.match(text) and not marked) or wordy):
            start = at
    return start


def _lacking(header: list[Row], body: list[Row]) -> list[int]:
    """The columns with data that these rows give no title of their own."""
    width = max(len(cells) for _, cells in header + body[:20])
    titles = [tuple(filter(None, column)) for column in stacked(header, width)]
    repeats, used = Counter(titles), {at for _, cells in body[:20] for at in own_cells(cells)}
    return [at for at in sorted(used) if not titles[at] or repeats[titles[at]] > 1]


def _continues_header(header: list[Row], cells: list[Any], body: list[Row]) -> bool:
    own, next_row = own_cells(cells), body[0][1]
    if is_hashtags(cells):
        return True
    above = [as_text(cell) for cell in header[-1][1]]
    if "GEO_ID" in above and as_text(cells[above.index("GEO_ID")]) in ("Geography", "id"):
        return True  # The US Census Bureau's labels under its codes.
    numeric = {at for at in own_cells(next_row) if is_number(next_row[at])}
    words = {at for at in own if not is_number(cells[at]) and as_text(cells[at]).casefold() not in MISSING}
    years = {at for at in own if is_year(as_text(cells[at]))}
    if own and words == set(own) <= numeric and own[0] > 0:
        return True  # Units, with nothing above the names.
    # Titles, above columns of numbers that have none of their own.
    return words | years == set(own) and bool(numeric.intersection(own, _lacking(header, body)))
