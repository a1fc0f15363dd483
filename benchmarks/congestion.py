"""Capacity plans on the standard networks, the congested German case, and a traffic model of 2,000 zones."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import netplan
from benchmarks.common import begin, in_a_new_process, timed, tntp_case
from netplan.case.case import study_of

SHARES = {"SiouxFalls": 0.1} | dict.fromkeys(
    ("Anaheim", "EasternMassachusetts", "Barcelona", "Winnipeg", "ChicagoSketch"), 0.05
)


def capacity_plan(name: str, share: float) -> str:
    investment = '[investment]\nunit = "link"\ngamma = 0\nbudget = 1\n'
    with tempfile.TemporaryDirectory() as folder:
        case = netplan.load_case(tntp_case(Path(folder), name, 'unit_cost = "length * capacity"', investment))
    case = case.with_settings({"budget": share * netplan.PlanningProblem(case).unit_cost.sum()})
    seconds, plan = timed(lambda: netplan.optimize(case))
    gains = plan.search.single_start_gain_pct, plan.welfare_gain_pct, plan.bound_pct
    single, best, bound = (1e4 / (100 + gain) for gain in gains)
    return (
        f"{name}: {single:.3f}% of the base cost without a search, {best:.3f}% with it, and none below {bound:.3f}%; "
        f"KKT {plan.kkt_residual:.0e} at a band of {plan.band}; {seconds:.1f} s"
    )


def germany(search: int | None) -> str:
    seconds, plan = timed(lambda: netplan.optimize(netplan.load_case("westgermany1974-congested"), search=search))
    with tempfile.TemporaryDirectory() as folder:
        plan.save(folder)
    return (
        f"Germany, search {plan.search.rounds}: {plan.welfare_gain_pct:.3f}%, {plan.search.evaluations} evaluations, "
        f"KKT {plan.kkt_residual:.0e} at a band of {plan.band}; {seconds:.0f} s"
    )


def large_model(zones: int = 2000, side: int = 142) -> netplan.Case:
    """A grid of two-way streets with every eighth a main road, and trips between all pairs that fade with distance."""
    rng, at = np.random.default_rng(0), np.arange(side**2).reshape(side, side)
    tail, head = np.r_[at[:, :-1].ravel(), at[:-1].ravel()], np.r_[at[:, 1:].ravel(), at[1:].ravel()]
    main = np.where(head - tail == 1, tail // side, tail % side) % 8 == 0
    minutes = np.where(main, 0.5, 1.0) * rng.lognormal(0, 0.2, len(tail))
    links = pd.DataFrame({"from": tail, "to": head, "cost": minutes, "capacity": np.where(main, 3600, 800)})
    seats = rng.choice(side**2, zones, replace=False)
    blocks = np.abs(seats // side - seats[:, None] // side) + np.abs(seats % side - seats[:, None] % side)
    pull = np.exp(-blocks / 12) * (blocks > 0)
    return netplan.make_case(
        pd.DataFrame({"id": range(zones), "node": seats}),
        nodes=pd.DataFrame({"id": at.ravel(), "lon": at.ravel() % side / 200, "lat": at.ravel() // side / 200}),
        links=links,
        economy={"model": "fixed-trips"},
        trips=900 * pull / pull.sum(1, keepdims=True),
        congestion={},
        investment={"unit": "link", "gamma": 0, "budget": 400},
    )


def at_scale(question: str) -> str:
    case = large_model()
    seconds, result = timed(lambda: getattr(netplan, question)(case))
    with tempfile.TemporaryDirectory() as folder:
        result.save(folder)
    links = (result if question == "assign" else result.start).links
    return (
        f"{question} on {len(case.sites):,} zones and {len(links):,} two-way links, "
        f"{(links['volume_over_capacity'] > 1).mean():.0%} of them over capacity: {seconds:.0f} s, gap "
        f"{result.summary()['relative_gap']:.0e}; estimate {study_of(case).memory_needed / 1e6:,.0f} MB"
    )


def main() -> None:
    begin()
    for name, share in SHARES.items():
        print(capacity_plan(name, share), flush=True)
    for work, argument in ((germany, 0), (germany, None), (at_scale, "assign"), (at_scale, "rank")):
        print("{}, peak {:,.0f} MB".format(*in_a_new_process(work, argument)), flush=True)


if __name__ == "__main__":
    main()
