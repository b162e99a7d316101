"""The thesis's experiments, as settings of the one pipeline.

Hayford writes E for the strike, delta for the dividend yield, mu for the stretching and R for the
far end in strikes. Every run takes as many steps as it has intervals.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from lib import pde
from lib._base.checks import Array, Real
from lib.contracts import Call, CashCall, Option, Payoff
from lib.engine.pricing import greeks, price
from lib.models import BlackScholes

__all__ = ["CALL", "DIGITAL", "MODEL", "SIZES", "Run", "polynomial_errors", "polynomial_problem"]

SIZES = (10, 20, 40, 80)
#: The text states r = 0.04 and q = 0.02. The tables were computed with these.
MODEL = BlackScholes(spot=15, rate=0.05, volatility=0.3, dividend=0.03)
_BDF4 = pde.BDF(4, start=pde.GaussLegendre())
_FOURTH_ORDER = pde.FourthOrder()


@dataclass(frozen=True)
class Run:
    """An option and the settings with which it is solved. The defaults are those of Table 4.8.

    The grid starts at zero, or at a barrier below the strike. It ends at `upper` or, if that is
    None, where `pde.far_boundary` puts it for `multiple` strikes. The boundary value there is the
    one for the last node, unless `far_value_at` names another spot.

    >>> f"{Run(Option(Call(15), maturity=0.5)).errors(20)['price']:.2e}"
    '6.44e-03'
    """

    option: Option
    model: BlackScholes = MODEL
    stretching: float = 5.0
    placement: str = "free"
    multiple: float = 3.0
    upper: float | None = None
    scheme: pde.Scheme = _FOURTH_ORDER
    stepper: pde.Stepper = _BDF4
    smoothing: bool = False
    far_value_at: float | None = None

    @property
    def strike(self) -> float:
        """The payoff's first strike, about which the grid is stretched."""
        return float(self.option.leg.strike)

    def paying(self, payoff: Payoff) -> "Run":
        """The same run for another payoff, with stretching x strike kept as it is."""
        other = replace(self, option=replace(self.option, payoff=payoff))
        return replace(other, stretching=self.stretching * self.strike / other.strike)

    def solve(self, intervals: int, steps: int | None = None) -> pde.Solution:
        """The solution today, after `steps` steps: by default as many as there are intervals."""
        return _solve(self, intervals, intervals if steps is None else steps)

    def exact(self, spots: Real) -> Real:
        """The closed-form price."""
        return price(self.option, replace(self.model, spot=spots)).value

    def nodal_values(self, solution: pde.Solution) -> dict[str, tuple[Array, Real]]:
        """The price, delta and gamma at every node, each as (on the grid, closed form).

        The Greeks come from the fourth-order formulas, whatever the scheme. At the two ends
        they are those of the boundary condition.
        """
        if self.option.american or self.option.barrier:
            raise ValueError("the option must be plain European for its Greeks: use price_error")
        spots = solution.grid.nodes
        delta, gamma = (d @ solution.u for d in _FOURTH_ORDER.derivatives(solution.grid))
        held = self.option.payoff.piece(spots[[0, -1]])[0]
        delta[[0, -1]] = held * np.exp(-self.model.dividend * self.option.maturity)
        exact = greeks(self.option, replace(self.model, spot=spots))
        return {
            "price": (solution.u, self.exact(spots)),
            "delta": (delta, exact.delta),
            "gamma": (gamma, exact.gamma),
        }

    def errors(self, intervals: int) -> dict[str, float]:
        """The largest errors over the nodes in the price, delta and gamma."""
        values = self.nodal_values(self.solve(intervals))
        return {name: abs(ours - exact).max() for name, (ours, exact) in values.items()}

    def price_error(self, intervals: int) -> float:
        """The largest error over the nodes in the price alone."""
        solution = self.solve(intervals)
        return abs(solution.u - self.exact(solution.grid.nodes)).max()

    def error_at_strike(self, intervals: int) -> float:
        """The size of the price's error at the strike, by cubic interpolation."""
        error = self.solve(intervals).price(self.strike, points=4) - self.exact(self.strike)
        return abs(float(error))

    def spread_errors(self, intervals: int) -> dict[str, float]:
        """The largest error of a spread whose legs are each solved on a grid of their own.

        The legs are interpolated onto one leg's grid and added there: one error for each choice.
        """
        legs = [(w, self.paying(leg).solve(intervals)) for w, leg in self.option.payoff.legs]
        reach = min(leg.grid.nodes[-1] for _, leg in legs)
        errors = {}
        for number, (_, host) in enumerate(legs, 1):
            spots = host.grid.nodes[host.grid.nodes <= reach]
            total = sum(weight * leg.price(spots, points=4) for weight, leg in legs)
            errors[f"grid_e{number}"] = np.abs(total - self.exact(spots)).max()
        return errors

    def with_volatility(self, volatility: float) -> "Run":
        """The same run at another volatility. By (4.10), a high one moves the far end out."""
        return replace(self, model=replace(self.model, volatility=volatility))

    def price_at(self, spot: float, volatility: float, intervals: int) -> float:
        """The pricer whose volatility is searched for."""
        return float(self.with_volatility(volatility).solve(intervals).price(spot, points=4))


@lru_cache(maxsize=512)  # several tables and figures read the same runs
def _solve(run: Run, intervals: int, steps: int) -> pde.Solution:
    option, model = run.option, run.model
    lower = option.barrier.level if option.barrier else 0.0
    upper = run.upper or pde.far_boundary(
        run.strike, float(model.volatility), float(option.maturity), run.multiple
    )
    crowding = run.strike, run.stretching, run.placement
    grid = pde.stretched_grid(lower, upper, intervals, *crowding)
    problem = pde.in_spot(option, model)
    if run.far_value_at is not None:
        far_value: Any = problem.right
        problem = replace(problem, right=lambda S, tau: far_value(run.far_value_at, tau))
    return pde.solve(
        problem,
        grid,
        steps,
        scheme=run.scheme,
        stepper=run.stepper,
        solver=pde.PolicyIteration() if option.american else pde.Direct(),
        smoothing=run.smoothing,
    )


#: The reference call of Section 4.2.
CALL = Run(Option(Call(15), maturity=0.5))
#: The digital call of Section 4.3. Its dividend yield and amount are not stated.
DIGITAL = Run(Option(CashCall(40), maturity=0.5), BlackScholes(40, 0.05, 0.3), stretching=1.875)


def _polynomial(x: Real, tau: Real) -> Real:
    return (x - tau) ** 5


def polynomial_problem(variable: bool) -> pde.Problem:
    """Test problem (4.4) or, with `variable` coefficients, (4.6). Both are solved by (x - tau)^5.

    The source of (4.6) is the corrected one: as printed, its last term lacks the factor x^2.
    """

    def b(x: Real, tau: Real) -> Real:
        return x if variable else 1.0

    def source(x: Real, tau: Real) -> Real:
        z = x - tau
        return z**5 - 5 * (1 + b(x, tau)) * z**4 - 10 * b(x, tau) ** 2 * z**3

    return pde.Problem(
        diffusion=lambda x, tau: b(x, tau) ** 2 / 2,
        convection=b,
        reaction=-1.0,
        source=source,
        initial=lambda x: _polynomial(x, 0.0),
        left=_polynomial,
        right=_polynomial,
        maturity=1.0,
    )


def polynomial_errors(
    intervals: int, variable: bool, stretching: float = 0.0, closure: str = "one-sided"
) -> dict[str, float]:
    """The largest error of a test problem, and its "L2" error: the root mean square, not (4.3)."""
    grid = pde.stretched_grid(0, 1, intervals, 0.5, stretching)
    problem, scheme = polynomial_problem(variable), pde.FourthOrder(closure)
    solution = pde.solve(
        problem, grid, intervals, scheme=scheme, stepper=_BDF4, solver=pde.Direct(), smoothing=False
    )
    error = solution.u - _polynomial(grid.nodes, 1.0)
    return {"max": abs(error).max(), "l2": np.sqrt(np.mean(error**2))}
