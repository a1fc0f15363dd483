"""The commuting gravity equation, ln flow = -ν · minutes + a home effect + a workplace effect.

It is eq. 23 of Ahlfeldt, Redding, Sturm and Wolf (2015). Below, the slope is -ν and the index is the right-hand side.
A matrix is called net once the two effects that fit it best have been taken out.

The fixed effects are solved out on the matrix itself. General packages would build a dummy for each, which
takes over a gigabyte at 400 zones; the tests hold this code against one.
"""

from dataclasses import dataclass

import numpy as np

from spatial.arrays import Bools, Floats
from spatial.decay import ratio
from spatial.interface import ConvergenceError, require

METHODS = ("ols", "poisson", "gamma")

_MOST_NEWTON_STEPS = 200
# A Newton step is halved until the likelihood stops falling, or down to this share of its length.
_SHORTEST_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class GravityFit:
    """An estimate of the commuting gravity equation."""

    nu: float
    """ν: the share by which commuting falls for each minute."""
    std_error: float
    """The standard error of ν, robust to heteroscedasticity and scaled for the degrees of freedom (HC1)."""
    observations: int
    """The number of pairs that were used."""
    r_squared: float
    """The squared correlation of fitted with observed flows; in logs for OLS."""
    minutes: Floats
    """The travel time of each pair with commuters, net of the fixed effects, of shape (pairs,)."""
    log_flows: Floats
    """The log flow of each pair with commuters, net of the fixed effects, of shape (pairs,)."""


def estimate_gravity(flows: Floats, minutes: Floats, method: str, least: float = 0.0) -> GravityFit:
    """Estimate ν, the rate at which commuting falls with travel time, with a fixed effect for each end of a trip.

    Args:
        flows: The commuters, of shape (zones, zones), with homes in rows.
        minutes: The travel times, of shape (zones, zones). Pairs without a finite one are left out.
        method: "ols" on log flows, or "poisson" or "gamma" pseudo-maximum likelihood. Only Poisson uses empty pairs.
        least: Pairs with fewer commuters than this are left out.

    Returns:
        The fit, with `nu`, its `std_error`, the number of `observations`, and `r_squared`.

    Raises:
        ParameterError: If the method is unknown, or the data does not identify ν.
        ConvergenceError: If the likelihood's maximum is not found.
    """
    require(method in METHODS, f'There is no method "{method}". The methods are: {", ".join(METHODS)}.')
    admitted = np.isfinite(minutes) & (flows >= least)
    positive = admitted & (flows > 0)
    # A zone with no commuters at all has an infinite fixed effect, and says nothing about ν.
    used = admitted & np.outer(positive.any(1), positive.any(0)) if method == "poisson" else positive
    require(positive.any(), "No pair has both commuters and a travel time.")
    flows = np.where(used, flows, 0.0)
    minutes = np.where(used, minutes, 0.0)

    # Least squares in logs, which is also where the other methods start.
    logs = np.log(flows, out=np.zeros(flows.shape), where=positive)
    net_minutes, net_logs = _net_of_effects(positive.astype(float), minutes, logs)
    variation = (net_minutes[positive] ** 2).sum()
    require(
        variation > 1e-12 * (minutes[positive] ** 2).sum(),
        "Travel times do not vary apart from the home and workplace effects, so nu is not identified.",
    )
    slope = (net_minutes * net_logs)[positive].sum() / variation
    index = logs - (net_logs - slope * net_minutes)

    if method == "ols":
        fitted, observed = index, logs
        score = logs - index
    else:
        slope, index = _maximise_likelihood(flows, minutes, used, method, slope, index)
        fitted, observed = _fitted_flows(index, used), flows
        _, score = _curvature_and_score(flows, fitted, used, method)
    expected_curvature = fitted if method == "poisson" else used.astype(float)
    return GravityFit(
        nu=-float(slope),
        std_error=_std_error(minutes, used, expected_curvature, score),
        observations=int(used.sum()),
        r_squared=float(np.corrcoef(fitted[used], observed[used])[0, 1] ** 2),
        minutes=net_minutes[positive],
        log_flows=net_logs[positive],
    )


def _std_error(minutes: Floats, used: Bools, curvature: Floats, score: Floats) -> float:
    """The slope's standard error, by the sandwich formula."""
    (net_minutes,) = _net_of_effects(curvature, minutes)
    freedom = used.sum() - used.any(0).sum() - used.any(1).sum()
    require(freedom > 0, "There are no more pairs than fixed effects, so nu has no standard error. Give more pairs.")
    score_variance = ((net_minutes * score)[used] ** 2).sum()
    information = (curvature * net_minutes**2).sum()
    variance = score_variance / information**2 * used.sum() / freedom
    return float(variance**0.5)


def _fitted_flows(index: Floats, used: Bools) -> Floats:
    return np.exp(np.where(used, index, -np.inf))


def _curvature_and_score(flows: Floats, fitted: Floats, used: Bools, method: str) -> tuple[Floats, Floats]:
    """Minus the second derivative, and the first, of each pair's log likelihood for its index."""
    if method == "poisson":
        return fitted, flows - fitted
    relative = ratio(flows, fitted)
    return relative, relative - used


def _maximise_likelihood(
    flows: Floats, minutes: Floats, used: Bools, method: str, slope: float, index: Floats
) -> tuple[float, Floats]:
    """Newton's method on the concave pseudo-likelihood, from a `slope` and an `index`. Returns the best of each."""

    def likelihood(index: Floats) -> float:
        log_fitted = index[used]
        with np.errstate(over="ignore"):
            if method == "poisson":
                return float((flows[used] * log_fitted - np.exp(log_fitted)).sum())
            return float((-flows[used] * np.exp(-log_fitted) - log_fitted).sum())

    for _ in range(_MOST_NEWTON_STEPS):
        # Newton's step is a weighted regression of score / curvature on the minutes and the effects.
        curvature, score = _curvature_and_score(flows, _fitted_flows(index, used), used, method)
        working = ratio(score, curvature)
        net_minutes, net_working = _net_of_effects(curvature, minutes, working)
        slope_step = (curvature * net_minutes * net_working).sum() / (curvature * net_minutes**2).sum()
        index_step = used * (working - net_working + slope_step * net_minutes)

        before = likelihood(index)
        length = 1.0
        while likelihood(index + length * index_step) < before - 1e-12 * abs(before) and length > _SHORTEST_STEP:
            length /= 2
        slope = slope + length * slope_step
        index = index + length * index_step
        if (curvature * index_step**2).sum() < 1e-18 * curvature.sum():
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
