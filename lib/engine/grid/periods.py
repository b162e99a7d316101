"""Cutting an option's life into periods, inside which nothing sudden happens.

The timeline gives the dates that are declared. A coefficient that is a function of time may have
others, so it is sampled, and cut wherever it stops being smooth.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from lib._base.arrays import blocks
from lib._base.checks import SAME_DATE, Array, ConvergenceError, Real, real
from lib.contracts import Option
from lib.method import equation_theta
from lib.models import Model
from lib.pde.black_scholes import Coefficients, mean_rates
from lib.timeline import Event, timeline

NARROWEST = 1e-9  # the least deviation of ln S over a period: below it the nodes would coincide
MAX_CUTS = 1000
_SAMPLING = 14 / (60 * 24 * 365)  # in years, so that no quarter of an hour goes unseen
_DEGREE = 8
_POINTS = chebyshev.chebpts2(2 * _DEGREE + 1)[:, None]  # half fix a polynomial, and half test it
_FIT = np.linalg.inv(chebyshev.chebvander(_POINTS[::2, 0], _DEGREE))


@dataclass(frozen=True)
class Period:
    """The coefficients from `start` to `stop`, in years from today, and the events at `stop`.

    If there are `varying` coefficients, the three numbers are only typical values. The holder may
    also exercise on the `exercise_dates`, which lie inside the period.
    """

    start: float
    stop: float
    rate: float
    dividend: float
    volatility: float
    varying: Coefficients | None = None
    events: Sequence[Event] = ()
    exercise_dates: Sequence[float] = ()

    @property
    def length(self) -> float:
        """In years."""
        return self.stop - self.start

    @property
    def riskless(self) -> bool:
        """Whether the volatility is zero, or too small for any grid to see."""
        return not self.varying and abs(self.volatility) * math.sqrt(self.length) < NARROWEST

    def coefficients(self, spot: Real, elapsed: Real) -> tuple[Any, Any, Any]:
        """The rate, the yield and the volatility, so many years into the period."""
        if self.varying:
            return self.varying(spot, self.start + elapsed)
        return self.rate, self.dividend, self.volatility

    def bumped(self, name: str, by: float) -> "Period":
        """The same with one coefficient shifted. In a volatility of zero the price has no slope."""
        if self.riskless and name == "volatility":
            return self
        varying, names = self.varying, ("rate", "dividend", "volatility")

        def shifted(spot: Real, t: Real) -> Any:
            assert varying
            return [
                old + by * (each == name) for each, old in zip(names, varying(spot, t), strict=True)
            ]

        changes: dict[str, Any] = {name: getattr(self, name) + by, "varying": varying and shifted}
        return replace(self, **changes)

    def theta(self, S: Array, value: Real, delta: Real, gamma: Real) -> Array:
        """The slope in time at the period's start, by the pricing equation."""
        return np.asarray(
            equation_theta(*self.coefficients(S, 0.0), value, S * delta, S**2 * gamma)
        )


def periods_of(option: Option, model: Model, spots: Array, accuracy: float) -> list[Period]:
    """The periods from today to maturity. `accuracy` is the relative error that a price may have.

    Today's own events end no period, so they are left to the caller.
    """
    T = float(option.maturity)
    dated = {max(date, SAME_DATE * T): events for date, events in timeline(option, model) if date}
    own_dates = {event.date for event in model.events_until(T)}
    changes = [date for date, events in dated.items() if own_dates & {e.date for e in events}]
    periods, dates = [], np.array([*dated])
    for first, last in pairwise(sorted({0.0, *changes, T})):
        for whole in _smooth_periods(model, spots, first, last, T, accuracy):
            inside = dates[(dates > whole.start) & (dates < whole.stop)].tolist()
            for start, stop in pairwise([whole.start, *inside, whole.stop]):
                typical = whole.rate, whole.dividend, whole.volatility
                periods.append(Period(start, stop, *typical, whole.varying, dated.get(stop, ())))
    _refuse_extremes(periods)
    return periods


def _refuse_extremes(periods: list[Period]) -> None:
    """Beyond these limits the grid's ends overflow, or its nodes coincide."""
    growth = sum(max(abs(each.rate), abs(each.dividend)) * each.length for each in periods)
    real("the rate or dividend x maturity", growth, at_most=100)
    width = math.sqrt(sum(each.volatility**2 * each.length for each in periods))
    real("volatility x sqrt(maturity)", width, at_least=NARROWEST, at_most=20)


def _smooth_periods(
    model: Model, spots: Array, start: float, stop: float, T: float, accuracy: float
) -> Iterator[Period]:
    """Between two of the model's own dates, the periods in which its coefficients are smooth."""
    if constants := model.constants(start, stop):
        yield Period(start, stop, *map(float, constants))  # type: ignore[arg-type]
        return
    coefficients, dates = model.during(start, stop).diffusion().coefficients, [start, stop]
    if max(map(np.ndim, coefficients(spots, np.full((2, 1), (start + stop) / 2)))) > 1:
        dates = _abrupt_changes(coefficients, spots, start, stop, T, accuracy)
    margin = 4 * SAME_DATE * T  # clear of a jump on either date
    for a, b in pairwise(dates):
        inside = _held_between(coefficients, a + margin, b - margin)
        r, q = mean_rates(inside, float(spots[0]), a, b)
        volatility = np.max(inside(spots, (a + b) / 2)[2])
        yield Period(a, b, float(r), float(q), float(volatility), inside)


def _held_between(coefficients: Coefficients, first: float, last: float) -> Coefficients:
    return lambda S, t: coefficients(S, np.minimum(np.maximum(t, first), last))


def _abrupt_changes(
    coefficients: Coefficients, spots: Array, start: float, stop: float, T: float, accuracy: float
) -> list[float]:
    """Dates from `start` to `stop`, between which the coefficients are nearly polynomials in time.

    Each stretch is made as long as it can be, by bisection. So one ends exactly on every jump.
    """
    margin = 4 * SAME_DATE * T
    width = min(np.max(coefficients(spots, (start + stop) / 2)[2]) * math.sqrt(T), 1.5)
    probes = np.geomspace(spots.min() / math.exp(2 * width), spots.max() * math.exp(2 * width), 9)

    def sampled(t: Array) -> Array:
        """For a column of times: the variance at each of the probes, the rate and the yield."""
        r, q, sigma = coefficients(probes, t)
        return np.hstack([sigma**2 + np.zeros((t.size, probes.size)), r + 0 * t, q + 0 * t])

    times = _telling_times(sampled, start, stop)
    samples = sampled(times[:, None])
    # Ten times the accuracy: a price is less sensitive than that, and the scheme has its own order.
    allowed = 10 * accuracy * np.median(samples[:, : probes.size].mean(axis=1)) * T

    def is_smooth(a: float, b: float) -> bool:
        middle, half, within = (a + b) / 2, (b - a) / 2, slice(*np.searchsorted(times, [a, b]))
        own = sampled(np.clip(middle + half * _POINTS, a + margin, min(b, stop - margin)))
        where = np.append(_POINTS, (times[within] - middle) / half)
        polynomial = chebyshev.chebvander(where, _DEGREE) @ (_FIT @ own[::2])
        misfit = abs(polynomial - np.vstack([own, samples[within]])).sum(axis=1).max() / probes.size
        return bool(misfit * (b - a) <= allowed)

    dates = [start]
    while not is_smooth(dates[-1], stop):
        if len(dates) > MAX_CUTS:
            raise ConvergenceError(
                "smooth the volatility in time, or ask for a larger tolerance: it changes "
                f"abruptly more than {MAX_CUTS:,} times before t = {dates[-1]:.3g}"
            )
        smooth, rough = dates[-1], stop
        while rough - smooth > margin / 4:
            trial = (smooth + rough) / 2
            smooth, rough = (trial, rough) if is_smooth(dates[-1], trial) else (smooth, trial)
        dates.append(smooth)
    return [*dates, stop]


def _telling_times(sampled: Any, start: float, stop: float) -> Array:
    """Of times `_SAMPLING` apart, every 32nd, and all near which a coefficient changes quickly.

    Elsewhere the fourth differences are below 1e-9 of the whole, so nothing hides between those.
    """
    count = max(math.ceil((stop - start) / _SAMPLING), 5)
    times = start + (stop - start) * (np.arange(count) + 0.5) / count
    total = np.concatenate(
        [sampled(times[rows, None]).sum(axis=1) for rows in blocks(count, 2**13)]
    )
    quick = abs(np.diff(total, 4)) > 1e-9 * abs(total).mean()
    return times[np.pad(quick, 2, "edge") | (np.arange(count) % 32 == 0)]
