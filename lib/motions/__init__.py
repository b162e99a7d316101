"""How each model turns normal draws into paths, on given times.

A state has a row for each factor and a column for each path. Its first rows are the assets' log
returns since today, before any dividend is dropped. A path is a state for each time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import exprel, ndtr, ndtri, pdtrc

from lib._base.checks import Array, Real

__all__ = ["Euler", "Jumping", "Lognormal", "Motion", "SquareRoot"]

MAX_JUMPS = 10**5  # expected by maturity


class Motion(Protocol):
    """What the methods on paths ask of a model."""

    draws: int  # normal numbers for one step of one path
    start: Array  # today's state, as one column
    growth: Array  # the integral of the rate less the yield, for each step and asset
    exact: bool  # whether a step of any length has the right law
    longest: float  # the longest step that it can take
    wild: bool  # whether the last price has so heavy a tail that its cube has no mean

    def path(self, state: Array, Z: Array, first: int = 0) -> Array:
        """`state` at the time numbered `first`, and after each step. Z is (step, draw, path)."""

    def variances(self, path: Array, first: int = 0) -> Array:
        """What diffusion adds to the variance of a lone asset's log return, in `path`'s steps."""

    def width(self) -> float:
        """The standard deviation of the last log return, for a lognormal asset with such tails."""


@dataclass
class Lognormal:
    """Exact steps of one asset, or of several correlated ones.

    >>> quarters = Lognormal.of(np.linspace(0, 1, 5), carry=0.04, volatility=0.2)
    >>> quarters.variance.ravel().round(4)
    array([0.01, 0.01, 0.01, 0.01])
    """

    growth: Array
    variance: Array  # the integral of the squared volatility, for each step and asset
    correlation: Real
    exact, longest, wild = True, np.inf, False

    @classmethod
    def of(
        cls, times: Array, carry: Real, volatility: Real, correlation: Real = 1.0
    ) -> "Lognormal":
        """From the rate less the yield, and the volatility, which broadcast to (step, asset)."""
        dt = np.diff(times)[:, None]
        return cls(carry * dt, volatility**2 * dt, correlation)

    def __post_init__(self) -> None:
        self.draws = self.variance.shape[1]
        self.drift, self.deviation = self.growth - self.variance / 2, np.sqrt(self.variance)
        self.start = np.zeros((self.draws, 1))
        # Unlike Cholesky's, this root exists for a singular matrix. Its main direction comes first.
        sizes, directions = np.linalg.eigh(np.atleast_2d(self.correlation))
        self.root = (directions * np.sqrt(np.maximum(sizes, 0)))[:, ::-1].copy()

    def path(self, state: Array, Z: Array, first: int = 0) -> Array:
        """The root of the correlation matrix mixes the draws into each asset's noise."""
        x = np.empty((len(Z) + 1, *Z.shape[1:]))
        x[0] = state
        Z = np.ascontiguousarray(Z) if self.draws == 1 else self.root @ Z
        drift, deviation = self.drift[first:], self.deviation[first:]
        if len(Z) == 1:  # which is not worth the wait for the compiler
            x[1] = x[0] + (drift[0, :, None] + deviation[0, :, None] * Z[0])
        elif len(Z):
            from lib.motions.loops import lognormal

            lognormal(x, Z, drift, deviation)
        return x

    def variances(self, path: Array, first: int = 0) -> Array:
        """The same for every path."""
        return self.variance[first : first + len(path) - 1]

    def width(self) -> float:
        """That of the most volatile asset."""
        return float(np.sqrt(self.variance.sum(axis=0).max()))


@dataclass
class Euler:
    """Euler's steps of ln S, for a variance that depends on the spot."""

    spot: Real
    growth: Array
    variance: list[Callable[[Array], Real]]  # what each step adds, from the spot at its start
    dropped: Callable[[int, Array], Array]  # the spot after the events at the time of that number
    draws, start = 1, np.zeros((1, 1))
    exact, longest, wild = False, np.inf, False

    def path(self, state: Array, Z: Array, first: int = 0) -> Array:
        """The second factor of the result is the variance so far, for a barrier's bridge."""
        x = np.zeros((len(Z) + 1, 2, Z.shape[2]))
        x[0, 0] = state[0]
        S = self.spot * np.exp(x[0, 0])
        for n, (dW,) in enumerate(Z):
            variance = self.variance[first + n](np.maximum(S, 1e-8 * self.spot))  # finite at S = 0
            move = self.growth[first + n] - variance / 2 + np.sqrt(variance) * dW
            x[n + 1, 0], x[n + 1, 1] = x[n, 0] + move, x[n, 1] + variance
            S = self.dropped(first + n + 1, S * np.exp(move))
        return x

    def variances(self, path: Array, first: int = 0) -> Array:
        """Those that the steps used."""
        return np.diff(path[:, 1], axis=0)

    def width(self) -> float:
        """That at today's spot or at twice it, whichever is greater."""
        spots = self.spot * np.array([1.0, 2.0])
        return float(np.sqrt(np.max(sum(variance(spots) for variance in self.variance))))


@dataclass
class Jumping:
    """Exact steps of Merton's model. The draws give the diffusion, the count and size of jumps."""

    diffusion: Lognormal
    expected: Array  # the number of jumps in each step
    mean: float  # of what one jump adds to the log return
    deviation: float
    draws, start = 3, np.zeros((1, 1))
    exact, longest, wild = True, np.inf, False

    def __post_init__(self) -> None:
        self.growth = self.diffusion.growth
        if self.expected.sum() > MAX_JUMPS:
            raise ValueError(f"jump_intensity gives over {MAX_JUMPS:,} jumps: use lib.COS()")

    def path(self, state: Array, Z: Array, first: int = 0) -> Array:
        """The diffusion, plus the jumps, less the drift that offsets their mean."""
        x, jumped = self.diffusion.path(state, Z[:, :1], first), 0.0
        gain = np.expm1(self.mean + self.deviation**2 / 2)
        for new, (_, count, size), expected in zip(x[1:], Z, self.expected[first:], strict=False):
            N = _poisson(expected, count)
            jumped += N * self.mean + np.sqrt(N) * self.deviation * size - expected * gain
            new += jumped
        return x

    def with_jump(self, Z: Array) -> Array:
        """The same draws, but so that every path jumps. The steps take turns, by their chances."""
        paths, so_far = np.arange(Z.shape[2]), np.cumsum(self.expected)
        step = np.searchsorted(so_far, so_far[-1] * (paths + 0.5) / paths.size)
        forced = Z.copy()
        forced[step, 1, paths] = -ndtri(ndtr(Z[step, 1, paths]) * -np.expm1(-self.expected[step]))
        return forced

    def variances(self, path: Array, first: int = 0) -> Array:
        """Those of the diffusion alone."""
        return self.diffusion.variances(path, first)

    def width(self) -> float:
        """That of the diffusion and the jumps. Upward jumps count by what they make the asset."""
        factor = np.exp(max(self.mean + self.deviation**2 / 2, 0))
        jumps = factor * self.expected.sum() * (self.mean**2 + self.deviation**2)
        return float(np.sqrt(self.diffusion.width() ** 2 + jumps))


def _poisson(mean: float, Z: Array) -> Array:
    """Poisson counts that rise with the normal draws Z: the law's distribution, inverted."""
    tails = pdtrc(np.arange(mean + 10 * np.sqrt(mean) + 20), mean)  # the chance of more than k
    return np.searchsorted(-tails, -ndtr(-Z)).astype(float)


@dataclass
class SquareRoot:
    """Heston's model, by Andersen's (2008) quadratic-exponential scheme. The last factor is v."""

    dt: Array
    growth: Array
    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float
    draws, exact = 2, False

    def __post_init__(self) -> None:
        self.start = np.array([[0.0], [self.v0]])
        # Longer steps would give the asset no finite mean, or outlast the variance's memory. Then
        # the bias stops growing with the step, and two sizes of step agree on a wrong price.
        self.longest = 1 / max(self.kappa / 2 + self.xi, 2 * self.kappa)
        self.wild = self.dt.sum() >= self.explosion()

    def explosion(self) -> float:
        """When E S^3 becomes infinite: the time at which B' = xi^2 B^2 / 2 + b B + 3 blows up."""
        b = 3 * self.rho * self.xi - self.kappa
        discriminant = b**2 - 6 * self.xi**2
        root = np.sqrt(max(abs(discriminant), 1e-100))
        if discriminant < 0:
            return float(2 * np.arctan2(root, b) / root)
        return float(2 * np.arctanh(root / b) / root) if b > 0 else np.inf

    def path(self, state: Array, Z: Array, first: int = 0) -> Array:
        """The first draw moves the variance, and the second is the asset's own noise."""
        from lib.motions.loops import quadratic_exponential

        x = np.empty((len(Z) + 1, *Z.shape[1:]))
        x[0] = state
        xi = max(self.xi, 1e-8)  # the scheme divides by it
        dt, growth, Z = self.dt[first:], self.growth[first:, 0], np.ascontiguousarray(Z)
        quadratic_exponential(x, Z, dt, growth, self.kappa, self.theta, xi, self.rho)
        return x

    def variances(self, path: Array, first: int = 0) -> Array:
        """The trapezium rule for the integral of v."""
        dt = self.dt[first : first + len(path) - 1, None]
        return np.asarray((path[:-1, 1] + path[1:, 1]) / 2 * dt)

    def width(self) -> float:
        """About the root of the mean integral of v. Where the asset is high, v reverts less."""
        T, kappa = self.dt.sum(), self.kappa - max(self.rho, 0) * self.xi
        t = np.linspace(0, T, 101)
        means = self.v0 * np.exp(-kappa * t) + self.kappa * self.theta * t * exprel(-kappa * t)
        return float(np.sqrt(T * means.mean()))
