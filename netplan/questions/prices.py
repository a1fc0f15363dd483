"""What a saved plan costs, if it holds projects at their own prices, and whether those prices still fit it.

The column `spent_at_prices` has the money spent in each unit, and `priced_quality` the quality which that money
bought. A plan without the second column is checked by other means.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netplan.case.study import Study
from netplan.inputs.files import Files, has_options
from netplan.inputs.tables.table import Table
from netplan.planner.budget import Budget
from netplan.planner.projects.rules import Projects
from netplan.questions.given import rows_of_units
from netplan.questions.rounding import rounding_error
from netplan.runtime.errors import counted
from spatial.arrays import Bools, Floats, Ints

PRICED = "spent_at_prices"
PRICED_QUALITY = "priced_quality"

# Two solves of one plan give marginal values that agree to this share of each, plus this share of the largest.
_SHARE_OF_EACH = 1e-4
_SHARE_OF_LARGEST = 1e-7


class Prices(NamedTuple):
    """What was paid in each unit of a plan, where that does not follow from `unit_cost`."""

    spent: Floats
    """(units,): the money spent, with what is inherited."""
    quality: Floats
    """(units,): the quality that this money buys."""
    doubtful: Bools | bool = False
    """(units,): where the price may be that of another quality."""

    def columns(self) -> dict[str, Floats]:
        """The columns that a saved plan has for its prices. A blank keeps a doubt alive for the next reader."""
        return {PRICED: self.spent, PRICED_QUALITY: np.where(self.doubtful, np.nan, self.quality)}


def read_prices(
    study: Study, files: Files, plan: Any, quality: Floats, marginal_values: Callable[[], Floats]
) -> Prices | None:
    """The prices in a `plan` from which `read_quality` has read `quality`, or None if it has none.

    `marginal_values` solves the case for that column of plan.csv, and is called only if nothing else settles a doubt.
    """
    if not (isinstance(plan, Path) or has_options(plan)):
        return None
    files, source = files.including("quality", plan)
    table = files.table(source, ("id", "quality"))
    if PRICED not in table:
        return None
    investment = study.investment_for()
    budget = investment.budget
    rows = rows_of_units(table, investment.ids)
    # The two directions of a link may share a row, and then they share its price.
    spent = table.numbers(PRICED)[rows] / np.bincount(rows)[rows]
    table.log.note(f'{table.name}: the cost is that in "{PRICED}".')

    priced_quality = np.full(len(rows), np.nan)
    if PRICED_QUALITY in table:
        priced_quality = table.numbers(PRICED_QUALITY, least=1.0, required=False)[rows]
    recorded = ~np.isnan(priced_quality)
    # Rounding is judged on the columns as they were written.
    quality_error = rounding_error(table.numbers("quality")[rows])
    price_error = rounding_error(spent) + budget.unit_cost * quality_error

    doubtful = ~recorded & (np.abs(spent - budget.unit_cost * (quality - 1)) > price_error)
    if doubtful.any() and study.projects:
        nearest = _nearest_spending(study.projects.projects, budget, quality, spent, quality_error)
        doubtful &= np.abs(spent - nearest) > price_error
    reason = "no project of the case has that price"
    if doubtful.any() and PRICED_QUALITY not in table and "marginal_value" in table:
        saved = table.number_column("marginal_value")[rows]
        if _agree(saved, marginal_values()):
            # An edit leaves no trace in the marginal values if no traffic uses the unit. Nor was it built for nothing.
            unpaid = spent <= budget.unit_cost * (budget.lower - 1) + price_error
            doubtful &= (saved == 0) & unpaid
        else:
            reason = '"marginal_value" shows that the plan or the case has changed since it was saved'
    if doubtful.any():
        _warn_of_doubt(table, rows, doubtful, spent, budget.unit_cost * (quality - 1), reason)

    priced_quality = np.where(recorded, priced_quality, quality)
    edited = np.abs(quality - priced_quality) > quality_error + rounding_error(priced_quality)
    if edited.any():
        before = spent
        spent = np.where(edited, repriced(budget, Prices(spent, priced_quality), quality), spent)
        _warn_of_edit(table, rows, edited, before, spent)
    return Prices(spent, quality, doubtful)


def repriced(budget: Budget, prices: Prices, quality: Floats) -> Floats:
    """(units,): the cost of `quality`, from the prices of another plan.

    Quality above what was priced costs its `unit_cost`, and a part of what was priced costs that part of the price.
    """
    priced = np.maximum(prices.quality - budget.lower, 0.0)
    kept = np.clip(quality - budget.lower, 0.0, priced)
    share = np.divide(kept, priced, out=np.zeros(len(kept)), where=priced > 0)
    above_unit_cost = prices.spent - budget.unit_cost * (prices.quality - 1)
    # A project that raises nothing still has its price, while the unit is left as it was.
    share[quality == prices.quality] = 1.0
    return budget.unit_cost * (quality - 1) + share * above_unit_cost


def _nearest_spending(
    projects: Projects, budget: Budget, quality: Floats, spent: Floats, quality_error: Floats
) -> Floats:
    """(units,): the cost of `quality` with the set of the case's projects that explains `spent` best.

    It starts from all projects that the plan contains, and switches one at a time while that brings it closer.
    """

    def spending(built: Bools) -> Floats:
        return projects.spending(built, budget) + budget.unit_cost * (quality - projects.quality(built))

    def distance(built: Bools) -> float:
        return float(np.abs(spending(built) - spent).sum())

    missing = projects.target > (quality + quality_error)[projects.unit]
    contained = np.bincount(projects.owner, missing, len(projects)) == 0
    built = contained.copy()
    least = distance(built)
    improved = True
    while improved:
        improved = False
        for project in np.flatnonzero(contained):
            other = built.copy()
            other[project] = not built[project]
            other_distance = distance(other)
            if other_distance < least:
                built, least = other, other_distance
                improved = True
    return spending(built)


def _agree(saved: Floats, solved: Floats) -> bool:
    """Whether a plan's saved marginal values are those of its present qualities. An edit would have moved them."""
    allowed = _SHARE_OF_EACH * np.abs(solved) + _SHARE_OF_LARGEST * np.abs(solved).max() + rounding_error(saved)
    return bool((np.abs(saved - solved) <= allowed).all())


def _warn_of_doubt(table: Table, rows: Ints, doubtful: Bools, spent: Floats, by_unit_cost: Floats, reason: str) -> None:
    worst = int(np.argmax(np.where(doubtful, np.abs(spent - by_unit_cost), -1.0)))
    table.log.warn(
        f'{table.where(rows[worst])}: "{PRICED}" is {spent[worst]:,.10g}, but by unit_cost this quality costs '
        f"{by_unit_cost[worst]:,.10g}{_others(doubtful)}, and {reason}. The prices may no longer match the qualities. "
        "They are used as stated, so the cost and all that follows from it are wrong if a quality was changed. Correct "
        f'the price, or remove the column. To confirm the prices, copy "quality" to a column "{PRICED_QUALITY}".'
    )


def _warn_of_edit(table: Table, rows: Ints, edited: Bools, before: Floats, after: Floats) -> None:
    first = int(edited.argmax())
    table.log.warn(
        f'{table.where(rows[first])}: "quality" no longer matches "{PRICED_QUALITY}", so it costs '
        f'{after[first]:,.10g} and not the {before[first]:,.10g} in "{PRICED}"{_others(edited)}. Added quality is '
        f"priced by unit_cost, and a part of a project at that part of its price. To use a price of your own, put it "
        f'in "{PRICED}" and the new quality in "{PRICED_QUALITY}".'
    )


def _others(marked: Bools) -> str:
    more = int(marked.sum()) - 1
    return f" ({counted(more, 'more row')} like it)" if more else ""
