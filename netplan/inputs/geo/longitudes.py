"""Longitudes that run on across the antimeridian, so that Fiji is one piece."""

from typing import Any

import numpy as np

from spatial.arrays import Floats

# Places with no wider gap between them than this go all round the world.
_LEAST_GAP = 30.0


def middle_longitude(longitudes: Floats) -> float:
    """The longitude on which to centre a map of these, opposite the widest stretch that holds none of them.

    It is 0 if that stretch holds the antimeridian, or is narrow.
    """
    known = longitudes[np.isfinite(longitudes)]
    degrees = np.unique(np.floor((known + 180) % 360) - 180)
    gaps = np.diff(degrees, append=degrees[:1] + 360)
    if not len(gaps) or gaps[-1] == gaps.max() or gaps.max() < _LEAST_GAP:
        return 0.0
    return float(degrees[gaps.argmax()] + gaps.max() / 2 + 180) % 360


def around(lonlat: Floats, middle: float) -> Floats:
    """The places with each longitude within 180 degrees of `middle`. Those that are so already keep every digit."""
    turns = np.where(np.abs(lonlat[:, 0] - middle) > 180, np.round((lonlat[:, 0] - middle) / 360), 0)
    return np.column_stack([lonlat[:, 0] - 360 * turns, lonlat[:, 1]])


def middle_of(geometry: Any) -> float:
    """The middle longitude of shapes whose longitudes run on already."""
    import shapely

    west, _, east, _ = shapely.total_bounds(geometry)
    return float(np.nan_to_num(west + east) / 2)


def shapes_around(geometry: Any, middle: float) -> Any:
    import shapely

    return shapely.transform(geometry, lambda points: around(points, middle))
