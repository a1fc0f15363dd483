"""The gravity solver's work on matrices with an entry for each pair of regions, in either of their two layouts.

A user gives a plain array. The fast router gives `Strips`, which hold half of a symmetric matrix in the router's
own order. The choice between the two is made here, so that the equations elsewhere can treat both alike.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from spatial import products
from spatial.arrays import Floats
from spatial.compiled import compiled
from spatial.elementary import power
from spatial.parallel import each_block
from spatial.strips import Strips
from spatial.strips import dense as dense

PairMatrix = Floats | Strips
SameLayout = TypeVar("SameLayout", bound=PairMatrix)
Entrywise = Callable[[Floats], Floats]
"""A function that acts on each entry of an array alone, and returns a new array."""


def is_symmetric(matrix: PairMatrix) -> bool:
    """Whether each pair has the same entry in both directions."""
    return matrix.symmetric if isinstance(matrix, Strips) else products.is_symmetric(matrix)


def multiplier_of(matrix: PairMatrix) -> Callable[[Floats], Floats]:
    """The function that takes a vector to matrix @ vector, for a symmetric matrix."""
    return matrix.product if isinstance(matrix, Strips) else partial(products.symmetric_product, matrix)


def power_of(function: Entrywise, matrix: SameLayout, exponent: float) -> SameLayout:
    """function(matrix) ** exponent, entry by entry."""
    result: Any
    if isinstance(matrix, Strips):
        result = matrix.empty()
        _fill_powers(function, matrix.values, exponent, result.values)
    else:
        result = np.empty(matrix.shape)
        _fill_powers(function, dense(matrix), exponent, result)
    return result


def _fill_powers(function: Entrywise, values: Floats, exponent: float, out: Floats) -> None:
    def fill(rows: slice) -> None:
        power(function(values[rows]), exponent, out[rows])

    each_block(fill, values)


def weighted_pairs(
    slope: Entrywise,
    costs: PairMatrix,
    freeness: PairMatrix,
    supply: Floats,
    demand: Floats,
    inward: Floats,
    outward: Floats,
) -> Floats:
    """The plain matrix of slope(costs)[i, n] · freeness[i, n] · (supply[i] · inward[n] + outward[i] · demand[n])."""
    plain_costs = dense(costs)
    plain_freeness = dense(freeness)
    result = np.empty(plain_costs.shape)

    def fill(rows: slice) -> None:
        slopes = slope(plain_costs[rows])
        _weigh_rows(slopes, plain_freeness[rows], supply[rows], demand, inward, outward[rows], result[rows])

    each_block(fill, result)
    return result


def weighted_strips(slope: Entrywise, costs: Strips, freeness: Strips, supply: Floats, inward: Floats) -> Strips:
    """`weighted_pairs` on symmetric strips, where demand is supply and outward is inward."""
    result = replace(costs, values=slope(costs.values))
    result.scale(freeness, supply, inward)
    return result


@compiled(nogil=True)
def _weigh_rows(
    slope: Floats, freeness: Floats, supply: Floats, demand: Floats, inward: Floats, outward: Floats, out: Floats
) -> None:
    for i in range(len(supply)):
        for n in range(len(demand)):
            out[i, n] = slope[i, n] * freeness[i, n] * (supply[i] * inward[n] + outward[i] * demand[n])
