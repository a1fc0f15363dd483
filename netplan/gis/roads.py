"""A graph in space, and the repairs that connect it."""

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
    lonlat: Floats
    links: pd.DataFrame
    """`from` and `to` (positions in `lonlat`), `length_km`, `kind`, `oneway`, and any others."""
    repairs: list[dict[str, Any]] = field(default_factory=list)
    source_ids: Ints | None = None
    """What the source calls each of the first nodes. Any that were added come after them."""

    def record(self, action: str, at: Floats, km: float, detail: str = "") -> None:
        self.repairs.append(
            {"action": action, "lon": round(at[0], 6), "lat": round(at[1], 6), "km": round(km, 4), "detail": detail}
        )

    def parts(self, strong: bool = False) -> Ints:
        ends = self.links[["from", "to"]].to_numpy()
        ends = np.vstack([ends, ends[~self.links["oneway"].to_numpy(bool), ::-1]])
        return groups(len(self.lonlat), ends, "strong" if strong else "weak")

    def join(self, first: int, second: int, action: str, detail: str = "", detour: float = 1.0) -> None:
        km = detour * float(distance_km(self.lonlat[first], self.lonlat[second])[0])
        link = {"from": first, "to": second, "length_km": km, "kind": "connector", "oneway": False}
        self.links = pd.concat([self.links, pd.DataFrame([link])], ignore_index=True)
        self.record(action, self.lonlat[first], km, detail)

    def connect(self, within_km: float, needed: Bools | None = None, detour: float = 1.0) -> None:
        """Join each piece to its nearest neighbour if the gap is `within_km`; or else each that has a `needed` node."""
        places = on_sphere(self.lonlat)
        tree, part = KDTree(places), self.parts()
        waiting = np.argsort(np.bincount(part), kind="stable")[:-1]
        for piece in waiting if needed is None else waiting[np.isin(waiting, part[needed])]:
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

    def _km_by(self, part: Ints) -> Floats:
        return np.bincount(part[self.links["from"]], self.links["length_km"], part.max() + 1).astype(np.float64)

    def keep_pieces(self, kept: Bools) -> None:
        part = self.parts()
        km = self._km_by(part)
        for piece, node in zip(*np.unique(part, return_index=True), strict=True):
            if not kept[node]:
                self.record("dropped a piece", self.lonlat[node], km[piece], "it joins no other road")
        position = np.cumsum(kept) - 1
        self.source_ids = None if self.source_ids is None else self.source_ids[kept]
        self.lonlat, self.links = (self.lonlat[kept], self.links[kept[self.links["from"]]].reset_index(drop=True))
        self.links[["from", "to"]] = position[self.links[["from", "to"]].to_numpy()]

    def seat_regions(self, shapes: Any, middles: Floats, ids: pd.Index, bridge_km: float | None) -> tuple[Ints, Ints]:
        """Make one network that reaches every region. Returns each node's region and each region's node.

        Without `bridge_km` the gaps are taken to be real, and only a region's longest piece is ever connected.
        """
        if bridge_km is not None:
            self.connect(bridge_km)
        part, region = self.parts(), region_of(self.lonlat, shapes)
        km = self._km_by(part)
        main = part == km.argmax()
        needed = (region >= 0) & ~np.isin(region, region[main])
        if bridge_km is None:
            longest = pd.Series(km[part[needed]], np.flatnonzero(needed)).groupby(region[needed]).idxmax()
            needed = np.isin(part, part[longest.to_numpy(int)])
            self.keep_pieces(kept := needed | main)
            needed, main = needed[kept], main[kept]
        if needed.any():
            self.connect(0.0, needed | main)
        part = self.parts()
        self.keep_pieces(part == self._km_by(part).argmax())

        part, region = self.parts(strong=True), region_of(self.lonlat, shapes)
        usable = np.flatnonzero(part == np.bincount(part).argmax())
        seats = usable[nearest_in_region(middles, self.lonlat[usable], region[usable])]
        for at in np.flatnonzero(region[seats] != np.arange(len(seats))):
            self.lonlat, region = np.vstack([self.lonlat, middles[at]]), np.append(region, at)
            self.join(len(region) - 1, seats[at], "connected a region", f"{ids[at]} has no road of its own")
            seats[at] = len(region) - 1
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
        nodes["osm_id"] = pd.array(
            [*roads.source_ids.tolist(), *[None] * (len(nodes) - len(roads.source_ids))], "Int64"
        )
    links = roads.links.assign(**{end: node_ids(roads.links[end].to_numpy()) for end in ("from", "to")})
    links = links.set_axis(pd.Index([f"l{at}" for at in range(len(links))], name="id"))
    # A city's links are a few metres long.
    links = links.round({"length_km": 4 if roads.source_ids is None else 6})
    return nodes.round(5), links.drop(columns=[] if links["oneway"].any() else ["oneway"])


def node_ids(positions: Ints) -> list[str]:
    return [f"n{at}" for at in positions]
