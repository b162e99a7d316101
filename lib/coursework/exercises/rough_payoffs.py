"""Checks for "Rough payoffs"."""

from dataclasses import replace
from typing import Any

import numpy as np

import lib
from lib import pde
from lib.coursework.checks import close, converges, numbers
from lib.coursework.exercises import exercise


@exercise
def cell_average(answer: Any) -> str:
    """Second order for a digital whose strike is a quarter of a spacing above a node."""
    strike, sizes, errors = 100.0, [120, 240, 480], []
    option, model = lib.Option(lib.CashCall(strike), 0.5), lib.BlackScholes(85, 0.05, 0.25)
    for size in sizes:
        h = 3 * strike / size
        grid = pde.uniform_grid(0.75 * h, 3 * strike + 0.75 * h, size)
        values = numbers(answer(grid.nodes.copy(), strike, h), grid.nodes.shape)
        problem = replace(pde.in_spot(option, model), initial=lambda x, u=values: u)  # type: ignore[misc]
        solution = pde.solve(
            problem, grid, 60, scheme=pde.FourthOrder(), stepper=pde.BDF(4), smoothing=False
        )
        errors.append(float(solution.price(model.spot) - lib.price(option, model).value))
    return converges(sizes, errors, 2, "What fraction of each node's cell lies above the strike?")


@exercise
def euler_steps(answer: Any) -> None:
    """The d-th derivative of a digital converges at order min(2, m - d)."""
    close(
        answer,
        2 + np.arange(3),
        "Not those counts. Look for the first m at which each order is near 2.",
        mistakes={"Those are the counts for a call. A jump is rougher.": 1 + np.arange(3)},
    )


@exercise
def no_touch(answer: Any) -> None:
    """A digital struck at its own down-and-out barrier."""
    for S, H, T, r, q, sigma in [(100, 90, 0.5, 0.06, 0.0, 0.2), (52, 40, 2.0, 0.01, 0.04, 0.3)]:
        model, digital = lib.BlackScholes(S, r, sigma, q), lib.Option(lib.CashCall(H), T)
        knock_out = replace(digital, barrier=lib.Barrier("down-and-out", H))
        plain, image = (lib.price(digital, replace(model, spot=s)).value for s in (S, H**2 / S))
        close(
            answer(S, H, T, r, q, sigma),
            lib.price(knock_out, model).value,
            "Not the price. Check the image's spot, and that its power has both r and q.",
            mistakes={
                "That pays on paths that touch H and come back: subtract an image.": plain,
                "The image needs a weight, or it does not solve the equation.": plain - image,
            },
        )


@exercise
def best_position(answer: Any) -> None:
    """Where the h^2 term vanishes, the h^3 term does not."""
    position, order = numbers(answer, (2,))
    close(position, (3 - np.sqrt(3)) / 6, "That is not the smaller zero of the error.", atol=2e-3)
    close(
        order,
        3,
        "Right position, but not that order: keep α the same on both grids, with no smoothing.",
        atol=0.35,
    )


@exercise
def hat_average(answer: Any) -> None:
    """A call's payoff averaged under the hat, against a fine quadrature."""
    nodes, s = np.arange(90.0, 111, 2), np.linspace(-1, 1, 2001)
    for strike in (100.0, 100.6):
        payoffs = np.maximum(nodes[:, None] + 2 * s - strike, 0)
        slips = {
            "Those are the payoff's own values: the nodes near the strike must change.": payoffs[
                :, 1000
            ],
            "Those are plain means. The hat weights the middle most.": np.trapezoid(payoffs, s) / 2,
        }
        hint = "Every node within one spacing of the strike changes, by a multiple of h."
        expected = np.trapezoid(payoffs * (1 - abs(s)), s)
        close(answer(nodes.copy(), strike, 2.0), expected, hint, atol=1e-5, mistakes=slips)


@exercise
def sawtooth(fractions: Any) -> None:
    """What 20 steps leave of the sawtooth at a mesh ratio of 50."""
    plain, damped = numbers(fractions, (2,))
    close(plain, (99 / 101) ** 20, "The first is wrong: the sawtooth has z = -4λ.", rtol=0.01)
    slips = {"Four half steps replace two steps, so 18 are left.": (99 / 101) ** 16 / 101**4}
    hint = "The second is wrong: each of the four Euler steps has half the length."
    close(damped, (99 / 101) ** 18 / 101**4, hint, rtol=0.015, atol=0, mistakes=slips)


@exercise
def hat(answer: Any) -> None:
    """Only the upper half of the hat meets a payoff."""
    digital, call = numbers(answer, (2,))
    close(digital, 1 / 2, "The digital's is wrong: it pays under half of the hat.", atol=1e-3)
    slips = {"That is the mean over the node's cell, and not under the hat.": 1 / 8}
    hint = "The call's is wrong: integrate s (1 − s) from 0 to 1."
    close(call, 1 / 6, hint, atol=0.004, mistakes=slips)
