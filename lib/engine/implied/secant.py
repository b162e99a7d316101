"""Quotes whose price has no formula: a safeguarded secant search around a numerical method."""

from collections.abc import Callable, Sequence

import numpy as np

from lib._base.checks import Array, ConvergenceError, Rows, count
from lib.contracts import Call, Option, Put
from lib.engine.implied import european
from lib.engine.integral.batch import MAX_WIDTH, Batch
from lib.engine.integral.method import MAX_GRIDS
from lib.models import BlackScholes

LEAST = 0.001  # the smallest volatility searched
MAX_STEPS = 60
RESOLUTION = 1e-9  # the least time value that a search can tell from a payoff, over the strike

Pricer = Callable[[Rows, Array], Array]  # the prices of some rows at trial volatilities, or NaN


class Secant:
    """Calls or puts with flat `columns` quote, S, K, T, r and q, each above its `lower` bound."""

    def __init__(
        self, option: Option, columns: Array, lower: Array, cash: Sequence[tuple[float, float]]
    ) -> None:
        self.option, self.columns, self.lower, self.cash = option, columns, lower, cash
        self.side, self.constant = option.leg.side, option.american and not cash
        V, _, K, T, _, _ = columns
        self.time_value, self.most = V - lower, 0.999 * MAX_WIDTH / np.sqrt(T)
        least = np.where(lower > 0, 1e-10 * K, 0.0)  # a payoff is added, and brings its rounding
        # Four digits of the time value, and no more than the methods' default tolerance.
        self.tolerance = np.clip(1e-4 * self.time_value, least, 1e-6 * K)
        self.reasons: dict[int, str] = {}
        self.sigma, self.slope = self._start()  # which each step improves

    def volatilities(self) -> Array:
        """The roots, or NaN with an entry in `reasons`. Cheap prices take the first steps."""
        sigma, rows = self.sigma, np.arange(len(self.lower))
        if self.constant:
            self._secant(self._rough_prices, rows, 100 * self.tolerance)
        missed = self._secant(self._prices, rows, 10 * self.tolerance)
        for row in missed:
            reach = f"needs a volatility outside the range {LEAST} to {self.most[row]:.3g}"
            inside = LEAST < sigma[row] < self.most[row]
            self.reasons.setdefault(row, "could not be matched" if inside else reach)
        sigma[missed] = np.nan
        return sigma

    def _start(self) -> tuple[Array, Array]:
        """The European volatility, and the slope of `_gap` that the European vega suggests."""
        V, S, K, T, r, q = self.columns
        S = S - sum(amount * np.exp((q - r) * date) * (date <= T) for date, amount in self.cash)
        sigma = european.volatilities(self.side, V, S, K, T, r, q)
        sigma = np.clip(np.nan_to_num(sigma, nan=1.0), LEAST, self.most)
        return sigma, european.vega(S, K, T, r, q, sigma) / (2 * np.sqrt(self.time_value))

    def _gap(self, rows: Rows, prices: Array) -> Array:
        """Square roots, since beside the exercise boundary the time value is a parabola."""
        return np.sqrt(np.maximum(prices - self.lower[rows], 0)) - np.sqrt(self.time_value[rows])

    def _secant(self, pricer: Pricer, rows: Rows, near: Array) -> Rows:
        """Step until each price is `near` its quote, and once more. Return the rows that fail."""
        sigma, slope = self.sigma, self.slope
        low, high = np.zeros(len(sigma)), np.full(len(sigma), np.inf)
        last_sigma, last_gap = np.full((2, len(sigma)), np.nan)
        failed = np.ones(len(sigma), dtype=bool)
        for step in range(MAX_STEPS):
            now = sigma[rows]
            prices = pricer(rows, now)
            gap = self._gap(rows, prices)
            low[rows[gap < 0]], high[rows[gap > 0]] = now[gap < 0], now[gap > 0]
            secant = (gap - last_gap[rows]) / (now - last_sigma[rows])
            slope[rows] = np.where(secant > 0, secant, slope[rows])
            last_sigma[rows], last_gap[rows] = now, gap

            # A step stays in the bracket and within a factor of two. If slow, it bisects by turns.
            below, above = np.maximum(low[rows], now / 2), np.minimum(high[rows], 2 * now)
            trial = now - gap / slope[rows]
            safe = (below <= trial) & (trial <= above)
            close = abs(prices - self.columns[0, rows]) <= near[rows]
            done = close | (above - below < 1e-10 * now)
            bisect = ~done & (~safe | (step > 5 and step % 2 == 0))
            trial = np.where(bisect, np.sqrt(below * above), np.where(safe, trial, now))
            sigma[rows] = np.where(np.isnan(gap), now, np.clip(trial, LEAST, self.most[rows]))

            failed[rows[done]] = False
            rows = rows[~done & (sigma[rows] != now)]
            if not rows.size:
                break
        return np.flatnonzero(failed)

    def _batch(self, rows: Rows, sigma: Array) -> Batch:
        return Batch(self.side, np.vstack([self.columns[1:, rows], sigma, self.tolerance[rows]]))

    def _rough_prices(self, rows: Rows, sigma: Array) -> Array:
        return self._batch(rows, sigma).prices(rough=True)[0]

    def _prices(self, rows: Rows, sigma: Array) -> Array:
        """By the integral equation where it serves, and otherwise on a grid."""
        prices = self._batch(rows, sigma).prices()[0] if self.constant else np.nan * sigma
        left = np.flatnonzero(np.isnan(prices))
        self._allow_grids(rows[left])
        prices[left] = [self._on_grid(rows[i], sigma[i]) for i in left]
        return prices

    def _allow_grids(self, rows: Rows) -> None:
        """A grid is slow to give more than seven digits, so ask for those only if we must."""
        count("the number of quotes that need a grid", len(rows), at_least=0, at_most=MAX_GRIDS)
        affordable = np.minimum(1e-7 * self.columns[2, rows], 0.01 * self.time_value[rows])
        self.tolerance[rows] = np.maximum(self.tolerance[rows], affordable)

    def _on_grid(self, row: int, sigma: float) -> float:
        """Refine until the error is small beside the distance to the quote, or fixes sigma to 0.1%.

        A grid is often far better than was asked of it, so the first that we ask for is coarse.
        """
        from lib.engine.grid import PDE  # only now, as few quotes need it

        quote, S, K, T, r, q = self.columns[:, row].tolist()
        if self.time_value[row] < RESOLUTION * K:
            self.reasons[row] = "has too little time value for the grid that this option needs"
            return np.nan
        option = Option((Call if self.side > 0 else Put)(K), T, self.option.exercise)
        model = BlackScholes.unchecked(S, r, float(sigma), q, self.cash)
        vega = 2 * self.slope[row] * np.sqrt(self.time_value[row])
        enough = max(min(1e-3 * sigma * vega, 1e-6 * K), self.tolerance[row])
        for tolerance in enough * np.array([900, 90, 9, 1]):
            try:
                found = PDE(tolerance).compute_price(option, model)
            except ValueError as error:
                self.reasons[row] = f"could not be matched, as no grid can price it at {sigma:.3g}"
                self.reasons[row] += "" if isinstance(error, ConvergenceError) else f": {error}"
                return np.nan
            if found.error <= max(enough, abs(found.value - quote) / 3):
                break
        return float(found.value)
