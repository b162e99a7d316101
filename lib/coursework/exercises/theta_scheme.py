"""Checks for "Stencils and the θ-scheme"."""

from typing import Any

import numpy as np
from scipy.linalg import expm

import lib
from lib import pde
from lib.coursework.checks import close, converges, numbers
from lib.coursework.exercises import exercise


@exercise
def unequal_stencil(weights: Any) -> None:
    """The three weights of u_xx, tested on 1, x and x^2."""
    for left, right in [(0.5, 0.5), (0.2, 0.3), (1.5, 0.4)]:
        w, x = numbers(weights(left, right), (3,)), np.array([-left, 0, right])
        close(w.sum(), 0, "Your stencil gives a constant a second derivative.", atol=1e-9)
        hint = "Your stencil gives a straight line a second derivative: which neighbour is nearer?"
        close(w @ x, 0, hint, atol=1e-9)
        slips = {"Your stencil gives half of u_xx: Taylor's series has a 1/2! in it.": 1}
        close(w @ x**2, 2, "Your stencil is not exact for a parabola.", mistakes=slips)


@exercise
def discount(advance: Any) -> str:
    """One step of u' = (D - r) u, which must be of second order."""
    # A slow D and a high rate, so that an error in the discounting shows on few steps.
    D, rate = 0.2 * (np.eye(4, k=-1) - 2 * np.eye(4) + 0.5 * np.eye(4, k=1)), 0.5
    start, sizes, errors = np.array([3.0, 2.0, 1.0, 0.0]), [20, 40, 80], []
    for steps in sizes:
        u = start.copy()
        for _ in range(steps):
            u = numbers(advance(D.copy(), rate, u, 1 / steps), (4,))
        errors.append(np.abs(u - expm(D - rate * np.eye(4)) @ start).max())
    return converges(sizes, errors, 2, "Is every term centred between the two levels?")


@exercise
def time_error(constant: Any) -> None:
    """C in error = C (theta - 1/2) step, which is T times the price's second derivative in T."""
    model, bump = lib.BlackScholes(100, 0.05, 0.2), 1e-3
    prices = lib.price(lib.Option(lib.Put(100), 1 + bump * np.arange(-1, 2)), model).value
    expected = np.dot(prices, [1, -2, 1]) / bump**2
    slips = {
        "The size is right. The error is the computed price minus the converged one.": -expected,
        "That is the implicit scheme's error over its step. Divide by θ − 1/2 too.": expected / 2,
    }
    hint = "Compare with many more steps on the same grid, so that the space error cancels."
    close(constant, expected, hint, rtol=0.02, mistakes=slips)


@exercise
def call(european_call: Any) -> None:
    """The θ-scheme in log spot, node by node."""
    model, grid = lib.BlackScholes(50, 0.06, 0.3, dividend=0.02), pde.uniform_grid(-2, 2, 20)
    problem = pde.in_log_spot(lib.Option(lib.Call(50), 0.5), model)
    for theta, hint in [
        (0.0, "The explicit scheme is wrong: check the row, in which b = r - q - σ²/2."),
        (0.7, "θ = 0 is right, but not θ = 0.7: θ is the weight of the new level."),
    ]:
        expected = pde.solve(problem, grid, 10, stepper=pde.Theta(theta), smoothing=False).u
        found = numbers(european_call(50.0, 0.5, 0.06, 0.02, 0.3, theta, 20, 10), (21,))
        ends = "The end values must be 0 and S exp(-q τ) - K exp(-r τ), at the new level."
        close(found[[0, -1]], expected[[0, -1]], ends, atol=1e-9)
        close(found, expected, hint, atol=1e-9)


@exercise
def neumann(orders: Any) -> None:
    """A one-sided slope gives order one, and a ghost value order two."""
    slips = {
        "Give the one-sided difference first.": [2, 1],
        "Those are ratios of errors: take their logarithms to base 2.": [2, 4],
    }
    hint = "With the ghost value, the last row is the equation itself, source included."
    close(orders, [1, 2], hint, atol=0.15, mistakes=slips)


@exercise
def one_step(value: Any) -> None:
    """The upper neighbour's weight times its payoff."""
    payoff = 100 * np.expm1(0.1)
    slips = {
        "That is the lower neighbour's weight: check the sign of b.": 0.18 * payoff,
        "In log spot the convection is r - σ²/2, not r.": 0.23 * payoff,
        "The upper neighbour is at S = 100 exp(0.1), not at 110.": 2.2,
    }
    close(value, 0.22 * payoff, "Find the three weights first.", atol=0.005, mistakes=slips)


@exercise
def wrong_spacing(answer: Any) -> None:
    """The slip changes the volatility by one part in m."""
    slips = {"That is the stencil's order, but it is applied with the wrong spacing.": 2}
    hint = "That is not the order. By what fraction is the volatility wrong?"
    close(answer, 1, hint, mistakes=slips)
