"""Two ways to solve f(x) = 0 without a derivative, each keeping its history."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from lib._base.checks import Array, ConvergenceError, count, real

__all__ = ["Search", "bisection", "inverse_quadratic"]

Function = Callable[[float], float]


@dataclass(frozen=True)
class Search:
    """The `points` that a search tried, one an iteration, and the signed `residuals` f there."""

    points: Array
    residuals: Array

    @property
    def root(self) -> float:
        """The last point: the first whose residual is within the tolerance."""
        return float(self.points[-1])


def bisection(
    f: Function, low: float, high: float, *, tolerance: float = 1e-10, max_iterations: int = 100
) -> Search:
    """Halve a bracket until abs(f) is within `tolerance`. Iteration n is the n-th midpoint.

    It cannot fail if f is continuous and changes sign, and it gains one bit an iteration.

    >>> import lib
    >>> lib.roots.bisection(lambda x: x**2 - 2, 1, 2, tolerance=0.01).points
    array([1.5      , 1.25     , 1.375    , 1.4375   , 1.40625  , 1.421875 , 1.4140625])
    """
    low = real("low", low)
    return _run(_midpoints(f, low, real("high", high, above=low)), tolerance, max_iterations)


def inverse_quadratic(
    f: Function,
    start: tuple[float, float, float],
    *,
    tolerance: float = 1e-10,
    max_iterations: int = 100,
) -> Search:
    """Fit x as a parabola in f through the last three points, and try its value at f = 0.

    `start` holds three points, oldest first; the last counts as iteration 1. Near a simple root
    the order is 1.84. There is no safeguard, so from a poor start it can go anywhere.

    >>> import lib
    >>> search = lib.roots.inverse_quadratic(lambda x: x**2 - 2, (1, 2, 1.5))
    >>> round(search.root, 10), len(search.points)
    (1.4142135624, 5)
    """
    points = np.asarray(real("start", start, array=True))
    if points.shape != (3,):
        raise ValueError(f"start must hold three points, got {start!r:.60}")
    return _run(_parabolas(f, *points.tolist()), tolerance, max_iterations)


def _midpoints(f: Function, low: float, high: float) -> Iterator[tuple[float, float]]:
    at_low, at_high = _at(f, low), _at(f, high)
    if np.sign(at_low) * np.sign(at_high) > 0:
        raise ValueError(f"f must change sign from low to high, got {at_low:g} and {at_high:g}")
    while True:
        middle = (low + high) / 2
        yield middle, (residual := _at(f, middle))
        low, high = (middle, high) if np.sign(residual) == np.sign(at_low) else (low, middle)


def _parabolas(f: Function, a: float, b: float, c: float) -> Iterator[tuple[float, float]]:
    fa, fb, fc = _at(f, a), _at(f, b), _at(f, c)
    yield c, fc
    while len({fa, fb, fc}) == 3:
        slope = (c - b) / (fc - fb)
        bend = (slope - (b - a) / (fb - fa)) / (fc - fa)
        a, b, c = b, c, c - slope * fc + bend * fc * fb
        fa, fb, fc = fb, fc, _at(f, c)
        yield c, fc


def _run(steps: Iterator[tuple[float, float]], tolerance: float, limit: int) -> Search:
    tolerance = real("tolerance", tolerance, at_least=0)
    history = []
    for x, residual in itertools.islice(steps, count("max_iterations", limit, at_most=10_000)):
        history.append((x, residual))
        if abs(residual) <= tolerance:
            return Search(*np.transpose(history))
    raise ConvergenceError(
        f"the search stopped at iteration {len(history)}, with f({x:.10g}) = {residual:.1e}: "
        "start from distinct points nearer the root, or raise tolerance or max_iterations"
    )


def _at(f: Function, x: float) -> float:
    return real(f"f({x:g})", f(x))
