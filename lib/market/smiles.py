"""From quotes to forwards, by put-call parity, and from those to implied volatilities."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lib._base.arguments import argument
from lib._base.checks import choice, count, instance, real
from lib._base.units import RATE, decimal, unusual_values
from lib.market import _parity, _scales
from lib.market._carry import Carry
from lib.market._dates import DAY, undated
from lib.market._forwards import Given, set_forwards
from lib.market._frames import SERIES, Frame, Notes, explain, out_of_the_money, usable
from lib.market.quotes import OPTIONAL, given_day

__all__ = ["smile"]

MAX_SERIES = 500  # pairs of an underlying and an expiry
_SIDES = {"price": "volatility", "bid": "bid_volatility", "ask": "ask_volatility"}


def smile(
    quotes: Frame,
    rate: float,
    *,
    spot: float | None = None,
    dividend: float | None = None,
    american: bool | None = None,
    cash_dividends: Mapping[Any, float] | None = None,
    strike_scale: float = 1.0,
    price_scale: float | str | None = None,
) -> Frame:
    """The table of `read_quotes`, with each quote's `volatility` or the `reason` why it has none.

    Also added are `maturity` (days over 365), `forward`, `bid_volatility`, `ask_volatility` and
    `out_of_the_money`; and `attrs["notes"]` lists what was inferred. Each expiry's forward comes
    from put-call parity near the money, and the columns `spot` and `dividend` are made to agree
    with it. Only where parity fails is it the `spot` (by default the file's) grown at `rate` less
    the yield `dividend`. `cash_dividends` maps ex-dividend dates to amounts. Unless `american` says
    so, the quotes show whether they may be exercised early. The strikes are multiplied by
    `strike_scale`, and the prices by `price_scale`, which may be "spot".

    >>> import pathlib, tempfile, lib
    >>> path = pathlib.Path(tempfile.mkdtemp(), "quotes.csv")
    >>> _ = path.write_text("years,strike,call,put\\n1,100,10.4506,5.5735")
    >>> table = lib.market.smile(lib.market.read_quotes(path, date="2025-03-03"), rate=0.05)
    >>> table.volatility.round(4).tolist(), table.forward.round(2).tolist()
    ([0.2, 0.2], [105.13, 105.13])
    """
    if not {*SERIES, "date", "spot", "reason"} <= set(getattr(quotes, "columns", [])):
        raise ValueError("quotes must be a table from lib.market.read_quotes")
    if quotes["date"].isna().all():
        raise undated()
    for name, value in ("rate", rate), ("dividend", dividend or 0):
        decimal(name, real(name, value), RATE)
    choice("american", american, [None, False, True])
    carry = Carry(float(rate), _payments(cash_dividends, quotes["date"].max()))
    given = Given(None if spot is None else real("spot", spot, above=0), dividend, american)
    table = _prepared(quotes, given.spot, strike_scale, price_scale)
    notes: Notes = list(quotes.attrs.get("notes", []))
    with unusual_values():  # over a few days, a small dividend is a huge yield
        if "volatility" in table and table["price"].isna().all():
            table = _with_prices(table, carry, given, notes)
        else:
            table = _with_volatilities(table, carry, given, price_scale is not None, notes)
    ready = usable(table)
    table["dividend"] = carry.dividend(ready["spot"], ready["forward"], ready["maturity"])
    table["out_of_the_money"] = out_of_the_money(table)
    table = table.set_axis(quotes.index)
    table.attrs["notes"] = list(dict.fromkeys(notes))
    return table


def _payments(cash: Mapping[Any, float] | None, today: Any) -> tuple[tuple[float, float], ...]:
    instance("cash_dividends", cash, Mapping | None, "{'2025-06-20': 1.5}")
    payments = []
    for day, amount in (cash or {}).items():
        days = (given_day("a dividend's date", day) - today) / DAY
        if days <= 0:
            raise ValueError(f"the dividend of {day} must come after the quotes, {today:%Y-%m-%d}")
        payments.append((days / 365, real("a cash dividend", amount, above=0)))
    return tuple(sorted(payments))


def _prepared(quotes: Frame, spot: float | None, strikes: float, prices: Any) -> Frame:
    """A copy on the right scale, with maturities, and without the quotes that are plainly void."""
    table = quotes.reset_index(drop=True)
    table.attrs = {}
    table = table.assign(**{name: blank for name, blank in OPTIONAL.items() if name not in table})
    count("the number of expiries", table.groupby(SERIES).ngroups, at_least=0, at_most=MAX_SERIES)
    table["spot"] = table["spot"].where(table["spot"] > 0) if spot is None else spot
    if prices != "spot":
        prices = real("price_scale", 1 if prices is None else prices, above=0)
    elif table["spot"].isna().all():
        raise ValueError(f"no column gives the spot to scale prices by: pass {argument('spot')}")
    table = _scales.rescaled(table, real("strike_scale", strikes, above=0), prices)
    days = (table["expiry"] - table["date"]).dt.days + table["extra_days"]
    table["maturity"] = days / 365
    explain(table, ~(days > 0), "the option expires on or before the date of the quotes")
    explain(table, table["strike"] <= 0, "the strike is not positive")
    return table


def _by_underlying(table: Frame, carry: Carry, given: Given, notes: Notes) -> Frame:
    import pandas

    parts = [set_forwards(quotes, carry, given, notes) for _, quotes in table.groupby("root")]
    return pandas.concat(parts).sort_index() if parts else table


def _with_volatilities(
    table: Frame, carry: Carry, given: Given, vouched: bool, notes: Notes
) -> Frame:
    explain(table, table["bid"] <= 0, "no bid")
    explain(table, table["ask"] < table["bid"], "the ask is below the bid")
    explain(table, ~(table["price"] > 0), "no price")
    _scales.check(table, carry, vouched)
    table = _by_underlying(table, carry, given, notes)
    ready = usable(table).copy()
    ready["volatility"], ready["reason"] = carry.volatilities(ready)
    explain(table, ready.index[ready["reason"].ne("")], "no volatility fits", ready["reason"])
    cause = "more time value than options nearer the money: a stale quote, or an adjusted contract"
    for _, series in usable(table).groupby(SERIES):
        explain(table, _parity.too_dear(series, carry), cause)
    ready = ready.loc[usable(table).index]
    for side in "bid", "ask":
        ready[f"{side}_volatility"], _ = carry.volatilities(ready, side)
    cause = "its volatility is far from that of the option out of the money at its strike"
    explain(table, _parity.torn(ready), cause)
    return table.assign(**{name: ready[name][usable(table).index] for name in _SIDES.values()})


def _with_prices(table: Frame, carry: Carry, given: Given, notes: Notes) -> Frame:
    """A table of volatilities keeps them. A quote without a type is the option out of the money."""
    explain(table, ~(table["volatility"] > 0), "no volatility")
    untyped = table["type"].eq("")
    table = _by_underlying(table, carry, given, notes)
    outside = np.where(table["strike"] >= table["forward"], "call", "put")
    table["type"] = table["type"].mask(untyped, outside)
    moneyness = (table["strike"] / table["forward"]).groupby([table[key] for key in SERIES])
    cause = f"the strikes are not on the scale of the spot: see {argument('strike_scale')}"
    explain(table, ~moneyness.transform("median").between(1 / 4, 4), cause)
    for price, volatility in _SIDES.items():
        ready = usable(table)
        table[volatility] = ready[volatility]
        table.loc[ready.index, price] = carry.prices(ready, volatility)
    return table
