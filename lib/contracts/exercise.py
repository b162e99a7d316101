"""What exercising a call (`side` +1) or a put (-1) early is worth, whichever method asks."""

import numpy as np

from lib._base.checks import Mask, Real, Shaped
from lib.contracts.payoffs import Leg


def earned_and_forgone(side: int, rate: Shaped, dividend: Shaped) -> tuple[Shaped, Shaped]:
    """The yield on what exercise brings in, and on what it gives up.

    A put brings in cash and gives up the asset. So a call is a put with the two exchanged.
    """
    return (rate, dividend) if side < 0 else (dividend, rate)


def never_early(side: int, rate: Real, dividend: Real) -> Mask:
    """Whether waiting always beats exercise, for as long as nothing happens on a date."""
    earned, forgone = earned_and_forgone(side, rate, dividend)
    return earned <= np.minimum(forgone, 0)


def cost_of_waiting(leg: Leg, spot: Real, rate: Real, dividend: Real, dt: float) -> Real:
    """The most interest or dividend that is lost by exercising half of `dt` late."""
    earned, forgone = earned_and_forgone(leg.side, rate, dividend)
    received = spot if leg.side > 0 else leg.strike
    return received * np.maximum(earned - np.minimum(forgone, 0), 0) * dt / 2
