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
from netplan.reports.names import region_names, region_spots
from netplan.reports.page import Answer, Fact, Listing, Page, Picture, Section
from netplan.reports.phrases import TOP, money
from netplan.reports.scales import change_scale
from netplan.reports.text import number, percent, ratio, sentence_case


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
        more["income_groups"] = _with_shares(appraisal, appraisal.income_groups).to_dict("index")
        more["irr_pct"] = 100 * appraisal.irr
        more["present_values"] = _present_values(appraisal)
        return {"npv": self.npv, "bcr": self.bcr, "irr": self.irr, "appraisal": more}

    def _with_money(self, page: Page, projects: pd.DataFrame | None = None, is_decision: bool = True) -> Page:
        """`page` with the money figures after its first section.

        `projects` becomes a sheet of the workbook. The figures join the headline if they are those of the decision.
        """
        study, appraisal = study_of(self.case), self.appraisal
        if appraisal is None or study.terms is None:
            return page
        facts = [
            Fact("Net present value", money(study, appraisal.npv), "npv"),
            Fact("Benefit-cost ratio", ratio(appraisal.bcr), "bcr"),
            Fact("Internal rate of return", percent(100 * appraisal.irr), "appraisal.irr_pct"),
        ]
        if is_decision:
            page = replace(page, facts=page.facts + facts, answers=[_worth_answer(study, appraisal), *page.answers])
        remarks = [*appraisal.warnings, *_method(study)]
        sheets = sheets_of(appraisal, study.terms, study.title, remarks, region_names(study))
        tables = {"cash_flows.csv": appraisal.cash_flows, "benefits.csv": _with_shares(appraisal, appraisal.regions)}
        sections = [_worth_section(study, appraisal), *_shares_section(study, appraisal)]
        return replace(
            page,
            sections=[*page.sections[:1], *sections, *page.sections[1:]],
            tables=page.tables | {name: table for name, table in tables.items() if len(table)},
            workbooks={"appraisal.xlsx": sheets | ({} if projects is None else {"Projects": as_rows(projects)})},
        )


def _present_values(appraisal: Appraisal) -> dict[str, float]:
    flows = appraisal.cash_flows
    return {key: flows[key] @ flows["discount_factor"] for key in ("benefit", "investment", "upkeep")}


def _with_shares(appraisal: Appraisal, table: pd.DataFrame) -> pd.DataFrame:
    """A table of benefits, with each one's share of the whole."""
    return table.assign(share_pct=100 * table["benefit"] / (appraisal.benefit or np.nan)) if len(table) else table


def _assumption(study: Study) -> str:
    """The assumed figures that turn a gain into money."""
    assert study.terms is not None
    settings = study.terms.settings
    if "income" in study.terms.valuation.keys:
        return f"an income of {money(study, settings.income or 0.0)} a year"
    worth = money(study, settings.value_of_time or 0.0)
    unit = "an hour" if study.wording.time_unit else "a unit of cost"
    times = number(settings.periods_per_year or 0.0)
    return f"that {unit} is worth {worth}, and that the trips are made {times} times a year"


def _worth_answer(study: Study, appraisal: Appraisal) -> Answer:
    assert study.terms is not None
    settings = study.terms.settings
    pays = appraisal.npv > 0
    growth = f", and grows by {100 * settings.growth:g}% a year" if settings.growth else ""
    text = (
        f"{'Yes' if pays else 'No'}. The benefit is {money(study, appraisal.benefit)} a year{growth}. Over "
        f"{settings.years} years, discounted at {100 * settings.discount_rate:g}%, the benefits "
        f"{'exceed' if pays else 'fall short of'} the costs and upkeep by {money(study, abs(appraisal.npv))}. This "
        f"assumes {_assumption(study)}."
    )
    return Answer("Is it worth it?", text)


def _worth_section(study: Study, appraisal: Appraisal) -> Section:
    flows = appraisal.cash_flows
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
    rows = [[sentence_case(key), money(study, amount)] for key, amount in _present_values(appraisal).items()]
    total = ["Net present value", money(study, appraisal.npv)]
    listing = Listing(
        "Present values", ["Item", "Amount"], rows, None, "summary.json: appraisal.present_values", (), total
    )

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
    paragraphs = [text, users, " ".join(_method(study))]
    source = "npv, appraisal.irr_pct, appraisal.cost_margin_pct, appraisal.benefit, appraisal.traditional_benefit"
    return Section("Is it worth the money?", paragraphs, [picture], [listing], source=source)


def _shares_section(study: Study, appraisal: Appraisal) -> list[Section]:
    """A section on who gets the benefit, if there is any and the economy can split it."""
    regions = appraisal.regions
    groups = appraisal.income_groups
    place = study.wording.place
    if not len(regions) or not appraisal.benefit:
        return []

    def rows_of(table: pd.DataFrame) -> list[list[str]]:
        shares = _with_shares(appraisal, table)
        return [[row.Index, money(study, row.benefit), percent(row.share_pct)] for row in shares.itertuples()]

    title = f"The benefit by {place}"
    most = regions.sort_values("benefit", ascending=False)
    shares = (100 * regions["benefit"] / appraisal.benefit).reindex(study.regions.index).to_numpy()
    scale = change_scale(shares, "share of the benefit, %", appraisal.benefit > 0)
    draw = region_map(Atlas(study), title, shares, scale)
    assert study.terms is not None
    who = study.terms.valuation.beneficiaries
    text = f"Income groups are fifths of all {who}, ranked by the mean income of their {place}, and not by their own."
    if study.terms.incomes is None:
        text += f' Those incomes are modelled, and not observed. To use your own, give the {place}s a column "income".'
    if not len(groups):
        text = f'For the benefit by income group, give the {place}s a column "income".'
    header = ["Benefit a year", "Share"]
    by_place = rows_of(most.rename(index=region_names(study)))
    by_income = rows_of(groups.rename(index=sentence_case))
    spots = region_spots(study, most.index)
    listings = [
        Listing(
            "Where it is largest",
            [sentence_case(place), *header],
            by_place,
            TOP // 2,
            "benefits.csv: benefit, share_pct",
            spots,
        ),
        Listing("By income", ["Fifth", *header], by_income, source="summary.json: appraisal.income_groups"),
    ]
    return [Section("Who gets the benefit", [text], [Picture(f"{title}.", draw)], listings)]


def _method(study: Study) -> list[str]:
    assert study.terms is not None
    settings = study.terms.settings
    return [
        study.terms.valuation.method,
        f"It assumes {_assumption(study)}.",
        f"What is paid for in one year opens in the next. The appraisal runs for {settings.years} years, with nothing "
        f"left over, at a discount rate of {100 * settings.discount_rate:g}%.",
        f"Benefits grow by {100 * settings.growth:g}% a year, and upkeep costs {100 * settings.upkeep:g}% of the "
        "investment a year.",
        "The taxes that pay for it are outside the model, as are accidents, noise and emissions.",
    ]
