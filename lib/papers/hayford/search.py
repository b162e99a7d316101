"""The two searches for an implied volatility in Section 4.5, which Section 3.7.6 describes.

The quote is the unrounded closed form at volatility 0.3, which we recovered from Table 4.25.
"""

from collections.abc import Callable
from dataclasses import replace

from lib import pde, roots
from lib.papers.hayford.experiments import CALL

__all__ = [
    "IN_THE_MONEY",
    "NEAR_THE_MONEY",
    "Finder",
    "bisect",
    "interpolate_inverse",
    "interpolate_with_shared_nodes",
    "residual",
]

#: The spot of the first test, which is not stated.
NEAR_THE_MONEY = 14.87
#: The spot of the second test.
IN_THE_MONEY = 19.23
_STARTS = (0.6, 0.2, 0.4)  # the thesis drops 0.6 first, and counts 0.4 as iteration 1

Finder = Callable[[float, int, float], roots.Search]  # of the spot, the intervals and a tolerance


def residual(spot: float, intervals: int) -> Callable[[float], float]:
    """The grid's price less the quote, as a function of the volatility."""
    quote = float(CALL.exact(spot))
    return lambda volatility: CALL.price_at(spot, volatility, intervals) - quote


def bisect(spot: float, intervals: int, tolerance: float) -> roots.Search:
    """Bisection, from the bracket that the first three printed midpoints imply."""
    return roots.bisection(residual(spot, intervals), 0.05, 0.95, tolerance=tolerance)


def interpolate_inverse(spot: float, intervals: int, tolerance: float) -> roots.Search:
    """Inverse quadratic interpolation, as the thesis describes it."""
    return roots.inverse_quadratic(residual(spot, intervals), _STARTS, tolerance=tolerance)


def interpolate_with_shared_nodes(
    spot: float, intervals: int, tolerance: float, far_value_at: float | None = 45.0
) -> roots.Search:
    """The same, with two slips about the grid at 0.6, which reaches further than the others.

    All three starting prices are read against its nodes. Its boundary value is the one for the
    spot `far_value_at`, where the others end; None gives it the right one. We infer both slips
    from Tables 4.26 and 4.28, and have not seen the thesis's program.
    """
    shared = CALL.with_volatility(0.6).solve(intervals).grid.nodes

    def misread(volatility: float) -> float:
        run = replace(CALL, far_value_at=far_value_at) if volatility == 0.6 else CALL
        solution = run.with_volatility(volatility).solve(intervals)
        nodes = shared if volatility in _STARTS else solution.grid.nodes
        return float(pde.interpolate(nodes, solution.u, spot, points=4) - CALL.exact(spot))

    return roots.inverse_quadratic(misread, _STARTS, tolerance=tolerance)
