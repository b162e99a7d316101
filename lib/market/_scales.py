"""Whether the strikes, prices and spot of one expiry are on one scale, and if not, why."""

from collections.abc import Iterator

import numpy as np

from lib._base.arguments import argument
from lib._base.units import VOLATILITY
from lib.market import _parity
from lib.market._carry import Carry, deviations
from lib.market._frames import SERIES, Frame, explain, usable


def rescaled(quotes: Frame, strike_scale: float = 1, price_scale: float | str = 1) -> Frame:
    """With strikes and prices multiplied by numbers, or the prices by each quote's "spot"."""
    factor = quotes["spot"] if price_scale == "spot" else price_scale
    prices = {name: quotes[name] * factor for name in ("bid", "ask", "price")}
    return quotes.assign(strike=quotes["strike"] * strike_scale, **prices)


def check(quotes: Frame, carry: Carry, vouched: bool) -> None:
    """Set aside each expiry that cannot be what it seems. A user may have `vouched` for prices.

    Units belong to a whole file. So if most quotes fail, and we can tell why, none is kept.
    """
    ready = usable(quotes)
    failed = [each for _, each in ready.groupby(SERIES) if not _is_sound(each, carry, vouched)]
    what = "strikes, prices and the spot do not fit together"
    if 2 * sum(map(len, failed)) > len(ready):
        if causes := _causes(max(failed, key=len), carry):
            return explain(quotes, ready.index, f"{what}. Probably {'. Or else '.join(causes)}")
        scales = f"{argument('strike_scale')} and {argument('price_scale')}"
        what += f". Check {argument('spot')}, or rescale them with {scales}"
    else:
        what += ", as if they were of another underlying"
    explain(quotes, [row for series in failed for row in series.index], what)


def _causes(series: Frame, carry: Carry) -> list[str]:
    """What would make the quotes sound, the likeliest first."""
    causes = [cause for cause, mended in _slips(series) if _is_mended(mended, carry)][:1]
    prices, gradient = series["price"], _parity.slope(_parity.pair_up(series, carry))
    ratio = prices.max() / prices.min()
    if prices.between(0.02, 400).all() and ratio < 8 and not abs(gradient) > 0.5:
        cause = f"the prices are volatilities: read the file with {argument('volatilities', True)}"
        # A chain's prices move one way with the strike, and far. Its volatilities need not.
        likelier = ratio < 3 or (_steps(series) > 0).mean() > 0.1
        causes.insert(0 if likelier else 1, cause)
    return causes


def _slips(series: Frame) -> Iterator[tuple[str, Frame]]:
    """The usual mistakes, each with the quotes as they would be without it."""
    opposite = series["type"].map({"call": "put", "put": "call"})
    yield "calls and puts are swapped: correct their types", series.assign(type=opposite)
    for scale in 0.001, 0.01, 0.1, 10, 100, 1000:
        cause = f"the strikes are in other units: pass {argument('strike_scale', scale)}"
        yield cause, rescaled(series, strike_scale=scale)
    cause = f"the prices are in units of the underlying: pass {argument('price_scale', 'spot')}"
    yield cause, rescaled(series, price_scale="spot").dropna(subset="price")
    for scale in 0.01, 100, 0.001, 1000, 0.1, 10:
        cause = f"the prices are in other units: pass {argument('price_scale', scale)}"
        yield cause, rescaled(series, price_scale=scale)


def _is_sound(series: Frame, carry: Carry, vouched: bool) -> bool:
    """Parity ties the prices to the strikes. Without it, both must suit the spot."""
    pairs, discount = _parity.pair_up(series, carry), carry.discount(series["maturity"].iloc[0])
    slopes = np.array([_parity.slope(pairs), _parity.slope(pairs, share=0.1)])
    if not np.isnan(slopes).any():
        return bool(((slopes > -1.5) & (slopes < -0.3 * discount)).any())
    forward = _level(series, pairs)
    return np.isnan(forward) or _suits(series, forward, carry, vouched)


def _is_mended(series: Frame, carry: Carry) -> bool:
    """A stricter test, for a cure that we are about to offer."""
    if series.empty:
        return False
    pairs, discount = _parity.pair_up(series, carry), carry.discount(series["maturity"].iloc[0])
    gradient = _parity.slope(pairs, share=0.1)
    wrong_slope = gradient < -1.1 or gradient > -0.9 * discount
    return not wrong_slope and _suits(series, _level(series, pairs), carry, vouched=False)


def _level(series: Frame, pairs: Frame) -> float:
    spots = series["spot"].dropna()
    return float(spots.median() if len(spots) else pairs["forward"].median())


def _suits(series: Frame, forward: float, carry: Carry, vouched: bool) -> bool:
    """Whether most quotes could be options on an asset near this `forward`."""
    K, price, T = series["strike"], series["price"], series["maturity"].iloc[0]
    is_call = series["type"].eq("call")
    payoff = (forward - K).where(is_call, K - forward)
    inside = payoff > forward * (0.05 + 0.1 * T)
    steps = _steps(series[price > 0.001 * forward])
    if (
        K.between(forward / 4, 4 * forward).mean() < 0.25
        or (price > K.where(~is_call, forward)).mean() > 0.5
        or (price < payoff / 2)[inside].mean() > 0.5
        or (len(steps) > 2 and (steps < 0).mean() < 0.5)
    ):
        return False
    deviation = deviations(series, forward, carry).dropna()
    if vouched or deviation.empty:
        return True
    distance = abs(np.log(K / forward))[deviation.index]
    none_near = len(deviation) > 4 and (distance / deviation).min() > 2.5
    return not none_near and 0.001 < deviation[distance.idxmin()] / np.sqrt(T) < VOLATILITY


def _steps(series: Frame) -> Frame:
    """Each change in price as the strike moves out of the money. It should be negative."""
    outwards = series["strike"].where(series["type"].eq("call"), -series["strike"])
    distinct = series.loc[outwards.sort_values().index].drop_duplicates(["type", "strike"])
    return distinct.groupby("type")["price"].diff().dropna()
