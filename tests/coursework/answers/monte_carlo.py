import numpy as np


def final(Z):
    return 100 * np.exp(0.03 + 0.2 * Z)


def call(Z, strike):
    return np.exp(-0.05) * np.maximum(final(Z) - strike, 0)


def antithetic(S, K, T, r, sigma, Z, paired=True):
    ends = S * np.exp(r * T - sigma**2 * T / 2 + sigma * T**0.5 * np.r_[Z, -Z])
    Y = np.exp(-r * T) * np.maximum(K - ends, 0)
    Y = (Y[: len(Z)] + Y[len(Z) :]) / 2 if paired else Y
    return Y.mean(), Y.std(ddof=1) / Y.size**0.5


ANSWERS = {
    "delta": (
        lambda Z: np.exp(-0.05) * (final(Z) > 100) * final(Z) / 100,
        (lambda Z: (final(Z) > 100) * final(Z) / 100, "discounted"),
        (lambda Z: np.exp(-0.05) * (final(Z) > 100), "chain rule"),
        (lambda Z: (call(Z + 0.01, 100) - call(-Z - 0.01, 100)) / 0.4, "noise"),
    ),
    "importance": (
        lambda Z: call(Z + 4.5, 250) * np.exp(-4.5 * Z - 4.5**2 / 2),
        (lambda Z: call(Z, 250), "Hardly any"),
        (lambda Z: call(Z + 4.5, 250), "how much likelier"),
        (lambda Z: call(Z + 7.0, 250) * np.exp(-7.0 * Z - 7.0**2 / 2), "too few"),
    ),
    "barrier-shift": (0.58, (-0.58, "sign"), (1.0, "Find the level")),
    "antithetic-put": (
        antithetic,
        (lambda *given: antithetic(*given, paired=False), "not independent"),
    ),
    "examination": ((30.9, 61.4), ((61.9, 61.4), "two evaluations"), ((30.9, 1.69), "Part (d)")),
    "budget": (
        (1 / 3, 3),
        ((2 / 3, 3), "for the paths"),
        ((0.5, 3), "Square the bias"),
        ((0.333, 2), "paths alone"),
    ),
}
