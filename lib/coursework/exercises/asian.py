"""Checks for "Asian options and regression Monte Carlo"."""

from typing import Any

import numpy as np

import lib
from lib._base.checks import Array
from lib.coursework.checks import close, numbers, require
from lib.coursework.exercises import exercise


@exercise
def lognormal(price: Any) -> None:
    """The call on a lognormal variable with the average's two moments, when r = q = 0."""
    for strike, sigma, T in (100, 0.2, 1.0), (110, 0.5, 2.0):
        w = sigma**2 * T
        matched = np.sqrt(np.log(2 * (np.expm1(w) - w) / w**2) / T)
        call = lib.Option(lib.Call(strike), T)
        model = lib.BlackScholes(100, 0.0, np.array([matched, sigma / np.sqrt(3), sigma]))
        right, rough, european = np.asarray(lib.price(call, model).value)
        slips = {
            "sigma / sqrt(3) is only the leading term: match the second moment exactly.": rough,
            "That is the European price: an average varies less than the asset.": european,
        }
        hint = "Check the second moment: E[S_s S_t] depends on the earlier of s and t."
        close(price(strike, sigma, T), right, hint, rtol=1e-5, mistakes=slips)


@exercise
def large_variance(price: Any) -> None:
    """The Asian call with volatility 1 and 30 years."""
    call = lib.Option(lib.Call(100), 30.0, average="arithmetic")
    right = lib.price(call, lib.BlackScholes(100, 0.05, 1.0)).value
    slips = {"The average is paid at T: discount it.": right * np.exp(1.5)}
    hint = "Check the sign of the convection and the value at y = 0, and crowd the nodes there."
    close(price, right, hint, rtol=0, atol=1e-3, mistakes=slips)


@exercise
def dates(gap: Any) -> None:
    """The American put less the Bermudan one, as a function of the number of dates."""
    few, many = (numbers(gap(n), ()) for n in (25, 100))
    require(few > 0 and many > 0, "More dates cannot lower the price: the gap is positive.")
    order = np.log(few / many) / np.log(4)
    require(abs(order - 1) < 0.15, f"Your gap falls at order {order:.1f}: measure it again.")
    # The two values of the first put of Longstaff and Schwartz, which has 50 dates.
    close(gap(50), 4.4866744 - 4.477811, "The order is right, but not the constant.", rtol=0.15)


def _regressed(walks: Array, K: float, discount: float, all_paths: bool = False) -> float:
    """The value of holding a put today, by quadratic fits."""
    cash = np.maximum(K - walks[-1], 0)
    for S in walks[-2:0:-1]:
        cash, fitted = discount * cash, (S < K) | all_paths
        continuation = np.polyval(np.polyfit(S[fitted], cash[fitted], 2), S)
        cash = np.where((S < K) & (continuation < K - S), K - S, cash)
    return float(discount * cash.mean())


@exercise
def least_squares(price: Any) -> None:
    """Longstaff and Schwartz's price on given paths, near the money and deep in it."""
    moves = np.random.default_rng(0).normal(0.005, 0.1, (5, 400))
    walks = 100 * np.exp(np.vstack([np.zeros(400), moves.cumsum(axis=0)]))
    slips = {
        "Fit only the paths that are in the money.": _regressed(walks, 100, 0.99, all_paths=True),
        "Discount once more, from the first date to today.": _regressed(walks, 100, 0.99) / 0.99,
    }
    hint = "Let the fit decide, but keep the real cash flows."
    close(price(walks.copy(), 100, 0.99), _regressed(walks, 100, 0.99), hint, mistakes=slips)
    slips = {"The holder may also exercise today.": _regressed(walks, 200, 0.99)}
    close(price(walks.copy(), 200, 0.99), 100, hint, mistakes=slips)


@exercise
def fixings(multiple: Any) -> None:
    """The variance of the logarithm of a monthly geometric average."""
    slips = {
        "That is the continuous average's. Replace the integral by a sum.": 1 / 3,
        "The first fixing is at T / m, not today.": 11 * 23 / (6 * 12**2),
    }
    hint = "Weight each return by the share of the fixings that it moves, and add the variances."
    close(multiple, 13 * 25 / (6 * 12**2), hint, rtol=2e-3, mistakes=slips)


@exercise
def examination(answer: Any) -> None:
    """A Bermudan put on four paths, and its two simplest bounds."""
    price, upper, lower = numbers(answer, (3,))
    slips = {"That is the European price. After a fall, exercise is better.": 0.64}
    close(price, 0.8, "In (a), go back one date at a time.", rtol=1e-3, mistakes=slips)
    slips = {"Discount the payoffs before you take their maximum.": 1.5}
    hint = "For the upper bound, take each path's largest discounted payoff."
    close(upper, 1.04, hint, rtol=1e-3, mistakes=slips)
    close(lower, 0.64, "The lower bound is the European price.", rtol=1e-3)
