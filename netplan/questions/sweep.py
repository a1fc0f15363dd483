"""How does the best plan depend on the settings?"""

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

_FIGURES = ("welfare_gain_pct", "real_income_gain_pct", "spent", "budget_value_pp", "converged", "kkt_residual")
_OF_TRAFFIC = ("relative_gap", "total_cost")
_BUDGET = "investment.budget"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Sweep(CaseResult):
    keys: tuple[str, ...]
    table: pd.DataFrame
    """A row for each run: its settings and its figures."""
    plans: pd.DataFrame
    """A row for each run and unit: `run`, `id`, `quality` and `lower_bound`."""
    _typical_flow: pd.Series

    _command = "sweep"
    _resumed_part = "run"

    @property
    def robust(self) -> pd.DataFrame:
        """By unit: the share of runs that improve it, and `robust_quality`, which nine runs in ten reach."""
        quality = self.plans.pivot(index="id", columns="run", values="quality").reindex(
            study_of(self.case).investment_for().ids
        )
        chosen = (self.plans["quality"] > self.plans["lower_bound"]).groupby(self.plans["id"]).sum()
        levels = np.quantile(quality.fillna(1.0), [1 - NEARLY_EVERY + 1e-9, 0.5, 1], axis=1, method="inverted_cdf")
        robust = pd.DataFrame(levels.T, quality.index, ["robust_quality", "median_quality", "highest_quality"])
        return robust.assign(share_chosen=chosen.reindex(quality.index, fill_value=0) / len(self.table))

    def _figures(self) -> dict[str, Any]:
        largest = {name: self.table[name].max() for name in _OF_TRAFFIC if name in self.table}
        return {"keys": self.keys, "runs": self.table.reset_index().to_dict("records"), **largest}

    def _page(self) -> Page:
        study, table, robust = study_of(self.case), self.table, self.robust
        objective, unit, gains = (
            study.wording.objective,
            unit_word(study),
            study.wording.shown_pct(table["welfare_gain_pct"]),
        )
        chosen = robust[robust["share_chosen"] >= NEARLY_EVERY]
        verb, of = f"{study.wording.verb}s", study.wording.whole
        finding = (
            f"Over {counted(len(table), 'run')}, the best plan {verb} from {percent(gains.min())} to "
            f"{percent(gains.max())} of {of}, and {len(chosen):,} of {counted(len(robust), unit)} are "
            "improved in at least nine runs in ten."
        )
        rows = [
            [str(run), *(_shown(row[key]) for key in self.keys), percent(gains[run])] for run, row in table.iterrows()
        ]
        runs = Listing("The runs", ["Run", *map(_short, self.keys), "Gain"], rows, 25)

        quality, title = (
            study.instrument.link_quality(robust["robust_quality"].to_numpy()),
            "What nearly every run builds",
        )
        draw = network_map(Atlas(study), title, quality, quality_scale(study, quality), self._typical_flow.to_numpy())
        names = unit_names(study)
        rows = [
            [names[row.Index], f"{row.robust_quality:.2f}", f"{row.median_quality:.2f}", f"{row.highest_quality:.2f}"]
            for row in chosen.sort_values("robust_quality", ascending=False).itertuples()
        ]
        safest = Listing(
            "The safest investments, by their quality",
            [sentence_case(unit), "In 9 runs of 10", "Median", "Highest"],
            rows,
            TOP,
        )
        curves = [
            _curve(self, key, None if at else "curve.png")
            for at, key in enumerate(sorted(self.keys, key=lambda key: key != _BUDGET))
        ]
        text = (
            "Corridors that are almost equally good may swap from run to run, so a gap in this map "
            "need not be a gap in any plan. Each run's plan is the best in its neighbourhood, to a KKT residual of "
            f"{table['kkt_residual'].max():.0e} or less."
        )
        sections = [
            Section(f"How {objective} responds", [], curves, [runs]),
            Section(
                title,
                [text, units_explained(study, robust["robust_quality"].max())],
                [Picture(f"{title}, with its median {study.wording.traffic}.", draw, "map.png")],
                [safest],
            ),
        ]
        tables = {"sweep.csv": table, "plans.csv": self.plans.set_index("run"), "robust.csv": robust.assign(name=names)}
        facts = [
            ("Runs", str(len(table))),
            ("Least gain", percent(gains.min())),
            ("Greatest gain", percent(gains.max())),
        ]
        return Page("Sweep", finding, facts, sections, runs, tables)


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
    Named networks keep the size that they have in `case`, whatever the budget of a run.
    Finished runs are kept in the folder `checkpoints`, and a later call with the same inputs skips them.
    """
    study = study_of(case)
    study.investment_for("a sweep")
    ranges = {study.case_file.full_key(key): list(options) for key, options in values.items()}
    points = _points(ranges, sample, seed)
    changes = [_changes_for(study, point, unconstrained) for point in points]
    options = {"unconstrained": unconstrained, "search": search, "seed": seed, "router": router}
    # Someone's own economy cannot be hashed, so its runs could not be told from another's.
    store = Checkpoints(None if study.custom_economy else checkpoints, summary_of(case, "sweep", options))
    runs = {at: run for at, change in enumerate(changes) if (run := store.load(change))}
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
            runs[waiting[position]] = run
            # A run that swaps in another file depends on contents that the hash does not cover.
            if run["inputs"].keys() <= store.context["inputs"].keys():
                store.save(changes[waiting[position]], run)
            report()

    ordered = [runs[at] for at in range(len(points))]
    table = pd.DataFrame([point | run["figures"] for point, run in zip(points, ordered, strict=True)])
    plans = pd.concat(
        [pd.DataFrame({"run": at + 1, **run["plan"]}) for at, run in enumerate(ordered)], ignore_index=True
    )
    flow = (
        pd.DataFrame([run["flow"] for run in ordered])
        .median()
        .reindex(study.network_for("a sweep").link_ids, fill_value=0.0)
    )
    table.index = pd.RangeIndex(1, len(table) + 1, name="run")
    notes = _held_note(study) if changes != points else ()
    return Sweep(
        case=case,
        seed=seed,
        keys=tuple(ranges),
        table=table,
        plans=plans,
        _typical_flow=flow,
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
    budget = study.investment_for().budget.total
    costs = [
        f"{study.network_title(name)} ({money(study, share * budget)})"
        for name, share in budget_shares(study.settings).items()
    ]
    return (f"Whatever the budget of a run, the named networks stay as the case has them: {listed(costs)}.",)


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
        changes = _changes_for(study_of(case), point, options["unconstrained"])
        plan = optimize(case.with_settings(changes), workers=1, **options)
    except (InputError, ConvergenceError) as error:
        raise type(error)(f"With {', '.join(f'{key} = {value}' for key, value in point.items())}: {error}") from None
    return {
        "figures": present(**{name: getattr(plan, name) for name in ("budget", *_FIGURES, *_OF_TRAFFIC)}),
        "plan": plan.table[["quality", "lower_bound"]].reset_index().to_dict("list"),
        "flow": plan.links["flow"].to_dict(),
        "inputs": plan.summary()["inputs"],
    }


def _curve(result: Sweep, key: str, file: str | None) -> Picture:
    study, table = study_of(result.case), result.table
    gains = study.wording.shown_pct(table["welfare_gain_pct"])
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
            axes.plot(x, gains, "o")
            return
        for label, line in lines:
            axes.plot(*(line.sort_values("x")[axis] for axis in "xy"), "o-", label=str(label).replace("$", r"\$"))
        if 1 < len(lines) <= 10:
            axes.legend(frameon=False, fontsize=9)

    return Picture("Each dot is the best plan of one run.", draw, file)


def _short(key: str) -> str:
    return key.rpartition(".")[2]


def _shown(value: Any) -> str:
    return number(value, 4) if isinstance(value, float) else str(value)
