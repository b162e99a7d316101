"""Argument checks and array types, shared by the whole library."""

import math
import numbers
from collections.abc import Callable, Collection, Iterable
from itertools import combinations, pairwise
from typing import Any, Literal, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Complex = NDArray[np.inexact[Any]]  # an array that may be complex
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]  # indices
Real: TypeAlias = float | Array  # an array broadcasts with the other inputs
Shaped = TypeVar("Shaped", float, Array, Real)  # the result is a float or an array, as the input is
Frozen = TypeVar("Frozen")

MAX_DATES = 10_000  # in one list
SAME_DATE = 1e-12  # dates closer than this share of the maturity differ by rounding alone


class ConvergenceError(RuntimeError, ValueError):
    """An iteration or a refinement reached its limit of work before its tolerance.

    >>> import lib
    >>> try:
    ...     lib.roots.bisection(lambda x: x**2 - 2, 1, 2, max_iterations=3)
    ... except lib.ConvergenceError as error:
    ...     print(error)
    the search stopped at iteration 3, with f(1.375) = -1.1e-01: ...
    """


@overload
def real(name: str, value: Any, *, array: Literal[True], **limits: float) -> Real: ...
@overload
def real(name: str, value: Any, **limits: float) -> float: ...
def real(  # type: ignore[misc]
    name: str,
    value: Any,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    below: float = math.inf,
    at_most: float = math.inf,
    array: bool = False,
) -> Real:
    """Return `value` as a finite float in range or, if `array` allows, as a read-only array."""
    plain = isinstance(value, float) or (type(value) is int and abs(value) < 1e300)
    value = float(value) if plain else as_floats(name, value, array)
    low, high = (value, value) if isinstance(value, float) else (value.min(), value.max())
    if above < low and at_least <= low and high < below and high <= at_most:
        return value
    for got in (low, high):
        if not math.isfinite(got):
            missing = np.ndim(value) and math.isnan(got)
            cure = ": drop or fill the missing or masked entries" if missing else ""
            raise ValueError(f"{name} must be a finite number, got {got}{cure}")
    if low <= above or low < at_least:
        wanted = f"above {above:g}" if low <= above else f"at least {at_least:g}"
        raise ValueError(f"{name} must be {wanted}, got {low:g}")
    wanted = f"below {below:g}" if high >= below else f"at most {at_most:g}"
    raise ValueError(f"{name} must be {wanted}, got {high:g}")


def as_floats(name: str, value: Any, array: bool) -> Real:
    """A float or a read-only copy, with NaN for whatever is missing: masked, None or `pd.NA`."""
    wanted = "a number or an array of numbers" if array else "a single number"
    try:
        given = np.asarray(value)
        if given.dtype.kind not in "iufO" or value is None:
            raise TypeError
        if given.dtype.kind == "O":
            given = np.where(np.vectorize(_is_na, otypes=[bool])(given), np.nan, given)
        floats = given.astype(float)  # a copy, so the caller cannot change what was checked
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be {wanted}, got {value!r:.60}") from None
    if isinstance(value, np.ma.MaskedArray):
        floats[np.ma.getmaskarray(value)] = np.nan
    if floats.ndim == 0:
        return float(floats)
    if not array or floats.size == 0:
        raise ValueError(f"{name} must be {wanted}, got an array of {floats.size}")
    if labels := _labels(value):
        floats = labelled = floats.view(_Labelled)
        labelled.axes = labels
    floats.flags.writeable = False
    return floats


class _Labelled(np.ndarray):
    """A checked copy of a pandas Series or DataFrame, which remembers the labels of its `axes`."""

    axes: list[Any]

    def __array_wrap__(self, array: Any, context: Any = None, scalar: bool = False, /) -> Any:
        """Arithmetic gives a plain array."""
        return np.asarray(array)[()]


def _is_na(value: Any) -> bool:
    return type(value).__name__ == "NAType"  # pandas' missing value, without importing pandas


def _labels(value: Any) -> list[Any]:
    """The index of each axis of a pandas Series or DataFrame, or of a checked copy of one."""
    return getattr(value, "axes", [])


def same_order(inputs: Iterable[tuple[str, Any]]) -> None:
    """Arrays are paired by position, so refuse named inputs whose labels pair them otherwise."""
    labelled = [(name, labels) for name, value in inputs if (labels := _labels(value))]
    for (first, these), (second, those) in combinations(labelled, 2):
        for a, b in zip(reversed(these), reversed(those), strict=False):
            if len(a) != len(b) or a.equals(b):
                continue
            # Row numbers that only overlap are left over from filtering a table, and mean nothing.
            if a.isin(b).all() if a.dtype.kind == "i" else a.isin(b).any():
                raise ValueError(
                    f"align {second} with {first} by .reindex(), or pass .to_numpy() to pair them "
                    "by position: they have the same labels in different places"
                )


def broadcast_shape(inputs: Collection[tuple[str, Any]]) -> tuple[int, ...]:
    """The shape to which the named, checked inputs broadcast; or an error that names them."""
    same_order(inputs)
    try:
        return np.broadcast_shapes(*(np.shape(value) for _, value in inputs))
    except ValueError:
        shapes = ", ".join(f"{name} {np.shape(value)}" for name, value in inputs if np.ndim(value))
        raise ValueError(f"the shapes of the arrays must broadcast together: {shapes}") from None


def least(value: Real) -> float:
    """The smallest of a checked input. For a float, `np.min` would cost more than a price."""
    return value if isinstance(value, float) else float(np.min(value))


def listed(name: str, values: Any, **limits: Any) -> tuple[float, ...]:
    """Return a list of numbers, which may be empty, as a tuple of floats within the `limits`."""
    if getattr(values, "size", None) == 0 or (isinstance(values, list | tuple) and not values):
        return ()
    checked = np.asarray(real(name, values, array=True, **limits))
    if checked.ndim != 1:
        raise ValueError(f"{name} must be a list of numbers, like [0.5, 1.0]; got {values!r:.60}")
    return tuple(checked.tolist())


def increasing(name: str, values: Any, **limits: Any) -> tuple[float, ...]:
    """Return a list of dates, in years from today, as a tuple. Each must follow the one before."""
    dates = listed(name, values, at_least=0, **limits)
    count(f"the number of {name}", len(dates), at_most=MAX_DATES)
    for early, late in pairwise(dates):
        if late <= early:
            raise ValueError(f"{name} must be in increasing order, got {late:g} after {early:g}")
    return dates


def count(name: str, value: Any, *, at_least: int = 1, at_most: int) -> int:
    """Return `value` as an int in range. `at_most` is the size limit that the caller states."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole:
        raise ValueError(f"{name} must be a whole number, got {value!r:.60}")
    if not at_least <= value <= at_most:
        raise ValueError(f"{name} must be from {at_least:,} to {at_most:,}, got {int(value):,}")
    return int(value)


def random_seed(value: Any) -> int:
    """Return `value` as a seed for NumPy's generators."""
    return count("seed", value, at_least=0, at_most=2**128)


def choice(name: str, value: Any, options: Collection[Any], other: str = "") -> None:
    """Refuse a `value` that is not among `options`, and list them, with any `other` way."""
    if isinstance(value, np.ndarray) or value not in list(options):
        allowed = ", ".join(map(repr, options)) + (f", or {other}" if other else "")
        raise ValueError(f"{name} must be one of {allowed}; got {value!r}")


def instance(name: str, value: Any, kind: Any, example: str) -> None:
    """Refuse a `value` of the wrong type, and show what a right one looks like."""
    if not isinstance(value, kind):
        raise ValueError(f"{name} must be something like {example}, got {value!r:.80}")


def tried(name: str, function: Any, example: str, *arguments: Any) -> Any:
    """Call a user's function, and explain the usual slips: it must work on arrays."""
    instance(name, function, Callable, example)
    try:
        with np.errstate(all="ignore"):
            # Only the first argument lends its shape, so it shows if the time makes no difference.
            found, zero = function(*arguments), np.zeros(np.shape(arguments[0]))
            return found if isinstance(found, tuple) else found + zero
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"calling {name} raised {type(error).__name__}: {error}\nLike {example}, it must take "
            "arrays (use np.exp and np.where, not math.exp and if), and hold for all arguments"
        ) from error


def store(frozen: object, **checked: Any) -> None:
    """Replace the fields of a frozen dataclass by their checked values."""
    for name, value in checked.items():
        object.__setattr__(frozen, name, value)


def varied(frozen: Frozen, **changes: Any) -> Frozen:
    """A copy with `changes`, without checks: for the values that the library works out."""
    copy = object.__new__(type(frozen))
    store(copy, **vars(frozen) | changes)
    return copy
