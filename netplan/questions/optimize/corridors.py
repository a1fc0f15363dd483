"""A continuous plan as named corridors, in the form of a table of projects.

The improved units are joined into a forest along their busiest connections, and that is taken apart into its dearest
paths. Long paths are cut at large places, and short twigs stay with the path that they leave.
"""

from collections import Counter

import numpy as np
import pandas as pd

from netplan.case.study import Study
from netplan.reports.atlas import Atlas, short_name
from spatial.arrays import Floats, Ints

# Shares of the new money: that a corridor is cut to, and below which a twig is none.
_USUAL, _TWIG = 0.06, 0.015


def corridors_of(study: Study, quality: Floats, flow: Floats) -> pd.DataFrame:
    """By project: `id`, `quality` and `cost`. Together they add to the inherited network all that the plan does."""
    investment = study.investment_for()
    money = investment.budget.unit_cost * (quality - investment.budget.lower)
    units = np.flatnonzero(money > 0)
    places = _Places(study, units)
    corridor, paths = _corridors(_forest(study, units, flow), money[units] / (money[units].sum() or 1), places.size)
    names, seen = [], Counter[str]()
    for path in paths:
        seen[name := places.title(path)] += 1
        names.append(name + f" ({seen[name]})" * (seen[name] > 1))
    order = np.argsort(corridor, kind="stable")
    columns = {"id": investment.ids[units], "quality": quality[units], "cost": money[units]}
    return pd.DataFrame(columns, pd.Index(np.array(names, object)[corridor], name="project")).iloc[order]


class _Places:
    """What each unit is called after, and how well known that is."""

    def __init__(self, study: Study, units: Ints) -> None:
        network, fame = study.network_for(), np.append(Atlas(study).fame, 0.0)
        regions = np.append(study.regions["name"].map(lambda name: short_name(name, 60)).to_numpy(object), "")
        if study.investment_for().unit == "region":
            # A road through a county is known by the city beside it.
            ends = study.investment_for().instrument.ends
            (here, beside), known_by = np.hstack([ends, ends[::-1]]), np.arange(len(fame))
            greater = np.flatnonzero(fame[beside] > 2 * fame[here])
            greater = greater[np.argsort(fame[beside[greater]], kind="stable")]
            known_by[here[greater]] = beside[greater]
            self.ends, self.size = np.array([regions[known_by[units]]] * 2), fame[known_by[units]]
            return
        nodes = np.array([network.graph.tail[units], network.graph.head[units]])
        own, region = network.node_names[nodes], network.node_region[nodes]
        self.ends = np.where((own != network.node_ids.to_numpy(object)[nodes]) | (region < 0), own, regions[region])
        self.size = fame[region].max(0, initial=0.0)
        self.ends = np.where(fame[region[0]] >= fame[region[1]], self.ends, self.ends[::-1])

    def title(self, path: Ints) -> str:
        """After the best-known places near its two ends."""
        if not len(path):
            return "Scattered works"
        reach = max(len(path) // 4, 1)
        first, last = (part[self.size[part].argmax()] for part in (path[:reach], path[::-1][:reach]))
        start = self.ends[0, first]
        others = [self.ends[0, last], *self.ends[:, path[::-1]].T.ravel()]
        return next((f"{start} to {end}" for end in others if end != start), f"Around {start}")


def _forest(study: Study, units: Ints, flow: Floats) -> list[list[int]]:
    """Each unit's neighbours. Regions meet along links, and links at nodes, where each joins the busiest."""
    import igraph

    investment, graph = study.investment_for(), study.network_for().graph
    position = np.full(len(investment.ids) + 1, -1)
    position[units] = np.arange(len(units))
    if investment.unit == "region":
        pairs, weight = position[investment.instrument.ends].T, flow
    else:
        node, link = np.append(graph.tail[units], graph.head[units]), np.tile(units, 2)
        order = np.lexsort((-flow[link], node))
        node, link = node[order], link[order]
        busiest = link[np.searchsorted(node, node)]
        pairs, weight = position[np.column_stack([busiest, link])], flow[link]
    real = (pairs >= 0).all(1) & (pairs[:, 0] != pairs[:, 1])
    joined = igraph.Graph(len(units), pairs[real], edge_attrs={"weight": weight[real].tolist()}).simplify(
        combine_edges="sum"
    )
    return joined.spanning_tree([-weight for weight in joined.es["weight"]] if joined.ecount() else None).get_adjlist()


def _corridors(forest: list[list[int]], money: Floats, size: Floats) -> tuple[Ints, list[Ints]]:
    """Each unit's corridor, and each corridor's main path. That of the scattered works, which come last, is empty."""
    corridor, paths, scattered = np.full(len(money), -1), list[Ints](), list[int]()
    for seed in np.argsort(-money, kind="stable"):
        if corridor[seed] != -1:
            continue
        root = _path_from(seed, _rooted(forest, seed, money)[2])[-1]
        order, parent, onward, beyond = _rooted(forest, root, money)
        if money[order].sum() < _TWIG:
            corridor[order], scattered = -2, scattered + order
        for unit in order:
            if corridor[unit] != -1:
                continue
            if unit != root and beyond[unit] < _TWIG:
                corridor[unit] = corridor[parent[unit]]
                continue
            for piece in _pieces(np.array(_path_from(unit, onward)), money, size):
                corridor[piece] = len(paths)
                paths.append(piece)
    corridor[scattered] = len(paths)
    return corridor, [*paths, np.empty(0, np.int64)]


def _rooted(
    forest: list[list[int]], root: int, money: Floats
) -> tuple[list[int], dict[int, int], dict[int, int], dict[int, float]]:
    """The units from `root` outwards; and each one's parent, its next on the dearest path, and that path's cost."""
    order, parent, onward = [root], {root: root}, dict[int, int]()
    for unit in order:
        children = [other for other in forest[unit] if other not in parent]
        parent |= dict.fromkeys(children, unit)
        order += children
    beyond = {unit: float(money[unit]) for unit in order}
    for unit in order[:0:-1]:
        if (above := parent[unit]) not in onward or beyond[unit] > beyond[onward[above]]:
            onward[above], beyond[above] = unit, money[above] + beyond[unit]
    return order, parent, onward, beyond


def _path_from(unit: int, onward: dict[int, int]) -> list[int]:
    path = [unit]
    while path[-1] in onward:
        path.append(onward[path[-1]])
    return path


def _pieces(path: Ints, money: Floats, size: Floats) -> list[Ints]:
    """Cut after the largest place in its middle third, and so on."""
    share = np.cumsum(money[path])[:-1] / money[path].sum()
    if money[path].sum() < 1.5 * _USUAL or len(path) < 4:
        return [path]
    off_centre = np.abs(share - 0.5)
    cut = 1 + np.lexsort((off_centre, -size[path[:-1]], off_centre > max(1 / 6, off_centre.min())))[0]
    return [*_pieces(path[:cut], money, size), *_pieces(path[cut:], money, size)]
