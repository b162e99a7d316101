"""The one time loop, and `solve`, which chooses its pieces and runs it from expiry to today."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from lib._base.checks import SAME_DATE, Array, count, instance, real
from lib.pde.banded import Scheme
from lib.pde.grid import MAX_STEPS, Grid
from lib.pde.method_of_lines import MethodOfLines
from lib.pde.multistep import BDF, Multistep, Rannacher, plan
from lib.pde.problem import Problem
from lib.pde.runge_kutta import Pade
from lib.pde.solution import Solution
from lib.pde.solvers import Solver
from lib.pde.stability import refuse_unstable
from lib.pde.stepper import Stepper

MAX_WORK = 10**10  # nodes x steps
MAX_KEPT = 10**8  # the same, when every level is kept

Level = tuple[float, Array]  # tau, and u at the nodes


def march(equation: MethodOfLines, stepper: Stepper, u: Array, times: Array) -> Iterator[Level]:
    """The time loop: from `u` at the first of `times`, yield (tau, u) on each later level.

    A `Multistep` method is a table of weights. Each of its steps solves

        M u_new = M u + explicit F(u) + implicit F(u_new) + M (a weighted sum of recent levels).

    The theta-scheme has no such sum, `implicit` is theta dt and `explicit` is (1 - theta) dt.
    Any other stepper, and one that starts a multistep method, takes its own `step`.
    """
    steps = plan(stepper, times, has_obstacle=equation.problem.obstacle is not None)
    equation.expect(steps.times)
    kept = steps.levels_needed
    recent = np.tile(u, (kept, 1))  # the newest first
    for tau, new_tau, dt, one_step, weights, explicit, implicit in steps:
        if one_step:
            u = one_step.step(equation, u.copy(), tau, dt)
        else:
            # Coefficients that vary are frozen where the step is centred, which keeps its order.
            system = equation.system(tau + dt * implicit / (implicit + explicit))
            known = equation.forward(u, explicit, tau, system)
            if kept:
                known += system.mass @ weights.dot(recent)
            u = equation.solve(known, implicit, new_tau, u, system)
        if kept:
            recent[1:], recent[0] = recent[:-1], u
        yield new_tau, u


def solve(
    problem: Problem,
    grid: Grid,
    steps: int | ArrayLike,
    *,
    scheme: Scheme | None = None,
    stepper: Stepper | None = None,
    solver: Solver | None = None,
    smoothing: bool | None = None,
    history: bool = False,
    allow_unstable: bool = False,
) -> Solution:
    """Solve `problem` on `grid` in `steps` equal steps, or through time levels from 0 to maturity.

    A piece that you name is used as named. The others are chosen to keep the scheme's order:

    - the `scheme` is `SecondOrder`;
    - the `solver` is `Direct`, or `PolicyIteration` with an obstacle;
    - the `stepper` is `Rannacher`. With an obstacle it is `BDF(2)`, under which gamma does not
      oscillate. Otherwise, for a scheme above order 2, it is `BDF(4)`, or `Pade(1, 2)` where
      convection would make that unstable;
    - `smoothing` averages the initial data near its kinks: if it jumps, or the order is above 2.

    `history` keeps every level. A step past its stability limit is refused, unless `allow_unstable`
    asks to see the blow-up.

    >>> import lib
    >>> from lib import pde
    >>> put, model = lib.Option(lib.Put(10), 0.5), lib.BlackScholes(10, 0.05, 0.2)
    >>> solution = pde.solve(pde.in_spot(put, model), pde.uniform_grid(0, 20, 400), steps=100)
    >>> round(float(solution.price(10)), 3)
    0.442
    """
    equation = MethodOfLines(problem, grid, scheme, solver)
    problem.check_ends(grid.nodes)
    times = _time_levels(problem.maturity, steps)
    stepper = _default_stepper(equation, times) if stepper is None else stepper
    instance("stepper", stepper, Stepper, "pde.CrankNicolson()")
    taken = stepper.subdivided(times) if isinstance(stepper, Multistep) else times
    if grid.nodes.size * (taken.size - 1) > (limit := MAX_KEPT if history else MAX_WORK):
        raise ValueError(f"nodes x steps must be at most {limit:.0e}: use fewer intervals or steps")
    if not allow_unstable:
        refuse_unstable(equation, stepper, times)
    if smoothing is None:
        smoothing = equation.scheme.order > 2 or problem.jumps(grid.nodes)

    levels, work = np.empty((taken.size if history else 1, grid.nodes.size)), [0]
    levels[0] = initial = equation.initial(smoothing)
    with np.errstate(over="ignore", invalid="ignore"):  # a blow-up is reported once, below
        for _, u in march(equation, stepper, initial, times):
            if u is None:
                raise ValueError(f"{type(stepper).__name__}.step must return the new u")
            if history:
                levels[len(work)] = u
            work.append(equation.iterations)
    levels[-1] = u
    if not (allow_unstable or np.isfinite(u).all()):
        raise ValueError("the solution overflowed: use more steps, or a stepper that damps")
    if not equation.iterations:
        _refuse_ignored_conditions(equation, stepper, levels[-1], times[-1])
    return Solution(problem, grid, taken if history else taken[-1:], levels, np.diff(work))


def _refuse_ignored_conditions(
    equation: MethodOfLines, stepper: Stepper, u: Array, tau: float
) -> None:
    """A `step` that never calls `equation.solve` must impose the ends and the obstacle itself."""
    name, obstacle, rounding = type(stepper).__name__, equation.obstacle(tau), 1e-8 * abs(u).max()
    if abs(equation.with_ends(u.copy(), tau) - u).max() > rounding:
        raise ValueError(
            f"{name}.step does not impose the boundary values: return "
            "equation.with_ends(u, tau + dt), or build the step from equation.solve"
        )
    if obstacle is not None and (obstacle - u).max() > rounding:
        raise ValueError(
            f"{name}.step ignores early exercise: return np.maximum(u, equation.obstacle(tau + "
            "dt)), or build the step from equation.solve"
        )


def _time_levels(maturity: float, steps: int | ArrayLike) -> Array:
    if np.ndim(steps) == 0:
        steps = count("steps", steps, at_most=MAX_STEPS)
        return maturity * (np.arange(steps + 1) / steps)
    times: Array = np.asarray(real("steps", steps, at_least=0, array=True))
    if times.ndim != 1 or times.size < 2 or (times[1:] <= times[:-1]).any():
        raise ValueError("steps must be a count, or two or more time levels that increase")
    if times[0] != 0 or abs(times[-1] - maturity) > 1000 * SAME_DATE * maturity:
        raise ValueError(
            f"the time levels must run from 0 to the maturity {maturity:g}, as those of "
            f"np.linspace(0, {maturity:g}, 101) do: these run from {times[0]:g} to {times[-1]:g}"
        )
    return times


def _default_stepper(equation: MethodOfLines, times: Array) -> Stepper:
    if equation.problem.obstacle is not None:
        return BDF(2)
    if equation.scheme.order <= 2:
        return Rannacher()
    # BDF4 is stable within 73 degrees of the negative axis, and near zero. While dt b^2 <= a, the
    # modes that lie beyond that angle have |z| < 1/3, where its growth is that of its error.
    a, b, _ = equation.problem.coefficients(equation.grid.nodes, times[-1])
    return BDF(4) if (np.diff(times).max() * b**2 <= a).all() else Pade(1, 2)
