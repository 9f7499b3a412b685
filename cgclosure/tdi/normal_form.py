"""Splitting off the part of an LMI that a congruence makes diagonal (Ramana; Bhardwaj, Rostalski and Sanyal).

With M₀ = M(x₀) ≻ 0, the B_i = M₀⁻¹A_i are self-adjoint for the inner product of M₀. The diagonal part lives on their
joint eigenvectors, which span the largest invariant subspace on which they commute.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from flint import fmpq_poly, fmpz_mat

from ..exact import matrices as mx
from ..exact import sparse
from ..exact.matrices import Matrix
from ..exact.numbers import IntVector, Vector, primitive
from ..exact.pencil import Pencil
from ..lmi import forms
from ..lmi.reduction import Reduction
from ..runtime import budget

MAX_REDUCED = 60
"""The largest basis that is reduced. Past it, LLL takes longer than all the rest."""


@dataclass(frozen=True)
class Component:
    """For each root α of the irreducible polynomial, the inequality Σ slopes[i](α)·(x - x₀)_i ≤ 1.

    The rows of `basis` span the joint eigenspaces of all these roots.
    """

    polynomial: fmpq_poly
    slopes: tuple[fmpq_poly, ...]
    basis: list[IntVector]


@dataclass(frozen=True)
class Splitting:
    """The components, and a basis of the rest, on which there is no joint eigenvector."""

    components: list[Component]
    rest: list[IntVector]


def _null(a: Matrix) -> Matrix:
    """Columns that span the kernel."""
    return mx.matrix(mx.kernel(a), a.ncols()).transpose()


def _commuting_subspace(operators: Sequence[Matrix], n: int) -> tuple[Matrix, list[Matrix]]:
    """Its basis as columns, and the operators in that basis."""
    space = mx.identity(n)
    for a, b in combinations(operators, 2):
        budget.check()
        if (defect := a * (b * space) - b * (a * space)) != defect * 0:
            space = _null(_null((space * _null(defect)).transpose()).transpose())
    while True:
        # A vector on which the operators commute need not stay such a vector when one of them is applied.
        budget.check()
        normals, images = _null(space.transpose()).transpose(), [b * space for b in operators]
        leaks = [normals * image for image in images]
        if all(leak == leak * 0 for leak in leaks):
            break
        space = space * _null(mx.matrix([row for leak in leaks for row in leak.tolist()]))
    pivots = mx.echelon(space.transpose())[1]

    def top(a: Matrix) -> Matrix:
        rows = a.tolist()
        return mx.matrix([rows[i] for i in pivots], len(pivots))

    inverse = top(space).inv()
    return space, [inverse * top(image) for image in images]


def _evaluated(polynomial: fmpq_poly, a: Matrix, start: Matrix) -> Matrix:
    """polynomial(a)·start."""
    *lower, leading = polynomial.coeffs() or [0]
    result = start * leading
    for coefficient in reversed(lower):
        result = a * result + start * coefficient
    return result


def _components(space: Matrix, operators: Sequence[Matrix], rng: random.Random, size: int) -> list[Component] | None:
    """From the factors of one combination of the operators. None if that combination is not generic."""
    k = space.ncols()
    generic = sum((b * rng.randint(-size, size) for b in operators), Matrix(k, k))
    found = []
    for factor, _ in generic.charpoly().factor()[1]:
        budget.check()
        part = _null(
            generic + mx.identity(k) * (factor[0] / factor[1])
            if factor.degree() == 1
            else _evaluated(factor, generic, mx.identity(k))
        )
        powers = [mx.column(part.transpose().tolist()[0])]
        for _ in range(1, factor.degree()):
            powers.append(generic * powers[-1])
        krylov, slopes = mx.stacked(powers, k).transpose(), []
        for b in operators:
            weights = mx.solve(krylov, (b * powers[0]).entries())
            slopes.append(fmpq_poly([mx.scalar(w) for w in weights or ()]))
            if weights is None or b * part != _evaluated(slopes[-1], generic, part):
                return None
        found.append(
            Component(factor, tuple(slopes), [primitive(row) for row in mx.rows_of((space * part).transpose())])
        )
    return found


def congruent(pencil: Pencil, t: Matrix) -> Pencil:
    """t·M·tᵀ. For a dense t, FLINT is far quicker than `Pencil.congruent`."""
    return Pencil.of_dense([mx.congruent(t, a) for a in forms.dense(pencil)])


def split(pencil: Pencil, inside: Vector) -> Splitting:
    """`inside` is a point where M is positive definite."""
    slack = sparse.dense(pencil.at(inside), pencil.order)
    inverse = slack.inv()
    space, operators = _commuting_subspace([inverse * a for a in forms.dense(pencil)[1:]], pencil.order)
    rng, size = random.Random(0), 10 + space.ncols() ** 2
    while (components := _components(space, operators, rng, size)) is None:
        size *= 10
    rest = mx.kernel(space.transpose() * slack)
    # A reduced basis keeps the entries of the residual block short.
    return Splitting(
        components, mx.int_rows(fmpz_mat([list(v) for v in rest]).lll()) if 0 < len(rest) <= MAX_REDUCED else rest
    )


def congruence(pencil: Pencil, inside: Vector) -> tuple[Matrix, int, Splitting]:
    """A regular M after which the LMI is a residual block followed by a diagonal, and the order of that block.

    `inside` is an interior point of the set. Rows for the common kernel of the matrices come last.
    """
    kernel = pencil.common_kernel()
    face = Reduction.of(pencil).annihilating(kernel)
    found, slack = split(face.pencil, inside), sparse.dense(face.pencil.at(inside), face.pencil.order)
    rows = [*found.rest, *(v for c in found.components if c.polynomial.degree() > 1 for v in c.basis)]
    order = len(rows)
    for component in found.components:
        if component.polynomial.degree() == 1:
            basis = mx.matrix(component.basis)
            rows += map(primitive, mx.rows_of(mx.matrix(mx.diagonalize(mx.congruent(basis, slack))[1]) * basis))
    spread = [*(dict(zip(face.indices, row, strict=True)) for row in rows), *kernel]
    return mx.matrix([primitive([row.get(i, 0) for i in range(pencil.order)]) for row in spread]), order, found
