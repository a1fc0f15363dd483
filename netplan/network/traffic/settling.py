"""Anderson's acceleration within a trust region, for a loop whose feedback may be very strong."""

from collections import deque
from collections.abc import Callable

import numpy as np

from spatial.arrays import Floats
from spatial.interface import ConvergenceError

_MOST_STEPS, _PATIENCE, _MEMORY = 600, 80, 20


def settle(miss: Callable[[Floats], Floats], start: Floats, tolerance: float) -> tuple[Floats, float]:
    """An x, and the largest `miss` there. That is within `tolerance`, unless it has ceased to fall.

    A small step along `miss` must lead towards the solution. A whole one may overshoot a hundredfold.
    """
    x, error = start, miss(start)
    points = deque[tuple[Floats, Floats]](maxlen=_MEMORY)
    radius, mixing, refused, best, best_at = 1.0, 0.7, 0, np.inf, 0
    for count in range(_MOST_STEPS):
        largest = float(np.abs(error).max(initial=0.0))
        best, best_at = (largest, count) if largest < 0.9 * best else (best, best_at)
        if largest <= tolerance or count - best_at > _PATIENCE:
            break
        step = _step(x, error, points, mixing)
        step = step if step @ error > 0 else mixing * error
        step *= min(1.0, max(radius, 1e-3 * min(largest, 1.0)) / np.abs(step).max())
        length = float(np.abs(step).max())
        try:
            trial = miss(x + step)
        except ConvergenceError:
            if (refused := refused + 1) > 8:
                raise
            radius = length / 4
            continue
        if (fall := step @ (error - trial)) > 0:
            mixing = float(np.sqrt(mixing * np.clip(fall / np.sum((error - trial) ** 2), 1e-4, 1.0)))
        growth = np.linalg.norm(trial) / np.linalg.norm(error)
        if growth > 1.5 and np.abs(trial).max() > tolerance and refused < 4:
            points.append((x + step, trial))
            radius, refused = length / 2, refused + 1
        else:
            points.append((x, error))
            x, error, radius, refused = x + step, trial, min(2 * radius, 1.0) if growth < 1 else length / 1.5, 0
    return x, float(np.abs(error).max(initial=0.0))


def _step(x: Floats, error: Floats, points: deque[tuple[Floats, Floats]], mixing: float) -> Floats:
    """Earlier points show how the miss responds, and count for less the further away they are."""
    if not points:
        return mixing * error
    moves, changes = (np.array(points) - [x, error]).swapaxes(0, 1)
    gram = changes @ changes.T
    size = np.sqrt(gram.diagonal()) + 1e-300
    doubt = np.abs(moves).max(1) ** 2 + 1e-13
    shares = np.linalg.solve(gram / size / size[:, None] + np.diag(doubt), -changes @ error / size) / size
    return shares @ moves + mixing * (error + shares @ changes)
