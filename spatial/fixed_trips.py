"""A table of trips that does not respond to their costs, as in a traffic model."""

import math
from dataclasses import dataclass, field

import numpy as np

from spatial.arrays import Bools, Floats, weighted_sum
from spatial.decay import mean_minutes
from spatial.interface import TOLERANCE, Economy, Equilibrium, require, require_each


@dataclass(frozen=True, eq=False)
class FixedTrips(Economy):
    """An economy whose trips are the same whatever they cost. The objective is -ln of their total cost."""

    trips: Floats
    """The trips between each pair of zones, of shape (zones, zones), with origins in rows."""

    def __post_init__(self) -> None:
        require(np.isfinite(self.trips).all() and self.trips.min() >= 0, "Trips must be finite, and at least 0.")
        require(np.count_nonzero(self.trips) > np.count_nonzero(self.trips.diagonal()), "No trip leaves its zone.")

    def restricted(self, keep: Bools) -> "FixedTrips":
        """Cut some zones off.

        Args:
            keep: Whether each zone stays, of shape (zones,).

        Returns:
            The economy of the trips that have both ends in zones that stay.
        """
        return FixedTrips(self.trips[np.ix_(keep, keep)])

    def trips_if_fixed(self) -> Floats | None:
        """The table of trips, or None for a subclass that has a `solve` of its own."""
        return self.trips if type(self).solve is FixedTrips.solve else None

    def solve(self, costs: Floats, start: Equilibrium | None = None, tolerance: float = TOLERANCE) -> "TripCosts":
        total = weighted_sum(self.trips, costs)
        if not math.isfinite(total):
            require_each((np.isfinite(costs) | (self.trips == 0)).all(1), "Some of its trips have no route. Add one.")
        require(total > 0, "Every trip costs 0, so there is nothing to save. Check the costs.")
        return TripCosts(-math.log(total), self.trips, costs)


@dataclass(eq=False)
class TripCosts(Equilibrium):
    """The equilibrium of `FixedTrips`: the same trips, at given path costs."""

    log_objective: float
    """-ln of the total cost of all trips."""
    trips: Floats = field(repr=False)
    """(zones, zones): the trips."""
    costs: Floats = field(repr=False)
    """(zones, zones): the cost of each."""
    residual: float = 0.0
    """Always 0, since there is nothing to solve."""

    def table(self) -> dict[str, Floats]:
        return {
            "trips": self.trips.sum(1),
            "arrivals": self.trips.sum(0),
            "trip_cost": mean_minutes(self.trips, self.costs),
        }

    def flows(self) -> Floats:
        return self.trips

    def gradient(self, two_way: bool = False) -> Floats:
        return self.trips * -math.exp(self.log_objective)

    def flows_gradient(self, weights: Floats) -> Floats:
        return np.zeros(weights.shape)
