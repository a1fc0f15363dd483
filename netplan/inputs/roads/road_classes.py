"""OpenStreetMap's classes of road."""

from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import ArrayLike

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
"""Assumed, not measured: round figures for the mean speed where no limit or poor surface lowers it."""

PUBLIC_ROADS = tuple(name for name in SPEEDS_KMH if name not in ("service", "track", "ferry"))
NOT_ROADS = frozenset(
    (
        *("footway", "path", "cycleway", "bikeway", "sidewalk", "crosswalk", "steps", "pedestrian", "bridleway"),
        *("corridor", "elevator", "platform", "bus_guideway", "busway", "raceway", "via_ferrata", "bus_stop"),
        *("trail", "escape"),
        *("construction", "proposed", "planned", "abandoned", "razed", "disused", "no", "services", "rest_area"),
        *("rail", "railway", "tram", "subway", "light_rail", "narrow_gauge", "monorail", "funicular", "helipad"),
    )
)


def with_slip_roads(classes: list[str]) -> list[str]:
    return list(dict.fromkeys([*classes, *(f"{name}_link" for name in classes if f"{name}_link" in SPEEDS_KMH)]))


def classes_flag(classes: Iterable[str]) -> str:
    """The flag that keeps those classes. Slip roads come with their class, and are not spelled out."""
    names = list(dict.fromkeys(classes))
    implied = {f"{name}_link" for name in names}
    return "--classes " + ",".join(name for name in names if name not in implied)


def more_classes(kept: Iterable[str], left_out: Collection[str]) -> str:
    """Advice on adding the best class of road that was left out. Blank if cars may use none of them.

    It spells out the whole list, because `--classes track` alone would drop every other road.
    """
    best = next((name for name in SPEEDS_KMH if name in left_out), None)
    if best is None:
        return ""
    return f"To add a class such as {best}, name it with the others: {classes_flag([*kept, best])}."


def implied_oneway(classes: ArrayLike, junctions: ArrayLike) -> Bools:
    """Where OpenStreetMap takes a missing `oneway` for yes."""
    return np.isin(classes, "motorway") | np.isin(junctions, ("roundabout", "circular"))
