"""European quotes: the Black-Scholes formula inverted to rounding, in about two steps."""

import math
from typing import Any

import numpy as np
from scipy.special import erfcx, ndtr, ndtri

from lib._base.checks import Array, ConvergenceError, Real

ROUNDING = 1e-14  # a quote this near a bound, relative to the upper one, is on it
_SMALLEST = 1e-307  # a float much below this has fewer digits


def bounds(side: int, S: Real, K: Real, T: Real, r: Real, q: Real) -> tuple[Real, Real]:
    """A European option's price at zero and at infinite volatility."""
    asset, cash = S * np.exp(-q * T), K * np.exp(-r * T)
    lower = np.maximum(side * (asset - cash), 0.0)
    upper = np.where(T > 0, asset if side > 0 else cash, lower)
    return lower, upper


def vega(S: Real, K: Real, T: Real, r: Real, q: Real, sigma: Real) -> Real:
    """The derivative in the volatility of a European call's price, and of a put's."""
    width = sigma * np.sqrt(T)
    d2 = (np.log(S / K) + (r - q) * T) / width - width / 2
    return K * np.exp(-r * T - d2**2 / 2) * np.sqrt(T / (2 * np.pi))


def volatilities(
    side: int,
    V: Array,
    S: Array,
    K: Array,
    T: Array,
    r: Array,
    q: Array,
    precision: float = ROUNDING,
) -> Array:
    """NaN where a quote is not clear of its bounds, at the relative `precision` of the inputs."""
    lower, upper = bounds(side, S, K, T, r, q)
    k, blur = abs(np.log(S / K) + (r - q) * T), precision * upper
    exact_zero = (lower == 0) & (k > 1e3 * precision)  # out of the money, any quote has meaning
    c, rest = (V - lower) / (upper - lower), (upper - V) / (upper - lower)
    good = (V - lower > blur * ~exact_zero) & (upper - V > blur) & (c > _SMALLEST) & np.isfinite(k)
    volatility = np.full(V.shape, np.nan)
    volatility[good] = _total_deviation(k[good], c[good], rest[good]) / np.sqrt(T[good])
    return volatility


def _total_deviation(k: Array, c: Array, rest: Array) -> Array:
    """Solve Phi(d1) - e^k Phi(d2) = c = 1 - rest for s, where d1 = s/2 - k/s and d2 = d1 - s.

    The start is the lower bound of Choi, Huh and Su (2024). Householder's steps, of order four,
    then take ln c as a function of ln s, or ln(1 - c) if c is over a half. Two usually suffice.
    """
    excess = np.expm1(k)
    d1 = ndtri(c * ((1 + excess + c) / (2 * c + excess)))
    root = np.sqrt(d1**2 + 2 * k)
    s = np.where(d1 < 0, 2 * k / (root - d1), root + d1)
    sign, goal = np.where(c < rest, 1.0, -1.0), np.log(np.minimum(c, rest) * math.sqrt(2 * np.pi))
    s *= np.exp(householder(s, k, sign, goal))
    todo: Any = slice(None)
    for _ in range(8):
        step = householder(s[todo], k[todo], sign[todo], goal[todo])
        s[todo] *= np.exp(step)
        # A step leaves an error near a fiftieth of its fourth power, unless it is all rounding.
        todo = np.arange(s.size)[todo][~(abs(step) < 3e-4 + 1e-14 / s[todo])]
        if not todo.size:
            return s
    raise ConvergenceError(f"no implied volatility was found where |ln F/K| = {k[todo[0]]:g}")


def householder(s: Array, k: Array, sign: Array, goal: Array) -> Array:
    """One step in ln s. It needs only price over vega, which does not underflow as both do."""
    d1 = s / 2 - k / s
    d2, square = d1 - s, d1**2
    ratio = _mills(sign * d1) - sign * _mills(d2)
    slope = sign * s / ratio  # f', and below f'' / f' and f''' / f'
    second = d1 * d2 + 1 - slope
    third = second * (second - slope) - square - d2**2
    newton = (goal + square / 2 - np.log(ratio)) / slope
    return newton * (1 + newton * second / 2) / (1 + newton * (second + newton * third / 6))


def _mills(d: Array) -> Array:
    """Phi(d) / phi(d). The far tail needs erfcx, which takes three times as long."""
    ratio, far = ndtr(d) * np.exp(d**2 / 2), d < -4
    ratio[far] = erfcx(d[far] / -math.sqrt(2)) / 2
    return math.sqrt(2 * np.pi) * ratio
