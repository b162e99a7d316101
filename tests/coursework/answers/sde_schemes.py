import numpy as np

other = np.random.default_rng(0)


def solver(a, b, slope, x, T, dW, weight=0.5, late=0):
    dt, path = T / len(dW), [x]
    for t, w in zip(dt * (np.arange(len(dW)) + late), dW, strict=True):
        x = x + a(x, t) * dt + b(x, t) * (w + weight * slope(x, t) * (w**2 - dt))
        path.append(x)
    return path


ANSWERS = {
    "sinh": (
        lambda x, dt, dW: x + np.sqrt(1 + x**2) * dW + x * dW**2 / 2,
        (lambda x, dt, dW: x + x * dt / 2 + np.sqrt(1 + x**2) * dW, "expected order 1"),
        (lambda x, dt, dW: x + x * dt / 2 + np.sqrt(1 + x**2) * dW + x * dW**2 / 2, "not converge"),
    ),
    "one-draw": (
        lambda x, dt, dW: x * (1 + dW / 2 + (dW**2 - dt) / 8),
        (
            lambda x, dt, dW: x * (1 + dW / 2 + dt * (other.normal(size=x.size) ** 2 - 1) / 8),
            "order 0.5",
        ),
    ),
    "tamed": (
        lambda x, dt, dW: x - x**3 * dt / (1 + abs(x) ** 3 * dt) + dW,
        (lambda x, dt, dW: x - x**3 * dt + dW, "overshoots"),
        (lambda x, dt, dW: x / (1 + x**2 * dt) + dW, "by over 1"),
        (lambda x, dt, dW: x - x**3 * dt / (1 + abs(x) ** 3) + dW, "must agree"),
    ),
    "euler-law": (
        lambda sigma, T, dt: 0.56 * sigma**2 * np.sqrt(T * dt),
        (lambda sigma, T, dt: 0.56 * sigma * np.sqrt(T * dt), "power of sigma"),
        (lambda sigma, T, dt: sigma**2 * np.sqrt(T * dt / 2), "root mean square"),
    ),
    "solver": (
        solver,
        (lambda *given: solver(*given, weight=0), "add the term"),
        (lambda *given: solver(*given, late=1), "at the start"),
    ),
    "examination": (
        (2.36, 2.41, 0.556),
        ((2.36, 2.45, 0.556), "Subtract the step"),
        ((2.36, 2.41, 0.667), "for the mean"),
    ),
    "constant-diffusion": (1, (0.5, "diffusion varies"), (2, "Which terms")),
}
