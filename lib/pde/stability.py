"""The longest stable step of a method that is not A-stable."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from lib._base.checks import Array, real
from lib.pde.banded import System
from lib.pde.method_of_lines import MethodOfLines
from lib.pde.multistep import Multistep, plan, takes_own_steps
from lib.pde.runge_kutta import RungeKutta
from lib.pde.stepper import Stepper


def step_limit(system: System, theta: float = 0.0) -> float:
    """The longest step in years that lets no Fourier mode grow; infinite if theta >= 1/2.

    It is von Neumann's test with each node's coefficients frozen: lambda <= 1/2 for the explicit
    heat scheme. Where coefficients vary it errs on the safe side. Growth that the equation itself
    has, from a positive reaction, is allowed.

    >>> import numpy as np
    >>> from lib import pde
    >>> heat = pde.Problem(diffusion=1.0, initial=np.sin, maturity=1.0)
    >>> system = pde.SecondOrder().assemble(heat, pde.uniform_grid(0, 1, 10))
    >>> round(float(pde.step_limit(system)), 6)  # h^2 / 2
    0.005
    """
    if real("theta", theta, at_least=0, at_most=1) >= 0.5:
        return np.inf
    fastest = max(np.max(abs(z) ** 2 / np.maximum(-z.real, 1e-150)) for z in _rates(system))
    return 2 / ((1 - 2 * theta) * fastest) if fastest else np.inf


def _rates(system: System) -> Iterator[NDArray[np.complex128]]:
    """For each of a range of Fourier modes, its rate of growth at each node."""
    width = max(system.mass.width, system.operator.width)
    rows = slice(1, -1) if width <= 1 else slice(2, -2)  # a one-sided stencil has no such modes
    mass, operator = (matrix.widened(width)[:, rows] for matrix in (system.mass, system.operator))
    growth = np.maximum(operator.sum(axis=0) / mass.sum(axis=0), 0)
    for angle in np.pi * np.linspace(0, 1, 33)[1:] ** 2:  # convection's limit is set by long waves
        mode = np.exp(1j * angle * np.arange(-width, width + 1))
        yield (mode @ operator) / (mode @ mass) - growth


def _tableau_limit(system: System, method: RungeKutta, step: float) -> float:
    """`step` if it lets no mode grow, and otherwise the limit, by bisection."""
    rates = np.array(list(_rates(system)))
    stable, unstable, trial = 0.0, step, step
    for _ in range(50):
        if np.abs(method.stability_function(trial * rates)).max() <= 1 + 1e-12:
            stable = trial
        else:
            unstable = trial
        if unstable - stable <= 1e-6 * unstable:
            break
        trial = (stable + unstable) / 2
    return stable


def refuse_unstable(equation: MethodOfLines, stepper: Stepper, times: Array) -> None:
    """Refuse a theta-scheme or a Runge-Kutta method that would blow up on these time levels."""
    planned = plan(stepper, times, has_obstacle=False)
    times, steps = planned.times, planned.lengths
    if isinstance(stepper, RungeKutta) and not stepper.is_a_stable():
        thetas, name = np.zeros(steps.size), "this Runge-Kutta method"
    elif isinstance(stepper, Multistep) and not takes_own_steps(stepper):
        implicit, explicit = planned.beta.T
        thetas = implicit / (implicit + explicit)
        name = f"theta = {thetas.min():g}"
    else:
        return
    doubtful = np.flatnonzero(thetas < 0.5)
    if equation.steady and doubtful.size:  # then the longest step decides
        doubtful = doubtful[[(steps * (1 - 2 * thetas))[doubtful].argmax()]]
    for n in doubtful:
        system = equation.system(times[n] + thetas[n] * steps[n])
        if isinstance(stepper, RungeKutta):
            limit = _tableau_limit(system, stepper, steps[n])
        else:
            limit = step_limit(system, thetas[n])
        if steps[n] > limit * (1 + 1e-9):
            needed = np.ceil(times[-1] / max(limit, 1e-99) - 1e-6)
            raise ValueError(
                f"a step of {steps[n]:.4g} years is past the stability limit of {limit:.4g} for "
                f"{name}: use at least {needed:,.0f} steps or an implicit stepper, or pass "
                "allow_unstable=True to see the blow-up"
            )
