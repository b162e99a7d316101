"""Checks for "Monte Carlo, further"."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

import lib
from lib.coursework.checks import close, numbers, require
from lib.coursework.exercises import exercise


@exercise
def last_bits(period: Any) -> None:
    """The period of the last j bits of RANDU's states."""
    for j in 3, 7, 12:
        states = {pow(2**16 + 3, k, 2**j) for k in range(2**j)}
        slips = {"Every state is odd, and not every odd one occurs: count them.": 2 ** (j - 1)}
        hint = "Run the recurrence modulo 2^j, and count the steps until 1 comes back."
        close(period(j), len(states), hint, mistakes=slips)


@exercise
def uneven_bridge(between: Any) -> None:
    """A draw of W at time t, given its values at 0 and h."""
    for a, b, h, t in (1.0, 3.0, 2.0, 0.5), (-0.4, 0.2, 0.5, 0.4):
        low, mean, high = (numbers(between(a, b, h, t, Z), ()) for Z in (-1.0, 0.0, 1.0))
        slips = {"The nearer end should count for more in the mean.": b + (a - b) * t / h}
        close(mean, a + (b - a) * t / h, "With Z = 0 you should get the mean.", mistakes=slips)
        variance = t * (h - t) / h
        slips = {"Multiply Z by the standard deviation, not the variance.": variance}
        hint = "The mean is right. The variance must vanish at both ends, and be h / 4 halfway."
        close(abs(high - low) / 2, np.sqrt(variance), hint, mistakes=slips)


@exercise
def mixed_gamma(samples: Any) -> str:
    """Samples whose mean is a call's gamma, with less noise than the likelihood ratio's."""
    right = lib.greeks(lib.Option(lib.Call(100), 1.0), lib.BlackScholes(100, 0.05, 0.2))
    Z = ndtri((np.arange(100_000) + 0.5) / 100_000)  # normal quantiles: a sample without noise
    Y = numbers(samples(Z.copy()), Z.shape)
    slips = {
        "The spot also enters through the factor 1 / S.": right.gamma + right.delta / 100,
        "The mean is a little high: a payoff at T must be discounted.": right.gamma * np.exp(0.05),
    }
    close(Y.mean(), right.gamma, "Your samples' mean is not the gamma.", rtol=5e-3, mistakes=slips)
    require(Y.std() < 0.06, "The mean is right, but noisy: take the first derivative pathwise.")
    return f"One path has a relative error of {Y.std() / right.gamma:.1f}."


@exercise
def multilevel(answer: Any) -> None:
    """The telescoping sum for a put, with each correction on one Brownian path."""

    def paid(dW: Any) -> Any:
        final = 90 * np.prod(1 + 0.04 * 2 / len(dW) + 0.3 * dW, axis=0)
        return np.exp(-0.04 * 2) * np.maximum(100 - final, 0)

    generator = np.random.default_rng(1)
    increments = [generator.normal(0, np.sqrt(2 / n), (n, 8000 // n)) for n in (1, 2, 4)]
    Y = [paid(increments[0]), *(paid(dW) - paid(dW[::2] + dW[1::2]) for dW in increments[1:])]
    price, error = numbers(answer(90.0, 100.0, 2.0, 0.04, 0.3, increments), (2,))
    hint = "Your price is wrong. A coarse step is twice as long, and adds two increments."
    slips = {"That is level 0 alone: add the corrections.": Y[0].mean()}
    close(price, sum(each.mean() for each in Y), hint, mistakes=slips)
    errors = np.array([each.std() / np.sqrt(each.size) for each in Y])
    hint = "Your price is right. Each level's variance is divided by its own number of paths."
    slips = {"Add the levels' variances, not their standard errors.": errors.sum()}
    close(error, np.sqrt(errors @ errors), hint, rtol=1e-3, mistakes=slips)


@exercise
def slow_variance(answer: Any) -> None:
    """The third case of Giles's theorem, with α = γ = 1."""
    slips = {
        "That is the cost of a single level.": 3,
        "The cost holds the square of the sum over the levels.": 2.25,
    }
    hint = "That is not the power. The last level rules the sum, and 2^L is of order 1/ε."
    close(answer, 2 + (1 - 0.5) / 1, hint, mistakes=slips)


@exercise
def examination(answer: Any) -> None:
    """The cost of plain draws for a rare digital, and the gain from shifting them."""
    draws, gain = numbers(answer, (2,))
    chance, second = ndtr(-3), np.exp(9) * ndtr(-6)
    close(draws, 1e4 * (1 - chance) / chance, "Part (a): the error is relative.", rtol=0.01)
    slips = {"Subtract the squared mean from the second moment.": chance / second}
    right = chance * (1 - chance) / (second - chance**2)
    close(gain, right, "Part (c): divide one variance by the other.", rtol=0.01, mistakes=slips)
