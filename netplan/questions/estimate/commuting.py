"""The parameters of commuting: ν from flows, ε from wages, and spillovers from two periods."""

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from calibration.commuting import transformed_wages
from calibration.dispersion import estimate_epsilon
from calibration.gmm import GmmFit, Moments, Period, estimate_spillovers
from calibration.gravity import METHODS, GravityFit, estimate_gravity
from calibration.regression import conley_weights
from netplan.case.case import Case, study_of, undivided
from netplan.case.matrices import laid_out
from netplan.inputs.log import WARNING
from netplan.inputs.options.settings import MatrixFile, MatrixSettings
from netplan.inputs.vocabulary.pairs import COMMUTERS, MINUTES
from netplan.questions.estimate.result import (
    Chart,
    Estimate,
    column,
    estimating,
    group_column,
    parameter_table,
    places_km,
)
from netplan.questions.given import Given, Tabular, files_beside
from netplan.runtime.errors import InputError, listed, suggest
from spatial.arrays import Floats
from spatial.commuting import CommutingCity
from spatial.decay import decay
from spatial.hat_algebra import HatCommuting

Matrix: TypeAlias = Tabular | Floats

# A chart with more dots than about this many shows nothing more.
_PAIRS_SHOWN = 5000


def gravity(
    case: Case | None = None,
    *,
    flows: Matrix | None = None,
    minutes: Matrix | None = None,
    method: str = "poisson",
    min_commuters: float = 0.0,
    unreachable: float | None = None,
    scale: float = 1.0,
) -> Estimate:
    """Estimate ν, the share by which commuting falls for each minute of travel.

    Commuters are regressed on minutes, with a fixed effect for each home and workplace. This is done in three ways:
    by OLS, by Poisson PML and by Gamma PML.

    Args:
        case: A case that supplies whichever of `flows` and `minutes` is not given. Without one, two square tables
            need only agree on what is in their rows.
        flows: Commuters between places, as a square or long table, or an array.
        minutes: Travel times, in the same forms. By default, the case's path costs.
        method: Which of "ols", "poisson" and "gamma" gives the main estimate and the settings.
        min_commuters: Pairs with fewer commuters are left out.
        unreachable: A time in `minutes` of this or more means that there is no way.
        scale: The other times in `minutes` are multiplied by this, such as 0.5 for round trips.

    Returns:
        ν by each of the three methods, with that of `method` first.

    Raises:
        InputError: If flows or minutes are missing or malformed, an option is out of range, or the data cannot
            identify ν.
    """
    if method not in METHODS:
        raise InputError(f'There is no method "{method}". {suggest(method, METHODS, "methods")}')
    if not (scale > 0 and (unreachable is None or unreachable > 0)):
        raise InputError("scale and unreachable must be above 0.")
    case = case and undivided(case)
    layout = {"unreachable": unreachable, "scale": scale}
    commuters, times, given = _commuters_and_times(case, flows, minutes, layout)
    methods = [method, *(other for other in METHODS if other != method)]
    with estimating(case, "nu"):
        fits = {name: estimate_gravity(commuters, times, name, min_commuters) for name in methods}
    main = fits[method]
    estimates = {f"nu_{name}": fit.nu for name, fit in fits.items()}
    std_errors = {f"nu_{name}": fit.std_error for name, fit in fits.items()}
    observations = {f"observations_{name}": fit.observations for name, fit in fits.items()}
    r_squared = {f"r_squared_{name}": fit.r_squared for name, fit in fits.items()}
    return Estimate(
        case=case,
        name="gravity",
        parameters=parameter_table(estimates, std_errors),
        fit={**observations, **r_squared},
        settings=_settings_for(case, main.nu),
        method="Commuters are regressed on minutes with a fixed effect for each home and workplace. Only Poisson "
        "uses the pairs without commuters. Standard errors are robust to heteroscedasticity.",
        table=pd.DataFrame({"log_commuters_net": main.log_flows}, pd.Index(main.minutes, name="minutes_net")),
        _charts=(_gravity_chart(main, fits),),
        _given=given,
    )


def _commuters_and_times(
    case: Case | None, flows: Matrix | None, minutes: Matrix | None, layout: dict[str, Any]
) -> tuple[Floats, Floats, Given]:
    """Both matrices, each from its table if one is given and else from the case, and the record of what was read."""
    commuters = case.economy.commuters if case and isinstance(case.economy, HatCommuting) else None
    if (flows is None and commuters is None) or (minutes is None and case is None):
        raise InputError(
            "Gravity needs commuters and minutes. Give --flows FILE and --minutes FILE, or a case that has them."
        )
    files = files_beside(study_of(case) if case else None)
    ids = case.sites if case else None
    if flows is not None:
        files, source = files.including("flows", flows, MatrixFile)
        matrix = files.matrix(source, ids, COMMUTERS)
        ids = matrix.ids
        commuters = laid_out(matrix, MatrixSettings(), files.log)
    if minutes is not None:
        files, source = files.including("minutes", minutes, MatrixFile)
        settings = MatrixSettings(**layout)
        times = laid_out(files.matrix(source, ids, replace(MINUTES, absent=np.inf)), settings, files.log)
    elif case:
        times = study_of(case).base_costs()
    assert commuters is not None
    return commuters, times, Given.of(files)


def _settings_for(case: Case | None, nu: float) -> dict[str, float]:
    """The keys that give the case's economy this ν."""
    if not (case and isinstance(case.economy, HatCommuting)):
        return {"economy.nu": nu}
    # This economy splits ν / ε into working time lost and disutility.
    economy = case.economy
    kappa = min(economy.kappa, nu / economy.epsilon)
    return {"economy.kappa": kappa, "economy.disutility": nu / economy.epsilon - kappa}


def _gravity_chart(main: GravityFit, fits: dict[str, GravityFit]) -> Chart:
    step = max(len(main.minutes) // _PAIRS_SHOWN, 1)
    span = np.array([main.minutes.min(), main.minutes.max()])
    return Chart(
        "Commuting against time, net of the fixed effects",
        "minutes",
        "log commuters",
        dots={"pairs": (main.minutes[::step], main.log_flows[::step])},
        lines={name: (span, -fit.nu * span) for name, fit in fits.items()},
    )


def epsilon(case: Case, *, wage: str = "wage", by: str | None = None) -> Estimate:
    """Estimate ε, the spread of commuters' tastes, as the value at which the model's wages vary as much as real ones.

    Args:
        case: An `arsw` case. Its ν is taken as given.
        wage: The regions' column of wages by workplace.
        by: A column of districts, if wages are known only for those.

    Returns:
        ε, with the model's and the observed log wage of each place in its `table`.

    Raises:
        InputError: If the case has another model or congestion, a column is missing or malformed, or the wages
            cannot identify ε.
    """
    case = undivided(case)
    city, period = _city(case)
    with estimating(case, "epsilon"):
        study = study_of(case)
        employs = study.site_rows & (study.table.numbers("jobs", counts=True) > 0)
        observed = column(case, wage, least=0.0, required=employs, positive=employs)
        # ω is the wage raised to the power ε.
        omega = transformed_wages(period.residents, period.jobs, decay(city.parameters.nu, period.minutes))
        value, error, (log_omega, log_wage) = estimate_epsilon(omega, observed, period.jobs, group_column(case, by))
    table = pd.DataFrame({"model_log_wage": log_omega / value, "observed_log_wage": log_wage}).rename_axis("place")
    return Estimate(
        case=case,
        name="epsilon",
        parameters=parameter_table({"epsilon": value}, {"epsilon": error}),
        fit={
            "places": len(table),
            "wage_variance": float(log_wage.var()),
            "correlation_of_wages": float(np.corrcoef(log_omega, log_wage)[0, 1]),
        },
        settings={"economy.epsilon": value},
        method="Residents, jobs and nu imply wages raised to the power epsilon, which is set so that their logs vary "
        "as much as the observed ones. Anything else that draws workers to a place is counted as wage, so a low "
        "correlation means that epsilon is too high.",
        table=table,
        _charts=(
            Chart(
                "The model's wages against the observed ones",
                "observed log wage",
                "model's log wage",
                {"places": (log_wage, log_omega / value)},
            ),
        ),
    )


def spillovers(
    before: Case,
    after: Case,
    *,
    distance: str,
    short_share: float,
    wage_variance: float | None = None,
    bands: int | None = None,
    cutoff_km: float = 0.5,
) -> Estimate:
    """Estimate ν, ε and the spillovers λ, δ, η and ρ from a city before and after a shock.

    This is the two-step GMM of Ahlfeldt, Redding, Sturm and Wolf (ARSW). The cases give the data, α and β. Their other
    parameters do not matter.

    Args:
        before: The city before the shock, as an `arsw` case.
        after: The city after it. Each of its zones must be in `before`, under the same id.
        distance: The column of `after` that says how far each zone is from the shock.
        short_share: The share of commutes that take under 30 minutes, after the shock.
        wage_variance: The variance of log wages after the shock. By default, that of the column `wage`.
        bands: The number of bands of distance. By default, one for every 40 zones, from 4 to 50.
        cutoff_km: The distance within which errors may be correlated (Conley). With 0, standard errors are merely
            robust, and the regions need no coordinates.

    Returns:
        The six parameters, with the test of the model in its `fit`. Its `notes` warn of weak identification.

    Raises:
        InputError: If a case has another model or congestion, the zones do not match, a column is missing or
            malformed, or the data cannot identify the parameters.
    """
    before = undivided(before)
    _, earlier = _city(before)
    city, later = _city(after)
    position = before.sites.get_indexer(after.sites)
    if (position < 0).any():
        raise InputError(
            f"{study_of(before).table.name}: the earlier period has no "
            f"{listed(after.sites[position < 0])}. Use the same ids in both."
        )
    with estimating(after, "spillovers"):
        if wage_variance is None:
            wages = column(after, "wage", required=False, least=0.0)
            wage_variance = float(np.log(wages[later.jobs > 0]).var())
        away = column(after, distance)
        if bands is None:
            bands = int(np.clip(len(away) // 40, 4, 50))
        moments = Moments(
            earlier,
            later,
            position,
            away,
            bands,
            short_share,
            wage_variance,
            city.parameters.alpha,
            city.parameters.beta,
        )
        fit = estimate_spillovers(moments, conley(after, cutoff_km))
    table = pd.DataFrame(
        {distance: away, "log_productivity_change": fit.residuals[0], "log_amenity_change": fit.residuals[1]},
        after.sites,
    )
    means = table.groupby(pd.qcut(away, bands, duplicates="drop"), observed=True).mean()
    dots = {name: (means[distance], means[f"log_{name}_change"]) for name in ("productivity", "amenity")}
    weak = _weak_identification(fit)
    return Estimate(
        case=after,
        name="spillovers",
        parameters=parameter_table(fit.estimates, fit.std_errors),
        fit={
            "zones": len(away),
            "bands": bands,
            "j_statistic": fit.j_statistic,
            "degrees_of_freedom": fit.degrees_of_freedom,
            "p_value": fit.p_value,
            "weakly_identified_decays": len(weak),
        },
        settings={f"economy.{name}": value for name, value in fit.estimates.items()},
        method=f"Two-step GMM: changes in fundamentals must average zero in every band of {distance}. Standard errors "
        f"allow for correlation within {cutoff_km:g} km (Conley). A small p value rejects the model.",
        table=table,
        _charts=(
            Chart("What the model leaves unexplained, by band", distance, "mean change in log fundamentals", dots),
        ),
        _given=_earlier_inputs(before, after, weak),
    )


def _weak_identification(fit: GmmFit) -> list[str]:
    """A warning for each rate of decay for which the data cannot reject a far-off value."""
    return [
        f"{WARNING}Identification is weak: {name} comes out at {fit.estimates[name]:.3g}, yet the data cannot reject "
        f"{rival:.3g}. The standard errors of the spillovers are too small, and their estimates may be far off. Use "
        "more zones, or a shock that changed more."
        for name, rival in fit.rival_decays.items()
    ]


def _earlier_inputs(before: Case, after: Case, warnings: list[str]) -> Given:
    """What was read for the earlier period. The estimate's own case is the later one."""
    return Given(
        {f"before/{name}": digest for name, digest in study_of(before).files.hashes.items()},
        (*(note for note in before.notes if note not in after.notes), *warnings),
        {f"{name}, before": line for name, line in before.account.items()},
    )


def conley(case: Case, cutoff_km: float) -> Any:
    """A sparse matrix of how far the errors of two sites may move together. A cutoff of 0 needs no coordinates."""
    from scipy.sparse import eye_array

    if not cutoff_km >= 0:
        raise InputError(f"The Conley cutoff is {cutoff_km:g} km. Give 0 or more.")
    if cutoff_km == 0:
        return eye_array(len(case.sites)).tocsr()
    return conley_weights(places_km(case, "Conley errors"), cutoff_km)


def _city(case: Case) -> tuple[CommutingCity, Period]:
    """An `arsw` case's economy, and its observed data."""
    city = case.economy
    if not isinstance(city, CommutingCity) or study_of(case).custom_economy:
        raise InputError(
            f'{study_of(case).case_file.name}: this needs the model "arsw", with residents, jobs and floor prices.'
        )
    residents, jobs, floor_price = (case.regions[name].to_numpy() for name in ("residents", "jobs", "floor_price"))
    study_of(case).require_free_flow("`estimate`")
    return city, Period(residents, jobs, floor_price, city.area, study_of(case).base_costs())
