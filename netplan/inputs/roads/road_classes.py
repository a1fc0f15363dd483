"""OpenStreetMap's classes of road, and who may use them."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from netplan.inputs.values.units import items
from spatial.arrays import Bools

SPEEDS_KMH = {
    "motorway": 110,
    "motorway_link": 60,
    "trunk": 85,
    "trunk_link": 50,
    "primary": 65,
    "primary_link": 45,
    "secondary": 55,
    "secondary_link": 40,
    "tertiary": 45,
    "tertiary_link": 35,
    "unclassified": 35,
    "road": 30,
    "residential": 25,
    "living_street": 10,
    "service": 15,
    "track": 15,
    "ferry": 20,
}
"""Assumed, not measured: round figures for a road with no stated limit."""

PUBLIC_ROADS = tuple(name for name in SPEEDS_KMH if name not in ("service", "track", "ferry"))
NOT_ROADS = frozenset(
    (
        *("footway", "path", "cycleway", "bikeway", "sidewalk", "crosswalk", "steps", "pedestrian", "bridleway"),
        *("corridor", "elevator", "platform", "bus_guideway", "busway", "raceway", "via_ferrata", "bus_stop"),
        *("construction", "proposed", "planned", "abandoned", "razed", "disused", "no", "services", "rest_area"),
        *("rail", "railway", "tram", "subway", "light_rail", "narrow_gauge", "monorail", "funicular"),
    )
)
ACCESS_TAGS = ("motorcar", "motor_vehicle", "vehicle", "access")
"""The first that a road has decides."""

_BARRED = {"no", "private", "agricultural", "forestry", "emergency", "psv", "bus"}


def with_slip_roads(classes: list[str]) -> list[str]:
    return list(dict.fromkeys([*classes, *(f"{name}_link" for name in classes if f"{name}_link" in SPEEDS_KMH)]))


def open_to_cars(tags: pd.DataFrame) -> Bools:
    """`tags` holds text, with "" for a tag that a road lacks. A square that is drawn as an area is no road."""
    barred = np.array([set(items(access)) <= _BARRED for access in first_stated(tags, ACCESS_TAGS)], bool)
    return ~barred & (tags["area"] != "yes").to_numpy()


def first_stated(tags: pd.DataFrame, names: tuple[str, ...]) -> NDArray[np.object_]:
    values = np.full(len(tags), "", object)
    for name in names:
        values = np.where(values == "", tags[name].to_numpy(object), values)
    return values


def implied_oneway(classes: ArrayLike, junctions: ArrayLike) -> Bools:
    """Where OpenStreetMap takes a missing `oneway` for yes."""
    return np.isin(classes, "motorway") | np.isin(junctions, ("roundabout", "circular"))
