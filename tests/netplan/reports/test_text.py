"""Numbers as pages write them."""

import pytest

from netplan.reports.text import ratio


@pytest.mark.parametrize(("value", "text"), [(13.63, "13.6"), (1.9649, "1.96"), (3e-11, "0"), (-3e-11, "0")])
def test_a_ratio_has_no_exponent(value, text):
    assert ratio(value) == text
