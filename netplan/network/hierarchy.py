"""The fast router: a contraction hierarchy, whose reverse pass loads the links.

`contraction.py` builds the hierarchy once, and `sweeps.py` has the passes that run for each set of link costs. This
module joins them, and shares the blocks of origins among threads.
"""

import threading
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
"""One thread's blocks of origins. Each is given by its first origin, and by the rows of its strip."""
Steps = dict[int, tuple[Ints, int]]
"""What `sweeps.path_costs` returned for each block, by its first origin."""

# A share must be large enough to repay handing it to a thread.
_ARC_VISITS_PER_SHARE = 250_000
# What a free link is made to cost while links are loaded, as a share of the dearest path.
_TRACE_OF_COST = 1e-12

_this_thread = threading.local()


class HierarchyRouter:
    """A `Router` that prepares a graph once, and then finds all the sites' paths quickly for any link costs.

    Args:
        graph: The network. The attribute `graph` is a copy in which links between two terminals are cut in half.
        max_triangles: The most triangles that the hierarchy may have. Its memory and time grow with their number.

    Raises:
        TooDenseError: If the hierarchy would need more triangles.
    """

    def __init__(self, graph: Graph, max_triangles: float = np.inf) -> None:
        self.graph, self.halved = _with_terminals_apart(graph)
        hierarchy = contract(self.graph, max_triangles)
        first_core = hierarchy.first_core
        ways = 1 if graph.two_way else 2
        self.hierarchy = hierarchy
        self.arc_shape = (ways, len(hierarchy.upper))
        self.ends = sweeps.Ends(hierarchy.site_rank - first_core, hierarchy.lowest_below[first_core:] - first_core)
        self.layout = Strips.layout(hierarchy.site_order, graph.two_way)
        n_core_arcs = len(hierarchy.upper) - int(hierarchy.first_arc[first_core])
        self.shares = _shares(self.layout, n_core_arcs)

    def route(self, link_costs: Floats) -> "HierarchyRoutes":
        """Find the paths for `link_costs` (links,)."""
        if len(self.halved):
            halves = link_costs[self.halved] / 2
            link_costs = np.append(link_costs, halves)
            link_costs[self.halved] = halves
        return self.sweep(link_costs)

    def sweep(self, link_costs: Floats) -> "HierarchyRoutes":
        """Find the paths for costs on the links of `self.graph`, which include the second halves."""
        arc_costs = np.empty(self.arc_shape)
        made_of = np.empty(arc_costs.size + 1, np.uint64)
        contiguous_costs = np.ascontiguousarray(link_costs, np.float64)
        sweeps.customize(self.hierarchy, self.graph.oneway, contiguous_costs, arc_costs, made_of)
        core = sweeps.prune(self.hierarchy, arc_costs)
        costs = self.layout.empty()
        steps: Steps = {}

        def sweep_share(share: Share, scratch: Floats) -> None:
            for start, rows in share:
                steps[start] = sweeps.path_costs(self.ends, core, start, scratch, costs.values[rows])

        self.each_share(sweep_share)
        return HierarchyRoutes(self, link_costs, core, made_of, steps, costs if costs.symmetric else costs.matrix)

    def each_share(self, sweep: Callable[[Share, Floats], T]) -> list[T]:
        """Call `sweep` on every share, with scratch space that has a row for each node of the core."""
        n_core_nodes = self.graph.n_nodes - self.hierarchy.first_core
        return each_part(lambda share: sweep(share, _scratch(n_core_nodes)), self.shares)


@dataclass(frozen=True, eq=False)
class HierarchyRoutes:
    """The `Routes` that a `HierarchyRouter` found, with what its sweeps recorded for the way back."""

    router: HierarchyRouter
    link_costs: Floats
    """The cost of each link of the router's graph, second halves included."""
    core: sweeps.Core
    """The arcs that were swept."""
    made_of: Ints
    """The parts of each arc, from `sweeps.customize`."""
    steps: Steps
    found: Floats | Strips
    """The path costs: in strips on a two-way graph, and otherwise as a plain matrix."""

    @property
    def costs(self) -> Floats:
        """(sites, sites): the path costs."""
        return dense(self.found)

    def load(self, weights: Floats | Strips) -> Floats:
        """For each link, the sum of `weights` (sites, sites) over the pairs whose path uses it."""
        router = self.router
        if not isinstance(weights, Strips):
            n_sites = len(router.graph.sites)
            if weights.shape != (n_sites, n_sites):
                raise ValueError(f"The weights have shape {weights.shape}, and the costs {self.costs.shape}.")
            weights = router.layout.holding(np.ascontiguousarray(weights, np.float64))
        routes = self._without_free_links()

        def load_share(share: Share, scratch: Floats) -> Floats:
            on_arc = np.zeros(router.arc_shape)
            for start, rows in share:
                steps, n_climbing = routes.steps[start]
                sweeps.load_arcs(router.ends, routes.core, steps, n_climbing, scratch, weights.values[rows], on_arc)
            return on_arc

        first, *others = router.each_share(load_share)
        on_link = sweeps.unpack(routes.made_of, sum(others, first), len(self.link_costs))
        # A second half carries the same load as the first, so it is left off.
        return on_link[: len(on_link) - len(router.halved)]

    def _without_free_links(self) -> "HierarchyRoutes":
        """These routes, found again with a trace of cost on any link that has none.

        A detour over free links ties with the direct path, and the trace keeps the load off it.
        """
        free = self.link_costs == 0
        if not free.any():
            return self
        costs = self.found.values if isinstance(self.found, Strips) else self.found
        dearest = costs.max(where=costs < np.inf, initial=0) or 1.0
        return self.router.sweep(np.where(free, _TRACE_OF_COST * dearest, self.link_costs))


def _shares(layout: Strips, n_core_arcs: int) -> list[Share]:
    """Deal out the blocks of origins in turn, so that each share has long strips and short ones."""
    blocks = [(at * LANES, slice(*rows)) for at, rows in enumerate(pairwise(layout.first.tolist()))]
    count = min(len(blocks), part_count(len(blocks) * n_core_arcs, _ARC_VISITS_PER_SHARE))
    return [blocks[share::count] for share in range(count)]


def _with_terminals_apart(graph: Graph) -> tuple[Graph, Ints]:
    """Put a new node in the middle of each link between two terminals, which a hierarchy cannot have as neighbours.

    Returns:
        The new graph, whose last links are the second halves; and the links that were cut, now the first halves.
    """
    through = graph.through
    halved = np.flatnonzero(~through[graph.tail] & ~through[graph.head] & (graph.tail != graph.head))
    middles = graph.n_nodes + np.arange(len(halved))
    head = graph.head.copy()
    head[halved] = middles
    apart = replace(
        graph,
        n_nodes=graph.n_nodes + len(halved),
        tail=np.append(graph.tail, middles),
        head=np.append(head, graph.head[halved]),
        oneway=np.append(graph.oneway, graph.oneway[halved]),
    )
    return apart, halved


def _scratch(rows: int) -> Floats:
    """This thread's (rows, LANES) work space."""
    if len(getattr(_this_thread, "memory", ())) < rows:
        _this_thread.memory = empty_rows(rows)
    return _this_thread.memory[:rows]
