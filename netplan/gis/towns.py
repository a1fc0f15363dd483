"""The towns of a new case."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from netplan.case.networks import read_lonlat
from netplan.gis.guesses import population_column
from netplan.gis.options import BuildOptions
from netplan.gis.osm_layers import is_from_osm
from netplan.gis.remedies import file_flag
from netplan.inputs.detection import TABLE_SUFFIXES
from netplan.inputs.files import Files
from netplan.inputs.geo.geodata import POINTS
from netplan.inputs.networks.graphs import with_lonlat
from netplan.inputs.options.sources import Source
from netplan.inputs.tables.mapping import mapped
from netplan.inputs.tables.recognition import with_known
from netplan.inputs.tables.table import Table
from netplan.inputs.vocabulary.places import LAT, LON
from netplan.runtime.errors import InputError
from spatial.arrays import Floats

_HEADERS = ("name", "population", "pop", "lon", "lat", "longitude", "latitude")


@dataclass(frozen=True, eq=False)
class Towns:
    """Places where people live, from a table or a layer of points."""

    lonlat: Floats
    population: Floats
    """NaN if it is not known."""
    from_osm: bool = False


def read_towns(files: Files, options: BuildOptions) -> Towns:
    """The places and populations in the file that --towns names."""
    source = options.source(files, options.towns)
    suffixes = {*Path(source.file.lower()).suffixes, Path(source.name.lower()).suffix}
    read = _from_table if suffixes.intersection(TABLE_SUFFIXES) else _from_layer
    table, lonlat = read(files, source)
    column = options.town_population or population_column(table, "--town-population")
    if column is None:
        files.log.note(f"{table.name} has no population, so all towns count alike. --town-population names a column.")
        return Towns(lonlat, np.full(len(table), np.nan), is_from_osm(table))
    table = mapped(table, {"population": column})
    files.log.tell(table.name, f'"{table.column("population").header}" is the towns\' population')
    return Towns(lonlat, table.numbers("population", counts=True), is_from_osm(table))


def _from_table(files: Files, source: Source) -> tuple[Table, Floats]:
    table = files.table(source, _HEADERS)
    table = with_known(with_known(table, LON), LAT)
    if source.options.crs:
        table = with_lonlat(table, "x", "y", None)
    lonlat = read_lonlat(table, required=True)
    if lonlat is None:
        raise InputError(f"{table.name}: towns need the columns lon and lat. {_ask_for_places(table, source)}")
    return table, lonlat


def _from_layer(files: Files, source: Source) -> tuple[Table, Floats]:
    layer = files.layer(source, POINTS)
    points = shapely.centroid(layer.geometry)
    blank = shapely.is_missing(points) | shapely.is_empty(points)
    if blank.any():
        layer.table.reject(np.flatnonzero(blank), "This town has no position. Give it one, or remove it.")
    return layer.table, shapely.get_coordinates(points)


def _ask_for_places(table: Table, source: Source) -> str:
    """The remedy for a table without `lon` and `lat`. Metres that are merely renamed to those would be refused."""
    if "x" in table and "y" in table:
        how = file_flag("--towns", source, crs="EPSG:N")
        return f"To use x and y, name their coordinate system, as {how}. N is 4326 for degrees."
    in_degrees = file_flag("--towns", source, columns=source.options.columns | {"lon": "COLUMN", "lat": "COLUMN"})
    return (
        f"If yours are in degrees, name them, as {in_degrees}. If not, name them as x and y, and give their `crs` too."
    )
