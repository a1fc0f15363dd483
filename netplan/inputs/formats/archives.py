"""A file's bytes, out of any gzip, bzip2, xz or zip around them."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from netplan.inputs.options.sources import Source
from netplan.runtime.errors import InputError, listed, suggest
from netplan.runtime.limits import require_expansion, require_room

# The function that opens each kind of compressed stream, by the stream's first bytes. bzip2's hold its level.
_STREAMS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_ZIP = b"PK\x03\x04"
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, NotImplementedError)
# A zip with one of these members is an Office or OpenDocument file, which its own reader opens.
_DOCUMENT_MEMBERS = {"[Content_Types].xml", "mimetype"}
# A member with one of these in its name describes the data.
_DESCRIPTIONS = ("readme", "licen", "metadata", "citation")

# A download is often a zip of gzipped files. Anything deeper is not data.
_MOST_WRAPPINGS = 3
# gzip cannot shrink data by more than about 1,030 to 1, so a stated size beyond this ratio is no size.
_IMPOSSIBLE_RATIO = 1100
# A file that is cut short ends in chance bytes, so only a stated size beyond this ratio is refused unread.
_SUSPECT_RATIO = 100
_CHUNK_BYTES = 1 << 24


def read_bytes(path: Path) -> bytes:
    try:
        require_room(path.name, path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None


def unreadable(path: Path, error: OSError) -> InputError:
    """The error to raise for a file that the system could not open."""
    if isinstance(error, FileNotFoundError):
        near = sorted(file.name for file in path.parent.glob("*")) if path.parent.is_dir() else []
        return InputError(f"{path}: there is no such file. {suggest(path.name, near, 'files in that folder')}")
    return InputError(f"{path}: {error.strerror}. Name a file that can be read.")


def unpacked(path: Path, source: Source, suffixes: Collection[str]) -> tuple[bytes, Source]:
    """A file's content, and its source less the part that named it. A zip's member may be known by its suffix."""
    data = read_bytes(path)
    for _ in range(_MOST_WRAPPINGS):
        if opener := _stream_opener(data):
            require_room(source.name, expanded_size(io.BytesIO(data), source.name))
            data = opener(io.BytesIO(data)).read()
        elif data.startswith(_ZIP) and (path.suffix.lower() == ".zip" or zipfile.is_zipfile(io.BytesIO(data))):
            with opened_zip(io.BytesIO(data), source.name) as archive:
                if _DOCUMENT_MEMBERS.intersection(archive.namelist()):
                    break
                member = choose_member(members(archive), source, suffixes)
                size = archive.getinfo(member).file_size
                require_expansion(source.name, size)
                require_room(source.name, size)
                data = archive.read(member)
                source = inside(source, member)
    return data, source


def inside(source: Source, member: str) -> Source:
    """The source for one member of the zip that `source` names."""
    return replace(source, file=f"{source.file}:{PurePosixPath(member).name}", parts=source.parts[1:])


def expanded_size(file: IO[bytes], name: str) -> int:
    """The size of a compressed stream's content, or 0 for any other file. Counting stops at the limit."""
    opener = _stream_opener(file.read(8))
    if opener is gzip.open:
        _check_stated_size(file, name)
    file.seek(0)
    size = 0
    if opener:
        with _reporting_damage(name), opener(file) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                size += len(chunk)
                require_expansion(name, size)
    return size


def _check_stated_size(file: IO[bytes], name: str) -> None:
    """Refuse a huge gzip at once. Its last four bytes hold the size, unless it is cut short or has several parts."""
    before_size = file.seek(-4, io.SEEK_END)
    stated = int.from_bytes(file.read(), "little")
    if stated / _IMPOSSIBLE_RATIO < before_size and stated > _SUSPECT_RATIO * file.tell():
        require_expansion(name, stated)


@contextmanager
def opened_zip(file: Path | IO[bytes], name: str) -> Iterator[zipfile.ZipFile]:
    with _reporting_damage(name), zipfile.ZipFile(file) as archive:
        yield archive


def members(archive: zipfile.ZipFile) -> list[str]:
    """The names of a zip's files, without folders and without what macOS adds."""
    return [name for name in archive.namelist() if not name.endswith("/") and not Path(name).name.startswith(".")]


def choose_member(names: Iterable[str], source: Source, suffixes: Collection[str]) -> str:
    """The member that `source` names, or else the only one with one of `suffixes` that is not about the others."""
    names = list(names)
    fitting = [name for name in names if name.lower().removesuffix(".gz").endswith(tuple(suffixes))] or names
    if source.parts:
        wanted = source.parts[0]
        found = [name for name in names if name == wanted]
        if not found:
            found = [name for name in fitting if wanted in (PurePosixPath(name).name, PurePosixPath(name).stem)]
        if not found:
            raise InputError(f'{source.name}: there is no "{wanted}" in it. {suggest(wanted, fitting, "files")}')
    else:
        found = [name for name in fitting if not any(word in name.lower() for word in _DESCRIPTIONS)] or fitting
    if len(found) != 1:
        raise InputError(
            f"{source.name}: it holds {listed(found, 12) or 'nothing'}. Name one, as "
            f"{source.file}:{found[0] if found else 'FILE'}."
        )
    return found[0]


def _stream_opener(start: bytes) -> Any:
    return next((opener for mark, opener in _STREAMS.items() if start.startswith(mark)), None)


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(
            f"{name}: it is compressed, and cannot be unpacked ({error}). Download it again, or unpack it yourself."
        ) from None
