"""Truncating the domain in ln S, period by period, and choosing the variables on it.

But for a chance below the tolerance, the paths from today's spots stay in a range whose middle
moves with the drift. Each period's grid covers that range and moves with it, so that convection
drops out of the equation however low the volatility. It stands still while its end rests on a
boundary where the value is known: a barrier, or the exercise boundary of the perpetual option.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lib import pde
from lib._base.checks import Array, Real
from lib.contracts import Option
from lib.contracts.exercise import earned_and_forgone
from lib.engine.grid.periods import Period
from lib.timeline import Event

_PADDING = 2e-4  # a deviation given to today's spots: gamma needs room, however near a date is
_GOLDEN = 0.618034  # its multiples, less their whole parts, fall into no rhythm


class Spread(NamedTuple):
    """Over one period, ln S moves by `drift` a year, and its range widens by `margin` each way.

    `deviation` is the standard deviation of ln S over the period, and `total` that from today on.
    """

    drift: float
    margin: float
    deviation: float
    total: float


class Boundary(NamedTuple):
    """An asset price at which the option ends. Today's spots lie on its `side`: +1 is above."""

    level: float
    side: int


class MovingFrame(NamedTuple):
    """The variables while the grid moves at one speed. Times run back from the period's stop."""

    start: float
    stop: float
    frame: pde.Frame
    on_boundary: bool


@dataclass(frozen=True)
class Domain:
    """A period with its grid's ends, and its frames from the latest to the earliest."""

    period: Period
    spread: Spread
    lower: float
    upper: float
    frames: list[MovingFrame]
    layer: float | None  # the thickness of the boundary layer at x = 0, if there is one
    convective: bool  # whether the drift moves the paths further than the diffusion does
    minor_below: float  # the spot below which kinks are small beside the payoff's own

    @property
    def weight(self) -> float:
        """The period's share of the time from today to its end, or of the variance if more."""
        variance = (self.spread.deviation / self.spread.total) ** 2
        return max(self.period.length / self.period.stop, variance)

    def spots(self) -> Array:
        """Asset prices across the grid, at the period's end."""
        return np.asarray(self.frames[0].frame.spot(np.linspace(self.lower, self.upper, 129)))


def in_shares(option: Option) -> bool:
    """Whether to count the value in shares, as for calls, or in cash. Either keeps it bounded."""
    return {leg.side for _, leg in option.payoff.legs} == {1}


def spreads(
    option: Option, periods: list[Period], spots: Array, deviations: float, power: float = 0.0
) -> list[Spread]:
    """The spread of the paths in each period, to so many standard deviations.

    A value that may grow as S^`power` or S^-`power` weights paths that lie further out.
    """
    total = _PADDING if len(periods) > 1 else 0.0
    found: list[Spread] = []
    reached = 0.0
    for period in periods:
        drift = period.rate - period.dividend
        if period.varying:
            deviation, margin = _local_spread(option, period, spots, deviations, reached)
        else:
            drift += (1 if in_shares(option) else -1) * period.volatility**2 / 2
            deviation = period.volatility * math.sqrt(period.length)
            margin = deviations * (math.hypot(total, deviation) - (total if found else 0.0))
        total, margin = math.hypot(total, deviation), margin + power * deviation**2
        reached += margin
        found.append(Spread(drift, margin, deviation, total))
    return found


def _local_spread(
    option: Option, period: Period, spots: Array, deviations: float, reached: float
) -> tuple[float, float]:
    """The deviation and the margin under varying coefficients, after a margin `reached` so far."""
    share, carry = period.length / float(option.maturity), period.rate - period.dividend
    elapsed = period.length * (np.arange(max(64 * share, 4))[:, None] * _GOLDEN % 1)
    forwards, logs = np.exp(carry * (period.start + elapsed)), np.log(spots)

    def largest(offset: float) -> float:
        across = np.exp(np.linspace(logs.min() - offset, logs.max() + offset, 65))
        return (
            float(np.max(period.coefficients(forwards * across, elapsed)[2])) * period.length**0.5
        )

    # Whatever the volatility, a martingale grows by e^L with a chance of at most e^-L.
    strikes = [math.log(leg.strike) for _, leg in option.payoff.legs if 0 < leg.strike < math.inf]
    enough = deviations**2 / 2 + abs(np.subtract.outer(logs, strikes)).max(initial=0) - reached
    margin, steps = 0.0, math.ceil(16 * math.sqrt(share))
    for _ in range(steps):  # outwards in equal numbers of deviations
        deviation = largest(reached + margin)
        growth = math.hypot(reached, deviations * deviation) - reached + deviation**2 / 2
        margin = min(margin + growth / steps, enough)
    padding = deviations * _PADDING if share < 1 else 0.0
    r, q, _ = period.coefficients(spots[0], elapsed)
    uneven_drift = float(np.max(abs(r - q - carry))) * period.length
    return largest(0.0), max(margin, padding - reached, 0.0) + uneven_drift


def boundaries(option: Option, periods: list[Period]) -> Sequence[Boundary | None]:
    """A barrier that is always watched, or the ends of the perpetual option's exercise region.

    That region lies within every other's, as long as nothing changes. None is an open domain.
    """
    if barrier := option.barrier:
        return [None if barrier.dates else Boundary(barrier.level, barrier.side)]
    period = periods[0]
    if not option.american or len(periods) > 1 or period.events or period.varying:
        return [None]
    strike, side = float(option.leg.strike), option.leg.side
    r, q = earned_and_forgone(side, period.rate, period.dividend)  # as for a put
    a = period.volatility**2 / 2
    b = r - q - a
    if b**2 + 4 * a * r <= 0 or strike == 0:
        return [None]
    # The perpetual put is a multiple of S^p, where a p^2 + b p - r = 0; two p < 0 need q < r < 0.
    powers = [(-b + sign * math.sqrt(b**2 + 4 * a * r)) / (2 * a) for sign in (-1, 1)]
    ends: list[Boundary | None] = [
        Boundary(strike * ((p - 1) / p) ** side, facing)
        for p, facing in zip(powers, (-side, side), strict=True)
        if p < 0
    ]
    return ends or [None]


def domains(
    option: Option,
    periods: list[Period],
    paths: list[Spread],
    spots: Array,
    boundary: Boundary | None,
) -> list[Domain]:
    """The domains for spots that lie close together. They stop once every path has ended."""
    low, high, found = float(spots.min()), float(spots.max()), []
    nothing = 1e-14 * low  # an event can wipe the asset out, but ln S needs an end
    for period, spread in zip(periods, paths, strict=True):
        if boundary and (sooner := _all_past(boundary, low, high, spread, period)) < period.length:
            if sooner > 0:
                shrink = math.sqrt(sooner / period.length)
                margin, deviation = shrink * spread.margin, shrink * spread.deviation
                period = replace(period, stop=period.start + sooner, events=())
                spread = spread._replace(margin=margin, deviation=deviation)
                found.append(_domain(option, period, spread, low, high, boundary))
            break
        found.append(_domain(option, period, spread, low, high, boundary))
        low *= math.exp(spread.drift * period.length - spread.margin)
        high *= math.exp(spread.drift * period.length + spread.margin)
        for event in period.events:
            lowest, highest = _spots_needed_after(event, low, high)
            low, high = max(lowest, min(low, nothing)), max(highest, min(high, 2 * nothing))
    return found


def _spots_needed_after(event: Event, low: float, high: float) -> tuple[float, float]:
    """The range over which the event asks for the later value, to give the earlier one on this."""
    asked: list[float] = []

    def after(spot: Real) -> Real:
        asked.extend(np.ravel(spot))
        return np.zeros(np.shape(spot))

    event.value_before(after, np.array([low, high]))
    return min(asked, default=low), max(asked, default=high)


def _all_past(boundary: Boundary, low: float, high: float, spread: Spread, period: Period) -> float:
    """How soon the whole range, now from `low` to `high`, is past the boundary; if it ever is."""
    distance = max(boundary.side * math.log(edge / boundary.level) for edge in (low, high))
    speed, widening = -boundary.side * spread.drift, spread.margin / math.sqrt(period.length)
    if distance <= 0:
        return 0.0
    if speed <= 0 or period.riskless:
        return math.inf
    # Solve speed t - widening sqrt(t) = distance.
    return float(((widening + math.sqrt(widening**2 + 4 * speed * distance)) / (2 * speed)) ** 2)


def _domain(
    option: Option,
    period: Period,
    spread: Spread,
    low: float,
    high: float,
    boundary: Boundary | None,
) -> Domain:
    """The domain for paths that start the period between the prices `low` and `high`."""
    # Work in side x ln S, so that the boundary is below.
    side, T = boundary.side if boundary else 1, period.length
    low, high = sorted((side * math.log(low), side * math.log(high)))
    low, high, drift = low - spread.margin, high + spread.margin, side * spread.drift
    floor = side * math.log(boundary.level) if boundary and not period.riskless else -math.inf
    bounded, convective = min(low, low + drift * T) < floor, abs(drift) * T > 2 * spread.deviation
    exercisable = option.american or period.exercise_dates  # a payoff at rest is sampled only once
    at_rest = not convective and (bounded or exercisable)

    def edge(tau: float) -> float:
        return max(floor, low + (min(drift * T, 0) if at_rest else drift * (T - tau)))

    knots, frames = [0.0, T], []
    if bounded and not at_rest and 1e-9 * T < (leaves := (floor - low) / drift) < T * (1 - 1e-9):
        knots.insert(1, T - leaves)
    for start, stop in pairwise(knots):
        on_boundary = edge((start + stop) / 2) == floor
        speed = 0.0 if on_boundary else side * (edge(start) - edge(stop)) / (stop - start)
        unit = math.exp(side * (floor if on_boundary else edge(start)) + speed * start)
        frames.append(MovingFrame(start, stop, _frame(option, period, unit, speed), on_boundary))

    span = max(high + drift * (T - tau) - edge(tau) for tau in knots)
    lower, upper = sorted((0.0, side * span))
    layer = None
    if bounded and (option.barrier or convective):  # 2 sigma^2 / drift thick, if that is less
        layer = spread.deviation * (2 * spread.deviation / (abs(drift) * T) if convective else 1.0)
    # With early exercise and no barrier the value has no jumps, and a slope of at most 1.
    minor_below = option.leg.strike / 4 if option.american and not option.barrier else 0.0
    return Domain(period, spread, lower, upper, frames, layer, convective, float(minor_below))


def _frame(option: Option, period: Period, unit: float, speed: float) -> pde.Frame:
    """Shares or cash as the unit of value, and no discounting left in the equation."""
    shares = in_shares(option)
    discount = period.dividend if shares else period.rate
    if (option.american or period.exercise_dates) and not speed:
        discount = 0.0  # so that the payoff does not change in time
    return pde.Frame(unit, speed, alpha=float(shares), beta=-discount - shares * speed)
