"""The report's experiments: a search over meshes in ln S, a forward-difference delta, and COS.

The report writes M for the intervals and N for the steps. It does not state the grid's ends, the
meshes searched or the read-out; they come from the authors' public programs.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from lib import cos, pde
from lib._base.checks import Array, Real, choice, count, real
from lib.contracts import Call, Option
from lib.engine.pricing import price
from lib.models import BlackScholes

__all__ = [
    "MODEL",
    "OPTION",
    "PROBLEM",
    "SIZES",
    "SPOTS",
    "STEPPERS",
    "best_mesh",
    "cos_price",
    "exact",
    "forward_delta",
    "grid",
    "read",
    "search",
    "solve",
]

OPTION = Option(Call(110), maturity=1.0)
MODEL = BlackScholes(spot=100, rate=0.04, volatility=0.3)
PROBLEM = pde.in_frame(OPTION, MODEL, pde.Frame(unit=1.0))  # x = ln S
SPOTS = (100, 110, 120)
#: The intervals and the steps each run through these.
SIZES = range(100, 1000, 50)
#: The report calls the first "FTCS". It is (34) with the middle coefficient corrected.
STEPPERS = {"implicit": pde.Implicit(), "Crank–Nicolson": pde.CrankNicolson()}


def exact(spot: Real) -> Real:
    """The closed-form price."""
    return price(OPTION, replace(MODEL, spot=spot)).value


def grid(intervals: int) -> pde.Grid:
    """Uniform in ln S from S = 1 to S = 10,000, so S = 100 is a node if `intervals` is even."""
    return pde.uniform_grid(0, np.log(10_000), intervals)


def solve(scheme: str, intervals: int, steps: int, history: bool = False) -> pde.Solution:
    """The call on one mesh, by one of `STEPPERS`, with no smoothing and no damping steps.

    >>> round(float(read(solve("implicit", 250, 900), 100)), 5)
    9.62533
    """
    choice("scheme", scheme, STEPPERS)
    return pde.solve(
        PROBLEM,
        grid(intervals),
        steps,
        scheme=pde.SecondOrder(),
        stepper=STEPPERS[scheme],
        solver=pde.Direct(),
        smoothing=False,
        history=history,
    )


def read(solution: pde.Solution, spot: Real) -> Real:
    """The price at `spot`, by linear interpolation in S rather than in ln S."""
    return pde.interpolate(solution.spots(), solution.u, spot, points=2)


@cache
def _prices(scheme: str, intervals: int, steps: int) -> Array:
    return np.asarray(read(solve(scheme, intervals, steps), np.array(SPOTS)))


def search(scheme: str, spot: int, sizes: range = SIZES) -> Array:
    """Computed less exact at one of `SPOTS`, with a row for each number of steps.

    Column j has `sizes[j]` intervals.
    """
    choice("spot", spot, SPOTS)
    prices = [[_prices(scheme, intervals, steps) for intervals in sizes] for steps in sizes]
    return np.array(prices)[..., SPOTS.index(spot)] - exact(spot)


def best_mesh(scheme: str, spot: int) -> tuple[int, int]:
    """The intervals and the steps with which the error is smallest in size."""
    row, column = divmod(int(abs(search(scheme, spot)).argmin()), len(SIZES))
    return SIZES[column], SIZES[row]


def forward_delta(solution: pde.Solution) -> Array:
    """Delta by (42) on every level. Column j is the slope between nodes j and j + 1."""
    return np.diff(solution.levels) / np.diff(solution.spots())


def cos_price(last: int, first_weight: float = 0.5) -> float:
    """The sum (53) over k from 0 to `last`, at S = 100, on the interval (48).

    The report's program halves the term k = 0, as it must. The printed sum gives it weight 1.
    """
    T, sigma = float(OPTION.maturity), float(MODEL.volatility)
    reach, growth = 12 * sigma * np.sqrt(T), np.exp(MODEL.rate * T)
    interval = -reach, reach  # (48) is centred on the forward price, from which lib.cos measures
    terms = count("last", last, at_least=0, at_most=cos.MAX_TERMS - 1) + 1
    A = cos.density_coefficients(lambda u: MODEL.characteristic(u, T), interval, terms)
    A[0] *= 2 * real("first_weight", first_weight)
    return float(cos.expectation(OPTION.payoff, MODEL.spot * growth, A, interval) / growth)
