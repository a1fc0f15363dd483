"""An appraisal as a workbook, whose formulas let a reader change the rates."""

import math
import re

import pandas as pd

from netplan.case.appraisal import Terms
from netplan.questions.money.appraisal import Appraisal
from netplan.reports.text import sentence_case, words
from netplan.reports.workbook import FACTOR, PERCENT, RATIO, Cell, Heading, Rows

_RATE, _GROWTH, _UPKEEP, _COSTS = (f"Appraisal!$B${row}" for row in (2, 3, 4, 5))


def sheets_of(appraisal: Appraisal, terms: Terms, title: str, remarks: list[str], names: pd.Series) -> dict[str, Rows]:
    flows, settings, last = appraisal.cash_flows, terms.settings, len(appraisal.cash_flows) + 1

    def column(letter: str, first: int = 2) -> str:
        return f"'Cash flows'!{letter}{first}:{letter}{last}"

    def discounted(key: str, letter: str) -> Cell:
        return Cell(flows[key] @ terms.discounts, formula=f"=SUMPRODUCT({column(letter)},{column('H')})")

    guess = f"{appraisal.irr:.6f}" if math.isfinite(appraisal.irr) else "B2"
    front: Rows = [
        [Heading("Assumptions, which you may change")],
        ["Discount rate", Cell(settings.discount_rate, PERCENT)],
        ["Growth of benefits", Cell(settings.growth, PERCENT)],
        ["Upkeep, as a share of investment", Cell(settings.upkeep, PERCENT)],
        ["Factor on all costs", Cell(1.0, RATIO)],
        [],
        [Heading("Results")],
        ["NPV", Cell(appraisal.npv, formula=f"='Cash flows'!G2+NPV(B2,{column('G', 3)})")],
        ["Benefit-cost ratio", Cell(appraisal.bcr, RATIO, '=IFERROR(B11/(B12+B13),"none")')],
        ["IRR", Cell(appraisal.irr, PERCENT, f'=IFERROR(IRR({column("G")},{guess}),"none")')],
        ["Benefits, discounted", discounted("benefit", "F")],
        ["Investment, discounted", discounted("investment", "D")],
        ["Upkeep, discounted", discounted("upkeep", "E")],
        [],
        ["Full benefit a year, before growth", Cell(appraisal.benefit)],
        ["Traditional user benefit, not to be added", Cell(appraisal.traditional_benefit)],
        [],
        [f"{title}: {appraisal.subject}, against {appraisal.against}."],
        *([remark] for remark in remarks),
    ]
    titles = ["Year", "Prices of what is built", "Benefit before growth", *map(_title, flows.columns)]
    years: list[list[Cell | str | int | None]] = [list(map(Heading, titles))]
    for at, (row, growth) in enumerate(zip(flows.itertuples(), terms.growths, strict=True), 2):
        years.append(
            [
                int(row.Index),
                Cell(row.investment),
                Cell(row.benefit / growth),
                Cell(row.investment, formula=f"=B{at}*{_COSTS}"),
                Cell(row.upkeep, formula=f"={_UPKEEP}*SUM(D$1:D{at - 1})"),
                Cell(row.benefit, formula=f"=C{at}*(1+{_GROWTH})^(A{at}-A$2)"),
                Cell(row.net, formula=f"=F{at}-D{at}-E{at}"),
                Cell(row.discount_factor, FACTOR, f"=1/(1+{_RATE})^(A{at}-A$2)"),
                Cell(row.present_value, formula=f"=G{at}*H{at}"),
            ]
        )
    tables = {"Regions": appraisal.regions.rename(index=names), "Income groups": appraisal.income_groups}
    return {"Appraisal": front, "Cash flows": years} | {name: as_rows(of) for name, of in tables.items() if len(of)}


def as_rows(table: pd.DataFrame) -> Rows:
    styles = [{"irr": PERCENT}.get(key, FACTOR if "per_head" in key else Cell.style) for key in table.columns]
    return [
        [Heading(_title(key)) for key in (str(table.index.name).replace("id", "name"), *table.columns)],
        *([label, *map(Cell, map(float, values), styles)] for label, *values in table.itertuples()),
    ]


def _title(key: str) -> str:
    return sentence_case(re.sub(r"\b(npv|bcr|irr)\b", lambda found: found[1].upper(), words(key)))
