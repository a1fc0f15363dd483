"""From bytes to text."""

import codecs
import re
import unicodedata

from netplan.inputs.options.sources import FIXED, Source
from netplan.runtime.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A whole word of high bytes is another script. A UTF-8 letter in a file that is not UTF-8 means mixed encodings.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
_BYTES_TO_SNIFF = 4_000


def decode(data: bytes, source: Source, notes: list[str] | None = None) -> str:
    """Text by the file's byte-order mark; failing that by its stated encoding, UTF-8, and then Windows' cp1252."""
    _refuse_binary(data, source)
    codec = _evident_codec(data)
    try:
        text = data.decode(codec or code_page(data, source, [] if notes is None else notes))
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{source.name}: this is not text in a known encoding. {_remedy(source)}")
    return unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\x1a"))


def _evident_codec(data: bytes) -> str | None:
    """The encoding that a byte-order mark states, or UTF-16 if about every other byte is zero."""
    for mark, codec in _MARKS.items():
        if data.startswith(mark):
            return codec
    start = data[:200]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def _first_accented_word(data: bytes) -> str:
    """The first word beyond ASCII, read as Western European, by which the user can judge that reading."""
    at = next(re.finditer(rb"[\x80-\xff]", data)).start()
    nearby = data[max(at - 20, 0) : at + 20].decode("cp1252", "replace")
    return next(re.finditer(r"\w*[^\0-\x7f]+\w*", nearby))[0]


def _refuse_binary(data: bytes, source: Source) -> None:
    """No code page would help a file with runs of zero bytes, which even UTF-16 text does not have."""
    if b"\0\0\0" in data[:_BYTES_TO_SNIFF] and not data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        raise InputError(
            f"{source.name}: this is a binary file in a format that netplan does not read. Export it from its program "
            "as CSV, or a matrix as OMX."
        )


def decode_loosely(data: bytes, source: Source) -> str:
    """As `decode`, for a format whose words are only comments and names, which may be in any code page."""
    try:
        return decode(data, source)
    except InputError:
        return data.decode("latin-1")


def start_of(data: bytes, size: int = 400) -> str:
    """The ASCII letters at the start of a file in any encoding, by which its format is known."""
    return data[:size].replace(b"\0", b"").decode("ascii", "ignore").lstrip()


def code_page(data: bytes, source: Source, notes: list[str]) -> str:
    """The encoding of text that has no mark. A code page that is stated for all files gives way to valid UTF-8."""
    if source.options.encoding or (source.encoding and data.isascii()):
        return str(source.encoding)
    try:
        data.decode()
    except UnicodeDecodeError:
        if source.encoding:
            return source.encoding
    else:
        return "utf-8"
    if clue := _NOT_WESTERN.search(data):
        line = data.count(b"\n", 0, clue.start()) + 1
        raise InputError(
            f"{source.name}, line {line}: this is not Western European text, and the file is not valid UTF-8. "
            f"{_remedy(source)}"
        )
    word = _first_accented_word(data)
    notes.append(
        f'{source.name} is not UTF-8, and is read as Western European: "{word}". If that is wrong: {_remedy(source)}'
    )
    return "cp1252"


def _remedy(source: Source) -> str:
    if source.style == FIXED:
        return "Save it as UTF-8."
    return f"Save it as UTF-8, or name its code page, as {source.option(encoding='cp1250')}."
