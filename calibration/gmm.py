"""ARSW's two-step GMM for commuting and spillovers, from a city seen before and after a shock (eq. 28 to 35)."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import least_squares, minimize_scalar
from scipy.stats import chi2

from calibration.commuting import spillover, transformed_wages
from calibration.matching import match
from spatial.arrays import Bools, Floats, Ints
from spatial.decay import decay, ratio
from spatial.interface import ConvergenceError, require

NAMES = ("nu", "epsilon", "lambda", "delta", "eta", "rho")
SHORT_MINUTES = 30.0

_NU_GRID = (0.003, 0.01, 0.03, 0.1, 0.3)
_DECAY_GRID, _DECAY_RANGE = (0.05, 0.15, 0.4, 1.0), (0.005, 5.0)
_RIVAL_FACTORS = tuple(2 ** (sign * step / 2) for step in range(2, 7) for sign in (-1, 1))


@dataclass(frozen=True, eq=False)
class Period:
    residents: Floats
    jobs: Floats
    floor_price: Floats
    area: Floats
    minutes: Floats


@dataclass(frozen=True, eq=False)
class GmmFit:
    estimates: dict[str, float]
    std_errors: dict[str, float]
    j_statistic: float
    degrees_of_freedom: int
    p_value: float
    residuals: Floats
    """(2, zones): the changes in ln a and ln b; NaN where a zone lacks that use in either period."""
    rival_decays: dict[str, float] = field(default_factory=dict)
    """For delta or rho, a far-off value that the data cannot reject. If there is one, identification is weak."""


class Moments:
    """The zones are those of `after`, and `earlier` is the position of each in `before`.

    `short_share`, of commutes under 30 minutes, and `wage_variance`, of log wages, are for the later period.
    """

    def __init__(
        self,
        before: Period,
        after: Period,
        earlier: Ints,
        distance: Floats,
        bands: int,
        short_share: float,
        wage_variance: float,
        alpha: float,
        beta: float,
    ) -> None:
        self.periods, self.earlier, self.alpha, self.beta = (before, after), earlier, alpha, beta
        self.short_share, self.wage_variance = short_share, wage_variance
        self.samples = [
            (getattr(before, use)[earlier] > 0) & (getattr(after, use) > 0) for use in ("jobs", "residents")
        ]
        self.instruments = [_band_indicators(distance, sample, bands) for sample in self.samples]
        self.commuting, self.spillover_change = lru_cache(8)(self._commuting), lru_cache(32)(self._spillover_change)

    def _change(self, before: Floats, after: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(after / before[self.earlier])

    def _commuting(self, nu: float) -> tuple[Floats, Floats, Floats, Floats]:
        """The changes in ln ω and ln W (eq. 24, 27), the later ω, and each workplace's short commutes."""
        omegas, accesses = [], []
        for period in self.periods:
            commute = decay(nu, period.minutes)
            omegas.append(transformed_wages(period.residents, period.jobs, commute))
            accesses.append(commute @ omegas[-1])
        commute[period.minutes >= SHORT_MINUTES] = 0
        short = omegas[-1] * (ratio(period.residents, accesses[-1]) @ commute)
        return self._change(*omegas), self._change(*accesses), omegas[-1], short

    def _spillover_change(self, use: str, rate: float) -> Floats:
        before, after = (spillover(rate, period.minutes, getattr(period, use), period.area) for period in self.periods)
        return after - before[self.earlier]

    def residuals(self, parameters: Floats) -> Floats:
        nu, epsilon, lambda_, delta, eta, rho = parameters
        before, after = self.periods
        omega, access = self.commuting(nu)[:2]
        price, residents = (
            self._change(before.floor_price, after.floor_price),
            self._change(before.residents, after.residents),
        )
        with np.errstate(invalid="ignore"):
            productivity = (
                (1 - self.alpha) * price + self.alpha / epsilon * omega - lambda_ * self.spillover_change("jobs", delta)
            )  # eq. 28
            amenity = (
                (residents - access) / epsilon + (1 - self.beta) * price - eta * self.spillover_change("residents", rho)
            )  # eq. 29
        pairs = zip((productivity, amenity), self.samples, strict=True)
        return np.array([np.where(sample, change - change[sample].mean(), np.nan) for change, sample in pairs])

    def by_zone(self, parameters: Floats) -> Floats:
        """(zones, moments): eq. 30 to 33."""
        omega, short = self.commuting(parameters[0])[2:]
        jobs = self.periods[1].jobs
        log_wage = np.log(omega, out=np.zeros(len(jobs)), where=jobs > 0) / parameters[1]
        # In units of their own spread. Otherwise the search favours parameters at which a zone's own density
        # soaks up its shocks, since that shrinks every moment without explaining anything.
        standardised = [np.nan_to_num(change) / max(np.nanstd(change), 1e-8) for change in self.residuals(parameters)]
        banded = [z * change[:, None] for z, change in zip(self.instruments, standardised, strict=True)]
        return np.column_stack(
            [*banded, (self.short_share * jobs - short) / jobs.mean(), (log_wage**2 - self.wage_variance) * (jobs > 0)]
        )


def estimate_spillovers(moments: Moments, neighbours: Any) -> GmmFit:
    """`neighbours` holds the Conley weights of the zones."""
    require(0 < moments.short_share < 1, "The share of commutes under 30 minutes must lie between 0 and 1.")
    require(moments.wage_variance > 0, "Wages do not vary, so epsilon is not identified.")
    jobs = moments.periods[1].jobs
    # The model is recursive: eq. 32 alone gives ν, and then eq. 33 gives ε.
    nu = match(
        lambda nu: moments.commuting(nu)[3].sum() / jobs.sum(),
        moments.short_share,
        _NU_GRID,
        "nu",
        "The share of commutes under 30 minutes",
        1e-8,
    ).value
    epsilon = float(np.log(moments.commuting(nu)[2][jobs > 0]).std() / moments.wage_variance**0.5)
    require(
        epsilon > 1, f"These wages take epsilon = {epsilon:.3g}, and the model needs more than 1. Check their variance."
    )

    def covariance(terms: Floats) -> Floats:
        return terms.T @ (neighbours @ terms) / len(terms) ** 2

    def minimise(start: Floats, whiten: Floats) -> Any:
        low, high = _DECAY_RANGE
        bounds = [nu / 3, 1, -np.inf, low, -np.inf, low], [nu * 3, np.inf, np.inf, high, np.inf, high]
        fit = least_squares(
            lambda x: whiten @ moments.by_zone(x).mean(0), start, bounds=bounds, x_scale="jac", diff_step=1e-6
        )
        if not fit.success:
            raise ConvergenceError(
                "The GMM search did not converge. The data may say little about the decay of spillovers."
            )
        return fit

    # Step one weighs each moment by its own spread, from the best of a grid of decays.
    starts = [
        np.array([nu, epsilon, strength, rate, strength, rate]) for strength, rate in product((0.05, 0.15), _DECAY_GRID)
    ]
    spread = np.sqrt(np.diag(covariance(moments.by_zone(starts[0]))))
    changed = np.nanstd(moments.residuals(starts[0]), axis=1).min() > 1e-8
    require(changed, "Nothing differs between the two periods, so spillovers are not identified.")
    misses = np.array([(moments.by_zone(start).mean(0) / spread) ** 2 for start in starts])
    split = moments.instruments[0].shape[1]
    start = np.concatenate(
        [starts[misses[:, :split].sum(1).argmin()][:4], starts[misses[:, split:-2].sum(1).argmin()][4:]]
    )
    first = minimise(start, np.diag(1 / spread))

    values, vectors = np.linalg.eigh(covariance(moments.by_zone(first.x)) / np.outer(spread, spread))
    require(
        values.min() > 1e-10 * values.max(), "The moments are collinear. Use fewer bands, or a shorter Conley cutoff."
    )
    second = minimise(first.x, (vectors / np.sqrt(values)).T / spread)

    for name, value, at_bound in zip(NAMES, second.x, second.active_mask, strict=True):
        inside = name not in ("delta", "rho") or 1.01 * _DECAY_RANGE[0] < value < 0.99 * _DECAY_RANGE[1]
        require(
            inside and not at_bound,
            f"The data does not identify {name}: the fit keeps improving towards {value:.3g}, the end of its range.",
        )
    scale = np.linalg.norm(second.jac, axis=0)
    require(
        scale.all() and np.linalg.cond(second.jac / scale) < 1e6,
        "The data cannot tell the strength of a spillover from its decay.",
    )
    errors = np.sqrt(np.diag(np.linalg.inv(second.jac.T @ second.jac)))
    for at in (3, 5):
        require(
            errors[at] < 2 * second.x[at],
            f"The data does not identify {NAMES[at]}: its standard error is over twice its value. "
            f"{NAMES[at - 1]} comes out at {second.x[at - 1]:.3g}, and a spillover that is weak, or hardly "
            "changed by the shock, has no measurable decay.",
        )
    freedom = len(second.fun) - len(NAMES)
    return GmmFit(
        estimates=dict(zip(NAMES, second.x.tolist(), strict=True)),
        std_errors=dict(zip(NAMES, errors.tolist(), strict=True)),
        j_statistic=2 * second.cost,
        degrees_of_freedom=freedom,
        p_value=float(chi2.sf(2 * second.cost, freedom)),
        residuals=moments.residuals(second.x),
        rival_decays=_rival_decays(moments, covariance, second.x),
    )


def _rival_decays(moments: Moments, covariance: Callable[[Floats], Floats], estimate: Floats) -> dict[str, float]:
    """Decays from half to an eighth of the estimate, and twice to eight times it, that pass the S test at 5%.

    Stock and Wright's (2000) test keeps its size however weak the identification is, which a standard error does
    not. Each spillover is tested on its own moments, with the strength that suits the decay best.
    """
    split, rivals = moments.instruments[0].shape[1], {}
    for at, own in ((3, slice(split)), (5, slice(split, -2))):

        def s_statistic(strength: float, rate: float, at: int = at, own: slice = own) -> float:
            terms = moments.by_zone(np.concatenate([estimate[: at - 1], [strength, rate], estimate[at + 1 :]]))[:, own]
            return float(terms.mean(0) @ np.linalg.solve(covariance(terms), terms.mean(0)))

        critical = chi2.isf(0.05, moments.instruments[at == 5].shape[1] - 1)
        span = sorted((estimate[at - 1] / 3, estimate[at - 1] * 3))
        statistic, rate = min(
            (minimize_scalar(s_statistic, bounds=span, args=(rate,), options={"xatol": 1e-4}).fun, rate)
            for rate in estimate[at] * np.array(_RIVAL_FACTORS)
        )
        if statistic < critical:
            rivals[NAMES[at]] = float(rate)
    return rivals


def _band_indicators(distance: Floats, sample: Bools, bands: int) -> Floats:
    """(zones, bands - 1), for bands of equal count. The residuals add to zero, so one band is redundant.

    Centring the indicators leaves the moments as they are, and lets their variance allow for that.
    """
    require(
        bands >= 4 and sample.sum() >= 4 * bands,
        f"{sample.sum()} zones cannot fill {bands} bands. Use at least 4 bands, with 4 zones or more in each.",
    )
    band = np.searchsorted(np.quantile(distance[sample], np.arange(1, bands) / bands), distance, side="right")
    indicators = 1.0 * (band[:, None] == np.unique(band[sample])[:-1])
    require(indicators.shape[1] >= 3, "The distances take too few values to form bands.")
    return (indicators - indicators[sample].mean(0)) * sample[:, None]
