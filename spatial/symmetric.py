"""The two fixed points of a gravity system with symmetric costs. Each step is one product with the freeness."""

from typing import NamedTuple

import numpy as np

from spatial.arrays import Floats, Ints
from spatial.compiled import compiled
from spatial.elementary import exp, log
from spatial.fixed_point import extrapolate, fixed_point
from spatial.parallel import part_count
from spatial.products import symmetric_product
from spatial.strips import Strips, product

_MEMORY, _QUICK_STEPS = 12, 40


class Access(NamedTuple):
    """x = ln(freeness @ exp(level + rho · x)), less its mean."""

    level: Floats
    rho: float


class Adjoint(NamedTuple):
    """x = direct + after · freeness @ (before · x), plus as much of `spread` as makes size @ x the `total`."""

    direct: Floats
    before: Floats
    after: Floats
    size: Floats
    spread: Floats
    total: float


def times(freeness: Floats | Strips, vector: Floats) -> Floats:
    return freeness.product(vector) if isinstance(freeness, Strips) else symmetric_product(freeness, vector)


def settle(
    freeness: Floats | Strips, step: Access | Adjoint, start: Floats, what: str, tolerance: float, damping: float
) -> tuple[Floats, float]:
    """As `fixed_point`. On a few hundred regions Python costs more than the products, so a compiled loop leads."""
    access, adjoint = (step, None) if isinstance(step, Access) else (None, step)
    if isinstance(freeness, Strips) and part_count(freeness.values.size) == 1:
        strips = freeness.order, freeness.first, freeness.values
        x, residual = _quickly(strips, access, adjoint, np.array(start, np.float64), tolerance, damping)
        if residual <= tolerance:
            return x, residual

    def whole_step(x: Floats) -> Floats:
        return _after(access, adjoint, times(freeness, _before(access, adjoint, x)))

    return fixed_point(whole_step, start, what, tolerance, damping)


@compiled(nogil=True, error_model="numpy")
def _quickly(
    freeness: tuple[Ints, Ints, Floats],
    access: Access | None,
    adjoint: Adjoint | None,
    x: Floats,
    tolerance: float,
    damping: float,
) -> tuple[Floats, float]:
    """Anderson's acceleration with no safeguards."""
    history, gram, residual = np.empty((2, _MEMORY + 1, len(x))), np.empty((_MEMORY, _MEMORY)), np.inf
    for count in range(_QUICK_STEPS):
        sums = product(*freeness, _before(access, adjoint, x), 0, 1)
        residual, proposal = extrapolate(x, _after(access, adjoint, sums), damping, history, gram, count)
        if not residual > tolerance:
            break
        x = proposal
    return x, residual


@compiled(nogil=True, error_model="numpy")
def _before(access: Access | None, adjoint: Adjoint | None, x: Floats) -> Floats:
    if access is not None:
        x = exp(access.level + access.rho * x)
    if adjoint is not None:
        x = adjoint.before * x
    return x


@compiled(nogil=True, error_model="numpy")
def _after(access: Access | None, adjoint: Adjoint | None, x: Floats) -> Floats:
    if access is not None:
        x = log(x)
        x -= x.mean()
    if adjoint is not None:
        x = adjoint.direct + adjoint.after * x
        x += (adjoint.total - (adjoint.size * x).sum()) * adjoint.spread
    return x
