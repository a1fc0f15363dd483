"""What does the inherited network cost?"""

from contextlib import suppress
from pathlib import Path

from netplan.case.case import Case
from netplan.planner.methods import AnySearch
from netplan.questions.case_solver import CaseSolver
from netplan.questions.comparison import Comparison
from netplan.questions.evaluation import Evaluation
from netplan.questions.fields import network_fields
from netplan.questions.given import Given
from netplan.questions.optimize.plan import Plan
from netplan.questions.optimize.planner import Planner
from netplan.questions.result import OnProgress
from netplan.runtime.interrupts import Interrupted
from netplan.runtime.workers import worker_count


def compare(
    case: Case,
    *,
    search: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    router: str = "auto",
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
    progress: OnProgress = None,
) -> Comparison:
    """Set the best plan that keeps the inherited network against the best that need not.

    Both have the same total budget, so the gap between them is the cost of path dependence.

    Args:
        case: A case with [investment], and usually with an inherited network.
        search: The number of rounds of the global search. 0 is a single start. The default is 16, or 4 with congestion.
        seed: Seeds the search. The plan depends on it, but not on `workers` or `scheduler`.
        workers: The number of processes. By default there is one for each core, as far as memory allows.
        router: "auto", "hierarchy" or "igraph". All find the same path costs, at different speeds.
        scheduler: The address of a Dask scheduler, to search on its cluster.
        checkpoints: A folder in which a long run keeps its finished stages. The same call takes them up again.
        progress: A function that is called with a `Progress` as the work goes on.

    Returns:
        The two plans, and the case's named networks beside them.

    Raises:
        ConvergenceError: If either plan is not an optimum.
        Interrupted: After Ctrl-C. It holds the best result so far.
    """
    solver = CaseSolver(case, router)
    planner = Planner(solver, search, seed, progress, checkpoints)
    study = solver.study
    if study.settings.scenarios:
        raise study.case_file.error(["scenarios"], "is for `optimize`, and `compare` has one future. Remove it.")
    with study.working(worker_count(workers)):
        bound = planner.search(planner.budget, "Constrained: ")
        free = bound
        if (planner.budget.lower > 1).any():
            free = planner.search(planner.budget.unconstrained(), "Unconstrained: ")
        finished = False
        with suppress(KeyboardInterrupt), planner.pool(workers, scheduler) as pool:
            bound.run(planner.rounds, seed, pool)
            if free is not bound:
                free.run(planner.rounds, seed, pool)
                _trade_starts(bound, free)
            finished = True
        constrained, unconstrained = _plans(planner, bound, free, finished)
        networks = {}
        for name, quality in case.networks.items():
            solution = solver.verified(quality.to_numpy())
            networks[name] = Evaluation(**network_fields(solver, solution, study.network_title(name)))
    comparison = Comparison(
        case=case,
        seed=seed,
        finished=finished,
        resumed=planner.store.reused,
        constrained=constrained,
        unconstrained=unconstrained,
        networks=networks,
        _given=Given(notes=tuple(planner.worker_notes)),
    )
    if not finished:
        raise Interrupted(comparison)
    return comparison


def _trade_starts(bound: AnySearch, free: AnySearch) -> None:
    """Let each search climb from the other's best plan, so that the gap is not just one search's luck."""
    bound.start_from(free.best.quality)
    if free.start_from(bound.best.quality) and bound.start_from(free.best.quality):
        free.start_from(bound.best.quality)


def _plans(planner: Planner, bound: AnySearch, free: AnySearch, finished: bool) -> tuple[Plan, Plan]:
    """The constrained plan and the unconstrained one."""
    constrained = planner.plan(bound, finished)
    if free is bound:
        return constrained, constrained
    unconstrained = planner.plan(free, finished)
    if unconstrained.welfare_gain_pct < constrained.welfare_gain_pct and not planner.method.smooths:
        # The constrained plan is open to the free planner too. On a smoothed objective it might fail the test.
        free.best = bound.best
        unconstrained = planner.plan(free, finished)
    return constrained, unconstrained
