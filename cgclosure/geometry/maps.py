"""Images and slices of a set. Both put affine functions in the place of its variables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError
from ..exact import matrices as mx
from ..exact.affine import CONSTANT, Affine, linear_map
from ..exact.expressions import real
from ..exact.numbers import index_of, items, rational, shown, vector
from ..lmi.forms import Lifted


def _substituted(lifted: Lifted, images: Sequence[Affine], kept: int) -> Lifted:
    helpers = [{kept + k: 1} for k in range(lifted.pencil.width - lifted.kept)]
    pencil = lifted.pencil.substituted([*images, *helpers], kept + len(helpers))
    return Lifted(pencil.mapped(lambda v: real(v, "an entry")), kept)


def image(lifted: Lifted, A: Any, t: Any) -> Lifted:
    m = lifted.kept
    rows = [vector(row, f"A[{i}]", m) for i, row in enumerate(items(A.tolist() if hasattr(A, "is_Matrix") else A, "A"))]
    if len(rows) != m:
        raise InputError(f"A has {len(rows)} rows, but the set has {m} variables")
    if not mx.matrix(rows).det():
        raise InputError("A is singular, but a transformation must be invertible; `project` drops variables")
    inverse = mx.matrix(rows).inv()
    origin = mx.entries(-inverse * mx.column([0] * m if t is None else vector(t, "t", m)))
    return _substituted(lifted, linear_map(origin, mx.rows_of(inverse.transpose())), m)


def section(lifted: Lifted, names: Sequence[str], values: Any) -> tuple[Lifted, list[str]]:
    """The slice, and the names of its variables."""
    if not isinstance(values, Mapping) and not hasattr(values, "items"):
        raise InputError(f"the fixed values must be a dictionary such as {{0: 1}}, not {shown(values)}")
    fixed = {index_of(names, key): rational(value, f"the value of {key}") for key, value in values.items()}
    free = [j for j in range(len(names)) if j not in fixed]
    if len(fixed) < len(values):
        raise InputError("a variable is fixed twice")
    if not free:
        raise InputError("a slice needs a variable that is not fixed; `contains` tests a point")
    images = [{CONSTANT: fixed[j]} if j in fixed else {free.index(j): 1} for j in range(len(names))]
    return _substituted(lifted, images, len(free)), [names[j] for j in free]
