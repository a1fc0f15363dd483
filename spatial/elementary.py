"""exp and log of flat arrays, in loops that compile to vector instructions. Both are right to a few roundings.

numba calls the C library for each number, and so does numpy without AVX-512. That took a fifth of an evaluation.
"""

import math

import numpy as np

from spatial.arrays import Floats
from spatial.compiled import compiled

_FRACTION_BITS, _FRACTION = np.uint64(52), np.uint64(2**52 - 1)
_ONE, _ROOT_OF_HALF, _WHOLE = np.array([1.0, math.sqrt(0.5), 2.0**52]).view(np.uint64)
# Adding this rounds a number to an integer, which is left in the sum's lowest bits.
_ROUNDER = 1.5 * 2.0**52
# ln 2 in two parts, of which the first is so short that its multiples are exact.
_LN2, _LN2_REST = 0.693145751953125, 1.4286068203094173e-06
# Taylor's series of exp(r), and of ln((1 + s) / (1 - s)) / s in s², from the highest term.
_EXP_TERMS = np.array([1 / math.factorial(power) for power in range(13, -1, -1)])
_LOG_TERMS = 2 / np.arange(19.0, 0, -2)


def power(values: Floats, exponent: float, out: Floats) -> None:
    """`out` must be contiguous."""
    _exp(log(np.asarray(values, np.float64).ravel()), float(exponent), out.reshape(-1))


@compiled(nogil=True)
def exp(values: Floats) -> Floats:
    out = np.empty(len(values))
    _exp(values, 1.0, out)
    return out


@compiled(nogil=True, fastmath={"contract"})
def _exp(values: Floats, factor: float, out: Floats) -> None:
    """exp(factor · values), as 2^k · exp(r) with r small."""
    ordinary = True
    for at in range(len(values)):
        x = factor * values[at]
        ordinary &= abs(x) < 700
        rounded = x * (1 / math.log(2)) + _ROUNDER
        k = rounded - _ROUNDER
        near_one = _series(_EXP_TERMS, x - k * _LN2 - k * _LN2_REST)
        out[at] = _number(_bits(near_one) + (_bits(rounded) << _FRACTION_BITS))
    for at in range(0 if ordinary else len(values)):
        if not abs(factor * values[at]) < 700:
            out[at] = np.exp(factor * values[at])


@compiled(nogil=True, fastmath={"contract"}, error_model="numpy")
def log(values: Floats) -> Floats:
    """As k · ln 2 + ln m, with m between √½ and √2."""
    ordinary, out = True, np.empty(len(values))
    for at in range(len(values)):
        ordinary &= (values[at] > 1e-300) & (values[at] < np.inf)
        shifted = _bits(values[at]) + (_ONE - _ROOT_OF_HALF)
        k = _number(shifted >> _FRACTION_BITS | _WHOLE) - (2.0**52 + 1023)
        m = _number((shifted & _FRACTION) + _ROOT_OF_HALF)
        s = (m - 1) / (m + 1)
        out[at] = k * math.log(2) + s * _series(_LOG_TERMS, s * s)
    for at in range(0 if ordinary else len(values)):
        if not 1e-300 < values[at] < np.inf:
            out[at] = np.log(values[at])
    return out


@compiled(inline="always")
def _series(terms: Floats, x: float) -> float:
    """Of an even number of terms. The odd and the even ones go side by side, so that neither waits for the other."""
    odd, even = terms[0], terms[1]
    for at in range(2, len(terms), 2):
        odd, even = odd * (x * x) + terms[at], even * (x * x) + terms[at + 1]
    return odd * x + even


@compiled()
def _bits(number: float) -> np.uint64:
    return np.float64(number).view(np.uint64)


@compiled()
def _number(bits: np.uint64) -> np.float64:
    return np.uint64(bits).view(np.float64)
