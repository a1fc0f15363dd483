"""The fundamentals behind the data, and how well they reproduce it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netplan.analyses.evaluation import working_on
from netplan.analyses.result import CaseResult
from netplan.case.case import Case
from netplan.planner.welfare import solved


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Calibration(CaseResult):
    fundamentals: pd.DataFrame
    """By region: what the inversion recovered, and what it took as given."""
    regions: pd.DataFrame
    """By region: the fundamentals, the equilibrium that they give, and the `_observed` data."""
    fit: dict[str, float]
    """The largest relative gap between that equilibrium and the data, by variable."""

    _command = "calibrate"

    def _figures(self) -> dict[str, Any]:
        return {
            "max_relative_error": max(self.fit.values(), default=0.0),
            "fit": self.fit,
            "regions": len(self.regions),
        }


def undivided(case: Case) -> Case:
    """The case as it was calibrated: with every region, and nothing to plan."""
    if case._source.kept.all() or case._source.custom_economy:
        return case
    return case.with_settings(dict.fromkeys(("regions.keep", "investment", "networks", "scenarios")))


def calibrate(case: Case) -> Calibration:
    """The fundamentals of all regions, those that `keep` drops included."""
    case = undivided(case)
    with working_on(case):
        fitted = pd.DataFrame(solved(case.economy, case._base_costs()).table(), case.sites)
    fundamentals, observed = pd.DataFrame(case.economy.fundamentals(), case.sites), case._observed.loc[case.sites]
    used = observed.filter(["population", "residents", "jobs"]).sum(axis=1) > 0
    gaps = {
        name: np.abs(fitted[name] / values.where(used & (values > 0)) - 1).max() for name, values in observed.items()
    }
    regions = pd.concat([case.regions["name"], fundamentals, fitted, observed.add_suffix("_observed")], axis=1)
    return Calibration(
        case=case, fundamentals=fundamentals, regions=regions, fit={str(k): float(v) for k, v in gaps.items()}
    )
