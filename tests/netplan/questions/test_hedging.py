import itertools
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import netplan
from tests.support.samples import TRADE, grid_case, grid_tables, run, run_json

DIVISION = {"united": {"probability": 0.4}, "divided": {"probability": 0.6, "keep": {"zone": "west"}}}


@pytest.mark.parametrize("scenario", [{}, {"keep": {"zone": "west"}}])
def test_one_certain_scenario_gives_the_ordinary_plan(scenario):
    ordinary = netplan.optimize(grid_case(4, seed=1, settings={"regions.keep": scenario.get("keep", {})}), search=2)
    hedged = netplan.optimize(
        grid_case(4, seed=1, settings={"scenarios": {"first_budget": 12, "sure": {"probability": 1, **scenario}}}),
        search=2,
    )
    assert hedged.welfare_gain_pct == pytest.approx(ordinary.welfare_gain_pct, abs=1e-9)
    assert hedged.scenarios["sure"].quality.to_numpy() == pytest.approx(ordinary.quality.to_numpy(), rel=1e-6)
    assert (hedged.quality - 1).sum() == pytest.approx(12)
    assert [hedged.foresight_value_pp, hedged.bets.at["sure", "cost_pp"]] == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize(("first_budget", "weight"), [(3, 0), (5, 0), (6, 0), (3, 0.4), (5, 0.8)])
def test_it_matches_enumeration(first_budget, weight):
    """Three regions in a triangle. The third may be cut off, or become far more productive."""
    regions, nodes, links = grid_tables(2, seed=1, cost=0.4)
    links.loc[4] = ["n02", "n03", 0.5]
    regions = regions[:3].assign(zone=["west", "west", "east"], boom=[1, 1, 3])
    scenarios = {
        "first_budget": first_budget,
        **({"interim_weight": weight} if weight else {}),
        "boom": {"probability": 0.3, "shocks": {"productivity": "boom"}},
        "divided": {"probability": 0.7, "keep": {"zone": "west"}},
    }
    options = {
        "nodes": nodes[:3],
        "links": links[links["to"] != "n04"],
        "economy": TRADE,
        "investment": {"gamma": 0.84, "budget": 6},
    }
    case = netplan.make_case(regions, **options)
    boom = netplan.PlanningProblem(case.with_economy(case.economy.shocked(productivity=np.array([1, 1, 3]))))
    divided, steps = netplan.PlanningProblem(case.with_settings({"regions.keep": {"zone": "west"}})), 48

    today = netplan.PlanningProblem(case)

    @cache
    def value(problem, *units):
        return problem.value(1 + np.array(units) * 6 / steps)

    def splits(total, parts):
        return [
            (*head, total - sum(head))
            for head in itertools.product(range(total + 1), repeat=parts - 1)
            if sum(head) <= total
        ]

    def expected(first):
        rest = steps - sum(first)
        if_boom = max(value(boom, *np.add(first, more).tolist()) for more in splits(rest, 3))
        if_divided = max(value(divided, first[0] + a, first[1] + b) for a, b in splits(rest, 2))
        return weight * value(today, *first) + (1 - weight) * (0.3 * if_boom + 0.7 * if_divided)

    best = max(map(expected, splits(first_budget * steps // 6, 3)))
    plan = netplan.optimize(netplan.make_case(regions, settings={"scenarios": scenarios}, **options), search=2)
    assert best <= np.log1p(plan.welfare_gain_pct / 100) + 1e-12 < best + 3e-5
    finals = plan.scenarios["boom"].quality.to_numpy(), plan.scenarios["divided"].quality.to_numpy()
    assert np.log1p(plan.welfare_gain_pct / 100) == pytest.approx(
        weight * today.value(plan.quality)
        + (1 - weight) * (0.3 * boom.value(finals[0]) + 0.7 * divided.value(finals[1]))
    )
    assert (finals[0] >= plan.quality).all() and (finals[1] >= plan.quality[:2]).all()
    assert [
        (plan.quality - 1).sum(),
        (finals[0] - 1).sum(),
        (finals[1] - 1).sum() + plan.quality.iloc[2] - 1,
    ] == pytest.approx([first_budget, 6, 6])


@pytest.mark.parametrize(("unit", "first_budget"), [("region", 28), ("link", 26), ("link", 0)])
def test_hedging_lies_between_betting_and_foresight(unit, first_budget):
    regions, nodes, links = grid_tables(4, seed=3)
    links.loc[24] = ["n01", "n11", 0.15]
    links = links.assign(candidate=(links.index == 24) & (unit == "link"), max_quality=4)
    settings = {"scenarios": {"first_budget": first_budget, **DIVISION}}
    plan = netplan.optimize(
        netplan.make_case(
            regions,
            nodes=nodes,
            links=links,
            economy=TRADE,
            investment={"unit": unit, "gamma": 0.84, "budget": 32},
            settings=settings,
        ),
        search=1,
    )
    assert plan.kkt_residual < 1e-5 and (plan.outcomes["regret_pp"] >= 0).all() and (plan.bets["cost_pp"] >= 0).all()
    assert (plan.foresight_value_pp > 1e-7) == (plan.bets["cost_pp"].max() > 1e-7) == (first_budget > 0)


def test_the_command_writes_a_plan_for_each_scenario(case_file):
    with case_file.open("a") as file:
        file.write(
            "[scenarios]\nfirst_budget = 15\n[scenarios.a]\nprobability = 0.5\n[scenarios.b]\nprobability = "
            '0.5\nkeep = { zone = "west" }\n'
        )
    summary = run_json("optimize", case_file, "--search", 1, "--out", "out")
    assert summary["spent"] == pytest.approx(18) and set(summary["scenarios"]) == set(summary["bets"]) == {"a", "b"}
    assert Path("out/if-b/plan.csv").exists() and "perfect foresight" in Path("out/report.html").read_text()
    assert Path("out/report.html").read_text().count("built earlier") == 2
    for setting, expected in (
        ("scenarios.a.probability=0.4", "add up to 0.9"),
        ("first_budget=5", "between 9 and 18"),
        ("scenarios.a.kep=1", 'Did you mean "keep"'),
        ("scenarios.a.shocks={lnd=2}", 'Did you mean "land"'),
    ):
        result = run("check", case_file, "--set", setting)
        assert result.exit_code == 2 and expected in result.stderr


@pytest.mark.parametrize("stage", ["Foreseeing united: Recombining", "Hedging"])
def test_an_interruption_leaves_a_plan(stage):
    def interrupt(progress):
        if progress.stage == stage:
            raise KeyboardInterrupt

    with pytest.raises(netplan.Interrupted) as caught:
        netplan.optimize(
            grid_case(seed=1, settings={"scenarios": {"first_budget": 12, **DIVISION}}), search=1, progress=interrupt
        )
    assert (caught.value.result.quality - 1).sum() == pytest.approx(12)
    assert "Unfinished" in (caught.value.result.save("out") / "report.html").read_text()


def test_weight_on_the_years_before_makes_the_first_stage_useful_by_itself():
    plans = [
        netplan.optimize(grid_case(4, 1, settings={"scenarios": {"first_budget": 12, **DIVISION, **more}}), search=2)
        for more in ({}, {"interim_weight": 0.5})
    ]
    unweighted, weighted = (netplan.evaluate(plan.case, plan.quality).welfare_gain_pct for plan in plans)
    assert weighted > unweighted + 0.01 and plans[1].kkt_residual < 1e-5
    assert (plans[1].outcomes["regret_pp"] > 1e-4).all() and (plans[1].bets["cost_pp"] >= 0).all()
    for name, foreseen in plans[1].outcomes["foresight_gain_pct"].items():
        sure = {"first_budget": 12, "interim_weight": 0.5, name: DIVISION[name] | {"probability": 1}}
        alone = netplan.optimize(grid_case(4, 1, settings={"scenarios": sure}), search=2)
        assert foreseen == pytest.approx(alone.welfare_gain_pct, rel=1e-4)
    assert "weight of 50%" in (plans[1].save("out") / "report.html").read_text(encoding="utf-8")
