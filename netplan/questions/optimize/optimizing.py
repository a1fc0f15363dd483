"""What is the best plan for the budget?"""

from pathlib import Path

from netplan.case.case import Case
from netplan.questions.appraiser import Appraiser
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
    """The plan that maximises the economy's objective within the budget.

    `search` is the number of rounds of the global search; 0 is a single start. The plan depends on
    `seed`, but not on `workers` or `scheduler`. A case with [scenarios] gives a `HedgedPlan`.
    A long run keeps its finished stages in the folder `checkpoints`, and the same call takes them up again.
    Raises `ConvergenceError` rather than return a plan that is not an optimum.
    """
    planner = Planner(Appraiser(case, router), search, seed, progress, checkpoints)
    budget = planner.budget.unconstrained() if unconstrained else planner.budget
    if planner.study.settings.scenarios:
        return hedge(planner, budget, workers, scheduler)
    with planner.study.working(worker_count(workers)):
        work = planner.search(budget)
        try:
            with planner.pool(workers, scheduler) as pool:
                work.run(planner.rounds, seed, pool)
        except KeyboardInterrupt:
            raise Interrupted(planner.plan(work, finished=False)) from None
        return planner.plan(work)
