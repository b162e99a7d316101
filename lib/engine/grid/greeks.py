"""Greeks on a grid: refined until they have settled, or refused."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from lib._base.checks import Array, ConvergenceError, Real
from lib.engine.grid.refinement import Differentiable, refine
from lib.method import central_difference

# The bumps, in standard deviations of ln S. A central difference then errs by about the square of
# this, and rounding costs 1e-16 over it.
_BUMP = 2e-4
_STENCIL = np.arange(-2.0, 3.0)[:, None]
_SLOPES = np.array([[0, 0, 12, 0, 0], [1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) / 12


def by_differences(prices: Callable[[Array], Array], spots: Array, deviation: float) -> Array:
    """Rows of the price, delta and gamma, by five-point differences. `prices` takes five rows."""
    step = 0.02 * min(deviation, 1.0) * spots  # which errs by 0.02^4 / 30 of the Greek
    return _SLOPES @ prices(spots + step * _STENCIL) / step ** np.arange(3)[:, None]


def settled_greeks(grids: Differentiable, tolerance: float, size: float) -> Array:
    """Rows of the price and its six Greeks, each refined by itself, for a payoff of this `size`.

    A derivative costs about half of the digits. So a Greek has settled when its error is within
    sqrt(tolerance / size) / 3 of itself, or of a tenth of its usual size if that is more.
    """
    deviation, years = grids.scales
    width = min(deviation, 1.0)
    move, relative = width * grids.spots, math.sqrt(min(tolerance / size, 1)) / 3
    # One standard deviation of each variable changes an option at the money by about this much.
    usual = 0.4 * size * width
    units = {"volatility": deviation / math.sqrt(years), "rate": width / years}
    units["dividend"] = units["rate"]

    misses: list[tuple[float, str]] = []  # how many times its allowed error each Greek has

    def settled(names: list[str], solve: Callable[[int], Array], unit: Real) -> Array:
        def allowed(greeks: Array) -> Real:
            return relative * np.maximum(abs(greeks), usual / 10 / unit)

        estimate = partial(_last_change, grids.order)
        greeks, error, _ = refine(solve, grids.sizes_for_greeks, estimate, allowed)
        worst = (excess := error / allowed(greeks)).argmax()
        row, spot = divmod(worst, grids.spots.size)
        reached = f"reached {greeks.flat[worst]:.6g} with an error of {error.flat[worst]:.1e}"
        misses.append((excess.max(), f"{names[row]} at the spot {grids.spots[spot]:g} {reached}"))
        return greeks

    def slope(name: str, size: int) -> Array:
        return central_difference(
            lambda by: grids.bumped(name, by).prices(size), _BUMP * units[name]
        )

    rows = [
        settled(["the price", "delta", "gamma"], grids.in_the_spot, move ** np.arange(3)[:, None]),
        settled(["theta"], grids.theta, years),
    ]
    for greek, name in {"vega": "volatility", "rho": "rate", "dividend_rho": "dividend"}.items():
        rows.append(settled([greek], partial(slope, name), units[name]))
    excess, words = max(misses)
    if excess > 1:
        raise ConvergenceError(
            f"{words} at PDE's limit of work: ask for a larger tolerance, as in "
            f"lib.PDE({4 * tolerance * excess**2:.0e})"
        )
    return np.vstack(rows)


def _last_change(order: int, sizes: Sequence[int], results: list[Array]) -> tuple[Array, Array]:
    """The finest grid's values and error. A change may be small by luck, so two of them count."""
    coarse, middle, fine = results[-3:]
    gain = (sizes[-1] / sizes[-2]) ** order
    return fine, np.maximum(abs(fine - middle), abs(middle - coarse) / gain) / min(gain - 1, 3)
