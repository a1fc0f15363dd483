"""Where things go on a map of a case: nodes, links, outlines and names."""

import copy
from collections.abc import Callable
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from netplan.case.study import Study
from netplan.inputs.geo.longitudes import around, middle_longitude, middle_of
from netplan.reports import coasts
from spatial.arrays import Bools, Floats

# Shapes with more points than this in all are simplified, to a 2,000th of the map's size.
_MOST_POINTS = 30_000
# A graph with more nodes than this is too slow for a spring layout, and is laid out from so many pivots.
_MOST_NODES_FOR_SPRINGS = 300
_PIVOTS = 40
# The room that a place's name takes, as shares of the map's longer side.
_LETTER_WIDTH = 0.0115
_NAME_PADDING = 0.02
_SHORTEST_NAME = 0.1
_NAME_HEIGHT = 0.05


class Landmark(NamedTuple):
    """A place that is named on a map."""

    name: str
    position: Floats
    side: int
    """1 if the name goes to the right of the position, and -1 if to the left."""


class Atlas:
    """The positions of a case's nodes, links and regions, which all of its maps share.

    Positions are degrees, with longitude shrunk so that shapes look right. A network without coordinates gets a
    schematic layout.
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self.network = network = study.network
        lonlat = study.regions[["lon", "lat"]].to_numpy()
        self.geographic = network.lonlat is not None if network else bool(np.isfinite(lonlat).any())
        if network and network.lonlat is not None:
            lonlat = network.lonlat
        self.middle = middle_longitude(lonlat[:, 0]) if study.shapes is None else middle_of(study.shapes)
        """Longitudes are taken within half a turn of this one, so that a case across the antimeridian stays whole."""
        shrink = np.cos(np.radians(np.nanmean(lonlat[:, 1]))) if self.geographic else 1.0
        self.squeeze = np.array([shrink, 1.0])
        """Longitude and latitude times this are a position."""

    @property
    def drawable(self) -> bool:
        """Whether there is anything to place: coordinates, or at least a network."""
        return self.geographic or self.network is not None

    @cached_property
    def nodes(self) -> Floats:
        """(nodes, 2): the position of each node."""
        assert self.network is not None
        if self.network.lonlat is not None:
            return around(self.network.lonlat, self.middle) * self.squeeze
        graph, link_of_edge = self.network.graph.to_igraph()
        return _layout(graph, self.network.base_costs[link_of_edge])

    @cached_property
    def links(self) -> Floats:
        """(links, 2, 2): the positions of each link's two ends."""
        if self.network is None:
            return np.empty((0, 2, 2))
        return np.stack([self.nodes[self.network.graph.tail], self.nodes[self.network.graph.head]], axis=1)

    @cached_property
    def regions(self) -> Floats:
        """(regions, 2): the position of each region, or NaN for one that has no place."""
        if self.geographic or self.network is None:
            return around(self.study.regions[["lon", "lat"]].to_numpy(), self.middle) * self.squeeze
        places = np.full((len(self.study.regions), 2), np.nan)
        places[self.study.regions.index.get_indexer(self.study.sites)] = self.nodes[self.network.graph.sites]
        return places

    @cached_property
    def outlines(self) -> list[list[Floats]] | None:
        """The rings of each region, with no more detail than a map can show."""
        if self.study.shapes is None or not self.geographic:
            return None
        import shapely

        shapes = self.study.shapes
        if shapely.get_num_coordinates(shapes).sum() > _MOST_POINTS:
            size = np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max()
            shapes = shapely.simplify(shapes, size / 2000)
        return [self._rings(shape) for shape in shapes]

    @cached_property
    def backdrop(self) -> tuple[list[list[Floats]], list[Floats]] | None:
        """For a case without shapes: the rings of each piece of land, and the borders."""
        if self.study.shapes is not None or not self.geographic:
            return None
        import shapely

        land, borders = coasts.backdrop(self.bounds / self.squeeze)
        # Coordinates that are made up, or are no degrees, seldom lie on land.
        places = self.regions[np.isfinite(self.regions).all(1)] / self.squeeze
        if not shapely.intersects_xy(shapely.union_all(land), *places.T).any():
            return None
        lines = [shapely.get_coordinates(line) * self.squeeze for line in shapely.get_parts(borders)]
        pieces = [self._rings(shape) for shape in land]
        return [rings for rings in pieces if rings], [line for line in lines if len(line)]

    @property
    def remark(self) -> str:
        """What a map's footnote says about where its positions and coasts come from."""
        if not self.geographic:
            return "Schematic: the nodes have no coordinates."
        return coasts.CREDIT if self.backdrop else ""

    def _rings(self, shape: Any) -> list[Floats]:
        import shapely

        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
        return [shapely.get_coordinates(ring) * self.squeeze for ring in rings]

    @cached_property
    def people(self) -> Floats:
        """Each region's people, or 1 for each if the case does not count them."""
        regions, column = self.study.regions, self.study.wording.people
        return regions[column].to_numpy(float) if column in regions else np.ones(len(regions))

    @cached_property
    def fame(self) -> Floats:
        """How well each region serves as a landmark. Dense places count for more, so cities beat counties."""
        if self.study.shapes is None:
            return self.people
        import shapely

        area = np.nan_to_num(shapely.area(self.study.shapes), nan=np.inf).clip(1e-12)
        return self.people / area**0.5

    @cached_property
    def bounds(self) -> Floats:
        """(2, 2): the lower left and upper right corners, with a margin."""
        lines = chain(*self.outlines) if self.outlines else [self.links.reshape(-1, 2)]
        points = np.vstack([self.regions, *lines])
        low, high = np.nanmin(points, 0), np.nanmax(points, 0)
        margin = 0.03 * ((high - low).max() or 1.0)
        return np.array([low - margin, high + margin])

    def around(self, points: Floats) -> "Atlas":
        """An atlas with a closer view of the points, if they take up no more than half of this one."""
        low, high = points.min(0), points.max(0)
        extent = high - low
        span = np.ptp(self.bounds, axis=0).max()
        if extent.max() > span / 2:
            return self
        # From the middle to each edge: room around the points, in a view that is neither narrow nor tiny.
        reach = np.maximum(0.7 * extent, max(0.45 * extent.max(), span / 20))
        closer = copy.copy(self)
        closer.bounds = (low + high) / 2 + np.array([-reach, reach])
        # The coasts are cut to the bounds, so any that were cached do not fit the new ones.
        vars(closer).pop("backdrop", None)
        return closer

    def landmarks(
        self, legible: Callable[[str], bool] = lambda _: True, most: int = 16, text_size: float = 1.0
    ) -> list[Landmark]:
        """The best-known places whose names do not collide.

        An id stands for a name that is not `legible`. With a `text_size` of 2, names take twice their usual room.
        """
        span = text_size * np.ptp(self.bounds, axis=0).max()
        lower_left, upper_right = self.bounds
        chosen: list[Landmark] = []
        taken: list[tuple[float, float, float]] = []
        for at in np.argsort(-self.fame, kind="stable")[: 40 * most]:
            position = self.regions[at]
            if not ((lower_left < position) & (position < upper_right)).all():
                continue
            name = short_name(self.study.regions["name"].iloc[at])
            if not legible(name):
                name = short_name(self.study.regions.index[at])
            x, y = position
            length = span * max(_LETTER_WIDTH * len(name) + _NAME_PADDING, _SHORTEST_NAME)
            side = -1 if x + length > upper_right[0] else 1
            left, right = sorted((x, x + side * length))
            collides = any(
                abs(y - other_y) <= _NAME_HEIGHT * span and left <= other_right and right >= other_left
                for other_left, other_right, other_y in taken
            )
            if not collides:
                chosen.append(Landmark(name, position, side))
                taken.append((left, right, y))
            if len(chosen) == most:
                break
        return chosen

    def named_ground(self) -> Floats:
        """(points, 2): positions all along the names of the `landmarks`."""
        letter = _LETTER_WIDTH * np.ptp(self.bounds, axis=0).max()
        points = [
            position + letter * np.array([side * at, 0.7])
            for name, position, side in self.landmarks()
            for at in range(len(name) + 1)
        ]
        return np.reshape(points, (-1, 2))

    def border_of(self, regions: Bools) -> list[Floats]:
        """The lines along which the shapes of these regions meet the others."""
        import shapely

        shapes = shapely.make_valid(self.study.shapes)
        inside, outside = (shapely.union_all(shapes[side]) for side in (regions, ~regions))
        # Neighbours that were drawn one by one do not share their borders exactly.
        slack = np.ptp(self.bounds, axis=0).max() / 2000
        border = shapely.simplify(shapely.intersection(inside.boundary, outside.buffer(slack)), slack)
        return [shapely.get_coordinates(line) * self.squeeze for line in shapely.get_parts(border) if line.length]


def short_name(name: str, most: int = 24) -> str:
    """A name of at most so many letters, without the official style after a comma, as in "Kiel, Landeshauptstadt"."""
    name = name.split(", ")[0].split(" - ")[0] or name
    return name if len(name) <= most else name[: most - 1] + "…"


def _layout(graph: Any, costs: Floats) -> Floats:
    """Positions whose distances resemble the graph's, by springs, or by multidimensional scaling from a few pivots."""
    if graph.vcount() < 3:
        return np.column_stack([np.arange(graph.vcount()), np.zeros(graph.vcount())])
    if graph.vcount() <= _MOST_NODES_FOR_SPRINGS:
        return np.array(graph.layout_kamada_kawai().coords)
    pivots = np.linspace(0, graph.vcount() - 1, _PIVOTS).astype(int).tolist()
    squares = np.array(graph.distances(pivots, weights=costs.tolist(), mode="all")) ** 2
    squares[np.isinf(squares)] = squares[np.isfinite(squares)].max()
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    _, spread, axes = np.linalg.svd(centred, full_matrices=False)
    return axes[:2].T * np.sqrt(spread[:2])
