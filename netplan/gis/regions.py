"""The regions of a new case: polygons, joined to whatever is known of their people."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netplan.gis import guesses
from netplan.gis.grids import count_people, is_grid
from netplan.gis.options import BuildOptions
from netplan.gis.osm_layers import is_from_osm
from netplan.gis.overlaps import without_overlaps
from netplan.gis.remedies import flag
from netplan.gis.towns import Towns
from netplan.inputs.files import Files
from netplan.inputs.geo.geodata import POLYGONS, Layer
from netplan.inputs.geo.keys import counts_rows, find_keys, loosely, shapes_by_id
from netplan.inputs.geo.longitudes import around, middle_of
from netplan.inputs.geo.places import area_km2, centres, region_of
from netplan.inputs.tables.mapping import is_column, mapped, sought_keys
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import Doubt, as_text, column_key
from netplan.inputs.values.labels import near_miss
from netplan.inputs.values.numbers import proven_marks
from netplan.runtime.errors import InputError, counted, listed
from netplan.runtime.limits import require_size
from spatial.arrays import Floats, Ints

_COMMON_HEADERS = ("id", "code", "name", "population", "pop")
_OURS = ("id", "name", "node", "area", "population", "lon", "lat")
_STATE_THE_KEYS = "Name the polygons' field with --id, and the table's column with --key."


@dataclass(frozen=True, eq=False)
class Regions:
    frame: pd.DataFrame
    shapes: Any
    middles: Floats
    """Where each one's people live, as far as is known without towns."""
    modelled: str
    """What the case should say of its populations, if they are not counted."""
    from_osm: bool


def read_regions(files: Files, options: BuildOptions, towns: Towns | None) -> Regions:
    layer, table, log = files.layer(options.source(files, options.regions), POLYGONS), None, files.log
    if options.table:
        stated = sought_keys(filter(None, (options.key, options.population, options.name_field)))
        table = files.table(options.source(files, options.table), {*_COMMON_HEADERS, *layer.table.columns, *stated})
    polygons, field, table, key = _with_keys(layer, table, options)
    labels = pd.Index(polygons.text(field), name="id")
    ids, first_rows = labels.unique(), np.flatnonzero(~labels.duplicated())
    require_size(polygons.name, len(ids))
    if len(ids) < len(labels):
        merged = f"Polygons that share an id are merged: {listed(labels[labels.duplicated()].unique())}."
        if options.id_field or not (other := guesses.id_field(layer)) or counts_rows(polygons, other):
            log.note(merged)
        else:
            title = _title(polygons, other)
            remedy = f"If they are different places, give {flag('--id', title)}"
            if table is not None:
                remedy += f", and list each by that in {table.name}"
            log.warn(f'{merged} They differ in "{title}". {remedy}.')
    if invalid := int((~shapely.is_valid(layer.geometry) & ~shapely.is_missing(layer.geometry)).sum()):
        log.note(f"Mended {counted(invalid, 'invalid polygon')}.")
    shapes = shapes_by_id(Layer(layer.geometry, polygons), ids, field)
    if (flat := ~(shapely.area(shapes) > 0)).any():
        polygons.reject(first_rows[flat], "This region has no area. Give it a polygon, or remove it.")
    shapes = without_overlaps(shapes, ids, polygons.with_column("region_id", labels.tolist()), options.overlaps)
    has_land = ~shapely.is_missing(shapes)
    shapes, ids, first_rows = shapes[has_land], ids[has_land], first_rows[has_land]
    if len(ids) == 1 and not options.roads:
        remedy = "Give a lower level, such as provinces."
        if labels.has_duplicates:
            remedy = "All of its polygons have the same id. Name a field that tells them apart with --id."
        raise InputError(f"{polygons.name}: there is only one region. {remedy}")

    sources = [polygons.rows(first_rows)]
    if table is not None:
        rows = table.rows(_rows_of(table, key, ids, polygons, field))
        sources.insert(0, rows if "id" in rows else rows.with_column("id", ids.tolist()))
        log.tell(table.name, f'"{_title(table, key)}" is joined to "{_title(polygons, field)}" of {polygons.name}')
    frame = pd.DataFrame({"name": _names(sources, ids, options.name_field), "area": area_km2(shapes).round(4)}, ids)
    if not frame["area"].any():
        raise InputError(
            f"{polygons.name}: every region is a few metres across, so the coordinate system that it states is wrong. "
            "For a shapefile, remove its .prj and name the right one with --crs. For another format, set the right "
            "one with ogr2ogr -a_srs."
        )
    frame = pd.concat([frame, pd.DataFrame(_other_columns(sources), ids)], axis=1)

    middles, modelled = centres(shapes), ""
    if options.population and is_grid(grid := options.source(files, options.population)):
        counts = count_people(files.path(grid.file), grid, shapes, ids, options.grid_unit, log)
        frame["population"] = counts.people.round(2)
        busiest = around(counts.busiest, middle_of(shapes))
        middles = np.where(shapely.contains_xy(shapes, *busiest.T)[:, None], busiest, middles)
        modelled = f"Populations are summed from the grid {grid.name}, which its publisher modelled. "
    elif found := _population(sources, options, towns):
        source, column = found
        if options.grid_unit:
            log.warn("--population names no grid, so --grid-unit is not used. For a density, multiply it by an area.")
        frame["population"] = mapped(source, {"population": column}).numbers("population", counts=True)
        if source is sources[-1] and labels.has_duplicates:
            values = mapped(polygons, {"population": column}).numbers("population", counts=True, required=False)
            if (pd.Series(values).groupby(labels).nunique() > 1).any():
                raise InputError(
                    f"{polygons.name}: polygons that share an id differ in population. Give the totals with --table, "
                    "and name its column with --population."
                )
        log.tell(source.name, f'population is "{_title(source, column)}", {frame["population"].sum():,.0f} in all')
        if len(ids) > 1 and frame["population"].nunique() == 1:
            modelled = "Every region is given the same population. "
    elif towns is not None and np.isfinite(towns.population).all():
        frame["population"] = np.bincount(region_of(towns.lonlat, shapes) + 1, towns.population, len(ids) + 1)[1:]
        log.note("Population is that of each region's towns. Give --table for a full count.")
    else:
        frame["population"], modelled = 1.0, "Every region is given the same population. "
        remedy = "Name a column or a grid with --population."
        if table is None:
            remedy += " A column in another file needs --table too."
        if towns is not None:
            remedy += " Or name the towns' column with --town-population."
        log.warn(f"NO POPULATION WAS FOUND, so every region has the same. {remedy}")
    return Regions(frame, shapes, middles, modelled, is_from_osm(layer.table))


def carried(table: Table, key: str) -> Any:
    """A column that the case may use later. Numbers with decimal commas are rewritten; all else stays text."""
    cells = table.column(key).cells
    commas = table.source.decimal == "," or proven_marks(cells) == {","}
    marked = any(isinstance(cell, str) and ("." in cell or "," in cell) for cell in cells)
    if marked and (commas or table.file_mark("1.234") == ","):
        try:
            return table.number_column(key)
        except InputError:
            pass
    return np.array(
        ["#REF!" if isinstance(cell, Doubt) and not cell.merged else as_text(cell) for cell in cells], object
    )


def _title(table: Table, column: str) -> str:
    return (table.column(column).served_by or table.column(column).header).strip('"') if column in table else column


def _with_keys(layer: Layer, table: Table | None, options: BuildOptions) -> tuple[Table, str, Table | None, str]:
    """The polygons and their id, and the table and its key. Either flag may be a formula."""

    def stated(of: Table, given: str | None) -> tuple[Table, str | None]:
        if given is None or is_column(of, given):
            return of, given and column_key(given)
        return mapped(of, {"join_key": given}), "join_key"

    (polygons, field), key = stated(layer.table, options.id_field), None
    if table is not None:
        table, key = stated(table, options.key)
        if not (field and key):
            if (fit := find_keys(polygons, table, field, key, _STATE_THE_KEYS)) is None:
                raise InputError(
                    f"{table.name}: no column matches a field of {polygons.name}. The columns are "
                    f"{listed(table.headers, 8)}, and the fields {listed(polygons.headers, 8) or 'none'}. "
                    f"{_STATE_THE_KEYS} Either may be a formula, such as concat(pad(state, 2), pad(county, 3))."
                )
            field, key = fit.field, fit.column
    elif not (field := field or guesses.id_field(layer)):
        polygons, field = mapped(polygons, {"id": "#"}), "id"
        polygons.log.note("No field of the polygons tells them apart, so they are numbered. --id names one.")
        return polygons, field, None, ""
    polygons.log.tell(polygons.name, f'id is "{_title(polygons, field)}"')
    return polygons, field, table, key or ""


def _rows_of(table: Table, key: str, ids: pd.Index, polygons: Table, field: str) -> Ints:
    """The row of `table` for each polygon. Names may differ in case and accents. Other rows may be anything."""
    labels = pd.Index(table.text(key, required=False))
    spelling = {loosely(text): text for text in ids if not text.isdecimal()}
    if len(spelling) == len(ids) and not ids.isin(labels).all():
        respelled = pd.Index([text if text in ids else spelling.get(loosely(text), text) for text in labels])
        for at in np.flatnonzero(respelled != labels)[:1]:
            table.log.note(f'{table.name}: "{labels[at]}" is taken for "{respelled[at]}", and so on.')
        labels = respelled
    used = np.flatnonzero(labels.isin(ids))
    wanted = table.with_column("key", replace(table.column(key), cells=labels.tolist()))
    if len(missing := ids[~ids.isin(labels)]):
        # A row that was meant for one of them is the likelier fault.
        near = {loosely(text): text for text in missing}
        for at, label in enumerate(labels):
            if label not in ids and (meant := near.get(loosely(label))):
                remedy = near_miss(label, [meant]) or f'"{meant}" is. Spell them alike.'
                if label.isdecimal() and len(label) < len(meant):
                    remedy += f" Here, use {_padded('--key', table, key, len(meant))}."
                elif label.isdecimal():
                    remedy += f" Here, use {_padded('--id', polygons, field, len(label))}."
                wanted.fail(np.arange(len(labels)) == at, "key", f"which is not in {polygons.name}", remedy)
        others = f" Its rows without a polygon are {listed(spare)}." if len(spare := labels.difference(ids)) else ""
        raise InputError(
            f'{table.name}: there is no row for {listed(missing)} in "{_title(table, key)}".{others} Add one for every '
            f"polygon in {polygons.name}, or choose other keys with --id and --key."
        )
    rows = used[wanted.rows(used).ids("key").get_indexer(ids)]
    if len(table) > len(ids):
        others = listed(label or "(blank)" for label in labels.difference(ids, sort=False))
        table.log.note(f"Rows of {table.name} without a polygon are left out: {others}.")
    return rows


def _padded(name: str, table: Table, key: str, digits: int) -> str:
    """The flag `name` with a formula that gives a key its leading zeros. The key may be a formula itself."""
    column = table.column(key)
    formula = column.served_by if key == "join_key" else f"`{column.header}`"
    return flag(name, f"pad({formula}, {digits})")


def _names(sources: list[Table], ids: pd.Index, stated: str | None) -> list[str]:
    for source in sources:
        field = guesses.name_field(source, np.arange(len(ids))) if stated is None else stated
        if field and (field in source or source is sources[-1]):
            source.log.tell(source.name, f'name is "{_title(source, field)}"')
            names = mapped(source, {"name": field}).text("name", required=False)
            return [name or fallback for name, fallback in zip(names, ids, strict=True)]
    return ids.tolist()


def _other_columns(sources: list[Table]) -> dict[str, Any]:
    """Where the table and the polygons differ in a column of one name, the polygons' is NAME_of_polygon."""
    columns: dict[str, Any] = {}
    for source in reversed(sources):
        for key in source.keys:
            if key not in (*_OURS, "join_key"):
                values = carried(source, key)
                if key in columns and list(map(as_text, columns[key])) != list(map(as_text, values)):
                    columns[f"{key}_of_polygon"] = columns[key]
                columns[key] = values
    return columns


def _population(sources: list[Table], options: BuildOptions, towns: Towns | None) -> tuple[Table, str] | None:
    if stated := options.population:
        needed = sought_keys([stated])
        return next((table for table in sources if any(key in table for key in needed)), sources[0]), stated
    for table in sources:
        if column := guesses.population_column(table, "--population"):
            if table is not sources[0] and (unused := guesses.possible_populations(sources[0], False)):
                table.log.warn(
                    f"Population is taken from {table.name}, not from {sources[0].name}. If it is one of "
                    f"{listed(unused)}, name it with --population."
                )
            return table, column
    if towns is None or np.isnan(towns.population).any():
        for table in sources:
            if choices := guesses.possible_populations(table, only_named=table is sources[-1]):
                raise InputError(
                    f"{table.name}: no column is plainly a count of all people. Choose among {listed(choices, 12)} "
                    "with --population. It must count people, so add up age groups or multiply a density by an area, "
                    "in a formula. --population 1 gives every region the same."
                )
    return None
