"""A model's implied volatilities at fixed strikes and maturities, for a search to call often.

Prices are undiscounted and in units of the forward, so the spot is 1 and the rates are 0.
"""

from collections.abc import Callable, Sequence

import numpy as np

from lib._base.checks import Array, Complex, ConvergenceError, Rows
from lib.contracts import Call, Option, Put
from lib.cos import COS, Interval, payoff_coefficients
from lib.engine.implied import european, implied_volatility
from lib.engine.pricing import price
from lib.models import BlackScholes, Heston, Merton

LEAST_PRICE = 1e-9  # under this, COS's error would show in the volatility
MAX_ENTRIES = 2 * 10**7  # quotes times terms

Fitted = Heston | Merton


class Surface:
    """Each quote stands for its option out of the money, whose price is all time value."""

    def __init__(self, moneyness: Array, maturity: Array, volatility: Array) -> None:
        # Black's time value is symmetric in forward and strike, so one call serves both sides.
        self.spot = np.minimum(moneyness, 1)
        self.call = Option(Call(np.maximum(moneyness, 1)), maturity)
        self.quoted = np.asarray(price(self.call, BlackScholes(self.spot, 0.0, volatility)).value)
        self.target = self.volatilities(self.quoted)
        self.intrinsic = np.maximum(moneyness - 1, 0)  # of the put
        self.expiries = []
        for T in np.unique(maturity):
            rows = np.flatnonzero(maturity == T)
            # Three digits of the cheapest quote, and no less than COS's rounding allows.
            tolerance = np.clip(1e-3 * self.quoted[rows].min(), 1e-11, 1e-5)
            self.expiries.append(_Expiry(rows, moneyness[rows], T, tolerance))

    def prices(self, model: Fitted, afresh: bool = True) -> Array:
        """The time values under `model`, by series chosen `afresh` for it or by the last ones."""
        if afresh:
            for expiry in self.expiries:
                expiry.plan(model, limit=MAX_ENTRIES // self.spot.size)
            sizes = [expiry.u.size for expiry in self.expiries]
            self.u = np.concatenate([expiry.u for expiry in self.expiries])
            self.T = np.repeat([expiry.maturity for expiry in self.expiries], sizes)
        self.psi = model.characteristic(self.u, self.T)
        return self._puts(self.psi) - self.intrinsic

    def volatilities(self, prices: Array) -> Array:
        """The implied volatilities of time values, which are first held within their bounds."""
        prices = np.clip(prices, LEAST_PRICE * self.spot, (1 - LEAST_PRICE) * self.spot)
        return np.asarray(implied_volatility(self.call, prices, spot=self.spot, rate=0.0))

    def changes(self, neighbours: Sequence[Fitted], prices: Array, volatility: Array) -> Array:
        """How far each volatility (rows) moves from the last model priced to each neighbour."""
        moves = [model.characteristic(self.u, self.T) - self.psi for model in neighbours]
        vega = european.vega(self.spot, self.call.leg.strike, self.call.maturity, 0, 0, volatility)
        resolved = prices > LEAST_PRICE * self.spot
        return self._puts(np.column_stack(moves)) * (resolved / vega)[:, None]

    def check(self, model_at: Callable[[float], Fitted], prices: Array) -> None:
        """Refuse a model that `lib.price` values otherwise than by its characteristic function."""
        for expiry in self.expiries:
            model, T = model_at(expiry.maturity), expiry.maturity
            forward = model.spot * np.exp((model.rate - model.dividend) * T)
            puts = price(Option(Put(forward * expiry.strikes), T), model).value
            ours = (prices + self.intrinsic)[expiry.rows]
            if abs(puts * np.exp(model.rate * T) / forward - ours).max() > 1e-4:
                raise ValueError(
                    f"{type(model).__name__} cannot be calibrated: its prices must follow from a "
                    "characteristic function that is free of the spot and the rates, with no events"
                )

    def _puts(self, psi: Complex) -> Array:
        """The puts, which are linear in `psi`. Its rows are the frequencies of every expiry."""
        puts, start = np.empty((self.spot.size, *psi.shape[1:])), 0
        for expiry in self.expiries:
            puts[expiry.rows] = (expiry.weights @ psi[start : start + expiry.u.size]).real
            start += expiry.u.size
        return puts


class _Expiry:
    """COS at one maturity, with the puts written as Re(weights @ psi(u))."""

    def __init__(self, rows: Rows, strikes: Array, T: float, tolerance: float) -> None:
        self.rows, self.strikes, self.maturity = rows, strikes, T
        self.method, self.put = COS(tolerance), Option(Put(1.0), T)
        self.series: tuple[Interval, int] | None = None

    def plan(self, model: Fitted, limit: int) -> None:
        """Choose the frequencies and their weights, with at most `limit` terms."""
        interval, terms, _ = self.method.plan(self.put, model, 1.0)
        if terms > limit:
            raise ConvergenceError(f"COS would need {terms:,} terms: fit fewer quotes")
        if self.series != (interval, terms):
            self.series = interval, terms
            self.u, self.weights = _put_weights(self.strikes, interval, terms)


def _put_weights(strikes: Array, interval: Interval, terms: int) -> tuple[Complex, Complex]:
    """The frequencies u, and the weight of psi at each of them (columns) in each put (rows)."""
    a, b = interval
    u = np.pi / (b - a) * np.arange(terms)
    density = np.where(u > 0, 2, 1) / (b - a) * np.exp(-1j * u * a)
    return u, payoff_coefficients(Put(strikes), 1.0, interval, terms) * density
