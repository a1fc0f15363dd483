"""Numbers that come with a unit, as OpenStreetMap's "30 mph"."""

import re
from typing import Any

KM = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "ft": 0.0003048}

_KMH = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "kmph": 1.0, "mph": KM["mi"], "knots": 1.852, "m/s": 3.6}
_SPEED = re.compile(r"(\d+(?:\.\d+)?)\s*(km/h|kmh|kph|kmph|mph|knots|m/s|)", re.IGNORECASE)
_LENGTH_WORDS = {"km": "km|kilomet(?:er|re)s?", "mi": "mi|miles?", "m": "m|met(?:er|re)s?", "ft": "ft|feet|foot"}


def items(text: str) -> list[str]:
    """The values of a list as OSMnx writes it, or as OpenStreetMap does with semicolons."""
    if text.startswith("[") and text.endswith("]"):
        return [item.strip("'\" ") for item in text[1:-1].split(",")]
    return [item.strip() for item in re.split("[;|]", text)]


def speed_kmh(text: str) -> float:
    """A number without a unit is km/h, and a list is its mean. NaN for a word such as "signals" or "DE:urban"."""
    found = [match for item in items(text) if (match := _SPEED.fullmatch(item))]
    speeds = [float(match[1]) * _KMH[match[2].lower()] for match in found]
    return sum(speeds) / len(speeds) if speeds else float("nan")


def has_speed_unit(cell: Any) -> bool:
    return isinstance(cell, str) and any((match := _SPEED.fullmatch(item)) and match[2] for item in items(cell))


def length_unit(word: str) -> str | None:
    """The key of `KM` for a word such as "miles"."""
    return next((unit for unit, words in _LENGTH_WORDS.items() if re.fullmatch(words, word.strip().lower())), None)


def split_length(cell: Any) -> tuple[Any, str | None]:
    """ "12 km" is ("12", "km"). Any other cell comes back whole."""
    match = isinstance(cell, str) and re.fullmatch(r"(.*\d)\s*([a-zA-Z]+)", cell)
    return (match[1], unit) if match and (unit := length_unit(match[2])) else (cell, None)
