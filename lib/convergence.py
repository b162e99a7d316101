"""Measuring the order of a method: the p in error = C h^p, where h is 1 / N for a count N."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lib._base.checks import Array, Shaped, instance, real
from lib.method import Result

__all__ = ["extrapolated", "fitted_order", "observed_orders", "richardson", "refine", "Refinement"]

_HIGHEST_ORDER = 30  # faster convergence than this is no power of h


def observed_orders(sizes: ArrayLike, errors: ArrayLike, *, lengths: bool | None = None) -> Array:
    """The order between each pair of neighbouring runs.

    `sizes` count intervals, steps or paths. If one is below 1 they are the lengths of steps, and
    `lengths` says which they are where that rule would be wrong.

    >>> observed_orders([10, 20, 40], [1.6, 0.4, 0.1]).round(2)
    array([2., 2.])
    >>> observed_orders([0.1, 0.05, 0.025], [1.6, 0.4, 0.1]).round(2)
    array([2., 2.])
    """
    log_steps, log_errors = _logarithms(sizes, errors, lengths)
    return np.diff(log_errors) / np.diff(log_steps)


def fitted_order(sizes: ArrayLike, errors: ArrayLike, *, lengths: bool | None = None) -> float:
    """The order of the least-squares line through all the runs, on log-log axes.

    `sizes` and `lengths` are as for `observed_orders`.

    >>> round(fitted_order([10, 20, 40], [1.7, 0.4, 0.1]), 2)
    2.04
    """
    return float(np.polyfit(*_logarithms(sizes, errors, lengths), 1)[0])


def richardson(coarse: Shaped, fine: Shaped, order: float, refinement: float = 2.0) -> Shaped:
    """The limit of two values whose error is C h^order, where h fell by the factor `refinement`.

    >>> richardson(1.5, 1.125, order=2)
    1.0
    """
    gain = real("refinement", refinement, above=1) ** real("order", order, above=0)
    return fine + (fine - coarse) / (gain - 1)


def extrapolated(coarse: Shaped, middle: Shaped, fine: Shaped, order: int) -> tuple[Shaped, Shaped]:
    """Richardson's limit from three grids, each twice as fine as the last, and a cautious error.

    The error is the finest grid's, judged from both changes, since one can be small by luck. It
    grows if they belie the order. `lib.PDE` refines until this error is within its tolerance.

    >>> extrapolated(3.0, 1.5, 1.125, order=2)
    (1.0, np.float64(0.125))
    """
    gain = 2**order
    change, expected = fine - middle, (middle - coarse) / gain
    error = np.maximum(np.abs(change), np.abs(expected)) / (gain - 1) + np.abs(change - expected)
    return richardson(middle, fine, order), error


@dataclass(frozen=True, eq=False)
class Refinement:
    """What `refine` found: arrays with an entry for each run, and NaN where one is undefined.

    `errors` are the `values` less the exact one or, if none was given, the change from the run
    before. `ratios` are the factors by which they fall, and `orders` those that they show.
    `extrapolated` never uses the exact value.
    """

    sizes: Array
    values: Array
    errors: Array
    ratios: Array
    orders: Array
    extrapolated: Array
    seconds: Array


def refine(
    method: Callable[[int], float | Result],
    sizes: ArrayLike,
    *,
    exact: float | Result | None = None,
    order: float | None = None,
) -> Refinement:
    """Run `method(size)` on ever finer `sizes`: counts that rise, or lengths of steps that fall.

    Without an `exact` value, an order takes three runs that approach their limit from one side.
    Richardson extrapolation uses the `order` that you give, or else that one. The first size is
    run twice, so that compiling is not timed. `lib.display.convergence_study` shows the result.

    >>> runs = refine(lambda N: 1 + 3 / N**2, [10, 20, 50])
    >>> runs.orders.round(6), runs.extrapolated.round(6)
    (array([nan, nan,  2.]), array([nan, nan,  1.]))
    """
    instance("a method", method, Callable, "lambda N: price_with(N)")
    given = np.asarray(real("sizes", sizes, above=0, array=True))
    if given.ndim != 1 or set(np.sign(np.diff(given))) not in ({1}, {-1}):
        raise ValueError("sizes must be two or more counts that rise, or lengths that fall")
    if given[0] < min(given[-1], 1):
        raise ValueError("sizes below 1 are lengths, which must fall: put the coarsest first")
    h = given if given[0] > given[-1] else 1 / given
    limit = None if exact is None else _number("exact", exact)
    order = None if order is None else real("order", order, above=0)

    values, seconds = _timed(method, np.asarray(sizes).tolist())
    changes = np.diff(values, prepend=np.nan)
    orders = np.full(h.size, np.nan)
    for i in range(2, h.size):
        orders[i] = _order_of_changes(h[i - 2 : i + 1], changes[i - 1], changes[i])
    extrapolated = np.full(h.size, np.nan)
    for i in range(1, h.size):
        if (p := order or orders[i]) > 0:
            extrapolated[i] = richardson(values[i - 1], values[i], p, h[i - 1] / h[i])

    errors = changes if limit is None else values - limit
    nonzero = np.where(errors == 0, np.nan, errors)
    ratios = np.append(np.nan, nonzero[:-1] / nonzero[1:])
    if limit is not None:
        orders = np.append(np.nan, np.log(abs(ratios[1:])) / np.log(h[:-1] / h[1:]))
    return Refinement(given, values, errors, ratios, orders, extrapolated, seconds)


def _timed(method: Callable[[int], float | Result], sizes: list[int]) -> tuple[Array, Array]:
    values, seconds = [], []
    for size in [sizes[0], *sizes]:
        start = time.perf_counter()
        values.append(_number(f"the method's value at size {size}", method(size)))
        seconds.append(time.perf_counter() - start)
    return np.array(values[1:]), np.array(seconds[1:])


def _number(name: str, value: float | Result) -> float:
    return real(name, value.value if isinstance(value, Result) else value)


def _order_of_changes(h: Array, first: float, second: float) -> float:
    """The p > 0 for which C h^p changes in the ratio `first` : `second` over three steps `h`."""
    from scipy.optimize import brentq

    def mismatch(p: float) -> float:
        coarse, fine = (h[0] / h[1]) ** p, (h[2] / h[1]) ** p
        return (coarse - 1) * second - (1 - fine) * first

    if np.sign(mismatch(1e-6)) * np.sign(mismatch(_HIGHEST_ORDER)) >= 0:
        return np.nan
    return brentq(mismatch, 1e-6, _HIGHEST_ORDER)


def _logarithms(sizes: ArrayLike, errors: ArrayLike, lengths: bool | None) -> tuple[Array, Array]:
    """The logarithms of the steps and of the errors."""
    x = np.log(real("sizes", sizes, above=0, array=True))
    errors = np.abs(errors) if np.iscomplexobj(errors) else real("errors", errors, array=True)
    y = np.log(real("the size of the errors", np.abs(errors), above=0, array=True))
    if x.shape != y.shape or x.ndim != 1 or not 2 <= len(set(x)) == len(x):
        raise ValueError("give two or more different sizes, and one error for each")
    return (x if (x.min() < 0 if lengths is None else lengths) else -x), y
