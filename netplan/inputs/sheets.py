"""From a file's bytes to a header and rows of cells, however the file was saved."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from netplan.errors import InputError, counted, suggest
from netplan.limits import require_memory

_DELIMITERS = ",;\t|"
_ROWS_TO_SEARCH = 40
_BYTES_IN_MEMORY = 14
# A whole word of high bytes is another script. A UTF-8 letter in a file that is not UTF-8 means mixed encodings.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]")

Row = tuple[int, list[Any]]


@dataclass(frozen=True, eq=False)
class Sheet:
    header: list[str]
    rows: list[list[Any]]
    """Stripped text, or numbers and booleans from a workbook. Each is as long as the header."""
    row_numbers: list[int]
    """As an editor or a spreadsheet shows them."""
    delimiter: str


def column_key(header: str) -> str:
    """The form in which headers are compared: "Length (km)" is "length_km"."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", header).casefold()).strip("_")


def read_bytes(path: Path) -> bytes:
    try:
        require_memory(f"Reading {path.name}", _BYTES_IN_MEMORY * path.stat().st_size, "Save a matrix as .npy.")
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None


def unreadable(path: Path, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        near = sorted(file.name for file in path.parent.glob("*")) if path.parent.is_dir() else []
        return InputError(f"{path}: there is no such file. {suggest(path.name, near, 'files in that folder')}")
    return InputError(f"{path}: {error.strerror}. Name a file that can be read.")


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Text by the file's byte-order mark; failing that `encoding`, UTF-8, and then Windows' cp1252."""
    marks = {
        codecs.BOM_UTF32_LE: "utf-32",
        codecs.BOM_UTF32_BE: "utf-32",
        codecs.BOM_UTF8: "utf-8-sig",
        codecs.BOM_UTF16_LE: "utf-16",
        codecs.BOM_UTF16_BE: "utf-16",
    }
    candidates = [codec for mark, codec in marks.items() if data.startswith(mark)][:1]
    if not candidates and data[:200].count(0) > len(data[:200]) // 4:
        candidates = ["utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"]
    for codec in candidates or ([encoding] if encoding else ["utf-8", "cp1252"]):
        try:
            text = data.decode(codec)
        except UnicodeDecodeError:
            continue
        if codec == "cp1252" and not encoding and (clue := _NOT_WESTERN.search(data)):
            line = data.count(b"\n", 0, clue.start()) + 1
            raise InputError(
                f"{name}, line {line}: this is not Western European text, and the file is not valid UTF-8. Save it as "
                "UTF-8, or name its code page with [tables] encoding."
            )
        if "\0" not in text:
            return unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\x1a"))
    raise InputError(f"{name}: this is not text in a known encoding. Save it as UTF-8, or set [tables] encoding.")


def read_sheet(data: bytes, name: str, expected: Collection[str] = (), encoding: str | None = None) -> Sheet:
    """`expected` holds some column keys, which tell the header from a title above it."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: this is an old or encrypted Excel file. Save it as .xlsx or .csv.")
    if data.startswith(b"PK\x03\x04"):
        delimiter, sheets = "", _workbook(data, name)
        scores = {title: _find_header(rows, expected)[0] for title, rows in sheets.items()}
        best = [title for title, score in scores.items() if score[0] == max(scores.values())[0]]
        if len(best) > 1:
            raise InputError(f'{name}: sheets "{best[0]}" and "{best[1]}" could both be meant. Keep only one.')
        rows = sheets[best[0]] if best else []
    else:
        text = decode(data, name, encoding)
        delimiter = max(_DELIMITERS, key=lambda mark: _find_header(_sample(text, mark), expected)[0])
        rows = _delimited(text, delimiter, name)
    if not rows:
        raise InputError(f"{name}: the file is empty. It needs a header and at least one row.")

    at = _find_header(rows, expected)[1]
    header, body = [str(cell) for cell in rows[at][1]], rows[at + 1 :]
    for number, cells in body:
        if any(cell != "" for cell in cells[len(header) :]):
            raise InputError(
                f"{name}, row {number}: there are {len(cells)} cells under {len(header)} headers. Put quotes around "
                f"any value that holds a {delimiter!r}."
            )
        if len(cells) < len(header) and any(header[len(cells) :]):
            raise InputError(
                f'{name}, row {number} ("{cells[0]}"): the row has {counted(len(cells), "cell")} under '
                f"{len(header)} headers. Complete the row, or remove it if it is a note."
            )
        cells[len(header) :] = []
        cells.extend([""] * (len(header) - len(cells)))
    return Sheet(header, [cells for _, cells in body], [number for number, _ in body], delimiter)


def _find_header(rows: list[Row], expected: Collection[str]) -> tuple[tuple[int, int], int]:
    """How much the rows look like a table, and which of them is its header."""
    rows = rows[:_ROWS_TO_SEARCH]
    if not rows:
        return (0, 0), 0
    matches = [len({column_key(str(cell)) for cell in cells} & set(expected)) for _, cells in rows]
    width, n_rows = Counter(len(cells) for _, cells in rows).most_common(1)[0]
    score = (max(matches), n_rows if width > 1 else 0)
    if max(matches):
        return score, matches.index(max(matches))
    filled = [sum(cell != "" for cell in cells) for _, cells in rows]
    # The corner of a matrix may be blank.
    return score, next(at for at, count in enumerate(filled) if count >= max(filled) - (max(filled) > 2))


def _reader(text: str, delimiter: str, strict: bool) -> Any:
    csv.field_size_limit(2**31 - 1)
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _sample(text: str, delimiter: str) -> list[Row]:
    return _filled(enumerate(islice(_reader(text[:2_000_000], delimiter, False), _ROWS_TO_SEARCH)))


def _delimited(text: str, delimiter: str, name: str) -> list[Row]:
    # Strict reading catches a quote that is never closed, which would swallow the rows after it.
    reader, rows, line = _reader(text, delimiter, True), [], 1
    try:
        for cells in reader:
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error:
        # It also refuses padding after a closing quote, which is harmless.
        if (unpadded := re.sub(f'" +(?=[{re.escape(delimiter)}\r\n]|$)', '"', text)) != text:
            return _delimited(unpadded, delimiter, name)
        raise InputError(f"{name}, row {line}: a quote is not closed where it should be. Mend the row.") from None
    return _filled(rows)


def _workbook(data: bytes, name: str) -> dict[str, list[Row]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    # A damaged workbook can fail anywhere in the zip or XML readers.
    except Exception:
        raise InputError(f"{name}: this is not a readable .xlsx workbook. Save it as .xlsx or .csv.") from None
    sheets = {
        sheet.title: _filled((row[0].row, [_shown(cell) for cell in row]) for row in sheet.iter_rows())
        for sheet in book.worksheets
        if sheet.sheet_state == "visible"
    }
    return {title: rows for title, rows in sheets.items() if rows}


def _shown(cell: Any) -> Any:
    """A workbook's cell. The format 00000 shows 1001 as 01001, and ids are what is shown."""
    value = cell.value
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, int | float):
        return value
    return "" if value is None else unicodedata.normalize("NFC", str(value))


def _filled(rows: Iterable[Row]) -> list[Row]:
    stripped = ((n, [c.strip().strip("\u200b") if isinstance(c, str) else c for c in cells]) for n, cells in rows)
    return [(number, cells) for number, cells in stripped if any(cell != "" for cell in cells)]
