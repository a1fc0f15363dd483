"""Anderson's acceleration of x = step(x), which solves every equilibrium, inversion and adjoint here."""

from collections.abc import Callable

import numpy as np

from spatial.arrays import Floats
from spatial.compiled import compiled
from spatial.interface import ConvergenceError

_SETBACK = 100.0
_LARGEST_NEWTON = 6000


def fixed_point(
    step: Callable[[Floats], Floats],
    start: Floats,
    what: str,
    tolerance: float,
    damping: float = 1.0,
    memory: int = 12,
    accelerate_below: float = np.inf,
    max_steps: int = 3000,
    jacobian: Callable[[Floats], Floats] | None = None,
) -> tuple[Floats, float]:
    """Returns x, the last point given to `step`, and its residual max |step(x) - x| ≤ `tolerance`.

    Steps are plain damped ones while the residual is above `accelerate_below`. Where there are several fixed
    points, that keeps the iteration in the basin in which it starts. After a setback the iteration returns to
    its best point and takes plain steps until they have halved the residual.

    Where regions barely interact, the step has many eigenvalues near 1 and acceleration crawls. Given the
    step's `jacobian`, Newton's method then takes over.
    """
    if jacobian is not None and len(start) <= _LARGEST_NEWTON:
        max_steps = min(max_steps, 100 + len(start) // 20)
    else:
        jacobian = None
    x = np.array(start, dtype=np.float64)
    history, gram = np.empty((2, memory + 1, len(x))), np.empty((memory, memory))
    best, best_x, best_at, n_seen = np.inf, x, 0, 0
    follow_path, earlier = accelerate_below < np.inf, x
    with np.errstate(all="ignore"):
        for count in range(max_steps):
            residual, proposal = extrapolate(x, step(x), damping, history, gram, n_seen)
            if residual <= tolerance:
                return x, residual
            if residual < best:
                best_at = count if residual < 0.9 * best else best_at
                best, best_x = residual, x
            stalled = count - best_at > 2 * memory + 10
            if not np.isfinite(residual) or (n_seen and (residual > _SETBACK * best or stalled)):
                if not np.isfinite(best):
                    break
                if n_seen == 0:
                    damping /= 2
                x, n_seen, best_at, accelerate_below = best_x, 0, count, min(accelerate_below, best / 2)
                continue
            if stalled:
                best_at = count
                if (proposal - x) @ (x - earlier) < 0:  # Plain steps go back and forth.
                    damping *= 0.7
                elif not follow_path:  # They crawl.
                    accelerate_below = np.inf
            earlier, x, n_seen = x, proposal, n_seen + (n_seen > 0 or residual <= accelerate_below)
        if jacobian is not None and np.isfinite(best):
            best_x, best = _newton(step, jacobian, best_x, tolerance)
            if best <= tolerance:
                return best_x, best
    raise ConvergenceError(
        f"{what} did not converge: the error is still {best:.1e}, against a tolerance of {tolerance:.0e}. Check the "
        "units of the costs, and whether they leave some regions almost isolated."
    )


def _newton(
    step: Callable[[Floats], Floats], jacobian: Callable[[Floats], Floats], x: Floats, tolerance: float
) -> tuple[Floats, float]:
    """Newton's method with a ridge that shrinks with the residual, since the Jacobian may be singular."""
    error, caution = step(x) - x, 0.1
    for _ in range(200):
        residual = float(np.abs(error).max())
        if residual <= tolerance or caution > 1e12:
            break
        system = -jacobian(x)
        system.flat[:: len(x) + 1] += 1 + caution * residual + 1e-15
        trial = x + np.linalg.solve(system, error)
        trial_error = step(trial) - trial
        if np.abs(trial_error).max() < 2 * residual:
            x, error, caution = trial, trial_error, max(caution / 2, 0.1)
        else:
            caution *= 10
    return x, float(np.abs(error).max())


@compiled(fastmath={"reassoc", "contract"})
def extrapolate(
    x: Floats, stepped: Floats, damping: float, history: Floats, gram: Floats, n_seen: int
) -> tuple[float, Floats]:
    """The residual at x, and the mix of recent damped steps whose errors come closest to cancelling.

    `history` holds the changes in errors and in steps, as a ring; its last rows hold the latest values.
    """
    error = stepped - x
    # An x that has run off to where a step is lost in rounding has not converged.
    residual = max(np.abs(error).max(), 1e-16 * np.abs(x).max()) if np.isfinite(error.sum()) else np.inf
    proposal = x + damping * error
    errors, steps, memory = history[0], history[1], len(gram)
    depth, slot = min(n_seen, memory), (n_seen - 1) % memory
    if depth:
        scale = 1 / (np.sqrt(((error - errors[memory]) ** 2).sum()) + 1e-300)
        for i in range(len(x)):
            errors[slot, i] = (error[i] - errors[memory, i]) * scale
            steps[slot, i] = (proposal[i] - steps[memory, i]) * scale
    for i in range(len(x)):
        errors[memory, i], steps[memory, i] = error[i], proposal[i]

    mix = np.empty(depth)
    for k in range(depth):
        with_newest = with_error = 0.0
        for i in range(len(x)):
            with_newest += errors[k, i] * errors[slot, i]
            with_error += errors[k, i] * error[i]
        gram[k, slot] = gram[slot, k] = with_newest
        mix[k] = with_error
    _solve_regularised(gram[:depth, :depth].copy(), mix)
    for k in range(depth):
        for i in range(len(x)):
            proposal[i] -= mix[k] * steps[k, i]
    return residual, proposal


@compiled(error_model="numpy")
def _solve_regularised(gram: Floats, vector: Floats) -> None:
    """Solve (gram + 1e-12 I) y = vector in place. At a dozen rows, a call to LAPACK costs more than this."""
    size = len(vector)
    for k in range(size):
        gram[k, k] += 1e-12
        for row in range(k + 1, size):
            factor = gram[row, k] / gram[k, k]
            vector[row] -= factor * vector[k]
            for column in range(k + 1, size):
                gram[row, column] -= factor * gram[k, column]
    for k in range(size - 1, -1, -1):
        for column in range(k + 1, size):
            vector[k] -= gram[k, column] * vector[column]
        vector[k] /= gram[k, k]
