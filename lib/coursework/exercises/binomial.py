"""Checks for "The binomial model"."""

from typing import Any

import numpy as np

import lib
from lib.coursework.checks import close, converges, numbers, require
from lib.coursework.exercises import exercise

_MODEL = lib.BlackScholes(spot=100, rate=0.05, volatility=0.2)
_LEVELS: list[list[int]] = [[], list(range(12)), [4, 8]]  # those on which a put may be exercised


@exercise
def hedge(shares: Any) -> None:
    """The shares that replicate a European put over the first of 50 steps."""
    up, _ = lib.Tree(50).branches(_MODEL, 1.0)
    later = lib.BlackScholes(np.array([100 * up, 100 / up]), 0.05, 0.2)
    V_u, V_d = np.asarray(lib.price(lib.Option(lib.Put(100), 0.98), later, lib.Tree(49)).value)
    right = (V_u - V_d) / (100 * (up - 1 / up))
    slips = {
        "The sign is wrong: does a put gain or lose when the asset rises?": -right,
        "That is the Black-Scholes delta: take the tree's own two values.": lib.greeks(
            lib.Option(lib.Put(100), 1.0), _MODEL
        ).delta,
    }
    hint = "After one step, how many steps and how much time are left?"
    close(shares, right, hint, rtol=1e-4, mistakes=slips)


@exercise
def smoothed(price: Any) -> str:
    """A tree for a European put whose error does not oscillate."""
    exact = lib.price(lib.Option(lib.Put(110), 1.0), _MODEL).value
    steps = np.array([40, 45, 51, 58, 80, 101, 160])
    errors = np.array([numbers(price(int(n)), ()) for n in steps]) - exact
    require(abs(errors) < 0.1, "Your prices are far off: check the strike, and count the steps.")
    scaled = steps * errors
    hint = "Your error still oscillates: start from the closed form, one step before expiry."
    require(np.ptp(scaled) <= 0.25 * abs(scaled).max(), hint)
    return converges(steps, errors, 1)


@exercise
def swing(height: Any) -> None:
    """The range of steps x error, as the strike moves between two nodes."""
    for sigma, T in (0.2, 1.0), (0.3, 0.5), (0.15, 3.0):
        option, model = lib.Option(lib.Call(100), T), lib.BlackScholes(100, 0.05, sigma)
        vega = lib.greeks(option, model).vega
        slips = {"That is half of the swing: measure from trough to crest.": sigma * vega / 4}
        hint = "That is not the swing: divide your measurements by the vega, and look again."
        close(height(sigma, vega), sigma * vega / 2, hint, rtol=0.03, mistakes=slips)


@exercise
def bermudan(price: Any) -> None:
    """A put on the CRR tree, exercised on none, all or some of its levels."""
    found = [numbers(price(100.0, 110.0, 1.0, 0.05, 0.2, 12, levels), ()) for levels in _LEVELS]
    european, american, some = (_put_on_twelve_steps(levels) for levels in _LEVELS)
    close(found[0], european, "Your European price is wrong: check u, p and the discount.")
    close(found[1], american, "Your American price is wrong: which prices lie on level n?")
    slips = {"Your levels are one out: today is level 0.": _put_on_twelve_steps([3, 7])}
    close(found[2], some, "Compare with the payoff only on the allowed levels.", mistakes=slips)


def _put_on_twelve_steps(allowed: list[int]) -> float:
    up, p = lib.Tree(12).branches(_MODEL, 1.0)
    payoffs = [np.maximum(110 - 100 * up ** np.arange(-n, n + 1, 2), 0) for n in range(13)]
    V = payoffs[12]
    for n in reversed(range(12)):
        V = np.exp(-0.05 / 12) * (p * V[1:] + (1 - p) * V[:-1])
        V = np.maximum(V, payoffs[n] * (n in allowed))
    return float(V[0])


@exercise
def three_outcomes(answer: Any) -> None:
    """The dearest line below the payoffs, and the cheapest above them."""
    lower, upper = numbers(answer, (2,))
    close(lower, 0, "The lower end is wrong: the share may be all but sure to stay at 100.")
    slips = {"A whole share less 80 covers the call, but half a share does it for less.": 20}
    hint = "The upper end is wrong: price the line through the two outer payoffs."
    close(upper, 10, hint, mistakes=slips)


@exercise
def examination(answer: Any) -> None:
    """A European and an American put on two steps with p = 1/2."""
    european, american, withdrawn = numbers(answer, (3,))
    step = 0.5 / 1.05
    waiting, exercised = step * (42 - 40 * 0.9**2), 42 - 40 * 0.9
    close(european, step * waiting, "Part (b) is wrong: discount at both steps.", atol=2e-3)
    slips = {"That is the European price: compare with the payoff at each node.": step * waiting}
    close(american, step * exercised, "Part (c) is wrong.", atol=2e-3, mistakes=slips)
    close(withdrawn, exercised - waiting, "Part (d): what does the last step cost?", atol=2e-3)
