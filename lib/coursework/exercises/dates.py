"""Checks for "Dividends, exercise dates and barriers"."""

from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

import lib
from lib._base.checks import Real
from lib.coursework.checks import close, numbers, require
from lib.coursework.exercises import exercise


@exercise
def critical_spot(spot: Any) -> None:
    """Where a call is exercised just before its last dividend."""

    def gain(S: float, D: float) -> Real:
        after = lib.BlackScholes(S - D, 0.05, 0.2)
        return S - 100 - lib.price(lib.Option(lib.Call(100), 0.25), after).value

    for D in (2.0, 5.0):
        expected = brentq(gain, 100, 1000, args=(D,))
        slips = {"That is the spot after the drop. The holder decides before it.": expected - D}
        hint = "Compare S - K with the European call at S - D."
        close(spot(D), expected, hint, atol=0.01, mistakes=slips)
    hint = "A dividend below the interest on the strike is never worth exercising for."
    require(np.array_equal(spot(1.2), np.inf), hint)


@exercise
def barrier_above(price: Any) -> None:
    """An up-and-out put that is watched on dates, by the shifted closed form."""

    def shifted(by: float) -> Real:
        option = lib.Option(lib.Put(100), 0.5, barrier=lib.Barrier("up-and-out", 115 * np.exp(by)))
        return lib.price(option, lib.BlackScholes(100, 0.05, 0.3)).value

    for m in (26, 126):
        shift = 0.5826 * 0.3 * np.sqrt(0.5 / m)
        slips = {
            "That is the continuous barrier's price: shift the level.": shifted(0),
            "Move the barrier away from the spot, which here is up.": shifted(-shift),
        }
        hint = "The time between looks is T / m."
        close(price(m), shifted(shift), hint, atol=0.005, mistakes=slips)


@exercise
def volatility_curve(instantaneous: Any) -> None:
    """The piecewise constant volatility that has the given implied volatilities."""
    ends, values = np.array([0.25, 1.0, 1.5, 3.0]), np.array([0.35, 0.2, 0.3, 0.25])
    implied = lib.Piecewise(ends.tolist(), values.tolist()).mean(0.0, ends, power=2)
    slips = {
        "Variances add over time. Volatilities do not.": (
            np.diff(implied * ends, prepend=0) / np.diff(ends, prepend=0)
        ),
        "Those are the variances: take their roots.": values**2,
    }
    hint = "Each period supplies the rise in implied² × maturity."
    close(instantaneous(ends, implied), values, hint, mistakes=slips)


@exercise
def bermudan(price: Any) -> None:
    """A put with equally spaced dates of exercise."""
    for S, K, T, r, sigma, m in (100, 100, 1.0, 0.05, 0.2, 4), (36, 40, 0.5, 0.08, 0.3, 6):
        model, dates = lib.BlackScholes(S, r, sigma), np.linspace(0, T, m + 1)[1:]
        right, european = (
            lib.price(lib.Option(lib.Put(K), T, style), model).value
            for style in (lib.Bermudan(list(dates)), "european")
        )
        slips = {"That is the European price: take the maximum on every date.": european}
        hint = "Row i holds the density of x_j - x_i, times h. Discount at every step."
        close(price(S, K, T, r, sigma, m), right, hint, rtol=3e-4, mistakes=slips)


@exercise
def knock_in(price: Any) -> None:
    """A Bermudan put that comes to life at a barrier, by transition matrices."""
    x = np.log(0.9) * np.arange(300, -301, -1) / 30.5  # the barrier is midway between two nodes
    moves = norm.pdf(x - x[:, None], 0.03 / 12, 0.2 / np.sqrt(12))
    back = np.exp(-0.05 / 12) * (x[1] - x[0]) * moves
    payoff, below = np.maximum(100 - 100 * np.exp(x), 0), x < np.log(0.9)
    plain = waiting = out = np.zeros(x.size)
    for _ in range(12):
        plain, out = np.maximum(plain, payoff), np.maximum(out, payoff) * ~below
        plain, waiting, out = back @ plain, back @ np.where(below, plain, waiting), back @ out
    slips = {
        "That is the plain put less the knock-out. Parity fails here.": plain[300] - out[300],
        "That is the plain Bermudan put. This one must first come to life.": plain[300],
    }
    hint = "At each look, give the waiting option the Bermudan put's value below the barrier."
    close(price, waiting[300], hint, atol=0.006, mistakes=slips)


@exercise
def examination(answer: Any) -> None:
    """Two thresholds for a call's exercise, and a shifted barrier."""
    first, second, level = numbers(answer, (3,))
    early, late, to_maturity = -50 * np.expm1(-0.04 * np.array([0.5, 0.25, 0.75]))
    slips = {"For the first dividend, count only the time to the second.": [to_maturity, late]}
    hint = "In (c), find the interest that the strike earns until the next chance to exercise."
    close([first, second], [early, late], hint, atol=0.003, mistakes=slips)
    shift = 0.5826 * 0.25 / np.sqrt(250)
    slips = {"In (e), move the barrier away from the spot.": 45 * np.exp(shift)}
    close(level, 45 * np.exp(-shift), "In (e), Δt is 1/250.", atol=0.015, mistakes=slips)
