"""Roads from an OpenStreetMap file, as the segments between its nodes."""

import re
import tempfile
from array import array
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.inputs.formats.archives import expanded_size, unreadable
from netplan.inputs.log import Log
from netplan.inputs.roads.directions import BACKWARD, BOTH, BY_THE_HOUR, CLOSED, FORWARD, PLAIN
from netplan.inputs.roads.osm_access import is_for_local_traffic, open_directions
from netplan.inputs.roads.osm_measures import measures
from netplan.inputs.roads.osm_tags import KNOWN_TAGS, ONEWAY_TAGS, Tags, WayTags, note_unused_tags, tally
from netplan.inputs.roads.road_classes import SPEEDS_KMH, classes_flag, implied_oneway, more_classes
from netplan.runtime.errors import InputError, counted, listed
from netplan.runtime.extras import reader
from spatial.arrays import Bools, Floats, Ints

_FORMAT = re.compile(r"\.(pbf|osm|osm\.gz|osm\.bz2)$")
# A file of this size has about 60 million nodes, whose places take a gigabyte.
_PLACES_IN_MEMORY = 400e6
_MOST_SEGMENTS = 100e6
# osmium keeps coordinates as whole numbers, with this many to a degree.
_PER_DEGREE = 1e7


@dataclass(frozen=True, eq=False)
class Segments:
    """The roads of an OpenStreetMap file, as the straight stretches between the nodes of its ways."""

    node_ids: Ints
    lonlat: Floats
    ends: Ints
    """(segments, 2): positions among the nodes, in the direction of travel."""
    way: Ints
    """(segments,): a row of `ways`."""
    ways: pd.DataFrame
    """`oneway`, `road_class`, `access`, `name`, `ref`, `surface`, `osm_id`, and the columns of `measures`."""
    left_out: Collection[str]
    """The other classes that the file has."""


@dataclass(frozen=True, eq=False)
class _Scan:
    """The ways of the wanted classes, as one pass through a file finds them."""

    labels: pd.DataFrame
    """Each way's `osm_id`, `road_class`, `name` and `ref`."""
    tags: WayTags
    refs: Ints
    """(nodes of all ways, 3): the id, x and y of each, way after way."""
    counts: Ints
    """(ways,): how many nodes each has."""
    left_out: Counter[str]
    """The number of ways in each class that was passed over."""


def is_osm(name: str) -> bool:
    return bool(_FORMAT.search(name.lower()))


def read_osm(path: Path, classes: Collection[str], log: Log) -> Segments:
    """The ways of those classes that cars may use. The class of a ferry route is "ferry"."""
    name = path.name
    scan = _scan_file(path, classes)
    if scan.left_out:
        advice = more_classes(classes, scan.left_out)
        log.note(f"{name}: left out by class: {tally(scan.left_out)}. {advice}".strip())
    if (scan.refs[:, 0] < 0).any():
        raise InputError(
            f"{name}: it has new nodes with ids below 0, as an editor saves them. Run osmium renumber on it."
        )
    oneway = _directions(scan, name, log)
    direction = open_directions(oneway, scan.tags, name, log)
    usable = direction != CLOSED

    # `way` and `node` have an entry for each row of `scan.refs`. Two rows in turn make a segment, if of one way.
    way = np.repeat(np.arange(len(usable)), scan.counts)
    node_ids, first, node = np.unique(scan.refs[:, 0], return_index=True, return_inverse=True)
    lonlat = scan.refs[first, 1:] / _PER_DEGREE
    is_segment = (way[1:] == way[:-1]) & usable[way[1:]] & (node[1:] != node[:-1])
    # A node that the file lacks has an impossible latitude.
    is_placed = (np.abs(lonlat[:, 1]) <= 90)[node]
    both_placed = is_placed[1:] & is_placed[:-1]
    n_cut = int((is_segment & ~both_placed).sum())
    if n_cut:
        log.note(f"{name}: {counted(n_cut, 'segment')} with a node beyond the extract, left out.")
    is_segment &= both_placed
    if not is_segment.any():
        raise InputError(f"{name}: there are no roads of the classes {listed(classes)}. {_why_no_roads(scan, usable)}")

    way = way[1:][is_segment]
    ends = np.column_stack([node[:-1][is_segment], node[1:][is_segment]])
    ends = np.where((direction[way] == BACKWARD)[:, None], ends[:, ::-1], ends)
    kept, way = np.unique(way, return_inverse=True)
    ways = _describe(scan, kept, oneway[kept], direction[kept], name, log)
    log.tell(name, f"{counted(len(ways), 'way')} of {counted(len(way), 'segment')}, joined at shared nodes only")
    return Segments(node_ids, lonlat, ends, way, ways, scan.left_out)


def _scan_file(path: Path, classes: Collection[str]) -> _Scan:
    """Scan a file, with the places of its nodes in memory, or on disk if it is large."""
    name = path.name
    osmium = reader("osmium", name)
    try:
        with path.open("rb") as file:
            expanded_size(file, name)  # This refuses a compressed file that is damaged or beyond the limit.
    except OSError as error:
        raise unreadable(path, error) from None
    try:
        with tempfile.TemporaryDirectory() as folder:
            large = path.stat().st_size > _PLACES_IN_MEMORY
            places = osmium.index.create_map(f"sparse_file_array,{Path(folder, 'places')}" if large else "flex_mem")
            scan = _scan(osmium, path, places, classes)
            del places  # Its file must be closed before the folder is removed.
    except (RuntimeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{name}: this is not a readable OpenStreetMap file ({error}). Download it again.") from None
    return scan


def _why_no_roads(scan: _Scan, usable: Bools) -> str:
    """The cause and the remedy, for a file in which no segment is left."""
    if usable.any():
        return "Its ways lack their nodes. Give an extract that has both."
    for_cars = [name for name in SPEEDS_KMH if name in scan.left_out]
    if for_cars:
        return f"It has {listed(for_cars, 8)}. To use those, give {classes_flag(for_cars)}."
    if len(usable):
        return "Those that it has are closed to cars. Give a larger extract."
    if scan.left_out:
        return f"It has only {listed(scan.left_out, 8)}, which are not for cars. Give an extract with roads."
    return "Give an extract with roads."


def _describe(scan: _Scan, kept: Ints, oneway: Ints, direction: Ints, name: str, log: Log) -> pd.DataFrame:
    """`Segments.ways` for the `kept` ways."""
    tags = scan.tags.rows(kept)
    figures = measures(tags, oneway, direction, name, log)
    # A road with one limit stays one link, which has one figure for its lanes.
    mean_lanes = (figures["lanes"] + figures["lanes_back"]) / 2
    for column in ("lanes", "lanes_back"):
        figures[column] = figures[column].where(figures["two_limits"], mean_lanes)
    note_unused_tags(tags, name, log)
    labels = scan.labels.iloc[kept].reset_index(drop=True).astype({"osm_id": "Int64"})
    return pd.concat([labels, figures], axis=1).assign(
        oneway=direction != BOTH,
        surface=tags.each(lambda way: way.get("surface", ""), object),
        access=np.where(tags.each(is_for_local_traffic, bool), "destination", ""),
    )


def _scan(osmium: Any, path: Path, places: Any, classes: Collection[str]) -> _Scan:
    file = osmium.io.File(str(path), _FORMAT.findall(path.name.lower())[0])
    locate = osmium.NodeLocationsForWays(places)
    locate.ignore_errors()
    # The nodes are read first, since not every program writes them before the ways.
    with osmium.io.Reader(file, osmium.osm.NODE) as nodes:
        osmium.apply(nodes, locate)
    ways = osmium.FileProcessor(file, osmium.osm.WAY)
    ways = ways.with_filter(osmium.filter.KeyFilter("highway", "route")).with_filter(locate)
    wanted = set(classes)
    labels = []
    counts = []
    refs = array("q")
    left_out: Counter[str] = Counter()

    def tags_of_each_way() -> Iterator[tuple[tuple[str, str], ...]]:
        """Yields the tags one way at a time, so that repeated sets take no memory, and records all else."""
        for way in ways:
            tags = way.tags
            kind = tags.get("highway")
            if not kind and tags.get("route") == "ferry":
                kind = "ferry"
            if not kind or not way.visible:
                continue
            if kind not in wanted:
                left_out[kind] += 1
                continue
            labels.append((way.id, kind, tags.get("name", ""), tags.get("ref", "")))
            for node in way.nodes:
                place = node.location
                refs.extend((node.ref, place.x, place.y))
            counts.append(len(way.nodes))
            if len(refs) > 3 * _MOST_SEGMENTS:
                raise InputError(f"{path.name}: it has over {_MOST_SEGMENTS:,.0f} road segments. Keep fewer --classes.")
            yield tuple((tag, value) for tag, value in tags if value and tag in KNOWN_TAGS)

    way_tags = WayTags.of(tags_of_each_way())
    frame = pd.DataFrame(labels, columns=["osm_id", "road_class", "name", "ref"], dtype=object)
    return _Scan(frame, way_tags, np.frombuffer(refs, np.int64).reshape(-1, 3), np.array(counts, np.int64), left_out)


def _oneway_word(tags: Tags) -> str:
    return next((tags[tag].casefold() for tag in ONEWAY_TAGS if tag in tags), "")


def _directions(scan: _Scan, name: str, log: Log) -> Ints:
    """Each way's direction by its one-way tags, stated or implied."""
    stated = pd.Series(scan.tags.each(_oneway_word, object), dtype=object)
    if changing := int(stated.isin(BY_THE_HOUR).sum()):
        log.note(f"{name}: {counted(changing, 'way')} whose direction changes by the hour, read as two-way.")
    strange = stated[~stated.isin(PLAIN)]
    if len(strange):
        log.note(
            f"{name}: {counted(len(strange), 'way')} with a `oneway` of {listed(strange.unique())}, read as untagged."
        )
    untagged = (~stated.isin(PLAIN) | (stated == "")).to_numpy()
    junctions = scan.tags.each(lambda way: way.get("junction", ""), object)
    implied = np.where(implied_oneway(scan.labels["road_class"], junctions), FORWARD, BOTH)
    return np.where(untagged, implied, stated.map(PLAIN).fillna(BOTH).to_numpy(int))
