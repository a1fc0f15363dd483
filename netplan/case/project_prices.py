"""What each project of a table costs.

A project may have several rows, and `owner` is each row's project. The column `cost` has a price for each row, and
these add up. The column `project_cost` has the whole project's price instead. A project with neither is priced by
the `unit_cost` of what it builds.
"""

import numpy as np
import pandas as pd

from netplan.case.study import Investment
from netplan.inputs.tables.columns import Column
from netplan.inputs.tables.mapping import renamed
from netplan.inputs.tables.recognition import known_column
from netplan.inputs.tables.table import Table
from netplan.inputs.values.contents import Contents
from netplan.inputs.values.money import could_be_one_currency, is_currency, split_money
from netplan.inputs.vocabulary.projects import PRICE, TOTAL_PRICE
from netplan.runtime.errors import listed, rounded
from spatial.arrays import Bools, Floats, Ints

# A list that costs less than this share of the budget, all together, is likely to be in thousands or millions.
_LEAST_OF_BUDGET = 0.005
# A price under this share of the others' median is unlikely to be in the same money.
_TRIFLING = 0.1


def with_prices(table: Table, owner: Ints, investment: Investment) -> Table:
    """The table with each row's own `cost`, if it states prices under our names or a known one."""

    def repeats_totals(contents: Contents) -> bool:
        """Whether some project has several rows, and each project has one amount in all of its rows."""
        amounts = pd.Series(contents.values).groupby(owner)
        return PRICE.fits(contents) and bool((amounts.count() > 1).any() and (amounts.nunique() <= 1).all())

    if "cost" not in table and "project_cost" not in table:
        column = known_column(table, PRICE)
        if column is None or not Contents(column.cells).is_numeric:
            table.assume("cost", "what unit_cost gives")
            return table
        is_total = TOTAL_PRICE.is_hinted_by(column.header) and repeats_totals(Contents(column.cells))
        key = "project_cost" if is_total else "cost"
        table = table.with_column(key, renamed(column, key))
        values = Contents(column.cells).values
        table.assume("cost", f'"{column.header}"', values=values, is_choice=True, by_name_only=True)
    elif "project_cost" not in table and "cost" not in table.source.options.columns:
        values = Contents(table.column("cost").cells).values
        one_row_each = len(set(owner.tolist())) == len(owner)
        table.assume("project_cost", '"cost"', values=values, is_choice=True, by_name_only=one_row_each)
    _warn_of_another_currency(table, investment.currency)
    return _with_totals_shared(table, owner) if "project_cost" in table else table


def _price_column(table: Table) -> Column:
    return table.column("project_cost" if "project_cost" in table else "cost")


def _warn_of_another_currency(table: Table, currency: str) -> None:
    column = _price_column(table)
    amount = next(filter(None, map(split_money, column.cells)), None)
    if amount and is_currency(currency) and not could_be_one_currency(amount.sign, currency):
        table.log.warn(
            f'{table.name}: "{column.header}" is in {amount.sign} and the budget in {currency}, and nothing is '
            "converted. Give `cost` a formula with the rate under `columns`."
        )


def _with_totals_shared(table: Table, owner: Ints) -> Table:
    """The table with each `project_cost` shared equally among the project's rows, as their `cost`."""
    stated = pd.Series(table.numbers("project_cost", required=False))
    total = stated.groupby(owner).transform("first")
    agrees = ~(abs(stated - total) > 0).to_numpy()
    remedy = 'If each row has its own, call it "cost".'
    table.check(agrees, "project_cost", "and an earlier row of this project differs", remedy)
    shares = [share if share >= 0 else "" for share in total / np.bincount(owner)[owner]]
    return table.with_column("cost", shares, "an equal share of project_cost")


def read_prices(
    table: Table, names: pd.Index, owner: Ints, by_unit_cost: Floats, committed: Bools, drawn: bool
) -> tuple[Floats, Bools]:
    """Each project's cost, and whether the table states it."""
    stated = pd.Series(table.optional_numbers("cost", np.nan)).groupby(owner)
    is_blank = (stated.count() == 0).to_numpy()
    if "cost" in table:
        _tell_of_blanks(table, names, is_blank, by_unit_cost, stated.sum().to_numpy())
        for name in names[(stated.count() < stated.size()).to_numpy() & ~is_blank]:
            table.log.note(f'{table.name}: "cost" is blank in some rows of project "{name}", and is read there as 0.')
    has_several = stated.count() > 1
    if "project_cost" not in table and has_several.any() and (stated.nunique() == 1)[has_several].all():
        # A GIS copies a project's fields to each of its features, and so do many lists that are not made for us.
        header = table.column("cost").header
        say = table.log.warn if drawn or table.column("cost").is_renamed else table.log.note
        say(
            f'{table.name}: the rows of {listed(names[has_several])} repeat one "{header}", and are added up. If it is '
            'the project\'s total, call it "project_cost".'
        )
    cost = np.where(is_blank, by_unit_cost, stated.sum())
    is_free = (cost <= 0) & ~committed
    if is_free.any():
        project = int(is_free.argmax())
        message = f'Project "{names[project]}" costs nothing, so it has no value for money. Give it a cost.'
        column = _price_column(table) if "cost" in table else None
        if column and column.origin[1]:
            message += f" Or leave such rows out, with {table.source.option(where=f'`{column.header}` > 0')}."
        table.reject([int(np.argmax(owner == project))], message)
    return cost, ~is_blank


def _tell_of_blanks(table: Table, names: pd.Index, is_blank: Bools, by_unit_cost: Floats, stated: Floats) -> None:
    """A project with no price would head every ranking, if `unit_cost` is not in the money of the others."""
    usual_price = 0.0 if is_blank.all() else np.median(stated[~is_blank])
    is_trifling = is_blank & (by_unit_cost < _TRIFLING * usual_price)
    for name in names[is_blank & ~is_trifling]:
        table.log.note(f'{table.name}: project "{name}" has no cost, so it is priced by unit_cost.')
    if is_trifling.any():
        header = _price_column(table).header
        table.log.warn(
            f'{table.name}: "{header}" is blank for {listed(names[is_trifling])}, and by unit_cost that comes to as '
            f"little as {rounded(by_unit_cost[is_trifling].min())}, far below the other prices. Give each a price, or "
            f"leave such rows out with {table.source.option(where=f'`{header}` > 0')}."
        )


def warn_of_another_scale(table: Table, cost: Floats, is_stated: Bools, investment: Investment) -> None:
    """Prices in millions beside a budget in units let every project fit."""
    money = investment.budget.total - investment.budget.inherited
    if is_stated.all() and 0 < cost.sum() < _LEAST_OF_BUDGET * money:
        header = _price_column(table).header
        table.log.warn(
            f"{table.name}: all projects together cost {rounded(cost.sum())}, and the budget has {rounded(money)}. If "
            f'"{header}" is in thousands or millions, give it a formula under `columns`.'
        )
