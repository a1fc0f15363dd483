"""Tables in a narrow terminal."""

import pytest

from netplan.cli.terminal import print_summary
from netplan.reports.page import Listing

HEADER = ["Region", "Inherited quality", "Quality", "Change in shipping cost", "New spending"]
ROWS = [["Oberbergischer Kreis", "1.00", "25.75", "-93%", "24.75"], ["東京 都", "4.90", "23.00", "-92%", "1,018.10"]]
LONGEST_WORDS = "Oberbergischer   Inherited   Quality   shipping   spending"


def printed(capsys, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    print_summary("Title", "Finding", [], Listing("Money", HEADER, ROWS))
    return capsys.readouterr().out


@pytest.mark.parametrize("width", range(30, 101, 5))
def test_a_table_loses_no_word_or_digit_at_any_width(capsys, monkeypatch, width):
    text = printed(capsys, monkeypatch, width)
    assert {word for row in [HEADER, *ROWS] for cell in row for word in cell.split()} <= set(text.split())
    assert max(map(len, text.splitlines())) <= max(width, len(LONGEST_WORDS))


def test_headings_wrap_before_cells_do(capsys, monkeypatch):
    text = printed(capsys, monkeypatch, 66)
    assert "Oberbergischer Kreis" in text
    assert "Change in shipping cost" not in text
