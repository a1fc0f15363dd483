"""Formulas, filters and joins."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netplan
from netplan.inputs.files import Files
from tests.support.samples import TRADE, edit, grid_tables, refusal

ROADS = (
    "id,highway,maxspeed,lanes,2020,Road class\n"
    "7,primary,30 mph,2,5,A\n"
    "18,service,,,6,B\n"
    "129,\"['primary', 'service']\",DE:urban,1,7,\n"
)


def read(text=ROADS, columns=None, **options):
    Path("a.csv").write_text(text)
    files, source = Files().including("", {"file": "a.csv", **options})
    return files.table(source, ("id",), columns)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("fill(lanes, 3)", ["2", "3", "1"]),
        ("fill(maxspeed, lanes, 9)", ["48.28032", "9", "50"]),
        ('lookup(highway, {"primary": 60, "service": 20})', ["60", "20", "40"]),
        ('lookup(`Road class`, {"A": 1}, 2 * lanes)', ["1", "", "2"]),
        ('lookup(id, {7: "x", 18: "y"}, "z")', ["x", "y", "z"]),
        ('fill(road_class, "none")', ["A", "B", "none"]),
        ('5 if highway == "primary" else lanes', ["5", "", "1"]),
        ('highway in ("primary", "trunk") or id > 100', ["1", "0", "1"]),
        ('road_class != "" and not id == 7', ["0", "1", "0"]),
        ("`2020` * 10 + max(1, 2, 3)", ["53", "63", "73"]),
        ("-lanes", ["-2", "", "-1"]),
        ("lanes > 2020", ["0", "", "0"]),
        ('concat("Z", pad(id, 3), left(highway, 1), right(id, 1))', ["Z007p7", "Z018s8", "Z129[9"]),
        ('lookup(concat("0", id, ".0"), {7: 1, 18: 2}, 3)', ["1", "2", "3"]),
        ("pad(id, 3) == 7", ["1", "0", "0"]),
        ("len(id)", ["1", "2", "3"]),
        ("2020.0", ["2020"] * 3),
        (2020.0, ["2020"] * 3),
        ("2e3", ["2000"] * 3),
    ],
)
def test_formulas(formula, expected):
    assert read(columns={"x": formula}).text("x", required=False) == expected


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ('lookup(highway, {"primary": 60})', 'row 3 .* has no entry for "service"'),
        (2020, "may be the column or the number"),
        ("lanes * 2020", r'Write "lanes \* `2020`"'),
        ("2019 * 1000", 'there is no column "2019"'),
        ("2022-12-31", 'there is no column "2022-12-31"'),
        ("highway * 2", "not a number"),
        ("lanes.real", "neither a column nor a formula"),
        ("open(id)", "neither a column nor a formula"),
        ('lookup(id, {7: open("x")})', "neither a column nor a formula"),
    ],
)
def test_faults_in_a_formula(formula, expected):
    with pytest.raises(netplan.InputError, match=expected):
        read(columns={"population": formula})


@pytest.mark.parametrize("where", [{"highway": ["primary", "service"]}, "id < 100", "len(id) <= 2"])
def test_rows_are_filtered_and_keep_their_numbers(where):
    table = read("id,highway\n129,x\n7,primary\n18,service\n", {"n": "#"}, where=where)
    assert (table.text("id"), table.text("n"), table.where(0)) == (["7", "18"], ["2", "3"], 'a.csv, row 3 (id "7")')


def test_columns_can_be_swapped_and_have_any_name():
    table = read("id,from,to,class\n1,a,b,2.0\n", {"from": "to", "to": "from", "x": "class * 2"})
    assert [table.text(key) for key in ("from", "to", "x")] == [["b"], ["a"], ["4"]]


def test_a_sum_of_people_is_read_as_people_are():
    with pytest.raises(netplan.InputError, match="ambiguous"):
        read("id;m;f;lat\na;1.234;1.300;50.25\n", {"population": "m + f"})
    table = read("id;m;lat\na;1.234;50.25\n", decimal=",")
    assert [table.numbers(key).tolist() for key in ("m", "lat")] == [[1234], [50.25]]


@pytest.mark.parametrize(
    ("regions", "warning"),
    [
        ({"id": ["Total", "a", "b"], "population": [5, 2, 3]}, "all the others"),
        ({"id": list("abc"), "Population (%)": 1}, "as a count"),
    ],
)
def test_people_who_are_probably_not(regions, warning):
    case = netplan.make_case(pd.DataFrame(regions).assign(area=1), matrix=0.1 * (1 - np.eye(3)), economy=TRADE)
    assert warning in case.notes[0]


def test_a_second_table_is_joined_by_its_key():
    Path("b.csv").write_text("Zensus\nCode;Leute;lanes;year\n0129;1,5;9;1\n0007;2,5;9;1\n0018;viele;9;1\n0007;0;0;2\n")
    join = {"file": "b.csv", "on": "id", "key": "Code * 1", "where": {"year": 1}}
    table = read(join=join, where={"year": 1, "id": [7, 129]})
    assert table.numbers("leute").tolist() == [2.5, 1.5]
    assert '"id" is joined to "Code * 1" of b.csv' in table.log.account()["a.csv"]
    with pytest.raises(netplan.InputError, match=r'b\.csv, row 5: "Leute" is "viele"'):
        read(join=join, columns={"population": "Leute"}).numbers("population")
    with pytest.raises(netplan.InputError, match=r'in b\.csv too, and they differ.*columns = \{ lanes = "lanes" \}'):
        table.numbers("lanes")
    assert read(join=join | {"columns": {"lanes": "lanes"}}).numbers("lanes").tolist() == [9, 9, 9]


def test_a_row_that_the_join_lacks():
    Path("b.csv").write_text("id,toll\n7,1\n")
    with pytest.raises(netplan.InputError, match=r'row 3 \(id "18"\).*not in b\.csv.*optional = true'):
        read(join={"file": "b.csv", "on": "id"})
    table = read(join={"file": "b.csv", "on": "id", "optional": True}, columns={"toll": "fill(toll, 0)"})
    assert table.numbers("toll").tolist() == [1, 0, 0] and "nothing for 2 rows" in table.log.notes[0]


def test_a_filter_comes_before_calibration(case_file):
    expected = netplan.load_case(case_file)
    regions = grid_tables(3, seed=1)[0]
    both = pd.concat([regions.assign(year=1990, population=5), regions.assign(year=2020)])
    both.drop(columns="area").to_csv(case_file.with_name("regions.csv"), index=False)
    regions[["name", "area"]][::-1].to_parquet(case_file.with_name("areas.parquet"))
    remedy = refusal("check", case_file).partition("as [regions] ")[2].rstrip(".\n").replace("1990", "2020")
    edit(case_file, "[network]", remedy + '\njoin = { file = "areas.parquet", on = "name" }\n[network]')
    case = netplan.load_case(case_file)
    assert netplan.calibrate(case).fundamentals.equals(netplan.calibrate(expected).fundamentals)
    assert "areas.parquet" in netplan.calibrate(case).summary()["inputs"]


@pytest.mark.parametrize(
    ("table", "column", "meaning"),
    [
        (2, "fixed_cost", "0"),
        (2, "oneway", "two-way"),
        (2, "candidate", "false"),
        (2, "cost", "length_km times cost_per_km"),
        (1, "through", "true"),
        (0, "max_quality", "no limit"),
        (0, "improvable", "true"),
    ],
)
def test_a_blank_becomes_a_default_only_with_a_note(table, column, meaning):
    tables = list(grid_tables(3, seed=1))
    tables[2]["length_km"] = 25.0
    tables[table][column] = {"max_quality": 5.0, "candidate": 0.0, "oneway": 0.0}.get(column, 1.0)
    tables[table].loc[3, column] = np.nan
    options = {"economy": TRADE, "investment": {"gamma": 1, "budget": 3}, "settings": {"network.cost_per_km": 0.004}}
    case = netplan.make_case(tables[0], nodes=tables[1], links=tables[2], **options)
    assert any(f'"{column}" is blank in 1 row, from row 4, and is read there as {meaning}.' in n for n in case.notes)


def test_blanks_in_what_comes_with_a_question_are_noted_in_its_result(case_file):
    case = netplan.load_case(case_file)
    shocked = netplan.evaluate(case, shocks=pd.DataFrame({"id": ["01", "02"], "land": [1.1, None]}))
    assert '"land" is blank in 1 row' in shocked.summary()["notes"][0] and not case.notes
    projects = pd.DataFrame({"project": "a", "id": ["05", "06"], "quality": 2, "cost": [3, None]})
    assert '"cost" is blank in some rows' in netplan.rank(case, projects=projects).notes[0]


def test_a_saved_plan_opens_whatever_the_cases_tables_look_like(case_file):
    regions, nodes, links = grid_tables(3, seed=1)
    for name, table in (
        ("regions", regions.replace("01", "Łeba")),
        ("nodes", nodes.replace("01", "Łeba")),
        ("links", links),
    ):
        table.to_csv(case_file.with_name(f"{name}.csv"), index=False, sep=";", decimal=",", encoding="cp1250")
    case = netplan.load_case(case_file, {"tables.decimal": ",", "tables.encoding": "cp1250"})
    plan = netplan.evaluate(case, "old")
    assert netplan.evaluate(case, plan.save("out") / "plan.csv").welfare_gain_pct == plan.welfare_gain_pct


def test_the_decimal_mark_can_be_stated_for_a_dataframe():
    regions = pd.DataFrame({"id": ["a", "b"], "population": ["1.200", "300"], "area": 1})
    options = {"matrix": [[0, 0.2], [0.2, 0]], "economy": TRADE}
    with pytest.raises(netplan.InputError, match=r'ambiguous.*\[regions\] decimal = ","'):
        netplan.make_case(regions, **options)
    case = netplan.make_case(regions, **options, settings={"regions.decimal": ","})
    assert case.regions["population"].tolist() == [1200, 300]
