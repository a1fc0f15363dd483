"""Linear regressions by statsmodels, with robust or Conley standard errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import coo_array, eye_array
from scipy.spatial import KDTree

from spatial.arrays import Floats, Ints
from spatial.interface import require


@dataclass(frozen=True, eq=False)
class Regression:
    """The result of a linear regression. Its constant or fixed effects are not reported."""

    estimates: dict[str, float]
    """The coefficient of each regressor."""
    std_errors: dict[str, float]
    """The standard error of each coefficient."""
    r_squared: float
    """The share of the outcome's variance that is explained, by the fixed effects too."""
    observations: int
    """The number of observations."""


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
    """Regress `y` on the `regressors`, by ordinary least squares.

    Args:
        y: The outcome, of shape (observations,).
        regressors: An array of the same shape for each regressor's name.
        groups: Each observation's group, which gets a fixed effect. Without groups there is a constant.
        neighbours: Weights from `conley_weights`, for Conley's standard errors. Without them the errors are HC1.
    """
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
    """Regress `y` on one endogenous regressor, with one instrument.

    Args:
        y: The outcome, of shape (observations,). The other arrays have the same shape.
        name: The name under which to report the endogenous regressor.
        endogenous: That regressor.
        instrument: Its instrument.
        controls: The exogenous regressors, by name.
        groups: Each observation's group, which gets a fixed effect. Without groups there is a constant.
        neighbours: Weights from `conley_weights`, for Conley's standard errors. Without them the errors are HC1.

    Returns:
        The second stage, and the instrument's robust F statistic in the first.
    """
    instrument_name = f"instrument for {name}"
    first_regressors = {instrument_name: instrument, **controls}
    first = _fit(endogenous, first_regressors, groups)
    instrument_error = _summary(first, first_regressors, neighbours).std_errors[instrument_name]
    f_statistic = (first.params[0] / instrument_error) ** 2

    regressors = {name: first.fittedvalues, **controls}
    coefficient = _fit(y, regressors, groups).params[0]
    # Taking off the first stage's residual, times the coefficient, leaves the structural residuals.
    second = _fit(y - coefficient * first.resid, regressors, groups)
    summary = _summary(second, regressors, neighbours)
    r_squared = 1 - second.ssr / (len(y) * y.var())
    return Regression(summary.estimates, summary.std_errors, r_squared, len(y)), float(f_statistic)


def distance_bands(distance: Floats, edges: Floats) -> dict[str, Floats]:
    """An indicator for each band of distance, as in eq. 22 of Ahlfeldt, Redding, Sturm and Wolf (2015).

    The bands run from 0 up to the last of the `edges`. Places beyond it are the comparison.
    """
    require(len(edges) > 0 and (np.diff(edges, prepend=0) > 0).all(), "The edges of the bands must rise from above 0.")
    band = np.searchsorted(edges, distance, side="right")
    require((band == len(edges)).any(), f"No place lies beyond {edges[-1]:g} to compare with. Lower the last edge.")
    bands = {}
    for at, (low, high) in enumerate(pairwise([0, *edges])):
        bands[f"{low:g} to {high:g}"] = (band == at).astype(float)
    for name, inside in bands.items():
        require(inside.any(), f"No place lies in the band {name}. Choose wider bands.")
    return bands


def _fit(y: Floats, regressors: Mapping[str, Floats], groups: Ints | None) -> Any:
    """statsmodels' fit, whose first coefficients are those of the `regressors`."""
    from statsmodels.regression.linear_model import OLS

    levels = np.ones((len(y), 1)) if groups is None else groups[:, None] == np.unique(groups)
    design = np.column_stack([*regressors.values(), levels])
    require(len(y) > design.shape[1], f"{len(y)} observations cannot identify {design.shape[1]} coefficients.")
    unit_columns = design / np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    require(
        np.linalg.matrix_rank(unit_columns, tol=1e-9) == design.shape[1],
        f"One of {', '.join(regressors)} does not vary apart from the others and the fixed "
        "effects, so it is not identified.",
    )
    return OLS(y, design).fit()


def _summary(fit: Any, regressors: Mapping[str, Floats], neighbours: Any) -> Regression:
    covariance = fit.cov_HC1
    if neighbours is not None:
        influence = (fit.model.exog * fit.resid[:, None]) @ fit.normalized_cov_params
        covariance = influence.T @ (neighbours @ influence) * fit.nobs / fit.df_resid
    # The fixed effects come after the regressors, and are left off.
    return Regression(
        estimates=dict(zip(regressors, fit.params.tolist(), strict=False)),
        std_errors=dict(zip(regressors, np.sqrt(np.diag(covariance)).tolist(), strict=False)),
        r_squared=1 - fit.ssr / fit.centered_tss if fit.centered_tss else np.nan,
        observations=int(fit.nobs),
    )
