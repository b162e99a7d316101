"""Arrays of inputs, laid out in rows and taken a block at a time."""

from collections.abc import Callable, Iterator

import numpy as np

from lib._base.checks import Array, Real, Rows


def blocks(size: int, block: int) -> Iterator[slice]:
    """Cut `size` entries into runs of `block`, and a shorter one at the end."""
    return (slice(start, start + block) for start in range(0, size, block))


def flattened(*inputs: Real) -> tuple[list[Array], tuple[int, ...]]:
    """The inputs, broadcast together and laid out in rows, with the shape that they had."""
    shape = np.broadcast(*inputs).shape
    return [np.broadcast_to(each, shape).reshape(-1) for each in inputs], shape


def rows_of(value: Real, shape: tuple[int, ...], rows: Rows) -> Array:
    """Some `rows` of one input as `flattened` lays it out, without a copy of the others."""
    return np.broadcast_to(value, shape).flat[rows]


def in_blocks(formula: Callable[..., Real], *inputs: Real, block: int = 2**15) -> Real:
    """`formula(*inputs)`, a block at a time so that its temporaries stay in the cache."""
    if np.broadcast(*inputs).size <= block:
        return formula(*inputs)
    flat, shape = flattened(*inputs)
    values = np.empty(flat[0].size)
    for part in blocks(values.size, block):
        values[part] = formula(
            *(row[part] if np.ndim(x) else x for x, row in zip(inputs, flat, strict=True))
        )
    return values.reshape(shape)
