"""The models as the papers print them, solved by plain damped iteration. Nothing here uses netplan."""

import math

import numpy as np


def trade_sides(wage, people, productivity, land, iceberg, sigma, alpha, epsilon):
    """Santamaria's eq. 11 (as eq. 18 has it) to 14. `iceberg` has origins in rows. Constants are left out."""
    offers = people[:, None] * (wage[:, None] * iceberg / productivity[:, None]) ** (1 - sigma)
    price_index = offers.sum(0) ** (1 / (1 - sigma))
    sales = offers @ (price_index ** (sigma - 1) * wage * people)
    rent = (1 - alpha) / alpha * wage * people / land
    real_income = wage / alpha / (price_index**alpha * rent ** (1 - alpha))
    return sales, price_index, rent, real_income


def solve_trade(productivity, land, total, iceberg, sigma, alpha, epsilon, tolerance=1e-12, start=None):
    """Returns ln welfare, wage and population."""
    wage, people = start or (np.ones(len(land)), np.full(len(land), total / len(land)))
    freeness = iceberg ** (1 - sigma)
    for _ in range(100_000):
        supply = people * (wage / productivity) ** (1 - sigma)
        access = supply @ freeness
        excess = supply * (freeness @ (wage * people / access)) / (wage * people)
        rent = (1 - alpha) / alpha * wage * people / land
        utility = (wage / alpha / (access ** (alpha / (1 - sigma)) * rent ** (1 - alpha))) ** epsilon
        wanted = total * utility / utility.sum()
        if max(np.abs(excess - 1).max(), np.abs(wanted / people - 1).max()) < tolerance:
            return math.lgamma(1 - 1 / epsilon) + np.log(utility.sum()) / epsilon, wage, people
        wage, people = wage * excess ** (1 / sigma), people * (wanted / people) ** 0.4
        wage, people = wage * people.sum() / (wage @ people), people * total / people.sum()
    raise AssertionError("The direct solver did not converge.")


def city_kernels(p, minutes):
    return [np.exp(-rate * minutes) if rate else np.isfinite(minutes) * 1.0 for rate in (p.nu, p.delta, p.rho)]


def city_sides(city, kernels, wage, price, jobs, residents):
    """What ARSW's eq. 4 to 21 imply for each guess, and ln expected utility. `price` is the commercial one."""
    p, (commute, production, residential) = city.parameters, kernels
    productivity = (
        city.productivity * (production @ (jobs / city.area)) ** p.lambda_ if p.lambda_ else city.productivity
    )
    amenity = city.amenity * (residential @ (residents / city.area)) ** p.eta if p.eta else city.amenity
    home, work = (amenity * (price / city.wedge) ** (p.beta - 1)) ** p.epsilon, wage**p.epsilon
    access = commute @ work
    total = home @ access
    scale = residents.sum() / total
    new_residents, new_jobs = scale * home * access, scale * work * (home @ commute)
    income = scale * home * (commute @ (work * wage))
    demand = (1 - p.beta) * income / (price / city.wedge) + ((1 - p.alpha) * productivity / price) ** (
        1 / p.alpha
    ) * new_jobs
    new_wage = p.alpha * productivity ** (1 / p.alpha) * ((1 - p.alpha) / price) ** ((1 - p.alpha) / p.alpha)
    new_price = price * np.divide(demand, city.floor_space, out=np.ones(len(price)), where=city.floor_space > 0)
    return (new_wage, new_price, new_jobs, new_residents), math.lgamma(1 - 1 / p.epsilon) + np.log(total) / p.epsilon


def solve_city(city, minutes, guess, damping=0.25, tolerance=1e-11, max_steps=20_000):
    """A closed city from `guess` = (wage, price, jobs, residents). Returns those, ln utility and the steps."""
    kernels = city_kernels(city.parameters, minutes)
    for step in range(max_steps):
        implied, log_utility = city_sides(city, kernels, *guess)
        if (
            max(np.abs(new[old > 0] / old[old > 0] - 1).max() for new, old in zip(implied, guess, strict=True))
            < tolerance
        ):
            return guess, log_utility, step
        guess = [old + damping * (new - old) for new, old in zip(implied, guess, strict=True)]
    raise AssertionError("The direct solver did not converge.")


def commuting_sides(wage, rent, productivity, land, total, time_cost, disutility, sigma, epsilon, beta):
    """Eq. 1 to 3 of Dingel's slides: commuters, goods demanded over supplied, land likewise, and ln utility."""
    appeal = wage**epsilon * (rent[:, None] ** (1 - beta) * time_cost * disutility) ** -epsilon
    commuters = total * appeal / appeal.sum()
    earnings = commuters / time_cost * wage
    price = ((wage / productivity) ** (1 - sigma)).sum() ** (1 / (1 - sigma))
    goods = (
        (wage / productivity) ** -sigma
        / price ** (1 - sigma)
        * earnings.sum()
        / (productivity * (commuters / time_cost).sum(0))
    )
    return (
        commuters,
        goods,
        (1 - beta) * earnings.sum(1) / rent / land,
        np.log(appeal.sum()) / epsilon - beta * np.log(price),
        price,
    )


def solve_commuting_in_levels(productivity, *rest):
    """Returns commuters, wage, rent and ln utility, with goods as the numeraire."""
    wage, rent = productivity.copy(), np.ones(len(productivity))
    for _ in range(100_000):
        commuters, goods, land, log_utility, price = commuting_sides(wage, rent, productivity, *rest)
        if max(np.abs(goods - 1).max(), np.abs(land - 1).max()) < 1e-13:
            return commuters, wage / price, rent / price, log_utility
        wage, rent = wage * goods**0.05 / price, rent * land**0.2 / price
    raise AssertionError("The direct solver did not converge.")


def central_difference(function, x, direction, step=1e-5):
    return (function(x + step * direction) - function(x - step * direction)) / (2 * step)
