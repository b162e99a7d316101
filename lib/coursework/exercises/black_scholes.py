"""Checks for "The Black-Scholes equation"."""

from typing import Any

import numpy as np

import lib
from lib.coursework.checks import close, numbers
from lib.coursework.exercises import exercise


@exercise
def square(answer: Any) -> None:
    """The price is the discounted second moment, under the risk-neutral drift."""
    for S, tau, r, q, sigma in [(3.0, 2.0, 0.05, 0.02, 0.3), (0.5, 0.5, -0.01, 0.04, 0.6)]:
        value = S**2 * np.exp((r - 2 * q + sigma**2) * tau)
        close(
            answer(S, tau, r, q, sigma),
            value,
            "That does not solve the equation. Substitute A(τ) S² and solve for A.",
            mistakes={
                "That is the expected payoff: discount it.": value * np.exp(r * tau),
                "The mean of a square exceeds the square of the mean: where is the volatility?": (
                    value * np.exp(-(sigma**2) * tau)
                ),
                "The yield lowers the risk-neutral drift: include it.": value * np.exp(2 * q * tau),
            },
        )


@exercise
def wrong_volatility(answer: Any) -> None:
    """The mean profit is the difference between two prices, carried to maturity."""
    call = lib.Option(lib.Call(100), maturity=2.0)
    charged, fair = (lib.price(call, lib.BlackScholes(100, 0.08, s)).value for s in (0.3, 0.2))
    profit = (charged - fair) * np.exp(0.08 * 2)
    close(
        answer,
        profit,
        "That is not the mean profit. Sell and hedge at 0.3, and simulate the asset at 0.2.",
        rtol=0.04,
        mistakes={
            "That is the profit in today's money: carry it to maturity.": charged - fair,
            "That is the buyer's result, or the two volatilities are swapped.": -profit,
        },
    )


@exercise
def digital_order(answer: Any) -> None:
    """A jump in the payoff halves the order of the hedging error."""
    close(
        answer,
        0.25,
        "That is not the order. Fit the root mean square of the profit against the steps.",
        atol=0.06,
        mistakes={
            "That is the order for a call, or that of the digital's variance.": 0.5,
            "The error falls as the steps grow, so we call its order positive.": -0.25,
        },
    )


@exercise
def costs(answer: Any) -> None:
    """Every trade is paid for from the account, the first and the last included."""
    S, units = np.array([50.0, 54.0, 49.0, 58.0]), np.array([0.6, 0.8, 0.4])
    interest = np.exp(0.04 * 0.25 * np.arange(3, -1, -1))
    bought = np.diff(units, prepend=0, append=0) * S
    free, fees = 5 * interest[0] - bought @ interest, 0.01 * abs(bought) * interest
    hint = "Your wealth is wrong even with no costs. Follow the account, with its interest."
    close(answer(S.copy(), units.copy(), 5.0, 0.04, 0.25, 0.0), free, hint)
    close(
        answer(S.copy(), units.copy(), 5.0, 0.04, 0.25, 0.01),
        free - fees.sum(),
        "Your costs are wrong. Pay them from the account, on the value of each trade.",
        mistakes={
            "The final sale has a cost too.": free - fees[:-1].sum(),
            "A sale costs money, as a purchase does.": free - 0.01 * bought @ interest,
        },
    )


@exercise
def boundaries(answer: Any) -> None:
    """Each proposed value, less the straight line that solves the equation."""
    first, second, third = numbers(answer, (3,))
    cash = 100 * np.exp(-0.05)
    close(first, 100 - cash, "The first is wrong: at S = 0 the put is a sure payment.", atol=0.01)
    hint = "The second is wrong: compare it with the discounted strike."
    close(second, 100 * np.exp(0.05) - cash, hint, atol=0.01)
    close(
        third, cash, "The third is wrong: the call's holder must still pay the strike.", atol=0.01
    )


@exercise
def examination(answer: Any) -> None:
    """The market price of risk, and the log contract's price and hedge."""
    risk, price, invested = numbers(answer, (3,))
    discount = np.exp(-0.04 * 2)
    close(risk, (0.12 - 0.04) / 0.25, "Part (b) is wrong: the new drift is μ − σλ.", atol=1e-4)
    slips = {"The drift of ln S needs Itô's term.": discount * 0.04 * 2}
    hint = "The price is wrong: discount the risk-neutral mean of ln(S_T / K)."
    close(price, discount * (0.04 - 0.25**2 / 2) * 2, hint, atol=1e-4, mistakes=slips)
    close(invested, discount, "The money in the asset is S times the delta.", atol=1e-4)
