"""Each region's people from a population grid in GeoTIFF.

A cell on a border is shared by area. Beside a cell with no data, the part that lies in no region is taken for sea,
so the cell's people all go to the regions that have the rest of it.
"""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.gis.grid_cells import Grid
from netplan.gis.grid_units import PEOPLE, PER_KM2, UNITS, doubt_about_total
from netplan.inputs.formats.archives import choose_member, members, opened_zip, unreadable
from netplan.inputs.geo.places import area_km2
from netplan.inputs.log import Log
from netplan.inputs.options.sources import Source
from netplan.runtime.errors import InputError, listed
from netplan.runtime.extras import reader
from netplan.runtime.limits import require_expansion
from spatial.arrays import Floats

_SUFFIXES = (".tif", ".tiff")
# The share of a region that the grid must cover, and the share below which there is a warning.
_LEAST_COVERED = 0.5
_FULLY_COVERED = 0.99


@dataclass(frozen=True, eq=False)
class GridCounts:
    """What a grid says of each region."""

    people: Floats
    busiest: Floats
    """(regions, 2): the place of each one's fullest cell; NaN if nobody lives there."""


def is_grid(source: Source) -> bool:
    return source.file.lower().endswith((*_SUFFIXES, ".zip"))


def count_people(path: Path, source: Source, shapes: Any, ids: pd.Index, unit: str | None, log: Log) -> GridCounts:
    """The people in each of `shapes`. `unit` is what a cell holds, if the user has said."""
    name = source.name
    rasterio = reader("rasterio", name)
    location, parts = _located(path, source)
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(location, driver="GTiff") as dataset:
            grid = Grid(dataset, source, parts, unit)
            counts = [grid.count(shape) for shape in shapes]
    except rasterio.errors.RasterioError as error:
        raise InputError(
            f"{name}: this is not a readable GeoTIFF ({error}). If it is in another format, convert it with "
            "gdal_translate. Otherwise download it again."
        ) from None
    people = np.array([count.people for count in counts]) + _from_the_shore([count.shore for count in counts])

    _check_coverage(np.array([count.covered for count in counts]), ids, name, log)
    if grid.has_negative_cells:
        log.note(f"{name}: cells below 0 are read as empty.")
    held = UNITS[unit or PEOPLE]
    log.tell(name, f"each cell holds {held}, and they add up to {people.sum():,.0f} within the regions")
    if grid.named_unit and unit in PER_KM2 and unit != grid.named_unit:
        log.warn(
            f"{name}: its name or description says that it holds {UNITS[grid.named_unit]}, but it is read as {held}. "
            f"Unless the file is wrong, give --grid-unit {grid.named_unit}."
        )
    if unit is None:
        km2 = area_km2(shapes).sum()
        km2_per_cell = km2 / np.sum([count.area_in_cells for count in counts])
        if doubt := doubt_about_total(people.sum(), km2, km2_per_cell):
            log.warn(f"{name} {doubt}")
    return GridCounts(people, np.array([count.busiest for count in counts]))


def _located(path: Path, source: Source) -> tuple[str, tuple[str, ...]]:
    """GDAL's name for the grid, which may be in a zip, and the parts of the user's name that are left for the band."""
    if not path.exists():
        raise unreadable(path, FileNotFoundError())
    if path.suffix.lower() != ".zip":
        return str(path), source.parts
    with opened_zip(path, source.name) as archive:
        member = choose_member(members(archive), source, _SUFFIXES)
        require_expansion(source.name, archive.getinfo(member).file_size)
    return f"/vsizip/{path.absolute()}/{member}", source.parts[1:]


def _check_coverage(covered: Floats, ids: pd.Index, name: str, log: Log) -> None:
    mostly_outside = ids[covered < _LEAST_COVERED]
    if len(mostly_outside):
        raise InputError(
            f"{name}: the grid leaves out most of {listed(mostly_outside)}. Give one that covers every region, or "
            "check the coordinate systems of both files."
        )
    partly_outside = ids[covered < _FULLY_COVERED]
    if len(partly_outside):
        log.warn(f"{name}: the grid leaves out a part of {listed(partly_outside)}, where nobody is counted.")


def _from_the_shore(shores: list[Floats]) -> Floats:
    """Each region's part of the people who would be lost at sea, from each region's `Count.shore`."""
    region = np.repeat(np.arange(len(shores)), [len(shore) for shore in shores])
    cell, share, people = np.vstack(shores).T
    cell = np.unique(cell, return_inverse=True)[1]
    on_land = np.bincount(cell, share)[cell].clip(max=1)
    return np.bincount(region, people * share * (1 / on_land - 1), len(shores)).astype(np.float64)
