"""What put-call parity, C - P = D (F - K), says of the quotes of one expiry.

A table of pairs has a row for each call and put of one strike. Its `gap` is C - P, and its
`forward` is the one that this pair alone implies.
"""

from typing import Any

import numpy as np

from lib.market._carry import Carry
from lib.market._frames import SERIES, Frame, out_of_the_money

NEAREST = 5  # strikes that fix a forward
CLOSE = 0.05  # forwards that differ by more than this share are not of the same contracts
SAMPLE = 15  # pairs that are tested for early exercise


def pair_up(series: Frame, carry: Carry) -> Frame:
    """The pairs, by strike. Of a contract that is repeated, each of three quotes is tried."""
    quotes = series.assign(row=series.index, spread=(series["ask"] - series["bid"]).fillna(0) / 2)
    quotes = quotes[quotes["price"] > 0].groupby(["type", "strike"]).head(3)
    columns = ["strike", "maturity", "row", "price", "spread"]
    calls, puts = (quotes.loc[quotes["type"].eq(type), columns] for type in ("call", "put"))
    pairs = calls.merge(puts.drop(columns="maturity"), on="strike", suffixes=("_call", "_put"))
    pairs = pairs.assign(
        gap=pairs["price_call"] - pairs["price_put"],
        spread=pairs["spread_call"] + pairs["spread_put"],
    )
    return _with_forwards(pairs.sort_values("strike", kind="stable"), carry)


def _with_forwards(pairs: Frame, carry: Carry) -> Frame:
    return pairs.assign(forward=pairs["strike"] + pairs["gap"] / carry.discount(pairs["maturity"]))


def slope(pairs: Frame, share: float = 0.5) -> float:
    """The gap's slope in the strike: the median between pairs that lie this `share` apart."""
    distinct = pairs.drop_duplicates("strike")
    if len(distinct) < 3:
        return np.nan
    lag = max(1, int(share * len(distinct)))
    return float((distinct["gap"].diff(lag) / distinct["strike"].diff(lag)).median())


def consensus(pairs: Frame, expected: float = np.nan) -> float:
    """Roughly the forward on which many pairs agree.

    Contracts from before a split or a merger agree on another. Then we take the one nearest to
    what is `expected`, and without that the answer is NaN.
    """
    pairs = pairs[pairs["forward"] > 0]
    if pairs.empty:
        return np.nan
    x = np.log(pairs["forward"].to_numpy()[np.argsort(abs(pairs["gap"].to_numpy()))])
    support = np.diff(np.searchsorted(np.sort(x), [x - 0.02, x + 0.02]), axis=0)[0]
    strong = support >= max(min(support.max(), 3), support.max() / 5)
    if expected > 0:
        strong &= abs(x - x[strong][abs(x[strong] - np.log(expected)).argmin()]) < CLOSE
    elif (np.diff(np.sort(x[strong])) > CLOSE).any():
        return np.nan
    return float(np.exp(x[strong][support[strong].argmax()]))


def agreeing(pairs: Frame, forward: float, within: float) -> Frame:
    """One pair for each strike that implies about this forward."""
    distance = abs(pairs["forward"] / forward - 1)
    best = distance[distance < within].sort_values().index
    return pairs.loc[best].drop_duplicates("strike").sort_values("strike")


def nearest(pairs: Frame, forward: float) -> Frame:
    """The pairs that fix the forward: those at which call and put differ least."""
    pairs = agreeing(pairs, forward, CLOSE)
    return pairs.loc[pairs["gap"].abs().nsmallest(NEAREST).index]


def sample(pairs: Frame, forward: float) -> Frame:
    """A few pairs, spread over the strikes whose options have time value."""
    pairs = agreeing(pairs, forward, 2 * CLOSE)
    time_value = pairs[["price_call", "price_put"]].min(axis=1)
    pairs = pairs[time_value > time_value.max() / 50]
    return pairs.iloc[np.linspace(0, len(pairs) - 1, min(len(pairs), SAMPLE)).round().astype(int)]


def as_european(pairs: Frame, spot: float, forward: float, carry: Carry) -> Frame:
    """American pairs, less their premiums for early exercise at the volatility out of the money."""
    is_call = pairs["strike"] >= forward
    outside = pairs.assign(spot=spot, forward=forward, exercise="american")
    outside["type"] = np.where(is_call, "call", "put")
    outside["price"] = pairs["price_call"].where(is_call, pairs["price_put"])
    outside["volatility"], _ = carry.volatilities(outside)
    inside = outside.assign(type=np.where(is_call, "put", "call"))
    # By parity the European option in the money is worth D |F - K| more than the other. So all
    # that the model leaves unexplained is how far the American one is from its quote.
    missed = pairs["price_put"].where(is_call, pairs["price_call"]) - carry.prices(inside)
    model_gap = carry.discount(pairs["maturity"]) * (forward - pairs["strike"])
    gaps = model_gap + missed.where(~is_call, -missed)
    return _with_forwards(pairs.assign(gap=gaps).dropna(subset="gap"), carry)


def misfit(pairs: Frame, gradient: float) -> float:
    """How far the gaps lie from a line of this `gradient`, in their spreads. A fifth may stray."""
    if len(pairs) < 3:
        return 0.0
    level = pairs["gap"] - gradient * pairs["strike"]
    precision = np.maximum(pairs["spread"], 1e-4 * pairs["forward"])
    return float((abs(level - level.median()) / precision).quantile(0.8))


def strays(pairs: Frame, forward: float, carry: Carry) -> list[int]:
    """The rows whose every pair implies a quite different forward."""
    allowed = np.maximum(pairs["spread"] + _slack(pairs, forward, carry), 2 * CLOSE * forward)
    off = abs(pairs["forward"] - forward) > allowed
    blamed = (off.groupby(pairs[side]).all() for side in ("row_call", "row_put"))
    return [row for each in blamed for row in each.index[each]]


def torn(quotes: Frame) -> Any:
    """The rows in the money whose volatilities miss their partners', a point beyond the spreads.

    The blame is theirs, as they are seldom traded, and feel an error in the forward most.
    """
    middle, inside = quotes["volatility"], ~out_of_the_money(quotes)
    low = quotes["bid_volatility"].fillna(middle.where(quotes["bid"].isna(), 0))
    high = quotes["ask_volatility"].fillna(middle)
    strike = [quotes[name] for name in (*SERIES, "strike")]
    partner_low = low.mask(inside).groupby(strike).transform("min")
    partner_high = high.mask(inside).groupby(strike).transform("max")
    return quotes.index[(low > partner_high + 0.01) | (high < partner_low - 0.01)]


def too_dear(series: Frame, carry: Carry) -> list[int]:
    """The rows with far more time value than those nearer the money, whether paired or not."""
    K, F = series["strike"], series["forward"]
    inside = ~out_of_the_money(series)
    payoff = carry.discount(series["maturity"]) * abs(K - F) + _slack(series, F, carry)
    time_value = series["bid"].fillna(series["price"]) - inside * payoff - 0.002 * F
    rows = []
    for side in K >= F, K < F:
        outwards = abs(K - F)[side].sort_values().index
        prices = series["price"][outwards][~inside]
        ceiling = prices.rolling(3).median().cummin().reindex(outwards).ffill().shift()
        rows += outwards[time_value[outwards] > 2 * ceiling].tolist()
    return rows


def _slack(quotes: Frame, forward: Any, carry: Carry) -> Any:
    """What early exercise, a rate two points out and 1% of noise add to a price in the money."""
    K, paid = quotes["strike"], sum(amount for _, amount in carry.cash)
    yearly = abs(carry.rate) * K + 0.02 * abs(K - forward)
    return yearly * quotes["maturity"] + paid + 0.01 * forward
