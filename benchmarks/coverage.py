"""How often each estimator's 95% interval holds the true value, on simulated data."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import skew

import netplan
from benchmarks.common import begin
from calibration.dispersion import estimate_epsilon
from calibration.gravity import METHODS, estimate_gravity
from calibration.regression import conley_weights, distance_bands, ols, two_stage_least_squares
from netplan.questions.estimate.returns import _best_spending, _simulated
from netplan.runtime.workers import open_pool, worker_count
from tests.support.cities import PUBLISHED, divided_city, gravity_flows
from tests.support.samples import CITY, grid_case

Trial = dict[str, tuple[float, float, float]]
"""By parameter: the truth, the estimate and its standard error."""


def gravity(seed: int) -> Trial:
    fits = {method: estimate_gravity(*gravity_flows(40, seed, 0.07, method), method) for method in METHODS}
    return {f"nu, {method}": (0.07, fit.nu, fit.std_error) for method, fit in fits.items()}


def epsilon(seed: int) -> Trial:
    """Wages and the model's ω share their variance in the population, but are only partly correlated."""
    common, first, second = np.random.default_rng(seed).normal(0, 0.1, (3, 200))
    return {
        "epsilon": (
            6.8,
            *estimate_epsilon(np.exp(6.8 * (common + first / 2)), np.exp(common + second / 2), np.ones(200))[:2],
        )
    }


def regressions(seed: int) -> Trial:
    rng = np.random.default_rng(seed)
    instrument, shock, noise = rng.normal(size=(3, 324))
    access = 0.5 * instrument + shock
    iv = two_stage_least_squares(0.3 * access - shock + noise * (1 + abs(instrument)), "x", access, instrument, {})[0]
    places = rng.uniform(0, 30, (2000, 2))
    errors = conley_weights(places, 0.75) @ rng.normal(0, 0.1, 2000)
    bands = distance_bands(places[:, 0], np.array([10.0]))
    did = ols(-0.4 * bands["0 to 10"] + errors, bands, None, conley_weights(places, 3.0))
    return {
        "market access, IV": (0.3, iv.estimates["x"], iv.std_errors["x"]),
        "band, Conley": (-0.4, did.estimates["0 to 10"], did.std_errors["0 to 10"]),
    }


def noisy_targets(seed: int) -> Trial:
    """The standard errors of σ and the budget are the target's, carried through."""
    case, noise = grid_case(8, 1, cost=0.12), np.random.default_rng(seed).normal(size=2)
    trial = {}
    for name, target, error, draw in (("sigma", -2.0, 0.1, noise[0]), ("budget", 3.2, 0.2, noise[1])):
        estimator = getattr(netplan.estimate, name)
        found = estimator(case, target + error * draw, target_error=error)
        trial[name] = estimator(case, target).value, found.value, found.std_error
    return trial


def gamma(seed: int) -> Trial:
    welfare, budget, economies = _simulated(20, 60, 1000 + seed)
    welfare = replace(welfare, instrument=replace(welfare.instrument, gamma=0.7))
    skews = [skew(_best_spending((welfare, budget), economy)) for economy in economies]
    found = netplan.estimate.gamma(
        target=np.mean(skews), target_error=np.std(skews) / 60**0.5, regions=20, draws=60, seed=seed, workers=1
    )
    return {"gamma": (0.7, found.value, found.std_error)}


def spillovers(noise: float, seed: int) -> Trial:
    *periods, short_share = divided_city(40, seed, noise)
    before, after = (netplan.make_case(table, matrix=minutes, economy=CITY) for table, minutes in periods)
    found = netplan.estimate.spillovers(
        before, after, distance="to_wall", short_share=short_share, bands=24, cutoff_km=0.15
    )
    warned = "warned" if found.fit["weakly_identified_decays"] else "not warned"
    return {
        f"GMM {name.rstrip('_')}, shocks of {noise:.1%}, {warned}": (truth, *found.parameters.loc[name.rstrip("_")])
        for name, truth in PUBLISHED.items()
    }


def attempt(trial: Callable[[int], Trial], seed: int) -> Any:
    try:
        return trial(seed)
    except (netplan.InputError, netplan.ConvergenceError):
        return None


def main() -> None:
    begin(needs_reference=False)
    trials = {
        gravity: 1000,
        epsilon: 1000,
        regressions: 1000,
        noisy_targets: 200,
        gamma: 60,
        partial(spillovers, 0.003): 60,
        partial(spillovers, 0.01): 60,
        partial(spillovers, 0.03): 60,
    }
    print(
        "| Estimate | Samples | Refused | Truth | Median estimate | Coverage |\n| --- | --- | --- | --- | --- | --- |"
    )
    with open_pool(worker_count(None)) as pool:
        for trial, count in trials.items():
            results = [result for result in pool.map(attempt, trial, range(count)) if result]
            for name in dict.fromkeys(name for result in results for name in result):
                truth, estimate, error = np.array([result[name] for result in results if name in result]).T
                covered = np.mean(np.abs(estimate - truth) <= 1.96 * error)
                print(
                    f"| {name} | {len(truth)} | {count - len(results)} | {truth[0]:.4g} | "
                    f"{np.median(estimate):.4g} | {covered:.0%} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
