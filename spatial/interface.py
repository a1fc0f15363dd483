"""What the planner needs from an economy. Subclass these two to bring your own."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from spatial.arrays import Bools, Floats

TOLERANCE = 1e-12


class ConvergenceError(RuntimeError):
    """A solver stopped short of its tolerance."""


class ParameterError(ValueError):
    """Parameters or data that the model does not admit. `regions` holds the positions at fault, if any."""

    def __init__(self, message: str, regions: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.regions = regions


class Equilibrium(ABC):
    """An economy's response to one matrix of path costs."""

    log_objective: float
    """The logarithm of what the planner maximises."""
    residual: float
    """The largest relative error that is left in the equilibrium conditions."""

    @abstractmethod
    def table(self) -> dict[str, Floats]:
        """Outcomes by name, each (regions,). Reports use `real_income`, if present, to say who gains."""

    @abstractmethod
    def gradient(self, two_way: bool = False) -> Floats:
        """(regions, regions): the derivative of `log_objective` for each path cost, origins in rows.

        With `two_way`, the caller only ever moves a cost together with its reverse. Then only the sum of the
        result and its transpose has to be right, which may be cheaper. An economy is free to ignore this.
        """

    def gradient_as_given(self, two_way: bool) -> Any:
        """As `gradient`, but in `Strips` if the costs came so. Internal."""
        return self.gradient(two_way)

    def flows(self) -> Floats:
        """(regions, regions): the traffic from each origin to each destination."""
        return -self.gradient()

    def flows_gradient(self, weights: Floats) -> Floats:
        """(regions, regions): the derivative of Σ weights · flows() for each path cost. Only congestion needs it."""
        raise ParameterError(
            f"With congestion, {type(self).__name__} must say how its flows respond to costs. Give it a method "
            "`flows_gradient(weights)` that returns the derivative of (weights * flows()).sum() for each path cost, "
            "which is 0 if the flows are fixed."
        )

    def direct_gradient(self) -> Floats:
        """The gradient as traditional appraisal has it: today's traffic, and no response to the saving."""
        return self.gradient()

    @property
    def log_real_income(self) -> float:
        """The logarithm of aggregate real income."""
        return self.log_objective


class Economy(ABC):
    @abstractmethod
    def solve(self, costs: Floats, start: Equilibrium | None = None, tolerance: float = TOLERANCE) -> Equilibrium:
        """The equilibrium at path `costs` (regions, regions), with origins in rows.

        `start` is an earlier equilibrium of this economy to begin from. Raises `ConvergenceError` rather than
        return a residual above `tolerance`.
        """

    @property
    def takes_strips(self) -> bool:
        """Whether `solve` also takes symmetric costs as `Strips`. Internal."""
        return False

    def restricted(self, keep: Bools) -> "Economy":
        """The economy of the regions in `keep` alone, with their fundamentals. Needed only to cut some off."""
        raise ParameterError(f"{type(self).__name__} cannot drop regions. Give it a method `restricted`.")

    def shocked(self, **factors: Floats) -> "Economy":
        """The economy with the named fundamentals multiplied by `factors`, each (regions,)."""
        raise ParameterError(f"{type(self).__name__} cannot take shocks. Give it a method `shocked`.")

    def fundamentals(self) -> dict[str, Floats]:
        """What does not respond to the network, by name, each (regions,)."""
        return {}

    def trips_if_fixed(self) -> Floats | None:
        """The economy's trips, if it is nothing but a table of trips that do not respond to costs.

        Its objective must then be minus the logarithm of their total cost. Results speak of the cost that is saved.

        Returns:
            The trips, of shape (regions, regions), or by default None.
        """
        return None


def require(condition: object, message: str) -> None:
    if not condition:
        raise ParameterError(message)


def require_each(condition: Bools, message: str) -> None:
    if not condition.all():
        raise ParameterError(message, tuple(np.flatnonzero(~condition).tolist()))


def centred(weights: Floats, flows: Floats) -> tuple[Floats, float]:
    """The derivative of Σ weights · flows for each flow's logarithm, when the total is fixed, and its size.

    It comes divided by that size, so that an adjoint's tolerance is relative.
    """
    by_log_flow = weights - np.vdot(weights, flows) / flows.sum()
    by_log_flow *= flows
    size = float(np.abs(by_log_flow).sum()) or 1.0
    by_log_flow /= size
    return by_log_flow, size


def multiplied(fundamentals: dict[str, Floats], factors: dict[str, Floats]) -> dict[str, Any]:
    """The fundamentals that `factors` names, each times its factor."""
    for name in factors:
        require(name in fundamentals, f'This economy has no "{name}". Shock one of: {", ".join(fundamentals)}.')
    return {name: fundamentals[name] * factor for name, factor in factors.items()}
