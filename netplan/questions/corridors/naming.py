"""Naming a route after places that lie on it."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from netplan.case.study import Study
from netplan.reports.atlas import Atlas
from netplan.reports.names import node_places
from spatial.arrays import Bools, Floats, Ints

# A route is cut back to a better-known place, if that loses no more than this share of its money at that end.
_MOST_TRIMMED = 0.12
# That place must be so many times as well known as the one at the end.
_MUCH_BETTER_KNOWN = 2.0
# A route takes the name of a street or line that has this share of its links.
_MOST_OF_THE_ROUTE = 0.6
# A route with fewer places than this needs none in the middle to tell it from others.
_LEAST_PLACES_FOR_A_VIA = 6


class Route(NamedTuple):
    """A way through the network, in the order in which it is travelled."""

    nodes: Ints
    links: Ints
    """One fewer than the nodes."""


class Gazetteer:
    """Knows the place at each node, and how well known it is."""

    def __init__(self, study: Study, gets_money: Bools) -> None:
        network = study.network_for()
        self.network = network
        self.by_region = study.investment_for().unit == "region"
        self.gets_money = gets_money
        self.places = node_places(study)
        has_own_name = network.node_names != network.node_ids.to_numpy(object)
        # A station or junction with a name is as good an end as any other.
        self.fame = np.where(has_own_name, 0.0, np.append(np.nan_to_num(Atlas(study).fame), 0.0)[network.node_region])

    def trimmed(self, route: Route, link_money: Floats) -> Route:
        """The route without the short tails that lie beyond a much better-known place."""
        money_before = np.append(0.0, np.cumsum(link_money)) / (link_money.sum() or 1.0)
        fame = self.fame[route.nodes]
        first = _better_known(fame, money_before)
        last = len(fame) - 1 - _better_known(fame[::-1], 1 - money_before[::-1])
        return Route(route.nodes[first : last + 1], route.links[first:last])

    def title(self, route: Route) -> tuple[str, str]:
        """The name of a route, and the best-known place along its middle or ""."""
        nodes = self._named_nodes(route)
        street = self._main_street(route)
        if not len(nodes):
            ends = self.network.node_ids[route.nodes[[0, -1]]]
            return street or f"Node {ends[0]} to node {ends[1]}", ""
        start, end = nodes[[0, -1]]
        if self.places[start] == self.places[end]:
            return f"{street or 'Roads'} in {self.places[start]}", ""
        if not self.network.graph.oneway[route.links].any() and self.fame[end] > self.fame[start]:
            start, end = end, start
        name = f"{self.places[start]} to {self.places[end]}"
        return f"{street}: {name}" if street else name, self._via(nodes)

    def _named_nodes(self, route: Route) -> Ints:
        """The route's nodes that may lend it their place's name: where money is spent, if two such places lie on it."""
        nodes = route.nodes[self.places[route.nodes] != ""]
        if not self.by_region:
            return nodes
        funded = nodes[np.append(self.gets_money, False)[self.network.node_region[nodes]]]
        return funded if len(set(self.places[funded])) > 1 else nodes

    def _via(self, nodes: Ints) -> str:
        places = self.places[nodes]
        quarter = len(nodes) // 4
        middle = nodes[quarter : len(nodes) - quarter]
        middle = middle[~np.isin(self.places[middle], places[[0, -1]])]
        if len(set(places)) < _LEAST_PLACES_FOR_A_VIA or not len(middle):
            return ""
        off_centre = np.abs(np.arange(len(middle)) - len(middle) / 2)
        return str(self.places[middle[np.lexsort((off_centre, -self.fame[middle]))[0]]])

    def _main_street(self, route: Route) -> str:
        """The street or line on which a route begins, ends and mostly runs, or ""."""
        by_link = [_lines_in(street) for street in self.network.street[route.links]]
        counts = Counter(name for names in by_link for name in names if name in by_link[0] and name in by_link[-1])
        name, count = max(counts.items(), key=lambda entry: entry[1], default=("", 0))
        return name if count >= _MOST_OF_THE_ROUTE * len(route.links) else ""


def numbered(names: list[str]) -> list[str]:
    """The names, with a count after each one that has come before."""
    seen = Counter[str]()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(f"{name} ({seen[name]})" if seen[name] > 1 else name)
    return distinct


def _better_known(fame: Floats, money_before: Floats) -> int:
    """The position near the start of a route at which it had better begin, which may be 0."""
    best = int(fame[money_before <= _MOST_TRIMMED].argmax())
    return best if fame[best] > _MUCH_BETTER_KNOWN * fame[0] else 0


def _lines_in(street: str) -> list[str]:
    """The lines that share a link, as in "S1 S2 S25", or else the street's one name."""
    words = street.split()
    are_codes = all(word[0].isalpha() and word[-1].isdigit() for word in words)
    return words if len(words) > 1 and are_codes else [street]
