"""Branch-free exp and log, and the functions built on them.

A call to the C library would stop a loop over paths from being vectorised. These are
polynomials after range reduction. Their error is about what rounding the argument causes.
"""

import math

from numpy import floor, uint64

from .primitives import fma, from_bits, inlined, polynomial, to_bits, where

LN2 = math.log(2)
ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
# (e^r - 1)/r on |r| <= ln(2)/2: mpmath's Chebyshev fit of degree 9.
EXP_SERIES = (
    1.0000000000000013,
    0.5000000000000001,
    0.16666666666615648,
    0.041666666666624164,
    0.008333333367311603,
    0.0013888888917196719,
    0.0001984119064754424,
    2.4801521322368692e-05,
    2.7632640675430236e-06,
    2.7620075879983367e-07,
)
ATANH_SERIES = tuple(2 / (2 * k + 1) for k in range(10))
ONE_BITS = uint64(0x3FF0000000000000)
ROOT_HALF_BITS = uint64(0x3FE6A09E667F3BCD)
TWO_52_BITS = uint64(0x4330000000000000)
MANTISSA = uint64(2**52 - 1)
SMALLEST = 2.2250738585072014e-308


@inlined
def exp(x: float) -> float:
    """e^x = 2^k e^r. At the two ends of the clamp, the bits of 2^k are those of 0 and inf."""
    x = fmin(fmax(x, -709.1), 709.8)
    rounded = fma(x, 1 / LN2, ROUNDER)
    r = fma(rounded - ROUNDER, -LN2, x)
    scale = from_bits((to_bits(rounded) << uint64(52)) + ONE_BITS)
    return fma(r, polynomial(r, EXP_SERIES), 1.0) * scale


@inlined
def log_positive(x: float) -> float:
    """ln x for a positive, finite, normal x, from x = 2^k m and ln m = 2 atanh((m-1)/(m+1))."""
    bits = to_bits(x) + (ONE_BITS - ROOT_HALF_BITS)
    k = from_bits((bits >> uint64(52)) | TWO_52_BITS) - (2.0**52 + 1023)
    m = from_bits((bits & MANTISSA) + ROOT_HALF_BITS)
    s = (m - 1.0) / (m + 1.0)
    return fma(k, LN2, s * polynomial(s * s, ATANH_SERIES))


@inlined
def log(x: float) -> float:
    """ln x; NaN below 0, and a subnormal x counts as 0."""
    small = where(x >= 0.0, -math.inf, math.nan)
    return where(x >= SMALLEST, where(x < math.inf, log_positive(x), x), small)


@inlined
def power(x: float, p: float) -> float:
    """x^p for an exponent that is not known until run time."""
    size = where(p == 0.0, 1.0, exp(p * log(abs(x))))
    rest = mod(p, 2.0)
    sign = where(rest == 0.0, 1.0, where(rest == 1.0, -1.0, math.nan))
    return where(x < 0.0, sign * size, size)


@inlined
def mod(a: float, b: float) -> float:
    return a - b * floor(a / b)


@inlined
def step(x: float) -> float:
    return where(x >= 0.0, 1.0, 0.0)


@inlined
def fmax(a: float, b: float) -> float:
    """The larger; a NaN in `a` comes through."""
    return where(b > a, b, a)


@inlined
def fmin(a: float, b: float) -> float:
    """The smaller; a NaN in `a` comes through."""
    return where(b < a, b, a)


@inlined
def gain(u: float, m: float, s: float) -> float:
    """ln(e^u + m e^s), where e^u and e^s may both be far below the smallest float."""
    ratio = exp(-abs(u - s))
    total = where(u > s, u, s) + log(where(u > s, fma(m, ratio, 1.0), ratio + m))
    return where(m == 0.0, u, total)
