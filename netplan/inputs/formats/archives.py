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

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh91AY": bz2.open, b"\xfd7zXZ\x00": lzma.open}
_STREAMS |= {b"BZh%d1AY" % level: bz2.open for level in range(1, 9)}
_ZIP = b"PK\x03\x04"
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, NotImplementedError)


def read_bytes(path: Path) -> bytes:
    try:
        require_room(path.name, path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise unreadable(path, error) from None


def unreadable(path: Path, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        near = sorted(file.name for file in path.parent.glob("*")) if path.parent.is_dir() else []
        return InputError(f"{path}: there is no such file. {suggest(path.name, near, 'files in that folder')}")
    return InputError(f"{path}: {error.strerror}. Name a file that can be read.")


def unpacked(path: Path, source: Source, suffixes: Collection[str]) -> tuple[bytes, Source]:
    """The content, and its source less the part that named it. A zip's member may be known by its suffix."""
    data = read_bytes(path)
    # A download is often a zip of gzipped files. Anything deeper is not data.
    for _ in range(3):
        if opener := _stream(data):
            require_room(source.name, expanded_size(io.BytesIO(data), source.name))
            data = opener(io.BytesIO(data)).read()
        elif data.startswith(_ZIP) and (path.suffix.lower() == ".zip" or zipfile.is_zipfile(io.BytesIO(data))):
            with opened_zip(io.BytesIO(data), source.name) as archive:
                if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                    break
                member = choose_member(members(archive), source, suffixes)
                require_expansion(source.name, archive.getinfo(member).file_size)
                require_room(source.name, archive.getinfo(member).file_size)
                data, source = archive.read(member), inside(source, member)
    return data, source


def inside(source: Source, member: str) -> Source:
    return replace(source, file=f"{source.file}:{PurePosixPath(member).name}", parts=source.parts[1:])


def expanded_size(file: IO[bytes], name: str) -> int:
    """Of a compressed stream, or 0 for any other file. Nothing is kept, and counting stops at the limit."""
    opener, size = _stream(file.read(8)), 0
    if opener is gzip.open and file.seek(-4, io.SEEK_END) > (stated := int.from_bytes(file.read(), "little")) / 1100:
        # The last bytes hold the size, unless the file is cut short or has several parts.
        require_expansion(name, stated if stated > 100 * file.tell() else 0)
    file.seek(0)
    if opener:
        with _undamaged(name), opener(file) as stream:
            while chunk := stream.read(1 << 24):
                require_expansion(name, size := size + len(chunk))
    return size


@contextmanager
def opened_zip(file: Path | IO[bytes], name: str) -> Iterator[zipfile.ZipFile]:
    with _undamaged(name), zipfile.ZipFile(file) as archive:
        yield archive


def members(archive: zipfile.ZipFile) -> list[str]:
    """Without folders, and without what macOS adds."""
    return [name for name in archive.namelist() if not name.endswith("/") and not Path(name).name.startswith(".")]


def choose_member(names: Iterable[str], source: Source, suffixes: Collection[str]) -> str:
    """The one that is named, or else the only one with one of `suffixes` that is not about the others."""
    names = list(names)
    fitting = [name for name in names if name.lower().removesuffix(".gz").endswith(tuple(suffixes))] or names
    if source.parts:
        wanted = source.parts[0]
        found = [name for name in names if name == wanted] or [
            name for name in fitting if wanted in (PurePosixPath(name).name, PurePosixPath(name).stem)
        ]
        if not found:
            raise InputError(f'{source.name}: there is no "{wanted}" in it. {suggest(wanted, fitting, "files")}')
    else:
        about = ("readme", "licen", "metadata", "citation")
        found = [name for name in fitting if not any(word in name.lower() for word in about)] or fitting
    if len(found) != 1:
        raise InputError(
            f"{source.name}: it holds {listed(found, 12) or 'nothing'}. Name one, as "
            f"{source.file}:{found[0] if found else 'FILE'}."
        )
    return found[0]


def _stream(start: bytes) -> Any:
    return next((opener for mark, opener in _STREAMS.items() if start.startswith(mark)), None)


@contextmanager
def _undamaged(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(
            f"{name}: it is compressed, and cannot be unpacked ({error}). Download it again, or unpack it yourself."
        ) from None
