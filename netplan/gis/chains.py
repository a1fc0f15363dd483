"""From the segments of OpenStreetMap's ways to links between junctions."""

from typing import Any

import numpy as np
import pandas as pd

from netplan.gis.roads import Roads, groups
from netplan.inputs.geo.places import Plane, distance_km, region_of
from netplan.inputs.roads.osm import Segments


def roads_from_segments(segments: Segments, shapes: Any, cell_km: float) -> Roads:
    """A node stays if roads meet, end or change there, so that merging changes no route and no travel time.

    Both ends of a segment that crosses a border stay too, so that other links lie in one region. So does a node in
    each cell of `cell_km`, to keep the road's course for the map and to give people a node near their homes.
    """
    used, ends = np.unique(segments.ends, return_inverse=True)
    (tail, head), lonlat, ways = ends.reshape(-1, 2).T, segments.lonlat[used], segments.ways
    oneway = ways["oneway"].to_numpy()[segments.way]
    kind = ways.groupby(["oneway", "road_class", "maxspeed"], dropna=False).ngroup().to_numpy()[segments.way]

    # Sorted by node, the two segments at a node with no others stand side by side.
    node, segment = np.concatenate([tail, head]), np.tile(np.arange(len(tail)), 2)
    order, degree = np.argsort(node, kind="stable"), np.bincount(node)
    plain = np.flatnonzero(degree == 2)
    first, second = (order[(np.cumsum(degree) - degree)[plain] + at] for at in (0, 1))
    onward = (first < len(tail)) != (second < len(tail))
    first, second = segment[first], segment[second]
    inner = np.zeros(len(lonlat), bool)
    inner[plain] = (kind[first] == kind[second]) & (onward | ~oneway[first])
    region, cell = region_of(lonlat, shapes), np.floor(Plane(lonlat).flat(lonlat) / cell_km)
    border = region[tail] != region[head]
    inner[head[border]] = inner[tail[border | (cell[tail] != cell[head]).any(1)]] = False

    chain = groups(len(tail), np.column_stack([first, second])[inner[plain]])
    km = distance_km(lonlat[tail], lonlat[head])
    # Tails come first in `node`, so a one-way chain's start comes before its end. A ring has neither, and is dropped.
    stops = np.flatnonzero(~inner[node])
    outer = stops[np.argsort(chain[segment[stops]], kind="stable")].reshape(-1, 2)
    outer = outer[node[outer[:, 0]] != node[outer[:, 1]]]
    link = chain[segment[outer[:, 0]]]
    kept, position = np.unique(node[outer], return_inverse=True)
    start, end = position.reshape(-1, 2).T
    links = pd.DataFrame({"from": start, "to": end, "length_km": np.bincount(chain, km)[link], "kind": "road"})
    links = pd.concat([links, ways.iloc[segments.way[segment[outer[:, 0]]]].reset_index(drop=True)], axis=1)
    return Roads(lonlat[kept], links, source_ids=segments.node_ids[used][kept])
