"""The rate and the cash dividends, which link a spot to a forward and a price to a volatility."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from lib._base.checks import Array, Real, Shaped
from lib.contracts import Call, Option, Put
from lib.engine.implied import try_implied_volatility
from lib.engine.pricing import price
from lib.market._frames import Frame
from lib.models import BlackScholes


@dataclass(frozen=True)
class Carry:
    """`cash` holds pairs of a time and an amount. A steady yield makes up the rest of a forward."""

    rate: float
    cash: tuple[tuple[float, float], ...] = ()

    def discount(self, T: Shaped) -> Shaped:
        return np.exp(-self.rate * T)

    def forward(self, spot: Real, dividend: Real, T: Real) -> Real:
        growth = self.rate - dividend
        return (spot - self._paid(growth, T)) * np.exp(growth * T)

    def spot(self, forward: Real, dividend: Real, T: Real) -> Real:
        growth = self.rate - dividend
        return forward * np.exp(-growth * T) + self._paid(growth, T)

    def dividend(self, spot: Real, forward: Real, T: Real) -> Real:
        """The yield that takes the spot to the forward. With cash, by fixed-point iteration."""
        growth: Real = 0.0
        for _ in range(20 if self.cash else 1):
            growth = np.log(forward / (spot - self._paid(growth, T))) / T
        return self.rate - growth

    def _paid(self, growth: Real, T: Real) -> Real:
        """What the cash dividends up to T take off the spot."""
        return sum(amount * np.exp(-growth * t) * (t <= T) for t, amount in self.cash)

    def volatilities(self, quotes: Frame, column: str = "price") -> tuple[Array, Any]:
        """The implied volatility of each price in the `column`, or NaN; and the reasons."""
        volatility, reasons = np.full(len(quotes), np.nan), np.full(len(quotes), "", dtype=object)
        for rows, option, market in self._options(quotes, column):
            found = try_implied_volatility(option, quotes[column].to_numpy()[rows], **market)
            volatility[rows], reasons[rows] = found.volatility, found.reason
        return volatility, reasons

    def prices(self, quotes: Frame, column: str = "volatility") -> Array:
        """The price at each volatility in the `column`, or NaN."""
        prices = np.full(len(quotes), np.nan)
        for rows, option, market in self._options(quotes, column):
            model = BlackScholes(volatility=quotes[column].to_numpy()[rows], **market)
            prices[rows] = price(option, model).value
        return prices

    def _options(self, quotes: Frame, column: str) -> Iterator[tuple[Any, Option, dict[str, Any]]]:
        """The quotes of each kind, as one option on arrays, with their rows and their market."""
        ready = quotes[[column, "spot", "forward"]].gt(0).all(axis=1).to_numpy()
        kinds = ["type", "exercise", "maturity"] if self.cash else ["type", "exercise"]
        for (type, exercise, *maturity), rows in quotes.groupby(kinds).indices.items():
            if len(rows := rows[ready[rows]]):
                K, T, S, F = quotes[["strike", "maturity", "spot", "forward"]].to_numpy()[rows].T
                payoff = Call(K) if type == "call" else Put(K)
                cash = [(t, amount) for t, amount in self.cash if t <= T[0]]
                market = {"spot": S, "rate": self.rate, "dividend": self.dividend(S, F, T)}
                option = Option(payoff, T[0] if maturity else T, exercise)
                yield rows, option, market | {"cash_dividends": cash}


def deviations(quotes: Frame, forward: Real, carry: Carry) -> Any:
    """Black's volatility of each quote times the root of its maturity, whatever its exercise."""
    european = quotes.assign(spot=forward, forward=forward, exercise="european")
    return Carry(carry.rate).volatilities(european)[0] * np.sqrt(quotes["maturity"])
