import numpy as np

import lib
from lib import pde


def weights(left, right):
    return np.array([right, -left - right, left]) * 2 / (left * right * (left + right))


def stepper(weight_of_new_discount):
    def advance(D, rate, u, step):
        eye, w = np.eye(len(u)), weight_of_new_discount
        old = eye + step * (D / 2 - (1 - w) * rate * eye)
        return np.linalg.solve(eye - step * (D / 2 - w * rate * eye), old @ u)

    return advance


def call(K, T, r, q, sigma, theta, intervals, steps):
    problem = pde.in_log_spot(lib.Option(lib.Call(K), T), lib.BlackScholes(K, r, sigma, q))
    return pde.solve(problem, pde.uniform_grid(-2, 2, intervals), steps, stepper=pde.Theta(theta)).u


ANSWERS = {
    "unequal-stencil": (
        weights,
        (lambda left, right: weights(right, left), "straight line"),
        (lambda left, right: weights(left, right) / 2, "half of u_xx"),
        (lambda left, right: np.array([1, -1, 1]) / (left * right), "a constant"),
    ),
    "discount": (
        stepper(0.5),
        (stepper(1.0), "order 1.0"),
        (lambda D, rate, u, step: stepper(0.5)(D, 0.0, u, step), "does not converge"),
    ),
    "time-error": (-1.85, (1.85, "size is right"), (-0.925, "Divide by"), (-3.0, "same grid")),
    "call": (
        call,
        (lambda K, T, r, q, *rest: call(K, T, r, 0.0, *rest), "end values"),
        (lambda *given: call(*given[:5], 1 - given[5], *given[6:]), "check the row"),
        (lambda *given: call(*given[:5], 0.0, *given[6:]), "weight of the new level"),
    ),
    "neumann": ((0.99, 2.0), ((2, 1), "first"), ((2, 4), "logarithms"), ((1, 1), "source")),
    "one-step": (2.314, (1.893, "sign of b"), (2.419, "not r"), (2.2, "not at 110"), (3, "first")),
    "wrong-spacing": (1, (2, "wrong spacing"), (0, "what fraction")),
}
