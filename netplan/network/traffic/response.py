"""How a traffic equilibrium moves when something changes a little.

Extra flow raises some costs, and other trips then change route until the branches in use cost the same again. Let T
hold the slopes of the arcs' costs, and N a column for each cycle in use, with 1 on one branch and -1 on the other. The
trips that change route are N z, with z such that Nᵀ T (extra + N z) = 0. That is a least-squares problem in √T N.
"""

import numpy as np

from netplan.network.traffic.assignment import Assignment
from netplan.network.traffic.cycles import find_cycles
from spatial.arrays import Floats
from spatial.interface import ConvergenceError

_TOLERANCE = 1e-13
_MOST_ITERATIONS = 50_000
# The code with which scipy's `lsqr` says that it has run out of iterations.
_OUT_OF_ITERATIONS = 7


class Rerouting:
    """The first-order response of routes to extra flow, at one equilibrium."""

    def __init__(self, assignment: Assignment) -> None:
        from scipy.sparse import csc_array

        self.slope = assignment.delays.slope(assignment.flow)
        """(arcs,): the diagonal of T."""
        used = find_cycles(assignment.arcs, assignment.bushes, True, 0)
        n_branches = len(used.first_arc) - 1
        sign = np.repeat(np.resize([1.0, -1.0], n_branches), np.diff(used.first_arc))
        cycles = csc_array((sign, used.arc, used.first_arc[::2]), (len(self.slope), n_branches // 2))
        steepness = self.slope @ abs(cycles)
        # Traffic can go round a cycle of constant costs at will, and no cost depends on it.
        matters = steepness > 0
        self.cycles = cycles[:, matters].multiply(steepness[matters] ** -0.5).tocsc()
        """(arcs, cycles): N, scaled so that each column of √T N has length 1."""
        self.weighted = self.cycles.multiply(np.sqrt(self.slope)[:, None]).tocsr()
        """√T N."""

    def settled(self, extra: Floats) -> Floats:
        """(arcs,): the change in flow that is left of `extra` once routes have responded, which is extra + N z."""
        from scipy.sparse.linalg import lsqr

        if not self.cycles.shape[1]:
            return extra
        target = -np.sqrt(self.slope) * extra
        z, stop, *_ = lsqr(self.weighted, target, atol=_TOLERANCE, btol=_TOLERANCE, conlim=0, iter_lim=_MOST_ITERATIONS)
        if stop == _OUT_OF_ITERATIONS:
            raise ConvergenceError("The response of routes to a small change did not converge.")
        return extra + self.cycles @ z
