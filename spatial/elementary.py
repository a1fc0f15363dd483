"""exp and log of flat arrays, in loops that compile to vector instructions. Both are right to a few roundings.

numba calls the C library for each number, and so does numpy without AVX-512. That took a fifth of an evaluation.

Both functions split a number into a power of two and a part near 1, by working on the bits of the float, and take a
short series for that part. Extreme numbers, which are rare, are redone by the C library in a second loop.
"""

import math

import numpy as np

from spatial.arrays import Floats
from spatial.compiled import compiled

# A float's lowest 52 bits are its fraction. Those above hold its exponent plus a bias.
_FRACTION_BITS = np.uint64(52)
_FRACTION = np.uint64(2**52 - 1)
_EXPONENT_BIAS = 1023
_BITS_OF_ONE = np.float64(1.0).view(np.uint64)
_BITS_OF_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.uint64)
# An integer written into the fraction of 2^52 gives the float 2^52 + that integer.
_BITS_OF_2_TO_52 = np.float64(2.0**52).view(np.uint64)
# Adding this rounds a number to an integer, which is left in the sum's lowest bits.
_ROUNDER = 1.5 * 2.0**52
# ln 2 in two parts, of which the first is so short that its multiples are exact.
_LN2 = 0.693145751953125
_LN2_REST = 1.4286068203094173e-06
# Taylor's series of exp(r), and of ln((1 + s) / (1 - s)) / s in s², from the highest term.
_EXP_TERMS = np.array([1 / math.factorial(power) for power in range(13, -1, -1)])
_LOG_TERMS = 2 / np.arange(19.0, 0, -2)
# Beyond these, a float's exponent may overflow or reach the subnormal numbers.
_LARGEST_FOR_EXP = 700
_SMALLEST_FOR_LOG = 1e-300


def power(values: Floats, exponent: float, out: Floats) -> None:
    """Write values ** exponent to `out`, which must be contiguous and of the same size."""
    _exp(log(np.asarray(values, np.float64).ravel()), float(exponent), out.reshape(-1))


@compiled(nogil=True)
def exp(values: Floats) -> Floats:
    """The exponential of each value."""
    out = np.empty(len(values))
    _exp(values, 1.0, out)
    return out


def _exp_by_numpy(values: Floats, factor: float, out: Floats) -> None:
    np.exp(factor * values, out=out)


@compiled(nogil=True, fastmath={"contract"}, uncompiled=_exp_by_numpy)
def _exp(values: Floats, factor: float, out: Floats) -> None:
    """Write exp(factor · values) to `out`, as 2^k · exp(r) with k whole and r small."""
    ordinary = True
    for at in range(len(values)):
        x = factor * values[at]
        ordinary &= abs(x) < _LARGEST_FOR_EXP
        rounded = x * (1 / math.log(2)) + _ROUNDER
        k = rounded - _ROUNDER
        near_one = _series(_EXP_TERMS, x - k * _LN2 - k * _LN2_REST)
        # Adding k to the exponent's bits multiplies by 2^k.
        out[at] = _number(_bits(near_one) + (_bits(rounded) << _FRACTION_BITS))
    if not ordinary:
        for at in range(len(values)):
            if not abs(factor * values[at]) < _LARGEST_FOR_EXP:
                out[at] = np.exp(factor * values[at])


@compiled(nogil=True, fastmath={"contract"}, error_model="numpy", uncompiled=np.log)
def log(values: Floats) -> Floats:
    """The logarithm of each value, as k · ln 2 + ln m with k whole and m between √½ and √2."""
    out = np.empty(len(values))
    ordinary = True
    for at in range(len(values)):
        ordinary &= (values[at] > _SMALLEST_FOR_LOG) & (values[at] < np.inf)
        # With this shift, the exponent's bits step up at √2 instead of at 2.
        shifted = _bits(values[at]) + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)
        k = _number(shifted >> _FRACTION_BITS | _BITS_OF_2_TO_52) - (2.0**52 + _EXPONENT_BIAS)
        m = _number((shifted & _FRACTION) + _BITS_OF_ROOT_HALF)
        s = (m - 1) / (m + 1)
        out[at] = k * math.log(2) + s * _series(_LOG_TERMS, s * s)
    if not ordinary:
        for at in range(len(values)):
            if not _SMALLEST_FOR_LOG < values[at] < np.inf:
                out[at] = np.log(values[at])
    return out


@compiled(inline="always")
def _series(terms: Floats, x: float) -> float:
    """The polynomial in x with an even number of `terms`, the highest first.

    Horner's rule runs on the odd and the even powers side by side, so that neither waits for the other.
    """
    odd, even = terms[0], terms[1]
    for at in range(2, len(terms), 2):
        odd = odd * (x * x) + terms[at]
        even = even * (x * x) + terms[at + 1]
    return odd * x + even


@compiled()
def _bits(number: float) -> np.uint64:
    return np.float64(number).view(np.uint64)


@compiled()
def _number(bits: np.uint64) -> np.float64:
    return np.uint64(bits).view(np.float64)
