"""Linear regressions by statsmodels, with robust or Conley standard errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_array, eye_array
from scipy.spatial import KDTree

from spatial.arrays import Floats, Ints
from spatial.interface import require


@dataclass(frozen=True, eq=False)
class Regression:
    estimates: dict[str, float]
    std_errors: dict[str, float]
    r_squared: float
    observations: int


def conley_weights(places: Floats, cutoff: float) -> Any:
    """A sparse matrix of how far the errors of two places may move together (Conley 1999).

    `places` is (n, 2 or 3), in the units of `cutoff`. The weight (1 - distance / cutoff)² keeps every variance
    positive, which the straight Bartlett taper does not in two dimensions.
    """
    pairs = KDTree(places).query_pairs(cutoff, output_type="ndarray")
    weights = (1 - np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1) / cutoff) ** 2
    upper = coo_array((weights, pairs.T), (len(places),) * 2)
    return (upper + upper.T + eye_array(len(places))).tocsr()


def ols(y: Floats, regressors: Mapping[str, Floats], groups: Ints | None = None, neighbours: Any = None) -> Regression:
    """With a constant, or a fixed effect for each of `groups`. Errors are HC1, or Conley's given `neighbours`."""
    return _summary(_fit(y, regressors, groups), regressors, neighbours)


def two_stage_least_squares(
    y: Floats,
    name: str,
    endogenous: Floats,
    instrument: Floats,
    controls: Mapping[str, Floats],
    groups: Ints | None = None,
    neighbours: Any = None,
) -> tuple[Regression, float]:
    """Also returns the instrument's robust F statistic in the first stage."""
    regressors = {f"instrument for {name}": instrument, **controls}
    first = _fit(endogenous, regressors, groups)
    strength = (first.params[0] / next(iter(_summary(first, regressors, neighbours).std_errors.values()))) ** 2
    regressors = {name: first.fittedvalues, **controls}
    # Taking off the first stage's residual, times the coefficient, leaves the structural residuals.
    second = _fit(y - _fit(y, regressors, groups).params[0] * first.resid, regressors, groups)
    summary = _summary(second, regressors, neighbours)
    return Regression(summary.estimates, summary.std_errors, 1 - second.ssr / (len(y) * y.var()), len(y)), float(
        strength
    )


def distance_bands(distance: Floats, edges: Floats) -> dict[str, Floats]:
    """An indicator for each band up to the last edge (ARSW's eq. 22). Places beyond it are the comparison."""
    require(len(edges) > 0 and (np.diff(edges, prepend=0) > 0).all(), "The edges of the bands must rise from above 0.")
    band = np.searchsorted(edges, distance, side="right")
    require((band == len(edges)).any(), f"No place lies beyond {edges[-1]:g} to compare with. Lower the last edge.")
    bands = {
        f"{low:g} to {high:g}": 1.0 * (band == at)
        for at, (low, high) in enumerate(zip([0, *edges], edges, strict=False))
    }
    for name, inside in bands.items():
        require(inside.any(), f"No place lies in the band {name}. Choose wider bands.")
    return bands


def _fit(y: Floats, regressors: Mapping[str, Floats], groups: Ints | None) -> Any:
    from statsmodels.regression.linear_model import OLS

    levels = np.ones((len(y), 1)) if groups is None else groups[:, None] == np.unique(groups)
    design = np.column_stack([*regressors.values(), levels])
    require(len(y) > design.shape[1], f"{len(y)} observations cannot identify {design.shape[1]} coefficients.")
    require(
        np.linalg.matrix_rank(design / np.maximum(np.linalg.norm(design, axis=0), 1e-300), tol=1e-9) == design.shape[1],
        f"One of {', '.join(regressors)} does not vary apart from the others and the fixed "
        "effects, so it is not identified.",
    )
    return OLS(y, design).fit()


def _summary(fit: Any, regressors: Mapping[str, Floats], neighbours: Any) -> Regression:
    covariance = fit.cov_HC1
    if neighbours is not None:
        influence = (fit.model.exog * fit.resid[:, None]) @ fit.normalized_cov_params
        covariance = influence.T @ (neighbours @ influence) * fit.nobs / fit.df_resid
    estimates, errors = (
        dict(zip(regressors, values.tolist(), strict=False)) for values in (fit.params, np.sqrt(np.diag(covariance)))
    )
    return Regression(estimates, errors, 1 - fit.ssr / fit.centered_tss if fit.centered_tss else np.nan, int(fit.nobs))
