"""From road lines to a graph: cut them where they meet, and close the small gaps of digitising."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from shapely.ops import substring

from netplan.gis.roads import Roads, groups
from netplan.inputs.geo.places import Plane, length_km
from spatial.arrays import Floats, Ints

_SAME_POINT_KM, _ON_THE_LINE_KM = 1e-6, 5e-4


def roads_from_lines(
    lines: Any, attributes: pd.DataFrame, snap_km: float, longest_km: float, crossings: bool, levels: Ints | None = None
) -> Roads:
    """`attributes` has a row for each line, with `oneway`, and its links inherit it.

    Lines meet at shared vertices, where a loose end lies within `snap_km` of another line, and with
    `crossings` wherever they cross. Links are cut to `longest_km`, so that each lies mostly in one region.
    Lines on different `levels`, such as a bridge and the road beneath, meet only where the ramp ends.
    """
    parts, feature = shapely.get_parts(lines, return_index=True)
    usable = (shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > 0)
    parts, feature = parts[usable], feature[usable]
    level = np.zeros(len(parts), int) if levels is None else levels[feature]
    plane = Plane(shapely.get_coordinates(parts))
    flat = shapely.transform(parts, plane.flat)
    tree = shapely.STRtree(flat)

    line, where = _meetings(flat, level, tree, crossings)
    loose, target, gaps = _loose_ends(flat, level, tree, snap_km)
    landing = shapely.line_locate_point(flat[target], shapely.points(loose))
    cuts = pd.Series(np.concatenate([where, landing])).groupby(np.concatenate([line, target])).unique()
    pieces, source = [], []
    for at, (geometry, length) in enumerate(zip(flat, shapely.length(flat), strict=True)):
        stops = np.unique(np.concatenate([[0, length], cuts.get(at, [])]))
        for start, end in pairwise(stops):
            if end - start > _SAME_POINT_KM:
                for low, high in pairwise(np.linspace(start, end, int(np.ceil((end - start) / longest_km)) + 1)):
                    pieces.append(geometry if high - low == length else substring(geometry, low, high))
                    source.append(feature[at])

    # The two ends of each piece, then each loose end beside the point that it lands on.
    ends = np.vstack([shapely.get_coordinates(shapely.get_point(pieces, side)) for side in (0, -1)])
    points = np.vstack([ends, loose, shapely.get_coordinates(shapely.line_interpolate_point(flat[target], landing))])
    snapped = len(ends) + np.arange(2 * len(loose)).reshape(2, -1).T
    node = groups(
        len(points), np.vstack([KDTree(points).query_pairs(2 * _SAME_POINT_KM, output_type="ndarray"), snapped])
    )
    tail, head = node[: len(ends)].reshape(2, -1)
    links = pd.DataFrame(
        {"from": tail, "to": head, "length_km": length_km(shapely.transform(pieces, plane.lonlat)), "kind": "road"}
    )
    links = pd.concat([links, attributes.iloc[source].reset_index(drop=True)], axis=1)

    roads = Roads(
        plane.lonlat(points[np.unique(node, return_index=True)[1]]), links[tail != head].reset_index(drop=True)
    )
    for at, gap in zip(plane.lonlat(loose), gaps, strict=True):
        roads.record("snapped a loose end", at, gap)
    for at, km in links.loc[(tail == head) & (links["length_km"] > snap_km), ["from", "length_km"]].itertuples(
        index=False
    ):
        roads.record("dropped a piece", roads.lonlat[at], km, "it ends where it begins")
    for at in np.setdiff1d(np.arange(len(lines)), feature):
        roads.record("dropped a feature", np.full(2, np.nan), 0.0, f"feature {at + 1} is not a line")
    return roads


def _meetings(lines: Any, level: Ints, tree: Any, crossings: bool) -> tuple[Ints, Floats]:
    """Each line that is met, and how far along it."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    moved = np.append(True, (points[1:] != points[:-1]).any(1) | (line[1:] != line[:-1]))
    points, line = points[moved], line[moved]
    _, same, count = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    points, line = points[count[same] > 1], line[count[same] > 1]
    if crossings:
        first, second = tree.query(lines, "intersects")
        meet = (first < second) & (level[first] == level[second])
        first, second = first[meet], second[meet]
        shared, pair = shapely.get_coordinates(shapely.intersection(lines[first], lines[second]), return_index=True)
        points, line = np.vstack([points, shared, shared]), np.concatenate([line, first[pair], second[pair]])
    return line, shapely.line_locate_point(lines[line], shapely.points(points))


def _loose_ends(lines: Any, level: Ints, tree: Any, snap_km: float) -> tuple[Floats, Ints, Floats]:
    """Ends that are no other line's vertex but lie near a line: the end, the nearest such line, and the gap."""
    ends, owner = (
        np.concatenate([shapely.get_point(lines, side) for side in (0, -1)]),
        np.tile(np.arange(len(lines)), 2),
    )
    points = shapely.get_coordinates(ends)
    alone = KDTree(shapely.get_coordinates(lines)).query_ball_point(points, _SAME_POINT_KM, return_length=True) == 1
    end, line = tree.query(ends, "dwithin", distance=max(snap_km, _SAME_POINT_KM))
    near = pd.DataFrame({"end": end, "line": line, "gap": shapely.distance(ends[end], lines[line])})
    # A short stub is near the line that it leaves from, and must not be folded back onto it.
    leaves_from = shapely.intersects(lines[owner[end]], lines[line]) & (shapely.length(lines[owner[end]]) < 2 * snap_km)
    # A line changes level at its ends, so there it may be joined from any level. It may also end on any line.
    at_an_end = np.minimum(*(shapely.distance(ends[end], ends[line + side]) for side in (0, len(lines)))) <= snap_km
    reachable = (level[owner[end]] == level[line]) | at_an_end | (near["gap"].to_numpy() <= _ON_THE_LINE_KM)
    near = near[alone[end] & (owner[end] != line) & ~leaves_from & reachable]
    near = near.sort_values("gap", kind="stable").drop_duplicates("end")
    return points[near["end"]], near["line"].to_numpy(), near["gap"].to_numpy()
