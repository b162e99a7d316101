"""Prices when nothing is random, as when the maturity, the volatility or the spot is zero."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from operator import add, or_
from typing import Any

import numpy as np
from scipy.special import exprel

from lib._base.checks import Array, Mask, Real, least, varied
from lib.contracts import Barrier, Leg, Option
from lib.formulas import Formula
from lib.method import Greeks, alters_value, further_events, shape_of
from lib.models import BlackScholes, CorrelatedAssets, Diffusion, Heston, Model, Piecewise
from lib.timeline import Backward, Event, Fixing, Look, PathState, Value, timeline

_TINY = 1e-50  # stands in for zero where a limit is wanted
_HUGE = 1e15  # a Greek this large is then on its way to infinity


def is_riskless(option: Option, model: Model) -> bool | Mask:
    """Where the payoff is known today."""
    dates = option.averaging.dates if option.averaging else None
    settled = option.maturity if dates is None else max(dates, default=0.0)
    inputs = (settled, *model.sources_of_risk(settled))
    return reduce(or_, (x == 0 for x in inputs if least(x) == 0), False)  # no masks for no zeros


def riskless_price(option: Option, model: Model) -> Real:
    """The value along the one path, shaped like the inputs. With events, it takes one maturity."""
    if isinstance(model, CorrelatedAssets):
        return _several_assets(option, model)
    if not (barrier := option.barrier) or barrier.knocks_out:
        return _along_the_path(option, model, option.payoff)
    # Untouched, a knock-in pays its rebate where the plain option pays the payoff.
    out = replace(barrier, kind=barrier.kind[:-2] + "out", rebate=0.0)
    plain = _along_the_path(varied(option, barrier=None), model, option.payoff)
    untouched = varied(option, barrier=out)
    return plain - _along_the_path(untouched, model, lambda S: option.payoff(S) - barrier.rebate)


def _along_the_path(option: Option, model: Model, payoff: Value) -> Real:
    """Follow the asset forwards, noting each step, and then take the value back through them."""
    T, barrier, average = option.maturity, option.barrier, option.averaging
    spots: Array = np.broadcast_to(model.spot, shape_of(option, model))
    path, start = PathState(spots), 0.0
    steps: list[Value] = []  # each gives the value before it from the value after it
    dated = option.events() or model.events()
    dates: Sequence[tuple[Any, list[Event]]] = timeline(option, model) if dated else [(T, [])]
    for stop, events in dates:
        (r, q), dt = model.rates(start, stop), stop - start
        steps.append(partial(held, option, path.spot, r, q, dt))
        if average and average.dates is None:
            drift = (r - q) * dt
            mean = np.log(path.spot) + drift / 2 if average.geometric else path.spot * exprel(drift)
            path.total = path.total + np.where(dt == T, 1.0, np.divide(dt, T)) * mean
        path.spot, start = path.spot * np.exp((r - q) * dt), stop
        for event in events:
            steps.append(_cross(event, path))
            if barrier and not barrier.dates:  # a dividend may carry the asset across
                steps.append(_cross(Look(stop, barrier), path))
    value = payoff(average.mean(path.total + np.zeros(spots.shape)) if average else path.spot)
    for step in reversed(steps):
        value = step(value)
    return np.where(option.knocked_out(spots), barrier.rebate, value) if barrier else value


def held(option: Option, S: Real, r: Real, q: Real, dt: Real, later: Real) -> Real:
    """The value at the start of a period without events, from that at its end."""
    value = np.exp(-r * dt) * later
    touch: Real = np.inf
    if (barrier := option.barrier) and not barrier.dates:
        touch = _time_to_touch(barrier, S, r - q, dt)
        value = np.where(touch <= dt, barrier.rebate * np.exp(-r * np.minimum(touch, dt)), value)
    if not option.american:
        return value
    exercised = _best_exercise(option.leg, S, r, q, np.minimum(touch, dt))
    return np.maximum(value, (touch > 0) * exercised)


def _cross(event: Event, path: PathState) -> Value:
    """Carry the path across the event. Return the value before it, from the value after it."""
    if isinstance(event, Fixing) or not event.follows(Backward):
        path.paid = 0.0
        event.advance(path)
        return partial(add, path.paid)
    before, after = path.spot, np.asarray(event.dropped(path.spot))
    path.spot = after

    def on_the_path(value: Real, spot: Real) -> Real:
        if not np.array_equal(spot, after):
            raise ValueError(
                f"give a spot and a volatility above zero: the event {type(event).__name__} "
                "asks for the value away from the one path that the asset then follows"
            )
        return value

    return lambda later: event.value_before(partial(on_the_path, later), before)


def _time_to_touch(barrier: Barrier, S: Real, growth: Real, dt: Real) -> Real:
    """When S exp(growth t) reaches the barrier; infinity if it does not within `dt`."""
    reached = barrier.touched(S * np.exp(growth * dt))
    later = np.where(reached, np.minimum(np.log(barrier.level / S) / growth, dt), np.inf)
    return np.where(barrier.touched(S), 0.0, later)


def _best_exercise(leg: Leg, S: Real, r: Real, q: Real, life: Real) -> Real:
    """The best time is an end of the `life`, or where K exp(-rt) - S exp(-qt) is stationary."""
    stationary = np.nan_to_num(np.log(np.divide(r * leg.strike, q * S)) / (r - q))
    times = 0.0, life, np.clip(stationary, 0, life)
    return reduce(np.maximum, (np.exp(-r * t) * leg(S * np.exp((r - q) * t)) for t in times))


def _several_assets(option: Option, model: CorrelatedAssets) -> Real:
    assert option.underlying
    if further_events(option, model):
        raise ValueError("give a volatility above zero: without one, several assets take no events")
    if option.american and np.any(option.maturity):
        raise ValueError(
            "give exercise=lib.Bermudan(dates), or a volatility above zero: with several assets "
            "and no volatility, the best time to exercise has no formula"
        )
    values = []
    for t in [*(event.date for event in option.events()), option.maturity]:
        assets = range(len(model.spots))
        spots = [model.spots[i] * np.exp((model.rate - model.dividends[i]) * t) for i in assets]
        values.append(np.exp(-model.rate * t) * option.payoff(option.underlying(spots)))
    return reduce(np.maximum, values)


def riskless_greeks(option: Option, model: Model) -> Greeks:
    """The limits of the Greeks as the randomness vanishes. On a strike, some are infinite."""
    if option.averaging and option.averaging.dates == () and not alters_value(option, model):
        V, r = riskless_price(option, model), model.rates(0.0, 0.0)[0]  # only discounting is left
        zero = np.zeros_like(V)
        return Greeks(zero, zero, r * V, zero, -option.maturity * V, zero)
    if not option.barrier and not option.underlying and not Formula().misfit(option, model):
        return _limits(option, model)
    simple = option.payoff.legs and not (option.average or alters_value(option, model))
    if simple and not np.any(option.maturity) and (sigma := _volatility_today(model)) is not None:
        return _at_expiry(option, model, sigma)
    raise ValueError(
        "pass small positive values: for this option and model, the limits of the Greeks as the "
        "spot, maturity or volatility goes to zero are not known"
    )


def _limits(option: Option, model: Model) -> Greeks:
    """The closed form's Greeks, with a tiny number for each zero."""
    positive = {name: _positive(vars(model)[name]) for name in ("spot", "volatility")}
    nearby = varied(option, maturity=_positive(option.maturity)), varied(model, **positive)
    found = vars(Formula().compute_greeks(*nearby)).values()
    return Greeks(*(np.where(abs(each) > _HUGE, each * np.inf, each) for each in found))


def _positive(value: Real | Piecewise) -> Real | Piecewise:
    if isinstance(value, Piecewise):
        return replace(value, values=[each or _TINY for each in value.values])
    return np.where(np.equal(value, 0), _TINY, value)[()]


def _volatility_today(model: Model) -> Real | None:
    """For an asset whose path is continuous. Jumps would add to theta, even at expiry."""
    if model.follows(Diffusion):
        return model.diffusion().coefficients(model.spot, 0.0)[2]
    return model.v0**0.5 if isinstance(model, Heston) and model.follows(Heston) else None


def _at_expiry(option: Option, model: Model, volatility: Real) -> Greeks:
    """In its last moment an option is a European one under constant coefficients, or is cash."""
    (r, q), barrier = model.rates(0.0, 0.0), option.barrier
    plain = BlackScholes.unchecked(model.spot, r, volatility, q)
    found = _limits(Option(option.payoff, option.maturity), plain)
    if option.american:  # a holder who would lose by waiting has exercised
        found = replace(found, theta=np.minimum(found.theta, 0.0))
    if not barrier:
        return found
    alive = barrier.touched(model.spot) != barrier.knocks_out
    rebate = (0.0, 0.0, 0.0 if barrier.knocks_out else r * barrier.rebate, 0.0, 0.0, 0.0)
    pairs = zip(vars(found).values(), rebate, strict=True)
    return Greeks(*(np.where(alive, held, cash) for held, cash in pairs))
