"""From the case file and the units' table to the budget, its bounds, and the named networks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netplan.case.case_file import CaseFile
from netplan.case.settings import InvestmentSettings
from netplan.case.study import Investment
from netplan.inputs.networks.two_directions import shares_of_rows
from netplan.inputs.tables.table import Table
from netplan.network.network import Network
from netplan.planner.budget import Budget
from netplan.planner.technology import Technology
from netplan.runtime.errors import suggest
from spatial.arrays import Bools, Floats, Ints

BASE = "base"
"""The name of the network with quality 1 everywhere, which every case has."""


@dataclass(frozen=True, eq=False)
class Units:
    """What can be improved: the kept rows of one or more tables."""

    ids: pd.Index
    tables: list[Table]
    kept: Bools

    def column(self, read: Callable[[Table, Bools], Floats]) -> Floats:
        """`read` gets each table, and which of its rows are kept."""
        masks = np.split(self.kept, np.cumsum([len(table) for table in self.tables])[:-1])
        return np.concatenate([read(table, mask) for table, mask in zip(self.tables, masks, strict=True)])[self.kept]

    def reject(self, position: int, message: str) -> None:
        row = int(np.flatnonzero(self.kept)[position])
        for table in self.tables:
            if row < len(table):
                table.reject([row], message)
            row -= len(table)


def read_investment(
    case_file: CaseFile, settings: InvestmentSettings, network: Network, units: Units
) -> tuple[Investment, dict[str, pd.Series]]:
    if settings.gamma == 0 and not (network.congestion and network.congestion.capacity_elasticity):
        raise case_file.error(
            ["investment", "gamma"],
            "is 0, so money would buy nothing. Give a number above 0, or let it buy capacity under [congestion].",
        )
    size = len(units.ids)
    ends: Ints
    if settings.unit == "link":
        ends, absent = np.tile(np.arange(size), (2, 1)), network.candidate.astype(float)
    elif network.candidate.any():
        raise case_file.error(
            ["investment", "unit"], 'is "region", but candidate links are built one by one. Set it to "link".'
        )
    else:
        ends, absent = (network.node_region[[network.graph.tail, network.graph.head]] % (size + 1), np.zeros(size))

    if BASE in case_file.settings.networks and settings.inherited is None:
        units.tables[0].log.warn(
            f'{case_file.name}: "{BASE}" is the name of the network that every plan starts from, so [networks.{BASE}] '
            "is treated as inherited. Give it another name, and name that as [investment] inherited if it is meant."
        )
    upper = units.column(lambda table, _: _caps(table))
    unit_cost = units.column(_unit_costs)
    named = {BASE: np.ones(size)} | {
        name: _named_quality(case_file, name, units, unit_cost, settings.budget) for name in case_file.settings.networks
    }
    if settings.inherited is not None and settings.inherited not in named:
        hint = suggest(settings.inherited, named, "networks")
        raise case_file.error(
            ["investment", "inherited"], f'is "{settings.inherited}", which is not under [networks]. {hint}'
        )
    lower = named[settings.inherited or BASE]
    for at in np.flatnonzero(lower > upper * (1 + 1e-12))[:1]:
        units.reject(at, f"The inherited quality, {lower[at]:g}, is above the cap of {upper[at]:g}. Raise max_quality.")
    budget = Budget(settings.budget, unit_cost, np.minimum(lower, upper), upper)
    if (inherited := budget.spent(lower)) > settings.budget * (1 + 1e-9):
        raise case_file.error(
            ["investment", "budget"],
            f"is {settings.budget:,.10g}, less than the {inherited:,.10g} that the inherited network "
            f'"{settings.inherited}" '
            "has cost. The budget includes what is inherited, so raise it.",
        )
    technology = Technology(settings.gamma, network.cost, network.fixed_cost, ends, absent)
    investment = Investment(settings.unit, units.ids, technology, budget, settings.inherited, settings.currency)
    names = case_file.settings.networks
    return investment, {name: pd.Series(named[name], units.ids, name="quality") for name in names}


def _caps(table: Table) -> Floats:
    return np.where(
        table.flags("improvable", True), table.optional_numbers("max_quality", np.inf, least=1.0, infinite=True), 1.0
    )


def _unit_costs(table: Table, kept: Bools) -> Floats:
    """A unit that cannot be improved needs no cost."""
    if "unit_cost" not in table:
        table.assume("unit_cost", "1", values=1.0)
        return shares_of_rows(table)
    movable = kept & (_caps(table) > 1)
    cost = table.numbers("unit_cost", required=movable, least=-np.inf, infinite=True)
    usable = (cost > 0) & np.isfinite(cost)
    table.check(
        usable | ~movable, "unit_cost", "which is not a number above 0", "Give a cost, or set max_quality to 1."
    )
    return np.where(usable, cost, 1.0) * shares_of_rows(table)


def _named_quality(case_file: CaseFile, name: str, units: Units, unit_cost: Floats, budget: float) -> Floats:
    settings, key = case_file.settings.networks[name], ["networks", name]
    quality, km, share, spent = settings.quality, settings.km, settings.budget_share, settings.spent

    def read(column: str, least: float) -> Floats:
        """A separate file of candidates need not have the column."""
        return units.column(
            lambda table, kept: (
                table.numbers(column, required=kept, least=least)
                if column in table or table is units.tables[0]
                else np.full(len(table), least)
            )
        )

    if quality is not None and km is None and share is None and spent is None:
        return read(quality, 1.0)
    if km is None or quality is not None or None not in (share, spent):
        raise case_file.error(
            key, 'needs either quality = "column", or km = "column" with at most one of budget_share and spent.'
        )
    length = read(km, 0.0) * units.column(lambda table, _: shares_of_rows(table))
    if not length.any():
        raise case_file.error([*key, "km"], f'names "{km}", which is 0 everywhere. Name another column.')
    money = spent if spent is not None else budget * (1.0 if share is None else share)
    return 1 + length / length.sum() * money / unit_cost  # Santamaria's eq. 60
