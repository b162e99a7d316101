"""Implied volatility: the volatility at which Black-Scholes gives a quoted price."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lib._base.arrays import flattened, in_blocks
from lib._base.checks import (
    Array,
    Real,
    Rows,
    as_floats,
    broadcast_shape,
    count,
    instance,
    real,
    varied,
)
from lib._base.units import RATE, decimal, unusual_values
from lib.contracts import Option
from lib.contracts.exercise import never_early
from lib.engine.implied import european
from lib.engine.implied.secant import RESOLUTION, Secant
from lib.engine.riskless import riskless_price
from lib.method import further_events
from lib.models import BlackScholes

__all__ = ["Implied", "implied_volatility", "try_implied_volatility"]

BLOCK = 2**14  # quotes solved together, few enough to stay in the cache
MAX_AMERICAN = 10**6  # quotes at once
NAMES = "quote", "spot", "strike", "maturity", "rate", "dividend"

Payments = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Implied:
    """For each quote a `volatility` and an empty `reason`, or NaN and why there is none."""

    volatility: Real
    reason: Any


def implied_volatility(
    option: Option,
    quote: Real,
    *,
    spot: Real,
    rate: Real,
    dividend: Real = 0.0,
    cash_dividends: Payments = (),
) -> Real:
    """The volatility at which a call or a put is worth `quote`. Every number may be an array.

    A European one is as exact as rounding in the inputs allows. With early exercise or
    `cash_dividends`, pairs of a date and an amount, it reprices the quote to about a millionth of
    the strike, and closer if the quote is small. A quote that fixes no volatility, being at or
    beyond a no-arbitrage bound, raises a `ValueError` that gives the bound.

    >>> import lib
    >>> call = lib.Option(lib.Call(100), maturity=1.0)
    >>> round(lib.implied_volatility(call, 10.450584, spot=100, rate=0.05), 6)
    0.2
    >>> put = lib.Option(lib.Put(50), maturity=1 / 365, exercise="american")
    >>> round(lib.implied_volatility(put, 0.01, spot=100, rate=0.05), 5)
    4.60697
    """
    quotes = _Quotes(option, quote, spot, rate, dividend, cash_dividends)
    volatility = quotes.volatilities()
    for index, reason in quotes.faults(volatility):
        if volatility.ndim:
            reason += f" (at index {list(index)}; lib.try_implied_volatility marks each bad quote)"
        raise ValueError(reason)
    return volatility if volatility.ndim else float(volatility)


def try_implied_volatility(
    option: Option,
    quote: Real,
    *,
    spot: Real,
    rate: Real,
    dividend: Real = 0.0,
    cash_dividends: Payments = (),
) -> Implied:
    """As `implied_volatility`, but a bad quote, or a row with a bad input, gets NaN and a reason.

    NaN, None, `pd.NA` and a masked entry all mean that a number is missing.

    >>> import lib
    >>> call = lib.Option(lib.Call(80), maturity=1.0)
    >>> found = lib.try_implied_volatility(call, [21.18593, 19.5], spot=100, rate=0.0)
    >>> found.volatility.round(6), found.reason[1]
    (array([0.2, nan]), 'quote 19.5 is below the no-arbitrage bound 20')
    """
    quotes = _Quotes(option, quote, spot, rate, dividend, cash_dividends)
    volatility = quotes.volatilities()
    reasons = np.full(volatility.shape, "", dtype=object)
    for index, reason in quotes.faults(volatility):
        reasons[index] = reason
    return Implied(volatility if volatility.ndim else float(volatility), reasons[()])


class _Quotes:
    """The inputs as flat `columns`, in the order of `NAMES`."""

    def __init__(
        self, option: Option, quote: Real, spot: Real, rate: Real, dividend: Real, cash: Payments
    ) -> None:
        instance("option", option, Option, "lib.Option(lib.Call(100), maturity=1.0)")
        terms = option.barrier or option.average or option.underlying
        if terms or further_events(option, BlackScholes(1.0, 0.0, 0.0)) or not option.vanilla:
            raise ValueError(
                "option must be a Call or a Put, with no barrier, average, underlying or event: "
                "other prices need not rise with the volatility. Search with lib.roots.bisection"
            )
        self.option, self.side = option, option.leg.side
        paying = BlackScholes(1.0, 0.0, 0.0, cash_dividends=cash)  # which checks them
        paying.check_contract(option)
        self.cash = paying.cash_dividends
        V = as_floats("quote", quote, array=True)
        S, r, q = _market("spot", spot), _market("rate", rate), _market("dividend", dividend)
        inputs = V, S, option.leg.strike, option.maturity, r, q
        self.shape = broadcast_shape(list(zip(NAMES, inputs, strict=True)))
        self.columns = flattened(*inputs)[0]
        self.precision = max(european.ROUNDING, _precision(quote), _precision(spot))
        self.reasons: dict[int, str] = {}  # of the rows that were searched in vain

    def volatilities(self) -> Array:
        """One for each quote, or NaN."""
        formula = partial(european.volatilities, precision=self.precision)
        searching = not self.option.european or self.cash
        if searching:
            name = "the number of American quotes, or of quotes with dividends,"
            count(name, math.prod(self.shape), at_most=MAX_AMERICAN)
        with unusual_values(), np.errstate(all="ignore"):
            volatility = np.asarray(in_blocks(formula, self.side, *self.columns, block=BLOCK))
            for rows, cash in self._without_formula() if searching else ():
                volatility[rows] = self._searched(rows, cash)
        return volatility.reshape(self.shape)

    def faults(self, volatility: Array) -> Iterator[tuple[tuple[int, ...], str]]:
        """The index and the reason of each volatility that is NaN."""
        for i in np.flatnonzero(np.isnan(volatility)).tolist():
            V, *contract = row = [float(each[i]) for each in self.columns]
            if not (reason := _bad_input(row) or self.reasons.get(i)):
                with np.errstate(all="ignore"):
                    lower, upper = map(float, european.bounds(self.side, *contract))
                reason = _fault(V, lower, upper, self.precision * upper)
            yield tuple(map(int, np.unravel_index(i, self.shape))), reason

    def _without_formula(self) -> Iterator[tuple[Rows, Payments]]:
        """The sound rows that meet a dividend, and then the others that may be exercised early."""
        _, S, K, T, r, q = self.columns
        sound = np.isfinite(self.columns).all(axis=0) & (S >= 0) & (K >= 0) & (T >= 0)
        paying = np.greater_equal(T, self.cash[0][0] if self.cash else np.inf)
        early = ~never_early(self.side, r, q) & (not self.option.european)
        for rows, payments in (sound & paying, self.cash), (sound & early & ~paying, ()):
            if rows.any():
                yield np.flatnonzero(rows), payments

    def _searched(self, rows: Rows, cash: Payments) -> Array:
        columns = np.array([each[rows] for each in self.columns])
        V, _, K, *_ = columns
        lower, upper = self._bounds(columns, cash)
        blur = np.maximum(RESOLUTION * K, self.precision * upper)
        inside = (V - lower > blur * (lower > 0)) & (upper - V > self.precision * upper) & (K > 0)
        # Where a dividend may take all, volatility can lower a put: its floor is then no bound.
        floor = "riskless price" if cash and self.side < 0 else "no-arbitrage bound"
        for i in np.flatnonzero(~inside):
            self.reasons[rows[i]] = _fault(V[i], lower[i], upper[i], blur[i], floor)
        volatility = np.full(len(rows), np.nan)
        if inside.any():
            search = Secant(self.option, columns[:, inside], lower[inside], cash)
            volatility[inside] = search.volatilities()
            searched, quotes = rows[inside], V[inside]
            for row, why in search.reasons.items():
                self.reasons[searched[row]] = f"quote {quotes[row]:.10g} {why}"
        return volatility

    def _bounds(self, columns: Array, cash: Payments) -> tuple[Array, Array]:
        """The price at zero volatility, and one that no volatility exceeds."""
        _, S, K, T, r, q = columns
        lower = np.empty(len(T))
        dated = cash or self.option.events()  # a timeline has one maturity
        for same in [each == T for each in np.unique(T)] if dated else [slice(None)]:
            payoff = varied(self.option.payoff, strike=K[same])
            option = varied(self.option, payoff=payoff, maturity=T[same][0] if dated else T)
            model = BlackScholes.unchecked(S[same], r[same], 0.0, q[same], cash)
            lower[same] = riskless_price(option, model)
        upper = european.bounds(self.side, S, K, T, r, q)[1]
        if not self.option.european:
            upper = np.maximum(upper, S if self.side > 0 else K)
        return lower, np.where(S * T > 0, upper, lower)


def _market(name: str, value: Real) -> Real:
    """A single number must be sound, since it serves every row. An array may have bad entries."""
    value = as_floats(name, value, array=True)
    if isinstance(value, float):
        real(name, value, at_least=0 if name == "spot" else -math.inf)
    if name != "spot":
        decimal(name, value, RATE)
    return value


def _precision(value: Any) -> float:
    """The relative spacing of the numbers as they were given: 1e-7 for float32."""
    kind = np.asarray(value).dtype
    kind = getattr(getattr(value, "dtype", None), "numpy_dtype", kind)  # pandas' own types
    return float(np.finfo(kind).eps) if kind.kind == "f" else 0.0


def _bad_input(row: list[float]) -> str:
    for name, value in zip(NAMES, row, strict=True):
        if not math.isfinite(value):
            missing = ": it is missing" if math.isnan(value) else ""
            return f"{name} must be a finite number, got {value}{missing}"
        if value < 0 and name in ("spot", "strike", "maturity"):
            return f"{name} must be at least 0, got {value:g}"
    return ""


def _fault(
    quote: float, lower: float, upper: float, blur: float, floor: str = "no-arbitrage bound"
) -> str:
    """Why a quote not clear of its bounds by `blur` has no volatility. `floor` names the lower."""
    if not math.isfinite(lower + upper):
        return f"the bounds {lower:g} and {upper:g} of quote {quote:g} must be finite numbers"
    if quote < lower - blur or quote < 0:
        return f"quote {quote:.10g} is below the {floor} {lower:.10g}"
    if quote <= lower + blur:
        gap = f"it is within {blur:.1g} of the bound {lower:.10g}"
        return f"quote {quote:.10g} has no time value at its precision, and so no volatility: {gap}"
    if upper == lower:
        return f"quote {quote:.10g} is above the bound {upper:.10g}: an input is zero"
    return f"quote {quote:.10g} is at or above the no-arbitrage bound {upper:.10g}"
