"""Unwrapping longitudes, so that places on both sides of the antimeridian stay together.

An unwrapped longitude may exceed ±180 degrees: Fiji spans 177 to 182, and is not split into 177 to 180 and -180 to
-178. `middle_longitude` chooses a central meridian for raw longitudes, and `around` and `shapes_around` unwrap about
it. `middle_of` finds the centre of shapes that are unwrapped already, so that other data can be unwrapped to match.
"""

from typing import Any

import numpy as np

from spatial.arrays import Floats

# If every band of longitude without a place is narrower than this, the places circle the globe.
_LEAST_GAP_DEGREES = 30.0


def middle_longitude(longitudes: Floats) -> float:
    """A central meridian for raw longitudes, in degrees east from 0 to 360, and not from -180 to 180.

    It lies opposite the middle of the widest band that holds none of them, after rounding each down to a whole degree.
    For 179 and -177 it is 181. It is 0, as on an ordinary map, if that band holds the antimeridian, if the places
    circle the globe, or if no longitude is finite.
    """
    finite = longitudes[np.isfinite(longitudes)]
    occupied = np.unique(np.floor((finite + 180) % 360) - 180)
    if not len(occupied):
        return 0.0
    gaps_to_east = np.diff(occupied, append=occupied[0] + 360)
    widest = gaps_to_east.max()
    gap_at_antimeridian = gaps_to_east[-1]
    if gap_at_antimeridian == widest or widest < _LEAST_GAP_DEGREES:
        return 0.0
    middle_of_gap = occupied[gaps_to_east.argmax()] + widest / 2
    return float(middle_of_gap + 180) % 360


def around(lonlat: Floats, middle: float) -> Floats:
    """Points of shape (n, 2), with each longitude moved by whole turns to within 180 degrees of `middle`.

    With a `middle` of 181, -177 becomes 183. A longitude that is within 180 degrees already is not changed at all.
    """
    turns = np.where(np.abs(lonlat[:, 0] - middle) > 180, np.round((lonlat[:, 0] - middle) / 360), 0)
    return np.column_stack([lonlat[:, 0] - 360 * turns, lonlat[:, 1]])


def middle_of(geometry: Any) -> float:
    """The longitude halfway across the bounding box of shapes that are unwrapped already, or 0 if they are empty.

    It is in the shapes' own range, so it may be negative or exceed 180. For raw longitudes use `middle_longitude`.
    """
    import shapely

    west, _, east, _ = shapely.total_bounds(geometry)
    return float(np.nan_to_num(west + east) / 2)


def shapes_around(geometry: Any, middle: float) -> Any:
    """The shapes with the longitude of every vertex moved by whole turns to within 180 degrees of `middle`."""
    import shapely

    return shapely.transform(geometry, lambda points: around(points, middle))
