"""A graph in space, and the repairs that connect it.

A piece is a set of nodes that roads join to each other and to no others. A connector is a straight link that we add
between two pieces. A region's seat is the node at which its people live.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from netplan.inputs.geo.longitudes import around
from netplan.inputs.geo.places import distance_km, nearest_in_region, on_sphere, region_of
from spatial.arrays import Bools, Floats, Ints


@dataclass(eq=False)
class Roads:
    """The nodes and links of a case that is being built. Its methods change it in place, and record each repair."""

    lonlat: Floats
    links: pd.DataFrame
    """`from` and `to` (positions in `lonlat`), `length_km`, `kind`, `oneway`, and any others."""
    repairs: list[dict[str, Any]] = field(default_factory=list)
    source_ids: Ints | None = None
    """What the source calls each of the first nodes. Any that were added come after them."""

    def record(self, action: str, at: Floats, km: float, detail: str = "") -> None:
        """Note a repair, with its place and its length."""
        self.repairs.append(
            {"action": action, "lon": round(at[0], 6), "lat": round(at[1], 6), "km": round(km, 4), "detail": detail}
        )

    def parts(self, strong: bool = False) -> Ints:
        """The number of each node's piece. With `strong`, its nodes must reach each other despite one-way links."""
        ends = self.links[["from", "to"]].to_numpy()
        ends = np.vstack([ends, ends[~self.links["oneway"].to_numpy(bool), ::-1]])
        return groups(len(self.lonlat), ends, "strong" if strong else "weak")

    def join(self, first: int, second: int, action: str, detail: str = "", detour: float = 1.0) -> None:
        """Add a connector between two nodes, `detour` times as long as the straight line, and record it."""
        km = detour * float(distance_km(self.lonlat[first], self.lonlat[second])[0])
        link = {"from": first, "to": second, "length_km": km, "kind": "connector", "oneway": False}
        self.links = pd.concat([self.links, pd.DataFrame([link])], ignore_index=True)
        self.record(action, self.lonlat[first], km, detail)

    def connect(self, within_km: float, needed: Bools | None = None, detour: float = 1.0) -> None:
        """Join pieces to their nearest neighbours, from the smallest piece up.

        Without `needed`, a piece is joined if the gap is `within_km`. With it, those pieces are joined that have a
        needed node, however wide the gap.
        """
        places = on_sphere(self.lonlat)
        tree = KDTree(places)
        part = self.parts()
        waiting = np.argsort(np.bincount(part), kind="stable")[:-1]
        if needed is not None:
            waiting = waiting[np.isin(waiting, part[needed])]
        for piece in waiting:
            nodes = np.flatnonzero(part == piece)
            if needed is not None:
                near = np.flatnonzero(part != piece)
            else:
                near = np.unique(np.concatenate(tree.query_ball_point(places[nodes], within_km)).astype(int))
                near = near[part[near] != piece]
            if len(near):
                gaps, nearest = KDTree(places[near]).query(places[nodes])
                other = near[nearest[gaps.argmin()]]
                self.join(nodes[gaps.argmin()], other, "bridged a gap", detour=detour)
                part[nodes] = part[other]

    def _km_by_piece(self, part: Ints) -> Floats:
        return np.bincount(part[self.links["from"]], self.links["length_km"], part.max() + 1).astype(np.float64)

    def keep_pieces(self, kept: Bools) -> None:
        """Drop the nodes that are not `kept`, with their links. Each piece must be kept or dropped whole."""
        part = self.parts()
        km = self._km_by_piece(part)
        for piece, node in zip(*np.unique(part, return_index=True), strict=True):
            if not kept[node]:
                self.record("dropped a piece", self.lonlat[node], km[piece], "it joins no other road")
        position = np.cumsum(kept) - 1
        self.source_ids = None if self.source_ids is None else self.source_ids[kept]
        self.lonlat = self.lonlat[kept]
        self.links = self.links[kept[self.links["from"]]].reset_index(drop=True)
        self.links[["from", "to"]] = position[self.links[["from", "to"]].to_numpy()]

    def seat_regions(self, shapes: Any, middles: Floats, ids: pd.Index, bridge_km: float | None) -> tuple[Ints, Ints]:
        """Make one network that reaches every region. Returns each node's region and each region's node.

        Without `bridge_km` the gaps are taken to be real, and only a region's longest piece is ever connected.
        """
        if bridge_km is not None:
            self.connect(bridge_km)
        self._connect_regions(shapes, only_longest=bridge_km is None)
        part = self.parts()
        self.keep_pieces(part == self._km_by_piece(part).argmax())
        return self._seats(shapes, middles, ids)

    def _connect_regions(self, shapes: Any, only_longest: bool) -> None:
        """Connect the pieces in regions that the main piece does not reach: all of them, or each region's longest."""
        part = self.parts()
        region = region_of(self.lonlat, shapes)
        km = self._km_by_piece(part)
        main = part == km.argmax()
        needed = (region >= 0) & ~np.isin(region, region[main])
        if only_longest:
            km_of_own_piece = pd.Series(km[part[needed]], np.flatnonzero(needed))
            on_longest = km_of_own_piece.groupby(region[needed]).idxmax()
            needed = np.isin(part, part[on_longest.to_numpy(int)])
            kept = needed | main
            self.keep_pieces(kept)
            needed = needed[kept]
            main = main[kept]
        if needed.any():
            self.connect(0.0, needed | main)

    def _seats(self, shapes: Any, middles: Floats, ids: pd.Index) -> tuple[Ints, Ints]:
        """Each node's region, and each region's seat. A region with no usable node gets one at its middle."""
        part = self.parts(strong=True)
        region = region_of(self.lonlat, shapes)
        usable = np.flatnonzero(part == np.bincount(part).argmax())
        seats = usable[nearest_in_region(middles, self.lonlat[usable], region[usable])]
        for at in np.flatnonzero(region[seats] != np.arange(len(seats))):
            added = len(self.lonlat)
            self.lonlat = np.vstack([self.lonlat, middles[at]])
            region = np.append(region, at)
            self.join(added, seats[at], "connected a region", f"{ids[at]} has no road of its own")
            seats[at] = added
        return region, seats


def groups(size: int, pairs: Ints, connection: str = "weak") -> Ints:
    """The connected component of each of `size` items, given the (n, 2) `pairs` that are joined."""
    return connected_components(coo_array((np.ones(len(pairs)), pairs.T), (size, size)), connection=connection)[1]


def road_tables(roads: Roads, region: Ints, ids: pd.Index) -> tuple[pd.DataFrame, pd.DataFrame]:
    """nodes.csv and links.csv. A node's id is "n" and its position."""
    nodes = pd.DataFrame(
        {
            "region": np.append(ids.to_numpy(object), "")[region],
            "lon": around(roads.lonlat, 0)[:, 0],
            "lat": roads.lonlat[:, 1],
        },
        pd.Index(node_ids(np.arange(len(region))), name="id"),
    )
    if roads.source_ids is not None:
        n_added = len(nodes) - len(roads.source_ids)
        nodes["osm_id"] = pd.array(roads.source_ids.tolist() + [None] * n_added, "Int64")
    links = roads.links.assign(**{end: node_ids(roads.links[end].to_numpy()) for end in ("from", "to")})
    links = links.set_axis(pd.Index([f"l{at}" for at in range(len(links))], name="id"))
    # A city's links are a few metres long.
    links = links.round({"length_km": 4 if roads.source_ids is None else 6})
    if not links["oneway"].any():
        links = links.drop(columns="oneway")
    return nodes.round(5), links


def node_ids(positions: Ints) -> list[str]:
    return [f"n{at}" for at in positions]
