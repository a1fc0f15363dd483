"""OpenStreetMap's data in a GIS layer, as GDAL, Geofabrik, OSMnx and Overpass write it."""

from typing import Any

import numpy as np

from netplan.inputs.geo.geodata import PACKED_FIELDS, unpacked_tags
from netplan.inputs.roads.osm_measures import measures
from netplan.inputs.roads.osm_tags import KNOWN_TAGS, WayTags, note_unused_tags
from netplan.inputs.roads.road_classes import NOT_ROADS, SPEEDS_KMH
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import as_text, as_word, column_key
from netplan.inputs.values.units import items
from netplan.runtime.errors import counted
from spatial.arrays import Ints

GRADED_TRACKS = {f"track_grade{grade}": f"grade{grade}" for grade in range(1, 6)}
"""Geofabrik's classes for a track, and the `tracktype` that each stands for."""

_OSM_FIELDS = ("osm_id", "osmid", "osm_way_id", "other_tags", "all_tags")
_OVERPASS_IDS = ("node/", "way/", "relation/")
_CLASSES = {*SPEEDS_KMH, *GRADED_TRACKS, *NOT_ROADS} - {"no"}
_LABELS = ("name", "ref", "surface")
# A shapefile cuts a field's name to ten letters.
_TAG_OF_FIELD = {column_key(tag): tag for tag in sorted(KNOWN_TAGS)} | {"motor_vehi": "motor_vehicle"}


def class_field(table: Table) -> str | None:
    """The field with OpenStreetMap's classes of road, if there is one."""
    for key in ("highway", "fclass"):
        if key in table.keys:
            words = [word for word in map(as_word, table.columns[key].cells) if word]
            if 2 * sum(items(word)[0] in _CLASSES for word in words) > len(words):
                return key
    return None


def is_from_osm(table: Table) -> bool:
    """Whether the features plainly come from OpenStreetMap, by their ids, their packed tags or their classes."""
    if any(key in table.keys for key in _OSM_FIELDS) or class_field(table):
        return True
    return "id" in table.keys and as_text(table.columns["id"].cells[0]).startswith(_OVERPASS_IDS)


def layer_tags(table: Table) -> WayTags:
    """Each line's tags. One that has a field of its own overrules one that is packed in `other_tags`."""
    lines = [{tag: value for tag, value in packed.items() if tag in KNOWN_TAGS} for packed in _packed_tags(table)]
    for key in filter(_TAG_OF_FIELD.__contains__, table.keys):
        for tags, cell in zip(lines, table.columns[key].cells, strict=True):
            # Elsewhere "none" marks an empty cell, but as a limit it says that there is none.
            if as_word(cell) or (cell == "none" and key.startswith("maxspeed")):
                tags[_TAG_OF_FIELD[key]] = as_text(cell)
    if "fclass" in table.keys:
        for tags, cell in zip(lines, table.columns["fclass"].cells, strict=True):
            if cell in GRADED_TRACKS:
                tags["tracktype"] = GRADED_TRACKS[cell]
    return WayTags.of(tuple(tags.items()) for tags in lines)


def link_columns(table: Table, tags: WayTags, oneway: Ints, direction: Ints) -> dict[str, Any]:
    """The columns that links.csv has for an OpenStreetMap file, as far as the layer has their tags.

    `oneway` and `direction` are as for `measures`.
    """
    name, log = table.name, table.log
    found = measures(tags, oneway, direction, name, log)
    two_limits = int(found["two_limits"].sum())
    if two_limits:
        log.note(f"{name}: {counted(two_limits, 'line')} with a limit that differs by direction, given the lower.")
    figures = {
        "maxspeed": found[["maxspeed", "maxspeed_back"]].min(axis=1),
        "lanes": (found["lanes"] + found["lanes_back"]) / 2,
        "surface_kmh": found["surface_kmh"],
    }
    columns = {key: values.to_numpy() for key, values in figures.items() if key in table or values.notna().any()}
    if "maxspeed" in columns:
        log.tell(name, "maxspeed is kept in km/h, but costs follow length alone")
    if "lanes" in columns:
        log.tell(name, "lanes are counted for one direction")
    packed = _packed_tags(table)
    for tag in _LABELS:
        if tag not in table and any(tag in line for line in packed):
            columns[tag] = np.array([line.get(tag, "") for line in packed], object)
    note_unused_tags(tags, name, log)
    return columns


def _packed_tags(table: Table) -> list[dict[str, str]]:
    lines: list[dict[str, str]] = [{} for _ in range(len(table))]
    for key in PACKED_FIELDS:
        if key in table.keys:
            for tags, cell in zip(lines, table.columns[key].cells, strict=True):
                tags.update(unpacked_tags(as_text(cell)))
    return lines
