"""Checks for "The heat transform, closed forms and Greeks"."""

from typing import Any

import numpy as np
from scipy.special import ndtr

import lib
from lib.coursework.checks import close, converges, numbers, require
from lib.coursework.exercises import exercise


@exercise
def mended_greeks(answer: Any) -> None:
    """Gamma, theta and rho of a call with a yield."""
    right = lib.greeks(lib.Option(lib.Call(15), 0.5), lib.BlackScholes(18, 0.05, 0.3, 0.03))
    gamma, theta, rho = numbers(answer, (3,))
    ours, theirs = np.array([right.gamma, right.theta, right.rho]), [gamma, theta, rho]
    if np.allclose(sorted(theirs), sorted(ours), rtol=1e-3):
        hint = "Your Greeks are right, but in another order: give gamma, theta and rho."
        close(theirs, ours, hint, rtol=1e-3)
    for found, wanted, hint in [
        (gamma, right.gamma, "Gamma is still wrong. What is the derivative of Φ?"),
        (theta, right.theta, "Theta is still wrong. It has two slips, in different terms."),
        (rho, right.rho, "Rho is still wrong. Which of S and K is discounted at the rate r?"),
    ]:
        close(found, wanted, hint, rtol=1e-3)


@exercise
def up_and_out(answer: Any) -> None:
    """The payoff must be cut off at the barrier before it is reflected."""
    option = lib.Option(lib.Call(100), 1.0, barrier=lib.Barrier("up-and-out", 130))
    spots = [90.0, 110.0, 125.0, 130.0]
    found = numbers([answer(spot) for spot in spots], (4,))
    wanted = lib.price(option, lib.BlackScholes(np.array(spots), 0.05, 0.25, 0.03)).value
    require(abs(found[-1]) < 1e-8, "Your price is not zero on the barrier: subtract the image.")
    require(
        found[:-1] > 0,
        "Your price is negative. The payoff that you reflect must be zero beyond the barrier.",
    )
    close(
        found,
        wanted,
        "Your price vanishes on the barrier but is wrong below it. Check that the exponent "
        "includes the yield, and that the cut payoff is zero above 130.",
        atol=1e-8,
    )


@exercise
def bumped_gamma(answer: Any) -> str:
    """A centred second difference converges at second order."""
    bumps = np.array([0.2, 0.1, 0.05])
    found = numbers([answer(np.exp, 1.0, h) for h in bumps.tolist()], (3,))
    return converges(1 / bumps, found - np.e, 2, "Bump both ways, and divide by the right power.")


@exercise
def power(answer: Any) -> None:
    """The discounted lognormal moment, times the chance of exercise with a shifted mean."""
    S, K, T, r, q, sigma = 3.0, 2.5, 2.0, 0.05, 0.02, 0.3
    width, growth = sigma * np.sqrt(T), (r - q - sigma**2 / 2) * T
    d2 = (np.log(S / K) + growth) / width
    for n in 0.0, 2.0, 1.0, -0.5:
        amount = S**n * np.exp(n * growth + (n * width) ** 2 / 2 - r * T)
        close(
            answer(S, K, T, r, q, sigma, n),
            amount * ndtr(d2 + n * width),
            f"Your price is wrong for n = {n:g}. Check the discounted mean of the power first.",
            mistakes={"Completing the square moves the argument of Φ.": amount * ndtr(d2)},
        )


@exercise
def rule_of_thumb(answer: Any) -> None:
    """The rule rounds the density at zero up, and drops the next term of the series."""
    error = 100 * (0.4 * 0.2 / (2 * ndtr(0.1) - 1) - 1)
    slips = {"The series has a next term too.": 0.27, "The factor 0.4 is rounded too.": 0.17}
    hint = "That is not the error in per cent. Compare the rule with Φ(0.1) − Φ(−0.1)."
    close(answer, error, hint, atol=0.04, mistakes=slips)


@exercise
def examination(answer: Any) -> None:
    """A no-touch option is a digital struck at the barrier, less its image."""
    above, discount = ndtr(np.log(100 / 90) / 0.2), np.exp(-0.02)
    slips = {
        "That is the digital alone: subtract its image.": discount * above,
        "That is the chance of no touch: discount it.": 2 * above - 1,
    }
    hint = "That is not the price. Reflect the digital that is struck at the barrier."
    close(answer, discount * (2 * above - 1), hint, atol=1e-3, mistakes=slips)
