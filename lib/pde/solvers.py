"""Solvers for the equations of one time step: linear, or with an obstacle for early exercise."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import cache, partial
from importlib import import_module
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from lib._base.checks import Array, ConvergenceError, count, real, store
from lib.pde.banded import Banded

Prepared = Callable[[Array, Array | None, Array], tuple[Array, int]]  # (rhs, obstacle, guess)


class Solver:
    """Solves matrix @ u = rhs or, with an obstacle, min(matrix @ u - rhs, u - obstacle) = 0.

    A solver of your own overrides `solve`, or `prepare` if it has work to share between steps.
    `pde.solve` runs whichever of the two was overridden last; of a class with both, `prepare`.
    """

    def solve(
        self,
        matrix: Banded,
        rhs: ArrayLike,
        obstacle: ArrayLike | None = None,
        guess: ArrayLike = 0.0,
    ) -> tuple[Array, int]:
        """Solve one system, and return u and the number of iterations.

        >>> from lib import pde
        >>> matrix = pde.Banded.tridiagonal(-1, [2, 2, 2], -1)
        >>> pde.Direct().solve(matrix, [1, 0, 1])[0].round(12)
        array([1., 1., 1.])
        """

        def vector(name: str, values: ArrayLike) -> Array:
            checked = real(name, values, array=True)
            if np.shape(checked) not in ((), (matrix.size,)):
                raise ValueError(f"{name} must have {matrix.size} entries, like the matrix")
            return np.zeros(matrix.size) + checked

        floor = None if obstacle is None else vector("obstacle", obstacle)
        return self.prepare(matrix)(vector("rhs", rhs), floor, vector("guess", guess))

    def prepare(self, matrix: Banded) -> Prepared:
        """A function of (rhs, obstacle, guess) that solves with this matrix as `solve` does.

        `pde.solve` calls that for every step which has the matrix. It may overwrite rhs and guess.
        """
        raise ValueError(
            f"give the solver {type(self).__name__} a method solve(matrix, rhs, obstacle, guess) "
            "that returns u and the number of iterations"
        )


def preparation(solver: Solver) -> Callable[[Banded], Prepared]:
    """The solver's `prepare`, unless that would pass over a `solve` of its own."""
    for owner in (solver, *type(solver).__mro__):
        if "prepare" in vars(owner):
            return solver.prepare
        if "solve" in vars(owner):
            break

    def solve(
        matrix: Banded, rhs: Array, obstacle: Array | None, guess: Array
    ) -> tuple[Array, int]:
        answer = solver.solve(matrix, rhs, obstacle, guess)
        is_pair = isinstance(answer, tuple) and len(answer) == 2
        if not is_pair or np.shape(answer[0]) != rhs.shape:
            raise ValueError(
                f"{type(solver).__name__}.solve must return a pair: the {rhs.size} values of u, "
                "and the number of iterations"
            )
        return np.array(answer[0], float), answer[1]

    return lambda matrix: partial(solve, matrix)


def factorised(matrix: Banded) -> Callable[[Array], Array]:
    """The function that takes b to matrix^-1 b, by LAPACK's banded LU factors. It may overwrite b.

    Our bands are those of LAPACK for the transpose, so it is the transpose that is factored.
    """
    bands, width = matrix.bands, matrix.width
    if width == 1 and matrix.size > 2:
        *factors, zero_pivot = lapack.dgttrf(bands[2, :-1], bands[1], bands[0, 1:])
        substitute = partial(lapack.dgttrs, *factors)

        def solve(rhs: Array) -> Array:
            return substitute(rhs, "T", True)[0]  # transposed, and in place

    else:
        with_room = np.zeros((3 * width + 1, matrix.size), order="F")  # for the rows exchanged
        with_room[width:] = bands
        lu, exchanges, zero_pivot = lapack.dgbtrf(with_room, width, width, overwrite_ab=True)

        def solve(rhs: Array) -> Array:
            return lapack.dgbtrs(lu, width, width, rhs, exchanges, 1)[0]

    if zero_pivot and np.isfinite(bands).all():  # otherwise the solution shows the overflow
        raise ValueError(f"the matrix is singular: its pivot in row {zero_pivot - 1} is zero")
    return solve


@dataclass(frozen=True)
class Direct(Solver):
    """Banded LU factors (Thomas's algorithm if tridiagonal), reused while the matrix stays.

    >>> from lib import pde
    >>> matrix = pde.Banded.tridiagonal(-1, [3, 3, 3], -1)
    >>> u, iterations = pde.Direct().solve(matrix, [2, 1, 2])
    >>> u.round(8), iterations
    (array([1., 1., 1.]), 1)
    """

    def prepare(self, matrix: Banded) -> Prepared:
        """Factor once."""
        substitute = factorised(matrix)

        def solve(rhs: Array, obstacle: Array | None, guess: Array) -> tuple[Array, int]:
            _refuse_obstacle(self, obstacle)
            return substitute(rhs), 1

        return solve


@dataclass(frozen=True)
class Projection(Solver):
    """Solve the linear system, then raise u to the obstacle. It is only first order in time.

    >>> from lib import pde
    >>> matrix = pde.Banded.tridiagonal(-1, [3, 3, 3], -1)
    >>> pde.Projection().solve(matrix, [2, 1, 2], obstacle=[2, 0, 0])[0].round(8)
    array([2., 1., 1.])
    """

    def prepare(self, matrix: Banded) -> Prepared:
        """Factor once."""
        substitute = factorised(matrix)
        return lambda rhs, obstacle, _: (np.maximum(substitute(rhs), _needed(self, obstacle)), 1)


@dataclass(frozen=True)
class BrennanSchwartz(Solver):
    """One elimination towards the exercise region, and back with the obstacle applied.

    It is exact for an M-matrix if that region touches one end of the grid. It tests its result, and
    raises if that is not the solution.

    >>> from lib import pde
    >>> matrix = pde.Banded.tridiagonal(-1, [3, 3, 3], -1)
    >>> pde.BrennanSchwartz().solve(matrix, [2, 1, 2], obstacle=[2, 0, 0])[0].round(8)
    array([2.   , 1.375, 1.125])
    """

    def prepare(self, matrix: Banded) -> Prepared:
        """The sweep itself is `lib.pde.sweeps.brennan_schwartz`."""
        sweeps, bands = _sweeps(), _tridiagonal(self, matrix)

        def solve(rhs: Array, obstacle: Array | None, guess: Array) -> tuple[Array, int]:
            floor, u = _needed(self, obstacle), np.empty(rhs.size)
            if floor[0] >= floor[-1]:
                outcome = sweeps.brennan_schwartz(bands, rhs, floor, u, guess)
            else:  # a call is exercised at the upper end, so number the nodes from there
                mirrored = bands[::-1, ::-1].copy(), rhs[::-1].copy(), floor[::-1].copy()
                outcome, u = sweeps.brennan_schwartz(*mirrored, u, guess), u[::-1]
            if outcome == sweeps.FAILED:
                raise ConvergenceError(
                    "solver BrennanSchwartz needs one exercise region that touches an end of the "
                    "grid, and a matrix with no positive entry off its diagonal. Its result does "
                    "not solve this problem: use PolicyIteration"
                )
            return u, 1

        return solve


@dataclass(frozen=True)
class PolicyIteration(Solver):
    """Howard's method: a direct solve for each guess of the exercise region. Exact, and general.

    >>> from lib import pde
    >>> matrix = pde.Banded.tridiagonal(-1, [3, 3, 3], -1)
    >>> pde.PolicyIteration().solve(matrix, [2, 1, 2], obstacle=[2, 0, 0])[0].round(8)
    array([2.   , 1.375, 1.125])
    """

    max_iterations: int = 10_000

    def __post_init__(self) -> None:
        store(self, max_iterations=count("max_iterations", self.max_iterations, at_most=10**7))

    def prepare(self, matrix: Banded) -> Prepared:
        """Solve with u on the obstacle in the region, and mend the region, until it stands."""
        diagonal, identity = matrix.bands[matrix.width], np.zeros((len(matrix.bands), 1))
        identity[matrix.width] = 1.0

        def solve(rhs: Array, obstacle: Array | None, u: Array) -> tuple[Array, int]:
            floor = _needed(self, obstacle)
            rounding = 1e-14 * abs(floor).max()  # which must not flip a node back and forth
            exercised = (u <= floor) & (floor > 0) & (matrix @ u > rhs)
            for iteration in range(1, self.max_iterations + 1):
                rows = Banded(np.where(exercised, identity, matrix.bands))
                u = factorised(rows)(np.where(exercised, floor, rhs))
                wrong = np.where(exercised, (matrix @ u - rhs) / diagonal, u - floor) < -rounding
                if not wrong.any():
                    return np.where(exercised, floor, u), iteration
                exercised ^= wrong
            raise _not_converged(self)

        return solve


@dataclass(frozen=True)
class _Sweeps(Solver):
    _: KW_ONLY
    tolerance: float = 1e-10
    max_iterations: int = 10_000

    def __post_init__(self) -> None:
        store(self, tolerance=real("tolerance", self.tolerance, above=0))
        store(self, max_iterations=count("max_iterations", self.max_iterations, at_most=10**7))

    def prepare(self, matrix: Banded) -> Prepared:
        """Divide each row by its diagonal entry, once."""
        bands = _tridiagonal(self, matrix)
        if not bands[1].all():
            raise ValueError(f"solver {type(self).__name__} needs a diagonal with no zero in it")
        scale = 1 / bands[1]
        lower, upper = _padded(scale * bands[0]), _padded(scale * bands[2])

        def solve(rhs: Array, obstacle: Array | None, guess: Array) -> tuple[Array, int]:
            target, u = _padded(scale * rhs), _padded(guess)
            for end in (1, -2):
                if lower[end] == upper[end] == 0:  # a boundary value needs no iteration
                    u[end] = target[end]
            if (sweeps := self._sweep(lower, upper, target, obstacle, u)) == _sweeps().FAILED:
                raise _not_converged(self)
            return u[1:-1], sweeps

        return solve

    def _sweep(
        self, lower: Array, upper: Array, rhs: Array, obstacle: Array | None, u: Array
    ) -> int:
        _refuse_obstacle(self, obstacle)
        omega = getattr(self, "omega", 1.0)
        return _sweeps().relax(
            lower, upper, rhs, np.empty(0), u, omega, self.tolerance, self.max_iterations
        )


class Jacobi(_Sweeps):
    """Sweeps that use only the previous iterate. It stops as `SOR` does.

    >>> from lib import pde
    >>> matrix = pde.Banded.tridiagonal(-1, [3, 3, 3], -1)
    >>> u, iterations = pde.Jacobi().solve(matrix, [2, 1, 2])
    >>> u.round(8), iterations
    (array([1., 1., 1.]), 32)
    """

    def _sweep(
        self, lower: Array, upper: Array, rhs: Array, obstacle: Array | None, u: Array
    ) -> int:
        _refuse_obstacle(self, obstacle)
        return _sweeps().jacobi(lower, upper, rhs, u, self.tolerance, self.max_iterations)


class GaussSeidel(_Sweeps):
    """Sweeps that use each new value at once: `SOR` with omega = 1.

    >>> from lib import pde
    >>> matrix = pde.Banded.tridiagonal(-1, [3, 3, 3], -1)
    >>> u, iterations = pde.GaussSeidel().solve(matrix, [2, 1, 2])
    >>> u.round(8), iterations
    (array([1., 1., 1.]), 18)
    """


@dataclass(frozen=True)
class SOR(_Sweeps):
    """Successive over-relaxation by `omega`, sweeping upwards from the previous time level.

    It stops when the Euclidean norm of one sweep's change is at most `tolerance`. That is not a
    bound on the error, which is larger when convergence is slow.

    >>> from lib import pde
    >>> matrix = pde.Banded.tridiagonal(-1, [3, 3, 3], -1)
    >>> u, iterations = pde.SOR(1.1).solve(matrix, [2, 1, 2])
    >>> u.round(8), iterations
    (array([1., 1., 1.]), 12)
    """

    omega: float = 1.2

    def __post_init__(self) -> None:
        super().__post_init__()
        store(self, omega=real("omega", self.omega, above=0, below=2))


class PSOR(SOR):
    """Projected `SOR` (Cryer 1971): each value is raised to the obstacle as soon as it is made.

    >>> from lib import pde
    >>> matrix = pde.Banded.tridiagonal(-1, [3, 3, 3], -1)
    >>> pde.PSOR(1.1).solve(matrix, [2, 1, 2], obstacle=[2, 0, 0])[0].round(8)
    array([2.   , 1.375, 1.125])
    """

    def _sweep(
        self, lower: Array, upper: Array, rhs: Array, obstacle: Array | None, u: Array
    ) -> int:
        floor = _padded(_needed(self, obstacle))
        return _sweeps().relax(
            lower, upper, rhs, floor, u, self.omega, self.tolerance, self.max_iterations
        )


@cache
def _sweeps() -> ModuleType:
    """The compiled loops, loaded on first use: Numba is slow to import."""
    return import_module("lib.pde.sweeps")


def _padded(values: Array) -> Array:
    """With a zero at each end, so that every row of a sweep has two neighbours."""
    return np.concatenate([[0.0], values, [0.0]])


def _tridiagonal(solver: Solver, matrix: Banded) -> Array:
    if len(matrix.bands) == 3:
        return matrix.bands
    if matrix.width > 1:
        raise ValueError(
            f"solver {type(solver).__name__} needs a tridiagonal matrix: use Direct or "
            "PolicyIteration with wider stencils and with coupled Runge-Kutta stages"
        )
    return matrix.widened(1)


def _refuse_obstacle(solver: Solver, obstacle: Array | None) -> None:
    if obstacle is not None:
        name = type(solver).__name__
        raise ValueError(f"solver {name} ignores early exercise: use PolicyIteration or PSOR")


def _needed(solver: Solver, obstacle: Array | None) -> Array:
    if obstacle is None:
        name = type(solver).__name__
        raise ValueError(f"solver {name} needs an obstacle: use Direct or SOR without one")
    return obstacle


def _not_converged(solver: Solver) -> ConvergenceError:
    return ConvergenceError(
        f"solver {solver} did not converge: raise max_iterations, or take shorter time steps"
    )
