"""Where a table begins and ends among the titles and notes that offices put around it.

    Population by district          a title
                2010    2020        the header, which may have several rows
    Aachen      550     557         the body
    Total       550     557         the footer: totals and notes
    Source: census

A row is its number in the file and its cells. Empty rows are left out, so a gap in the numbers is a blank line.
The anchor is the row of the header that was found first, by its names or by its shape.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from netplan.inputs.values.cells import MISSING, Doubt, Row, as_text, is_year

# A number in any country's writing, such as "1,234.5", "1 234,5" or "-2e3", but not a date such as "31.12.2020".
_NUMBER = re.compile(r"(?!\d\d?\.\d\d?\.\d{4})[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?")
# The label of a row of totals, such as "Grand total", "Totale Italia", "Insgesamt:" or "All regions".
_TOTAL = re.compile(r"(grand |row |col(umn)? )?(tota+l[se]?|summe|(ins)?gesamt)( \w+)?[ :*]*|all (regions|areas)", re.I)
# The start of a note under a table.
_NOTE = re.compile(
    r"[-_=*~`]{3}"  # A rule: "-----"
    r"|[*©†(\[#]"  # A footnote's mark: "* provisional"
    r"|\d\d?\)"  # A footnote's number: "1) estimated"
    r"|[^\s:]+( \S+)? ?:( |$)"  # One or two words and a colon: "Last update: 2020"
    r"|(notes?|footnotes?|sources?|quellen?|stand|fuentes?|fonte|notas?|copyright|special value|fußnoten?)\b",
    re.IGNORECASE,
)


# A header reaches at most this many rows above its anchor, and as many below.
_HEADER_REACH = 3
# The rows of data that show which columns are in use.
_ROWS_UNDER_HEADER = 20
# The rows of data that show what a usual row looks like.
_ROWS_TO_SAMPLE = 200


def is_number(cell: Any) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and bool(_NUMBER.fullmatch(cell)))


def is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label)) or label in ("Sum", "sum", "All", "all")


def own_cells(cells: Sequence[Any]) -> list[int]:
    """The positions of the cells that hold something, less those that a merged neighbour only covers."""
    return [at for at, cell in enumerate(cells) if cell != "" and not (isinstance(cell, Doubt) and cell.merged)]


def is_hashtags(cells: Sequence[Any]) -> bool:
    """Whether the cells are the tags, such as "#adm1", that the Humanitarian Exchange Language puts under a header."""
    own = own_cells(cells)
    return len(own) > 1 and all(re.match("#[a-z]+", as_text(cells[at])) for at in own)


def header_by_shape(rows: list[Row]) -> int:
    """The header's position: the first row that is about as full as any, or the one above it if that row is data."""
    counts = [len(own_cells(cells)) for _, cells in rows]
    fullest = max(counts)
    # The corner of a matrix may be blank.
    enough = fullest - 1 if fullest > 2 else fullest
    first_full = next(at for at, count in enumerate(counts) if count >= enough)
    cells = rows[first_full][1]
    is_data = any(is_number(cell) and not is_year(as_text(cell)) for cell in cells)
    if not is_data or first_full == 0:
        return first_full

    # A title keeps to the left of the table, and a header with blanks in it does not.
    above = own_cells(rows[first_full - 1][1])
    title_columns = 1 if len(cells) == 2 else 2
    return first_full - 1 if above and above[-1] >= title_columns else first_full


def header_span(rows: list[Row], anchor: int) -> tuple[int, int]:
    """The first row of the header that includes the row `anchor`, and the first row of data."""
    end = anchor + 1
    latest_end = min(len(rows) - 1, anchor + 1 + _HEADER_REACH)
    while end < latest_end and _continues_header(rows[anchor:end], rows[end][1], rows[end + 1 :]):
        end += 1

    first = anchor
    while first > max(anchor - _HEADER_REACH, 0):
        number, cells = rows[first - 1]
        is_adjacent = number == rows[first][0] - 1
        passes_first_column = any(at > 0 for at in own_cells(cells))
        if not (is_adjacent and passes_first_column and _untitled_columns(rows[first:end], rows[end:])):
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
    sample = [cells for _, cells in body[:_ROWS_TO_SAMPLE]]
    usual = _UsualRow.among(sample)
    start = len(body)
    for at in range(len(body) - 1, 0, -1):
        number, cells = body[at]
        filled = [cells[column] for column in own_cells(cells)]
        if _is_row_of_totals(filled, sample[:at]):
            return at
        if not filled:
            continue
        if all(isinstance(cell, Doubt) for cell in filled):
            start = at
        elif usual.may_be_data(filled):
            break
        elif usual.is_note(filled, follows_blank_line=number > body[at - 1][0] + 1):
            start = at
    return start


@dataclass(frozen=True)
class _UsualRow:
    """What a table's rows of data look like, to tell them from notes. A row's label is its first filled cell."""

    n_filled: int
    """The commonest number of filled cells."""
    most_words: int
    """The length of the longest label."""
    labels_resemble_notes: bool
    labels_are_codes: bool

    @classmethod
    def among(cls, sample: list[list[Any]]) -> "_UsualRow":
        # The lower half of a short table may be its footer.
        upper_half = sample[: max(len(sample) // 2, 1)]
        n_filled = Counter(len(own_cells(cells)) for cells in upper_half).most_common(1)[0][0]
        labels = []
        for cells in sample:
            own = own_cells(cells)
            if len(own) >= max(n_filled, 2):
                labels.append(as_text(cells[own[0]]))
        are_codes = bool(labels) and all(re.search(r"\d", label) for label in labels)
        labels = labels or [as_text(sample[0][0])]
        return cls(
            n_filled=n_filled,
            most_words=max(len(label.split()) for label in labels),
            labels_resemble_notes=any(_NOTE.match(label) for label in labels),
            labels_are_codes=are_codes,
        )

    def may_be_data(self, filled: list[Any]) -> bool:
        """Whether a row with these filled cells has a number beside its label, or is as full as the data."""
        return any(map(is_number, filled[1:])) or len(filled) > max(self.n_filled - 1, 2)

    def is_note(self, filled: list[Any], follows_blank_line: bool) -> bool:
        """Whether a row with these filled cells starts as notes do, or is one cell with too many words for a label."""
        text = " ".join(map(as_text, filled))
        if _NOTE.match(text) and not self.labels_resemble_notes:
            return True
        # Straight under names of places, it takes more words to rule out one more name.
        extra_words = 1 if follows_blank_line or self.labels_are_codes else 3
        return len(filled) == 1 and len(text.split()) >= self.most_words + extra_words


def _is_row_of_totals(filled: list[Any], rows_above: list[list[Any]]) -> bool:
    """Whether a row is labelled as a total. If a row above has the same word, "Total" is a category of the data."""
    totals = [text for text in map(as_text, filled[:2]) if is_total(text)]
    if not totals or len(filled) == 1:
        return False
    return not any(totals[0] in map(as_text, cells) for cells in rows_above)


def _untitled_columns(header: list[Row], body: list[Row]) -> list[int]:
    """The columns with data to which the header gives no title of their own."""
    sample = body[:_ROWS_UNDER_HEADER]
    width = max(len(cells) for _, cells in header + sample)
    titles = [tuple(filter(None, column)) for column in stacked(header, width)]
    repeats = Counter(titles)
    used = {at for _, cells in sample for at in own_cells(cells)}
    return [at for at in sorted(used) if not titles[at] or repeats[titles[at]] > 1]


def _continues_header(header: list[Row], cells: list[Any], body: list[Row]) -> bool:
    """Whether `cells`, the row between `header` and `body`, is one more row of the header."""
    if is_hashtags(cells) or _is_census_labels(cells, above=header[-1][1]):
        return True
    own = own_cells(cells)
    words = {at for at in own if not is_number(cells[at]) and as_text(cells[at]).casefold() not in MISSING}
    years = {at for at in own if is_year(as_text(cells[at]))}
    next_row = body[0][1]
    numbers_below = {at for at in own_cells(next_row) if is_number(next_row[at])}

    # Units are words above the numbers, with nothing above the names in the first column.
    if own and own[0] > 0 and words == set(own) and words <= numbers_below:
        return True
    # Titles are words or years, above columns of numbers that have no title yet.
    return words | years == set(own) and bool(numbers_below.intersection(own, _untitled_columns(header, body)))


def _is_census_labels(cells: list[Any], above: list[Any]) -> bool:
    """Whether the cells are the labels that the US Census Bureau puts under its row of codes."""
    codes = [as_text(cell) for cell in above]
    return "GEO_ID" in codes and as_text(cells[codes.index("GEO_ID")]) in ("Geography", "id")
