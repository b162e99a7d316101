"""A problem that is discrete in space alone, and the operations of which a time step is made."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lib._base.checks import Array, instance
from lib.pde.banded import Banded, Scheme, System
from lib.pde.differences import SecondOrder
from lib.pde.ends import end_row, with_end_rows
from lib.pde.grid import Grid
from lib.pde.problem import Linear, Neumann, Problem
from lib.pde.smoothing import smoothed_initial
from lib.pde.solvers import Direct, PolicyIteration, Prepared, Solver, preparation

_BLOCK = 2**15  # values sampled at a time: few calls, and memory that does not grow with the steps
_KEPT = 4  # factorisations: enough for the distinct diagonal entries of a Runge-Kutta tableau


class MethodOfLines:
    """The ordinary differential equations M u' = F(u, tau) = A u + L f for the values at the nodes.

    Steppers work on it, and so can a time loop of your own. The defaults are those of `pde.solve`.
    `iterations` counts the solver's work so far. Here are ten backward Euler steps:

    >>> import numpy as np
    >>> from lib import pde
    >>> heat = pde.Problem(diffusion=1.0, initial=np.sin, maturity=0.1)
    >>> equation = pde.MethodOfLines(heat, pde.uniform_grid(0, np.pi, 100))
    >>> u, M = equation.initial(), equation.system(0.0).mass
    >>> for tau in np.linspace(0.01, 0.1, 10):
    ...     u = equation.solve(M @ u, 0.01, tau, guess=u)
    >>> round(float(u[50]), 3)  # exp(-0.1) is 0.905
    0.905
    """

    def __init__(
        self,
        problem: Problem,
        grid: Grid,
        scheme: Scheme | None = None,
        solver: Solver | None = None,
    ) -> None:
        instance("problem", problem, Problem, "pde.in_spot(option, model)")
        instance("grid", grid, Grid, "pde.uniform_grid(0, 400, 200)")
        self.problem, self.grid = problem, grid
        self.scheme = SecondOrder() if scheme is None else scheme
        default = Direct() if problem.obstacle is None else PolicyIteration()
        self.solver = default if solver is None else solver
        instance("scheme", self.scheme, Scheme, "pde.SecondOrder()")
        instance("solver", self.solver, Solver, "pde.Direct()")
        self.iterations = 0
        self.steady = problem.is_steady(grid.nodes)
        sides = (0, problem.left), (-1, problem.right)
        self.given = [end for end, kind in sides if not isinstance(kind, Neumann | Linear)]
        self._slopes = [end for end, kind in sides if isinstance(kind, Neumann)]
        self._forced = problem.source != 0 or bool(self._slopes)
        self._prepare = preparation(self.solver)
        self._systems: dict[float, System] = {}
        self._products: dict[tuple[System, float], Callable[[Array], Array]] = {}
        self._solvers: dict[tuple[System, float], Prepared] = {}
        self._times: Array | None = None
        self.expect(np.empty(0))

    def expect(self, times: Array) -> None:
        """Say at which increasing `times` the data will be needed, to sample it in bulk."""
        if times is self._times:
            return
        problem, x, self._times = self.problem, self.grid.nodes, times
        self._ends = _Sampled(lambda tau: problem.end_data(x, tau), times, 2)
        self._obstacle = _Sampled(lambda tau: problem.sample("obstacle", x, tau), times, x.size)
        self._source = _Sampled(lambda tau: problem.sample("source", x, tau), times, x.size)

    def initial(self, smoothing: bool = False) -> Array:
        """u at tau = 0, with its boundary values. `smoothing` averages it near its kinks."""
        if smoothing:
            u = smoothed_initial(self.problem, self.grid, 4 if self.scheme.order > 2 else 2)
        else:
            u = np.zeros(self.grid.nodes.size) + self.problem.initial(self.grid.nodes)
        if not np.isfinite(u).all():
            raise ValueError("initial must be finite on the whole grid: move the grid's ends in")
        return self.with_ends(u, 0.0)

    def system(self, tau: float) -> System:
        """M, A and L at `tau`. The row of an end whose value is given is empty."""
        tau = 0.0 if self.steady else tau
        if tau not in self._systems:
            _keep(self._systems, tau, self._assemble(tau))
        return self._systems[tau]

    def ends(self, tau: float) -> Array:
        """The data at the left and the right end: the value, or the slope for a `Neumann` end."""
        return self._ends[tau]

    def with_ends(self, u: Array, tau: float) -> Array:
        """Write into u the boundary values that are given at `tau`, and return it."""
        data = self._ends[tau]
        for end in self.given:
            u[end] = data[end]
        return u

    def obstacle(self, tau: float) -> Array | None:
        """The obstacle at the nodes, if the problem has one."""
        return None if self.problem.obstacle is None else self._obstacle[tau]

    def forcing(self, tau: float, system: System | None = None) -> Array:
        """L f, with what a `Neumann` end brings in. Pass a `system` to use its L."""
        system = system or self.system(tau)
        forcing = (system.load or system.mass) @ self._source[tau]
        for end in self._slopes:
            _, weight = end_row(self.problem, self.grid.nodes, end, self.scheme.order, tau)
            forcing[end] += weight * self._ends[tau][end]
        return forcing

    def slope(self, u: Array, tau: float, system: System | None = None) -> Array:
        """F(u, tau). Pass a `system` to freeze the coefficients at another time than `tau`."""
        system = system or self.system(tau)
        unforced = system.operator @ u
        return unforced + self.forcing(tau, system) if self._forced else unforced

    def forward(self, u: Array, weight: float, tau: float, system: System | None = None) -> Array:
        """M u + weight F(u, tau), the explicit part of a step, which `solve` takes as known."""
        system = system or self.system(tau)
        if not weight:
            return system.mass @ u
        if (times := self._products.get((system, weight))) is None:
            times = system.mass.plus(weight, system.operator).multiplication()
            _keep(self._products, (system, weight), times)
        return times(u) + weight * self.forcing(tau, system) if self._forced else times(u)

    def solve(
        self, known: Array, weight: float, tau: float, guess: Array, system: System | None = None
    ) -> Array:
        """The u for which M u = known + weight F(u, tau), with the ends and the obstacle at `tau`.

        The solver prepares M - weight A once, for as long as that matrix is in use.
        """
        system = system or self.system(tau)
        if (solve := self._solvers.get((system, weight))) is None:
            solve = self._prepare(system.step_matrix(weight))
            _keep(self._solvers, (system, weight), solve)
        rhs = known + weight * self.forcing(tau, system) if self._forced else known.copy()
        return self._run(solve, rhs, tau, guess)

    def solve_with(self, matrix: Banded, rhs: Array, tau: float, guess: Array) -> Array:
        """The u for which matrix @ u = rhs, with the ends and the obstacle at `tau`."""
        bands = matrix.bands.copy()
        bands[:, self.given] = 0.0
        bands[matrix.width, self.given] = 1.0
        return self._run(self._prepare(Banded(bands)), rhs.copy(), tau, guess)

    def _run(self, solve: Prepared, rhs: Array, tau: float, guess: Array) -> Array:
        u, iterations = solve(self.with_ends(rhs, tau), self.obstacle(tau), guess.copy())
        self.iterations += iterations
        return u

    def _assemble(self, tau: float) -> System:
        system, x = self.scheme.assemble(self.problem, self.grid, tau), self.grid.nodes
        instance("what the scheme assembles", system, System, "pde.System(mass, operator)")
        for matrix in (system.mass, system.operator):
            if matrix.size != x.size or matrix.bands[:, :: x.size - 1].any():
                raise ValueError(
                    f"the scheme's matrices must have {x.size} rows, of which the first and the "
                    "last are empty: the problem's left and right say what holds at the ends"
                )
        return with_end_rows(system, self.problem, x, self.scheme.order, tau)


def _keep(store: dict[Any, Any], key: object, value: object) -> None:
    """Add an entry, and drop the oldest if there are too many."""
    store[key] = value
    if len(store) > _KEPT:
        del store[next(iter(store))]


class _Sampled(dict[float, Array]):
    """Data by tau. Asked for one of the expected `times`, it samples a block of them.

    `sample` takes a column of times, and gives a row of `size` for each, or one if it is steady.
    """

    def __init__(self, sample: Callable[[Array], Array], times: Array, size: int) -> None:
        self.sample, self.times, self.block = sample, times, max(_BLOCK // size, 1)
        self.steady: Array | None = None

    def __missing__(self, tau: float) -> Array:
        if self.steady is not None:
            return self.steady
        n = self.times.searchsorted(tau)
        expected = n < self.times.size and self.times[n] == tau
        block = self.times[n : n + self.block] if expected else np.array([tau])
        rows = self.sample(block[:, None])
        if rows.ndim == 1:
            self.steady = rows
            return rows
        if expected:
            self.clear()
            self.update(zip(block.tolist(), rows, strict=True))
        return rows[0]
