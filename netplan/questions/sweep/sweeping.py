"""Choosing the points of a sweep, and running them."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from netplan.case.case import Case, study_of
from netplan.case.resizing import budget_shares
from netplan.case.study import Study
from netplan.inputs.formats.hashes import hash_file
from netplan.inputs.log import WARNING
from netplan.questions.compare.comparison import Comparison
from netplan.questions.evaluation import Evaluation
from netplan.questions.given import Given, Quality, Tabular
from netplan.questions.result import OnProgress, Progress, present, summary_of
from netplan.questions.sweep.result import Sweep
from netplan.questions.sweep.runs import Question, run_at
from netplan.reports.phrases import money
from netplan.runtime.checkpoints import Checkpoints
from netplan.runtime.errors import InputError, counted, listed
from netplan.runtime.interrupts import deferred_interrupts
from netplan.runtime.workers import open_pool, worker_count
from spatial.arrays import Floats
from spatial.interface import ConvergenceError


def sweep(
    case: Case,
    values: Mapping[str, Sequence[Any]],
    *,
    question: str = "optimize",
    sample: int | None = None,
    unconstrained: bool = False,
    search: int | None = None,
    projects: Tabular | None = None,
    prove: bool = False,
    time_limit: float | None = None,
    quality: Quality | None = None,
    matrix: Tabular | Floats | None = None,
    shocks: Tabular | None = None,
    seed: int = 0,
    workers: int | None = None,
    router: str = "auto",
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
    progress: OnProgress = None,
) -> Sweep:
    """Ask one question at every combination of some settings, and at the case's own.

    Named networks keep the size that they have in `case`, whatever the budget of a run.

    Args:
        case: The case whose settings are varied.
        values: The values to try for each key of the case file, such as `{"investment.budget": [400, 800]}`. With
            `sample`, each key has a `(low, high)` range instead.
        question: "optimize", "compare", "select" or "evaluate".
        sample: The number of runs to draw from the ranges, as a Latin hypercube. By default, every combination runs.
        unconstrained: For "optimize": whether the plans may give up the inherited network.
        search: The effort of each run's search, as for the question's own function.
        projects: For "select": the projects, if not the case's own.
        prove: For "select": whether to go on for as long as a proof takes.
        time_limit: For "select": the seconds after which each run returns its best choice so far.
        quality: For "evaluate": the network.
        matrix: For "evaluate": path costs, in the place of `quality`.
        shocks: For "evaluate": factors on the fundamentals.
        seed: The seed for the sample and for each run's search.
        workers: The number of processes, each of which does whole runs. By default, one for each core.
        router: "auto", "hierarchy" or "igraph".
        scheduler: The address of a Dask cluster to run on.
        checkpoints: A folder in which finished runs are kept. A later call with the same inputs skips them.
        progress: A function that is called with a `Progress` at the start and after each run.

    Returns:
        The figures and the plan of every run, and how the plan for the case's own settings fares in each.

    Raises:
        InputError: If a key, a range or an option is wrong or missing, or the case is not valid at some point.
        ConvergenceError: If a run finds no optimum. The message names the run's settings.
    """
    study = study_of(case)
    flags = {"unconstrained": unconstrained or None, "search": search, "prove": prove or None, "time_limit": time_limit}
    tables = {"projects": projects, "quality": quality, "matrix": matrix, "shocks": shocks}
    asked = Question(case, question, present(**flags, **tables), seed, router)
    if asked.decides:
        study.investment_for("a sweep")
    ranges = {study.case_file.full_key(key): list(options) for key, options in values.items()}
    points = _points(ranges, sample, seed)
    changes = [asked.changes_for(point) for point in points]
    store = _store_for(asked, checkpoints)
    central, notes = _central_answer(asked, progress, workers=workers, scheduler=scheduler)
    asked = replace(asked, central=asked.run_of(central) if central else None)
    stored = map(store.load, changes)
    runs = {at: run for at, run in enumerate(stored) if run}
    waiting = [at for at in range(len(points)) if at not in runs]

    resumed = len(runs)
    stage = f"Sweeping, resumed after {counted(resumed, 'run')}" if resumed else "Sweeping"

    def report() -> None:
        if progress:
            progress(Progress(stage, len(runs), len(points)))

    report()
    count = max(min(worker_count(workers, study.memory_needed), len(waiting)), 1)
    with open_pool(count, scheduler) as pool, deferred_interrupts():
        for position, run in pool.run(run_at, asked, [points[at] for at in waiting]):
            at = waiting[position]
            runs[at] = run
            # A run that swaps in another file depends on contents that the hash does not cover.
            if run["inputs"].keys() <= store.context["inputs"].keys():
                store.save(changes[at], run)
            report()

    ordered = [runs[at] for at in range(len(points))]
    table = pd.DataFrame([point | run["figures"] for point, run in zip(points, ordered, strict=True)])
    table.index = pd.RangeIndex(1, len(table) + 1, name="run")
    plans = [pd.DataFrame({"run": count, **run["plan"]}) for count, run in enumerate(ordered, 1)]
    if changes != points:
        notes += _held_note(study)
    given = {name: digest for name, digest in ordered[0]["inputs"].items() if name.startswith("given/")}
    return Sweep(
        case=case,
        seed=seed,
        question=question,
        keys=tuple(ranges),
        table=table,
        plans=pd.concat(plans, ignore_index=True),
        resumed=resumed,
        central=central,
        _runs=ordered,
        _is_sample=sample is not None,
        _single_starts=search == 0,
        _given=Given(given, (*notes, *pool.notes)),
    )


def _store_for(question: Question, folder: str | Path | None) -> Checkpoints:
    """The checkpoints of a sweep. It keeps none if it has input that cannot be hashed, and so told from other input."""
    options = {"question": question.name, "seed": question.seed, "router": question.router}
    hashes = {}
    can_be_hashed = not study_of(question.case).custom_economy
    for name, value in question.options.items():
        if name != "quality" and isinstance(value, str):
            value = Path(value)
        if isinstance(value, Path) and value.is_file():
            hashes[f"given/{value.name}"] = hash_file(value)
        elif not isinstance(value, str | int | float):
            can_be_hashed = False
            continue
        options[name] = value
    context = summary_of(question.case, "sweep", options, given=Given(hashes))
    return Checkpoints(folder if can_be_hashed else None, context)


def _central_answer(
    question: Question, progress: OnProgress, **cores: Any
) -> tuple[Evaluation | Comparison | None, tuple[str, ...]]:
    """The answer at the case's own settings, with its notes. If a solver fails there, the other runs do without it."""
    if progress:
        progress(Progress("With the case's own settings", 0, 1))
    try:
        central = question.ask(question.case, **cores)
    except ConvergenceError as error:
        return None, (f"{WARNING}There is no answer at the case's own settings. {error}",)
    return central, tuple(note for note in central.notes if note not in question.case.notes)


def _held_note(study: Study) -> tuple[str, ...]:
    """The note that the named networks did not grow or shrink with the budget."""
    budget = study.investment_for().budget.total
    costs = [
        f"{study.network_title(name)} ({money(study, share * budget)})"
        for name, share in budget_shares(study.settings).items()
    ]
    return (f"Whatever the budget of a run, the named networks stay as the case has them: {listed(costs)}.",)


def _points(ranges: dict[str, list[Any]], sample: int | None, seed: int) -> list[dict[str, Any]]:
    """Every combination of the values, or a sample from the ranges."""
    if not ranges or not all(ranges.values()):
        raise InputError("A sweep needs values to try. Give some, as --vary investment.budget=400,600,800.")
    rows = itertools.product(*ranges.values()) if sample is None else _latin_hypercube(ranges, sample, seed)
    # numpy's numbers become Python's, as a case file would give them.
    return [
        {key: value.item() if hasattr(value, "item") else value for key, value in zip(ranges, row, strict=True)}
        for row in rows
    ]


def _latin_hypercube(ranges: dict[str, list[Any]], sample: int, seed: int) -> Any:
    """(sample, keys): values that spread evenly over each key's range."""
    from scipy.stats import qmc

    for key, ends in ranges.items():
        two_numbers = len(ends) == 2 and all(isinstance(end, int | float) for end in ends)
        if not two_numbers or ends[0] >= ends[1] or sample < 1:
            raise InputError(f"A sample needs at least 1 run, and a low and a high number for {key}, as {key}=5:9.")
    lows, highs = zip(*ranges.values(), strict=True)
    return qmc.scale(qmc.LatinHypercube(len(ranges), seed=seed).random(sample), lows, highs)
