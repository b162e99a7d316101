import numpy as np
from scipy.stats import binom

import lib

MODEL = lib.BlackScholes(100, 0.05, 0.2)


def rolled(strike, spot, steps, dt, left=0.0):
    up = np.exp(0.2 * dt**0.5)
    p, j = (np.exp(0.05 * dt) - 1 / up) / (up - 1 / up), np.arange(steps + 1)
    last = lib.BlackScholes(spot * up ** (2 * j - steps), 0.05, 0.2)
    values = lib.price(lib.Option(lib.Put(strike), left), last).value
    return np.exp(-0.05 * steps * dt) * binom.pmf(j, steps, p) @ values


def hedge(steps):
    high, low = 100 * np.exp(np.array([0.2, -0.2]) * 0.02**0.5)
    return (rolled(100, high, steps, 0.02) - rolled(100, low, steps, 0.02)) / (high - low)


def bermudan(S, K, T, r, sigma, steps, allowed):
    u, growth = np.exp(sigma * (T / steps) ** 0.5), np.exp(r * T / steps)
    p = (growth * u - 1) / (u**2 - 1)

    def value(S, n):
        if n == steps:
            return max(K - S, 0)
        waiting = (p * value(S * u, n + 1) + (1 - p) * value(S / u, n + 1)) / growth
        return max(waiting, K - S) if n in allowed else waiting

    return value(S, 0)


ANSWERS = {
    "hedge": (hedge(49), (-hedge(49), "sign"), (hedge(50), "how many steps")),
    "smoothed": (
        lambda n: rolled(110, 100, n - 1, 1 / n, 1 / n),
        (lambda n: rolled(110, 100, n, 1 / n), "oscillates"),
        (lambda n: rolled(100, 100, n - 1, 1 / n, 1 / n), "far off"),
    ),
    "swing": (
        lambda sigma, vega: sigma * vega / 2,
        (lambda sigma, vega: sigma * vega / 4, "half"),
        (lambda sigma, vega: vega / 10, "divide"),
    ),
    "bermudan": (
        bermudan,
        (lambda *given: bermudan(*given[:-1], []), "American price"),
        (
            lambda *given: bermudan(
                *given[:-1], [n - 1 for n in given[-1]] + [11] * (11 in given[-1])
            ),
            "one out",
        ),
    ),
    "examination": (
        (2.177, 2.857, 1.429),
        ((2.4, 2.857, 1.429), "Part (b)"),
        ((2.177, 2.177, 0), "European price"),
        ((2.177, 2.857, 6), "Part (d)"),
    ),
    "three-outcomes": (
        (0, 10),
        ((20 / 3, 10), "lower end"),
        ((0, 20), "half a share"),
        ((0, 5), "outer payoffs"),
    ),
}
