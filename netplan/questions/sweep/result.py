"""The result of `sweep`, and what its page says."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netplan.case.case import study_of
from netplan.case.investment import BASE
from netplan.questions.compare.comparison import Comparison
from netplan.questions.decision.effects import Decision
from netplan.questions.decision.sections import improvement_map
from netplan.questions.evaluation import Evaluation
from netplan.questions.optimize.trust import ONE_START
from netplan.questions.result import CaseResult, page_of, present
from netplan.questions.select.selection import Selection
from netplan.questions.sweep.influence import influence
from netplan.questions.sweep.runs import Run
from netplan.reports.atlas import Atlas
from netplan.reports.figures import chart_axes
from netplan.reports.improvement import quality_explained
from netplan.reports.listings import Column, listing_of, two_decimals, unit_listing, whole_percent
from netplan.reports.names import unit_names
from netplan.reports.page import Answer, Fact, Listing, Page, Picture, Section
from netplan.reports.phrases import TOP, amount_of, gain_clause, in_words, money, unit_word
from netplan.reports.text import number, percent, points, sentence_case
from netplan.runtime.errors import counted

NEARLY_EVERY = 0.9
"""An investment is robust if this share of the runs make it."""

_OF_TRAFFIC = ("relative_gap", "total_cost")
_BUDGET = "investment.budget"
_RUNS_SHOWN = 25
_PROJECTS_NAMED = 5
# A loss below this, in per cent, is the solver's rounding.
_NO_LOSS = 1e-7
_SUBJECTS = {"optimize": "the best plan", "compare": "the best plan", "select": "the best set of projects"}
# The keys whose names say nothing to a reader, or the wrong thing.
_MEANINGS = {
    "sigma": "how readily buyers switch between goods",
    "epsilon": "how readily people move to where they do better",
    "gamma": "how much a better road lowers the cost of using it",
    "nu": "how quickly commuting falls off with each minute",
    "cost_per_km": "the cost of travelling a km",
}


class _Measure(NamedTuple):
    """A column of sweep.csv, as the page speaks of it."""

    column: str
    name: str
    unit: str
    """What follows the name on a chart's axis."""
    write: Callable[[float], str]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Sweep(CaseResult):
    """The answer to one question at each of many settings, and what those answers have in common."""

    question: str
    """What was asked at each setting: "optimize", "compare", "select" or "evaluate"."""
    keys: tuple[str, ...]
    """The keys of the case file that were varied, in full, such as "investment.budget"."""
    table: pd.DataFrame
    """A row for each run, numbered from 1: its value of each key, and its figures, such as `decision_gain_pct`.

    `central_gain_pct` is what the plan for the case's own settings would gain there, and `regret_pp` how far that is
    behind the run's own. With [appraisal] there are `npv`, `central_npv` and `regret_npv` too.
    """
    plans: pd.DataFrame
    """A row for each run and unit: `run`, `id`, `quality` and `lower_bound`. For "compare", of the constrained plan."""
    central: Evaluation | Comparison | None
    """The answer at the case's own settings, or None if a solver failed there."""

    _runs: list[Run]
    _is_sample: bool
    _single_starts: bool

    _command = "sweep"
    _resumed_part = "run"

    @property
    def decision(self) -> Decision | None:
        """The decision at the case's own settings, if there is an answer there."""
        return self.central.decision if self.central else None

    @property
    def robust(self) -> pd.DataFrame:
        """How much the runs agree about each unit.

        `share_chosen` is the share of runs that improve it, and `robust_quality` the quality that nine runs in ten
        reach. `median_quality` and `highest_quality` are over all runs.
        """
        if self.plans.empty:
            return pd.DataFrame()
        ids = study_of(self.case).investment_for().ids
        quality = self.plans.pivot(index="id", columns="run", values="quality").reindex(ids)
        chosen = (self.plans["quality"] > self.plans["lower_bound"]).groupby(self.plans["id"]).sum()
        # Just past the lowest tenth, so that of exactly ten runs, the lowest one does not count.
        levels = np.quantile(quality.fillna(1.0), [1 - NEARLY_EVERY + 1e-9, 0.5, 1], axis=1, method="inverted_cdf")
        robust = pd.DataFrame(levels.T, quality.index, ["robust_quality", "median_quality", "highest_quality"])
        return robust.assign(share_chosen=chosen.reindex(quality.index, fill_value=0) / len(self.table))

    @property
    def projects(self) -> pd.DataFrame:
        """For "select", by project: the `chosen_pct` of the runs that build it, and whether the `central` plan does."""
        names = pd.Index(
            list(dict.fromkeys(name for run in self._runs for name in run.get("projects", ()))), name="project"
        )
        chosen = [100 * np.mean([name in run["years"] for run in self._runs]) for name in names]
        central = names.isin(self.central.chosen if isinstance(self.central, Selection) else [])
        table = pd.DataFrame({"chosen_pct": chosen, "central": central}, names)
        return table.sort_values("chosen_pct", ascending=False, kind="stable")

    @property
    def influence(self) -> pd.DataFrame:
        """By key, largest first: the `swing` that it causes in the path dependence, the NPV or else the gain."""
        return influence(self.table[list(self.keys)], self.table[_measures(self)[0].column], self._is_sample)

    def _figures(self) -> dict[str, Any]:
        table = self.table
        measures = [*_measures(self), *_regrets(self)]
        ranges = {measure.column: table[measure.column].agg(["min", "median", "max"]).to_dict() for measure in measures}
        return {
            "question": self.question,
            "decision": self.decision and vars(self.decision),
            "ranges": ranges,
            **present(loss_pct=_loss_pct(table, ""), central_loss_pct=_loss_pct(table, "central_")),
            "keys": self.keys,
            "runs": table.reset_index().to_dict("records"),
            **{name: table[name].max() for name in _OF_TRAFFIC if name in table},
        }

    def _page(self) -> Page:
        study = study_of(self.case)
        runs = _runs_listing(self)
        tables = {"sweep.csv": self.table, "influence.csv": self.influence, "projects.csv": self.projects}
        sections = [_response_section(self, runs), *_projects_section(self), *_regret_section(self)]
        answers = [_loss_answer(self), *_influence_answer(self), *_regret_answer(self)]
        if len(self.plans):
            tables["plans.csv"] = self.plans.set_index("run")
        if len(self.plans) and self.question != "evaluate":
            flow = pd.DataFrame([run["flow"] for run in self._runs]).median()
            sections.append(_robust_section(self, flow.reindex(study.network_for().link_ids, fill_value=0.0)))
            tables["robust.csv"] = self.robust.assign(name=unit_names(study))
            answers += [_agreement_answer(self), _search_answer(self, self._single_starts)]
        tables = {name: table for name, table in tables.items() if len(table)}
        method = []
        if "kkt_residual" in self.table:
            method.append(f"Each run's plan has a KKT residual of {self.table['kkt_residual'].max():.0e} or less.")
        folders = {}
        if self.central:
            central = page_of(self.central)
            folders["central"] = replace(central, subject=f"{central.subject}, with the case's own settings")
            winners = [text for question, text in central.answers if question.startswith("Who gains")]
            answers += [Answer("Who gains, with the case's own settings?", text) for text in winners]
        finding = _finding(self, self._single_starts)
        return Page("Sweep", finding, _facts(self), sections, runs, tables, folders, answers=answers, method=method)


def _measures(result: Sweep) -> list[_Measure]:
    """The figures whose ranges the page gives, with the headline one first."""
    study = study_of(result.case)
    dependence = "path_dependence_saved_pp" if "path_dependence_saved_pp" in result.table else "path_dependence_pp"
    known = [
        _Measure(dependence, "cost of path dependence", ", points", _in_points),
        _Measure("npv", "net present value", "", lambda amount: money(study, amount)),
        _Measure("decision_gain_pct", study.wording.gain, ", %", percent),
    ]
    return [measure for measure in known if measure.column in result.table]


def _regrets(result: Sweep) -> list[_Measure]:
    """What the central plan loses, in the measure that the question maximises."""
    study = study_of(result.case)
    measure = _Measure("regret_pp", "shortfall", ", points", _in_points)
    if result.question == "select" and study.terms and study.terms.budgets:
        measure = _Measure("regret_npv", "shortfall", "", lambda amount: money(study, amount))
    return [measure] if measure.column in result.table else []


def _in_points(value: float) -> str:
    return f"{points(value)} points"


def _loss_pct(table: pd.DataFrame, prefix: str) -> float | None:
    """The share of the runs in which a plan loses money, or else does harm. The `prefix` says whose plan."""
    if f"{prefix}npv" in table:
        return float(100 * (table[f"{prefix}npv"].dropna() < 0).mean())
    gain = f"{prefix or 'decision_'}gain_pct"
    return float(100 * (table[gain].dropna() < -_NO_LOSS).mean()) if gain in table else None


def _finding(result: Sweep, single_starts: bool) -> str:
    study = study_of(result.case)
    table = result.table
    ranges = [
        f"the {name} from {write(table[column].min())} to {write(table[column].max())}"
        for column, name, _, write in _measures(result)
    ]
    ranges[0] = ranges[0].replace(" from ", " ranges from ", 1)
    spread = (
        f"Over {counted(len(table), 'run')} that vary {in_words(list(map(_short, result.keys)))}, {in_words(ranges)}."
    )
    decision = result.decision
    if decision is None:
        return f"{spread} Gains are against doing nothing."
    against = "doing nothing"
    if decision.against == BASE and study.investment and study.investment.inherited:
        against = "no improvements"
    cost = f", for {amount_of(study, decision.spent)} in new money" if study.investment else ""
    subject = _SUBJECTS.get(result.question, "what is evaluated")
    if single_starts and result.question in ("optimize", "compare"):
        subject = "the plan from a single start"
    gain = gain_clause(study, decision.gain_pct)
    return f"With the case's own settings, {subject} {gain} against {against}{cost}. {spread}"


def _facts(result: Sweep) -> list[Fact]:
    wording = study_of(result.case).wording
    facts = []
    if result.decision:
        gain = percent(result.decision.gain_pct, wording.signed)
        facts.append(Fact(f"{sentence_case(wording.gain)}, as the case stands", gain, "decision.gain_pct"))
    column, name, _, write = _measures(result)[0]
    for label, statistic in (("Least", "min"), ("Median", "median"), ("Greatest", "max")):
        facts.append(
            Fact(f"{label} {name}", write(result.table[column].agg(statistic)), f"ranges.{column}.{statistic}")
        )
    return [*facts, Fact("Runs with a loss", f"{_loss_pct(result.table, ''):.0f}%", "loss_pct")]


def _loss_answer(result: Sweep) -> Answer:
    table = result.table
    loses = "has a net present value below 0" if "npv" in table else "does harm"
    subject = "It" if result.question == "evaluate" else "A run's own plan"
    text = f"{subject} {loses} in {whole_percent(_loss_pct(table, '') or 0.0)} of the runs"
    central = _loss_pct(table, "central_")
    text += "." if central is None else f", and the plan for the case's own settings in {whole_percent(central)}."
    always = [
        f"{_short(key)} is {_shown(value)}"
        for key in result.keys
        for value, runs in table.groupby(table[key].map(_shown))
        if 1 < len(runs) < len(table) and _loss_pct(runs, "") == 100 > (_loss_pct(table, "") or 0.0)
    ]
    if always:
        text += f" It does in every run in which {' or '.join(always)}."
    text += " These are shares of the settings that were tried, and not odds."
    if "npv" not in table:
        text += " Whether it is worth its price is not known, since the case has no [appraisal]."
    return Answer("Could it be a loss?", text)


def _influence_answer(result: Sweep) -> list[Answer]:
    table = result.influence
    if len(table) < 2:
        return []
    _, name, _, write = _measures(result)[0]
    most, next_most = (f"{_short(key)} moves it by {write(swing)}" for key, swing in table["swing"].head(2).items())
    return [Answer("Which setting matters most?", f"For the {name}, {most}, and {next_most}.")]


def _regret_answer(result: Sweep) -> list[Answer]:
    return [
        Answer(
            "What if another setting is true?",
            "The plan for the case's own settings then falls short of the best one for that setting by "
            f"{write(result.table[column].median())} in the median run, and by "
            f"{write(result.table[column].max())} at most.",
        )
        for column, _, _, write in _regrets(result)
    ]


def _most_runs(result: Sweep) -> str:
    """The runs that `NEARLY_EVERY` stands for. Of fewer than ten, that is all."""
    return "At least nine runs in ten" if len(result.table) >= 10 else "All runs"


def _agreement_answer(result: Sweep) -> Answer:
    study = study_of(result.case)
    if result.question == "select":
        safe = result.projects.index[result.projects["chosen_pct"] >= 100 * NEARLY_EVERY].tolist()
        text = f"{_most_runs(result)} choose {len(safe)} of the {counted(len(result.projects), 'project')}"
        named = in_words(safe[:_PROJECTS_NAMED])
        text += f"{', such as' if len(safe) > _PROJECTS_NAMED else ':'} {named}." if safe else "."
    else:
        units = counted(len(result.robust), unit_word(study))
        text = f"{_most_runs(result)} improve {len(_nearly_always_chosen(result.robust)):,} of the {units}."
    return Answer("What do the runs agree on?", text)


def _search_answer(result: Sweep, single_starts: bool) -> Answer:
    table = result.table
    if "proven" in table:
        text = f"The choice is proven in {int(table['proven'].sum())} of the {counted(len(table), 'run')}."
    elif single_starts:
        text = ONE_START.replace("This rests", "Each run rests")
    else:
        runs = counted(len(table), "run")
        confirmed = int(table["confirmed"].sum())
        text = f"Two further passes of the search found nothing notably better in {confirmed} of the {runs}."
    return Answer("How sure is each run?", text)


def _nearly_always_chosen(robust: pd.DataFrame) -> pd.DataFrame:
    return robust[robust["share_chosen"] >= NEARLY_EVERY]


def _by_run(result: Sweep, title: str, table: pd.DataFrame, columns: list[Column], shown: int) -> Listing:
    """Some runs, each with its settings and then with `columns`."""
    settings = [Column(key, _short(key), _shown) for key in result.keys]
    return listing_of(title, ("Run", table.index.astype(str)), table, settings + columns, "sweep.csv", shown)


def _runs_listing(result: Sweep) -> Listing:
    columns = [Column(measure.column, sentence_case(measure.name), measure.write) for measure in _measures(result)]
    return _by_run(result, "The runs", result.table, columns, _RUNS_SHOWN)


def _response_section(result: Sweep, runs: Listing) -> Section:
    """The headline figure against each key, with the budget first."""
    measure = _measures(result)[0]
    keys = sorted(result.keys, key=lambda key: key != _BUDGET)
    curves = [_curve(result, measure, key, None if at else "curve.png") for at, key in enumerate(keys)]
    table = result.influence
    columns = [Column("least_at", "Least with", _shown), Column("most_at", "Most with", _shown)]
    columns += [Column(name, sentence_case(name), measure.write) for name in ("least", "most", "swing")]
    swings = listing_of("What matters most", ("Setting", map(_short, table.index)), table, columns, "influence.csv")
    text = f"A setting's swing is how far the {measure.name} moves over its values, with the others averaged out."
    meanings = [f"{_short(key)} is {_MEANINGS[_short(key)]}" for key in result.keys if _short(key) in _MEANINGS]
    if result.question == "compare":
        meanings.append("path dependence is the gain that is lost by having to keep the inherited network")
    paragraphs = [f"Here {in_words(meanings)}."] if meanings else []
    paragraphs += [text] if len(table) else []
    return Section(f"How the {measure.name} responds", paragraphs, curves, [swings, runs])


def _projects_section(result: Sweep) -> list[Section]:
    if result.projects.empty:
        return []
    projects = result.projects
    columns = [
        Column("chosen_pct", "Runs that choose it", whole_percent),
        Column("central", "With the case's own settings", lambda chosen: "yes" if chosen else "no"),
    ]
    listing = listing_of("The projects", ("Project", projects.index), projects, columns, "projects.csv", 2 * TOP)
    return [Section("How often each project is chosen", [], [], [listing])]


def _regret_section(result: Sweep) -> list[Section]:
    regrets = _regrets(result)
    if not regrets:
        return []
    column, _, _, write = regrets[0]
    in_money = column == "regret_npv"
    own, central = ("npv", "central_npv") if in_money else ("decision_gain_pct", "central_gain_pct")
    write_level = write if in_money else percent
    worst_first = result.table.dropna(subset=column).sort_values(column, ascending=False, kind="stable")
    columns = [
        Column(own, "Its own plan", write_level),
        Column(central, "The central plan", write_level),
        Column(column, "Shortfall", write),
    ]
    text = (
        "The central plan is the one for the case's own settings. Here it is built in each run, beside that run's own."
    )
    if result.question != "select":
        text += " Where the budget differs, all that it adds is scaled to fit."
    elif len(worst_first) < len(result.table):
        text += " Runs that cannot afford it are left out."
    if (worst_first[column] < -_NO_LOSS).any():
        text += " A shortfall below 0 shows that the run's own search missed a better plan."
    listing = _by_run(result, "The largest shortfalls", worst_first, columns, TOP // 2)
    return [Section("If another setting is true", [text], [], [listing])]


def _robust_section(result: Sweep, flow: pd.Series) -> Section:
    study = study_of(result.case)
    robust = result.robust
    title = "What nearly every run builds"
    text = (
        "Corridors that are almost equally good may swap from run to run, so a gap in this map need not be a gap in "
        "any plan."
    )
    before = result.plans.groupby("id")["lower_bound"].min().reindex(robust.index, fill_value=1.0).to_numpy()
    after = np.maximum(robust["robust_quality"].to_numpy(), before)
    drawn = improvement_map(Atlas(study), title, before, after, flow.to_numpy())
    agreed = _nearly_always_chosen(robust).sort_values("robust_quality", ascending=False)
    columns = [
        Column("robust_quality", f"{_most_runs(result)} reach", two_decimals),
        Column("median_quality", "Median", two_decimals),
        Column("highest_quality", "Highest", two_decimals),
    ]
    return Section(
        title,
        [text, quality_explained(study, after.max())],
        [Picture(f"{title}, with its median {study.wording.traffic}.", drawn, "map.png")],
        [unit_listing(study, "The qualities that the runs agree on", agreed, columns, "robust.csv", TOP)],
    )


def _curve(result: Sweep, measure: _Measure, key: str, file: str | None) -> Picture:
    """A figure against one key, with a line for each combination of the other keys."""
    table = result.table
    title = f"{sentence_case(measure.name)} against {_short(key)}"

    def draw(figure: Any) -> None:
        axes = chart_axes(figure, title, _short(key), measure.name + measure.unit, 4.2)
        axes.yaxis.set_major_formatter(lambda value, _: number(value, 4))
        x = table[key] if pd.api.types.is_numeric_dtype(table[key]) else table[key].astype(str)
        if table[key].map(lambda value: isinstance(value, int | float) and abs(value) >= 1e6).any():
            axes.xaxis.set_major_formatter(lambda value, _: number(value))
            axes.locator_params("x", nbins=5)
        labels = [
            ", ".join(f"{_short(other)} {_shown(row[other])}" for other in result.keys if other != key)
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


def _short(key: str) -> str:
    """A key without its section."""
    return key.rpartition(".")[2]


def _shown(value: Any) -> str:
    return number(value, 4) if isinstance(value, float) else str(value)
