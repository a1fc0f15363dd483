"""Valuing the next money in each unit, and each whole project."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netplan.case.case import Case, study_of
from netplan.case.change import Change
from netplan.case.investment import BASE
from netplan.case.nothing import DoingNothing
from netplan.case.projects import BUILT
from netplan.case.study import Study
from netplan.planner.objective import Solution
from netplan.questions.case_solver import CaseSolver
from netplan.questions.decision.effects import Effects
from netplan.questions.evaluation import Evaluation
from netplan.questions.fields import network_fields
from netplan.questions.given import Given, Quality, Tabular, files_beside, read_projects, read_quality
from netplan.questions.money.appraisal import appraise
from netplan.questions.prices import Prices, read_prices
from netplan.questions.rank.proposals import Proposal, proposals_of
from netplan.questions.rank.ranking import Ranking, steps_by_value, with_prerequisites
from netplan.questions.result import OnProgress, Progress, present
from netplan.reports.improvement import measure, unit_change_pct
from netplan.reports.names import unit_names
from netplan.reports.phrases import budget_step
from spatial.arrays import Floats

# A loss smaller than this share of the largest value is put down to rounding, and not called harm.
_NEGLIGIBLE = 1e-6
# A whole step is solved in so many of the best units, or in as many as take about so long.
_STEPS_SOLVED = 10
_SECONDS_FOR_STEPS = 20.0

_GAIN_COLUMNS = ["cost", "gain_pp", "value", "traditional_gain_pp", "traditional_value"]


class _Step(NamedTuple):
    """An addition to the starting network."""

    name: str
    quality: Floats
    """The network afterwards."""
    cost: float


def rank(
    case: Case,
    quality: Quality | None = None,
    *,
    projects: Tabular | None = None,
    router: str = "auto",
    progress: OnProgress = None,
) -> Ranking:
    """Rank every link or region by what the next money would gain there, and appraise whole projects.

    Args:
        case: A case with [investment].
        quality: The network to start from, given as for `evaluate`. By default it is the inherited one. What it has
            built already is neither paid for nor gained again.
        projects: A table or a layer of projects, as for `select`. By default they are the case's own, if any. Each
            is appraised together with the projects that it requires, by solving the economy again.
        router: "auto", "hierarchy" or "igraph". All find the same path costs, at different speeds.
        progress: A function that is called with a `Progress` as the work goes on.

    Returns:
        The ranking, beside the one that traditional appraisal would give.

    Raises:
        InputError: If the case has nothing to invest in, or the plan or the projects do not fit it.
        ConvergenceError: If an equilibrium is not found.
    """
    study = study_of(case)
    investment = study.investment_for("ranking")
    if quality is None:
        quality = investment.inherited or BASE
    files, start, label = read_quality(study, files_beside(study), quality)
    solver = CaseSolver(case, router)
    with study.working():
        prices = read_prices(study, files, quality, start, lambda: solver.marginal_values(solver.verified(start)))
    # The table is read as the case's own is, so that it may hold projects which the plan has built.
    files, study = read_projects(study, files, projects, np.minimum(start, investment.budget.lower))
    if study.network is not study_of(case).network:
        solver = CaseSolver(Case(study), router)
        start, prices = _with_new_links(study, start, prices)
    proposals = proposals_of(study, start, label, files.log)

    with study.working():
        before = solver.verified(start)
        evaluation = Evaluation(**network_fields(solver, before, label, prices=prices))
        units = _ranked_units(solver, before, progress)
        units = units.join(_whole_steps(solver, before, units, progress))
        appraised = _appraised_projects(solver, before, proposals, progress)
        project = _best_project(appraised, proposals)
        best = _change_by(solver, before, project or _whole_step(study, steps_by_value(units).index[0], start))
        appraisal = None
        if study.terms:
            step = project or _next_money(study, units, start)
            appraisal = appraise(best if project else _change_by(solver, before, step), step.name, f"keeping {label}")
        name = quality if isinstance(quality, str) else label
        nothing = DoingNothing(study, name, start, evaluation.spent, label=label)
        instrument = study.instrument
        return Ranking(
            case=solver.case,
            appraisal=appraisal,
            start=evaluation,
            table=units,
            projects=appraised,
            _best=Effects.of(nothing, best),
            _project_links={
                name: np.flatnonzero(instrument.links_touching(np.flatnonzero(proposal.quality > start)))
                for name, proposal in proposals.items()
            },
            _given=Given.of(files),
        )


def marginal_values(solver: CaseSolver, solution: Solution, progress: OnProgress) -> pd.DataFrame:
    """By unit, what each unit of money gains: in full, by traditional appraisal, and as traffic times the saving."""
    investment = solver.study.investment_for()
    budget = investment.budget
    equilibrium = solution.equilibrium
    points = solver.points_per_log(solution)
    trips = solver.study.settings.trips_per_flow * equilibrium.flows()
    columns = {
        "marginal_value": points * solution.gradient,
        "traditional_value": points * solution.at_fixed_traffic(equilibrium.direct_gradient()),
        "traffic_times_saving": -solution.at_fixed_traffic(trips),
    }
    table = pd.DataFrame(columns, investment.ids).div(budget.unit_cost, axis=0)

    # No traffic uses a link that is not there, so the gradient cannot value it. Each is built in turn.
    unbuilt = np.flatnonzero((solution.quality == investment.instrument.absent) & (budget.upper > 1))
    for done, unit in enumerate(unbuilt):
        if progress:
            progress(Progress("Trying candidate links", done, len(unbuilt)))
        built = solution.quality.copy()
        built[unit] = min(BUILT, budget.upper[unit])
        cost = budget.unit_cost[unit] * (built[unit] - 1)
        table.iloc[unit, :2] = np.array(_gains_pp(solver, solution, solution.moved_to(built))) / cost
    return table


def _ranked_units(solver: CaseSolver, solution: Solution, progress: OnProgress) -> pd.DataFrame:
    """The `table` of a `Ranking`."""
    improvable = solution.quality < solver.study.investment_for().budget.upper
    table = marginal_values(solver, solution, progress).assign(improvable=improvable)
    table.insert(0, "quality", solution.quality)
    for rank_name, column in (("rank", "marginal_value"), ("traditional_rank", "traditional_value")):
        table[rank_name] = table[column].where(improvable).rank(method="min", ascending=False).astype("Int64")
    # The same as pages show them: in per cent of what there is at the start, for a sum that is large enough to quote.
    per_point = budget_step(solver.study).amount * 100 / solver.points_per_log(solution)
    table["rate_pct"] = per_point * table["marginal_value"]
    table["traditional_rate_pct"] = per_point * table["traditional_value"]
    if solver.study.congests:
        table["harmful"] = _is_harm(table["marginal_value"].where(improvable))
    return table.sort_values("rank", kind="stable")


def _whole_steps(solver: CaseSolver, before: Solution, ranked: pd.DataFrame, progress: OnProgress) -> pd.DataFrame:
    """For the best few units, what one whole step of quality costs and gains."""
    study = solver.study
    count = int(np.clip(_SECONDS_FOR_STEPS / before.objective.supply.seconds(study.economy), 1, _STEPS_SOLVED))
    best = ranked.index[ranked["improvable"]][:count]
    rows = []
    for done, unit in enumerate(best):
        if progress:
            progress(Progress("Solving whole steps", done, len(best)))
        step = _whole_step(study, unit, before.quality)
        change = Change(study, before, before.moved_to(step.quality), step.cost)
        effect = unit_change_pct(study, before.quality, step.quality)[study.investment_for().ids.get_loc(unit)]
        row = {"cost": step.cost, f"{measure(study)}_pct": effect, "gain_pct": change.shown_pct}
        row |= present(hours_saved=change.hours_saved)
        if study.terms:
            row |= {"benefit": change.benefit, "bcr": change.verdict.bcr}
        rows.append(row)
    return pd.DataFrame(rows or {"cost": [], "gain_pct": []}, best, dtype=float).add_prefix("step_")


def _appraised_projects(
    solver: CaseSolver, before: Solution, proposals: dict[str, Proposal], progress: OnProgress
) -> pd.DataFrame:
    """The `projects` of a `Ranking`: what each costs and gains, together with its prerequisites."""
    study = solver.study
    rows = []
    for done, (name, proposal) in enumerate(proposals.items()):
        if progress:
            progress(Progress("Appraising projects", done, len(proposals)))
        change = _change_by(solver, before, _Step(name, proposal.quality, proposal.cost))
        assert isinstance(change.after, Solution)
        gain, traditional_gain = _gains_pp(solver, before, change.after)
        price = proposal.cost or math.nan
        values = [proposal.cost, gain, gain / price, traditional_gain, traditional_gain / price]
        row: dict[str, Any] = dict(zip(_GAIN_COLUMNS, values, strict=True))
        if study.terms:
            row |= change.verdict._asdict()
        row |= {"own_cost": proposal.own_cost, "includes": "; ".join(proposal.includes)}
        row["decision_gain_pct"] = change.shown_pct
        row["rate_pct"] = budget_step(study).amount * change.shown_pct / price
        row["traditional_gain_pct"] = 100 * traditional_gain / solver.points_per_log(before)
        rows.append(row | present(hours_saved=change.hours_saved))
    empty = {column: np.empty(0) for column in (*_GAIN_COLUMNS, "own_cost", "includes")}
    table = pd.DataFrame(rows or empty, pd.Index(list(proposals), name="project"))
    if study.congests:
        table["harmful"] = _is_harm(table["gain_pp"])
    return table.sort_values("value", ascending=False, kind="stable")


def _change_by(solver: CaseSolver, before: Solution, step: _Step) -> Change:
    after = before if np.array_equal(step.quality, before.quality) else solver.verified(step.quality)
    return Change(solver.study, before, after, step.cost)


def _gains_pp(solver: CaseSolver, before: Solution, after: Solution) -> tuple[float, float]:
    """The points that a step adds to the gain over the baseline: in full, and by traditional appraisal."""
    full = solver.change_to(after).gain_pct - solver.change_to(before).gain_pct
    traditional = before.outcome.change_at_fixed_traffic(before.equilibrium.direct_gradient(), after.outcome)
    return full, solver.points_per_log(before) * traditional


def _is_harm(values: pd.Series) -> pd.Series:
    return values < -_NEGLIGIBLE * values.abs().max()


def _with_new_links(study: Study, start: Floats, prices: Prices | None) -> tuple[Floats, Prices | None]:
    """A plan and its prices, with the links that drawn projects have added to `study`. None of those is built."""
    added = (0, len(study.unimproved) - len(start))
    start = np.pad(start, added, constant_values=1.0)
    if prices is None:
        return start, None
    return start, Prices(np.pad(prices.spent, added), start, np.pad(prices.doubtful, added))


def _best_project(appraised: pd.DataFrame, proposals: dict[str, Proposal]) -> _Step | None:
    """The project with the best value, if any has a value."""
    if appraised["value"].isna().all():
        return None
    name = appraised.index[0]
    proposal = proposals[name]
    return _Step(with_prerequisites(name, appraised["includes"].iloc[0]), proposal.quality, proposal.cost)


def _whole_step(study: Study, unit_id: str, start: Floats) -> _Step:
    """One more step of quality in a unit, or what is left below its cap. That builds a candidate as designed."""
    budget = study.investment_for().budget
    unit = study.investment_for().ids.get_loc(unit_id)
    built = start.copy()
    built[unit] = max(min(start[unit] + 1, budget.upper[unit]), start[unit])
    return _Step(unit_id, built, float(budget.unit_cost @ (built - start)))


def _next_money(study: Study, ranked: pd.DataFrame, start: Floats) -> _Step:
    """A step of the budget in the best unit, or the whole of it if that is an unbuilt candidate."""
    investment = study.investment_for()
    budget = investment.budget
    unit = investment.ids.get_loc(ranked.index[0])
    name = unit_names(study).iloc[unit]
    if start[unit] == investment.instrument.absent[unit]:
        target = BUILT
    else:
        amount, amount_name = budget_step(study)
        target = start[unit] + amount / budget.unit_cost[unit]
        name = f"the next {amount_name} in {name}"
    built = start.copy()
    built[unit] = max(min(target, budget.upper[unit]), start[unit])
    return _Step(name, built, float(budget.unit_cost @ (built - start)))
