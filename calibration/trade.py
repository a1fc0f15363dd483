"""Fundamentals that make an observed population the equilibrium of a trade economy."""

from dataclasses import replace

import numpy as np

from spatial.arrays import Floats
from spatial.gravity import solve_gravity
from spatial.interface import TOLERANCE, require
from spatial.trade import Helpman, KrugmanRedding


def invert_krugman_redding(
    population: Floats, land: Floats, costs: Floats, *, sigma: float, alpha: float, epsilon: float
) -> KrugmanRedding:
    """Find the productivity at which the observed population is a Krugman-Redding equilibrium.

    Args:
        population: The observed population, of shape (regions,). Each must be above 0.
        land: Each region's land, of shape (regions,).
        costs: The path costs at the time of observation, of shape (regions, regions), with origins in rows.
        sigma: The elasticity of substitution between varieties.
        alpha: The share of spending on traded goods.
        epsilon: The Fréchet shape of the taste for places.

    Returns:
        The economy whose equilibrium at `costs` has that population. Its productivity has a geometric mean of 1.

    Raises:
        ParameterError: If the data is not positive, or the parameters have no unique equilibrium.
    """
    economy = KrugmanRedding(
        sigma=sigma, alpha=alpha, epsilon=epsilon, productivity=np.ones(len(land)), land=land, residents=population
    )
    theta = sigma - 1
    people = _centred_log(population)
    # Residential choice gives the wage, ln w = wage_level - inward / θ. Supply and demand are then income
    # over outward and over inward access.
    wage_level = (economy.dispersion * people - (1 - alpha) * _centred_log(land)) / alpha
    response = np.array([[-1 / theta, -1], [-1 / theta - 1, 0]])
    level = np.tile(people + wage_level, (2, 1))
    inward, outward = solve_gravity(
        economy.freeness(costs), level, response, None, "The inversion for productivity", TOLERANCE
    ).access
    return replace(economy, productivity=np.exp((sigma * (wage_level - inward / theta) - outward) / theta))


def invert_helpman(population: Floats, costs: Floats, *, sigma: float, mu: float, phi: float) -> Helpman:
    """Find the stocks of the non-traded amenity at which the observed population is a Helpman equilibrium.

    Args:
        population: The observed population, of shape (regions,). Each must be above 0.
        costs: The distances at the time of observation, of shape (regions, regions), with origins in rows.
        sigma: The elasticity of substitution between varieties.
        mu: The share of spending on traded goods.
        phi: The elasticity of the iceberg cost to distance.

    Returns:
        The economy whose equilibrium at `costs` has that population. Its `land` holds the stocks, which have a
        geometric mean of 1.

    Raises:
        ParameterError: If a population is not positive, or the parameters have no unique equilibrium.
    """
    ones = np.ones(len(population))
    economy = Helpman(sigma=sigma, alpha=mu, phi=phi, productivity=ones, land=ones, residents=population)
    theta = sigma - 1
    people = _centred_log(population)
    # With equal productivity the wage is outward / σ.
    response = np.array([[0, -theta / sigma], [-1, 1 / sigma]])
    inward, outward = solve_gravity(
        economy.freeness(costs), np.tile(people, (2, 1)), response, None, "The inversion for amenities", TOLERANCE
    ).access
    return replace(economy, land=np.exp(people - mu * (outward / sigma + inward / theta) / (1 - mu)))


def _centred_log(values: Floats) -> Floats:
    require(np.all(values > 0), "Every region of a trade economy needs a population above 0.")
    return np.log(values) - np.log(values).mean()
