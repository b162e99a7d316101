"""Finite volumes whose fluxes come from solving the equation between neighbouring nodes.

In conservation form the problem is u_tau + F_x = (c + v_x) u + f, with the flux F = v u - a u_x
and the velocity v = a_x - b. Between two nodes, both schemes take sqrt(a) to be linear and v to be
a multiple of it. That is exact for constant coefficients and for Black-Scholes in S. Other problems
can lose an order near an end where a vanishes, and where a strong convection changes sign.
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from lib._base.checks import Array, Real, choice, real
from lib.pde.banded import Banded, Scheme, System
from lib.pde.grid import Grid
from lib.pde.problem import Problem

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_ENDLESS = 1e30  # stands for ln(x / 0): the formulas then give their limits, to rounding


def bernoulli(z: ArrayLike) -> Real:
    """B(z) = z / (exp(z) - 1), for any finite z.

    >>> bernoulli([-1000, 0, 1000])
    array([1000.,    1.,    0.])
    """
    return 1 / exprel(real("z", z, array=True))


def flux_weight(z: ArrayLike) -> Real:
    """W(z) = (1 - B(z)) / z, which falls from 1 to 0, for any finite z.

    >>> flux_weight([-1000, 0, 1000])
    array([0.999, 0.5  , 0.001])
    """
    peclet: Array = np.ravel(real("z", z, array=True))
    return _moments(peclet, np.zeros(peclet.size))[0].reshape(np.shape(z))[()]


def _moments(P: Array, L: Array) -> Array:
    """The means of s and s^2, for s = (e^(Lt) - 1) / (e^L - 1) and the weight e^(-Pt) on [0, 1]."""
    with np.errstate(divide="ignore", invalid="ignore"):
        first = (bernoulli(P) - bernoulli(L)) / (L - P)
        second = (bernoulli(P) - 2 * bernoulli(L) * first) / (2 * L - P)
    moments = np.array([first, second])
    # Near P = L and P = 2 L those are 0 / 0, and Gauss's rule is exact to rounding instead.
    near = np.minimum(abs(L - P), abs(2 * L - P)) < np.maximum(1, abs(L) / 2)
    shrink = 100 / np.maximum(abs(L[near]), 100)  # by 100 the limit is reached
    P, L, sums = shrink * P[near], shrink * L[near], np.zeros((3, near.sum()))
    for t, weight in zip((1 + _POINTS) / 2, _WEIGHTS, strict=True):
        s = t * exprel(L * t) / exprel(L)
        sums += weight * np.exp(-P * t) * np.array([np.ones_like(s), s, s * s])
    moments[:, near] = sums[1:] / sums[0]
    return moments


class _Cells:
    """The coefficients on the N intervals between nodes. A pair is (left ends, right ends).

    `root` is sqrt(a), L the logarithm of its growth, and `length` the integral of dx / sqrt(a).
    """

    def __init__(self, problem: Problem, grid: Grid, tau: float) -> None:
        x = grid.nodes
        a, b, self.reaction = problem.coefficients(x, tau)
        if a[1:-1].min() == 0:
            raise ValueError("diffusion must be positive inside the grid: use SecondOrder")
        root, v = np.sqrt(a), np.gradient(a, x, edge_order=2) - b
        self.h, self.v_x = np.diff(x), np.gradient(v, x, edge_order=2)
        self.root, self.v = np.array([root[:-1], root[1:]]), np.array([v[:-1], v[1:]])
        with np.errstate(divide="ignore"):
            self.L = np.clip(np.log(root[1:] / root[:-1]), -_ENDLESS, _ENDLESS)
        growth = abs(self.L)
        if (growth[1:-1] > 0.01 + 4 * (growth[:-2] + growth[2:])).any():  # a_x would mean nothing
            raise ValueError("diffusion must not jump between nodes: refine, or use SecondOrder")
        self.length = self.h * bernoulli(-growth) / self.root.max(axis=0)


class _Volumes(Scheme):
    order = 2

    @abstractmethod
    def flux(self, problem: Problem, grid: Grid, tau: float = 0.0) -> tuple[Array, ...]:
        """The weights alpha, beta, gamma and delta of the flux in the middle of each interval."""

    def assemble(self, problem: Problem, grid: Grid, tau: float = 0.0) -> System:
        """Row j is the balance of the volume around node j."""
        cells = _Cells(problem, grid, tau)
        alpha, beta, gamma, delta = self.flux(problem, grid, tau)
        h, size, gain = cells.h, grid.nodes.size, cells.reaction + cells.v_x
        below, above = (h * gamma)[:-1], -(h * delta)[1:]
        own = (h * (1 / 2 + delta))[:-1] + (h * (1 / 2 - gamma))[1:]
        mass = Banded.interior(below, own, above, size=size)
        lower, upper = alpha[:-1] + below * gain[:-2], beta[1:] + above * gain[2:]
        # Only the reaction changes a constant u. That gives the diagonal, whatever the error in v.
        diagonal = (mass @ cells.reaction)[1:-1] - lower - upper
        return System(mass, Banded.interior(lower, diagonal, upper, size=size))


@dataclass(frozen=True)
class FittedVolumes(_Volumes):
    """Wang's (2004) fitted finite volumes, which do not oscillate however strong the convection.

    The order is 2, but falls to 1 where convection dominates an interval, and next to S = 0.
    With constant coefficients it is the scheme of Scharfetter and Gummel. The diffusion must be
    continuous, and may vanish only at the grid's ends.

    >>> import lib
    >>> from lib import pde
    >>> put = lib.Option(lib.Put(100), 1.0)
    >>> problem = pde.in_spot(put, lib.BlackScholes(100, 0.05, 0.2))
    >>> solution = pde.solve(problem, pde.uniform_grid(0, 300, 300), 50, scheme=pde.FittedVolumes())
    >>> round(float(solution.price(100)), 2)
    5.57
    """

    def flux(self, problem: Problem, grid: Grid, tau: float = 0.0) -> tuple[Array, ...]:
        """The weights of F = alpha u_j - beta u_(j+1) on each interval, and two rows of zeros."""
        cells = _Cells(problem, grid, tau)
        root, v = cells.root.mean(axis=0), cells.v.mean(axis=0)
        P = v / root * cells.length
        alpha, beta = root / cells.length * bernoulli(np.array([-P, P]))
        # Where a vanishes there is nothing to fit, and Wang's flux is the central one.
        central = root**2 / cells.h + np.array([v, -v]) / 2
        alpha, beta = np.where(cells.root.all(axis=0), [alpha, beta], central)
        return alpha, beta, np.zeros(P.size), np.zeros(P.size)


@dataclass(frozen=True)
class CompleteFlux(_Volumes):
    """The complete flux scheme (ten Thije Boonkkamp and Anthonissen 2011), with exact integrals.

    The flux also carries the source, the reaction and u_tau, so the order stays 2 however strong
    the convection, though a front that the grid does not resolve can ring. Between nodes that
    `source` is "linear", or constant at its "upwind" value, which is first order next to S = 0.
    The default is the one whose error falls steadily, on puts and at barriers. Inside a boundary
    layer that the grid does not resolve, "upwind" can be far more accurate.
    The diffusion is restricted as for `FittedVolumes`. Under strong convection the eigenvalues lie
    near the imaginary axis: step with an A-stable method, which BDF(3) and BDF(4) are not.

    >>> from lib import pde
    >>> layer = pde.Problem(1e-9, np.zeros_like, maturity=50, convection=-1.0, source=1.0)
    >>> pde.solve(layer, pde.uniform_grid(0, 1, 4), 500, scheme=CompleteFlux()).u.round(6)
    array([0.  , 0.25, 0.5 , 0.75, 0.  ])
    """

    source: str = "linear"

    def __post_init__(self) -> None:
        choice("source", self.source, ("linear", "upwind"))

    def flux(self, problem: Problem, grid: Grid, tau: float = 0.0) -> tuple[Array, ...]:
        """The weights of F = alpha u_j - beta u_(j+1) + h (gamma s_j + delta s_(j+1)), s = F_x."""
        cells = _Cells(problem, grid, tau)
        root, v, L = cells.root, cells.v, cells.L
        # If v / sqrt(a) varies, its value upwind counts most: so weight the two ends by W.
        W = flux_weight(cells.h * v.mean(axis=0) / root.mean(axis=0) ** 2)
        P = L + cells.length * (v[0] + W * (v[1] - v[0])) / (root[0] + W * (root[1] - root[0]))
        fitted = root / cells.length * bernoulli(np.array([-P, P]))
        alpha, beta = np.where(root > 0, fitted, np.maximum([v[0], -v[1]], 0))  # a = 0: inflow
        m1, m2 = _moments(P, L)
        if self.source == "upwind":
            return alpha, beta, np.maximum(1 / 2 - m1, 0), np.minimum(1 / 2 - m1, 0)
        return alpha, beta, 3 / 8 - m1 + m2 / 2, 1 / 8 - m2 / 2
