"""What a standard error cannot see: outcomes too rare to be drawn, and jumps in the payoff."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from lib._base.checks import Array
from lib.contracts import Option
from lib.engine.paths.paths import Paths


@dataclass(frozen=True)
class Tails:
    """Rough bounds, which treat the assets as one that is lognormal."""

    option: Option
    paths: Paths
    asset_control: bool  # which grows with the asset, whatever the payoff does

    def span(self) -> Array:
        """The final prices between which all but one path in ten thousand end."""
        return self.paths.stake(self.option) * np.exp(self.paths.motion.width() * np.array([-4, 4]))

    def jumps(self) -> float:
        """The discounted size of the payoff's jumps, with that at a barrier on dates."""
        payoff, barrier = self.option.payoff, self.option.barrier
        size = sum(jump for _, _, jump in payoff.breaks(self.span()))
        if barrier:
            size += barrier.rebate + (np.abs(payoff(barrier.level)) if barrier.dates else 0.0)
        return float(self.paths.discounts[-1] * size)

    def slope(self) -> float:
        """How fast the payoff grows far away."""
        far = np.inf if self.option.payoff.legs else self.span()[1]
        ends = (far, -far) if self.option.on_spread else (far,)
        return max(abs(float(self.option.payoff.piece(end)[0])) for end in ends)

    def cap(self) -> float:
        """The highest final price at which anything is paid."""
        barrier, last = self.option.barrier, self.paths.times[-2]
        if barrier and barrier.kind == "up-and-out" and max(barrier.dates or [np.inf]) > last:
            return barrier.level
        return np.inf

    def exposed(self) -> bool:
        """Whether the samples grow with the asset without bound."""
        return self.asset_control or (self.slope() != 0 and self.cap() == np.inf)

    def kurtosis(self) -> float:
        """That of the asset, if the samples share its tail."""
        if not self.exposed():
            return 1.0
        motion = self.paths.motion
        return np.inf if motion.wild else float(np.exp(4 * motion.width() ** 2))

    def unseen(self, chance: float) -> float:
        """About the most that an event with this probability can add to the price."""
        option, paths, width = self.option, self.paths, self.paths.motion.width()
        share = ndtr(width + ndtri(chance))  # of the asset's value, on the highest paths
        if self.exposed() and share > 0.1:
            raise ValueError(
                f"with volatility x sqrt(maturity) = {width:.3g}, outcomes too rare to be drawn "
                f"hold {share:.0%} of the asset's value: use more paths, or another method"
            )
        kinks = sum(np.abs(kink * strike) for strike, kink, _ in option.payoff.breaks(self.span()))
        tail = min(share * paths.stake(option), chance * self.cap())
        reach = 1 if option.barrier else min(width, 1)  # how far past a kink such a path gets
        sloped = paths.discounts[-1] * reach * (chance * kinks + self.slope() * tail)
        if not option.payoff.legs:  # it may pay much where no path goes, and have no kink there
            low, high = self.span()
            farthest = np.geomspace(low * np.exp(-2 * width), high, 200)
            sloped += chance * paths.discounts[-1] * np.ptp(option.payoff(farthest))
        return float(sloped + chance * self.jumps())
