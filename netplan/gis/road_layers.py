"""What the fields of a layer of lines mean: which are roads, which way they run, and which pass over others."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netplan.gis.options import BuildOptions
from netplan.gis.osm_layers import GRADED_TRACKS, class_field, is_from_osm, layer_tags, link_columns
from netplan.gis.other_lines import warn_of_other_lines
from netplan.gis.regions import carried
from netplan.gis.remedies import file_flag, flag
from netplan.gis.road_checks import RoadSource
from netplan.inputs.geo.geodata import Layer
from netplan.inputs.roads import directions
from netplan.inputs.roads.directions import BACKWARD, BOTH, CLOSED, FORWARD, PLAIN
from netplan.inputs.roads.osm_access import open_directions
from netplan.inputs.roads.osm_tags import ONEWAY_TAGS, Tags, WayTags
from netplan.inputs.roads.road_classes import NOT_ROADS, implied_oneway, more_classes
from netplan.inputs.tables.mapping import mapped
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import FLAGS, as_text, as_word, column_key
from netplan.inputs.values.units import items
from netplan.inputs.vocabulary.layers import names_a_crossing_level
from netplan.runtime.errors import InputError, counted, listed
from spatial.arrays import Bools, Ints

# The values of flags, as in --oneway none and --classes all.
NONE = "none"
ALL = "all"
# A message lists at most this many of a field's codes.
_MOST_CODES = 12
# OpenStreetMap's `layer` runs from -5 to 5, and is never written with more characters than this.
_HIGHEST_LAYER = 5
_LONGEST_LAYER_TEXT = 5

# A layer's own columns of these names would be taken for ours.
_RESERVED = (
    "id",
    "from",
    "to",
    "length_km",
    "kind",
    "cost",
    "fixed_cost",
    "candidate",
    "improvable",
    "unit_cost",
    "max_quality",
)


@dataclass(frozen=True, eq=False)
class RoadLines:
    """The features of a layer that are roads, with the attributes and the level of each."""

    lines: Any
    """Each line is drawn in its direction of travel."""
    attributes: pd.DataFrame
    levels: Ints
    source: RoadSource


def read_lines(layer: Layer, options: BuildOptions) -> RoadLines:
    """The lines of a layer that are roads and open to cars."""
    field = class_field(layer.table)
    from_osm = is_from_osm(layer.table)
    kind = _kinds(layer.table, field, options.classes)
    kept = _roads(layer.table, field, kind, options.classes)
    classes = [name for name in kind[kept].unique() if name]
    source = RoadSource(layer.table.name, osm_file=False, from_osm=from_osm, classes=classes, left_out=set(kind[~kept]))
    table = layer.table.rows(np.flatnonzero(kept))
    lines = layer.geometry[kept]
    direction = _directions(table, field, options)
    if closed := int((direction == CLOSED).sum()):
        table.log.note(f"{table.name}: {counted(closed, 'line')} closed to traffic, left out.")
    levels = _levels(table, options)
    attributes = {f"{key}_of_line" if key in _RESERVED else key: carried(table, key) for key in table.keys}
    attributes.pop(column_key(layer.own_id or ""), None)
    if from_osm:
        tags = layer_tags(table)
        oneway = direction if options.oneway else _with_oneway_for_cars(direction, tags)
        direction = _with_access(oneway, tags, table, options)
        attributes |= link_columns(table, tags, oneway, direction)
    is_open = direction != CLOSED
    if not is_open.any():
        raise InputError(f"{table.name}: every line is closed to cars. Give a layer with public roads.")
    frame = pd.DataFrame(attributes | {"oneway": direction != BOTH})
    lines = np.where(direction == BACKWARD, shapely.reverse(lines), lines)
    return RoadLines(lines[is_open], frame[is_open], levels[is_open], source)


def _with_oneway_for_cars(direction: Ints, tags: WayTags) -> Ints:
    """Each line's direction, once a tag such as `oneway:motor_vehicle` has overruled the plain `oneway`."""

    def stated(line: Tags) -> float:
        words = (line[tag].casefold() for tag in ONEWAY_TAGS if tag != "oneway" and tag in line)
        return PLAIN.get(next(words, "not stated"), np.nan)

    for_cars = tags.each(stated, float)
    return np.where(np.isnan(for_cars), direction, for_cars).astype(np.int64)


def _with_access(direction: Ints, tags: WayTags, table: Table, options: BuildOptions) -> Ints:
    """Each line's direction by its tags of access, except where a flag asks for every line or for no one-way road."""
    if options.classes == [ALL]:
        return direction
    return open_directions(direction, tags, table.name, table.log, by_side=options.oneway != NONE)


def _words(table: Table, key: str) -> pd.Series:
    """A field's cells as `as_word` gives them, or blanks if there is no such field."""
    cells = table.columns[key].cells if key in table.keys else [""] * len(table)
    return pd.Series([as_word(cell) for cell in cells], dtype=object)


def _kinds(table: Table, field: str | None, classes: list[str] | None) -> pd.Series:
    """Each line's class in OpenStreetMap's terms, or blank. A line with several has the first that is a road."""
    kind = _words(table, field or "")
    if field is None:
        return kind
    kind = kind.map({word: min(items(word), key=NOT_ROADS.__contains__) for word in kind.unique()})
    kind = kind.mask(kind.isin(GRADED_TRACKS) & ~kind.isin(classes or ()), "track")
    return kind.mask((kind == "") & (_words(table, "route") == "ferry"), "ferry")


def _roads(table: Table, field: str | None, kind: pd.Series, classes: list[str] | None) -> Bools:
    """Which lines to keep, by their `kind`."""
    everything = np.ones(len(table), bool)
    if classes == [ALL]:
        return everything
    if field is None:
        if classes:
            how = file_flag("--roads", table.source, where={"FIELD": ["VALUE"]})
            raise InputError(
                f"{table.name}: --classes needs OpenStreetMap's classes in a field highway or fclass. Leave it out, "
                f"and choose lines with {how}. The fields are {listed(table.headers, 12)}."
            )
        warn_of_other_lines(table)
        return everything
    kept = (kind.isin(classes) if classes else ~kind.isin([*NOT_ROADS, ""])).to_numpy()
    if not kept.any():
        if classes:
            raise InputError(f"{table.name}: no line is of those --classes. It has {listed(kind.unique(), 12)}.")
        table.log.warn(f"{table.name} has no roads, so all of its lines are used: {listed(kind.unique())}.")
        return everything
    if not kept.all():
        left_out = kind[~kept].replace("", f"with no {field}").value_counts()
        counts = listed((f"{count:,} {name}" for name, count in left_out.items()), 8)
        advice = more_classes(classes, set(left_out.index)) if classes else ""
        table.log.note(f"{table.name}: lines left out: {counts}. {advice}".strip())
    return kept


def _directions(table: Table, classes_in: str | None, options: BuildOptions) -> Ints:
    """Each line's direction. `classes_in` is the field of road classes, which is "highway" in OpenStreetMap's own."""
    if options.oneway == NONE:
        return np.full(len(table), BOTH)
    if options.oneway:
        table = mapped(table, {"oneway": options.oneway})
        fields = ["oneway"]
    else:
        fields = _fields_of_direction(table, classes_in)
    if options.oneway_codes and not fields:
        raise InputError(f"{table.name}: --oneway-codes needs a field. Name it with --oneway.")

    readings = {}
    for field in fields:
        reading = _reading(table, field, options)
        if reading is not None:
            readings[field] = reading
    key = next(iter(readings), "oneway")
    direction = readings[key] if readings else np.full(len(table), BOTH)
    if any((other != direction).any() for other in readings.values()):
        headers = listed(table.column(field).header for field in readings)
        raise InputError(f"{table.name}: {headers} could each give the direction. Choose one with --oneway.")
    if readings:
        table.log.tell(table.name, f'direction is "{table.column(key).header}"')
    elif not fields:
        table.log.tell(table.name, "no field of direction")

    blank = (_words(table, key) == "").to_numpy()
    if classes_in == "highway":
        implied = blank & implied_oneway(_words(table, "highway"), _words(table, "junction"))
        direction = np.where(implied, FORWARD, direction)
        blank = blank & ~implied
        if implied.any():
            table.log.note(
                f"{table.name}: {counted(int(implied.sum()), 'line')} of motorway or roundabout with no `oneway`, read "
                "as one-way, as OpenStreetMap implies. For one that is two-way, set its `oneway` to no."
            )
    if readings:
        table.note_blanks(blank & (direction == BOTH), key, "two-way")
    return direction


def _fields_of_direction(table: Table, classes_in: str | None) -> list[str]:
    """The fields that may give the direction of travel. One called `oneway` leaves no room for others."""
    fields = directions.direction_fields(table)
    if fields[:1] == ["oneway"]:
        return ["oneway"]
    if classes_in == "highway":
        # OpenStreetMap's other tags of direction are for signs, buses and bicycles.
        return [key for key in fields if ":" not in table.columns[key].header and key != "direction"]
    return fields


def _reading(table: Table, key: str, options: BuildOptions) -> Ints | None:
    """Each line's direction by one field, or None if that may mean something else, such as a point of the compass."""
    header = table.column(key).header
    if options.oneway_codes:
        coding: Mapping[str, int] | None = directions.stated_coding(options.oneway_codes, "--oneway-codes")
    elif directions.is_direction(key):
        coding = directions.known_coding(table, key, booleans=False)
    else:
        coding = None
    remedy = _ask_for_codes(table, key)
    if coding is not None:
        return directions.read_directions(table, key, coding, "which --oneway-codes lacks", remedy)
    values = listed(_codes(table, key), 8)
    if "way" in key and directions.is_direction(key):
        raise InputError(f'{table.name}: "{header}" holds {values}, which fit no one coding of directions. {remedy}')
    table.log.warn(
        f'{table.name}: "{header}" holds {values}, and is not used. If it gives one-way roads, give both '
        f"{flag('--oneway', header)} and its codes. {remedy}"
    )
    return None


def _codes(table: Table, key: str) -> list[str]:
    return sorted({as_text(cell) for cell in table.column(key).cells if as_word(cell)})


def _ask_for_codes(table: Table, key: str) -> str:
    """The flag with the field's own codes. It offers no meanings, since N, say, is two-way or closed by source."""
    template = ",".join(f"{code}=WAY" for code in _codes(table, key)[:_MOST_CODES])
    return (
        f"Say what each code means with {flag('--oneway-codes', template)}, where each WAY is forward, backward, both "
        "or closed. If every road is two-way, give --oneway none."
    )


def _levels(table: Table, options: BuildOptions) -> Ints:
    """Each line's level: by --level, or OpenStreetMap's `layer`, or else 1 for a bridge and -1 for a tunnel."""
    stated = options.level
    if stated == NONE:
        return np.zeros(len(table), int)
    if stated:
        table.log.tell(table.name, f'level is "{stated}"')
        names = [as_word(text) for text in mapped(table, {"level": stated}).text("level", required=False)]
        # A blank, 0 and "no" are all the ground.
        return pd.factorize(np.array([name if FLAGS.get(name, True) else "" for name in names]))[0]
    layer = _osm_layers(table)
    bridge = _is_marked(table, "bridge")
    tunnel = _is_marked(table, "tunnel")
    used = [key for key, values in (("layer", layer), ("bridge", bridge), ("tunnel", tunnel)) if values.any()]
    if used:
        table.log.tell(table.name, f"lines pass over one another by {listed(used)}")
    elif options.crossings:
        _warn_of_unused_levels(table)
    return np.where(layer != 0, layer, bridge - tunnel)


def _osm_layers(table: Table) -> Ints:
    """Each line's `layer`, or 0 for all if that field is not OpenStreetMap's."""
    words = _words(table, "layer").str.split(";").str[0]
    layer = pd.to_numeric(words, errors="coerce").fillna(0).to_numpy()
    # QGIS writes the name of the source into a field `layer` when it merges files.
    is_osm = (np.abs(layer) <= _HIGHEST_LAYER).all() and words.str.len().max() <= _LONGEST_LAYER_TEXT
    return layer.astype(int) if is_osm else np.zeros(len(table), int)


def _is_marked(table: Table, key: str) -> Ints:
    """1 for each line that is a bridge, or a tunnel, of any kind. A passage through a building is on the ground."""
    return _words(table, key).map(lambda word: FLAGS.get(word, word not in ("", "building_passage"))).to_numpy(int)


def _warn_of_unused_levels(table: Table) -> None:
    for key in filter(names_a_crossing_level, table.keys):
        words = _words(table, key)
        header = table.columns[key].header
        if words.nunique() > 1 and ("struct" not in key or words.str.contains("bridge|tunnel").any()):
            table.log.warn(
                f'{table.name}: "{header}" is not used, so a bridge may be joined to the road beneath. If it is the '
                f"same for all roads on the ground, give {flag('--level', header)}. If the lines are already cut at "
                "every junction, --no-crossings serves too. If no road passes over another, give --level none."
            )
