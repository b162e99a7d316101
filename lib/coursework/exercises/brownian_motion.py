"""Checks for "Brownian motion and Itô's lemma"."""

from typing import Any

import numpy as np
from scipy.special import ndtr

from lib.coursework.checks import close, numbers, require
from lib.coursework.exercises import exercise


@exercise
def gains(answer: Any) -> None:
    """The holding must be chosen at the start of each step."""
    W = np.array([0.0, 0.4, -0.3, -0.1, 0.8, 0.5])
    held, dW = np.sign(W), np.diff(W)
    close(
        answer(W.copy()),
        held[:-1] @ dW,
        "That is not the sum of holding times increment. Try the path 0, 1, 3 by hand.",
        mistakes={
            "Your holding peeks at the end of the step: choose it at the start.": held[1:] @ dW,
            "You multiplied the holding by W. It earns the change in W.": held @ W,
        },
    )


@exercise
def leverage(answer: Any) -> None:
    """The fund is the asset's growth to the power L, less a decay."""
    for growth, L, sigma, T in [(1.3, 3.0, 0.4, 2.0), (0.8, -2.0, 0.25, 0.5)]:
        decay = sigma**2 * T / 2
        close(
            answer(growth, L, sigma, T),
            growth**L * np.exp((L - L**2) * decay),
            "That is not the fund's value. Apply Itô's lemma to ln X and to ln S, and eliminate W.",
            mistakes={
                "That is what ordinary calculus gives: add Itô's term.": growth**L,
                "ln S has an Itô term too, not only ln X.": growth**L * np.exp(-(L**2) * decay),
            },
        )


@exercise
def estimates(answer: Any) -> None:
    """Both estimates come from the log returns, and the drift needs Itô's correction."""
    dt = 1 / 250
    returns = np.random.default_rng(1).normal(0.1 * dt, 0.4 * dt**0.5, 1000)
    drift, sigma = numbers(answer(50 * np.exp(np.r_[0, returns.cumsum()]), dt), (2,))
    growth, variance = returns.mean() / dt, returns.var() / dt
    require(abs(drift - variance**0.5) > 0.004, "Return the drift first and the volatility second.")
    close(
        sigma,
        variance**0.5,
        "Your volatility is off. Start from the squares of the changes in ln S.",
        rtol=0.005,
        mistakes={
            "That is the variance: take its root.": variance,
            "That is the volatility of one step: scale it to a year.": (variance * dt) ** 0.5,
        },
    )
    close(
        drift,
        growth + variance / 2,
        "Your volatility is right and your drift is not. What is the mean change in ln S?",
        atol=0.002,
        mistakes={"That is the drift of ln S. The drift of S differs by Itô's term.": growth},
    )


@exercise
def asset_path(answer: Any) -> None:
    """Each increment has the variance of its own step, and the increments add up."""
    dates, Z = np.array([0.1, 0.5, 0.6, 2.0]), np.array([0.7, -1.2, 0.3, 1.5])
    W = np.cumsum(np.sqrt(np.diff(dates, prepend=0)) * Z)
    trend = 50 * np.exp((0.1 - 0.4**2 / 2) * dates)
    close(
        answer(50.0, 0.1, 0.4, dates.copy(), Z.copy()),
        trend * np.exp(0.4 * W),
        "That is not the path. Build W first: each step has its own length as its variance.",
        mistakes={
            "The drift of ln S needs Itô's term.": 50 * np.exp(0.1 * dates + 0.4 * W),
            "Your prices are independent of each other: add up increments of W.": (
                trend * np.exp(0.4 * np.sqrt(dates) * Z)
            ),
        },
    )


@exercise
def step_size(answer: Any) -> None:
    """The variances of independent steps add."""
    for found, variance in zip(numbers(answer, (2,)), [1, 1 / 250**2], strict=True):
        total = 0.3**2 * 250 * variance
        slips = {"That is the variance: take its root.": total}
        hint = "A standard deviation is wrong. Add up the variances of the 250 steps."
        close(found, np.sqrt(total), hint, rtol=0.02, mistakes=slips)


@exercise
def cube(answer: Any) -> None:
    """The drift (3 - c) W must vanish, and the isometry gives the variance."""
    c, variance = numbers(answer, (2,))
    close(c, 3, "The constant is wrong: the term in dt must vanish.")
    slips = {"That is the variance of the cube alone.": 15}
    hint = "The variance is wrong: integrate the mean square of the coefficient of dW."
    close(variance, 6, hint, mistakes=slips)


@exercise
def examination(answer: Any) -> None:
    """The chance that an Ornstein-Uhlenbeck process ends below zero."""
    mean, deviation = 0.04 - 0.03 * np.exp(-1), 0.02 * np.sqrt(1 - np.exp(-2))
    close(
        answer,
        ndtr(-mean / deviation),
        "That is not the chance. How many standard deviations is zero below the mean?",
        atol=1e-3,
        mistakes={
            "That is the chance that the rate is positive.": ndtr(mean / deviation),
            "Mean reversion makes the variance less than σ²T.": ndtr(-mean / (0.02 * np.sqrt(2))),
        },
    )
