"""Numbers and claims in prose, SymPy results as equations, and the library's source."""

import ast
import inspect
import json
import math
import os
import textwrap
from collections.abc import Iterable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from lib.display._output import Output, note
from lib.display.parameters import cell_is_stale
from lib.display.tables import number

__all__ = ["glue", "glued", "claim", "equation", "equations", "source"]


class _Glue:
    """Keep a computed number for the prose: `glue("price", 7.48509, ".3f")`.

    A later Markdown cell shows it as `glue.price`, in MyST's role `eval`. The text is also
    recorded as a hidden output, which the site reads and nbval compares. A float needs a `spec`
    (see `number`), so that no rounding noise reaches the page.
    """

    def __call__(self, name: str, value: Any, spec: str = "") -> None:
        from IPython.display import display

        if not name.isidentifier():
            raise ValueError(f"name must be a Python identifier, such as 'put_price', not {name!r}")
        if not spec and not isinstance(value, str | Integral):
            raise ValueError(f"spec is needed to round {name}: give one such as '.4f' or '.1e'")
        text = number(value, spec)
        setattr(self, name, Output(text, {}))
        prefix = "application/papermill.record/"  # the format of MyST-NB's own glue
        exact = float(value) if not isinstance(value, str | None) and math.isfinite(value) else text
        record = {"scrapbook": {"name": name, "mime_prefix": prefix, "value": exact}}
        display({prefix + "text/plain": text}, raw=True, metadata=record)


glue = _Glue()


def glued(notebook: str | os.PathLike[str]) -> dict[str, float | str]:
    """The numbers that a run gave to `glue`, unrounded, read from the notebook that it wrote.

    This is how a sweep with papermill ends in a table of numbers.
    """
    cells = json.loads(Path(notebook).read_text(encoding="utf-8"))["cells"]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    records = [output.get("metadata", {}).get("scrapbook", {}) for output in outputs]
    values = {record["name"]: record["value"] for record in records if "value" in record}
    if not values:
        raise ValueError(f"{notebook} records no number: run it, with a cell that calls glue")
    return values


UNMET = "With these values, this claim of the text does not hold:"


def claim(holds: Any, words: str) -> None:
    """Test something that the prose says of the book's values, such as an observed order.

    Unless `holds` is true everywhere, a note with `words` appears on the page, and the run goes
    on. What must be true for all values is asserted instead. A cell that is out of date mixes old
    values with new ones, so its claims are not judged.
    """
    if not np.all(holds) and not cell_is_stale():
        note(UNMET, words)


def equation(*sides: Any, **settings: Any) -> Output:
    """Show `sides` joined by equals signs. Each is a SymPy expression or a string of LaTeX.

    Logarithms are written ln, and an unknown function V(S, t) is written V. `settings` go to
    SymPy's LaTeX printer: `order="none"` keeps the terms of an unevaluated sum as they are.

    >>> import sympy as sp
    >>> S, t = sp.symbols("S t")
    >>> print(equation(r"\\Delta", sp.Function("V")(S, t).diff(S)))
    \\Delta = \\frac{\\partial V}{\\partial S}
    """
    return _maths(" = ".join(_latex(side, settings) for side in sides))


def equations(lines: Mapping[Any, Any] | Iterable[Iterable[Any]], **settings: Any) -> Output:
    """Show several equations, aligned: a mapping of left to right sides, or rows of sides.

    >>> equations({"u": "1.1", "d": "0.9"})
    \\begin{aligned}u &= 1.1 \\\\[4pt] d &= 0.9\\end{aligned}
    """
    rows = lines.items() if isinstance(lines, Mapping) else lines
    texts = [" &= ".join(_split(row, settings)) for row in rows]
    return _maths(r"\begin{aligned}" + r" \\[4pt] ".join(texts) + r"\end{aligned}")


def source(*objects: Any, docstring: bool = True) -> Output:
    """Show the source of functions or classes, compiled ones too, with or without docstrings.

    >>> from lib.roots import bisection
    >>> source(bisection)  # a notebook shows the listing itself
    <source code>
    """
    texts = [textwrap.dedent(inspect.getsource(inspect.unwrap(item))) for item in objects]
    code = "\n\n".join(texts if docstring else map(_without_docstrings, texts))
    return Output("<source code>", {"text/markdown": f"````python\n{code}````"})


def _split(row: Iterable[Any], settings: dict[str, Any]) -> tuple[str, str]:
    left, *rest = (_latex(side, settings) for side in row)
    return left, " = ".join(rest)


def _maths(latex: str) -> Output:
    return Output(latex, {"text/latex": rf"$\displaystyle {latex}$"})


def _latex(expression: Any, settings: dict[str, Any]) -> str:
    if isinstance(expression, str):
        return expression
    from sympy import Symbol
    from sympy.core.function import AppliedUndef
    from sympy.printing.latex import LatexPrinter

    def is_unknown(f: Any) -> bool:
        return isinstance(f, AppliedUndef) and all(x.is_Symbol for x in f.args)

    # Arguments are dropped only where they say nothing: u(x) beside u(x + h) keeps its own.
    calls = expression.atoms(AppliedUndef) if hasattr(expression, "atoms") else set()
    bare = {f for f in calls if is_unknown(f) and sum(g.func == f.func for g in calls) == 1}
    bare = {f for f in bare if len(f.args) > 1}

    class Printer(LatexPrinter):  # type: ignore[misc]
        def _as_ordered_terms(self, total: Any, order: Any = None) -> list[Any]:
            terms = list(super()._as_ordered_terms(total, order))
            if (order or self.order) != "none":  # people write r - q, not -q + r
                leads = [not (t.could_extract_minus_sign() or t.is_Order) for t in terms]
                terms.insert(0, terms.pop(leads.index(True) if any(leads) else 0))
            return terms

        def _print_Function(self, f: Any, exp: str | None = None) -> str:
            if f not in bare:
                return super()._print_Function(f, exp)
            return self._print(Symbol(f.name)) + (f"^{{{exp}}}" if exp else "")

        def _print_Derivative(self, derivative: Any) -> str:
            if derivative.expr not in bare:
                return super()._print_Derivative(derivative)
            order = derivative.derivative_count
            top = rf"\partial^{{{order}}}" if order != 1 else r"\partial"
            bottom = r"\,".join(
                rf"\partial {self._print(x**n)}" for x, n in derivative.variable_count
            )
            return rf"\frac{{{top} {self._print(derivative.expr)}}}{{{bottom}}}"

    return Printer({"ln_notation": True, **settings}).doprint(_sign_inside(_price_last(expression)))


def _sign_inside(expression: Any) -> Any:
    """People write (a - b)/c, where SymPy's `factor` may give -(b - a)/c."""
    if not (getattr(expression, "is_Mul", False) and expression.args[0] == -1):
        return expression
    factors = list(expression.args[1:])
    for i, factor in enumerate(factors):
        if factor.is_Add and any(term.could_extract_minus_sign() for term in factor.args):
            factors[i] = -factor
            return expression.func(*factors)
    return expression


def _price_last(expression: Any) -> Any:
    """People write r S V_S, where SymPy puts capitals first. A name in braces sorts last."""
    from sympy import Symbol, latex

    symbols: set[Any] = getattr(expression, "free_symbols", set())
    if not any(str(symbol).startswith("V_S") for symbol in symbols):
        return expression
    last = [symbol for symbol in symbols if str(symbol).partition("_")[0] in ("S", "V")]
    return expression.xreplace({symbol: Symbol(f"{{{latex(symbol)}}}") for symbol in last})


def _without_docstrings(code: str) -> str:
    lines = dict(enumerate(code.splitlines(keepends=True), start=1))
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node):
            first, last = node.body[0].lineno, node.body[0].end_lineno or 0
            last += lines.get(last + 1) == "\n"
            for line in range(first, last + 1):
                del lines[line]
    return "".join(lines.values())
