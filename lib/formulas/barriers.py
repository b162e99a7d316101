"""Barriers that are watched continuously, and their rebates (Rubinstein and Reiner 1991).

Each function gives a value V, then S V_S, S^2 V_SS, vega and rho.
"""

import numpy as np
from scipy.special import erfc, erfcx

from lib._base.checks import Array, Complex, Real
from lib.contracts import Barrier, CashCall, Leg
from lib.formulas.plain import one_side
from lib.models import BlackScholes


def _untouched_part(
    leg: Leg, barrier: Barrier, T: Real, model: BlackScholes, H: Real | None = None
) -> Array:
    """The part of the leg that lies on the untouched side of the barrier."""
    level = np.where(barrier.touched(leg.strike), barrier.level, leg.strike)
    beyond = one_side(leg, barrier.side, level, T, model, H)
    if leg.side == barrier.side:
        return beyond
    return one_side(leg, barrier.side, np.full_like(level, barrier.level), T, model, H) - beyond


def _knock_out(leg: Leg, barrier: Barrier, T: Real, model: BlackScholes) -> Array:
    """U(S) - (H/S)^k U(H^2/S), by the method of images, where U is the untouched part."""
    r, q, sigma = model.rate, model.dividend, model.volatility
    gap, k = np.log(barrier.level / model.spot), 2 * (r - q) / sigma / sigma - 1
    U, slope, bend, vega, rho = _untouched_part(leg, barrier, T, model, barrier.level)
    image = (
        U,
        -k * U - slope,
        (k + 1) * (k * U + 2 * slope) + bend,
        vega - U * gap * 2 * (k + 1) / sigma,
        rho + U * gap * 2 / sigma / sigma,
    )
    return np.where(barrier.touched(model.spot), 0, _untouched_part(leg, barrier, T, model) - image)


def with_barrier(leg: Leg, barrier: Barrier | None, T: Real, model: BlackScholes) -> Array:
    """A whole leg, without the rebate. A knock-in and its knock-out add up to the plain leg."""
    if barrier and barrier.knocks_out:
        return _knock_out(leg, barrier, T, model)
    plain = one_side(leg, leg.side, leg.strike, T, model)
    return plain - _knock_out(leg, barrier, T, model) if barrier else plain


def with_dividend_rho(rows: Array, T: Real) -> list[Real]:
    """Append dividend_rho. Raising r and q together only discounts what is paid at maturity."""
    return [*rows, -T * rows[0] - rows[4]]


def rebate(barrier: Barrier, T: Real, model: BlackScholes) -> list[Real]:
    """The rebate alone, with its dividend_rho. That of a knock-in is a bond that is knocked out."""
    if not barrier.knocks_out:
        return with_dividend_rho(_knock_out(CashCall(0, barrier.rebate), barrier, T, model), T)
    touched = barrier.touched(model.spot)
    rows = zip((1, 0, 0, 0, 0, 0), _one_touch(barrier, T, model), strict=True)
    return [barrier.rebate * np.where(touched, now, later.real) for now, later in rows]


def _one_touch(barrier: Barrier, T: Real, model: BlackScholes) -> list[Complex]:
    """One unit, paid at the moment of touching, with its dividend_rho.

    Let ln S start x from the barrier and drift away at the speed nu, and let gamma^2 = nu^2 +
    2 r sigma^2. Then V is the sum over both signs of gamma of exp(-p x) Phi((gamma T - x) / width),
    with p = (nu + gamma) / sigma^2. A negative rate can make gamma imaginary; V stays real.
    """
    r, sigma, side = model.rate, model.volatility, barrier.side
    x, width = abs(np.log(model.spot / barrier.level)), sigma * np.sqrt(T)
    nu = side * (r - model.dividend - sigma**2 / 2)
    square, tiny = nu**2 + 2 * r * sigma**2, 1e-15 * sigma**2 / T
    gamma = np.sqrt(np.where(np.abs(square) < tiny, tiny, square) + 0j)  # the Greeks divide by it
    bell = np.exp(-r * T - ((x + nu * T) / width) ** 2 / 2)

    def term(gamma: Complex) -> tuple[Complex, Complex]:
        cancels = np.abs(nu + gamma) < np.abs(nu) / 2
        p = np.where(cancels, 2 * r / (gamma - nu), (nu + gamma) / sigma**2)
        z = (x - gamma * T) / (width * np.sqrt(2))
        return p, np.where(z.real > 0, bell * erfcx(z), np.exp(-p * x) * erfc(z)) / 2

    (p1, V1), (p2, V2) = term(gamma), term(-gamma)
    V, density = V1 + V2, bell / (width * np.sqrt(2 * np.pi))
    V_x = -p1 * V1 - p2 * V2 - 2 * density
    V_xx = p1**2 * V1 + p2**2 * V2 + 2 * density * (x + 2 * nu * T) / width**2
    V_r = x * (V2 - V1) / gamma  # at a fixed nu
    V_nu = (nu * V_r - x * V) / sigma**2
    V_sigma = -(x * V_x + nu * V_nu) / sigma  # as scaling x, nu and sigma together changes nothing
    vega, rho = V_sigma - side * sigma * V_nu, V_r + side * V_nu
    return [V, side * V_x, V_xx - side * V_x, vega, rho, -side * V_nu]
