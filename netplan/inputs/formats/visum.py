"""The text files of PTV Visum: matrices in its V and O formats, and the tables of .att and .net files."""

import csv
import re
from collections.abc import Collection

from netplan.inputs.formats import visum_network
from netplan.inputs.formats.sheets import Sheet
from netplan.inputs.formats.text import decode_loosely, start_of
from netplan.inputs.options.sources import Source
from netplan.inputs.values.cells import Row
from netplan.runtime.errors import InputError, counted, listed, suggest

# A matrix's first line, such as "$V;D3" or "$OM": its format, and letters that say which lines follow.
_MATRIX_MARK = re.compile(r"\$(?P<form>[VOES]|B[IKL]?)(?P<letters>[MNR]*)\s*(;|$)", re.MULTILINE)
# A table's first line, such as "$LINK:NO;FROMNODENO;TONODENO".
_TABLE_HEADER = re.compile(r"\$(?P<name>\w+):(?P<columns>.*)")
# The table that is wanted, by one of the columns that its reader expects. Visum names tables in its own language.
_TABLE_FOR = {"from": ("LINK", "STRECKE"), "lon": ("NODE", "KNOTEN")}

Line = tuple[int, str]
"""A line's number and its text."""


def is_visum_matrix(data: bytes) -> bool:
    return bool(_MATRIX_MARK.match(start_of(data).replace("\r", "\n"))) or data[2:].startswith((b"$BI", b"$BK", b"$BL"))


def is_visum_table(data: bytes) -> bool:
    return start_of(data).startswith("$VISION")


def read_visum_matrix(data: bytes, source: Source) -> Sheet:
    """The O format becomes a long table, and the V format a square one. Values are multiplied by the file's factor."""
    mark = _MATRIX_MARK.match(start_of(data).replace("\r", "\n"))
    if mark is None or mark["form"] not in ("V", "O"):
        raise InputError(
            f"{source.name}: this is a Visum matrix in a format that is not read. Save it from Visum in the format O "
            "or V, or as OMX."
        )
    lines = _lines_of_values(decode_loosely(data, source))
    # The letter M adds a line for the means of transport, and N takes away those for the hours and the factor.
    lines = lines[1:] if "M" in mark["letters"] else lines
    factor = 1.0
    if "N" not in mark["letters"]:
        if len(lines) < 2:
            raise InputError(f"{source.name}: this Visum matrix ends before its hours and factor. Save it again.")
        factor = _number(lines[1][1], lines[1][0], source)
        lines = lines[2:]
    read = _pairs if mark["form"] == "O" else _square
    header, rows = read(lines, factor, source)
    place = f"Visum's {mark['form']} format"
    if factor != 1:
        place += f", times its factor of {factor:g}"
    return Sheet(header, [cells for _, cells in rows], [number for number, _ in rows], ",", place=place)


def _lines_of_values(text: str) -> list[Line]:
    """A matrix's lines after the first, less comments and the names of the zones at the end."""
    lines = []
    for number, line in list(enumerate(text.splitlines(), 1))[1:]:
        if line.lstrip().startswith("$NAMES"):
            break
        if line.strip() and not line.lstrip().startswith("*"):
            lines.append((number, line.strip()))
    return lines


def _pairs(lines: list[Line], factor: float, source: Source) -> tuple[list[str], list[Row]]:
    rows: list[Row] = []
    for number, line in lines:
        cells = line.split()
        if len(cells) != 3:
            raise InputError(
                f'{source.name}, row {number}: "{line}" is not an origin, a destination and a value, as Visum\'s O '
                "format has them. Mend the row, or start it with * if it is a comment."
            )
        rows.append((number, [cells[0], cells[1], factor * _number(cells[2], number, source)]))
    return ["origin", "destination", "value"], rows


def _square(lines: list[Line], factor: float, source: Source) -> tuple[list[str], list[Row]]:
    """The number of zones comes first, then their numbers, and then the values row by row, wrapped at any width."""
    words = [(number, word) for number, line in lines for word in line.split()]
    size = int(words[0][1]) if words and words[0][1].isdecimal() else 0
    if not size or len(words) != 1 + size + size**2:
        raise InputError(
            f"{source.name}: this Visum matrix says that it has {counted(size, 'zone')}, which needs "
            f"{size + size**2:,} numbers, and it has {max(len(words) - 1, 0):,}. Save it again."
        )
    zones = [word for _, word in words[1 : 1 + size]]
    rows: list[Row] = []
    for at, zone in enumerate(zones):
        row = words[1 + size * (at + 1) : 1 + size * (at + 2)]
        rows.append((row[0][0], [zone, *(factor * _number(word, number, source) for number, word in row)]))
    return ["", *zones], rows


def _number(word: str, row: int, source: Source) -> float:
    """Visum writes no thousands separators, so a comma is a decimal one."""
    try:
        return float(word.replace(",", "."))
    except ValueError:
        raise InputError(f'{source.name}, row {row}: "{word}" is not a number. Save the matrix again.') from None


def read_visum_table(data: bytes, source: Source, expected: Collection[str]) -> Sheet:
    """The table that `FILE:TABLE` names, the only one, or the one of links or nodes where those are `expected`."""
    tables = _tables(decode_loosely(data, source))
    name = _table_to_read(list(tables), source, expected)
    if name in ("NODE", "LINK") and all(table in tables for table in visum_network.TABLES):
        needed = [table for table in (*visum_network.TABLES, "TSYS") if table in tables]
        sheets = {table: _as_sheet(table, tables[table], source) for table in needed}
        if name == "NODE":
            return visum_network.nodes_with_zones(sheets)
        return visum_network.links_with_connectors(sheets, source.name)
    return _as_sheet(name, tables[name], source)


def _as_sheet(name: str, table: list[Line], source: Source) -> Sheet:
    (_, titles), *lines = table
    delimiter = max(";\t,", key=titles.count)
    header = titles.split(delimiter)
    rows = [[cell.strip() for cell in cells] for cells in csv.reader((line for _, line in lines), delimiter=delimiter)]
    for (number, _), cells in zip(lines, rows, strict=False):
        if len(cells) != len(header):
            raise InputError(
                f"{source.name}, row {number}: the row has {counted(len(cells), 'cell')} under {len(header)} headers. "
                "Complete the row, or start it with * if it is a comment."
            )
    # Visum writes no thousands separators, as a file with commas between its cells does not.
    return Sheet(header, rows, [number for number, _ in lines], ",", place=f"Visum's table {name}")


def _tables(text: str) -> dict[str, list[Line]]:
    """Each table's lines, of which the first is its header."""
    tables: dict[str, list[Line]] = {}
    lines: list[Line] = []
    for number, line in enumerate(text.splitlines(), 1):
        if header := _TABLE_HEADER.match(line):
            lines = tables[header["name"].upper()] = [(number, header["columns"])]
        elif line.strip("; \t") and not line.startswith(("*", "$")):
            lines.append((number, line))
    tables.pop("VERSION", None)
    return tables


def _table_to_read(names: list[str], source: Source, expected: Collection[str]) -> str:
    if source.part:
        if source.part.upper() not in names:
            raise InputError(
                f'{source.name}: there is no table "{source.part}". {suggest(source.part, names, "tables")}'
            )
        return source.part.upper()
    wanted = [name for key, titles in _TABLE_FOR.items() if key in expected for name in titles if name in names]
    if len(names) == 1 or wanted:
        return (wanted or names)[0]
    raise InputError(f"{source.name}: it holds {listed(names, 30) or 'no table'}. Name one, as {source.file}:TABLE.")
