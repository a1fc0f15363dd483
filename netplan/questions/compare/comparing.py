"""Searching for the two plans of a comparison."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from netplan.case.case import Case
from netplan.case.change import Change
from netplan.inputs.log import WARNING
from netplan.planner.inheritance import Summit
from netplan.planner.methods import AnySearch
from netplan.planner.objective import Solution
from netplan.questions.case_solver import CaseSolver
from netplan.questions.compare.comparison import Comparison
from netplan.questions.compare.stranding import Stranding, stranding_of
from netplan.questions.evaluation import Evaluation, effects_of
from netplan.questions.fields import network_fields
from netplan.questions.given import Given
from netplan.questions.optimize.plan import Plan
from netplan.questions.optimize.planner import Planner
from netplan.questions.result import OnProgress
from netplan.runtime.interrupts import Interrupted
from netplan.runtime.workers import worker_count
from spatial.interface import ConvergenceError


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
        search: The rounds in one pass of the global search. 0 is a single start. By default, passes go on until two in
            a row find nothing better.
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
            planner.run(bound, pool)
            if free is not bound:
                planner.run(free, pool)
                _learn_from_each_other(bound, free)
            finished = True
        kept, afresh = _solutions(planner, bound, free)
        constrained = planner.plan(bound, finished, kept)
        unconstrained = constrained if free is bound else planner.plan(free, finished, afresh)
        notes = list(planner.worker_notes)
        stranding = None
        if finished and free is not bound:
            try:
                stranding = _stranding(planner, constrained, (bound, kept), (free, afresh))
            except ConvergenceError as error:
                notes.append(f"{WARNING}The cost of path dependence could not be shared among the units. {error}")
            except KeyboardInterrupt:
                finished = False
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
        _stranding=stranding,
        _given=Given(notes=tuple(notes)),
    )
    if not finished:
        raise Interrupted(comparison)
    return comparison


def _learn_from_each_other(bound: Any, free: Any) -> None:
    """Let two searches of one kind draw on each other's plans, so that the gap is not just one search's luck."""
    bound.learn_from(free)
    if free.learn_from(bound) and bound.learn_from(free):
        free.learn_from(bound)


def _solutions(planner: Planner, bound: AnySearch, free: AnySearch) -> tuple[Solution, Solution]:
    """The constrained plan and the unconstrained one, solved anew."""
    kept = planner.solver.verified(bound.best.quality)
    if free is bound:
        return kept, kept
    afresh = planner.solver.verified(free.best.quality)
    # The constrained plan is open to the free planner too. On a smoothed objective it might fail the test.
    return kept, kept if afresh.value < kept.value and not planner.method.smooths else afresh


def _stranding(planner: Planner, constrained: Plan, *ends: tuple[AnySearch, Solution]) -> Stranding:
    """What the inherited network costs, from the search and the solution of the constrained plan and the other."""
    bound, free = (Summit(best.value, best.quality, planner.method.evidence(of, best).gradient) for of, best in ends)
    (_, kept), (_, afresh) = ends
    extra_cost = planner.budget.spent(afresh.quality) - planner.budget.spent(kept.quality)
    change = Change(planner.study, kept, afresh, extra_cost)
    return stranding_of(planner, effects_of(constrained).nothing, bound, free, change)
