"""GIS layers: GeoPackage, shapefile and GeoJSON, in any coordinate system."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.errors import InputError, listed
from netplan.inputs.sheets import decode, read_bytes
from netplan.inputs.table import Table, near_miss
from spatial.arrays import Floats

POINTS, LINES, POLYGONS = 0, 1, 2
_KINDS = ("points", "lines", "polygons")


@dataclass(frozen=True, eq=False)
class Layer:
    geometry: Any
    """An array of shapely geometries in longitude and latitude; None where a feature has none."""
    table: Table


def read_layer(path: Path, dimension: int, layer: str | None = None, crs: str | None = None) -> Layer:
    """Without `layer`, the file's only layer of that `dimension`. `crs` serves a file that states none."""
    import pyogrio
    import pyogrio.raw
    import shapely

    if not path.exists():
        raise InputError(f"{path}: there is no such file. Check the path.")
    source, n_features = _geojson(path) if path.suffix.lower() in (".geojson", ".json") else (path, None)
    try:
        with warnings.catch_warnings(action="ignore"):
            if layer is None and n_features is None:
                layer = _only_layer(path, pyogrio.list_layers(path), dimension)
            meta, _, wkb, fields = pyogrio.raw.read(source, layer=layer, force_2d=True)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, UnicodeDecodeError) as error:
        reason = str(error).split(";")[0].strip(". ")
        raise InputError(f"{path.name}: {reason}. Give a GeoPackage, a whole shapefile or GeoJSON.") from None
    geometry = shapely.from_wkb(wkb, on_invalid="fix") if wkb is not None else np.array([], object)
    if n_features is not None and len(geometry) < n_features:
        raise InputError(
            f'{path.name}: {n_features - len(geometry)} of its features lack "type": "Feature". Mend them.'
        )
    if not (shapely.get_dimensions(geometry) == dimension).any():
        raise InputError(f"{path.name}: it holds no {_KINDS[dimension]}. Check that this is the right file.")

    # GeoJSON that names no system is taken to be in degrees, which a file in metres plainly is not.
    presumed = str(meta["crs"]) in ("EPSG:4326", "EPSG:4979") and np.nanmax(np.abs(shapely.bounds(geometry))) > 360
    stated = meta["crs"] and not presumed

    def convert(points: Floats) -> Floats:
        return to_lonlat(points, meta["crs"] if stated else crs, path.name)

    frame = pd.DataFrame(dict(zip(meta["fields"], fields, strict=True)), index=range(len(geometry)))
    return Layer(shapely.transform(geometry, convert), Table.from_frame(frame, path.name))


def _geojson(path: Path) -> tuple[bytes, int]:
    """As UTF-8, with the number of features, since GDAL passes over those that it cannot read."""
    text = decode(read_bytes(path), path.name)
    try:
        content = json.loads(text)
    except ValueError as error:
        raise InputError(f"{path.name}: this is not valid GeoJSON ({error}). Export it again.") from None
    features = content.get("features") if isinstance(content, dict) else None
    return text.encode(), len(features) if isinstance(features, list) else 0


def to_lonlat(points: Floats, crs: Any, name: str) -> Floats:
    """`points` is (n, 2). Without a `crs` they must be degrees already."""
    if crs:
        import pyproj

        try:
            transformer = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                f'{name}: "{crs}" is not a known coordinate system. Give one such as EPSG:25832.'
            ) from None
        points = np.column_stack(transformer.transform(*points.T))
    if (np.abs(points) > (360, 90)).any():
        raise InputError(
            f"{name}: the coordinates are not degrees, and no fitting coordinate system is stated. Save the file with "
            "its system (a shapefile's .prj), or name it with --crs."
        )
    return points


def shapes_by_id(layer: Layer, ids: pd.Index, id_field: str | None) -> Any:
    """One valid shape for each of `ids`, or None. Features that share an id are merged."""
    import shapely

    table = layer.table
    if id_field is None:
        shared = {key: len(set(table.text(key, required=False)) & set(ids)) for key in table.columns}
        id_field = max(shared, key=shared.__getitem__, default=None)
    found = ids.get_indexer(table.text(id_field, required=False)) if id_field else np.array([-1])
    values = [value for key in table.columns for value in table.text(key, required=False)[:1]]
    if id_field and (found >= 0).any():
        values = np.array(table.text(id_field, required=False))[found < 0].tolist()[:100]
    unmatched = ids.delete(np.unique(found[found >= 0]))
    misses = ((value, near_miss(value, unmatched)) for value in values)
    hint = next((f'"{value}" is not a region. {remedy}' for value, remedy in misses if remedy), None)
    if hint or (found < 0).all():
        remedy = hint or "Name the field that holds them with [regions] shapes_id."
        raise InputError(f"{table.name}: there is no shape for {listed(unmatched, 3)}. {remedy}")
    shapes = np.full(len(ids), None, object)
    for at, shape in zip(found, shapely.make_valid(layer.geometry, method="structure"), strict=True):
        if at >= 0 and shape is not None:
            shapes[at] = shape if shapes[at] is None else shapely.union(shapes[at], shape)
    return shapes


def _only_layer(path: Path, layers: Any, dimension: int) -> str:
    word = ("Point", "Line", "Polygon")[dimension]
    fitting = [name for name, kind in layers if word in (kind or "")] or [name for name, _ in layers]
    if len(fitting) != 1:
        raise InputError(f"{path.name}: it has the layers {listed(fitting)}. Name one, as {path.name}:LAYER.")
    return fitting[0]


def split_layer(name: str) -> tuple[str, str | None]:
    """ "roads.gpkg:motorways" names a layer of a file."""
    file, _, layer = name.rpartition(":")
    return (file, layer) if file.lower().endswith(".gpkg") else (name, None)
