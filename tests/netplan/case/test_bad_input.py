"""Each fault gets exit 2, and a message with the file, the row, the id and a remedy."""

import pytest

from tests.support.samples import edit, grid_tables, run, write_case


def message(case_file, *options):
    result = run("optimize", case_file, "--search", 0, *options)
    assert result.exit_code == 2 and result.stdout == ""
    assert not (case_file.parents[1] / "results").exists()
    return result.stderr.partition("Error: ")[2]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("sigma = 7", "sigmma = 7", 'case.toml, line 13: [economy] sigmma is not a known key. Did you mean "sigma"?'),
        ("[investment]", "[investmnt]", 'line 17: investmnt is not a known key. Did you mean "investment"?'),
        ("budget_share", "budget_shar", '[networks.old] budget_shar is not a known key. Did you mean "budget_share"?'),
        ("krugman-redding", "krugman-reding", 'Did you mean "krugman-redding"?'),
        ("gamma = 0.84\n", "", "[investment] gamma is missing. Add it."),
        ("gamma = 0.84", "gamma = -1", "line 19: [investment] gamma is -1. It should be greater than or equal to 0."),
        ("gamma = 0.84", "gamma = nan", "[investment] gamma is nan. It should be a finite number."),
        ("gamma = 0.84", 'gamma = "0.84"', "[investment] gamma is '0.84'. It should be a valid number."),
        ("gamma = 0.84", "gamma = 0,84", "case.toml: this is not valid TOML"),
        ("format = 1", "format = 2", "format is 2, and this netplan reads format 1. Upgrade netplan."),
        ("sigma = 7", "sigma = 1.5", "no unique equilibrium: agglomeration, 1/(sigma - 1) = 2, outweighs"),
        ("epsilon = 3", "epsilon = 1", "epsilon is 1. It must be above 1"),
        ("budget_share = 0.5", "budget_share = 1.5", 'budget is 18, less than the 27 that the inherited network "old"'),
        ('inherited = "old"', 'inherited = "olt"', '[investment] inherited is "olt", which is not under [networks]'),
        ('km = "old_km"', 'km = "oldkm"', 'regions.csv: there is no column "oldkm". Did you mean "old_km"?'),
        ('km = "old_km"', 'quality = "old_km"', "[networks] old needs either quality"),
        ('"links.csv"', '"link.csv"', 'there is no such file. Did you mean "links.csv"?'),
        ('"regions.csv"', '"regions.csv"\nkeep = { zone = "wset" }', 'no row has "wset" in "zone"'),
        ('"regions.csv"', '"regions.csv"\ncolumns = { area = "import os" }', "neither a column nor a formula"),
        (
            '"regions.csv"',
            '"regions.csv"\ncolumns = { max_quality = 2 }',
            'row 2 (id "01"): The inherited quality, 4, is above the cap',
        ),
    ],
)
def test_faults_in_the_case_file(case_file, old, new, expected):
    edit(case_file, old, new)
    assert expected in message(case_file)


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "expected"),
    [
        (
            0,
            3,
            "id",
            "02",
            'regions.csv, row 5 (id "02"): "id" is "02", which repeats row 3. Give each row its own id.',
        ),
        (0, 3, "population", "", 'regions.csv, row 5 (id "04"): "population" is missing. Fill it in'),
        (
            0,
            3,
            "population",
            "-5",
            'row 5 (id "04"): "population" is "-5", which is negative. Give a number of at least 0.',
        ),
        (0, 3, "population", "many", '"population" is "many", which is not a number'),
        (0, 3, "population", "inf", '"population" is "inf", which is infinite'),
        (0, 3, "area", "0", '"area" is "0", which is not allowed. Give a number above 0.'),
        (0, 3, "node", "n77", 'regions.csv, row 5 (id "04"): "node" is "n77", which is not in nodes.csv. Add the node'),
        (
            1,
            3,
            "region",
            "4",
            '"region" is "4", which is not in regions.csv. "04" is, and they differ only in leading zeros',
        ),
        (1, 3, "lat", "5800000", '"lat" is "5800000", which is not in degrees'),
        (
            2,
            7,
            "to",
            "n4471",
            'links.csv, row 9: "to" is "n4471", which is not in nodes.csv. Add the node, or remove the link.',
        ),
        (2, 7, "cost", "-0.1", 'links.csv, row 9: "cost" is "-0.1", which is negative'),
        (2, 7, "oneway", "perhaps", '"oneway" is "perhaps", which is neither true nor false'),
    ],
)
def test_faults_in_a_table(case_file, table, row, column, value, expected):
    tables = [frame.astype(str) for frame in grid_tables(3, seed=1)]
    tables[table].loc[row, column] = value
    assert expected in message(write_case(case_file.parent, tables))


@pytest.mark.parametrize("fault", ["no link", "one way", "after keep"])
def test_a_region_that_cannot_be_reached(case_file, fault):
    regions, nodes, links = grid_tables(3, seed=1)
    last = links["to"] == "n09"
    regions["zone"] = ["east" if id in ("06", "08") else "west" for id in regions["id"]]
    links = {"no link": links[~last], "one way": links.assign(oneway=last), "after keep": links}[fault]
    write_case(case_file.parent, (regions, nodes, links))
    options = ["--set", 'regions.keep={zone="west"}'] * (fault == "after keep")
    assert 'regions.csv, row 10 (id "09"): Its node "n09" cannot be reached' in message(case_file, *options)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--router", "fast"], 'no router "fast"'),
        (["--workers", "0"], "workers is 0"),
        (["--search", "-1"], "negative"),
        (["--set", "sigma"], "needs a key and a value"),
    ],
)
def test_faults_in_the_options(case_file, options, expected):
    assert expected in message(case_file, *options)


def test_too_large_a_case_is_refused_with_the_figure(case_file, monkeypatch):
    regions, nodes, links = grid_tables(70)
    write_case(case_file.parent, (regions, nodes, links))
    monkeypatch.setenv("NETPLAN_MEMORY_GB", "1")
    assert "with 4,900 regions" in (text := message(case_file))
    assert "needs about 1.9 GB of memory, and 1.0 GB is available" in text
