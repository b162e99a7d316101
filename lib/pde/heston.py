"""An option's pricing equation under Heston's model, as a `TwoFactorProblem`."""

import numpy as np

from lib._base.checks import Real, instance
from lib.contracts import Option
from lib.method import only_spots_vary, unsupported
from lib.models import Heston
from lib.pde.two_factors import TwoFactorProblem


def heston_problem(option: Option, model: Heston) -> TwoFactorProblem:
    """The equation for u = V in x = ln(S / K) and y = v, the variance. K is the first strike.

    u_tau = v u_xx / 2 + rho xi v u_xv + xi^2 v u_vv / 2 + (r - q - v / 2) u_x
    + kappa (theta - v) u_v - r u, with xi the `vol_of_variance`. The grid in v may start at zero.
    """
    instance("option", option, Option, "lib.Option(lib.Put(100), maturity=1.0)")
    instance("model", model, Heston, "lib.Heston(100, 0.03, 0.04, 2.0, 0.04, 0.5, -0.7)")
    if refused := unsupported(option, model, ("american",)):
        raise ValueError(f"heston_problem cannot state {refused}: use lib.price")
    only_spots_vary(option, model)
    xi, carry = model.vol_of_variance, model.rate - model.dividend

    def payoff(x: Real, v: Real) -> Real:
        return option.payoff(option.leg.strike * np.exp(x))

    return TwoFactorProblem(
        diffusion=(lambda x, v: v / 2, lambda x, v: xi**2 * v / 2),
        mixed=lambda x, v: model.rho * xi * v,
        convection=(lambda x, v: carry - v / 2, lambda x, v: model.kappa * (model.theta - v)),
        reaction=-float(model.rate),
        initial=payoff,
        obstacle=payoff if option.american else None,
        maturity=float(option.maturity),
    )
