"""Control variates: discounted amounts on each path, less their known means.

They follow the assets as if no dividend dropped on a date, which keeps those means known.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lib._base.checks import Array
from lib.contracts import Average, Basket, Option
from lib.engine.paths.paths import Paths, trapezium
from lib.formulas import Formula
from lib.models import BlackScholes
from lib.motions import Lognormal
from lib.timeline import Fixing

Control = Callable[[Array], Array]


@dataclass(frozen=True)
class AssetControl:
    """The final price of the asset, of the basket, or of all the assets together."""

    option: Option
    paths: Paths

    def __call__(self, path: Array) -> Array:
        """One number for each path."""
        paths, underlying = self.paths, self.option.underlying
        forwards = np.exp(paths.motion.growth.sum(axis=0))[:, None]
        gains = paths.discounts[-1] * paths.spots * (np.exp(path[-1, : len(forwards)]) - forwards)
        return np.asarray(
            underlying(gains) if isinstance(underlying, Basket) else gains.sum(axis=0)
        )


class GeometricControl:
    """The payoff on the geometric average of a lognormal asset (Kemna and Vorst 1990)."""

    def __init__(self, option: Option, average: Average, paths: Paths, variance: Array) -> None:
        self.payoff, self.discount, T = option.payoff, paths.discounts[-1], option.maturity
        # The average is start x exp(weights @ log returns). A step's move enters the part of it
        # that is still to come: a share that falls from `early` to `late` during the step.
        if average.dates is None:
            self.start, self.weights = paths.spots.item(), trapezium(paths.times) / T
            early, late = 1 - paths.times[:-1] / T, 1 - paths.times[1:] / T
        else:
            logs = len(average.dates) * np.log(paths.spots.item())
            self.start = float(replace(average, kind="geometric").mean(logs))
            self.weights = np.zeros(len(paths.times))
            for _, last, events in paths.periods:
                self.weights[last] = sum(isinstance(e, Fixing) for e in events) / average.fixings
            early = late = np.cumsum(self.weights[::-1])[-2::-1]
        mean = (paths.motion.growth[:, 0] - variance / 2) @ (early + late) / 2
        spread = max(float(variance @ (early**2 + early * late + late**2)) / 3, 1e-100)
        forward = self.start * np.exp(mean + spread / 2)
        twin = BlackScholes.unchecked(forward, 0.0, np.sqrt(spread))
        self.known = Formula().compute_price(Option(self.payoff, 1.0), twin).value

    def __call__(self, path: Array) -> Array:
        """One number for each path."""
        paid = self.payoff(self.start * np.exp(self.weights @ path[:, 0]))
        return self.discount * (paid - self.known)


def control_for(option: Option, paths: Paths, wanted: bool | None) -> Control | None:
    """The geometric control where it applies, unless it is refused; the asset if one is wanted."""
    average, motion = option.averaging, paths.motion
    if wanted is not None and not wanted:
        return None
    if average and not average.geometric and option.payoff.legs and isinstance(motion, Lognormal):
        return GeometricControl(option, average, paths, motion.variance[:, 0])
    return AssetControl(option, paths) if wanted else None
