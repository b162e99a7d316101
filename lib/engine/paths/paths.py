"""The times of a simulation, and the step from one date of the timeline to the next."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lib._base.checks import SAME_DATE, Array, Real, varied
from lib.contracts import Basket, Option
from lib.method import Result
from lib.models import Model, Simulated, mean_in_time
from lib.motions import Euler, Lognormal, Motion
from lib.timeline import Event, Exercise, PathState, timeline

MAX_STEPS = 10_000  # that a model may ask for


class Period(NamedTuple):
    """The steps between the times numbered `first` and `last`, and the events that follow them."""

    first: int
    last: int
    events: Sequence[Event] = ()


@dataclass(frozen=True)
class Paths:
    """The paths of one model, on times that include every date of the timeline."""

    times: Array
    periods: list[Period]
    motion: Motion
    spots: Array  # today's, as a column with a row for each asset
    rates: Array  # the rate and the yield, as two rows with a column for each step
    discounts: Array  # from each time to today

    @classmethod
    def of(cls, option: Option, model: Model, steps: int, split: int = 1) -> "Paths":
        """The fewest steps that the model and maturity / `steps` allow, each cut into `split`."""
        own = model.motion if isinstance(model, Simulated) and model.follows(Simulated) else None
        T, times, periods = option.maturity, [0.0], []
        if (least := T / own(np.array([0.0, T])).longest if own else 1) > MAX_STEPS:
            raise ValueError(
                f"this model moves too fast for {MAX_STEPS:,} steps: use another method"
            )
        for date, events in timeline(option, model):
            first, exact = len(times) - 1, (date - times[-1]) / T * max(steps, least)
            needed = math.ceil(exact * (1 - 1e-9))  # rounding must not add a step
            times += list(np.linspace(times[-1], date, split * needed + 1)[1:])
            periods.append(Period(first, len(times) - 1, events))
        t = np.array(times)
        spots = np.reshape(getattr(model, "spots" if option.underlying else "spot"), (-1, 1))
        rates = np.hstack([_rates(now, part) for now, part in _pieces(model, t)])
        discounts = np.exp(-np.append(0.0, np.cumsum(rates[0] * np.diff(t))))
        motion = own(t) if own else _diffusion(model, t, rates[0] - rates[1], periods)
        return cls(t, periods, motion, spots, rates, discounts)

    def move(self, path: Array, state: PathState) -> None:
        """Carry `state` along `path`."""
        assets = len(self.spots)
        state.spot = state.spot * np.exp(path[-1, :assets] - path[0, :assets])

    def stake(self, option: Option) -> float:
        """What the assets in the payoff are worth together, today or forward if that is more."""
        units = np.abs(option.underlying.weights) if isinstance(option.underlying, Basket) else 1
        growth = np.maximum(self.motion.growth.sum(axis=0), 0)
        return float(np.sum(units * self.spots[:, 0] * np.exp(growth)))


def _pieces(model: Model, times: Array) -> Iterator[tuple[Model, Array]]:
    """The model that holds from each of its dates to the next, with the times that it spans."""
    dates = [event.date - SAME_DATE * times[-1] for event in model.events_until(times[-1])]
    for first, last in pairwise(sorted({0, *np.searchsorted(times, dates), len(times) - 1})):
        yield model.during(times[first], times[last]), times[first : last + 1]


def _rates(model: Model, times: Array) -> Array:
    return np.array(np.broadcast_arrays(*model.rates(times[:-1], times[1:]), times[1:])[:2])


def _diffusion(model: Model, times: Array, carry: Array, periods: list[Period]) -> Motion:
    """The steps of a model from its `coefficients`: exact if those are constant between dates."""
    pieces = list(_pieces(model, times))
    constants = [now.constants(t[0], t[-1]) for now, t in pieces]
    if all(constants):
        steps = [len(t) - 1 for _, t in pieces]
        volatility = np.repeat([each[2] for each in constants if each], steps)
        return Lognormal.of(times, carry[:, None], volatility[:, None])
    variances = [_variance(now, *step) for now, t in pieces for step in pairwise(t)]
    growth, events = carry * np.diff(times), {period.last: period.events for period in periods}
    return Euler(model.spot, growth[:, None], variances, lambda n, S: dropped(events.get(n, ()), S))


def _variance(model: Model, start: float, stop: float) -> Callable[[Array], Real]:
    """What a step adds to the variance of ln S, as a function of the spot.

    The volatility is taken in the middle of the step. It is then scaled by what it does at today's
    spot throughout the step, so that no short burst falls between the samples.
    """
    coefficients, middle = model.diffusion().coefficients, (start + stop) / 2
    mean = mean_in_time(lambda t: coefficients(model.spot, t)[2] ** 2, start, stop)
    if not (taken := coefficients(model.spot, middle)[2] ** 2):
        return lambda S: (coefficients(S, middle)[2] ** 2 + mean) * (stop - start)
    return lambda S: coefficients(S, middle)[2] ** 2 * (mean / taken * (stop - start))


def dropped(events: Sequence[Event], spot: Array) -> Array:
    """The spot after the `events`."""
    state = PathState(spot)
    for event in events:
        if not isinstance(event, Exercise):
            event.advance(state)
    return state.spot


def one_by_one(
    estimate: Callable[[Option, Model, int], Result], option: Option, model: Model
) -> Result:
    """Run `estimate` for each of an array of spots. It is told how many there are in all."""
    if option.underlying:
        return estimate(option, model, 1)
    spots: Array = np.ravel(model.spot)
    found = [estimate(option, varied(model, spot=spot), spots.size) for spot in spots]
    numbers = np.transpose([(each.value, each.error) for each in found])
    value, error = numbers.reshape(2, *np.shape(model.spot))
    return Result(value, error, resolution=found[0].resolution)


def settled_on(option: Option, spots: Array) -> Real:
    """What the payoff applies to on each path, from the assets' prices in rows."""
    return np.asarray(option.underlying(spots) if option.underlying else spots[0])


def trapezium(times: Array) -> Array:
    """The weight of each time in the trapezium rule."""
    return np.convolve(np.diff(times), [0.5, 0.5])
