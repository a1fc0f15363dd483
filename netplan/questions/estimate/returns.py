"""γ, the return to investment, from how concentrated investment is."""

from dataclasses import replace

import numpy as np

from calibration.moments import skewness
from calibration.smm import GAMMA_RANGE, estimate_gamma, pareto_draws
from netplan.case.case import Case, study_of
from netplan.gis.town_roads import gabriel_graph
from netplan.inputs.files import Files
from netplan.network.graph import Graph
from netplan.network.hierarchy import HierarchyRouter
from netplan.network.supply.free_flow import FreeFlow
from netplan.planner.budget import Budget
from netplan.planner.local import KKT_TOLERANCE, ascend, first_plan, polish
from netplan.planner.technology import Technology
from netplan.planner.welfare import Evaluator, Welfare
from netplan.questions.estimate.result import Estimate, estimating, matched
from netplan.questions.given import Given, read_quality
from netplan.questions.optimize.planner import require_optimum
from netplan.questions.result import OnProgress, Progress
from netplan.runtime.errors import InputError
from netplan.runtime.interrupts import deferred_interrupts
from netplan.runtime.limits import require_size
from netplan.runtime.workers import open_pool, worker_count
from spatial.arrays import Floats
from spatial.interface import Economy
from spatial.trade import KrugmanRedding

# Santamaria's paper does not say where its 50 districts lie. Ours are a shaken grid with West Germany's averages: a
# district is 28 km across, a km costs 0.0034, and the budget is 818 for 324 districts.
_SPACING_COST = 28 * 0.0034
_BUDGET_EACH = 818 / 324
# The skewness of investment that the paper matches.
_PAPER_TARGET = 1.589


def gamma(
    case: Case | None = None,
    target: float | None = None,
    *,
    network: str | None = None,
    target_error: float | None = None,
    between: tuple[float, float] = GAMMA_RANGE,
    regions: int = 50,
    draws: int = 100,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: OnProgress = None,
) -> Estimate:
    """Estimate γ, the return to investment, as the value at which the planner's spending has a given skewness.

    Without a case, this is the simulation in Santamaria's paper. With one, the planner starts from nothing on the
    case's own geography, and spends what the `network` cost or else the case's budget.

    Args:
        case: The case to plan on. With one, give either `target` or `network`.
        target: The skewness of spending to match. Without a case, the default is the paper's 1.589.
        network: The name of an observed network, whose spending gives the target.
        target_error: The target's standard error, which is carried through to the estimate's.
        between: The lowest and highest γ to try. Skewness may first rise with γ and then fall, so this says on which
            side to look.
        regions: The number of regions in the simulation.
        draws: The number of economies in the simulation.
        seed: The seed for the simulation's productivities.
        workers: The number of processes. By default, one for each core.
        scheduler: The address of a Dask cluster to run on.
        progress: A function that is called with a `Progress` for each γ that is tried.

    Returns:
        γ, with the skewness at each value that was tried in its `table`.

    Raises:
        InputError: If the arguments do not fit together, the case has congestion, or not exactly one γ in the range
            gives the target.
        ConvergenceError: If the planner finds no optimum at some γ.
    """
    if (case is None and network) or (case is not None and (network is None) == (target is None)):
        raise InputError(
            "With a case, give one of --network NAME and --target. Without one, there is no network to name."
        )
    if case is None:
        if regions < 5 or draws < 2:
            raise InputError("The simulation needs at least 5 regions and 2 draws.")
        require_size("The simulation", regions)
        welfare, budget, economies = _simulated(regions, draws, seed)
        target = _PAPER_TARGET if target is None else target
        method = (
            f"The planner solves {draws} economies of {regions} regions with Pareto productivities, the same at every "
            "gamma. The standard error counts the simulation's noise, and any error given for the target."
        )
    else:
        study = study_of(case)
        economies = [case.economy]
        welfare = study.welfare()
        budget = study.investment_for().budget.unconstrained()
        if network:
            _, quality, _ = read_quality(study, Files(), network)
            target = skewness(_spending(budget, quality))
            budget = replace(budget, total=budget.spent(quality))
        method = (
            "The planner solves this case at every gamma, from one start. A plan jumps when it changes corridor, so "
            "the match may not be exact."
        )
    assert target is not None

    count = min(worker_count(workers), len(economies))
    with estimating(case, "gamma"), open_pool(count, scheduler) as pool, deferred_interrupts():
        tried = []

        def optimise(value: float) -> Floats:
            tried.append(value)
            if progress:
                progress(Progress("Trying values of gamma", len(tried), 0))
            technology = replace(welfare.instrument, gamma=value)
            shared = (replace(welfare, instrument=technology), budget)
            return np.array(pool.map(_best_spending, shared, economies))

        found, simulation_error = estimate_gamma(optimise, target, between)
    error = target_error if case else float(np.hypot(simulation_error, target_error or 0.0))
    return Estimate(
        case=case,
        seed=seed,
        method=method,
        _given=Given(notes=tuple(pool.notes)),
        **matched("investment.gamma", found, target, "skewness of investment", error),
    )


def _simulated(regions: int, draws: int, seed: int) -> tuple[Welfare, Budget, list[Economy]]:
    """The simulation's road network and budget, and an economy for each draw of productivities."""
    width = round(regions**0.5)
    ones = np.ones(regions)
    grid = np.column_stack(np.divmod(np.arange(regions), width))
    # The geography is the same for every seed.
    places = grid + np.random.default_rng(0).uniform(-0.25, 0.25, (regions, 2))
    ends = gabriel_graph(places).T
    graph = Graph(regions, ends[0], ends[1], np.zeros(ends.shape[1], bool), np.arange(regions))
    cost = _SPACING_COST * np.linalg.norm(places[ends[0]] - places[ends[1]], axis=1)
    economies: list[Economy] = [
        KrugmanRedding(sigma=7, alpha=0.7, epsilon=3, productivity=productivity, land=ones, residents=ones)
        for productivity in pareto_draws(draws, regions, seed)
    ]
    welfare = Welfare(
        economies[0], FreeFlow(graph, HierarchyRouter(graph)), Technology(1.0, cost, 0 * cost, ends, 0 * ones)
    )
    return welfare, Budget(_BUDGET_EACH * regions, ones, ones, ones * np.inf), economies


def _best_spending(shared: tuple[Welfare, Budget], economy: Economy) -> Floats:
    """What the best plan for one economy spends on each unit."""
    welfare, budget = shared
    evaluate = Evaluator(replace(welfare, economy=economy))
    # The cheap step meets IPOPT's conditions in a tenth of the time. IPOPT is there for when it does not.
    outcome = polish(evaluate, budget, first_plan(evaluate, budget))
    if budget.kkt_residual(outcome.quality, outcome.gradient) > KKT_TOLERANCE:
        outcome = ascend(evaluate, budget, outcome.quality, nearby=True)
    require_optimum(budget.kkt_residual(outcome.quality, outcome.gradient))
    return _spending(budget, outcome.quality)


def _spending(budget: Budget, quality: Floats) -> Floats:
    """The money spent on each unit that can be improved."""
    return (budget.unit_cost * (quality - 1))[budget.upper > 1]
