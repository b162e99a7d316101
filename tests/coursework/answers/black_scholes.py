import numpy as np


def after_costs(S, units, account, r, dt, cost, size=abs):
    held = 0
    for price, wanted in zip(S, [*units, 0], strict=True):
        left = account - price * (wanted - held + cost * size(wanted - held))
        account, held = left * np.exp(r * dt), wanted
    return left


ANSWERS = {
    "square": (
        lambda S, t, r, q, sigma: np.exp(-r * t) * S**2 * np.exp((2 * (r - q) + sigma**2) * t),
        (lambda S, t, r, q, sigma: S**2 * np.exp((2 * (r - q) + sigma**2) * t), "discount it"),
        (lambda S, t, r, q, sigma: S**2 * np.exp((r - 2 * q) * t), "where is the volatility"),
        (lambda S, t, r, q, sigma: S**2 * np.exp((r + sigma**2) * t), "yield lowers"),
        (lambda S, t, r, q, sigma: S**2, "solve for A"),
    ),
    "wrong-volatility": (5.4, (4.6, "carry it"), (-5.4, "swapped"), (0, "not the mean profit")),
    "digital-order": (0.24, (0.5, "for a call"), (-0.25, "positive"), (1, "root mean square")),
    "costs": (
        after_costs,
        (lambda *given: after_costs(*given, size=float), "A sale costs"),
        (
            lambda S, units, X, r, dt, cost: after_costs(S, units, X, 0, dt, cost),
            "even with no costs",
        ),
    ),
    "examination": (
        (0.32, 0.0162, 0.9231),
        ((0.08, 0.0162, 0.9231), "Part (b)"),
        ((0.32, 0.0738, 0.9231), "Itô's term"),
        ((0.32, 0.0162, 1), "times the delta"),
    ),
    "boundaries": (
        (4.88, 10.00, 95.12),
        ((0, 10, 95.12), "sure payment"),
        ((4.88, 5.13, 95.12), "second"),
        ((4.88, 10, 100), "third"),
    ),
}
