"""Which page each kind of result gets."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, cast

from netplan.analyses.calibrating import Calibration
from netplan.analyses.evaluation import Evaluation
from netplan.analyses.hedging import HedgedPlan
from netplan.analyses.planning import Comparison, Plan
from netplan.analyses.ranking import Ranking
from netplan.analyses.result import Result
from netplan.analyses.sweeping import Sweep
from netplan.reports.calibration import calibration_page
from netplan.reports.comparison import comparison_page
from netplan.reports.hedging import hedged_page
from netplan.reports.page import Page
from netplan.reports.plans import evaluation_page, plan_page
from netplan.reports.ranking import ranking_page
from netplan.reports.sweep import sweep_page

if TYPE_CHECKING:
    from netplan.estimate import Estimate

_PAGES: dict[type, Callable[[Any], Page]] = {
    Calibration: calibration_page,
    Comparison: comparison_page,
    Evaluation: evaluation_page,
    HedgedPlan: hedged_page,
    Plan: plan_page,
    Ranking: ranking_page,
    Sweep: sweep_page,
}


def present(result: Result) -> Page:
    if type(result) in _PAGES:
        return _PAGES[type(result)](result)
    # The estimators bring scipy's statistics with them, which other commands need not wait for.
    from netplan.reports.estimate import estimate_page

    return estimate_page(cast("Estimate", result))
