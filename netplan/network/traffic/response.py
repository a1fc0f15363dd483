"""How a traffic equilibrium moves when something changes a little."""

import numpy as np

from netplan.network.traffic.assignment import Assignment
from netplan.network.traffic.cycles import find_cycles
from spatial.arrays import Floats
from spatial.interface import ConvergenceError


class Rerouting:
    """Extra flow raises some costs, and others then change route until the branches in use cost the same again."""

    def __init__(self, assignment: Assignment) -> None:
        from scipy.sparse import csc_array

        cycles, self.slope = (
            find_cycles(assignment.arcs, assignment.bushes, True, 0),
            assignment.delays.slope(assignment.flow),
        )
        sign = np.repeat(np.resize([1.0, -1.0], len(cycles.edge) - 1), np.diff(cycles.edge))
        self.cycles = csc_array((sign, cycles.arc, cycles.edge[::2]), (len(self.slope), len(cycles.edge) // 2))
        steepness = self.slope @ abs(self.cycles)
        # Traffic can go round a cycle of constant costs at will, and no cost depends on it.
        self.cycles = self.cycles[:, steepness > 0].multiply(steepness[steepness > 0] ** -0.5).tocsc()
        self.weighted = self.cycles.multiply(np.sqrt(self.slope)[:, None]).tocsr()

    def settled(self, extra: Floats) -> Floats:
        """The flow `extra` + N z, with z such that Nᵀ T of it is 0. N holds the cycles, and T the slopes."""
        from scipy.sparse.linalg import lsqr

        if not self.cycles.shape[1]:
            return extra
        z, stop, *_ = lsqr(
            self.weighted, -np.sqrt(self.slope) * extra, atol=1e-13, btol=1e-13, conlim=0, iter_lim=50_000
        )
        if stop == 7:
            raise ConvergenceError("The response of routes to a small change did not converge.")
        return extra + self.cycles @ z
