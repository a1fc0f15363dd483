from netplan.reports.scales import BETTER, Scale


def test_long_labels_on_a_legend_are_thinned_and_short_ones_are_not():
    def labels(text):
        return [label for _, label in Scale(BETTER, 0, 760, "Cost", text).ticks()]

    assert labels(lambda value: f"{value:.0f}") == ["0", "200", "400", "600"]
    assert labels(lambda value: f"{value:.0f} million") == ["0 million", "400 million"]
