import math

import numpy as np


def moments(offsets, m):
    return np.linalg.inv(np.vander(offsets, increasing=True))[m]


def compact(side):
    return lambda a, h: ([side, 1 - 2 * side, side], a * np.array([1, -2, 1]) / h**2)


def curvature(first):
    def answer(u, y, kappa):
        h, inner = y[1] - y[0], kappa * y[2:-2]
        u_y = np.correlate(u, first) / (12 * h)
        u_yy = np.correlate(u, [-1, 16, -30, 16, -1]) / (12 * h**2)
        return (u_yy - kappa * np.tanh(inner) * u_y) / np.cosh(inner) ** 2

    return answer


ANSWERS = {
    "weights": (
        lambda offsets, m: math.factorial(m) * moments(offsets, m),
        (moments, "factorials"),
        (lambda offsets, m: np.linalg.inv(np.vander(offsets))[:, m], "not exact for polynomials"),
    ),
    "compact": (
        compact(1 / 12),
        (compact(1 / 6), "order 2.0"),
        (lambda a, h: compact(1 / 12)(a, h)[::-1], "return M first"),
    ),
    "ghost-orders": ([0.99, 1.98, 2.97, 3.96], ([-1, 0, 1, 2], "truncation"), ([4] * 4, "not the")),
    "explicit-limit": (0.375, (0.5, "three points"), (0.1875, "fall to -1"), (1, "sawtooth")),
    "curvature": (
        curvature([1, -8, 0, 8, -1]),
        (curvature([0, -6, 0, 6, 0]), "order 2.0"),
        (curvature([0] * 5), "does not converge"),
    ),
    "spacing": (1.67, (7.5, "uniform grid"), (0.167, "both ends")),
    "two-stencils": (
        (4 / 3, -1 / 3, -1 / 90),
        ((4, -1, -1 / 90), "add up to 1"),
        ((2, -1, -1 / 90), "do not cancel"),
        ((4 / 3, -1 / 3, 1 / 360), "16 times"),
    ),
}
