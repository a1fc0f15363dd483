"""What GDAL is to open: which file in a zip, which layer in the file, and in which encoding.

A dataset is one GIS file with its sidecars, such as the .dbf and .prj of a shapefile, or the folder of a geodatabase.
"""

import json
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any
from zipfile import ZipFile

from netplan.inputs.formats.archives import choose_member, inside, members, opened_zip, unpacked
from netplan.inputs.formats.text import code_page, decode
from netplan.inputs.options.sources import Source
from netplan.runtime.errors import InputError, listed, suggest
from netplan.runtime.limits import require_expansion

GIS_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".sqlite", ".fgb", ".gdb", ".kml", ".gml", ".tab", ".dbf")
"""Of several formats of one layer in a zip, the earliest is read."""

# In a .dbf these mean that nobody chose a code page.
_NO_CODE_PAGE = (0, 0x57)
# The fixed part of a .dbf's header, and where that holds the length of the whole header and the code page.
_DBF_HEADER_BYTES = 32
_DBF_HEADER_LENGTH = slice(8, 10)
_DBF_CODE_PAGE = 29
# A word with a byte beyond ASCII, such as "München" in any encoding.
_NON_ASCII_WORD = re.compile(rb"[!-~]{0,20}[\x80-\xff][!-\xff]*")


@contextmanager
def unzipped(path: Path, source: Source) -> Iterator[tuple[Path, Source]]:
    """The one dataset that is wanted from a zip, in a folder that does not last. Any other file is left where it is."""
    if path.suffix.lower() != ".zip":
        yield path, source
        return
    with tempfile.TemporaryDirectory() as folder:
        with opened_zip(path, source.name) as archive:
            member, inner = _wanted_member(members(archive), source)
            extracted = _extract(archive, member, Path(folder), source)
        yield extracted, inner


def _wanted_member(names: list[str], source: Source) -> tuple[str, Source]:
    """The dataset that `source` asks for among a zip's files, and the source for what is inside it."""
    asked = source.parts[0] if source.parts else None
    if asked is not None and asked in names:
        return asked, inside(source, asked)
    datasets = _datasets(names)
    if len(datasets) == 1 and asked not in _ways_to_name(datasets[0]):
        # The only dataset needs no name, so whatever is asked for is a layer of it.
        return datasets[0], replace(inside(source, datasets[0]), parts=source.parts)
    member = choose_member(datasets or names, source, GIS_SUFFIXES)
    return member, inside(source, member)


def _extract(archive: ZipFile, member: str, folder: Path, source: Source) -> Path:
    """Copy a dataset into `folder`, and return its path there."""
    stem = member.rpartition(".")[0]
    wanted = [name for name in members(archive) if name.rpartition(".")[0] == stem or name.startswith(f"{member}/")]
    require_expansion(source.name, sum(archive.getinfo(name).file_size for name in wanted))
    path = folder / PurePosixPath(member).name
    for name in wanted:
        parent = path if name.startswith(f"{member}/") else path.parent
        parent.mkdir(exist_ok=True)
        with archive.open(name) as packed, (parent / PurePosixPath(name).name).open("wb") as copy:
            shutil.copyfileobj(packed, copy)
    return path


def _ways_to_name(member: str) -> tuple[str, ...]:
    return member, PurePosixPath(member).name, PurePosixPath(member).stem


def _datasets(names: list[str]) -> list[str]:
    """The datasets among a zip's files, each in one format.

    geoBoundaries adds a simplified copy and a description, which are passed over.
    """
    names = [_geodatabase_or_file(name) for name in names if "metadata" not in name.lower()]
    found: dict[str, str] = {}
    for suffix in GIS_SUFFIXES:
        for name in names:
            if name.lower().endswith(suffix):
                found.setdefault(name[: -len(suffix)], name)
    return [name for stem, name in found.items() if stem.removesuffix("_simplified") not in found.keys() - {stem}]


def _geodatabase_or_file(name: str) -> str:
    """The geodatabase in which a zip's file lies, or else the file itself."""
    before, inside_one, _ = name.partition(".gdb/")
    return f"{before}.gdb" if inside_one else name


def read_geojson(path: Path, source: Source, notes: list[str]) -> tuple[Any, list[Any] | None]:
    """The file as UTF-8, and for each feature a dict with its "id", if it has one.

    GDAL passes over the features that it cannot read and renumbers the rest, so it can tell us neither.
    """
    data, _ = unpacked(path, source, GIS_SUFFIXES)
    text = decode(data, source, notes)
    try:
        content = json.loads(text)
    except ValueError as error:
        raise InputError(f"{source.name}: this is not valid GeoJSON ({error}). Export it again.") from None
    features = content.get("features") if isinstance(content, dict) else None
    if not isinstance(features, list):
        features = []
    ids = [{"id": feature["id"]} if isinstance(feature, dict) and "id" in feature else {} for feature in features]
    return text.encode(), ids


def layer_name(source: Source, layers: Any, dimension: int | None) -> str:
    """The layer that `source` names, or else the only one of that dimension. `layers` has each name and kind."""
    names = [name for name, _ in layers]
    if source.part:
        if source.part not in names:
            raise InputError(
                f'{source.name}: there is no layer "{source.part}". {suggest(source.part, names, "layers")}'
            )
        return source.part
    word = "" if dimension is None else ("Point", "Line", "Polygon")[dimension]
    fitting = [name for name, kind in layers if kind and word in kind] or names
    if len(fitting) != 1:
        raise InputError(
            f"{source.name}: it has the layers {listed(fitting, 12)}. Name one, as "
            f"{source.options.file}:{next(iter(fitting), 'LAYER')}."
        )
    return fitting[0]


def dbf_encoding(path: Path, source: Source, notes: list[str]) -> str | None:
    """The encoding of a shapefile's text, by the rules for any other text. None where GDAL knows better."""
    beside = {file.suffix.lower(): file for file in path.parent.iterdir() if file.stem == path.stem}
    if path.suffix.lower() not in (".shp", ".dbf") or ".dbf" not in beside:
        return None
    if source.options.encoding:
        return source.options.encoding
    with beside[".dbf"].open("rb") as file:
        header = file.read(_DBF_HEADER_BYTES).ljust(_DBF_HEADER_BYTES, b"\0")
        file.seek(int.from_bytes(header[_DBF_HEADER_LENGTH], "little"))
        words = b"\n".join(set(_NON_ASCII_WORD.findall(file.read())))
    if not words:
        return None
    if _is_mostly_utf8(words):
        return "utf-8"
    stated = beside[".cpg"].read_bytes().strip().upper() if ".cpg" in beside else b""
    stated_in_cpg = stated and b"UTF" not in stated
    stated_in_dbf = header[_DBF_CODE_PAGE] not in _NO_CODE_PAGE
    if stated_in_cpg or (stated_in_dbf and not source.encoding):
        return None
    return code_page(words, source, notes)


def _is_mostly_utf8(words: bytes) -> bool:
    """Whether nine in ten letters beyond ASCII are valid. A field that is too short cuts its last letter in half."""
    text = words.decode(errors="replace")
    return 10 * text.count("\ufffd") < sum(letter > "\x7f" for letter in text)
