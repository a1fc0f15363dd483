import numpy as np

from netplan.reports.scales import BETTER, Scale


def test_a_legend_has_its_ends_and_what_fits_between():
    def labels(text):
        return [label for _, label in Scale(BETTER, 0, 760, "Cost", text).ticks()]

    assert labels(lambda value: f"{value:.0f}") == ["0", "200", "400", "600", "760"]
    assert labels(lambda value: f"{value:.0f} million") == ["0 million", "760 million"]


def test_an_end_says_if_values_lie_beyond_it():
    ticks = Scale(BETTER, 0, 5, "Cost").covering(np.array([0, 9, np.nan])).ticks()
    assert [ticks[0], ticks[-1]] == [(0, "0"), (1, "≥ 5")]
