"""Parameters from your own data. Each function returns an `Estimate`, or raises if the data cannot give one."""

from netplan.estimate.commuting import epsilon, gravity, spillovers
from netplan.estimate.growth import bands, market_access
from netplan.estimate.result import Estimate
from netplan.estimate.returns import gamma
from netplan.estimate.trade import budget, sigma

__all__ = ["Estimate", "bands", "budget", "epsilon", "gamma", "gravity", "market_access", "sigma", "spillovers"]
