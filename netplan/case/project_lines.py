"""Projects that are drawn as lines: the links that an upgrade follows, and the links that are new."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netplan.case.study import Study
from netplan.inputs.geo.places import Plane
from netplan.inputs.roads.directions import BACKWARD, BOTH
from netplan.inputs.tables.table import Table
from netplan.inputs.values.units import PER_HOUR
from netplan.network.network import Network
from netplan.runtime.errors import InputError, counted, rounded
from spatial.arrays import Bools, Floats, Ints

# No line is drawn closer to its road than this, in km.
_LEAST_REACH = 0.1
_OVERSHOOT, _WINDING = 2.0, 1.6


class Drawing:
    """The lines and the network on one flat map, in km."""

    def __init__(self, study: Study, table: Table, lines: Any, direction: Ints) -> None:
        self.table, self.network = table, study.network_for()
        if self.network.lonlat is None:
            raise InputError(
                f"{table.name}: its lines cannot be placed, since the case's nodes have no coordinates. Give them lon "
                'and lat, or name each project\'s links in a column "id".'
            )
        if len(bare := np.flatnonzero((shapely.get_dimensions(lines) != 1) | ~(shapely.length(lines) > 0))):
            table.reject(bare, "It has no line. Draw one, or leave it out with `where`.")
        self.plane, graph = Plane(self.network.lonlat), self.network.graph
        self.nodes, self.direction = self.plane.flat(self.network.lonlat), direction
        lines = np.where(direction == BACKWARD, shapely.reverse(lines), lines)
        merged = np.where(direction == BOTH, shapely.line_merge(lines), shapely.line_merge(lines, directed=True))
        self.parts, self.row = shapely.get_parts(shapely.transform(merged, self.plane.flat), return_index=True)
        self.links = shapely.linestrings(self.nodes[np.column_stack([graph.tail, graph.head])])
        self.tree = shapely.STRtree(self.links)
        self.stated_reach = table.optional_numbers("within_km", np.nan, required=False, positive=True)

    def reach(self, part: int) -> float:
        """How far a line may lie from the network: the usual length of the links beside it, which are straight."""
        if np.isfinite(stated := self.stated_reach[self.row[part]]):
            return float(stated)
        points = shapely.line_interpolate_point(self.parts[part], np.linspace(0, 1, 21), normalized=True)
        return max(float(np.median(shapely.length(self.links[self.tree.nearest(points)]))), _LEAST_REACH)

    def followed(self, rows: Bools, usable: Bools) -> tuple[Ints, Ints]:
        """Pairs of a row and a link along its line."""
        pairs, taken, furthest = set[tuple[int, int]](), set[tuple[int, int]](), 0.0
        for part in np.flatnonzero(rows[self.row]).tolist():
            row, line, reach = self.row[part], self.parts[part], self.reach(part)
            near = self.tree.query(line, "dwithin", distance=reach)
            near = np.sort(near[usable[near]])
            two_ways = self.direction[row] == BOTH and self.network.graph.oneway[near].any()
            paths = [
                np.unique(np.concatenate([self._path(leg, near, reach) for leg in _legs(way, reach)]))
                for way in (line, line.reverse())[: 1 + two_ways]
            ]
            strays = [self._stray(line, path, reach) for path in paths]
            if min(strays) > reach:
                how = (
                    f"The nearest way strays by {rounded(min(strays), 2)} km"
                    if min(strays) < np.inf
                    else "No way runs along it"
                )
                self.table.reject(
                    [row],
                    f"Its line does not follow links that can be improved. {how}, "
                    f"and {rounded(reach, 2)} km are allowed. "
                    'If it is a new link, set "new" to true. Otherwise draw it from junction to junction, or set '
                    '"within_km".',
                )
            for path, stray in zip(paths, strays, strict=True):
                # The way back is its other carriageway only if it is about as close. Else it is another street.
                if stray <= min(strays) + max(reach / 5, _LEAST_REACH / 2):
                    pairs.update((row, link) for link in path.tolist())
                    furthest = max(furthest, stray)
            taken.update((row, link) for link in paths[np.argmin(strays)].tolist())
        if pairs:
            found = counted(len({link for _, link in pairs}), "link")
            self.table.log.tell(self.table.name, f"its upgrades follow {found}, to within {rounded(furthest, 2)} km")
            self._warn_of_short_lines(*np.array(list(taken)).T)
        table = np.array(sorted(pairs), np.int64).reshape(-1, 2)
        return table[:, 0], table[:, 1]

    def _warn_of_short_lines(self, row: Ints, link: Ints) -> None:
        drawn = np.bincount(self.row, shapely.length(self.parts))
        km = np.bincount(row, shapely.length(self.links[link]), len(drawn))
        if len(short := np.flatnonzero(km > _OVERSHOOT * drawn)):
            self.table.log.warn(
                f"{self.table.where(short[0])}: its line has {rounded(drawn[short[0]])} km, but whole links of "
                f"{rounded(km[short[0]])} km are upgraded. Split the links where it ends, or its gain is overstated."
                + f" So it is for {counted(len(short) - 1, 'more row')}."
                * (len(short) > 1)
            )

    def _path(self, line: Any, near: Ints, reach: float) -> Ints:
        """The way from one end to the other that leaves the least area between itself and the line."""
        import igraph

        if not len(near):
            return near
        graph, floor = self.network.graph, reach / 10
        nodes, ends = np.unique([graph.tail[near], graph.head[near]], return_inverse=True)
        ends, points = ends.reshape(2, -1).T, shapely.points(self.nodes[nodes])
        off = shapely.distance(points, line)[ends].sum(1) + shapely.distance(shapely.centroid(self.links[near]), line)
        # Of parallel links, the quickest is the one that is meant.
        weight = shapely.length(self.links[near]) * (floor + off / 3) * (1 + 1e-9 * np.tanh(self.network.cost[near]))
        back, size = ~graph.oneway[near], len(nodes)
        arcs, weight, link = (
            np.vstack([ends, ends[back, ::-1]]),
            np.append(weight, weight[back]),
            np.append(near, near[back]),
        )
        gaps = (shapely.distance(points, shapely.get_point(line, at)) for at in (0, -1))
        entering, leaving = (gap * (3 * floor + gap) for gap in gaps)
        # From a source, by way of at least one link, to a sink.
        edges = [arcs, np.c_[np.full(len(arcs), size), arcs[:, 1]], np.c_[np.arange(size), np.full(size, size + 1)]]
        weights = np.concatenate([weight, entering[arcs[:, 0]] + weight, leaving])
        path = igraph.Graph(size + 2, np.vstack(edges), True).get_shortest_path(size, size + 1, weights, output="epath")
        return np.tile(link, 2)[path[:-1]]

    def _stray(self, line: Any, path: Ints, reach: float) -> float:
        if not len(path):
            return np.inf
        way = shapely.multilinestrings(self.links[path])
        return float(shapely.hausdorff_distance(*shapely.segmentize([line, way], reach / 4)))

    def with_new_links(self, study: Study, rows: Bools, names: list[str]) -> tuple[Network, Ints]:
        """The network with a candidate for each part of those `rows`, and each one's row."""
        network, graph, parts = self.network, self.network.graph, np.flatnonzero(rows[self.row])
        row, (ends, gaps, added) = self.row[parts], self._joined(parts)
        km, joins = shapely.length(self.parts[parts]) + gaps.sum(1), np.arange(len(added)) + graph.n_nodes
        self.table.log.tell(
            self.table.name,
            f"{counted(len(parts), 'new link')} of {rounded(km.sum())} km, "
            f"joined to nodes up to {rounded(gaps.max(), 2)} km away",
        )
        congestion, oneway = network.congestion, self.direction[row] != BOTH
        if congestion and (settings := study.settings.congestion):
            capacity = self.table.optional_numbers("capacity", np.nan, required=False, positive=True)[row]
            if np.isnan(capacity).any():
                self.table.log.note(f'{self.table.name}: new links with no "capacity" never congest.')
            congestion = replace(
                congestion,
                capacity=np.append(congestion.capacity, np.nan_to_num(capacity, nan=np.inf)),
                b=np.append(congestion.b, np.full(len(row), settings.b)),
                power=np.append(congestion.power, np.full(len(row), settings.power)),
            )
        junctions = _unused(
            [f"junction of {names[row[np.argmax((ends == at).any(1))]]}" for at in joins], network.node_ids
        )
        return replace(
            network,
            graph=replace(
                graph,
                n_nodes=graph.n_nodes + len(added),
                tail=np.append(graph.tail, ends[:, 0]),
                head=np.append(graph.head, ends[:, 1]),
                oneway=np.append(graph.oneway, oneway),
            ),
            node_ids=network.node_ids.append(junctions),
            node_names=np.append(network.node_names, junctions.to_numpy(object)),
            node_region=np.append(network.node_region, np.full(len(added), -1)),
            lonlat=np.vstack([network.lonlat, *(self.plane.lonlat(point[None]) for point in added)]),  # type: ignore[list-item]
            link_ids=network.link_ids.append(_unused([names[at] for at in row], network.link_ids)),
            cost=np.append(network.cost, _new_costs(study, self.table, row, km)),
            fixed_cost=np.append(network.fixed_cost, np.zeros(len(row))),
            length_km=np.append(network.length_km, km),
            candidate=np.append(network.candidate, np.ones(len(row), bool)),
            congestion=congestion,
        ), row

    def _joined(self, parts: Ints) -> tuple[Ints, Floats, list[Floats]]:
        """(parts, 2): the node at each end and the km to it. Then the junctions where new lines meet in the open."""
        from scipy.spatial import KDTree

        points = shapely.get_coordinates(shapely.get_point(self.parts[parts, None], [0, -1]))
        open_to_all = np.flatnonzero(self.network.graph.through)
        gaps, nearest = KDTree(self.nodes[open_to_all]).query(points)
        ends, added = open_to_all[nearest], dict[int, Floats]()
        for at, others in enumerate(KDTree(points).query_ball_point(points, _LEAST_REACH / 2)):
            if gaps[at] <= (reach := self.reach(parts[at // 2])):
                continue
            if len(others) < 2:
                self.table.reject(
                    [self.row[parts[at // 2]]],
                    f"This new link ends {rounded(gaps[at])} km from the nearest node, "
                    f"and {rounded(reach, 2)} km are allowed. "
                    'Draw it to a junction or to the end of another new line, or set "within_km".',
                )
            added.setdefault(min(others), points[at])
            ends[at], gaps[at] = len(self.nodes) + list(added).index(min(others)), 0.0
        if len(loops := np.flatnonzero(ends[::2] == ends[1::2])):
            node = np.append(self.network.node_ids, [""] * len(added))[ends[2 * loops[0]]]
            self.table.reject(
                self.row[parts[loops]], f'Both ends of this new link are nearest to node "{node}". Draw it between two.'
            )
        return ends.reshape(-1, 2), gaps.reshape(-1, 2), list(added.values())


def _legs(line: Any, reach: float) -> list[Any]:
    """Cut at its furthest points until no piece bends back, since a least-cost path would cut a loop short."""
    points = shapely.get_coordinates(line)
    chord = shapely.linestrings(points[[0, -1]])
    if len(points) < 3 or line.length < max(_WINDING * chord.length, reach / 2):
        return [line]
    off = shapely.distance(shapely.points(points[1:-1]), chord)
    cut = 1 + int(off.argmax())
    return [leg for part in (points[: cut + 1], points[cut:]) for leg in _legs(shapely.linestrings(part), reach)]


def _new_costs(study: Study, table: Table, row: Ints, km: Floats) -> Floats:
    stated, speed, before = (
        table.optional_numbers(key, np.nan, required=False, positive=True)[row]
        for key in ("link_cost", "speed", "speed_before")
    )
    by_length = (study.settings.network.cost_per_km or np.nan) * km * np.where(np.isnan(speed), 1.0, before / speed)
    cost = PER_HOUR.get(study.wording.cost, np.nan) * km / speed
    cost = np.where(np.isnan(stated), np.where(np.isnan(cost), by_length, cost), stated)
    if np.isnan(cost).any():
        remedy = '"speed"' if study.wording.cost in PER_HOUR else '"speed" with [economy] cost_unit'
        if study.settings.network.cost_per_km and study.wording.cost not in PER_HOUR:
            remedy = '"speed_before", the speed at which a km costs cost_per_km'
        table.reject(
            row[np.isnan(cost)], f'What it costs to travel this new link is not known. Give "link_cost", or {remedy}.'
        )
    return cost


def _unused(names: list[str], taken: pd.Index) -> pd.Index:
    ids, seen = [], set(taken)
    for name in names:
        ids.append(next(text for n in range(1, len(seen) + 2) if (text := name + f"#{n}" * (n > 1)) not in seen))
        seen.add(ids[-1])
    return pd.Index(ids, dtype=taken.dtype, name=taken.name)
