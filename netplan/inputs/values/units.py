"""Numbers that come with a unit, as OpenStreetMap's "30 mph"."""

import re
from collections.abc import Mapping
from typing import Any

from netplan.inputs.values.speed_limits import implicit_limit_kmh

KM = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "ft": 0.0003048}

_KMH = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "kmph": 1.0, "mph": KM["mi"], "knots": 1.852, "m/s": 3.6}
# A number and any unit, such as "50", "30 mph" or "13.9m/s".
_SPEED = re.compile(r"(\d+(?:\.\d+)?)\s*(km/h|kmh|kph|kmph|mph|knots|m/s|)", re.IGNORECASE)

KMH = {"km/h": 1.0, "mph": KM["mi"], "m/s": 3.6, "ft/s": 3600 * KM["ft"], "ft/min": 60 * KM["ft"]}
PER_HOUR = {"seconds": 3600, "minutes": 60, "hours": 1}

# How the key of a header spells each unit.
LENGTH_WORDS = {"km": "kms?|kilomet(?:er|re)s?", "mi": "mi|miles?", "m": "m|met(?:er|re)s?", "ft": "ft|feet|foot"}
SPEED_WORDS = {
    "km/h": "km_?h|kph|kmph|km_hr|(?:km|kilomet(?:er|re)s?)_(?:per_)?hour",
    "mph": "mph|mi_hr?|(?:mi|miles?)_(?:per_)?hour",
    "m/s": "mps|m_s|m_sec|met(?:er|re)s?_(?:per_)?second",
    "ft/s": "fps|ft_s|feet_(?:per_)?second",
    "ft/min": "ft_min",
}
TIME_WORDS = {"seconds": "s|secs?|seconds?", "minutes": "mins?|minutes?", "hours": "h|hrs?|hours?"}


def items(text: str) -> list[str]:
    """The values of a list as OSMnx writes it, or as OpenStreetMap does with semicolons."""
    if text.startswith("[") and text.endswith("]"):
        return [item.strip("'\" ") for item in text[1:-1].split(",")]
    return [item.strip() for item in re.split("[;|]", text)]


def speed_kmh(text: str) -> float:
    """A number without a unit is km/h, a word such as "DE:urban" is its legal limit, and a list is its mean.

    NaN for any other word, such as "signals", and for a bare 0, which is Geofabrik's mark for an unknown limit.
    """
    speeds = []
    for item in items(text):
        number = _SPEED.fullmatch(item)
        implicit = implicit_limit_kmh(item)
        if implicit is not None:
            speeds.append(implicit)
        elif number and (number[2] or float(number[1]) > 0):
            speeds.append(float(number[1]) * _KMH[number[2].lower()])
    return sum(speeds) / len(speeds) if speeds else float("nan")


def has_speed_unit(cell: Any) -> bool:
    return isinstance(cell, str) and any((match := _SPEED.fullmatch(item)) and match[2] for item in items(cell))


def split_unit(key: str, units: Mapping[str, str]) -> tuple[str, str | None]:
    """A column's key as its stem and the unit that ends it: "length_in_miles" is ("length", "mi")."""
    for unit, words in units.items():
        if match := re.fullmatch(rf"(?:(.*?)_(?:in_)?)?(?:{words})", key):
            return match[1] or "", unit
    return key, None


def unit_named(text: str, units: Mapping[str, str]) -> str | None:
    """The one of `units` that a text such as "miles" or "km/h" names."""
    stem, unit = split_unit(re.sub(r"\W+", "_", text.strip().lower()), units)
    return None if stem else unit


def duration_minutes(text: str) -> float | None:
    """The minutes of a time as Visum writes it, such as "27s" or "1min 3s". None for anything else."""
    parts = re.findall(r"(\d+(?:\.\d+)?)\s*(h|min|s)\b", text)
    minutes_in = {"h": 60.0, "min": 1.0, "s": 1 / 60}
    return sum(float(amount) * minutes_in[unit] for amount, unit in parts) if parts else None


def split_length(cell: Any) -> tuple[Any, str | None]:
    """A cell's number and its unit of length, so that "12 km" is ("12", "km"). Any other cell comes back whole."""
    match = re.fullmatch(r"(.*\d)\s*([a-zA-Z]+)", cell) if isinstance(cell, str) else None
    if match is None:
        return cell, None
    unit = unit_named(match[2], LENGTH_WORDS)
    return (match[1], unit) if unit else (cell, None)
