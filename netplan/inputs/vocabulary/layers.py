"""Guessing from its name what a field of a GIS layer holds.

Each function takes a key, which is the name in lower case with underscores: "Admin Level" is "admin_level".
"""

import re

_CROSSING_LEVEL = re.compile(
    r"z_?lev|_elev$|grade_?sep|level$|pos_sol|(ov|und)erpass|viaduct|bridge|[tb]r?unnel|structure"
)
_LEVEL_OF_GOVERNMENT = re.compile(
    r"(^|_)(lev(e?l)?|lvl|ebene|niveau|nivel)(_|$)|(adm(in)?|geo|nuts)_?(level|lvl)|^shapetype$"
)
_BESIDE_THE_ROAD = re.compile(r"cycl|bike|foot|walk|cross|park|shoulder|suf|pre_?type|post_?type")


def names_a_crossing_level(key: str) -> bool:
    """Whether a field of lines may say which of them pass over others."""
    return bool(_CROSSING_LEVEL.search(key))


def names_a_level_of_government(key: str) -> bool:
    """Whether a field of polygons may tell countries from their provinces."""
    return bool(_LEVEL_OF_GOVERNMENT.search(key))


def is_beside_the_road(key: str) -> bool:
    """Whether a field describes what runs beside a road or crosses it, or a part of its name."""
    return bool(_BESIDE_THE_ROAD.search(key))
