"""Checks for "Options, payoffs and parity"."""

from typing import Any

import numpy as np

import lib
from lib.coursework.checks import close, numbers, require
from lib.coursework.exercises import exercise


@exercise
def implied_rates(answer: Any) -> None:
    """Parity at two strikes fixes the discount factor and the asset's value net of dividends."""
    bond, asset = np.linalg.solve([[-90, 1], [-110, 1]], [15.07 - 3.15, 5.19 - 12.49])
    rates = -np.log([bond, asset / 101]) / 0.75
    close(
        answer,
        rates,
        "Those rates break parity. Write it for both strikes, and subtract one from the other.",
        atol=1e-4,
        mistakes={
            "Give the interest rate first and the yield second.": rates[::-1],
            "Those are for the life of the options: turn them into rates a year.": 0.75 * rates,
            "Give decimals, not percentages.": 100 * rates,
        },
    )


@exercise
def note(answer: Any) -> None:
    """The payoff must follow the note on each of its four pieces."""
    _require_payoff(answer)
    pieces: list[tuple[list[float], list[float], str]] = [
        ([1, 40, 69.9], [1, 40, 69.9], "below 70. Which leg pays the asset itself?"),
        ([70.1, 85, 99.9], [100, 100, 100], "between 70 and 100. Look at the jump at 70."),
        ([100.1, 119.9], [100.2, 139.8], "between 100 and 120. Look at its slope there."),
        ([120.1, 1000], [140, 140], "above 120, where the slopes of your legs must cancel."),
    ]
    for spots, paid, where in pieces:
        close(answer(spots), paid, f"Your payoff differs from the note {where}")


@exercise
def arbitrage(answer: Any) -> str:
    """The portfolio must bring money in today and never cost any later."""
    quotes = {90: 16.70, 100: 10.90, 105: 7.80, 120: 3.25}
    _require_payoff(answer)
    for _, leg in answer.legs:
        require(isinstance(leg, lib.Call) and leg.strike in quotes, "Use only the quoted calls.")
    cost = sum(weight * quotes[leg.strike] for weight, leg in answer.legs)
    size = sum(abs(weight) for weight, _ in answer.legs)
    for spot in [*quotes, 1e5]:
        hint = f"Your portfolio loses money if the asset ends at {spot:,.0f}: revise its weights."
        require(answer(spot) >= -1e-9 * size, hint)
    require(
        cost < -1e-9 * size,
        f"Your portfolio is safe, but it costs {cost:.2f}. Compare the slopes between quotes.",
    )
    return f"You receive {-cost:.2f} today and can never lose."


@exercise
def state_prices(answer: Any) -> None:
    """Narrow butterflies, rightly scaled, give the discounted density of the final price."""
    K = np.array([70.0, 100.0, 130.0])
    density = np.exp(-0.05 - (np.log(K / 100) - 0.005) ** 2 / 0.18) / (K * np.sqrt(0.18 * np.pi))
    for h in (0.1, 0.02):
        found = [numbers(answer(strike, h), ()) for strike in K.tolist()]
        close(
            found,
            density,
            "Those values have no limit as h shrinks, or the wrong one. Check the model, and "
            "scale the butterfly so that the area under its payoff is 1.",
            rtol=1e-4,
            mistakes={
                "That is the bare price, which vanishes with h: scale it.": density * h**2,
                "Your butterfly has height 1. It is the area that must be 1.": density * h,
            },
        )


@exercise
def screen(answer: Any) -> None:
    """Each of the three tests is on the slopes between neighbouring quotes."""
    K = np.array([80.0, 90.0, 100.0, 105.0, 120.0, 130.0])
    for C in [24, 16.7, 10.9, 7.8, 3.25, 2], [30, 20.3, 12, 9, 3, 3.5], [25, 16, 9, 6.5, 2, 1]:
        slopes = np.diff(C) / np.diff(K)
        rising, steep, concave = numbers(answer(K.copy(), np.array(C, float), 0.95), (3,))
        close(rising, np.sum(slopes > 0), "First count the pairs on which the price rises.")
        hint = "Your second count is wrong. The steepest slope allowed is minus the discount."
        close(steep, np.sum(slopes < -0.95), hint)
        hint = "Your third count is wrong. The strikes are uneven, so compare slopes."
        close(concave, np.sum(np.diff(slopes) < 0), hint)


@exercise
def bull_spreads(answer: Any) -> None:
    """The two spreads differ by a sure 20."""
    cost = 10.66 - 20 * np.exp(-0.05)
    slips = {
        "The sure difference comes at maturity: discount it.": 10.66 - 20,
        "Your friend receives that, so the cost is negative.": -cost,
    }
    hint = "That is not the cost. By how much do the two payoffs differ?"
    close(answer, cost, hint, atol=0.01, mistakes=slips)


@exercise
def examination(answer: Any) -> None:
    """Parity with a cash dividend, and the gain from a put that is quoted too low."""
    put, gain = numbers(answer, (2,))
    dividend = 1.5 * np.exp(-0.06 * 0.25)
    fair = 4.80 - 60 + dividend + 58 * np.exp(-0.06 * 0.5)
    slips = {
        "You have left out the dividend.": fair - dividend,
        "Discount the dividend from the day on which it is paid.": fair - dividend + 1.5,
    }
    close(put, fair, "Part (b) is wrong: solve parity for P.", atol=2e-3, mistakes=slips)
    close(gain, fair - 2.20, "Part (c) is wrong: how much too cheap is the put?", atol=2e-3)


def _require_payoff(answer: Any) -> None:
    require(
        isinstance(answer, lib.Payoff),
        "Expected a payoff built from the library's legs, such as lib.Call(90) - lib.Call(100).",
    )
