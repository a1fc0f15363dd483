"""Emme's batch files of a base network, with the sections "t nodes" and "t links"."""

import re
from collections.abc import Collection

from netplan.inputs.formats.sheets import Sheet
from netplan.inputs.formats.text import decode_loosely, start_of
from netplan.inputs.options.sources import Source
from netplan.runtime.errors import InputError

_START = re.compile(r"^t\s+(nodes|links)\b", re.IGNORECASE | re.MULTILINE)
# A line that adds a node or a link, such as "a* 1 350.2 410.7". The star marks a centroid.
_ADDITION = re.compile(r"a(\*?)\s*(\d.*)", re.IGNORECASE)
# Comments may come before the first line that counts.
_BYTES_TO_SEARCH = 20_000
# The first columns of each section must be there. What Emme's user fields ui and ul mean differs from model to model.
_COLUMNS = {
    "nodes": (("id", "x", "y"), ("ui1", "ui2", "ui3", "label")),
    "links": (("from", "to", "length", "modes", "type", "lanes", "vdf"), ("ul1", "ul2", "ul3")),
}


def is_emme_network(data: bytes) -> bool:
    return bool(_START.search(start_of(data, _BYTES_TO_SEARCH).replace("\r", "\n")))


def read_emme_network(data: bytes, source: Source, expected: Collection[str]) -> Sheet:
    """The section that `FILE:nodes` or `FILE:links` names, or else the one with the `expected` columns.

    Each link is one direction, and a node that is added with "a*" is a centroid.
    """
    wanted = (source.part or ("links" if "from" in expected else "nodes")).lower()
    if wanted not in _COLUMNS:
        raise InputError(f'{source.name}: an Emme network has no "{source.part}". Name nodes or links.')
    required, optional = _COLUMNS[wanted]
    width = len(required) + len(optional)
    rows = []
    numbers = []
    sections = set()
    section = ""
    for number, line in enumerate(decode_loosely(data, source).splitlines(), 1):
        if title := re.match(r"t\s+(\w+)", line, re.IGNORECASE):
            section = title[1].lower()
            sections.add(section)
        elif section == wanted and line.strip() and not re.match(r"[c/]", line, re.IGNORECASE):
            added = _ADDITION.match(line)
            cells = added[2].split(None, width - 1) if added else []
            if added is None or len(cells) < len(required) or "=" in line:
                raise InputError(
                    f'{source.name}, row {number}: "{line.strip()[:60]}" does not add one of the {wanted} with its '
                    f"{', '.join(required)}. Export the whole base network from Emme."
                )
            flag = bool(added[1]) if wanted == "nodes" else True
            rows.append([*(cell.strip() for cell in cells), *[""] * (width - len(cells)), flag])
            numbers.append(number)
    header = [*required, *optional, "is_centroid" if wanted == "nodes" else "oneway"]
    metadata = {"holds_nodes": "nodes"} if "nodes" in sections else {}
    return Sheet(header, rows, numbers, ",", place=f"Emme's {wanted}", metadata=metadata)
