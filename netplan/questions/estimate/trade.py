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
# The relative precision to which a matching value is found.
_PRECISION = 1e-8


def sigma(
    case: Case,
    target: float = -2.8,
    *,
    target_error: float | None = None,
    brackets: Sequence[float] = BRACKETS_KM,
    shipments: Tabular | None = None,
) -> Estimate:
    """Estimate σ, the elasticity of substitution, from how fast trade falls with distance.

    The model's shipments are summed within brackets of distance. σ is the value at which they have the target
    elasticity to distance.

    Args:
        case: A `krugman-redding` or `helpman` case. It is calibrated again at each σ, on all of its regions.
        target: The elasticity of shipments to distance.
        target_error: The target's standard error, which is carried through to the estimate's.
        brackets: The edges of the brackets, in km: at least four, in rising order.
        shipments: A table with `from_km`, `to_km` and `shipments`. It gives the brackets, the target and its error, in
            place of those arguments.

    Returns:
        σ, with the elasticity at each value that was tried in its `table`.

    Raises:
        InputError: If the case has another model, congestion or no distances, the brackets or the table are
            malformed, or not exactly one σ gives the target.
        ConvergenceError: If an equilibrium is not found at some σ.
    """
    files = files_beside(study_of(case))
    case = undivided(case)
    with estimating(case, "sigma"):
        economy = trade_economy(case)
        edges = np.array(brackets, float)
        if shipments is not None:
            files, name = files.including("shipments", shipments)
            edges, observed = _read_shipments(files.table(name, ("from_km", "to_km", "shipments")))
            fit = distance_elasticity(observed, edges)
            target = fit.estimates["log_distance"]
            target_error = fit.std_errors["log_distance"]
        require(
            len(edges) > 3 and edges[0] >= 0 and (np.diff(edges) > 0).all(),
            "Give at least four rising edges for the brackets.",
        )
        km = _distances_km(case)
        costs = study_of(case).base_costs()
        no_planning = dict.fromkeys(("investment", "networks", "scenarios", "projects"))

        def elasticity(sigma: float) -> float:
            flows = solved(case.with_settings(no_planning | {"economy.sigma": sigma}).economy, costs).flows()
            return distance_elasticity(shipments_by_bracket(flows, km, edges), edges).estimates["log_distance"]

        lowest = 1.001 * (1 + economy.alpha / economy.dispersion)
        grid = np.geomspace(lowest, max(40, 3 * lowest), 7).tolist()
        found = match(elasticity, target, grid, "sigma", "The elasticity of trade to distance", _PRECISION)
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
    """Estimate the budget that explains a growth in traffic.

    Args:
        case: A case with a network and an `[investment]` section.
        target: The factor by which traffic grew.
        target_error: The target's standard error, which is carried through to the estimate's.
        network: The name of a network, in whose shares the budget is spread. By default it is spread evenly.
        equilibrium: Whether traffic is flows times distance once everything has adjusted, which any economy allows.
            Otherwise it is trade between regions at fixed prices and incomes, as in Santamaria's appendix B.II.

    Returns:
        The budget, with the growth at each value that was tried in its `table`.

    Raises:
        InputError: If the case has congestion or nothing to improve, it has no trade model and `equilibrium` is
            false, or not exactly one budget gives the target.
        ConvergenceError: If an equilibrium is not found at some budget.
    """
    study = study_of(case)
    limits = study.investment_for("estimating a budget").budget.unconstrained()
    welfare = study.welfare()
    with estimating(case, "budget"):
        shape = np.ones(len(limits.lower))
        if network is not None:
            _, quality, _ = read_quality(study, Files(), network)
            shape = quality - 1
        base = welfare.at(limits.lower)
        flows = base.equilibrium.flows()
        lengths = study.network_for("traffic").length_km
        if not np.isfinite(lengths).all():
            lengths = welfare.instrument.cost + welfare.instrument.fixed_cost

        def growth(total: float) -> float:
            after = welfare.at(replace(limits, total=total).spend(shape, 1.0))
            if equilibrium:
                traffic = after.routes.load(after.equilibrium.flows()) @ lengths
                return float(traffic / (base.routes.load(flows) @ lengths))
            economy = trade_economy(case, " For another economy, measure traffic with --equilibrium.")
            return gravity_growth(flows, economy.freeness(base.routes.costs), economy.freeness(after.routes.costs))

        one_level_everywhere = float(limits.unit_cost[limits.upper > 1].sum())
        require(one_level_everywhere > 0, "No unit can be improved.")
        grid = (one_level_everywhere * np.geomspace(1e-3, 100, 11)).tolist()
        found = match(growth, target, grid, "budget", "The growth of traffic", _PRECISION)
    fields = matched("investment.budget", found, target, "growth of traffic", target_error, log_x=True)
    fields["fit"]["budget_with_base_level"] = found.value + float(limits.unit_cost.sum())
    return Estimate(case=case, method=_budget_method(network, equilibrium), **fields)


def _budget_method(network: str | None, equilibrium: bool) -> str:
    spread = "evenly" if network is None else f"in the shares of {network}"
    if equilibrium:
        traffic = "flows times distance, in equilibrium"
    else:
        traffic = "trade between regions at fixed prices and incomes"
    return (
        f"The budget is spread {spread}. Traffic is {traffic}. Santamaria's Z also counts the base level of quality 1."
    )


def trade_economy(case: Case, remedy: str = "") -> TradeEconomy:
    """The case's economy, if it is one of trade. Otherwise the error ends with `remedy`."""
    if not isinstance(case.economy, TradeEconomy) or study_of(case).custom_economy:
        raise InputError(
            f'{study_of(case).case_file.name}: this needs the model "krugman-redding" or "helpman".{remedy}'
        )
    return case.economy


def _distances_km(case: Case) -> Floats:
    """(sites, sites): km by road where links have lengths, and else as the crow flies."""
    network = study_of(case).network
    if network is not None and np.isfinite(network.length_km).all():
        return network.router().route(np.where(network.candidate, np.inf, network.length_km)).costs
    from scipy.spatial.distance import cdist

    places = places_km(case, "without length_km on the links, distance brackets")
    return cdist(places, places)


def _read_shipments(table: Table) -> tuple[Floats, Floats]:
    """The edges of the brackets, and the shipments within each."""
    low, high = table.numbers("from_km"), table.numbers("to_km")
    table.check(high > low, "to_km", "which is not above from_km", "Correct the bracket.")
    table.check(
        np.append(True, low[1:] == high[:-1]),
        "from_km",
        "which is not where the row above ends",
        "Make the brackets meet, in rising order.",
    )
    return np.append(low[0], high), table.numbers("shipments", positive=True, counts=True)
