"""Two-step GMM for commuting and spillovers, from a city seen before and after a shock.

This is the estimator of Ahlfeldt, Redding, Sturm and Wolf (2015), in their eq. 28 to 35. At any parameters,
the data implies a change in each zone's own productivity and amenity, apart from spillovers: the residuals. At the
true parameters, those changes are unrelated to the distance from the shock. The moments are therefore, in order:

1. the mean residual of productivity in each band of distance;
2. the same for amenity;
3. the miss in the share of short commutes, which identifies ν;
4. the miss in the variance of log wages, which identifies ε.

A vector of parameters has the order of `NAMES`.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, least_squares, minimize_scalar
from scipy.stats import chi2

from calibration.commuting import spillover, transformed_wages
from calibration.matching import match
from spatial.arrays import Bools, Floats, Ints
from spatial.decay import decay, ratio
from spatial.interface import ConvergenceError, require

NAMES = ("nu", "epsilon", "lambda", "delta", "eta", "rho")
SHORT_MINUTES = 30.0
"""A commute is short if it takes less than this."""

# The positions in `NAMES` of the strength and the decay of the production spillover, and of the residential one.
_SPILLOVERS = ((2, 3), (4, 5))

# Where the search may start, and the decays that it may reach. Rates are for each minute.
_NU_GRID = (0.003, 0.01, 0.03, 0.1, 0.3)
_STRENGTH_GRID = (0.05, 0.15)
_DECAY_GRID = (0.05, 0.15, 0.4, 1.0)
_LEAST_DECAY = 0.005
_MOST_DECAY = 5.0
# Rival decays run from half to an eighth of the estimate, and from twice to eight times it, in steps of √2.
_RIVAL_FACTORS = tuple(2 ** (sign * step / 2) for step in range(2, 7) for sign in (-1, 1))
_RIVAL_SIGNIFICANCE = 0.05
# Residuals that spread less than this are only the error of the inversion.
_LEAST_SPREAD = 1e-8


@dataclass(frozen=True, eq=False)
class Period:
    """A city as observed at one time."""

    residents: Floats
    """(zones,): the workers who live in each zone."""
    jobs: Floats
    """(zones,): the workers who work in each zone."""
    floor_price: Floats
    """(zones,): the price of floor space."""
    area: Floats
    """(zones,): the land area."""
    minutes: Floats
    """(zones, zones): the travel times, with homes in rows."""


@dataclass(frozen=True, eq=False)
class GmmFit:
    """The estimates of commuting and spillovers, and the tests of them."""

    estimates: dict[str, float]
    """The estimate of each parameter in `NAMES`."""
    std_errors: dict[str, float]
    """The standard error of each estimate."""
    j_statistic: float
    """Hansen's test of the overidentifying moments."""
    degrees_of_freedom: int
    """The number of moments less that of parameters."""
    p_value: float
    """The chance of a J statistic at least this large, if the model is right."""
    residuals: Floats
    """(2, zones): the changes in ln a and ln b; NaN where a zone lacks that use in either period."""
    rival_decays: dict[str, float] = field(default_factory=dict)
    """For delta or rho, a far-off value that the data cannot reject. If there is one, identification is weak."""


class _Commuting(NamedTuple):
    """What the market for commuters implies at one ν. Each array has an entry for each zone of the later period."""

    omega_change: Floats
    """The change in ln ω, the transformed wage (eq. 24)."""
    access_change: Floats
    """The change in ln W, residents' access to jobs (eq. 27)."""
    omega: Floats
    """ω in the later period."""
    short_commuters: Floats
    """Each workplace's workers who have a short commute, in the later period."""


class Moments:
    """The moment conditions, as functions of the parameters. The zones are those of the later period.

    Args:
        before: The city before the shock.
        after: The city after it.
        earlier: The position in `before` of each zone of `after`, of shape (zones,).
        distance: Each zone's distance from the shock, of shape (zones,).
        bands: The number of bands of distance.
        short_share: The observed share of commutes under 30 minutes, in the later period.
        wage_variance: The observed variance of log wages, in the later period.
        alpha: Labour's share in production.
        beta: The share of spending that is not on floor space.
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
        self.periods = (before, after)
        self.earlier = earlier
        self.short_share = short_share
        self.wage_variance = wage_variance
        self.alpha = alpha
        self.beta = beta
        # Each of these three has an entry for productivity, and one for amenity.
        self.samples = [
            (before.jobs[earlier] > 0) & (after.jobs > 0),
            (before.residents[earlier] > 0) & (after.residents > 0),
        ]
        self.instruments = [_band_indicators(distance, sample, bands) for sample in self.samples]
        n_first, n_second = (indicators.shape[1] for indicators in self.instruments)
        self.band_columns = [slice(n_first), slice(n_first, n_first + n_second)]
        # Numerical derivatives move one parameter at a time, so these costly parts are mostly asked for again.
        self.commuting = lru_cache(8)(self._commuting)
        self.spillover_change = lru_cache(32)(self._spillover_change)

    def _change(self, before: Floats, after: Floats) -> Floats:
        """The change in logs. It is not finite where either period has 0."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(after / before[self.earlier])

    def _commuting(self, nu: float) -> _Commuting:
        omegas = []
        accesses = []
        for period in self.periods:
            commute = decay(nu, period.minutes)
            omegas.append(transformed_wages(period.residents, period.jobs, commute))
            accesses.append(commute @ omegas[-1])
        # The loop leaves the later period's weights in `commute`.
        after = self.periods[1]
        commute[after.minutes >= SHORT_MINUTES] = 0
        short_commuters = omegas[1] * (ratio(after.residents, accesses[1]) @ commute)
        return _Commuting(self._change(*omegas), self._change(*accesses), omegas[1], short_commuters)

    def _spillover_change(self, use: str, rate: float) -> Floats:
        """The change in ln Υ if `use` is "jobs", and in ln Ω if it is "residents"."""
        before, after = (spillover(rate, period.minutes, getattr(period, use), period.area) for period in self.periods)
        return after - before[self.earlier]

    def residuals(self, parameters: Floats) -> Floats:
        """(2, zones): the changes in ln a and ln b, less their means; NaN where a zone lacks that use."""
        nu, epsilon, lambda_, delta, eta, rho = parameters
        before, after = self.periods
        commuting = self.commuting(nu)
        # Each of these is a change in logs.
        omega = commuting.omega_change
        access = commuting.access_change
        price = self._change(before.floor_price, after.floor_price)
        residents = self._change(before.residents, after.residents)
        with np.errstate(invalid="ignore"):
            jobs_nearby = self.spillover_change("jobs", delta)
            residents_nearby = self.spillover_change("residents", rho)
            productivity = (1 - self.alpha) * price + self.alpha / epsilon * omega - lambda_ * jobs_nearby  # eq. 28
            amenity = (residents - access) / epsilon + (1 - self.beta) * price - eta * residents_nearby  # eq. 29
        pairs = zip((productivity, amenity), self.samples, strict=True)
        return np.array([np.where(sample, change - change[sample].mean(), np.nan) for change, sample in pairs])

    def by_zone(self, parameters: Floats) -> Floats:
        """(zones, moments): each zone's term in each moment (eq. 30 to 33). The moments are their means."""
        nu, epsilon = parameters[:2]
        commuting = self.commuting(nu)
        jobs = self.periods[1].jobs
        banded = []
        for indicators, residual in zip(self.instruments, self.residuals(parameters), strict=True):
            # Residuals count in units of their own spread. Otherwise the search favours parameters at which a zone's
            # own density soaks up its shocks, since that shrinks every moment without explaining anything.
            standardised = np.nan_to_num(residual) / max(np.nanstd(residual), _LEAST_SPREAD)
            banded.append(indicators * standardised[:, None])
        short_miss = (self.short_share * jobs - commuting.short_commuters) / jobs.mean()
        log_wage = np.log(commuting.omega, out=np.zeros(len(jobs)), where=jobs > 0) / epsilon
        variance_miss = (log_wage**2 - self.wage_variance) * (jobs > 0)
        return np.column_stack([*banded, short_miss, variance_miss])


def estimate_spillovers(moments: Moments, neighbours: Any) -> GmmFit:
    """Estimate the six parameters in `NAMES` by two-step GMM.

    Args:
        moments: The moment conditions, which hold the data.
        neighbours: The zones' weights from `conley_weights`, of shape (zones, zones).

    Raises:
        ParameterError: If the data does not identify a parameter.
        ConvergenceError: If the search fails.
    """
    nu, epsilon = _commuting_parameters(moments)
    start, spread = _start_and_spread(moments, neighbours, nu, epsilon)
    # Step one weighs each moment by its own spread, and step two by the inverse of their covariance.
    first = _minimise(moments, start, np.diag(1 / spread), nu)
    values, vectors = np.linalg.eigh(_covariance(moments.by_zone(first.x), neighbours) / np.outer(spread, spread))
    require(
        values.min() > 1e-10 * values.max(), "The moments are collinear. Use fewer bands, or a shorter Conley cutoff."
    )
    second = _minimise(moments, first.x, (vectors / np.sqrt(values)).T / spread, nu)

    errors = _checked_std_errors(second)
    j_statistic = 2 * second.cost
    freedom = len(second.fun) - len(NAMES)
    return GmmFit(
        estimates=dict(zip(NAMES, second.x.tolist(), strict=True)),
        std_errors=dict(zip(NAMES, errors.tolist(), strict=True)),
        j_statistic=j_statistic,
        degrees_of_freedom=freedom,
        p_value=float(chi2.sf(j_statistic, freedom)),
        residuals=moments.residuals(second.x),
        rival_decays=_rival_decays(moments, neighbours, second.x),
    )


def _commuting_parameters(moments: Moments) -> tuple[float, float]:
    """First estimates of ν and ε. The model is recursive: eq. 32 alone gives ν, and then eq. 33 gives ε."""
    require(0 < moments.short_share < 1, "The share of commutes under 30 minutes must lie between 0 and 1.")
    require(moments.wage_variance > 0, "Wages do not vary, so epsilon is not identified.")
    jobs = moments.periods[1].jobs
    nu = match(
        lambda nu: moments.commuting(nu).short_commuters.sum() / jobs.sum(),
        moments.short_share,
        grid=_NU_GRID,
        name="nu",
        what="The share of commutes under 30 minutes",
        precision=1e-8,
    ).value
    epsilon = float(np.log(moments.commuting(nu).omega[jobs > 0]).std() / moments.wage_variance**0.5)
    require(
        epsilon > 1, f"These wages take epsilon = {epsilon:.3g}, and the model needs more than 1. Check their variance."
    )
    return nu, epsilon


def _covariance(terms: Floats, neighbours: Any) -> Floats:
    """Conley's covariance of the means of `terms` (zones, moments)."""
    return terms.T @ (neighbours @ terms) / len(terms) ** 2


def _start_and_spread(moments: Moments, neighbours: Any, nu: float, epsilon: float) -> tuple[Floats, Floats]:
    """Parameters that give each spillover its best point on a grid, and a first standard error of each moment."""
    grid = [
        np.array([nu, epsilon, strength, rate, strength, rate])
        for strength, rate in product(_STRENGTH_GRID, _DECAY_GRID)
    ]
    spread = np.sqrt(np.diag(_covariance(moments.by_zone(grid[0]), neighbours)))
    changed = np.nanstd(moments.residuals(grid[0]), axis=1).min() > _LEAST_SPREAD
    require(changed, "Nothing differs between the two periods, so spillovers are not identified.")

    misses = np.array([(moments.by_zone(point).mean(0) / spread) ** 2 for point in grid])
    start = grid[0].copy()
    for (strength, rate), columns in zip(_SPILLOVERS, moments.band_columns, strict=True):
        best = grid[misses[:, columns].sum(1).argmin()]
        start[[strength, rate]] = best[[strength, rate]]
    return start, spread


def _minimise(moments: Moments, start: Floats, whiten: Floats, nu: float) -> OptimizeResult:
    """Minimise the squares of whiten @ moments, with ν held within a factor of 3 of its first estimate `nu`."""
    lower = [nu / 3, 1, -np.inf, _LEAST_DECAY, -np.inf, _LEAST_DECAY]
    upper = [nu * 3, np.inf, np.inf, _MOST_DECAY, np.inf, _MOST_DECAY]
    fit = least_squares(
        lambda parameters: whiten @ moments.by_zone(parameters).mean(0),
        start,
        bounds=(lower, upper),
        x_scale="jac",
        diff_step=1e-6,
    )
    if not fit.success:
        raise ConvergenceError(
            "The GMM search did not converge. The data may say little about the decay of spillovers."
        )
    return fit


def _checked_std_errors(fit: OptimizeResult) -> Floats:
    """The standard errors of the second step. It raises `ParameterError` if a parameter is not identified."""
    for name, value, at_bound in zip(NAMES, fit.x, fit.active_mask, strict=True):
        inside = name not in ("delta", "rho") or 1.01 * _LEAST_DECAY < value < 0.99 * _MOST_DECAY
        require(
            inside and not at_bound,
            f"The data does not identify {name}: the fit keeps improving towards {value:.3g}, the end of its range.",
        )
    scale = np.linalg.norm(fit.jac, axis=0)
    require(
        scale.all() and np.linalg.cond(fit.jac / scale) < 1e6,
        "The data cannot tell the strength of a spillover from its decay.",
    )
    errors = np.sqrt(np.diag(np.linalg.inv(fit.jac.T @ fit.jac)))
    for strength, rate in _SPILLOVERS:
        require(
            errors[rate] < 2 * fit.x[rate],
            f"The data does not identify {NAMES[rate]}: its standard error is over twice its value. "
            f"{NAMES[strength]} comes out at {fit.x[strength]:.3g}, and a spillover that is weak, or hardly "
            "changed by the shock, has no measurable decay.",
        )
    return errors


def _rival_decays(moments: Moments, neighbours: Any, estimate: Floats) -> dict[str, float]:
    """For each spillover, the best of the decays far from the `estimate`, if it passes the S test.

    Stock and Wright's (2000) test keeps its size however weak the identification is, which a standard error does
    not. Each spillover is tested on its own moments, with the strength that suits the decay best.
    """

    def s_statistic(strength: float, rate: float, which: int) -> float:
        parameters = estimate.copy()
        parameters[list(_SPILLOVERS[which])] = strength, rate
        terms = moments.by_zone(parameters)[:, moments.band_columns[which]]
        means = terms.mean(0)
        return float(means @ np.linalg.solve(_covariance(terms, neighbours), means))

    rivals = {}
    for which, (strength_at, rate_at) in enumerate(_SPILLOVERS):
        strengths = sorted((estimate[strength_at] / 3, estimate[strength_at] * 3))
        tested = []
        for rate in estimate[rate_at] * np.array(_RIVAL_FACTORS):
            best = minimize_scalar(s_statistic, bounds=strengths, args=(rate, which), options={"xatol": 1e-4})
            tested.append((best.fun, rate))
        statistic, rate = min(tested)
        # Fitting the strength uses up one degree of freedom.
        freedom = moments.instruments[which].shape[1] - 1
        if statistic < chi2.isf(_RIVAL_SIGNIFICANCE, freedom):
            rivals[NAMES[rate_at]] = float(rate)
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
    indicators = (band[:, None] == np.unique(band[sample])[:-1]).astype(float)
    require(indicators.shape[1] >= 3, "The distances take too few values to form bands.")
    return (indicators - indicators[sample].mean(0)) * sample[:, None]
