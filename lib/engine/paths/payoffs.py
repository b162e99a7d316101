"""What a European, barrier or Asian option pays on each path."""

from dataclasses import dataclass

import numpy as np

from lib._base.checks import Array, Real
from lib.contracts import Barrier, Option
from lib.engine.paths.paths import Paths, settled_on, trapezium
from lib.timeline import PathState


@dataclass(frozen=True)
class Sampler:
    """Turns a motion's paths into discounted payoffs."""

    option: Option
    paths: Paths

    def payoffs(self, path: Array) -> Array:
        """Walk from date to date, and settle. `path` has the axes (time, factor, path)."""
        option, paths = self.option, self.paths
        state, average, barrier = PathState(paths.spots), option.averaging, option.barrier
        alive: Real = 1.0  # the chance that the barrier has not been touched
        rebates: Real = 0.0
        coupons = integral = 0.0  # the last is that of a continuous average
        for period in paths.periods:
            times = slice(period.first, period.last + 1)
            if barrier and barrier.dates is None:
                alive, lost = self.watched(barrier, state.spot, path, times, alive)
                rebates += lost
            if average and average.dates is None:
                x = path[times, 0] + (np.log(state.spot) - path[period.first, 0])
                integral += trapezium(paths.times[times]) @ (x if average.geometric else np.exp(x))
            paths.move(path[times], state)
            for event in period.events:
                state.paid = 0.0
                event.advance(state)
                if np.any(state.paid):
                    coupons += paths.discounts[period.last] * self.received(state, alive)

        final, discount = settled_on(option, state.spot), paths.discounts[-1]
        if average:  # of the fixings and the integral, one is zero
            total = state.total + integral / option.maturity
            final = average.mean(np.broadcast_to(total, state.spot.shape)[0])
        paid: Array = discount * option.payoff(final)
        if not barrier:
            return paid + coupons
        if barrier.dates is None:  # a last dividend may drop the asset through the barrier
            lost = np.where(barrier.touched(final), alive, 0.0)
            alive, rebates = alive - lost, rebates + discount * lost
        else:
            touched_on = np.asarray(state.touched_on)[0]
            alive = np.isinf(touched_on)
            rebates = ~alive * np.interp(touched_on, paths.times, paths.discounts)
        if barrier.knocks_out:
            return alive * paid + barrier.rebate * rebates + coupons
        return (1 - alive) * paid + barrier.rebate * discount * alive + coupons

    def received(self, state: PathState, alive: Real) -> Real:
        """What an event pays, on the paths where the option is in force."""
        untouched, barrier = alive * np.isinf(state.touched_on), self.option.barrier
        in_force = 1 - untouched if barrier and not barrier.knocks_out else untouched
        return np.broadcast_to(state.paid * in_force, state.spot.shape)[0]

    def watched(
        self, barrier: Barrier, spot: Array, path: Array, times: slice, alive: Real
    ) -> tuple[Real, Real]:
        """The chance of no touch by the last of `times`, and the value of 1 paid at a touch there.

        Between two times the path is a Brownian bridge. A touch is paid in the middle of its step.
        """
        x, variances = path[times, 0], self.paths.motion.variances(path[times], times.start)
        gaps = np.maximum(barrier.side * (x + (np.log(spot / barrier.level) - x[0])), 0)
        survivals = -np.expm1(-2 * gaps[:-1] * gaps[1:] / np.maximum(variances, 1e-300))
        if not barrier.rebate:
            return alive * survivals.prod(axis=0), 0.0
        discounts, value = self.paths.discounts[times], 0.0
        for survival, discount in zip(survivals, (discounts[:-1] + discounts[1:]) / 2, strict=True):
            value += discount * alive * (1 - survival)
            alive = alive * survival
        return alive, value
