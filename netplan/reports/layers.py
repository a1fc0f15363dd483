"""Results as a GeoPackage."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.study import Study
from netplan.inputs.geo.longitudes import around
from netplan.reports.atlas import Atlas


@dataclass(frozen=True, eq=False)
class Layers:
    study: Study
    regions: pd.DataFrame
    links: pd.DataFrame


def write_geopackage(layers: Layers, path: Path) -> None:
    """Layers `regions` and `links`, in longitude and latitude. Without coordinates, nothing is written."""
    import shapely

    study, network, regions = layers.study, layers.study.network, layers.regions
    middle = Atlas(study).middle
    lonlat = around(study.regions[["lon", "lat"]].to_numpy(), middle)
    if study.shapes is not None:
        _write_layer(path, "regions", regions, study.shapes, "MultiPolygon")
    elif (placed := np.isfinite(lonlat).all(1)).any():
        _write_layer(path, "regions", regions, np.where(placed, shapely.points(lonlat), None), "Point")
    if network is not None and network.lonlat is not None and len(layers.links):
        ends = np.column_stack([network.graph.tail, network.graph.head])
        _write_layer(
            path, "links", layers.links, shapely.linestrings(around(network.lonlat, middle)[ends]), "LineString"
        )


def _write_layer(path: Path, layer: str, table: pd.DataFrame, geometry: Any, kind: str) -> None:
    import pyogrio.raw
    import shapely

    table = table.replace(np.inf, np.nan).reset_index()
    pyogrio.raw.write(
        path,
        shapely.to_wkb(geometry),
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
