"""An appraisal as a workbook, whose formulas let a reader change the rates."""

import math
import re

import pandas as pd

from netplan.case.appraisal import Terms
from netplan.questions.money.appraisal import Appraisal
from netplan.reports.text import sentence_case, words
from netplan.reports.workbook import FACTOR, PERCENT, RATIO, Cell, Heading, Rows

# The cells of the front sheet that hold the assumptions.
_RATE = "Appraisal!$B$2"
_GROWTH = "Appraisal!$B$3"
_UPKEEP = "Appraisal!$B$4"
_COSTS = "Appraisal!$B$5"


def sheets_of(appraisal: Appraisal, terms: Terms, title: str, remarks: list[str], names: pd.Series) -> dict[str, Rows]:
    """The sheets of appraisal.xlsx, by name. `names` are those of the regions, by id."""
    heading = f"{title}: {appraisal.subject}, against {appraisal.against}."
    sheets = {
        "Appraisal": _front_sheet(appraisal, terms, [heading, *remarks]),
        "Cash flows": _cash_flow_sheet(appraisal.cash_flows, terms),
    }
    tables = {"Regions": appraisal.regions.rename(index=names), "Income groups": appraisal.income_groups}
    return sheets | {name: as_rows(table) for name, table in tables.items() if len(table)}


def _front_sheet(appraisal: Appraisal, terms: Terms, remarks: list[str]) -> Rows:
    """The assumptions, and the results as formulas on the sheet of cash flows."""
    flows = appraisal.cash_flows
    settings = terms.settings
    last = len(flows) + 1

    def column(letter: str, first: int = 2) -> str:
        return f"'Cash flows'!{letter}{first}:{letter}{last}"

    def discounted(key: str, letter: str) -> Cell:
        return Cell(flows[key] @ terms.discounts, formula=f"=SUMPRODUCT({column(letter)},{column('H')})")

    guess = f"{appraisal.irr:.6f}" if math.isfinite(appraisal.irr) else "B2"
    return [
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
        *([remark] for remark in remarks),
    ]


def _cash_flow_sheet(flows: pd.DataFrame, terms: Terms) -> Rows:
    """A row for each year. Columns A to C are values, and D to I are formulas on them and on the assumptions."""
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
    return years


def as_rows(table: pd.DataFrame) -> Rows:
    """A table of numbers as a sheet, under readable headings."""
    styles = [{"irr": PERCENT}.get(key, FACTOR if "per_head" in key else Cell.style) for key in table.columns]
    return [
        [Heading(_title(key)) for key in (str(table.index.name).replace("id", "name"), *table.columns)],
        *([label, *map(Cell, map(float, values), styles)] for label, *values in table.itertuples()),
    ]


def _title(key: str) -> str:
    return sentence_case(re.sub(r"\b(npv|bcr|irr)\b", lambda found: found[1].upper(), words(key)))
