import math

import lib
from lib import Call, CashCall

CUT = Call(100) - Call(130) - CashCall(130, amount=30)


def reflected(payoff, carry=0.02, image=1):
    def plain(S):
        return lib.price(lib.Option(payoff, 1), lib.BlackScholes(S, 0.05, 0.25, 0.03)).value

    return lambda S: plain(S) - image * (S / 130) ** (1 - 2 * carry / 0.25**2) * plain(130**2 / S)


def power(S, K, T, r, q, sigma, n, shift=1):
    model = lib.BlackScholes(S, r, sigma, q - shift * n * sigma**2)
    bet = lib.price(lib.Option(CashCall(K), T), model).value
    return bet * S**n * math.exp(n * (r - q + (n - 1) * sigma**2 / 2) * T)


ANSWERS = {
    "mended-greeks": (
        (0.061635, -1.026087, 5.766297),
        ((0.217847, -1.513642, 6.919557), "Gamma is still wrong"),
        ((0.061635, -1.513642, 6.919557), "two slips"),
        ((0.061635, -1.026087, 6.919557), "Rho is still wrong"),
        ((0.061635, 5.766297, -1.026087), "another order"),
        ((-1.026087, 0.061635, 5.766297), "another order"),
    ),
    "up-and-out": (
        reflected(CUT),
        (reflected(CUT, image=0), "subtract the image"),
        (reflected(Call(100)), "zero beyond the barrier"),
        (reflected(CUT, carry=0.05), "includes the yield"),
    ),
    "bumped-gamma": (
        lambda V, S, h: (V(S + h) - 2 * V(S) + V(S - h)) / h**2,
        (lambda V, S, h: (V(S + 2 * h) - 2 * V(S + h) + V(S)) / h**2, "order 1.1"),
        (lambda V, S, h: (V(S + h) - 2 * V(S) + V(S - h)) / h, "does not converge"),
    ),
    "power": (
        power,
        (lambda *given: power(*given, shift=0), "moves the argument"),
        (lambda *given: 2 * power(*given), "wrong for n = 0"),
    ),
    "examination": (0.394, (0.687, "subtract its image"), (0.402, "discount it"), (0.5, "Reflect")),
    "rule-of-thumb": (0.4, (0.3, "next term"), (0.17, "rounded too"), (0.004, "in per cent")),
}
