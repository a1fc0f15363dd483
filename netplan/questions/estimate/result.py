"""`Estimate`, which every estimator returns, and the steps that the estimators share."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from calibration.matching import Match
from netplan.case.case import Case, study_of
from netplan.questions.result import Result
from netplan.reports.figures import chart_axes
from netplan.reports.page import Fact, Listing, Page, Picture, Section
from netplan.reports.text import number, sentence_case, words
from netplan.runtime.errors import InputError
from netplan.runtime.threads import core_count, using_cores
from spatial.arrays import Floats
from spatial.interface import ParameterError

_COLOURS = ("#1c5a99", "#b2262c", "#ee9440", "#13795b")
# A series of so many dots, or more, is drawn small and faint, and under the lines.
_MANY_DOTS = 60


@dataclass(frozen=True, eq=False)
class Chart:
    """A chart of an estimate's fit. `dots` and `lines` hold the x and y of each series, by its label."""

    title: str
    x_label: str
    y_label: str
    dots: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)
    lines: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)
    log_x: bool = False


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Estimate(Result):
    """Parameters that were estimated from data, with their standard errors and their fit."""

    name: str
    """The estimator, such as "sigma" or "gravity"."""
    parameters: pd.DataFrame
    """By parameter: `estimate` and `std_error`, which is NaN where none is defined. The main one is first."""
    fit: dict[str, float]
    """Measures of the fit, by name. Which ones there are depends on the estimator."""
    settings: dict[str, float]
    """The keys of a case file that this estimate gives, ready for `Case.with_settings`."""
    method: str
    """How the estimate was made, in a few sentences."""
    table: pd.DataFrame
    """The data behind the fit."""
    _charts: tuple[Chart, ...]

    _command = "estimate"

    @property
    def value(self) -> float:
        """The estimate of the main parameter."""
        return float(self.parameters["estimate"].iloc[0])

    @property
    def std_error(self) -> float:
        """The standard error of the main parameter, or NaN if none is defined."""
        return float(self.parameters["std_error"].iloc[0])

    @property
    def toml(self) -> str:
        """The lines to paste into a case file."""
        sections: dict[str, str] = {}
        for key, value in self.settings.items():
            section, name = key.split(".")
            sections[section] = sections.get(section, f"[{section}]") + f"\n{name} = {value:.6g}"
        return "\n\n".join(sections.values())

    def _figures(self) -> dict[str, Any]:
        return {
            "estimator": self.name,
            "estimate": self.value,
            "std_error": self.std_error,
            "parameters": self.parameters.to_dict("index"),
            "fit": self.fit,
            "toml": self.toml,
        }

    def _page(self) -> Page:
        rows = [
            [words(name), number(value, 4), number(error, 2)] for name, value, error in self.parameters.itertuples()
        ]
        source = f"estimates.csv: {', '.join(self.parameters.columns)}"
        listing = Listing("Estimates", ["Parameter", "Estimate", "Standard error"], rows, source=source)
        pictures = [_picture(chart, None if at else "fit.png") for at, chart in enumerate(self._charts)]
        return Page(
            subject=f"Estimating {self.name}",
            finding=self._finding(),
            facts=[
                Fact(sentence_case(words(name)), number(value, 4), f"fit.{name}") for name, value in self.fit.items()
            ],
            sections=[Section("Method and fit", [self.method], pictures, [listing])],
            brief=listing if len(rows) > 1 else None,
            tables={"estimates.csv": self.parameters, "fit.csv": self.table},
            paste=self.toml,
        )

    def _finding(self) -> str:
        opening = "The effect on log growth in the band" if self.name == "bands" else "The estimate for"
        if math.isfinite(self.std_error):
            error = f"a standard error of {number(self.std_error, 2)}"
        else:
            error = "no standard error, since the target has none"
        return f"{opening} {words(self.parameters.index[0])} is {number(self.value, 4)}, with {error}."


def _picture(chart: Chart, file: str | None) -> Picture:
    def draw(figure: Any) -> None:
        axes = chart_axes(figure, chart.title, words(chart.x_label), chart.y_label, 4.2)
        axes.set_prop_cycle(color=_COLOURS)
        for label, (x, y) in chart.dots.items():
            if len(x) < _MANY_DOTS:
                axes.plot(x, y, "o", markersize=6, alpha=1, label=label, zorder=3)
            else:
                axes.plot(x, y, "o", markersize=2.5, alpha=0.4, label=label, zorder=1)
        for label, (x, y) in chart.lines.items():
            axes.plot(x, y, label=label)
        axes.set_xscale("log" if chart.log_x else "linear")
        axes.legend(frameon=False)

    return Picture(f"{chart.title}.", draw, file)


def parameter_table(estimates: Mapping[str, float], std_errors: Mapping[str, float]) -> pd.DataFrame:
    """The table for `Estimate.parameters`."""
    names = pd.Index(list(estimates), name="parameter")
    return pd.DataFrame({"estimate": estimates, "std_error": std_errors}, names, dtype=float)


def matched(
    key: str, found: Match, target: float, moment: str, error_of_moment: float | None, log_x: bool = False
) -> dict[str, Any]:
    """The fields of an `Estimate` of the case file's `key`, at which the model's `moment` equals the `target`."""
    name = key.rpartition(".")[2]
    values = tuple(found.tried)
    moments = tuple(found.tried.values())
    std_error = found.std_error(np.nan if error_of_moment is None else error_of_moment)
    chart = Chart(
        f"The {moment} at each {name} tried",
        x_label=name,
        y_label=moment,
        dots={"estimate": ([found.value], [found.moment])},
        lines={"model": (values, moments), "target": ((values[0], values[-1]), (target, target))},
        log_x=log_x,
    )
    return {
        "name": name,
        "parameters": parameter_table({name: found.value}, {name: std_error}),
        "fit": {"target": target, "model": found.moment},
        "settings": {key: found.value},
        "table": pd.DataFrame({moment.replace(" ", "_"): moments}, pd.Index(values, name=name)),
        "_charts": (chart,),
    }


@contextmanager
def estimating(case: Case | None, name: str) -> Iterator[None]:
    """Run an estimator. Its complaint about the data becomes an `InputError` that names the file, and any rows."""
    study = study_of(case) if case else None
    if study:
        study.require_free_flow("`estimate`")
    try:
        with using_cores(core_count()):
            yield
    except ParameterError as error:
        if study and error.regions:
            study.table.reject(np.flatnonzero(study.site_rows)[list(error.regions)], str(error))
        where = f"{study.case_file.name}: " if study else ""
        raise InputError(f"{where}{name} cannot be estimated. {error}") from None


def column(case: Case, name: str, **rules: Any) -> Floats:
    """A column of the regions' file, for the sites."""
    study = study_of(case)
    stated: dict[str, Any] = {"required": study.site_rows, "least": -np.inf} | rules
    return study.table.numbers(name, **stated)[study.site_rows]


def group_column(case: Case, name: str | None) -> Any:
    """The number of each site's group in the column `name`, or None without a name."""
    study = study_of(case)
    return None if name is None else pd.factorize(np.array(study.table.text(name))[study.site_rows])[0]


def places_km(case: Case, purpose: str) -> Floats:
    """(sites, 3): positions whose straight distances are km."""
    from netplan.inputs.geo.places import on_sphere

    lonlat = case.regions.loc[case.sites, ["lon", "lat"]].to_numpy()
    if np.isnan(lonlat).any():
        raise InputError(f"{study_of(case).table.name}: {purpose} need coordinates. Add the columns lon and lat.")
    return on_sphere(lonlat)
