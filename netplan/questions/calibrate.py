"""Which fundamentals explain the data, and how well?"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from netplan.case.case import Case, study_of, undivided
from netplan.case.study import Study
from netplan.network.supply.interface import solved
from netplan.questions.result import CaseResult, traffic_figures
from netplan.reports.atlas import Atlas
from netplan.reports.maps import region_map
from netplan.reports.names import region_names, region_spots
from netplan.reports.page import Fact, Listing, Page, Picture, Section
from netplan.reports.phrases import TOP
from netplan.reports.scales import change_scale
from netplan.reports.text import number, sentence_case, words
from netplan.runtime.errors import InputError, counted


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Calibration(CaseResult):
    """The fundamentals that make the data an equilibrium, and how closely they do. `calibrate` returns it."""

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
        study = study_of(self.case)
        atlas = Atlas(study)
        varying = [name for name, values in self.fundamentals.items() if values.nunique() > 1]
        # An economy in changes has no fundamentals in levels, so its data is shown instead.
        shown = [str(name) for name in varying or self.fit or self.regions.columns[1:2]]
        if not shown:
            raise InputError("This economy has no fundamentals or outcomes to show. Give it a method `fundamentals`.")
        pictures = [_picture(atlas, self.regions[name], "map.png" if name == shown[0] else None) for name in shown]
        listing = _highest_listing(study, self.regions[shown])
        finding = "The economy is your own, so there is no data to fit."
        if self.fit:
            finding = (
                f"The calibrated model reproduces the data of {counted(len(study.sites), study.wording.place)} to a "
                f"relative error of {max(self.fit.values()):.0e}."
            )
        text = (
            "The fundamentals are whatever makes the data an equilibrium, so a close fit shows that the solver worked, "
            "not that the model is true. Only their ratios between places have a meaning."
        )
        facts = [Fact(f"Largest error in {words(name)}", f"{gap:.0e}", f"fit.{name}") for name, gap in self.fit.items()]
        sections = [Section("Fundamentals", [text], pictures, [listing])]
        return Page("Calibration", finding, facts, sections, listing, {"regions.csv": self.regions})


def calibrate(case: Case) -> Calibration:
    """Show the fundamentals that were recovered from a case's data, and check that they reproduce it.

    Args:
        case: Any case. The result has all its regions, with those that `keep` drops.

    Returns:
        The fundamentals, and the equilibrium that they give beside the data.
    """
    case = undivided(case)
    study = study_of(case)
    with study.working():
        equilibrium = solved(case.economy, study.base_costs())
    fitted = pd.DataFrame(equilibrium.table(), case.sites)
    fundamentals = pd.DataFrame(case.economy.fundamentals(), case.sites)
    observed = study.observed.loc[case.sites]
    in_use = observed.filter(["population", "residents", "jobs", "trips"]).sum(axis=1) > 0
    fit = {}
    for name, values in observed.items():
        fit[str(name)] = float(np.abs(fitted[name] / values.where(in_use & (values > 0)) - 1).max())
    regions = pd.concat([case.regions["name"], fundamentals, fitted, observed.add_suffix("_observed")], axis=1)
    return Calibration(
        case=case, fundamentals=fundamentals, regions=regions, fit=fit, _traffic=traffic_figures(study, equilibrium)
    )


def _picture(atlas: Atlas, values: pd.Series, file: str | None) -> Picture:
    """The map of one fundamental, as a multiple of its geometric mean."""
    study = atlas.study
    name = words(str(values.name))
    logs = np.log2(values.where(values > 0))
    doublings = (logs - logs.mean()).to_numpy()
    scale = replace(change_scale(doublings, "times the typical value"), text=lambda log: number(np.exp2(log)))
    draw = region_map(atlas, f"{study.title}: {name}", doublings, scale)
    return Picture(f"{sentence_case(name)}. Blank {study.wording.place}s have none.", draw, file)


def _highest_listing(study: Study, table: pd.DataFrame) -> Listing:
    """The regions with the highest values in the first column of `table`."""
    first = table.columns[0]
    names = region_names(study)
    ordered = table.sort_values(first, ascending=False)
    rows = [[names[region], *map(number, values)] for region, *values in ordered.itertuples()]
    header = [sentence_case(study.wording.place), *(sentence_case(words(name)) for name in table)]
    source = f"regions.csv: {', '.join(table.columns)}"
    return Listing(f"Highest {words(first)}", header, rows, TOP, source, region_spots(study, ordered.index))
