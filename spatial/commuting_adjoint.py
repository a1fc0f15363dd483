"""The gradient of a city's expected utility: `CommutingCity.step`, differentiated in reverse.

A name that starts with `by_` is the derivative of ln utility for that quantity.
"""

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
    """The derivative of ln utility for each travel time, and the multipliers. It overwrites `kernels`.

    The last two arguments put any mix of ln utility and each pair's ln commuters in its place. The weights on the
    pairs must add up to 0.
    """
    p, c, population = city.parameters, choices, city.residents.sum()
    people = np.array([c.jobs, c.residents])
    # The multipliers are in proportion to a zone's size, so the iteration runs on their ratio to it.
    size = np.where(people.any(0), people.sum(0) / population, 1.0)
    spillover, density = np.exp(unknowns[1:]), people / city.area
    of_homes, of_workplaces = (
        (0.0, 0.0) if by_log_commuters is None else (by_log_commuters.sum(1), by_log_commuters.sum(0))
    )

    def by_commuter(by_unknowns: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """One commuter more from i to j is worth at_home[i] + at_work[j] + per_wage[i] · wage[j]."""
        by_log_people = np.zeros_like(people)
        for row, kernel in enumerate(kernels[1:]):
            if kernel is not None:
                by_log_people[row] = density[row] * ((by_unknowns[row + 1] / spillover[row]) @ kernel)
        by_log_spending = c.patience * (by_unknowns[0] - np.array(p.price_response) @ by_log_people)
        by_spending = ratio(by_log_spending, c.spending)
        at_work, at_home = ratio(by_log_people, people)
        at_work = at_work + by_spending * p.floor_per_wage * c.wage
        per_wage = by_spending * city.wedge * (1 - p.beta)
        # The total is fixed, so the commuter comes from all other pairs. Eq. 9 gives the direct effect.
        displaced = at_home @ c.residents + at_work @ c.jobs + per_wage @ c.earnings
        return at_home + (by_log_utility / p.epsilon - displaced) / population, at_work, per_wage, by_spending

    def step(flat: Floats) -> Floats:
        by_unknowns = flat.reshape(3, -1) * size
        at_home, at_work, per_wage, by_spending = by_commuter(by_unknowns)
        onward, _, inward = three_products(kernels.commute, c.work * at_work, c.work, c.home * at_home)
        through_earnings = c.wage * c.work * ((c.home * per_wage) @ kernels.commute)
        by_log_home = at_home * c.residents + c.home * onward + per_wage * c.earnings + of_homes
        by_log_work = at_work * c.jobs + c.work * inward + through_earnings + of_workplaces
        by_log_wage = p.epsilon * by_log_work + through_earnings + by_spending * p.floor_per_wage * c.wage * c.jobs
        by_log_price = (
            by_unknowns[0]
            - by_spending * c.spending
            - p.floor_per_wage * by_log_wage
            - p.epsilon * (1 - p.beta) * by_log_home
        )
        stepped = [by_log_price, p.lambda_ / p.alpha * by_log_wage, p.epsilon * p.eta * by_log_home]
        return (stepped / size).ravel()

    guess = np.zeros(unknowns.size) if start is None else start
    multipliers, _ = fixed_point(step, guess, "The city's adjoint", tolerance, memory=30)
    by_unknowns = multipliers.reshape(3, -1) * size
    at_home, at_work, per_wage, _ = by_commuter(by_unknowns)

    gradient = kernels.commute
    for rows in row_blocks(gradient):
        worth = at_home[rows, None] + at_work + per_wage[rows, None] * c.wage
        gradient[rows] *= -p.nu * c.home[rows, None] * c.work * worth
    if by_log_commuters is not None:
        gradient -= p.nu * by_log_commuters
    for row, (rate, kernel) in enumerate(zip((p.delta, p.rho), kernels[1:], strict=True)):
        if kernel is not None:
            kernel *= density[row]
            kernel *= (-rate * by_unknowns[row + 1] / spillover[row])[:, None]
            gradient += kernel
    return gradient, multipliers
