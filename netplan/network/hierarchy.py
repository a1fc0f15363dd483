"""The fast router: a contraction hierarchy, whose reverse pass loads the links."""

import math
import threading
from collections import ChainMap
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar

import numpy as np

from netplan.network import sweeps
from netplan.network.contraction import contract
from netplan.network.graph import Graph
from spatial.arrays import Floats, Ints
from spatial.lanes import LANES, empty_rows
from spatial.parallel import each_part, part_count
from spatial.strips import Strips, dense

T = TypeVar("T")
Share = list[tuple[int, slice]]
"""For some blocks of origins, the first of them and the rows of their strip."""

_ARC_VISITS_PER_SHARE = 250_000

_this_thread = threading.local()


class HierarchyRouter:
    def __init__(self, graph: Graph, max_triangles: float = np.inf) -> None:
        self.graph, self.halved = _with_terminals_apart(graph)
        self.hierarchy = h = contract(self.graph, max_triangles)
        self.shape = 1 if graph.two_way else 2, len(h.upper)
        self.ends = sweeps.Ends(*(nodes - h.first_core for nodes in (h.site_rank, h.lowest_below[h.first_core :])))
        self.layout = Strips.layout(h.site_order, graph.two_way)
        strips = [(at * LANES, slice(*rows)) for at, rows in enumerate(pairwise(self.layout.first.tolist()))]
        visits = len(strips) * (len(h.upper) - int(h.first_arc[h.first_core]))
        n_shares = min(len(strips), part_count(visits, _ARC_VISITS_PER_SHARE))
        self.shares = [strips[share::n_shares] for share in range(n_shares)]

    def route(self, link_costs: Floats) -> "HierarchyRoutes":
        if len(self.halved):
            halves = link_costs[self.halved] / 2
            link_costs = np.append(link_costs, halves)
            link_costs[self.halved] = halves
        return self.sweep(link_costs)

    def sweep(self, link_costs: Floats) -> "HierarchyRoutes":
        """`link_costs` are for the links of `graph`, which has any second halves."""
        h, arc_costs, made_of = self.hierarchy, np.empty(self.shape), np.empty(math.prod(self.shape) + 1, np.uint64)
        sweeps.customize(h, self.graph.oneway, np.ascontiguousarray(link_costs, np.float64), arc_costs, made_of)
        core, costs = sweeps.prune(h, arc_costs), self.layout.empty()

        def sweep_share(share: Share, scratch: Floats) -> dict[int, tuple[Ints, int]]:
            return {at: sweeps.path_costs(self.ends, core, at, scratch, costs.values[rows]) for at, rows in share}

        steps = dict(ChainMap(*self.each_share(sweep_share)))
        return HierarchyRoutes(self, link_costs, core, made_of, steps, costs if costs.symmetric else costs.matrix)

    def each_share(self, sweep: Callable[[Share, Floats], T]) -> list[T]:
        rows = self.graph.n_nodes - self.hierarchy.first_core
        return each_part(lambda share: sweep(share, _scratch(rows)), self.shares)


@dataclass(frozen=True, eq=False)
class HierarchyRoutes:
    router: HierarchyRouter
    link_costs: Floats
    core: sweeps.Core
    made_of: Ints
    steps: dict[int, tuple[Ints, int]]
    """By block."""
    found: Floats | Strips

    @property
    def costs(self) -> Floats:
        return dense(self.found)

    def load(self, weights: Floats | Strips) -> Floats:
        router, routes = self.router, self
        if not isinstance(weights, Strips):
            if weights.shape != (len(router.graph.sites),) * 2:
                raise ValueError(f"The weights have shape {weights.shape}, and the costs {self.costs.shape}.")
            weights = router.layout.holding(np.ascontiguousarray(weights, np.float64))
        if (free := self.link_costs == 0).any():
            # A detour over free links ties with the direct path. A trace of cost keeps the load off it.
            costs = self.found.values if isinstance(self.found, Strips) else self.found
            routes = router.sweep(self.link_costs + 1e-12 * (costs.max(where=costs < np.inf, initial=0) or 1.0) * free)

        def load_share(share: Share, scratch: Floats) -> Floats:
            on_arc = np.zeros(router.shape)
            for at, rows in share:
                sweeps.load_arcs(router.ends, routes.core, *routes.steps[at], scratch, weights.values[rows], on_arc)
            return on_arc

        first, *others = router.each_share(load_share)
        on_link = sweeps.unpack(routes.made_of, sum(others, first), len(self.link_costs))
        return on_link[: len(on_link) - len(router.halved)]


def _with_terminals_apart(graph: Graph) -> tuple[Graph, Ints]:
    """With a new node in the middle of each link between two terminals; and those links. Second halves come last."""
    through = graph.through
    halved = np.flatnonzero(~through[graph.tail] & ~through[graph.head] & (graph.tail != graph.head))
    middles, head = graph.n_nodes + np.arange(len(halved)), graph.head.copy()
    head[halved] = middles
    return replace(
        graph,
        n_nodes=graph.n_nodes + len(halved),
        tail=np.append(graph.tail, middles),
        head=np.append(head, graph.head[halved]),
        oneway=np.append(graph.oneway, graph.oneway[halved]),
    ), halved


def _scratch(rows: int) -> Floats:
    """This thread's (rows, LANES) work space."""
    if len(getattr(_this_thread, "memory", ())) < rows:
        _this_thread.memory = empty_rows(rows)
    return _this_thread.memory[:rows]
