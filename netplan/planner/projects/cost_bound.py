"""A lower bound on the total cost of fixed trips under any set of projects, from the system optimum.

One more road can make traffic worse, so the costs of some sets say nothing of the others'. But no traffic costs less
than the system optimum, in which every trip is routed for the good of all. At any prices λ on the arcs, that costs at
least Σ trips · the least price of a route, less each arc's *surplus*: the most that flow · (λ - cost) can be.

A project only raises the surplus of its own arcs. So the prices of one set's system optimum give a *plane* under the
costs of all sets. It is an array of (projects + 1,), and for every set S:

    total cost with S ≥ plane[-1] - Σ plane[project], over the projects in S

An arc is one direction of a link. It costs free + at_capacity · strain, where strain = (flow / capacity)^power.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netplan.network.traffic.assignment import Assignment
from netplan.network.traffic.delays import Delays
from netplan.planner.congested.welfare import CongestedWelfare
from netplan.planner.projects.rules import Packed
from netplan.planner.projects.solved_sets import SetSolver
from spatial.arrays import Bools, Floats, weighted_sum
from spatial.interface import ConvergenceError

# Any prices give a true bound, and traffic solved to this relative gap makes it close.
_GAP = 1e-4
# It stands in for an infinite price, from which a closed arc's infinite cost could not be subtracted.
_HIGHEST_PRICE = 1e100


@dataclass(eq=False)
class CostBound:
    """What a worker needs to find the plane at a set."""

    solver: SetSolver
    welfare: CongestedWelfare

    def __post_init__(self) -> None:
        from scipy.sparse import csr_array

        projects = self.solver.projects
        roads = self.welfare.roads
        # Projects improve units, which are regions or links, and each half of a link belongs to one unit. The extra
        # column is for the halves that belong to none.
        unit_count = len(roads.technology.absent)
        project_and_unit = projects.owner, projects.unit  # one entry for each unit that a project improves
        on_units = csr_array((np.ones(len(projects.unit)), project_and_unit), (len(projects), unit_count + 1))
        first_half, second_half = roads.technology.ends[:, roads.link]
        on_arcs = on_units[:, first_half] + on_units[:, second_half]

        self.arcs = np.flatnonzero(on_arcs.sum(0))
        """The arcs that some project changes. Each array below is for these alone."""
        self.touches = (on_arcs[:, self.arcs] > 0).astype(float).tocsr()
        """(projects, arcs): 1 where the project changes the arc."""
        self.has_one_project = self.touches.sum(0) == 1
        everything = np.ones(len(projects), bool)
        self.delays_with_none = self._on_arcs(roads.delays(projects.quality(~everything)))
        self.delays_with_all = self._on_arcs(roads.delays(projects.quality(everything)))

    def plane(self, built: Bools, traffic: Assignment) -> Floats:
        """The plane from the system optimum of the set `built`. `traffic` is moved there from wherever it is."""
        trips = self.welfare.fixed_trips
        roads = self.welfare.roads
        assert trips is not None
        delays = roads.delays(self.solver.projects.quality(built))
        # The system optimum is the user equilibrium at marginal costs, which are also the prices λ.
        marginal = delays.marginal()
        traffic.change(marginal)
        traffic.solve(trips, _GAP)
        flow = traffic.flow
        # At marginal prices, an arc's surplus is its flow times (marginal cost - cost).
        total_surplus = weighted_sum(flow, marginal.power * delays.at_capacity * delays.strain(flow))
        least_cost = weighted_sum(trips, traffic.costs) - total_surplus

        price = marginal.cost(flow)[self.arcs]
        # A closed arc is priced as low as it can be without becoming a short cut.
        closed = np.isinf(price)
        price[closed] = traffic.ways_round(self.arcs[closed])
        most_flow = trips.sum()
        surplus_with_none = _surplus(self.delays_with_none, price, most_flow)
        surplus_now = _surplus(self._on_arcs(delays), price, most_flow)
        surplus_with_all = _surplus(self.delays_with_all, price, most_flow)

        # Dropping a project surely loses only the surplus of the arcs that it has to itself. Adding one gains at most
        # what all projects together would on its arcs.
        lost_if_dropped = self.touches @ ((surplus_now - surplus_with_none) * self.has_one_project)
        gained_if_added = self.touches @ (surplus_with_all - surplus_now)
        savings = np.where(built, lost_if_dropped, gained_if_added)
        with_none = least_cost + savings @ built
        # Each saving is capped at `with_none`, since a larger one only pushes the bound below 0. The planes are in the
        # economy's flows, of which each stands for `trips_per_flow` trips.
        return np.append(np.minimum(savings, with_none), with_none) / roads.congestion.trips_per_flow

    def _on_arcs(self, delays: Delays) -> Delays:
        return Delays(*(values[self.arcs] for values in delays))


def planes(cost_bound: CostBound, sets: Packed) -> Sequence[Floats]:
    """A worker's task: the plane at each set. A solve that fails gives the plane of zeros, which says nothing."""
    projects = cost_bound.solver.projects
    traffic = cost_bound.welfare.roads.empty(projects.start)
    found = []
    for built in cost_bound.solver.each(sets):
        try:
            found.append(cost_bound.plane(built, traffic))
        except ConvergenceError:
            found.append(np.zeros(len(projects) + 1))
    return found


def _surplus(delays: Delays, price: Floats, most_flow: float) -> Floats:
    """The most that flow · (price - cost) can be on each arc. It is 0 for a closed arc."""
    margin = np.maximum(np.minimum(price, _HIGHEST_PRICE) - delays.free, 0.0)
    congests = delays.at_capacity * delays.power > 0
    with np.errstate(all="ignore"):
        best_flow = delays.capacity * (margin / (delays.at_capacity * (1 + delays.power))) ** (1 / delays.power)
    flow = np.where(congests, np.minimum(best_flow, most_flow), most_flow)
    return np.maximum(flow * (margin - delays.at_capacity * delays.strain(flow)), 0.0)
