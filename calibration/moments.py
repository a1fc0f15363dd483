"""The statistics that Santamaria matches to choose σ, γ and the budget."""

import numpy as np

from calibration.regression import Regression, ols
from spatial.arrays import Floats
from spatial.interface import require


def shipments_by_bracket(flows: Floats, km: Floats, edges: Floats) -> Floats:
    """Total `flows` between different regions, for each bracket from one edge up to the next."""
    between = ~np.eye(len(km), dtype=bool)
    return np.histogram(km[between], edges, weights=flows[between])[0]


def distance_elasticity(shipments: Floats, edges: Floats) -> Regression:
    """Log shipments on the log of each bracket's midpoint (her Table D.2). Empty brackets are left out."""
    used = shipments > 0
    require(used.sum() >= 3, "Fewer than three distance brackets hold any trade. Choose brackets that fit the country.")
    return ols(np.log(shipments[used]), {"log_distance": np.log((edges[:-1] + edges[1:])[used] / 2)})


def skewness(spending: Floats) -> float:
    """The skewness of spending across units, or NaN if every unit gets the same."""
    centred = spending - spending.mean()
    return float(np.mean(centred**3) / centred.std() ** 3) if centred.std() > 1e-9 * spending.mean() else np.nan


def gravity_growth(flows: Floats, freeness_before: Floats, freeness_after: Floats) -> float:
    """The factor by which trade between regions would grow at fixed prices and incomes (her appendix B.II)."""
    between = ~np.eye(len(flows), dtype=bool) & (flows > 0)
    return float((flows[between] * freeness_after[between] / freeness_before[between]).sum() / flows[between].sum())
