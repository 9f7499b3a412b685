"""The results on cuts and closures: sections 2.1 to 2.3 of the paper."""

from __future__ import annotations

from typing import Any

from ..checker.verdict import check
from ..closure import cuts as exact_cuts
from ..closure.result import Closure
from ..errors import InputError, UnboundedError, UndecidedError
from ..exact import field, sparse
from ..exact.inputs import MatrixLike, NumberLike, VectorLike
from ..exact.numbers import int_vector, negated, rational, unit, vector
from ..exact.polyhedron import Polyhedron, captioned, from_rows
from ..geometry.facts import facts_of, locked
from ..lmi import duals, recession
from ..lmi.reduction import NO_SLATER, Reduction, any_point, reduced
from ..runtime import budget
from ..spectrahedron import Spectrahedron
from ..tdi.verdict import Verdict
from .common import directions, lmi_of, or_undecided, proved


@locked
def relaxed_closure(P: Spectrahedron, Z: MatrixLike) -> Closure:
    """cl(P, Z): the intersection of the strongest cuts in the directions of a finite set Z. P may be unbounded.

    Args:
        P: The set.
        Z: The integer directions, one to a row.

    >>> cg.theory.relaxed_closure(cg.examples.disc("3/2"), [[1, 0], [1, 1]]).inequalities
    [(1, 0, 1), (1, 1, 2)]
    """
    cuts = []
    for b in directions(Z, P.ambient_dim):
        try:
            cuts.append(P.strongest_cut(b))
        except UnboundedError:
            continue
    reason = next((cut.reason for cut in cuts if not cut.proved), None)
    closure = Closure([cut.inequality for cut in cuts], P.ambient_dim, 1, reason, cuts)
    return captioned(closure, names=facts_of(P).names, part="Z")


def _near(x: field.Coordinates) -> tuple[Any, ...]:
    point = field.point_of(x)
    return point if isinstance(point, tuple) else point.approximation()


@locked
@or_undecided
def alternative(P: Spectrahedron) -> Verdict:
    """Proposition 2: exactly one of its statements holds. `certificate` is ("X", matrix) or ("x", point).

    The first is an X ≻ 0 with ⟨A_i,X⟩ = 0 and ⟨C,X⟩ ≤ 0, the second an x with M(x) PSD and not zero. Both can fail if
    some Σ A_i·x_i is PSD and not zero; the verdict is then refuted, with that x as the witness.

    Args:
        P: The LMI.

    >>> cg.theory.alternative(cg.examples.disc()).certificate[0]
    'x'
    """
    pencil, x = lmi_of(P).pencil, None if lmi_of(P).is_empty() else lmi_of(P).face.point()
    if x is not None and pencil.at(x):
        rounded = " at an irrational point, given here rounded" * (field.field_of(x) is not None)
        return Verdict(
            "proved", f"the second statement holds: M(x) is PSD and not zero{rounded}", certificate=("x", _near(x))
        )
    if x is not None and field.field_of(x) is not None:
        raise UndecidedError(NO_SLATER)
    # An X with ⟨C,X⟩ < 0 is sought as well as one with ⟨C,X⟩ = 0.
    for dual in filter(None, (duals.dual(pencil, [0] * pencil.width, value) for value in (-1, 0))):
        if (found := reduced(Reduction.of(dual))).parent is None and not found.is_empty:
            if not found.is_solid:
                raise UndecidedError(NO_SLATER)
            matrix = sparse.square(dual.at(found.point()), dual.order)
            return Verdict("proved", "the first statement holds: X is positive definite", certificate=("X", matrix))
    ray = recession.direction(pencil)
    witness = None if ray is None else negated(_near(ray))
    return Verdict(
        "refuted",
        "neither statement holds, which is possible since Σ A_i·x_i is PSD and not zero at the witness",
        witness,
    )


@locked
@or_undecided
def check_multiplier(P: Spectrahedron, c: VectorLike, d: NumberLike, *, padded: bool = True) -> Verdict:
    """Theorem 1: the valid inequality c·x ≤ d has a PSD multiplier U with ⟨C,U⟩ ≤ d, which is the verdict's `certificate`.

    Args:
        P: The LMI.
        c: The coefficients.
        d: The right-hand side.
        padded: First add each equation of the affine hull to the LMI as two inequalities, as the theorem assumes.

    >>> cg.theory.check_multiplier(cg.examples.disc(), [3, 4], 5).status
    'proved'
    """
    lmi = lmi_of(P)
    normal, level = vector(c, "c", P.ambient_dim), rational(d, "d")
    if lmi.is_empty() or not lmi.validity(normal, level).holds:
        raise InputError("Theorem 1 needs a spectrahedron that is not empty, and an inequality that is valid for it")
    hull = P.affine_hull().inequalities if padded else []
    pencil = lmi.pencil.with_rows([*hull, unit(lmi.m + 1, lmi.m)])  # the last row, 0 ≤ 1, takes up the slack
    dual = duals.dual(pencil, normal, level)
    if dual is None or (point := any_point(dual)) is None:
        return Verdict("refuted", "the inequality is valid, but no PSD multiplier gives it", (*normal, level))
    if field.field_of(point) is not None:
        return Verdict("proved", "an irrational PSD multiplier gives the inequality")
    u = sparse.square(sparse.corner(dual.at(point), pencil.order - 1), pencil.order - 1)
    return Verdict("proved", "a PSD multiplier gives the inequality", certificate=u)


@locked
@or_undecided
def check_nonnegative_form(P: Spectrahedron, *, with_signs: bool = True, time_limit: float | None = None) -> Verdict:
    """A verdict on Theorem 2: cuts with rounded coefficients describe the closure of P ∩ {x ≥ 0}, once x ≥ 0 is added to them.

    Args:
        P: A bounded set.
        with_signs: If False, the formula is taken as printed, and a point that it wrongly keeps is sought.
        time_limit: Seconds, after which the verdict is undecided.

    >>> cg.theory.check_nonnegative_form(cg.examples.disc("3/2")).status
    'proved'
    """
    lmi, m = lmi_of(P), P.ambient_dim
    signs = [unit(m + 1, i, -1) for i in range(m)]
    closure = proved((P & Spectrahedron.from_inequalities(signs)).closure(time_limit=time_limit))
    cuts = [
        exact_cuts.of_multiplier(lmi, sparse.corner(sparse.entries_of(cut.multiplier), P.order), nonnegative=True)
        for cut in closure.cuts
    ]
    # Each such cut is a CG cut of P ∩ {x ≥ 0}, so the formula's set lies between the closure and this polyhedron.
    described = from_rows([*(cut.inequality for cut in cuts), *(signs if with_signs else [])], m)
    if described == closure:
        return Verdict("proved", f"{len(cuts)} cuts with rounded coefficients describe the closure", certificate=cuts)
    constant, *coefficients = map(lmi.is_psd, lmi.pencil.matrices())
    for i in range(m):
        if coefficients[i] and constant:  # then no cut has a negative coefficient at i, or a negative side
            return Verdict(
                "refuted",
                "the witness satisfies every cut with rounded coefficients, but is not nonnegative",
                unit(m, i, -1),
            )
    return Verdict(
        "undecided", "the cuts of the closure's own multipliers do not imply x ≥ 0, and others were not tried"
    )


@locked
@or_undecided
def check_homogeneity(P: Spectrahedron, w: VectorLike, d: NumberLike, *, time_limit: float | None = None) -> Verdict:
    """Theorem 3: cl(P) ∩ K = cl(P ∩ K) for K = {w·x = d}. Both sides are computed.

    The theorem assumes w·x ≤ d on P. The reason says so if that fails; the equation then may or may not hold.

    Args:
        P: A bounded set.
        w: The normal of K.
        d: Its right-hand side.
        time_limit: Seconds, after which the verdict is undecided.

    >>> cg.theory.check_homogeneity(cg.examples.disc(2), [1, 0], 2).status
    'proved'
    """
    row: tuple[Any, ...] = (*int_vector(w, "w", P.ambient_dim), rational(d, "d"))
    plane = Polyhedron([row, negated(row)])
    with budget.limit(time_limit):
        left = proved(P.closure()).intersection(plane)
        right = proved((P & Spectrahedron.from_inequalities([row, negated(row)])).closure())
        remark = "" if lmi_of(P).validity(row[:-1], row[-1]).holds else "; the hypothesis w·x ≤ d on P fails"
    witness = next((v for v in left.vertices if not right.contains(v)), None)
    if witness is None:
        return Verdict(
            "proved", f"both sides are the same polytope, with {len(left.vertices)} vertices{remark}", certificate=right
        )
    return Verdict("refuted", f"the witness is in cl(P) ∩ K but not in cl(P ∩ K){remark}", witness)


@locked
@or_undecided
def check_closures(P: Spectrahedron, *, time_limit: float | None = None) -> Verdict:
    """Propositions 1 and 3 and Theorem 4: cl(P) is a rational polytope inside P, and the closures reach P_I.

    The closures go through the certificate checker, and the hull comes from listing the integer points.

    Args:
        P: A bounded set.
        time_limit: Seconds, after which the verdict is undecided.

    >>> cg.theory.check_closures(cg.examples.disc("3/2")).status
    'proved'
    """
    with budget.limit(time_limit):
        certificate = P.certificate()
        closures, result = P.closures(), check(certificate)
        if not result.valid or closures[-1] != P.integer_hull() or not all(map(P.contains, closures[0].vertices)):
            raise UndecidedError(f"the two computations disagree, which is a fault in cgclosure: {result.reason}")
    reason = f"cl(P) is a polytope in P with {len(closures[0].vertices)} rational vertices, and P^({len(closures)}) is the integer hull"
    return Verdict("proved", reason, certificate=certificate)
