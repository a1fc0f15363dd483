"""What is said of a repaired network, where the repairs are large enough to change the result."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from netplan.gis.options import BuildOptions
from netplan.gis.roads import Roads
from netplan.inputs.geo.places import on_sphere
from netplan.inputs.log import Log
from netplan.inputs.roads.road_classes import classes_flag, more_classes, with_slip_roads

# Beyond each of these the user is told: the share of km that is dropped, a connector's length, and the links in all.
_MUCH_LOST = 0.2
_LONG_CONNECTOR_KM = 5
_MANY_LINKS = 200_000
_MAIN_ROADS = with_slip_roads(["motorway", "trunk", "primary", "secondary"])


@dataclass(frozen=True, eq=False)
class RoadSource:
    """Where the roads came from, which decides the flags that can help."""

    name: str
    osm_file: bool
    """Whether it is OpenStreetMap's own format, and not a layer of lines."""
    from_osm: bool
    classes: Collection[str]
    """OpenStreetMap's classes that are kept. Empty for a layer without them."""
    left_out: Collection[str]
    """The other classes that it has."""


def check_repairs(before: Roads, after: Roads, source: RoadSource, options: BuildOptions, log: Log) -> None:
    km = after.links["length_km"]
    is_connector = after.links["kind"] == "connector"
    lost = 1 - km[~is_connector].sum() / before.links["length_km"].sum()
    if lost > _MUCH_LOST:
        remedy = _to_join_pieces(before, after, source, options)
        log.warn(f"{source.name}: {lost:.0%} of the km join no other road, and are dropped. {remedy}")

    part = after.parts(strong=True)
    in_largest_part = part[after.links["from"]] == np.bincount(part).argmax()
    if km[in_largest_part].sum() < km.sum() / 2:
        log.warn(f"{source.name}: one-way roads leave most of the network with no way back. {_to_return(source)}")

    far = km[is_connector & (km > _LONG_CONNECTOR_KM)]
    if len(far):
        log.note(
            f"{len(far):,} of the connectors run straight for over {_LONG_CONNECTOR_KM} km, and one for "
            f"{far.max():,.0f}, where there is no road. They may cross the sea. repairs.csv has their places."
        )
    if len(km) > _MANY_LINKS:
        log.note(f"With {len(km):,} links, planning is slow. {_to_shrink(source)}".strip())


def _to_join_pieces(before: Roads, after: Roads, source: RoadSource, options: BuildOptions) -> str:
    """The remedies for dropped pieces. Those that restore real roads come before the one that invents them."""
    remedies = []
    if not source.osm_file and not options.crossings:
        remedies.append("If the lines meet where they cross, leave out --no-crossings.")
    if options.classes and (advice := more_classes(source.classes, source.left_out)):
        remedies.append(f"Roads of another class may join them. {advice}")
    gap = _gap_of_longest_dropped_piece(before, after)
    remedies.append(
        f"The longest piece lies {gap:.2f} km away. If cars can cross that gap, give --bridge-km "
        f"{np.floor(10 * gap + 1) / 10:g}, which connects every piece as near."
    )
    return " ".join(remedies)


def _gap_of_longest_dropped_piece(before: Roads, after: Roads) -> float:
    """The km from the longest piece that was dropped to the network that is left."""
    gaps = KDTree(on_sphere(after.lonlat)).query(on_sphere(before.lonlat))[0]
    part = before.parts()
    km = np.bincount(part[before.links["from"]], before.links["length_km"], part.max() + 1)
    km[part[gaps == 0]] = 0
    return float(gaps[part == km.argmax()].min())


def _to_return(source: RoadSource) -> str:
    if source.osm_file:
        advice = more_classes(source.classes, source.left_out)
        return f"The ways back may lie beyond the extract, and then a larger one has them. {advice}".strip()
    return (
        "If the codes of direction are misread, say what they mean with --oneway-codes. If every road is two-way, "
        "give --oneway none."
    )


def _to_shrink(source: RoadSource) -> str:
    if not source.classes:
        return "Main roads alone are quicker: give a layer of those, or choose them with the file's option `where`."
    main = [name for name in _MAIN_ROADS if name in source.classes]
    if not main or len(main) == len(source.classes):
        return ""
    ferries = [name for name in source.classes if name == "ferry"]
    return f"Main roads alone are quicker: {classes_flag([*main, *ferries])}."
