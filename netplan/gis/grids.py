"""Each region's people from a population grid in GeoTIFF."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy.ndimage import binary_dilation

from netplan.gis.grid_units import PEOPLE, PER_KM2, UNITS, ask_for_unit, doubt_about_total
from netplan.gis.remedies import flag
from netplan.inputs.formats.archives import choose_member, members, opened_zip, unreadable
from netplan.inputs.geo.places import area_km2
from netplan.inputs.log import Log
from netplan.inputs.options.sources import Source
from netplan.inputs.vocabulary.words import is_density, unit_of_density
from netplan.runtime.errors import InputError, counted, listed
from netplan.runtime.extras import reader
from netplan.runtime.limits import require_expansion
from spatial.arrays import Bools, Floats

_SUFFIXES = (".tif", ".tiff")
_TILE = 256


@dataclass(frozen=True, eq=False)
class GridCounts:
    people: Floats
    busiest: Floats
    """(regions, 2): the place of each one's fullest cell; NaN if nobody lives there."""


def is_grid(source: Source) -> bool:
    return source.file.lower().endswith((*_SUFFIXES, ".zip"))


def count_people(path: Path, source: Source, shapes: Any, ids: pd.Index, unit: str | None, log: Log) -> GridCounts:
    """A cell on a border is shared by area. Beside a cell with no data, the part in no region is taken for sea."""
    rasterio, name = reader("rasterio", source.name), source.name
    if not path.exists():
        raise unreadable(path, FileNotFoundError())
    location, parts = str(path), source.parts
    if path.suffix.lower() == ".zip":
        with opened_zip(path, name) as archive:
            member, parts = choose_member(members(archive), source, _SUFFIXES), parts[1:]
            require_expansion(name, archive.getinfo(member).file_size)
        location = f"/vsizip/{path.absolute()}/{member}"
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(location, driver="GTiff") as dataset:
            grid = _Grid(dataset, source, parts, unit)
            found = [grid.count(shape) for shape in shapes]
    except rasterio.errors.RasterioError as error:
        raise InputError(
            f"{name}: this is not a readable GeoTIFF ({error}). If it is in another format, convert it with "
            "gdal_translate. Otherwise download it again."
        ) from None
    people, covered, cells, *busiest = np.array([figures for figures, _ in found]).T
    people = people + _from_the_shore([shore for _, shore in found])
    if (covered < 0.5).any():
        raise InputError(
            f"{name}: the grid leaves out most of {listed(ids[covered < 0.5])}. Give one that covers every region, or "
            "check the coordinate systems of both files."
        )
    if (covered < 0.99).any():
        log.warn(f"{name}: the grid leaves out a part of {listed(ids[covered < 0.99])}, where nobody is counted.")
    if grid.negative:
        log.note(f"{name}: cells below 0 are read as empty.")
    held = UNITS[unit or PEOPLE]
    log.tell(name, f"each cell holds {held}, and they add up to {people.sum():,.0f} within the regions")
    if grid.named_unit and unit in PER_KM2 and unit != grid.named_unit:
        log.warn(
            f"{name}: its name or description says that it holds {UNITS[grid.named_unit]}, but it is read as {held}. "
            f"Unless the file is wrong, give --grid-unit {grid.named_unit}."
        )
    km2 = area_km2(shapes).sum()
    if unit is None and (doubt := doubt_about_total(people.sum(), km2, km2 / cells.sum())):
        log.warn(f"{name} {doubt}")
    return GridCounts(people, np.column_stack(busiest))


def _from_the_shore(shores: list[Floats]) -> Floats:
    """By region: its part of those who would be lost at sea. Each row is a cell, a share of it and its people."""
    region = np.repeat(np.arange(len(shores)), [len(shore) for shore in shores])
    cell, share, people = np.vstack(shores).T
    cell = np.unique(cell, return_inverse=True)[1]
    on_land = np.bincount(cell, share)[cell].clip(max=1)
    return np.bincount(region, people * share * (1 / on_land - 1), len(shores)).astype(np.float64)


def _ask_for_band(dataset: Any, source: Source) -> str:
    """The remedy for a grid whose band is in doubt. In a zip, the band follows the name of the member."""
    file = source.file
    if file.lower().endswith(".zip"):
        file += ":" + (source.parts[0] if source.parts else dataset.name.partition(f"{Path(file).name}/")[2])
    described = [f"{band} is {text}" for band, text in enumerate(dataset.descriptions, 1) if text]
    remedy = f"Name the one that counts everyone by its number N, as {flag('--population', f'{file}:N')}."
    return f"{remedy} Band {listed(described, 12)}." if described else remedy


class _Grid:
    def __init__(self, dataset: Any, source: Source, parts: tuple[str, ...], unit: str | None) -> None:
        name, band = source.name, parts[0] if parts else "1"
        if not band.isdecimal() or not 1 <= int(band) <= dataset.count or (dataset.count > 1 and not parts):
            raise InputError(f"{name}: it has {counted(dataset.count, 'band')}. {_ask_for_band(dataset, source)}")
        self.dataset, self.band, self.negative = dataset, int(band), False
        self.per_km2 = PER_KM2.get(unit or PEOPLE)
        about = [Path(dataset.name).name, dataset.descriptions[self.band - 1], dataset.units[self.band - 1]]
        tags = [*dataset.tags().values(), *dataset.tags(self.band).values()]
        description = " ".join(filter(None, [*about, *tags]))
        self.named_unit = unit_of_density(description)
        if unit is None and is_density(description):
            raise InputError(f"{name}: {ask_for_unit(self.named_unit)}")
        stated = (
            dataset.crs.to_wkt() if dataset.crs and (dataset.crs.is_geographic or dataset.crs.is_projected) else None
        )
        if dataset.transform.is_identity:
            raise InputError(
                f"{name}: it does not say where its cells lie. Give a GeoTIFF, or put its world file (.tfw) beside it."
            )
        if not (stated or source.options.crs):
            raise InputError(f"{name}: it states no coordinate system. Name it with --crs, as EPSG:4326 for degrees.")
        try:
            self.crs = pyproj.CRS(stated or source.options.crs)
        except pyproj.exceptions.CRSError:
            raise InputError(
                f'{name}: "{source.options.crs}" is not a known coordinate system. Give --crs its code, as EPSG:N.'
            ) from None
        self.project = pyproj.Transformer.from_crs("OGC:CRS84", self.crs, always_xy=True).transform

    def count(self, shape: Any) -> tuple[list[float], Floats]:
        """The shape's figures, and its shore as `_from_the_shore` takes it.

        The figures are its people, the share that the grid covers, its area in cells, and its fullest cell's place.
        """
        people, inside, whole, most, place = 0.0, 0.0, 0.0, 0.0, np.full((1, 2), np.nan)
        frame, shore = shapely.box(0, 0, self.dataset.width, self.dataset.height), [np.empty((0, 3))]
        for side in self._sides(shape):
            whole += side[0].area
            for piece in shapely.intersection(side, frame):
                inside += piece.area
                for cells, values, shares, by_the_sea in self._tiles(piece):
                    people += (counts := values * shares).sum()
                    if counts.max() > most:
                        most, place = counts.max(), cells[[counts.argmax()]] + 0.5
                    rows = np.column_stack([cells[:, 1] * self.dataset.width + cells[:, 0], shares, values])
                    shore.append(rows[by_the_sea & (shares > 1e-6) & (shares < 1)])
        return [people, inside / whole, whole, *self._lonlat(place)[0]], np.vstack(shore)

    def _sides(self, shape: Any) -> Iterator[list[Any]]:
        """Each side of the antimeridian, in units of cells. A grid in degrees may hold it a turn east or west."""
        for turn in (-360, 0, 360):
            side = shapely.intersection(shape, shapely.box(turn - 180, -90, turn + 180, 90))
            if side.area > 0:
                shifts = (0, -360, 360) if self.crs.is_geographic else (0,)
                side = side if self.crs.is_geographic else shapely.segmentize(side, 0.05)
                yield [self._in_cells(side, turn, shift) for shift in shifts]

    def _in_cells(self, shape: Any, turn: float, shift: float) -> Any:
        def convert(lonlat: Floats) -> Floats:
            x, y = self.project(lonlat[:, 0] - turn, lonlat[:, 1])
            return np.column_stack(~self.dataset.transform * (x + shift, y))

        return shapely.make_valid(shapely.transform(shape, convert), method="structure", keep_collapsed=False)

    def _lonlat(self, cells: Floats) -> Floats:
        x, y = self.dataset.transform * (cells[:, 0], cells[:, 1])
        return np.column_stack(self.project(x.tolist(), y.tolist(), direction="INVERSE"))

    def _tiles(self, shape: Any) -> Iterator[tuple[Floats, Floats, Floats, Bools]]:
        """By tile, the cells with people: their corners, people, shares in the shape, and whether by the sea."""
        if not shape.area > 0:
            return
        low, high = np.floor(shape.bounds[:2]).astype(int), np.ceil(shape.bounds[2:]).astype(int)
        if (high - low).max() > _TILE:
            cut, axis = (low + high) // 2, int((high - low).argmax())
            across = np.arange(2) == axis
            for box in ((*low, *np.where(across, cut, high)), (*np.where(across, cut, low), *high)):
                yield from self._tiles(shapely.intersection(shape, shapely.box(*box)))
            return
        # One more cell on each side shows which lie beside the sea.
        low, high = np.maximum(low - 1, 0), np.minimum(high + 1, (self.dataset.width, self.dataset.height))
        stored = self.dataset.read(self.band, window=((low[1], high[1]), (low[0], high[0])), masked=True)
        if self.dataset.nodata is None and stored.dtype.kind in "iu":
            stored = np.ma.masked_equal(stored, np.iinfo(stored.dtype).max)
        values = stored.astype(np.float64) * self.dataset.scales[self.band - 1] + self.dataset.offsets[self.band - 1]
        self.negative |= bool((values.filled(0) < 0).any())
        empty = ~(np.isfinite(values := values.filled(np.nan)) & (values >= 0))
        rows, columns = np.nonzero(~empty & (values != 0))
        if len(rows):
            cells, by_the_sea = np.column_stack([columns, rows]) + low, binary_dilation(empty, np.ones((3, 3), bool))
            shares = self._shares(shape, cells, low, values.shape)
            yield cells, self._people(values[rows, columns], cells, shape), shares, by_the_sea[rows, columns]

    def _shares(self, shape: Any, cells: Floats, low: Any, size: tuple[int, int]) -> Floats:
        """Of each cell's area. Only those that the outline touches need to be cut."""
        from rasterio import Affine, features

        shape = shapely.multipolygons([part for part in shapely.get_parts(shape) if part.area > 0])
        touched = features.rasterize([shape.boundary], size, transform=Affine.translation(*low), all_touched=True)
        edge = touched[cells[:, 1] - low[1], cells[:, 0] - low[0]] > 0
        shares = shapely.contains_xy(shape, *(cells + 0.5).T).astype(np.float64)
        shares[edge] = shapely.area(shapely.intersection(shape, shapely.box(*cells[edge].T, *(cells[edge] + 1).T)))
        return shares

    def _people(self, values: Floats, cells: Floats, shape: Any) -> Floats:
        """The people in those cells, from the values that the grid stores for them."""
        if self.per_km2 is None:
            return values
        return values * self.per_km2 * self._km2(cells, shape)

    def _km2(self, cells: Floats, shape: Any) -> Floats:
        """Each cell's area on the ground."""
        if self.crs.is_geographic:
            rows, row = np.unique(cells[:, 1], return_inverse=True)
            return area_km2(shapely.transform(shapely.box(0, rows, 1, rows + 1), self._lonlat))[row]
        # The middle of a cell on the rim of a world map is nowhere, and takes the scale of the last point.
        places = self._lonlat(np.vstack([cells + 0.5, shapely.get_coordinates(shape.point_on_surface())]))
        scale = np.asarray(pyproj.Proj(self.crs).get_factors(*places.T).areal_scale)
        on_the_map = (
            abs(self.dataset.transform.determinant) * (self.crs.axis_info[0].unit_conversion_factor / 1000) ** 2
        )
        return on_the_map / np.where(np.isfinite(scale), scale, scale[-1])[:-1]
