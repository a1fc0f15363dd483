"""Roads from an OpenStreetMap file, as the segments between its nodes."""

import re
import tempfile
from array import array
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.inputs.formats.archives import expanded_size, unreadable
from netplan.inputs.log import Log
from netplan.inputs.roads.directions import BACKWARD, BOTH, BY_THE_HOUR, FORWARD, PLAIN
from netplan.inputs.roads.road_classes import ACCESS_TAGS, first_stated, implied_oneway, open_to_cars
from netplan.inputs.values.units import speed_kmh
from netplan.runtime.errors import InputError, counted, listed
from netplan.runtime.extras import reader
from spatial.arrays import Floats, Ints

_FORMAT = re.compile(r"\.(pbf|osm|osm\.gz|osm\.bz2)$")
_ONEWAY_TAGS = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
_TAGS = (*_ONEWAY_TAGS, "junction", "maxspeed", "name", "ref", "area", *ACCESS_TAGS)
_UNUSED = ("oneway:conditional", "maxspeed:forward", "maxspeed:backward", "toll")
# A file of this size has about 60 million nodes, whose places take a gigabyte.
_PLACES_IN_MEMORY = 400e6
_MOST_SEGMENTS = 100e6


@dataclass(frozen=True, eq=False)
class Segments:
    node_ids: Ints
    lonlat: Floats
    ends: Ints
    """(segments, 2): positions among the nodes, in the direction of travel."""
    way: Ints
    """(segments,): a row of `ways`."""
    ways: pd.DataFrame
    """`oneway`, `road_class`, `maxspeed` in km/h, `name`, `ref` and `osm_id`."""


def is_osm(name: str) -> bool:
    return bool(_FORMAT.search(name.lower()))


def read_osm(path: Path, classes: Collection[str], log: Log) -> Segments:
    """The ways of those classes that cars may use. The class of a ferry route is "ferry"."""
    osmium, name = reader("osmium", path.name), path.name
    try:
        with path.open("rb") as file:
            expanded_size(file, name)
    except OSError as error:
        raise unreadable(path, error) from None
    try:
        with tempfile.TemporaryDirectory() as folder:
            large = path.stat().st_size > _PLACES_IN_MEMORY
            places = osmium.index.create_map(f"sparse_file_array,{Path(folder, 'places')}" if large else "flex_mem")
            tags, refs, counts, others = _scan(osmium, path, places, classes)
            del places
    except (RuntimeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{name}: this is not a readable OpenStreetMap file ({error}). Download it again.") from None
    if others:
        log.note(
            f"{name}: left out by class: {listed((f'{k} {n:,}' for k, n in others.most_common()), 8)}. See --classes."
        )

    if (refs[:, 0] < 0).any():
        raise InputError(
            f"{name}: it has new nodes with ids below 0, as an editor saves them. Run osmium renumber on it."
        )
    usable, way = open_to_cars(tags), np.repeat(np.arange(len(tags)), counts)
    if barred := int((~usable).sum()):
        log.note(f"{name}: {counted(barred, 'way')} closed to cars or drawn as areas, left out.")
    node_ids, first, node = np.unique(refs[:, 0], return_index=True, return_inverse=True)
    lonlat = refs[first, 1:] / 1e7
    placed = (np.abs(lonlat[:, 1]) <= 90)[node]
    steps = (way[1:] == way[:-1]) & usable[way[1:]] & (node[1:] != node[:-1])
    if cut := int((steps & ~(placed[1:] & placed[:-1])).sum()):
        log.note(f"{name}: {counted(cut, 'segment')} with a node beyond the extract, left out.")
    if not (steps := steps & placed[1:] & placed[:-1]).any():
        found = f"It has {listed(others, 8)}." if others else "Check that the file has its nodes and ways."
        raise InputError(f"{name}: there are no roads of the classes {listed(classes)}. {found} Choose with --classes.")

    direction, way = _directions(tags, name, log), way[1:][steps]
    ends = np.column_stack([node[:-1][steps], node[1:][steps]])
    ends = np.where((direction[way] == BACKWARD)[:, None], ends[:, ::-1], ends)
    speeds = {text: speed_kmh(text) or np.nan for text in tags["maxspeed"].unique()}
    ways = tags.assign(oneway=direction != BOTH, maxspeed=tags["maxspeed"].map(speeds).round(5))
    ways["osm_id"] = ways["osm_id"].astype("Int64")
    if unused := [f"{tag} ({count:,})" for tag in _UNUSED if (count := int((~tags[tag].isin(["", "no"])).sum()))]:
        log.note(f"{name}: these tags are not used: {', '.join(unused)}. Nor are turn restrictions and barriers.")
    log.tell(
        name, f"{counted(len(np.unique(way)), 'way')} of {counted(len(way), 'segment')}, joined at shared nodes only"
    )
    return Segments(node_ids, lonlat, ends, way, ways[["oneway", "road_class", "maxspeed", "name", "ref", "osm_id"]])


def _scan(
    osmium: Any, path: Path, places: Any, classes: Collection[str]
) -> tuple[pd.DataFrame, Ints, Ints, Counter[str]]:
    """The ways' tags; each of their nodes' id, x and y; how many nodes each has; and the classes passed over."""
    file = osmium.io.File(str(path), _FORMAT.findall(path.name.lower())[0])
    locate = osmium.NodeLocationsForWays(places)
    locate.ignore_errors()
    # The nodes are read first, since not every program writes them before the ways.
    with osmium.io.Reader(file, osmium.osm.NODE) as nodes:
        osmium.apply(nodes, locate)
    ways = osmium.FileProcessor(file, osmium.osm.WAY)
    ways = ways.with_filter(osmium.filter.KeyFilter("highway", "route")).with_filter(locate)
    rows, refs, counts, others, wanted = [], array("q"), [], Counter[str](), set(classes)
    for way in ways:
        tags = way.tags
        if (kind := tags.get("highway") or "ferry" * (tags.get("route") == "ferry")) in wanted and way.visible:
            rows.append((way.id, kind, *(tags.get(tag, "") for tag in (*_TAGS, *_UNUSED))))
            for node in way.nodes:
                place = node.location
                refs.extend((node.ref, place.x, place.y))
            counts.append(len(way.nodes))
            if len(refs) > 3 * _MOST_SEGMENTS:
                raise InputError(f"{path.name}: it has over {_MOST_SEGMENTS:,.0f} road segments. Keep fewer --classes.")
        elif kind and way.visible:
            others[kind] += 1
    frame = pd.DataFrame(rows, columns=["osm_id", "road_class", *_TAGS, *_UNUSED], dtype=object)
    return frame, np.frombuffer(refs, np.int64).reshape(-1, 3), np.array(counts, np.int64), others


def _directions(tags: pd.DataFrame, name: str, log: Log) -> Ints:
    stated = pd.Series(first_stated(tags, _ONEWAY_TAGS), dtype=object).str.casefold()
    if changing := int(stated.isin(BY_THE_HOUR).sum()):
        log.note(f"{name}: {counted(changing, 'way')} whose direction changes by the hour, read as two-way.")
    if len(strange := stated[~stated.isin(PLAIN)]):
        log.note(
            f"{name}: {counted(len(strange), 'way')} with a `oneway` of {listed(strange.unique())}, read as untagged."
        )
    untagged = (~stated.isin(PLAIN) | (stated == "")).to_numpy()
    implied = np.where(implied_oneway(tags["road_class"], tags["junction"]), FORWARD, BOTH)
    return np.where(untagged, implied, stated.map(PLAIN).fillna(BOTH).to_numpy(int))
