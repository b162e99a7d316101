"""Closed forms under Black-Scholes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import cast

import numpy as np

from lib._base.checks import Real, least
from lib.contracts import Call, CashCall, Leg, Option, Put
from lib.formulas import lognormal, two_assets
from lib.formulas.barriers import rebate, with_barrier, with_dividend_rho
from lib.formulas.plain import ROUNDING, european_price, one_black_scholes
from lib.method import Greeks, Method, Result, equation_theta, further_events
from lib.models import BlackScholes, CorrelatedAssets, Model, Piecewise, ProportionalDividend
from lib.timeline import Change, FractionDividend

__all__ = ["Formula"]


@dataclass(frozen=True)
class Formula(Method):
    """Exact prices and Greeks of European options, for whole arrays of every input at once.

    It takes geometric averages, `Piecewise` coefficients and a proportional dividend; and under
    constant coefficients, a barrier that is watched continuously, with its rebate. On two assets it
    prices the exchange option, and calls and puts on their maximum or minimum, without Greeks.
    The error that it reports is that of rounding.

    >>> import lib
    >>> option = lib.Option(lib.Call(100), 1.0, barrier=lib.Barrier("up-and-out", 125))
    >>> lib.price(option, lib.BlackScholes([90, 100], 0.03, 0.15), lib.Formula()).value.round(6)
    array([1.822512, 3.294087])
    """

    models = (BlackScholes, ProportionalDividend, CorrelatedAssets)
    features = (
        *("barrier", "rebate", "geometric", "dated geometric"),
        *("basket", "extreme", "zero strike"),
    )
    events, kinds = (Change, FractionDividend), (Piecewise,)
    arrays = ("spot", "strike", "maturity", "rate", "dividend", "volatility")

    def misfit(self, option: Option, model: Model) -> str | None:
        """Some features that each have a formula have none together."""
        if reason := super().misfit(option, model):
            return reason
        events = further_events(option, model)
        if isinstance(model, CorrelatedAssets):
            return "events on two assets" if events else two_assets.misfit(option, model)
        if option.barrier and events:
            return "a barrier together with changing coefficients or a dated dividend"
        if option.average and not all(isinstance(event, Change) for event in events):
            return "an average together with a dated dividend"
        return None

    def compute_price(self, option: Option, model: Model) -> Result:
        """The sum of the legs and the rebate."""
        if isinstance(model, CorrelatedAssets):
            return two_assets.price(option, model)
        model, legs = lognormal.equivalent(option, model), option.payoff.legs
        values = ((weight, _value(leg, option, model)) for weight, leg in legs)
        value = reduce(add, (each if weight == 1 else weight * each for weight, each in values))
        error = reduce(add, (abs(weight) * _rounding(leg, option, model) for weight, leg in legs))
        if (barrier := option.barrier) and barrier.rebate:
            value = value + np.maximum(rebate(barrier, option.maturity, model)[0], 0.0)
            error = error + _rounding(CashCall(0, barrier.rebate), option, model)
        return Result(value, np.broadcast_to(error, np.shape(value)))

    def compute_greeks(self, option: Option, model: Model) -> Greeks:
        """The derivatives of each formula, added up."""
        if option.underlying:
            raise ValueError("bump the price: Formula gives no Greeks for two assets")
        T, barrier, plain = option.maturity, option.barrier, lognormal.equivalent(option, model)
        legs = [w * with_barrier(leg, barrier, T, plain) for w, leg in option.payoff.legs]
        if not barrier:
            return lognormal.greeks(option, model, *_total(legs)[:3])
        parts = [with_dividend_rho(rows, T) for rows in legs]
        parts += [rebate(barrier, T, plain)] if barrier.rebate else []
        value, slope, bend, vega, rho, dividend_rho = _total(parts)
        S, r, q, sigma = plain.spot, plain.rate, plain.dividend, plain.volatility
        theta = equation_theta(r, q, sigma, value, slope, bend)
        theta = np.where(barrier.touched(S) & barrier.knocks_out, 0.0, theta)  # it is over
        return Greeks(slope / S, bend / S / S, theta, vega, rho, dividend_rho)


def plain_price(option: Option, model: Model) -> Result | None:
    """A short cut to one ordinary call or put, or None for anything else.

    The general route spends ten times as long on its checks, and in NumPy, as the formula needs.
    """
    if type(option) is not Option or type(model) is not BlackScholes:
        return None
    leg, terms = option.payoff, option.barrier or option.average or option.underlying
    if type(leg) is not Call and type(leg) is not Put:
        return None
    if terms or not option.european or model.cash_dividends:
        return None
    inputs = model.spot, leg.strike, option.maturity, model.rate, model.dividend, model.volatility
    if set(map(type, inputs)) != {float}:
        return None
    S, K, T, r, q, sigma = cast("tuple[float, ...]", inputs)
    try:
        value = one_black_scholes(leg.side, S, K, T, r, q, sigma)
        growth = math.exp(-min(r, q, 0.0) * T)
    except (ArithmeticError, ValueError):  # a zero or an overflow, which the general route knows
        return None
    return Result(value, (K + S) * ROUNDING * growth, "Formula")


def _total(parts: Iterable[Iterable[Real]]) -> list[Real]:
    """Add them row by row, since their shapes need only broadcast."""
    return [sum(rows) for rows in zip(*parts, strict=True)]


def _value(leg: Leg, option: Option, model: BlackScholes) -> Real:
    """The price of one leg. Plain calls and puts take a short cut that skips the Greeks."""
    if option.barrier or not isinstance(leg, Call | Put):
        return np.maximum(with_barrier(leg, option.barrier, option.maturity, model)[0], 0.0)
    return european_price(leg, option.maturity, model)


def _rounding(leg: Leg, option: Option, model: BlackScholes) -> Real:
    """A few roundings of the amounts paid. A jump in the payoff magnifies them by 1 / width."""
    T = option.maturity
    lowest = min(least(model.rate), least(model.dividend))
    growth = np.exp(-lowest * np.max(T)) if lowest < 0 else 1.0
    if not option.barrier and isinstance(leg, Call | Put):
        return (np.max(leg.strike) + np.max(model.spot)) * ROUNDING * growth
    amounts, width = np.abs(leg.cash) + abs(leg.asset) * model.spot, model.volatility * np.sqrt(T)
    return amounts * ROUNDING * growth * (1 + 1 / (width + 1e-15))
