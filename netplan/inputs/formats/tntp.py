"""The text files of Transportation Networks for Research: networks, nodes, flows and trips.

    <NUMBER OF LINKS> 76                    metadata
    ~ init_node  term_node  capacity ;      a comment, the last of which may title the columns
    1  2  25900.2 ;                         a row

A file of trips has a line "Origin 1" for each zone, and under it entries such as "7 : 120.5;".
"""

import math
import re
from collections.abc import Mapping
from contextlib import suppress

from netplan.inputs.formats.margins import is_number
from netplan.inputs.formats.sheets import Sheet
from netplan.inputs.formats.text import decode, start_of
from netplan.inputs.options.sources import Source
from netplan.inputs.values.cells import Row, column_key
from netplan.runtime.errors import InputError, counted

LINK_COLUMNS = (
    *("init_node", "term_node", "capacity", "length", "free_flow_time"),
    *("b", "power", "speed", "toll", "link_type"),
)
_ESSENTIAL_COLUMNS = set(LINK_COLUMNS[:5])
# A line of metadata, such as "<NUMBER OF ZONES> 24".
_TAG = re.compile(r"\s*<([^>]+)>(.*)")
# The start of one zone's trips, such as "Origin 7".
_ORIGIN = re.compile(r"\s*origin\s+(\S+)", re.IGNORECASE)
# The stated total of trips may differ from their sum by this share, since both are rounded.
_TOTAL_TOLERANCE = 1e-3

Line = tuple[int, str]
"""A line's number in the file, and its text."""


def is_tntp(data: bytes, name: str) -> bool:
    return "<NUMBER OF " in start_of(data).upper() or ".tntp" in name.lower()


def read_tntp(data: bytes, source: Source) -> Sheet:
    """A network has `LINK_COLUMNS`, in that order unless its comment says otherwise. Trips become a long table."""
    metadata, comment, lines = _sections(decode(data, source))
    titles: list[list[str]] = []
    if lines and lines[0][1].split()[0].lower() == "origin":
        header = ["origin", "destination", "trips"]
        rows = _trips(lines, source)
    else:
        commented = [title.strip() for title in comment.split("\t") if title.strip()]
        first_words = _words(lines[0][1]) if lines else []
        if first_words and not is_number(first_words[0]):
            header = first_words
            rows = _rows(lines[1:], len(commented))
        else:
            rows = _rows(lines, len(commented))
            if "number_of_links" in metadata and rows:
                # A line that starts with a semicolon has no cells, and is refused below.
                width = next((len(cells) for _, cells in rows if cells), len(LINK_COLUMNS))
                header, titles = _link_header(commented, width)
            else:
                header = comment.split() or ["node", "x", "y"]
    for number, cells in rows:
        if len(cells) != len(header):
            raise InputError(
                f"{source.name}, row {number}: the row has {counted(len(cells), 'cell')}, and the table "
                f"{len(header)} columns. Complete the row, or start it with ~ if it is a comment."
            )
    return Sheet(
        header=header,
        rows=[cells for _, cells in rows],
        row_numbers=[number for number, _ in rows],
        delimiter=",",
        titles=titles,
        notes=_notes_on_totals(metadata, header, rows, source.name),
        metadata=metadata,
    )


def stated_count(metadata: Mapping[str, str], key: str, name: str, default: int) -> int:
    """A whole number in the metadata of the file called `name`."""
    text = metadata.get(key, str(default))
    if not text.isdecimal():
        raise InputError(f'{name}: <{key.replace("_", " ").upper()}> is "{text}". Give a whole number.')
    return int(text)


def _sections(text: str) -> tuple[dict[str, str], str, list[Line]]:
    """A file's metadata, its last comment above the data, and its lines of data."""
    metadata = {}
    comment = ""
    lines: list[Line] = []
    for number, line in enumerate(text.splitlines(), 1):
        if tag := _TAG.match(line):
            key = column_key(tag[1]).replace("through", "thru")
            metadata[key] = tag[2].strip()
        elif line.strip().startswith("~"):
            if not lines:
                comment = line.strip("~; \t")
        elif line.strip("; \t"):
            lines.append((number, line))
    return metadata, comment, lines


def _words(line: str) -> list[str]:
    return line.partition(";")[0].split()


def _rows(lines: list[Line], n_titles: int) -> list[Row]:
    """The cells of each line. A blank between two tabs is a cell, if that gives the row one for each title."""
    rows: list[Row] = []
    for number, line in lines:
        cells = _words(line)
        if len(cells) < n_titles:
            by_tabs = line.strip("; \t").split("\t")
            if len(by_tabs) == n_titles:
                cells = [cell.strip() for cell in by_tabs]
        rows.append((number, cells))
    return rows


def _link_header(commented: list[str], width: int) -> tuple[list[str], list[list[str]]]:
    """The names of a network's columns, and each column's title in the comment."""
    if len(commented) != width:
        commented = [""] * width
    titles = [[title] for title in commented]
    keys = [column_key(title) for title in commented]
    if _ESSENTIAL_COLUMNS.issubset(keys):
        return keys, titles
    return [*LINK_COLUMNS[:width], *commented[len(LINK_COLUMNS) :]], titles


def _notes_on_totals(metadata: Mapping[str, str], header: list[str], rows: list[Row], name: str) -> list[str]:
    """A note for each total in the metadata that the rows do not bear out."""
    notes = []
    links = metadata.get("number_of_links")
    if links and links != str(len(rows)):
        notes.append(f"{name} says that it has {links} links, and has {len(rows)}. Check that it is whole.")
    trips = metadata.get("total_od_flow", "")
    if is_number(trips) and header[-1] == "trips":
        with suppress(ValueError):
            total = sum(float(cells[-1]) for _, cells in rows)
            if not math.isclose(total, float(trips), rel_tol=_TOTAL_TOLERANCE):
                notes.append(
                    f"{name} says that it has {float(trips):,.0f} trips, and has {total:,.0f}. Check that it is whole."
                )
    return notes


def _trips(lines: list[Line], source: Source) -> list[Row]:
    """A row of origin, destination and trips for each entry. The first line must name an origin."""
    rows: list[Row] = []
    for number, line in lines:
        if start := _ORIGIN.match(line):
            origin = start[1]
            line = line[start.end() :]
        for entry in filter(str.strip, line.split(";")):
            pair = entry.replace(":", " : ").split()
            if len(pair) != 3 or pair[1] != ":":
                raise InputError(
                    f'{source.name}, row {number}: "{entry.strip()}" is no trip. Write it as "7 : 120.5;".'
                )
            rows.append((number, [origin, pair[0], pair[2]]))
    return rows
