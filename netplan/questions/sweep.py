"""How does the best plan depend on the settings?

A *point* gives one value to each key that is varied, and a *run* is the optimisation at one point.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import Case, study_of
from netplan.case.resizing import budget_shares, holding_networks
from netplan.case.study import Study
from netplan.questions.given import Given
from netplan.questions.optimize.optimizing import optimize
from netplan.questions.result import CaseResult, OnProgress, Progress, present, summary_of
from netplan.reports.atlas import Atlas
from netplan.reports.figures import chart_axes
from netplan.reports.maps import network_map
from netplan.reports.page import Listing, Page, Picture, Section
from netplan.reports.phrases import TOP, money, quality_scale, unit_names, unit_word, units_explained
from netplan.reports.text import number, percent, sentence_case
from netplan.runtime.checkpoints import Checkpoints
from netplan.runtime.errors import InputError, counted, listed
from netplan.runtime.interrupts import deferred_interrupts
from netplan.runtime.workers import open_pool, worker_count
from spatial.interface import ConvergenceError

NEARLY_EVERY = 0.9
"""An investment is robust if this share of the runs make it."""

# The attributes of each run's plan that become columns of the table.
_FIGURES = ("welfare_gain_pct", "real_income_gain_pct", "spent", "budget_value_pp", "converged", "kkt_residual")
_OF_TRAFFIC = ("relative_gap", "total_cost")
_BUDGET = "investment.budget"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Sweep(CaseResult):
    """The best plan at each of many settings, and the investments that nearly all of those plans share."""

    keys: tuple[str, ...]
    """The keys of the case file that were varied, in full, such as "investment.budget"."""
    table: pd.DataFrame
    """A row for each run, numbered from 1: its value of each key, and its plan's figures, such as the gain."""
    plans: pd.DataFrame
    """A row for each run and unit: `run`, `id`, `quality` and `lower_bound`."""
    _typical_flow: pd.Series
    """Each link's median flow over the runs."""

    _command = "sweep"
    _resumed_part = "run"

    @property
    def robust(self) -> pd.DataFrame:
        """How much the runs agree about each unit.

        `share_chosen` is the share of runs that improve it, and `robust_quality` the quality that nine runs in ten
        reach. `median_quality` and `highest_quality` are over all runs.
        """
        ids = study_of(self.case).investment_for().ids
        quality = self.plans.pivot(index="id", columns="run", values="quality").reindex(ids)
        chosen = (self.plans["quality"] > self.plans["lower_bound"]).groupby(self.plans["id"]).sum()
        # Just past the lowest tenth, so that of exactly ten runs, the lowest one does not count.
        levels = np.quantile(quality.fillna(1.0), [1 - NEARLY_EVERY + 1e-9, 0.5, 1], axis=1, method="inverted_cdf")
        robust = pd.DataFrame(levels.T, quality.index, ["robust_quality", "median_quality", "highest_quality"])
        return robust.assign(share_chosen=chosen.reindex(quality.index, fill_value=0) / len(self.table))

    def _figures(self) -> dict[str, Any]:
        largest = {name: self.table[name].max() for name in _OF_TRAFFIC if name in self.table}
        return {"keys": self.keys, "runs": self.table.reset_index().to_dict("records"), **largest}

    def _page(self) -> Page:
        study = study_of(self.case)
        robust = self.robust
        gains = study.wording.shown_pct(self.table["welfare_gain_pct"])
        runs = _runs_listing(self, gains)
        return Page(
            subject="Sweep",
            finding=_finding(study, gains, robust),
            facts=[
                ("Runs", str(len(self.table))),
                ("Least gain", percent(gains.min())),
                ("Greatest gain", percent(gains.max())),
            ],
            sections=[_response_section(self, gains, runs), _robust_section(self, robust, self._typical_flow)],
            brief=runs,
            tables={
                "sweep.csv": self.table,
                "plans.csv": self.plans.set_index("run"),
                "robust.csv": robust.assign(name=unit_names(study)),
            },
        )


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
    """Find the best plan at every combination of some settings.

    Named networks keep the size that they have in `case`, whatever the budget of a run.

    Args:
        case: The case whose settings are varied.
        values: The values to try for each key of the case file, such as `{"investment.budget": [400, 800]}`. With
            `sample`, each key has a `(low, high)` range instead.
        sample: The number of runs to draw from the ranges, as a Latin hypercube. By default, every combination runs.
        unconstrained: Whether the plans may give up the inherited network.
        search: The rounds of global search in each run, as for `optimize`. 0 is a single start.
        seed: The seed for the sample and for each run's search.
        workers: The number of processes, each of which does whole runs. By default, one for each core.
        router: "auto", "hierarchy" or "igraph".
        scheduler: The address of a Dask cluster to run on.
        checkpoints: A folder in which finished runs are kept. A later call with the same inputs skips them.
        progress: A function that is called with a `Progress` at the start and after each run.

    Returns:
        The figures and the plan of every run.

    Raises:
        InputError: If there are no values, a key or a range is wrong, or the case is not valid at some point.
        ConvergenceError: If a run finds no optimum. The message names the run's settings.
    """
    study = study_of(case)
    study.investment_for("a sweep")
    ranges = {study.case_file.full_key(key): list(options) for key, options in values.items()}
    points = _points(ranges, sample, seed)
    changes = [_changes_for(study, point, unconstrained) for point in points]
    options = {"unconstrained": unconstrained, "search": search, "seed": seed, "router": router}
    # Someone's own economy cannot be hashed, so its runs could not be told from another's.
    store = Checkpoints(None if study.custom_economy else checkpoints, summary_of(case, "sweep", options))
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
        for position, run in pool.run(_run, (case, options), [points[at] for at in waiting]):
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
    flows = pd.DataFrame([run["flow"] for run in ordered])
    notes = _held_note(study) if changes != points else ()
    return Sweep(
        case=case,
        seed=seed,
        keys=tuple(ranges),
        table=table,
        plans=pd.concat(plans, ignore_index=True),
        _typical_flow=flows.median().reindex(study.network_for("a sweep").link_ids, fill_value=0.0),
        resumed=resumed,
        _given=Given(notes=(*notes, *pool.notes)),
    )


def _changes_for(study: Study, point: dict[str, Any], unconstrained: bool) -> dict[str, Any]:
    """The keys that a run changes: those of its point, and those that hold the named networks at their size."""
    changes = holding_networks(study.case_file, point)
    if unconstrained and changes != point:
        # Nothing is kept, so a budget may be below the cost of the inherited network.
        changes["investment.inherited"] = None
    return changes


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


def _run(shared: tuple[Case, dict[str, Any]], point: dict[str, Any]) -> dict[str, Any]:
    """Optimise at one point. The result is plain data, so that it can be kept as a checkpoint."""
    case, options = shared
    try:
        changes = _changes_for(study_of(case), point, options["unconstrained"])
        plan = optimize(case.with_settings(changes), workers=1, **options)
    except (InputError, ConvergenceError) as error:
        settings = ", ".join(f"{key} = {value}" for key, value in point.items())
        raise type(error)(f"With {settings}: {error}") from None
    return {
        "figures": present(**{name: getattr(plan, name) for name in ("budget", *_FIGURES, *_OF_TRAFFIC)}),
        "plan": plan.table[["quality", "lower_bound"]].reset_index().to_dict("list"),
        "flow": plan.links["flow"].to_dict(),
        "inputs": plan.summary()["inputs"],
    }


def _finding(study: Study, gains: pd.Series, robust: pd.DataFrame) -> str:
    return (
        f"Over {counted(len(gains), 'run')}, the best plan {study.wording.verb}s from {percent(gains.min())} to "
        f"{percent(gains.max())} of {study.wording.whole}, and {len(_nearly_always_chosen(robust)):,} of "
        f"{counted(len(robust), unit_word(study))} are improved in at least nine runs in ten."
    )


def _nearly_always_chosen(robust: pd.DataFrame) -> pd.DataFrame:
    return robust[robust["share_chosen"] >= NEARLY_EVERY]


def _runs_listing(result: Sweep, gains: pd.Series) -> Listing:
    rows = [
        [str(run), *(_shown(row[key]) for key in result.keys), percent(gains[run])]
        for run, row in result.table.iterrows()
    ]
    return Listing("The runs", ["Run", *map(_short, result.keys), "Gain"], rows, 25)


def _response_section(result: Sweep, gains: pd.Series, runs: Listing) -> Section:
    """The gain against each key, with the budget first."""
    keys = sorted(result.keys, key=lambda key: key != _BUDGET)
    curves = [_curve(result, gains, key, None if at else "curve.png") for at, key in enumerate(keys)]
    return Section(f"How {study_of(result.case).wording.objective} responds", [], curves, [runs])


def _robust_section(result: Sweep, robust: pd.DataFrame, flow: pd.Series) -> Section:
    study = study_of(result.case)
    title = "What nearly every run builds"
    text = (
        "Corridors that are almost equally good may swap from run to run, so a gap in this map "
        "need not be a gap in any plan. Each run's plan is the best in its neighbourhood, to a KKT residual of "
        f"{result.table['kkt_residual'].max():.0e} or less."
    )
    quality = study.instrument.link_quality(robust["robust_quality"].to_numpy())
    drawn = network_map(Atlas(study), title, quality, quality_scale(study, quality), flow.to_numpy())
    names = unit_names(study)
    header = [sentence_case(unit_word(study)), "In 9 runs of 10", "Median", "Highest"]
    rows = [
        [names[row.Index], f"{row.robust_quality:.2f}", f"{row.median_quality:.2f}", f"{row.highest_quality:.2f}"]
        for row in _nearly_always_chosen(robust).sort_values("robust_quality", ascending=False).itertuples()
    ]
    return Section(
        title,
        [text, units_explained(study, robust["robust_quality"].max())],
        [Picture(f"{title}, with its median {study.wording.traffic}.", drawn, "map.png")],
        [Listing("The safest investments, by their quality", header, rows, TOP)],
    )


def _curve(result: Sweep, gains: pd.Series, key: str, file: str | None) -> Picture:
    """The gain against one key, with a line for each combination of the other keys."""
    study, table = study_of(result.case), result.table
    title = f"{sentence_case(study.wording.objective)} against {_short(key)}"

    def draw(figure: Any) -> None:
        axes = chart_axes(figure, title, _short(key), f"{study.wording.gain}, %", 4.2)
        x = table[key] if pd.api.types.is_numeric_dtype(table[key]) else table[key].astype(str)
        labels = [
            ", ".join(f"{_short(other)} {_shown(row[other])}" for other in result.keys if other != key)
            for _, row in table.iterrows()
        ]
        lines = pd.DataFrame({"x": x, "y": gains}).groupby(labels, sort=False)
        if len(lines) == len(table) > 1:
            # No two runs share their other values, as in a sample, so there is nothing to join.
            axes.plot(x, gains, "o")
            return
        for label, line in lines:
            rising = line.sort_values("x")
            # matplotlib would read a dollar sign as the start of a formula.
            axes.plot(rising["x"], rising["y"], "o-", label=str(label).replace("$", r"\$"))
        if 1 < len(lines) <= 10:
            axes.legend(frameon=False, fontsize=9)

    return Picture("Each dot is the best plan of one run.", draw, file)


def _short(key: str) -> str:
    """A key without its section."""
    return key.rpartition(".")[2]


def _shown(value: Any) -> str:
    return number(value, 4) if isinstance(value, float) else str(value)
