"""Linear multistep methods for M u' = F(u, tau). Each is a table of weights."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat

import numpy as np

from lib._base.checks import Array, Real, count, real, store
from lib.pde.runge_kutta import Pade
from lib.pde.stepper import Stepper


class Multistep(Stepper, ABC):
    """M (alpha_0 u^(n+1) + alpha_1 u^n + ...) = step (beta_0 F^(n+1) + beta_1 F^n), F = A u + f."""

    @abstractmethod
    def weights(self, steps: Array) -> tuple[Array, Array]:
        """The alphas and the betas for steps of these lengths: a row for each step."""

    def subdivided(self, times: Array) -> Array:
        """The time levels to take, when `times` are asked for."""
        return times

    def starter(self, has_obstacle: bool) -> Stepper | None:
        """The one-step method, if any, that makes the levels which the first full step needs."""
        return None


def _theta_weights(theta: Array) -> tuple[Array, Array]:
    return np.tile([1.0, -1.0], (theta.size, 1)), np.stack([theta, 1 - theta], axis=1)


@dataclass(frozen=True)
class Theta(Multistep):
    """The theta-scheme, with weight `theta` on the new level. Below 1/2 its step is limited.

    >>> from lib import pde
    >>> pde.Theta(0.75).stability_function(-4.0)
    0.0
    """

    theta: float

    def __post_init__(self) -> None:
        store(self, theta=real("theta", self.theta, at_least=0, at_most=1))
        store(self, order=2 if self.theta == 0.5 else 1)

    def weights(self, steps: Array) -> tuple[Array, Array]:
        """The alphas and the betas for steps of these lengths: a row for each step."""
        return _theta_weights(np.full(len(steps), self.theta))

    def stability_function(self, z: Real) -> Real:
        """R(z): what one step does to u' = lambda u, with z = lambda x step."""
        return (1 + (1 - self.theta) * z) / (1 - self.theta * z)


class Explicit(Theta):
    """Forward Euler: theta = 0.

    >>> from lib import pde
    >>> pde.Explicit().stability_function(-3.0)
    -2.0
    """

    def __init__(self) -> None:
        super().__init__(0.0)


class Implicit(Theta):
    """Backward Euler: theta = 1.

    >>> from lib import pde
    >>> pde.Implicit().stability_function(-3.0)
    0.25
    """

    def __init__(self) -> None:
        super().__init__(1.0)


class CrankNicolson(Theta):
    """The trapezoidal rule: theta = 1/2. It barely damps a payoff's kink; see `Rannacher`.

    >>> from lib import pde
    >>> pde.CrankNicolson().stability_function(-198.0)
    -0.98
    """

    def __init__(self) -> None:
        super().__init__(0.5)


@dataclass(frozen=True)
class Rannacher(Multistep):
    """Crank-Nicolson, with each of the first `steps` replaced by `parts` backward Euler steps.

    The start damps the payoff's kink (Rannacher 1984). Its extra levels show in the solution.

    >>> import numpy as np
    >>> from lib import pde
    >>> pde.Rannacher().subdivided(np.array([0.0, 1.0, 2.0, 3.0]))
    array([0. , 0.5, 1. , 1.5, 2. , 3. ])
    """

    steps: int = 2
    parts: int = 2
    order = 2

    def __post_init__(self) -> None:
        store(self, steps=count("steps", self.steps, at_least=0, at_most=1000))
        store(self, parts=count("parts", self.parts, at_most=1000))

    def weights(self, steps: Array) -> tuple[Array, Array]:
        """The alphas and the betas for steps of these lengths, with the first ones already cut."""
        return _theta_weights(np.where(np.arange(len(steps)) < self.steps * self.parts, 1.0, 0.5))

    def subdivided(self, times: Array) -> Array:
        """The levels, with those of the backward Euler steps among them."""
        steps = min(self.steps, times.size - 1)
        numbers = np.arange(steps * self.parts) / self.parts
        return np.append(np.interp(numbers, np.arange(times.size), times), times[steps:])


@dataclass(frozen=True)
class BDF(Multistep):
    """Backward differentiation of `order` 1 to 4, on equal or unequal steps.

    The first order - 1 steps are taken by `start`: a Runge-Kutta method, or "ramp" for BDF1, BDF2
    and so on. The ramp keeps order 2 on equal steps, and order 4 on `graded_times`. The default
    is the ramp up to order 2 and with early exercise, and `Pade(1, 2)` otherwise.

    >>> import numpy as np
    >>> from lib import pde
    >>> alphas, _ = pde.BDF(2).weights(np.ones(2))
    >>> alphas[-1]
    array([ 1.5, -2. ,  0.5])
    """

    order: int
    start: Stepper | str | None = None

    def __post_init__(self) -> None:
        store(self, order=count("order", self.order, at_most=4))
        if self.start not in (None, "ramp") and not takes_own_steps(self.start):
            wanted = 'something like pde.GaussLegendre() or "ramp"'
            raise ValueError(f"start must be {wanted}, got {self.start!r:.80}")

    def weights(self, steps: Array) -> tuple[Array, Array]:
        """The alphas and the betas for steps of these lengths. The first rows are the ramp.

        The alphas are the slope, at the new level, of the polynomial through the recent levels.
        """
        ages = np.arange(self.order)[:, None]
        earlier = np.arange(len(steps)) - ages
        # How far back each level lies, in steps like the newest. Before the start there is none.
        back = np.where(earlier < 0, np.inf, np.take(steps, earlier, mode="clip") / steps).cumsum(0)
        with np.errstate(divide="ignore", invalid="ignore"):
            lagrange = 1 / (1 - back[:, None] / back)  # [j, m]: level m's factor in polynomial j
        lagrange[ages, ages] = 1.0
        older = np.where(earlier < 0, 0.0, -lagrange.prod(axis=1) / back)
        alpha = np.vstack([(1 / back).sum(axis=0), older]).T
        return alpha, np.tile([1.0, 0.0], (len(steps), 1))

    def starter(self, has_obstacle: bool) -> Stepper | None:
        """The method that takes the first order - 1 steps, or None for the ramp."""
        if isinstance(self.start, Stepper):
            return self.start
        return Pade(1, 2) if self.start is None and self.order > 2 and not has_obstacle else None


def takes_own_steps(stepper: object) -> bool:
    """Whether it is a stepper with a `step` of its own, which then comes before any weights."""
    return getattr(type(stepper), "step", Stepper.step) is not Stepper.step


Step = tuple[float, float, float, Stepper | None, Array, float, float]


@dataclass(frozen=True)
class Plan:
    """What `march` needs for each step: its times and length, and its method or its weights."""

    times: Array
    lengths: Array
    one_step: Stepper | None
    opening: int  # the steps that `one_step` takes
    alpha: Array
    beta: Array

    @cached_property
    def weights(self) -> Array:
        """For each step, the multiples of the recent levels that it adds to the newest of them."""
        weights = -self.alpha[:, 1:] / self.alpha[:, :1]
        weights[:, 0] -= 1
        return weights

    @property
    def levels_needed(self) -> int:
        """How many levels `march` must keep for those weights: none for the theta-scheme."""
        return self.weights.shape[1] if self.weights.any() else 0

    def __iter__(self) -> Iterator[Step]:
        newest = self.alpha[:, :1]
        implicit, explicit = (self.beta * self.lengths[:, None] / newest).T
        methods = chain(repeat(self.one_step, self.opening), repeat(None))
        weights = self.weights if self.levels_needed else repeat(np.empty(0))
        numbers = self.times, self.times[1:], self.lengths, explicit, implicit
        tau, new_tau, dt, old, new = (each.data for each in numbers)  # which yields plain floats
        return zip(tau, new_tau, dt, methods, weights, old, new, strict=False)


def plan(stepper: Stepper, times: Array, has_obstacle: bool) -> Plan:
    """The steps of `stepper` through these time levels."""
    times = stepper.subdivided(times) if isinstance(stepper, Multistep) else times
    lengths = _lengths(times)
    if takes_own_steps(stepper) or not isinstance(stepper, Multistep):
        return Plan(times, lengths, stepper, lengths.size, *Implicit().weights(lengths))
    alpha, beta = map(np.asarray, stepper.weights(lengths))
    if alpha.ndim != 2 or len(alpha) != lengths.size or beta.shape != (lengths.size, 2):
        raise ValueError(
            "weights must return, for each step, a row of alphas and a row of two betas: a method "
            "with more betas needs a loop of its own over pde.MethodOfLines"
        )
    return Plan(times, lengths, stepper.starter(has_obstacle), alpha.shape[1] - 2, alpha, beta)


def _lengths(times: Array) -> Array:
    """The steps between levels. Those that differ only by rounding are equal, to share factors."""
    lengths = times[1:] - times[:-1]
    firsts = np.arange(lengths.size)
    firsts[1:][abs(lengths[1:] - lengths[:-1]) <= 1e-15 * times[2:]] = 0
    return lengths[np.maximum.accumulate(firsts)]
