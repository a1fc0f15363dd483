"""Every kind of result can be drawn on an Axes of the user's own figure."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import netplan
from tests.support.projects import random_projects
from tests.support.samples import TRADE, grid_case, grid_tables
from tests.support.traffic import congested_case

SCENARIOS = {"scenarios": {"first_budget": 9, "only": {"probability": 1.0}}}


def case_without_places():
    regions = grid_tables()[0].drop(columns=["lon", "lat"], errors="ignore")
    return netplan.make_case(regions, matrix=0.1 * (1 - np.eye(9)), economy=TRADE)


MAPS = {
    "calibrate": lambda: netplan.calibrate(grid_case(seed=1)),
    "evaluate": lambda: netplan.evaluate(grid_case(seed=1, inherited=True), "old"),
    "optimize": lambda: netplan.optimize(grid_case(seed=1), search=0),
    "hedge": lambda: netplan.optimize(grid_case(seed=1, settings=SCENARIOS), search=0),
    "compare": lambda: netplan.compare(grid_case(seed=1, inherited=True), search=0),
    "rank": lambda: netplan.rank(grid_case(seed=1)),
    "select": lambda: netplan.select(grid_case(seed=1), random_projects(grid_case(seed=1), 4, 1, rules=False)),
    "assign": lambda: netplan.assign(congested_case("fixed-trips")),
    "sweep": lambda: netplan.sweep(grid_case(seed=1), {"sigma": [5, 6]}, search=0, workers=1),
}
CHARTS = {
    "estimate": lambda: netplan.estimate.gamma(regions=9, draws=3, target=0.5, workers=1),
    "profile": lambda: netplan.calibrate(case_without_places()),
}


@pytest.mark.parametrize("kind", [*MAPS, *CHARTS])
def test_a_result_keeps_to_its_own_half_of_the_figure(kind):
    result = (MAPS | CHARTS)[kind]()
    figure = Figure(figsize=(9, 5), layout="constrained")
    left, right = figure.subplots(1, 2)

    assert result.plot(ax=right) is figure

    figure.draw_without_rendering()
    assert right.has_data()
    assert not left.has_data()
    assert figure.axes == [left, right]
    assert figure.texts + figure.legends == []
    assert figure.get_size_inches().tolist() == [9, 5]
    assert len(right.child_axes) == (1 if kind in MAPS else 0)
    box = right.get_tightbbox()
    assert not box.overlaps(left.get_tightbbox())
    assert figure.bbox.contains(*box.min)
    assert figure.bbox.contains(*box.max)


def test_a_map_makes_room_for_its_legend_in_a_figure_without_a_layout():
    result = MAPS["evaluate"]()
    figure = Figure()
    axes = figure.add_subplot()
    result.plot(axes)

    figure.draw_without_rendering()
    (alone,) = result.plot().legends
    assert [text.get_text() for text in axes.get_legend().texts] == [text.get_text() for text in alone.texts]
    assert axes.get_tightbbox().y0 > 0
    assert figure.get_layout_engine() is None


def test_the_whole_figure_is_returned_for_an_axes_of_a_subfigure():
    figure = Figure()
    assert MAPS["calibrate"]().plot(figure.subfigures(1, 2)[0].add_subplot()) is figure
