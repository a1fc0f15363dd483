"""Setting up the choice among a case's projects, and running it."""

import math
import time
from dataclasses import replace

import numpy as np

from netplan.case.case import Case, study_of
from netplan.case.projects import MOST_TO_SELECT
from netplan.case.study import ProjectList, Study
from netplan.inputs.log import Log
from netplan.planner.budget import Budget
from netplan.planner.methods import on_roads
from netplan.planner.projects.cost_bound import CostBound
from netplan.planner.projects.funding import Funding
from netplan.planner.projects.scored_programmes import ScoredProgrammes
from netplan.planner.projects.search import ProjectSearch
from netplan.planner.projects.solved_sets import OutOfTime, SetSolver, SolvedSets
from netplan.questions.case_solver import CaseSolver
from netplan.questions.given import Given, Tabular, files_beside, read_projects
from netplan.questions.result import OnProgress, Progress
from netplan.questions.select.findings import Findings
from netplan.questions.select.selection import Selection
from netplan.runtime.errors import InputError, listed
from netplan.runtime.interrupts import Interrupted, deferred_interrupts
from netplan.runtime.workers import WorkersLostError, open_pool, worker_count
from spatial.interface import Equilibrium

# Work that is over before worker processes have started, in `SetSolver.seconds`.
_WORTH_WORKERS = 5.0


def select(
    case: Case,
    projects: Tabular | None = None,
    *,
    search: int | None = None,
    prove: bool = False,
    time_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    router: str = "auto",
    scheduler: str | None = None,
    progress: OnProgress = None,
) -> Selection:
    """Choose the best set of whole projects within the budget.

    If [appraisal] has a `budget_by_year`, it finds the schedule with the highest net present value instead.

    Args:
        case: A case with [investment].
        projects: A table or a layer of lines, or the path of one. By default they are the case's own.
        search: The number of further starts of the search.
        prove: Whether to go on for as long as a proof takes. Otherwise one is given up after a fixed amount of work.
        time_limit: The seconds after which the best choice so far is returned.
        seed: Seeds the search. Short of the time limit, the result depends on it but not on `workers` or `scheduler`.
        workers: The number of processes. By default there is one for each core, as far as memory allows.
        router: "auto", "hierarchy" or "igraph". All find the same path costs, at different speeds.
        scheduler: The address of a Dask scheduler, to search on its cluster.
        progress: A function that is called with a `Progress` as the work goes on.

    Returns:
        The chosen projects, the runners-up, and whether the choice is proven.

    Raises:
        InputError: If there are no projects, or they do not fit the case.
        Interrupted: After Ctrl-C. It holds the best choice so far.
    """
    if (search or 0) < 0 or seed < 0:
        raise InputError(f"search is {search} and seed is {seed}. Neither may be negative.")
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"The time limit is {time_limit:g}. Give a number of seconds above 0, or leave it out.")
    deadline = time.time() + (time_limit or math.inf)
    files, study = read_projects(study_of(case), files_beside(study_of(case)), projects, most=MOST_TO_SELECT)
    listing = study.projects
    if listing is None:
        raise InputError(
            f"{study.case_file.name} has no [projects]. Give --projects FILE. If you have no list, `netplan optimize` "
            "writes the corridors of its plan to projects.csv."
        )
    solver = CaseSolver(case if study.network is study_of(case).network else Case(study), router)
    count = worker_count(workers, study.memory_needed)
    with study.working(count):
        work = _search_for(study, listing, router, deadline, files.log)
        work.prove = prove
        findings = Findings(solver, listing, work)
        _report_to(progress, work, findings)
        rounds = work.default_rounds if search is None else search
        if workers is None and work.sets is not None and len(work.sets) * work.solved.solver.seconds < _WORTH_WORKERS:
            count = 1
        stopped = None
        try:
            with open_pool(count, scheduler) as work.solved.pool, deferred_interrupts():
                work.run(rounds, seed)
        except OutOfTime:
            stopped = "time limit"
        except KeyboardInterrupt:
            stopped = "interrupt"
        except WorkersLostError as error:
            stopped = "lost workers"
            files.log.warn(f"{error} The search ended there, and this is the best choice so far.")
        files.log.note(*work.solved.pool.notes)
        selection = Selection(
            **findings.fields(stopped), seed=seed, finished=stopped != "interrupt", _given=Given.of(files)
        )
    if not selection.finished:
        raise Interrupted(selection)
    return selection


def _objective(equilibrium: Equilibrium) -> float:
    return equilibrium.log_objective


def _search_for(study: Study, listing: ProjectList, router: str, deadline: float, log: Log) -> ProjectSearch:
    """The search among the projects: for the highest gain, or with a budget by year for the highest NPV."""
    projects = listing.projects
    terms = study.terms
    free = study.investment_for().budget.free
    objective = study.objective(router)
    solver = SetSolver(objective, projects, terms.valuation.level if terms else _objective, deadline)
    funding = Funding(free, np.array([free]))
    tie = solver.tie
    cost_bound = None
    if terms and terms.budgets:
        start = solver.level(objective.at(projects.start).equilibrium)
        weight, charge = terms.present_values(np.array(list(terms.budgets)) - terms.first_year)
        budgets = np.array(list(terms.budgets.values()))
        funding = Funding(
            free, budgets, terms.settings.carry_over, weight, charge, lambda read: terms.benefit(start, read[..., 1])
        )
        tie = float(weight.sum() * terms.benefit(start, np.array(start + tie)))
    elif study.economy.trips_if_fixed() is not None and on_roads(objective):
        cost_bound = CostBound(solver, study.congested())
    scored = ScoredProgrammes(SolvedSets(solver), funding, tie)
    _check_funding(study, listing, scored, log)
    return ProjectSearch(scored, cost_bound)


def _refuse_commitments(listing: ProjectList, funding: Funding, budget: Budget) -> None:
    """Raise the error for committed projects that cannot be paid for. It names the row of the dearest."""
    projects = listing.projects
    cost = projects.cost @ projects.committed
    if cost <= budget.free:
        fault = "no way was found to fit them into budget_by_year"
    elif budget.free < budget.total:
        fault = f"the budget has {budget.free:,.10g} left after the inherited network"
    else:
        fault = f"the budget has {budget.free:,.10g}"
    remedy = "Raise it, or commit to less."
    if not funding.carry_over and funding.charge.any():
        remedy = "Raise it, commit to less, or set carry_over = true so that money can be saved up."
    listing.table.reject(
        [listing.rows[np.argmax(projects.cost * projects.committed)]],
        f"The commitments ({listed(listing.names[projects.committed])}) cost {cost:,.10g}, and {fault}. {remedy}",
    )


def _check_funding(study: Study, listing: ProjectList, scored: ScoredProgrammes, log: Log) -> None:
    """Refuse commitments that do not fit, and note money or projects that can never be used."""
    projects = listing.projects
    funding = scored.funding
    budget = study.investment_for().budget
    if scored.fill.commitments_only is None:
        _refuse_commitments(listing, funding, budget)
    too_dear = projects.cost > min(funding.limits.max(), funding.money)
    if too_dear.any():
        note = f"These projects cost more than can be spent at once: {listed(listing.names[too_dear])}."
        if (projects.cost[too_dear] <= funding.money).any():
            note += " To save up for them, set carry_over = true."
        log.note(note)
    if funding.budgets.sum() > funding.money:
        log.note(
            f"budget_by_year adds up to {funding.budgets.sum():,.10g}, but no more than the case's budget of "
            f"{budget.free:,.10g} for new work is spent."
        )
    if study.settings.scenarios:
        log.note("Projects are chosen for the case as it stands. [scenarios] is for `optimize` alone.")


def _report_to(progress: OnProgress, work: ProjectSearch, findings: Findings) -> None:
    """The latest stage is repeated after each task, so that a long one shows its best so far."""
    latest = Progress("Solving", 0, 0)

    def report(*stage: str | int) -> None:
        nonlocal latest
        latest = Progress(*stage) if stage else latest  # type: ignore[arg-type]
        best = findings.study.wording.shown_pct(findings.best_gain_pct)
        if progress:
            progress(replace(latest, done=latest.done if latest.total else len(work.solved.known), best_gain_pct=best))

    work.report = work.solved.report = report
