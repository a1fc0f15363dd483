"""Lines that are plainly no roads, in a layer whose classes are its own and not OpenStreetMap's."""

import re

import numpy as np

from netplan.gis.remedies import keeping
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_word
from netplan.inputs.vocabulary.layers import is_beside_the_road
from netplan.inputs.vocabulary.links import names_a_kind
from netplan.runtime.errors import listed

_NAME_ENDINGS = {"st", "ave", "avenue", "rd", "dr", "drive", "blvd", "ln", "ct", "court"}

_NOT_FOR_CARS = re.compile(
    r"\b(rail(way|road|line)?|tram(way|line)?|foot(way|path|bridge)?|(bi)?cycle(way|path|track)?|pedestrian\w*"
    r"|sentier|escalier|propos\w*|construction)s?\b|^(path|trail)s?$"
)
# A "road with cycle lane", a "railway crossing" and a "road/rail bridge" carry cars.
_ALSO_FOR_CARS = re.compile(
    r"\b(with(out)?|no[tn]?|shared|mixed|lanes?|crossing|over\w*|underpass|former|cars?|motor\w*|vehic\w*)\b"
    r"|\b(road|street|highway)\s*(and\b|[/+&,;])|(\band|[/+&,;])\s*(road|street|highway)\b"
)


def warn_of_other_lines(table: Table) -> None:
    """For each field that marks some lines as railways, paths or plans, a warning with the flag that drops them."""
    fields = {
        key: np.array([as_word(cell) for cell in table.columns[key].cells], object)
        for key in table.keys
        if names_a_kind(key) and not is_beside_the_road(key)
    }
    for key, words in fields.items():
        others = {word for word in set(words) if _is_no_road(word)}
        if _NAME_ENDINGS & set(words):
            others -= {"path", "trail"}
        if key == "railway":
            # A street with tram lines has a value here, and its own class in another field.
            for classes in (values for other, values in fields.items() if other != key):
                roads = {word for word in set(classes) if word and not _is_no_road(word)}
                others -= {word for word, kind in zip(words, classes, strict=True) if kind in roads}
        if not others:
            continue
        is_road = np.array([word not in others for word in words])
        remedy = "Check that this is the right layer."
        if is_road.any():
            remedy = f"To leave them out, give {keeping('--roads', table, key, is_road)}."
        table.log.warn(
            f'{table.name}: "{table.columns[key].header}" is not used, so these count as roads: '
            f"{listed(sorted(others), len(others))}. {remedy}"
        )


def _is_no_road(kind: str) -> bool:
    words = kind.replace("_", " ")
    return bool(_NOT_FOR_CARS.search(words)) and not _ALSO_FOR_CARS.search(words)
