"""The gravity system behind every trade equilibrium and inversion.

Trade from i to n is supply[i] · freeness[i, n] · demand[n]. The unknowns are the logarithms of two sums,

    inward[n] = ln Σ_i supply[i] · freeness[i, n]        outward[i] = ln Σ_n freeness[i, n] · demand[n],

and a model says how (ln supply, ln demand) follow from them: level + response @ (inward, outward).

The pair (inward, outward) is called access. An adjoint runs the system backwards: its multipliers say how much some
outcome gains when a log sum shifts, once all the others have adjusted. Freeness and costs may come in either layout
of `spatial.pairs`.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from spatial.arrays import Floats
from spatial.fixed_point import fixed_point
from spatial.pairs import Entrywise, PairMatrix, is_symmetric, weighted_pairs, weighted_strips
from spatial.strips import Strips, dense
from spatial.symmetric import Access, Adjoint, settle

# With one-way costs, relative wages settle slowly, and a long memory pays.
_one_way_fixed_point = partial(fixed_point, damping=0.8, memory=30)


@dataclass(frozen=True, eq=False)
class Gravity:
    """A solved gravity system. The true sums are exp(access + scale)."""

    freeness: PairMatrix
    """(regions, regions), with sellers in rows."""
    symmetric: bool
    """Whether freeness is the same in both directions."""
    response: Floats
    """(2, 2): the response of ln supply and ln demand, in rows, to inward and outward access."""
    access: Floats
    """(2, regions): inward and outward, each with mean zero."""
    scale: float
    """The mean that was taken out of the log sums."""
    supply: Floats
    """(regions,): each seller's factor in its trade."""
    demand: Floats
    """(regions,): each buyer's factor in its trade."""
    residual: float
    """The largest error that is left in `access`."""

    @property
    def sums(self) -> Floats:
        """(2, regions): the inward and the outward sum."""
        return np.exp(self.access + self.scale)

    def trade(self, spending: Floats) -> Floats:
        """(regions, regions): how each buyer's `spending` (regions,) is shared among the sellers, in rows."""
        return dense(self.freeness) * np.outer(self.supply, spending / self.sums[0])

    def adjoint(self, weights: Floats, total: float, two_way: bool, start: Floats | None, tolerance: float) -> Floats:
        """The derivative of Σ weights · access + total · scale for a shift in each log sum.

        It solves λ = weights + Jᵀλ with Σ λ = total, where J is the Jacobian of the sums.

        Args:
            weights: The outcome's direct derivative with respect to each access, of shape (2, regions).
            total: Its direct derivative for `scale`.
            two_way: Whether costs only move together with their reverses. If they are also symmetric, only the sum
                of a region's two multipliers matters, and each gets half of it.
            start: Earlier multipliers from which to begin, or None.
            tolerance: The largest relative error to accept.

        Returns:
            The multipliers λ, of shape (2, regions).
        """
        inward, outward = self.sums
        income = self.supply * outward / (self.supply @ outward)
        # The unknown is λ over its likely size, so that small regions are solved as closely as large ones.
        size = income + np.abs(weights).sum(0)
        if not (two_way and self.symmetric):
            return self._one_way_adjoint(weights, total, income, size, start, tolerance)

        rho = self.response[0].sum()
        spread = income / size
        step = Adjoint(
            direct=weights.sum(0) / size,
            before=size / inward,
            after=rho * self.supply / size,
            size=size,
            spread=spread,
            total=total,
        )
        guess = total * spread if start is None else start.sum(0) / size
        ratio, _, _ = settle(self.freeness, step, guess, "The trade adjoint", tolerance, _damping(rho))
        half = ratio * size / 2
        return np.array([half, half])

    def _one_way_adjoint(
        self, weights: Floats, total: float, income: Floats, size: Floats, start: Floats | None, tolerance: float
    ) -> Floats:
        """The adjoint with both multipliers of each region. Each row is held to half of `total`, by `income` shares."""
        supply, demand = self.supply, self.demand
        inward, outward = self.sums
        freeness = dense(self.freeness)
        spread = income / size

        def step(flat: Floats) -> Floats:
            multipliers = flat.reshape(2, -1) * size
            by_log_supply = supply * (freeness @ (multipliers[0] / inward))
            by_log_demand = demand * ((multipliers[1] / outward) @ freeness)
            ratio = (weights + self.response.T @ [by_log_supply, by_log_demand]) / size
            shortfall = total / 2 - ratio @ size
            return (ratio + np.outer(shortfall, spread)).ravel()

        def jacobian(_: Floats) -> Floats:
            blocks = _jacobian(freeness, supply, demand, self.response).transpose(2, 3, 0, 1) * size
            blocks = (blocks - blocks.sum(1, keepdims=True) * income[:, None, None]) / size[:, None, None]
            return blocks.reshape(2 * len(size), -1)

        guess = np.tile(total / 2 * spread, 2) if start is None else (start / size).ravel()
        ratio, _ = _one_way_fixed_point(step, guess, "The trade adjoint", tolerance, jacobian=jacobian)
        return ratio.reshape(2, -1) * size

    def cost_gradient(self, multipliers: Floats, costs: PairMatrix, slope: Entrywise, exponent: float) -> Floats:
        """(regions, regions): the derivative, with respect to each cost, of the outcome to which `multipliers` belong.

        A pair's freeness enters its buyer's inward sum and its seller's outward sum, and
        d ln freeness / d cost = exponent · slope(cost).
        """
        by_inward, by_outward = exponent * multipliers / self.sums
        return weighted_pairs(slope, costs, self.freeness, self.supply, self.demand, by_inward, by_outward)

    def cost_gradient_in_strips(self, multipliers: Floats, costs: Strips, slope: Entrywise, exponent: float) -> Strips:
        """`cost_gradient` for a system that was solved on symmetric strips, given two-way `multipliers`."""
        assert isinstance(self.freeness, Strips)
        by_inward = exponent * multipliers[0] / self.sums[0]
        return weighted_strips(slope, costs, self.freeness, self.supply, by_inward)


def solve_gravity(
    freeness: PairMatrix,
    level: Floats,
    response: Floats,
    start: Floats | None,
    what: str,
    tolerance: float,
) -> Gravity:
    """Solve a gravity system.

    Trade must be balanced: ln supply + outward = ln demand + inward. Symmetric costs then make the two sums
    equal, and one product with `freeness` is a whole step.

    Args:
        freeness: How freely each pair trades, of shape (regions, regions), with sellers in rows.
        level: ln supply and ln demand at an access of zero, of shape (2, regions).
        response: Their responses, in rows, to inward and outward access, of shape (2, 2).
        start: The access from which to begin, of shape (2, regions), or None.
        what: The name of the problem, with which an error's message begins.
        tolerance: The largest error to accept in access.
    """
    if start is None:
        start = np.zeros((2, level.shape[1]))
    symmetric = is_symmetric(freeness)
    if symmetric:
        rho = float(response[0].sum())
        step = Access(level[0], rho)
        inward, residual, inward_sums = settle(freeness, step, start[0], what, tolerance, _damping(rho))
        access = np.array([inward, inward])
        supply, demand = np.exp(level + response @ access)
    else:
        access, residual = _one_way_access(dense(freeness), level, response, start, what, tolerance)
        supply, demand = np.exp(level + response @ access)
        inward_sums = supply @ dense(freeness)
    scale = float(np.mean(np.log(inward_sums) - access[0]))
    return Gravity(freeness, symmetric, response, access, scale, supply, demand, residual)


def _one_way_access(
    freeness: Floats, level: Floats, response: Floats, start: Floats, what: str, tolerance: float
) -> tuple[Floats, float]:
    """Access (2, regions) and its residual, where inward and outward differ."""

    def step(flat: Floats) -> Floats:
        supply, demand = np.exp(level + response @ flat.reshape(2, -1))
        access = np.log([supply @ freeness, freeness @ demand])
        return (access - access.mean(1, keepdims=True)).ravel()

    def jacobian(flat: Floats) -> Floats:
        supply, demand = np.exp(level + response @ flat.reshape(2, -1))
        blocks = _jacobian(freeness, supply, demand, response)
        return (blocks - blocks.mean(1, keepdims=True)).reshape(len(flat), len(flat))

    flat, residual = _one_way_fixed_point(step, start.ravel(), what, tolerance, jacobian=jacobian)
    return flat.reshape(2, -1), residual


def _jacobian(freeness: Floats, supply: Floats, demand: Floats, response: Floats) -> Floats:
    """(2, regions, 2, regions): the derivative of each log sum with respect to each access."""
    shares = np.array([freeness.T * supply, freeness * demand])
    shares /= shares.sum(2, keepdims=True)
    return shares[:, :, None, :] * response[:, None, :, None]


def _damping(rho: float) -> float:
    """The step's eigenvalues lie between 0 and rho, and this damping centres them on zero."""
    return 1 / (1 - min(rho, 0.0) / 2)
