"""The terms that set an option apart: dates of exercise, a barrier, an average, several assets."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import ClassVar

import numpy as np

from lib._base.checks import Array, Mask, Real, choice, increasing, listed, real, store


@dataclass(frozen=True)
class Bermudan:
    """Exercise on the `dates`, in years from today, and always at maturity.

    >>> import lib
    >>> model = lib.BlackScholes(spot=100, rate=0.05, volatility=0.2)
    >>> put = lib.Option(lib.Put(100), 1.0, exercise=lib.Bermudan([0.25, 0.5, 0.75]))
    >>> round(lib.price(put, model).value, 2)
    5.96
    """

    dates: Sequence[float]

    def __post_init__(self) -> None:
        store(self, dates=increasing("exercise dates", self.dates))


@dataclass(frozen=True)
class Barrier:
    """A level that cancels ("out") or activates ("in") an option.

    `kind` is "down-and-out", "down-and-in", "up-and-out" or "up-and-in". A knock-out pays the
    `rebate` when it is touched; a knock-in pays it at maturity, if it never was. With no `dates`
    the level is watched continuously, and a spot at or beyond it has touched it already. Otherwise
    it is looked at on those dates alone: today and maturity count only if they are listed.

    >>> import lib
    >>> model = lib.BlackScholes(spot=100, rate=0.05, volatility=0.2)
    >>> call = lib.Option(lib.Call(100), 1.0, barrier=lib.Barrier("down-and-out", 90))
    >>> round(lib.price(call, model).value, 4)
    8.6655
    """

    kind: str
    level: float
    rebate: float = 0.0
    dates: Sequence[float] | None = None

    def __post_init__(self) -> None:
        choice("kind", self.kind, ("down-and-out", "down-and-in", "up-and-out", "up-and-in"))
        store(self, level=real("the barrier's level", self.level, above=0))
        store(self, rebate=real("rebate", self.rebate, at_least=0))
        if self.dates is not None:
            store(self, dates=increasing("the barrier's dates", self.dates))

    @property
    def side(self) -> int:
        """Where the untouched prices lie: +1 above the level, -1 below."""
        return 1 if self.kind.startswith("down") else -1

    @property
    def knocks_out(self) -> bool:
        """Whether touching the level cancels the option."""
        return self.kind.endswith("out")

    def touched(self, spot: Real) -> Mask:
        """Whether `spot` is at or beyond the level."""
        return np.less_equal(self.side * (spot - self.level), 0)


@dataclass(frozen=True)
class Average:
    """The "arithmetic" or "geometric" mean of the asset price, to which an Asian payoff applies.

    The fixings on the `dates` to come and the `past` ones, which are prices, all weigh the same.
    Today's spot is a fixing only if 0 is a date. With no `dates` the mean is continuous, from
    today to maturity. Once every fixing is past, give `dates=[]`.

    >>> import lib
    >>> model = lib.BlackScholes(spot=100, rate=0.05, volatility=0.2)
    >>> average = lib.Average("geometric", dates=[0.5, 1.0], past=[98.0])
    >>> round(lib.price(lib.Option(lib.Call(100), 1.0, average=average), model).value, 2)
    4.72
    """

    kind: str
    dates: Sequence[float] | None = None
    past: Sequence[float] = ()

    def __post_init__(self) -> None:
        choice("the average's kind", self.kind, ("arithmetic", "geometric"))
        store(self, past=listed("past", self.past, above=0))
        if self.dates is not None:
            over = self.past and np.size(self.dates) == 0
            store(self, dates=() if over else increasing("the average's dates", self.dates))
        elif self.past:
            raise ValueError("past fixings need the dates of those to come: give dates as well")

    @property
    def geometric(self) -> bool:
        """Whether it is the logarithms that are averaged."""
        return self.kind == "geometric"

    @property
    def fixings(self) -> int:
        """How many there are, past and to come."""
        return len(self.past) + len(self.dates or ())

    def mean(self, total: Real) -> Real:
        """The average, if the fixings to come (their logarithms, if geometric) sum to `total`.

        For a continuous average, `total` is the integral over time divided by the maturity.
        """
        past = np.log(self.past).sum() if self.geometric else sum(self.past)
        mean = (past + total) / (self.fixings or 1)
        return np.exp(mean) if self.geometric else mean


class Underlying:
    """One number made from several assets' prices, to which the payoff applies."""

    def __call__(self, spots: Iterable[Real]) -> Real:
        """Its value. The assets run along the first axis of `spots`."""
        raise NotImplementedError


@dataclass(frozen=True)
class Basket(Underlying):
    """The sum of the assets' prices times their `weights`. Weights of [1, -1] make a spread.

    >>> import lib
    >>> float(lib.Basket([1, -1])([100, 90]))
    10.0
    """

    weights: Sequence[float]
    labelled: ClassVar[Array]  # the same with any pandas labels, to compare with the spots'

    def __post_init__(self) -> None:
        store(self, weights=listed("weights", given := self.weights))
        if not any(self.weights):
            raise ValueError("weights must hold a number that is not zero, like [1, -1]")
        store(self, labelled=real("weights", given, array=True))

    def __call__(self, spots: Iterable[Real]) -> Real:
        """Its value. The assets run along the first axis of `spots`."""
        return sum(weight * spot for weight, spot in zip(self.weights, spots, strict=True))


@dataclass(frozen=True)
class Maximum(Underlying):
    """The highest of the assets' prices.

    >>> import lib
    >>> float(lib.Maximum()([100, 90]))
    100.0
    """

    def __call__(self, spots: Iterable[Real]) -> Real:
        """Its value. The assets run along the first axis of `spots`."""
        return reduce(np.maximum, spots)


@dataclass(frozen=True)
class Minimum(Underlying):
    """The lowest of the assets' prices.

    >>> import lib
    >>> float(lib.Minimum()([100, 90]))
    90.0
    """

    def __call__(self, spots: Iterable[Real]) -> Real:
        """Its value. The assets run along the first axis of `spots`."""
        return reduce(np.minimum, spots)
