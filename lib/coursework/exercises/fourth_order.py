"""Checks for "Fourth order on stretched grids"."""

import math
from typing import Any

import numpy as np

from lib.coursework.checks import close, converges, numbers, require
from lib.coursework.exercises import exercise


@exercise
def weights(answer: Any) -> None:
    """The weights must differentiate every polynomial that the nodes determine."""
    for offsets, m in [
        ([-1.0, 0.0, 2.0], 1),
        ([-1.5, -0.5, 0.0, 1.0, 3.0], 2),
        ([0, 1, 2, 3.0], 3),
    ]:
        found = numbers(answer(np.array(offsets, dtype=float), m), (len(offsets),))
        wanted = np.eye(len(offsets))[m]
        close(
            np.vander(offsets, increasing=True).T @ found,
            math.factorial(m) * wanted,
            f"On the offsets {offsets}, your weights for m = {m} are not exact for polynomials. "
            "Each row of your matrix should hold one power of all the offsets.",
            atol=1e-9,
            mistakes={"The weights are off by a factor: Taylor's series has factorials.": wanted},
        )


@exercise
def compact(answer: Any) -> str:
    """The rate at which the scheme damps sin(x) must tend to a at fourth order."""
    a, sizes, errors = 0.7, [8, 16, 32], []
    for size in sizes:
        h = np.pi / size
        mass, operator = numbers(answer(a, h), (2, 3))
        wave = np.exp(1j * h * np.arange(-1, 2))
        require(abs(mass.sum()) > 1e-9, "The row of M sums to zero: return M first, then A.")
        errors.append(abs((operator @ wave) / (mass @ wave) + a))
    return converges(sizes, errors, 4, "Check the sign and the size of the correction to M.")


@exercise
def ghost_orders(answer: Any) -> None:
    """A ghost value of degree d gives order d + 1."""
    degrees = np.arange(4)
    close(
        answer,
        degrees + 1,
        "Those are not the orders. Leave the ghost nodes out of the error, and treat both ends.",
        atol=0.2,
        mistakes={
            "Those are the orders of the truncation error: measure the solution's.": degrees - 1,
            "Those are ratios of errors: take their logarithms to base 2.": 2.0 ** (degrees + 1),
        },
    )


@exercise
def explicit_limit(ratio: Any) -> None:
    """The largest mesh ratio of forward Euler with five points."""
    slips = {
        "That is the limit of three points.": 1 / 2,
        "There the sawtooth's factor is 0. It may fall to -1.": 3 / 16,
    }
    close(ratio, 3 / 8, "Apply the stencil to the sawtooth.", rtol=0.01, mistakes=slips)


@exercise
def curvature(answer: Any) -> str:
    """The second derivative of a sine on a stretched grid."""
    sizes, errors = [40, 80, 160], []
    for size in sizes:
        y = np.linspace(-0.5, 0.7, size + 1)
        u = np.sin(np.sinh(2 * y) / 2 + 1)
        errors.append(abs(numbers(answer(u.copy(), y, 2.0), (size - 3,)) + u[2:-2]).max())
    hint = "The chain rule has a term in u_y, and that too needs five points."
    return converges(sizes, errors, 4, hint)


@exercise
def spacing(answer: Any) -> None:
    """The spacing at the centre of a sinh grid."""
    slips = {"That is the spacing of a uniform grid. These nodes are even in y.": 7.5}
    expected = (np.arcsinh(10) + np.arcsinh(20)) / 4
    close(answer, expected, "Find y at both ends of the grid.", rtol=0.005, mistakes=slips)


@exercise
def two_stencils(answer: Any) -> None:
    """Richardson's extrapolation of the three-point stencil."""
    fine, coarse, error = numbers(answer, (3,))
    close(fine + coarse, 1, "The two weights must add up to 1.", atol=0.01)
    close(
        fine + 4 * coarse,
        0,
        "The terms in h² do not cancel: D_2h has four times as much.",
        atol=0.02,
    )
    hint = "The error is wrong: the term in h⁴ of D_2h is 16 times that of D_h."
    close(error, (4 - 16) / 3 / 360, hint, rtol=0.01)
