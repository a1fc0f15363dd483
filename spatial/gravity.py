"""The gravity system behind every trade equilibrium and inversion.

Trade from i to n is supply[i] · freeness[i, n] · demand[n]. The unknowns are the logarithms of two sums,

    inward[n] = ln Σ_i supply[i] · freeness[i, n]        outward[i] = ln Σ_n freeness[i, n] · demand[n],

and a model says how (ln supply, ln demand) follow from them: level + response @ (inward, outward).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from spatial.arrays import Floats
from spatial.fixed_point import fixed_point
from spatial.products import is_symmetric
from spatial.strips import Strips, dense
from spatial.symmetric import Access, Adjoint, settle

# With one-way costs, relative wages settle slowly, and a long memory pays.
_one_way = partial(fixed_point, damping=0.8, memory=30)


@dataclass(frozen=True, eq=False)
class Gravity:
    """A solved system. The true sums are exp(access + scale)."""

    freeness: Floats | Strips
    symmetric: bool
    response: Floats
    access: Floats
    """(2, regions): inward and outward, each with mean zero."""
    scale: float
    supply: Floats
    demand: Floats
    residual: float

    @property
    def sums(self) -> Floats:
        return np.exp(self.access + self.scale)

    def adjoint(self, weights: Floats, total: float, two_way: bool, start: Floats | None, tolerance: float) -> Floats:
        """(2, regions): the derivative of Σ weights · access + total · scale for a shift in each log sum.

        It solves λ = weights + Jᵀλ with Σ λ = total, where J is the Jacobian of the sums.
        """
        supply, demand, (inward, outward) = self.supply, self.demand, self.sums
        income = supply * outward / (supply @ outward)
        # The unknown is λ over its likely size, so that small regions are solved as closely as large ones.
        size = income + np.abs(weights).sum(0)
        spread = income / size
        if two_way and self.symmetric:
            rho = self.response[0].sum()
            step = Adjoint(weights.sum(0) / size, size / inward, rho * supply / size, size, spread, total)
            guess = total * spread if start is None else start.sum(0) / size
            ratio, *_ = settle(self.freeness, step, guess, "The trade adjoint", tolerance, _damping(rho))
            return np.array([ratio * size / 2] * 2)
        freeness = dense(self.freeness)

        def one_way_step(flat: Floats) -> Floats:
            shift = flat.reshape(2, -1) * size
            onward = [supply * (freeness @ (shift[0] / inward)), demand * ((shift[1] / outward) @ freeness)]
            ratio = (weights + self.response.T @ onward) / size
            return (ratio + np.outer(total / 2 - ratio @ size, spread)).ravel()

        def jacobian(_: Floats) -> Floats:
            blocks = _jacobian(freeness, supply, demand, self.response).transpose(2, 3, 0, 1) * size
            blocks = (blocks - blocks.sum(1, keepdims=True) * income[:, None, None]) / size[:, None, None]
            return blocks.reshape(2 * len(size), -1)

        guess = np.tile(total / 2 * spread, 2) if start is None else (start / size).ravel()
        ratio, _ = _one_way(one_way_step, guess, "The trade adjoint", tolerance, jacobian=jacobian)
        return ratio.reshape(2, -1) * size


def solve_gravity(
    freeness: Floats | Strips,
    level: Floats,
    response: Floats,
    start: Floats | None,
    what: str,
    tolerance: float,
) -> Gravity:
    """Solve for `freeness` (regions, regions), `level` (2, regions) and `response` (2, 2).

    Trade must be balanced: ln supply + outward = ln demand + inward. Symmetric costs then make the two sums
    equal, and one product with `freeness` is a whole step.
    """
    n = level.shape[1]
    start = np.zeros((2, n)) if start is None else start
    symmetric = freeness.symmetric if isinstance(freeness, Strips) else is_symmetric(freeness)
    if symmetric:
        rho = float(response[0].sum())
        inward, residual, sums = settle(freeness, Access(level[0], rho), start[0], what, tolerance, _damping(rho))
        access = np.array([inward, inward])
    else:
        matrix = dense(freeness)

        def one_way_step(flat: Floats) -> Floats:
            supply, demand = np.exp(level + response @ flat.reshape(2, n))
            access = np.log([supply @ matrix, matrix @ demand])
            return (access - access.mean(1, keepdims=True)).ravel()

        def jacobian(flat: Floats) -> Floats:
            supply, demand = np.exp(level + response @ flat.reshape(2, n))
            blocks = _jacobian(matrix, supply, demand, response)
            return (blocks - blocks.mean(1, keepdims=True)).reshape(2 * n, 2 * n)

        flat, residual = _one_way(one_way_step, start.ravel(), what, tolerance, jacobian=jacobian)
        access = flat.reshape(2, n)
    supply, demand = np.exp(level + response @ access)
    scale = float(np.mean(np.log(sums if symmetric else supply @ matrix) - access[0]))
    return Gravity(freeness, symmetric, response, access, scale, supply, demand, residual)


def _jacobian(freeness: Floats, supply: Floats, demand: Floats, response: Floats) -> Floats:
    """(2, regions, 2, regions): the derivative of each log sum for each access."""
    shares = np.array([freeness.T * supply, freeness * demand])
    shares /= shares.sum(2, keepdims=True)
    return shares[:, :, None, :] * response[:, None, :, None]


def _damping(rho: float) -> float:
    """The step's eigenvalues lie between 0 and rho, and this damping centres them on zero."""
    return 1 / (1 - min(rho, 0.0) / 2)
