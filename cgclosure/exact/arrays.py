"""Integer arrays whose arithmetic is exact: machine words where they cannot overflow, else Python integers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_WORD = 2**62

TINY, WORTH_FLOATS = 64, 300
"""The entries up to which Python beats NumPy's reductions, and from which converting for BLAS pays."""


def integers(rows: Any, width: int) -> Array:
    try:
        result = np.array(rows, dtype=np.int64)
        if magnitude(result) >= _WORD:
            raise OverflowError
    except OverflowError:
        result = np.array(rows, dtype=object)
    return result.reshape(len(rows), width)


def magnitude(a: Array) -> int:
    if a.size <= TINY:
        values = a.ravel().tolist() or [0]
        return int(max(max(values), -min(values)))
    return max(int(a.max()), -int(a.min()))


def product(a: Array, b: Array) -> Array:
    """The matrix product of integer arrays."""
    bound = magnitude(a) * magnitude(b) * a.shape[-1]
    if bound >= _WORD or not bound:
        return np.asarray(a.astype(object) @ b.astype(object))
    if bound < 2**53 and a.size > WORTH_FLOATS:
        # Every partial sum is an integer below 2^53, so the much faster float product makes no rounding error.
        return np.asarray(a.astype(float) @ b.astype(float)).astype(np.int64)
    return np.asarray(a.astype(np.int64, copy=False) @ b.astype(np.int64, copy=False))


def box_size(low: Sequence[int], high: Sequence[int]) -> int:
    return math.prod(max(b - a + 1, 0) for a, b in zip(low, high, strict=True))


def box_points(low: Sequence[int], high: Sequence[int]) -> Array:
    """The integer points of a box that fits in memory, one in each row."""
    shape = [b - a + 1 for a, b in zip(low, high, strict=True)]
    return np.array(np.unravel_index(np.arange(math.prod(shape)), shape)).T + integers([low], len(shape))


def halves(low: Sequence[int], high: Sequence[int]) -> Iterator[tuple[list[int], list[int]]]:
    """A box split across its longest side."""
    j = max(range(len(low)), key=lambda i: high[i] - low[i])
    middle = (low[j] + high[j]) // 2
    yield list(low), [*high[:j], middle, *high[j + 1 :]]
    yield [*low[:j], middle + 1, *low[j + 1 :]], list(high)
