"""Arithmetic averages for `lib.PDE`. `lib.asian` has the equation for a continuous one.

Over dates, count in shares what the fixings so far still lack of the strike K (Andreasen 1998):
z = (K - their sum / n) / S. It moves like an asset, and each fixing takes 1 / n from it, as a cash
dividend would. The put pays max(z, 0) shares. So it is a call of strike zero on an asset that pays
dividends, and the same backward induction prices it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lib._base.checks import Array, Real
from lib.asian import ORDER, vecer_price
from lib.contracts import Average, Call, Option
from lib.engine.grid.domains import domains, spreads
from lib.engine.grid.greeks import by_differences
from lib.engine.grid.one_factor import MAX_INTERVALS, OneFactorGrids, deviations_for
from lib.engine.grid.periods import Period, periods_of
from lib.engine.grid.refinement import Differentiable, doubling
from lib.method import unsupported
from lib.models import BlackScholes, Model, Piecewise
from lib.timeline import CashDividend, Change, Fixing

_AVERAGES = "arithmetic", "dated arithmetic", "geometric", "dated geometric", "zero strike"


def average_misfit(option: Option, model: Model) -> str | None:
    """One variable holds both the spot and its average only if prices scale with the spot."""
    dated = not isinstance(option.average, str)
    events, kinds = ([Change], [Piecewise]) if dated else ([], [])
    refused = unsupported(option, model, _AVERAGES, events, kinds)
    return refused and f"{'an' if dated else 'a continuous'} average together with {refused}"


@dataclass(frozen=True)
class AsianGrids(Differentiable):
    """An option on an arithmetic average. The size is the intervals."""

    option: Option
    periods: list[Period]
    spots: Array
    shortfall: OneFactorGrids | None = None  # the call on z, if there are dates and z matters
    order = ORDER

    @classmethod
    def of(cls, option: Option, model: Model, size: float, tolerance: float) -> Self:
        """The grids for this option, whose payoff has this `size`."""
        spots: Array = np.ravel(model.spot)
        grids = cls(option, periods_of(option, model, spots, 0.0), spots)
        if not isinstance(average := option.average, Average):
            return grids
        moved = spots * (1 + 0.05 * min(grids.scales[0], 1.0) * np.array([[-1], [0], [1]]))
        known = [_known(average, fixed) for fixed in (moved, spots)]  # as the Greeks will need
        z = np.array(
            [(leg.strike - each) / moved for each in known for _, leg in option.payoff.legs]
        )
        periods = [_for_z(period, average) for period in grids.periods]
        while periods and not periods[-1].events:  # after the last fixing there is only discounting
            periods.pop()
        if not (periods and (z := z[z > 0]).size):
            return grids
        call, size = Option(Call(0.0), periods[-1].stop), size * len(option.payoff.legs)
        paths = spreads(call, periods, z, deviations_for(grids.periods, size, tolerance))
        laid_out = domains(call, periods, paths, z, None)
        return replace(grids, shortfall=OneFactorGrids(call, laid_out, z, size / tolerance))

    @property
    def sizes(self) -> Sequence[int]:
        """Those of the call on z, if there is one."""
        return self.shortfall.sizes if self.shortfall else doubling(32, MAX_INTERVALS[ORDER])

    @property
    def scales(self) -> tuple[float, float]:
        """About one deviation of the logarithm of the average, and the maturity."""
        counts = [_fixings(period) for period in self.periods]
        to_come = np.full(len(counts), 3**-0.5)  # the share still to be fixed, if it falls steadily
        if any(counts):
            to_come = np.cumsum(counts[::-1])[::-1] / sum(counts)
        widths = [period.volatility * math.sqrt(period.length) for period in self.periods]
        return float(np.linalg.norm(np.multiply(widths, to_come))), float(self.option.maturity)

    def prices(self, size: int) -> Array:
        """Today's, at the spots."""
        return self._prices(size, self.spots, self.spots)

    def in_the_spot(self, size: int) -> Array:
        """Rows of today's prices, deltas and gammas. A fixing today moves with the spot."""
        return by_differences(lambda S: self._prices(size, S, S), self.spots, self.scales[0])

    def theta(self, size: int) -> Array:
        """By the pricing equation, in which a fixing today stays as it is."""
        held = by_differences(
            lambda S: self._prices(size, S, self.spots), self.spots, self.scales[0]
        )
        return self.periods[0].theta(self.spots, *held)

    def bumped(self, name: str, by: float) -> Self:
        """The same grids, with one coefficient shifted."""
        on_z = {"rate": ("rate", -by), "dividend": ("rate", by), "volatility": (name, by)}[name]
        periods = [period.bumped(name, by) for period in self.periods]
        return replace(
            self, periods=periods, shortfall=self.shortfall and self.shortfall.bumped(*on_z)
        )

    def _prices(self, size: int, spots: Array, fixed: Array) -> Array:
        """At `spots`, with today's fixing at `fixed`."""
        option, average, now = self.option, self.option.average, self.periods[0]
        if not isinstance(average, Average):
            model = BlackScholes.unchecked(spots, now.rate, now.volatility, now.dividend)
            return np.asarray(vecer_price(option, model, size))
        lengths, rates, carries, counts = np.transpose(
            [(p.length, p.rate, p.rate - p.dividend, _fixings(p)) for p in self.periods]
        )
        known, discount = _known(average, fixed), math.exp(-rates @ lengths)
        mean = known + spots * (counts @ np.exp(np.cumsum(carries * lengths))) / average.fixings
        if not self.shortfall:  # every leg is sure to end on the side of its strike where it is now
            return np.asarray(discount * option.payoff(mean))
        z = np.array([(leg.strike - known) / spots for _, leg in option.payoff.legs])
        read = self.shortfall.read(size, np.where(z > 0, z, self.shortfall.spots[0]).ravel())
        puts, chances = (z > 0) * read[:2].reshape(2, *z.shape)  # E(K - A)^+ / S and P(A < K)
        value = np.zeros(spots.shape)
        for (weight, leg), put, chance in zip(option.payoff.legs, puts, chances, strict=True):
            below = leg.jump * chance - leg.asset * spots * put
            value += weight * (below if leg.side < 0 else leg.asset * mean + leg.cash - below)
        return discount * value


def _for_z(period: Period, average: Average) -> Period:
    """Counted in shares, cash grows at q - r. That rate also turns shares back into cash."""
    drops = [CashDividend(period.stop, 1 / average.fixings)] * _fixings(period)
    return replace(period, rate=period.dividend - period.rate, dividend=0.0, events=drops)


def _fixings(period: Period) -> int:
    return sum(isinstance(event, Fixing) for event in period.events)


def _known(average: Average, spot: Array) -> Real:
    """The part of the average that is fixed already, today's spot included if it is a fixing."""
    return average.mean(spot if 0.0 in (average.dates or ()) else 0.0)
