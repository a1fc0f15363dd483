"""γ by the simulated method of moments, on the skewness of investment (Santamaria's appendix B.II)."""

from collections.abc import Callable
from functools import cache

import numpy as np

from calibration.matching import Match, match
from calibration.moments import skewness
from spatial.arrays import Floats
from spatial.interface import require

GAMMA_RANGE = (0.1, 2.5)
PARETO_SHAPE = 1.6


def pareto_draws(draws: int, regions: int, seed: int) -> Floats:
    """(draws, regions) productivities, Pareto with scale 1 and location 0. Every γ is tried on the same ones."""
    return np.random.default_rng([seed, 1]).pareto(PARETO_SHAPE, (draws, regions))


def estimate_gamma(
    optimise: Callable[[float], Floats], target: float, between: tuple[float, float]
) -> tuple[Match, float]:
    """`optimise(γ)` gives the best spending, (draws, units). Also returns the standard error of the mean skewness."""

    require(0 < between[0] < between[1], "The range for gamma must rise from above 0.")

    @cache
    def skews(gamma: float) -> Floats:
        return np.array([skewness(spending) for spending in optimise(gamma)])

    # A plan jumps when it changes corridor, so the slope is taken over a wide step.
    found = match(
        lambda gamma: float(skews(gamma).mean()),
        target,
        np.geomspace(*between, 6).tolist(),
        "gamma",
        "The skewness of investment",
        1e-3,
        0.15,
    )
    at_estimate = skews(found.value)
    return found, float(at_estimate.std(ddof=1) / len(at_estimate) ** 0.5) if len(at_estimate) > 1 else np.nan
