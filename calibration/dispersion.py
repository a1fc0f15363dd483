"""ε from the dispersion of wages (ARSW's section 6.2 and eq. 33)."""

import numpy as np

from spatial.arrays import Floats, Ints
from spatial.interface import require


def estimate_epsilon(
    omega: Floats, wage: Floats, jobs: Floats, groups: Ints | None = None
) -> tuple[float, float, Floats]:
    """The ε at which ω^(1/ε) varies as much in logs as the observed `wage`, across zones or `groups` of them.

    Returns it, its standard error by the delta method, and the (2, groups) centred logs of ω and of the wage.
    """
    employs = jobs > 0
    group = np.unique((np.arange(len(jobs)) if groups is None else groups)[employs], return_inverse=True)[1]
    weights = jobs[employs]
    logs = np.array(
        [np.bincount(group, weights * np.log(x[employs])) / np.bincount(group, weights) for x in (omega, wage)]
    )
    require(logs.shape[1] >= 3, "Wages in fewer than three places cannot identify epsilon.")
    logs -= logs.mean(1, keepdims=True)
    of_model, of_data = logs.var(1)
    require(
        min(of_model, of_data) > 1e-18,
        "Wages, observed or implied, are the same everywhere, so epsilon is not identified.",
    )
    epsilon = float(np.sqrt(of_model / of_data))
    require(
        epsilon > 1,
        f"Matching these wages takes epsilon = {epsilon:.3g}, and the model needs more than 1. Check nu and the wages.",
    )
    influence = (logs[0] ** 2 / of_model - logs[1] ** 2 / of_data) / 2
    return epsilon, epsilon * float(influence.std(ddof=1)) / len(influence) ** 0.5, logs
