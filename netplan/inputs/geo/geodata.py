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

_PACKED_TAG = re.compile(r'"((?:[^"\\]|\\.)*)"\s*(?:=>|:)\s*"((?:[^"\\]|\\.)*)"')
_KINDS = ("points", "lines", "polygons")
_OSM_TAGS = ("oneway", "junction", "bridge", "tunnel", "layer", "maxspeed", "area", "railway", "route", *ACCESS_TAGS)


@dataclass(frozen=True, eq=False)
class Layer:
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


def read_layer(path: Path, dimension: int | None, file: Source | None = None) -> Layer:
    """The layer that is named, or else the file's only layer of that `dimension`. None takes any."""
    import pyogrio
    import pyogrio.raw
    import shapely

    source, notes = file or Source.of(str(path)), list[str]()
    if not path.exists():
        raise unreadable(path, FileNotFoundError())
    try:
        with warnings.catch_warnings(action="ignore"), unzipped(path, source) as (path, inner):
            features, layer, encoding = None, None, None
            if path.name.lower().removesuffix(".gz").endswith((".geojson", ".json")):
                data, features = read_geojson(path, inner, notes)
            if features is None:
                data, layer = path, layer_name(inner, pyogrio.list_layers(path), dimension)
                encoding = dbf_encoding(path / f"{layer}.shp" if path.is_dir() else path, inner, notes)
            meta, fids, wkb, fields = pyogrio.raw.read(data, layer, encoding, force_2d=True, return_fids=True)
            key = "" if features is not None else pyogrio.read_info(path, layer, encoding)["fid_column"]
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        reason = str(error).split(";")[0].strip(". ")
        raise InputError(f"{source.name}: {reason}. Give a GeoPackage, a whole shapefile or GeoJSON.") from None
    except UnicodeDecodeError:
        how = replace(source, flags=()).option(encoding="cp1252")
        raise InputError(f"{source.name}: its text is not in the encoding stated. Name another, as {how}.") from None
    geometry = np.full(len(fids), None, object) if wkb is None else shapely.from_wkb(wkb, on_invalid="fix")
    if features and len(geometry) < len(features):
        lost = len(features) - len(geometry)
        raise InputError(f'{source.name}: {lost} of its features lack "type": "Feature". Mend them.')
    if dimension is not None and not (shapely.get_dimensions(geometry) == dimension).any():
        raise InputError(f"{source.name}: it holds no {_KINDS[dimension]}. Check that this is the right file.")

    frame = _with_osm_tags(pd.DataFrame(dict(zip(meta["fields"], fields, strict=True)), index=range(len(geometry))))
    if features and len(features) == len(frame) and all("id" in feature for feature in features):
        key, fids = "feature_id" if "id" in map(str.lower, frame) else "id", [feature["id"] for feature in features]
        if key != "id" and frame.rename(columns=str.lower)["id"].tolist() == fids:
            key = ""
    if key in frame:
        key = ""
    if key:
        frame[key] = fids
    geometry = _in_degrees(geometry, meta["crs"], source, notes) if wkb is not None else geometry
    return Layer(geometry, Table.from_frame(frame, source), notes, key or None)


def holds_lines(path: Path, source: Source) -> bool:
    """Whether it is a GIS file, zipped or not, that has a layer of lines or may have one."""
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
    """From a column of WKT, as QGIS and geopandas write it. None if there is no such column."""
    import shapely

    key = next((key for key in ("geometry", "wkt", "geom", "the_geom") if key in table.keys), None)
    if key is None or not any("LINESTRING" in str(cell)[:30].upper() for cell in table.column(key).cells):
        return None
    lines = shapely.force_2d(shapely.from_wkt(table.text(key, required=False), on_invalid="ignore"))
    lines = _in_degrees(lines, stated, table.source, notes := list[str]())
    table.log.note(*notes)
    return lines


def to_lonlat(points: Floats, crs: Any, source: Source) -> Floats:
    """`points` is (n, 2). Without a `crs` they must be degrees already."""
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
    import pyproj
    import shapely

    beyond_degrees, given = (np.abs(shapely.get_coordinates(geometry)) > 360).any(), source.options.crs
    # A file in metres is plainly not in the degrees that it states, or that GeoJSON implies by naming no system.
    if stated and (
        re.search("undefined|^LOCAL_CS|^ENGCRS", stated[:60], re.IGNORECASE)
        or (beyond_degrees and pyproj.CRS(stated).is_geographic)
    ):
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
    for packed in filter(frame.__contains__, PACKED_FIELDS):
        features = [unpacked_tags(text) for text in frame[packed].fillna("").astype(str)]
        for tag in (*_OSM_TAGS, "population"):
            values = pd.Series([tags.get(tag) for tags in features], frame.index, object)
            if values.notna().any():
                frame[tag] = frame[tag].where(frame[tag].notna(), values) if tag in frame else values
    return frame
