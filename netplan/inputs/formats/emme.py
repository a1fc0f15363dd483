"""Emme's matrices: batch files, which begin with the line "t matrices", and binary ones."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from netplan.inputs.formats.sheets import Sheet
from netplan.inputs.formats.text import decode_loosely, start_of
from netplan.inputs.options.sources import Source
from netplan.runtime.errors import InputError, suggest

_START = re.compile(r"^t\s+matrices\b", re.IGNORECASE | re.MULTILINE)
# The line that starts a matrix, such as "a matrix=mf10 auto 0": its number, and perhaps a name and a default value.
_MATRIX = re.compile(
    r"[am]\s+(?:matrix\s*=\s*)?(?P<id>m[fods]\d*)(?:\s+(?P<name>'[^']*'|\S+))?"
    r"(?:\s+(?:default\s*=\s*)?(?P<default>[-+]?[\d.]+(?:e[-+]?\d+)?)(?=\s|$))?",
    re.IGNORECASE,
)
# Comments may come before the first line that counts.
_BYTES_TO_SEARCH = 20_000
_BINARY_MARK = b"\xb2\xf1\xd4\xc4"
_BINARY_TYPES = {1: "<f4", 2: "<f8", 3: "<i4", 4: "<u4"}


@dataclass(eq=False)
class _Matrix:
    """One full matrix of a batch file."""

    name: str
    default: float
    """The value of each pair that the file leaves out."""
    values: dict[tuple[str, str], float] = field(default_factory=dict)


def is_binary_matrix(data: bytes) -> bool:
    return data.startswith(_BINARY_MARK)


def read_binary_matrix(data: bytes, source: Source) -> pd.DataFrame:
    """After the mark come a version, the type, the number of axes, their sizes, their zones, and then the values."""
    try:
        _, _, kind, axes, rows, columns = np.frombuffer(data, "<u4", 6).tolist()
        if axes != 2:
            raise ValueError
        zones = np.frombuffer(data, "<i4", rows + columns, offset=4 * 6)
        values = np.frombuffer(data, _BINARY_TYPES[kind], rows * columns, offset=4 * (6 + len(zones)))
    except (ValueError, KeyError):
        raise InputError(f"{source.name}: this is not a whole Emme matrix of the kind mf. Export it again.") from None
    frame = pd.DataFrame(values.reshape(rows, columns).astype(np.float64), zones[:rows], zones[rows:])
    frame.attrs["place"] = "Emme's binary format"
    return frame


def is_emme_matrices(data: bytes) -> bool:
    return bool(_START.search(start_of(data, _BYTES_TO_SEARCH).replace("\r", "\n")))


def read_emme_matrices(data: bytes, source: Source) -> Sheet:
    """A long table with a column for each full matrix, which answers to its number, such as mf10, and its name."""
    matrices, row_of = _matrices(decode_loosely(data, source), source)
    if source.part:
        chosen = {id: matrix for id, matrix in matrices.items() if source.part.lower() in (id, matrix.name.lower())}
        if not chosen:
            hint = suggest(source.part, matrices, "matrices")
            raise InputError(f'{source.name}: there is no matrix "{source.part}". {hint}')
        matrices = chosen
    if not matrices:
        raise InputError(f"{source.name}: this Emme file has no full matrix, of the kind mf. Export one.")
    pairs = list(row_of)
    if any(matrix.default for matrix in matrices.values()):
        zones = list(dict.fromkeys(zone for pair in pairs for zone in pair))
        pairs = [(origin, destination) for origin in zones for destination in zones]
    rows = [[*pair, *(matrix.values.get(pair, matrix.default) for matrix in matrices.values())] for pair in pairs]
    titles = [["origin"], ["destination"], *([id, matrix.name] for id, matrix in matrices.items())]
    header = [title[0] for title in titles]
    if len(matrices) == 1:
        header[2] = "value"
    return Sheet(header, rows, [row_of.get(pair, 1) for pair in pairs], ",", titles, "Emme's batch format")


def _matrices(text: str, source: Source) -> tuple[dict[str, _Matrix], dict[tuple[str, str], int]]:
    """The full matrices by number, and the row in which each pair first stands."""
    matrices: dict[str, _Matrix] = {}
    row_of: dict[tuple[str, str], int] = {}
    current = None
    for number, line in enumerate(text.splitlines(), 1):
        line = line.strip()
        if header := _MATRIX.match(line):
            id = header["id"].lower()
            matrix = _Matrix((header["name"] or id).strip("'"), float(header["default"] or 0))
            current = matrices.setdefault(id, matrix) if id.startswith("mf") else None
        elif current is not None and line and not re.match(r"[cdt/](\s|$)", line, re.IGNORECASE):
            for pair, value in _entries(line, f"{source.name}, row {number}"):
                current.values[pair] = value
                row_of.setdefault(pair, number)
    return matrices, row_of


def _entries(line: str, where: str) -> list[tuple[tuple[str, str], float]]:
    """A line is an origin, and then destinations with their values, as in "1 2: 100 3: 5.5"."""
    origin, *rest = re.split(r"[\s:,]+", line.rstrip(","))
    destinations, values = rest[::2], rest[1::2]
    try:
        if not rest or not all(zone.isdecimal() for zone in (origin, *destinations)):
            raise ValueError
        return [((origin, to), float(value)) for to, value in zip(destinations, values, strict=True)]
    except ValueError:
        raise InputError(
            f'{where}: "{line[:60]}" is not an origin followed by destinations and values, as "1 2: 100 3: 5.5". '
            "Export the matrix from Emme with one zone to an entry, or as OMX."
        ) from None
