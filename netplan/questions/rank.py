"""Where does the next unit of money do the most good, and what are whole projects worth?"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import Case, study_of
from netplan.case.investment import BASE
from netplan.case.projects import BUILT
from netplan.case.study import Study
from netplan.questions.appraiser import AnyOutcome, Appraiser
from netplan.questions.evaluate import Evaluation, layers_of, tables_of
from netplan.questions.given import Given, Quality, Tabular, files_beside, read_projects, read_quality
from netplan.questions.money.appraisal import Appraisal, Stage, appraise, benefit_of, cash_flows, verdict
from netplan.questions.money.result import Appraised
from netplan.questions.prices import Prices, read_prices
from netplan.questions.proposals import Proposal, proposals_of
from netplan.questions.result import OnProgress, Progress, figures_of
from netplan.reports.atlas import Atlas
from netplan.reports.figures import chart_axes
from netplan.reports.maps import network_map
from netplan.reports.page import Listing, Page, Picture, Section
from netplan.reports.phrases import TOP, budget_step, money, on_links, told, told_rate, unit_names, unit_word
from netplan.reports.scales import BETTER, Scale
from netplan.reports.text import number, percent, points, sentence_case
from netplan.runtime.errors import counted
from spatial.arrays import Floats

_NEGLIGIBLE = 1e-6
_GAINS = ["cost", "gain_pp", "value", "traditional_gain_pp", "traditional_value"]
_VERDICT = ["npv", "bcr", "irr"]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Ranking(Appraised):
    """Its `appraisal` is of the project with the best value, or else of the next money in the best unit."""

    start: Evaluation
    """The network that improvements are added to."""
    table: pd.DataFrame
    """By unit, best first. `marginal_value` and `traditional_value` are points of gain per unit of money."""
    projects: pd.DataFrame
    """By project, best value first: `cost`, `gain_pp`, `value` and their traditional counterparts.

    All are for the project together with the prerequisites that it `includes`. Its `own_cost` leaves those out.
    """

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
            **self._money_figures(),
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
            for row in ranked.itertuples()
        ]
        header = [sentence_case(unit), "Rank", "Value", "Traditional rank", "Traditional value"]
        listing = Listing(f"Points of {wording.objective} for each {step}", header, rows, 15)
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
        scale = Scale(BETTER, 0.0, np.quantile(by_link, 0.995) or by_link.max() or 1.0, f"points for each {step}")
        draw = network_map(Atlas(study), title, by_link, scale, flow)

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
                [Picture(f"Wider {wording.roads} carry more {wording.traffic}.", draw, "map.png")],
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
            listing = _project_listing(study, self.projects, start.welfare_gain_pct)
            text = (
                "Each project is added by itself, and the economy is solved again. Projects that share traffic do not "
                "add up."
            )
            if (self.projects["includes"] != "").any():
                text += " Where a project requires others, its cost and its gain are those of them all together."
            sections.insert(0, Section("The projects", [text], [], [listing]))
            if self.projects["value"].notna().any():
                name, cost, gain = listing.rows[0][:3]
                finding = (
                    f"{name} is the best value among the projects: it adds {gain} points of {wording.objective} "
                    f"for {cost}."
                )
            tables["projects.csv"] = self.projects
        page = Page("Ranking", finding, facts, sections, listing, tables, layers=layers_of(start))
        return self._with_money(page, self.projects[["cost", *_VERDICT]] if "npv" in self.projects else None)


def rank(
    case: Case,
    quality: Quality | None = None,
    *,
    projects: Tabular | None = None,
    router: str = "auto",
    progress: OnProgress = None,
) -> Ranking:
    """Rank every link or region, starting from `quality` (as for `evaluate`; by default the inherited network).

    `projects` is as for `select`. Each is appraised together with the projects that it requires, by solving the
    economy again. What `quality` has built already is neither paid for nor gained again.
    """
    study = study_of(case)
    investment = study.investment_for("ranking")
    if quality is None:
        quality = investment.inherited or BASE
    files, start, label = read_quality(study, files_beside(study), quality)
    appraiser = Appraiser(case, router)
    with study.working():
        prices = read_prices(study, files, quality, start, lambda: appraiser.marginal_values(appraiser.verified(start)))
    # The table is read as the case's own is, so that it may hold projects which the plan has built.
    files, study = read_projects(study, files, projects, np.minimum(start, investment.budget.lower))
    if study.network is not study_of(case).network:
        appraiser = Appraiser(Case(study), router)
        start, prices = _with_new_links(study, start, prices)
    budget = study.investment_for().budget
    proposals = proposals_of(study, start, label, files.log)
    with study.working():
        outcome = appraiser.verified(start)
        evaluation = Evaluation(**appraiser.fields(outcome, label, prices=prices))
        table = marginal_values(appraiser, outcome, progress).assign(improvable=start < budget.upper)
        table.insert(0, "quality", start)
        appraised = _appraised(appraiser, outcome, proposals, progress)
    for rank_name, column in (("rank", "marginal_value"), ("traditional_rank", "traditional_value")):
        table[rank_name] = table[column].where(table["improvable"]).rank(method="min", ascending=False).astype("Int64")
    if study.settings.congestion:
        value = table["marginal_value"].where(table["improvable"])
        table["harmful"] = value < -_NEGLIGIBLE * value.abs().max()
        appraised["harmful"] = appraised["gain_pp"] < -_NEGLIGIBLE * appraised["gain_pp"].abs().max()
    table = table.sort_values("rank", kind="stable")
    appraised = appraised.sort_values("value", ascending=False, kind="stable")
    if appraised["value"].notna().any():
        leader = proposals[appraised.index[0]]
        best = _with_prerequisites(appraised.index[0], "; ".join(leader.includes)), leader.quality, leader.cost
    else:
        best = _next_money(study, table, start)
    with study.working():
        appraisal = _in_money(appraiser, outcome, label, *best)
    return Ranking(
        case=appraiser.case,
        appraisal=appraisal,
        start=evaluation,
        table=table,
        projects=appraised,
        _given=Given.of(files),
    )


def marginal_values(appraiser: Appraiser, outcome: AnyOutcome, progress: OnProgress) -> pd.DataFrame:
    """By unit, for each unit of money."""
    investment, equilibrium, start = appraiser.study.investment_for(), outcome.equilibrium, outcome.quality
    budget, points = investment.budget, 100 + appraiser.gain_pct(outcome.value)
    trips = appraiser.study.settings.trips_per_flow * equilibrium.flows()
    columns = {
        "marginal_value": points * outcome.gradient,
        "traditional_value": points * outcome.at_fixed_traffic(equilibrium.direct_gradient()),
        "traffic_times_saving": -outcome.at_fixed_traffic(trips),
    }
    table = pd.DataFrame(columns, investment.ids).div(budget.unit_cost, axis=0)
    # No traffic uses a link that is not there, so the adjoint cannot value it. Each is built in turn.
    unbuilt = np.flatnonzero((start == investment.technology.absent) & (budget.upper > 1))
    for done, unit in enumerate(unbuilt):
        if progress:
            progress(Progress("Trying candidate links", done, len(unbuilt)))
        built = start.copy()
        built[unit] = min(BUILT, budget.upper[unit])
        gains = _gains(appraiser, outcome, outcome.moved_to(built))
        table.iloc[unit, :2] = np.array(gains) / (budget.unit_cost[unit] * (built[unit] - 1))
    return table


def _gains(appraiser: Appraiser, before: Any, after: AnyOutcome) -> tuple[float, float]:
    """In points: the full one, and the traditional one."""
    level = appraiser.gain_pct(before.value)
    traditional = before.change_at_fixed_traffic(before.equilibrium.direct_gradient(), after)
    return appraiser.gain_pct(after.value) - level, (100 + level) * traditional


def _with_new_links(study: Study, start: Floats, prices: Prices | None) -> tuple[Floats, Prices | None]:
    """A plan and its prices, with the links that drawn projects have added to `study`. None of those is built."""
    added = (0, len(study.unimproved) - len(start))
    start = np.pad(start, added, constant_values=1.0)
    if prices is None:
        return start, None
    return start, Prices(np.pad(prices.spent, added), start, np.pad(prices.doubtful, added))


def _appraised(
    appraiser: Appraiser, before: AnyOutcome, proposals: dict[str, Proposal], progress: OnProgress
) -> pd.DataFrame:
    """By project: what it costs and gains, with its prerequisites."""
    terms, rows = appraiser.study.terms, []
    for done, proposal in enumerate(proposals.values()):
        if progress:
            progress(Progress("Appraising projects", done, len(proposals)))
        after = before if np.array_equal(proposal.quality, before.quality) else appraiser.verified(proposal.quality)
        gain, traditional = _gains(appraiser, before, after)
        price = proposal.cost or math.nan
        row = [proposal.cost, gain, gain / price, traditional, traditional / price]
        if terms:
            stage = Stage(0, proposal.cost, benefit_of(terms, before.equilibrium, after.equilibrium))
            row += verdict(terms, cash_flows(terms, [stage]))
        rows.append(row)
    columns = _GAINS + _VERDICT if terms and rows else _GAINS
    table = pd.DataFrame(rows, pd.Index(list(proposals), name="project"), columns, float)
    table["own_cost"] = [proposal.own_cost for proposal in proposals.values()]
    table["includes"] = ["; ".join(proposal.includes) for proposal in proposals.values()]
    return table


def _with_prerequisites(project: str, includes: str) -> str:
    return f"{project} (with {includes})" if includes else project


def _project_listing(study: Study, projects: pd.DataFrame, start_gain_pct: float) -> Listing:
    size, step = budget_step(study)
    gains = told(study, start_gain_pct + projects["gain_pp"]) - told(study, start_gain_pct)
    header = ["Project", "Cost", "Gain in points", f"For each {step}", "Traditional gain"]
    if "npv" in projects:
        header += ["Net present value", "Benefit-cost ratio"]
    rows = []
    for project, gain in zip(projects.itertuples(), gains, strict=True):
        name = _with_prerequisites(project.Index, project.includes)
        if "harmful" in projects and project.harmful:
            name += " (does harm)"
        row = [
            name,
            money(study, project.cost),
            points(gain),
            number(size * gain / (project.cost or math.nan)),
            points(project.traditional_gain_pp * told_rate(study, start_gain_pct)),
        ]
        if "npv" in projects:
            row += [money(study, project.npv), number(project.bcr)]
        rows.append(row)
    return Listing("Projects, best value first", header, rows, 30)


def _next_money(study: Study, ranked: pd.DataFrame, start: Floats) -> tuple[str, Floats, float]:
    """A step of the budget in the best unit, or the whole of a candidate: its name, its network and its cost."""
    investment, (size, step) = study.investment_for(), budget_step(study)
    budget, unit, built = investment.budget, investment.ids.get_loc(ranked.index[0]), start.copy()
    whole = start[unit] == investment.technology.absent[unit]
    built[unit] = np.clip(BUILT if whole else start[unit] + size / budget.unit_cost[unit], None, budget.upper[unit])
    built[unit], name = max(built[unit], start[unit]), unit_names(study).iloc[unit]
    return name if whole else f"the next {step} in {name}", built, float(budget.unit_cost @ (built - start))


def _in_money(
    appraiser: Appraiser, before: AnyOutcome, label: str, name: str, built: Floats, cost: float
) -> Appraisal | None:
    if appraiser.study.terms is None:
        return None
    return appraise(appraiser.study, before, appraiser.verified(built), cost, (name, f"keeping {label}"))


def _harm_section(harmful: pd.DataFrame, size: float, unit: str, title: str) -> list[Section]:
    text = (
        f"Improving {counted(len(harmful), unit)} would do harm, and ranking.csv marks them all. A better road "
        "draws traffic, which then holds up others further on, and drivers do not count that when they choose. "
        "This is Braess's paradox, which traditional appraisal cannot see."
    )
    rows = [
        [row.name, points(row.marginal_value * size), points(row.traditional_value * size)]
        for row in harmful.itertuples()
    ]
    listing = Listing(title, [sentence_case(unit), "Value", "Traditional value"], rows, TOP)
    return [Section("Where money would do harm", [text], [], [listing])] * bool(rows)
