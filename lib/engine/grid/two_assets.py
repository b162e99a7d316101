"""Two assets for `lib.PDE`: grids in the two independent normal variables that drive them.

In those the equation is the heat equation, so no correlation is harder than any other. A grid of a
given size has four times as many intervals each way, and that many steps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from lib import pde
from lib._base.checks import Array, Real, real
from lib.contracts import Basket, Maximum, Minimum, Option, Payoff
from lib.engine.grid.refinement import (
    NEARBY,
    TWO_FACTOR_SIZES,
    Discretisation,
    deviations,
    from_nearby_points,
)
from lib.engine.grid.stepping import solve_two_factors
from lib.method import unsupported
from lib.models import CorrelatedAssets


@dataclass(frozen=True)
class TwoAssetGrids(Discretisation):
    """Square grids that reach so many standard deviations each way."""

    option: Option
    model: CorrelatedAssets
    reach: float
    stretching: float
    order, intervals_per_size = 2, 4

    @staticmethod
    def misfit(option: Option, model: CorrelatedAssets) -> str | None:
        """What these grids cannot price about the contract or the model, if anything."""
        if len(model.spots) > 2:
            return "more than two assets"
        if type(option.underlying) not in (Basket, Maximum, Minimum):
            return f"the underlying {type(option.underlying).__name__}"
        refused = unsupported(option, model, ("basket", "extreme", "zero strike"))
        return refused and f"{refused} on two assets"

    @classmethod
    def of(cls, option: Option, model: CorrelatedAssets, strictness: float) -> Self:
        """The grids that hold the paths from the model's spots, but for 1 in `strictness`."""
        width = float(np.max(model.volatilities)) * math.sqrt(option.maturity)
        real("volatility x sqrt(maturity)", width, at_most=5)
        # Weighted by an asset's price, as in a call, the paths lie one `width` further out. The
        # stretching was found by trial, against quadrature on drawn contracts.
        return cls(option, model, deviations(max(strictness, 1e3), 1.0) + width, 0.6 / (1 + width))

    @property
    def sizes(self) -> Sequence[int]:
        """The largest has 1e8 nodes x steps, which take several seconds."""
        return [size for size in TWO_FACTOR_SIZES if size <= 180]

    def prices(self, size: int) -> Array:
        """The price, and the prices from points nearby in each direction, in a column."""
        problem = pde.TwoFactorProblem(diffusion=(0.5, 0.5), initial=self._payoff, maturity=1.0)
        intervals = self.intervals_per_size * size
        grid = pde.stretched_grid(-self.reach, self.reach, intervals, 0.0, self.stretching)
        surface = solve_two_factors(problem, grid, grid, size, correlation=0.0)
        values: Array = np.hstack([surface(NEARBY, 0.0), surface(0.0, -0.5), surface(0.0, 0.5)])
        return math.exp(-self.model.rate * self.option.maturity) * values[:, None]

    def estimate(self, sizes: Sequence[int], results: list[Array]) -> tuple[Array, Array]:
        """Extrapolated, as the option is European."""
        return from_nearby_points(sizes, results, extrapolate=True)

    def _payoff(self, x: Real, y: Real) -> Real:
        model, payoff, underlying = self.model, self.option.payoff, self.option.underlying
        T, angles = self.option.maturity, (0.0, math.acos(model.correlation[0, 1]))
        widths = model.volatilities * math.sqrt(T)
        medians = model.spots * np.exp((model.rate - model.dividends) * T - widths**2 / 2)
        first, second = (
            median * np.exp(width * math.cos(angle) * x) * np.exp(width * math.sin(angle) * y)
            for median, width, angle in zip(medians, widths, angles, strict=True)
        )
        if isinstance(underlying, Basket):
            return _smoothed(payoff, np.asarray(underlying([first, second])))
        share = _step(np.log(first / second if isinstance(underlying, Maximum) else second / first))
        return share * _smoothed(payoff, first) + (1 - share) * _smoothed(payoff, second)


def _smoothed(payoff: Payoff, underlying: Array) -> Real:
    """The payoff at the nodes, with each leg switched on by a smooth step."""
    return sum(
        w * (leg.asset * underlying + leg.cash) * _step(leg.side * (underlying - leg.strike))
        for w, leg in payoff.legs
    )


def _step(level: Array) -> Array:
    """A step from 0 to 1 where `level` turns positive, along any curve, spread over a few nodes.

    Its slope is a bell without a second or a fourth moment, so the scheme keeps its order.
    """
    per_node = np.hypot(*np.gradient(level))
    d = np.clip(level / (0.9 * per_node + 1e-300), -10, 10)
    return ndtr(d) + d * (7 - d * d) / 8 * np.exp(-d * d / 2) / math.sqrt(2 * math.pi)
