"""Regions that trade varieties: Krugman-Redding (Santamaria 2021, section III) and Helpman.

Both are one model. Helpman's has no taste shocks (ε = ∞), equal productivity and another cost of distance.
Equation numbers are Santamaria's. docs/models.md derives the reduction to a gravity system.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from spatial.arrays import Bools, Floats
from spatial.compiled import compiled
from spatial.elementary import power
from spatial.gravity import Gravity, solve_gravity
from spatial.interface import TOLERANCE, Economy, Equilibrium, centred, multiplied, require
from spatial.parallel import each_block
from spatial.strips import Strips, dense


@dataclass(frozen=True, eq=False, kw_only=True)
class TradeEconomy(Economy):
    sigma: float
    """The elasticity of substitution between varieties."""
    alpha: float
    """The share of spending on traded goods."""
    epsilon: float
    """The Fréchet shape of the taste for places."""
    productivity: Floats
    land: Floats
    residents: Floats
    """Who lived where when the economy was calibrated. Only the total enters the equilibrium."""

    def __post_init__(self) -> None:
        check_parameters(self.sigma, self.alpha, self.epsilon)
        require(self.productivity.shape == self.land.shape, "productivity and land differ in length.")
        for name in ("productivity", "land", "residents"):
            values = getattr(self, name)
            require(np.all(np.isfinite(values) & (values > 0)), f"{name} must be positive and finite.")

    @abstractmethod
    def iceberg(self, costs: Floats) -> Floats:
        """T, the units shipped for each that arrives, as a new array."""

    @abstractmethod
    def log_iceberg_slope(self, costs: Floats) -> Floats:
        """d ln T / d cost, as a new array."""

    @property
    def takes_strips(self) -> bool:
        """Someone's subclass may have methods that expect a matrix."""
        return type(self) in (KrugmanRedding, Helpman)

    def fundamentals(self) -> dict[str, Floats]:
        return {"productivity": self.productivity, "land": self.land}

    def restricted(self, keep: Bools) -> "TradeEconomy":
        return replace(self, productivity=self.productivity[keep], land=self.land[keep], residents=self.residents[keep])

    def shocked(self, **factors: Floats) -> "TradeEconomy":
        return replace(self, **multiplied(self.fundamentals(), factors))

    def freeness(self, costs: Floats) -> Floats:
        """T^(1-σ)"""
        return self._fill_freeness(costs, np.empty(costs.shape))

    def _fill_freeness(self, costs: Floats, freeness: Floats) -> Floats:
        def fill(rows: slice) -> None:
            power(self.iceberg(costs[rows]), 1 - self.sigma, freeness[rows])

        each_block(fill, costs)
        return freeness

    def market_access(self, costs: Floats) -> Floats:
        """MA_i = Σ_j T_ij^(1-σ) L_j / MA_j, with L as calibrated (eq. 29). One-way costs give the seller's."""
        level, response = np.tile(np.log(self.residents), (2, 1)), np.array([[0, -1.0], [-1, 0]])
        gravity = solve_gravity(self.freeness(costs), level, response, None, "Market access", TOLERANCE)
        return np.exp(gravity.access[1] + gravity.scale / 2)

    @property
    def dispersion(self) -> float:
        """How fast the real income that would keep a region's people there must rise with their number."""
        return 1 / self.epsilon + 1 - self.alpha

    @cached_property
    def log_linear(self) -> tuple[Floats, Floats]:
        """Levels (4, regions) and responses to access (4, 2) of ln supply, demand, population and wage."""
        sigma, alpha, theta = self.sigma, self.alpha, self.sigma - 1
        log_a, log_h = (np.log(x) - np.log(x).mean() for x in (self.productivity, self.land))
        inward, outward, wage_level = np.array([1.0, 0.0]), np.array([0.0, 1.0]), theta * log_a / sigma
        wage = outward / sigma  # eq. 18
        people = (alpha * wage + alpha / theta * inward) / self.dispersion  # eq. 13 and 14
        people_level = (alpha * wage_level + (1 - alpha) * log_h) / self.dispersion
        levels = [people_level + wage_level, people_level + wage_level, people_level, wage_level]
        return np.array(levels), np.array([people - theta * wage, people + wage - inward, people, wage])

    def solve(
        self, costs: Floats | Strips, start: Equilibrium | None = None, tolerance: float = TOLERANCE
    ) -> "TradeEquilibrium":
        levels, responses = self.log_linear
        warm = start if isinstance(start, TradeEquilibrium) else None
        freeness: Floats | Strips
        if isinstance(costs, Strips):
            self._fill_freeness(costs.values, (freeness := costs.empty()).values)
        else:
            freeness = self.freeness(costs)
        gravity = solve_gravity(
            freeness,
            levels[:2],
            responses[:2],
            warm.gravity.access if warm else None,
            "The trade equilibrium",
            tolerance,
        )
        people, wage = np.exp(levels[2:] + responses[2:] @ gravity.access)
        share = people / people.sum()
        population, wage = self.residents.sum() * share, wage / (wage @ share)

        # Eq. 12: the gravity system's supply is in proportion to L (w / A)^(1-σ).
        theta = self.sigma - 1
        unit = np.log(population[0] / gravity.supply[0]) - theta * np.log(wage[0] / self.productivity[0])
        price_index = np.exp(-(gravity.access[0] + gravity.scale + unit) / theta)
        rent = (1 - self.alpha) / self.alpha * wage * population / self.land  # eq. 13
        real_income = wage / self.alpha / (price_index**self.alpha * rent ** (1 - self.alpha))
        # Eq. 6 with eq. 14: welfare is Γ · u_n · share_n^(-1/ε) in every region.
        log_welfare = share @ (np.log(real_income) - np.log(share) / self.epsilon)
        return TradeEquilibrium(
            log_objective=math.lgamma(1 - 1 / self.epsilon) + float(log_welfare),
            residual=gravity.residual,
            population=population,
            wage=wage,
            price_index=price_index,
            rent=rent,
            real_income=real_income,
            economy=self,
            costs=costs,
            gravity=gravity,
            tolerance=tolerance,
            multipliers=warm.multipliers if warm else None,
            flow_multipliers=warm.flow_multipliers if warm else None,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class KrugmanRedding(TradeEconomy):
    """T = 1 + path cost (eq. 10)."""

    def iceberg(self, costs: Floats) -> Floats:
        return 1.0 + costs

    def log_iceberg_slope(self, costs: Floats) -> Floats:
        values = 1.0 + costs
        return np.reciprocal(values, out=values)


@dataclass(frozen=True, eq=False, kw_only=True)
class Helpman(TradeEconomy):
    """Redding and Sturm (2008): T = distance^φ, and 1 within a unit of distance. Their μ is `alpha`.

    Between 1 and 2 a cubic joins the two, since a planner would otherwise come to rest on the corner.
    """

    phi: float = 1 / 3
    epsilon: float = field(default=math.inf, init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.phi > 0, f"phi is {self.phi:g}. It must be above 0.")

    def iceberg(self, costs: Floats) -> Floats:
        return self._distance(costs) ** self.phi

    def log_iceberg_slope(self, costs: Floats) -> Floats:
        part = np.clip(costs - 1, 0, 1)
        return self.phi * part * (4 - 3 * part) / self._distance(costs)

    @staticmethod
    def _distance(costs: Floats) -> Floats:
        part = np.clip(costs - 1, 0, 1)
        return np.where(costs < 2, 1 + part**2 * (2 - part), costs)


@dataclass(eq=False, kw_only=True)
class TradeEquilibrium(Equilibrium):
    """Wages average 1 across workers."""

    log_objective: float
    residual: float
    population: Floats
    wage: Floats
    price_index: Floats
    rent: Floats
    real_income: Floats
    economy: TradeEconomy = field(repr=False)
    costs: Floats | Strips = field(repr=False)
    gravity: Gravity = field(repr=False)
    tolerance: float = field(repr=False)
    multipliers: Floats | None = field(repr=False)
    flow_multipliers: Floats | None = field(default=None, repr=False)
    """The latest adjoints, from which the next ones start."""

    def table(self) -> dict[str, Floats]:
        table = {name: getattr(self, name) for name in ("population", "wage", "price_index", "rent", "real_income")}
        return table | {"market_access": self.economy.market_access(dense(self.costs))}

    @property
    def log_real_income(self) -> float:
        return math.log(self.population @ self.real_income)

    def flows(self) -> Floats:
        """The value of goods shipped, in units of the average wage."""
        gravity = self.gravity
        return dense(gravity.freeness) * np.outer(gravity.supply, self.wage * self.population / gravity.sums[0])

    def direct_gradient(self) -> Floats:
        income = self.wage @ self.population / self.economy.alpha
        return -self.flows() * self.economy.log_iceberg_slope(dense(self.costs)) / income

    def gradient(self, two_way: bool = False) -> Floats:
        return self._through_access(self._adjoint(two_way))

    def gradient_as_given(self, two_way: bool) -> Floats | Strips:
        costs, gravity = self.costs, self.gravity
        if not (two_way and isinstance(costs, Strips) and isinstance(gravity.freeness, Strips)):
            return self.gradient(two_way)
        # Under symmetry, supply and demand are alike, and so are the two multipliers.
        by_access = (1 - self.economy.sigma) * self._adjoint(True)[0] / gravity.sums[0]
        gradient = replace(costs, values=self.economy.log_iceberg_slope(costs.values))
        gradient.scale(gravity.freeness, gravity.supply, by_access)
        return gradient

    def _adjoint(self, two_way: bool) -> Floats:
        economy, gravity = self.economy, self.gravity
        # ln welfare = variety · scale + (dispersion - variety) · ln Σ people + a constant.
        theta = economy.sigma - 1
        variety, share = economy.alpha / theta, self.population / self.population.sum()
        weights = (economy.dispersion - variety) * np.outer(economy.log_linear[1][2], share)
        self.multipliers = gravity.adjoint(weights, variety, two_way, self.multipliers, self.tolerance)
        return self.multipliers

    def flows_gradient(self, weights: Floats) -> Floats:
        by_log_flow, size = centred(weights, self.flows())
        by_access = self.gravity.response.T @ [by_log_flow.sum(1), by_log_flow.sum(0)]
        self.flow_multipliers = self.gravity.adjoint(by_access, 0.0, False, self.flow_multipliers, self.tolerance)
        by_log_flow *= self.economy.log_iceberg_slope(dense(self.costs))
        return size * (self._through_access(self.flow_multipliers) - (self.economy.sigma - 1) * by_log_flow)

    def _through_access(self, multipliers: Floats) -> Floats:
        economy, gravity, costs = self.economy, self.gravity, dense(self.costs)
        inward, outward = (1 - economy.sigma) * multipliers / gravity.sums
        gradient, freeness = np.empty(costs.shape), dense(gravity.freeness)

        def fill(rows: slice) -> None:
            slope = economy.log_iceberg_slope(costs[rows])
            _weigh_pairs(
                slope, freeness[rows], gravity.supply[rows], gravity.demand, inward, outward[rows], gradient[rows]
            )

        each_block(fill, gradient)
        return gradient


@compiled(nogil=True)
def _weigh_pairs(
    slope: Floats, freeness: Floats, supply: Floats, demand: Floats, inward: Floats, outward: Floats, out: Floats
) -> None:
    for i in range(len(supply)):
        for n in range(len(demand)):
            out[i, n] = slope[i, n] * freeness[i, n] * (supply[i] * inward[n] + outward[i] * demand[n])


def check_parameters(sigma: float, alpha: float, epsilon: float) -> None:
    """Raise `ParameterError` unless the equilibrium is unique (eq. 15)."""
    require(sigma > 1, f"sigma is {sigma:g}. It must be above 1.")
    require(0 < alpha <= 1, f"The share of traded goods is {alpha:g}. It must be above 0 and at most 1.")
    require(epsilon > 1, f"epsilon is {epsilon:g}. It must be above 1, or expected utility is infinite.")
    agglomeration, dispersion = 1 / (sigma - 1), 1 / (alpha * epsilon) + (1 - alpha) / alpha
    # Without taste shocks the inequality is strict: σ(1 - μ) > 1.
    slack = 1e-12 if math.isfinite(epsilon) else -1e-12
    remedy = f"Raise sigma above {1 + 1 / dispersion:.4g}, or lower" if dispersion else "Lower"
    require(
        agglomeration <= dispersion + slack,
        f"These parameters have no unique equilibrium: agglomeration, 1/(sigma - 1) = {agglomeration:.4g}, outweighs "
        f"dispersion, {dispersion:.4g}. {remedy} the share of traded goods.",
    )
