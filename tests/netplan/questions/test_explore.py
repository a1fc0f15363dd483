import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netplan
from netplan.questions.explore import shading, views
from netplan.questions.explore.sandbox import SAVED, Sandbox, first_situation
from netplan.runtime.interrupts import stopped_by
from tests.support.samples import grid_case
from tests.support.traffic import ECONOMIES, braess, congested_case


def sandbox_of(case):
    return Sandbox(first_situation(case))


def gain(sandbox):
    return sandbox.now.choices.solver.gain_pct(sandbox.now.solution.value)


def evaluated(sandbox, case):
    Path("plan.csv").write_bytes(sandbox.file("plan.csv"))
    return netplan.evaluate(case, Path("plan.csv"))


@pytest.mark.parametrize("congested", [False, True])
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(ECONOMIES)))
def test_every_economy_gives_what_evaluate_does_in_every_view(seed, kind, congested):
    case = congested_case(
        kind, load=1, unit=("region", "link")[seed % 2], settings={} if congested else {"congestion": None}
    )
    sandbox = sandbox_of(case)
    corridor = sandbox.now.corridor(0, 8)
    assert (
        sandbox.now.links["cost"].iloc[corridor.links].sum() >= 0.9 * case.path_costs().iloc[0, 8]
        and len(corridor.links) >= 4
    )
    sandbox.add_quality(corridor, 1.0)
    sandbox.find_next_money()
    expected, now, reference = evaluated(sandbox, case), sandbox.now, sandbox.reference
    assert gain(sandbox) == pytest.approx(expected.welfare_gain_pct, rel=1e-7) and now.choices.spent == len(
        corridor.units
    )
    assert sandbox.next_money[1] == pytest.approx(expected.table["marginal_value"].to_numpy(), rel=1e-3, abs=1e-6)
    for view in shading.link_views(now.choices.study):
        shaded = shading.shade_links(view, now, reference, sandbox.next_money[1])
        assert (
            shaded.coloured.any() or (view == "flow change" and now.links["flow"].equals(reference.links["flow"]))
        ) and shaded.scale.ticks()
    shadings = [shading.shade_regions(view, now, reference) for view in shading.region_views(now)]
    assert shadings[-1] is None and shadings[0].values == pytest.approx(
        expected.regions[f"{now.choices.study.wording.winners}_change_pct"].to_numpy(), abs=1e-5
    )
    assert len(views.winners(now, reference).rows) == 6 and views.figures(now, reference)[0][1].startswith("+")


def test_steps_can_be_undone_and_a_failed_one_changes_nothing():
    sandbox = sandbox_of(grid_case(3, 1, inherited=True))
    gains = [gain(sandbox)]
    for region in range(12):
        sandbox.add_quality(sandbox.now.region(region % 9), 1.0)
        gains.append(gain(sandbox))
    for fault, message in (
        (lambda: sandbox.set_parameter("economy.sigma", 1.01), "sigma"),
        (lambda: sandbox.set_parameter("regions.file", 1), "none of the case's parameters"),
        (lambda: sandbox.load("x", b"id,quality\n77,2"), "which is not in the case"),
        (lambda: sandbox.compare_with("../case.toml"), "there is no network"),
        (lambda: sandbox.optimise(print), "Nothing is left of the budget"),
    ):
        with pytest.raises(netplan.InputError, match=message):
            fault()
    sandbox.reset()
    with pytest.raises(netplan.InputError, match="what is inherited"):
        sandbox.add_quality(sandbox.now.region(0), -1.0)
    for expected in [gains[0], *gains[::-1], gains[0]]:
        assert gain(sandbox) == pytest.approx(expected, rel=1e-9)
        sandbox.undo()


def test_parameters_and_other_networks():
    sandbox = sandbox_of(case := grid_case(3, 1, inherited=True))
    sandbox.set_quality(sandbox.now.link(5), 3.0)
    saved = sandbox.file("plan.csv")
    sandbox.set_budget(40)
    sandbox.set_parameter("economy.sigma", 6)
    changed = case.with_settings({"sigma": 6})
    assert (
        gain(sandbox) == pytest.approx(evaluated(sandbox, changed).welfare_gain_pct) and sandbox.now.choices.left == 27
    )
    assert sandbox.reference.solution.value == pytest.approx(
        changed.economy.solve(netplan.assign(changed, "old").path_costs.to_numpy()).log_objective
    )
    sandbox.reset()
    sandbox.load("theirs", saved)
    assert sandbox.against == SAVED and views.figures(sandbox.now, sandbox.reference)[0][1].startswith("-")
    sandbox.adopt_reference()
    assert sandbox.file("plan.csv") == saved and sandbox.parameters["economy.sigma"] == 7


def test_projects_keep_their_rules_and_their_prices():
    table = pd.DataFrame({"project": list("abcd"), "id": ["04", "05", "06", "07"], "quality": 3, "cost": [1, 2, 3, 4]})
    table.assign(group=["g", "g", "", ""], requires=["", "", "a", ""], committed=[0, 0, 0, 1]).to_csv(
        "p.csv", index=False
    )
    terms = {"income": 100, "discount_rate": 0.05, "years": 20}
    sandbox = sandbox_of(case := grid_case(3, 1, settings={"projects": "p.csv", "appraisal": terms}))
    for project, built in ((2, "acd"), (1, "bd"), (2, "acd"), (0, "d"), (1, "bd")):
        sandbox.switch_project(project)
        assert "".join(table["project"][sandbox.now.choices.built]) == built
    sandbox.add_quality(sandbox.now.region(4), 1.0)
    expected = evaluated(sandbox, case)
    assert expected.spent == sandbox.now.choices.spent == pytest.approx(2 + 4 + 1)
    assert float(views.figures(sandbox.now, sandbox.reference)[-1][1]) == pytest.approx(expected.npv, rel=1e-3)
    assert sandbox.optimise(lambda _: None) and sandbox.now.choices.spent == pytest.approx(18)


def test_optimising_builds_on_the_choices_and_can_be_stopped(monkeypatch):
    monkeypatch.setattr("netplan.questions.explore.sandbox._SECONDS_BETWEEN_PREVIEWS", 0)
    sandbox, stop, shown = sandbox_of(case := grid_case(4, 1, budget=20)), threading.Event(), []
    sandbox.set_quality(sandbox.now.region(0), 6.0)
    start = gain(sandbox)

    def show(_):
        shown.append(gain(sandbox))
        if shown[-1] > start + 0.1:
            stop.set()

    with stopped_by(stop):
        assert not sandbox.optimise(show) and gain(sandbox) == shown[-1] and shown == sorted(shown)
    sandbox.undo()
    assert gain(sandbox) == start and sandbox.optimise(lambda _: None)
    same = case.with_settings(
        {
            "networks.mine.quality": "mine",
            "investment.inherited": "mine",
            "regions.columns": {"mine": '6 if id == "01" else 1'},
        }
    )
    assert gain(sandbox) == pytest.approx(netplan.optimize(same).welfare_gain_pct, rel=1e-9)


def test_a_candidate_is_valued_and_built():
    sandbox = sandbox_of(braess(gamma=0, budget=5))
    sandbox.find_next_money()
    assert sandbox.next_money[1][4] == pytest.approx(100 * (498 / 552 - 1))
    bridge = sandbox.now.link(4)
    assert "It is new" in views.describe(bridge, sandbox.now)
    assert views.describe(sandbox.now.corridor(1, 2), sandbox.now) == "No route joins them."
    sandbox.add_quality(bridge, 1.0)
    assert np.exp(-sandbox.now.solution.value) == pytest.approx(552) and b"Braess" in sandbox.file("report.html")
