import pytest

import netplan
from tests.support.samples import grid_case

TITLE = "<script>alert(1)</script>"


@pytest.mark.parametrize(
    ("ask", "expected"),
    [(lambda case: case, "on 9 regions"), (lambda case: netplan.optimize(case, search=0), "data:image/png;base64,")],
)
def test_cases_and_results_show_themselves_and_keep_text_as_text(ask, expected):
    html = ask(grid_case(seed=1, settings={"name": TITLE}))._repr_html_()
    assert expected in html
    assert "&lt;script&gt;" in html
    assert "<script" not in html
    assert "<style" not in html
