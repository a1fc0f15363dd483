"""Results that may have money figures, and what those add to a page."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import study_of
from netplan.case.study import Study
from netplan.questions.money.appraisal import Appraisal
from netplan.questions.money.sheets import as_rows, sheets_of
from netplan.questions.result import CaseResult
from netplan.reports.atlas import Atlas
from netplan.reports.figures import chart_axes
from netplan.reports.maps import region_map
from netplan.reports.page import Listing, Page, Picture, Section
from netplan.reports.phrases import TOP, money, region_names
from netplan.reports.scales import change_scale
from netplan.reports.text import number, percent, sentence_case


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Appraised(CaseResult):
    """A result that has money figures if its case has [appraisal]."""

    appraisal: Appraisal | None = None
    """The money figures, if the case has [appraisal]."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed while reading the input, how the run went, and any warning about the money figures."""
        warnings = self.appraisal.warnings if self.appraisal else ()
        return (*super().notes, *warnings)

    @property
    def npv(self) -> float | None:
        """The net present value, or None without [appraisal]."""
        return self.appraisal.npv if self.appraisal else None

    @property
    def bcr(self) -> float | None:
        """The benefit-cost ratio, or None without [appraisal]."""
        return self.appraisal.bcr if self.appraisal else None

    @property
    def irr(self) -> float | None:
        """The internal rate of return, as a share, or None without [appraisal]."""
        return self.appraisal.irr if self.appraisal else None

    def _money_figures(self) -> dict[str, Any]:
        if (appraisal := self.appraisal) is None:
            return {}
        names = ("subject", "against", "benefit", "traditional_benefit", "cost_margin_pct")
        more = {name: getattr(appraisal, name) for name in names}
        more["income_groups"] = appraisal.income_groups.to_dict("index")
        return {"npv": self.npv, "bcr": self.bcr, "irr": self.irr, "appraisal": more}

    def _with_money(self, page: Page, projects: pd.DataFrame | None = None) -> Page:
        """`page` with the money figures after its first section. `projects` becomes a sheet of the workbook."""
        study, appraisal = study_of(self.case), self.appraisal
        if appraisal is None or study.terms is None:
            return page
        facts = [
            ("Net present value", money(study, appraisal.npv)),
            ("Benefit-cost ratio", number(appraisal.bcr)),
            ("Internal rate of return", percent(100 * appraisal.irr)),
        ]
        remarks = [*appraisal.warnings, *_method(study)]
        sheets = sheets_of(appraisal, study.terms, study.title, remarks, region_names(study))
        tables = {"cash_flows.csv": appraisal.cash_flows, "benefits.csv": appraisal.regions}
        sections = [_worth_section(study, appraisal), *_shares_section(study, appraisal)]
        return replace(
            page,
            facts=page.facts + facts,
            sections=[*page.sections[:1], *sections, *page.sections[1:]],
            tables=page.tables | {name: table for name, table in tables.items() if len(table)},
            workbooks={"appraisal.xlsx": sheets | ({} if projects is None else {"Projects": as_rows(projects)})},
        )


def _worth_section(study: Study, appraisal: Appraisal) -> Section:
    flows = appraisal.cash_flows
    value = {key: flows[key] @ flows["discount_factor"] for key in ("benefit", "investment", "upkeep")}
    text = (
        f"Against {appraisal.against}, the net present value of {appraisal.subject} is {money(study, appraisal.npv)}."
    )
    if appraisal.bcr > 0:
        text += (
            f" That verdict flips if all costs {'rise' if appraisal.npv > 0 else 'fall'} by "
            f"{number(abs(appraisal.cost_margin_pct))}%"
            + (f", or at a discount rate of {percent(100 * appraisal.irr)}." if math.isfinite(appraisal.irr) else ".")
        )
    elif appraisal.bcr <= 0:
        text += " It has no benefit to set against its costs, so no saving on those would make it pay."
    users = (
        f"Once people, prices and routes have adjusted, the benefit is {money(study, appraisal.benefit)} a year. "
        f"Traditional appraisal, by the rule of a half, would find {money(study, appraisal.traditional_benefit)}. It "
        "counts the users' savings and leaves out who gains and loses elsewhere, so it may be more or less. The two "
        "are rival measures of one gain, and must not be added."
    )
    if study.terms and study.terms.valuation.is_traditional:
        users = f"The benefit is {money(study, appraisal.benefit)} a year, as traditional appraisal has it too."
    rows = [[sentence_case(key), money(study, amount)] for key, amount in value.items()]
    listing = Listing("Present values", ["Item", "Amount"], [*rows, ["Net", money(study, appraisal.npv)]])

    def draw(figure: Any) -> None:
        axes = chart_axes(figure, "Discounted cash flows", "year", "present value")
        present = flows["present_value"]
        axes.bar(flows.index, present, color=np.where(present < 0, "#f0ae5e", "#6fbcc6"), label="in that year")
        axes.plot(flows.index, present.cumsum(), color="#1c2430", label="up to that year")
        axes.axhline(0, color="#8a8f98", linewidth=0.8)
        axes.yaxis.set_major_formatter(lambda amount, _: number(amount))
        axes.locator_params("x", integer=True)
        axes.legend(frameon=False)

    picture = Picture("The line ends at the net present value. appraisal.xlsx has every year, with its formulas.", draw)
    return Section("Is it worth the money?", [text, users, " ".join(_method(study))], [picture], [listing])


def _shares_section(study: Study, appraisal: Appraisal) -> list[Section]:
    """A section on who gets the benefit, if there is any and the economy can split it."""
    regions = appraisal.regions
    groups = appraisal.income_groups
    place = study.wording.place
    if not len(regions) or not appraisal.benefit:
        return []

    def listing(title: str, side: str, table: pd.DataFrame) -> Listing:
        rows = [
            [row.Index, money(study, row.benefit), percent(100 * row.benefit / appraisal.benefit)]
            for row in table.itertuples()
        ]
        return Listing(title, [side, "Benefit a year", "Share"], rows, TOP // 2)

    title = f"The benefit by {place}"
    most = regions.sort_values("benefit", ascending=False).rename(index=region_names(study))
    shares = (100 * regions["benefit"] / appraisal.benefit).reindex(study.regions.index).to_numpy()
    scale = change_scale(shares, "share of the benefit, %", appraisal.benefit > 0)
    draw = region_map(Atlas(study), title, shares, scale)
    assert study.terms is not None
    who = study.terms.valuation.beneficiaries
    text = f"Income groups are fifths of all {who}, ranked by the mean income of their {place}, and not by their own."
    if not len(groups):
        text = f'For the benefit by income group, give the {place}s a column "income".'
    listings = [
        listing("Where most of it goes", sentence_case(place), most),
        listing("By income", "Fifth", groups.rename(index=sentence_case)),
    ]
    return [
        Section("Who gets the benefit", [text], [Picture(f"{title}. benefits.csv has the amounts.", draw)], listings)
    ]


def _method(study: Study) -> list[str]:
    assert study.terms is not None
    settings = study.terms.settings
    return [
        study.terms.valuation.method,
        f"What is paid for in one year opens in the next. The appraisal runs for {settings.years} years, with nothing "
        f"left over, at a discount rate of {100 * settings.discount_rate:g}%.",
        f"Benefits grow by {100 * settings.growth:g}% a year, and upkeep costs {100 * settings.upkeep:g}% of the "
        "investment a year.",
        "The taxes that pay for it are outside the model, as are accidents, noise and emissions.",
    ]
