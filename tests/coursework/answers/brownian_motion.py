import numpy as np


def estimates(S, dt, ito=0.5, power=0.5):
    returns = np.diff(np.log(S))
    variance = np.mean(returns**2) / dt
    return returns.mean() / dt + ito * variance, variance**power


def path(S0, mu, sigma, dates, Z, ito=0.5):
    steps = np.diff([0, *dates])
    return S0 * np.cumprod(np.exp((mu - ito * sigma**2) * steps + sigma * steps**0.5 * Z))


ANSWERS = {
    "gains": (
        lambda W: np.sign(W[:-1]) @ np.diff(W),
        (lambda W: np.sign(W[1:]) @ np.diff(W), "peeks"),
        (lambda W: np.sign(W) @ W, "change in W"),
        (lambda W: abs(W[-1]), "by hand"),
    ),
    "leverage": (
        lambda g, L, sigma, T: g**L * np.exp(-L * (L - 1) * sigma**2 * T / 2),
        (lambda g, L, sigma, T: g**L, "ordinary calculus"),
        (lambda g, L, sigma, T: g**L * np.exp(-((L * sigma) ** 2) * T / 2), "Itô term too"),
        (lambda g, L, sigma, T: 1 + L * (g - 1), "eliminate W"),
    ),
    "estimates": (
        estimates,
        (lambda S, dt: estimates(S, dt)[::-1], "drift first"),
        (lambda S, dt: estimates(S, dt, ito=0), "drift of ln S"),
        (lambda S, dt: estimates(S, dt, power=1), "take its root"),
        (lambda S, dt: estimates(S, 1), "scale it to a year"),
    ),
    "asset-path": (
        path,
        (lambda *given: path(*given, ito=0), "Itô's term"),
        (
            lambda S, mu, vol, t, Z: S * np.exp((mu - vol**2 / 2) * t + vol * t**0.5 * Z),
            "independent",
        ),
    ),
    "examination": (0.06, (0.94, "is positive"), (0.153, "Mean reversion"), (0.3, "How many")),
    "step-size": (
        (4.7, 0.019),
        ((22.5, 0.00036), "take its root"),
        ((4.7, 0.3), "Add up the variances"),
    ),
    "cube": ((3, 6), ((6, 6), "term in dt"), ((3, 15), "cube alone"), ((3, 18), "integrate")),
}
