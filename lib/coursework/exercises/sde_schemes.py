"""Checks for "Schemes for stochastic differential equations"."""

from typing import Any

import numpy as np

from lib.coursework.checks import close, converges, numbers, require
from lib.coursework.exercises import exercise
from lib.sde import SDE, brownian_increments, euler_maruyama, milstein, simulate


def _strong_order(step: Any, start: float, exact: Any, hint: str) -> str:
    fine, sizes, errors = brownian_increments(1.0, 128, 2000, seed=1), [16, 32, 64, 128], []
    for steps in sizes:
        x = np.full(2000, start)
        for dW in fine.reshape(steps, -1, 2000).sum(axis=1):
            x = numbers(step(x, 1 / steps, dW), x.shape)
        errors.append(np.mean(abs(x - exact(fine.sum(axis=0)))))
    return converges(sizes, errors, 1, hint)


@exercise
def sinh(step: Any) -> str:
    """A step of strong order 1 for dX = X dt / 2 + sqrt(1 + X^2) dW."""
    return _strong_order(step, 0.0, np.sinh, "Work out b b', and mind the mean of its factor.")


@exercise
def one_draw(step: Any) -> str:
    """A step of strong order 1 for dX = X dW / 2."""
    hint = "Which increment of W does the double integral belong to?"
    return _strong_order(step, 1.0, lambda W: np.exp(W / 2 - 1 / 8), hint)


@exercise
def tamed(step: Any) -> None:
    """A step for dX = -X^3 dt + dW that is consistent and cannot overshoot."""
    x, dW = np.array([-1.0, 0.5, 2.0]), np.array([0.3, -0.1, 0.2])
    drift = (numbers(step(x, 1e-7, dW), x.shape) - x - dW) / 1e-7
    close(drift, -(x**3), "For a short step yours must agree with Euler-Maruyama's.", rtol=1e-3)
    far = np.array([-1e6, -50.0, 5.0, 1e3])
    new = numbers(step(far, 0.1, np.zeros(4)), far.shape)
    require(
        abs(new) < abs(far), "From a large x your step still overshoots: bound the drift's move."
    )
    require(abs(new - far) < 1 + 1e-6, "Your step is stable, but its drift can move x by over 1.")


@exercise
def euler_law(error: Any) -> None:
    """The mean absolute error of Euler-Maruyama for dS = sigma S dW, from S = 1."""
    for sigma, T, dt in (0.2, 1.0, 0.01), (0.4, 2.0, 0.002), (0.1, 0.5, 0.001):
        right = sigma**2 * np.sqrt(T * dt / np.pi)
        slips = {
            "Check the power of sigma: double it, and see what the error does.": right / sigma,
            "That is the root mean square: take the mean absolute error.": right * 1.2533,
        }
        hint = "Vary sigma, T and dt one at a time to find each power, then fit the constant."
        close(error(sigma, T, dt), right, hint, rtol=0.05, mistakes=slips)


@exercise
def solver(solve: Any) -> None:
    """Milstein's scheme along one path, with coefficients that depend on time."""
    equation = SDE(lambda x, t: t - x, lambda x, t: (1 + t) * np.sin(x), _slope)
    dW = np.array([0.3, -0.6, 0.1, 0.5])
    right, plain = (
        simulate(equation, 1.0, 0.8, dW[:, None], scheme)[:, 0]
        for scheme in (milstein, euler_maruyama)
    )
    close(
        solve(equation.drift, equation.diffusion, _slope, 1.0, 0.8, dW.copy()),
        right,
        "That is not Milstein's path. Take x and t at the start of each step.",
        mistakes={"That is Euler-Maruyama's path: add the term in b b'.": plain},
    )


def _slope(x: Any, t: Any) -> Any:
    return (1 + t) * np.cos(x)


@exercise
def constant_diffusion(answer: Any) -> None:
    """With a constant diffusion, Euler-Maruyama is Milstein's scheme."""
    slips = {"That is the order when the diffusion varies.": 0.5}
    hint = "That is not the order. Which terms of the expansion does the scheme now drop?"
    close(answer, 1, hint, mistakes=slips)


@exercise
def examination(answer: Any) -> None:
    """One step of each scheme, and the longest step that is stable in mean square."""
    euler, corrected, longest = numbers(answer, (3,))
    first = 2 * (1 - 3 * 0.04 + 0.3)
    close(euler, first, "Your step of Euler-Maruyama is wrong.", atol=1e-3)
    slips = {"Subtract the step from the squared increment.": first + 0.3**2}
    hint = "Your step of Milstein is wrong: here b b' is σ²x."
    close(corrected, first + 0.3**2 - 0.04, hint, atol=1e-3, mistakes=slips)
    slips = {"That is the limit for the mean. The noise adds to the mean square.": 2 / 3}
    hint = "Part (d) is wrong: find the mean square of one step's factor."
    close(longest, (2 * 3 - 1) / 3**2, hint, atol=1e-3, mistakes=slips)
