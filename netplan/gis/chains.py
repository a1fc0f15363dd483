"""From the segments of OpenStreetMap's ways to links between junctions.

A way is a road as OpenStreetMap draws it, and a segment is its straight stretch between two nodes. Most nodes only
mark a bend. We call them inner nodes, and the segments that they join form a chain, which becomes one link.
"""

from typing import Any

import numpy as np
import pandas as pd

from netplan.gis.roads import Roads, groups
from netplan.inputs.geo.places import Plane, distance_km, region_of
from netplan.inputs.roads.osm import Segments
from spatial.arrays import Bools, Floats, Ints

# A link ends where one of these changes, so each holds along all of it.
_UNIFORM = ["oneway", "road_class", "maxspeed", "surface_kmh", "lanes", "access", "ref"]
_OTHER_SIDE = ["two_limits", "maxspeed_back", "lanes_back"]
# These may change within a link, which then lists their values.
_LISTED = ["name", "surface"]


def roads_from_segments(segments: Segments, shapes: Any, cell_km: float) -> Roads:
    """A graph with a link for each chain. A node stays if roads meet, end or change there, so no route changes.

    Both ends of a segment that crosses a border stay too, so that other links lie in one region. So does a node in
    each cell of `cell_km`, to keep the road's course for the map and to give people a node near their homes.
    """
    used, ends = np.unique(segments.ends, return_inverse=True)
    tail, head = ends.reshape(-1, 2).T
    lonlat = segments.lonlat[used]
    # The node at each end of a segment: all the tails, and then all the heads.
    node = np.concatenate([tail, head])

    bends, neighbours = _bends(segments, node)
    is_inner = np.zeros(len(lonlat), bool)
    is_inner[bends] = True
    is_inner[_nodes_at_borders(lonlat, tail, head, shapes, cell_km)] = False
    chain = groups(len(tail), neighbours[is_inner[bends]])
    link_chain, link_ends = _ends_of_chains(node, chain, is_inner)

    km = distance_km(lonlat[tail], lonlat[head])
    kept, position = np.unique(link_ends, return_inverse=True)
    start, end = position.reshape(-1, 2).T
    links = pd.DataFrame({"from": start, "to": end, "length_km": np.bincount(chain, km)[link_chain], "kind": "road"})
    columns = _link_columns(segments.ways, segments.way, chain, km).loc[link_chain].reset_index(drop=True)
    return Roads(lonlat[kept], pd.concat([links, columns], axis=1), source_ids=segments.node_ids[used][kept])


def _bends(segments: Segments, node: Ints) -> tuple[Ints, Ints]:
    """The nodes at which one kind of road simply goes on, and (nodes, 2): the two segments at each."""
    ways = segments.ways
    n_segments = len(segments.way)
    kind = ways.groupby(_UNIFORM + _OTHER_SIDE, dropna=False).ngroup().to_numpy()[segments.way]
    differs_by_direction = (ways["oneway"] | ways["two_limits"]).to_numpy()[segments.way]

    # Sorted by node, the two ends at a node with no others stand side by side.
    by_node = np.argsort(node, kind="stable")
    degree = np.bincount(node)
    candidates = np.flatnonzero(degree == 2)
    offset = (np.cumsum(degree) - degree)[candidates]
    first_end = by_node[offset]
    second_end = by_node[offset + 1]
    first = first_end % n_segments
    second = second_end % n_segments

    # Two segments that differ by direction merge only if one's head is the other's tail.
    drawn_the_same_way = (first_end < n_segments) != (second_end < n_segments)
    goes_on = (kind[first] == kind[second]) & (drawn_the_same_way | ~differs_by_direction[first])
    return candidates[goes_on], np.column_stack([first, second])[goes_on]


def _nodes_at_borders(lonlat: Floats, tail: Ints, head: Ints, shapes: Any, cell_km: float) -> Ints:
    """Both ends of each segment that leaves its region, and the tail of each that leaves its cell."""
    region = region_of(lonlat, shapes)
    cell = np.floor(Plane(lonlat).flat(lonlat) / cell_km)
    leaves_region = region[tail] != region[head]
    leaves_cell = (cell[tail] != cell[head]).any(1)
    return np.concatenate([head[leaves_region], tail[leaves_region | leaves_cell]])


def _ends_of_chains(node: Ints, chain: Ints, is_inner: Bools) -> tuple[Ints, Ints]:
    """The chains that become links, and (links, 2): the nodes at their ends. A ring becomes no link."""
    outer = np.flatnonzero(~is_inner[node])
    chain_of_end = chain[outer % len(chain)]
    # Tails come first in `node`, so a stable sort puts a directed chain's start before its end.
    by_chain = np.argsort(chain_of_end, kind="stable").reshape(-1, 2)
    ends = node[outer[by_chain]]
    is_open = ends[:, 0] != ends[:, 1]
    return chain_of_end[by_chain[is_open, 0]], ends[is_open]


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
