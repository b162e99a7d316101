"""Arithmetic for the compiled loops, where a call to a general library would cost too much.

The exponential and the normal law are polynomials here, which a processor takes several at a time.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import erfcx

from lib._base.checks import Array
from lib._base.jit import compiled, inlined


def _mills(u: Any) -> Any:
    """(5 + d) Phi(-d) / phi(d), a gentle function of u = (5 - d) / (5 + d) for all d > 0."""
    d = 5 * (1 - u) / (1 + u)
    return (5 + d) * math.sqrt(math.pi / 2) * erfcx(d / math.sqrt(2))


_MILLS = chebyshev.cheb2poly(chebyshev.chebinterpolate(_mills, 19))[::-1].copy()
_TAYLOR = np.array([1 / math.factorial(k) for k in range(10, -1, -1)])


@inlined
def exp(x: float) -> float:
    """Taylor's polynomial at x / 256, squared eight times: 12 digits for |x| up to 50."""
    small, value = max(x, -600.0) / 256, 0.0
    for k in range(len(_TAYLOR)):
        value = value * small + _TAYLOR[k]
    for _ in range(8):
        value *= value
    return value


@inlined
def normal(d: float) -> tuple[float, float]:
    """The distribution function Phi(d) and the density phi(d), to 12 digits for |d| up to 10."""
    density, scale, ratio = exp(-d * d / 2) / math.sqrt(2 * math.pi), 1 / (5 + abs(d)), 0.0
    for k in range(len(_MILLS)):
        ratio = ratio * (10 * scale - 1) + _MILLS[k]
    tail = density * ratio * scale
    return (tail if d < 0 else 1 - tail), density


@compiled
def product(y: Array, matrix: Array) -> Array:
    """y @ matrix."""
    values = np.zeros(matrix.shape[1])
    for k in range(len(y)):
        for m in range(len(values)):
            values[m] += y[k] * matrix[k, m]
    return values


@compiled
def solved(A: Array, b: Array) -> Array:
    """Solve A x = b in place by elimination. It does not pivot, so Newton must judge the result."""
    n = len(b)
    for k in range(n):
        for i in range(k + 1, n):
            factor = A[i, k] / A[k, k]
            b[i] -= factor * b[k]
            for j in range(k + 1, n):
                A[i, j] -= factor * A[k, j]
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            b[i] -= A[i, j] * b[j]
        b[i] /= A[i, i]
    return b
