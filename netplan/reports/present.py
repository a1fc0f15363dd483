"""Which page each kind of result gets."""

from importlib import import_module

from netplan.analyses.result import Result
from netplan.reports.page import Page

_PAGES = {
    "Evaluation": ("plans", "evaluation_page"),
    "Plan": ("plans", "plan_page"),
    "Comparison": ("comparison", "comparison_page"),
}


def present(result: Result) -> Page:
    module, function = _PAGES[type(result).__name__]
    return getattr(import_module(f"netplan.reports.{module}"), function)(result)
