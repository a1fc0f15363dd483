"""Fundamentals that make observed residents, jobs and floor prices a city's equilibrium (ARSW, eq. 24 to 27)."""

import math

import numpy as np

from spatial.arrays import Floats
from spatial.commuting import CityParameters, CommutingCity, require_reach
from spatial.decay import decay, ratio
from spatial.fixed_point import fixed_point
from spatial.interface import TOLERANCE, require, require_each


def transformed_wages(residents: Floats, jobs: Floats, commute: Floats, start: Floats | None = None) -> Floats:
    """ω = wage^ε that clears the market for commuters (eq. 24). Its geometric mean is 1; it is 0 without jobs."""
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
        choice = commute[:, employs] * np.exp(log_omega)
        choice *= ratio(np.ones(len(jobs)), choice.sum(1))[:, None]
        trips = choice.T * residents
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
    """`floor_price` is the commercial one where there are jobs (eq. 14). `mean_wage` only sets units."""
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
        homes, grown = np.zeros_like(unseen), np.arange(len(unseen)) == unseen.argmax()
        while (grown != homes).any():
            homes = grown
            workplaces = (homes.astype(float) @ commute > 0) & (jobs > 0)
            grown = (commute @ workplaces.astype(float) > 0) & (residents > 0)
        living, working = residents[homes].sum(), jobs[workplaces].sum()
        require_each(
            ~homes | (abs(living - working) <= 1e-12 * living),
            f"It lies in a part that is cut off from the rest, with {living:,.0f} residents and {working:,.0f} jobs. "
            "Connect that part, or make the two equal.",
        )
        unseen &= ~homes
