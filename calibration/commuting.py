"""Fundamentals that make observed residents, jobs and floor prices a city's equilibrium.

Equation numbers are those of Ahlfeldt, Redding, Sturm and Wolf (2015).
"""

import math

import numpy as np

from spatial.arrays import Bools, Floats
from spatial.commuting import CityParameters, CommutingCity, require_reach
from spatial.decay import decay, ratio
from spatial.fixed_point import fixed_point
from spatial.interface import TOLERANCE, require, require_each


def transformed_wages(residents: Floats, jobs: Floats, commute: Floats, start: Floats | None = None) -> Floats:
    """Find ω = wage^ε at which each workplace draws as many commuters as it has jobs (eq. 24).

    Args:
        residents: The workers who live in each zone, of shape (zones,).
        jobs: The workers who work in each zone, of shape (zones,).
        commute: exp(-ν · minutes), of shape (zones, zones), with homes in rows.
        start: An earlier ω from which to begin, or None.

    Returns:
        ω, of shape (zones,). It is 0 in zones without jobs, and has a geometric mean of 1 over the rest.
    """
    employs = jobs > 0
    require_reach(commute, residents > 0, employs)
    _require_balance(residents, jobs, commute)

    def expand(log_omega: Floats) -> Floats:
        omega = np.zeros(len(jobs))
        omega[employs] = np.exp(log_omega)
        return omega

    def step(log_omega: Floats) -> Floats:
        workers = ratio(residents, commute @ expand(log_omega)) @ commute
        log_omega = np.log(jobs[employs] / workers[employs])
        return log_omega - log_omega.mean()

    def jacobian(log_omega: Floats) -> Floats:
        # choice[i, j] is the share of i's residents who work in j.
        choice = commute[:, employs] * np.exp(log_omega)
        choice *= ratio(np.ones(len(jobs)), choice.sum(1))[:, None]
        trips = choice.T * residents
        # rivalry[j, k] is the share of its workers that j loses when ln ω rises in k.
        rivalry = trips @ choice / trips.sum(1, keepdims=True)
        return rivalry - rivalry.mean(0)

    guess = np.log((jobs if start is None else start)[employs])
    log_omega, _ = fixed_point(
        step, guess - guess.mean(), "The inversion for wages", TOLERANCE, memory=30, jacobian=jacobian
    )
    return expand(log_omega)


def spillover(rate: float, minutes: Floats, people: Floats, area: Floats) -> Floats:
    """ln Υ or ln Ω (eq. 20 and 21) where there are `people`, and 0 elsewhere."""
    return np.log(decay(rate, minutes) @ (people / area), out=np.zeros(len(people)), where=people > 0)


def invert_city(
    parameters: CityParameters,
    residents: Floats,
    jobs: Floats,
    floor_price: Floats,
    area: Floats,
    minutes: Floats,
    wedge: Floats | None = None,
    mean_wage: float = 1.0,
) -> CommutingCity:
    """Find the productivity, amenity and floor space at which the observed city is an equilibrium.

    Args:
        parameters: The city's elasticities and rates of decay.
        residents: The workers who live in each zone, of shape (zones,).
        jobs: The workers who work in each zone, of shape (zones,). They must add up to the residents.
        floor_price: The price of floor space, of shape (zones,). It is the commercial price where there are jobs, and
            the residential one elsewhere (eq. 14).
        area: Each zone's land area, of shape (zones,).
        minutes: The travel times, of shape (zones, zones), with homes in rows.
        wedge: The commercial over the residential floor price, of shape (zones,). By default it is 1.
        mean_wage: The mean wage of all jobs, which only sets the units.

    Returns:
        The city whose equilibrium at `minutes` has those residents, jobs and floor prices.

    Raises:
        ParameterError: If a price or an area is not positive, or if residents and jobs differ in total in some part
            of the city that commuters cannot leave.
    """
    p = parameters
    wedge = np.ones(len(jobs)) if wedge is None else wedge
    require_each((floor_price > 0) & (area > 0), "Its floor price and its area must be above 0.")
    commute = decay(p.nu, minutes)
    wage = transformed_wages(residents, jobs, commute) ** (1 / p.epsilon)
    wage *= mean_wage * jobs.sum() / (wage @ jobs)
    job_access = commute @ wage**p.epsilon  # eq. 27
    earnings = residents * ratio(commute @ wage ** (1 + p.epsilon), job_access)  # eq. 8
    del commute

    price = np.where(jobs > 0, floor_price, floor_price * wedge)
    productivity = (wage / p.alpha) ** p.alpha * (price / (1 - p.alpha)) ** (1 - p.alpha)  # eq. 25
    share = residents / residents.sum()
    amenity = ratio(share, job_access) ** (1 / p.epsilon) * (price / wedge) ** (1 - p.beta)  # eq. 26
    production = spillover(p.delta, minutes, jobs, area) if p.lambda_ else np.zeros(len(jobs))
    residential = spillover(p.rho, minutes, residents, area) if p.eta else np.zeros(len(jobs))
    return CommutingCity(
        parameters=p,
        productivity=productivity * np.exp(-p.lambda_ * production),
        amenity=amenity * np.exp(-p.eta * residential),
        floor_space=(wedge * (1 - p.beta) * earnings + p.floor_per_wage * wage * jobs) / price,
        area=area,
        wedge=wedge,
        residents=residents,
        observed=np.array([np.log(price), production, residential]),
        # The amenities above make the sum in eq. 9 equal to 1.
        log_utility=math.lgamma(1 - 1 / p.epsilon),
    )


def _require_balance(residents: Floats, jobs: Floats, commute: Floats) -> None:
    """Each part of the city that commuters cannot leave must have as many jobs as residents."""
    total = residents.sum()
    require(abs(jobs.sum() - total) <= 1e-13 * total, f"There are {jobs.sum():,.10g} jobs for {total:,.10g} residents.")
    unseen = residents > 0
    while unseen.any():
        homes, workplaces = _part_around(int(unseen.argmax()), residents, jobs, commute)
        living, working = residents[homes].sum(), jobs[workplaces].sum()
        require_each(
            ~homes | (abs(living - working) <= 1e-12 * living),
            f"It lies in a part that is cut off from the rest, with {living:,.0f} residents and {working:,.0f} jobs. "
            "Connect that part, or make the two equal.",
        )
        unseen &= ~homes


def _part_around(home: int, residents: Floats, jobs: Floats, commute: Floats) -> tuple[Bools, Bools]:
    """The homes and the workplaces that chains of possible commutes join to one `home`."""
    homes = np.arange(len(residents)) == home
    while True:
        workplaces = (homes.astype(float) @ commute > 0) & (jobs > 0)
        reached = (commute @ workplaces.astype(float) > 0) & (residents > 0)
        if (reached == homes).all():
            return homes, workplaces
        homes = reached
