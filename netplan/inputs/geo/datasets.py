"""What GDAL is to open: which file in a zip, which layer in the file, and in which encoding."""

import json
import re
import shutil
import struct
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from netplan.inputs.formats.archives import choose_member, inside, members, opened_zip, unpacked
from netplan.inputs.formats.text import code_page, decode
from netplan.inputs.options.sources import Source
from netplan.runtime.errors import InputError, listed, suggest
from netplan.runtime.limits import require_expansion

GIS_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".sqlite", ".fgb", ".gdb", ".kml", ".gml", ".tab", ".dbf")
"""Of several formats of one layer in a zip, the earliest is read."""

# In a .dbf these mean that nobody chose a code page.
_NO_CODE_PAGE = (0, 0x57)


@contextmanager
def unzipped(path: Path, source: Source) -> Iterator[tuple[Path, Source]]:
    """The one dataset that is wanted from a zip, with its sidecars, in a folder that does not last."""
    if path.suffix.lower() != ".zip":
        yield path, source
        return
    with tempfile.TemporaryDirectory() as folder:
        with opened_zip(path, source.name) as archive:
            names = members(archive)
            datasets = _datasets(names)
            if source.parts and source.parts[0] in names:
                member, inner = source.parts[0], inside(source, source.parts[0])
            elif len(datasets) == 1 and source.parts[:1] not in [(n,) for n in _ways_to_name(datasets[0])]:
                member = datasets[0]
                inner = replace(inside(source, member), parts=source.parts)
            else:
                inner = inside(source, member := choose_member(datasets or names, source, GIS_SUFFIXES))
            stem = member.rpartition(".")[0]
            wanted = [name for name in names if name.rpartition(".")[0] == stem or name.startswith(f"{member}/")]
            require_expansion(source.name, sum(archive.getinfo(name).file_size for name in wanted))
            path = Path(folder, PurePosixPath(member).name)
            for name in wanted:
                target = (path if name.startswith(f"{member}/") else path.parent) / PurePosixPath(name).name
                target.parent.mkdir(exist_ok=True)
                with archive.open(name) as packed, target.open("wb") as copy:
                    shutil.copyfileobj(packed, copy)
        yield path, inner


def _ways_to_name(member: str) -> tuple[str, ...]:
    return member, PurePosixPath(member).name, PurePosixPath(member).stem


def _datasets(names: list[str]) -> list[str]:
    """One format of each. geoBoundaries adds a simplified copy and a description, which are passed over."""
    names = [
        name.partition(".gdb/")[0] + ".gdb" * (".gdb/" in name) for name in names if "metadata" not in name.lower()
    ]
    found: dict[str, str] = {}
    for suffix in GIS_SUFFIXES:
        for name in names:
            if name.lower().endswith(suffix):
                found.setdefault(name[: -len(suffix)], name)
    return [name for stem, name in found.items() if stem.removesuffix("_simplified") not in found.keys() - {stem}]


def read_geojson(path: Path, source: Source, notes: list[str]) -> tuple[Any, list[Any] | None]:
    """As UTF-8, with its features, since GDAL passes over those that it cannot read and renumbers the rest."""
    text = decode(unpacked(path, source, GIS_SUFFIXES)[0], source, notes)
    try:
        content = json.loads(text)
    except ValueError as error:
        raise InputError(f"{source.name}: this is not valid GeoJSON ({error}). Export it again.") from None
    features = content.get("features") if isinstance(content, dict) else None
    features = features if isinstance(features, list) else []
    return text.encode(), [{"id": f["id"]} if isinstance(f, dict) and "id" in f else {} for f in features]


def layer_name(source: Source, layers: Any, dimension: int | None) -> str:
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
    """None where GDAL knows better. Otherwise a shapefile's text follows the rules of any other."""
    beside = {file.suffix.lower(): file for file in path.parent.iterdir() if file.stem == path.stem}
    if path.suffix.lower() not in (".shp", ".dbf") or ".dbf" not in beside:
        return None
    if source.options.encoding:
        return source.options.encoding
    with beside[".dbf"].open("rb") as file:
        start = file.read(32).ljust(32, b"\0")
        file.seek(struct.unpack("<H", start[8:10])[0])
        records = b"\n".join(set(re.findall(rb"[!-~]{0,20}[\x80-\xff][!-\xff]*", file.read())))
    text = records.decode(errors="replace")
    # A field that is too short cuts its last letter in half.
    if records and 10 * text.count("\ufffd") < sum(letter > "\x7f" for letter in text):
        return "utf-8"
    stated = beside[".cpg"].read_bytes().strip().upper() if ".cpg" in beside else b""
    if not records or (stated and b"UTF" not in stated) or (start[29] not in _NO_CODE_PAGE and not source.encoding):
        return None
    return code_page(records, source, notes)
