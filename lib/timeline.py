"""What happens on which date. Dates are times in years from today.

A contract and a model each list their events, and `timeline` merges them. A grid marches back from
date to date and asks each event for `value_before`. Paths step forwards and call `advance`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Protocol, runtime_checkable

import numpy as np

from lib._base.checks import SAME_DATE, Array, Mask, Real
from lib._base.hooks import Extensible

__all__ = [
    "Backward",
    "CashDividend",
    "Change",
    "Dividend",
    "Event",
    "Exercise",
    "Fixing",
    "Forward",
    "FractionDividend",
    "Look",
    "PathState",
    "timeline",
]

Value = Callable[[Real], Real]  # an option's value on one date, as a function of the spot


@dataclass
class PathState:
    """What each of a set of paths remembers."""

    spot: Array
    total: Real = 0.0  # of the fixings so far, or of their logarithms for a geometric average
    touched_on: Real = np.inf  # the date of the first look that found the barrier touched
    paid: Real = 0.0  # to the holder, by the event that is being crossed


@dataclass(frozen=True)
class Event(Extensible):
    """Something that happens on `date`. Of those that share one, the lowest `rank` is first.

    One that only moves the asset is a `Dividend`. Any other writes `value_before` for grids,
    `advance` for paths, or both. A method that needs the one that is missing refuses the event.
    """

    date: float
    rank: ClassVar[int] = 0
    _statements, _details = ("value_before", "advance"), ("dropped",)

    def value_before(self, after: Value, spot: Real) -> Real:
        """The value at `spot` just before the event, from the value just `after` it."""
        return after(self.dropped(spot))

    def kinks(self, after: Value, spots: Array) -> list[float]:
        """Where the event bends or breaks the value. It may search among the increasing `spots`."""
        return []

    def dropped(self, spot: Real) -> Real:
        """The asset price just after the event. Only a dividend moves it."""
        return spot

    def restored(self, spot: Real) -> Real:
        """The asset price just before the event, from the price just after."""
        return spot

    def advance(self, paths: PathState) -> None:
        """Carry the paths across the event."""
        paths.spot = np.asarray(self.dropped(paths.spot))


@runtime_checkable
class Backward(Protocol):
    """An event that a grid can cross."""

    def value_before(self, after: Value, spot: Real) -> Real:
        """The value at `spot` just before the event, from the value just `after` it."""


@runtime_checkable
class Forward(Protocol):
    """An event that a path can cross."""

    def advance(self, paths: PathState) -> None:
        """Carry the paths across the event."""


class Change(Event):
    """The model's coefficients change. Values and paths are continuous, but no step may span it."""


class Dividend(Event, ABC):
    """The asset drops. The holder of an option gets nothing, so its value does not jump."""

    rank = 1

    @abstractmethod
    def dropped(self, spot: Real) -> Real:
        """The asset price just after, which must not fall as `spot` rises."""

    @abstractmethod
    def restored(self, spot: Real) -> Real:
        """The asset price just before: the inverse of `dropped`."""


@dataclass(frozen=True)
class CashDividend(Dividend):
    """The asset pays `amount`, or all that it is worth if that is less."""

    amount: float

    def dropped(self, spot: Real) -> Real:
        """The asset price just after."""
        return np.maximum(spot - self.amount, 0.0)

    def restored(self, spot: Real) -> Real:
        """The asset price just before."""
        return spot + self.amount

    def kinks(self, after: Value, spots: Array) -> list[float]:
        """At the amount, below which the asset is wiped out; unless the value is flat there."""
        if self.amount < spots[0]:
            return []
        wiped_out, left_little = np.asarray(after(np.array([0.0, 0.01 * self.amount])))
        return [self.amount] if abs(left_little - wiped_out) > 1e-9 * self.amount else []


@dataclass(frozen=True)
class FractionDividend(Dividend):
    """The asset pays a `fraction` of its price."""

    fraction: float

    def dropped(self, spot: Real) -> Real:
        """The asset price just after."""
        return spot * (1 - self.fraction)

    def restored(self, spot: Real) -> Real:
        """The asset price just before."""
        return spot / (1 - self.fraction)


@dataclass(frozen=True)
class Fixing(Event):
    """The spot enters an average. A grid in the spot alone cannot hold that."""

    geometric: bool
    rank = 2

    def value_before(self, after: Value, spot: Real) -> Real:
        """Refused: the value depends on the fixings so far, as well as on the spot."""
        raise ValueError("give the option an average=: a fixing needs a variable of its own")

    def advance(self, paths: PathState) -> None:
        """Add the fixing to each path's total."""
        paths.total = paths.total + (np.log(paths.spot) if self.geometric else paths.spot)


class _Barrier(Protocol):
    @property
    def level(self) -> float: ...
    @property
    def rebate(self) -> float: ...
    def touched(self, spot: Real) -> Mask: ...


@dataclass(frozen=True)
class Look(Event):
    """The barrier is looked at."""

    barrier: _Barrier
    rank = 3

    def value_before(self, after: Value, spot: Real) -> Real:
        """That of a knock-out. A knock-in is priced as the plain option less a knock-out."""
        return np.where(self.barrier.touched(spot), self.barrier.rebate, after(spot))

    def kinks(self, after: Value, spots: Array) -> list[float]:
        """The value jumps at the barrier."""
        return [self.barrier.level]

    def advance(self, paths: PathState) -> None:
        """Note the date on the paths that touch for the first time."""
        now = np.where(self.barrier.touched(paths.spot), self.date, np.inf)
        paths.touched_on = np.minimum(paths.touched_on, now)


class _CallOrPut(Protocol):
    def __call__(self, spot: Real) -> Real: ...
    def piece(self, spot: Real) -> tuple[Real, Real]: ...


@dataclass(frozen=True)
class Exercise(Event):
    """The holder may take the payoff. On paths that takes a rule, which the method must find."""

    payoff: _CallOrPut
    rank = 4

    def value_before(self, after: Value, spot: Real) -> Real:
        """The better of holding and exercising."""
        return np.maximum(after(spot), self.payoff(spot))

    def kinks(self, after: Value, spots: Array) -> list[float]:
        """The exercise boundaries, where the payoff of a call or a put crosses the value."""
        pieces = np.array([self.payoff.piece(-1.0), self.payoff.piece(np.inf)])  # one is zero
        asset, cash = pieces.sum(axis=0)

        def gain(spot: Array) -> Array:
            return asset * spot + cash - np.maximum(after(spot), 0.0)

        def crossing(low: float, high: float) -> float:
            close = np.linspace(low, high, 33)  # between these the gain is as good as linear
            gains = gain(close)
            order = np.argsort(gains)
            found = float(np.interp(0.0, gains[order], close[order]))
            return min(max(found, low), high)  # rounding can leave a cell of many powers of ten

        pays = gain(spots) > 1e-13 * (spots + abs(cash))  # more than rounding
        return [crossing(spots[j], spots[j + 1]) for j in np.flatnonzero(pays[1:] != pays[:-1])]


class _Dated(Protocol):
    def events(self) -> list[Event]: ...


class _Contract(_Dated, Protocol):
    @property
    def maturity(self) -> Real: ...
    @property
    def american(self) -> bool: ...
    @property
    def payoff(self) -> _CallOrPut: ...


def timeline(option: _Contract, model: _Dated) -> list[tuple[float, list[Event]]]:
    """Each date on which something happens, with its events, from today to one maturity.

    The last date is always the maturity, where the payoff is settled after any events. On a shared
    date a dividend comes first, then a fixing, a look at the barrier, and exercise. An American
    holder may also exercise just before any of these. Dates that differ by rounding merge.

    >>> import lib
    >>> from lib.timeline import timeline
    >>> put = lib.Option(lib.Put(100), 1.0, exercise=lib.Bermudan([0.25, 0.5]))
    >>> model = lib.BlackScholes(100, 0.05, 0.2, cash_dividends=[(0.5, 2.0), (1.5, 2.0)])
    >>> [(date, [type(each).__name__ for each in events]) for date, events in timeline(put, model)]
    [(0.25, ['Exercise']), (0.5, ['CashDividend', 'Exercise']), (1.0, [])]
    """
    T = float(option.maturity)
    rounding = SAME_DATE * T
    dates: dict[float, list[Event]] = {}
    date = -np.inf
    for event in sorted([*option.events(), *model.events()], key=lambda event: event.date):
        if event.date > T + rounding:
            break
        if event.date > date + rounding or event.date > date == 0:  # today is exact
            date = T if event.date >= T - rounding else event.date
        dates.setdefault(date, []).append(event)
    dates.setdefault(T, [])
    for date, events in dates.items():
        events.sort(key=lambda event: event.rank)
        if option.american and date > 0 and any(not isinstance(e, Change) for e in events):
            events.insert(0, Exercise(date, option.payoff))
    return list(dates.items())
