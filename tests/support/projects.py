"""Made-up lists of projects, and the best choice among them by trying everything."""

import itertools
from functools import cache

import numpy as np
import pandas as pd

import netplan


def random_projects(case, count, seed, rules=True):
    """Projects that overlap, with two groups, a chain of prerequisites and a commitment."""
    rng, problem = np.random.default_rng(seed), netplan.PlanningProblem(case)
    names, rows = [f"P{at}" for at in range(count)], []
    for name in names:
        units = rng.choice(len(problem.ids), rng.integers(1, 4), replace=False)
        quality = problem.lower[units] + rng.uniform(0.5, 3, len(units))
        rows += [(name, *row, rng.uniform(0.3, 1.2)) for row in zip(problem.ids[units], quality, strict=True)]
    table = pd.DataFrame(rows, columns=["project", "id", "quality", "cost"])
    if rules:
        a, b, c, d, e, f = rng.permutation(names)[:6]
        table["group"] = table["project"].map({a: "north", b: "north", c: "south", f: "south"})
        table["requires"] = table["project"].map({d: c, e: f"{a}; {d}"})
        table["committed"] = table["project"] == [a, d, ""][seed % 3]
    return table


def keeps_rules(table, built):
    rows = table[table["project"].isin(built)].drop_duplicates("project")
    needed = {name for cell in rows.get("requires", pd.Series()).dropna() for name in cell.split("; ")}
    return needed <= built and rows.get("group", pd.Series()).dropna().is_unique


def quality_of(case, table, built):
    problem = netplan.PlanningProblem(case)
    reached = table[table["project"].isin(built)].groupby("id")["quality"].max()
    return np.fmax(problem.lower, reached.reindex(problem.ids).to_numpy())


def allowed_sets(case, table):
    """With their prices."""
    problem, prices = netplan.PlanningProblem(case), table.groupby("project")["cost"].sum()
    money = problem.budget - problem.unit_cost @ (problem.lower - 1)
    committed = set(table["project"][table["committed"]]) if "committed" in table else set()
    every = (
        frozenset(built) for size in range(len(prices) + 1) for built in itertools.combinations(prices.index, size)
    )
    priced = {built: sum(prices[name] for name in built) for built in every if committed <= built}
    return {built: price for built, price in priced.items() if price <= money and keeps_rules(table, built)}


def gains_by_enumeration(case, table):
    problem = netplan.PlanningProblem(case)
    return {built: 100 * np.expm1(problem.value(quality_of(case, table, built))) for built in allowed_sets(case, table)}


def best_set(gains, prices, congested):
    """The cheapest of the sets that tie for the highest gain, by the rule under "Proof" in docs/projects.md.

    Two sets may build the same network. Their gains then differ by rounding alone, which depends on the processor.
    """
    tie = 1e-8 if congested else 1e-11
    objectives = {built: np.log1p(gain / 100) for built, gain in gains.items()}
    highest = max(objectives.values())
    tied = [built for built, objective in objectives.items() if objective >= highest - tie]
    return min(tied, key=prices.get)


def best_npv_by_enumeration(case, table, terms):
    """Every project in every year, with its cash flows added up one year at a time."""
    years, prices = sorted(terms["budget_by_year"]), table.groupby("project")["cost"].sum().to_dict()
    benefit = cache(lambda built: netplan.evaluate(case, quality_of(case, table, built)).appraisal.benefit)
    lawful, best = cache(lambda built: keeps_rules(table, built)), -np.inf
    for final in allowed_sets(case, table):
        for dates in itertools.product(years, repeat=len(final)):
            when, npv, left, stands = dict(zip(sorted(final), dates, strict=True)), 0.0, 0.0, frozenset()
            for at in range(terms["years"] + 1):
                new = {name for name in final if when[name] == years[0] + at}
                paid, upkeep = sum(prices[name] for name in new), terms["upkeep"] * sum(prices[name] for name in stands)
                left = left * terms["carry_over"] + terms["budget_by_year"].get(years[0] + at, 0) - paid
                if left < 0 or not lawful(stands | new):
                    break
                npv += (benefit(stands) * (1 + terms["growth"]) ** at - paid - upkeep) / (
                    1 + terms["discount_rate"]
                ) ** at
                stands |= new
            else:
                best = max(best, npv)
    return best
