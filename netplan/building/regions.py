"""The regions of a new case: polygons, joined to whatever is known of their people."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netplan.case.networks import read_lonlat
from netplan.errors import InputError, counted, listed
from netplan.geometry.places import area_km2, region_of
from netplan.inputs.files import Files
from netplan.inputs.geodata import POINTS, Layer, read_layer, shapes_by_id, split_layer
from netplan.inputs.numbers import proven_marks
from netplan.inputs.table import Table
from spatial.arrays import Floats

_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
_COMMON_HEADERS = ("id", "name", "population", "pop", "lon", "lat", "longitude", "latitude")
_OURS = ("id", "name", "node", "area", "population")


@dataclass(frozen=True, eq=False)
class Towns:
    lonlat: Floats
    population: Floats


def open_layer(path: str | Path, dimension: int, crs: str | None) -> Layer:
    name, layer = split_layer(str(path))
    return read_layer(Path(name), dimension, layer, crs)


def read_towns(files: Files, path: str | Path, crs: str | None) -> Towns:
    if Path(path).suffix.lower() in _TABLES:
        table = files.table(str(path), _COMMON_HEADERS)
        table = table.mapped(
            {ours: theirs for ours, theirs in (("lon", "longitude"), ("lat", "latitude")) if theirs in table}
        )
        if (lonlat := read_lonlat(table, required=True)) is None:
            raise InputError(f"{table.name}: towns need the columns lon and lat. Add them, or give a layer of points.")
    else:
        layer = open_layer(path, POINTS, crs)
        points, table = shapely.centroid(layer.geometry), layer.table
        if (blank := shapely.is_missing(points) | shapely.is_empty(points)).any():
            table.reject(np.flatnonzero(blank), "This town has no position. Give it one, or remove it.")
        lonlat = shapely.get_coordinates(points)
    name = _population_column([table], None)
    return Towns(lonlat, table.numbers(name[1], counts=True) if name else np.full(len(table), np.nan))


def read_regions(
    files: Files,
    layer: Layer,
    table_path: str | Path | None,
    towns: Towns | None,
    id_field: str | None,
    population: str | None,
    notes: list[str],
) -> tuple[pd.DataFrame, Any, bool]:
    """The table by id, the shapes, and whether the populations are observed."""
    polygons = layer.table
    table = (
        None
        if table_path is None
        else files.table(str(table_path), (*_COMMON_HEADERS, *polygons.columns, population or "id"))
    )
    field = id_field or _id_field(polygons, table)
    if field is None:
        polygons, field = polygons.mapped({"id": "#"}), "id"
        notes.append("No field of the polygons tells them apart, so they are numbered. --id names one.")
    labels = pd.Index(polygons.text(field), name="id")
    ids, first_rows = labels.unique(), np.flatnonzero(~labels.duplicated())
    if len(ids) < len(labels):
        notes.append(f"Polygons that share an id are merged: {listed(labels[labels.duplicated()].unique())}.")
    if invalid := int((~shapely.is_valid(layer.geometry) & ~shapely.is_missing(layer.geometry)).sum()):
        notes.append(f"Mended {counted(invalid, 'invalid polygon')}.")
    shapes = shapes_by_id(Layer(layer.geometry, polygons), ids, field)
    if (flat := ~(shapely.area(shapes) > 0)).any():
        polygons.reject(first_rows[flat], "This region has no area. Give it a polygon, or remove it.")

    sources = [(polygons, first_rows)]
    if table is not None:
        sources.insert(0, (table, _rows_of(table, ids, polygons.name, notes)))
    regions = pd.DataFrame({"name": ids, "area": area_km2(shapes).round(4)}, ids)
    for source, rows in reversed(sources):
        names = [key for key in source.columns if key.startswith("name") or key.endswith("name") or key == "gen"]
        if names:
            regions["name"] = np.array(source.text(min(names, key=len), required=False))[rows]
        for key in source.columns:
            if key not in (*_OURS, *source.clashes, "lon", "lat"):
                regions[key] = carried(source, key)[rows]

    observed = True
    if found := _population_column([source for source, _ in sources], population):
        rows = next(rows for source, rows in sources if source is found[0])
        values = found[0].numbers(found[1], counts=True, required=np.isin(np.arange(len(found[0])), rows))
        if found[0] is polygons and (pd.Series(values).groupby(labels).nunique() > 1).any():
            raise InputError(
                f"{polygons.name}: polygons that share an id differ in population. Give the totals with --table."
            )
        regions["population"] = values[rows]
        notes.append(f'Population is "{found[1]}" in {found[0].name}.')
    elif towns is not None and np.isfinite(towns.population).all():
        regions["population"] = np.bincount(region_of(towns.lonlat, shapes) + 1, towns.population, len(ids) + 1)[1:]
        notes.append("Population is that of each region's towns. Give --table for a full count.")
    else:
        regions["population"], observed = 1.0, False
        notes.append("NO POPULATION WAS FOUND, so every region has the same. Give --table, --population or --towns.")
    return regions, shapes, observed


def carried(table: Table, key: str) -> Any:
    """A column that the case may use later. Numbers with decimal commas are rewritten; all else stays text."""
    if proven_marks(table.cells(key)) == {","} or (
        table.file_mark("1.234") == "," and any("." in str(cell) for cell in table.cells(key))
    ):
        try:
            return table.numbers(key, required=False, least=-np.inf)
        except InputError:
            pass
    return np.array(table.text(key, required=False), object)


def _id_field(polygons: Table, table: Table | None) -> str | None:
    """The field that a table's column matches best; without a table, the first that differs for every polygon."""
    values = {key: {text.lstrip("0") for text in polygons.text(key, required=False)} for key in polygons.columns}
    if table is not None:
        columns = [
            {text.lstrip("0") for text in table.text(key, required=False)}
            for key in table.columns
            if key not in table.clashes
        ]
        return max(values, key=lambda key: max(len(values[key] & column) for column in columns), default=None)
    unique = [
        key for key in values if len(values[key]) == len(polygons) and not key.startswith(("pop", "area", "shape"))
    ]
    return "id" if "id" in unique else next(iter(unique), None)


def _rows_of(table: Table, ids: pd.Index, source: str, notes: list[str]) -> Any:
    """The row of `table` for each polygon."""
    wanted = {text.lstrip("0") for text in ids}
    key = max(
        table.columns,
        key=lambda key: (
            0 if key in table.clashes else len(wanted & {text.lstrip("0") for text in table.text(key, required=False)})
        ),
    )
    listed_ids = table.ids(key)
    rows = listed_ids.get_indexer(ids)
    if (rows < 0).any():
        # A row that was meant for one of them is the likelier fault.
        table.positions(key, ids, source, "Correct the id, or name the polygons' field with --id.")
        raise InputError(
            f"{table.name}: there is no row for {listed(ids[rows < 0])}. Add one for every polygon in {source}."
        )
    if len(table) > len(ids):
        notes.append(f"Rows of {table.name} without a polygon are left out: {listed(listed_ids.difference(ids))}.")
    return rows


def _population_column(tables: list[Table], stated: str | None) -> tuple[Table, str] | None:
    if stated:
        table = next((table for table in tables if stated in table), tables[0])
        table.cells(stated)
        return table, stated
    for table in tables:
        names = (
            ["population"]
            if "population" in table
            else [table.headers[key] for key in table.columns if "pop" in key or key in ("inhabitants", "einwohner")]
        )
        if len(names) > 1:
            raise InputError(
                f"{table.name}: {listed(names)} could each be the population. Choose one with --population."
            )
        if names:
            return table, names[0]
    return None
