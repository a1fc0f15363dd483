"""The cells of a population grid that lie in a shape, and the share of each that does.

Shapes are moved into the grid's own coordinates, in which each cell is a unit square, known by the column and row of
its corner. The grid is read a tile at a time, so one that covers the world need not fit in memory. A cell with no
data is taken for sea.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely
from scipy.ndimage import binary_dilation

from netplan.gis.grid_units import PEOPLE, PER_KM2, ask_for_unit
from netplan.gis.remedies import flag
from netplan.inputs.geo.places import area_km2
from netplan.inputs.options.sources import Source
from netplan.inputs.vocabulary.words import is_density, unit_of_density
from netplan.runtime.errors import InputError, counted, listed
from spatial.arrays import Bools, Floats

# The longest side of a tile, in cells.
_TILE = 256
# A straight edge bends when it is projected, so it is first cut into steps of this many degrees.
_STEP_DEGREES = 0.05
# A smaller share of a cell is rounding, where an outline runs along the cell's edge.
_LEAST_SHARE = 1e-6


@dataclass(frozen=True, eq=False)
class Count:
    """What a grid has for one shape."""

    people: float
    covered: float
    """The share of the shape that lies on the grid."""
    area_in_cells: float
    busiest: Floats
    """The longitude and latitude of the fullest cell, or NaN if nobody lives there."""
    shore: Floats
    """(cells, 3): for each cell by the sea that the outline cuts, its number, its share in the shape and its people."""


@dataclass(frozen=True, eq=False)
class _Tile:
    """The cells of one tile that have people."""

    corners: Floats
    people: Floats
    shares: Floats
    """The share of each cell that lies in the shape."""
    by_the_sea: Bools


class Grid:
    """One band of an open GeoTIFF. `parts` may name the band, and `unit` is what the user says that a cell holds."""

    def __init__(self, dataset: Any, source: Source, parts: tuple[str, ...], unit: str | None) -> None:
        self.dataset = dataset
        self.band = _band(dataset, source, parts)
        self.per_km2 = PER_KM2.get(unit or PEOPLE)
        """The factor from a cell's value to people per km², or None if cells count people."""
        self.has_negative_cells = False
        """Whether any has been met so far."""
        description = _description(dataset, self.band)
        self.named_unit = unit_of_density(description)
        """The unit of density that the file's own name or description gives."""
        if unit is None and is_density(description):
            raise InputError(f"{source.name}: {ask_for_unit(self.named_unit)}")
        self.crs = _coordinate_system(dataset, source)
        self.project = pyproj.Transformer.from_crs("OGC:CRS84", self.crs, always_xy=True).transform

    def count(self, shape: Any) -> Count:
        """The people in a shape that is given in longitude and latitude."""
        extent = shapely.box(0, 0, self.dataset.width, self.dataset.height)
        area = 0.0
        area_on_grid = 0.0
        people = 0.0
        most = 0.0
        busiest = np.full((1, 2), np.nan)
        shore = [np.empty((0, 3))]
        for copies in self._sides(shape):
            area += copies[0].area
            for piece in shapely.intersection(copies, extent):
                area_on_grid += piece.area
                for tile in self._tiles(piece):
                    counts = tile.people * tile.shares
                    people += counts.sum()
                    if counts.max() > most:
                        most = counts.max()
                        busiest = tile.corners[[counts.argmax()]] + 0.5
                    shore.append(self._shore(tile))
        return Count(people, area_on_grid / area, area, self._lonlat(busiest)[0], np.vstack(shore))

    def _shore(self, tile: _Tile) -> Floats:
        """A tile's rows of `Count.shore`."""
        numbers = tile.corners[:, 1] * self.dataset.width + tile.corners[:, 0]
        is_cut = (tile.shares > _LEAST_SHARE) & (tile.shares < 1)
        return np.column_stack([numbers, tile.shares, tile.people])[tile.by_the_sea & is_cut]

    def _sides(self, shape: Any) -> Iterator[list[Any]]:
        """The shape's part on each side of the antimeridian, in units of cells.

        A grid in degrees may hold a part a whole turn east or west, so there each comes in three copies.
        """
        for turn in (-360, 0, 360):
            side = shapely.intersection(shape, shapely.box(turn - 180, -90, turn + 180, 90))
            if not side.area > 0:
                continue
            if self.crs.is_geographic:
                yield [self._in_cells(side, turn, shift) for shift in (0, -360, 360)]
            else:
                yield [self._in_cells(shapely.segmentize(side, _STEP_DEGREES), turn, 0)]

    def _in_cells(self, shape: Any, turn: float, shift: float) -> Any:
        def convert(lonlat: Floats) -> Floats:
            x, y = self.project(lonlat[:, 0] - turn, lonlat[:, 1])
            return np.column_stack(~self.dataset.transform * (x + shift, y))

        return shapely.make_valid(shapely.transform(shape, convert), method="structure", keep_collapsed=False)

    def _lonlat(self, cells: Floats) -> Floats:
        x, y = self.dataset.transform * (cells[:, 0], cells[:, 1])
        return np.column_stack(self.project(x.tolist(), y.tolist(), direction="INVERSE"))

    def _tiles(self, shape: Any) -> Iterator[_Tile]:
        """The tiles with people under a shape. It is halved along its longer side until each part fits one."""
        if not shape.area > 0:
            return
        low = np.floor(shape.bounds[:2]).astype(int)
        high = np.ceil(shape.bounds[2:]).astype(int)
        if (high - low).max() > _TILE:
            middle = (low + high) // 2
            is_longer = np.arange(2) == (high - low).argmax()
            first_half = shapely.box(*low, *np.where(is_longer, middle, high))
            second_half = shapely.box(*np.where(is_longer, middle, low), *high)
            for half in (first_half, second_half):
                yield from self._tiles(shapely.intersection(shape, half))
            return

        # One more cell on each side shows which lie beside the sea.
        low = np.maximum(low - 1, 0)
        high = np.minimum(high + 1, (self.dataset.width, self.dataset.height))
        values = self._read(low, high)
        is_sea = ~(np.isfinite(values) & (values >= 0))
        rows, columns = np.nonzero(~is_sea & (values != 0))
        if len(rows):
            corners = np.column_stack([columns, rows]) + low
            yield _Tile(
                corners,
                shares=self._shares(shape, corners, low, values.shape),
                people=self._people(values[rows, columns], corners, shape),
                by_the_sea=binary_dilation(is_sea, np.ones((3, 3), bool))[rows, columns],
            )

    def _read(self, low: Any, high: Any) -> Floats:
        """(rows, columns): the values between two corners, with NaN for no data."""
        stored = self.dataset.read(self.band, window=((low[1], high[1]), (low[0], high[0])), masked=True)
        if self.dataset.nodata is None and stored.dtype.kind in "iu":
            # A grid of whole numbers may mark no data with the largest, and not say so.
            stored = np.ma.masked_equal(stored, np.iinfo(stored.dtype).max)
        values = stored.astype(np.float64) * self.dataset.scales[self.band - 1] + self.dataset.offsets[self.band - 1]
        self.has_negative_cells |= bool((values.filled(0) < 0).any())
        return values.filled(np.nan)

    def _shares(self, shape: Any, cells: Floats, low: Any, size: tuple[int, ...]) -> Floats:
        """The share of each cell's area in the shape. Only the cells that the outline touches need to be cut."""
        from rasterio import Affine, features

        shape = shapely.multipolygons([part for part in shapely.get_parts(shape) if part.area > 0])
        touched = features.rasterize([shape.boundary], size, transform=Affine.translation(*low), all_touched=True)
        edge = touched[cells[:, 1] - low[1], cells[:, 0] - low[0]] > 0
        shares = shapely.contains_xy(shape, *(cells + 0.5).T).astype(np.float64)
        shares[edge] = shapely.area(shapely.intersection(shape, shapely.box(*cells[edge].T, *(cells[edge] + 1).T)))
        return shares

    def _people(self, values: Floats, cells: Floats, shape: Any) -> Floats:
        """The people in some cells, from the values that the grid stores for them."""
        if self.per_km2 is None:
            return values
        return values * self.per_km2 * self._km2(cells, shape)

    def _km2(self, cells: Floats, shape: Any) -> Floats:
        """Each cell's area on the ground."""
        if self.crs.is_geographic:
            rows, row = np.unique(cells[:, 1], return_inverse=True)
            return area_km2(shapely.transform(shapely.box(0, rows, 1, rows + 1), self._lonlat))[row]
        # The middle of a cell on the rim of a world map is nowhere, and takes the scale of a point in the shape.
        places = self._lonlat(np.vstack([cells + 0.5, shapely.get_coordinates(shape.point_on_surface())]))
        scale = np.asarray(pyproj.Proj(self.crs).get_factors(*places.T).areal_scale)
        km_per_unit = self.crs.axis_info[0].unit_conversion_factor / 1000
        on_the_map = abs(self.dataset.transform.determinant) * km_per_unit**2
        return on_the_map / np.where(np.isfinite(scale), scale, scale[-1])[:-1]


def _band(dataset: Any, source: Source, parts: tuple[str, ...]) -> int:
    """The number of the band that is named, from 1, or of the only one."""
    if not parts and dataset.count == 1:
        return 1
    if parts and parts[0].isdecimal() and 1 <= int(parts[0]) <= dataset.count:
        return int(parts[0])
    raise InputError(f"{source.name}: it has {counted(dataset.count, 'band')}. {_ask_for_band(dataset, source)}")


def _ask_for_band(dataset: Any, source: Source) -> str:
    """The remedy for a grid whose band is in doubt. In a zip, the band follows the name of the member."""
    file = source.file
    if file.lower().endswith(".zip"):
        file += ":" + (source.parts[0] if source.parts else dataset.name.partition(f"{Path(file).name}/")[2])
    described = [f"{band} is {text}" for band, text in enumerate(dataset.descriptions, 1) if text]
    remedy = f"Name the one that counts everyone by its number N, as {flag('--population', f'{file}:N')}."
    return f"{remedy} Band {listed(described, 12)}." if described else remedy


def _description(dataset: Any, band: int) -> str:
    """All that the file's name and tags say of a band."""
    about = [Path(dataset.name).name, dataset.descriptions[band - 1], dataset.units[band - 1]]
    tags = [*dataset.tags().values(), *dataset.tags(band).values()]
    return " ".join(filter(None, [*about, *tags]))


def _coordinate_system(dataset: Any, source: Source) -> pyproj.CRS:
    """The system that the file states, or else the one that the user gives."""
    name = source.name
    if dataset.transform.is_identity:
        raise InputError(
            f"{name}: it does not say where its cells lie. Give a GeoTIFF, or put its world file (.tfw) beside it."
        )
    is_stated = dataset.crs and (dataset.crs.is_geographic or dataset.crs.is_projected)
    system = dataset.crs.to_wkt() if is_stated else source.options.crs
    if not system:
        raise InputError(f"{name}: it states no coordinate system. Name it with --crs, as EPSG:4326 for degrees.")
    try:
        return pyproj.CRS(system)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f'{name}: "{source.options.crs}" is not a known coordinate system. Give --crs its code, as EPSG:N.'
        ) from None
