import numpy as np
from scipy.special import ndtr


def no_touch(S, H, T, r, q, sigma, weighted=True):
    """The discounted chance that Brownian motion with drift stays above a level."""
    drift, gap, width = r - q - sigma**2 / 2, np.log(S / H), sigma * np.sqrt(T)
    weight = np.exp(-2 * drift * gap / sigma**2) if weighted else 1
    chance = ndtr((gap + drift * T) / width) - weight * ndtr((drift * T - gap) / width)
    return np.exp(-r * T) * chance


def hat_average(scaled):
    def answer(S, K, h):
        return np.maximum(S - K, 0) + h**scaled * np.maximum(1 - abs(S - K) / h, 0) ** 3 / 6

    return answer


ANSWERS = {
    "cell-average": (
        lambda S, K, h: np.clip((S - K) / h + 0.5, 0, 1),
        (lambda S, K, h: 1.0 * (S > K), "order 1.0"),
        (lambda S, K, h: np.clip((S - K) / h, 0, 1), "order 1.0"),
    ),
    "euler-steps": ([2, 3, 4], ([1, 2, 3], "for a call"), ([4, 4, 4], "first m")),
    "no-touch": (
        no_touch,
        (lambda *given: no_touch(*given, weighted=False), "needs a weight"),
        (lambda S, H, T, r, q, sigma: no_touch(S, H, T, r, 0, sigma), "both r and q"),
    ),
    "best-position": (
        (0.2113, 3.02),
        ((0.7887, 3), "smaller zero"),
        ((0.2113, 4), "not that order"),
    ),
    "hat-average": (
        hat_average(1),
        (hat_average(0), "multiple of h"),
        (lambda S, K, h: np.maximum(S - K, 0), "own values"),
    ),
    "sawtooth": (
        (0.67, 6.7e-9),
        ((0.45, 6.7e-9), "first is wrong"),
        ((0.67, 6.98e-9), "18 are left"),
        ((0.67, 4.3e-10), "half the length"),
    ),
    "hat": (
        (1 / 2, 1 / 6),
        ((1, 1 / 6), "half of the hat"),
        ((0.5, 1 / 8), "cell"),
        ((0.5, 1 / 3), "integrate"),
    ),
}
