"""The sections of a sweep's page, with their charts, map and tables."""

from typing import Any

import numpy as np
import pandas as pd

from netplan.questions.decision.sections import improvement_map
from netplan.questions.sweep.overview import (
    NO_LOSS,
    Measure,
    Overview,
    most_runs,
    nearly_always_chosen,
    short_key,
    shown_value,
)
from netplan.reports.atlas import Atlas
from netplan.reports.figures import chart_axes
from netplan.reports.improvement import quality_explained
from netplan.reports.listings import Column, listing_of, two_decimals, unit_listing, whole_percent
from netplan.reports.page import Listing, Picture, Section
from netplan.reports.phrases import TOP, in_words
from netplan.reports.text import number, percent, sentence_case

_BUDGET = "investment.budget"
_RUNS_SHOWN = 25
# The keys whose names say nothing to a reader, or the wrong thing.
_MEANINGS = {
    "sigma": "how readily buyers switch between goods",
    "epsilon": "how readily people move to where they do better",
    "gamma": "how much a better road lowers the cost of using it",
    "nu": "how quickly commuting falls off with each minute",
    "cost_per_km": "the cost of travelling a km",
}


def _by_run(sweep: Overview, title: str, table: pd.DataFrame, columns: list[Column], shown: int) -> Listing:
    """Some runs, each with its settings and then with `columns`."""
    settings = [Column(key, short_key(key), shown_value) for key in sweep.keys]
    return listing_of(title, ("Run", table.index.astype(str)), table, settings + columns, "sweep.csv", shown)


def runs_listing(sweep: Overview) -> Listing:
    """Every run, with its settings and its figures."""
    columns = [Column(measure.column, sentence_case(measure.name), measure.write) for measure in sweep.measures]
    return _by_run(sweep, "The runs", sweep.table, columns, _RUNS_SHOWN)


def response_section(sweep: Overview, runs: Listing) -> Section:
    """The headline figure against each key, with the budget first."""
    measure = sweep.measures[0]
    keys = sorted(sweep.keys, key=lambda key: key != _BUDGET)
    curves = [_curve(sweep, measure, key, None if at else "curve.png") for at, key in enumerate(keys)]
    table = sweep.influence
    columns = [Column("least_at", "Least with", shown_value), Column("most_at", "Most with", shown_value)]
    columns += [Column(name, sentence_case(name), measure.write) for name in ("least", "most", "swing")]
    swings = listing_of("What matters most", ("Setting", map(short_key, table.index)), table, columns, "influence.csv")
    text = f"A setting's swing is how far the {measure.name} moves over its values, with the others averaged out."
    meanings = [f"{short_key(key)} is {_MEANINGS[short_key(key)]}" for key in sweep.keys if short_key(key) in _MEANINGS]
    if sweep.question == "compare":
        meanings.append("path dependence is the gain that is lost by having to keep the inherited network")
    paragraphs = [f"Here {in_words(meanings)}."] if meanings else []
    paragraphs += [text] if len(table) else []
    return Section(f"How the {measure.name} responds", paragraphs, curves, [swings, runs])


def projects_section(sweep: Overview) -> list[Section]:
    """How often each project is chosen. Only "select" has this section."""
    if sweep.projects.empty:
        return []
    projects = sweep.projects
    columns = [
        Column("chosen_pct", "Runs that choose it", whole_percent),
        Column("central", "With the case's own settings", lambda chosen: "yes" if chosen else "no"),
    ]
    listing = listing_of("The projects", ("Project", projects.index), projects, columns, "projects.csv", 2 * TOP)
    return [Section("How often each project is chosen", [], [], [listing])]


def regret_section(sweep: Overview) -> list[Section]:
    """The runs in which the central plan falls furthest short, if there is a central plan."""
    regrets = sweep.regrets
    if not regrets:
        return []
    column, _, _, write = regrets[0]
    in_money = column == "regret_npv"
    own, central = ("npv", "central_npv") if in_money else ("decision_gain_pct", "central_gain_pct")
    write_level = write if in_money else percent
    worst_first = sweep.table.dropna(subset=column).sort_values(column, ascending=False, kind="stable")
    columns = [
        Column(own, "Its own plan", write_level),
        Column(central, "The central plan", write_level),
        Column(column, "Shortfall", write),
    ]
    text = (
        "The central plan is the one for the case's own settings. Here it is built in each run, beside that run's own."
    )
    if sweep.question != "select":
        text += " Where the budget differs, all that it adds is scaled to fit."
    elif len(worst_first) < len(sweep.table):
        text += " Runs that cannot afford it are left out."
    if (worst_first[column] < -NO_LOSS).any():
        text += " A shortfall below 0 shows that the run's own search missed a better plan."
    listing = _by_run(sweep, "The largest shortfalls", worst_first, columns, TOP // 2)
    return [Section("If another setting is true", [text], [], [listing])]


def robust_section(sweep: Overview, flow: pd.Series) -> Section:
    """What nearly every run builds, on a map with the median `flow` of each link."""
    study = sweep.study
    robust = sweep.robust
    title = "What nearly every run builds"
    text = (
        "Corridors that are almost equally good may swap from run to run, so a gap in this map need not be a gap in "
        "any plan."
    )
    before = sweep.plans.groupby("id")["lower_bound"].min().reindex(robust.index, fill_value=1.0).to_numpy()
    after = np.maximum(robust["robust_quality"].to_numpy(), before)
    drawn = improvement_map(Atlas(study), title, before, after, flow.to_numpy())
    agreed = nearly_always_chosen(robust).sort_values("robust_quality", ascending=False)
    columns = [
        Column("robust_quality", f"{most_runs(sweep)} reach", two_decimals),
        Column("median_quality", "Median", two_decimals),
        Column("highest_quality", "Highest", two_decimals),
    ]
    return Section(
        title,
        [text, quality_explained(study, after.max())],
        [Picture(f"{title}, with its median {study.wording.traffic}.", drawn, "map.png")],
        [unit_listing(study, "The qualities that the runs agree on", agreed, columns, "robust.csv", TOP)],
    )


def _curve(sweep: Overview, measure: Measure, key: str, file: str | None) -> Picture:
    """A figure against one key, with a line for each combination of the other keys."""
    table = sweep.table
    title = f"{sentence_case(measure.name)} against {short_key(key)}"

    def draw(figure: Any) -> None:
        axes = chart_axes(figure, title, short_key(key), measure.name + measure.unit, 4.2)
        axes.yaxis.set_major_formatter(lambda value, _: number(value, 4))
        x = table[key] if pd.api.types.is_numeric_dtype(table[key]) else table[key].astype(str)
        if table[key].map(lambda value: isinstance(value, int | float) and abs(value) >= 1e6).any():
            axes.xaxis.set_major_formatter(lambda value, _: number(value))
            axes.locator_params("x", nbins=5)
        labels = [
            ", ".join(f"{short_key(other)} {shown_value(row[other])}" for other in sweep.keys if other != key)
            for _, row in table.iterrows()
        ]
        lines = pd.DataFrame({"x": x, "y": table[measure.column]}).groupby(labels, sort=False)
        if len(lines) == len(table) > 1:
            # No two runs share their other values, as in a sample, so there is nothing to join.
            axes.plot(x, table[measure.column], "o")
            return
        for label, line in lines:
            rising = line.sort_values("x")
            # matplotlib would read a dollar sign as the start of a formula.
            axes.plot(rising["x"], rising["y"], "o-", label=str(label).replace("$", r"\$"))
        if 1 < len(lines) <= 10:
            axes.legend(frameon=False, fontsize=9)

    return Picture("Each dot is one run.", draw, file)
