"""Where things go on a map of a case: nodes, links, outlines and names."""

import copy
from collections.abc import Callable
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from netplan.case.study import Study
from netplan.inputs.geo.longitudes import around, middle_longitude, middle_of
from netplan.reports import coasts
from spatial.arrays import Floats

_MOST_POINTS = 30_000


class Atlas:
    """Positions are degrees, with longitude shrunk so that shapes look right; or a schematic layout."""

    def __init__(self, study: Study) -> None:
        self.study, self.network = study, study.network
        lonlat = study.regions[["lon", "lat"]].to_numpy()
        self.geographic = self.network.lonlat is not None if self.network else bool(np.isfinite(lonlat).any())
        places = self.network.lonlat if self.network and self.network.lonlat is not None else lonlat
        self.middle = middle_longitude(places[:, 0]) if study.shapes is None else middle_of(study.shapes)
        self.squeeze = np.array([np.cos(np.radians(np.nanmean(places[:, 1]))) if self.geographic else 1.0, 1.0])

    @property
    def drawable(self) -> bool:
        return self.geographic or self.network is not None

    @cached_property
    def nodes(self) -> Floats:
        assert self.network is not None
        if self.network.lonlat is not None:
            return around(self.network.lonlat, self.middle) * self.squeeze
        return _layout(self.network.graph.to_igraph()[0], self.network.base_costs[self.network.graph.to_igraph()[1]])

    @cached_property
    def links(self) -> Floats:
        """(links, 2 ends, 2)"""
        if self.network is None:
            return np.empty((0, 2, 2))
        return np.stack([self.nodes[self.network.graph.tail], self.nodes[self.network.graph.head]], axis=1)

    @cached_property
    def regions(self) -> Floats:
        """(regions, 2); NaN for one that has no place."""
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
            shapes = shapely.simplify(shapes, np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max() / 2000)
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
        return [rings for shape in land if (rings := self._rings(shape))], [line for line in lines if len(line)]

    @property
    def remark(self) -> str:
        return (
            "Schematic: the nodes have no coordinates." if not self.geographic else coasts.CREDIT * bool(self.backdrop)
        )

    def _rings(self, shape: Any) -> list[Floats]:
        import shapely

        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
        return [shapely.get_coordinates(ring) * self.squeeze for ring in rings]

    @cached_property
    def people(self) -> Floats:
        regions, column = self.study.regions, self.study.wording.people
        return regions[column].to_numpy(float) if column in regions else np.ones(len(regions))

    @cached_property
    def fame(self) -> Floats:
        """How well each region serves as a landmark. Dense places count for more, so cities beat counties."""
        if self.study.shapes is None:
            return self.people
        import shapely

        return self.people / np.nan_to_num(shapely.area(self.study.shapes), nan=np.inf).clip(1e-12) ** 0.5

    @cached_property
    def bounds(self) -> Floats:
        """(2, 2): the lower left and upper right corners, with a margin."""
        points = np.vstack([self.regions, *(chain(*self.outlines) if self.outlines else [self.links.reshape(-1, 2)])])
        low, high = np.nanmin(points, 0), np.nanmax(points, 0)
        margin = 0.03 * ((high - low).max() or 1.0)
        return np.array([low - margin, high + margin])

    def around(self, points: Floats) -> "Atlas":
        """A closer view, if the points take up little of the whole."""
        low, high, span = points.min(0), points.max(0), np.ptp(self.bounds, axis=0).max()
        if (high - low).max() > span / 2:
            return self
        closer, reach = copy.copy(self), np.maximum(0.7 * (high - low), max(0.45 * (high - low).max(), span / 20))
        vars(closer).pop("backdrop", None)
        closer.bounds = (low + high) / 2 + np.array([-reach, reach])
        return closer

    def landmarks(
        self, legible: Callable[[str], bool] = lambda _: True, most: int = 16, text_size: float = 1.0
    ) -> list[tuple[str, Floats, int]]:
        """The largest places whose names do not collide, each with the side that its name goes on.

        An id stands for a name that is not `legible`. With a `text_size` of 2, names take twice their usual room.
        """
        span = text_size * np.ptp(self.bounds, axis=0).max()
        chosen: list[tuple[str, Floats, int]] = []
        taken: list[tuple[float, float, float]] = []
        for at in np.argsort(-self.fame, kind="stable")[: 40 * most]:
            name, (x, y) = short_name(self.study.regions["name"].iloc[at]), self.regions[at]
            name = name if legible(name) else short_name(self.study.regions.index[at])
            length = span * max(0.0115 * len(name) + 0.02, 0.1)
            side = -1 if x + length > self.bounds[1, 0] else 1
            left, right = sorted((x, x + side * length))
            inside = ((self.bounds[0] < self.regions[at]) & (self.regions[at] < self.bounds[1])).all()
            if inside and all(abs(y - row) > 0.05 * span or left > b or right < a for a, b, row in taken):
                chosen.append((name, self.regions[at], side))
                taken.append((left, right, y))
            if len(chosen) == most:
                break
        return chosen


def short_name(name: str, most: int = 24) -> str:
    """Without the official style that follows a comma, as in "Kiel, Landeshauptstadt"."""
    name = name.split(", ")[0].split(" - ")[0] or name
    return name if len(name) <= most else name[: most - 1] + "…"


def _layout(graph: Any, costs: Floats) -> Floats:
    """Positions whose distances resemble the graph's, by scaling the distances to a few pivots."""
    if graph.vcount() < 3:
        return np.column_stack([np.arange(graph.vcount()), np.zeros(graph.vcount())])
    if graph.vcount() <= 300:
        return np.array(graph.layout_kamada_kawai().coords)
    pivots = np.linspace(0, graph.vcount() - 1, 40).astype(int).tolist()
    squares = np.array(graph.distances(pivots, weights=costs.tolist(), mode="all")) ** 2
    squares[np.isinf(squares)] = squares[np.isfinite(squares)].max()
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    _, spread, axes = np.linalg.svd(centred, full_matrices=False)
    return axes[:2].T * np.sqrt(spread[:2])
