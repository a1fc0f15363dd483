"""The fast router: a contraction hierarchy, whose reverse pass loads the links."""

import threading
from collections import ChainMap
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from netplan.network import sweeps
from netplan.network.contraction import contract
from netplan.network.graph import Graph
from netplan.network.lanes import LANES
from spatial.arrays import Floats, Ints
from spatial.parallel import each_part, part_count

T = TypeVar("T")

_ARC_VISITS_PER_SHARE = 250_000

_this_thread = threading.local()


class HierarchyRouter:
    def __init__(self, graph: Graph, max_triangles: float = np.inf) -> None:
        self.graph, self.halved = _with_terminals_apart(graph)
        self.hierarchy = h = contract(self.graph, max_triangles)
        self.shape = 1 if graph.two_way else 2, len(h.upper)
        starts = np.arange(0, len(graph.sites), LANES)
        visits = len(starts) * (len(h.upper) - int(h.first_arc[h.first_core]))
        n_shares = min(len(starts), part_count(visits, _ARC_VISITS_PER_SHARE))
        self.shares = [starts[share::n_shares].tolist() for share in range(n_shares)]

    def route(self, link_costs: Floats) -> "HierarchyRoutes":
        if len(self.halved):
            halves = link_costs[self.halved] / 2
            link_costs = np.append(link_costs, halves)
            link_costs[self.halved] = halves
        return self.sweep(link_costs)

    def sweep(self, link_costs: Floats) -> "HierarchyRoutes":
        """`link_costs` are for the links of `graph`, which has any second halves."""
        h, arc_costs, made_of = self.hierarchy, np.empty(self.shape), np.empty(self.shape, np.uint64)
        sweeps.customize(h, self.graph.oneway, np.ascontiguousarray(link_costs, np.float64), arc_costs, made_of)
        core, sites = sweeps.prune(h, arc_costs), len(self.graph.sites)
        costs = np.empty((sites, sites))
        shares = self.each_share(
            lambda starts, scratch: {at: sweeps.path_costs(h, core, at, scratch, costs) for at in starts}
        )
        return HierarchyRoutes(self, link_costs, core, made_of, dict(ChainMap(*shares)), costs)

    def each_share(self, sweep: Callable[[list[int], Floats], T]) -> list[T]:
        rows = self.graph.n_nodes - self.hierarchy.first_core
        return each_part(lambda starts: sweep(starts, _scratch(rows)), self.shares)


@dataclass(frozen=True, eq=False)
class HierarchyRoutes:
    router: HierarchyRouter
    link_costs: Floats
    core: sweeps.Core
    made_of: Ints
    steps: dict[int, tuple[Ints, int]]
    """By block."""
    costs: Floats

    def load(self, weights: Floats) -> Floats:
        router, routes = self.router, self
        if weights.shape != self.costs.shape:
            raise ValueError(f"The weights have shape {weights.shape}, and the costs {self.costs.shape}.")
        weights = np.ascontiguousarray(weights, np.float64)
        if (free := self.link_costs == 0).any():
            # A detour over free links ties with the direct path. A trace of cost keeps the load off it.
            trace = 1e-12 * (self.costs[np.isfinite(self.costs)].max() or 1.0)
            routes = router.sweep(self.link_costs + trace * free)

        def load_share(starts: list[int], scratch: Floats) -> Floats:
            on_arc = np.zeros(router.shape)
            for start in starts:
                sweeps.load_arcs(router.hierarchy, routes.core, start, *routes.steps[start], scratch, weights, on_arc)
            return on_arc

        on_link = np.zeros(len(self.link_costs))
        first, *others = router.each_share(load_share)
        sweeps.unpack(routes.made_of, sum(others, first), on_link)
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
    """This thread's (rows, LANES) work space. It starts on a cache line, so that no vector straddles two."""
    size = rows * LANES
    if len(getattr(_this_thread, "memory", ())) < size + 8:
        _this_thread.memory = np.empty(size + 8)
    memory = _this_thread.memory
    return memory[-memory.ctypes.data % 64 // 8 :][:size].reshape(rows, LANES)
