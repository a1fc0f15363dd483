"""Where does the next unit of money do the most good, and what are whole projects worth?"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import Case, study_of
from netplan.case.investment import BASE
from netplan.case.study import Investment
from netplan.inputs.table import Table
from netplan.questions.appraiser import Appraiser
from netplan.questions.evaluate import Evaluation, layers_of, tables_of
from netplan.questions.given import Given, Quality, Tabular, files_beside, read_quality
from netplan.questions.result import CaseResult, OnProgress, Progress, figures_of
from netplan.reports.atlas import Atlas
from netplan.reports.maps import chart_axes, network_map
from netplan.reports.page import Listing, Page, Picture, Section, number, percent, points, sentence_case
from netplan.reports.phrases import TOP, budget_step, caveat, money, on_links, told, told_rate, unit_names, unit_word
from netplan.runtime.errors import counted
from spatial.arrays import Floats

_BUILT, _NEGLIGIBLE = 2.0, 1e-6


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Ranking(CaseResult):
    start: Evaluation
    """The network that improvements are added to."""
    table: pd.DataFrame
    """By unit, best first. `marginal_value` and `traditional_value` are points of gain per unit of money."""
    projects: pd.DataFrame
    """By project, best value first: `cost`, `gain_pp`, `value` and their traditional counterparts."""

    _command = "rank"

    @property
    def traditional_error_pct(self) -> float:
        """Σ |traditional value - full value| over Σ |full value|, among the units that can be improved."""
        full, traditional = (self.table[f"{of}_value"][self.table["improvable"]] for of in ("marginal", "traditional"))
        return float(100 * (traditional - full).abs().sum() / full.abs().sum()) if full.any() else math.nan

    def _figures(self) -> dict[str, Any]:
        columns = ["marginal_value", "traditional_value"]
        return figures_of(self.start) | {
            "best": self.table[self.table["improvable"]][columns].head(10).reset_index().to_dict("records"),
            "projects": self.projects.to_dict("index"),
            "traditional_error_pct": self.traditional_error_pct,
            **({"harmful": self.table.index[self.table["harmful"]].tolist()} if "harmful" in self.table else {}),
        }

    def _page(self) -> Page:
        study, wording, start = study_of(self.case), study_of(self.case).wording, self.start
        names, (size, step), unit = unit_names(study), budget_step(study), unit_word(study)
        size *= told_rate(study, start.welfare_gain_pct)
        ranked = self.table[self.table["improvable"]]
        rows = [
            [
                names[row.Index],
                str(row.rank),
                points(row.marginal_value * size),
                str(row.traditional_rank),
                points(row.traditional_value * size),
            ]
            for row in ranked.head(15).itertuples()
        ]
        header = [sentence_case(unit), "Rank", "Value", "Traditional rank", "Traditional value"]
        listing = Listing(f"Points of {wording.objective} for each {step}", header, rows)
        finding, facts = f"No {unit} can be improved: all are at their caps.", [("Starting from", start.label)]
        if len(ranked):
            finding = (
                f"The next {step} does the most good in {rows[0][0]}, where it adds {rows[0][2]} "
                f"points of {wording.objective}."
            )
            shared = int((ranked.head(TOP)["traditional_rank"] <= TOP).sum())
            facts.append((f"Of the top {min(TOP, len(ranked))}, in the traditional top too", str(shared)))
            facts.append(("Error of the traditional values", percent(self.traditional_error_pct)))

        value = (size * self.table["marginal_value"].clip(lower=0) * self.table["improvable"]).reindex(
            start.quality.index
        )
        by_link, title = on_links(study, value.to_numpy(), 0.0), "Where the next money does the most good"
        flow = start.links["flow"].to_numpy()
        draw = network_map(
            Atlas(study),
            title,
            by_link,
            f"points for each {step}",
            flow,
            (0.0, np.quantile(by_link, 0.995)),
            note=caveat(study),
        )

        def scatter(figure: Any) -> None:
            axes = chart_axes(
                figure, "The full value against the traditional one", "traditional value", "full value", 4.4
            )
            axes.axline((0, 0), slope=1, color="#8a8f98", linewidth=1)
            axes.plot(
                size * ranked["traditional_value"],
                size * ranked["marginal_value"],
                "o",
                color="#1c5a9980",
                markersize=4,
            )

        method = (
            f"The traditional measure is today's {wording.traffic} times the {wording.cost} saved. The full value "
            "also counts how people, prices and routes adjust. Both are for a small improvement, except that a "
            f"candidate link is valued as built. Over all {unit}s, the traditional values are off by "
            f"{percent(self.traditional_error_pct)} of the full ones."
        )
        sections = [
            Section(
                "The ranking",
                [],
                [Picture(f"{title}. Wider {wording.roads} carry more {wording.traffic}.", draw, "map.png")],
                [listing],
            ),
            Section(
                "Against traditional appraisal",
                [method],
                [Picture(f"Each dot is one {unit}. On the line the two agree.", scatter)],
            ),
        ]
        if "harmful" in ranked:
            harmful = ranked[ranked["harmful"]].iloc[::-1]
            facts.append((f"{sentence_case(unit)}s whose improvement does harm", f"{len(harmful):,}"))
            sections += _harm_section(harmful.assign(name=names), size, unit, listing.title)
        tables = {"ranking.csv": self.table.assign(name=names)} | tables_of(start)
        if len(self.projects):
            shown, level = self.projects.head(30), start.welfare_gain_pct
            gains = told(study, level + shown["gain_pp"]) - told(study, level)
            rows = [
                [
                    row.Index + " (does harm)" * bool(getattr(row, "harmful", False)),
                    money(study, row.cost),
                    points(gain),
                    number(gain / row.cost * budget_step(study)[0]),
                    points(row.traditional_gain_pp * told_rate(study, level)),
                ]
                for row, gain in zip(shown.itertuples(), gains, strict=True)
            ]
            listing = Listing(
                "Projects, best value first",
                ["Project", "Cost", "Gain in points", f"For each {step}", "Traditional gain"],
                rows,
            )
            text = (
                "Each project is added alone, and the economy is solved again. Projects that share traffic do not "
                "add up."
            )
            sections.insert(0, Section("The projects", [text], [], [listing]))
            finding = (
                f"{rows[0][0]} is the best value among the projects: it adds {rows[0][2]} points of "
                f"{wording.objective} for {rows[0][1]}."
            )
            tables["projects.csv"] = self.projects
        return Page("Ranking", finding, facts, sections, listing, tables, layers=layers_of(start))


def rank(
    case: Case,
    quality: Quality | None = None,
    *,
    projects: Tabular | None = None,
    router: str = "auto",
    progress: OnProgress = None,
) -> Ranking:
    """Rank every link or region, starting from `quality` (as for `evaluate`; by default the inherited network).

    `projects` has a row for each unit of each project: `project`, `id`, the `quality` that it would reach, and
    optionally its `cost`. Each project is appraised alone, by solving the economy again.
    """
    study, appraiser = study_of(case), Appraiser(case, router)
    investment = study.investment_for("ranking")
    budget, technology = investment.budget, investment.technology
    with study.working():
        files = files_beside(study)
        files, start, label = read_quality(study, files, (investment.inherited or BASE) if quality is None else quality)
        proposals = {}
        if projects is not None:
            files, name = files.including("projects", projects)
            proposals = _read_projects(investment, files.table(name, ("project", "id", "quality")), start)
        outcome = appraiser.verified(start)
        evaluation = Evaluation(**appraiser.fields(outcome, label))
        points, direct = 100 + evaluation.welfare_gain_pct, outcome.equilibrium.direct_gradient()
        flows = outcome.equilibrium.flows()
        table = evaluation.table[["quality", "marginal_value"]].assign(
            traditional_value=points * outcome.at_fixed_traffic(direct) / budget.unit_cost,
            traffic_times_saving=-outcome.at_fixed_traffic(flows) / budget.unit_cost,
            improvable=start < budget.upper,
        )

        def appraise(after: Any) -> tuple[float, float]:
            gain = appraiser.gain_pct(after.value) - evaluation.welfare_gain_pct
            return gain, points * outcome.change_at_fixed_traffic(direct, after)

        # No traffic uses a link that is not there, so the adjoint cannot value it. Each is built in turn.
        unbuilt = np.flatnonzero((start == technology.absent) & (budget.upper > 1))
        for done, unit in enumerate(unbuilt):
            if progress:
                progress(Progress("Trying candidate links", done, len(unbuilt)))
            built = start.copy()
            built[unit] = min(_BUILT, budget.upper[unit])
            gains = appraise(outcome.moved_to(built))
            cost = budget.unit_cost[unit] * (built[unit] - 1)
            table.loc[table.index[unit], ["marginal_value", "traditional_value"]] = np.array(gains) / cost

        rows = {}
        for done, (project, (built, cost)) in enumerate(proposals.items()):
            if progress:
                progress(Progress("Appraising projects", done, len(proposals)))
            gain, traditional = appraise(appraiser.verified(built))
            rows[project] = cost, gain, gain / cost, traditional, traditional / cost
    columns = ["cost", "gain_pp", "value", "traditional_gain_pp", "traditional_value"]
    appraised = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="project"), columns, float)
    for rank_name, column in (("rank", "marginal_value"), ("traditional_rank", "traditional_value")):
        table[rank_name] = table[column].where(table["improvable"]).rank(method="min", ascending=False).astype("Int64")
    if study.settings.congestion:
        value = table["marginal_value"].where(table["improvable"])
        table["harmful"] = value < -_NEGLIGIBLE * value.abs().max()
        appraised["harmful"] = appraised["gain_pp"] < -_NEGLIGIBLE * appraised["gain_pp"].abs().max()
    return Ranking(
        case=case,
        start=evaluation,
        table=table.sort_values("rank", kind="stable"),
        projects=appraised.sort_values("value", ascending=False, kind="stable"),
        _given=Given.of(files),
    )


def _harm_section(harmful: pd.DataFrame, size: float, unit: str, title: str) -> list[Section]:
    text = (
        f"Improving {counted(len(harmful), unit)} would do harm, and ranking.csv marks them all. A better road "
        "draws traffic, which then holds up others further on, and drivers do not count that when they choose. "
        "This is Braess's paradox, which traditional appraisal cannot see."
    )
    rows = [
        [row.name, points(row.marginal_value * size), points(row.traditional_value * size)]
        for row in harmful.head(TOP).itertuples()
    ]
    listing = Listing(title, [sentence_case(unit), "Value", "Traditional value"], rows)
    return [Section("Where money would do harm", [text], [], [listing])] * bool(rows)


def _read_projects(investment: Investment, table: Table, start: Floats) -> dict[str, tuple[Floats, float]]:
    """Each project's network and cost."""
    names = np.array(table.text("project"))
    units = table.positions(
        "id", investment.ids, f"the case's {investment.unit}s", "Correct the id, or remove the row."
    )
    repeated = pd.MultiIndex.from_arrays([names, units]).duplicated()
    table.check(~repeated, "id", "which this project lists twice", "Keep one row.")
    target = table.numbers("quality", least=1.0)
    table.check(target >= start[units], "quality", "which is below what is there", "Give the quality to be reached.")
    table.check(
        target <= investment.budget.upper[units], "quality", "which is above its cap", "Lower it, or raise max_quality."
    )
    cost = investment.budget.unit_cost[units] * (target - start[units])
    stated = table.optional_numbers("cost", np.nan)
    proposals = {}
    for name in dict.fromkeys(names.tolist()):
        rows, built = names == name, start.copy()
        built[units[rows]] = target[rows]
        total = float(cost[rows].sum() if np.isnan(stated[rows]).all() else np.nansum(stated[rows]))
        if "cost" in table and np.isnan(stated[rows]).all():
            table.log.note(f'{table.name}: project "{name}" has no cost, so it is priced by unit_cost.')
        elif "cost" in table and np.isnan(stated[rows]).any():
            table.log.note(f'{table.name}: "cost" is blank in some rows of project "{name}", and is read there as 0.')
        if total <= 0:
            table.reject(
                [int(rows.argmax())], f'Project "{name}" costs nothing, so it has no value for money. Give it a cost.'
            )
        proposals[name] = built, total
    return proposals
