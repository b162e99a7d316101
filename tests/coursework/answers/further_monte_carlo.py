import numpy as np


def final(Z):
    return 100 * np.exp(0.03 + 0.2 * Z)


def delta(Z):
    return np.exp(-0.05) * (final(Z) > 100) * final(Z) / 100


def ratio_alone(Z):
    return np.exp(-0.05) * np.maximum(final(Z) - 100, 0) * (Z**2 - 0.2 * Z - 1) / 400


def multilevel(S, K, T, r, sigma, increments, power=2):
    def paid(dW):
        X = S
        for row in dW:
            X = X * (1 + r * T / len(dW) + sigma * row)
        return np.exp(-r * T) * np.maximum(K - X, 0)

    Y = [paid(dW) - (paid(dW[::2] + dW[1::2]) if len(dW) > 1 else 0) for dW in increments]
    return sum(map(np.mean, Y)), np.linalg.norm([y.std() / y.size**0.5 for y in Y], power)


ANSWERS = {
    "last-bits": (
        lambda j: 2**j // 4,
        (lambda j: 2 ** (j - 1), "not every odd one"),
        (lambda j: 2**j, "count the steps"),
    ),
    "uneven-bridge": (
        lambda a, b, h, t, Z: (a * (h - t) + b * t) / h - Z / np.sqrt(1 / t + 1 / (h - t)),
        (lambda a, b, h, t, Z: (a * t + b * (h - t)) / h + Z, "nearer end"),
        (lambda a, b, h, t, Z: a + (b - a) * t / h + t * (h - t) / h * Z, "not the variance"),
        (lambda a, b, h, t, Z: a + (b - a) * t / h + np.sqrt(t) * Z, "vanish at both ends"),
    ),
    "mixed-gamma": (
        lambda Z: delta(Z) * (Z / 20 - 1 / 100),
        (lambda Z: delta(Z) * Z / 20, "1 / S"),
        (lambda Z: np.exp(0.05) * delta(Z) * (Z / 20 - 1 / 100), "discounted"),
        (ratio_alone, "noisy"),
    ),
    "multilevel": (
        multilevel,
        (lambda *given: multilevel(*given[:-1], given[-1][:1]), "level 0 alone"),
        (lambda *given: multilevel(*given, power=1), "not their standard errors"),
    ),
    "examination": ((7.4e6, 218), ((13.5, 218), "relative"), ((7.4e6, 169), "squared mean")),
    "slow-variance": (2.5, (3, "single level"), (2.25, "square of the sum"), (2, "last level")),
}
