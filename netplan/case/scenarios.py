"""The case as it would be in each scenario."""

from dataclasses import replace
from typing import Any

import numpy as np

from netplan.case.loading import reassemble
from netplan.case.settings import ScenarioSettings
from netplan.case.study import Study
from netplan.inputs.log import Log
from netplan.inputs.tables.mapping import mapped
from netplan.inputs.tables.selection import matching
from netplan.planner.budget import Budget
from netplan.runtime.errors import suggest


def read_scenarios(study: Study, budget: Budget, log: Log) -> tuple[float, dict[str, tuple[float, Study]]]:
    """The first budget, and each scenario's probability and case."""
    case_file = study.case_file
    settings = study.settings.scenarios
    assert settings is not None
    study.require_free_flow("[scenarios]")
    if study.economy.trips_if_fixed() is not None:
        raise case_file.error(["scenarios"], 'does not work with the model "fixed-trips". Remove it.')
    scenarios = settings.__pydantic_extra__
    total = sum(scenario.probability for scenario in scenarios.values())
    if abs(total - 1) > 1e-6:
        raise case_file.error(["scenarios"], f"has probabilities that add up to {total:g}. Make them add up to 1.")
    if not budget.inherited * (1 - 1e-9) <= settings.first_budget <= budget.total:
        raise case_file.error(
            ["scenarios", "first_budget"],
            f"is {settings.first_budget:,.10g}. It includes what is inherited and is part of the budget, so put it "
            f"between {budget.inherited:,.10g} and {budget.total:,.10g}.",
        )

    cases = {}
    for name, scenario in scenarios.items():
        cases[name] = scenario.probability / total, _case_in(study, name, scenario, log)
    return settings.first_budget, cases


def _case_in(study: Study, name: str, scenario: ScenarioSettings, log: Log) -> Study:
    """The case with the regions that a scenario keeps, and after its shocks."""
    case_file = study.case_file
    key = ["scenarios", name]
    if not name.replace("-", "_").replace(" ", "_").isidentifier() and not name.isalnum():
        raise case_file.error(key, "also names a folder of results. Use only letters, digits, spaces, - and _.")
    keep = case_file.settings.regions.keep | scenario.keep
    if (matching(study.table, keep) & ~study.kept).any():
        raise case_file.error([*key, "keep"], "keeps regions that [regions] keep has dropped. Narrow it.")
    removed = dict.fromkeys(("scenarios", "networks", "investment.inherited", "projects", "appraisal"))
    future = reassemble(study, {"regions.keep": keep} | removed)

    economy = future.economy
    sites = future.site_rows
    with case_file.explained(study.table, sites):
        formulas = {f"shock {fundamental}": formula for fundamental, formula in scenario.shocks.items()}
        table = mapped(replace(study.table, log=log), formulas)
        known = economy.fundamentals()
        factors = {}
        for fundamental in scenario.shocks:
            if known and fundamental not in known:
                hint = suggest(fundamental, known, "fundamentals")
                raise case_file.error([*key, "shocks"], f'names "{fundamental}". {hint}')
            factors[fundamental] = table.numbers(f"shock {fundamental}", default=1.0, positive=sites)[sites]
        if factors:
            economy = economy.shocked(**factors)
    title = f"{study.title}: {name}"
    return replace(future, economy=economy, title=title, **_inheritance(study, future))


def _inheritance(study: Study, future: Study) -> dict[str, Any]:
    """The fields that give a scenario what remains there of the case's inherited network."""
    inherited = study.investment_for().inherited
    if inherited is None or inherited not in study.networks:
        return {}
    investment = future.investment_for()
    quality = study.networks[inherited].loc[investment.ids]
    budget = replace(investment.budget, lower=np.minimum(quality.to_numpy(), investment.budget.upper))
    return {"networks": {inherited: quality}, "investment": replace(investment, budget=budget, inherited=inherited)}
