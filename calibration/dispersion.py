"""ε from the dispersion of wages (Ahlfeldt, Redding, Sturm and Wolf 2015, section 6.2 and eq. 33)."""

import numpy as np

from spatial.arrays import Floats, Ints
from spatial.interface import require


def estimate_epsilon(
    omega: Floats, wage: Floats, jobs: Floats, groups: Ints | None = None
) -> tuple[float, float, Floats]:
    """Estimate ε as the value at which the model's wage, ω^(1/ε), varies as much in logs as the observed wage.

    Args:
        omega: The transformed wages ω that clear the market for commuters, of shape (zones,).
        wage: The observed wage at each workplace, of shape (zones,).
        jobs: Each zone's jobs, of shape (zones,). They weight the mean of a group, and zones without any are left out.
        groups: Each zone's group, of shape (zones,), if wages are compared across groups instead of zones.

    Returns:
        ε; its standard error by the delta method; and the centred logs of ω and of the wage, of shape (2, groups).

    Raises:
        ParameterError: If the wages do not identify ε, or imply one that is not above 1.
    """
    employs = jobs > 0
    labels = np.arange(len(jobs)) if groups is None else groups
    _, group = np.unique(labels[employs], return_inverse=True)
    weights = jobs[employs]

    def mean_log_by_group(values: Floats) -> Floats:
        return np.bincount(group, weights * np.log(values[employs])) / np.bincount(group, weights)

    logs = np.array([mean_log_by_group(omega), mean_log_by_group(wage)])
    require(logs.shape[1] >= 3, "Wages in fewer than three places cannot identify epsilon.")
    logs -= logs.mean(1, keepdims=True)
    model_variance, data_variance = logs.var(1)
    require(
        min(model_variance, data_variance) > 1e-18,
        "Wages, observed or implied, are the same everywhere, so epsilon is not identified.",
    )
    epsilon = float(np.sqrt(model_variance / data_variance))
    require(
        epsilon > 1,
        f"Matching these wages takes epsilon = {epsilon:.3g}, and the model needs more than 1. Check nu and the wages.",
    )
    # Each group's influence on ln ε, which is half the difference of the two log variances.
    influence = (logs[0] ** 2 / model_variance - logs[1] ** 2 / data_variance) / 2
    return epsilon, epsilon * float(influence.std(ddof=1)) / len(influence) ** 0.5, logs
