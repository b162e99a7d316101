"""Checks for "The complete flux scheme"."""

from typing import Any

import numpy as np

import lib
from lib import pde
from lib.coursework.checks import close, converges, numbers
from lib.coursework.exercises import exercise


@exercise
def weight(W: Any) -> None:
    """W(z) without cancellation or overflow."""
    cases = {
        "This is not (1 - B(z)) / z: check the signs.": (2.0, -2.0, 1e4, -1e4),
        "Near 0, 1 - B(z) loses its digits: use a series there.": (1e-9, -1e-7, 1e-6, 0.0),
        "Your series is too short for the range in which you use it.": (0.009, -0.09, 0.49, 0.9),
    }
    for hint, arguments in cases.items():
        for z in arguments:
            close(W(z), pde.flux_weight(z), hint, rtol=1e-11, atol=0)


@exercise
def steady(solve: Any) -> str:
    """Second order on a sine, whichever way the flow goes and however strong it is."""
    sizes, remark = [20, 40, 80], ""
    for a, v, hint in [
        (1.0, 0.5, "Check the weights α and β, and the factors of h."),
        (1e-7, 1.0, "With strong convection the order rests on γ."),
        (1e-7, -1.0, "When the flow is to the left the order rests on δ."),
    ]:
        errors = []
        for intervals in sizes:
            angle = np.linspace(0, np.pi, intervals + 1)
            f = np.pi * (v * np.cos(angle) + a * np.pi * np.sin(angle))
            errors.append(abs(numbers(solve(a, v, f), angle.shape) - np.sin(angle)).max())
        remark = converges(sizes, errors, 2, hint)
    return remark


@exercise
def barrier(errors: Any) -> None:
    """The errors of five schemes on a knock-out with a boundary layer."""
    option = lib.Option(lib.Call(100), 1.0, barrier=lib.Barrier("down-and-out", 110))
    grid = pde.uniform_grid(110, 160, 50)
    model = lib.BlackScholes(grid.nodes[1:-1], 0.1, 0.01)
    problem, exact = pde.in_spot(option, model), lib.price(option, model).value
    fitted = [pde.FittedVolumes(), pde.CompleteFlux("upwind"), pde.CompleteFlux("linear")]
    schemes = [pde.SecondOrder(), pde.FiniteElements(), *fitted]
    for scheme, error in zip(schemes, numbers(errors, (5,)), strict=True):
        expected = abs(pde.solve(problem, grid, 200, scheme=scheme).u[1:-1] - exact).max()
        hint = f"Your error for {scheme} is off: check the list's order, the grid and the steps."
        close(error, expected, hint, rtol=0.05)


@exercise
def box(speed: Any) -> None:
    """The speed of a wave with four nodes to its length, under the box scheme."""
    slips = {"That is the speed under central differences: keep the mass matrix.": 2 / np.pi}
    hint = "Divide the symbol of the right side by that of the left, and then by -iξ v / h."
    close(speed, 4 / np.pi, hint, rtol=3e-3, mistakes=slips)


@exercise
def pure_diffusion(answer: Any) -> None:
    """With no flow the weight is uniform."""
    m1, m2, outer = numbers(answer, (3,))
    close([m1, m2], [1 / 2, 1 / 3], "A moment is wrong: the weight is uniform.", atol=0.004)
    slips = {"That is the row of finite elements.": 1 / 6, "That is the upwind source's row.": 0}
    hint = "The mass row is wrong: its outer entries are γ and −δ."
    close(outer, 3 / 8 - 1 / 2 + 1 / 6, hint, atol=5e-4, mistakes=slips)


@exercise
def examination(flux: Any) -> None:
    """The complete flux for a constant source."""
    homogeneous = pde.bernoulli(-1.0) - 2 * pde.bernoulli(1.0)
    added = 1 / 2 - pde.flux_weight(1.0)
    slips = {
        "That is the homogeneous flux: add the part that the source brings.": homogeneous,
        "Check the sign: the weighted mean lies upwind of the midpoint.": homogeneous - added,
    }
    hint = "Find P first. The upwind value has the larger weight, B(-P)."
    close(flux, homogeneous + added, hint, atol=0.002, mistakes=slips)
