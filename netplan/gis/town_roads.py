"""A plausible road graph where no roads are known: neighbouring towns, joined over land."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import Delaunay, KDTree

from netplan.gis.roads import Roads
from netplan.inputs.geo.places import Plane, centres, distance_km, region_of
from spatial.arrays import Floats, Ints

DETOUR = 1.14
"""Surveyed German roads are this much longer than paths on such a graph, at the median."""

_SHORE_KM, _DETAILED = 1.0, 1000


def largest_towns(shapes: Any, lonlat: Floats, population: Floats) -> Floats:
    """Each region's largest town, or its centre if it has none."""
    region, seats = region_of(lonlat, shapes), centres(shapes)
    smallest_first = np.argsort(population, kind="stable")
    smallest_first = smallest_first[region[smallest_first] >= 0]
    seats[region[smallest_first]] = lonlat[smallest_first]
    return seats


def roads_from_towns(shapes: Any, lonlat: Floats, population: Floats, spacing_km: float) -> tuple[Roads, Ints]:
    """The graph and each node's region. Node i is region i's largest town; the others are `spacing_km` apart."""
    seats, region = largest_towns(shapes, lonlat, population), region_of(lonlat, shapes)
    largest_first = np.argsort(-population, kind="stable")
    largest_first = largest_first[region[largest_first] >= 0]
    places = np.vstack([seats, lonlat[largest_first]])
    region = np.concatenate([np.arange(len(seats)), region[largest_first]])
    plane = Plane(places)
    flat = plane.flat(places)

    chosen, crowded, tree = np.zeros(len(flat), bool), np.zeros(len(flat), bool), KDTree(flat)
    for at in range(len(flat)):
        if at < len(seats) or not crowded[at]:
            chosen[at] = True
            crowded[tree.query_ball_point(flat[at], spacing_km)] = True
    places, region, flat = places[chosen], region[chosen], flat[chosen]

    ends = gabriel_graph(flat)
    # A surveyed coast takes minutes to widen, and its detail is far below that width.
    outlines = shapely.transform(shapes, plane.flat)
    detailed = shapely.get_num_coordinates(outlines) > _DETAILED
    outlines[detailed] = shapely.simplify(outlines[detailed], _SHORE_KM / 20)
    land = shapely.union_all(shapely.buffer(shapely.get_parts(outlines), _SHORE_KM))
    shapely.prepare(land)
    ends = ends[shapely.contains(land, shapely.linestrings(flat[ends]))]
    length = DETOUR * distance_km(places[ends[:, 0]], places[ends[:, 1]])
    roads = Roads(
        places,
        pd.DataFrame({"from": ends[:, 0], "to": ends[:, 1], "length_km": length, "kind": "modelled", "oneway": False}),
    )
    roads.connect(0.0, np.ones(len(places), bool), DETOUR)
    return roads, region


def gabriel_graph(points: Floats) -> Ints:
    """(links, 2): the pairs with no third point inside the circle that has them as its diameter."""
    if len(points) < 5:
        pairs = np.column_stack(np.triu_indices(len(points), 1))
    else:
        triangles = Delaunay(points, qhull_options="QJ").simplices
        pairs = np.unique(np.sort(np.vstack([triangles[:, :2], triangles[:, 1:], triangles[:, ::2]])), axis=0)
    first, second = points[pairs[:, 0]], points[pairs[:, 1]]
    nearest = KDTree(points).query((first + second) / 2)[0]
    return pairs[nearest >= np.linalg.norm(first - second, axis=1) / 2 * (1 - 1e-9)].astype(np.int64)
