"""Which fundamentals explain the data, and how well?"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import Case, study_of, undivided
from netplan.planner.welfare import solved
from netplan.questions.result import CaseResult, traffic_figures
from netplan.reports.atlas import Atlas
from netplan.reports.maps import region_map
from netplan.reports.page import Listing, Page, Picture, Section
from netplan.reports.phrases import TOP, region_names
from netplan.reports.scales import change_scale
from netplan.reports.text import number, sentence_case, words
from netplan.runtime.errors import InputError, counted


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Calibration(CaseResult):
    fundamentals: pd.DataFrame
    """By region: what the inversion recovered, and what it took as given."""
    regions: pd.DataFrame
    """By region: the fundamentals, the equilibrium that they give, and the `_observed` data."""
    fit: dict[str, float]
    """The largest relative gap between that equilibrium and the data, by variable."""
    _traffic: dict[str, float] = field(default_factory=dict)

    _command = "calibrate"

    def _figures(self) -> dict[str, Any]:
        return {
            "max_relative_error": max(self.fit.values(), default=0.0),
            "fit": self.fit,
            "regions": len(self.regions),
            **self._traffic,
        }

    def _page(self) -> Page:
        study, atlas, regions = study_of(self.case), Atlas(study_of(self.case)), self.regions
        varying = [name for name, values in self.fundamentals.items() if values.nunique() > 1]
        # An economy in changes has no fundamentals in levels, so its data is shown instead.
        shown = [str(name) for name in varying or self.fit or regions.columns[1:2]]
        if not shown:
            raise InputError("This economy has no fundamentals or outcomes to show. Give it a method `fundamentals`.")
        pictures: list[Picture] = []
        for name in shown:
            logs = np.log2(regions[name].where(regions[name] > 0))
            title = sentence_case(words(name))
            apart = (logs - logs.mean()).to_numpy()
            scale = replace(change_scale(apart, "times the typical value"), text=lambda log: number(np.exp2(log)))
            draw = region_map(atlas, f"{study.title}: {words(name)}", apart, scale)
            pictures.append(
                Picture(f"{title}. Blank {study.wording.place}s have none.", draw, None if pictures else "map.png")
            )
        names = region_names(study)
        rows = [
            [names[region], *map(number, values)]
            for region, *values in regions.sort_values(shown[0], ascending=False)[shown].itertuples()
        ]
        listing = Listing(
            f"Highest {words(shown[0])}",
            [sentence_case(study.wording.place), *(sentence_case(words(name)) for name in shown)],
            rows,
            TOP,
        )
        error = max(self.fit.values(), default=0.0)
        finding = (
            f"The calibrated model reproduces the data of {counted(len(study.sites), study.wording.place)} to a "
            f"relative error of {error:.0e}."
        )
        text = (
            "The fundamentals are whatever makes the data an equilibrium, so a close fit shows that the solver worked, "
            "not that the model is true. Only their ratios between places have a meaning."
        )
        facts = [(f"Largest error in {words(name)}", f"{gap:.0e}") for name, gap in self.fit.items()]
        sections = [Section("Fundamentals", [text], pictures, [listing])]
        return Page(
            "Calibration",
            finding if self.fit else "The economy is your own, so there is no data to fit.",
            facts,
            sections,
            listing,
            {"regions.csv": regions},
        )


def calibrate(case: Case) -> Calibration:
    """The fundamentals of all regions, those that `keep` drops included."""
    case = undivided(case)
    with (study := study_of(case)).working():
        equilibrium = solved(case.economy, study.base_costs())
    fitted = pd.DataFrame(equilibrium.table(), case.sites)
    fundamentals, observed = pd.DataFrame(case.economy.fundamentals(), case.sites), study.observed.loc[case.sites]
    used = observed.filter(["population", "residents", "jobs", "trips"]).sum(axis=1) > 0
    gaps = {
        name: np.abs(fitted[name] / values.where(used & (values > 0)) - 1).max() for name, values in observed.items()
    }
    regions = pd.concat([case.regions["name"], fundamentals, fitted, observed.add_suffix("_observed")], axis=1)
    return Calibration(
        case=case,
        fundamentals=fundamentals,
        regions=regions,
        fit={str(k): float(v) for k, v in gaps.items()},
        _traffic=traffic_figures(study, equilibrium),
    )
