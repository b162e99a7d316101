"""Huang (2019): implicit and Crank-Nicolson differences in S, with direct and SOR solvers.

The paper's program is the library's pipeline but for `UnaveragedDiscount` and `listed_problem`.
What the paper leaves out comes from the author's programs (GitHub, hgeorge21/BlackScholes).
"""

import inspect
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

import lib
from lib import pde
from lib._base.checks import Array, Real, choice, real
from lib.papers.ledger import Cells, Explanation

__all__ = [
    "TABLES",
    "FIGURES",
    "EXPLANATIONS",
    "SPOTS",
    "PUT",
    "MODEL",
    "AMERICAN_SPOTS",
    "AMERICAN_PUT",
    "AMERICAN_MODEL",
    "PSOR",
    "UnaveragedDiscount",
    "listed_problem",
    "solve",
    "relaxations",
    "timings",
]

#: The spots of Tables 1 to 3.
SPOTS = np.array([2, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16])
#: The European put of those tables, and of Table 6.
PUT = lib.Option(lib.Put(10), maturity=0.5)
#: Its market, at all of `SPOTS`.
MODEL = lib.BlackScholes(SPOTS, rate=0.05, volatility=0.2)

#: The spots of Tables 4 and 5.
AMERICAN_SPOTS = np.array([2, 4, 6, 8, 10, 12, 14, 16])
#: The American put of those tables.
AMERICAN_PUT = replace(PUT, exercise="american")
#: Its market, at all of `AMERICAN_SPOTS`.
AMERICAN_MODEL = lib.BlackScholes(AMERICAN_SPOTS, rate=0.1, volatility=0.4)

FIGURE_MODEL = lib.BlackScholes(1, rate=0.1, volatility=0.2)  # every figure but the fifth
SOR = pde.SOR(1.35, tolerance=1e-6, max_iterations=5000)
#: The solver of Table 5.
PSOR = pde.PSOR(1.0, tolerance=1e-6, max_iterations=5000)
_INTERIOR = slice(1, -1)  # the paper's scripts plot these nodes, and not the boundary values


@dataclass(frozen=True)
class UnaveragedDiscount(pde.Scheme):
    """Turns Crank-Nicolson into the paper's scheme, which takes all of -rV at the new level.

    The extra half, -r (V_new - V_old) / 2, is a mass of 1 + r step / 2 in place of 1.
    """

    rate: float
    step: float
    order = 2

    def assemble(self, problem: pde.Problem, grid: pde.Grid, tau: float = 0.0) -> pde.System:
        """Central differences, with the heavier mass."""
        system = pde.SecondOrder().assemble(problem, grid, tau)
        return replace(system, mass=(1 + self.rate * self.step / 2) * system.mass)


def listed_problem(
    option: lib.Option, model: lib.BlackScholes, grid: pde.Grid, step: float
) -> pde.Problem:
    """The pricing equation in S, with the boundary values of the paper's listings.

    Nothing is discounted at S = 0. The upper end gets the value that belongs one node lower: the
    payoff with early exercise (Appendix H), or else the price one step later (Appendices A, I).
    """
    problem, payoff, inner = pde.in_spot(option, model), option.payoff, grid.nodes[-2]
    far_field: Any = problem.right
    problem = replace(problem, left=float(payoff(0.0)))
    if not option.american:
        return replace(problem, right=lambda S, tau: far_field(inner, tau + step))
    return replace(
        problem, right=float(payoff(inner)), obstacle=lambda S, tau: payoff(np.minimum(S, inner))
    )


def solve(
    option: lib.Option = PUT,
    model: lib.BlackScholes = MODEL,
    *,
    upper: float = 50.0,
    intervals: int = 600,
    step: float = 1 / 600,
    scheme: str = "cn",
    solver: pde.Solver | None = None,
    history: bool = False,
) -> pde.Solution:
    """Run the paper's `scheme`, "cn" or "implicit", on [0, `upper`]. The defaults give Table 1.

    >>> round(float(solve().price(10)), 6)
    0.441721
    """
    choice("scheme", scheme, ("cn", "implicit"))
    T, r = real("maturity", option.maturity), real("rate", model.rate)
    steps = round(T / real("step", step, above=0, at_most=T))
    step, grid = T / steps, pde.uniform_grid(0, upper, intervals)
    return pde.solve(
        listed_problem(option, model, grid, step),
        grid,
        steps,
        scheme=UnaveragedDiscount(r, step) if scheme == "cn" else pde.SecondOrder(),
        stepper=pde.CrankNicolson() if scheme == "cn" else pde.Implicit(),
        solver=solver or (pde.Projection() if option.american else pde.Direct()),
        smoothing=False,
        history=history,
    )


def _by_spot(spots: Array, **columns: Real) -> Cells:
    return {
        (f"S={spot}", name): value
        for name, column in columns.items()
        for spot, value in zip(spots, np.asarray(column), strict=True)
    }


def _with_errors(**solutions: pde.Solution) -> Cells:
    columns = {"actual": lib.price(PUT, MODEL).value}
    for name, solution in solutions.items():
        columns[name] = solution.price(SPOTS)
        columns[f"{name}_error"] = np.abs(columns[name] - columns["actual"])
    return _by_spot(SPOTS, **columns)


def _two_schemes(upper: float) -> Cells:
    return _with_errors(cn=solve(upper=upper), implicit=solve(upper=upper, scheme="implicit"))


def _two_solvers() -> Cells:
    return _with_errors(direct=solve(), sor=solve(solver=SOR))


def _early_exercise() -> Cells:
    columns = {
        f"{exercise}_{months}m": solve(
            lib.Option(PUT.payoff, months / 12, exercise), AMERICAN_MODEL
        )
        for months in (3, 6)
        for exercise in ("american", "european")
    }
    prices = {name: solution.price(AMERICAN_SPOTS) for name, solution in columns.items()}
    return _by_spot(AMERICAN_SPOTS, payoff=PUT.payoff(AMERICAN_SPOTS), **prices)


def _two_american_methods() -> Cells:
    return _by_spot(
        AMERICAN_SPOTS,
        book=lib.price(AMERICAN_PUT, AMERICAN_MODEL, lib.PDE(tolerance=1e-6)).value,
        direct=solve(AMERICAN_PUT, AMERICAN_MODEL).price(AMERICAN_SPOTS),
        psor=solve(AMERICAN_PUT, AMERICAN_MODEL, solver=PSOR).price(AMERICAN_SPOTS),
    )


def _refinement() -> Cells:
    exact = lib.price(PUT, replace(MODEL, spot=10)).value
    return {
        (f"ns={N - 1}", f"{scheme}_error"): abs(
            float(solve(upper=20, intervals=N, step=1 / N, scheme=scheme).price(10) - exact)
        )
        for N in (40, 80, 160, 320, 640, 1280)
        for scheme in ("cn", "implicit")
    }


@cache
def relaxations() -> tuple[Array, Array, Array]:
    """Table 3's SOR at omega = 1, 1.05, ..., 1.95: omega, its sweeps, its error at the strike."""
    omegas, exact = np.arange(20, 40) / 20, lib.price(PUT, replace(MODEL, spot=10)).value
    runs = [solve(solver=replace(SOR, omega=omega)) for omega in omegas]
    errors = np.array([run.price(10) - exact for run in runs])
    return omegas, np.array([run.iterations.sum() for run in runs]), errors


def _interpreted(option: lib.Option, step: float = 1 / 600) -> Array:
    """The nodal prices of `solve(option, solver=SOR)`, with the sweeps left to the interpreter."""
    from lib.pde import sweeps

    grid = pde.uniform_grid(0, 50, 600)
    problem = listed_problem(option, MODEL, grid, step)
    system = UnaveragedDiscount(float(MODEL.rate), step).assemble(problem, grid)
    old, new = (system.mass + sign * step / 2 * system.operator for sign in (1, -1))
    scale = 1 / np.where(new.bands[1] == 0, 1, new.bands[1])
    lower, _, upper = (scale * new).bands.tolist()  # the interpreter is faster on lists
    u, relax = np.asarray(problem.initial(grid.nodes)).tolist(), inspect.unwrap(sweeps.relax)
    for _ in range(round(problem.maturity / step)):
        rhs = (scale * (old @ np.array(u))).tolist()
        relax(lower, upper, rhs, [], u, SOR.omega, SOR.tolerance, SOR.max_iterations)
    return np.array(u)


@cache
def timings() -> dict[str, list[float]]:
    """CPU seconds for Table 3's put over the whole year, as the paper's programs run it."""
    year = replace(PUT, maturity=1.0)

    def seconds(run: Callable[[], object]) -> float:
        start = time.process_time()
        run()
        return time.process_time() - start

    solve()  # loading the compiled loops is not part of the race
    return {
        "interpreted SOR": [seconds(lambda: _interpreted(year))],
        "compiled SOR": [seconds(lambda: solve(year, solver=SOR)) for _ in range(5)],
        "direct": [seconds(lambda: solve(year)) for _ in range(5)],
    }


def _sor_against_direct() -> Cells:
    omegas, _, errors = relaxations()
    cells = {("sor", "best_omega"): omegas[abs(errors).argmin()]}
    for row, name in (("direct", "direct"), ("sor", "interpreted SOR")):
        cells[row, "seconds_low"] = min(timings()[name])
        cells[row, "seconds_high"] = max(timings()[name])
    return cells


def _matlab_against_c() -> Cells:
    return {
        ("matlab_direct", "seconds"): min(timings()["direct"]),
        ("c_sor_o2", "seconds"): min(timings()["compiled SOR"]),
    }


def _on_figure_grid(
    payoff: lib.Payoff, exercise: str = "european", scheme: str = "implicit", dividend: float = 0.0
) -> pde.Solution:
    option, model = lib.Option(payoff, 2.0, exercise), replace(FIGURE_MODEL, dividend=dividend)
    return solve(option, model, upper=2, step=2 / 600, scheme=scheme, history=True)


def _four_curves(ax: Any, solution: pde.Solution, title: str) -> None:
    for tau in (1.5, 1.0, 0.5, 0.0):
        prices = solution.prices(tau)[_INTERIOR]
        ax.plot(solution.spots()[_INTERIOR], prices, label=f"$\\tau$ = {tau:g}")
    ax.set(xlabel="spot $S$", ylabel="price $V$", title=title)
    ax.legend()


def _european(payoff: lib.Payoff, title: str) -> Figure:
    figure, ax = plt.subplots(figsize=(7, 3.2))
    _four_curves(ax, _on_figure_grid(payoff), title)
    return figure


def _european_and_american() -> Figure:
    figure, ax = plt.subplots(figsize=(7, 3.2))
    for exercise in ("american", "european"):
        solution = _on_figure_grid(lib.Put(1), exercise, "cn")
        today = solution.levels[598]  # the last level that the listing computes
        ax.plot(solution.spots()[_INTERIOR], today[_INTERIOR], label=exercise.capitalize())
    ax.set(xlabel="spot $S$", ylabel="price $V$", title="Puts with two years to run")
    ax.legend()
    return figure


def _american_put() -> Figure:
    figure, ax = plt.subplots(figsize=(7, 3.2))
    _four_curves(ax, _on_figure_grid(lib.Put(1), "american", "cn"), "American put")
    ax.set(xlim=(0.75, 1.35), ylim=(-0.01, 0.25))
    return figure


def _surfaces() -> Figure:
    figure, axes = plt.subplots(1, 2, figsize=(7, 3.4), subplot_kw={"projection": "3d"})
    for ax, payoff, turn in zip(axes, (lib.Put(10), lib.Call(10)), (-60, -120), strict=True):
        solution = solve(lib.Option(payoff, 1.0), upper=20, scheme="implicit", history=True)
        S, t = np.meshgrid(solution.spots()[_INTERIOR], 1 - solution.times)
        ax.plot_surface(S, t, solution.levels[:, _INTERIOR], rcount=12, ccount=40, cmap="cividis")
        ax.set(xlabel="spot $S$", ylabel="time $t$", yticks=[0, 0.5, 1])
        ax.set_title(f"European {type(payoff).__name__.lower()}", y=0.95)
        ax.set_box_aspect(None, zoom=0.85)
        ax.view_init(22, turn)
    axes[0].set_zlabel("price $V$")  # between the two, for both
    return figure


def _american_call() -> Figure:
    figure, ax = plt.subplots(figsize=(7, 3.2))
    solution = _on_figure_grid(lib.Call(1), "american", "cn", dividend=0.05)
    _four_curves(ax, solution, "American call with a dividend yield of 5%")
    return figure


def _spreads() -> Figure:
    figure, (left, right) = plt.subplots(1, 2, figsize=(7, 3.2))
    _four_curves(left, _on_figure_grid(lib.Call(1) - lib.Call(1.5)), "Call spread")
    _four_curves(right, _on_figure_grid(lib.Put(1.5) - lib.Put(1)), "Put spread")
    return figure


AUTHORS = "Huang"
FIGURES_FROM = "captions, and the author's plotting script", "no"
SORTS = {
    "quoted": ["5 * book"],
    # At spots of 2, 4 and 6 the American put is exercised at once, and so is worth its payoff.
    "closed form or input": ["* actual", "4 * payoff", "4 S=[246] american_*", "5 S=[246] *"],
}

TABLES: dict[str, Callable[[], Cells]] = {
    "1": partial(_two_schemes, upper=50),
    "2": partial(_two_schemes, upper=20),
    "3": _two_solvers,
    "4": _early_exercise,
    "5": _two_american_methods,
    "6": _refinement,
    "text-3.5": _sor_against_direct,
    "text-4.2": _matlab_against_c,
}

FIGURES: dict[str, Callable[[], Figure]] = {
    "1": partial(_european, lib.Put(1), "European put"),
    "2": partial(_european, lib.Call(1), "European call"),
    "3": _european_and_american,
    "4": _american_put,
    "5": _surfaces,
    "6": _american_call,
    "7": _spreads,
}

_QUADRATURE = (
    "The author's exact price takes the normal distribution from numerical integration, which "
    "moves it by up to 3e-11 in this row. Ours uses the error function."
)
_BOOK = (
    "The paper quotes this from Wilmott, Howison and Dewynne, without their grid. Ours is the "
    "converged price."
)
_OMEGA = (
    "The paper chose omega by the accuracy near the strike, and does not list all that it tried. "
    "What differs is the error left by stopping early, which has no true optimum. In steps of "
    "0.05 from 1, the best is 1.35 if we stop at 1.45, 1.65 at 1.7 and 1.8 at 1.95. On the grid "
    "of Table 2, 1.35 takes the fewest sweeps, which may be its origin."
)
_DIRECT = "MATLAB on the author's laptop. Ours is the library's direct solver."
_SLOW = "MATLAB on the author's laptop. Ours is one run of SOR in interpreted Python."
_FAST = "C on the author's laptop. Ours is SOR compiled by Numba."
_UNOPTIMISED = "C without the compiler's optimisation. We time no counterpart of it."

EXPLANATIONS = [
    Explanation("[123]", "S=13", "*_error", "rounding", _QUADRATURE, within=3e-12),
    Explanation("[123]", "S=14", "*_error", "rounding", _QUADRATURE, within=1.5e-11),
    Explanation("[123]", "S=15", "*_error", "rounding", _QUADRATURE, within=4e-11),
    Explanation("5", "*", "book", "quoted", _BOOK, within=8e-4),
    Explanation("text-3.5", "sor", "best_omega", "unexplained", _OMEGA, within=0.01, near=1.8),
    Explanation("text-*", "*direct", "seconds*", "timing", _DIRECT),
    Explanation("text-3.5", "sor", "seconds*", "timing", _SLOW),
    Explanation("text-4.2", "c_sor_o2", "seconds", "timing", _FAST),
    Explanation("text-4.2", "c_sor_unoptimised", "seconds", "timing", _UNOPTIMISED),
]
