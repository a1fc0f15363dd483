"""GIS layers in any format that GDAL reads, and in any coordinate system."""

import re
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.inputs.formats.archives import members, opened_zip, unreadable
from netplan.inputs.geo.datasets import GIS_SUFFIXES, dbf_encoding, layer_name, read_geojson, unzipped
from netplan.inputs.geo.longitudes import middle_longitude, shapes_around
from netplan.inputs.options.sources import Source
from netplan.inputs.roads.osm_tags import ACCESS_TAGS
from netplan.inputs.tables.table import Table
from netplan.runtime.errors import InputError
from spatial.arrays import Floats

POINTS, LINES, POLYGONS = 0, 1, 2
PACKED_FIELDS = ("other_tags", "all_tags", "tags")
"""GDAL packs most of OpenStreetMap's tags into one of these, as "oneway"=>"yes" or as JSON."""

# One tag and its value, as "oneway"=>"yes" or "oneway": "yes". Either may hold escaped quotes.
_PACKED_TAG = re.compile(r'"((?:[^"\\]|\\.)*)"\s*(?:=>|:)\s*"((?:[^"\\]|\\.)*)"')
# The start of what a file states when it has no system on the Earth, such as 'LOCAL_CS["Undefined Cartesian SRS"'.
_PLACEHOLDER_CRS = re.compile("undefined|^LOCAL_CS|^ENGCRS", re.IGNORECASE)
_KINDS = ("points", "lines", "polygons")
_OSM_TAGS = ("oneway", "junction", "bridge", "tunnel", "layer", "maxspeed", "area", "railway", "route", *ACCESS_TAGS)


@dataclass(frozen=True, eq=False)
class Layer:
    """The features of one GIS layer: a shape and a row of the table for each."""

    geometry: Any
    """An array of shapely geometries in longitude and latitude; None where a feature has none."""
    table: Table
    notes: list[str] = field(default_factory=list)
    own_id: str | None = None
    """The column that holds the features' own ids or primary key, which the file keeps apart from its fields."""

    def with_places(self) -> Table:
        """The table, with `lon` and `lat` for a layer of points."""
        import shapely

        if "lon" in self.table or not (shapely.get_dimensions(self.geometry) == POINTS).any():
            return self.table
        points = shapely.centroid(self.geometry)
        table = self.table.with_column("lon", shapely.get_x(points).tolist(), "from the points")
        return table.with_column("lat", shapely.get_y(points).tolist(), "from the points")


@dataclass(frozen=True, eq=False)
class _Features:
    """A layer as GDAL gives it."""

    fields: dict[str, Any]
    wkb: Any
    """Each feature's geometry in binary, or None for a table with no geometry."""
    crs: str | None
    fids: Any
    """GDAL's id for each feature."""
    fid_column: str
    """What the file calls those ids, if it keeps them as a primary key."""
    in_geojson: list[Any] | None
    """For GeoJSON, the features as `read_geojson` found them."""


def read_layer(path: Path, dimension: int | None, file: Source | None = None) -> Layer:
    """The layer that is named, or else the file's only layer of that `dimension`. None takes any."""
    import shapely

    source = file or Source.of(str(path))
    notes: list[str] = []
    features = _read_features(path, dimension, source, notes)
    if features.wkb is None:
        geometry = np.full(len(features.fids), None, object)
    else:
        geometry = shapely.from_wkb(features.wkb, on_invalid="fix")
    lost = len(features.in_geojson or []) - len(geometry)
    if lost > 0:
        raise InputError(f'{source.name}: {lost} of its features lack "type": "Feature". Mend them.')
    if dimension is not None and not (shapely.get_dimensions(geometry) == dimension).any():
        raise InputError(f"{source.name}: it holds no {_KINDS[dimension]}. Check that this is the right file.")

    frame = _with_osm_tags(pd.DataFrame(features.fields, index=range(len(geometry))))
    own_id = _add_own_ids(frame, features)
    if features.wkb is not None:
        geometry = _in_degrees(geometry, features.crs, source, notes)
    return Layer(geometry, Table.from_frame(frame, source), notes, own_id)


def _read_features(path: Path, dimension: int | None, source: Source, notes: list[str]) -> _Features:
    import pyogrio
    import pyogrio.raw

    if not path.exists():
        raise unreadable(path, FileNotFoundError())
    try:
        with warnings.catch_warnings(action="ignore"), unzipped(path, source) as (path, inner):
            if path.name.lower().removesuffix(".gz").endswith((".geojson", ".json")):
                data, in_geojson = read_geojson(path, inner, notes)
                meta, fids, wkb, values = pyogrio.raw.read(data, force_2d=True, return_fids=True)
                fid_column = ""
            else:
                in_geojson = None
                layer = layer_name(inner, pyogrio.list_layers(path), dimension)
                encoding = dbf_encoding(path / f"{layer}.shp" if path.is_dir() else path, inner, notes)
                meta, fids, wkb, values = pyogrio.raw.read(path, layer, encoding, force_2d=True, return_fids=True)
                fid_column = pyogrio.read_info(path, layer, encoding)["fid_column"]
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        reason = str(error).split(";")[0].strip(". ")
        raise InputError(f"{source.name}: {reason}. Give a GeoPackage, a whole shapefile or GeoJSON.") from None
    except UnicodeDecodeError:
        how = replace(source, flags=()).option(encoding="cp1252")
        raise InputError(f"{source.name}: its text is not in the encoding stated. Name another, as {how}.") from None
    fields = dict(zip(meta["fields"], values, strict=True))
    return _Features(fields, wkb, meta["crs"], fids, fid_column, in_geojson)


def _add_own_ids(frame: pd.DataFrame, features: _Features) -> str | None:
    """Add the ids that the file keeps apart from its fields, and return their column. None if they add nothing."""
    column = features.fid_column
    ids = features.fids
    written = features.in_geojson
    if written and len(written) == len(frame) and all("id" in feature for feature in written):
        ids = [feature["id"] for feature in written]
        has_id_field = "id" in map(str.lower, frame)
        if has_id_field and frame.rename(columns=str.lower)["id"].tolist() == ids:
            return None
        column = "feature_id" if has_id_field else "id"
    if not column or column in frame:
        return None
    frame[column] = ids
    return column


def holds_lines(path: Path, source: Source) -> bool:
    """Whether the path is a GIS file, zipped or not, that has a layer of lines or may have one."""
    import pyogrio

    if path.suffix.lower() == ".zip" and path.is_file():
        with opened_zip(path, source.name) as archive:
            names = list(source.parts[:1]) or members(archive)
        return any(Path(name).suffix.lower() in GIS_SUFFIXES or ".gdb/" in name for name in names)
    if path.suffix.lower() not in GIS_SUFFIXES:
        return False
    try:
        with warnings.catch_warnings(action="ignore"):
            kinds = [kind for name, kind in pyogrio.list_layers(path) if source.part in (None, name)]
    except pyogrio.errors.DataSourceError:
        return True
    return any(re.search("Line|Curve|Unknown", kind or "") for kind in kinds)


def lines_in(table: Table, stated: str | None) -> Any:
    """Each row's line, from a column of WKT in the coordinate system `stated`. None if there is no such column."""
    import shapely

    key = next((key for key in ("geometry", "wkt", "geom", "the_geom") if key in table.keys), None)
    if key is None or not any("LINESTRING" in str(cell)[:30].upper() for cell in table.column(key).cells):
        return None
    lines = shapely.force_2d(shapely.from_wkt(table.text(key, required=False), on_invalid="ignore"))
    notes: list[str] = []
    lines = _in_degrees(lines, stated, table.source, notes)
    table.log.note(*notes)
    return lines


def to_lonlat(points: Floats, crs: Any, source: Source) -> Floats:
    """(n, 2) points as longitude and latitude. Without a `crs` they must be degrees already."""
    if crs:
        import pyproj

        try:
            transformer = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f'{source.name}: "{crs}" is not a known coordinate system. Name one, as '
                f"{source.option(crs='EPSG:25832')}."
            ) from None
        points = np.column_stack(transformer.transform(*points.T))
    if (np.abs(points) > (360, 90)).any():
        if (np.abs(points) <= (90, 180)).all():
            raise InputError(
                f"{source.name}: latitudes reach {np.abs(points[:, 1]).max():.0f}, so x and y seem to be swapped. "
                "Save the file with longitude as x."
            )
        raise InputError(
            f"{source.name}: the coordinates are not degrees, and no fitting coordinate system is stated. Save the "
            f"file with its system (a shapefile's .prj), or name it with {source.option(crs='EPSG:25832')}."
        )
    return points


def _in_degrees(geometry: Any, stated: str | None, source: Source, notes: list[str]) -> Any:
    """The geometry in longitude and latitude. The system `stated` in the file comes before the option `crs`."""
    import pyproj
    import shapely

    given = source.options.crs
    if stated and _PLACEHOLDER_CRS.search(stated[:60]):
        stated = None
    # A file in metres is plainly not in the degrees that it states, or that GeoJSON implies by naming no system.
    beyond_degrees = (np.abs(shapely.get_coordinates(geometry)) > 360).any()
    if stated and beyond_degrees and pyproj.CRS(stated).is_geographic:
        stated = None
    if not stated:
        notes.append(f"{source.name} states no coordinate system, and is read as {given or 'degrees'}.")
    elif given and not pyproj.CRS(stated).equals(given, ignore_axis_order=True):
        notes.append(f"{source.name} states its own coordinate system, which is used and not {given}.")
    geometry = shapely.transform(geometry, lambda points: to_lonlat(points, stated or given, source))
    return shapes_around(geometry, middle_longitude(shapely.get_coordinates(geometry)[:, 0]))


def unpacked_tags(text: str) -> dict[str, str]:
    """The tags in a cell of one of the `PACKED_FIELDS`."""
    return {tag: value.replace('\\"', '"') for tag, value in _PACKED_TAG.findall(text)}


def _with_osm_tags(frame: pd.DataFrame) -> pd.DataFrame:
    """The fields, and a column for each packed tag that a case may need."""
    for packed in PACKED_FIELDS:
        if packed not in frame:
            continue
        features = [unpacked_tags(text) for text in frame[packed].fillna("").astype(str)]
        for tag in (*_OSM_TAGS, "population"):
            values = pd.Series([tags.get(tag) for tags in features], frame.index, object)
            if values.notna().any():
                frame[tag] = frame[tag].where(frame[tag].notna(), values) if tag in frame else values
    return frame
