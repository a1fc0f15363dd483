"""γ by the simulated method of moments, on the skewness of investment (Santamaria's appendix B.II)."""

from collections.abc import Callable
from functools import cache

import numpy as np

from calibration.matching import Match, match
from calibration.moments import skewness
from spatial.arrays import Floats
from spatial.interface import require

GAMMA_RANGE = (0.1, 2.5)
"""The values of γ that are searched, unless others are asked for."""
PARETO_SHAPE = 1.6
"""The shape of the distribution from which productivities are drawn."""

# Each value of γ takes a plan for every draw, so the grid is coarse and the precision modest.
_GRID_POINTS = 6
_PRECISION = 1e-3
# A plan jumps when it changes corridor, so the slope is taken over a wide step.
_SLOPE_STEP = 0.15


def pareto_draws(draws: int, regions: int, seed: int) -> Floats:
    """(draws, regions) productivities, Pareto with scale 1 and location 0. Every γ is tried on the same ones."""
    return np.random.default_rng([seed, 1]).pareto(PARETO_SHAPE, (draws, regions))


def estimate_gamma(
    optimise: Callable[[float], Floats], target: float, between: tuple[float, float]
) -> tuple[Match, float]:
    """Find the γ at which optimal spending is, on average over the draws, as skewed as the `target`.

    Args:
        optimise: The best spending at a value of γ, of shape (draws, units).
        target: The skewness of observed spending.
        between: The least and the greatest γ to consider.

    Returns:
        The match, and the standard error of the mean skewness there, which is NaN with a single draw.
    """
    require(0 < between[0] < between[1], "The range for gamma must rise from above 0.")

    @cache
    def skews(gamma: float) -> Floats:
        return np.array([skewness(spending) for spending in optimise(gamma)])

    found = match(
        lambda gamma: float(skews(gamma).mean()),
        target,
        grid=np.geomspace(*between, _GRID_POINTS).tolist(),
        name="gamma",
        what="The skewness of investment",
        precision=_PRECISION,
        step=_SLOPE_STEP,
    )
    at_estimate = skews(found.value)
    if len(at_estimate) <= 1:
        return found, np.nan
    return found, float(at_estimate.std(ddof=1) / len(at_estimate) ** 0.5)
