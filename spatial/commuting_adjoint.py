"""The gradient of a city's expected utility: `CommutingCity.step`, differentiated in reverse.

A name that starts with `by_` is the derivative of ln utility for that quantity. The multipliers are the derivatives
for the three rows of unknowns. They are the fixed point of the reversed step, as the unknowns are of the step itself.
"""

from typing import NamedTuple

import numpy as np

from spatial.arrays import Floats, row_blocks
from spatial.city import Choices, City, Kernels
from spatial.decay import ratio
from spatial.fixed_point import fixed_point
from spatial.products import three_products


def utility_gradient(
    city: City,
    unknowns: Floats,
    choices: Choices,
    kernels: Kernels,
    start: Floats | None,
    tolerance: float,
    by_log_utility: float = 1.0,
    by_log_commuters: Floats | None = None,
) -> tuple[Floats, Floats]:
    """The derivative of ln utility, or of a mix of it and the commuters, with respect to each travel time.

    Args:
        city: The city.
        unknowns: Its equilibrium, of shape (3, zones).
        choices: What firms and workers do there.
        kernels: The decay between each pair of zones. They are overwritten, to save memory.
        start: Earlier multipliers from which to begin, or None.
        tolerance: The largest relative error to accept in the multipliers.
        by_log_utility: The weight on ln utility.
        by_log_commuters: Any weights on each pair's ln commuters, of shape (zones, zones). They must add up to 0.

    Returns:
        The derivatives, of shape (zones, zones); and the multipliers, flat and over each zone's size.
    """
    adjoint = _Adjoint(city, unknowns, choices, kernels, by_log_utility, by_log_commuters)
    guess = np.zeros(unknowns.size) if start is None else start
    multipliers, _ = fixed_point(adjoint.step, guess, "The city's adjoint", tolerance, memory=30)
    return adjoint.by_minutes(multipliers), multipliers


class _CommuterValue(NamedTuple):
    """One commuter more from i to j is worth at_home[i] + at_work[j] + per_wage[i] · wage[j]."""

    at_home: Floats
    at_work: Floats
    per_wage: Floats
    by_spending: Floats
    """The value of a unit more of spending on each zone's floor space, which is part of the three above."""


class _Adjoint:
    """The reversed step at one equilibrium. The arguments are those of `utility_gradient`."""

    def __init__(
        self,
        city: City,
        unknowns: Floats,
        choices: Choices,
        kernels: Kernels,
        by_log_utility: float,
        by_log_commuters: Floats | None,
    ) -> None:
        self.city = city
        self.choices = choices
        self.kernels = kernels
        self.by_log_utility = by_log_utility
        self.by_log_commuters = by_log_commuters
        self.weight_of_homes = 0.0 if by_log_commuters is None else by_log_commuters.sum(1)
        self.weight_of_workplaces = 0.0 if by_log_commuters is None else by_log_commuters.sum(0)
        self.population = city.residents.sum()

        # These four have an entry for the production spillover, and one for the residential spillover.
        self.people = np.array([choices.jobs, choices.residents])
        self.density = self.people / city.area
        self.spillover = np.exp(unknowns[1:])
        self.spillover_kernels = (kernels.production, kernels.residential)

        # The multipliers are in proportion to a zone's size, so the iteration runs on their ratio to it.
        self.size = np.where(self.people.any(0), self.people.sum(0) / self.population, 1.0)

    def commuter_value(self, by_unknowns: Floats) -> _CommuterValue:
        """Go back from the next unknowns, through spillovers and floor prices, to the commuters."""
        p = self.city.parameters
        choices = self.choices
        by_log_people = np.zeros_like(self.people)
        for row, kernel in enumerate(self.spillover_kernels):
            if kernel is not None:
                by_log_people[row] = self.density[row] * ((by_unknowns[row + 1] / self.spillover[row]) @ kernel)
        by_log_spending = choices.patience * (by_unknowns[0] - np.array(p.price_response) @ by_log_people)
        by_spending = ratio(by_log_spending, choices.spending)
        by_jobs, by_residents = ratio(by_log_people, self.people)
        at_work = by_jobs + by_spending * p.floor_per_wage * choices.wage
        per_wage = by_spending * self.city.wedge * (1 - p.beta)
        # The total is fixed, so the commuter comes from all other pairs. Eq. 9 gives the direct effect.
        displaced = by_residents @ choices.residents + at_work @ choices.jobs + per_wage @ choices.earnings
        at_home = by_residents + (self.by_log_utility / p.epsilon - displaced) / self.population
        return _CommuterValue(at_home, at_work, per_wage, by_spending)

    def step(self, multipliers: Floats) -> Floats:
        """Go on back from the commuters, through each zone's attractions and wage, to the unknowns."""
        p = self.city.parameters
        commute = self.kernels.commute
        wage, home, work = self.choices.wage, self.choices.home, self.choices.work
        residents, jobs, earnings = self.choices.residents, self.choices.jobs, self.choices.earnings
        by_unknowns = multipliers.reshape(3, -1) * self.size
        at_home, at_work, per_wage, by_spending = self.commuter_value(by_unknowns)

        # Eq. 4: a zone's attraction raises all its commuters alike, so sum their values.
        at_their_work, _, at_their_homes = three_products(commute, work * at_work, work, home * at_home)
        through_earnings = wage * work * ((home * per_wage) @ commute)
        by_log_home = at_home * residents + home * at_their_work + per_wage * earnings + self.weight_of_homes
        by_log_work = at_work * jobs + work * at_their_homes + through_earnings + self.weight_of_workplaces
        by_log_wage = p.epsilon * by_log_work + through_earnings + by_spending * p.floor_per_wage * wage * jobs

        # Eq. 12, 20 and 21: the price and the spillovers set the wage and the attraction of homes.
        by_log_price = (
            by_unknowns[0]
            - by_spending * self.choices.spending
            - p.floor_per_wage * by_log_wage
            - p.epsilon * (1 - p.beta) * by_log_home
        )
        by_log_production = p.lambda_ / p.alpha * by_log_wage
        by_log_residential = p.epsilon * p.eta * by_log_home
        return (np.array([by_log_price, by_log_production, by_log_residential]) / self.size).ravel()

    def by_minutes(self, multipliers: Floats) -> Floats:
        """(zones, zones): what a minute more does to a pair's commuters and spillovers. It overwrites the kernels."""
        p = self.city.parameters
        choices = self.choices
        by_unknowns = multipliers.reshape(3, -1) * self.size
        at_home, at_work, per_wage, _ = self.commuter_value(by_unknowns)

        gradient = self.kernels.commute
        for rows in row_blocks(gradient):
            worth = at_home[rows, None] + at_work + per_wage[rows, None] * choices.wage
            gradient[rows] *= -p.nu * choices.home[rows, None] * choices.work * worth
        if self.by_log_commuters is not None:
            gradient -= p.nu * self.by_log_commuters
        for row, (rate, kernel) in enumerate(zip((p.delta, p.rho), self.spillover_kernels, strict=True)):
            if kernel is not None:
                kernel *= self.density[row]
                kernel *= (-rate * by_unknowns[row + 1] / self.spillover[row])[:, None]
                gradient += kernel
        return gradient
