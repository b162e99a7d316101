import numpy as np

import lib
from lib import AssetPut, Call, CashCall


def butterfly(K, h):
    option = lib.Option(Call(K - h) - 2 * Call(K) + Call(K + h), 1)
    return lib.price(option, lib.BlackScholes(100, 0.05, 0.3)).value


RATES = -np.log([0.961, 98.41 / 101]) / 0.75
FLOOR = AssetPut(70) + CashCall(70, amount=100)


def screen(K, C, discount, even=False):
    slopes = np.diff(C) / np.diff(K)
    bends = np.diff(C, 2) if even else np.diff(slopes)
    return sum(slopes > 0), sum(slopes < -discount), sum(bends < 0)


ANSWERS = {
    "implied-rates": (
        (0.05304, 0.03464),
        (RATES[::-1], "interest rate first"),
        (0.75 * RATES, "rates a year"),
        (100 * RATES, "not percentages"),
        ((0.05304, 0), "break parity"),
    ),
    "note": (
        FLOOR + 2 * Call(100) - 2 * Call(120),
        (CashCall(70, amount=100), "below 70"),
        (AssetPut(70) + CashCall(70, amount=30), "the jump at 70"),
        (FLOOR + Call(100) - Call(120), "its slope"),
        (FLOOR + 2 * Call(100) - Call(120), "must cancel"),
    ),
    "arbitrage": (
        Call(90) / 3 - Call(100) + 2 * Call(105) / 3,
        (Call(90) - 2 * Call(100) + Call(105), "costs 2.70"),
        (Call(90) - 3 * Call(100) + Call(105), "ends at 120"),
        (Call(90) - 3 * Call(100) + 2 * Call(105) - Call(120), "ends at 100,000"),
        (Call(95), "only the quoted"),
        (0 * Call(90), "costs 0.00"),
    ),
    "state-prices": (
        lambda K, h: butterfly(K, h) / h**2,
        (butterfly, "bare price"),
        (lambda K, h: butterfly(K, h) / h, "height 1"),
        (lambda K, h: butterfly(K, h) / (2 * h**2), "area under its payoff"),
    ),
    "screen": (
        screen,
        (lambda K, C, discount: screen(K, C, 1), "minus the discount"),
        (lambda K, C, discount: screen(K, C, discount, even=True), "compare slopes"),
    ),
    "examination": (
        (2.564, 0.364),
        ((1.086, 0), "left out"),
        ((2.586, 0.386), "Discount the"),
        ((2.564, 2.2), "Part (c)"),
    ),
    "bull-spreads": (-8.36, (-9.34, "discount it"), (8.36, "negative"), (10.66, "payoffs differ")),
}
