"""A user's program, written against the second release. Each function returns the figures that it computed."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import calibration
import netplan
import spatial

CASES = Path(__file__).parent / "cases"
TRADE = {"model": "krugman-redding", "sigma": 7, "alpha": 0.7, "epsilon": 3}


def load(name, settings=None):
    return netplan.load_case(CASES / f"{name}.toml", settings)


def plain(table):
    """A table or a series as JSON has it, by its labels. Blanks become None."""
    return json.loads(table.to_json(double_precision=15))


def money(result):
    appraisal = result.appraisal
    return {
        "verdict": [result.npv, result.bcr, result.irr, appraisal.cost_margin_pct],
        "benefits": [appraisal.benefit, appraisal.traditional_benefit],
        "cash flows": plain(appraisal.cash_flows),
        "regions": plain(appraisal.regions),
        "income groups": appraisal.income_groups.to_dict("list"),
    }


def case_files():
    figures = {}
    for path in sorted(CASES.glob("*.toml")):
        case = netplan.load_case(path)
        figures[path.stem] = {
            "regions": plain(case.regions),
            "sites": case.sites.tolist(),
            "costs": case.path_costs().to_numpy().tolist(),
            "flows": case.economy.solve(case.path_costs().to_numpy()).flows().tolist(),
        }
    return figures


def bundled_cases():
    traffic = netplan.assign(netplan.load_case("rhine-ruhr"))
    built = netplan.evaluate(netplan.load_case("westgermany-projects"), "built_1950")
    return {
        "rhine-ruhr": [traffic.total_cost, traffic.beckmann_objective],
        "westgermany-projects": [built.welfare_gain_pct, built.spent],
    }


def table_formats():
    files = [{"file": path.name} for path in sorted(CASES.glob("formats/regions.*"))]
    by_position = {"id": "column_1", "population": "column_2", "area": "column_3"}
    files.append({"file": "headless.csv", "header_row": 0, "columns": by_position})
    files.append({"file": "eurostat.tsv", "columns": {"id": "geo", "population": "`2021`", "area": 1}})
    figures = {}
    for options in files:
        case = load("square", {"regions": options | {"file": f"formats/{options['file']}"}})
        figures[options["file"]] = {"regions": plain(case.regions), "land": case.economy.land.tolist()}
    return figures


def directions():
    """A ring whose first three links run forward, backward and both ways, in each coding."""
    regions = pd.DataFrame({"id": list("abcd"), "node": list("abcd"), "population": [5, 3, 2, 4], "area": 1})
    nodes = pd.DataFrame({"id": list("abcd"), "region": list("abcd")})
    ring = pd.DataFrame({"from": list("abcd"), "to": list("bcda"), "cost": [0.1, 0.2, 0.4, 0.8]})
    chord = pd.DataFrame({"from": ["b"], "to": ["d"], "cost": [1.6]})
    links = pd.concat([ring, chord], ignore_index=True)
    figures = {}
    for forward, backward, both in (
        ("yes", "reverse", "no"),
        ("1", "-1", "0"),
        ("F", "T", "B"),
        ("FT", "TF", ""),
        ("Sens direct", "Sens inverse", "Double sens"),
        ("inDirection", "inOppositeDirection", "bothDirections"),
    ):
        coded = links.assign(oneway=[forward, backward, both, both, both])
        case = netplan.make_case(regions, nodes=nodes, links=coded, economy=TRADE)
        figures[forward] = case.path_costs().to_numpy().tolist()
    return figures


def matrix_options():
    skims = {"file": CASES / "skims.csv", "from": "start", "to": "finish", "value": "seconds / 70", "diagonal": 3}
    case = load("long")
    figures = {
        combine: netplan.evaluate(case, matrix=skims | {"combine": combine}).welfare_gain_pct
        for combine in ("sum", "mean", "min")
    }
    figures["where"] = netplan.evaluate(case, matrix=skims | {"where": {"mode": "car"}}).welfare_gain_pct
    lorries = {"file": "gmns/demand.omx", "value": "lorry", "lookup": "taz"}
    figures["omx"] = load("dtalite", {"economy.trips": lorries}).economy.trips.tolist()
    return figures


def traffic():
    roads = load("gmns")
    quality = pd.Series(1.0, netplan.PlanningProblem(roads).ids)
    quality[["r56", "r67"]] = [2.0, 1.5]
    assigned = netplan.assign(roads, quality, gap=1e-11)
    ranking = netplan.rank(load("congested"))
    problem = netplan.PlanningProblem(load("congested"))
    value, gradient = problem.value_and_gradient(np.linspace(1.1, 2.1, 6))
    city = netplan.evaluate(load("city"), "proposed")
    return {
        "assigned": [assigned.total_cost, assigned.beckmann_objective, bool(assigned.relative_gap <= 1e-10)],
        "links": plain(assigned.links),
        "zones": plain(assigned.regions),
        "path costs": plain(assigned.path_costs),
        "ranking": [plain(ranking.table), ranking.traditional_error_pct, ranking.npv],
        "problem": [value, gradient.tolist()],
        "open city": [city.welfare_gain_pct, city.npv, plain(city.appraisal.regions)],
    }


def selection():
    steps = []
    found = netplan.select(
        load("gmns"), search=0, seed=1, prove=True, time_limit=3600, workers=1, progress=steps.append
    )
    case = load("schedule", {"appraisal.budget_by_year": [26, 20, 33], "appraisal.carry_over": False})
    scheduled = netplan.select(case, workers=1)
    return {
        "chosen": [found.chosen, found.proven, found.search.allowed_sets],
        "gains": [found.welfare_gain_pct, found.bound_pct, found.start_gain_pct, found.total_cost],
        "spent": [found.spent, found.budget],
        "quality": plain(found.quality),
        "ranking": plain(found.ranking),
        "tables": {name: plain(getattr(found, name)) for name in ("projects", "runners_up", "by_budget")},
        "pairs": {f"{pair.Index} and {pair.other}": pair.interplay_pp for pair in found.pairs.itertuples()},
        "money": money(found),
        "progress": isinstance(steps[0], netplan.Progress),
        "schedule": plain(scheduled.schedule),
        "scheduled money": money(scheduled),
    }


def hedging():
    plan = netplan.optimize(load("hedged"), search=0, workers=1)
    return {"gains": [plan.welfare_gain_pct, plan.foresight_value_pp], "first stage": plain(plan.quality)}


def from_frames():
    """Braess's network, in which the bridge does harm."""
    nodes = pd.DataFrame({"id": list("abcd")})
    links = pd.DataFrame({"id": ["ab", "ac", "bd", "cd", "bc"], "from": list("aabcb"), "to": list("bcddc")})
    links = links.assign(oneway=True, cost=[1, 50, 52, 1, 10], b=[10, 0.02, 0.02, 9, 0.1], capacity=1)
    case = netplan.make_case(
        nodes.assign(node=nodes["id"]),
        nodes=nodes,
        links=links,
        economy={"model": "fixed-trips", "cost_unit": "seconds"},
        trips=pd.Series({("a", "d"): 6}),
        congestion={"power": 1},
        investment={"unit": "link", "gamma": 0, "budget": 5},
        projects=pd.DataFrame({"project": ["bridge", "exit"], "id": ["bc", "cd"], "quality": [3, 1.1], "cost": [1, 2]}),
        appraisal={"value_of_time": 2, "periods_per_year": 300, "discount_rate": 0.05, "years": 8},
    )
    ranking = netplan.rank(case)
    found = netplan.select(case, workers=1)
    return {
        "harmful": plain(ranking.table["harmful"]),
        "projects": plain(ranking.projects),
        "selection": [found.chosen, found.total_cost, found.npv],
    }


class Visited(netplan.Equilibrium):
    def __init__(self, costs):
        self.visits = 150 * np.exp(-0.05 * costs)
        self.log_objective = np.log(self.visits.sum())
        self.residual = 0.0

    def table(self):
        return {"visits": self.visits.sum(axis=1)}

    def flows(self):
        return self.visits

    def gradient(self, two_way=False):
        return -0.05 * self.visits / self.visits.sum()

    def flows_gradient(self, weights):
        return -0.05 * weights * self.visits


class Visits(netplan.Economy):
    def solve(self, costs, start=None, tolerance=1e-12):
        return Visited(costs)


def own_economy():
    case = load("city", {"congestion.trips_per_flow": 1}).with_economy(Visits())
    result = netplan.evaluate(case, "proposed")
    return {"gain": result.welfare_gain_pct, "npv": result.npv, "marginal": plain(result.table["marginal_value"])}


def on_arrays():
    people = np.array([500.0, 120.0, 300.0])
    jobs = np.array([420.0, 260.0, 240.0])
    land = np.array([1.0, 2.0, 1.5])
    wage = np.array([1.2, 0.9, 1.0])
    minutes = np.array([[2.0, 20, 35], [22, 3, 18], [33, 17, 4]])
    costs = (minutes - np.diag(minutes.diagonal())) / 100
    commuters = np.array([[350.0, 110, 40], [20, 70, 30], [50, 80, 170]])
    parameters = spatial.CityParameters(epsilon=6, nu=0.09)
    trade = calibration.invert_krugman_redding(people, land, costs, sigma=7, alpha=0.7, epsilon=3)
    observations = {"commuters": commuters, "minutes": minutes, "wage": wage, "rent": land}
    no_shocks = {"productivity": np.ones(3), "land": np.ones(3)}
    in_changes = spatial.HatCommuting(sigma=5, epsilon=4, beta=0.75, kappa=0.01, **observations, **no_shocks)
    economies = {
        "krugman-redding": (trade, costs),
        "in changes": (in_changes, minutes),
        "helpman": (calibration.invert_helpman(people, minutes, sigma=5, mu=0.75, phi=0.3), minutes),
        "city": (calibration.invert_city(parameters, people, jobs, wage, land, minutes), minutes),
        "fixed trips": (spatial.FixedTrips(commuters), minutes),
    }
    figures = {}
    for name, (economy, observed) in economies.items():
        before = economy.solve(observed)
        after = economy.solve(0.9 * observed, start=before)
        figures[name] = {
            "gain": after.log_objective - before.log_objective,
            "table": {column: values.tolist() for column, values in after.table().items()},
            "gradient": after.gradient().tolist(),
            "flows": after.flows().tolist(),
            "flows gradient": after.flows_gradient(costs).tolist(),
        }
    figures["nu"] = calibration.estimate_gravity(commuters, minutes, "ols").nu
    figures["epsilon"] = calibration.estimate_epsilon(land, wage, jobs)[:2]
    return figures


PARTS = (
    case_files,
    bundled_cases,
    table_formats,
    directions,
    matrix_options,
    traffic,
    selection,
    hedging,
    from_frames,
    own_economy,
    on_arrays,
)

COMMANDS = {
    "assign-tntp": "assign @tntp.toml --gap 1e-11",
    "assign-dtalite": "assign @dtalite.toml",
    "assign-network": "assign @city.toml --network proposed --set trips_per_flow=1",
    "select": "select @gmns.toml --search 0 --seed 1 --prove --time-limit 3600 --workers 1 --router auto",
    "select-schedule": "select @schedule.toml --workers 1",
    "evaluate": "evaluate @schedule.toml --network proposed --set appraisal.budget_by_year=",
    "rank": "rank @gmns.toml --projects @gmns/options.csv",
    "optimize-capacity": "optimize @tntp.toml --search 0 --workers 1",
    "optimize-congested": "optimize @congested.toml --search 0 --workers 1",
    "sweep": "sweep @tntp.toml --vary budget=10,20 --search 0 --workers 1",
    "calibrate": "calibrate @congested.toml",
    "check": "check @tables.toml",
}

BUILDS = {
    "build-roads": "build --regions @gis/districts.geojson --id code --name label --table @census.xlsx --sheet 2020"
    " --header-row 3,4 --last-row 11 --where status=town --where status=county --key pad(code,2) --population women+men"
    " --roads @gis/roads.geojson --classes primary,secondary --level deck"
    " --oneway flow --oneway-codes with=forward,against=backward,2=both,shut=closed",
    "build-towns": "build --regions @gis/districts.geojson --id code --name label --towns @gis/towns.csv"
    " --town-population now --encoding cp1250 --spacing-km 4",
    "build-grid": "build --regions @gis/districts.geojson --id code --name label"
    " --population @gis/density.tif:2 --grid-unit per-km2",
}


def command_line(name):
    """The words of one of `COMMANDS` or `BUILDS`, where @ stands for the folder of cases."""
    words = (COMMANDS | BUILDS)[name].split()
    return [str(CASES / word[1:]) if word.startswith("@") else word for word in words]
