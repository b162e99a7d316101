"""What a solve returns: prices at any spot and time, Greeks, and the exercise boundary."""

from dataclasses import dataclass

import numpy as np

from lib._base.checks import Array, Real, count, real
from lib.pde.grid import Grid
from lib.pde.interpolation import local_polynomial
from lib.pde.problem import Problem


@dataclass(frozen=True, eq=False)
class Solution:
    """The unknown at the nodes: row n of `levels` is u at time to expiry `times[n]`.

    Only the last level is there, unless `solve` was given `history=True`. `iterations` holds the
    solver's count for every step. The methods take a time to expiry `tau`, by default the last,
    and are linear in time between levels. In space they use a polynomial through `points` nodes.
    """

    problem: Problem
    grid: Grid
    times: Array
    levels: Array
    iterations: np.ndarray

    @property
    def u(self) -> Array:
        """The unknown at the nodes, on the last level."""
        return self.levels[-1]

    def spots(self, tau: float | None = None) -> Array:
        """The asset price at each node."""
        return np.asarray(self.problem.frame.spot(self.grid.nodes, self._level(tau)[0]))

    def prices(self, tau: float | None = None) -> Array:
        """The option's price at each node."""
        tau, u = self._level(tau)
        return self.problem.frame.factor(self.grid.nodes, tau) * u

    def price(self, spot: Real, tau: float | None = None, points: int = 6) -> Real:
        """The option's price at `spot`, a float or an array."""
        return self.read(spot, tau, points, derivatives=0)[0]

    def delta(self, spot: Real, tau: float | None = None, points: int = 6) -> Real:
        """dV/dS at `spot`."""
        return self.read(spot, tau, points)[1]

    def gamma(self, spot: Real, tau: float | None = None, points: int = 6) -> Real:
        """d2V/dS2 at `spot`."""
        return self.read(spot, tau, points)[2]

    def read(
        self, spot: Real, tau: float | None = None, points: int = 6, derivatives: int = 2
    ) -> list[Real]:
        """The price at `spot` and, unless `derivatives` is 0, its delta and gamma."""
        frame, nodes = self.problem.frame, self.grid.nodes
        tau, level = self._level(tau)
        lowest, highest = np.asarray(frame.spot(nodes[:: nodes.size - 1], tau))
        slack = 1e-12 * highest if frame.unit is None else 1e-12 * lowest
        name = "spot (the grid must cover it)"
        spot = real(name, spot, at_least=lowest - slack, at_most=highest * (1 + 1e-12), array=True)
        x, points = frame.coordinate(spot, tau), count("points", points, at_least=2, at_most=10)
        borders = self._borders(tau)
        u, *slopes = local_polynomial(nodes, level, x, points, 2 if derivatives else 0, borders)
        if self.problem.obstacle is not None:  # where exercise pays more, the payoff is the price
            u = np.maximum(u, self.problem.sample("obstacle", np.asarray(x), tau))
        factor, alpha = frame.factor(x, tau), frame.alpha
        if not slopes:
            return [factor * u]
        u_x, u_xx = slopes  # the chain rule takes these to V_x and V_xx, and those to S
        v_x, v_xx = factor * (u_x + alpha * u), factor * (u_xx + alpha * (2 * u_x + alpha * u))
        if frame.unit is None:
            return [factor * u, v_x, v_xx]
        return [factor * u, v_x / spot, (v_xx - v_x) / spot**2]

    def exercised(self, tau: float | None = None) -> np.ndarray:
        """Which nodes lie on a positive obstacle: there the option is exercised."""
        if self.problem.obstacle is None:
            raise ValueError("this problem has no obstacle: give the option exercise='american'")
        tau, u = self._level(tau)
        floor = self.problem.sample("obstacle", self.grid.nodes, tau)
        return (u <= floor * (1 + 1e-13)) & (floor > 0)

    def exercise_boundary(self) -> np.ma.MaskedArray:
        """For each of `times`, the exercised spot nearest the strike: exact to about a spacing.

        A level at which no interior node is exercised is masked, and plots skip it. Where there
        is a second boundary further out, `exercised` shows it.
        """
        boundary = np.ma.masked_all(self.times.size)
        for n, tau in enumerate(self.times):
            nodes = np.flatnonzero(self.exercised(tau)[1:-1]) + 1
            if nodes.size:
                boundary[n] = self.spots(tau)[nodes[self.prices(tau)[nodes].argmin()]]
        return boundary

    def _level(self, tau: float | None) -> tuple[float, Array]:
        if tau is None or abs(real("tau", tau) - self.times[-1]) <= 1e-12 * self.times[-1]:
            return self.times[-1], self.u
        if self.times.size == 1:
            raise ValueError(f"tau={tau:g} was not kept: call solve with history=True")
        tau = real("tau", tau, at_least=self.times[0], at_most=self.times[-1])
        n = np.searchsorted(self.times, tau, side="right") - 1
        weight = (tau - self.times[n]) / (self.times[n + 1] - self.times[n])
        return tau, (1 - weight) * self.levels[n] + weight * self.levels[n + 1]

    def _borders(self, tau: float | None) -> np.ndarray:
        """The exercised nodes beside a free one. Gamma jumps there, so no stencil may cross one."""
        if self.problem.obstacle is None:
            return np.empty(0, np.int64)
        exercised = self.exercised(tau)
        (changes,) = (exercised[1:] != exercised[:-1]).nonzero()
        return changes + exercised[changes + 1]
