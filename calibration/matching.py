"""Finding the one value of a parameter at which the model matches a target."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq

from spatial.interface import ParameterError, require


@dataclass(frozen=True)
class Match:
    """The value of a parameter at which one of the model's moments equals its target."""

    value: float
    """The parameter's value."""
    moment: float
    """The model's moment at `value`."""
    slope: float
    """The derivative of the moment with respect to the parameter, at `value`."""
    tried: dict[float, float]
    """The moment at each value that was tried, with the values rising."""

    def std_error(self, of_moment: float) -> float:
        """The parameter's standard error, from that of the moment, by the delta method."""
        return of_moment / abs(self.slope)


def match(
    moment: Callable[[float], float],
    target: float,
    grid: Sequence[float],
    name: str,
    what: str,
    precision: float,
    step: float = 1e-3,
) -> Match:
    """Solve moment(value) = target.

    Args:
        moment: The model's moment at a value of the parameter. It is called once for each value.
        target: The moment in the data.
        grid: Rising values that span those allowed. The moment must cross the target exactly once along them.
        name: The parameter's name, for messages.
        what: The moment's name, for messages, written to begin a sentence.
        precision: The relative error to accept in the value.
        step: The relative change in the value, each way, over which the slope is taken.

    Raises:
        ParameterError: If the target does not identify one value.
    """
    tried: dict[float, float] = {}

    @cache
    def gap(value: float) -> float:
        tried[value] = moment(value)
        require(
            np.isfinite(tried[value]), f"{what} is undefined at {name} = {value:g}, so {name} cannot be identified."
        )
        return tried[value] - target

    require(np.isfinite(target), f"The target for {name} is not a finite number. Give one.")
    gaps = np.array([gap(value) for value in grid])
    require(
        np.ptp(gaps) > 1e-6 * max(abs(target), 1),
        f"{what} does not change with {name}, so this data cannot identify it.",
    )
    crossings = np.flatnonzero((gaps[:-1] > 0) != (gaps[1:] > 0)).tolist()
    if len(crossings) == 0:
        raise ParameterError(
            f"No {name} from {grid[0]:.4g} to {grid[-1]:.4g} reaches the target of {target:.4g}: "
            f"{what[0].lower()}{what[1:]} runs from {gaps.min() + target:.4g} to {gaps.max() + target:.4g}. Check the "
            "target, and the units of the costs."
        )
    if len(crossings) > 1:
        ranges = " and ".join(f"between {grid[at]:.4g} and {grid[at + 1]:.4g}" for at in crossings)
        raise ParameterError(
            f"The target of {target:.4g} is met {ranges}, so it does not identify {name} unless the range is narrowed."
        )
    low, high = grid[crossings[0]], grid[crossings[0] + 1]
    value = float(brentq(gap, low, high, rtol=precision))
    below = max(value * (1 - step), grid[0])
    above = value * (1 + step)
    at_value = gap(value) + target
    slope = (gap(above) - gap(below)) / (above - below)
    return Match(value, at_value, slope, dict(sorted(tried.items())))
