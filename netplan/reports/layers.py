"""Results as a GeoPackage."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.study import Study
from netplan.inputs.geo.longitudes import around
from netplan.reports.atlas import Atlas

_MEGABYTE = 2**20


@dataclass(frozen=True, eq=False)
class Layers:
    """A result's tables of regions and of links, with the study that has their shapes and coordinates."""

    study: Study
    regions: pd.DataFrame
    links: pd.DataFrame


def write_geopackage(layers: Layers, path: Path) -> None:
    """Write the layers `regions` and `links`, in longitude and latitude. Without coordinates, nothing is written."""
    import shapely

    study, network, regions = layers.study, layers.study.network, layers.regions
    middle = Atlas(study).middle
    lonlat = around(study.regions[["lon", "lat"]].to_numpy(), middle)
    placed = np.isfinite(lonlat).all(1)
    if study.shapes is not None:
        _write_layer(path, "regions", regions, study.shapes, "MultiPolygon")
    elif placed.any():
        _write_layer(path, "regions", regions, np.where(placed, shapely.points(lonlat), None), "Point")
    if network is not None and network.lonlat is not None and len(layers.links):
        ends = np.column_stack([network.graph.tail, network.graph.head])
        lines = shapely.linestrings(around(network.lonlat, middle)[ends])
        _write_layer(path, "links", layers.links, lines, "LineString")


def _write_layer(path: Path, layer: str, table: pd.DataFrame, geometry: Any, kind: str) -> None:
    import pyogrio.errors
    import pyogrio.raw
    import shapely

    table = table.replace(np.inf, np.nan).reset_index()
    shapes = shapely.to_wkb(geometry)
    try:
        pyogrio.raw.write(
            path,
            shapes,
            [table[column].to_numpy() for column in table],
            list(table.columns),
            layer=layer,
            driver="GPKG",
            geometry_type=kind,
            crs="EPSG:4326",
            promote_to_multi=kind.startswith("Multi"),
            # Older QGIS releases warn about later versions.
            dataset_options={"VERSION": "1.2"},
        )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        # GDAL may report a full disk as a missing table, so the system is asked for the cause. With its index and
        # its journal, a layer takes a few times the size of its data.
        size = table.memory_usage(deep=True).sum() + sum(len(shape) for shape in shapes if shape)
        _require_room(path, 4 * int(size))
        raise OSError(f"{path.name}: {error}") from error


def _require_room(spoilt: Path, size: int) -> None:
    """Raise the system's own error if a file, which is of no more use, cannot grow by `size` bytes."""
    with spoilt.open("ab") as file:
        for _ in range(size // _MEGABYTE + 1):
            # Zeros would take no room on a disk that compresses.
            file.write(os.urandom(_MEGABYTE))
        file.flush()
        os.fsync(file.fileno())
