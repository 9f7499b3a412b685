"""The feasible set of CVXPY constraints, in the entries of the variables that the user names."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import cvxpy as cp
import numpy as np

from ..errors import InputError
from ..exact import matrices as mx
from ..exact.affine import CONSTANT, Affine, add_to
from ..exact.expressions import real
from ..exact.numbers import is_symbolic, items
from ..exact.pencil import Pencil
from ..isdp.model import Block
from ..lmi.forms import Lifted, check_sparse_size
from .reading import check_attributes, exact_model


def feasible_set(constraints: Any, variables: Any) -> tuple[Lifted, list[str]]:
    """The set, and the names of its coordinates."""
    if isinstance(constraints, cp.Problem):
        source = constraints
    else:
        listed = [constraints] if isinstance(constraints, cp.Constraint) else items(constraints, "the constraints")
        if not all(isinstance(c, cp.Constraint) for c in listed):
            raise InputError("from_cvxpy needs a CVXPY problem or a list of constraints")
        source = cp.Problem(cp.Minimize(0), listed)
    chosen = sorted(source.variables(), key=lambda v: v.id) if variables is None else _listed(variables)
    check_attributes(chosen)
    names, marked = list[str](), []
    for variable in chosen:  # distinct costs mark which variable of the model is which coordinate
        marks = np.zeros(variable.shape)
        for place in _places(variable):
            names.append(variable.name() + (f"[{','.join(map(str, place))}]" if place else ""))
            marks[place] = len(names)
        marked.append(cp.sum(cp.multiply(marks, variable)))
    if not names:
        raise InputError("the CVXPY constraints have no variable")
    check_sparse_size(1, len(names))
    model = exact_model(cp.Problem(cp.Minimize(sum(marked)), source.constraints))
    coordinates = sorted(model.objective, key=model.objective.__getitem__)
    rows = [{j: v for j, v in f.items() if v} for row in (*model.rows, *model.bound_rows()) for f in row.sides()]
    helpers = sorted(set(range(model.size)) - set(coordinates))
    check_sparse_size(1, len(helpers) // 2)  # few models lose more than half of them
    kept = [*coordinates, *(j for j in helpers if not _eliminate(j, rows, model.blocks))]
    parts = [*((b.order, b.cells) for b in model.blocks), *((1, {(0, 0): f}) for f in rows if f)]
    lmi, number = Pencil.direct_sum(parts or [(1, {})], len(kept)), {j: k for k, j in enumerate(kept)}
    cells = {cell: g for cell, f in lmi.cells.items() if (g := _simplified(f, number))}
    return Lifted(replace(lmi, cells=cells), len(coordinates)), names


def _listed(variables: Any) -> list[Any]:
    listed = [variables] if isinstance(variables, cp.Expression) else items(variables, "the variables")
    if not all(isinstance(variable, cp.Variable) for variable in listed):
        raise InputError("the variables must be CVXPY variables")
    for k, variable in enumerate(listed):
        if any(variable is other for other in listed[:k]):
            raise InputError(f"the variable {variable.name()} is listed twice")
    return listed


def _places(variable: Any) -> list[tuple[int, ...]]:
    """The entries that are free, row by row."""
    check_sparse_size(1, variable.size // max(variable.shape or (1,)))
    has = variable.attributes
    if has["sparsity"]:
        return sorted(zip(*(axis.tolist() for axis in variable.sparse_idx), strict=True))
    if has["diag"]:
        return [(i, i) for i in range(variable.shape[0])]
    is_symmetric = has["symmetric"] or has["PSD"] or has["NSD"]
    return [place for place in np.ndindex(variable.shape) if not is_symmetric or place[-2] <= place[-1]]


def _simplified(function: Affine, number: dict[int, int]) -> Affine:
    terms = ((j, real(v, "a constant") if is_symbolic(v) else v) for j, v in function.items())
    return {number.get(j, CONSTANT): v for j, v in terms if v}


def _eliminate(j: int, rows: list[Affine], blocks: Sequence[Block]) -> bool:
    """Set a helper variable to its only upper bound, if raising it helps every other constraint. Says whether it did."""
    caps = [f for f in rows if f.get(j, 0) < 0]
    slopes = [Block(b.order, {cell: {CONSTANT: f[j]} for cell, f in b.cells.items() if j in f}) for b in blocks]
    if len(caps) != 1 or any(is_symbolic(f[CONSTANT]) for slope in slopes for f in slope.cells.values()):
        return False
    if not all(mx.is_psd(slope.at([])) for slope in slopes if slope.cells):
        return False
    value = {k: v * (Fraction(-1) / caps[0][j]) for k, v in caps[0].items() if k != j}
    caps[0].clear()
    for function in (*rows, *(f for b in blocks for f in b.cells.values())):
        add_to(function, value, function.pop(j, 0))
    return True
