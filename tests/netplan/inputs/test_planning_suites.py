"""The matrices and tables of Visum and Emme, and OMX files as R and the planning suites write them."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import netplan
from netplan.inputs.files import Files
from netplan.inputs.options.settings import MatrixFile
from netplan.inputs.vocabulary.pairs import COSTS, TRIPS
from tests.support.samples import offered, warnings_in

IDS = ["10", "20", "30"]
VALUES = [[0, 3, 5], [2, 0, 1.5], [6, 4, 0]]
PAIRS = "10 20 3\n10 30 5\n20 10 2\n20 30 1.5\n30 10 6\n30 20 4\n"
V_FORMAT = """\
$V;D3
* From  To
0.00 24.00
* Factor
0.50
* Büro für Verkehr
* Number of network objects
3
* Network object numbers
        10         20
        30
*
* Obj 10 Sum = 16.000
 0.000 6.000
10.000
* Obj 20 Sum = 7.000
 4.000 0.000 3.000
* Obj 30 Sum = 20.000
12.000 8.000 0.000
* Network object names
$NAMES
10 "Nord 1"
20 "Süd"
30 ""
"""
EMME = """\
c Emme Modeller - Matrix Transaction
t matrices
d matrix=mf10
a matrix=mf10 cars 0 'morning peak'
  10  20:3  30:   5
  20  10: 2.0, 30: 1.5
  30  10 6
  30  20 4
"""


def read(given, quantity=TRIPS, ids=IDS):
    files, source = Files().including("matrix", given, MatrixFile)
    return files.matrix(source, pd.Index(ids), quantity).values.tolist()


def saved(text, encoding="utf-8"):
    Path("m.mtx").write_bytes(text.encode(encoding))
    return "m.mtx"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "text",
    [
        V_FORMAT,
        V_FORMAT.replace("$V;D3\n", "$VMR\n* Means of transport\n4\n"),
        f"$O;D3\n* From To\n- -\n* Factor\n1.00\n{PAIRS}",
        f"$OMR;D2\n1\n7.00 8.00\n1\n{PAIRS.replace('.', ',')}$NAMES\n10 'a'\n",
        f"$ON\n{PAIRS}",
        EMME,
        EMME.replace("a matrix=mf10", "a mo1 ends 0\n 10 all: 7\na mf10"),
    ],
)
def test_a_matrix_as_text(text, line_end, encoding):
    assert read(saved(text.replace("\n", line_end), encoding)) == VALUES


def test_one_of_several_emme_matrices_or_their_sum():
    file = saved(EMME + "a matrix=mf11 trucks 0\n 10 20: 100\n")
    with pytest.raises(netplan.InputError, match="mf10, mf11 could hold the values"):
        read(file)
    assert read(f"{file}:mf10") == VALUES
    assert read(f"{file}:cars") == VALUES
    assert read({"file": file, "value": "cars + 2 * mf11"})[0] == [0, 203, 5]


def test_the_default_of_an_emme_matrix_fills_the_pairs_that_it_leaves_out():
    assert read(saved(EMME.replace("cars 0", "time 9")), COSTS) == (np.array(VALUES) + 9 * np.eye(3)).tolist()


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (V_FORMAT.replace("12.000 ", ""), "needs 12 numbers, and it has 11"),
        (V_FORMAT.replace("8.000", "8.0x"), 'row 19: "8.0x" is not a number'),
        (f"$ON\n{PAIRS}10 20\n", "row 8: .* is not an origin, a destination and a value"),
        ("$E;D3\n1 2 3\n", "Save it from Visum in the format O or V"),
        (EMME + " 10 all: 1\n", "row 9: .* is not an origin followed by destinations"),
    ],
)
def test_faults_in_a_matrix_as_text(text, fault):
    with pytest.raises(netplan.InputError, match=fault):
        read(saved(text))


NET = """\
$VISION
* A made-up office
$VERSION:VERSNR;FILETYPE;LANGUAGE;UNIT
13.000;Net;ENG;KM

* Table: Nodes
$NODE:NO;NAME;XCOORD;YCOORD
1;"Mill; Lane";0.0;0.0
2;;1.0;0.0

* Table: Links
$LINK:NO;FROMNODENO;TONODENO;TSYSSET;LENGTH;NUMLANES;CAPPRT;V0PRT
1;1;2;C;7.500km;1;1000;50km/h
1;2;1;C;7.500km;1;1000;30km/h

$TURN:FROMNODENO;VIANODENO;TONODENO
1;2;1
"""


def test_the_nodes_and_links_of_a_visum_network():
    Path("town.net").write_text(NET)
    trips = pd.DataFrame({"FROMZONENO": [1], "TOZONENO": [2], "demand": [1000]})
    zones = pd.DataFrame({"id": [1, 2], "node": [1, 2]})
    case = netplan.make_case(zones, nodes="town.net", links="town.net", trips=trips, economy={"model": "fixed-trips"})
    assert case.path_costs().to_numpy() == pytest.approx(np.array([[0, 9], [15, 0]]))
    with pytest.raises(netplan.InputError, match='there is no table "ZONE"'):
        Files().table("town.net:ZONE", ())


def omx(lookup=(10, 20, 30), missing=None, **matrices):
    with h5py.File("m.omx", "w") as file:
        for name, values in matrices.items():
            file[f"data/{name}"] = values
            if missing is not None:
                file[f"data/{name}"].attrs["NA"] = missing
        if lookup:
            file["lookup/taz"] = lookup
    return "m.omx"


def test_the_cores_of_an_omx_file_are_added_up():
    file = omx(**{"car": np.array(VALUES) - 1, "heavy goods": np.ones((3, 3), np.float32)})
    with pytest.raises(netplan.InputError, match="add some up") as error:
        read(file)
    assert read(offered(error.value)) == VALUES
    assert read({"file": file, "value": "car + 2 * `heavy goods` - 1"}) == VALUES
    with pytest.raises(netplan.InputError, match=r'there is no matrix "cars"\. Did you mean "car"'):
        read({"file": file, "value": "cars * 2"})


@pytest.mark.parametrize("missing", [999999, [999999.0], np.float32([999999])])
@pytest.mark.parametrize(("quantity", "meaning"), [(TRIPS, 0), (COSTS, np.inf)])
def test_the_mark_for_a_missing_value_is_no_value(missing, quantity, meaning):
    file = omx(missing=missing, am=np.where(np.array(VALUES) == 5, 999999, VALUES))
    with pytest.raises(netplan.InputError, match='from "10" to "30" is missing') as error:
        read(f"{file}:am", quantity)
    assert read(offered(error.value), quantity)[0] == [0, 3, meaning]


def test_a_matrix_that_does_not_name_its_zones():
    files, source = Files().including("matrix", omx(lookup=None, am=VALUES), MatrixFile)
    assert files.matrix(source, pd.Index(["30", "10", "20"]), TRIPS).values[1].tolist() == [5, 0, 3]
    assert files.log.notes[0].startswith("Warning: m.omx does not name its zones")
    with pytest.raises(netplan.InputError, match="numbered from 1, and the case's 2 are 10, 20") as error:
        read("m.omx", ids=IDS[:2])
    assert "drop_others" not in str(error.value)


def test_rows_with_no_header():
    assert read({"file": saved(PAIRS.replace(" ", ",")), "header_row": 0}) == VALUES
    with pytest.raises(netplan.InputError, match="it has no header") as error:
        read(saved((PAIRS + "10 10 0\n20 20 0\n").replace(" ", ",")))
    assert read(offered(error.value)) == VALUES
    with pytest.raises(netplan.InputError, match="no square matrix") as error:
        read({"file": saved(PAIRS.replace(" ", ",").replace("\n", ",1\n")), "header_row": 0})
    assert np.sum(read(offered(error.value))) == 6
    with pytest.raises(netplan.InputError, match="a square matrix or three pairs"):
        read({"file": saved("10,20,3\n10,30,5\n20,10,2\n"), "header_row": 0})


ZONES = """
$TSYS:CODE;NAME;TYPE
C;Car;PrT
R;Bike;PrT
B;Bus;PuT

$ZONE:NO;NAME
1;West
2;East

$CONNECTOR:ZONENO;NODENO;DIRECTION;TSYSSET;LENGTH;T0_TSYS(C);T0_TSYS(R)
1;2;O;C,R;0.100km;1min 30s;20s
1;2;D;C;0.100km;30s;0s
2;1;O;C;0.100km;60s;0s
2;1;D;C;0.100km;60s;0s
"""


def traffic_model(file, **settings):
    trips = pd.DataFrame({"from": [1], "to": [2], "trips": [1000]})
    text = f'format = 1\n[network]\nlinks = "{file}"\n[congestion]\n[economy]\nmodel = "fixed-trips"\ntrips = "t.csv"'
    trips.to_csv("t.csv", index=False)
    Path("case.toml").write_text(text)
    return netplan.load_case("case.toml", settings)


def test_a_whole_visum_network_with_its_zones_and_closed_links():
    closed = "2;2;1;;0.100km;1;1000;50km/h\n2;1;2;R,B;0.100km;1;1000;50km/h\n\n$TURN"
    Path("town.net").write_text(NET.replace("\n$TURN", closed) + ZONES)
    case = traffic_model("town.net")
    assert netplan.assign(case).total_cost == pytest.approx(1000 * (1.5 + 15 * 1.15 + 1))
    assert warnings_in(case.notes) == []


def test_an_emme_network():
    nodes = "a*  1 0 0 0 0 0 A\na* 2 9 0\na 101 1 0 0 0 0 Mill Lane\na 102 8 0\n"
    links = ["1 101 .5 cw 9 1.0 90 0 60 9999", "101 102 6 cbw 1 2.0 11 0 60 500", "102 2 .5 cw 9 1.0 90 0 60 9999"]
    text = f"c Made up\nt nodes init\n{nodes}t links\nc From To\n" + "".join(f"a {link}\n" for link in links)
    Path("base.211").write_text(text + "a 101 102 .1 w 1 1.0 0 0 60 9999\n")
    names = {"network.link_columns": {"cost": "60 * length / ul2", "capacity": "lanes * ul3", "b": "0.15 * (vdf < 90)"}}
    (warning,) = warnings_in(traffic_model("base.211", **names).notes)
    case = traffic_model("base.211", **names, **{"network.links": offered(warning)})
    assert netplan.assign(case).total_cost == pytest.approx(1000 * (1 + 6 * 1.15))
    Path("base.211").write_text(text + "d 101 102\n")
    with pytest.raises(netplan.InputError, match=r"row 12.* does not add one of the links"):
        traffic_model("base.211", **names)


def test_binary_files():
    head = np.array([0xC4D4F1B2, 1, 1, 2, 3, 3, 10, 20, 30, 10, 20, 30], "<u4").tobytes()
    Path("m.mtx").write_bytes(head + np.array(VALUES, "<f4").tobytes())
    assert read("m.mtx") == VALUES
    Path("m.mtx").write_bytes(head)
    with pytest.raises(netplan.InputError, match="not a whole Emme matrix"):
        read("m.mtx")
    Path("m.mtx").write_bytes(head[4:])
    with pytest.raises(netplan.InputError, match="a binary file in a format that netplan does not read"):
        read("m.mtx")
