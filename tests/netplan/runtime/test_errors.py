import pytest

from netplan.runtime.errors import rounded


@pytest.mark.parametrize(
    ("value", "digits", "text"), [(1024.4, 3, "1,024"), (150.2, 2, "150"), (99.96, 3, "100"), (-0.01234, 2, "-0.012")]
)
def test_everyday_numbers_are_written_without_an_exponent(value, digits, text):
    assert rounded(value, digits) == text
