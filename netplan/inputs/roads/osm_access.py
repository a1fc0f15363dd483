"""Whether a car may use an OpenStreetMap way, and in which direction.

The values follow the wiki's page "Key:access", and OSRM's car profile.
"""

import numpy as np

from netplan.inputs.log import Log
from netplan.inputs.roads.directions import BACKWARD, BOTH, CLOSED, FORWARD
from netplan.inputs.roads.osm_tags import ACCESS_TAGS, SIDES, Tags, WayTags, first_tag, tally
from netplan.inputs.values.units import items
from netplan.runtime.errors import counted
from spatial.arrays import Ints

_LOCAL = "destination"
_OPEN = frozenset(("yes", "permissive", "designated", "discouraged", "hov", "motorcar", "motor_vehicle", "vehicle"))
_BARRED = frozenset(
    (
        *("no", "private", "restricted", "permit", "residents", "customers", "delivery", "official", "military"),
        *("agricultural", "forestry", "emergency", "emergency_vehicle"),
        *("psv", "bus", "minibus", "taxi", "share_taxi", "foot"),
    )
)
# These close a way whatever its access. A square that is drawn as an area is no road.
_NO_ROAD = {
    "area": "yes",
    "impassable": "yes",
    "status": "impassable",
    "smoothness": "impassable",
    "service": "emergency_access",
}


def open_directions(direction: Ints, tags: WayTags, name: str, log: Log, by_side: bool = True) -> Ints:
    """What is left of each way's `direction` once its tags of access are obeyed. It may be `CLOSED`.

    Without `by_side`, a way that is open on one side keeps its `direction`.
    """
    forward = np.isin(direction, (BOTH, FORWARD)) & (tags.each(_closing_tag, object, "forward") == "")
    backward = np.isin(direction, (BOTH, BACKWARD)) & (tags.each(_closing_tag, object, "backward") == "")
    left = np.select([forward & backward, forward, backward], [BOTH, FORWARD, BACKWARD], CLOSED)
    if not by_side:
        left = np.where(left == CLOSED, CLOSED, direction)

    changed = left != direction
    for ways, outcome in (
        (changed & (left == CLOSED), "closed to cars, left out"),
        (changed & (left != CLOSED), "closed to cars in one direction, read as one-way"),
    ):
        if ways.any():
            reasons = tags.rows(ways).count(_closing_tags)
            log.note(f"{name}: {counted(int(ways.sum()), 'way')} {outcome}: {tally(reasons)}.")
    kept = tags.rows(left != CLOSED)
    local = int(kept.each(is_for_local_traffic, bool).sum())
    if local:
        log.note(f"{name}: {counted(local, 'way')} for local traffic only (destination), read as open to all.")
    unknown = kept.count(_unknown_access)
    if unknown:
        log.note(f"{name}: these values of access are not known, and are read as open: {tally(unknown)}.")
    return left


def is_for_local_traffic(tags: Tags) -> bool:
    return any(_LOCAL in values and not values & _OPEN for values in (_access(tags, side) for side in SIDES))


def _access(tags: Tags, side: str) -> set[str]:
    """The values of the tag that decides for a car. There may be several, as in "agricultural;forestry"."""
    tag = first_tag(tags, ACCESS_TAGS, side)
    return set(items(tags[tag].lower())) if tag else {"yes"}


def _closing_tag(tags: Tags, side: str) -> str:
    """The tag that closes the way on that side, as "access=private". Blank if a car may pass."""
    for name, value in _NO_ROAD.items():
        if tags.get(name, "").lower() == value:
            return f"{name}={value}"
    tag = first_tag(tags, ACCESS_TAGS, side)
    if tag and _access(tags, side) <= _BARRED:
        return f"{tag}={tags[tag]}"
    return ""


def _closing_tags(tags: Tags) -> list[str]:
    return [reason for reason in (_closing_tag(tags, side) for side in SIDES) if reason]


def _unknown_access(tags: Tags) -> list[str]:
    values = _access(tags, "forward") | _access(tags, "backward")
    return sorted(values - _OPEN - _BARRED - {_LOCAL, ""})
