"""The least that fixed trips can cost under any set of projects. One more road can do harm, so this asks less.

No traffic costs less than the system optimum. At any prices λ on the arcs, that costs at least Σ trips · the least
price of a route, less each arc's *surplus*, the most that flow · (λ - cost) can be. A project only raises the surplus
of its own arcs, so the prices of one set's optimum give a plane under the costs of all sets.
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

# Any prices give a true bound, and this gap makes it close.
_GAP = 1e-4


@dataclass(eq=False)
class CostBound:
    solver: SetSolver
    welfare: CongestedWelfare

    def __post_init__(self) -> None:
        from scipy.sparse import csr_array

        projects, roads = self.solver.projects, self.welfare.roads
        ends = roads.technology.ends[:, roads.link]
        shape = len(projects), len(projects.start) + 1
        on_units = csr_array((np.ones(len(projects.unit)), (projects.owner, projects.unit)), shape)
        touches = on_units[:, ends[0]] + on_units[:, ends[1]]
        self.arcs = np.flatnonzero(touches.sum(0))
        self.touches = (touches[:, self.arcs] > 0).astype(float).tocsr()
        self.alone = self.touches.sum(0) == 1
        self.extremes = [
            self._theirs(roads.delays(projects.quality(np.full(len(projects), all_)))) for all_ in (False, True)
        ]

    def plane(self, built: Bools, traffic: Assignment) -> Floats:
        """(projects + 1,): no set costs less than the last entry, less the entries of its projects."""
        trips, roads = self.welfare.fixed_trips, self.welfare.roads
        assert trips is not None
        delays = roads.delays(self.solver.projects.quality(built))
        traffic.change(marginal := delays.marginal())
        traffic.solve(trips, _GAP)
        price, flow = marginal.cost(traffic.flow), traffic.flow
        least = weighted_sum(trips, traffic.costs) - weighted_sum(
            flow, marginal.power * delays.at_capacity * delays.strain(flow)
        )
        # A closed arc is priced as low as it can be without becoming a short cut.
        price, closed = price[self.arcs], np.isinf(price[self.arcs])
        price[closed] = traffic.ways_round(self.arcs[closed])
        none, now, every = (
            _surplus(each, price, trips.sum()) for each in (self.extremes[0], self._theirs(delays), self.extremes[1])
        )
        saves = np.where(built, self.touches @ ((now - none) * self.alone), self.touches @ (every - now))
        at_none = least + saves @ built
        return np.append(np.minimum(saves, at_none), at_none) / roads.congestion.trips_per_flow

    def _theirs(self, delays: Delays) -> Delays:
        return Delays(*(values[self.arcs] for values in delays))


def planes(cost_bound: CostBound, sets: Packed) -> Sequence[Floats]:
    """A solve that fails gives the plane that says nothing."""
    roads, projects, found = cost_bound.welfare.roads, cost_bound.solver.projects, []
    traffic = roads.empty(projects.start)
    for built in cost_bound.solver.each(sets):
        try:
            found.append(cost_bound.plane(built, traffic))
        except ConvergenceError:
            found.append(np.zeros(len(projects) + 1))
    return found


def _surplus(delays: Delays, price: Floats, most_flow: float) -> Floats:
    """The most that flow · (price - cost) can be. It is 0 for a closed arc."""
    margin = np.maximum(np.minimum(price, 1e100) - delays.free, 0.0)
    rises = delays.at_capacity * delays.power > 0
    with np.errstate(all="ignore"):
        peak = delays.capacity * (margin / (delays.at_capacity * (1 + delays.power))) ** (1 / delays.power)
    flow = np.where(rises, np.minimum(peak, most_flow), most_flow)
    return np.maximum(flow * (margin - delays.at_capacity * delays.strain(flow)), 0.0)
