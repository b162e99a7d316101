"""Backward induction: the value is a function of the spot, handed back from date to date.

An event turns one such function into another, and so does a period, by solving the equation. A
period's grid is concentrated at the value's kinks, so it does not matter where one falls, or how
close two dates are.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from lib import pde
from lib._base.checks import Array, Real, varied
from lib.contracts import Option
from lib.engine.grid.domains import Domain
from lib.engine.grid.nodes import Kink, Resolution, grid_for, sharpest
from lib.engine.grid.periods import Period
from lib.engine.grid.stepping import solve_period
from lib.engine.riskless import held
from lib.pde.black_scholes import value_at_barrier
from lib.timeline import Event, Exercise, Look, Value


def roll_back(
    option: Option, domains: list[Domain], resolution: Resolution
) -> tuple[Value, list[pde.Solution | None]]:
    """Today's value, and the solution at the start of each period, from the last to today's.

    A period without volatility has no solution: the asset's one path gives its value exactly.
    """
    value, kinks = _final_value(option, domains[-1])
    solutions: list[pde.Solution | None] = []
    for domain in reversed(domains):
        period = domain.period
        if period.events:
            spots = solutions[-1].spots() if solutions and solutions[-1] else domain.spots()
            value, kinks = _across_events(option, period, value, kinks, spots)
        elif option.american and solutions and (later := solutions[-1]):
            kinks += _exercise_boundaries(later, domain)
        if period.riskless:
            value, kinks = _without_risk(option, domain, value, kinks)
            solutions.append(None)
            continue
        sharp = [kink.spot for kink in kinks if kink.width == 0]
        if option.barrier and domain.layer:  # it cuts the value off, which leaves a kink too
            kinks.append(Kink(option.barrier.level))
        kinks = sharpest(kinks, domain)
        grid = grid_for(domain, kinks, sharp, resolution)
        solutions.append(solution := solve_period(option, domain, grid, value, sharp, resolution))
        value = _GridValue(solution, _at_zero(option, period, value) if period.start else 0.0)
        shift, deviation = math.exp(-domain.spread.drift * period.length), domain.spread.deviation
        kinks = [Kink(kink.spot * shift, math.hypot(kink.width, deviation)) for kink in kinks]
    return value, solutions


def _exercise_boundaries(later: pde.Solution, domain: Domain) -> list[Kink]:
    """Where gamma jumps, if the `later` grid is coarse for so much shorter a period."""
    if domain.period.riskless or 8 * domain.period.length > later.problem.maturity:
        return []
    exercised, spots = later.exercised(), later.spots()
    edges = np.flatnonzero(exercised[1:] != exercised[:-1])
    return [Kink(float(spots[j]), domain.spread.deviation) for j in edges]


def _final_value(option: Option, last: Domain) -> tuple[Value, list[Kink]]:
    """The payoff and its kinks; or what the barrier pays, if every path has met it sooner."""
    if option.barrier and last.period.stop < option.maturity:
        paid = value_at_barrier(option.barrier, option.payoff if option.american else None)
        return lambda spot: np.full(np.shape(spot), paid), []
    spots = np.array([1.0]) if option.payoff.legs else _searched(last)
    return option.payoff, [Kink(spot) for spot in option.payoff.kinks(spots) if 0 < spot < math.inf]


def _searched(last: Domain) -> Array:
    """The ends of the range over which a payoff without legs is searched for kinks."""
    spots = last.spots()[[0, -1]] * [0.5, 2]
    for event in last.period.events:
        spots = np.append(spots, event.dropped(spots))
    return spots[spots > 0]


@dataclass(frozen=True)
class _GridValue:
    """A solution's price at any spots. One off the grid gets the price at the nearer end.

    A grid in ln S has no node at zero, where an event may leave the asset: that value is `at_zero`.
    """

    solution: pde.Solution
    at_zero: float

    def __call__(self, spot: Real) -> Real:
        if not np.any(spot):
            return np.full(np.shape(spot), self.at_zero)
        nodes, tau = self.solution.grid.nodes, self.solution.times[-1]
        lowest, highest = np.asarray(self.solution.problem.frame.spot(nodes[[0, -1]], tau))
        price = self.solution.price(np.minimum(np.maximum(spot, lowest), highest))
        return np.where(np.greater(spot, 0), price, self.at_zero)


def _at_zero(option: Option, period: Period, later: Value) -> float:
    """The value at the period's start on a worthless asset, which stays so."""
    paid_on = [(period.stop, later(0.0))]
    dates = (period.start, period.stop) if option.american else period.exercise_dates
    paid_on += [(date, option.payoff(0.0)) for date in (*dates[:1], *dates[-1:])]
    return max(
        math.exp(-period.rate * (date - period.start)) * float(paid) for date, paid in paid_on
    )


def _across_events(
    option: Option, period: Period, value: Value, kinks: list[Kink], spots: Array
) -> tuple[Value, list[Kink]]:
    """The value and its kinks just before the events that end the period."""
    events: list[Event] = []
    for event in period.events:
        events.append(event)
        if option.barrier and not option.barrier.dates and np.any(event.dropped(spots) != spots):
            events.append(Look(period.stop, option.barrier))  # the asset may jump across it
    for event in reversed(events):
        kinks = [*map(Kink, event.kinks(value, spots)), *(kink.before(event) for kink in kinks)]
        value, spots = partial(event.value_before, value), np.asarray(event.restored(spots))
    return value, kinks


def _without_risk(
    option: Option, domain: Domain, later: Value, kinks: list[Kink]
) -> tuple[Value, list[Kink]]:
    """The value and its kinks at the start of a period in which the asset only grows."""
    period, barrier = domain.period, option.barrier
    r, q, length = period.rate, period.dividend, period.length
    growth = math.exp((r - q) * length)

    def value(spot: Real, option: Option = option) -> Real:
        return held(option, spot, r, q, length, later(spot * growth))

    kinks = [Kink(kink.spot / growth, kink.width) for kink in kinks]
    if barrier and not barrier.dates:
        kinks += [Kink(barrier.level / growth), Kink(barrier.level)]
    if option.american:
        european = partial(value, option=varied(option, exercise="european"))
        kinks += map(Kink, Exercise(period.start, option.payoff).kinks(european, domain.spots()))
    return value, kinks
