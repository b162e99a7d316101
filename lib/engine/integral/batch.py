"""Many American options side by side, each seen as a put of strike 1 and maturity 1."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lib._base.arrays import blocks
from lib._base.checks import Array, Mask, Rows
from lib.contracts import Call, Option, Put
from lib.contracts.exercise import earned_and_forgone, never_early
from lib.models import BlackScholes

BLOCK = 2**12  # puts that climb the ladder together, which bounds the memory
MAX_DRIFT = 40  # |r - q| sqrt(T) / sigma, beyond which the integrands are too sharp for any rung
MAX_GROWTH = 5  # r T and |q| T
MIN_WIDTH, MAX_WIDTH = 1e-9, 20  # sigma sqrt(T). Below the first, the boundary is that at expiry


class Batch:
    """Calls (`side` +1) or puts (-1), with flat `columns` S, K, T, r, q, sigma and tolerance.

    An option is worth `size` unit puts. A call is the put with the spot and the strike exchanged,
    and the rate and the yield too (McDonald and Schroder 1998).
    """

    def __init__(self, side: int, columns: Array) -> None:
        self.side, self.columns = side, columns
        S, K, T, r, q, sigma, tolerance = columns
        self.spots, self.size = (S / K, K) if side < 0 else (K / S, S)
        r, q = earned_and_forgone(side, r * T, q * T)
        self.width, self.tolerance = sigma * np.sqrt(T), tolerance / self.size
        self.markets = np.array([r, q, self.width]).T.copy()
        self.idle = never_early(-1, r, q)
        mild = (abs(r - q) <= MAX_DRIFT * self.width) & (np.maximum(r, np.abs(q)) <= MAX_GROWTH)
        random = (self.width > MIN_WIDTH) & (self.width <= MAX_WIDTH)
        self.suited = ~self.idle & (r >= 0) & mild & random

    def prices(self, rough: bool = False) -> Array:
        """The prices and their errors, or NaN where the equation does not serve.

        `rough` prices come from one coarse rung, and their errors are not known.
        """
        from lib.engine.integral import ladder  # only now, as Numba is slow to load

        found = np.full((2, len(self.spots)), np.nan)
        for rows in self._blocks():
            puts = self.spots[rows], self.markets[rows]
            if rough:
                found[0, rows] = ladder.rough_time_values(*puts)
            else:
                found[:, rows] = ladder.time_values(*puts, self.tolerance[rows])
        found *= self.size
        found[0] += np.maximum(self.side * (self.columns[0] - self.columns[1]), 0.0)
        return found

    def greeks(self) -> Array:
        """Delta, gamma, theta, vega, rho and dividend_rho, or NaN likewise."""
        from lib.engine.integral import ladder

        found = np.full((6, len(self.spots)), np.nan)
        for rows in self._blocks():
            puts = self.spots[rows], self.markets[rows]
            found[:, rows] = ladder.sensitivities(*puts, self.tolerance[rows])
        time_value, slope, bend, *by_rates, by_width = found
        (S, _, T, *_), x, size = self.columns, self.spots, self.size
        put = time_value + np.maximum(1 - x, 0)
        delta, gamma = slope if self.side < 0 else put - x * slope, size * bend * (x / S) ** 2
        # The maturity enters only through the markets. Beside the boundary the pricing equation
        # would give theta as a small difference of large terms.
        r, q, width = self.markets.T
        theta = -size * (r * by_rates[0] + q * by_rates[1] + width / 2 * by_width) / T
        rho, dividend_rho = size * T * by_rates[:: -self.side]
        exercised = (slope == -1) & (bend == 0)
        delta, theta = np.where(exercised, self.side, delta), np.where(exercised, 0.0, theta)
        return np.array([delta, gamma, theta, size * np.sqrt(T) * by_width, rho, dividend_rho])

    def problem(self, rows: Mask | Rows, exercise: str = "american") -> tuple[Option, BlackScholes]:
        """Some of the options, as another method takes them."""
        S, K, T, r, q, sigma, _ = self.columns[:, rows]
        model = BlackScholes.unchecked(S, r, sigma, q)
        return Option((Call if self.side > 0 else Put)(K), T, exercise), model

    def _blocks(self) -> Iterator[Rows]:
        rows = np.flatnonzero(self.suited)
        return (rows[part] for part in blocks(len(rows), BLOCK))
