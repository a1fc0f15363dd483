"""The two fixed points of a gravity system with symmetric costs: its solution, and its adjoint.

Both have steps of the form x → after(freeness @ before(x)), where `before` and `after` are cheap. `Access` and
`Adjoint` hold what those two need as plain data, so that one compiled loop can serve both.
"""

from typing import NamedTuple

import numpy as np

from spatial.arrays import Floats, Ints
from spatial.compiled import compiled
from spatial.elementary import exp, log
from spatial.fixed_point import extrapolate, fixed_point
from spatial.pairs import PairMatrix, multiplier_of
from spatial.parallel import part_count
from spatial.strips import Strips, product

# The past steps that the compiled loop mixes, which is also the default of `fixed_point`.
_MEMORY = 12
# A problem that needs more steps than this is a hard one, and is left to the safeguards of `fixed_point`.
_MOST_COMPILED_STEPS = 40


class Access(NamedTuple):
    """The step for access: x = ln(freeness @ exp(level + rho · x)), less its mean."""

    level: Floats
    """(regions,): ln supply at an access of zero."""
    rho: float
    """The response of ln supply to access."""


class Adjoint(NamedTuple):
    """The step for the adjoint. Every array has shape (regions,).

    x = direct + after · freeness @ (before · x), plus as much of `spread` as makes size @ x the `total`.
    """

    direct: Floats
    before: Floats
    after: Floats
    size: Floats
    spread: Floats
    total: float


def settle(
    freeness: PairMatrix, step: Access | Adjoint, start: Floats, what: str, tolerance: float, damping: float
) -> tuple[Floats, float, Floats]:
    """Find the fixed point of `step`. The last four arguments are those of `fixed_point`.

    Returns:
        The fixed point x, its residual, and the product freeness @ before(x).
    """
    # numba compiles a kernel anew for each argument that is None, and drops the branches that use it.
    access = step if isinstance(step, Access) else None
    adjoint = step if isinstance(step, Adjoint) else None

    # On a few hundred regions, Python's overhead is much of a step, so a compiled loop has the first try.
    if isinstance(freeness, Strips) and part_count(freeness.values.size) == 1:
        strips = freeness.order, freeness.first, freeness.values
        x, residual, sums = _compiled_loop(strips, access, adjoint, np.array(start, np.float64), tolerance, damping)
        if residual <= tolerance:
            return x, residual, sums

    times_freeness = multiplier_of(freeness)

    def whole_step(x: Floats) -> Floats:
        nonlocal sums
        sums = times_freeness(_before(access, adjoint, x))
        return _after(access, adjoint, sums)

    x, residual = fixed_point(whole_step, start, what, tolerance, damping)
    return x, residual, sums


@compiled(nogil=True, error_model="numpy")
def _compiled_loop(
    freeness: tuple[Ints, Ints, Floats],
    access: Access | None,
    adjoint: Adjoint | None,
    x: Floats,
    tolerance: float,
    damping: float,
) -> tuple[Floats, float, Floats]:
    """Anderson's acceleration with no safeguards. It returns what `settle` does, but may stop short of `tolerance`."""
    history = np.empty((2, _MEMORY + 1, len(x)))
    gram = np.empty((_MEMORY, _MEMORY))
    residual = np.inf
    for count in range(_MOST_COMPILED_STEPS):
        sums = product(*freeness, _before(access, adjoint, x), 0, 1)
        residual, proposal = extrapolate(x, _after(access, adjoint, sums), damping, history, gram, count)
        if not residual > tolerance:
            break
        x = proposal
    return x, residual, sums


@compiled(nogil=True, error_model="numpy")
def _before(access: Access | None, adjoint: Adjoint | None, x: Floats) -> Floats:
    """The part of a step before the product, for whichever of `access` and `adjoint` is given."""
    if access is not None:
        x = exp(access.level + access.rho * x)
    if adjoint is not None:
        x = adjoint.before * x
    return x


@compiled(nogil=True, error_model="numpy")
def _after(access: Access | None, adjoint: Adjoint | None, x: Floats) -> Floats:
    """The part of a step after the product x, for whichever of `access` and `adjoint` is given."""
    if access is not None:
        x = log(x)
        x -= x.mean()
    if adjoint is not None:
        x = adjoint.direct + adjoint.after * x
        x += (adjoint.total - (adjoint.size * x).sum()) * adjoint.spread
    return x
