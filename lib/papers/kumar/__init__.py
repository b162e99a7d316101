"""Kumar, Levi and Prast: implicit and Crank-Nicolson schemes in ln S, and the COS method.

`experiments` holds the settings and runs them, and `figures` draws them.
`plate("1", "4", columns=2)` draws several figures together.
"""

import timeit
from functools import partial

from lib.papers import _plates
from lib.papers.kumar.experiments import SPOTS, best_mesh, cos_price, exact, read, solve
from lib.papers.kumar.figures import DRAWINGS
from lib.papers.ledger import Cells, Explanation

__all__ = ["EXPLANATIONS", "FIGURES", "TABLES", "plate"]


def _best_meshes() -> Cells:
    cells: Cells = {}
    for name, scheme in (("ftcs", "implicit"), ("cn", "Crank–Nicolson")):
        for spot in SPOTS:
            row, mesh = f"{name}_S0={spot}", best_mesh(scheme, spot)
            value, truth = float(read(solve(scheme, *mesh), spot)), float(exact(spot))
            cells[row, "stock_steps"], cells[row, "time_steps"] = mesh
            cells[row, "fd_price"], cells[row, "analytic_price"] = value, truth
            cells[row, "abs_error"] = abs(value - truth)
    return cells


def _cos_table() -> Cells:
    cells: Cells = {}
    for last in (16, 32, 64, 96, 128, 160, 196):
        run = partial(cos_price, last)
        cells[f"N={last}", "rel_error_percent"] = 100 * abs(run() / float(exact(100)) - 1)
        cells[f"N={last}", "seconds"] = min(timeit.repeat(run, number=1, repeat=5))
    return cells


plate = partial(_plates.plate, DRAWINGS)

AUTHORS = "Kumar, Levi and Prast"
FIGURES_FROM = "the typeset report, and the authors' programs", "yes, by eye"
SORTS = {"closed form or input": ["* analytic_price"]}

TABLES = {"text-3.1": _best_meshes, "1": _cos_table}
FIGURES = _plates.singly(DRAWINGS)
EXPLANATIONS = [
    Explanation(
        "text-3.1",
        "cn_S0=100",
        "abs_error",
        "rounding",
        "The last printed digit is worth 1e-12, the size of the rounding error in 150 steps.",
        within=1e-11,
    ),
    Explanation(
        "1",
        "*",
        "rel_error_percent",
        "rounding",
        "The series has converged. What is left is the rounding error of a sum with terms in the "
        "hundreds, which depends on the order of the operations.",
        within=1e-10,
    ),
    Explanation("1", "*", "seconds", "timing", "A time belongs to its machine and its program."),
]
