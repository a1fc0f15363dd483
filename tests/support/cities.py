"""Made-up cities with known parameters."""

import numpy as np
import pandas as pd

from calibration.commuting import invert_city
from spatial.commuting import CityParameters

PUBLISHED = {"nu": 0.0987, "epsilon": 6.6941, "lambda_": 0.071, "delta": 0.3617, "eta": 0.1553, "rho": 0.7595}


def modelled_city(km, area, seed, parameters, minutes_per_km=3.0):
    """A city on the places `km` (zones, 2), denser and dearer towards the middle. Returns it and its minutes."""
    from scipy.spatial.distance import cdist

    rng, size = np.random.default_rng(seed), len(km)
    out = np.linalg.norm(km - km.mean(0), axis=1)
    out /= out.mean()
    residents = area * np.exp(-0.5 * out) * rng.lognormal(0, 0.3, size)
    jobs = area * np.exp(-0.9 * out) * rng.lognormal(0, 0.3, size)
    minutes = cdist(km, km)
    minutes *= minutes_per_km
    price = np.exp(-0.3 * out) * rng.lognormal(0, 0.1, size)
    return invert_city(parameters, residents, jobs * residents.sum() / jobs.sum(), price, area, minutes), minutes


def divided_city(side, seed, noise=0.01, cell_km=0.1, **changes):
    """Tables and minutes of a square city, and of its western three fifths after a wall and random shocks."""
    km = cell_km * np.column_stack(np.divmod(np.arange(side * side), side))
    city, minutes = modelled_city(km, np.ones(len(km)), 0, CityParameters(**PUBLISHED | changes), 12.0)
    wall = cell_km * (round(0.6 * side) - 0.5)
    west, rng = km[:, 0] < wall, np.random.default_rng(seed)
    shocks = {name: rng.lognormal(0, noise, west.sum()) for name in ("productivity", "amenity")}
    later_minutes = minutes[np.ix_(west, west)]
    later = city.restricted(west).shocked(**shocks).solve(later_minutes)
    places = pd.DataFrame(
        {
            "id": [f"z{at}" for at in range(len(km))],
            "area": 1.0,
            "lon": km[:, 0] / 111.2,
            "lat": km[:, 1] / 111.2,
            "to_wall": wall - km[:, 0],
        }
    )
    before, after = places.assign(**city.solve(minutes).table()), places[west].assign(**later.table())
    return (before, minutes), (after, later_minutes), later.flows()[later_minutes < 30].sum() / later.flows().sum()


def gravity_flows(size, seed, nu, method):
    """Commuters and minutes, with the kind of noise that suits `method`, and some pairs without a time."""
    rng = np.random.default_rng(seed)
    minutes = rng.uniform(5, 60, (size, size))
    mean = 300 * np.outer(*rng.lognormal(0, 0.7, (2, size))) * np.exp(-nu * minutes)
    spread = minutes / 100
    noisy = {
        "ols": mean * rng.lognormal(0, spread),
        "poisson": rng.poisson(mean),
        "gamma": rng.gamma(spread**-2, mean * spread**2),
    }
    return noisy[method].astype(float), np.where(rng.random((size, size)) < 0.1, np.inf, minutes)
