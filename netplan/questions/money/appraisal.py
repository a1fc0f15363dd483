"""The money figures of a change, as a result holds them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netplan.case.appraisal import Terms
from netplan.case.cash_flows import Stage, verdict
from netplan.case.change import Change
from netplan.case.investment import BASE
from netplan.case.nothing import DoingNothing
from netplan.inputs.log import WARNING
from netplan.runtime.errors import counted, listed
from spatial.arrays import Floats
from spatial.interface import Equilibrium

_FIFTHS = ("poorest", "second", "middle", "fourth", "richest")


@dataclass(frozen=True, eq=False, repr=False)
class Appraisal:
    """What a plan or a project is worth in money. A result has one as `appraisal` if its case has [appraisal].

    Amounts are in the money of the budget. Yearly ones are for the finished network, before growth.
    """

    subject: str
    """What is appraised."""
    against: str
    """What it is measured against."""
    npv: float
    """The net present value: benefits less investment and upkeep, all discounted."""
    bcr: float
    """Benefits over investment and upkeep, all discounted. NaN if there is no cost."""
    irr: float
    """The discount rate at which `npv` is 0, as a share. NaN if there is none."""
    benefit: float
    """The yearly benefit, once people, prices and routes have adjusted."""
    traditional_benefit: float
    """The users' benefit by the rule of a half. It is a rival measure to `benefit`, and never to be added to it."""
    cash_flows: pd.DataFrame
    """By year: `investment`, `upkeep`, `benefit`, `net`, `discount_factor` and `present_value`."""
    regions: pd.DataFrame
    """By id: `people`, `benefit` and `benefit_per_head`. Empty for an economy of your own."""
    income_groups: pd.DataFrame
    """The same for fifths of the people, by the income of where they live. Empty if that is not known."""
    warnings: tuple[str, ...] = ()
    """What a reader must know so as not to mistake these figures. They are among the result's `notes`."""

    @property
    def cost_margin_pct(self) -> float:
        """The change in all costs at which `npv` is 0."""
        return 100 * (self.bcr - 1)

    def __repr__(self) -> str:
        return f"<Appraisal of {self.subject}: npv={self.npv:.6g}, bcr={self.bcr:.4g}, irr={self.irr:.4g}>"


def appraise(change: Change, subject: str, against: str, year: int = 0, earlier: Sequence[Stage] = ()) -> Appraisal:
    """The money figures of a change, in a case with [appraisal].

    Args:
        change: What is appraised, with the cost of its last stage.
        subject: What pages call the state after it.
        against: What pages call the state before it.
        year: The year in which its last stage is paid for, counted from 0.
        earlier: Any stages before that.
    """
    terms = change.study.terms
    assert terms is not None
    flows = change.cash_flows(year, earlier)
    regions = pd.DataFrame()
    income_groups = pd.DataFrame()
    by_place = change.benefit_by_place()
    if by_place is not None:
        regions = _per_head(by_place)
        income_groups = _by_income(regions, _incomes(terms, change.before.equilibrium))
    npv, bcr, irr = verdict(terms, flows)
    return Appraisal(
        subject, against, npv, bcr, irr, change.benefit, change.user_benefit, flows, regions, income_groups
    )


def appraise_plan(nothing: DoingNothing, change: Change, subject: str) -> Appraisal:
    """The money figures of a whole network, from its `change` against doing nothing."""
    study = change.study
    appraisal = appraise(change, subject, f"keeping {nothing.title}" if nothing.spent else "no improvements")
    if not nothing.dropped:
        return appraisal
    investment = study.investment_for()
    inherited = study.network_title(investment.inherited or BASE)
    return replace(appraisal, warnings=(_dropped_warning(subject, inherited, nothing.dropped, investment.unit),))


def _dropped_warning(subject: str, inherited: str, dropped: Sequence[str], unit: str) -> str:
    return (
        f"{WARNING}In {counted(len(dropped), unit)} ({listed(dropped)}), {subject} has less than the inherited network "
        f"({inherited}). So its net present value is against quality 1 everywhere: the inherited part counts as a new "
        "cost and a new benefit. To appraise only what a plan adds, keep every inherited quality."
    )


def _incomes(terms: Terms, before: Equilibrium) -> Floats | None:
    """The first measure of income that differs between the sites: the user's, real income, or the wage."""
    table = before.table()
    for incomes in (terms.incomes, table.get("real_income"), table.get("wage")):
        if incomes is not None and np.nanmax(incomes) > np.nanmin(incomes) * (1 + 1e-6):
            return incomes
    return None


def _by_income(regions: pd.DataFrame, incomes: Floats | None) -> pd.DataFrame:
    """The benefit of each fifth of the people. A place that straddles two fifths is split between them."""
    if incomes is None:
        return pd.DataFrame()
    ordered = regions.iloc[np.argsort(incomes, kind="stable")]
    people = np.cumsum(np.append(0.0, ordered["people"]))
    benefit = np.cumsum(np.append(0.0, ordered["benefit"]))
    edges = np.linspace(0, people[-1], len(_FIFTHS) + 1)
    so_far = np.r_[0.0, np.interp(edges[1:-1], people, benefit), benefit[-1]]
    return _per_head(
        pd.DataFrame({"people": np.diff(edges), "benefit": np.diff(so_far)}, pd.Index(_FIFTHS, name="group"))
    )


def _per_head(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(benefit_per_head=table["benefit"] / table["people"].replace(0, np.nan))
