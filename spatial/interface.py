"""What the planner needs from an economy. Subclass `Economy` and `Equilibrium` to bring your own.

A path cost is the cost of the cheapest route from one region to another. Every matrix has origins in its rows.
The functions at the end are helpers that the bundled economies share.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from spatial.arrays import Bools, Floats

TOLERANCE = 1e-12
"""The relative error at which a solver stops, unless it is given another."""


class ConvergenceError(RuntimeError):
    """A solver stopped short of its tolerance."""


class ParameterError(ValueError):
    """Parameters or data that the model does not admit.

    Args:
        message: What is wrong, and what may help.
        regions: The positions of the regions at fault, if any. They are kept as the attribute `regions`.
    """

    def __init__(self, message: str, regions: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.regions = regions


class Equilibrium(ABC):
    """An economy's response to one matrix of path costs.

    A subclass must set `log_objective` and `residual`, and define `table` and `gradient`. The rest is optional.
    """

    log_objective: float
    """The logarithm of what the planner maximises."""
    residual: float
    """The largest relative error that is left in the equilibrium conditions."""

    @abstractmethod
    def table(self) -> dict[str, Floats]:
        """The outcomes in each region.

        Returns:
            An array of shape (regions,) for each outcome's name. Reports use `real_income`, if it is there, to say
            who gains.
        """

    @abstractmethod
    def gradient(self, two_way: bool = False) -> Floats:
        """The derivative of `log_objective` with respect to each path cost, once the economy has adjusted.

        Args:
            two_way: Whether the caller only ever moves a cost together with its reverse. Then only the sum of the
                result and its transpose has to be right, which may be cheaper. An economy is free to ignore this.

        Returns:
            The derivatives, of shape (regions, regions), with origins in rows.
        """

    def flows(self) -> Floats:
        """The traffic from each origin to each destination. By default it is minus the gradient.

        Returns:
            The flows, of shape (regions, regions), in the economy's own units.
        """
        return -self.gradient()

    def flows_gradient(self, weights: Floats) -> Floats:
        """How the flows respond to path costs. Only planning with congestion needs this.

        Args:
            weights: A weight for each pair's flow, of shape (regions, regions).

        Returns:
            The derivative of `(weights * flows()).sum()` for each path cost, of shape (regions, regions).

        Raises:
            ParameterError: If the subclass does not define this method.
        """
        raise ParameterError(
            f"With congestion, {type(self).__name__} must say how its flows respond to costs. Give it a method "
            "`flows_gradient(weights)` that returns the derivative of (weights * flows()).sum() for each path cost, "
            "which is 0 if the flows are fixed."
        )

    def direct_gradient(self) -> Floats:
        """The gradient as traditional appraisal has it: today's traffic, and no response to the saving.

        Returns:
            The derivatives, of shape (regions, regions). By default they are those of `gradient`.
        """
        return self.gradient()

    @property
    def log_real_income(self) -> float:
        """The logarithm of aggregate real income. By default it is `log_objective`."""
        return self.log_objective


class Economy(ABC):
    """A model that turns path costs into an equilibrium.

    A subclass must define `solve`. The other methods are needed only by the questions that use them.
    """

    @abstractmethod
    def solve(self, costs: Floats, start: Equilibrium | None = None, tolerance: float = TOLERANCE) -> Equilibrium:
        """Find the equilibrium at the given path costs.

        Args:
            costs: The path costs, of shape (regions, regions), with origins in rows.
            start: An earlier equilibrium of this economy, from which to begin.
            tolerance: The largest residual to accept.

        Returns:
            The equilibrium.

        Raises:
            ConvergenceError: If the residual cannot be brought down to `tolerance`.
        """

    def restricted(self, keep: Bools) -> "Economy":
        """Cut some regions off.

        Args:
            keep: Whether each region stays, of shape (regions,).

        Returns:
            The economy of the regions that stay, with their fundamentals.

        Raises:
            ParameterError: If the subclass does not define this method.
        """
        raise ParameterError(f"{type(self).__name__} cannot drop regions. Give it a method `restricted`.")

    def shocked(self, **factors: Floats) -> "Economy":
        """Multiply some fundamentals.

        Args:
            **factors: For any name in `fundamentals()`, a factor for each region, of shape (regions,).

        Returns:
            A new economy with those fundamentals.

        Raises:
            ParameterError: If a name is unknown, or the subclass does not define this method.
        """
        raise ParameterError(f"{type(self).__name__} cannot take shocks. Give it a method `shocked`.")

    def fundamentals(self) -> dict[str, Floats]:
        """The features of each region that do not respond to the network, such as its land.

        Returns:
            An array of shape (regions,) for each fundamental's name. By default there are none.
        """
        return {}

    def trips_if_fixed(self) -> Floats | None:
        """The economy's trips, if it is nothing but a table of trips that do not respond to costs.

        Its objective must then be minus the logarithm of their total cost. Results speak of the cost that is saved.

        Returns:
            The trips, of shape (regions, regions), or by default None.
        """
        return None


def require(condition: object, message: str) -> None:
    """Raise a `ParameterError` with `message` unless `condition` holds."""
    if not condition:
        raise ParameterError(message)


def require_each(condition: Bools, message: str) -> None:
    """Raise a `ParameterError` that lists the regions in which `condition` (regions,) fails, if there are any."""
    if not condition.all():
        raise ParameterError(message, tuple(np.flatnonzero(~condition).tolist()))


def centred(weights: Floats, flows: Floats) -> tuple[Floats, float]:
    """The derivative of Σ weights · flows with respect to each flow's logarithm, when the total of the flows is fixed.

    Returns:
        The derivative divided by its size, so that an adjoint's tolerance is relative; and that size.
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
