"""Finding the header row of a matrix file, which may have titles or notes above it.

Each of the file's first rows gets a score for how much it looks like the header, with 0 for not at all. A long table
has a row for each origin-destination pair, and a square one has a row and a column for each zone.
"""

from netplan.inputs.formats.sheets import Score
from netplan.inputs.matrices.labels import bare
from netplan.inputs.matrices.long_tables import long_ends
from netplan.inputs.options.settings import MatrixFile
from netplan.inputs.tables.mapping import sought_keys
from netplan.inputs.values.cells import Row, as_text, column_key

# Only the first rows of a file are scored, so a square table's header scores less than this.
_LONG_HEADER_SCORE = 100
# The headers of a long table's origins and destinations are sought among this many columns.
_COLUMNS_TO_SEARCH = 200


def header_score(options: MatrixFile) -> Score:
    """A function that scores rows as the header of a long table, or if none scores so, as that of a square one."""

    def score(rows: list[Row]) -> list[int]:
        as_long = _long_scores(rows, options)
        return as_long if any(as_long) else _square_scores(rows)

    return score


def _long_scores(rows: list[Row], options: MatrixFile) -> list[int]:
    """For each row, a score above 0 if it names the columns of origins and destinations.

    If the user named those with the options `from` and `to`, each such name in the row counts. Otherwise the row needs
    a usual pair of names, such as "origin" and "destination".
    """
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
    """For each row, how many of its cells after the first come again beneath it as labels of rows.

    The labels may be in the first, the second or the last column, and the best of the three counts. A prefix before a
    number is ignored, so that "X12" matches "12".
    """
    label_columns = [[bare(as_text(cells[at])) for _, cells in rows if at < len(cells)] for at in (0, 1, -1)]
    scores = []
    for at, (_, cells) in enumerate(rows):
        titles = {bare(as_text(cell)) for cell in cells[1:]} - {""}
        matches = max(len(titles.intersection(labels[at + 1 :])) for labels in label_columns)
        # A single match may be chance.
        scores.append(matches if matches > 1 else 0)
    return scores
