"""What is the best plan for the budget?"""

from pathlib import Path

from netplan.case.case import Case
from netplan.questions.case_solver import CaseSolver
from netplan.questions.optimize.hedging import hedge
from netplan.questions.optimize.plan import Plan
from netplan.questions.optimize.planner import Planner
from netplan.questions.result import OnProgress
from netplan.runtime.interrupts import Interrupted
from netplan.runtime.workers import worker_count


def optimize(
    case: Case,
    *,
    unconstrained: bool = False,
    search: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    router: str = "auto",
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
    progress: OnProgress = None,
) -> Plan:
    """Find the plan that maximises the economy's objective within the budget.

    Args:
        case: A case with [investment].
        unconstrained: Whether to ignore the inherited network, and place the whole budget afresh.
        search: The rounds in one pass of the global search. 0 is a single start. By default, passes go on until two in
            a row find nothing better.
        seed: Seeds the search. The plan depends on it, but not on `workers` or `scheduler`.
        workers: The number of processes. By default there is one for each core, as far as memory allows.
        router: "auto", "hierarchy" or "igraph". All find the same path costs, at different speeds.
        scheduler: The address of a Dask scheduler, to search on its cluster.
        checkpoints: A folder in which a long run keeps its finished stages. The same call takes them up again.
        progress: A function that is called with a `Progress` as the work goes on.

    Returns:
        The best plan that was found. A case with [scenarios] gives a `HedgedPlan`.

    Raises:
        ConvergenceError: If the plan is not an optimum.
        Interrupted: After Ctrl-C. It holds the best plan so far.
    """
    planner = Planner(CaseSolver(case, router), search, seed, progress, checkpoints)
    budget = planner.budget.unconstrained() if unconstrained else planner.budget
    if planner.study.settings.scenarios:
        return hedge(planner, budget, workers, scheduler)
    with planner.study.working(worker_count(workers)):
        work = planner.search(budget)
        try:
            with planner.pool(workers, scheduler) as pool:
                planner.run(work, pool)
        except KeyboardInterrupt:
            raise Interrupted(planner.plan(work, finished=False)) from None
        return planner.plan(work)
