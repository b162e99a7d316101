import numpy as np

from lib import pde


def weight(reach, terms):
    def answer(z):
        series = [1 / 2, -z / 12, z**3 / 720, -(z**5) / 30240]
        return sum(series[:terms]) if abs(z) < reach else (1 - pde.bernoulli(z)) / z

    return answer


def steady(sides):
    def answer(a, v, f):
        h = 1 / (len(f) - 1)
        alpha, beta = a / h * pde.bernoulli([-v * h / a, v * h / a])
        area = 1 / 2 - pde.flux_weight(v * h / a)
        gamma, delta = np.multiply(sides, [max(area, 0), min(area, 0)])
        matrix, right = np.eye(len(f)), np.zeros(len(f))
        for j in range(1, len(f) - 1):
            matrix[j, j - 1 : j + 2] = -alpha, alpha + beta, -beta
            right[j] = h * np.dot([gamma, 1 - gamma + delta, -delta], f[j - 1 : j + 2])
        return np.linalg.solve(matrix, right)

    return answer


ANSWERS = {
    "weight": (
        weight(0.1, 4),
        (weight(1e-30, 1), "loses its digits"),
        (weight(0.1, 2), "too short"),
        (lambda z: pde.flux_weight(-z), "signs"),
    ),
    "steady": (steady([1, 1]), (steady([0, 0]), "rests on γ"), (steady([1, 0]), "rests on δ")),
    "barrier": (
        [14.9, 15.3, 0.0364, 1.15e-5, 0.14],
        ([14.9, 15.3, 0.0364, 0.14, 1.15e-5], "upwind"),
    ),
    "box": (1.273, (0.6366, "central differences"), (1, "symbol")),
    "examination": (0.5, (0.418, "homogeneous"), (0.336, "sign")),
    "pure-diffusion": (
        (1 / 2, 1 / 3, 1 / 24),
        ((0.5, 0.25, 1 / 24), "A moment"),
        ((0.5, 1 / 3, 1 / 6), "finite elements"),
        ((0.5, 1 / 3, 1 / 12), "outer entries"),
    ),
}
