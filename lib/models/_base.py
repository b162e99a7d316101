"""What every model has, and the questions through which a method reads it."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, ClassVar, cast

import numpy as np

from lib._base import units
from lib._base.checks import SAME_DATE, Array, Real, least, real, store, tried
from lib._base.hooks import Extensible
from lib.contracts import Option, Underlying
from lib.models._piecewise import Piecewise
from lib.models._protocols import Diffusion, RateCurve, RateSurface, VolatilitySurface
from lib.timeline import CashDividend, Event

MINUTE = 1 / (365 * 24 * 60)  # in years: how closely a function of time is sampled for its mean


class Model(Extensible):
    """What every model has: today's `spot`, the interest `rate` and the `dividend` yield.

    For one of your own, subclass this as a frozen dataclass, and write the method of `Diffusion`,
    `Transform` or `Simulated`. If it has `coefficients`, those alone say what the rates are.
    """

    spot: Real
    rate: Real
    dividend: Real
    _statements = ("coefficients", "characteristic", "motion")
    _details = ("during", "log_vega", "envelope")
    _retired: ClassVar = {
        **{f"_{name}": name for name in ("motion", "log_vega", "envelope")},
        **{f"_{name}": name for name in ("inputs", "sources_of_risk")},
        "_features": "events(), as methods accept events by their classes",
    }

    def __post_init__(self) -> None:
        store(self, spot=real("spot", self.spot, at_least=0, array=True))
        for name in vars(self).keys() & {"rate", "dividend"}:
            store(self, **{name: checked_rate(name, getattr(self, name))})

    def events(self) -> list[Event]:
        """What the model does on set dates."""
        return []

    def during(self, start: Real, stop: Real) -> Model:
        """The model that holds from one of its dates to the next."""
        return self

    def inputs(self) -> dict[str, Any]:
        """The fields in which an array asks for many prices."""
        return vars(self)

    def sources_of_risk(self, maturity: Real) -> tuple[Real, ...]:
        """Numbers of which none may be zero, if the path to `maturity` is to be random."""
        return (self.spot,)

    # What a method asks. A subclass need not write these.

    def check_contract(self, option: Option) -> None:
        """Refuse an option that is on other assets than these, or outlives a coefficient."""
        _check_dividends(self.events(), option.maturity)
        self._check_underlying(option.underlying)
        for name, curve in vars(self).items():
            if isinstance(curve, Piecewise):
                T = float(np.max(option.maturity))
                if curve.ends[-1] < T * (1 - SAME_DATE):
                    raise ValueError(
                        f"extend the ends of the Piecewise {name} to the maturity {T:.13g}: they "
                        f"stop at {curve.ends[-1]:.13g}"
                    )

    def _check_underlying(self, underlying: Underlying | None) -> None:
        if underlying:
            raise ValueError("use lib.CorrelatedAssets: an option with an underlying needs several")

    def events_until(self, maturity: Real) -> list[Event]:
        """The events that an option of this maturity lives to see."""
        events = self.events()
        last = np.max(maturity) * (1 + SAME_DATE) if events else 0.0
        return [event for event in events if event.date <= last]

    def kinds(self, maturity: Real) -> set[type]:
        """The kinds of coefficient that it has until `maturity`, other than plain numbers."""
        if not issubclass(type(self), Diffusion):
            return set()
        dates = {0.0, float(np.max(maturity)), *(each.date for each in self.events_until(maturity))}
        periods = pairwise(sorted(dates))
        return {kind for a, b in periods for kind in self.during(a, b)._functions(a, b)}

    def constants(self, start: Real, stop: Real) -> tuple[Real, Real, Real] | None:
        """The rate, yield and volatility between two dates; or None, unless all are constant."""
        now = self.during(start, stop)
        if not now.follows(Diffusion) or now._functions(start, stop):
            return None
        return now.diffusion().coefficients(now.spot, (start + stop) / 2)

    def rates(self, start: Real, stop: Real) -> tuple[Real, Real]:
        """The mean rate and the mean yield between two dates."""
        now = self.during(start, stop)
        if not issubclass(type(now), Diffusion):
            return now.rate, getattr(now, "dividend", 0.0)
        spot, coefficients = least(now.spot) or 1.0, now.diffusion().coefficients
        if RateCurve not in now._functions(start, stop):
            return coefficients(spot, (start + stop) / 2)[:2]
        mean = np.vectorize(lambda k, a, b: mean_in_time(lambda t: coefficients(spot, t)[k], a, b))
        return mean(0, start, stop)[()], mean(1, start, stop)[()]

    def diffusion(self) -> Diffusion:
        """The model itself, once it is clear that it has `coefficients`."""
        if not issubclass(type(self), Diffusion):
            raise ValueError(f"the {type(self).__name__} model has no coefficients(spot, t)")
        return cast(Diffusion, self)

    def _functions(self, start: Real, stop: Real) -> set[type]:
        """Which coefficients are functions: given arrays of spots and times, those give arrays."""
        if not issubclass(type(self), Diffusion):
            return set()
        own = (1,) * max(map(np.ndim, self.inputs().values()))  # the axes of its own arrays
        spots = (np.max(self.spot) or 1.0) * np.geomspace(0.5, 2, 9).reshape(-1, 1, *own)
        times = np.linspace(np.min(start), np.max(stop), 7)[1:-1].reshape(-1, *own)
        example = "lambda spot, t: (0.05, 0.0, 0.2 + 0.1 * t)"
        *rates, volatility = tried(
            "coefficients", self.diffusion().coefficients, example, spots, times
        )
        kinds: set[type] = {VolatilitySurface} if np.ndim(volatility) > len(own) else set()
        for rate in rates:
            if np.ndim(rate) > len(own):
                in_spot = np.ptp(rate + 0 * spots, axis=0).any()
                kinds.add(RateSurface if in_spot else RateCurve)
        return kinds


def _check_dividends(events: list[Event], maturity: Real) -> None:
    """Refuse cash dividends that look like (amount, date) pairs.

    A company that pays does so at least once a year. So a first date that is more than a year away,
    and after maturity, is suspect if its amount would make a date before maturity.
    """
    first = next((event for event in events if isinstance(event, CashDividend)), None)
    if first and first.amount <= (T := float(np.nanmax(maturity))) and first.date > max(T, 1):
        units.suspect(
            f"the first cash dividend, {first.amount:g} in {first.date:g} years, follows maturity: "
            f"give (date, amount) pairs, like ({first.amount:g}, {first.date:g})"
        )


def mean_in_time(f: Callable[[Array], Real], start: float, stop: float) -> float:
    """The mean of f(t) by the midpoint rule, with a sample a minute or a million in all."""
    samples = min(math.ceil((stop - start) / MINUTE), 10**6) or 1
    return float(np.mean(f(start + (stop - start) * (np.arange(samples) + 0.5) / samples)))


def checked_rate(name: str, value: Real) -> Real:
    """A rate or a yield, unless it looks like a percentage."""
    value = real(name, value, array=True)
    units.decimal(name, value, units.RATE)
    return value


def checked_volatility(name: str, value: Real) -> Real:
    """A volatility, unless it looks like a percentage."""
    value = real(name, value, at_least=0, array=True)
    units.decimal(name, value, units.VOLATILITY)
    return value
