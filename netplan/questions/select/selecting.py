"""Setting up the choice among a case's projects, and running it."""

import math
import time
from dataclasses import replace

import numpy as np

from netplan.case.case import Case, study_of
from netplan.case.projects import MOST_TO_SELECT
from netplan.case.study import ProjectList, Study
from netplan.inputs.log import Log
from netplan.planner.projects.cost_bound import CostBound
from netplan.planner.projects.funding import Funding
from netplan.planner.projects.scored_programmes import ScoredProgrammes
from netplan.planner.projects.search import ProjectSearch
from netplan.planner.projects.solved_sets import OutOfTime, SetSolver, SolvedSets
from netplan.questions.appraiser import Appraiser
from netplan.questions.given import Given, Tabular, files_beside, read_projects
from netplan.questions.result import OnProgress, Progress
from netplan.questions.select.findings import Findings
from netplan.questions.select.selection import Selection
from netplan.reports.phrases import told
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
    """The best set of whole projects within the budget, or with `budget_by_year` the schedule with the highest NPV.

    `projects` is a table or a layer of lines, and by default the case's own. `search` is the number of further starts.
    A proof is given up after a fixed amount of work, unless `prove` is set. After `time_limit` seconds it returns the
    best so far. Short of that, the result depends on `seed`, but not on `workers` or `scheduler`.
    """
    if (search or 0) < 0 or seed < 0:
        raise InputError(f"search is {search} and seed is {seed}. Neither may be negative.")
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"The time limit is {time_limit:g}. Give a number of seconds above 0, or leave it out.")
    deadline = time.time() + (time_limit or math.inf)
    files, study = read_projects(study_of(case), files_beside(study_of(case)), projects, most=MOST_TO_SELECT)
    if (listing := study.projects) is None:
        raise InputError(
            f"{study.case_file.name} has no [projects]. Give --projects FILE. If you have no list, `netplan optimize` "
            "writes the corridors of its plan to projects.csv."
        )
    appraiser = Appraiser(case if study.network is study_of(case).network else Case(study), router)
    with study.working(count := worker_count(workers, study.memory_needed)):
        work = _search_for(study, listing, appraiser, deadline, files.log)
        work.prove, findings = prove, Findings(appraiser, listing, work)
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


def _search_for(study: Study, listing: ProjectList, appraiser: Appraiser, deadline: float, log: Log) -> ProjectSearch:
    projects, terms, free = listing.projects, study.terms, study.investment_for().budget.free
    traffic = study.congested()
    welfare = traffic if study.settings.congestion else study.welfare(appraiser.router)
    solver = SetSolver(welfare, projects, terms.valuation.level if terms else _objective, deadline)
    funding, tie, cost_bound = Funding(free, np.array([free])), solver.tie, None
    if terms and terms.budgets:
        start = solver.level(welfare.at(projects.start).equilibrium)
        weight, charge = terms.present_values(np.array(list(terms.budgets)) - terms.first_year)
        budgets = np.array(list(terms.budgets.values()))
        funding = Funding(
            free, budgets, terms.settings.carry_over, weight, charge, lambda read: terms.benefit(start, read[..., 1])
        )
        tie = float(weight.sum() * terms.benefit(start, np.array(start + tie)))
    elif traffic.fixed_trips is not None:
        cost_bound = CostBound(solver, traffic)
    scored = ScoredProgrammes(SolvedSets(solver), funding, tie)
    _check_funding(study, listing, scored, log)
    return ProjectSearch(scored, cost_bound)


def _check_funding(study: Study, listing: ProjectList, scored: ScoredProgrammes, log: Log) -> None:
    projects, funding, budget = listing.projects, scored.funding, study.investment_for().budget
    committed, remedy = projects.committed, "Raise it, or commit to less."
    if not funding.carry_over and funding.charge.any():
        remedy = "Raise it, commit to less, or set carry_over = true so that money can be saved up."
    if scored.fill.commitments_only is None:
        cost, fault = projects.cost @ committed, f"the budget has {budget.free:,.10g}"
        fault += f" left after the inherited network. {remedy}" if budget.free < budget.total else f". {remedy}"
        listing.table.reject(
            [listing.rows[np.argmax(projects.cost * committed)]],
            f"The commitments ({listed(listing.names[committed])}) cost {cost:,.10g}, and "
            + (fault if cost > budget.free else f"no way was found to fit them into budget_by_year. {remedy}"),
        )
    if (dear := projects.cost > min(funding.limits.max(), funding.money)).any():
        saving = " To save up for them, set carry_over = true." * bool((projects.cost[dear] <= funding.money).any())
        log.note(f"These projects cost more than can be spent at once: {listed(listing.names[dear])}.{saving}")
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
        best = told(findings.study, findings.best_gain_pct)
        if progress:
            progress(replace(latest, done=latest.done if latest.total else len(work.solved.known), best_gain_pct=best))

    work.report = work.solved.report = report
