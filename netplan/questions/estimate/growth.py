"""Regressions of local growth: on the change in market access, and on bands of distance from a shock."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from calibration.regression import distance_bands, ols, two_stage_least_squares
from netplan.case.case import Case, study_of, undivided
from netplan.case.investment import BASE
from netplan.inputs.files import Files
from netplan.questions.estimate.commuting import conley
from netplan.questions.estimate.result import Chart, Estimate, column, estimating, group_column, parameter_table
from netplan.questions.estimate.trade import trade_economy
from netplan.questions.given import read_quality
from spatial.arrays import Floats
from spatial.interface import require

# The usual rule of thumb: an instrument whose first-stage F is no higher than this is weak.
_WEAK_F = 10.0


def market_access(
    case: Case,
    *,
    before: str,
    after: str,
    network: str = BASE,
    instrument: str | None = None,
    controls: Sequence[str] = (),
    fixed_effects: str | None = None,
    cutoff_km: float = 0.0,
) -> Estimate:
    """Estimate the elasticity of population to market access (Santamaria's eq. 29 and 30).

    Growth is regressed on the change in market access: from all regions at quality 1, to the kept ones on `network`.

    Args:
        case: A `krugman-redding` or `helpman` case.
        before: The regions' column of the outcome at the start.
        after: The column of the outcome at the end.
        network: The name of the network at the end. The default is quality 1 everywhere.
        instrument: The name of a network, whose change in market access is an instrument for that on `network`.
        controls: Further columns to hold fixed.
        fixed_effects: A column, each of whose values gets a fixed effect.
        cutoff_km: The distance within which errors may be correlated (Conley). With 0, standard errors are merely
            robust, and the regions need no coordinates.

    Returns:
        The elasticity by OLS. With an `instrument`, that by two-stage least squares comes first.

    Raises:
        InputError: If the case has another model or congestion, a column or network is missing, market access does
            not change, or the instrument is weak.
    """
    economy = trade_economy(case)
    whole = undivided(case)
    welfare = study_of(case).welfare(purpose="market access")
    with estimating(case, "The elasticity to market access"):
        start = trade_economy(whole).market_access(study_of(whole).base_costs())[whole.sites.get_indexer(case.sites)]

        def change_on(name: str) -> Floats:
            _, quality, _ = read_quality(study_of(case), Files(), name)
            costs = welfare.router.route(welfare.instrument.link_costs(quality)).costs
            return np.log(economy.market_access(costs) / start)

        growth = _growth(case, before, after)
        change = change_on(network)
        require(change.std() > 1e-9, "Market access does not change. Name a --network, or cut regions off with `keep`.")
        table = pd.DataFrame({"log_growth": growth, "log_market_access_change": change}, case.sites)
        held = {name: column(case, name) for name in controls}
        groups = group_column(case, fixed_effects)
        neighbours = conley(case, cutoff_km)
        fits = {"ols": ols(growth, {"market access": change} | held, groups, neighbours)}
        figures: dict[str, float] = {"observations": len(growth)}
        if instrument:
            other = change_on(instrument)
            iv, strength = two_stage_least_squares(growth, "market access", change, other, held, groups, neighbours)
            require(
                strength > _WEAK_F,
                f'"{instrument}" is a weak instrument, with a first-stage F of {strength:.3g}. Choose another.',
            )
            table["instrument"] = other
            fits = {"iv": iv} | fits
            figures["first_stage_f"] = strength
    figures |= {f"r_squared_{name}": fit.r_squared for name, fit in fits.items()}
    figures["model_elasticity"] = economy.epsilon * economy.alpha / (economy.sigma - 1)
    estimates = {f"elasticity_{name}": fit.estimates["market access"] for name, fit in fits.items()}
    std_errors = {f"elasticity_{name}": fit.std_errors["market access"] for name, fit in fits.items()}
    return Estimate(
        case=case,
        name="market-access",
        parameters=parameter_table(estimates, std_errors),
        fit=figures,
        settings={},
        method=f"Growth from {before} to {after} on the change in log market access, with population held at the "
        f"case's. {_errors(cutoff_km)} The model's own elasticity holds wages and rents fixed.",
        table=table,
        _charts=(
            Chart(
                "Growth against the change in market access",
                "change in log market access",
                "log growth",
                {"regions": (change, growth)},
            ),
        ),
    )


def bands(
    case: Case,
    *,
    before: str,
    after: str,
    distance: str,
    edges: Sequence[float],
    controls: Sequence[str] = (),
    fixed_effects: str | None = None,
    cutoff_km: float = 0.0,
) -> Estimate:
    """Estimate how growth depends on the distance from a shock, by difference in differences.

    This is eq. 22 of Ahlfeldt, Redding, Sturm and Wolf: log growth in each band of distance, against the places beyond
    the last band. Places with a zero in either period are left out.

    Args:
        case: A case whose regions have the columns that are named here.
        before: The column of the outcome at the start.
        after: The column of the outcome at the end.
        distance: The column that says how far each place is from the shock.
        edges: The distances at which the bands end, in rising order. The first band begins at 0.
        controls: Further columns to hold fixed.
        fixed_effects: A column, each of whose values gets a fixed effect.
        cutoff_km: The distance within which errors may be correlated (Conley). With 0, standard errors are merely
            robust, and the regions need no coordinates.

    Returns:
        The effect on log growth in each band, with the nearest band first.

    Raises:
        InputError: If the case has congestion, a column is missing or malformed, the edges do not rise, or no place
            lies in a band or beyond the last.
    """
    with estimating(case, "The effect by band"):
        growth = _growth(case, before, after, allow_zero=True)
        away = column(case, distance, least=0.0)
        used = np.isfinite(growth)
        groups = group_column(case, fixed_effects)
        indicators = distance_bands(away[used], np.array(edges, float))
        regressors = indicators | {name: column(case, name)[used] for name in controls}
        neighbours = conley(case, cutoff_km)[used][:, used]
        fit = ols(growth[used], regressors, None if groups is None else groups[used], neighbours)
    # The chart shows the effects as a staircase, which ends on the level of the places beyond the last band.
    effects = np.array([fit.estimates[name] for name in indicators] + [0.0])
    level = (growth[used] - effects[np.searchsorted(edges, away[used], side="right")]).mean()
    steps = np.repeat([0, *edges, away.max()], 2)[1:-1], np.repeat(level + effects, 2)
    return Estimate(
        case=case,
        name="bands",
        parameters=parameter_table(fit.estimates, fit.std_errors),
        fit={"observations": fit.observations, "left_out_for_a_zero": int((~used).sum()), "r_squared": fit.r_squared},
        settings={},
        method=f"Log growth from {before} to {after} in each band of {distance}, against places beyond "
        f"{edges[-1]:g}. {_errors(cutoff_km)}",
        table=pd.DataFrame({distance: away, "log_growth": growth}, case.sites),
        _charts=(Chart("Growth by distance", distance, "log growth", {"places": (away, growth)}, {"bands": steps}),),
    )


def _growth(case: Case, before: str, after: str, allow_zero: bool = False) -> Floats:
    """Each site's log growth from one column to another. It is NaN where either has a zero."""
    positive = study_of(case).site_rows & (not allow_zero)
    first = column(case, before, least=0.0, positive=positive)
    last = column(case, after, least=0.0, positive=positive)
    ratio = last / np.where(first > 0, first, 1)
    return np.log(ratio, out=np.full(len(first), np.nan), where=(first > 0) & (last > 0))


def _errors(cutoff_km: float) -> str:
    """The sentence that says what kind of standard errors these are."""
    if cutoff_km:
        return f"Standard errors allow for correlation within {cutoff_km:g} km (Conley)."
    return "Standard errors are robust."
