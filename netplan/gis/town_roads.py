"""A plausible road graph where no roads are known: neighbouring towns, joined over land."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import Delaunay, KDTree

from netplan.gis.roads import Roads
from netplan.inputs.geo.places import Plane, centres, distance_km, region_of
from spatial.arrays import Bools, Floats, Ints

DETOUR = 1.14
"""Surveyed German roads are this much longer than paths on such a graph, at the median."""

# A road may run this far outside every region, since outlines are rough and leave slivers between neighbours.
_SHORE_KM = 1.0
# An outline with more points than this is simplified before it is widened.
_DETAILED = 1000


def largest_towns(shapes: Any, lonlat: Floats, population: Floats) -> Floats:
    """Each region's largest town, or its centre if it has none."""
    region = region_of(lonlat, shapes)
    seats = centres(shapes)
    # Of several towns that are assigned to one region, the last one stays.
    smallest_first = np.argsort(population, kind="stable")
    smallest_first = smallest_first[region[smallest_first] >= 0]
    seats[region[smallest_first]] = lonlat[smallest_first]
    return seats


def roads_from_towns(shapes: Any, lonlat: Floats, population: Floats, spacing_km: float) -> tuple[Roads, Ints]:
    """The graph and each node's region. Node i is region i's largest town; the others are `spacing_km` apart."""
    seats = largest_towns(shapes, lonlat, population)
    town_region = region_of(lonlat, shapes)
    largest_first = np.argsort(-population, kind="stable")
    largest_first = largest_first[town_region[largest_first] >= 0]
    places = np.vstack([seats, lonlat[largest_first]])
    region = np.concatenate([np.arange(len(seats)), town_region[largest_first]])
    plane = Plane(places)
    flat = plane.flat(places)
    chosen = _spaced_out(flat, len(seats), spacing_km)
    places, region, flat = places[chosen], region[chosen], flat[chosen]

    ends = gabriel_graph(flat)
    ends = ends[shapely.contains(_land(shapes, plane), shapely.linestrings(flat[ends]))]
    tail, head = ends.T
    length = DETOUR * distance_km(places[tail], places[head])
    links = pd.DataFrame({"from": tail, "to": head, "length_km": length, "kind": "modelled", "oneway": False})
    roads = Roads(places, links)
    roads.connect(0.0, needed=np.ones(len(places), bool), detour=DETOUR)
    return roads, region


def _spaced_out(points: Floats, n_seats: int, spacing_km: float) -> Bools:
    """Choose the first `n_seats` points, and then in turn each that is not within `spacing_km` of a chosen one."""
    tree = KDTree(points)
    chosen = np.zeros(len(points), bool)
    crowded = np.zeros(len(points), bool)
    for at in range(len(points)):
        if at < n_seats or not crowded[at]:
            chosen[at] = True
            crowded[tree.query_ball_point(points[at], spacing_km)] = True
    return chosen


def _land(shapes: Any, plane: Plane) -> Any:
    """All the regions as one shape on the flat map, widened by `_SHORE_KM`."""
    outlines = shapely.transform(shapes, plane.flat)
    # A surveyed coast takes minutes to widen, and its detail is far below that width.
    detailed = shapely.get_num_coordinates(outlines) > _DETAILED
    outlines[detailed] = shapely.simplify(outlines[detailed], _SHORE_KM / 20)
    land = shapely.union_all(shapely.buffer(shapely.get_parts(outlines), _SHORE_KM))
    shapely.prepare(land)
    return land


def gabriel_graph(points: Floats) -> Ints:
    """(links, 2): the pairs with no third point inside the circle that has them as its diameter."""
    if len(points) < 5:
        pairs = np.column_stack(np.triu_indices(len(points), 1))
    else:
        triangles = Delaunay(points, qhull_options="QJ").simplices
        pairs = np.unique(np.sort(np.vstack([triangles[:, :2], triangles[:, 1:], triangles[:, ::2]])), axis=0)
    first, second = points[pairs[:, 0]], points[pairs[:, 1]]
    radius = np.linalg.norm(first - second, axis=1) / 2
    to_nearest_point = KDTree(points).query((first + second) / 2)[0]
    # The pair itself lies on the circle, to within rounding.
    return pairs[to_nearest_point >= radius * (1 - 1e-9)].astype(np.int64)
