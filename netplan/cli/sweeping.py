"""The `sweep` command."""

import re
from typing import Annotated, Any

import typer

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
from netplan.cli.running import job_for, parse_file, parse_value, require_something_to_evaluate, split_setting
from netplan.runtime.errors import InputError

_VARY = "KEY=A,B,C, or KEY=LOW:HIGH:COUNT for even steps, or KEY=LOW:HIGH with --sample."
# LOW:HIGH or LOW:HIGH:COUNT.
_RANGE = re.compile(r"[-+.\deE_]+(:[-+.\deE_]+){1,2}")


def sweep(
    case: CaseName,
    vary: Annotated[list[str], typer.Option(metavar="KEY=VALUES", help=f"{_VARY} Repeatable.")],
    question: Annotated[
        str, typer.Option(metavar="Q", help="What to ask at each setting: optimize, compare, select or evaluate.")
    ] = "optimize",
    sample: Annotated[int | None, typer.Option(metavar="N", help="Draw N runs from the ranges, not a grid.")] = None,
    unconstrained: Unconstrained = False,
    search: Rounds = None,
    projects: Projects = None,
    prove: Prove = False,
    time_limit: TimeLimit = None,
    network: Network = None,
    plan: PlanFile = None,
    matrix: Matrix = None,
    shocks: Shocks = None,
    seed: Seed = 0,
    workers: Workers = None,
    router: Router = "auto",
    scheduler: Scheduler = None,
    settings: Set = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Ask one question at many settings. Run it again to resume."""
    if question == "evaluate":
        require_something_to_evaluate(network, plan, matrix, shocks)
    with job_for("sweep", case, settings, out, as_json) as job:
        varied = (split_setting(item, "--vary") for item in vary)
        values = {key: _values(key, text, sample) for key, text in varied}
        try:
            job.result = netplan.sweep(
                job.case,
                values,
                question=question,
                sample=sample,
                unconstrained=unconstrained,
                search=search,
                projects=parse_file(projects),
                prove=prove,
                time_limit=time_limit,
                quality=parse_file(plan) or network,
                matrix=parse_file(matrix),
                shocks=parse_file(shocks),
                seed=seed,
                workers=workers,
                router=router,
                scheduler=scheduler,
                checkpoints=job.checkpoints,
                progress=job.progress,
            )
        except KeyboardInterrupt:
            typer.echo("The finished runs are kept. Give the same command again to resume.", err=True)
            raise


def _values(key: str, text: str, sample: int | None) -> list[Any]:
    """The values that one --vary gives, or with `sample` the two ends of its range."""
    if not _RANGE.fullmatch(text):
        return [parse_value(item) for item in text.split(",") if item.strip()]
    numbers = [parse_value(item) for item in text.split(":")]
    if all(isinstance(number, int | float) for number in numbers):
        if sample is not None and len(numbers) == 2:
            return numbers
        if sample is None and len(numbers) == 3:
            low, high, count = numbers
            if isinstance(count, int) and count > 1:
                # Rounded, so that a step is 0.3 and not 0.30000000000000004.
                return [float(f"{low + (high - low) * step / (count - 1):.12g}") for step in range(count)]
    raise InputError(f'--vary {key} is "{text}". Write {_VARY}')
