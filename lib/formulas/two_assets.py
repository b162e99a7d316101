"""Exchanging one asset for another (Margrabe 1978), and the best or worst of two (Stulz 1982)."""

import numpy as np
from scipy.special import ndtr, owens_t

from lib._base.checks import Real
from lib.contracts import Basket, Call, Leg, Maximum, Option, Put
from lib.formulas.plain import ROUNDING, black_scholes
from lib.method import Result
from lib.models import CorrelatedAssets


def misfit(option: Option, model: CorrelatedAssets) -> str | None:
    """What has no formula, if anything."""
    legs = [leg for _, leg in option.payoff.legs]
    if len(model.spots) > 2:
        return "more than two assets"
    if not all(isinstance(leg, Call | Put) for leg in legs):
        return "a digital payoff on two assets"
    if isinstance(basket := option.underlying, Basket) and (
        np.prod(basket.weights) >= 0 or any(np.any(leg.strike) for leg in legs)
    ):
        return "a basket, unless it is a spread with a strike of zero"
    return None


def price(option: Option, model: CorrelatedAssets) -> Result:
    """A sum of calls and puts."""
    T, basket = option.maturity, option.underlying
    weights = basket.weights if isinstance(basket, Basket) else (1.0, 1.0)
    # What each asset, delivered at maturity, is worth today; and below, the same for the strike.
    assets = [abs(weights[i]) * model.spots[i] * np.exp(-model.dividends[i] * T) for i in (0, 1)]
    value: Real = 0.0
    size: Real = 0.0
    for weight, leg in option.payoff.legs:
        cash = leg.strike * np.exp(-model.rate * T)
        if isinstance(basket, Basket):
            long, short = assets if weights[0] > 0 else assets[::-1]
            each = black_scholes(leg.side, long, short, T, 0.0, 0.0, np.hypot(*_relative(model, 0)))
        else:
            each = _extreme(leg, 1 if isinstance(basket, Maximum) else -1, assets, cash, T, model)
        value, size = value + weight * each, size + abs(weight) * (sum(assets) + cash)
    return Result(value + np.zeros_like(size), 2 * ROUNDING * size)


def _relative(model: CorrelatedAssets, i: int) -> tuple[float, float]:
    """The volatility of S_i / S_j, in two parts: along the noise of S_i, and across it."""
    own, other, rho = model.volatilities[i], model.volatilities[1 - i], model.correlation[0, 1]
    return own - rho * other, max(other * np.sqrt((1 - rho) * (1 + rho)), 1e-100)


def _extreme(
    leg: Leg, best: int, assets: list[Real], cash: Real, T: Real, model: CorrelatedAssets
) -> Real:
    """Stulz's formula. `best` is +1 for the maximum and -1 for the minimum."""
    received: Real = 0.0
    d2 = []
    for i in (0, 1):  # asset i changes hands if it is in the money, and is the extreme one
        along, across = _relative(model, i)
        apart = np.hypot(along, across)
        width, gap = max(model.volatilities[i], 1e-100) * np.sqrt(T), apart * np.sqrt(T)
        d1 = np.log(assets[i] / cash) / width + width / 2
        ahead = np.log(assets[i] / assets[1 - i]) / gap + gap / 2
        chance = _Phi2(leg.side * d1, best * ahead, leg.side * best * along / apart)
        received = received + assets[i] * chance
        d2.append(d1 - width)
    neither = _Phi2(-best * d2[0], -best * d2[1], model.correlation[0, 1])  # is beyond the strike
    paying = 1 - neither if leg.side == best else neither
    return np.maximum(leg.side * (received - cash * paying), 0.0)


def _Phi2(h: Real, k: Real, rho: float) -> Real:
    """P(X < h, Y < k) for standard normals with correlation `rho`, by Owen's T function."""
    h, k = (np.where(np.abs(z) < 1e-150, 1e-150, np.clip(z, -40, 40)) for z in (h, k))
    across = max(np.sqrt((1 - rho) * (1 + rho)), 1e-150)
    wedges = owens_t(h, (k - rho * h) / (h * across)) + owens_t(k, (h - rho * k) / (k * across))
    return (ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - wedges
