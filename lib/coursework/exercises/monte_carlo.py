"""Checks for "Monte Carlo"."""

from typing import Any

import numpy as np
from scipy.special import ndtri, zeta

import lib
from lib.coursework.checks import close, numbers, require
from lib.coursework.exercises import exercise

_MODEL = lib.BlackScholes(spot=100, rate=0.05, volatility=0.2)
_Z = ndtri((np.arange(100_000) + 0.5) / 100_000)  # normal quantiles: a sample without noise


@exercise
def delta(samples: Any) -> None:
    """Samples whose mean is a call's delta, with a small variance."""
    right = lib.greeks(lib.Option(lib.Call(100), 1.0), _MODEL).delta
    Y = numbers(samples(_Z.copy()), _Z.shape)
    slips = {
        "The mean is a little high: a payoff at T must be discounted.": right * np.exp(0.05),
        "The chain rule has a second factor: how does S_T move with S?": 0.5323,
    }
    close(Y.mean(), right, "The mean of your samples is not the delta.", rtol=2e-3, mistakes=slips)
    require(Y.std() < 0.7, "The mean is right, but the noise is large: use one Z for both prices.")


@exercise
def importance(samples: Any) -> str:
    """Samples whose mean is the price of a call far out of the money, with a small variance."""
    right = lib.price(lib.Option(lib.Call(250), 1.0), _MODEL).value
    Y = numbers(samples(_Z.copy()), _Z.shape)
    require(np.mean(Y > 0) > 0.05, "Hardly any of your paths pay: move the draws further up.")
    hint = "The mean is not the price: weight each path for how much likelier you made it."
    close(Y.mean(), right, hint, rtol=0.01)
    require(Y.std() < 4 * right, "The mean is right, but too few of your paths carry it.")
    return f"One path has a relative error of {Y.std() / right:.1f}."


@exercise
def barrier_shift(beta: Any) -> None:
    """The constant of Broadie, Glasserman and Kou (1997)."""
    right = -zeta(0.5) / np.sqrt(2 * np.pi)
    slips = {"Mind the sign: a barrier that is seldom watched acts as if further away.": -right}
    hint = "Find the level at which the formula gives your simulated price, then solve for beta."
    close(beta, right, hint, rtol=0.1, mistakes=slips)


@exercise
def antithetic_put(answer: Any) -> None:
    """The samples are the means of the pairs."""
    Z = np.random.default_rng(1).standard_normal(2000)
    final = 90 * np.exp((0.04 - 0.3**2 / 2) * 2 + 0.3 * np.sqrt(2) * np.array([Z, -Z]))
    Y = np.exp(-0.04 * 2) * np.maximum(100 - final, 0)
    price, error = numbers(answer(90.0, 100.0, 2.0, 0.04, 0.3, Z.copy()), (2,))
    slips = {"You have not used the negative draws.": Y[0].mean()}
    close(price, Y.mean(), "Your price is wrong: check the drift and the discount.", mistakes=slips)
    slips = {"The two paths of a pair are not independent.": Y.std() / np.sqrt(Y.size)}
    hint = "Your price is right. For the error, take one sample from each pair."
    close(error, Y.mean(axis=0).std() / np.sqrt(Z.size), hint, rtol=1e-3, mistakes=slips)


@exercise
def budget(answer: Any) -> None:
    """The squared bias and the variance must fall together."""
    steps, work = numbers(answer, (2,))
    slips = {"That is the power for the paths.": 2 / 3, "Square the bias before you add it.": 1 / 2}
    hint = "The steps are wrong: eliminate M, and differentiate in the number of steps."
    close(steps, 1 / 3, hint, atol=0.005, mistakes=slips)
    slips = {"That counts the paths alone, and each has more steps too.": 2}
    close(work, 3, "The work is wrong: multiply the paths by the steps.", mistakes=slips)


@exercise
def examination(answer: Any) -> None:
    """The gains of antithetic variates and of the control U, for the integral of exp(u)."""
    antithetic, control = numbers(answer, (2,))
    variance = (np.e**2 - 1) / 2 - (np.e - 1) ** 2
    gain = variance / (variance + np.e - (np.e - 1) ** 2)
    slips = {"A pair costs two evaluations.": 2 * gain}
    close(antithetic, gain, "Part (c) is wrong: keep more decimals?", rtol=0.01, mistakes=slips)
    gain = variance / (variance - 12 * (1 - (np.e - 1) / 2) ** 2)
    close(control, gain, "Part (d) is wrong: the factor is 1 / (1 − ρ²).", rtol=0.01)
