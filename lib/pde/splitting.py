"""Alternating direction implicit (ADI) steps for u' = (A_0 + A_1 + A_2) u.

A_1 and A_2 hold the derivatives in x and in y, and A_0 the mixed one. Solving with the whole of
I - theta step A is dear, so each scheme solves with P = (I - theta step A_1)(I - theta step A_2):
a banded system on every line of the grid, first one way and then the other. The schemes are
written for the change in u. In 't Hout and Foulon (2010) give them stage by stage.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from lib._base.checks import Array, Real, real, store

Product = Callable[[Array, float, float], Array]
Solve = Callable[[Array], Array]


@dataclass(frozen=True)
class Splitting(ABC):
    """An ADI scheme with the weight `theta` on the new level. A new one needs only `change`."""

    theta: float

    def __post_init__(self) -> None:
        store(self, theta=real("theta", self.theta, above=0, at_most=2))

    @abstractmethod
    def change(self, euler: Array, product: Product, solve: Solve) -> Array:
        """What one step adds to u, given what a forward Euler step would add.

        `product(u, alpha, beta)` is step (alpha A_0 + beta (A_1 + A_2)) u, and `solve` inverts P.
        """

    def stability_function(self, z0: Real, z1: Real, z2: Real) -> Real:
        """What one step does to a mode on which step x A_k acts as the number z_k."""
        p = (1 - self.theta * z1) * (1 - self.theta * z2)

        def product(u: Array, alpha: float, beta: float) -> Array:
            return (alpha * z0 + beta * (z1 + z2)) * u

        euler = cast(Array, z0 + z1 + z2)  # the arithmetic of `change` serves for numbers too
        return 1 + self.change(euler, product, lambda u: u / p)


@dataclass(frozen=True)
class Douglas(Splitting):
    """One solve with P. It has order 2 only if theta = 1/2 and there is no mixed derivative."""

    theta: float = 0.5

    def change(self, euler: Array, product: Product, solve: Solve) -> Array:
        """Forward Euler, stabilised in each direction."""
        return solve(euler)


@dataclass(frozen=True)
class HundsdorferVerwer(Splitting):
    """Order 2 for every theta. The default is stable under strong convection too.

    >>> from lib import pde
    >>> round(pde.HundsdorferVerwer().stability_function(0.0, -0.1, -0.1), 3)  # exp(-0.2) is 0.819
    0.819
    """

    theta: float = 0.5 + math.sqrt(3) / 6

    def change(self, euler: Array, product: Product, solve: Solve) -> Array:
        """Douglas's change, corrected by what it leaves over in the trapezoidal rule."""
        first = solve(euler)
        return first + solve(euler + product(first, 0.5, 0.5) - first)


@dataclass(frozen=True)
class ModifiedCraigSneyd(Splitting):
    """Order 2 for every theta. The default is the least that is stable at any correlation."""

    theta: float = 1 / 3

    def change(self, euler: Array, product: Product, solve: Solve) -> Array:
        """Douglas's step again, with the terms that it lacks for order 2."""
        first = solve(euler)
        return solve(euler + product(first, 0.5, 0.5 - self.theta))
