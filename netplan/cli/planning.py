"""The commands that plan and appraise."""

from typing import Annotated, Any

from typer import Option

import netplan
from netplan.cli.options import (
    CaseName,
    Json,
    Matrix,
    Network,
    Out,
    PlanFile,
    Projects,
    Prove,
    Rounds,
    Router,
    Scheduler,
    Seed,
    Set,
    Shocks,
    TimeLimit,
    Unconstrained,
    Workers,
)
from netplan.cli.running import early_workers, exit_codes, job_for, open_case, parse_file, require_something_to_evaluate
from netplan.runtime.errors import InputError


def optimize(
    case: CaseName,
    unconstrained: Unconstrained = False,
    search: Rounds = None,
    seed: Seed = 0,
    workers: Workers = None,
    router: Router = "auto",
    scheduler: Scheduler = None,
    settings: Set = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Find the best plan for the budget."""
    with early_workers(search, workers, scheduler), job_for("optimize", case, settings, out, as_json) as job:
        job.result = netplan.optimize(
            job.case,
            unconstrained=unconstrained,
            search=search,
            seed=seed,
            workers=workers,
            router=router,
            scheduler=scheduler,
            checkpoints=job.checkpoints,
            progress=job.progress,
        )


def compare(
    case: CaseName,
    search: Rounds = None,
    seed: Seed = 0,
    workers: Workers = None,
    router: Router = "auto",
    scheduler: Scheduler = None,
    settings: Set = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Measure what the inherited network costs."""
    with early_workers(search, workers, scheduler), job_for("compare", case, settings, out, as_json) as job:
        job.result = netplan.compare(
            job.case,
            search=search,
            seed=seed,
            workers=workers,
            router=router,
            scheduler=scheduler,
            checkpoints=job.checkpoints,
            progress=job.progress,
        )


def evaluate(
    case: CaseName,
    network: Network = None,
    plan: PlanFile = None,
    matrix: Matrix = None,
    shocks: Shocks = None,
    router: Router = "auto",
    settings: Set = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Measure a given network, plan, matrix or shock."""
    require_something_to_evaluate(network, plan, matrix, shocks)
    with job_for("evaluate", case, settings, out, as_json) as job:
        job.result = netplan.evaluate(
            job.case, parse_file(plan) or network, matrix=parse_file(matrix), shocks=parse_file(shocks), router=router
        )


def check(case: CaseName, settings: Set = None, out: Out = None, as_json: Json = False) -> None:
    """Read and calibrate a case, and say what it holds."""
    with exit_codes():
        from netplan.cli.terminal import notes_text, print_summary
        from netplan.questions.check import check
        from netplan.reports.writing import summary_json
        from netplan.runtime.folders import replacing

        page = check(open_case(case, settings))
        if out:
            with replacing(out) as folder:
                (folder / "summary.json").write_text(summary_json(page.summary), encoding="utf-8")
    if as_json:
        print(summary_json(page.summary), end="")
    else:
        print_summary(page.title, page.finding, page.facts, last=notes_text(page.notes), account=page.sections[0].terms)


def rank(
    case: CaseName,
    network: Annotated[
        str | None, Option(metavar="NAME", help="Start from this network, not the inherited one.")
    ] = None,
    plan: Annotated[str | None, Option(metavar="FILE", help="Start from this plan.")] = None,
    projects: Projects = None,
    router: Router = "auto",
    settings: Set = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Rank links, regions or projects by value for money."""
    quality = _quality(network, plan)
    with job_for("rank", case, settings, out, as_json) as job:
        job.result = netplan.rank(
            job.case, quality, projects=parse_file(projects), router=router, progress=job.progress
        )


def select(
    case: CaseName,
    projects: Projects = None,
    search: Annotated[int | None, Option(metavar="N", help="Further starts of the search. Default: up to 8.")] = None,
    prove: Prove = False,
    time_limit: TimeLimit = None,
    seed: Seed = 0,
    workers: Workers = None,
    router: Router = "auto",
    scheduler: Scheduler = None,
    settings: Set = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Choose the best set of whole projects, and when to build them."""
    with job_for("select", case, settings, out, as_json) as job:
        job.result = netplan.select(
            job.case,
            parse_file(projects),
            search=search,
            prove=prove,
            time_limit=time_limit,
            seed=seed,
            workers=workers,
            router=router,
            scheduler=scheduler,
            progress=job.progress,
        )


def assign(
    case: CaseName,
    gap: Annotated[float, Option(metavar="G", help="The relative gap to reach.")] = 1e-10,
    network: Annotated[str | None, Option(metavar="NAME", help="A named network. Default: no improvements.")] = None,
    plan: PlanFile = None,
    settings: Set = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Find the routes that traffic takes, and where it is held up."""
    quality = _quality(network, plan)
    with job_for("assign", case, settings, out, as_json) as job:
        job.result = netplan.assign(job.case, quality, gap=gap)


def _quality(network: str | None, plan: str | None) -> Any:
    """The network's name or the plan's file, whichever was given."""
    with exit_codes():
        if network and plan:
            raise InputError("Give only one of --network NAME and --plan FILE.")
        return parse_file(plan) or network


def calibrate(case: CaseName, settings: Set = None, out: Out = None, as_json: Json = False) -> None:
    """Recover the fundamentals of every region."""
    with job_for("calibrate", case, settings, out, as_json) as job:
        job.result = netplan.calibrate(job.case)
