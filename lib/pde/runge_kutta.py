"""Runge-Kutta methods for M u' = F(u, tau), from their Butcher tableaux."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from lib._base.checks import Array, Complex, choice, count, real
from lib.pde.banded import Banded, System
from lib.pde.interpolation import local_polynomial
from lib.pde.method_of_lines import MethodOfLines
from lib.pde.solvers import preparation
from lib.pde.stepper import Stepper


class RungeKutta(Stepper):
    """The method with this Butcher `matrix` and these `weights`: explicit or implicit.

    If the matrix is lower triangular, the stages are solved one after another, and early exercise
    is imposed on each. Otherwise they form one linear system. This is TR-BDF2:

    >>> from lib import pde
    >>> d, w = 1 - 0.5**0.5, 0.5**0.5 / 2
    >>> tr_bdf2 = pde.RungeKutta([[0, 0, 0], [d, d, 0], [w, w, d]], [w, w, d], order=2)
    >>> tr_bdf2.is_a_stable()
    True
    """

    def __init__(self, matrix: ArrayLike, weights: ArrayLike, order: int) -> None:
        self.matrix: Array = np.atleast_2d(real("matrix", matrix, array=True))
        self.weights: Array = np.atleast_1d(real("weights", weights, array=True))
        if self.matrix.shape != 2 * self.weights.shape:
            raise ValueError("matrix must have a row and a column for each of the weights")
        self.nodes = self.matrix.sum(axis=1)
        self.order = count("order", order, at_most=100)

    def stability_function(self, z: complex | Complex) -> Complex:
        """R(z): what one step does to u' = lambda u, with z = lambda x step."""
        # R = det(I - z (matrix - weights)) / det(I - z matrix), and np.poly expands those in z.
        return polyval(z, np.poly(self.matrix - self.weights)) / polyval(z, np.poly(self.matrix))

    def is_a_stable(self) -> bool:
        """Whether R has no pole in the left half-plane, and is at most 1 in size on its edge."""
        edge = np.abs(self.stability_function(1j * np.geomspace(1e-3, 1e6, 200)))
        return bool(np.linalg.eigvals(self.matrix).real.min() > -1e-12 and edge.max() < 1 + 1e-9)

    def step(self, equation: MethodOfLines, u: Array, tau: float, dt: float) -> Array:
        """One step, from u at `tau`."""
        times = tau + dt * self.nodes
        systems = [equation.system(time) for time in times]
        if not np.triu(self.matrix, 1).any() and _share_their_mass(systems):
            return self._stage_by_stage(equation, u, tau, dt, systems)
        if equation.problem.obstacle is not None:
            raise ValueError(
                f"stepper {self} cannot handle early exercise, which needs a lower triangular "
                "tableau and a mass matrix that is constant in time: use BDF(2)"
            )
        return self._all_stages_at_once(equation, u, tau, dt, systems)

    def _stage_by_stage(
        self, equation: MethodOfLines, u: Array, tau: float, dt: float, systems: list[System]
    ) -> Array:
        """Stage i solves M U_i = M u + dt sum_j a_ij F(U_j), in which only U_i is unknown."""
        start, slopes = systems[0].mass @ u, np.zeros((self.nodes.size, u.size))
        for i, (row, time) in enumerate(zip(self.matrix, tau + dt * self.nodes, strict=True)):
            if row.any():  # otherwise the stage is u itself
                u = equation.solve(start + dt * row @ slopes, dt * row[i], time, u, systems[i])
            slopes[i] = equation.slope(u, time, systems[i])
        if np.array_equal(self.matrix[-1], self.weights):  # the last stage is the new level
            return u
        return equation.solve(start + dt * self.weights @ slopes, 0.0, tau + dt, u, systems[0])

    def _all_stages_at_once(
        self, equation: MethodOfLines, u: Array, tau: float, dt: float, systems: list[System]
    ) -> Array:
        """Solve M k_i = F(u + dt sum_j a_ij k_j) for the slopes k, ordered node by node."""
        times, stages = tau + dt * self.nodes, self.nodes.size
        masses = _interleaved(np.eye(stages), [system.mass for system in systems])
        matrix = masses.plus(-dt, _interleaved(self.matrix, [each.operator for each in systems]))
        rhs = np.transpose(
            [equation.slope(u, *stage) for stage in zip(times, systems, strict=True)]
        )
        for end in equation.given:
            rhs[end] = self._end_slopes(equation.ends, tau, dt)[:, end]
            matrix.bands[matrix.width].reshape(-1, stages)[end] = 1.0
        k, iterations = preparation(equation.solver)(matrix)(rhs.ravel(), None, np.zeros(rhs.size))
        equation.iterations += iterations
        return equation.with_ends(u + dt * k.reshape(-1, stages) @ self.weights, tau + dt)

    def _end_slopes(self, value: Callable[[float], Array], tau: float, dt: float) -> Array:
        """At the ends: slopes that take coupled stages to their `value`, or else its derivative."""
        if np.triu(self.matrix, 1).any() and np.linalg.matrix_rank(self.matrix) == self.nodes.size:
            changes = np.array([value(time) for time in tau + dt * self.nodes]) - value(tau)
            return np.asarray(np.linalg.solve(self.matrix, changes / dt), float)
        shares = np.linspace(0, 1, self.order + 2)
        values = np.array([value(time) for time in tau + dt * shares])
        slopes = [local_polynomial(shares, values, c, shares.size, 1)[1] for c in self.nodes]
        return np.array(slopes) / dt

    def __repr__(self) -> str:
        return f"{type(self).__name__} of order {self.order}"


def _share_their_mass(systems: list[System]) -> bool:
    first = systems[0]
    return all(
        each is first or np.array_equal(each.mass.bands, first.mass.bands) for each in systems
    )


def _interleaved(coupling: Array, matrices: list[Banded]) -> Banded:
    """The matrix with block (i, j) = coupling[i, j] matrices[i], ordered node by node."""
    stages, width = len(matrices), max(each.width for each in matrices)
    wide = stages * (width + 1) - 1
    bands = np.zeros((2 * wide + 1, stages * matrices[0].size))
    for (i, j), weight in np.ndenumerate(coupling):
        rows = wide + j - i + stages * np.arange(-width, width + 1)
        bands[rows, i::stages] = weight * matrices[i].widened(width)
    return Banded(bands)


class GaussLegendre(RungeKutta):
    """Collocation at the two Gauss points: order 4 and A-stable, but it does not damp.

    >>> from lib import pde
    >>> round(float(pde.GaussLegendre().stability_function(1.0)), 4)  # e is 2.7183
    2.7143
    """

    def __init__(self) -> None:
        offset = np.sqrt(3) / 6
        super().__init__([[1 / 4, 1 / 4 - offset], [1 / 4 + offset, 1 / 4]], [1 / 2, 1 / 2], 4)


class Pade(RungeKutta):
    """The method whose R(z) is the Padé approximant of exp(z) of these degrees.

    (1, 1) is the midpoint rule, with Crank-Nicolson's R(z). (1, 2) is Radau IIA, which damps.
    (2, 2) is `GaussLegendre`. The order is the sum of the degrees.

    >>> from lib import pde
    >>> round(float(pde.Pade(1, 2).stability_function(-100.0)), 4)
    -0.0186
    """

    def __init__(self, numerator: int, denominator: int) -> None:
        gauss = GaussLegendre()
        tableaux: dict[tuple[int, int], tuple[ArrayLike, ArrayLike]] = {
            (1, 1): ([[1 / 2]], [1]),
            (1, 2): ([[5 / 12, -1 / 12], [3 / 4, 1 / 4]], [3 / 4, 1 / 4]),
            (2, 2): (gauss.matrix, gauss.weights),
        }
        choice("(numerator, denominator)", (numerator, denominator), tableaux)
        super().__init__(*tableaux[numerator, denominator], order=numerator + denominator)
