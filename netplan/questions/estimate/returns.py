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

# The paper does not say where its 50 districts lie. Ours are a shaken grid with West Germany's averages: a
# district is 28 km across, a km costs 0.0034, and the budget is 818 for 324 districts.
_SPACING_COST, _BUDGET_EACH, _PAPER_TARGET = 28 * 0.0034, 818 / 324, 1.589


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
    """The γ at which the planner's spending has the skewness `target`, or that of the observed `network`.

    Without a case this is the paper's simulation, with her target of 1.589. With one, the planner starts
    from nothing on its own geography, and spends what the `network` cost or else the case's budget. Skewness
    may first rise with γ and then fall, and `between` says on which side to look.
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
        study, economies = study_of(case), [case.economy]
        welfare, budget = study.welfare(), study.investment_for().budget.unconstrained()
        if network:
            quality = read_quality(study, Files(), network)[1]
            budget, target = replace(budget, total=budget.spent(quality)), skewness(_spending(budget, quality))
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
            shared = replace(welfare, instrument=replace(welfare.technology, gamma=value)), budget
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
    width, ones = round(regions**0.5), np.ones(regions)
    places = np.column_stack(np.divmod(np.arange(regions), width)) + np.random.default_rng(0).uniform(
        -0.25, 0.25, (regions, 2)
    )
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
    """The cheap step meets IPOPT's conditions in a tenth of the time. IPOPT is there for when it does not."""
    evaluate, budget = Evaluator(replace(shared[0], economy=economy)), shared[1]
    outcome = polish(evaluate, budget, first_plan(evaluate, budget))
    if budget.kkt_residual(outcome.quality, outcome.gradient) > KKT_TOLERANCE:
        outcome = ascend(evaluate, budget, outcome.quality, nearby=True)
    require_optimum(budget.kkt_residual(outcome.quality, outcome.gradient))
    return _spending(budget, outcome.quality)


def _spending(budget: Budget, quality: Floats) -> Floats:
    return (budget.unit_cost * (quality - 1))[budget.upper > 1]
