"""From the case file and the units' table to the budget, its bounds, and the named networks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netplan.case import supplies
from netplan.case.case_file import CaseFile
from netplan.case.settings import InvestmentSettings
from netplan.case.study import Investment
from netplan.inputs.networks.two_directions import shares_of_rows
from netplan.inputs.tables.table import Table
from netplan.network.network import Network
from netplan.planner.budget import Budget
from netplan.planner.instrument import Instrument
from netplan.runtime.errors import suggest
from spatial.arrays import Bools, Floats

BASE = "base"
"""The name of the network with quality 1 everywhere, which every case has."""


@dataclass(frozen=True, eq=False)
class Units:
    """What can be improved: the kept rows of one or more tables."""

    ids: pd.Index
    tables: list[Table]
    kept: Bools

    def column(self, read: Callable[[Table, Bools], Floats]) -> Floats:
        """A value for each unit. `read` gets each table and which of its rows are kept, and returns all its rows."""
        masks = np.split(self.kept, np.cumsum([len(table) for table in self.tables])[:-1])
        return np.concatenate([read(table, mask) for table, mask in zip(self.tables, masks, strict=True)])[self.kept]

    def reject(self, position: int, message: str) -> None:
        """Raise an error that names the file and row of the unit at `position`."""
        row = int(np.flatnonzero(self.kept)[position])
        for table in self.tables:
            if row < len(table):
                table.reject([row], message)
            row -= len(table)


def read_investment(
    case_file: CaseFile, settings: InvestmentSettings, network: Network, units: Units
) -> tuple[Investment, dict[str, pd.Series]]:
    """The investment of a case, and the quality of each of its named networks."""
    instrument = _instrument(case_file, settings, network, len(units.ids))
    names = case_file.settings.networks
    if BASE in names and settings.inherited is None:
        units.tables[0].log.warn(
            f'{case_file.name}: "{BASE}" is the name of the network that every plan starts from, so [networks.{BASE}] '
            "is treated as inherited. Give it another name, and name that as [investment] inherited if it is meant."
        )
    upper = units.column(lambda table, _: _caps(table))
    unit_cost = units.column(_unit_costs)
    named = {BASE: np.ones(len(units.ids))}
    for name in names:
        named[name] = _named_quality(case_file, name, units, unit_cost, settings.budget)
    if settings.inherited is not None and settings.inherited not in named:
        hint = suggest(settings.inherited, named, "networks")
        raise case_file.error(
            ["investment", "inherited"], f'is "{settings.inherited}", which is not under [networks]. {hint}'
        )

    lower = named[settings.inherited or BASE]
    above_cap = lower > upper * (1 + 1e-12)
    if above_cap.any():
        at = int(above_cap.argmax())
        units.reject(at, f"The inherited quality, {lower[at]:g}, is above the cap of {upper[at]:g}. Raise max_quality.")
    budget = Budget(settings.budget, unit_cost, np.minimum(lower, upper), upper)
    inherited = budget.spent(lower)
    if inherited > settings.budget * (1 + 1e-9):
        raise case_file.error(
            ["investment", "budget"],
            f"is {settings.budget:,.10g}, less than the {inherited:,.10g} that the inherited network "
            f'"{settings.inherited}" has cost. The budget includes what is inherited, so raise it.',
        )
    investment = Investment(settings.unit, units.ids, instrument, budget, settings.inherited, settings.currency)
    return investment, {name: pd.Series(named[name], units.ids, name="quality") for name in names}


def _instrument(case_file: CaseFile, settings: InvestmentSettings, network: Network, unit_count: int) -> Instrument:
    buys_capacity = network.congestion and network.congestion.capacity_elasticity
    if settings.gamma == 0 and not buys_capacity:
        raise case_file.error(
            ["investment", "gamma"],
            "is 0, so money would buy nothing. Give a number above 0, or let it buy capacity under [congestion].",
        )
    if settings.unit == "link":
        return supplies.instrument_for(network, settings.gamma)
    if network.candidate.any():
        raise case_file.error(
            ["investment", "unit"], 'is "region", but candidate links are built one by one. Set it to "link".'
        )
    return supplies.instrument_for(network, settings.gamma, region_count=unit_count)


def _caps(table: Table) -> Floats:
    """The highest quality that each row may reach."""
    improvable = table.flags("improvable", True)
    return np.where(improvable, table.optional_numbers("max_quality", np.inf, least=1.0, infinite=True), 1.0)


def _unit_costs(table: Table, kept: Bools) -> Floats:
    """The price of raising each row's quality by 1. A unit that cannot be improved needs none."""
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
    """The quality of [networks.`name`]: from a column, or from money that is shared out by kilometres of road."""
    settings = case_file.settings.networks[name]
    key = ["networks", name]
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
