"""Projects that are drawn as lines: the links that an upgrade follows, and the links that are new.

Each row of the table has a geometry, which may be in several unconnected parts. A part's reach is how far it may lie
from the network. An upgrade takes the links that `map_matching` finds along each part. For a new link, each part
becomes one candidate between the nodes that are nearest to its ends.
"""

from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import shapely

from netplan.case.map_matching import MapMatcher
from netplan.case.study import Study
from netplan.inputs.geo.places import Plane
from netplan.inputs.roads.directions import BACKWARD, BOTH
from netplan.inputs.tables.table import Table
from netplan.inputs.values.units import PER_HOUR
from netplan.network.network import Network
from netplan.runtime.errors import InputError, counted, rounded
from spatial.arrays import Bools, Floats, Ints

# No line is expected to lie closer to its road than this, in km.
_LEAST_REACH = 0.1
# New lines that end within this many km of each other are meant to meet.
_SAME_JUNCTION = _LEAST_REACH / 2
# There is a warning if the links that are upgraded are this many times as long as the line.
_OVERSHOOT = 2.0


class Drawing:
    """A table's lines and a case's network on one flat map, in km. `direction` says which way each row's line runs."""

    def __init__(self, study: Study, table: Table, lines: Any, direction: Ints) -> None:
        self.table = table
        self.direction = direction
        self.network = study.network_for()
        if self.network.lonlat is None:
            raise InputError(
                f"{table.name}: its lines cannot be placed, since the case's nodes have no coordinates. Give them lon "
                'and lat, or name each project\'s links in a column "id".'
            )
        is_line = (shapely.get_dimensions(lines) == 1) & (shapely.length(lines) > 0)
        if not is_line.all():
            table.reject(np.flatnonzero(~is_line), "It has no line. Draw one, or leave it out with `where`.")
        self.lonlat = self.network.lonlat
        self.plane = Plane(self.lonlat)
        self.matcher = MapMatcher(self.network, self.plane.flat(self.lonlat))

        lines = np.where(direction == BACKWARD, shapely.reverse(lines), lines)
        merged = np.where(direction == BOTH, shapely.line_merge(lines), shapely.line_merge(lines, directed=True))
        self.parts, self.row_of_part = shapely.get_parts(shapely.transform(merged, self.plane.flat), return_index=True)
        self.stated_reach = table.optional_numbers("within_km", np.nan, required=False, positive=True)

    def reach(self, part: int) -> float:
        """How far a part may lie from the network. Links are straight, so unless stated it is their usual length."""
        stated = self.stated_reach[self.row_of_part[part]]
        if np.isfinite(stated):
            return float(stated)
        return max(self.matcher.usual_length_beside(self.parts[part]), _LEAST_REACH)

    def followed(self, rows: Bools, usable: Bools) -> tuple[Ints, Ints]:
        """Pairs of a row and a `usable` link along its line, as two arrays, for those `rows`."""
        pairs: set[tuple[int, int]] = set()
        pairs_in_one_direction: set[tuple[int, int]] = set()
        furthest = 0.0
        for part in np.flatnonzero(rows[self.row_of_part]).tolist():
            row = self.row_of_part[part]
            line = self.parts[part]
            reach = self.reach(part)
            paths = self.matcher.paths(line, reach, usable, both_ways=self.direction[row] == BOTH)
            strays = [self.matcher.stray(line, path, reach) for path in paths]
            if min(strays) > reach:
                self._reject_stray(row, min(strays), reach)
            # The way back is the road's other carriageway only if it is about as close. Else it is another street.
            about_as_close = min(strays) + max(reach / 5, _LEAST_REACH / 2)
            for path, stray in zip(paths, strays, strict=True):
                if stray <= about_as_close:
                    pairs.update((row, link) for link in path.tolist())
                    furthest = max(furthest, stray)
            pairs_in_one_direction.update((row, link) for link in paths[np.argmin(strays)].tolist())
        if pairs:
            found = counted(len({link for _, link in pairs}), "link")
            self.table.log.tell(self.table.name, f"its upgrades follow {found}, to within {rounded(furthest, 2)} km")
            self._warn_of_short_lines(*np.array(list(pairs_in_one_direction)).T)
        ordered = np.array(sorted(pairs), np.int64).reshape(-1, 2)
        return ordered[:, 0], ordered[:, 1]

    def _reject_stray(self, row: int, stray: float, reach: float) -> NoReturn:
        how = f"The nearest way strays by {rounded(stray, 2)} km" if stray < np.inf else "No way runs along it"
        self.table.reject(
            [row],
            f"Its line does not follow links that can be improved. {how}, and {rounded(reach, 2)} km are allowed. "
            'If it is a new link, set "new" to true. Otherwise draw it from junction to junction, or set "within_km".',
        )

    def _warn_of_short_lines(self, row: Ints, link: Ints) -> None:
        drawn_km = np.bincount(self.row_of_part, shapely.length(self.parts))
        upgraded_km = np.bincount(row, shapely.length(self.matcher.links[link]), len(drawn_km))
        short = np.flatnonzero(upgraded_km > _OVERSHOOT * drawn_km)
        if not len(short):
            return
        first = short[0]
        warning = (
            f"{self.table.where(first)}: its line has {rounded(drawn_km[first])} km, but whole links of "
            f"{rounded(upgraded_km[first])} km are upgraded. Split the links where it ends, or its gain is overstated."
        )
        if len(short) > 1:
            warning += f" So it is for {counted(len(short) - 1, 'more row')}."
        self.table.log.warn(warning)

    def with_new_links(self, study: Study, rows: Bools, names: list[str]) -> tuple[Network, Ints]:
        """The network with a candidate for each part of those `rows`, and each one's row. `names` has one for a row."""
        parts = np.flatnonzero(rows[self.row_of_part])
        row = self.row_of_part[parts]
        ends, gaps, junctions = self._ends_of_new_links(parts)
        km = shapely.length(self.parts[parts]) + gaps.sum(1)
        self.table.log.tell(
            self.table.name,
            f"{counted(len(parts), 'new link')} of {rounded(km.sum())} km, "
            f"joined to nodes up to {rounded(gaps.max(), 2)} km away",
        )
        link_names = [names[at] for at in row]
        network = self._with_junctions(junctions, ends, link_names)
        network = self._with_new_capacities(network, study, row)
        graph = replace(
            network.graph,
            tail=np.append(network.graph.tail, ends[:, 0]),
            head=np.append(network.graph.head, ends[:, 1]),
            oneway=np.append(network.graph.oneway, self.direction[row] != BOTH),
        )
        network = replace(
            network,
            graph=graph,
            link_ids=network.link_ids.append(_unused_ids(link_names, network.link_ids)),
            street=np.append(network.street, np.array(link_names, object)),
            cost=np.append(network.cost, _new_costs(study, self.table, row, km)),
            fixed_cost=np.append(network.fixed_cost, np.zeros(len(row))),
            length_km=np.append(network.length_km, km),
            candidate=np.append(network.candidate, np.ones(len(row), bool)),
        )
        return network, row

    def _with_junctions(self, places: list[Floats], ends: Ints, link_names: list[str]) -> Network:
        """The network with a node at each of `places`, named after the first new link that ends there."""
        network = self.network
        n_nodes = network.graph.n_nodes
        first_links = [np.argmax((ends == n_nodes + at).any(1)) for at in range(len(places))]
        ids = _unused_ids([f"junction of {link_names[link]}" for link in first_links], network.node_ids)
        return replace(
            network,
            graph=replace(network.graph, n_nodes=n_nodes + len(places)),
            node_ids=network.node_ids.append(ids),
            node_names=np.append(network.node_names, ids.to_numpy(object)),
            node_region=np.append(network.node_region, np.full(len(places), -1)),
            lonlat=np.vstack([self.lonlat, *(self.plane.lonlat(place[None]) for place in places)]),
        )

    def _with_new_capacities(self, network: Network, study: Study, row: Ints) -> Network:
        """The network with a capacity and the case's delay curve for each new link, if it congests."""
        congestion = network.congestion
        settings = study.settings.congestion
        if not (congestion and settings):
            return network
        capacity = self.table.optional_numbers("capacity", np.nan, required=False, positive=True)[row]
        if np.isnan(capacity).any():
            self.table.log.note(f'{self.table.name}: new links with no "capacity" never congest.')
        congestion = replace(
            congestion,
            capacity=np.append(congestion.capacity, np.nan_to_num(capacity, nan=np.inf)),
            b=np.append(congestion.b, np.full(len(row), settings.b)),
            power=np.append(congestion.power, np.full(len(row), settings.power)),
        )
        return replace(network, congestion=congestion)

    def _ends_of_new_links(self, parts: Ints) -> tuple[Ints, Floats, list[Floats]]:
        """(parts, 2): the node at each end, and the km to it. Then the places where new lines meet in the open.

        Those junctions are numbered after the network's own nodes.
        """
        from scipy.spatial import KDTree

        # The start of the first part, its end, the start of the second, and so on.
        points = shapely.get_coordinates(shapely.get_point(self.parts[parts, None], [0, -1]))
        passable = np.flatnonzero(self.network.graph.through)
        gaps, nearest = KDTree(self.matcher.nodes[passable]).query(points)
        ends = passable[nearest]
        # The place of each junction, by the first of the points that meet there.
        junctions: dict[int, Floats] = {}
        for at, meeting in enumerate(KDTree(points).query_ball_point(points, _SAME_JUNCTION)):
            part = parts[at // 2]
            reach = self.reach(part)
            if gaps[at] <= reach:
                continue
            if len(meeting) < 2:
                self.table.reject(
                    [self.row_of_part[part]],
                    f"This new link ends {rounded(gaps[at])} km from the nearest node, "
                    f"and {rounded(reach, 2)} km are allowed. "
                    'Draw it to a junction or to the end of another new line, or set "within_km".',
                )
            junctions.setdefault(min(meeting), points[at])
            ends[at] = len(self.lonlat) + list(junctions).index(min(meeting))
            gaps[at] = 0.0

        ends = ends.reshape(-1, 2)
        loops = np.flatnonzero(ends[:, 0] == ends[:, 1])
        if len(loops):
            node = np.append(self.network.node_ids, [""] * len(junctions))[ends[loops[0], 0]]
            self.table.reject(
                self.row_of_part[parts[loops]],
                f'Both ends of this new link are nearest to node "{node}". Draw it between two.',
            )
        return ends, gaps.reshape(-1, 2), list(junctions.values())


def _new_costs(study: Study, table: Table, row: Ints, km: Floats) -> Floats:
    """The cost of travelling each new link: its `link_cost`, or else its time at its `speed`, or else by its length."""
    stated, speed, before = (
        table.optional_numbers(key, np.nan, required=False, positive=True)[row]
        for key in ("link_cost", "speed", "speed_before")
    )
    # cost_per_km holds at `speed_before`, so a faster link costs less.
    speed_factor = np.where(np.isnan(speed), 1.0, before / speed)
    by_length = (study.settings.network.cost_per_km or np.nan) * km * speed_factor
    by_time = PER_HOUR.get(study.wording.cost, np.nan) * km / speed
    cost = np.where(np.isnan(stated), by_time, stated)
    cost = np.where(np.isnan(cost), by_length, cost)
    if np.isnan(cost).any():
        remedy = '"speed"' if study.wording.time_unit else '"speed" with [economy] cost_unit'
        if study.settings.network.cost_per_km and not study.wording.time_unit:
            remedy = '"speed_before", the speed at which a km costs cost_per_km'
        table.reject(
            row[np.isnan(cost)], f'What it costs to travel this new link is not known. Give "link_cost", or {remedy}.'
        )
    return cost


def _unused_ids(names: list[str], taken: pd.Index) -> pd.Index:
    """An id for each name: the name itself, or "name#2", "name#3" and so on if that is taken."""
    ids = []
    seen = set(taken)
    for name in names:
        candidate = name
        number = 1
        while candidate in seen:
            number += 1
            candidate = f"{name}#{number}"
        ids.append(candidate)
        seen.add(candidate)
    return pd.Index(ids, dtype=taken.dtype, name=taken.name)
