"""Finding the routes along which money is spent.

A *corridor* is a cheapest route between two places, as one would drive it, that is not roundabout and runs only through
units which get money. The route that collects the most money is taken first, and each unit belongs to the first
corridor that passes it. A later corridor ends where it meets an earlier one. What no corridor passes is left over, as
*scattered works*.
"""

from typing import NamedTuple

import numpy as np

from netplan.case.study import Study
from netplan.network.graph import cheapest_arcs
from netplan.questions.corridors.naming import Gazetteer, Route, numbered
from spatial.arrays import Bools, Floats, Ints

# A route with less than this share of the money is no corridor.
_LEAST_SHARE = 0.005
_MOST_CORRIDORS = 30
_MOST_TRIES = 60
# Links that get money count as this much shorter, so that a route does not leave them for a slight short cut.
_PREFERENCE = 0.7
# Without improvements, a corridor would cost at most so many times the cheapest way between its ends.
_MOST_ROUNDABOUT = 1.45


class Corridor(NamedTuple):
    """A named route, and the units whose money belongs to it."""

    name: str
    via: str
    """The best-known place along its middle, or ""."""
    route: Route
    units: Ints


def corridors_of(study: Study, money: Floats, cost: Floats, flow: Floats) -> list[Corridor]:
    """The corridors of some spending, dearest first.

    Args:
        study: The case.
        money: (units,): what is spent in each unit.
        cost: (links,): the cost of each link once it is spent.
        flow: (links,): the traffic then.
    """
    if not (money > 0).any():
        return []
    tracer = _Tracer(study, money, cost, flow)
    gazetteer = Gazetteer(study, money > 0)
    least = _LEAST_SHARE * money.sum()
    found: list[Corridor] = []
    for _ in range(_MOST_TRIES):
        if len(found) == _MOST_CORRIDORS or tracer.untried.sum() < least:
            break
        route = tracer.richest_route()
        route = gazetteer.trimmed(route, tracer.link_money[route.links])
        units = tracer.open_units_on(route)
        if money[units].sum() >= least:
            found.append(Corridor(*gazetteer.title(route), route, units))
            tracer.close(units)
    found.sort(key=lambda corridor: -money[corridor.units].sum())
    names = numbered([corridor.name for corridor in found])
    return [corridor._replace(name=name) for corridor, name in zip(found, names, strict=True)]


class _Tracer:
    """Finds one route after another. A unit is *open* while it has money and belongs to no corridor."""

    def __init__(self, study: Study, money: Floats, cost: Floats, flow: Floats) -> None:
        network = study.network_for()
        self.graph = network.graph
        self.instrument = study.instrument
        self.by_region = study.investment_for().unit == "region"
        self.node_region = network.node_region
        self.unimproved = network.cost + network.fixed_cost
        self.is_open = money > 0
        self.half_money = _money_by_half_link(study, money, flow) * np.isfinite(cost)
        """(2, links): a unit's money, shared among its half links. It is 0 once the unit is closed."""
        self.untried = self.link_money
        """(links,): the money that no search has begun from or passed yet."""
        self.forward, self.backward = self._arcs(np.where(self.untried > 0, _PREFERENCE * cost, cost))

    @property
    def link_money(self) -> Floats:
        return self.half_money.sum(0)

    def richest_route(self) -> Route:
        """A route with much open money. It is sought outwards from a rich link, and back again from where that ends."""
        seed = self._seed()
        far_end = self.forward.richest_path(int(self.graph.tail[seed]), self.link_money, self._passable()).nodes[-1]
        back = self.backward.richest_path(int(far_end), self.link_money, self._passable())
        route = Route(back.nodes[::-1], back.links[::-1])
        if not len(route.links):
            route = Route(np.array([self.graph.tail[seed], self.graph.head[seed]]), np.array([seed]))
        self.untried[route.links] = 0.0
        self.untried[seed] = 0.0
        return route

    def open_units_on(self, route: Route) -> Ints:
        """The open units along a route, with those of any one-way links that run back beside it."""
        graph = self.graph
        steps = route.nodes[:-1] * graph.n_nodes + route.nodes[1:]
        runs_back = graph.oneway & np.isin(graph.head * graph.n_nodes + graph.tail, steps)
        units = self.instrument.units_of(np.append(route.links, np.flatnonzero(runs_back)))
        return units[self.is_open[units]]

    def close(self, units: Ints) -> None:
        self.is_open[units] = False
        self.half_money = self.half_money * np.append(self.is_open, False)[self.instrument.ends]
        self.untried = np.minimum(self.untried, self.link_money)

    def _seed(self) -> int:
        """The richest untried link, in the connected group of them that has the most money."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        links = np.flatnonzero(self.untried > 0)
        ends = self.graph.tail[links].astype(np.int32), self.graph.head[links].astype(np.int32)
        joined = coo_array((np.ones(len(links)), ends), (self.graph.n_nodes,) * 2)
        group = connected_components(joined, directed=False)[1][ends[0]]
        links = links[group == np.bincount(group, self.untried[links]).argmax()]
        return int(links[self.untried[links].argmax()])

    def _passable(self) -> Bools:
        """(nodes,): where a route may go on. It may end at any other node."""
        if not self.by_region:
            return self.graph.through
        return self.graph.through & np.append(self.is_open, True)[self.node_region]

    def _arcs(self, cost: Floats) -> tuple["_Arcs", "_Arcs"]:
        """The ways in which the links that exist can be travelled, and the same turned round."""
        ends, link = self.graph.arcs()
        exists = np.isfinite(cost[link])
        (tail, head), link = ends[exists].T, link[exists]
        # No route may pass a centroid, so one is reached only where nothing else leads.
        at_centroid = ~(self.graph.through[tail] & self.graph.through[head])
        costs = [by_link[link] + at_centroid * by_link[link].sum() for by_link in (cost, self.unimproved)]
        n_nodes = self.graph.n_nodes
        return _Arcs(n_nodes, tail, head, link, *costs), _Arcs(n_nodes, head, tail, link, *costs)


class _Arcs:
    """A directed graph, in which cheapest paths are followed. Each arc has a cost, and one without improvements."""

    def __init__(self, n_nodes: int, tail: Ints, head: Ints, link: Ints, cost: Floats, unimproved: Floats) -> None:
        self.n_nodes = n_nodes
        self.matrix, kept = cheapest_arcs(n_nodes, tail, head, cost)
        self.unimproved_matrix, _ = cheapest_arcs(n_nodes, tail, head, unimproved)
        self.keys = tail[kept] * n_nodes + head[kept]
        self.link = link[kept]
        self.unimproved = unimproved[kept]

    def richest_path(self, source: int, money: Floats, passable: Bools) -> Route:
        """Among the cheapest paths from `source` that could be corridors, the one with the most money."""
        from scipy.sparse.csgraph import dijkstra

        parent = dijkstra(self.matrix, indices=source, return_predecessors=True)[1].astype(np.int64)
        nodes = np.flatnonzero(parent >= 0)
        arc_to = np.zeros(self.n_nodes, np.int64)
        arc_to[nodes] = np.searchsorted(self.keys, parent[nodes] * self.n_nodes + nodes)
        can_be_left = passable[parent[nodes]] | (parent[nodes] == source)
        nodes = nodes[(money[self.link[arc_to[nodes]]] > 0) & can_be_left]

        collected = _along_paths(parent, source, nodes, money[self.link[arc_to[nodes]]])
        length = _along_paths(parent, source, nodes, self.unimproved[arc_to[nodes]])
        is_direct = length <= _MOST_ROUNDABOUT * dijkstra(self.unimproved_matrix, indices=source)
        backwards = [int(np.where(is_direct, collected, -np.inf).argmax())]
        while backwards[-1] != source:
            backwards.append(int(parent[backwards[-1]]))
        path = np.array(backwards[::-1])
        return Route(path, self.link[arc_to[path[1:]]])


def _along_paths(parent: Ints, source: int, nodes: Ints, values: Floats) -> Floats:
    """For each node, the sum along its path from `source` of the `values` of `nodes`. NaN if it passes another."""
    total = np.full(len(parent), np.nan)
    total[nodes] = values
    total[source] = 0.0
    ancestor = np.full(len(parent), source)
    ancestor[nodes] = parent[nodes]
    # Each step doubles the stretch of its path that a node has added up.
    while (ancestor != source).any():
        total = total + total[ancestor]
        ancestor = ancestor[ancestor]
    return total


def _money_by_half_link(study: Study, money: Floats, flow: Floats) -> Floats:
    """(2, links): each unit's money, shared among its half links by the cost that their traffic bears."""
    instrument = study.instrument
    burden = study.network_for().cost * flow
    # A unit that nobody uses still has its money somewhere.
    burden = burden + 1e-9 * (burden.max() or 1.0)
    per_burden = np.divide(
        money, instrument.gather(burden), out=np.zeros(len(money)), where=instrument.gather(burden) > 0
    )
    return instrument.halves(per_burden, 0.0) * burden / 2
