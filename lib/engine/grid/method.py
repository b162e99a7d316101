"""`lib.PDE` itself: what it accepts, its tolerance, and the sum of a contract's parts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lib._base.checks import Array, real, store, varied
from lib.contracts import Basket, Option
from lib.engine.grid.averages import AsianGrids, average_misfit
from lib.engine.grid.greeks import settled_greeks
from lib.engine.grid.heston import HestonGrids
from lib.engine.grid.one_factor import Part, one_factor_misfit, parts
from lib.engine.grid.refinement import TRUNCATION, Differentiable, refined_prices
from lib.engine.grid.two_assets import TwoAssetGrids
from lib.formulas import lognormal
from lib.method import Greeks, Method, Result, alters_value
from lib.models import (
    CorrelatedAssets,
    Diffusion,
    Heston,
    Model,
    Piecewise,
    RateCurve,
    VolatilitySurface,
)
from lib.timeline import Backward

_TWO_FACTORS = {Heston: HestonGrids, CorrelatedAssets: TwoAssetGrids}


@dataclass(frozen=True)
class PDE(Method):
    """Finite differences, refined until the estimated absolute error is within `tolerance`.

    The default tolerance is a millionth of the strike (of the amount for a cash digital, of the
    spot for a strike of zero, and of the most that a payoff of your own pays between half and twice
    the spot). It prices European, Bermudan and American options, barriers and averages, with events
    on dates and coefficients that change. If 8,192 intervals (32,768 with early exercise; fewer
    with many dates) do not reach the tolerance, it raises `ConvergenceError`. Greeks are refined
    likewise, until they hold about half as many digits. For a coefficient that varies, they are for
    a parallel shift.

    With two factors it prices European options on two assets, and European and American options
    under Heston, by ADI. The default tolerance is then 1e-4 of the strike (of the larger holding).

    >>> import lib
    >>> put = lib.Option(lib.Put(100), maturity=1.0, exercise="american")
    >>> model = lib.BlackScholes(spot=100, rate=0.03, volatility=0.15)
    >>> round(lib.price(put, model, lib.PDE(tolerance=1e-5)).value, 5)
    4.82064
    """

    tolerance: float | None = None
    models = (Diffusion,)
    features = (
        *("american", "bermudan", "barrier", "dated barrier", "rebate", "exercise with barrier"),
        *("arithmetic", "dated arithmetic", "geometric", "dated geometric"),
        *("zero strike", "any payoff"),
    )
    events, kinds = (Backward,), (Piecewise, VolatilitySurface, RateCurve)

    def __post_init__(self) -> None:
        if self.tolerance is not None:
            store(self, tolerance=real("tolerance", self.tolerance, above=0))

    def misfit(self, option: Option, model: Model) -> str | None:
        """What no grid can price about the contract or the model, if anything."""
        if grids := _two_factor_grids(model):
            return grids.misfit(option, model)
        further = average_misfit if option.average else one_factor_misfit
        return super().misfit(option, model) or further(option, model)

    def compute_price(self, option: Option, model: Model) -> Result:
        """Refine each part to its share of the tolerance, and add them up."""
        if option.averaging and option.averaging.geometric:
            return self.compute_price(*_lognormal_twin(option, model))
        size, shape = _size(option, model), _shape(model)
        tolerance = self._tolerance(size, model)
        value, error, intervals = np.zeros(math.prod(shape)), np.zeros(math.prod(shape)), 0
        for part in _parts(option, model, size, tolerance):
            found = refined_prices(part.grids, part.tolerance)
            value[part.rows] += part.sign * found.value
            error[part.rows] += found.error
            intervals = max(intervals, found.size * part.grids.intervals_per_size)
        value = _within_bounds(option, model, value.reshape(shape))
        error = np.maximum(error, TRUNCATION * tolerance).reshape(shape)
        return Result(value, error, resolution={"intervals": intervals})

    def compute_greeks(self, option: Option, model: Model) -> Greeks:
        """Refine each part's Greeks, and add them up."""
        if option.averaging and option.averaging.geometric:
            twin = _lognormal_twin(option, model)
            S, V, plain = twin[1].spot, self.compute_price(*twin).value, self.compute_greeks(*twin)
            return lognormal.greeks(option, model, V, S * plain.delta, S**2 * plain.gamma)
        size, shape = _size(option, model), _shape(model)
        total = np.zeros((7, math.prod(shape)))  # the price and its six Greeks, at each spot
        for part in _parts(option, model, size, self._tolerance(size, model), for_greeks=True):
            if not isinstance(part.grids, Differentiable):
                raise ValueError(
                    "bump one input and price again: with several assets there is no single delta "
                    "or vega"
                )
            total[:, part.rows] += part.sign * settled_greeks(part.grids, part.tolerance, size)
        return Greeks(*_exercised(option, np.ravel(model.spot), total)[1:].reshape(6, *shape))

    def _tolerance(self, size: float, model: Model) -> float:
        """The smallest that is allowed is set by rounding, or in two factors by the work."""
        default, smallest = (1e-4, 1e-9) if _two_factor_grids(model) else (1e-6, 1e-12)
        if self.tolerance is not None and self.tolerance < smallest * size:
            raise ValueError(f"tolerance must be {smallest * size:.0e} or more for this payoff")
        return self.tolerance or default * size


def _two_factor_grids(model: Model) -> Any:
    """The class of the grids for a model with two factors, or None."""
    return next((grids for kind, grids in _TWO_FACTORS.items() if model.follows(kind)), None)


def _shape(model: Model) -> tuple[int, ...]:
    return () if isinstance(model, CorrelatedAssets) else np.shape(model.spot)


def _size(option: Option, model: Model) -> float:
    """What a tolerance is measured against."""
    legs = option.payoff.legs
    if isinstance(model, CorrelatedAssets):
        units = np.abs(option.underlying.weights) if isinstance(option.underlying, Basket) else 1
        holding = np.max(units * np.asarray(model.spots))
        sizes = [weight * (holding if leg.asset else leg.size) for weight, leg in legs]
    else:
        sizes = [weight * (leg.size or np.max(model.spot)) for weight, leg in legs]
        sizes = sizes or [
            option.payoff(np.geomspace(np.min(model.spot) / 2, np.max(model.spot) * 2))
        ]
    return float(abs(np.array(sizes)).max()) or 1.0


def _parts(
    option: Option, model: Model, size: float, tolerance: float, for_greeks: bool = False
) -> Iterable[Part]:
    if grids := _two_factor_grids(model):
        return [Part(grids.of(option, model, size / tolerance), tolerance)]
    if option.average:
        return [Part(AsianGrids.of(option, model, size, tolerance), tolerance)]
    return parts(option, model, size, tolerance, for_greeks)


def _lognormal_twin(option: Option, model: Model) -> tuple[Option, Model]:
    """A geometric average is lognormal, so its option is a European one on another asset."""
    return varied(option, average=None), lognormal.equivalent(option, model)


def _within_bounds(option: Option, model: Model, value: Array) -> Array:
    """Apply what happens today. Extrapolation may also undershoot a bound, within the tolerance."""
    if option.exercisable_today:
        value = np.maximum(value, option.payoff(model.spot))
    elif option.never_negative and not alters_value(option, model):
        value = np.maximum(value, 0.0)
    if option.barrier:
        value = np.where(option.knocked_out(np.asarray(model.spot)), option.barrier.rebate, value)
    return value


def _exercised(option: Option, spots: Array, rows: Array) -> Array:
    """The rows of the price and its Greeks, with those of the payoff where it is taken today."""
    if option.exercisable_today:
        payoff = option.payoff(spots) * ~option.knocked_out(spots)
        now = (payoff > 0) & (rows[0] <= payoff * (1 + 1e-13))
        rows[:, now] = 0.0
        rows[1, now] = option.leg.asset
    return rows
