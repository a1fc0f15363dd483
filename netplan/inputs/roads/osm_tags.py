"""The tags of OpenStreetMap's ways that bear on a car, held once for all the ways that share them."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netplan.inputs.log import Log
from netplan.runtime.errors import listed
from spatial.arrays import Bools, Ints

Tags = Mapping[str, str]
"""One way's tags. A tag that it lacks is absent, and not blank."""

SIDES = ("forward", "backward")
"""Travel in the direction in which a way is drawn, and against it."""

# In each of these three lists, the first tag that a way has decides.
ACCESS_TAGS = ("motorcar", "motor_vehicle", "vehicle", "access")
ONEWAY_TAGS = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
LIMIT_TAGS = ("maxspeed:motorcar", "maxspeed")

ZONE_TAGS = ("zone:maxspeed", "maxspeed:type", "source:maxspeed", "zone:traffic")
"""These may name a kind of road, such as "DE:rural", and so imply a limit."""

_BY_SIDE = (*ACCESS_TAGS, *LIMIT_TAGS, *ZONE_TAGS, "lanes")
_USED = (
    *_BY_SIDE,
    *(f"{tag}:{side}" for tag in _BY_SIDE for side in SIDES),
    *ONEWAY_TAGS,
    *("junction", "lanes:both_ways", "surface", "smoothness", "tracktype", "area", "impassable", "status", "service"),
)
_CHANGEABLE = (*ACCESS_TAGS, "oneway", "maxspeed", "lanes")
_UNUSED = (
    *(f"{tag}{side}:conditional" for tag in _CHANGEABLE for side in ("", ":forward", ":backward")),
    *(f"{tag}:lanes" for tag in (*ACCESS_TAGS, "maxspeed", "hov")),
    *("maxspeed:advisory", "maxspeed:practical", "maxspeed:variable", "maxspeed:hgv", "duration"),
    *("maxheight", "maxwidth", "maxlength", "maxweight", "hgv", "hov", "toll", "4wd_only"),
    *("ford", "seasonal", "winter_road", "ice_road", "construction", "disused", "abandoned"),
)
KNOWN_TAGS = frozenset((*_USED, *_UNUSED))


@dataclass(frozen=True, eq=False)
class WayTags:
    """A country's millions of ways have few different sets of tags, so each set is read only once."""

    distinct: list[Tags]
    of_way: Ints
    """(ways,): positions in `distinct`."""

    @classmethod
    def of(cls, ways: Iterable[tuple[tuple[str, str], ...]]) -> "WayTags":
        """From each way's pairs of tag and value."""
        positions: dict[tuple[tuple[str, str], ...], int] = {}
        of_way = [positions.setdefault(pairs, len(positions)) for pairs in ways]
        return cls([dict(pairs) for pairs in positions], np.array(of_way, np.int64))

    def rows(self, ways: Ints | Bools) -> "WayTags":
        return WayTags(self.distinct, self.of_way[ways])

    def each(self, read: Callable[..., Any], dtype: type, *arguments: Any) -> NDArray[Any]:
        """(ways,): what `read(tags, *arguments)` gives for each way."""
        return np.array([read(tags, *arguments) for tags in self.distinct], dtype)[self.of_way]

    def count(self, find: Callable[[Tags], Iterable[str]]) -> Counter[str]:
        """For each text that `find` gives, the number of ways for which it does."""
        found = Counter[str]()
        for at, ways in zip(*np.unique(self.of_way, return_counts=True), strict=True):
            found.update(dict.fromkeys(find(self.distinct[at]), int(ways)))
        return found


def first_tag(tags: Tags, names: Iterable[str], side: str) -> str | None:
    """The first of `names` that the way has. A tag for that side, as `access:forward`, precedes the plain one."""
    for name in names:
        for tag in (f"{name}:{side}", name):
            if tag in tags:
                return tag
    return None


def tally(counts: Counter[str], most: int = 8) -> str:
    """For a note, as "toll (12), ford (3)"."""
    return listed((f"{text} ({count:,})" for text, count in counts.most_common()), most)


def note_unused_tags(tags: WayTags, name: str, log: Log) -> None:
    unused = tags.count(lambda way: [tag for tag in _UNUSED if way.get(tag, "no") != "no"])
    if unused:
        log.note(
            f"{name}: these tags are not used: {tally(unused, len(unused))}. Nor are turn restrictions and barriers."
        )
