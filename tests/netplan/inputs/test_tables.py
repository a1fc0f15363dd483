import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import netplan
from netplan.inputs.files import Files
from netplan.inputs.formats.sheets import read_sheet
from netplan.inputs.options.settings import TableSettings
from netplan.inputs.tables.mapping import mapped
from netplan.inputs.tables.table import Table
from netplan.inputs.values.cells import guarded

CLEAN = 'id,name,population,area\n01001,"Köln, Stadt",1234567,56.73\n01002,NA,71300,1118.5\n'
GERMAN = "id;name;population;area\n01001;Köln, Stadt;1.234.567;56,73\n01002;NA;71.300;1.118,5\n"
FORMS = {
    "clean": CLEAN.encode(),
    "BOM": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ö", "o\u0308").encode(),
    "Windows line ends": CLEAN.replace("\n", "\r\n").encode(),
    "old Mac line ends": CLEAN.replace("\n", "\r").encode(),
    "semicolons and decimal commas": GERMAN.encode("cp1252"),
    "Excel's sep line": f"sep=;\n{GERMAN}".encode(),
    "tabs": GERMAN.replace(";", "\t").encode("utf-16"),
    "thousands": CLEAN.replace("1234567", '"1,234,567"').replace("71300", '"71,300"').encode(),
    "spaces for thousands": CLEAN.replace("1234567", "1\u202f234\u202f567").replace("71300", "71 300").encode(),
    "headers": CLEAN.replace("id,name,population,area", " ID ,Name, POPULATION,Area ").encode(),
    "padding": CLEAN.replace('",', '" , ').replace(",NA,", " , NA , ").encode(),
    "empty rows": ("\n,,,\n" + CLEAN.replace("\n", "\n\n , ,,\n")).encode(),
    "empty columns": CLEAN.replace("\n", ",,\n").encode(),
    "title": f"Population, area; by district\nSource: census\n\n{CLEAN}".encode(),
    "title with semicolons": f"Districts;;;\n{GERMAN}".encode(),
}


def read(data, name="regions.csv", **options):
    Path(name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return Files(options=TableSettings(**options)).table(name, ("id", "name", "population", "area"))


def values(table):
    return [
        table.ids().tolist(),
        table.text("name"),
        table.numbers("population", counts=True).tolist(),
        table.numbers("area").tolist(),
    ]


EXPECTED = [["01001", "01002"], ["Köln, Stadt", "NA"], [1234567, 71300], [56.73, 1118.5]]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(form):
    assert values(read(FORMS[form])) == EXPECTED


def test_a_workbook_reads_as_the_clean_file():
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Notes on the data"])
    sheet = book.create_sheet()
    for row in (
        ["Districts"],
        [],
        ["ID", "Name", "Population", "Area"],
        ["01001", "Köln, Stadt", 1234567, 56.73],
        [],
        [1002, "NA", 71300, 1118.5],
    ):
        sheet.append(row)
    sheet["A6"].number_format = "00000"
    book.save(data := io.BytesIO())
    table = read(data.getvalue(), "regions.xlsx")
    assert values(table) == EXPECTED and table.where(1) == 'regions.xlsx, row 6 (id "01002")'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "id;population\na;1.234\nb;17\n",
            r'row 2 \(id "a"\): "population" is "1.234", which is ambiguous:.* 1.234, .*thousands separator 1234',
        ),
        ('id,population\na,"1,234"\n', "ambiguous"),
        ("id,population\na,71.300\n", "ambiguous"),
        ("id;population\na;−1,234\n", "ambiguous: with a decimal mark it is -1.234, and .* separator -1234"),
        ("id;population;lat\na;71.300;52.5\n", "ambiguous"),
        ("id;population\na;1,5\nb;2.5\n", r'row 3.*"1,5" in the same column has "," as its decimal mark'),
        ("id,population\na,12,5\n", "row 2: there are 3 cells under 2 headers"),
        ("id,name,population\na,12\n", "row 2.*the row has 2 cells under 3 headers"),
        ('id,population\na,"12\nb,13\n', "row 2: a quote is not closed"),
        ("id,population\na,1_000\n", "not a number"),
        ("id,population\na,12%\n", "not a number"),
        ("id,population\na,1.2.3\n", "not a number"),
        ("id,population,Population\na,1,2\n", "two columns are called"),
        ("id,population\nТула,5\n".encode("cp1251"), "line 2: this is not Western European text"),
        ("id,population\nKöln,5\n".encode() + b"Z\xfcrich,4\n", "not valid UTF-8"),
        ("id,population\n", "no rows under the header"),
        ("\n\n", "the file is empty"),
        (b"PK\x03\x04 broken", "not a readable .xlsx"),
        (bytes(range(256)), "not text in a known encoding|not Western"),
    ],
)
def test_what_is_in_doubt_is_an_error_that_names_the_cause(text, expected):
    with pytest.raises(netplan.InputError, match=expected):
        read(text).numbers("population", counts=True)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("id;area\na;1.234\n", {"decimal": "."}, 1.234),
        ("id;area\na;1.234\n", {"decimal": ","}, 1234),
        ("id,area\na,1.234\n", {}, 1.234),
        ("id;area;lat\na;1.234;52,5\n", {}, 1234),
        ("id;area;lat\na;1,234;52,5\n", {}, 1.234),
        ("id;area\na;0,234\n", {}, 0.234),
    ],
)
def test_the_file_or_a_setting_settles_the_decimal_mark(text, options, expected):
    assert read(text, **options).numbers("area").tolist() == [expected]


@given(
    st.lists(st.tuples(st.integers(-(10**9), 10**9), st.integers(0, 4)), min_size=1, max_size=5),
    st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " "), (".", "'")]),
    st.sampled_from(";\t"),
)
@example([(1000000, 3)], (",", " "), ";")
def test_a_number_is_read_rightly_or_called_ambiguous(numbers, marks, delimiter):
    truth = [digits / 10**places for digits, places in numbers]
    cells = [
        f"{value:,.{places}f}".translate({ord("."): marks[0], ord(","): marks[1]})
        for value, (_, places) in zip(truth, numbers, strict=True)
    ]
    text = f"id{delimiter}x\n" + "".join(f"r{delimiter}{cell}\n" for cell in cells)
    try:
        assert Table.from_sheet(read_sheet(text.encode(), "t", {"id"}), "t").numbers(
            "x", least=-np.inf
        ).tolist() == pytest.approx(truth)
    except netplan.InputError as error:
        assert "ambiguous" in str(error)


@given(
    st.lists(
        st.text("ab=+-@'\" ,;|\t\né€0", min_size=1, max_size=8).map(str.strip).filter(bool), min_size=1, max_size=5
    ),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
@example(['" \n0'], ",", "utf-8")
def test_any_text_survives_being_written_and_read(names, delimiter, encoding):
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows([("id", "name"), *enumerate(map(guarded, names))])
    assert (
        Table.from_sheet(read_sheet(text.getvalue().encode(encoding), "t", {"id", "name"}), "t").text("name") == names
    )


def test_columns_can_be_renamed_numbered_and_computed():
    table = mapped(
        read("Code,Length (m),lanes\nx,1500,2\ny,500,\n"),
        {"id": "code", "row": "#", "km": "length_m / 1000", "cap": "max(km * lanes, 1)", "one": 1},
    )
    assert (table.text("id"), table.text("row"), table.numbers("km").tolist(), table.text("one")) == (
        ["x", "y"],
        ["1", "2"],
        [1.5, 0.5],
        ["1", "1"],
    )
    with pytest.raises(netplan.InputError, match=r'row 3 \(id "y"\): "cap" is missing'):
        table.numbers("cap")


@pytest.mark.parametrize(
    "text",
    [
        "id,01,02\n01,0,1.5\n02,inf,0\n",
        "Minutes by car\n\n;02;01\n02;0;inf\n01;1,5;0\n",
        "from,to,minutes\n01,01,0\n02,02,0\n01,02,1.5\n02,01,inf\n",
    ],
)
def test_matrices(text):
    Path("m.csv").write_text(text)
    assert Files().matrix("m.csv", pd.Index(["01", "02"])).values.tolist() == [[0, 1.5], [np.inf, 0]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "id,01,02\n1,0,1\n2,1,0\n",
            'm.csv, row 2: "1" is not among the regions. "01" is, and they differ only in leading zeros',
        ),
        ("id,01,02\n01,0,\n02,1,0\n", 'row 2: the value from "01" to "02" is missing'),
        ("id,01,02\n01,0,1\n02,-1,0\n", 'row 3: the value from "02" to "01" is "-1"'),
        ("id,01,02\n01,0,1\n", "there is no row for 02"),
        ("from,to,minutes\n01,02,1\n", 'there is no row from "01" to "01"'),
        ("from,to,minutes\n01,02,1\n01,02,2\n", "row 3.*this pair has a row already"),
    ],
)
def test_faults_in_a_matrix(text, expected):
    Path("m.csv").write_text(text)
    with pytest.raises(netplan.InputError, match=expected):
        Files().matrix("m.csv", pd.Index(["01", "02"]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_case_file_may_come_from_windows(case_file, encoding):
    expected = netplan.load_case(case_file).path_costs()
    case_file.write_bytes(case_file.read_text().replace("\n", "\r\n").replace("= ", "=\u00a0").encode(encoding))
    assert netplan.load_case(case_file).path_costs().equals(expected)


def test_a_stated_code_page_is_used():
    assert read("id,name\n1,Тула\n".encode("cp1251"), encoding="windows-1251").text("name") == ["Тула"]


def test_a_tntp_remark_after_a_semicolon_is_refused_with_a_remedy(tmp_path):
    network = "<NUMBER OF LINKS> 1\n; a remark\n1 2 100 1 1 ;\n"
    (tmp_path / "refused.tntp").write_text(network)
    with pytest.raises(netplan.InputError, match=r"row 2: the row has 0 cells, .* start it with ~"):
        Files(tmp_path).table("refused.tntp", ())
    (tmp_path / "mended.tntp").write_text(network.replace("; a remark", "~; a remark"))
    assert Files(tmp_path).table("mended.tntp", ()).text("capacity") == ["100"]
