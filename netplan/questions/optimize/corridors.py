"""A continuous plan as named corridors, in the form of a table of projects.

The improved units are joined into a forest along their busiest connections, and that is taken apart into its dearest
paths. Long paths are cut at large places. A *twig*, which is a branch with little money, stays with the path that it
leaves. Trees with as little money are lumped together as *scattered works*.

Below `corridors_of`, units are numbered among the improved ones, and money is a share of all new money.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from netplan.case.study import Study
from netplan.reports.atlas import Atlas, short_name
from spatial.arrays import Floats, Ints

# A path with half as much again as this share of the money is cut, so that no one corridor is most of the plan.
_USUAL_SHARE = 0.06
# A branch with less than this share is too small to be a project of its own.
_TWIG_SHARE = 0.015
# What stands for a unit's corridor until that is known.
_UNASSIGNED = -1
_SCATTERED = -2


def corridors_of(study: Study, quality: Floats, flow: Floats) -> pd.DataFrame:
    """A plan's projects, as rows of `id`, `quality` and `cost`. Together they add all that it adds to the inherited."""
    investment = study.investment_for()
    money = investment.budget.unit_cost * (quality - investment.budget.lower)
    units = np.flatnonzero(money > 0)
    shares = money[units] / (money[units].sum() or 1)
    places = _places_of_regions(study, units) if investment.unit == "region" else _places_of_links(study, units)
    corridor, paths = _corridors(_forest(study, units, flow), shares, places.fame)
    names = np.array(_numbered([places.title(path) for path in paths]), object)
    columns = {"id": investment.ids[units], "quality": quality[units], "cost": money[units]}
    table = pd.DataFrame(columns, pd.Index(names[corridor], name="project"))
    return table.iloc[np.argsort(corridor, kind="stable")]


def _numbered(names: list[str]) -> list[str]:
    """The names, with a count after each one that has come before."""
    seen = Counter[str]()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(f"{name} ({seen[name]})" if seen[name] > 1 else name)
    return distinct


class _Places(NamedTuple):
    """The places that the units are called after."""

    names: np.ndarray
    """(2, units): the names at each unit's two ends, with the better-known one first."""
    fame: Floats
    """(units,): how well known that one is."""

    def title(self, path: Ints) -> str:
        """A path's name, after the best-known places in its first and in its last quarter."""
        if not len(path):
            return "Scattered works"
        quarter = max(len(path) // 4, 1)
        backwards = path[::-1]
        first = path[self.fame[path[:quarter]].argmax()]
        last = backwards[self.fame[backwards[:quarter]].argmax()]
        start = self.names[0, first]
        # If both quarters have the same name, the one nearest to the end that differs will do.
        for end in (self.names[0, last], *self.names[:, backwards].T.ravel()):
            if end != start:
                return f"{start} to {end}"
        return f"Around {start}"


def _region_names_and_fame(study: Study) -> tuple[np.ndarray, Floats]:
    """Each has a last entry, without name or fame, for what lies in no region."""
    names = study.regions["name"].map(lambda name: short_name(name, 60)).to_numpy(object)
    return np.append(names, ""), np.append(Atlas(study).fame, 0.0)


def _places_of_regions(study: Study, units: Ints) -> _Places:
    """A region is called after itself, or after a neighbour with twice its fame: a county after the city beside it."""
    names, fame = _region_names_and_fame(study)
    ends = study.investment_for().instrument.ends
    here, beside = np.hstack([ends, ends[::-1]])
    outshone = np.flatnonzero(fame[beside] > 2 * fame[here])
    # The best-known neighbour is assigned last, and so it stays.
    outshone = outshone[np.argsort(fame[beside[outshone]], kind="stable")]
    known_by = np.arange(len(fame))
    known_by[here[outshone]] = beside[outshone]
    called = names[known_by[units]]
    return _Places(np.array([called, called]), fame[known_by[units]])


def _places_of_links(study: Study, units: Ints) -> _Places:
    """A link is called after its nodes, and a node that has no name of its own after its region."""
    region_names, fame = _region_names_and_fame(study)
    network = study.network_for()
    nodes = np.array([network.graph.tail[units], network.graph.head[units]])
    node_names = network.node_names[nodes]
    region = network.node_region[nodes]
    has_a_name = node_names != network.node_ids.to_numpy(object)[nodes]
    names = np.where(has_a_name | (region < 0), node_names, region_names[region])
    better_known_first = np.where(fame[region[0]] >= fame[region[1]], names, names[::-1])
    return _Places(better_known_first, fame[region].max(0, initial=0.0))


def _forest(study: Study, units: Ints, flow: Floats) -> list[list[int]]:
    """Each unit's neighbours in the spanning forest that carries the most flow.

    Regions meet along links. Links meet at nodes, where each is joined to the busiest one.
    """
    import igraph

    investment = study.investment_for()
    graph = study.network_for().graph
    position = np.full(len(investment.ids) + 1, -1)
    position[units] = np.arange(len(units))
    if investment.unit == "region":
        pairs = position[investment.instrument.ends].T
        weight = flow
    else:
        node = np.append(graph.tail[units], graph.head[units])
        link = np.tile(units, 2)
        by_node_and_busiest_first = np.lexsort((-flow[link], node))
        node, link = node[by_node_and_busiest_first], link[by_node_and_busiest_first]
        busiest = link[np.searchsorted(node, node)]
        pairs = position[np.column_stack([busiest, link])]
        weight = flow[link]
    real = (pairs >= 0).all(1) & (pairs[:, 0] != pairs[:, 1])
    joined = igraph.Graph(len(units), pairs[real], edge_attrs={"weight": weight[real].tolist()})
    joined.simplify(combine_edges="sum")
    # igraph finds the tree of least weight.
    negated = [-weight for weight in joined.es["weight"]] if joined.ecount() else None
    return joined.spanning_tree(negated).get_adjlist()


class _Tree:
    """One tree of the forest, seen from a root, with the dearest path outwards from each unit."""

    def __init__(self, forest: list[list[int]], root: int, money: Floats) -> None:
        self.units = [root]
        """From the root outwards."""
        self.parent = {root: root}
        for unit in self.units:
            children = [other for other in forest[unit] if other not in self.parent]
            self.parent |= dict.fromkeys(children, unit)
            self.units += children

        self.next_unit: dict[int, int] = {}
        self.path_money = {unit: float(money[unit]) for unit in self.units}
        for unit in reversed(self.units[1:]):
            parent = self.parent[unit]
            if parent not in self.next_unit or self.path_money[unit] > self.path_money[self.next_unit[parent]]:
                self.next_unit[parent] = unit
                self.path_money[parent] = money[parent] + self.path_money[unit]

    def dearest_path(self, unit: int) -> list[int]:
        path = [unit]
        while path[-1] in self.next_unit:
            path.append(self.next_unit[path[-1]])
        return path


def _corridors(forest: list[list[int]], money: Floats, fame: Floats) -> tuple[Ints, list[Ints]]:
    """Each unit's corridor, and each corridor's main path. That of the scattered works, which come last, is empty."""
    corridor = np.full(len(money), _UNASSIGNED)
    paths: list[Ints] = []
    for seed in np.argsort(-money, kind="stable"):
        if corridor[seed] != _UNASSIGNED:
            continue
        # The dearest path from any unit ends where the dearest path of the whole tree begins.
        root = _Tree(forest, seed, money).dearest_path(seed)[-1]
        tree = _Tree(forest, root, money)
        if money[tree.units].sum() < _TWIG_SHARE:
            corridor[tree.units] = _SCATTERED
            continue
        for unit in tree.units:
            if corridor[unit] != _UNASSIGNED:
                continue
            if unit != root and tree.path_money[unit] < _TWIG_SHARE:
                corridor[unit] = corridor[tree.parent[unit]]
                continue
            for piece in _pieces(np.array(tree.dearest_path(unit)), money, fame):
                corridor[piece] = len(paths)
                paths.append(piece)
    corridor[corridor == _SCATTERED] = len(paths)
    return corridor, [*paths, np.empty(0, np.int64)]


def _pieces(path: Ints, money: Floats, fame: Floats) -> list[Ints]:
    """A path, cut after the best-known place in the middle third of its money, and so on until each piece is small."""
    total = money[path].sum()
    if total < 1.5 * _USUAL_SHARE or len(path) < 4:
        return [path]
    off_centre = np.abs(np.cumsum(money[path])[:-1] / total - 0.5)
    # If no cut falls in the middle third, the one nearest to it counts as inside.
    outside = off_centre > max(1 / 6, off_centre.min())
    cut = 1 + np.lexsort((off_centre, -fame[path[:-1]], outside))[0]
    return [*_pieces(path[:cut], money, fame), *_pieces(path[cut:], money, fame)]
