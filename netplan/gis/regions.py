"""The regions of a new case: polygons, joined to whatever is known of their people.

The layer of polygons has fields, and the optional table (--table) has columns. Once each has a row for every region,
they are the `sources`: the table first, if there is one, and the polygons last. A name or a population is taken from
the first source that has one.
"""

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
from netplan.inputs.tables.mapping import ROW_NUMBER, is_column, mapped, sought_keys
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import Doubt, as_text, column_key
from netplan.inputs.values.labels import near_miss
from netplan.inputs.values.numbers import proven_marks
from netplan.runtime.errors import InputError, counted, listed
from netplan.runtime.limits import require_size
from spatial.arrays import Floats, Ints

_COMMON_HEADERS = ("id", "code", "name", "population", "pop")
# The columns of regions.csv that we write, and so do not carry over from a source.
_OURS = ("id", "name", "node", "area", "population", "lon", "lat")
_ALL_THE_SAME = "Every region is given the same population. "
_STATE_THE_KEYS = "Name the polygons' field with --id, and the table's column with --key."


@dataclass(frozen=True, eq=False)
class Regions:
    """The regions that were read: a row of regions.csv, a shape and a middle for each."""

    frame: pd.DataFrame
    shapes: Any
    middles: Floats
    """Where each one's people live, as far as is known without towns."""
    modelled: str
    """What the case should say of its populations, if they are not counted."""
    from_osm: bool


def read_regions(files: Files, options: BuildOptions, towns: Towns | None) -> Regions:
    """A region for each id among the polygons. Its people come from a grid, a column, or its towns."""
    layer = files.layer(options.source(files, options.regions), POLYGONS)
    polygons, field, table, key = _with_keys(layer, _read_table(files, options, layer), options)
    labels = pd.Index(polygons.text(field), name="id")
    require_size(polygons.name, labels.nunique())
    if labels.has_duplicates:
        _mention_shared_ids(layer, labels, polygons, table, options)
    shapes, ids, first_rows = _shapes(layer, labels, polygons, field, options)

    sources = [polygons.rows(first_rows)]
    if table is not None:
        rows = table.rows(_rows_of(table, key, ids, polygons, field))
        sources.insert(0, rows if "id" in rows else rows.with_column("id", ids.tolist()))
        joined = f'"{_title(table, key)}" is joined to "{_title(polygons, field)}" of {polygons.name}'
        files.log.tell(table.name, joined)
    frame = _frame(sources, shapes, ids, options)

    middles = centres(shapes)
    grid = options.source(files, options.population) if options.population else None
    if grid and is_grid(grid):
        counts = count_people(files.path(grid.file), grid, shapes, ids, options.grid_unit, files.log)
        frame["population"] = counts.people.round(2)
        busiest = around(counts.busiest, middle_of(shapes))
        middles = np.where(shapely.contains_xy(shapes, *busiest.T)[:, None], busiest, middles)
        modelled = f"Populations are summed from the grid {grid.name}, which its publisher modelled. "
    elif found := _population_column(sources, options, towns):
        source, column = found
        if options.grid_unit:
            files.log.warn(
                "--population names no grid, so --grid-unit is not used. For a density, multiply it by an area."
            )
        frame["population"] = mapped(source, {"population": column}).numbers("population", counts=True)
        if source is sources[-1] and labels.has_duplicates:
            _require_one_population_each(polygons, labels, column)
        total = frame["population"].sum()
        files.log.tell(source.name, f'population is "{_title(source, column)}", {total:,.0f} in all')
        modelled = _ALL_THE_SAME if len(ids) > 1 and frame["population"].nunique() == 1 else ""
    elif towns is not None and np.isfinite(towns.population).all():
        # The first bin takes the towns in no region.
        frame["population"] = np.bincount(region_of(towns.lonlat, shapes) + 1, towns.population, len(ids) + 1)[1:]
        files.log.note("Population is that of each region's towns. Give --table for a full count.")
        modelled = ""
    else:
        frame["population"] = 1.0
        files.log.warn(_no_population(has_table=table is not None, has_towns=towns is not None))
        modelled = _ALL_THE_SAME
    return Regions(frame, shapes, middles, modelled, is_from_osm(layer.table))


def _read_table(files: Files, options: BuildOptions, layer: Layer) -> Table | None:
    if not options.table:
        return None
    stated = sought_keys(filter(None, (options.key, options.population, options.name_field)))
    return files.table(options.source(files, options.table), {*_COMMON_HEADERS, *layer.table.columns, *stated})


def _mention_shared_ids(
    layer: Layer, labels: pd.Index, polygons: Table, table: Table | None, options: BuildOptions
) -> None:
    """Note that polygons are merged. It is a warning if we chose the id, and another field tells them apart."""
    merged = f"Polygons that share an id are merged: {listed(labels[labels.duplicated()].unique())}."
    other = None if options.id_field else guesses.id_field(layer)
    if not other or counts_rows(polygons, other):
        polygons.log.note(merged)
        return
    title = _title(polygons, other)
    remedy = f"If they are different places, give {flag('--id', title)}"
    if table is not None:
        remedy += f", and list each by that in {table.name}"
    polygons.log.warn(f'{merged} They differ in "{title}". {remedy}.')


def _shapes(
    layer: Layer, labels: pd.Index, polygons: Table, field: str, options: BuildOptions
) -> tuple[Any, pd.Index, Ints]:
    """Each region's shape, its id, and the row of its first polygon. `labels` has the id of every polygon."""
    ids = labels.unique()
    first_rows = np.flatnonzero(~labels.duplicated())
    is_invalid = ~shapely.is_valid(layer.geometry) & ~shapely.is_missing(layer.geometry)
    if is_invalid.any():
        polygons.log.note(f"Mended {counted(int(is_invalid.sum()), 'invalid polygon')}.")
    shapes = shapes_by_id(Layer(layer.geometry, polygons), ids, field)
    has_area = shapely.area(shapes) > 0
    if not has_area.all():
        polygons.reject(first_rows[~has_area], "This region has no area. Give it a polygon, or remove it.")

    shapes = without_overlaps(shapes, ids, polygons.with_column("region_id", labels.tolist()), options.overlaps)
    has_land = ~shapely.is_missing(shapes)
    if has_land.sum() == 1 and not options.roads:
        remedy = "Give a lower level, such as provinces."
        if labels.has_duplicates:
            remedy = "All of its polygons have the same id. Name a field that tells them apart with --id."
        raise InputError(f"{polygons.name}: there is only one region. {remedy}")
    return shapes[has_land], ids[has_land], first_rows[has_land]


def _frame(sources: list[Table], shapes: Any, ids: pd.Index, options: BuildOptions) -> pd.DataFrame:
    """The regions' names and areas, and the columns that are carried over."""
    frame = pd.DataFrame({"name": _names(sources, ids, options.name_field), "area": area_km2(shapes).round(4)}, ids)
    if not frame["area"].any():
        raise InputError(
            f"{sources[-1].name}: every region is a few metres across, so the coordinate system that it states is "
            "wrong. For a shapefile, remove its .prj and name the right one with --crs. For another format, set the "
            "right one with ogr2ogr -a_srs."
        )
    return pd.concat([frame, pd.DataFrame(_other_columns(sources), ids)], axis=1)


def _require_one_population_each(polygons: Table, labels: pd.Index, column: str) -> None:
    """The polygons of one region may each repeat its total. If they differ, it is not known whether they add up."""
    values = mapped(polygons, {"population": column}).numbers("population", counts=True, required=False)
    if (pd.Series(values).groupby(labels).nunique() > 1).any():
        raise InputError(
            f"{polygons.name}: polygons that share an id differ in population. Give the totals with --table, "
            "and name its column with --population."
        )


def _no_population(has_table: bool, has_towns: bool) -> str:
    remedy = "Name a column or a grid with --population."
    if not has_table:
        remedy += " A column in another file needs --table too."
    if has_towns:
        remedy += " Or name the towns' column with --town-population."
    return f"NO POPULATION WAS FOUND, so every region has the same. {remedy}"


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
    """A column or a formula as the user wrote it."""
    if column not in table:
        return column
    found = table.column(column)
    return (found.served_by or found.header).strip('"')


def _with_keys(layer: Layer, table: Table | None, options: BuildOptions) -> tuple[Table, str, Table | None, str]:
    """The polygons and their id, and the table and its key. Either flag may be a formula."""

    def stated(of: Table, given: str | None) -> tuple[Table, str | None]:
        if given is None or is_column(of, given):
            return of, given and column_key(given)
        return mapped(of, {"join_key": given}), "join_key"

    polygons, field = stated(layer.table, options.id_field)
    key = None
    if table is not None:
        table, key = stated(table, options.key)
        if not (field and key):
            match = find_keys(polygons, table, field, key, _STATE_THE_KEYS)
            if match is None:
                raise InputError(
                    f"{table.name}: no column matches a field of {polygons.name}. The columns are "
                    f"{listed(table.headers, 8)}, and the fields {listed(polygons.headers, 8) or 'none'}. "
                    f"{_STATE_THE_KEYS} Either may be a formula, such as concat(pad(state, 2), pad(county, 3))."
                )
            field, key = match.field, match.column
    field = field or guesses.id_field(layer)
    if not field:
        polygons.log.note("No field of the polygons tells them apart, so they are numbered. --id names one.")
        return mapped(polygons, {"id": ROW_NUMBER}), "id", None, ""
    polygons.log.tell(polygons.name, f'id is "{_title(polygons, field)}"')
    return polygons, field, table, key or ""


def _rows_of(table: Table, key: str, ids: pd.Index, polygons: Table, field: str) -> Ints:
    """The row of `table` for each region. Names may differ in case and accents. Other rows may be anything."""
    labels = _respelled(table, key, ids)
    keyed = table.with_column("key", replace(table.column(key), cells=labels.tolist()))
    missing = ids[~ids.isin(labels)]
    if len(missing):
        # A row that was meant for one of them is the likelier fault.
        near = {loosely(text): text for text in missing}
        for at, label in enumerate(labels):
            meant = None if label in ids else near.get(loosely(label))
            if meant:
                remedy = near_miss(label, [meant]) or f'"{meant}" is. Spell them alike.'
                if label.isdecimal() and len(label) < len(meant):
                    remedy += f" Here, use {_padded('--key', table, key, len(meant))}."
                elif label.isdecimal():
                    remedy += f" Here, use {_padded('--id', polygons, field, len(label))}."
                keyed.fail(np.arange(len(labels)) == at, "key", f"which is not in {polygons.name}", remedy)
        spare = labels.difference(ids)
        others = f" Its rows without a polygon are {listed(spare)}." if len(spare) else ""
        raise InputError(
            f'{table.name}: there is no row for {listed(missing)} in "{_title(table, key)}".{others} Add one for every '
            f"polygon in {polygons.name}, or choose other keys with --id and --key."
        )
    used = np.flatnonzero(labels.isin(ids))
    rows = used[keyed.rows(used).ids("key").get_indexer(ids)]
    if len(table) > len(ids):
        others = listed(label or "(blank)" for label in labels.difference(ids, sort=False))
        table.log.note(f"Rows of {table.name} without a polygon are left out: {others}.")
    return rows


def _respelled(table: Table, key: str, ids: pd.Index) -> pd.Index:
    """The table's keys as `ids` spells them, if those are names that stay distinct without case and accents."""
    labels = pd.Index(table.text(key, required=False))
    spelling = {loosely(text): text for text in ids if not text.isdecimal()}
    if len(spelling) < len(ids) or ids.isin(labels).all():
        return labels
    respelled = pd.Index([text if text in ids else spelling.get(loosely(text), text) for text in labels])
    changed = np.flatnonzero(respelled != labels)
    if len(changed):
        table.log.note(f'{table.name}: "{labels[changed[0]]}" is taken for "{respelled[changed[0]]}", and so on.')
    return respelled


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
    """The columns to carry over. Where the two sources differ in one, the polygons' becomes NAME_of_polygon."""
    columns: dict[str, Any] = {}
    for source in reversed(sources):
        for key in source.keys:
            if key not in (*_OURS, "join_key"):
                values = carried(source, key)
                if key in columns and list(map(as_text, columns[key])) != list(map(as_text, values)):
                    columns[f"{key}_of_polygon"] = columns[key]
                columns[key] = values
    return columns


def _population_column(sources: list[Table], options: BuildOptions, towns: Towns | None) -> tuple[Table, str] | None:
    """The source and the column or formula that count people, or None. A doubt is an error, unless towns can serve."""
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
