"""The text files of Transportation Networks for Research: networks, nodes, flows and trips."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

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
_TAG = re.compile(r"\s*<([^>]+)>(.*)")


def is_tntp(data: bytes, name: str) -> bool:
    return "<NUMBER OF " in start_of(data).upper() or ".tntp" in name.lower()


def read_tntp(data: bytes, source: Source) -> Sheet:
    """A network has `LINK_COLUMNS`, in that order unless its comment says otherwise. Trips become a long table."""
    metadata, lines, comment = {}, list[tuple[int, str]](), ""
    for number, line in enumerate(decode(data, source).splitlines(), 1):
        if tag := _TAG.match(line):
            metadata[column_key(tag[1]).replace("through", "thru")] = tag[2].strip()
        elif line.strip().startswith("~"):
            comment = comment if lines else line
        elif line.strip("; \t"):
            lines.append((number, line))
    titles: list[list[str]] = []
    if any(line.split()[0].lower() == "origin" for _, line in lines[:1]):
        header, rows = ["origin", "destination", "trips"], _trips(lines, source)
    else:
        rows = [(number, line.partition(";")[0].split()) for number, line in lines]
        header = rows.pop(0)[1] if rows and not is_number(rows[0][1][0]) else []
        theirs = [title.strip() for title in comment.strip("~; \t").split("\t") if title.strip()]
        # A blank between two tabs is a cell.
        for (_, cells), (_, line) in zip(rows[::-1], lines[::-1], strict=False):
            if len(cells) < len(theirs) == len(by_tabs := line.strip("; \t").split("\t")):
                cells[:] = map(str.strip, by_tabs)
        if "number_of_links" in metadata and not header and rows:
            theirs = theirs if len(theirs) == (width := len(rows[0][1])) else [""] * width
            header, titles = [*LINK_COLUMNS[:width], *theirs[len(LINK_COLUMNS) :]], [[title] for title in theirs]
            if set(LINK_COLUMNS[:5]) <= set(keys := [column_key(title) for title in theirs]):
                header = keys
        elif not header:
            header = comment.strip("~; \t").split() or ["node", "x", "y"]
    for number, cells in rows:
        if len(cells) != len(header):
            raise InputError(
                f"{source.name}, row {number}: the row has {counted(len(cells), 'cell')}, and the table "
                f"{len(header)} columns. Complete the row, or start it with ~ if it is a comment."
            )
    notes = []
    if (stated := metadata.get("number_of_links")) and stated != str(len(rows)):
        notes.append(f"{source.name} says that it has {stated} links, and has {len(rows)}. Check that it is whole.")
    if is_number(stated := metadata.get("total_od_flow", "")) and header[-1] == "trips":
        with suppress(ValueError):
            if not math.isclose(total := sum(float(row[-1]) for _, row in rows), float(stated), rel_tol=1e-3):
                notes.append(
                    f"{source.name} says that it has {float(stated):,.0f} trips, and has {total:,.0f}. Check that it "
                    "is whole."
                )
    return Sheet(header, [row for _, row in rows], [number for number, _ in rows], ",", titles, "", notes, metadata)


def stated_count(metadata: Mapping[str, str], key: str, name: str, default: int) -> int:
    if not (text := metadata.get(key, str(default))).isdecimal():
        raise InputError(f'{name}: <{key.replace("_", " ").upper()}> is "{text}". Give a whole number.')
    return int(text)


def _trips(lines: list[tuple[int, str]], source: Source) -> list[Row]:
    rows: list[tuple[int, list[Any]]] = []
    for number, line in lines:
        if start := re.match(r"\s*origin\s+(\S+)", line, re.IGNORECASE):
            origin, line = start[1], line[start.end() :]
        for entry in filter(str.strip, line.split(";")):
            if len(pair := entry.replace(":", " : ").split()) != 3 or pair[1] != ":":
                raise InputError(
                    f'{source.name}, row {number}: "{entry.strip()}" is no trip. Write it as "7 : 120.5;".'
                )
            rows.append((number, [origin, pair[0], pair[2]]))
    return rows
