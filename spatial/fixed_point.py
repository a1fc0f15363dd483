"""Anderson's acceleration of x = step(x), which solves every equilibrium, inversion and adjoint here.

A plain step moves x by a share, the damping, of its error step(x) - x. An accelerated step mixes the latest plain
steps so that their errors come as close to cancelling as they can. That is far quicker, but it can go astray, so
`fixed_point` watches it and falls back on plain steps, and at last on Newton's method.
"""

from collections.abc import Callable

import numpy as np

from spatial.arrays import Floats
from spatial.compiled import compiled
from spatial.interface import ConvergenceError

# An accelerated step has gone astray if its residual is this many times the best so far.
_SETBACK = 100.0
# A residual counts as progress if it is below this share of the best so far.
_PROGRESS = 0.9
# The damping is multiplied by this when plain steps go back and forth.
_CALMING = 0.7
# Newton's method solves a dense system, which takes too much time and memory with more unknowns than this.
_LARGEST_NEWTON = 6000
_MOST_NEWTON_STEPS = 200
# Newton's ridge is the residual times a caution, which rises after a bad step. At the upper end, x no longer moves.
_LEAST_CAUTION = 0.1
_MOST_CAUTION = 1e12
# The relative rounding error of a float.
_ROUNDING = 1e-16
# Recent errors may be nearly parallel. This ridge, beside a diagonal of 1, keeps their mix finite.
_MIXING_RIDGE = 1e-12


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
    """Solve x = step(x).

    After a setback the iteration returns to its best point, and takes plain steps until they have halved the residual.

    Args:
        step: A function from one flat array to another.
        start: The first x.
        what: The name of the problem, with which an error's message begins.
        tolerance: The largest residual, max |step(x) - x|, to accept.
        damping: The share of the error by which a plain step moves.
        memory: How many past steps an accelerated one mixes.
        accelerate_below: Steps are plain while the residual is above this. Where there are several fixed points, that
            keeps the iteration in the basin in which it starts.
        max_steps: The number of steps after which to give up.
        jacobian: The step's Jacobian at x, if it is known. Where regions barely interact, it has many eigenvalues
            near 1 and acceleration crawls. Newton's method then takes over.

    Returns:
        x, which is the last point given to `step`, and its residual.

    Raises:
        ConvergenceError: If the residual cannot be brought down to `tolerance`.
    """
    if len(start) > _LARGEST_NEWTON:
        jacobian = None
    if jacobian is not None:
        # Newton's steps grow dearer with size faster than these do, so a larger problem waits longer for them.
        max_steps = min(max_steps, 100 + len(start) // 20)
    must_stay_in_basin = accelerate_below < np.inf
    # Time to fill the memory twice over, and a little more.
    steps_before_stall = 2 * memory + 10

    x = np.array(start, dtype=np.float64)
    previous_x = x
    history = np.empty((2, memory + 1, len(x)))
    gram = np.empty((memory, memory))
    n_seen = 0  # The steps since acceleration began, or 0 while steps are plain.
    best = np.inf
    best_x = x
    progress_at = 0
    with np.errstate(all="ignore"):
        for count in range(max_steps):
            residual, proposal = extrapolate(x, step(x), damping, history, gram, n_seen)
            if residual <= tolerance:
                return x, residual
            if residual < _PROGRESS * best:
                progress_at = count
            if residual < best:
                best, best_x = residual, x

            accelerating = n_seen > 0
            stalled = count - progress_at > steps_before_stall
            gone_astray = accelerating and (residual > _SETBACK * best or stalled)
            if gone_astray or not np.isfinite(residual):
                if not np.isfinite(best):
                    break
                if not accelerating:
                    damping /= 2
                x = best_x
                n_seen = 0
                progress_at = count
                accelerate_below = min(accelerate_below, best / 2)
                continue

            if stalled:
                progress_at = count
                back_and_forth = (proposal - x) @ (x - previous_x) < 0
                if back_and_forth:
                    damping *= _CALMING
                elif not must_stay_in_basin:
                    # Plain steps crawl, so acceleration gets another try.
                    accelerate_below = np.inf
            if accelerating or residual <= accelerate_below:
                n_seen += 1
            previous_x, x = x, proposal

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
    error = step(x) - x
    caution = _LEAST_CAUTION
    for _ in range(_MOST_NEWTON_STEPS):
        residual = float(np.abs(error).max())
        if residual <= tolerance or caution > _MOST_CAUTION:
            break
        # (I + ridge - J) · move = error
        system = -jacobian(x)
        system.flat[:: len(x) + 1] += 1 + caution * residual + 1e-15
        trial = x + np.linalg.solve(system, error)
        trial_error = step(trial) - trial
        if np.abs(trial_error).max() < 2 * residual:
            x, error = trial, trial_error
            caution = max(caution / 2, _LEAST_CAUTION)
        else:
            caution *= 10
    return x, float(np.abs(error).max())


@compiled(fastmath={"reassoc", "contract"})
def extrapolate(
    x: Floats, stepped: Floats, damping: float, history: Floats, gram: Floats, n_seen: int
) -> tuple[float, Floats]:
    """One step of Anderson's acceleration.

    Args:
        x: The current point.
        stepped: step(x).
        damping: The share of the error by which a plain step moves.
        history: Work space of shape (2, memory + 1, unknowns), kept between calls. It holds the changes in the errors
            and in the plain steps, as a ring. The last row of each holds the latest error and plain step.
        gram: Work space of shape (memory, memory), kept likewise: the inner products of the changes in the errors.
        n_seen: How many earlier calls `history` holds. At 0 the step is a plain one.

    Returns:
        The residual at x, and the next point to try.
    """
    error = stepped - x
    # An x that has run off to where a step is lost in rounding has not converged.
    residual = max(np.abs(error).max(), _ROUNDING * np.abs(x).max()) if np.isfinite(error.sum()) else np.inf
    proposal = x + damping * error

    # Enter the newest change in the ring, scaled so that the change in the error has a length of 1.
    errors, steps = history[0], history[1]
    memory = len(gram)
    depth = min(n_seen, memory)
    slot = (n_seen - 1) % memory
    if depth:
        scale = 1 / (np.sqrt(((error - errors[memory]) ** 2).sum()) + 1e-300)
        for i in range(len(x)):
            errors[slot, i] = (error[i] - errors[memory, i]) * scale
            steps[slot, i] = (proposal[i] - steps[memory, i]) * scale
    for i in range(len(x)):
        errors[memory, i], steps[memory, i] = error[i], proposal[i]

    # Find the mix of past changes that is closest to the error, by least squares, and take it off the plain step.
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
    """Solve (gram + ridge) y = vector in place, by Gaussian elimination. At a dozen rows, LAPACK costs more."""
    size = len(vector)
    for k in range(size):
        gram[k, k] += _MIXING_RIDGE
        for row in range(k + 1, size):
            factor = gram[row, k] / gram[k, k]
            vector[row] -= factor * vector[k]
            for column in range(k + 1, size):
                gram[row, column] -= factor * gram[k, column]
    for k in range(size - 1, -1, -1):
        for column in range(k + 1, size):
            vector[k] -= gram[k, column] * vector[column]
        vector[k] /= gram[k, k]
