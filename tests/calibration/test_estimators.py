"""Simulate at known parameters, and recover them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import sem, skew

import netplan
from calibration.gravity import METHODS, estimate_gravity
from calibration.matching import match
from calibration.regression import conley_weights, ols, two_stage_least_squares
from netplan import estimate
from netplan.questions.estimate.returns import _best_spending, _simulated
from spatial.interface import ParameterError
from tests.support.cities import PUBLISHED, divided_city, gravity_flows
from tests.support.samples import CITY, REFERENCE, TRADE, grid_case, grid_tables, needs_reference, run, run_json


def country(side=7, **columns):
    regions, nodes, links = grid_tables(side, seed=1, cost=60)
    links = links.rename(columns={"cost": "length_km"})
    settings = {"network.cost_per_km": 0.0034, "regions.columns": columns}
    return regions, {
        "nodes": nodes,
        "links": links,
        "economy": TRADE,
        "settings": settings,
        "investment": {"gamma": 0.84, "budget": 100},
    }


def test_sigma():
    regions, options = country()
    truth = netplan.make_case(regions, **options).with_settings({"economy.sigma": 5.5})
    costs, edges = truth.path_costs().to_numpy(), np.arange(0, 700, 100)
    flows, km = truth.economy.solve(costs).flows(), costs / 0.0034
    shipments = pd.DataFrame({"from_km": edges[:-1], "to_km": edges[1:]})
    shipments["shipments"] = [flows[(km > low) & (km < low + 100)].sum() for low in edges[:-1]]
    result = estimate.sigma(netplan.make_case(regions, **options), shipments=shipments)
    assert (
        result.value == pytest.approx(5.5, rel=1e-6)
        and result.toml == "[economy]\nsigma = 5.5"
        and result.std_error > 0
    )
    with pytest.raises(netplan.InputError, match=r"No sigma from 2\.107 to 40 reaches the target of 3"):
        estimate.sigma(truth, 3.0)


def test_budget():
    regions, options = country()
    case = netplan.make_case(regions, **options)
    costs, quality = case.path_costs().to_numpy(), 1 + 70 / 49
    flows = case.economy.solve(costs).flows() * (1 - np.eye(49))
    growth = (flows * ((1 + costs * quality**-0.84) / (1 + costs)) ** -6.0).sum() / flows.sum()
    assert estimate.budget(case, growth).value == pytest.approx(70, rel=1e-6)
    before, after = (
        netplan.evaluate(case, np.full(49, level)).links["flow"] @ options["links"]["length_km"].to_numpy()
        for level in (1, quality)
    )
    assert estimate.budget(case, after / before, equilibrium=True).value == pytest.approx(70, rel=1e-6)
    with pytest.raises(netplan.InputError, match=r"No budget .* reaches the target of 500"):
        estimate.budget(case, 500)


def test_gamma_from_an_observed_network():
    regions, nodes, links = grid_tables(12, seed=2)
    chain = links[:11]
    options = {"nodes": nodes[:12], "links": chain, "economy": TRADE}
    observed = netplan.optimize(
        netplan.make_case(regions[:12], investment={"gamma": 0.6, "budget": 25}, **options), search=0
    ).quality
    case = netplan.make_case(
        regions[:12].assign(built=observed.to_numpy()),
        investment={"gamma": 2, "budget": 99},
        networks={"built": {"quality": "built"}},
        **options,
    )
    assert estimate.gamma(case, network="built", between=(0.3, 1.5)).value == pytest.approx(0.6, rel=2e-3)


@pytest.mark.parametrize("truth", [0.4, 0.9])
def test_gamma_by_simulation(truth):
    """On the estimator's own draws only its tolerance is left. benchmarks/coverage.py tries it on others."""
    welfare, budget, economies = _simulated(20, 12, seed=9)

    def skews(gamma):
        at = replace(welfare, instrument=replace(welfare.instrument, gamma=gamma))
        return np.array([skew(_best_spending((at, budget), economy)) for economy in economies])

    result = estimate.gamma(target=skews(truth).mean(), regions=20, draws=12, seed=9, workers=1)
    assert result.value == pytest.approx(truth, rel=0.005)
    slope = (skews(1.15 * truth) - skews(0.85 * truth)).mean() / (0.3 * truth)
    assert result.std_error == pytest.approx(sem(skews(truth)) / abs(slope), rel=0.01)


@pytest.mark.parametrize(
    ("moment", "expected"),
    [
        (lambda x: 1.0, "does not change with x"),
        (lambda x: x, "No x from 1 to 4 reaches"),
        (lambda x: 4 * (x - 2.5) ** 2, "does not identify x"),
    ],
)
def test_a_target_that_does_not_pin_one_value_is_an_error(moment, expected):
    with pytest.raises(ParameterError, match=expected):
        match(moment, 7, [1, 2, 3, 4], "x", "It", 1e-6)


def robust_error(y, design, mean, method):
    weights, score = (
        (mean, y - mean) if method == "poisson" else (np.ones(len(y)), y / mean - 1 if method == "gamma" else y - mean)
    )
    influence = design @ np.linalg.solve(design.T * weights @ design, np.eye(design.shape[1])[0]) * score
    return np.sqrt(influence @ influence * len(y) / (len(y) - design.shape[1]))


def assert_agrees_with_statsmodels(flows, minutes, method):
    logs = np.log(np.where(flows > 0, flows, 1))
    home, work = np.nonzero(np.isfinite(minutes) & ((flows > 0) | (method == "poisson")))
    design = np.column_stack(
        [minutes[home, work], home[:, None] == np.unique(home), work[:, None] == np.unique(work)[1:]]
    )
    y = (logs if method == "ols" else flows)[home, work]
    family = {
        "ols": sm.families.Gaussian(),
        "poisson": sm.families.Poisson(),
        "gamma": sm.families.Gamma(sm.families.links.Log()),
    }[method]
    start = np.linalg.solve(design.T @ design, design.T @ logs[home, work])
    theirs, ours = (
        sm.GLM(y, design, family).fit(start, method="newton", tol=1e-10),
        estimate_gravity(flows, minutes, method),
    )
    assert theirs.mle_retvals["converged"] and ours.observations == len(y)
    assert ours.nu == pytest.approx(-theirs.params[0], rel=1e-6)
    assert ours.std_error == pytest.approx(robust_error(y, design, theirs.mu, method), rel=1e-6)
    return ours


@pytest.mark.parametrize("method", METHODS)
def test_gravity(method):
    fit = assert_agrees_with_statsmodels(*gravity_flows(30, 0, 0.07, method), method)
    assert abs(fit.nu - 0.07) < 2.5 * fit.std_error < 0.004


@needs_reference
@pytest.mark.parametrize("method", METHODS)
def test_gravity_on_the_german_counties(method):
    """Every other county, since statsmodels needs a column for each."""
    flows, times = (
        pd.read_csv(REFERENCE / "german_commuting" / name, index_col=0).to_numpy(float)[::2, ::2]
        for name in ("commuting_wide.csv", "roundtrip_time_base.csv")
    )
    assert_agrees_with_statsmodels(flows, np.where(times < 1e6, times / 2, np.inf), method)


def test_the_gravity_command_needs_no_case():
    flows, minutes = gravity_flows(12, 1, 0.07, "poisson")
    ids = [f"{at:02d}" for at in range(12)]
    pd.DataFrame(np.where(np.isinf(minutes), 1e6, 2 * minutes), ids, ids).to_csv("times.csv")
    pd.DataFrame(flows, ids, ids).rename_axis(index="from", columns="to").stack().rename("n").reset_index().query(
        "n > 0"
    ).to_csv("flows.csv", index=False)
    summary = run_json(
        "estimate", "gravity", "--flows", "flows.csv", "--minutes", "times.csv", "--unreachable", 1e6, "--scale", 0.5
    )
    assert summary["estimate"] == pytest.approx(estimate_gravity(flows, minutes, "poisson").nu)
    with pytest.raises(netplan.InputError, match="nu is not identified"):
        estimate.gravity(flows=flows, minutes=np.add.outer(np.arange(12.0), np.arange(12.0)))


def test_two_stage_least_squares_and_conley_errors_match_their_formulas():
    rng = np.random.default_rng(0)
    (z, control, shock, noise), places = rng.normal(size=(4, 200)), rng.random((200, 2))
    x = z + shock
    y, weights = (
        0.3 * x + control + shock + noise,
        np.maximum(1 - np.linalg.norm(places[:, None] - places, axis=2) / 0.2, 0) ** 2,
    )
    regressors, instruments = (np.column_stack([first, control, np.ones(200)]) for first in (x, z))
    for used, fit in (
        (
            instruments,
            two_stage_least_squares(y, "x", x, z, {"control": control}, None, conley_weights(places, 0.2))[0],
        ),
        (regressors, ols(y, {"x": x, "control": control}, None, conley_weights(places, 0.2))),
    ):
        solve = np.linalg.solve(used.T @ regressors, used.T)
        influence = solve[0] * (y - regressors @ solve @ y)
        assert [fit.estimates["x"], fit.std_errors["x"]] == pytest.approx(
            [solve[0] @ y, np.sqrt(influence @ weights @ influence * 200 / 197)]
        )


def test_market_access_with_an_instrument():
    (regions, options), rng = country(12), np.random.default_rng(0)
    regions["plan"] = 1 + 4 * (rng.random(144) < 0.3)
    favoured = rng.normal(size=144)
    regions["built"] = regions["plan"] * np.exp(1.5 * np.maximum(favoured, 0))
    options["networks"] = {"plan": {"quality": "plan"}, "built": {"quality": "built"}}
    change = np.log1p(
        netplan.evaluate(netplan.make_case(regions, **options), "built").regions["market_access_change_pct"] / 100
    ).to_numpy()
    regions["later"] = regions["population"] * np.exp(0.3 * change - 0.02 * favoured)
    result = estimate.market_access(
        netplan.make_case(regions, **options), before="population", after="later", network="built", instrument="plan"
    )
    assert abs(result.value - 0.3) < 2 * result.std_error < 0.1
    biased, error = result.parameters.loc["elasticity_ols"]
    assert biased < 0.3 - 2 * error


def test_bands_from_the_command_line(case_file):
    from tests.support.samples import write_case

    (regions, nodes, links), rng = grid_tables(12, seed=1), np.random.default_rng(0)
    regions["km"] = rng.uniform(0, 100, 144)
    regions["later"] = regions["population"] * np.exp(
        0.1 - 0.3 * (regions["km"] < 20) - 0.1 * (regions["km"] < 40) + rng.normal(0, 0.03, 144)
    )
    command = [
        "estimate",
        "bands",
        write_case(case_file.parent, (regions, nodes, links)),
        "--before",
        "population",
        "--after",
        "later",
        "--distance",
        "km",
    ]
    found = run_json(*command, "--edges", "20,40", "--cutoff-km", 30)["parameters"]
    for band, truth in (("0 to 20", -0.4), ("20 to 40", -0.1)):
        assert abs(found[band]["estimate"] - truth) < 2.5 * found[band]["std_error"] < 0.03
    result = run(*command, "--edges", "20,400")
    assert result.exit_code == 2 and "No place lies beyond 400" in result.stderr


def two_periods(**changes):
    *periods, short_share = divided_city(40, 1, noise=0.003, **changes)
    return [
        netplan.make_case(table, matrix=minutes, economy=CITY | {"nu": 0.05, "epsilon": 3})
        for table, minutes in periods
    ], short_share


def test_spillovers_and_epsilon():
    (before, after), short_share = two_periods()
    result = estimate.spillovers(before, after, distance="to_wall", short_share=short_share, bands=24, cutoff_km=0.15)
    for name, truth in PUBLISHED.items():
        value, error = result.parameters.loc[name.rstrip("_")]
        assert abs(value - truth) < 2.5 * error and error < 0.05 * truth, name
    assert result.fit["weakly_identified_decays"] == 0 and "weak" not in " ".join(result.notes)
    assert "lambda = " in (result.save("out") / "report.html").read_text()
    assert estimate.epsilon(after.with_settings({"economy.nu": PUBLISHED["nu"]})).value == pytest.approx(
        PUBLISHED["epsilon"], rel=1e-8
    )
    with pytest.raises(netplan.InputError, match="Nothing differs between the two periods"):
        estimate.spillovers(after, after, distance="to_wall", short_share=short_share)


def test_the_decay_of_a_spillover_that_is_not_there_is_an_error():
    (before, after), short_share = two_periods(lambda_=0.0)
    with pytest.raises(netplan.InputError, match=r"does not identify delta|strength of a spillover from its decay"):
        estimate.spillovers(before, after, distance="to_wall", short_share=short_share, bands=24, cutoff_km=0.15)


def test_equal_wages_cannot_identify_epsilon():
    with pytest.raises(netplan.InputError, match="epsilon is not identified"):
        estimate.epsilon(grid_case(seed=1, economy=CITY, cost=5, settings={"regions.columns": {"wage": 1}}))


def spillovers_under_shocks(side, seed, noise):
    *periods, short_share = divided_city(side, seed, noise)
    before, after = (netplan.make_case(table, matrix=minutes, economy=CITY) for table, minutes in periods)
    return estimate.spillovers(before, after, distance="to_wall", short_share=short_share, bands=24, cutoff_km=0.15)


@pytest.mark.parametrize("seed", [1, 2])
def test_a_zones_own_density_does_not_soak_up_larger_shocks(seed):
    """At this size of shock about one sample in ten lands far off, seed 0 among them."""
    found = spillovers_under_shocks(40, seed, 0.01).parameters["estimate"]
    assert found[["eta", "rho"]].tolist() == pytest.approx([0.1553, 0.7595], rel=0.15)


def test_weak_identification_is_reported():
    found = spillovers_under_shocks(24, 1, 0.02)
    assert found.fit["weakly_identified_decays"] == 2
    assert "Warning: Identification is weak: rho" in " ".join(found.summary()["notes"])
