"""σ from how fast trade falls with distance, and the budget from the growth of traffic."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calibration.matching import match
from calibration.moments import distance_elasticity, gravity_growth, shipments_by_bracket
from netplan.case.case import Case, study_of, undivided
from netplan.inputs.files import Files
from netplan.inputs.tables.table import Table
from netplan.network.supply.interface import solved
from netplan.questions.estimate.result import Estimate, estimating, matched, places_km
from netplan.questions.given import Given, Tabular, files_beside, read_quality
from netplan.runtime.errors import InputError
from spatial.arrays import Floats
from spatial.interface import require
from spatial.trade import TradeEconomy

BRACKETS_KM = (0, 50, 100, 150, 200, 250, 300, 400, 500, 600, 700, 800, 1000)


def sigma(
    case: Case,
    target: float = -2.8,
    *,
    target_error: float | None = None,
    brackets: Sequence[float] = BRACKETS_KM,
    shipments: Tabular | None = None,
) -> Estimate:
    """The σ at which shipments, summed within `brackets` of km, have the elasticity `target` to distance.

    A table of `shipments`, with `from_km`, `to_km` and `shipments`, gives the brackets, the target and its error.
    """
    case, files = undivided(case), files_beside(study_of(case))
    with estimating(case, "sigma"):
        economy, edges = trade_economy(case), np.array(brackets, float)
        if shipments is not None:
            files, name = files.including("shipments", shipments)
            edges, observed = _read_shipments(files.table(name, ("from_km", "to_km", "shipments")))
            fit = distance_elasticity(observed, edges)
            target, target_error = fit.estimates["log_distance"], fit.std_errors["log_distance"]
        require(
            len(edges) > 3 and edges[0] >= 0 and (np.diff(edges) > 0).all(),
            "Give at least four rising edges for the brackets.",
        )
        km, costs = _distances_km(case), study_of(case).base_costs()
        bare = dict.fromkeys(("investment", "networks", "scenarios", "projects"))

        def elasticity(sigma: float) -> float:
            flows = solved(case.with_settings(bare | {"economy.sigma": sigma}).economy, costs).flows()
            return distance_elasticity(shipments_by_bracket(flows, km, edges), edges).estimates["log_distance"]

        lowest = 1.001 * (1 + economy.alpha / economy.dispersion)
        found = match(
            elasticity,
            target,
            np.geomspace(lowest, max(40, 3 * lowest), 7).tolist(),
            "sigma",
            "The elasticity of trade to distance",
            1e-8,
        )
    method = (
        "At each sigma the economy is calibrated again on all regions, trade between regions is summed by distance "
        "bracket, and its log is regressed on the log of the brackets' midpoints. Any standard error is the "
        "target's, carried through."
    )
    return Estimate(
        case=case,
        method=method,
        _given=Given.of(files),
        **matched("economy.sigma", found, target, "distance elasticity", target_error),
    )


def budget(
    case: Case,
    target: float = 3.2,
    *,
    target_error: float | None = None,
    network: str | None = None,
    equilibrium: bool = False,
) -> Estimate:
    """The budget that multiplies traffic by `target`, spread evenly or in the shares of a named `network`.

    Traffic is trade between regions at fixed prices and incomes, as in Santamaria's appendix B.II. With
    `equilibrium`, which any economy allows, it is flows times distance once everything has adjusted.
    """
    study = study_of(case)
    limits, welfare = study.investment_for("estimating a budget").budget.unconstrained(), study.welfare()
    with estimating(case, "budget"):
        shape = np.ones(len(limits.lower)) if network is None else read_quality(study, Files(), network)[1] - 1
        base = welfare.at(limits.lower)
        flows, lengths = base.equilibrium.flows(), welfare.technology.cost + welfare.technology.fixed_cost
        if np.isfinite(km := study.network_for("traffic").length_km).all():
            lengths = km

        def growth(total: float) -> float:
            after = welfare.at(replace(limits, total=total).spend(shape, 1.0))
            if equilibrium:
                return float(
                    after.routes.load(after.equilibrium.flows()) @ lengths / (base.routes.load(flows) @ lengths)
                )
            economy = trade_economy(case, " For another economy, measure traffic with --equilibrium.")
            return gravity_growth(flows, economy.freeness(base.routes.costs), economy.freeness(after.routes.costs))

        whole = float(limits.unit_cost[limits.upper > 1].sum())
        require(whole > 0, "No unit can be improved.")
        found = match(
            growth, target, (whole * np.geomspace(1e-3, 100, 11)).tolist(), "budget", "The growth of traffic", 1e-8
        )
    fields = matched("investment.budget", found, target, "growth of traffic", target_error)
    fields["fit"]["budget_with_base_level"] = found.value + float(limits.unit_cost.sum())
    fields["_charts"] = (replace(fields["_charts"][0], log_x=True),)
    method = (
        f"The budget is spread {'evenly' if network is None else f'in the shares of {network}'}. Traffic is "
        + (
            "flows times distance, in equilibrium."
            if equilibrium
            else "trade between regions at fixed prices and incomes."
        )
        + " Santamaria's Z also counts the base level of quality 1."
    )
    return Estimate(case=case, method=method, **fields)


def trade_economy(case: Case, remedy: str = "") -> TradeEconomy:
    if not isinstance(case.economy, TradeEconomy) or study_of(case).custom_economy:
        raise InputError(
            f'{study_of(case).case_file.name}: this needs the model "krugman-redding" or "helpman".{remedy}'
        )
    return case.economy


def _distances_km(case: Case) -> Floats:
    """By road where links have lengths, and else as the crow flies."""
    network = study_of(case).network
    if network is not None and np.isfinite(network.length_km).all():
        return network.router().route(np.where(network.candidate, np.inf, network.length_km)).costs
    from scipy.spatial.distance import cdist

    places = places_km(case, "without length_km on the links, distance brackets")
    return cdist(places, places)


def _read_shipments(table: Table) -> tuple[Floats, Floats]:
    low, high = table.numbers("from_km"), table.numbers("to_km")
    table.check(high > low, "to_km", "which is not above from_km", "Correct the bracket.")
    table.check(
        np.append(True, low[1:] == high[:-1]),
        "from_km",
        "which is not where the row above ends",
        "Make the brackets meet, in rising order.",
    )
    return np.append(low[0], high), table.numbers("shipments", positive=True, counts=True)
