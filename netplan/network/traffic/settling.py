"""Anderson's acceleration within a trust region, for a loop whose feedback may be very strong.

The loop takes x to x + miss(x), and the aim is an x whose *miss* is 0. A plain step moves by a share of the miss, the
*mixing*. Anderson's step also combines earlier points so that their misses cancel. No entry of a step may exceed the
*radius*, which grows while steps cut the miss and shrinks when they do not.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from spatial.arrays import Floats
from spatial.interface import ConvergenceError

_MOST_STEPS = 600
# A step makes progress if it cuts the least miss so far to this share. The search ends after so many steps without.
_PROGRESS = 0.9
_PATIENCE = 80
# How many earlier points Anderson's step draws on.
_MEMORY = 20

_FIRST_MIXING = 0.7
_LEAST_MIXING = 1e-4
_MOST_RADIUS = 1.0
# A step may always be this share of the miss, so that the radius cannot shrink to nothing.
_LEAST_STEP = 1e-3

# A step that multiplies the miss by more than this is refused, but only so many times in a row.
_MOST_GROWTH = 1.5
_MOST_REFUSALS = 4
# A step at which the loop itself fails is refused too. After so many refusals in a row, the error is passed on.
_MOST_FAILURES = 8

_History = deque[tuple[Floats, Floats]]
"""Earlier points, each with its miss."""


def settle(miss_at: Callable[[Floats], Floats], start: Floats, tolerance: float) -> tuple[Floats, float]:
    """An x, and the largest entry of its miss. That is within `tolerance`, unless it has ceased to fall.

    A small step along the miss must lead towards the solution. A whole one may overshoot a hundredfold.
    """
    x = start
    miss = miss_at(x)
    history: _History = deque(maxlen=_MEMORY)
    radius = _MOST_RADIUS
    mixing = _FIRST_MIXING
    refusals = 0
    best = np.inf
    best_step = 0
    for count in range(_MOST_STEPS):
        largest = _largest(miss)
        if largest < _PROGRESS * best:
            best = largest
            best_step = count
        if largest <= tolerance or count - best_step > _PATIENCE:
            break

        step = _anderson_step(x, miss, history, mixing)
        if not step @ miss > 0:
            step = mixing * miss
        longest = max(radius, _LEAST_STEP * min(largest, 1.0))
        step *= min(1.0, longest / np.abs(step).max())
        length = _largest(step)
        try:
            new_miss = miss_at(x + step)
        except ConvergenceError:
            refusals += 1
            if refusals > _MOST_FAILURES:
                raise
            radius = length / 4
            continue

        mixing = _next_mixing(mixing, step, miss - new_miss)
        growth = np.linalg.norm(new_miss) / np.linalg.norm(miss)
        if growth > _MOST_GROWTH and _largest(new_miss) > tolerance and refusals < _MOST_REFUSALS:
            # Even a refused point shows how the miss responds.
            history.append((x + step, new_miss))
            radius = length / 2
            refusals += 1
        else:
            history.append((x, miss))
            x = x + step
            miss = new_miss
            radius = min(2 * radius, _MOST_RADIUS) if growth < 1 else length / 1.5
            refusals = 0
    return x, _largest(miss)


def _largest(values: Floats) -> float:
    return float(np.abs(values).max(initial=0.0))


def _next_mixing(mixing: float, step: Floats, fall: Floats) -> float:
    """Halfway, in logarithms, to the mixing that best explains the `fall` of the miss over `step`."""
    along_step = step @ fall
    if not along_step > 0:
        return mixing
    fitted = np.clip(along_step / np.sum(fall**2), _LEAST_MIXING, 1.0)
    return float(np.sqrt(mixing * fitted))


def _anderson_step(x: Floats, miss: Floats, history: _History, mixing: float) -> Floats:
    """To the mix of earlier points whose miss would be least if the loop were linear, and a plain step from there.

    The loop is not linear, so a point counts for less the further away it is.
    """
    if not history:
        return mixing * miss
    moves, changes = (np.array(history) - [x, miss]).swapaxes(0, 1)
    gram = changes @ changes.T
    size = np.sqrt(gram.diagonal()) + 1e-300
    ridge = np.abs(moves).max(1) ** 2 + 1e-13
    shares = np.linalg.solve(gram / size / size[:, None] + np.diag(ridge), -changes @ miss / size) / size
    return shares @ moves + mixing * (miss + shares @ changes)
