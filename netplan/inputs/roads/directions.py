"""Which way a road runs, in the codings of the sources that people use.

A coding maps the words of a column to directions. Forward is the way in which the line is drawn, or from `from` to
`to`. `PLAIN` has every word whose meaning does not depend on the source.
"""

from collections.abc import Mapping

import numpy as np

from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import FLAGS, as_word, column_key
from netplan.inputs.values.contents import Contents
from netplan.inputs.vocabulary.links import is_direction, may_be_direction
from netplan.runtime.errors import InputError, counted, listed
from spatial.arrays import Ints

FORWARD, BOTH, BACKWARD, CLOSED = 1, 0, -1, 2
MEANINGS = {"forward": FORWARD, "both": BOTH, "backward": BACKWARD, "closed": CLOSED}

BY_THE_HOUR = ("reversible", "alternating")
PLAIN = (
    {word: int(flag) for word, flag in FLAGS.items()}
    | dict.fromkeys(("ft", "forward", "sens direct", "direct", "indirection", "in direction"), FORWARD)
    | dict.fromkeys(("-1", "tf", "reverse", "backward", "sens inverse", "inverse"), BACKWARD)
    | dict.fromkeys(("inoppositedirection", "in opposite direction"), BACKWARD)
    | dict.fromkeys(("", "b", "both", "double sens", "double", "bothdirections", "both directions"), BOTH)
    | dict.fromkeys((*BY_THE_HOUR, "nc", "sans objet"), BOTH)
)
# Geofabrik and HERE: from the first node, to it, or both.
_FROM_AND_TO = {"f": FORWARD, "t": BACKWARD}
# New York's LION: with the line, against it, two-way, or for pedestrians.
_LION = {"w": FORWARD, "a": BACKWARD, "t": BOTH, "p": CLOSED, "": CLOSED}


def direction_fields(table: Table) -> list[str]:
    """The columns whose names say that they may hold a direction, and that are not empty. `oneway` comes first."""
    named = [key for key in table.keys if may_be_direction(key)]
    found = [key for key in named if any(map(as_word, table.columns[key].cells))]
    return sorted(found, key=lambda key: (key != "oneway", not is_direction(key), "way" not in key))


def known_coding(table: Table, column: str, booleans: bool) -> Mapping[str, int] | None:
    """The one coding that fits the column's values, if there is one. With `booleans`, T and F alone are such."""
    words = {as_word(cell) for cell in set(table.column(column).cells)}
    column = column_key(table.column(column).header)
    if "traf" in column and words <= _LION.keys() and (words & {"w", "a"} or not booleans):
        return _LION
    if words & {"f", "t"}:
        if "b" in words or ("fclass" in table and not booleans) or column == "dir_travel":
            return PLAIN | _FROM_AND_TO if words <= PLAIN.keys() else None
        if not booleans:
            return None
    # Beside FT and TF, N is a closed road for TomTom and Esri, and a two-way one for others.
    return PLAIN if words <= PLAIN.keys() and not ("n" in words and words & {"ft", "tf"}) else None


def read_directions(table: Table, column: str, coding: Mapping[str, int], problem: str, remedy: str) -> Ints:
    words = [as_word(word) for word in table.text(column, required=False)]
    table.check(np.array([word in coding for word in words]), column, problem, remedy)
    if changing := sum(word in BY_THE_HOUR for word in words):
        table.log.note(
            f"{table.name}: {counted(changing, 'road')} whose direction changes by the hour, read as two-way."
        )
    if unknown := sum(word in ("nc", "sans objet") for word in words):
        table.log.note(f"{table.name}: {counted(unknown, 'road')} with no stated direction, read as two-way.")
    return np.array([coding[word] for word in words])


def directions_of(links: Table) -> Ints:
    """Each row's FORWARD, BOTH or BACKWARD, by its column `oneway`."""
    if "oneway" not in links:
        links.assume("oneway", "false", fits=_could_be_directions)
        return np.full(len(links), BOTH)
    remedy = "Write true, false or -1, or translate your codes with lookup() under link_columns."
    coding = known_coding(links, "oneway", booleans=True)
    # With none, the words that fit no plain coding are at fault, or else those that do not fit the rest.
    coding = coding or {word: way for word, way in PLAIN.items() if word not in ("b", "ft", "tf")}
    direction = read_directions(links, "oneway", coding, "which is neither true nor false", remedy)
    links.check(direction != CLOSED, "oneway", "which marks a closed road", "Leave such rows out with `where`.")
    links.note_blanks(np.array([as_word(cell) == "" for cell in links.cells("oneway")]), "oneway", "two-way")
    return direction


def _could_be_directions(contents: Contents) -> bool:
    """Whether a column is in a known coding, and makes some link one-way."""
    return contents.words <= PLAIN.keys() and any(PLAIN[word] != BOTH for word in contents.words)


def stated_coding(text: str, option: str) -> dict[str, int]:
    """The coding that a flag gives as "W=forward,A=backward". A blank is two-way, unless the flag says otherwise."""
    pairs = [entry.rpartition("=") for entry in text.split(",")]
    if not all(equals and meaning.strip() in MEANINGS for _, equals, meaning in pairs):
        raise InputError(f'{option} is "{text}". Write CODE=MEANING with commas between. Meanings: {listed(MEANINGS)}.')
    return {"": BOTH} | {as_word(code.strip()): MEANINGS[meaning.strip()] for code, _, meaning in pairs}
