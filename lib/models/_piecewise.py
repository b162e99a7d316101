"""A coefficient that changes on set dates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lib._base.checks import Array, Real, choice, increasing, listed, store
from lib._base.units import years


@dataclass(frozen=True)
class Piecewise:
    """A rate, yield or volatility that is constant between set dates.

    It is `values[i]` from the end before (or today) to `ends[i]`. The values are instantaneous:
    forward rates, not zero rates or implied volatilities. The ends are in years from today, and
    the last must reach the maturity.

    >>> import lib
    >>> float(lib.Piecewise(ends=[0.5, 1.0], values=[0.02, 0.04]).mean(0.0, 1.0))
    0.03
    """

    ends: Sequence[float]
    values: Sequence[float]

    def __post_init__(self) -> None:
        store(self, ends=increasing("ends", self.ends, above=0))
        years("the last of the ends", self.ends[-1])
        store(self, values=listed("values", self.values))
        if len(self.ends) != len(self.values):
            raise ValueError(
                f"give one of the values for each of the ends: got {len(self.values)} for "
                f"{len(self.ends)}"
            )

    def __call__(self, t: Real) -> Real:
        """The value at `t`. An end belongs to the period that it closes."""
        knots, values = self._table
        return values[np.searchsorted(knots[1:], t)]

    def mean(self, start: Real, stop: Real, power: int = 1) -> Real:
        """The mean from `start` to `stop`; with a `power` of 2, the root mean square."""
        choice("power", power, (1, 2))
        (knots, values), integral = self._table, self._integrals[power]
        last = np.searchsorted(knots[1:], stop)
        first = np.minimum(np.searchsorted(knots[1:], start, side="right"), last)
        second = np.minimum(first + 1, last)
        # Only whole periods come from the running integral, so a short span keeps its digits.
        head = values[first] ** power * (knots[second] - start)
        tail = values[last] ** power * (stop - knots[last])
        total = head + (integral[last] - integral[second]) + tail
        several = first < last
        mean = np.where(several, total, 0.0) / np.where(several, np.subtract(stop, start), 1.0)
        return np.where(several, mean ** (1 / power), values[last])[()]

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """The start and the value of each period."""
        return np.array([0.0, *self.ends[:-1]]), np.array(self.values)

    @cached_property
    def _integrals(self) -> dict[int, Array]:
        """Those of the values and of their squares, from today to the start of each period."""
        knots, values = self._table
        return {k: np.append(0.0, np.cumsum(values[:-1] ** k * np.diff(knots))) for k in (1, 2)}
