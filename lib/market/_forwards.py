"""The forward of each expiry, the spot, and the style of exercise, for one underlying."""

from dataclasses import dataclass

import numpy as np

from lib._base.arguments import argument, worded
from lib.market import _parity
from lib.market._carry import Carry, deviations
from lib.market._frames import Frame, Notes, explain, usable

_DISAGREE = "calls and puts disagree beyond their spreads"
_LONE = "no strike has both a call and a put to give the forward"


@dataclass(frozen=True)
class Given:
    """What the user has said, or None."""

    spot: float | None
    dividend: float | None
    american: bool | None


@dataclass
class _Paired:
    """An expiry with calls and puts: its `rows`, its `pairs`, and the `forward` that they imply."""

    rows: Frame
    maturity: float
    pairs: Frame
    forward: float


def set_forwards(quotes: Frame, carry: Carry, given: Given, notes: Notes) -> Frame:
    """The quotes of one underlying with their `forward`, `spot` and `exercise`, or a reason."""
    quotes = quotes.copy()
    paired = _paired_expiries(quotes, carry, given)
    spot = _sound_spot(quotes, paired, carry, given)
    american = _is_american(quotes, paired, spot, carry, given, notes)
    quotes["exercise"] = "american" if american else "european"
    guessed = np.isnan(spot) and bool(paired)
    for expiry in paired:
        if american:
            expiry.forward = _american_forward(expiry, spot, carry, given)
        if np.isnan(spot):
            spot = _implied_spot(expiry.forward, expiry.maturity, carry, given)
        quotes.loc[expiry.rows, "forward"] = expiry.forward
        _check_pairs(quotes, expiry, spot, american, carry)
    quotes["spot"] = quotes["spot"].where((quotes["spot"] > 0) & (not guessed), spot)
    if guessed and american:  # only early exercise makes the spot matter
        cure = f"if it is not, pass {argument('spot')}"
        notes.append(f"the spot is taken as {spot:.6g}, from the first forward: {cure}")

    lone = usable(quotes).drop(index=[row for e in paired for row in e.rows], errors="ignore")
    if lone.empty and paired and given.dividend is not None and not guessed:
        notes.append(f"parity gives every forward, so {argument('dividend')} is not needed")
    for _, series in reversed([*lone.groupby("expiry")]):
        _set_lone_forward(quotes, series, carry, given, notes)
    return quotes


def _paired_expiries(quotes: Frame, carry: Carry, given: Given) -> list[_Paired]:
    """The expiries whose forward follows from parity, the earliest first."""
    candidates = [(s, _parity.pair_up(s, carry)) for _, s in usable(quotes).groupby("expiry")]
    candidates = [(series, pairs) for series, pairs in candidates if len(pairs)]
    spots = [*quotes["spot"][quotes["spot"] > 0].agg(["median"])]
    spots += [_parity.consensus(p) * carry.discount(p["maturity"].iloc[0]) for _, p in candidates]
    spot = next((each for each in spots if each > 0), np.nan)
    paired = []
    for series, pairs in candidates:
        T = series["maturity"].iloc[0]
        rough = _parity.consensus(pairs, spot / carry.discount(T))
        if (pairs["forward"] <= 0).all():
            explain(quotes, series.index, "put-call parity gives a forward that is not positive")
        elif np.isnan(rough):
            cause = "calls and puts imply several forwards, as after a split"
            explain(quotes, series.index, f"{cause}: pass {argument('spot')}")
        elif given.spot and not 1 / 3 < rough * carry.discount(T) / given.spot < 3:
            cause, cure = "the spot is not on the scale of the forward", f"pass {argument('spot')}"
            reason = f"{cause}, {rough:.6g}: {cure} in the units of the strikes, or leave it out"
            explain(quotes, series.index, cause, reason)
        else:
            forward = _parity.nearest(pairs, rough)["forward"].median()
            paired.append(_Paired(series.index, T, pairs, forward))
    return paired


def _implied_spot(forward: float, T: float, carry: Carry, given: Given) -> float:
    return float(carry.spot(forward, given.dividend or 0.0, T))


def _sound_spot(quotes: Frame, paired: list[_Paired], carry: Carry, given: Given) -> float:
    """The user's spot, or the file's unless the first forward shows it to be stale; or NaN."""
    if given.spot or not paired:
        return given.spot or float(quotes["spot"][quotes["spot"] > 0].median())
    first = paired[0]
    spot = float(quotes.loc[first.rows, "spot"].dropna().median())
    implied = _implied_spot(first.forward, first.maturity, carry, given)
    # Dividends of a tenth a year could part the two, but no more.
    return spot if abs(spot / implied - 1) < 0.001 + 0.1 * first.maturity else np.nan


def _american_forward(expiry: _Paired, spot: float, carry: Carry, given: Given) -> float:
    """Parity holds for European prices: take off the premiums for early exercise, and repeat."""
    near, forward = _parity.nearest(expiry.pairs, expiry.forward), expiry.forward
    for _ in range(30):
        today = spot if spot > 0 else _implied_spot(forward, expiry.maturity, carry, given)
        european = _parity.as_european(near, today, forward, carry)
        before, forward = forward, european["forward"].median()
        if not abs(forward / before - 1) > 1e-6:
            return float(forward)
    return np.nan


def _is_american(
    quotes: Frame, paired: list[_Paired], spot: float, carry: Carry, given: Given, notes: Notes
) -> bool:
    """As the user or the file says. Or else, whether early exercise reconciles calls with puts."""
    stated = quotes["exercise"][quotes["exercise"].ne("")]
    if given.american is not None or len(stated):
        return stated.eq("american").mean() > 0.5 if given.american is None else given.american
    if not paired:
        return False

    def misfits(expiry: _Paired) -> tuple[float, float]:
        """As European options at the given rate, and at the rate that suits them best."""
        pairs, D = _parity.sample(expiry.pairs, expiry.forward), carry.discount(expiry.maturity)
        return _parity.misfit(pairs, -D), _parity.misfit(pairs, _parity.slope(pairs))

    expiry = max(paired, key=lambda each: np.subtract(*misfits(each)))
    european, other_rate = misfits(expiry)
    if european <= 1 or np.isnan(forward := _american_forward(expiry, spot, carry, given)):
        return False
    today = spot if spot > 0 else _implied_spot(forward, expiry.maturity, carry, given)
    pairs = _parity.as_european(_parity.sample(expiry.pairs, forward), today, forward, carry)
    american = _parity.misfit(pairs, -carry.discount(expiry.maturity))
    if len(pairs) < 3 or american > max(1, min(european / 2, other_rate)):
        return False
    whose = f"{quotes['root'].iloc[0]} options".strip()
    cure = f"if they are not, pass {worded('--european', 'american=False')}"
    notes.append(f"the {whose} are taken as American, or else {_DISAGREE}: {cure}")
    return True


def _check_pairs(quotes: Frame, expiry: _Paired, spot: float, american: bool, carry: Carry) -> None:
    """Set aside the quotes that parity contradicts: single ones, or all if the cause is common."""
    F, T = expiry.forward, expiry.maturity
    if np.isnan(F):
        cause = "the forward does not settle when early exercise is allowed for"
        return explain(quotes, expiry.rows, cause)
    stale = "its call and put imply another forward: a stale quote, or an adjusted contract"
    explain(quotes, _parity.strays(expiry.pairs, F, carry), stale)

    pairs = _parity.sample(expiry.pairs, F)
    pairs = _parity.as_european(pairs, spot, F, carry) if american else pairs
    gradient = _parity.slope(pairs)
    explained = max(1, 2 * _parity.misfit(pairs, gradient))
    if gradient < 0 and _parity.misfit(pairs, -carry.discount(T)) > explained:
        rate = -np.log(-gradient) / T  # a lesser error in it hardly moves a volatility
        if abs(rate - carry.rate) > max(0.05, 0.015 / T):
            explain(quotes, expiry.rows, _DISAGREE, f"{_DISAGREE}: {_cure(rate, american)}")


def _cure(implied_rate: float, american: bool) -> str:
    """No true rate is far below zero. Early exercise and cash dividends make it look so."""
    if implied_rate > -0.01:
        return f"they imply another rate, so pass {argument('rate', round(float(implied_rate), 4))}"
    early = f"if they may be exercised early, pass {argument('american', True)}; "
    cash = worded("--cash-dividend YYYY-MM-DD=AMOUNT", "cash_dividends={'YYYY-MM-DD': amount}")
    return f"{'' if american else early}if a dividend comes before expiry, pass {cash}"


def _set_lone_forward(
    quotes: Frame, series: Frame, carry: Carry, given: Given, notes: Notes
) -> None:
    """Without parity: by the user's dividends, the file's forward, or what shows the yield."""
    T, rows, spot = series["maturity"].iloc[0], series.index, series["spot"]
    told = given.dividend is not None or bool(carry.cash)
    if (series["forward"] > 0).all() and not (told and spot.notna().all()):
        quotes.loc[rows, "spot"] = spot.fillna(carry.spot(series["forward"], 0.0, T))
        return notes.append(f"where {_LONE}, the file's own is taken")
    if spot.isna().any():
        return explain(quotes, rows, f"{_LONE}: pass {argument('spot')} and {argument('dividend')}")
    dividend = given.dividend or 0.0
    if not told:
        dividend, how = _inferred_yield(series, usable(quotes), carry)
        cure = f"pass the yield, as with {argument('dividend', 0.02)} or {argument('dividend', 0)}"
        if not how:
            return explain(quotes, rows, f"{_LONE}: {cure}")
        notes.append(f"where {_LONE}, the spot is grown {how}: or else {cure}")
    quotes.loc[rows, "forward"] = carry.forward(spot, dividend, T)


def _inferred_yield(series: Frame, others: Frame, carry: Carry) -> tuple[float, str]:
    """The dividend yield, and how we know it; or no words, if we do not."""
    T, spot = series["maturity"].iloc[0], series["spot"].median()
    grown = float(carry.forward(spot, 0.0, T))
    found = deviations(series, grown, carry).dropna()
    if found.empty:  # no quote has a price to misjudge
        return 0.0, "with no dividends"
    deviation = found[abs(series["strike"][found.index] - grown).idxmin()]
    if (forward := _forward_from_calls(series, grown, deviation, carry)) > 0:
        how = "at the yield that calls deep in the money imply"
        return max(float(carry.dividend(spot, forward, T)), 0.0), how
    later = others[(others["maturity"] > T) & (others["forward"] > 0)].nsmallest(1, "maturity")
    if len(later):
        implied = carry.dividend(later["spot"], later["forward"], later["maturity"])
        return np.asarray(implied).item(), "at the yield of a later expiry"
    # A yield q moves the volatility by about 1.25 q sqrt(T): at 4%, a twentieth of it or less.
    return 0.0, "with no dividends" if deviation > T else ""


def _forward_from_calls(series: Frame, rough: float, deviation: float, carry: Carry) -> float:
    """Four deviations in the money the put is next to worthless, so C = D (F - K). Or NaN."""
    vague = series["ask"] - series["bid"] > 0.1 * deviation * rough
    calls = series[series["type"].eq("call") & ~vague]
    deep = calls[calls["strike"] < rough * np.exp(-4 * deviation)].nsmallest(3, "strike")
    K, C, T = deep["strike"], deep["price"], series["maturity"].iloc[0]
    exercised = abs(C - (deep["spot"] - K)) < 0.001 * rough  # then it shows only the spot
    forward = (K + C / carry.discount(T)).median()
    believable = abs(forward / rough - 1) < 0.01 + 0.1 * T
    return float(forward) if believable and not exercised.all() else np.nan
