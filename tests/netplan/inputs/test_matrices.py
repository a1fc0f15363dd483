import gzip
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import netplan
from netplan.inputs.files import Files
from netplan.inputs.options.settings import MatrixFile
from netplan.inputs.vocabulary.pairs import COMMUTERS, COSTS
from tests.support.samples import offered, run_json

IDS = ["1", "2", "3"]
VALUES = [[0, 3, 5], [2, 0, 1], [6, 4, 0]]
SQUARE = pd.DataFrame(VALUES, IDS, IDS)
LONG = SQUARE.stack().rename_axis(["from", "to"]).rename("cost").reset_index()


def read(given, quantity=COSTS, ids=IDS):
    if isinstance(given, str) and "\n" in given:
        Path("m.csv").write_text(given)
        given = "m.csv"
    files, source = Files().including("matrix", given, MatrixFile)
    return files.matrix(source, ids and pd.Index(ids), quantity).values.tolist()


def omx(lookups, **matrices):
    with h5py.File("m.omx", "w") as file:
        for name, values in matrices.items():
            file.create_dataset(f"data/{name}", data=values, compression="gzip")
        for name, labels in lookups.items():
            file[f"lookup/{name}"] = labels
    return "m.omx"


SHUFFLED = SQUARE.iloc[[2, 0, 1], [1, 2, 0]]
TRIPS = "<NUMBER OF ZONES> 3\n<END OF METADATA>\n\n" + "".join(
    f"Origin\t{origin}\n" + "".join(f" {to} : {value:.1f};" for to, value in row.items()) + "\n"
    for origin, row in SQUARE.iterrows()
)
FORMS = {
    "reordered": lambda: SHUFFLED.to_csv(),
    "names beside the ids": lambda: SHUFFLED.assign(name=list("cab"))[["name", *IDS]].to_csv(),
    "names before the ids": lambda: SHUFFLED.rename_axis("zone").reset_index().set_axis(list("cab")).to_csv(),
    "ids last": lambda: SHUFFLED.assign(zone=SHUFFLED.index).to_csv(index=False),
    "numbered rows": lambda: SHUFFLED.rename_axis("zone").reset_index().set_axis([1, 2, 3]).to_csv(),
    "totals": lambda: SQUARE.assign(Total=SQUARE.sum(axis=1)).T.assign(Total=9).T.to_csv(),
    "R's prefix": lambda: SQUARE.add_prefix("X").to_csv(),
    "a prefix, reordered": lambda: SHUFFLED.add_prefix("zone_").to_csv(),
    "a prefix on both sides": lambda: SHUFFLED.add_prefix("Zone ").add_prefix("Zone ", axis=0).to_csv(),
    "title and footer": lambda: "Costs 2020\n\n" + SQUARE.to_csv() + "Source: made up\n",
    "no labels": lambda: Path("m.txt").write_text("0,3,5\n2,0,1\n6,4,0\n") and {"file": "m.txt", "header_row": 0},
    "long, reordered": lambda: LONG[::-1][["cost", "to", "from"]].to_csv(index=False),
    "long, with more columns": lambda: LONG.assign(km=LONG["cost"] * 7, mode="car").to_csv(),
    "long, with a year": lambda: LONG.rename(columns={"cost": "x"}).assign(year=2020, n=range(9)).to_csv(index=False),
    "long, in other words": lambda: LONG.set_axis(["orig_taz", "DEST_TAZ", "v"], axis=1).to_csv(index=False),
    "long, with a prefix": lambda: LONG.assign(to="Z" + LONG["to"]).to_csv(index=False),
    "long Parquet": lambda: LONG.astype({"from": int}).to_parquet("m.parquet") or "m.parquet",
    "square Parquet": lambda: SHUFFLED.to_parquet("m.parquet") or "m.parquet",
    "square Stata": lambda: SQUARE.add_prefix("z").rename_axis("zone").to_stata("m.dta") or "m.dta",
    "workbook": lambda: SHUFFLED.rename(int).rename(columns=int).to_excel("m.xlsx") or "m.xlsx",
    "OMX": lambda: omx({}, cost=np.float32(VALUES)),
    "OMX with a lookup": lambda: omx({"taz": [3, 1, 2], "district": [1, 1, 2]}, cost=SQUARE.iloc[[2, 0, 1], [2, 0, 1]]),
    "OMX with text": lambda: omx({"taz": np.array(IDS, "S")}, a=np.ones((3, 3)), cost=VALUES) + ":cost",
    "OMX, gzipped": lambda: Path("m.gz").write_bytes(gzip.compress(Path(omx({}, a=VALUES)).read_bytes())) and "m.gz",
    "TNTP": lambda: TRIPS,
    "TNTP from Windows": lambda: Path("m.tntp").write_bytes(TRIPS.replace("\n", "\r\n").encode("utf-16")) and "m.tntp",
    "a DataFrame with a column of ids": lambda: SHUFFLED.reset_index(),
    "a DataFrame with whole numbers for labels": lambda: SHUFFLED.rename(int).rename(columns=int),
    "a DataFrame whose row numbers were sorted": lambda: (
        SHUFFLED.reset_index().set_axis([1, 2, 3]).sort_values("index")
    ),
    "OMX with a column for a lookup": lambda: omx({"taz": [[1], [2], [3]]}, cost=VALUES),
    "a stacked Series": lambda: SHUFFLED.stack(),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("quantity", [COSTS, COMMUTERS], ids=["costs", "people"])
def test_every_form_reads_as_the_clean_matrix(form, quantity):
    given = FORMS[form]()
    if form == "long, with more columns" and quantity is COMMUTERS:
        given = given.replace("cost", "commuters")
    assert read(given, quantity) == VALUES


def more(frame):
    return frame.assign(**{"9": 7}).T.assign(**{"9": 7}).T


@pytest.mark.parametrize(
    ("given", "quantity", "cause"),
    [
        (lambda: LONG.rename(columns={"cost": "car"}).assign(bus=LONG["cost"] * 2).to_csv(), COSTS, "could hold"),
        (lambda: LONG[LONG["cost"] > 0].to_csv(), COSTS, "no row from"),
        (lambda: SQUARE.replace(0, "").to_csv(), COSTS, "is missing"),
        (lambda: more(SQUARE).to_csv(), COMMUTERS, '"9" is not among the regions'),
        (lambda: LONG.to_csv(index=False) + "1,9,4\n", COMMUTERS, "not among the regions"),
        (lambda: pd.concat([LONG, LONG]).eval("cost = cost / 2").to_csv(), COMMUTERS, "has a row already"),
        (lambda: SQUARE.iloc[[2, 0, 1]].add_prefix("V").to_csv(), COSTS, "or just the first column"),
        (
            lambda: SHUFFLED.rename_axis("zone").reset_index().set_axis(pd.Index(IDS, name="no")).to_csv(),
            COSTS,
            "label",
        ),
        (lambda: omx({"a": [1, 2, 3], "b": [3, 2, 1]}, cost=VALUES), COSTS, "could each name the zones"),
    ],
)
def test_the_remedy_that_is_offered_works(given, quantity, cause):
    with pytest.raises(netplan.InputError, match=cause) as error:
        read(given(), quantity)
    assert read(offered(error.value), quantity) == VALUES


def test_zones_may_be_called_as_the_ends_of_a_pair_are():
    assert read("origin,A,D,TO\nA,0,3,5\nD,2,0,1\nTO,6,4,0\n", ids=["A", "D", "TO"]) == VALUES


def test_rows_that_say_that_they_are_destinations():
    options = {
        "regions": pd.DataFrame({"id": IDS, "population": 1}),
        "economy": {"model": "helpman", "sigma": 4, "mu": 0.67},
    }
    turned = LONG.pivot(index="to", columns="from", values="cost")
    remedy = offered(netplan.make_case(matrix=turned, **options).notes[0]) | {"file": turned}
    assert netplan.make_case(matrix=remedy, **options).path_costs().to_numpy().tolist() == VALUES


def test_costs_to_other_places_are_left_out():
    assert read(more(SQUARE).to_csv()) == read(more(SQUARE).stack()) == VALUES


@pytest.mark.parametrize(
    "given", ['id,1,2\n1,0,"1.200"\n2,5,0\n', pd.DataFrame([["0", "1.200"], ["5", "0"]], [1, 2], [1, 2])]
)
def test_a_count_that_may_be_a_thousand_is_refused(given):
    with pytest.raises(netplan.InputError, match="ambiguous"):
        read(given, COMMUTERS, IDS[:2])


def test_columns_of_a_long_table_are_named():
    text = LONG.set_axis(["a", "b", "seconds"], axis=1).eval("seconds = seconds * 60").to_csv(index=False)
    with pytest.raises(netplan.InputError, match=r'name them, as .* from = "COLUMN", to ='):
        read(text)
    assert read({"file": "m.csv", "from": "a", "to": "b", "value": "seconds / 60"}) == VALUES
    assert read({"file": LONG, "from": "to", "to": "from"}) == SQUARE.T.to_numpy().tolist()


@pytest.mark.parametrize("given", [LONG, SQUARE], ids=["long", "square"])
def test_zones_are_summed_into_regions(given):
    Path("zones.csv").write_text("taz,county\n3,A\n2,B\n1,A\n")
    options = {"file": given, "zones": {"file": "zones.csv", "zone": "taz", "region": "county"}}
    assert read(options, COMMUTERS, ["A", "B"]) == read(options, COMMUTERS, None) == [[11, 7], [3, 0]]
    with pytest.raises(netplan.InputError, match="their costs do not add up"):
        read(options, COSTS, ["A", "B"])
    assert read(options | {"combine": "mean"}, COSTS, ["A", "B"]) == [[2.75, 3.5], [1.5, 0]]
    assert read(options | {"combine": "min"}, COSTS, ["A", "B"]) == [[0, 3], [1, 0]]
    Path("zones.csv").write_text("taz,county\n3,A\n2,B\n")
    with pytest.raises(netplan.InputError, match=r'"1".* is not in zones\.csv'):
        read(options, COMMUTERS, ["A", "B"])


def test_blocks_are_summed_by_the_start_of_their_codes():
    Path("od.csv").write_text("w_geocode,h_geocode,S000,SA01\n0101,0201,3,1\n0102,0202,4,1\n0201,0201,5,2\n")
    options = {"file": "od.csv", "from": "left(h_geocode, 2)", "to": "left(w_geocode, 2)", "combine": "sum"}
    assert read(options, COMMUTERS, ["01", "02"]) == [[0, 0], [7, 5]]


def test_a_table_that_names_homes_and_workplaces_is_not_turned_round():
    commuters = LONG.set_axis(["workplace", "residence", "n"], axis=1).eval("n = n + 1")
    economy = {"model": "dingel-tintelnot", "epsilon": 4, "kappa": 0.01, "commuters_rows": "workplaces"}
    case = netplan.make_case(pd.DataFrame({"id": IDS, "wage": 1}), matrix=SQUARE, commuters=commuters, economy=economy)
    assert case.regions["jobs"].tolist() == [11, 6, 13] and "not turned round" in case.notes[0]


def test_a_command_takes_a_file_with_its_options():
    rng = np.random.default_rng(0)
    minutes = pd.DataFrame(rng.uniform(5, 60, (8, 8))).stack().rename_axis(["a", "b"]).rename("t").reset_index()
    minutes.assign(cars=1e4 * np.exp(-0.07 * minutes["t"])).to_csv("od.csv", index=False)
    flows, times = (f'{{ file = "od.csv", from = "a", to = "b", value = "{value}" }}' for value in ("cars", "t"))
    summary = run_json("estimate", "gravity", "--flows", flows, "--minutes", times)
    assert summary["estimate"] == pytest.approx(0.07) and 'from is "a"' in summary["account"]["given od.csv"]
