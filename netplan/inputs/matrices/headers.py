"""How to tell the header of a matrix from the titles above it."""

from netplan.inputs.formats.sheets import Score
from netplan.inputs.matrices.labels import bare
from netplan.inputs.matrices.long_tables import long_ends
from netplan.inputs.options.settings import MatrixFile
from netplan.inputs.tables.mapping import sought_keys
from netplan.inputs.values.cells import Row, as_text, column_key

# Only the first rows of a file are scored, so a square table's header scores less than this.
_LONG_HEADER_SCORE = 100
# A long table's ends are sought among this many columns.
_COLUMNS_TO_SEARCH = 200


def header_score(options: MatrixFile) -> Score:
    """A long table's header names its two ends. A square one's repeats the labels down its side."""

    def score(rows: list[Row]) -> list[int]:
        as_long = _long_scores(rows, options)
        return as_long if any(as_long) else _square_scores(rows)

    return score


def _long_scores(rows: list[Row], options: MatrixFile) -> list[int]:
    stated = sought_keys([options.from_ or "from", options.to]) if options.to else set()
    scores = []
    for _, cells in rows:
        keys = {column_key(as_text(cell)) for cell in cells[:_COLUMNS_TO_SEARCH]}
        if stated:
            scores.append(_LONG_HEADER_SCORE * len(keys & stated))
        else:
            scores.append(_LONG_HEADER_SCORE if long_ends(keys, options) else 0)
    return scores


def _square_scores(rows: list[Row]) -> list[int]:
    """For each row, how many of its cells come again beneath it, in the first, the second or the last column."""
    sides = [[bare(as_text(cells[at])) for _, cells in rows if at < len(cells)] for at in (0, 1, -1)]
    scores = []
    for at, (_, cells) in enumerate(rows):
        titles = {bare(as_text(cell)) for cell in cells[1:]} - {""}
        repeated = max(len(titles.intersection(side[at + 1 :])) for side in sides)
        # One may be chance.
        scores.append(repeated if repeated > 1 else 0)
    return scores
