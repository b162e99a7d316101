"""One asset, driven by one Brownian motion."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lib._base.checks import Complex, Real, increasing, listed, real, store, tried, varied
from lib._base.units import years
from lib.models._base import Model, checked_rate, checked_volatility
from lib.models._piecewise import Piecewise
from lib.timeline import CashDividend, Change, Event, FractionDividend


@dataclass(frozen=True)
class BlackScholes(Model):
    """Geometric Brownian motion: dS = (rate - dividend) S dt + volatility S dW.

    The rate, volatility and dividend may each be `Piecewise`. `cash_dividends` lists pairs of a
    date and an amount: then S becomes max(S - amount, 0), before anything else on that date. The
    whole spot has the volatility, so this is not the escrowed model.

    >>> import lib
    >>> model = lib.BlackScholes(spot=100, rate=0.05, volatility=0.2, cash_dividends=[(0.5, 2.0)])
    >>> round(lib.price(lib.Option(lib.Call(100), maturity=1.0), model).value, 1)
    9.3
    """

    spot: Real
    rate: Real
    volatility: Real
    dividend: Real = 0.0
    cash_dividends: Sequence[tuple[float, float]] = ()

    def __post_init__(self) -> None:
        store(self, spot=real("spot", self.spot, at_least=0, array=True))
        for name in ("rate", "volatility", "dividend"):
            check = checked_volatility if name == "volatility" else checked_rate
            if isinstance(value := getattr(self, name), Piecewise):
                check(name, np.array(value.values))
            else:
                store(self, **{name: check(name, value)})
        store(self, cash_dividends=_payments(self.cash_dividends))

    @classmethod
    def unchecked(
        cls, spot: Real, rate: Real, volatility: Real, dividend: Real = 0.0, cash: Any = ()
    ) -> BlackScholes:
        """A model from numbers that the library has worked out, which are never refused."""
        model = object.__new__(cls)
        store(model, spot=spot, rate=rate, volatility=volatility, dividend=dividend)
        store(model, cash_dividends=cash)
        return model

    def coefficients(self, spot: Real, t: Real) -> tuple[Real, Real, Real]:
        """The rate, the yield and the volatility at `t` years from today."""
        now = self.during(t, t)
        return now.rate, now.dividend, now.volatility

    def characteristic(self, u: Complex, maturity: float) -> Complex:
        """The characteristic function of ln(S_T / F), which is normal without cash dividends."""
        return np.exp(-(self.during(0.0, maturity).volatility ** 2) * maturity * u * (u + 1j) / 2)

    def log_vega(self, u: Complex, maturity: float) -> Complex:
        """The derivative of its logarithm in the volatility."""
        return -self.volatility * maturity * u * (u + 1j)

    def events(self) -> list[Event]:
        """The cash dividends, and the changes of coefficients."""
        changes = {end for curve in self._curves().values() for end in curve.ends[:-1]}
        paid = (CashDividend(date, amount) for date, amount in self.cash_dividends if amount)
        return [*map(Change, sorted(changes)), *paid]

    def during(self, start: Real, stop: Real) -> BlackScholes:
        """Constant coefficients with the same growth, discount and variance between two dates."""
        means = {
            name: curve.mean(start, stop, power=2 if name == "volatility" else 1)
            for name, curve in self._curves().items()
        }
        return varied(self, cash_dividends=(), **means) if means or self.cash_dividends else self

    def sources_of_risk(self, maturity: Real) -> tuple[Real, ...]:
        """The spot, and the volatility until `maturity`."""
        constants = self.constants(0.0, maturity)
        return (self.spot, constants[2]) if constants else (self.spot,)

    def kinds(self, maturity: Real) -> set[type]:
        """`Piecewise`, if a coefficient is."""
        rewritten = set() if self.follows(BlackScholes) else super().kinds(maturity)
        return rewritten | {Piecewise} if self._curves() else rewritten

    def _functions(self, start: Real, stop: Real) -> set[type]:
        return set() if self.follows(BlackScholes) else super()._functions(start, stop)

    def _curves(self) -> dict[str, Piecewise]:
        return {name: each for name, each in vars(self).items() if isinstance(each, Piecewise)}


def _payments(pairs: Any) -> tuple[tuple[float, float], ...]:
    """Cash dividends as a tuple of checked (date, amount) pairs."""
    try:
        pairs = [(date, amount) for date, amount in pairs]
    except (TypeError, ValueError):
        raise ValueError(
            f"cash_dividends must be (date, amount) pairs, like [(0.25, 1.5)]; got {pairs!r:.60}"
        ) from None
    if not pairs:
        return ()
    dates, amounts = zip(*pairs, strict=True)
    dates = increasing("the dates of cash_dividends", dates, above=0)
    years("the last date of cash_dividends", dates[-1])
    amounts = listed("the amounts of cash_dividends", amounts, at_least=0)
    return tuple(zip(dates, amounts, strict=True))


@dataclass(frozen=True)
class LocalVolatility(Model):
    """dS = (rate - dividend) S dt + volatility(S, t) S dW, with t the time from today.

    `volatility` takes NumPy arrays, and must be positive, finite and smooth in the spot. It is
    sampled in time. To have its jumps in time followed exactly, list their `dates`.

    >>> import lib
    >>> model = lib.LocalVolatility(100, 0.05, lambda S, t: 0.3 * (S / 100) ** -0.5)
    >>> round(lib.price(lib.Option(lib.Put(80), maturity=1.0), model).value, 3)
    2.963
    """

    spot: Real
    rate: float
    volatility: Callable[[Real, Real], Real]
    dividend: float = 0.0
    dates: Sequence[float] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        store(self, dates=increasing("dates", self.dates, above=0) if np.size(self.dates) else ())
        years("the last of the dates", max(self.dates, default=0.0))
        spots = (np.max(self.spot) or 1.0) * np.array([1, 1.001])
        checked_volatility("volatility", self._sample(spots, np.array([[0.0], [1e-3]])))

    def coefficients(self, spot: Real, t: Real) -> tuple[Real, Real, Real]:
        """The rate, the yield and the volatility at `spot` and `t` years from today."""
        return self.rate, self.dividend, self._sample(spot, t)

    def events(self) -> list[Event]:
        """A change on each of the `dates`."""
        return [Change(date) for date in self.dates]

    def _sample(self, spot: Real, t: Real) -> Real:
        """The volatility at these points, or an error that says where it is bad."""
        sigma = tried("volatility", self.volatility, "lambda spot, t: 0.2 + 0.1 * t", spot, t)
        if not (sound := (sigma > 0) & (sigma < np.inf)).all():
            *points, sound = np.broadcast_arrays(spot, t, sigma, sound)
            S, time, bad = (each[~sound][0] for each in points)
            raise ValueError(
                f"volatility(spot, t) must be positive and finite, got {bad:g} at spot {S:g} and "
                f"t = {time:g}: bound it with np.clip"
            )
        return sigma


@dataclass(frozen=True)
class ProportionalDividend(Model):
    """Black-Scholes, but the asset drops by `fraction` of its price at `date` years from today.

    A drop on the day of maturity comes before the payoff is settled.

    >>> import lib
    >>> model = lib.ProportionalDividend(100, 0.05, 0.2, fraction=0.02, date=90 / 365)
    >>> round(lib.price(lib.Option(lib.Call(90), maturity=1.0), model).value, 5)
    15.10819
    """

    spot: Real
    rate: float
    volatility: float
    fraction: float
    date: float
    dividend: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        volatility = real("volatility", self.volatility, above=0)
        store(
            self,
            volatility=checked_volatility("volatility", volatility),
            fraction=real("fraction", self.fraction, at_least=0, below=1),
            date=real("date", self.date, above=0),
        )
        years("date", self.date)

    def coefficients(self, spot: Real, t: Real) -> tuple[Real, Real, Real]:
        """The rate, the yield and the volatility, which are constant."""
        return self.rate, self.dividend, self.volatility

    def events(self) -> list[Event]:
        """The drop."""
        return [FractionDividend(self.date, self.fraction)]
