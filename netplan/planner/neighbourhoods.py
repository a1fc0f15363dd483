"""The parts of a plan that the search changes at one time.

A *unit* is a region or a link that has a quality of its own. A *disc* is the units nearest to a node. A *patch* is a
connected group of units in which two plans differ much, which is often a road of one plan with its rival in the other.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netplan.network.graph import Graph, cheapest_arcs
from netplan.planner.budget import Budget
from netplan.planner.technology import Technology
from spatial.arrays import Floats, Ints

# However small its share of the units, a disc has at least a number of them that is drawn from this range.
_LEAST_UNITS = (2, 10)
# A patch takes in the units whose difference is above some share of that at its centre. The share is at least this.
_FAINTEST_DIFFERENCE = 0.15
# A patch gets up to so many rings of neighbours, which hold the feeders of its roads.
_MOST_RINGS = 2


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """Draws discs and patches on one network."""

    graph: Graph
    technology: Technology
    budget: Budget

    def disc(self, node: int, sizes: tuple[float, float], rng: np.random.Generator) -> Ints:
        """The movable units nearest to `node`. Their share of all is drawn between `sizes`, in logarithms."""
        nearest = self._units_by_distance(node)
        nearest = nearest[self.budget.movable[nearest]]
        share = np.exp(rng.uniform(*np.log(sizes)))
        return nearest[: max(int(share * len(nearest)), rng.integers(*_LEAST_UNITS))]

    def patch(self, centre: int, difference: Floats, rng: np.random.Generator) -> Ints:
        """The units that can be reached from the unit `centre` through others with a large `difference`."""
        threshold = difference[centre] * np.exp(rng.uniform(np.log(_FAINTEST_DIFFERENCE), 0))
        differs = difference >= threshold
        found = {centre}
        waiting = [centre]
        while waiting:
            for unit in self._beside(waiting.pop()):
                if differs[unit] and unit not in found:
                    found.add(unit)
                    waiting.append(unit)
        for _ in range(rng.integers(_MOST_RINGS + 1)):
            found |= {other for unit in found for other in self._beside(unit)}
        return np.array(sorted(found))

    def node_in(self, unit: int, rng: np.random.Generator) -> int:
        """A random node of a unit, or of the whole graph if the unit has no links."""
        nodes = _row(self._own_nodes, unit)
        return int(rng.choice(nodes if len(nodes) else self.graph.sites))

    def _beside(self, unit: int) -> list[int]:
        return _row(self._adjacency, unit).tolist()

    @cached_property
    def _own_nodes(self) -> Any:
        """(units, nodes), sparse: the node at each half link that a unit improves."""
        return self._incidence(np.append(self.graph.tail, self.graph.head))

    @cached_property
    def _adjacency(self) -> Any:
        """(units, units), sparse: regions that a link joins, or links that share a node."""
        far_nodes = self._incidence(np.append(self.graph.head, self.graph.tail))
        return (self._own_nodes @ far_nodes.T).tocsr()

    def _incidence(self, nodes: Ints) -> Any:
        """(units, nodes), sparse: for each half link, its unit and its entry in `nodes`."""
        from scipy.sparse import csr_array

        units = self.technology.ends.ravel()
        count = len(self.technology.absent)
        owned = units < count
        return csr_array((np.ones(owned.sum()), (units[owned], nodes[owned])), (count, self.graph.n_nodes))

    def _units_by_distance(self, node: int) -> Ints:
        """All units, nearest to `node` first."""
        from scipy.sparse.csgraph import dijkstra

        to_node = dijkstra(self._roads, indices=node)
        to_link = to_node[self.graph.tail] + to_node[self.graph.head]
        # The extra entry is for the ends of links that belong to no unit.
        to_unit = np.full(len(self.technology.absent) + 1, np.inf)
        for end in self.technology.ends:
            np.minimum.at(to_unit, end, to_link)
        return np.argsort(to_unit[:-1], kind="stable")

    @cached_property
    def _roads(self) -> Any:
        """The graph as a sparse matrix of its own costs, with every link open both ways."""
        both_ways = np.tile(self.technology.cost + self.technology.fixed_cost, 2)
        tail = np.append(self.graph.tail, self.graph.head)
        head = np.append(self.graph.head, self.graph.tail)
        return cheapest_arcs(self.graph.n_nodes, tail, head, both_ways)[0]


def _row(matrix: Any, row: int) -> Ints:
    """The columns in which one row of a sparse matrix has an entry."""
    return matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
