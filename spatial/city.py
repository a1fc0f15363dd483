"""The parts of a commuting city that its equilibrium and its adjoint share."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from spatial.arrays import Floats
from spatial.decay import decay
from spatial.interface import require


@dataclass(frozen=True, kw_only=True)
class CityParameters:
    """The parameters of a `CommutingCity`, named as in Ahlfeldt, Redding, Sturm and Wolf (2015)."""

    epsilon: float
    """The Fréchet shape of the taste for commutes. It must be above 1."""
    nu: float
    """εκ: commuting falls by this share for each minute."""
    alpha: float = 0.8
    """Labour's share in production."""
    beta: float = 0.75
    """The share of spending that is not on floor space."""
    lambda_: float = 0.0
    """λ: the elasticity of productivity to the density of jobs nearby. At 0 there is no production spillover."""
    delta: float = 0.0
    """δ: the share by which the production spillover decays for each minute."""
    eta: float = 0.0
    """η: the elasticity of amenity to the density of residents nearby. At 0 there is no residential spillover."""
    rho: float = 0.0
    """ρ: the share by which the residential spillover decays for each minute."""
    open_city: bool = False
    """Whether people move in and out until utility is as observed. Otherwise the population is fixed."""

    def __post_init__(self) -> None:
        require(self.epsilon > 1, f"epsilon is {self.epsilon:g}. It must be above 1.")
        require(self.nu > 0, f"nu is {self.nu:g}. It must be above 0.")
        require(0 < self.alpha < 1 and 0 < self.beta < 1, "alpha and beta must lie between 0 and 1.")
        require(min(self.lambda_, self.delta, self.eta, self.rho) >= 0, "No spillover parameter may be negative.")
        require(
            not self.open_city or self.crowding > 0,
            "Spillovers outweigh crowding, so an open city would grow without limit. Lower lambda or eta until "
            'eta + beta · (alpha + lambda) < 1, or set city = "closed".',
        )

    @property
    def crowding(self) -> float:
        """The per cent by which expected utility falls when the city holds one per cent more people."""
        return 1 - self.eta - self.beta * (self.alpha + self.lambda_)

    @property
    def floor_per_wage(self) -> float:
        """What firms spend on floor space for each unit of wages."""
        return (1 - self.alpha) / self.alpha

    @property
    def price_response(self) -> tuple[float, float]:
        """Minus the elasticities of a zone's jobs and of its residents to its own floor price."""
        return self.epsilon * self.floor_per_wage, self.epsilon * (1 - self.beta)


class Kernels(NamedTuple):
    """The weights, each (zones, zones), by which commuting and the spillovers decay with travel time."""

    commute: Floats
    """exp(-ν · minutes)"""
    production: Floats | None
    """exp(-δ · minutes), or None if λ is 0."""
    residential: Floats | None
    """exp(-ρ · minutes), or None if η is 0."""

    @classmethod
    def at(cls, p: CityParameters, minutes: Floats) -> "Kernels":
        """The weights for parameters `p` and travel times `minutes` (zones, zones)."""
        return cls(
            decay(p.nu, minutes),
            decay(p.delta, minutes) if p.lambda_ else None,
            decay(p.rho, minutes) if p.eta else None,
        )


class Choices(NamedTuple):
    """What firms and workers do at given prices. Each array has shape (zones,).

    The commuters from i to j number home[i] · exp(-ν · minutes[i, j]) · work[j].
    """

    wage: Floats
    """The wage at which the zone's firms make no profit."""
    home: Floats
    """The zone's attraction as a place to live, scaled so that the commuters add up to the population."""
    work: Floats
    """The zone's attraction as a place to work, wage^ε."""
    residents: Floats
    """The commuters who live in the zone."""
    jobs: Floats
    """The commuters who work in the zone."""
    earnings: Floats
    """The total pay of the zone's residents."""
    spending: Floats
    """Spending on the zone's floor space, with the residents' part valued at the commercial price."""
    patience: Floats
    """The share of a zone's excess demand by which its price must rise to clear it."""
    log_utility: float
    """The logarithm of expected utility."""


class City(Protocol):
    """What the adjoint reads of a `CommutingCity`."""

    @property
    def parameters(self) -> CityParameters: ...
    @property
    def residents(self) -> Floats: ...
    @property
    def area(self) -> Floats: ...
    @property
    def wedge(self) -> Floats: ...
