"""How `lib.PDE` knows its error: by comparing the results on finer and finer grids."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from lib._base.checks import Array, ConvergenceError, Real
from lib.convergence import extrapolated, richardson

TRUNCATION = 0.01  # the share of the tolerance that cutting the domain short may cost


class Estimate(NamedTuple):
    """The values, a bound on their errors, and the size of the finest grid that they took."""

    value: Array
    error: Array
    size: int


Estimator = Callable[[Sequence[int], list[Array]], tuple[Array, Array]]


class Discretisation(ABC):
    """Today's prices at some `spots`, on a sequence of grids whose `sizes` rise."""

    spots: Array
    order: int  # of the error, in the size
    intervals_per_size = 1

    @property
    @abstractmethod
    def sizes(self) -> Sequence[int]:
        """From the coarsest worth solving to the limit of work."""

    @abstractmethod
    def prices(self, size: int) -> Array:
        """The prices on the grid of this size."""

    def solve(self, size: int) -> Array:
        """What `estimate` needs of one grid."""
        return self.prices(size)

    def estimate(self, sizes: Sequence[int], results: list[Array]) -> tuple[Array, Array]:
        """The prices and their errors from three or more grids, each twice as fine as the last."""
        coarse, middle, fine = results[-3:]
        return extrapolated(coarse, middle, fine, self.order)


class Differentiable(Discretisation):
    """One that also has Greeks."""

    @property
    def sizes_for_greeks(self) -> Sequence[int]:
        """The coarsest grid is of no use to them."""
        return self.sizes[1:] if len(self.sizes) > 3 else self.sizes

    @property
    @abstractmethod
    def scales(self) -> tuple[float, float]:
        """One standard deviation of the logarithm of what is paid on, and the years it takes."""

    @abstractmethod
    def in_the_spot(self, size: int) -> Array:
        """Rows of today's prices, deltas and gammas."""

    @abstractmethod
    def theta(self, size: int) -> Array:
        """Today's thetas."""

    @abstractmethod
    def bumped(self, name: str, by: float) -> Self:
        """The same grids, so that their error cancels, with one coefficient shifted.

        The `name` is "volatility", "rate" or "dividend".
        """


def refine(
    solve: Callable[[int], Array],
    sizes: Sequence[int],
    estimate: Estimator,
    allowed: Callable[[Array], Real],
) -> Estimate:
    """Solve on one grid after another, until the errors are within those `allowed` for the values.

    If the grids run out first, the estimate that comes back is outside them.
    """
    results = [solve(size) for size in sizes[:2]]
    for n in range(2, len(sizes)):
        results.append(solve(sizes[n]))
        value, error = estimate(sizes[: n + 1], results)
        excess = np.max(error / allowed(value))
        # The finest grid takes most of the time, so it is not tried where order 5 would not do.
        hopeless = n == len(sizes) - 2 and excess > (sizes[-1] / sizes[n]) ** 5
        if excess <= 1 or hopeless:
            break
    return Estimate(value, error, sizes[n])


def refined_prices(grids: Discretisation, tolerance: float) -> Estimate:
    """The prices to within `tolerance`, of which the truncated domain takes its share."""
    allowed = (1 - TRUNCATION) * tolerance
    value, error, size = refine(grids.solve, grids.sizes, grids.estimate, lambda _: allowed)
    if not np.max(error) <= allowed:
        raise ConvergenceError(
            f"PDE reached {value[np.argmax(error)]:.10g} with an error of {np.max(error):.1e} at "
            f"its limit of work: ask for a larger tolerance, as in lib.PDE({2 * np.max(error):.0e})"
        )
    return Estimate(value, error + TRUNCATION * tolerance, size)


def deviations(size: float, tolerance: float) -> float:
    """How many standard deviations a domain needs, for a payoff of this `size`.

    A Brownian path strays d deviations with a chance below exp(-d^2 / 2).
    """
    return math.sqrt(2 * math.log(max(size / tolerance, 1) / TRUNCATION))


def doubling(first: int, limit: int) -> list[int]:
    """The sizes `first`, twice that and so on, up to the `limit`."""
    return [first * 2**n for n in range((limit // first).bit_length())]


# In two factors doubling would take eight times the work, so the sizes rise by a factor of sqrt(2).
TWO_FACTOR_SIZES = (8, 11, 16, 23, 32, 45, 64, 90, 128, 180, 256, 360)
NEARBY = np.array([0.0, -0.25, 0.25, -0.5, 0.5])  # points about the spot, in standard deviations


def from_nearby_points(
    sizes: Sequence[int], results: list[Array], extrapolate: bool
) -> tuple[Array, Array]:
    """The estimate for two factors, from prices at the spot (row 0) and at points `NEARBY`.

    Richardson's step removes the time error of a European price. The error is twice the last change
    in the result. One change can be small by luck, so we take the largest among the points, and let
    it fall only so fast: 5-fold from one grid to the next with extrapolation (order 4 gives 4), and
    2-fold without (order 2). The first has nothing to fall from, so it counts three times.
    """
    values = results[1:]
    if extrapolate:
        ratios = np.divide(sizes[1:], sizes[:-1])
        values = [*map(richardson, results, values, [2] * len(values), ratios)]
    changes = abs(np.diff(values, axis=0)).max(axis=1)
    least = changes[-2] / (5 if extrapolate else 2) if len(changes) > 1 else 1.5 * changes[-1]
    return values[-1][0], 2 * np.maximum(changes[-1], least)
