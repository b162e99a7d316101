"""The front door: prices and Greeks by any method, for any arrays of inputs."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import numpy as np

from lib._base.checks import Array, Mask, count, instance, varied
from lib._base.units import unusual_values
from lib.contracts import Option
from lib.cos import COS
from lib.engine.batches import batches, select
from lib.engine.riskless import is_riskless, riskless_greeks, riskless_price
from lib.formulas import Formula, plain_price
from lib.method import (
    OVERFLOW,
    Greeks,
    Method,
    Result,
    array_inputs,
    check_inputs,
    demands,
    require_finite,
    shape_of,
)
from lib.models import Model

__all__ = ["greeks", "price"]

MAX_PRICES = 10**8

Answer = TypeVar("Answer", Result, Greeks)
Job = Callable[[Option, Model], Answer]


def price(option: Option, model: Model, method: Method | None = None) -> Result:
    """Price `option` under `model`. With no `method`, use the most accurate one that applies.

    The spot, strike, maturity, rate, dividend and volatility may be arrays, which broadcast.

    >>> import lib
    >>> model = lib.BlackScholes(spot=100, rate=0.05, volatility=0.2)
    >>> round(lib.price(lib.Option(lib.Call(100), maturity=1.0), model).value, 6)
    10.450584
    """
    if (method is None or type(method) is Formula) and (result := plain_price(option, model)):
        return result
    check_inputs(option, model)
    with _working():
        method = _fitting(method, option, model)
        parts = list(_parts(option, model, method, method.compute_price, _known_price))
    rows, result = parts[-1]
    if rows is not None:
        value, error = _joined(parts, ("value", "error"), option, model)
        sizes = sorted(size for _, part in parts for size in part.resolution.items())
        result = Result(value, error, resolution=dict(sizes))  # which keeps the largest of each
    return varied(result, method=result.method or type(method).__name__)


def greeks(option: Option, model: Model, method: Method | None = None) -> Greeks:
    """Delta, gamma, theta, vega, rho and dividend_rho of `option` under `model`.

    At zero maturity or volatility it gives their limits. On a strike, those of gamma and theta are
    infinite.

    >>> import lib
    >>> model = lib.BlackScholes(spot=100, rate=0.05, volatility=0.2)
    >>> round(lib.greeks(lib.Option(lib.Call(100), maturity=1.0), model).gamma, 6)
    0.018762
    """
    check_inputs(option, model)
    with _working():
        method = _fitting(method, option, model)
        solve = partial(_finite_greeks, method)
        parts = list(_parts(option, model, method, solve, riskless_greeks))
    rows, found = parts[-1]
    return found if rows is None else Greeks(*_joined(parts, vars(found), option, model))


def _parts(
    option: Option, model: Model, method: Method, solve: Job[Answer], known: Job[Answer]
) -> Iterator[tuple[Any, Answer]]:
    """Rows of the flattened answer: by `known` where nothing is random, and else by `solve`."""
    shape = shape_of(option, model)
    count("the number of prices that the arrays ask for", math.prod(shape), at_most=MAX_PRICES)
    single = {name for name, _ in array_inputs(option, model)} - set(method.arrays)
    riskless = is_riskless(option, model)
    if not shape or not (single or np.any(riskless)):
        yield None, (known if np.any(riskless) else solve)(option, model)
        return
    certain: Mask = np.broadcast_to(riskless, shape)
    dated = {"maturity"} if option.events() or model.events() else set()
    for job, where, names in ((known, certain, dated), (solve, ~certain, single)):
        for rows in batches(option, model, np.flatnonzero(where), names):
            yield rows, job(*select(option, model, rows, names))


def _joined(
    parts: list[tuple[Any, Answer]], fields: Iterable[str], option: Option, model: Model
) -> Iterator[Array]:
    """Each of these fields of all the parts, in the shape of the inputs."""
    for name in fields:
        whole = np.empty(shape_of(option, model))
        for rows, part in parts:
            whole.reshape(-1)[rows] = getattr(part, name)
        yield whole


def _known_price(option: Option, model: Model) -> Result:
    value = riskless_price(option, model)
    return Result(value, np.zeros_like(value))


def _finite_greeks(method: Method, option: Option, model: Model) -> Greeks:
    found = method.compute_greeks(option, model)
    for name in ("delta", "gamma", "theta", "rho"):
        require_finite(name, getattr(found, name))
    return found


@contextmanager
def _working() -> Iterator[None]:
    """Accept the library's own values, and let NumPy overflow quietly: no result will hold that."""
    try:
        with unusual_values(), np.errstate(all="ignore"):
            yield
    except ArithmeticError as error:  # Python's floats raise instead
        raise ValueError(f"the arithmetic {OVERFLOW}") from error


def defaults() -> Iterator[Method]:
    """The methods in order of preference. The larger ones are imported only if they are reached."""
    yield from (Formula(), COS())
    from lib.engine.integral import Integral

    yield Integral()
    from lib.engine.grid import PDE

    yield PDE()
    from lib.engine.paths import LongstaffSchwartz, MonteCarlo

    yield from (MonteCarlo(), LongstaffSchwartz())


def _fitting(method: Method | None, option: Option, model: Model) -> Method:
    """The method asked for, or the first default that fits; otherwise an error with the cure."""
    instance("method", method, Method | None, "lib.PDE()")
    for candidate in defaults() if method is None else (method,):
        if not candidate.misfit(option, model):
            return candidate
    if fit := [f"lib.{type(m).__name__}()" for m in defaults() if not m.misfit(option, model)]:
        assert method
        reason = f"{type(method).__name__} cannot price {method.misfit(option, model)}"
        raise ValueError(f"use {' or '.join(fit)}: {reason}")
    asked = " and ".join(demands(option, model)) or "this option"
    raise ValueError(
        f"change the contract or the model: no method can price {asked} under the "
        f"{type(model).__name__} model"
    )
