"""Heston's model for `lib.PDE`: grids in x = ln(S / K) and in the variance, solved by ADI.

A grid of a given size has four times as many intervals in x, and that many steps or more.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import exprel

from lib import pde
from lib._base.checks import Array, Real, real, varied
from lib.contracts import CashPut, Combination, Option, Put
from lib.engine.grid.greeks import by_differences
from lib.engine.grid.one_factor import without_idle_exercise
from lib.engine.grid.refinement import (
    NEARBY,
    TWO_FACTOR_SIZES,
    Differentiable,
    deviations,
    from_nearby_points,
)
from lib.engine.grid.stepping import solve_two_factors
from lib.method import central_difference, unsupported
from lib.models import Heston


@dataclass(frozen=True)
class HestonGrids(Differentiable):
    """Grids that are concentrated about the strike, and about zero variance."""

    option: Option
    model: Heston
    spots: Array
    lower: float
    upper: float
    centre: float
    stretching: float
    mean_v: float
    highest_v: float
    deviation: float  # of ln S
    order, intervals_per_size = 2, 4

    @staticmethod
    def misfit(option: Option, model: Heston) -> str | None:
        """What these grids cannot price about the contract or the model, if anything."""
        if abs(model.rho) == 1:  # the two factors are then one, and the density has an edge
            return "a correlation of 1 or -1 under the Heston model"
        refused = unsupported(option, model, ("american", "zero strike"))
        return refused and f"{refused} under the Heston model"

    @classmethod
    def of(cls, option: Option, model: Heston, strictness: float) -> Self:
        """The grids that hold the paths from the model's spots, but for 1 in `strictness`.

        The factors 1.1, 0.75 and 0.6 were found by trial, against `lib.COS` on drawn contracts.
        """
        option = without_idle_exercise(option, [(model.rate, model.dividend)])
        put, its_model, _, _ = _bounded(option, model)
        T, v0, kappa, theta = float(option.maturity), model.v0, its_model.kappa, its_model.theta
        share, reach = exprel(-kappa * T), deviations(max(strictness, 1e3), 1.0)
        mean, last = theta + (v0 - theta) * share, theta + (v0 - theta) * math.exp(-kappa * T)
        deviation = math.sqrt(abs(mean) * T)
        real("the mean volatility x sqrt(maturity)", deviation, at_least=1e-6, at_most=20)
        # The root of the variance has tails like a normal variable's, with this deviation.
        spread = model.vol_of_variance / 2 * math.sqrt(share * T)
        highest = (1.1 * math.sqrt(max(v0, last)) + 0.75 * reach * spread) ** 2
        # An end matters only to paths that reach it and come back, so it can be nearer. Whatever
        # the variance does, a martingale grows by e^L with a chance of at most e^-L.
        extra = spread * math.sqrt(T)
        margin = min(0.6 * reach * (deviation + extra), reach**2 / 2) + deviation / 2
        kinks, logs = _kinks(put), np.log(its_model.spot / put.leg.strike)
        drift = (its_model.rate - its_model.dividend) * T
        lower = min(np.min(logs) + min(drift, 0), *kinks) - margin
        upper = max(np.max(logs) + max(drift, 0), *kinks) + margin
        # Where the variance can collapse, the payoff's kink stays sharp.
        fine = deviation**2 / (deviation + extra) + (kinks[-1] - kinks[0]) / 2
        in_x = lower, upper, (kinks[0] + kinks[-1]) / 2, 1 / fine
        return cls(option, model, np.ravel(model.spot), *in_x, mean, highest, deviation)

    @property
    def sizes(self) -> Sequence[int]:
        """The largest has 1e8 to 2e8 nodes x steps, which take several seconds."""
        return [size for size in TWO_FACTOR_SIZES if size <= 90 or self.option.european]

    @property
    def sizes_for_greeks(self) -> Sequence[int]:
        """Fewer, since each Greek takes two solves, or more steps."""
        return [size for size in self.sizes if 23 <= size <= (64 if self.option.american else 180)]

    @property
    def scales(self) -> tuple[float, float]:
        """One standard deviation of ln S, and the maturity."""
        return self.deviation, float(self.option.maturity)

    def prices(self, size: int) -> Array:
        """Today's, at the spots."""
        return self._prices(size, self.spots)

    def solve(self, size: int) -> Array:
        """A row of prices for each of the points `NEARBY`."""
        return self._prices(size, np.outer(np.exp(self.deviation * NEARBY), self.spots))

    def estimate(self, sizes: Sequence[int], results: list[Array]) -> tuple[Array, Array]:
        """With early exercise the error is too irregular to extrapolate."""
        return from_nearby_points(sizes, results, extrapolate=self.option.european)

    def in_the_spot(self, size: int) -> Array:
        """Rows of today's prices, deltas and gammas. Near v = 0, gamma needs shorter steps."""
        return by_differences(
            lambda spots: self._prices(size, spots, steps_per_size=4), self.spots, self.deviation
        )

    def theta(self, size: int) -> Array:
        """By a central difference over a hundredth of the maturity."""
        T = self.option.maturity

        def later(by: float) -> Array:
            return replace(self, option=varied(self.option, maturity=T - by)).prices(size)

        return central_difference(later, 0.01 * float(T))

    def bumped(self, name: str, by: float) -> Self:
        """The same grids, with one coefficient shifted. The volatility is the root of v0."""
        if name == "volatility":
            return replace(self, model=varied(self.model, v0=(math.sqrt(self.model.v0) + by) ** 2))
        return replace(self, model=varied(self.model, **{name: getattr(self.model, name) + by}))

    def _prices(self, size: int, spots: Array, steps_per_size: int = 1) -> Array:
        option, model, factor, rest = _bounded(self.option, varied(self.model, spot=spots))
        if option.american:  # the boundary bends sharply near v = 0, and costs an order in time
            rows, concentration, steps = 3 * size // 2 + 3, 4, size**2 // 4 + 2 * size
        else:
            rows, concentration, steps = size + 2, 1, steps_per_size * size
        intervals = self.intervals_per_size * size
        x = pde.stretched_grid(self.lower, self.upper, intervals, self.centre, self.stretching)
        v = pde.stretched_grid(0.0, self.highest_v, rows, 0.0, concentration / self.mean_v)
        K, T = option.leg.strike, float(option.maturity)
        rough = pde.Problem(0.0, lambda x: option.payoff(K * np.exp(x)), T, kinks=_kinks(option))
        smooth = pde.smoothed_initial(rough, x, order=4)
        problem = varied(pde.heston_problem(option, model), initial=lambda x, v: smooth[:, None])
        surface = solve_two_factors(problem, x, v, steps, model.rho)
        prices = factor * surface(np.log(model.spot / K), model.v0) + rest
        if option.american:  # between nodes that are exercised, interpolation errs by this much
            payoff = self.option.payoff(spots)
            return np.where(prices < payoff * (1 + 1e-8), payoff, prices)
        return np.asarray(prices)


def _kinks(option: Option) -> tuple[float, ...]:
    strikes = sorted({leg.strike for _, leg in option.payoff.legs})
    return tuple(math.log(strike / option.leg.strike) for strike in strikes)


def _bounded(option: Option, model: Heston) -> tuple[Option, Heston, Real, Real]:
    """An option with a bounded payoff, its model, and how to scale and shift its price to ours."""
    S, r, q, T = model.spot, model.rate, model.dividend, option.maturity
    if option.american and option.leg.strike == 0:  # the asset is taken today or at maturity
        option, q = varied(option, exercise="european"), min(q, 0.0)
    if option.european:  # parity turns each leg to face down, and the rates go into the forward
        legs = tuple(
            (w * leg.side * float(amount), kind(leg.strike))
            for w, leg in option.payoff.legs
            for kind, amount in ((Put, leg.asset), (CashPut, -leg.jump))
            if leg.strike and amount
        ) or ((0.0, Put(1.0)),)  # nothing lies below a strike of zero
        asset, cash = option.payoff.piece(math.inf)
        forward, discount = S * math.exp((r - q) * T), math.exp(-r * T)
        plain = varied(model, spot=forward, rate=0.0, dividend=0.0)
        rest = discount * (asset * forward + cash)
        return varied(option, payoff=Combination(legs)), plain, discount, rest
    if option.leg.side < 0:
        return option, model, 1.0, 0.0
    # Counted in shares, a call is a put. The variance then reverts at another speed.
    K, kappa = option.leg.strike, (model.kappa - model.rho * model.vol_of_variance) or 1e-9
    variance = {"kappa": kappa, "theta": model.kappa * model.theta / kappa, "rho": -model.rho}
    mirrored = varied(model, spot=K * K / S, rate=q, dividend=r, **variance)
    return varied(option, payoff=Put(K)), mirrored, S / K, 0.0
