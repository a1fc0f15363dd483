"""The commuting gravity equation, ln flow = -ν · minutes + a home effect + a workplace effect (ARSW's eq. 23).

The fixed effects are solved out on the matrix itself. General packages would build a dummy for each, which
takes over a gigabyte at 400 zones; the tests hold this code against one.
"""

from dataclasses import dataclass

import numpy as np

from spatial.arrays import Bools, Floats
from spatial.decay import ratio
from spatial.interface import ConvergenceError, require

METHODS = ("ols", "poisson", "gamma")


@dataclass(frozen=True, eq=False)
class GravityFit:
    nu: float
    std_error: float
    """Robust to heteroscedasticity, and scaled for the degrees of freedom (HC1)."""
    observations: int
    r_squared: float
    """The squared correlation of fitted with observed flows; in logs for OLS."""
    minutes: Floats
    log_flows: Floats
    """The two above are for pairs with commuters, net of the fixed effects."""


def estimate_gravity(flows: Floats, minutes: Floats, method: str, least: float = 0.0) -> GravityFit:
    """Uses the pairs that have a time and at `least` that many commuters. Only Poisson uses empty pairs."""
    require(method in METHODS, f'There is no method "{method}". The methods are: {", ".join(METHODS)}.')
    used = np.isfinite(minutes) & (flows >= least)
    positive = used & (flows > 0)
    # A zone with no commuters at all has an infinite fixed effect, and says nothing about ν.
    used = used & np.outer(positive.any(1), positive.any(0)) if method == "poisson" else positive
    require(positive.any(), "No pair has both commuters and a travel time.")
    y, x = np.where(used, flows, 0.0), np.where(used, minutes, 0.0)
    logs = np.log(y, out=np.zeros(y.shape), where=positive)
    net_x, net_logs = _net_of_effects(positive.astype(float), x, logs)
    require(
        (net_x[positive] ** 2).sum() > 1e-12 * (x[positive] ** 2).sum(),
        "Travel times do not vary apart from the home and workplace effects, so nu is not identified.",
    )
    slope = (net_x * net_logs)[positive].sum() / (net_x[positive] ** 2).sum()
    index = logs - (net_logs - slope * net_x)
    weights, score, fitted, observed = used.astype(float), logs - index, index, logs
    if method != "ols":
        slope, index = _maximise_likelihood(y, x, used, method, slope, index)
        fitted, observed = np.exp(np.where(used, index, -np.inf)), y
        weights, score = (fitted, y - fitted) if method == "poisson" else (used.astype(float), ratio(y, fitted) - used)
    (net,) = _net_of_effects(weights, x)
    freedom = used.sum() - used.any(0).sum() - used.any(1).sum()
    require(freedom > 0, "There are no more pairs than fixed effects, so nu has no standard error. Give more pairs.")
    variance = ((net * score)[used] ** 2).sum() / (weights * net**2).sum() ** 2 * used.sum() / freedom
    r_squared = np.corrcoef(fitted[used], observed[used])[0, 1] ** 2
    return GravityFit(
        -float(slope), float(variance**0.5), int(used.sum()), float(r_squared), net_x[positive], net_logs[positive]
    )


def _maximise_likelihood(
    y: Floats, x: Floats, used: Bools, method: str, slope: float, index: Floats
) -> tuple[float, Floats]:
    """Newton's method on the concave pseudo-likelihood. Returns the slope, and the log of the fitted flows."""

    def likelihood(index: Floats) -> float:
        at = index[used]
        with np.errstate(over="ignore"):
            return float((y[used] * at - np.exp(at) if method == "poisson" else -y[used] * np.exp(-at) - at).sum())

    for _ in range(200):
        mean = np.exp(np.where(used, index, -np.inf))
        curvature, score = (mean, y - mean) if method == "poisson" else (ratio(y, mean), ratio(y, mean) - used)
        working = ratio(score, curvature)
        net_x, net_working = _net_of_effects(curvature, x, working)
        change = (curvature * net_x * net_working).sum() / (curvature * net_x**2).sum()
        step, length, before = used * (working - net_working + change * net_x), 1.0, likelihood(index)
        while likelihood(index + length * step) < before - 1e-12 * abs(before) and length > 1e-6:
            length /= 2
        slope, index = slope + length * change, index + length * step
        if (curvature * step**2).sum() < 1e-18 * curvature.sum():
            return slope, index
    raise ConvergenceError(
        f"The {method} gravity regression did not converge. Look for zones that commute only to themselves."
    )


def _net_of_effects(weights: Floats, *matrices: Floats) -> list[Floats]:
    """Each matrix less the row and column effects that fit it best, by weighted least squares."""
    from scipy.linalg import cho_factor, cho_solve

    rows, columns = weights.sum(1), weights.sum(0)
    shares = weights * ratio(np.ones(len(rows)), rows)[:, None]
    # One effect in each connected part is free. A trace of ridge pins it, and a second pass undoes the bias.
    factor = cho_factor(np.diag(columns * (1 + 1e-11) + (columns == 0)) - weights.T @ shares)
    results = []
    for matrix in matrices:
        for _ in range(2):
            matrix = matrix - (shares * matrix).sum(1, keepdims=True)
            effects = cho_solve(factor, (weights * matrix).sum(0))
            matrix = matrix - effects + (shares @ effects)[:, None]
        results.append(matrix)
    return results
