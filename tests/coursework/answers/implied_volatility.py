"""Right and wrong answers to the exercises on implied volatility."""

import numpy as np
from scipy.special import ndtr, ndtri

# d2 = (ln(F/K) - s^2/2) / s is known from the price, which makes a quadratic in s.
ROOTS = np.roots([0.5, ndtri(0.2 * np.exp(0.05)), np.log(1.2) - 0.05])


def bisecting(halvings):
    def answer(k, target):
        low, high = 0.0, 7.0
        for _ in range(halvings):
            s = (low + high) / 2
            c = ndtr(s / 2 - k / s) - np.exp(k) * ndtr(-s / 2 - k / s)
            low, high = (s, high) if c < target else (low, s)
        return s

    return answer


ANSWERS = {
    "secant": (
        lambda a, b, fa, fb: (a * fb - b * fa) / (fb - fa),
        (lambda a, b, fa, fb: b + fb * (b - a) / (fb - fa), "sign"),
        (lambda a, b, fa, fb: b - fb * (fb - fa) / (b - a), "slope of x against f"),
    ),
    "two-volatilities": (
        tuple(ROOTS),
        ((ROOTS[0], ROOTS[0]), "one root twice"),
        (tuple(100 * ROOTS), "decimals"),
        ((0.2, 1.5), "not worth 0.2"),
    ),
    "skew": (
        lambda v0, xi, rho: rho * xi / (4 * v0**0.5),
        (lambda v0, xi, rho: rho * xi / (4 * v0), "square root"),
        (lambda v0, xi, rho: rho * xi, "Double each"),
    ),
    "logarithm": (bisecting(50), (bisecting(15), "Stop when")),
    "risk-reversal": (-0.02631, (0.02631, "Subtract"), (-0.02698, "own volatility")),
    "examination": ((0.2277, 20), ((0.1723, 20), "upwards"), ((0.2277, 6), "least n")),
    "at-the-money": (0.20, (0.1, "That is s"), (0.4, "not by the maturity"), (0.08, "slope of c")),
}
