"""The American put from the integral equation of its exercise boundary, as compiled loops.

The strike and the maturity are 1 here, so a `market` (r, q, sigma) holds rT, qT and sigma sqrt(T).
The boundary is B(tau) = X exp(-y(tau)), where X is its limit at expiry. The depth y is a
polynomial in tau^(1/4) that starts from 0, and is held as its values at the other nodes.
"""

import math

import numpy as np

from lib._base.checks import Array
from lib._base.jit import compiled
from lib.engine.integral._arithmetic import exp, normal, product, solved
from lib.engine.integral.quadrature import Rule

MAX_STEPS = 12


@compiled
def at_expiry(r: float, q: float) -> float:
    """X: below it, the interest on the strike outweighs the dividends on the asset."""
    return r / q if q > r else 1.0


@compiled
def time_values(spots: Array, depths: Array, markets: Array, rule: Rule) -> Array:
    """For each row, the European put plus the early-exercise premium, less the payoff.

    A spot below the boundary is raised to it. The result should then be 0, and shows the error.
    """
    root_s, ds, earlier = rule
    values, flow = np.empty(len(spots)), np.empty(len(ds))
    for row in range(len(spots)):
        y, (r, q, sigma) = depths[row], markets[row]
        X, drift, past = at_expiry(r, q), r - q + sigma**2 / 2, product(y, earlier)
        S = max(spots[row], X * math.exp(-y[-1]))
        height = math.log(S / X)
        for m in range(len(ds)):
            s, width = root_s[m] ** 2, sigma * root_s[m]
            d = (height + past[m] + drift * s) / width
            interest, dividends = r * exp(-r * s), q * S * exp(-q * s)
            flow[m] = ds[m] * (interest * normal(width - d)[0] - dividends * normal(-d)[0])
        d = (math.log(S) + drift) / sigma
        european = exp(-r) * normal(sigma - d)[0] - S * exp(-q) * normal(-d)[0]
        values[row] = european + flow.sum() - max(1 - S, 0.0)
    return values


@compiled
def solve(depths: Array, markets: Array, roots: Array, rule: Rule, small: float) -> None:
    """Improve each row of `depths` until a step is `small` beside it, or else fill it with NaN."""
    for row in range(len(markets)):
        y, market = depths[row], markets[row]
        _mend_start(y, market, roots)
        for _ in range(MAX_STEPS):
            size = 0.0
            for i, step in enumerate(newton_step(y, market, roots, rule)):
                y[i], size = min(max(y[i] + step, y[i] / 2), 2 * y[i]), size + step**2
            if math.sqrt(size) < small * y[-1]:
                break
        else:
            y.fill(np.nan)


@compiled
def newton_step(y: Array, market: Array, roots: Array, rule: Rule) -> Array:
    """Newton's step on ln(P / Q) = 0 at each node, which says that the put's delta is -1 on B.

    P = e^(-q tau) Phi(d1(tau, B(tau))) + held, and Q = gain, with the integrals of `_integrands`.
    If q < 0, `held` changes sides so that both stay positive.
    """
    (r, q, sigma), earlier, n = market, rule[2], len(y)
    held, gain, held_by_d, gain_by_d, gain_by_past = _integrands(y, market, rule)
    log_X, drift, points = math.log(at_expiry(r, q)), r - q + sigma**2 / 2, held.shape[1]
    jacobian, residual, by_past = np.zeros((n, n)), np.empty(n), np.empty(points)
    for i in range(n):
        tau, width = roots[i] ** 2, sigma * roots[i]
        Phi, phi = normal((log_X - y[i] + drift * tau) / width)
        P = exp(-q * tau) * Phi + max(held[i].sum(), 0.0)
        Q = gain[i].sum() - min(held[i].sum(), 0.0)
        residual[i], jacobian[i, i] = -math.log(P / Q), -exp(-q * tau) * phi / width / P
        for j in range(points):  # y(tau) lowers d, and y(tau - s) raises it
            by_d = held_by_d[i, j] / (P if q > 0 else Q) - gain_by_d[i, j] / Q
            jacobian[i, i] -= by_d
            by_past[j] = by_d - gain_by_past[i, j] / Q
        for k in range(n):
            shares, total = earlier[k, i * points :], 0.0  # of y[k] in each y(tau - s)
            for j in range(points):
                total += by_past[j] * shares[j]
            jacobian[i, k] += total
    return solved(jacobian, residual)


@compiled
def _integrands(y: Array, market: Array, rule: Rule) -> Array:
    """The terms of two integrals over s, a row for each node, and their derivatives in y.

    held = q e^(-qs) Phi(d) ds, and gain = (r / B(tau - s) - q) e^(-qs) phi(d) ds / (sigma sqrt(s)),
    where d = d1(s, B(tau) / B(tau - s)).
    """
    (r, q, sigma), (root_s, ds, earlier), n = market, rule, len(y)
    X, drift, past = at_expiry(r, q), r - q + sigma**2 / 2, product(y, earlier)
    now, terms = np.repeat(y, len(ds) // n), np.empty((5, len(ds)))
    held, gain, held_by_d, gain_by_d, gain_by_past = terms
    for m in range(len(ds)):  # one long loop is faster than one for each node
        s, width = root_s[m] ** 2, sigma * root_s[m]
        d = (past[m] - now[m] + drift * s) / width
        (Phi, phi), weight, interest = normal(d), ds[m] * exp(-q * s), r / X * exp(past[m])
        density = weight * phi / width
        held[m], gain[m] = q * weight * Phi, (interest - q) * density
        held_by_d[m], gain_by_d[m] = q * density, -gain[m] * d / width
        gain_by_past[m] = interest * density
    return terms.reshape(5, n, len(ds) // n)


@compiled
def _mend_start(y: Array, market: Array, roots: Array) -> None:
    """Where y is missing or far too small, put its law near expiry, levelled off for large tau.

    If q > r, that law is y = 0.639 sigma sqrt(tau). The other constants only shape Newton's start.
    """
    r, q, sigma = market
    log_X, drift = math.log(at_expiry(r, q)), r - q - sigma**2 / 2
    power = (drift + math.sqrt(drift**2 + 2 * r * sigma**2)) / sigma**2
    perpetual = min(log_X + math.log1p(1 / power), 1e3)  # the depth if the put never expired
    for i, root in enumerate(roots):
        carry = abs(r - q) * root / sigma + 1.5 * r * root**2
        early = log_X + sigma * root * math.sqrt(math.log(3 + 0.04 / carry**2))
        guess = perpetual * math.tanh(max(early, 0.639 * sigma * root) / perpetual)
        if not y[i] > guess / 2:
            y[i] = guess
