"""Arithmetic Asian options by an equation in one space variable (Večeř 2001).

A portfolio that sells its shares steadily ends up worth the average less the strike. Counted in
shares, its value x is a martingale, so u(x, tau) = E[max(x_T, 0)] solves a diffusion equation.
"""

import math

import numpy as np
from scipy.special import exprel

from lib import pde
from lib._base.checks import Real, real
from lib.contracts import Option
from lib.method import check_inputs, require_plain, unsupported
from lib.models import BlackScholes

__all__ = ["ORDER", "vecer_price", "vecer_problem"]

ORDER = 4  # of `vecer_price`, in the intervals


def vecer_problem(model: BlackScholes, maturity: float) -> pde.Problem:
    """u_tau = (volatility (holding - x))^2 u_xx / 2 for x <= 1, from u = max(x, 0)."""
    T = real("maturity", maturity, above=0)
    require_plain(model, T)
    return pde.Problem(
        diffusion=lambda x, tau: (model.volatility * (_holding(model, T, tau) - x)) ** 2 / 2,
        initial=lambda x: np.maximum(x, 0),
        maturity=T,
        right=1.0,
        kinks=(0.0,),
        ends=(None, 1.0),
    )


def _holding(model: BlackScholes, T: float, tau: Real) -> Real:
    """The share of the average's value that is still to be fixed: 1 today, 0 at expiry."""
    growth = model.rate - model.dividend
    return tau * exprel(-growth * tau) / (T * exprel(-growth * T))


def _following_problem(model: BlackScholes, T: float) -> pde.Problem:
    """The same in x - holding, where a large variance's thin layer is at rest (Rogers and Shi)."""
    growth = model.rate - model.dividend
    return pde.Problem(
        diffusion=lambda x, tau: (model.volatility * x) ** 2 / 2,
        convection=lambda x, tau: np.exp(-growth * tau) / (T * exprel(-growth * T)),
        initial=lambda x: 0.0,
        maturity=T,
        right=lambda x, tau: _holding(model, T, tau),
    )


def vecer_price(option: Option, model: BlackScholes, intervals: int) -> Real:
    """Any payoff on the continuous arithmetic average. One solve serves all strikes and spots.

    >>> import lib
    >>> call = lib.Option(lib.Call(2), maturity=1.0, average="arithmetic")
    >>> round(float(lib.asian.vecer_price(call, lib.BlackScholes(2, 0.05, 0.5), 200)), 6)
    0.246416
    """
    check_inputs(option, model)
    if option.average != "arithmetic":
        raise ValueError(f"option must have average='arithmetic', got {option.average!r}")
    T = real("maturity", option.maturity, above=0)
    problem = vecer_problem(model, T)
    if refused := unsupported(option, model, ("arithmetic", "zero strike")):
        raise ValueError(f"use lib.price: this equation cannot hold {refused}")
    growth = exprel((model.rate - model.dividend) * T)
    mean = model.spot * growth
    width = real("volatility", model.volatility, above=0) * math.sqrt(T)
    # 1 - x is about lognormal. It is also a martingale, so it reaches e^30 with a chance of e^-30.
    lower = -math.expm1(min(width**2 / 2 + 7 * width, 30))
    if width < 1.5:
        grid = pde.stretched_grid(lower, 1.0, intervals, 0.0, 4 / min(width, 1))
    else:
        problem, thinness = _following_problem(model, T), width**2 * max(growth, 1)
        grid = pde.stretched_grid(lower - 1, 0.0, intervals, 0.0, 10 * thinness)
    steps, scheme, value = max(intervals // 2, 4), pde.FourthOrder(), 0.0
    solution = pde.solve(problem, grid, steps, scheme=scheme, stepper=pde.BDF(4), smoothing=True)
    for weight, leg in option.payoff.legs:
        x = np.maximum(grid.nodes[-1] - leg.strike / mean, grid.nodes[0])
        excess, chance = mean * solution.price(x), solution.delta(x)  # E(A - K)^+ and P(A > K)
        above = leg.asset * excess + leg.jump * chance
        value += weight * (above if leg.side > 0 else leg.asset * mean + leg.cash - above)
    return np.exp(-model.rate * T) * value
