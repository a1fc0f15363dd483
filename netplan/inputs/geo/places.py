"""Distances, areas, and which region a place lies in. Shapes are arrays of shapely geometries."""

from typing import Any

import numpy as np
import pyproj
import shapely

from netplan.inputs.geo.longitudes import around, middle_of
from spatial.arrays import Floats, Ints

_EARTH = pyproj.Geod(ellps="WGS84")
_RADIUS_KM = 6371.0


class Plane:
    """A conformal projection in km, centred on some places, for work that needs a flat map."""

    def __init__(self, lonlat: Floats) -> None:
        x, y, z = on_sphere(lonlat).mean(0)
        lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        self._projection = pyproj.Proj(proj="stere", lon_0=lon, lat_0=lat, ellps="WGS84", units="km")

    def flat(self, lonlat: Floats) -> Floats:
        return np.column_stack(self._projection(*lonlat.T))

    def lonlat(self, flat: Floats) -> Floats:
        return np.column_stack(self._projection(flat[:, 0], flat[:, 1], inverse=True))


def on_sphere(lonlat: Floats) -> Floats:
    """(n, 3) in km. Straight distances between these rank as distances over the ground do."""
    lon, lat = np.radians(lonlat).T
    return _RADIUS_KM * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def distance_km(start: Floats, end: Floats) -> Floats:
    start, end = np.broadcast_arrays(np.atleast_2d(start), np.atleast_2d(end))
    # pyproj takes an array of one for a number, and numpy objects to that.
    ends = [axis.tolist() if len(axis) < 2 else axis for axis in (*start.T, *end.T)]
    return np.asarray(_EARTH.inv(*ends)[2]) / 1000


def length_km(lines: Any) -> Floats:
    parts, owner = shapely.get_parts(lines, return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    steps = distance_km(points[:-1], points[1:]) * (part[:-1] == part[1:])
    return np.bincount(owner[part[:-1]], steps, len(lines)).astype(np.float64)


def area_km2(shapes: Any) -> Floats:
    return np.array([_EARTH.geometry_area_perimeter(shape)[0] for shape in shapely.orient_polygons(shapes)]) / 1e6


def km_by_region(lines: Any, shapes: Any) -> Floats:
    """The length of `lines` inside each shape. A stretch that several lines share counts once."""
    return length_km(shapely.intersection(shapes, shapely.union_all(lines)))


def centres(shapes: Any) -> Floats:
    """A point inside each shape: its centroid, if that is inside. NaN where there is no shape."""
    middle = shapely.centroid(shapes)
    middle = np.where(shapely.contains(shapes, middle), middle, shapely.point_on_surface(shapes))
    return np.column_stack([shapely.get_x(middle), shapely.get_y(middle)])


def region_of(lonlat: Floats, shapes: Any, reach_degrees: float = 0.02) -> Ints:
    """The shape that holds each place, or the nearest within reach, since outlines are simplified; else -1."""
    points = shapely.points(around(lonlat, middle_of(shapes)))
    tree = shapely.STRtree(shapes)
    region = np.full(len(lonlat), -1)
    # This way round, each shape is prepared once for all of its points.
    shape, place = shapely.STRtree(points).query(shapes, "intersects")
    region[place] = shape
    on_border = np.flatnonzero(np.bincount(place, minlength=len(region)) > 1)
    place, shape = tree.query(points[on_border], "intersects")
    region[on_border[place]] = shape
    outside = np.flatnonzero(region < 0)
    place, shape = tree.query_nearest(points[outside], reach_degrees, all_matches=False)
    region[outside[place]] = shape
    return region


def nearest_in_region(middles: Floats, lonlat: Floats, region: Ints) -> Ints:
    """For each region, its own place nearest to its middle; anyone's if it has none; -1 without a middle."""
    from scipy.spatial import KDTree

    places = on_sphere(lonlat)
    targets = on_sphere(middles)
    known = np.isfinite(middles[:, 0])
    nearest = np.full(len(middles), -1)
    nearest[known] = KDTree(places).query(targets[known])[1]
    inside = np.flatnonzero((region >= 0) & known[region])
    to_own_middle = np.linalg.norm(places[inside] - targets[region[inside]], axis=1)
    # Of several places that are assigned to one region, the last one stays.
    farthest_first = inside[np.argsort(-to_own_middle, kind="stable")]
    nearest[region[farthest_first]] = farthest_first
    return nearest
