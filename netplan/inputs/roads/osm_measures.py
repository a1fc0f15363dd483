"""The figures in an OpenStreetMap way's tags: its speed limit, the speed that its surface allows, and its lanes."""

import re

import numpy as np
import pandas as pd

from netplan.inputs.log import Log
from netplan.inputs.roads.directions import BACKWARD, BOTH
from netplan.inputs.roads.osm_tags import LIMIT_TAGS, SIDES, ZONE_TAGS, Tags, WayTags, first_tag, tally
from netplan.inputs.values.speed_limits import is_limit_code
from netplan.inputs.values.units import items, speed_kmh
from spatial.arrays import Floats, Ints

# The highest speed in km/h on each kind of poor road. The figures follow OSRM's car profile.
_SURFACE_KMH = {
    "surface": {
        **dict.fromkeys(("cement", "compacted", "fine_gravel"), 80),
        **dict.fromkeys(("bricks", "metal", "paving_stones"), 60),
        **dict.fromkeys(("dirt", "grass", "grass_paver", "gravel", "ground", "pebblestone", "sett"), 40),
        **dict.fromkeys(("unpaved", "wood"), 40),
        **dict.fromkeys(("clay", "cobblestone", "unhewn_cobblestone", "snow"), 30),
        **dict.fromkeys(("earth", "ice", "rock", "rocky", "sand", "stone"), 20),
        "laterite": 15,
        "mud": 10,
    },
    "smoothness": {"intermediate": 80, "bad": 40, "very_bad": 20, "horrible": 10, "very_horrible": 5},
    "tracktype": {"grade1": 60, "grade2": 40, "grade3": 30, "grade4": 25, "grade5": 20},
}
_LANE_COUNT = re.compile(r"\d\d?(\.\d+)?")
_LANE_TAGS = ("lanes", "lanes:forward", "lanes:backward", "lanes:both_ways")


def measures(tags: WayTags, oneway: Ints, direction: Ints, name: str, log: Log) -> pd.DataFrame:
    """A row for each way, with NaN for what is not mapped.

    `oneway` is the direction that the way's one-way tags give, and `direction` what its access leaves of that.
    The columns are `surface_kmh`, and `maxspeed` and `lanes` in the direction of travel. On a two-way road those are
    for travel as it is drawn, and `maxspeed_back` and `lanes_back` for the other side. On a one-way road they repeat.
    `two_limits` says whether the limits of the two sides differ.
    """
    limits = [tags.each(_limit_kmh, float, side).round(5) for side in SIDES]
    lanes = [
        np.where(oneway == BOTH, tags.each(_lanes_of_two_way, float, side), tags.each(_lanes_of_one_way, float, side))
        for side in SIDES
    ]
    columns: dict[str, Floats] = {"surface_kmh": tags.each(_surface_kmh, float)}
    for column, (forward, backward) in (("maxspeed", limits), ("lanes", lanes)):
        columns[column] = np.where(direction == BACKWARD, backward, forward)
        columns[f"{column}_back"] = np.where(direction == BOTH, backward, columns[column])
    unread = tags.count(_unread_tags)
    if unread:
        log.note(f"{name}: these tags give no known figure, and count as not mapped: {tally(unread)}.")
    same_limit = np.isclose(columns["maxspeed"], columns["maxspeed_back"], equal_nan=True)
    return pd.DataFrame(columns).assign(two_limits=~same_limit)


def _limit_tags(tags: Tags, side: str) -> list[str]:
    """The tags that state or imply a limit on that side, with the most direct first."""
    stated = [first_tag(tags, [name], side) for name in LIMIT_TAGS]
    zones = [first_tag(tags, [name], side) for name in ZONE_TAGS]
    # Apart from `zone:maxspeed`, they also say how the limit was found, as "sign" or the year of a survey.
    implied = [tag for tag in zones if tag and (tag.startswith("zone:maxspeed") or is_limit_code(tags[tag]))]
    return [*filter(None, stated), *implied]


def _limit_kmh(tags: Tags, side: str) -> float:
    limits = (speed_kmh(tags[tag]) for tag in _limit_tags(tags, side))
    return next((limit for limit in limits if limit > 0), np.nan)


def _surface_kmh(tags: Tags) -> float:
    """The lowest speed that any tag of the surface allows."""
    found = [
        speeds[value]
        for tag, speeds in _SURFACE_KMH.items()
        for value in items(tags.get(tag, "").lower())
        if value in speeds
    ]
    return min(found, default=np.nan)


def _lane_count(tags: Tags, tag: str, default: float = np.nan) -> float:
    """The fewest, where the tag lists several numbers."""
    counts = [float(item) for item in items(tags.get(tag, "")) if _LANE_COUNT.fullmatch(item)]
    return min(counts, default=default)


def _lanes_of_one_way(tags: Tags, side: str) -> float:
    """`lanes` counts a lane that runs the other way for buses too."""
    other_side = SIDES[1 - SIDES.index(side)]
    remaining = _lane_count(tags, "lanes") - _lane_count(tags, f"lanes:{other_side}", 0)
    lanes = _lane_count(tags, f"lanes:{side}", remaining)
    return lanes if lanes > 0 else np.nan


def _lanes_of_two_way(tags: Tags, side: str) -> float:
    """`lanes` counts both sides, and any turning lane between them."""
    other_side = SIDES[1 - SIDES.index(side)]
    both_sides = _lane_count(tags, "lanes") - _lane_count(tags, "lanes:both_ways", 0)
    remaining = both_sides - _lane_count(tags, f"lanes:{other_side}", both_sides / 2)
    lanes = _lane_count(tags, f"lanes:{side}", remaining)
    return lanes if lanes > 0 else np.nan


def _unread_tags(tags: Tags) -> list[str]:
    """The limits and counts of lanes that could not be used, as "maxspeed=signals". A limit of 0 only means unknown."""
    unread = [tag for side in SIDES if np.isnan(_limit_kmh(tags, side)) for tag in _limit_tags(tags, side)]
    unread += [tag for tag in _LANE_TAGS if tag in tags and np.isnan(_lane_count(tags, tag))]
    return [f"{tag}={tags[tag]}" for tag in unread if tags[tag] != "0"]
