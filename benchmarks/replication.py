"""Write docs/replication.md: the papers' figures beside ours. Its prose is in replication.template.md."""

import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import netplan
from benchmarks.common import REFERENCE, SURVEYED, begin
from calibration.regression import ols
from netplan import estimate

HERE = Path(__file__).parent
RATES = (0.0034, 0.0012)
OPEN = {"regions.columns": {"population": "population_open"}}

PAPER = {
    "Gain of the 1974 network, %": "16.06",
    "Gain of the 1934 Plan, %": "14.82",
    "Gain from reshaping, points": "1.24",
    "The same in real income, points": "0.69",
    "The same in the open economy, points": "2.13",
    "Constrained optimum from one start, %": "",
    "Unconstrained optimum from one start, %": "",
    "Constrained optimum by search, %": "",
    "Unconstrained optimum by search, %": "",
    "Path dependence from one start, points": "1.86",
    "Path dependence by search, points": "",
    "The same as a ratio of welfare levels": "",
    "The same in real income, by search, points": "1.82",
    "Prewar optimum of all Germany, %": "",
}
TABLE_II = {
    "The model, from one start": "0.74 (0.970)",
    "The model, by search": "",
    "The 1934 Plan": "0.98 (0.922)",
    "Placebo: an even spread": "",
}


def markdown(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    header = list(header)
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows))


def surveyed_case(districts: pd.DataFrame) -> netplan.Case:
    """The reference case, with the bundled case's further columns beside its own."""
    content, folder = tomllib.loads(SURVEYED.read_text(encoding="utf-8")), SURVEYED.parent
    regions = pd.read_csv(folder / "regions.csv", dtype={"id": str}, index_col="id")
    return netplan.make_case(
        regions.join(districts.drop(columns=regions.columns)),
        nodes=pd.read_csv(folder / "nodes.csv", dtype={"region": str}),
        links=pd.read_csv(folder / "links.csv"),
        settings={"regions.keep": content["regions"]["keep"], "network.cost_per_km": RATES[0]},
        **{section: content[section] for section in ("economy", "investment", "networks")},
    )


def path_dependence(result: netplan.Comparison, single: list[netplan.Plan]) -> list[float | str]:
    return [
        *(plan.welfare_gain_pct for plan in (*single, result.constrained, result.unconstrained)),
        single[1].welfare_gain_pct - single[0].welfare_gain_pct,
        result.path_dependence_pp,
        f"{result.welfare_ratio:.4f}",
        result.real_income_pp,
    ]


def table_ii(result: netplan.Comparison, single: netplan.Plan) -> list[str]:
    case = result.case
    inherited, pairs = case.networks["built_1950"], np.triu_indices(len(case.sites), 1)

    def costs(quality: pd.Series) -> Any:
        return netplan.assign(case, quality).path_costs.to_numpy()[pairs]

    even = inherited + (818 - (inherited - 1).sum()) / len(inherited)
    start = costs(inherited)
    built = costs(case.networks["built_1974"]) - start
    fits = [
        ols(built, {"x": costs(quality) - start})
        for quality in (single.quality, result.constrained.quality, case.networks["plan_1934"], even)
    ]
    return [f"{fit.estimates['x']:.2f} ({fit.r_squared:.3f})" for fit in fits]


def congested() -> dict[str, str]:
    case = netplan.load_case("westgermany1974-congested")
    result = netplan.compare(case)
    single = [netplan.optimize(case, search=0, unconstrained=free) for free in (False, True)]
    built, planned = (result.networks[name].welfare_gain_pct for name in ("built_1974", "plan_1934"))
    figures = as_text([built, planned, built - planned, *path_dependence(result, single)])
    rows = [*list(PAPER.items())[:3], *list(PAPER.items())[5:-1]]
    return {
        "congested": markdown(
            ["Figure", "Paper, at free flow", "Congested"],
            ([*row, ours] for row, ours in zip(rows, figures, strict=True)),
        ),
        "congested_table_ii": markdown(
            ["Predictor", "Paper, at free flow", "Congested"],
            zip(TABLE_II, TABLE_II.values(), table_ii(result, single[0]), strict=True),
        ),
    }


def as_text(figures: list[float | str]) -> list[str]:
    return [figure if isinstance(figure, str) else f"{figure:.2f}" for figure in figures]


def division(case: netplan.Case) -> tuple[list[str], list[str]]:
    """One column of the main table, and one of Table II."""
    result = netplan.compare(case)
    single = [netplan.optimize(case, search=0, unconstrained=free) for free in (False, True)]
    built, planned = result.networks["built_1974"], result.networks["plan_1934"]
    opened = [netplan.evaluate(case.with_settings(OPEN), name).welfare_gain_pct for name in ("built_1974", "plan_1934")]
    prewar = case.with_settings(dict.fromkeys(("regions.keep", "networks", "investment.inherited")) | {"budget": 1056})
    figures = [
        built.welfare_gain_pct,
        planned.welfare_gain_pct,
        built.welfare_gain_pct - planned.welfare_gain_pct,
        built.real_income_gain_pct - planned.real_income_gain_pct,
        opened[0] - opened[1],
        *path_dependence(result, single),
        netplan.optimize(prewar).welfare_gain_pct,
    ]
    return as_text(figures), table_ii(result, single[0])


def parameters(case: netplan.Case) -> list[str]:
    def shown(work: Any) -> str:
        try:
            found = work()
        except netplan.InputError:
            return "none fits"
        return f"{found.value:.3g}" + (f" ({found.std_error:.2g})" if np.isfinite(found.std_error) else "")

    growth = {"before": "pop_1946_1950", "after": "pop_1985_1987", "fixed_effects": "state", "cutoff_km": 50}
    highways = growth | {"network": "built_1974", "controls": ["km_from_border"]}
    return [
        shown(lambda: estimate.sigma(case, target_error=0.2381)),
        shown(lambda: estimate.gamma(case, network="plan_1934", between=(0.6, 4))),
        f"{estimate.budget(case).fit['budget_with_base_level']:,.0f}",
        shown(lambda: estimate.market_access(case, **growth)),
        shown(lambda: estimate.market_access(case, **highways)),
        shown(lambda: estimate.market_access(case, instrument="plan_1934", **highways)),
    ]


def remoteness(districts: pd.DataFrame) -> str:
    theirs = pd.read_csv(REFERENCE / "germany_roads" / "redding_sturm_figure1.csv").to_numpy()
    regions = netplan.evaluate(netplan.load_case("remoteness1939")).regions
    change = 100 * (regions["population"] / regions["population_observed"] - 1)
    bands = pd.cut(districts["km_from_border"][regions.index], [0, 25, 50, 75, 100, 150, 200, np.inf])
    ours = (change - change.mean()).groupby(bands, observed=True).agg(["mean", "size"]).to_numpy()
    rows = (
        [band, f"{value:+.1f}", f"{mean:+.1f}", f"{count:.0f}"]
        for (band, value), (mean, count) in zip(theirs, ours, strict=True)
    )
    return markdown(["km from the border", "Redding and Sturm, %", "netplan, %", "Districts"], rows)


def wall() -> str:
    km = pd.read_csv(HERE.parent / "cases/berlin/regions.csv", dtype={"id": str}, index_col="id")["km_from_mitte"]
    columns = []
    for settings in ({"lambda": 0, "eta": 0}, {}):
        regions = netplan.evaluate(netplan.load_case("berlin-divided", settings)).regions
        bands = pd.cut(
            km[regions.index], [0, 5, 8, 12, 16, np.inf], labels=["under 5", "5 to 8", "8 to 12", "12 to 16", "over 16"]
        )
        columns.append(
            (100 * (regions["floor_price"] / regions["floor_price_observed"] - 1)).groupby(bands, observed=True).mean()
        )
    return markdown(
        ["km from Mitte", "Without spillovers, %", "With spillovers, %"],
        ([band, *(f"{column[band]:+.1f}" for column in columns)] for band in columns[0].index),
    )


def gravity() -> str:
    folder = REFERENCE / "german_commuting"
    found = estimate.gravity(
        flows=folder / "commuting_wide.csv", minutes=folder / "roundtrip_time_base.csv", unreachable=1e6, scale=0.5
    )
    published = {"ols": "0.0702 (0.0034)", "poisson": "0.0771 (0.0025)", "gamma": "0.0706 (0.0026)"}
    rows = (
        [name, theirs, "{:.4f} ({:.4f})".format(*found.parameters.loc[f"nu_{name}"])]
        for name, theirs in published.items()
    )
    return markdown(["Method", "ARSW, 12 Berlin districts", "netplan, 401 German counties"], rows)


def main() -> None:
    begin()
    districts = pd.read_csv(HERE.parent / "cases/germany/regions.csv", dtype={"id": str, "state": str}, index_col="id")
    graphs = {"Bundled": netplan.load_case("westgermany1974"), "Surveyed": surveyed_case(districts)}
    cases = {
        f"{name}, {rate}": case.with_settings({"cost_per_km": rate}) for name, case in graphs.items() for rate in RATES
    }
    figures, regressions = zip(*map(division, cases.values()), strict=True)
    targets = {
        "σ": "7",
        "γ, from the 1934 Plan on the case itself": "",
        "Budget Z, with the base level": "1,100",
        "Market access: division alone, OLS": "0.480 (0.135)",
        "Market access: with the 1974 network, OLS": "0.182 (0.029)",
        "Market access: the same, with the Plan as instrument": "0.235 (0.073)",
    }
    simulated = estimate.gamma()

    def beside(paper: dict[str, str], columns: Any, title: str) -> str:
        return markdown([title, "Paper", *cases], zip(paper, paper.values(), *columns, strict=True))

    text = (
        (HERE / "replication.template.md")
        .read_text(encoding="utf-8")
        .format(
            division=beside(PAPER, figures, "Figure"),
            table_ii=beside(TABLE_II, regressions, "Predictor"),
            parameters=beside(targets, map(parameters, cases.values()), "Estimate"),
            gamma=f"{simulated.value:.2f}, with a standard error of {simulated.std_error:.2f}",
            remoteness=remoteness(districts),
            wall=wall(),
            gravity=gravity(),
            **congested(),
        )
    )
    (HERE.parent / "docs" / "replication.md").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
