"""The best plan under many settings, and what they agree on."""

import hashlib
import itertools
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.analyses.planning import optimize
from netplan.analyses.result import CaseResult, OnProgress, Progress, summary_of
from netplan.case.case import Case
from netplan.errors import InputError, counted
from netplan.interrupts import deferred_interrupts
from netplan.workers import open_pool, worker_count
from spatial.interface import ConvergenceError

NEARLY_EVERY = 0.9

_FIGURES = ("welfare_gain_pct", "real_income_gain_pct", "spent", "budget_value_pp", "converged", "kkt_residual")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Sweep(CaseResult):
    keys: tuple[str, ...]
    table: pd.DataFrame
    """A row for each run: its settings and its figures."""
    plans: pd.DataFrame
    """A row for each run and unit: `run`, `id`, `quality` and `lower_bound`."""
    _typical_flow: pd.Series

    _command = "sweep"

    @property
    def robust(self) -> pd.DataFrame:
        """By unit: the share of runs that improve it, and `robust_quality`, which nine runs in ten reach."""
        quality = self.plans.pivot(index="id", columns="run", values="quality").reindex(self.case._planning()[1].ids)
        chosen = (self.plans["quality"] > self.plans["lower_bound"]).groupby(self.plans["id"]).sum()
        levels = np.quantile(quality.fillna(1.0), [1 - NEARLY_EVERY + 1e-9, 0.5, 1], axis=1, method="inverted_cdf")
        robust = pd.DataFrame(levels.T, quality.index, ["robust_quality", "median_quality", "highest_quality"])
        return robust.assign(share_chosen=chosen.reindex(quality.index, fill_value=0) / len(self.table))

    def _figures(self) -> dict[str, Any]:
        return {"keys": self.keys, "runs": self.table.reset_index().to_dict("records")}


def sweep(
    case: Case,
    values: Mapping[str, Sequence[Any]],
    *,
    sample: int | None = None,
    unconstrained: bool = False,
    search: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    router: str = "auto",
    scheduler: str | None = None,
    checkpoints: str | Path | None = None,
    progress: OnProgress = None,
) -> Sweep:
    """Optimise at every combination of `values`, such as {"investment.budget": [400, 800]}.

    With `sample`, each key has a (low, high) range instead, and that many runs are drawn as a Latin hypercube.
    Finished runs are kept in the folder `checkpoints`, and a later call with the same inputs skips them.
    """
    case._planning("a sweep")
    case_file = case._source.case_file
    ranges = {case_file.full_key(key): list(options) for key, options in values.items()}
    points = _points(ranges, sample, seed)
    for point in points:
        _ = case_file.changed(point).settings
    options = {"unconstrained": unconstrained, "search": search, "seed": seed, "router": router}
    # Someone's own economy cannot be hashed, so its runs could not be told from another's.
    store = _Checkpoints(None if case._source.custom_economy else checkpoints, summary_of(case, "sweep", options))
    runs = {at: run for at, point in enumerate(points) if (run := store.load(point))}
    waiting = [at for at in range(len(points)) if at not in runs]

    def report() -> None:
        if progress:
            resumed = len(points) - len(waiting)
            progress(
                Progress(
                    "Sweeping" + f", resumed after {counted(resumed, 'run')}" * bool(resumed), len(runs), len(points)
                )
            )

    report()
    count = max(min(worker_count(workers, case._memory_needed), len(waiting)), 1)
    with open_pool(count, scheduler) as pool, deferred_interrupts():
        for position, run in pool.run(_run, (case, options), [points[at] for at in waiting]):
            runs[waiting[position]] = run
            store.save(points[waiting[position]], run)
            report()

    ordered = [runs[at] for at in range(len(points))]
    table = pd.DataFrame([point | run["figures"] for point, run in zip(points, ordered, strict=True)])
    plans = pd.concat(
        [pd.DataFrame({"run": at + 1, **run["plan"]}) for at, run in enumerate(ordered)], ignore_index=True
    )
    flow = (
        pd.DataFrame([run["flow"] for run in ordered]).median().reindex(case._graph("a sweep").link_ids, fill_value=0.0)
    )
    table.index = pd.RangeIndex(1, len(table) + 1, name="run")
    return Sweep(case=case, seed=seed, keys=tuple(ranges), table=table, plans=plans, _typical_flow=flow)


def _points(ranges: dict[str, list[Any]], sample: int | None, seed: int) -> list[dict[str, Any]]:
    if not ranges or not all(ranges.values()):
        raise InputError("A sweep needs values to try. Give some, as --vary investment.budget=400,600,800.")
    if sample is None:
        rows: Any = itertools.product(*ranges.values())
    else:
        from scipy.stats import qmc

        for key, ends in ranges.items():
            if (
                len(ends) != 2
                or not all(isinstance(end, int | float) for end in ends)
                or ends[0] >= ends[1]
                or sample < 1
            ):
                raise InputError(f"A sample needs at least 1 run, and a low and a high number for {key}, as {key}=5:9.")
        rows = qmc.scale(qmc.LatinHypercube(len(ranges), seed=seed).random(sample), *zip(*ranges.values(), strict=True))
    return [
        {key: value.item() if hasattr(value, "item") else value for key, value in zip(ranges, row, strict=True)}
        for row in rows
    ]


def _run(shared: tuple[Case, dict[str, Any]], point: dict[str, Any]) -> dict[str, Any]:
    case, options = shared
    try:
        plan = optimize(case.with_settings(point), workers=1, **options)
    except (InputError, ConvergenceError) as error:
        raise type(error)(f"With {', '.join(f'{key} = {value}' for key, value in point.items())}: {error}") from None
    return {
        "figures": {name: getattr(plan, name) for name in ("budget", *_FIGURES)},
        "plan": plan.table[["quality", "lower_bound"]].reset_index().to_dict("list"),
        "flow": plan.links["flow"].to_dict(),
        "inputs": plan.summary()["inputs"],
    }


class _Checkpoints:
    """One file for each finished run, named by a hash of everything that decides its result."""

    def __init__(self, folder: str | Path | None, context: dict[str, Any]) -> None:
        self.folder, self.context = None if folder is None else Path(folder), context

    def _path(self, point: dict[str, Any]) -> Path:
        assert self.folder is not None
        return (
            self.folder
            / f"{hashlib.sha256(json.dumps([self.context, point], default=str).encode()).hexdigest()[:24]}.json"
        )

    def load(self, point: dict[str, Any]) -> dict[str, Any] | None:
        with suppress(OSError, ValueError):
            return json.loads(self._path(point).read_text(encoding="utf-8")) if self.folder else None
        return None

    def save(self, point: dict[str, Any], run: dict[str, Any]) -> None:
        # A run that swaps in another file depends on contents that the hash does not cover.
        if self.folder is not None and run["inputs"].keys() <= self.context["inputs"].keys():
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                self._path(point).write_text(json.dumps(run), encoding="utf-8")
            except OSError as error:
                raise InputError(
                    f"{self.folder}: a checkpoint could not be written ({error.strerror}). Free some space."
                ) from None
