"""Cutting arrays of inputs into batches that a method can take."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from lib._base.arrays import rows_of
from lib._base.checks import Rows, count, varied
from lib.contracts import Combination, Leg, Option, Payoff
from lib.method import array_inputs, shape_of
from lib.models import Model

MAX_SEPARATE = 10_000  # distinct values, where a method must take them one at a time


def select(
    option: Option, model: Model, rows: Rows, single: Collection[str]
) -> tuple[Option, Model]:
    """The inputs for some `rows` of the flattened price. Those named in `single` become floats."""
    shape = shape_of(option, model)

    def part(name: str, value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value
        values = rows_of(value, shape, rows)
        return float(values[0]) if name in single else values

    def struck(payoff: Payoff) -> Payoff:
        if isinstance(payoff, Leg):
            return varied(payoff, strike=part("strike", payoff.strike))
        if isinstance(payoff, Combination):
            return Combination(tuple((weight, struck(each)) for weight, each in payoff.terms))
        return payoff

    return (
        varied(option, payoff=struck(option.payoff), maturity=part("maturity", option.maturity)),
        varied(model, **{name: part(name, value) for name, value in model.inputs().items()}),
    )


def batches(option: Option, model: Model, rows: Rows, single: Collection[str]) -> Iterator[Rows]:
    """Split `rows` into groups that share one value of each input named in `single`."""
    shape, group = shape_of(option, model), np.zeros(len(rows), dtype=int)
    for name, value in array_inputs(option, model):
        if name in single:
            distinct, which = np.unique(rows_of(value, shape, rows), return_inverse=True)
            groups, group = np.unique(group * len(distinct) + which, return_inverse=True)
            solves = f"the number of separate solves, one for each {name},"
            count(solves, len(groups), at_least=0, at_most=MAX_SEPARATE)
    for each in range(group.max(initial=-1) + 1):
        yield rows[group == each]
