"""Checks for the chapter on implied volatility."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

import lib
from lib.coursework.checks import close, numbers, require
from lib.coursework.exercises import exercise


@exercise
def secant(answer: Any) -> None:
    """One step of the secant method."""
    for a, b, fa, fb in (0.2, 0.4, -3.0, 5.0), (0.5, 0.3, 7.0, 2.0):
        shift = fb * (b - a) / (fb - fa)
        mistakes = {
            "Your step goes away from the root: check its sign.": b + shift,
            "You need the slope of x against f, not of f against x.": b - fb**2 / shift,
            "That is bisection: use the sizes of the residuals.": (a + b) / 2,
        }
        hint = "Draw the line through the two points. Where does it meet f = 0?"
        close(answer(a, b, fa, fb), b - shift, hint, mistakes=mistakes)


@exercise
def two_volatilities(answer: Any) -> None:
    """Both volatilities at which a digital call has one price."""
    low, high = np.sort(numbers(answer, (2,)))
    require((low > 0) & (high < 3), "Both lie between 0 and 3: volatilities are decimals.")
    require(high - low > 1e-3, "You found one root twice. Search on each side of the peak.")
    digital = lib.Option(lib.CashCall(120), 1.0)
    prices = lib.price(digital, lib.BlackScholes(100, 0.05, np.array([low, high]))).value
    hint = "The digital is not worth 0.2 at both: check the contract, and tighten the tolerance."
    close(prices, [0.2, 0.2], hint, rtol=5e-5)


@exercise
def skew(answer: Any) -> None:
    """The slope of Heston's smile at the money, at short maturities."""
    v0, xi, rho = np.array([(0.04, 0.5, -0.7), (0.09, 0.3, 0.4), (0.16, 1.0, -0.2)]).T
    mistakes = {
        "v0 is a variance. The law holds its square root.": rho * xi / (4 * v0),
        "That is the slope of the implied variance, not of the volatility.": rho * xi / 2,
        "Check the sign: the slope is taken in ln(K / F).": -rho * xi / (4 * np.sqrt(v0)),
    }
    slopes = [answer(*case) for case in zip(v0, xi, rho, strict=True)]
    hint = "Double each parameter in turn, and see what happens to the slope."
    close(slopes, rho * xi / (4 * np.sqrt(v0)), hint, rtol=0.03, mistakes=mistakes)


@exercise
def logarithm(answer: Any) -> None:
    """A root finder that keeps its digits for tiny quotes."""
    for k, s in (0.05, 0.2), (0.0, 0.3), (0.5, 3.0), (0.7, 0.2), (1.0, 0.1):
        target = ndtr(s / 2 - k / s) - np.exp(k) * ndtr(-s / 2 - k / s)
        hint = (
            f"Your root is wrong for k = {k} and a scaled quote of {target:.1e}. The slope of ln c "
            "is c' / c. Stop when the step is small beside s."
        )
        close(answer(k, target), s, hint, rtol=1e-8)


@exercise
def risk_reversal(answer: Any) -> None:
    """The 25-delta risk reversal of a smile that is linear in the log strike."""
    # With ln(K / F) = s^2 / 2 - s d1, the smile is a quadratic equation in s.
    d1 = ndtri(0.25)
    call, put = (np.roots([0.05, 1 - 0.1 * d, -0.2]).max() for d in (d1, -d1))
    mistakes = {
        "Subtract the put's volatility from the call's.": put - call,
        "Find each strike at its own volatility, not at 0.2.": 0.04 * d1,
    }
    hint = "Find the strike whose delta, at the smile's volatility there, is 0.25, and then -0.25."
    close(answer, call - put, hint, atol=1e-5, mistakes=mistakes)


@exercise
def at_the_money(answer: Any) -> None:
    """At the money the scaled price is about s / sqrt(2π)."""
    s = np.sqrt(2 * np.pi) * 4 / 100
    slips = {
        "That is s: divide it by the root of the maturity.": s,
        "Divide s by the root of the maturity, not by the maturity.": s / 0.25,
    }
    hint = "That is not the rule's volatility. The slope of c at zero is the density φ(0)."
    close(answer, s / np.sqrt(0.25), hint, atol=0.002, mistakes=slips)


@exercise
def examination(answer: Any) -> None:
    """One Newton step, and the length of a bisection."""
    sigma, midpoints = numbers(answer, (2,))
    call, model = lib.Option(lib.Call(100), 1.0), lib.BlackScholes(100, 0.02, 0.2)
    step = (10 - lib.price(call, model).value) / lib.greeks(call, model).vega
    slips = {"In (c), the quote is above the price, so the step is upwards.": 0.2 - step}
    close(sigma, 0.2 + step, "In (c), divide the residual by the vega.", atol=1e-4, mistakes=slips)
    close(midpoints, 20, "In (d), find the least n for which 2^-n is below the error.")
