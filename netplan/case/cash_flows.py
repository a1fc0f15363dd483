"""Costs and benefits year by year, and what they are worth today."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from netplan.case.appraisal import Terms
from spatial.arrays import Floats

# The values of ln(1 + rate) among which an internal rate of return is sought. They are closest together near 0.
_LOG_RATES = np.sinh(np.linspace(-4, 4, 1601))


class Stage(NamedTuple):
    """A part of a programme that is paid for in one year, and opens in the next."""

    year: int
    """Counted from 0."""
    investment: float
    benefit: float
    """The yearly benefit, before growth, of everything that has been built by then."""


class Verdict(NamedTuple):
    """The net present value, the benefit-cost ratio and the internal rate of return."""

    npv: float
    bcr: float
    irr: float


def cash_flows(terms: Terms, stages: Sequence[Stage]) -> pd.DataFrame:
    """By year: `investment`, `upkeep`, `benefit`, `net`, `discount_factor` and `present_value`."""
    count = terms.settings.years + 1
    investment = np.zeros(count)
    benefit = np.zeros(count)
    for stage in stages:
        investment[stage.year] = stage.investment
        benefit[stage.year + 1 :] = stage.benefit
    benefit *= terms.growths
    invested_earlier = np.cumsum(np.append(0.0, investment[:-1]))
    upkeep = terms.settings.upkeep * invested_earlier
    net = benefit - investment - upkeep
    columns = {
        "investment": investment,
        "upkeep": upkeep,
        "benefit": benefit,
        "net": net,
        "discount_factor": terms.discounts,
        "present_value": net * terms.discounts,
    }
    return pd.DataFrame(columns, pd.RangeIndex(terms.first_year, terms.first_year + count, name="year"))


def verdict(terms: Terms, flows: pd.DataFrame) -> Verdict:
    """Sum up a table of `cash_flows`. The ratio is NaN if there is no cost."""
    benefits = terms.discounts @ flows["benefit"]
    costs = terms.discounts @ (flows["investment"] + flows["upkeep"])
    ratio = float(benefits / costs) if costs else math.nan
    rate = internal_rate(flows["net"].to_numpy(), terms.settings.discount_rate)
    return Verdict(float(benefits - costs), ratio, rate)


def internal_rate(net: Floats, near: float) -> float:
    """The discount rate at which the yearly amounts `net` are worth nothing, or NaN if there is none.

    Amounts that change sign more than once may have several such rates. Then it is the one nearest to `near`.
    """
    from scipy.optimize import brentq

    def worth(log_rate: Floats) -> Floats:
        """The present value, up to a positive factor which keeps it from overflowing."""
        exponents = -np.multiply.outer(log_rate, np.flatnonzero(net))
        return np.exp(exponents - exponents.max(-1, keepdims=True)) @ net[net != 0]

    if not net.min() < 0 < net.max():
        return math.nan
    crossings = np.flatnonzero(np.diff(worth(_LOG_RATES) > 0))
    rates = [math.expm1(brentq(worth, _LOG_RATES[at], _LOG_RATES[at + 1], xtol=1e-15)) for at in crossings]
    return min(rates, key=lambda rate: abs(rate - near), default=math.nan)
