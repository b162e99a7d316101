"""Solving one period: the scheme, the stepper, the solver and the time levels for `pde.march`.

The order is 4, or 2 with early exercise, whose solution allows no more. The shares of steps to
intervals were found by trial, so that the errors in time and in space are about equal.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from lib import pde
from lib._base.checks import Array, ConvergenceError
from lib.contracts import Option
from lib.engine.grid.domains import Domain
from lib.engine.grid.nodes import Resolution
from lib.engine.grid.periods import Period
from lib.pde.black_scholes import pricing_problem
from lib.timeline import Value

_BDF2, _BDF4 = pde.BDF(2, "ramp"), pde.BDF(4, "ramp")


def solve_period(
    option: Option,
    domain: Domain,
    grid: pde.Grid,
    value: Value,
    kinks: list[float],
    resolution: Resolution,
) -> pde.Solution:
    """The solution at the period's start, from the `value` at its stop, which has these `kinks`."""
    period, exercise, solution = domain.period, option.payoff if option.american else None, None
    for moving in domain.frames:
        barrier = option.barrier if moving.on_boundary else None
        inside = [spot for spot in kinks if not (barrier and abs(spot / barrier.level - 1) < 1e-14)]
        problem = pricing_problem(
            value, inside, period.coefficients, period.length, moving.frame, exercise, barrier
        )
        if solution:  # the nodes stay, and only the unit of value changes
            u = solution.prices() / moving.frame.factor(grid.nodes, moving.start)
        else:
            u = pde.smoothed_initial(problem, grid, 2 if exercise or period.exercise_dates else 4)
        if period.exercise_dates:
            u = _bermudan(option, period, problem, grid, u, resolution)
        else:
            shares = (_graded if exercise else _growing_then_equal)(domain.weight, resolution)
            times = moving.start + (moving.stop - moving.start) * shares
            if exercise:
                u = _american(problem, grid, u, times, domain.convective)
            else:
                u = _european(problem, grid, u, times)
        solution = pde.Solution(problem, grid, np.array([moving.stop]), u[None], np.empty(0))
    assert solution
    return solution


def _growing_then_equal(weight: float, resolution: Resolution) -> Array:
    """Levels from 0 to 1: steps that grow, and then twice as many equal ones to share a matrix."""
    growing = resolution.scaled(weight ** (1 / 4) / 6)  # fewer if the period adds little
    n = np.arange(3 * growing + 1) / growing
    return np.where(n < 1, n**2 / 2, n - 0.5) / 2.5


def _graded(weight: float, resolution: Resolution) -> Array:
    """Levels from 0 to 1: steps that grow throughout, as the exercise boundary slows."""
    return pde.graded_times(1.0, resolution.scaled(weight ** (1 / 2) / 4))


def _last_level(equation: pde.MethodOfLines, stepper: pde.Stepper, u: Array, times: Array) -> Array:
    equation.expect(times)
    levels = pde.march(equation, stepper, equation.with_ends(u.copy(), times[0]), times)
    return deque(levels, maxlen=1)[0][1]


def _european(problem: pde.Problem, grid: pde.Grid, u: Array, times: Array) -> Array:
    # Only a barrier makes an end matter. Otherwise the closure with the narrower band is faster.
    scheme = pde.FourthOrder("extrapolated" if problem.ends == (None, None) else "one-sided")
    return _last_level(pde.MethodOfLines(problem, grid, scheme), _BDF4, u, times)


def _american(
    problem: pde.Problem, grid: pde.Grid, u: Array, times: Array, convective: bool
) -> Array:
    # BDF4 is not A-stable, and under a strong drift an obstacle makes its oscillations a bias.
    stepper = _BDF2 if convective else _BDF4

    def solved_by(solver: pde.Solver) -> Array:
        return _last_level(pde.MethodOfLines(problem, grid, solver=solver), stepper, u, times)

    try:
        return solved_by(pde.BrennanSchwartz())
    except ConvergenceError:  # the exercise region does not reach an end of the grid
        return solved_by(pde.PolicyIteration())


def _bermudan(
    option: Option,
    period: Period,
    problem: pde.Problem,
    grid: pde.Grid,
    u: Array,
    resolution: Resolution,
) -> Array:
    """Many exercise dates on one grid, with the same number of steps from each to the next."""
    frame, between = problem.frame, resolution.intervals // resolution.first
    dates = period.stop - np.array([period.stop, *period.exercise_dates[::-1], period.start])
    times = np.interp(np.arange(between * (dates.size - 1) + 1) / between, range(dates.size), dates)
    payoff = option.payoff(frame.spot(grid.nodes)) / frame.factor(grid.nodes)
    equation = pde.MethodOfLines(replace(problem, left=pde.Linear(), right=pde.Linear()), grid)
    exercisable = set(times[between:-1:between].tolist())
    for tau, level in pde.march(equation, pde.Rannacher(), u, times):
        if tau in exercisable:  # in place, since the next step starts from this array
            np.maximum(level, payoff, out=level)
    return level


def solve_two_factors(
    problem: pde.TwoFactorProblem, x: pde.Grid, y: pde.Grid, steps: int, correlation: float
) -> pde.Surface:
    """A theta near 0.3 all but removes a kink in one step. A strong correlation needs more."""
    stepper = pde.ModifiedCraigSneyd(max(0.3, (1 + abs(correlation)) / 6))
    return pde.solve_adi(problem, x, y, steps, scheme=pde.FourthOrder(), stepper=stepper)
