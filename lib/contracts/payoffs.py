"""What an option pays, as a function of the asset price."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lib._base.checks import Array, Real, as_floats, real, store, tried


class Payoff:
    """A function of the asset price. Payoffs add, subtract and scale.

    For one of your own, give `Option` a function of an array of prices, or subclass this and write
    `__call__`.

    >>> import lib
    >>> butterfly = lib.Call(15) - 2 * lib.Call(20) + lib.Call(25)
    >>> butterfly([10, 18, 20, 30])
    array([0., 3., 5., 0.])
    """

    __array_ufunc__ = None  # so that a NumPy number times a payoff is a payoff

    def __call__(self, spot: Real) -> Real:
        """What is paid when the asset price is `spot`."""
        if not self.legs:
            raise ValueError(f"give {type(self).__name__} a method __call__(self, spot)")
        return sum(weight * leg(spot) for weight, leg in self.legs)

    @property
    def legs(self) -> tuple[tuple[float, Leg], ...]:
        """The payoff as (weight, leg) pairs; or none, if it is not made of such legs."""
        return ()

    def piece(self, spot: Real) -> tuple[Real, Real]:
        """The linear piece in force at `spot`: the units of asset and the cash that it pays.

        For a payoff without legs, it is the tangent.
        """
        if not self.legs:
            step = 1e-6 * np.maximum(np.abs(spot), 1e-6)
            slope = (self(spot + step) - self(spot)) / step
            return slope, self(spot) - slope * spot
        held = [(w * (leg.side * (spot - leg.strike) > 0), leg) for w, leg in self.legs]
        return sum(w * leg.asset for w, leg in held), sum(w * leg.cash for w, leg in held)

    def kinks(self, spots: Array) -> list[float]:
        """Where it is not smooth: the strikes, or else what a search within the `spots` finds."""
        if self.legs:
            return sorted({float(leg.strike) for _, leg in self.legs})
        return _rough_points(self, np.geomspace(spots.min(), spots.max(), 2**14))

    def breaks(self, spots: Array) -> list[tuple[Real, Real, Real]]:
        """Each of the `kinks`, with how much the slope changes there, and how much the value."""
        if self.legs:
            return [(leg.strike, abs(w * leg.asset), np.abs(w * leg.jump)) for w, leg in self.legs]
        found: list[tuple[Real, Real, Real]] = []
        for kink in self.kinks(spots):
            above, below = (np.array(self.piece(kink * (1 + h))) for h in (1e-5, -1e-5))
            slope, cash = above - below
            found.append((kink, abs(slope), abs(slope * kink + cash)))
        return found

    def __add__(self, other: Payoff) -> Payoff:
        if not isinstance(other, Payoff):
            return NotImplemented
        return Combination(terms_of(self) + terms_of(other))

    def __radd__(self, zero: int) -> Payoff:
        return self if isinstance(zero, int) and zero == 0 else NotImplemented  # for sum()

    def __mul__(self, factor: float) -> Payoff:
        factor = real("a payoff's weight", factor)
        return Combination(tuple((factor * weight, each) for weight, each in terms_of(self)))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Payoff:
        if real("a payoff's divisor", divisor) == 0:
            raise ValueError("a payoff's divisor must not be zero")
        return self * (1 / divisor)

    def __neg__(self) -> Payoff:
        return self * -1

    def __sub__(self, other: Payoff) -> Payoff:
        return self + -other if isinstance(other, Payoff) else NotImplemented


def terms_of(payoff: Payoff) -> tuple[tuple[float, Payoff], ...]:
    """The payoff as a weighted sum of the simplest ones that it has."""
    return payoff.terms if isinstance(payoff, Combination) else payoff.legs or ((1.0, payoff),)


def _rough_points(f: Payoff, x: Array) -> list[float]:
    """Near a kink or a jump, the fourth differences of f stand far above those on either side."""
    values = np.asarray(f(x))
    fourth: Array = abs(np.diff(values, 4))
    # Each spans five points, so those five places away are clear of its kink. Rounding is added.
    beside = np.minimum(fourth[:-10], fourth[10:]) + 1e-13 * abs(values[7:-7])
    rough = np.flatnonzero(fourth[5:-5] > 100 * beside) + 5
    found = []
    for run in np.split(rough, np.flatnonzero(np.diff(rough) > 2) + 1) if rough.size else ():
        low, high = x[run[0]], x[run[-1] + 4]
        for _ in range(5):  # each pass is 32 times as close
            close = np.linspace(low, high, 129)
            sharpest = np.argmax(abs(np.diff(f(close), 4)))
            low, high = close[sharpest], close[sharpest + 4]
        found.append(float(low + high) / 2)
    return found


@dataclass(frozen=True)
class Function(Payoff):
    """A plain function of the asset price, as a payoff."""

    function: Callable[[Real], Real]

    def __call__(self, spot: Real) -> Real:
        """What is paid when the asset price is `spot`."""
        return tried("the payoff", self.function, "lambda S: np.maximum(100 - S, 0) ** 2", spot)


@dataclass(frozen=True)
class Combination(Payoff):
    """A weighted sum of payoffs, as made by `+`, `-` and `*`."""

    terms: tuple[tuple[float, Payoff], ...]

    def __call__(self, spot: Real) -> Real:
        """What is paid when the asset price is `spot`."""
        return sum(weight * each(spot) for weight, each in self.terms)

    @property
    def legs(self) -> tuple[tuple[float, Leg], ...]:
        """The payoff as (weight, leg) pairs; or none, if a term is no leg."""
        legs = tuple((w, each) for w, each in self.terms if isinstance(each, Leg) and each.legs)
        return legs if len(legs) == len(self.terms) else ()

    def __repr__(self) -> str:
        text = " + ".join(f"{weight!r} * {leg}" for weight, leg in self.terms)
        return re.sub(r"(?<!\d)1\.0 \* ", "", text).replace("+ -", "- ")


@dataclass(frozen=True)
class Leg(Payoff):
    """Pays `asset` x S + `cash` when S is strictly on its `side` of the strike, else nothing.

    The strike may be zero. Only an option on a `Basket` takes a negative one.
    """

    strike: Real
    side: ClassVar[int]  # +1 above the strike, -1 below
    asset: ClassVar[float]  # units of the asset

    def __post_init__(self) -> None:
        store(self, strike=number_or_rows("strike", self.strike))

    @property
    def cash(self) -> Real:
        """The cash received, or paid if negative, when the leg is in the money."""
        return 0.0

    @property
    def legs(self) -> tuple[tuple[float, Leg], ...]:
        """Itself, unless a subclass pays something else."""
        return ((1.0, self),) if type(self).__call__ in (Leg.__call__, _Vanilla.__call__) else ()

    def __call__(self, spot: Real) -> Real:
        """What is paid when the asset price is `spot`."""
        spot = np.asarray(spot, dtype=float)
        in_the_money = self.side * (spot - self.strike) > 0
        return np.where(in_the_money, self.asset * spot + self.cash, 0.0)[()]

    @property
    def size(self) -> Real:
        """What a tolerance is measured against: the strike, or a cash digital's amount."""
        return self.strike if self.asset else self.cash

    @property
    def jump(self) -> Real:
        """What is paid when the leg is only just in the money: nothing, for a call or a put."""
        return self.asset * self.strike + self.cash


class _Vanilla(Leg):
    @property
    def cash(self) -> Real:
        """The strike, which changes hands against the asset."""
        return -self.asset * self.strike

    def __call__(self, spot: Real) -> Real:
        """What is paid when the asset price is `spot`: the same, in fewer operations."""
        gain = np.subtract(spot, self.strike) if self.side > 0 else np.subtract(self.strike, spot)
        return np.maximum(gain, 0.0)


@dataclass(frozen=True)
class _CashOrNothing(Leg):
    amount: float = 1.0
    asset = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        store(self, amount=real("amount", self.amount, above=0))

    @property
    def cash(self) -> Real:
        """The fixed amount."""
        return self.amount


class Call(_Vanilla):
    """Pays max(S - strike, 0).

    >>> import lib
    >>> lib.Call(100)([90, 110]).tolist()
    [0.0, 10.0]
    """

    side, asset = 1, 1.0


class Put(_Vanilla):
    """Pays max(strike - S, 0).

    >>> import lib
    >>> lib.Put(100)([90, 110]).tolist()
    [10.0, 0.0]
    """

    side, asset = -1, -1.0


class CashCall(_CashOrNothing):
    """Pays `amount` if S > strike: the cash-or-nothing, binary or digital call.

    >>> import lib
    >>> lib.CashCall(100, amount=5)([90, 110]).tolist()
    [0.0, 5.0]
    """

    side = 1


class CashPut(_CashOrNothing):
    """Pays `amount` if S < strike.

    >>> import lib
    >>> lib.CashPut(100, amount=5)([90, 110]).tolist()
    [5.0, 0.0]
    """

    side = -1


class AssetCall(Leg):
    """Pays S if S > strike: the asset-or-nothing call.

    >>> import lib
    >>> lib.AssetCall(100)([90, 110]).tolist()
    [0.0, 110.0]
    """

    side, asset = 1, 1.0


class AssetPut(Leg):
    """Pays S if S < strike.

    >>> import lib
    >>> lib.AssetPut(100)([90, 110]).tolist()
    [90.0, 0.0]
    """

    side, asset = -1, 1.0


def number_or_rows(name: str, value: Real, at_least: float = -np.inf) -> Real:
    """A checked number, or an array whose entries are not checked until it is priced.

    A table of quotes may have bad rows, which `try_implied_volatility` must see to mark them.
    """
    value = value if type(value) is float else as_floats(name, value, array=True)
    return real(name, value, at_least=at_least) if isinstance(value, float) else value
