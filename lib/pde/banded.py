"""Banded matrices, and the system of ordinary differential equations that a scheme makes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import overload

import numpy as np
from scipy.linalg import blas

from lib._base.checks import Array, Real
from lib.pde.grid import Grid
from lib.pde.problem import Problem


@dataclass(frozen=True, eq=False)
class Banded:
    """A square matrix stored by diagonals: entry (j, j + k) is `bands[width + k, j]`.

    So column j of `bands` is the stencil at node j. Matrices add, subtract, scale and multiply
    vectors and each other with `@`. A vector times a matrix scales its rows.

    >>> import numpy as np
    >>> from lib import pde
    >>> pde.Banded.tridiagonal(1, [-2, -2, -2], 1) @ np.array([1.0, 4.0, 9.0])
    array([  2.,   2., -14.])
    """

    bands: Array
    __array_ufunc__ = None  # so that an array times a matrix comes to __rmul__

    @classmethod
    def tridiagonal(cls, lower: Real, diagonal: Real, upper: Real) -> Banded:
        """Row j is (lower[j], diagonal[j], upper[j]); lower[0] and upper[-1] fall outside."""
        bands = np.array(np.broadcast_arrays(lower, diagonal, upper), dtype=float)
        bands[0, 0] = bands[2, -1] = 0.0
        return cls(bands)

    @classmethod
    def interior(cls, *diagonals: Real, size: int) -> Banded:
        """A matrix with these diagonals, lowest first, in all rows but the first and the last."""
        bands = np.zeros((len(diagonals), size))
        for band, diagonal in zip(bands, diagonals, strict=True):
            band[1:-1] = diagonal
        return cls(bands)

    @property
    def width(self) -> int:
        """The number of diagonals on each side of the main one."""
        return len(self.bands) // 2

    @property
    def size(self) -> int:
        """The number of rows."""
        return int(self.bands.shape[1])

    def widened(self, width: int) -> Array:
        """The bands, padded with zeros to `width` diagonals a side."""
        if width == self.width:
            return self.bands
        bands = np.zeros((2 * width + 1, self.size))
        bands[width - self.width : width + self.width + 1] = self.bands
        return bands

    def dense(self) -> Array:
        """The full matrix, for display and for eigenvalues. No solver uses it."""
        if self.size > 5000:
            raise ValueError(f"dense() is limited to 5,000 rows, got {self.size:,}: use bands")
        return self @ np.eye(self.size)

    def plus(self, factor: float, other: Banded) -> Banded:
        """This matrix plus `factor` times the `other`."""
        width = max(self.width, other.width)
        bands = factor * other.widened(width)
        bands[width - self.width : width + self.width + 1] += self.bands
        return Banded(bands)

    def multiplication(self) -> Callable[[Array], Array]:
        """The function that takes u to `self @ u`, by BLAS: faster, if there are many products."""
        n, width = self.size, self.width
        if n <= 2 * width:  # SciPy refuses a band that is wider than the matrix
            return self.__matmul__
        # BLAS wants the highest diagonal first, and each entry under its column of the matrix.
        columns = [np.roll(self.bands[width + k], k) for k in range(width, -width - 1, -1)]
        return partial(blas.dgbmv, n, n, width, width, 1.0, np.array(columns, order="F"))

    @overload
    def __matmul__(self, other: Banded) -> Banded: ...
    @overload
    def __matmul__(self, other: Array) -> Array: ...
    def __matmul__(self, other: Banded | Array) -> Banded | Array:
        if isinstance(other, Banded):
            return self._times_matrix(other)
        bands, u = self.bands, np.asarray(other)
        if len(u) != bands.shape[1]:
            raise ValueError(f"the vector must have {self.size} entries, got {len(u)}")
        if u.ndim > 1:  # a column at a time
            bands = bands.reshape(*bands.shape, *[1] * (u.ndim - 1))
        width = len(bands) // 2
        total = bands[width] * u
        for k in range(1, width + 1):
            below, above = total[k:], total[:-k]
            below += bands[width - k, k:] * u[:-k]
            above += bands[width + k, :-k] * u[k:]
        return total

    def _times_matrix(self, other: Banded) -> Banded:
        """Row j of the product is a sum of the other's rows j + k, weighted by our stencil."""
        rows = np.pad(other.bands, [(0, 0), (self.width, self.width)])
        bands = np.zeros((len(self.bands) + len(other.bands) - 1, self.size))
        for k, band in enumerate(self.bands):
            bands[k : k + len(rows)] += band * rows[:, k : k + self.size]
        return Banded(bands)

    def __add__(self, other: Banded) -> Banded:
        return self.plus(1.0, other)

    def __sub__(self, other: Banded) -> Banded:
        return self.plus(-1.0, other)

    def __rmul__(self, factor: Real) -> Banded:
        return Banded(factor * self.bands)


@dataclass(frozen=True, eq=False)
class System:
    """M u' = A u + L f, with the `mass` M, the `operator` A and the source f at the nodes.

    The `load` L is M unless given. The matrices cover all N + 1 nodes. A scheme leaves their first
    and last rows empty, for the conditions at the ends; the first and last columns bring those in.

    >>> import numpy as np
    >>> from lib import pde
    >>> heat = pde.Problem(diffusion=1.0, initial=np.sin, maturity=1.0)
    >>> system = pde.SecondOrder().assemble(heat, pde.uniform_grid(0, 2, 2))
    >>> system.step_matrix(0.5).dense()
    array([[ 1. ,  0. ,  0. ],
           [-0.5,  2. , -0.5],
           [ 0. ,  0. ,  1. ]])
    """

    mass: Banded
    operator: Banded
    load: Banded | None = None

    def step_matrix(self, weight: float) -> Banded:
        """M - weight A, with the identity's row at each end that has no equation."""
        mass, operator = self._aligned
        return Banded(mass - weight * operator)

    @cached_property
    def _aligned(self) -> tuple[Array, Array]:
        width = max(self.mass.width, self.operator.width)
        mass = self.mass.widened(width).copy()
        ends = mass[width, :: mass.shape[1] - 1]
        ends[ends == 0] = 1.0
        return mass, self.operator.widened(width)


class Scheme(ABC):
    """A discretisation in space. A new one needs only `order` and `assemble`."""

    order: int

    @abstractmethod
    def assemble(self, problem: Problem, grid: Grid, tau: float = 0.0) -> System:
        """The system for `problem` on `grid`, with its coefficients taken at `tau`."""
