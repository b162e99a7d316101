"""A solver, a stepper, a tableau, nodes or an end of the user's own is used as written."""

from dataclasses import replace

import numpy as np
import pytest

import lib
from lib import pde
from lib.convergence import observed_orders
from tests.pde.manufactured import exact, manufactured, varying

MODEL = lib.BlackScholes(100, 0.05, 0.2)
PUT, AMERICAN = (lib.Option(lib.Put(100), 1.0, style) for style in ("european", "american"))
GRID = pde.uniform_grid(0, 300, 300)
AMERICAN_PRICE = 6.0903706  # by the integral equation, and by a tree

D, W = 1 - 0.5**0.5, 0.5**0.5 / 2
TR_BDF2 = pde.RungeKutta([[0, 0, 0], [D, D, 0], [W, W, D]], [W, W, D], 2)
CLASSICAL = pde.RungeKutta(np.diag([0.5, 0.5, 1], -1), [1 / 6, 1 / 3, 1 / 3, 1 / 6], 4)
LOBATTO = pde.RungeKutta(
    [[0, 0, 0], [5 / 24, 1 / 3, -1 / 24], [1 / 6, 2 / 3, 1 / 6]], [1 / 6, 2 / 3, 1 / 6], 4
)
SDIRK = pde.RungeKutta([[D, 0], [1 - 2 * D, D]], [0.5, 0.5], 2)


class TRBDF2(pde.Stepper):
    order = 2

    def step(self, equation, u, tau, dt):
        M = equation.system(tau).mass
        middle = equation.solve(
            M @ u + D * dt * equation.slope(u, tau), D * dt, tau + 2 * D * dt, u
        )
        return equation.solve(M @ (u + W / D * (middle - u)), D * dt, tau + dt, middle)


class Dense(pde.Solver):
    def solve(self, matrix, rhs, obstacle=None, guess=0.0):
        guess[:] = np.nan  # a solver may work in place
        return np.linalg.solve(matrix.dense(), rhs), 7


@pytest.mark.parametrize("stepper", [pde.BDF(3), pde.Rannacher(), TRBDF2(), pde.Pade(2, 2)])
def test_a_plain_solver_serves_every_kind_of_stepper(stepper):
    setting = pde.in_spot(PUT, MODEL), pde.uniform_grid(0, 300, 30), 10
    ours, direct = (pde.solve(*setting, stepper=stepper, solver=s) for s in (Dense(), None))
    assert ours.u == pytest.approx(direct.u, abs=1e-10)
    assert (ours.iterations == 7 * direct.iterations).all()


@pytest.mark.parametrize("kind", [pde.PSOR, pde.BrennanSchwartz, pde.PolicyIteration])
def test_the_method_that_a_subclass_overrides_is_the_one_that_runs(kind):
    calls = []

    class Solving(kind):
        def solve(self, *arguments):
            calls.append("solve")
            return super().solve(*arguments)

    class Preparing(Solving):
        def prepare(self, matrix):
            calls.append("prepare")
            return super().prepare(matrix)

    for solver in (Solving(), Preparing()):
        solution = pde.solve(pde.in_spot(AMERICAN, MODEL), GRID, 50, solver=solver)
        assert solution.price(100) == pytest.approx(AMERICAN_PRICE, abs=0.01)
    assert calls == ["solve"] * 50 + ["prepare"] * 2  # BDF1 once, and then BDF2


def test_a_subclass_of_direct_may_take_an_obstacle():
    class Penalty(pde.Direct):
        def solve(self, matrix, rhs, obstacle=None, guess=0.0):
            for _ in range(5):
                penalty = 1e8 * (guess < obstacle)
                penalised = matrix + pde.Banded(penalty[None])
                guess, _ = super().solve(penalised, rhs + penalty * obstacle)
            return guess, 5

    ours, exact = (
        pde.solve(pde.in_spot(AMERICAN, MODEL), GRID, 50, solver=s) for s in (Penalty(), None)
    )
    assert ours.u == pytest.approx(exact.u, abs=1e-6)


def test_a_step_of_a_subclass_comes_before_its_weights():
    class Euler(pde.CrankNicolson):
        def step(self, equation, u, tau, dt):
            return equation.solve(u, dt, tau + dt, u)

    ours, implicit = (
        pde.solve(pde.in_spot(PUT, MODEL), GRID, 10, stepper=s) for s in (Euler(), pde.Implicit())
    )
    assert ours.u == pytest.approx(implicit.u, abs=1e-12)


class Forgetful(pde.Solver):
    def solve(self, matrix, rhs, obstacle=None, guess=0.0):
        return rhs


class Silent(pde.Stepper):
    def step(self, equation, u, tau, dt):
        equation.solve(u, dt, tau + dt, u)


class Adams(pde.Multistep):
    def weights(self, steps):
        return np.tile([1, -1, 0], (len(steps), 1)), np.tile([5, 8, -1], (len(steps), 1)) / 12


class FillsItsEnds(pde.SecondOrder):
    def assemble(self, problem, grid, tau=0.0):
        system = super().assemble(problem, grid, tau)
        return replace(system, mass=pde.Banded(np.ones((1, grid.nodes.size))))


@pytest.mark.parametrize(
    ("piece", "words"),
    [
        ({"solver": pde.Solver()}, "a method solve"),
        ({"solver": Forgetful()}, "must return a pair"),
        ({"stepper": pde.Stepper()}, "a method step"),
        ({"stepper": Silent()}, "must return the new u"),
        ({"stepper": Adams()}, "two betas"),
        ({"stepper": CLASSICAL}, "stability limit"),
        ({"scheme": FillsItsEnds()}, "are empty"),
    ],
)
def test_a_piece_that_cannot_be_used_as_written_is_refused(piece, words):
    with pytest.raises(ValueError, match=words):
        pde.solve(pde.in_spot(PUT, MODEL), GRID, 10, **piece)


class Euler(pde.Stepper):
    def step(self, equation, u, tau, dt):
        return u + dt * equation.slope(u, tau)


class EulerWithEnds(Euler):
    def step(self, equation, u, tau, dt):
        return equation.with_ends(super().step(equation, u, tau, dt), tau + dt)


class EulerWithExercise(EulerWithEnds):
    def step(self, equation, u, tau, dt):
        return np.maximum(super().step(equation, u, tau, dt), equation.obstacle(tau + dt))


@pytest.mark.parametrize(
    ("option", "careless", "words", "cured"),
    [
        (PUT, Euler(), "boundary values", EulerWithEnds()),
        (AMERICAN, EulerWithEnds(), "early exercise", EulerWithExercise()),
    ],
)
def test_a_step_that_solves_nothing_must_impose_the_conditions(option, careless, words, cured):
    problem, grid = pde.in_spot(option, MODEL), pde.uniform_grid(0, 300, 60)
    with pytest.raises(ValueError, match=words):
        pde.solve(problem, grid, 200, stepper=careless)
    ours, theirs = (pde.solve(problem, grid, 200, stepper=s).u for s in (cured, pde.Explicit()))
    assert ours == pytest.approx(theirs, abs=1e-11)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5, 40])
@pytest.mark.parametrize("width", [0, 1, 2])
def test_repeated_multiplication_is_that_of_the_full_matrix(size, width):
    random = np.random.default_rng(size + width)
    matrix, u = pde.Banded(random.normal(size=(2 * width + 1, size))), random.normal(size=size)
    full = sum(
        np.eye(size, k=k) * matrix.bands[width + k][:, None] for k in range(-width, width + 1)
    )
    assert matrix.multiplication()(u) == pytest.approx(full @ u, abs=1e-14)


@pytest.mark.parametrize("scheme", [pde.SecondOrder(), pde.FiniteElements(), pde.CompleteFlux()])
@pytest.mark.parametrize("stepper", [TR_BDF2, CLASSICAL, LOBATTO, SDIRK])
def test_any_tableau_has_its_order(stepper, scheme):
    """The complete flux has a mass matrix that changes in time."""
    problem, grid = varying(0.01), pde.uniform_grid(0, 2, 8)
    levels = [pde.solve(problem, grid, n, stepper=stepper, scheme=scheme).u for n in (40, 80, 160)]
    changes = abs(np.diff(levels, axis=0)).max(axis=1)
    assert observed_orders([40, 80], changes)[0] == pytest.approx(stepper.order, abs=0.2)


def test_the_limit_of_an_explicit_tableau_is_that_of_its_stability_region():
    heat = pde.Problem(1.0, lambda x: np.minimum(x, 1 - x), maturity=0.5)
    grid, needed = pde.uniform_grid(0, 1, 20), int(np.ceil(0.5 * 4 * 20**2 / 2.785294))
    with pytest.raises(ValueError, match=f"at least {needed} steps"):
        pde.solve(heat, grid, needed - 1, stepper=CLASSICAL)
    assert abs(pde.solve(heat, grid, needed, stepper=CLASSICAL).u).max() < 0.01


@pytest.mark.parametrize("stepper", [TR_BDF2, SDIRK, TRBDF2()])
def test_a_triangular_tableau_takes_early_exercise(stepper):
    grid, times = pde.stretched_grid(0, 300, 800, 100, 0.1, "node"), pde.graded_times(1.0, 100)
    solution = pde.solve(pde.in_spot(AMERICAN, MODEL), grid, times, stepper=stepper)
    assert solution.price(100) == pytest.approx(AMERICAN_PRICE, abs=1e-4)


def test_brennan_schwartz_is_not_misled_by_a_tie_in_the_boundary_row():
    problem = pde.in_spot(AMERICAN, MODEL)
    A, g = pde.SecondOrder().assemble(problem, GRID).operator, problem.initial(GRID.nodes)
    matrix = pde.Banded(np.ones((1, 301))) - 0.01 * A
    u, _ = pde.BrennanSchwartz().solve(matrix, g, g)
    np.testing.assert_allclose(np.minimum(matrix @ u - g, u - g), 0, atol=1e-12)
    assert u[100] == pytest.approx(0.642544, abs=1e-6)


@pytest.mark.parametrize("make", [pde.grid_from, lambda nodes: pde.Grid(nodes, 1.0)])
@pytest.mark.parametrize("payoff", [lib.Put(100), 10 * lib.CashCall(100.3)])
def test_any_nodes_give_the_price(make, payoff):
    option, grid = lib.Option(payoff, 1.0), make(np.r_[0:80:5, 80:120:1, 120:401:10])
    price = pde.solve(pde.in_spot(option, MODEL), grid, 100).price(100)
    assert price == pytest.approx(lib.price(option, MODEL).value, abs=0.03)


SCHEMES = [pde.SecondOrder(), pde.FourthOrder(), pde.FiniteElements(), pde.CompleteFlux()]


@pytest.mark.parametrize("scheme", [*SCHEMES, pde.FourthOrder("extrapolated")])
def test_a_scheme_keeps_its_order_on_any_smooth_nodes(scheme):
    option = lib.Option(lib.CashCall(101), 1.0)
    truth, errors = lib.price(option, MODEL).value, []
    for n in (100, 400):
        s = np.linspace(0, 1, n + 1)
        grid = pde.grid_from(20 + 200 * s + 180 * s**3)
        errors.append(
            pde.solve(pde.in_spot(option, MODEL), grid, n, scheme=scheme).price(100) - truth
        )
    assert observed_orders([100, 400], errors)[0] > scheme.order - 0.3


def test_adi_takes_any_nodes():
    grid = pde.grid_from(np.r_[-6:-1:0.5, -1:1:0.25, 1:6.1:0.5])
    problem = pde.TwoFactorProblem((0.5, 0.5), lambda x, y: x * y + x, 1.0, 0.3, convection=(1, 0))
    assert pde.solve_adi(problem, grid, grid, 10)(0, 0) == pytest.approx(1.3, abs=1e-4)


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("scheme", [*SCHEMES, pde.FittedVolumes()])
def test_a_neumann_end_keeps_the_order(scheme, side):
    problem = manufactured(
        lambda x, tau: 0.5 + x**2 / 8, lambda x, tau: np.cos(2 * x), lambda x, tau: -1 - x, 0.2
    )
    slope = pde.Neumann(lambda x, tau: 2 * np.exp(-tau) * np.cos(2 * x + 3 * tau))
    problem, errors = replace(problem, **{side: slope}), []
    for n in (40, 320):
        grid = pde.stretched_grid(0, 2, n, 0.8, 1.0)
        u = pde.solve(problem, grid, 200, scheme=scheme, stepper=pde.BDF(4)).u
        errors.append(abs(u - exact(grid.nodes, 0.2)).max())
    assert observed_orders([40, 320], errors)[0] > scheme.order - 0.2


@pytest.mark.parametrize("form", [pde.in_spot, pde.in_log_spot, pde.as_heat_equation])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_linear_end_keeps_the_order_in_every_frame(scheme, form):
    """V = S^3 - 3 E S^2 has V_SS = 0 at S = E. With r = q = 0, a source keeps it so."""
    model, E = lib.BlackScholes(1, 0.0, 0.5), 2.0
    plain = form(lib.Option(lib.Call(1), 0.5), model)
    frame = plain.frame

    def u(x, tau=0.0):
        return (frame.spot(x) ** 3 - 3 * E * frame.spot(x) ** 2) / frame.factor(x, tau)

    def source(x, tau):
        return -(0.5**2) / 2 * frame.spot(x) ** 2 * 6 * (frame.spot(x) - E) / frame.factor(x, tau)

    problem, errors = replace(plain, initial=u, left=u, right=pde.Linear(), source=source), []
    for n in (40, 320):
        grid = pde.stretched_grid(*frame.coordinate(np.array([0.5, E])), n, frame.coordinate(1), 2)
        found = pde.solve(problem, grid, 50, scheme=scheme, stepper=pde.BDF(4), smoothing=False)
        errors.append(abs(found.u - u(grid.nodes, 0.5)).max())
    assert observed_orders([40, 320], errors)[0] > scheme.order - 0.2


@pytest.mark.parametrize("solver", [pde.PSOR(1.4), pde.BrennanSchwartz(), pde.PolicyIteration()])
def test_open_ends_go_with_early_exercise(solver):
    problem = replace(pde.in_spot(AMERICAN, MODEL), left=pde.Linear(), right=pde.Neumann(0))
    price = pde.solve(problem, GRID, 200, solver=solver).price(100)
    assert price == pytest.approx(AMERICAN_PRICE, abs=5e-3)


def test_the_extrapolated_closure_refuses_an_open_end():
    problem = replace(pde.in_spot(PUT, MODEL), right=pde.Linear())
    with pytest.raises(ValueError, match="one-sided"):
        pde.solve(problem, GRID, 10, scheme=pde.FourthOrder("extrapolated"))
