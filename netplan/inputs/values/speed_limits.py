"""The speed limits that OpenStreetMap gives as a word, such as "DE:rural", "GB:zone20" or "walk".

The figures are for cars. They follow the OpenStreetMap wiki's pages "Key:maxspeed" and "Default speed limits", and
OSRM's car profile.
"""

import re

NO_LIMIT_KMH = 140.0
"""Stands for `maxspeed=none`, as in OSRM. It is finite so that a length divided by it is still a time."""
WALKING_KMH = 7.0

_MPH = 1.609344
_SIGNED_IN_MPH = ("gb", "uk", "us")

# By country or region: the limit in a town, outside one, on an expressway and on a motorway.
# None where the law has no single figure.
_MAIN_ROADS = ("urban", "rural", "trunk", "motorway")
_MAIN_LIMITS: dict[str, tuple[float | None, ...]] = {
    "ar": (40, 110, None, 130),
    "at": (50, 100, 100, 130),
    "au": (50, 100, None, None),
    "be": (50, None, 120, 120),
    "be-bru": (30, 70, None, None),
    "be-vlg": (50, 70, None, None),
    "be-wal": (50, 90, None, None),
    "bg": (50, 90, 120, 140),
    "by": (60, 90, None, 110),
    "ca-ab": (50, 80, None, None),
    "ca-bc": (50, 80, None, None),
    "ca-mb": (50, 90, None, None),
    "ca-on": (50, 80, None, None),
    "ca-qc": (50, 90, None, 100),
    "ch": (50, 80, 100, 120),
    "cz": (50, 90, 110, 130),
    "de": (50, 100, None, NO_LIMIT_KMH),
    "dk": (50, 80, 80, 130),
    "ee": (50, 90, None, None),
    "es": (50, 90, 90, 120),
    "fi": (50, 80, 100, 120),
    "fr": (50, 80, 110, 130),
    "gb": (30 * _MPH, 60 * _MPH, None, 70 * _MPH),
    "gr": (50, 90, 110, 130),
    "hr": (50, 90, 110, 130),
    "hu": (50, 90, 110, 130),
    "id": (50, 80, None, 100),
    "ie": (50, 80, None, 120),
    "il": (50, 80, None, 110),
    "in": (70, 70, None, 120),
    "it": (50, 90, 110, 130),
    "jp": (60, 60, None, 100),
    "kr": (50, 60, 80, None),
    "kz": (60, None, None, 140),
    "lt": (50, 90, 120, 130),
    "lu": (50, 90, None, 130),
    "lv": (50, 90, 110, None),
    "md": (50, 90, 110, None),
    "nl": (50, 80, 100, 130),
    "no": (50, 80, None, 110),
    "nz": (50, 100, None, None),
    "ph": (40, 80, None, 100),
    "pl": (50, 90, 100, 140),
    "pt": (50, 90, 100, 120),
    "ro": (50, 90, 100, 130),
    "rs": (50, 80, 100, 130),
    "ru": (60, 90, None, 110),
    "se": (50, 70, None, 110),
    "si": (50, 90, 110, 130),
    "sk": (50, 90, 90, 130),
    "tr": (50, 90, 110, 120),
    "ua": (50, 90, 110, 130),
    "uz": (70, 100, None, 110),
    "za": (60, 100, None, 120),
}
_LIVING_STREETS = {
    WALKING_KMH: "at de hr no se",
    10: "nz rs si",
    15: "dk nl",
    20: "be bg by ch cz ee es fi fr hu kz lt lu lv md pl pt ro ru sk tr ua",
    30: "il uz",
}
_SPECIAL_LIMITS = {
    "ar:urban:primary": 60,
    "ar:urban:secondary": 60,
    "at:bicycle_road": 30,
    "be:cyclestreet": 30,
    "cz:pedestrian_zone": 20,
    "cz:urban_motorway": 80,
    "cz:urban_trunk": 80,
    "de:bicycle_road": 30,
    "gb:nsl_dual": 70 * _MPH,
    "gb:nsl_restricted": 30 * _MPH,
    "gb:nsl_single": 60 * _MPH,
    "gb-wls:nsl_restricted": 20 * _MPH,
    "jp:express": 100,
    "jp:nsl": 60,
    "nl:motorroad": 100,
    "ph:express": 100,
    "pl:expressway": 120,
    "sk:motorway_urban": 90,
}
_LIMITS = {
    **{
        f"{place}:{road}": kmh
        for place, limits in _MAIN_LIMITS.items()
        for road, kmh in zip(_MAIN_ROADS, limits, strict=True)
        if kmh is not None
    },
    **{f"{place}:living_street": kmh for kmh, places in _LIVING_STREETS.items() for place in places.split()},
    **_SPECIAL_LIMITS,
}

_CODE = re.compile(r"(?P<country>[a-z]{2})(?P<region>-[a-z0-9]{1,3})?:(?P<road>.+)")
_ZONE = re.compile(r"(?:zone:?)?(?P<limit>[1-9]\d{0,2})(?P<mph> ?mph)?")


def is_limit_code(text: str) -> bool:
    """Whether the text has the form of "DE:rural": a country, and a kind of road."""
    return bool(_CODE.fullmatch(text.lower()))


def implicit_limit_kmh(word: str) -> float | None:
    """The limit that a word stands for. None for "signals", or for a country or road that is not listed here."""
    # With a capital, "None" is an empty cell that Python wrote.
    if word == "none":
        return NO_LIMIT_KMH
    if word.lower() == "walk":
        return WALKING_KMH
    code = _CODE.fullmatch(word.lower())
    if code is None:
        return None
    zone = _ZONE.fullmatch(code["road"])
    if zone:
        in_mph = zone["mph"] or code["country"] in _SIGNED_IN_MPH
        return float(zone["limit"]) * (_MPH if in_mph else 1)
    country = "gb" if code["country"] == "uk" else code["country"]
    national = _LIMITS.get(f"{country}:{code['road']}")
    return _LIMITS.get(f"{country}{code['region'] or ''}:{code['road']}", national)
