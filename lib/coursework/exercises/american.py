"""Checks for "American options"."""

from typing import Any

import numpy as np

import lib
from lib import pde
from lib.coursework.checks import close, diagnose, numbers
from lib.coursework.exercises import exercise


@exercise
def projected_sweep(sweep: Any) -> None:
    """One sweep of PSOR, on a system where the order of its operations shows."""
    matrix = pde.Banded.tridiagonal(
        *np.array([[0, *[-2.0] * 4, 0], [1, *[5.5] * 4, 1], [0, *[-1.5] * 4, 0]])
    )
    v, floor = np.array([4.0, 3, 2, 1, 0, 0]), np.array([4.0, 3, 2, 1, 0, 0])
    start, omega = floor + np.array([0, 0.5, 0.4, 0.8, 0.1, 0]), 1.3

    def projected(omega: float) -> Any:
        return pde.PSOR(omega, tolerance=1e100).solve(matrix, v, floor, start)[0]

    plain = pde.SOR(omega, tolerance=1e100).solve(matrix, v, guess=start)[0]
    target = pde.Jacobi(tolerance=1e100).solve(matrix, v, guess=start)[0]
    from_old = start + omega * (target - start)
    jacobi = "That is a Jacobi sweep: node j must see the new value at j - 1, not the old one."
    slips = {
        jacobi: np.maximum(from_old, floor),
        f"{jacobi} Use omega too.": np.maximum(target, floor),
        "That is projected Gauss–Seidel: use omega.": projected(1.0),
        "That is plain SOR: some values are below the payoff.": plain,
        "Raise each value before the next node uses it, not after.": np.maximum(plain, floor),
    }
    answer = sweep(*matrix.bands.copy(), v.copy(), floor.copy(), start.copy(), omega)
    hint = "At each node solve its row, move omega times as far, and then apply the floor."
    close(answer, projected(omega), hint, mistakes=slips)


@exercise
def call_boundary(spot: Any) -> None:
    """Where a call with dividends is exercised, 1.5 years before expiry."""
    call = lib.Option(lib.Call(1), 1.5, exercise="american")
    problem = pde.in_spot(call, lib.BlackScholes(1, 0.1, 0.2, dividend=0.05))
    expected = pde.solve(
        problem, pde.uniform_grid(0, 4, 2000), 200, stepper=pde.Rannacher()
    ).exercise_boundary()[-1]
    diagnose(spot, {"The boundary starts at rK/q and rises: is your grid too short?": 2}, atol=0.02)
    close(spot, expected, "Use a finer grid, and read the boundary at τ = 1.5.", atol=0.01)


@exercise
def bermudan(price: Any) -> None:
    """A put with a few exercise dates, against quadrature of the lognormal density."""
    x, spacing = np.linspace(-2, 2, 4001, retstep=True)
    payoff = np.maximum(100 - 100 * np.exp(x), 0.0)
    for dates in (1, 2, 6):
        step, value = 1 / dates, payoff
        density = np.exp(-((x - 0.03 * step) ** 2) / (0.08 * step)) / np.sqrt(0.08 * np.pi * step)
        for _ in range(dates):
            held = np.exp(-0.05 * step) * spacing * np.correlate(value, density, "same")
            value = np.maximum(held, payoff)
        answer = numbers(price(dates), ())
        slips = {"That is the American price: exercise only on the dates.": 6.0904}
        if dates > 1:
            slips["That is the European price: take the payoff where it is more."] = 5.5735
        diagnose(answer, slips, atol=0.015)
        hint = f"Your price for {dates} date(s) is off by over 0.005: check the dates and the grid."
        close(answer, held[x.size // 2], hint, atol=0.005)


@exercise
def penalty(answer: Any) -> None:
    """One step's interest on the strike, over the penalty."""
    slips = {"The residual is that of one step: it has a factor of the step's length.": 5e-4}
    hint = "Apply the operator to K - S, and set the residual equal to the penalty term."
    close(answer, 5e-6, hint, rtol=0.01, mistakes=slips)


@exercise
def call_step(answer: Any) -> None:
    """A step whose last two nodes are exercised."""
    matrix = pde.Banded.tridiagonal(-1, np.array([3.1, 3.2, 3.1, 3.3, 3.2]), -1.1)
    v, floor = np.array([0.0, 0, 1, 2, 7]), np.array([0.0, 0, 1, 2, 3])
    held = np.linalg.solve(matrix.dense(), v)
    slips = {
        "That is the European step: some values are below the payoff.": held,
        "That is projection: take the maximum inside the substitution.": np.maximum(held, floor),
    }
    hint = "Eliminate from the first row down, and substitute from the last node back."
    expected = pde.PolicyIteration().solve(matrix, v, floor)[0]
    close(answer(*matrix.bands.copy(), v.copy(), floor.copy()), expected, hint, mistakes=slips)


@exercise
def perpetual(answer: Any) -> None:
    """The boundary and the price of a perpetual put whose power is -2."""
    boundary, price = numbers(answer, (2,))
    close(boundary, 60, "The boundary is wrong: the power is -2r/σ², and the slope -1.", atol=0.05)
    close(price, 40 / 3, "The boundary is right. Scale its payoff by the power of S.", atol=0.04)
