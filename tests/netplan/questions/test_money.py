import re
from functools import cache
from pathlib import Path

import numpy as np
import numpy_financial
import openpyxl
import pandas as pd
import pytest

import netplan
from netplan.case.cash_flows import internal_rate
from tests.support.projects import random_projects
from tests.support.samples import CASE_TEXT, grid_case, grid_tables, refusal, run_json, write_case
from tests.support.traffic import ECONOMIES, FIXED, congested_case, trips_case

RATES = {"discount_rate": 0.04, "years": 25, "growth": 0.015, "upkeep": 0.02}
INCOME = RATES | {"income": 60.0}
SECTION = "[appraisal]\nincome = 60\ndiscount_rate = 0.04\nyears = 25\n"


def flows_of(cost, benefit):
    return np.r_[-cost, benefit * 1.015 ** np.arange(1, 26) - 0.02 * cost]


def assert_agrees(result, cost, benefit):
    flows = flows_of(cost, benefit)
    assert result.npv == pytest.approx(numpy_financial.npv(0.04, flows), rel=1e-7)
    assert result.irr == pytest.approx(numpy_financial.irr(flows), rel=1e-7)
    assert numpy_financial.npv(0.04, flows_of(cost * result.bcr, benefit)) == pytest.approx(0, abs=1e-6 * cost)
    assert [result.summary()[key] for key in ("npv", "bcr", "irr")] == [result.npv, result.bcr, result.irr]


def test_every_question_measures_against_the_inherited_network():
    case = grid_case(3, 1, inherited=True, settings={"appraisal": INCOME})
    nothing, table = 100 + netplan.evaluate(case, "old").welfare_gain_pct, random_projects(case, 6, 2)
    plan, chosen, ranking = (
        netplan.optimize(case, search=0),
        netplan.select(case, table),
        netplan.rank(case, projects=table),
    )
    for result in (plan, chosen, netplan.evaluate(case, plan.quality)):
        assert_agrees(result, result.spent - 9, 60 * ((100 + result.welfare_gain_pct) / nothing - 1))
    best = ranking.projects.iloc[0]
    assert_agrees(ranking, best["cost"], 60 * best["gain_pp"] / nothing)
    assert ranking.projects["npv"].iloc[0] == pytest.approx(ranking.npv) and ranking.appraisal.subject == best.name
    free = netplan.select(case, table.iloc[:, :4]).projects["npv_alone"]
    alone = netplan.rank(case, projects=table.iloc[:, :4]).projects["npv"]
    assert free.to_dict() == pytest.approx(alone.to_dict())
    for at, result in enumerate((plan, chosen, ranking, netplan.rank(case), netplan.evaluate(case, "old"))):
        assert "Net present value" in (result.save(f"out{at}") / "report.html").read_text(encoding="utf-8")


def test_a_network_that_drops_the_inherited_one_pays_for_itself():
    case = grid_case(3, 1, inherited=True, settings={"appraisal": INCOME})
    result = netplan.evaluate(case, np.full(9, 1.5))
    assert_agrees(result, 4.5, 0.6 * result.welfare_gain_pct)
    assert netplan.evaluate(grid_case(), "base").npv is None and "npv" not in netplan.rank(grid_case()).summary()


def test_a_matrix_has_a_benefit_and_no_cost():
    case = grid_case(3, 1, settings={"appraisal": INCOME})
    result = netplan.evaluate(case, matrix=0.9 * case.path_costs())
    assert result.npv == pytest.approx(numpy_financial.npv(0.04, flows_of(0, 0.6 * result.welfare_gain_pct)))
    assert result.summary()["bcr"] is None and result.summary()["irr"] is None and result.save("out").exists()


@pytest.mark.parametrize(("unit", "hours"), [("minutes", 1 / 60), (None, 1)])
def test_fixed_trips_save_time(unit, hours):
    case = trips_case([{"from": "a", "to": "b", "cost": 30, "capacity": np.inf}], {("a", "b"): 8}, gamma=1, budget=9)
    terms = RATES | {"value_of_time": 12, "periods_per_year": 0.005}
    result = netplan.evaluate(case.with_settings({"appraisal": terms, "economy.cost_unit": unit}), np.array([3.0]))
    assert_agrees(result, 2, saved := 8 * 20 * hours * 12 * 0.005)
    assert result.appraisal.traditional_benefit == pytest.approx(saved)
    assert result.appraisal.regions["benefit"].tolist() == pytest.approx([saved, 0])
    assert any("one unit of the links' cost" in note for note in result.notes) == (unit is None)


@pytest.mark.parametrize("kind", ECONOMIES)
def test_places_and_income_groups_add_up_to_the_benefit(kind):
    terms = RATES | ({"value_of_time": 1, "periods_per_year": 1} if ECONOMIES[kind][0] == FIXED else {"income": 60})
    case = congested_case(kind, load=0.8, settings={"appraisal": terms, "regions.columns": {"income": "area"}})
    money = netplan.evaluate(case, np.linspace(1, 2, 9)).appraisal
    assert money.regions["benefit"].sum() == pytest.approx(money.benefit, rel=1e-8) and money.benefit > 0
    assert money.income_groups["benefit"].sum() == pytest.approx(money.benefit, rel=1e-8)
    by_income = money.regions.iloc[np.argsort(grid_tables(3, 1)[0]["area"])]
    in_poorest = np.diff(np.minimum(np.r_[0, by_income["people"].cumsum()], by_income["people"].sum() / 5))
    assert money.income_groups["benefit"].iloc[0] == pytest.approx(in_poorest @ by_income["benefit_per_head"].fillna(0))


def test_a_small_change_is_worth_to_a_place_what_its_real_income_gains():
    result = netplan.evaluate(grid_case(3, 1, settings={"appraisal": INCOME}), 1 + 1e-4 * np.arange(9))
    people = result.regions["population_observed"]
    expected = 60 * people / people.sum() * result.regions["real_income_change_pct"] / 100
    assert result.appraisal.regions["benefit"].to_numpy() == pytest.approx(expected, rel=1e-4)


def test_an_open_citys_benefit_is_what_its_floor_space_gains():
    case = congested_case("open city with spillovers", settings={"appraisal": INCOME, "congestion": None})
    before, after = (netplan.evaluate(case, np.full(9, quality)) for quality in (1.0, 1.2))
    rents = (after.regions["floor_price"] - before.regions["floor_price"]) * case.economy.floor_space
    expected = 60 * rents / (before.regions["wage"] @ before.regions["jobs"])
    assert after.appraisal.regions["benefit"].to_numpy() == pytest.approx(expected, rel=1e-7)


def test_the_traditional_benefit_is_the_rule_of_a_half():
    case = congested_case("closed city", settings={"appraisal": INCOME, "congestion": None})
    costs = [netplan.assign(case, np.full(9, quality)).path_costs.to_numpy() for quality in (1.0, 2.0)]
    shares = sum(flows / flows.sum() for flows in (case.economy.solve(each).flows() for each in costs)) / 2
    expected = 60 * 0.0987 / 6.6941 * (shares * (costs[0] - costs[1])).sum()
    assert netplan.evaluate(case, np.full(9, 2.0)).appraisal.traditional_benefit == pytest.approx(expected)


def test_the_internal_rate_agrees_with_a_library():
    rng = np.random.default_rng(0)
    for _ in range(50):
        flows = np.r_[-rng.lognormal(2, 2, rng.integers(1, 4)), rng.lognormal(0, 1, rng.integers(1, 60))]
        assert internal_rate(flows, 0.05) == pytest.approx(numpy_financial.irr(flows), rel=1e-7)
    assert [internal_rate(np.array([-100, 230, -132.0]), near) for near in (0, 1)] == pytest.approx([0.1, 0.2])
    assert np.isnan(internal_rate(np.array([-1.0, -1]), 0)) and np.isnan(internal_rate(np.array([-9.0, 1, -9]), 0))


def recalculated(book):
    """A function from a sheet and a cell to its value, by the formulas alone."""
    functions = {"SUM": np.sum, "SUMPRODUCT": np.dot, "IFERROR": lambda value, _: value}
    functions |= {
        "NPV": lambda rate, flows: numpy_financial.npv(rate, [0, *flows]),
        "IRR": lambda flows, _: numpy_financial.irr(flows),
    }

    @cache
    def value(sheet, cells):
        if ":" in cells:
            return [value(sheet, row[0].coordinate) for row in book[sheet][cells]]
        if (cell := book[sheet][cells]).data_type != "f":
            return cell.value if cell.data_type == "n" else 0
        text = cell.value[1:].replace("$", "").replace("^", "**")
        pattern = r"(?:'?([A-Z][a-z ]+)'?!)?([A-Z]\d+(?::[A-Z]\d+)?)"
        return eval(
            re.sub(pattern, lambda at: f"value({at[1] or sheet!r}, {at[2]!r})", text), functions | {"value": value}
        )

    return value


def test_the_workbooks_own_formulas_give_the_same_figures():
    terms = INCOME | {"budget_by_year": {2030: 2.5, 2033: 3}, "income": 200}
    case = grid_case(3, 1, settings={"appraisal": terms})
    result = netplan.select(case, random_projects(case, 6, 2, rules=False).replace("^P", "=P", regex=True))
    path = result.save("out") / "appraisal.xlsx"
    book, stored = openpyxl.load_workbook(path), openpyxl.load_workbook(path, data_only=True)
    value = recalculated(book)
    assert [value("Appraisal", f"B{row}") for row in (8, 9, 10)] == pytest.approx([result.npv, result.bcr, result.irr])
    formulas = [
        (sheet.title, cell.coordinate) for sheet in book for row in sheet for cell in row if cell.data_type == "f"
    ]
    assert [value(*at) for at in formulas] == pytest.approx([stored[sheet][cell].value for sheet, cell in formulas])
    assert (
        len(formulas) == 6 + 6 * 26 and book["Projects"]["A2"].value.startswith("=P") and result.schedule["spent"].all()
    )
    for cell, flipping in (("B2", result.irr), ("B5", result.bcr)):
        book = openpyxl.load_workbook(path)
        book["Appraisal"][cell] = flipping
        assert recalculated(book)("Appraisal", "B8") == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("income = 60", "value_of_time = 9", "line 26: [appraisal] income is missing, and money figures need it. Give"),
        ("0.04", "4", "line 28: [appraisal] discount_rate is 4. It should be a share a year, such as 0.035 for 3.5%."),
        ("years = 25", "", "[appraisal] years is missing"),
        ("years = 25", "years = 2\nbudget_by_year = [1, 1, 1]", "line 30: [appraisal] budget_by_year runs to year 2"),
        ("years = 25", "years = 9\nbudget_by_year = 5", "It should be a list of amounts, or a table such as"),
        ("years = 25", "years = 9\nbudget_by_year = [5, -1]", "budget_by_year is -1. It should be greater than or"),
    ],
)
def test_faults_in_the_section(tmp_path, old, new, expected):
    assert expected in refusal("check", write_case(tmp_path, text=CASE_TEXT + SECTION.replace(old, new)))


def test_fixed_trips_need_a_value_of_time():
    with pytest.raises(netplan.InputError, match=r"value_of_time is missing.*the worth of one trip's hour"):
        congested_case("fixed-trips", settings={"appraisal": INCOME})


def test_the_files(tmp_path):
    summary = run_json("optimize", write_case(tmp_path, text=CASE_TEXT + SECTION), "--search", 0, "--out", "out")
    assert pd.read_csv("out/cash_flows.csv")["present_value"].sum() == pytest.approx(summary["npv"])
    assert pd.read_csv("out/benefits.csv")["benefit"].sum() == pytest.approx(summary["appraisal"]["benefit"])
    assert "taxes that pay for it are outside the model" in Path("out/report.html").read_text(encoding="utf-8")
