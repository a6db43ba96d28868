"""Branch-free exp and log, and the functions built on them.

A call to the C library would stop a loop over paths from being vectorised. These are
polynomials after range reduction. On scalars their error is about what rounding the argument
causes. On rows, which only the first-order scheme uses, it is below 2e-10; it does not build
up, as that scheme carries the logarithm itself from step to step.
"""

import math

from numpy import floor

from .primitives import inlined, where
from .vectors import Value, on_rows, on_scalars

LN2 = math.log(2)
# Adding it leaves the nearest integer, plus the bias of an exponent, in the low bits.
ROUNDER = 1.5 * 2.0**52 + 1023
# (e^r - 1)/r on |r| <= ln(2)/2: mpmath's Chebyshev fits of degree 9 and 6.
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
SHORT_EXP_SERIES = (
    1.0,
    0.5000000047117757,
    0.16666666718997508,
    0.04166635289677516,
    0.008333298483754886,
    0.0013941108433972674,
    0.0001989927395864936,
)
ATANH_SERIES = tuple(2 / (2 * k + 1) for k in range(10))
ONE_BITS = 0x3FF0000000000000
ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
TWO_52_BITS = 0x4330000000000000
SMALLEST = 2.2250738585072014e-308


def _larger(a: Value, b: Value | float) -> Value:
    """A NaN in `a` comes through."""
    return a.pick("<", b, b, a)


def _smaller(a: Value, b: Value | float) -> Value:
    return a.pick(">", b, b, a)


def _exp(x: Value) -> Value:
    """e^x = 2^k e^r. At the two ends of the clamp, the bits of 2^k are those of 0 and inf."""
    x = _smaller(_larger(x, -709.1), 709.8)
    rounded = x.fma(1 / LN2, ROUNDER)
    r = (rounded - ROUNDER).fma(-LN2, x)
    series = SHORT_EXP_SERIES if x.width else EXP_SERIES
    return r.fma(r.polynomial(series), 1.0) * rounded.bits().do("shl", 52).as_float()


def _twice_atanh(s: Value) -> Value:
    """For |s| <= 0.172."""
    return s * (s * s).polynomial(ATANH_SERIES[: 6 if s.width else None])


def _log(x: Value) -> Value:
    """From x = 2^k m and ln m = 2 atanh((m - 1)/(m + 1)). A subnormal x counts as 0."""
    bits = x.bits().do("add", ONE_BITS - ROOT_HALF_BITS)
    k = bits.do("lshr", 52).do("or_", TWO_52_BITS).as_float() - (2.0**52 + 1023)
    m = bits.do("and_", 2**52 - 1).do("add", ROOT_HALF_BITS).as_float()
    value = k.fma(LN2, _twice_atanh((m - 1.0) / (m + 1.0)))
    return x.pick(
        ">=", SMALLEST, x.pick("<", math.inf, value, x), x.pick(">=", 0.0, -math.inf, math.nan)
    )


def _gain(u: Value, m: Value, s: Value) -> Value:
    """ln(e^u + m e^s), where e^u and e^s may both be far below the smallest float."""
    top = _larger(u, s)
    ratio = _exp(_smaller(s, u) - top)
    return m.pick("==", 0.0, u, top + _log(u.pick(">", s, m.fma(ratio, 1.0), ratio + m)))


def _small_gain(u: Value, m: Value, s: Value) -> Value:
    """The same. A step seldom changes a density by a quarter, so ln(1 + y) needs no reduction."""
    y = m * _exp(s - u)
    usual = u + _twice_atanh(y / (y + 2.0))
    return (y * y).mostly_below(0.25**2, usual, lambda: _gain(u, m, s))


exp, log, gain = on_scalars(_exp), on_scalars(_log), on_scalars(_gain)
fmax, fmin = on_scalars(_larger), on_scalars(_smaller)
fma = on_scalars(lambda a, b, c: a.fma(b, c))
exp_rows, gain_rows = on_rows(_exp), on_rows(_small_gain)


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
