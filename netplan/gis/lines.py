"""From road lines to a graph: cut them where they meet, and close the small gaps of digitising.

A feature of a layer has one or more lines, and each line is cut into pieces, which become links. A loose end is the
end of a line that is no other line's vertex. If it lies near another line, it is snapped to it: that line is cut
where the end lands, and the two points become one node. All of this is done on a flat map, in km.
"""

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

# Points within a millimetre differ only by rounding.
_SAME_POINT_KM = 1e-6
# An end within half a metre of a line was drawn onto it, whatever their levels.
_ON_THE_LINE_KM = 5e-4


def roads_from_lines(
    lines: Any, attributes: pd.DataFrame, snap_km: float, longest_km: float, crossings: bool, levels: Ints | None = None
) -> Roads:
    """The graph of a layer's lines. `attributes` has a row for each feature, with `oneway`, which its links inherit.

    Lines meet at shared vertices, where a loose end lies within `snap_km` of another line, and with
    `crossings` wherever they cross. Links are cut to `longest_km`, so that each lies mostly in one region.
    Lines on different `levels`, such as a bridge and the road beneath, meet only where the ramp ends.
    """
    parts, feature = shapely.get_parts(lines, return_index=True)
    usable = (shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > 0)
    parts = parts[usable]
    feature = feature[usable]
    level = np.zeros(len(parts), int) if levels is None else levels[feature]
    plane = Plane(shapely.get_coordinates(parts))
    flat = shapely.transform(parts, plane.flat)
    tree = shapely.STRtree(flat)

    met, meeting_km = _meetings(flat, level, tree, crossings)
    loose, target, gaps = _loose_ends(flat, level, tree, snap_km)
    landing_km = shapely.line_locate_point(flat[target], shapely.points(loose))
    landings = shapely.get_coordinates(shapely.line_interpolate_point(flat[target], landing_km))
    pieces, line = _cut(flat, np.concatenate([met, target]), np.concatenate([meeting_km, landing_km]), longest_km)
    nodes, tail, head = _nodes(pieces, loose, landings)

    km = length_km(shapely.transform(pieces, plane.lonlat))
    links = pd.DataFrame({"from": tail, "to": head, "length_km": km, "kind": "road"})
    links = pd.concat([links, attributes.iloc[feature[line]].reset_index(drop=True)], axis=1)
    is_loop = tail == head
    roads = Roads(plane.lonlat(nodes), links[~is_loop].reset_index(drop=True))

    for place, gap in zip(plane.lonlat(loose), gaps, strict=True):
        roads.record("snapped a loose end", place, gap)
    for piece in np.flatnonzero(is_loop & (km > snap_km)):
        roads.record("dropped a piece", roads.lonlat[tail[piece]], float(km[piece]), "it ends where it begins")
    for at in np.setdiff1d(np.arange(len(lines)), feature):
        roads.record("dropped a feature", np.full(2, np.nan), 0.0, f"feature {at + 1} is not a line")
    return roads


def _cut(lines: Any, cut_line: Ints, cut_km: Floats, longest_km: float) -> tuple[list[Any], list[int]]:
    """The pieces of the lines, and each piece's line. Each cut is on a `cut_line`, at `cut_km` from its start."""
    cuts = pd.Series(cut_km).groupby(cut_line).unique()
    pieces = []
    line_of_piece = []
    for at, (line, length) in enumerate(zip(lines, shapely.length(lines), strict=True)):
        stops = np.unique(np.concatenate([[0, length], cuts.get(at, [])]))
        for start, end in pairwise(stops):
            if end - start <= _SAME_POINT_KM:
                continue
            n_pieces = int(np.ceil((end - start) / longest_km))
            for low, high in pairwise(np.linspace(start, end, n_pieces + 1)):
                pieces.append(line if high - low == length else substring(line, low, high))
                line_of_piece.append(at)
    return pieces, line_of_piece


def _nodes(pieces: list[Any], loose: Floats, landings: Floats) -> tuple[Floats, Ints, Ints]:
    """The nodes' places, and each piece's tail and head. A loose end shares a node with the point where it lands."""
    ends = np.vstack([shapely.get_coordinates(shapely.get_point(pieces, side)) for side in (0, -1)])
    points = np.vstack([ends, loose, landings])
    coinciding = KDTree(points).query_pairs(2 * _SAME_POINT_KM, output_type="ndarray")
    loose_at = len(ends) + np.arange(len(loose))
    snapped = np.column_stack([loose_at, loose_at + len(loose)])
    node = groups(len(points), np.vstack([coinciding, snapped]))
    first_point = np.unique(node, return_index=True)[1]
    tail, head = node[: len(ends)].reshape(2, -1)
    return points[first_point], tail, head


def _meetings(lines: Any, level: Ints, tree: Any, crossings: bool) -> tuple[Ints, Floats]:
    """For each place where a line is met, the line and the km from its start."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    # A vertex that a line repeats straight away is no meeting.
    is_new = np.append(True, (points[1:] != points[:-1]).any(1) | (line[1:] != line[:-1]))
    points, line = points[is_new], line[is_new]
    _, place, visits = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    is_shared = visits[place] > 1
    points, line = points[is_shared], line[is_shared]
    if crossings:
        first, second = tree.query(lines, "intersects")
        meet = (first < second) & (level[first] == level[second])
        first, second = first[meet], second[meet]
        shared, pair = shapely.get_coordinates(shapely.intersection(lines[first], lines[second]), return_index=True)
        points = np.vstack([points, shared, shared])
        line = np.concatenate([line, first[pair], second[pair]])
    return line, shapely.line_locate_point(lines[line], shapely.points(points))


def _loose_ends(lines: Any, level: Ints, tree: Any, snap_km: float) -> tuple[Floats, Ints, Floats]:
    """The loose ends that lie near a line: each one's place, the nearest line that it may join, and the gap in km."""
    # All the starts of lines, and then all their ends.
    ends = np.concatenate([shapely.get_point(lines, side) for side in (0, -1)])
    points = shapely.get_coordinates(ends)
    vertices = KDTree(shapely.get_coordinates(lines))
    is_loose = vertices.query_ball_point(points, _SAME_POINT_KM, return_length=True) == 1

    # From here on, there is an entry for each pair of an end and a line near it.
    end, line = tree.query(ends, "dwithin", distance=max(snap_km, _SAME_POINT_KM))
    own_line = end % len(lines)
    gap = shapely.distance(ends[end], lines[line])
    # A short stub is near the line that it leaves from, and must not be folded back onto it.
    leaves_from = shapely.intersects(lines[own_line], lines[line]) & (shapely.length(lines[own_line]) < 2 * snap_km)
    # A line changes level at its ends, so there it may be joined from any level. It may also end on any line.
    to_start = shapely.distance(ends[end], ends[line])
    to_end = shapely.distance(ends[end], ends[line + len(lines)])
    at_an_end = np.minimum(to_start, to_end) <= snap_km
    reachable = (level[own_line] == level[line]) | at_an_end | (gap <= _ON_THE_LINE_KM)
    may_join = is_loose[end] & (own_line != line) & ~leaves_from & reachable

    pairs = pd.DataFrame({"end": end, "line": line, "gap": gap})[may_join]
    nearest = pairs.sort_values("gap", kind="stable").drop_duplicates("end")
    return points[nearest["end"]], nearest["line"].to_numpy(), nearest["gap"].to_numpy()
