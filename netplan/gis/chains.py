"""From the segments of OpenStreetMap's ways to links between junctions."""

from typing import Any

import numpy as np
import pandas as pd

from netplan.gis.roads import Roads, groups
from netplan.inputs.geo.places import Plane, distance_km, region_of
from netplan.inputs.roads.osm import Segments
from spatial.arrays import Floats, Ints

# A link ends where one of these changes, so each holds along all of it.
_UNIFORM = ["oneway", "road_class", "maxspeed", "surface_kmh", "lanes", "access", "ref"]
_OTHER_SIDE = ["two_limits", "maxspeed_back", "lanes_back"]
# These may change within a link, which then lists their values.
_LISTED = ["name", "surface"]


def roads_from_segments(segments: Segments, shapes: Any, cell_km: float) -> Roads:
    """A node stays if roads meet, end or change there, so that merging changes no route and no travel time.

    Both ends of a segment that crosses a border stay too, so that other links lie in one region. So does a node in
    each cell of `cell_km`, to keep the road's course for the map and to give people a node near their homes.
    """
    used, ends = np.unique(segments.ends, return_inverse=True)
    (tail, head), lonlat, ways = ends.reshape(-1, 2).T, segments.lonlat[used], segments.ways
    # Two segments that differ by direction merge only if they are drawn the same way.
    directed = (ways["oneway"] | ways["two_limits"]).to_numpy()[segments.way]
    kind = ways.groupby(_UNIFORM + _OTHER_SIDE, dropna=False).ngroup().to_numpy()[segments.way]

    # Sorted by node, the two segments at a node with no others stand side by side.
    node, segment = np.concatenate([tail, head]), np.tile(np.arange(len(tail)), 2)
    order, degree = np.argsort(node, kind="stable"), np.bincount(node)
    plain = np.flatnonzero(degree == 2)
    first, second = (order[(np.cumsum(degree) - degree)[plain] + at] for at in (0, 1))
    onward = (first < len(tail)) != (second < len(tail))
    first, second = segment[first], segment[second]
    inner = np.zeros(len(lonlat), bool)
    inner[plain] = (kind[first] == kind[second]) & (onward | ~directed[first])
    region, cell = region_of(lonlat, shapes), np.floor(Plane(lonlat).flat(lonlat) / cell_km)
    border = region[tail] != region[head]
    inner[head[border]] = inner[tail[border | (cell[tail] != cell[head]).any(1)]] = False

    chain = groups(len(tail), np.column_stack([first, second])[inner[plain]])
    km = distance_km(lonlat[tail], lonlat[head])
    # Tails come first in `node`, so a directed chain's start comes before its end. A ring has neither, and is dropped.
    stops = np.flatnonzero(~inner[node])
    outer = stops[np.argsort(chain[segment[stops]], kind="stable")].reshape(-1, 2)
    outer = outer[node[outer[:, 0]] != node[outer[:, 1]]]
    link = chain[segment[outer[:, 0]]]
    kept, position = np.unique(node[outer], return_inverse=True)
    start, end = position.reshape(-1, 2).T
    links = pd.DataFrame({"from": start, "to": end, "length_km": np.bincount(chain, km)[link], "kind": "road"})
    columns = _link_columns(ways, segments.way, chain, km).loc[link].reset_index(drop=True)
    return Roads(lonlat[kept], pd.concat([links, columns], axis=1), source_ids=segments.node_ids[used][kept])


def _link_columns(ways: pd.DataFrame, way: Ints, chain: Ints, km: Floats) -> pd.DataFrame:
    """A row for each chain, from each segment's `way`, `chain` and `km`. Its `osm_id` is that of its longest way."""
    pieces = _longest_first(chain, way, km).drop_duplicates("chain")
    columns = ways[[*_UNIFORM, *_LISTED, "osm_id", *_OTHER_SIDE]].iloc[pieces["part"]].set_axis(pieces["chain"])
    for column in _LISTED:
        code, texts = pd.factorize(ways[column].to_numpy())
        stated = texts[code[way]] != ""
        pieces = _longest_first(chain[stated], code[way][stated], km[stated])
        lists = np.full(chain.max() + 1, "", object)
        for at, text in zip(pieces["chain"].tolist(), texts[pieces["part"]], strict=True):
            lists[at] = f"{lists[at]};{text}" if lists[at] else text
        columns[column] = lists[columns.index]
    return columns


def _longest_first(chain: Ints, part: Ints, km: Floats) -> pd.DataFrame:
    """Each pair of `chain` and `part` that the segments have, from the most km to the fewest."""
    segments = pd.DataFrame({"chain": chain, "part": part, "km": km})
    totals = segments.groupby(["chain", "part"], as_index=False)["km"].sum()
    return totals.sort_values("km", ascending=False, kind="stable")
