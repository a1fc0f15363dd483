"""The two fixed points of a gravity system with symmetric costs. Each step is one product with the freeness."""

from functools import partial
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


def settle(
    freeness: Floats | Strips, step: Access | Adjoint, start: Floats, what: str, tolerance: float, damping: float
) -> tuple[Floats, float, Floats]:
    """As `fixed_point`, with the last product. On a few hundred regions Python is dear, so a compiled loop leads."""
    access, adjoint = (step, None) if isinstance(step, Access) else (None, step)
    if isinstance(freeness, Strips) and part_count(freeness.values.size) == 1:
        strips = freeness.order, freeness.first, freeness.values
        x, residual, sums = _quickly(strips, access, adjoint, np.array(start, np.float64), tolerance, damping)
        if residual <= tolerance:
            return x, residual, sums
    times = freeness.product if isinstance(freeness, Strips) else partial(symmetric_product, freeness)

    def whole_step(x: Floats) -> Floats:
        nonlocal sums
        sums = times(_before(access, adjoint, x))
        return _after(access, adjoint, sums)

    return *fixed_point(whole_step, start, what, tolerance, damping), sums


@compiled(nogil=True, error_model="numpy")
def _quickly(
    freeness: tuple[Ints, Ints, Floats],
    access: Access | None,
    adjoint: Adjoint | None,
    x: Floats,
    tolerance: float,
    damping: float,
) -> tuple[Floats, float, Floats]:
    """Anderson's acceleration with no safeguards."""
    history, gram, residual = np.empty((2, _MEMORY + 1, len(x))), np.empty((_MEMORY, _MEMORY)), np.inf
    for count in range(_QUICK_STEPS):
        sums = product(*freeness, _before(access, adjoint, x), 0, 1)
        residual, proposal = extrapolate(x, _after(access, adjoint, sums), damping, history, gram, count)
        if not residual > tolerance:
            break
        x = proposal
    return x, residual, sums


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
