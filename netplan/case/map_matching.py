"""The links of a network that a drawn line follows.

A line and the links are seldom drawn alike, and a link is known only as the straight line between its nodes. So we
take the links near the line, weigh each by its length times its distance from the line, and find the lightest path
from one end of the line to the other. That path leaves about the least area between itself and the line.

All is on one flat map, in km. A line's `reach` is how far from it the path may stray.
"""

from typing import Any

import numpy as np
import shapely

from netplan.network.network import Network
from spatial.arrays import Bools, Floats, Ints

# A leg is at most this many times as long as the straight line between its ends. Half a circle has 1.57.
_WINDING = 1.6
# The points along a line at which the links beside it are measured.
_SAMPLES = 21
# The share by which a link's cost may change its weight: enough to break a tie, and no more.
_TIE_BREAK = 1e-9


class MapMatcher:
    """A network on a flat map, where `nodes` are the places of its nodes."""

    def __init__(self, network: Network, nodes: Floats) -> None:
        self.network = network
        self.nodes = nodes
        self.links = shapely.linestrings(nodes[np.column_stack([network.graph.tail, network.graph.head])])
        self.tree = shapely.STRtree(self.links)

    def usual_length_beside(self, line: Any) -> float:
        """The median length of the links that are nearest to points along the line."""
        points = shapely.line_interpolate_point(line, np.linspace(0, 1, _SAMPLES), normalized=True)
        return float(np.median(shapely.length(self.links[self.tree.nearest(points)])))

    def paths(self, line: Any, reach: float, usable: Bools, both_ways: bool) -> list[Ints]:
        """The usable links along the line. With `both_ways` a second path runs back, if one-way links are near."""
        near = self.tree.query(line, "dwithin", distance=reach)
        near = np.sort(near[usable[near]])
        ways = [line]
        if both_ways and self.network.graph.oneway[near].any():
            ways.append(line.reverse())
        return [np.unique(np.concatenate([self._path(leg, near, reach) for leg in _legs(way, reach)])) for way in ways]

    def stray(self, line: Any, path: Ints, reach: float) -> float:
        """The furthest that a path and its line lie apart, or infinity if there is no path."""
        if not len(path):
            return np.inf
        way = shapely.multilinestrings(self.links[path])
        return float(shapely.hausdorff_distance(*shapely.segmentize([line, way], reach / 4)))

    def _path(self, line: Any, near: Ints, reach: float) -> Ints:
        """The lightest path of at least one of the `near` links, from the line's start to its end."""
        import igraph

        if not len(near):
            return near
        graph = self.network.graph
        nodes, ends = np.unique([graph.tail[near], graph.head[near]], return_inverse=True)
        ends = ends.reshape(2, -1).T
        points = shapely.points(self.nodes[nodes])

        # Even a link that lies on the line has some weight, so that the shorter of two such paths wins.
        least_offset = reach / 10
        offset_of_ends = shapely.distance(points, line)[ends].sum(1)
        offset_of_middle = shapely.distance(shapely.centroid(self.links[near]), line)
        mean_offset = (offset_of_ends + offset_of_middle) / 3
        # Of parallel links, the quickest is the one that is meant.
        tie_break = 1 + _TIE_BREAK * np.tanh(self.network.cost[near])
        link_weight = shapely.length(self.links[near]) * (least_offset + mean_offset) * tie_break

        two_way = ~graph.oneway[near]
        arcs = np.vstack([ends, ends[two_way, ::-1]])
        arc_weight = np.append(link_weight, link_weight[two_way])
        arc_link = np.append(near, near[two_way])

        def weight_of_gap(end: int) -> Floats:
            """For each node, the weight of crossing open ground to an end of the line. It is more than a link's."""
            gap = shapely.distance(points, shapely.get_point(line, end))
            return gap * (3 * least_offset + gap)

        # An edge from the source stands for a gap and then an arc, so that no path goes straight to the sink.
        source = len(nodes)
        sink = source + 1
        entries = np.column_stack([np.full(len(arcs), source), arcs[:, 1]])
        exits = np.column_stack([np.arange(len(nodes)), np.full(len(nodes), sink)])
        weights = np.concatenate([arc_weight, weight_of_gap(0)[arcs[:, 0]] + arc_weight, weight_of_gap(-1)])
        search = igraph.Graph(sink + 1, np.vstack([arcs, entries, exits]), directed=True)
        edges = search.get_shortest_path(source, sink, weights, output="epath")
        # The arcs and the entries are in one order, and the last edge is an exit.
        return np.tile(arc_link, 2)[edges[:-1]]


def _legs(line: Any, reach: float) -> list[Any]:
    """The line, cut at its furthest points until no leg bends back, since the lightest path would cut a loop short."""
    points = shapely.get_coordinates(line)
    chord = shapely.linestrings(points[[0, -1]])
    if len(points) < 3 or line.length < max(_WINDING * chord.length, reach / 2):
        return [line]
    offsets = shapely.distance(shapely.points(points[1:-1]), chord)
    cut = 1 + int(offsets.argmax())
    return [leg for part in (points[: cut + 1], points[cut:]) for leg in _legs(shapely.linestrings(part), reach)]
