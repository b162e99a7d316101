"""Bai and Zhou (2022): one call priced by differences, elements and fitted volumes.

The paper gives no parameters. They, and each departure named here, come from the authors'
programs (GitHub, baaiy0610/Option-pricing, commit e85f41d). As in the paper, M counts the
interior nodes and N the time steps. The paper has no figures.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import lib
from lib import pde
from lib._base.checks import Array, Real, choice, count
from lib.papers.ledger import Cells, Explanation

__all__ = ["TABLES", "FIGURES", "EXPLANATIONS", "CALL", "MODEL", "GRIDS", "reading"]

S0, K, R, SIGMA, T = 12.0, 10.0, 0.05, 0.3, 1.0
LOWEST, HIGHEST = 3.0, 30.0  # the volumes start from S = 0 instead
CALL = lib.Option(lib.Call(K), T)
MODEL = lib.BlackScholes(S0, R, SIGMA)
GRIDS = {
    "fdm": [(1200, 200), (900, 150), (600, 100), (100, 50)],
    "fem": [(5000, 10), (2000, 10), (1000, 10), (500, 10)],
    "fvm": [(1000, 150), (500, 100), (300, 50), (200, 10)],
}

_HEAT: Any = pde.as_heat_equation(CALL, MODEL)
_PLAIN: dict[str, Any] = {"solver": pde.Direct(), "smoothing": False}


@dataclass(frozen=True)
class _Altered(pde.Scheme):
    """A scheme of the library, with a `change` made to the system that it assembles."""

    scheme: pde.Scheme
    change: Callable[[pde.System], pde.System]
    order = 2

    def assemble(self, problem: pde.Problem, grid: pde.Grid, tau: float = 0.0) -> pde.System:
        return self.change(self.scheme.assemble(problem, grid, tau))


def _log_grid(M: int) -> pde.Grid:
    return pde.uniform_grid(np.log(LOWEST / K), np.log(HIGHEST / K), M + 1)


def _differences(M: int, N: int) -> tuple[Array, Array]:
    too_wide = (M + 1) / M  # the spacing in the stencil, over the true one
    problem = replace(_HEAT, diffusion=_HEAT.diffusion / too_wide**2)
    solution = pde.solve(
        problem, _log_grid(M), N, scheme=pde.SecondOrder(), stepper=pde.Implicit(), **_PLAIN
    )
    return solution.spots(), solution.prices()


def _elements(M: int, N: int) -> tuple[Array, Array]:
    grid, frame = _log_grid(M), _HEAT.frame
    (lower, upper), too_narrow = grid.nodes[[0, -1]], (M + 1) / (M + 2)

    def ramp(x: Real) -> Real:  # carries the boundary value, which leaves zero at both ends
        return (x - lower) / (upper - lower)

    def half_derivative(x: Real, tau: Real) -> Real:  # the strike's term is left out
        return ramp(x) * frame.beta * HIGHEST / frame.factor(upper, tau)

    def miscounted(system: pde.System) -> pde.System:
        load, halved_corners = too_narrow * system.mass, too_narrow * system.mass
        halved_corners.bands[1, [1, -2]] /= 2
        return pde.System(halved_corners, 1 / too_narrow * system.operator, load)

    lifted = replace(
        _HEAT,
        initial=lambda x: _HEAT.initial(x) - ramp(x) * _HEAT.right(upper, 0.0),
        source=half_derivative,
        right=0.0,
    )
    scheme = _Altered(pde.FiniteElements(), miscounted)
    solution = pde.solve(lifted, grid, N, scheme=scheme, stepper=pde.CrankNicolson(), **_PLAIN)
    u = solution.u + ramp(grid.nodes) * _HEAT.right(upper, T)
    return solution.spots(), frame.factor(grid.nodes, T) * u


def _volumes(M: int, N: int) -> tuple[Array, Array]:
    grid, problem = pde.uniform_grid(0, HIGHEST, M + 1), pde.in_spot(CALL, MODEL)
    too_narrow, stops_short = (M + 1) / (M + 2), T * N / (N + 1)

    def lift(S: Real, tau: Real) -> Real:
        return (HIGHEST - K * np.exp(-R * tau)) * S / HIGHEST

    def reversed_forcing(S: Real, tau: Real) -> Real:
        return -R * K * np.exp(-R * T * (1 - tau / stops_short)) * S / HIGHEST

    def miscounted(system: pde.System) -> pde.System:  # the cell length scales all but the fluxes
        decay = (2 * R - SIGMA**2) * system.mass
        return pde.System(too_narrow * system.mass, system.operator + (1 - too_narrow) * decay)

    lifted = replace(
        problem,
        maturity=stops_short,
        initial=lambda S: problem.initial(S) - lift(S, 0.0),
        source=reversed_forcing,
        right=0.0,
    )
    scheme = _Altered(pde.FittedVolumes(), miscounted)
    solution = pde.solve(lifted, grid, N, scheme=scheme, stepper=pde.CrankNicolson(), **_PLAIN)
    return grid.nodes, solution.u + lift(grid.nodes, T)


def reading(method: str, M: int, N: int) -> tuple[float, float]:
    """Run the authors' `method`, "fdm", "fem" or "fvm". Returns the spot and price that they read.

    They report a node near S = 12 as the price at 12.

    >>> np.round(reading("fdm", 100, 50), 3)
    array([11.781,  2.689])
    """
    choice("method", method, GRIDS)
    M, N = count("M", M, at_least=2, at_most=10**6), count("N", N, at_most=10**6)
    spots, prices = {"fdm": _differences, "fem": _elements, "fvm": _volumes}[method](M, N)
    share = 206 / 513 if method == "fvm" else np.log(S0 / LOWEST) / np.log(HIGHEST / LOWEST)
    node = round((M + 2) * share) - 1
    return float(spots[node]), float(prices[node])


def _table(method: str) -> Cells:
    exact, cells = float(lib.price(CALL, MODEL).value), Cells()
    for M, N in GRIDS[method]:
        row, price = f"M={M}_N={N}", reading(method, M, N)[1]
        cells |= {(row, "exact"): exact, (row, method): price, (row, "error"): abs(price - exact)}
    return cells


AUTHORS = "Bai and Zhou"
SORTS = {"closed form or input": ["* exact"]}
TABLES = {method: partial(_table, method) for method in GRIDS}
FIGURES: dict[str, Any] = {}
EXPLANATIONS: list[Explanation] = []
