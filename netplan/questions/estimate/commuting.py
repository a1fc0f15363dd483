"""The parameters of commuting: ν from flows, ε from wages, and spillovers from two periods."""

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from calibration.commuting import transformed_wages
from calibration.dispersion import estimate_epsilon
from calibration.gmm import Moments, Period, estimate_spillovers
from calibration.gravity import METHODS, estimate_gravity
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
    """ν, the share by which commuting falls for each minute, by OLS, Poisson and Gamma PML. `method` leads.

    `flows` and `minutes` default to the case's. `minutes` of `unreachable` or more mean no way, and the rest
    are multiplied by `scale`. Without a case, two square tables need only agree on what is in their rows.
    """
    if method not in METHODS:
        raise InputError(f'There is no method "{method}". {suggest(method, METHODS, "methods")}')
    if not (scale > 0 and (unreachable is None or unreachable > 0)):
        raise InputError("scale and unreachable must be above 0.")
    case = case and undivided(case)
    own = case.economy.commuters if case and isinstance(case.economy, HatCommuting) else None
    if (flows is None and own is None) or (minutes is None and case is None):
        raise InputError(
            "Gravity needs commuters and minutes. Give --flows FILE and --minutes FILE, or a case that has them."
        )
    files, ids = files_beside(study_of(case) if case else None), case.sites if case else None
    if flows is not None:
        files, source = files.including("flows", flows, MatrixFile)
        matrix = files.matrix(source, ids, COMMUTERS)
        ids, own = matrix.ids, laid_out(matrix, MatrixSettings(), files.log)
    if minutes is not None:
        files, source = files.including("minutes", minutes, MatrixFile)
        layout = MatrixSettings(unreachable=unreachable, scale=scale)
        times = laid_out(files.matrix(source, ids, replace(MINUTES, absent=np.inf)), layout, files.log)
    elif case:
        times = study_of(case).base_costs()
    assert own is not None
    with estimating(case, "nu"):
        fits = {name: estimate_gravity(own, times, name, min_commuters) for name in dict.fromkeys((method, *METHODS))}
    main = fits[method]
    settings = {"economy.nu": main.nu}
    if case and isinstance(economy := case.economy, HatCommuting):
        # This economy splits ν / ε into working time lost and disutility.
        kappa = min(economy.kappa, main.nu / economy.epsilon)
        settings = {"economy.kappa": kappa, "economy.disutility": main.nu / economy.epsilon - kappa}
    shown, span = (
        slice(None, None, max(len(main.minutes) // 5000, 1)),
        np.array([main.minutes.min(), main.minutes.max()]),
    )
    lines = {name: (span, -fit.nu * span) for name, fit in fits.items()}
    return Estimate(
        case=case,
        name="gravity",
        parameters=parameter_table(
            {f"nu_{n}": fit.nu for n, fit in fits.items()}, {f"nu_{n}": fit.std_error for n, fit in fits.items()}
        ),
        fit={
            f"{figure}_{name}": getattr(fit, figure)
            for figure in ("observations", "r_squared")
            for name, fit in fits.items()
        },
        settings=settings,
        method="Commuters are regressed on minutes with a fixed effect for each home and workplace. Only Poisson "
        "uses the pairs without commuters. Standard errors are robust to heteroscedasticity.",
        table=pd.DataFrame({"log_commuters_net": main.log_flows}, pd.Index(main.minutes, name="minutes_net")),
        _charts=(
            Chart(
                "Commuting against time, net of the fixed effects",
                "minutes",
                "log commuters",
                {"pairs": (main.minutes[shown], main.log_flows[shown])},
                lines,
            ),
        ),
        _given=Given.of(files),
    )


def epsilon(case: Case, *, wage: str = "wage", by: str | None = None) -> Estimate:
    """The ε at which the model's wages vary as much as the column `wage`, given the case's ν.

    `by` names a column of districts, if wages are known only for those.
    """
    case = undivided(case)
    city, period = _city(case)
    with estimating(case, "epsilon"):
        employs = study_of(case).site_rows & (study_of(case).table.numbers("jobs", counts=True) > 0)
        observed = column(case, wage, least=0.0, required=employs, positive=employs)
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
    """ν, ε, λ, δ, η and ρ by ARSW's two-step GMM, from two `arsw` cases of one city.

    The column `distance` of `after` measures how far each zone is from the shock. `short_share` is the share of
    its commutes under 30 minutes, and `wage_variance` that of log wages, by default from its column `wage`.
    The cases give the data, α and β. Their other parameters do not matter.
    """
    before = undivided(before)
    (_, earlier), (city, later) = _city(before), _city(after)
    position = before.sites.get_indexer(after.sites)
    if (position < 0).any():
        raise InputError(
            f"{study_of(before).table.name}: the earlier period has no "
            f"{listed(after.sites[position < 0])}. Use the same ids in both."
        )
    with estimating(after, "spillovers"):
        if wage_variance is None:
            wage_variance = float(np.log(column(after, "wage", required=False, least=0.0)[later.jobs > 0]).var())
        away = column(after, distance)
        bands = int(np.clip(len(away) // 40, 4, 50)) if bands is None else bands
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
    weak = [
        f"{WARNING}Identification is weak: {name} comes out at {fit.estimates[name]:.3g}, yet the data cannot reject "
        f"{rival:.3g}. The standard errors of the spillovers are too small, and their estimates may be far off. Use "
        "more zones, or a shock that changed more."
        for name, rival in fit.rival_decays.items()
    ]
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
        _given=Given(
            {f"before/{name}": digest for name, digest in study_of(before).files.hashes.items()},
            (*(note for note in before.notes if note not in after.notes), *weak),
            {f"{name}, before": line for name, line in before.account.items()},
        ),
    )


def conley(case: Case, cutoff_km: float) -> Any:
    """With a cutoff of 0 the errors are merely robust, and need no coordinates."""
    from scipy.sparse import eye_array

    if not cutoff_km >= 0:
        raise InputError(f"The Conley cutoff is {cutoff_km:g} km. Give 0 or more.")
    return (
        conley_weights(places_km(case, "Conley errors"), cutoff_km) if cutoff_km else eye_array(len(case.sites)).tocsr()
    )


def _city(case: Case) -> tuple[CommutingCity, Period]:
    if not isinstance(city := case.economy, CommutingCity) or study_of(case).custom_economy:
        raise InputError(
            f'{study_of(case).case_file.name}: this needs the model "arsw", with residents, jobs and floor prices.'
        )
    residents, jobs, floor_price = (case.regions[name].to_numpy() for name in ("residents", "jobs", "floor_price"))
    study_of(case).require_free_flow("`estimate`")
    return city, Period(residents, jobs, floor_price, city.area, study_of(case).base_costs())
