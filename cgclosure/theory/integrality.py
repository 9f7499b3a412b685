"""Total dual integrality: section 2.4 of the paper."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from ..closure.result import Closure
from ..cuts import exact as exact_cuts
from ..errors import InputError, UndecidedError
from ..exact import matrices as mx
from ..exact.arrays import Array
from ..exact.inputs import Generators, MatrixLike
from ..exact.matrices import Matrix
from ..exact.numbers import IntVector, primitive, symmetric
from ..exact.polyhedron import Polyhedron, captioned, maximum
from ..geometry.facts import locked
from ..lmi import support
from ..lmi.forms import upper_triangle
from ..lmi.pencil import Lmi
from ..lmi.region import Region
from ..runtime import budget
from ..spectrahedron import Spectrahedron, spectrahedron_of
from ..tdi.hilbert import integer_weights
from ..tdi.integrality import (
    GeneratorSystem,
    Matrices,
    giles_pulleyblank,
    maximum_reaches,
    read_generators,
    require_slater,
)
from ..tdi.polyhedrality import classify
from ..tdi.proposals import NoGeneratorsError, propose
from ..tdi.verdict import Verdict
from .common import directions, or_undecided, region_of
from .normal_form import normal_form


@dataclass(frozen=True)
class TdiDescription:
    """An LMI for the same set that is TDI with these generators. `scale` is the factor t of Theorem 9."""

    lmi: Spectrahedron
    generators: list[Any]
    scale: Fraction = Fraction(1)


@or_undecided
def has_property_pz(X: MatrixLike, generators: Generators | None) -> Verdict:
    """Whether X is a nonnegative integer combination of the generators. `certificate` holds the weights.

    Args:
        X: A symmetric matrix.
        generators: PSD matrices of the same order; by default the diagonal units.

    >>> cg.theory.has_property_pz([[3, 1], [1, 1]], [[[1, 1], [1, 1]], [[1, 0], [0, 0]]]).certificate
    (1, 2)
    """
    table = symmetric(X, "X")
    cells = upper_triangle(len(table))
    matrices = [v.dense(len(table)) for v in read_generators(generators, len(table))]
    vectors = [[mx.fraction(v[i, j]) for i, j in cells] for v in matrices]
    weights = integer_weights(vectors, [table[i][j] for i, j in cells])
    if weights is None:
        return Verdict("refuted", "no nonnegative integer weights give X", table)
    return Verdict("proved", f"X has the weights {weights}", certificate=weights)


@locked
@or_undecided
def check_tdi(
    P: Spectrahedron,
    generators: Generators | Literal["auto"] | None = None,
    Z: MatrixLike | None = None,
    *,
    time_limit: float | None = None,
) -> Verdict:
    """A verdict on whether the LMI is totally dual integral with these generators. Slater's condition must hold.

    The witness is an objective b that fails. The certificate maps objectives to their optimal integer weights on the
    verdict's `generators`, and the reason says where those came from.

    Args:
        P: The LMI.
        generators: Integer PSD matrices of the same order; by default the diagonal units. With "auto" they are proposed
            from the optimal multipliers, and "refuted" then holds for any generators.
        Z: The integer objectives, one to a row. Without it the question is for all, and P must be bounded.
        time_limit: Seconds, after which the verdict is undecided.

    >>> cg.check_tdi(cg.Spectrahedron.from_inequalities([[2, 1], [-2, 0]])).witness
    (-1,)
    >>> verdict = cg.check_tdi(cg.examples.theta_body(3, [(0, 1), (1, 2), (0, 2)]), "auto")
    >>> verdict.status, len(verdict.generators)
    ('proved', 4)
    """
    with budget.limit(time_limit):
        return _judged(P, generators, None if Z is None else directions(Z, P.ambient_dim))[0]


def _judged(P: Spectrahedron, generators: Any, Z: list[IntVector] | None) -> tuple[Verdict, GeneratorSystem]:
    region, source = region_of(P), "given generators"
    if isinstance(generators, str) and generators == "auto":
        try:
            generators, source = list(map(mx.rows_of, propose(region, Z))), "generators from optimal multipliers"
        except NoGeneratorsError as error:
            return Verdict("refuted", f"whatever the generators: {error}", error.witness), GeneratorSystem(region, [])
    system = GeneratorSystem(region, read_generators(generators, P.order))
    verdict = system.on_all_integers() if Z is None else system.on_finite_set(Z)
    reason = f"with the {len(system.generators)} {'diagonal units as generators' if generators is None else source}: "
    advice = '. Others may do, which generators="auto" decides' * (generators is None and verdict.status == "refuted")
    return replace(
        verdict, reason=reason + verdict.reason + advice, generators=Matrices(system.generators, P.order)
    ), system


@locked
def tdi_closure(
    P: Spectrahedron, generators: Generators | Literal["auto"] | None = None, Z: MatrixLike | None = None
) -> Closure:
    """Theorem 5: cl(P, Z) as Bx ≤ d, with one cut for each generator. A hypothesis that fails is an InputError.

    Args:
        P: An LMI that is TDI.
        generators: As for `check_tdi`.
        Z: The integer objectives, one to a row; by default all.

    >>> cg.theory.tdi_closure(cg.Spectrahedron.from_inequalities([[1, "3/2"], [-1, 0]])).inequalities
    [(-1, 0), (1, 1)]
    """
    region = region_of(P)
    lmi, allowed = region.lmi, None if Z is None else directions(Z, region.lmi.m)
    verdict, system = _judged(P, generators, allowed)
    for k, (*g, _) in enumerate(system.rows):
        if any(value.denominator != 1 for value in g) or (allowed is not None and tuple(map(int, g)) not in allowed):
            need = "integer" if Z is None else "in Z"
            raise InputError(f"Theorem 5 needs the vector ({', '.join(map(str, g))}) of generators[{k}] to be {need}")
    _require(verdict, "Theorem 5 needs a TDI system")
    rows = [tuple(map(math.floor, row)) for row in system.rows]
    closure = Closure(
        rows, lmi.m, 1, None, lambda: [exact_cuts.from_multiplier(lmi, v.dense(lmi.n)) for v in system.generators]
    )
    return captioned(closure, names=P.names, part=None if Z is None else "Z")


def _require(verdict: Verdict, hypothesis: str) -> None:
    if not verdict:
        raise (InputError if verdict.status == "refuted" else UndecidedError)(f"{hypothesis}, and that is {verdict}")


def _units(order: int, first: int) -> list[Array]:
    return [np.diag(row) for row in np.eye(order, dtype=int)[first:]]


@locked
def tdi_description(P: Spectrahedron | Polyhedron) -> TdiDescription:
    """Giles and Pulleyblank's TDI system, with an integer matrix, for a rational polyhedron in either form.

    Returns its `lmi` and `generators`.

    Args:
        P: The polyhedron.

    >>> system = cg.theory.tdi_description(cg.examples.chvatal_triangle(1))
    >>> cg.check_tdi(system.lmi, system.generators).status
    'proved'
    """
    polyhedron = P if isinstance(P, Polyhedron) else classify(region_of(P))[1]
    if polyhedron is None:
        raise InputError("the spectrahedron is not a rational polyhedron; see tdi_polyhedral_part")
    rows = giles_pulleyblank(polyhedron)
    return TdiDescription(Spectrahedron.from_inequalities(rows, names=getattr(P, "names", None)), _units(len(rows), 0))


@locked
def tdi_polyhedral_part(P: Spectrahedron, Z: MatrixLike = ()) -> TdiDescription:
    """Theorem 8: the residual block of the normal form, then a TDI system for its linear part.

    That is TDI on all b whose maximum over P is that over the linear part. This is checked for those of a finite Z.

    Returns its `lmi` and `generators`.

    Args:
        P: A full-dimensional set.
        Z: The integer objectives, one to a row.

    >>> P = cg.examples.disc(3) & cg.Spectrahedron.from_inequalities([[2, 0, 1]])
    >>> cg.theory.tdi_polyhedral_part(P, [[1, 0]]).lmi.order
    3
    """
    form = normal_form(P)
    if not any(any(row[:-1]) for row in form.linear):
        raise InputError("Theorem 8 needs a linear part, but the normal form has no rational inequality")
    linear = Polyhedron(form.linear)
    for b in directions(Z, P.ambient_dim):
        top = maximum(linear, b)
        if not maximum_reaches(region_of(P), b, None if top == math.inf else Fraction(top)):
            raise InputError(
                f"Theorem 8 needs the maximum over P to be that over the linear part, but for b = {b} it is less"
            )
    system = tdi_description(linear).lmi
    whole = Spectrahedron.from_blocks([system] if form.residual is None else [form.residual, system], names=P.names)
    return TdiDescription(whole, _units(whole.order, whole.order - system.order))


def _integer_multiple(a: Matrix) -> tuple[IntVector, ...]:
    flat, n = primitive(mx.entries(a)), a.nrows()
    return tuple(flat[i * n : (i + 1) * n] for i in range(n))


@locked
@or_undecided
def check_finitely_generative(P: Spectrahedron, Z: MatrixLike) -> Verdict:
    """Definition 5 for a finite Z: each dual feasible set must be a rational polyhedron. `certificate` is the set V.

    Args:
        P: The LMI.
        Z: The integer objectives, one to a row.

    >>> cg.theory.check_finitely_generative(cg.examples.disc(), [[1, 0]]).status
    'proved'
    """
    lmi, generators = region_of(P).lmi, set()
    for b in directions(Z, P.ambient_dim):
        dual = support.dual_lmi(lmi, b, blocks=[range(lmi.n)])
        if dual is None:
            continue
        polyhedral, polyhedron = classify(Region(dual)) if dual.m else (True, None)
        if not dual.m:
            found = [dual.C] if mx.is_psd(dual.C) else []
        elif polyhedron is None:
            return Verdict(
                "refuted",
                f"for b = {b} the dual feasible set is {'an irrational polyhedron' if polyhedral else 'not polyhedral'}",
                b,
            )
        else:
            found = [*map(dual.at, polyhedron.vertices), *(-dual.slope(ray) for ray in polyhedron.rays)]
        generators |= {_integer_multiple(a) for a in found if a.rank()}
    return Verdict(
        "proved",
        f"{len(generators)} integer PSD matrices generate all dual feasible sets",
        certificate=sorted(map(list, generators)),
    )


@locked
def tdi_by_scaling(P: Spectrahedron, Z: MatrixLike) -> TdiDescription:
    """Theorem 9: the multiple t·LMI that is TDI on a finite Z, if the A_i are integer and finitely generative there.

    Returns that `lmi`, its `generators`, and t as `scale`.

    Args:
        P: The LMI.
        Z: The integer objectives, one to a row.

    >>> cg.theory.tdi_by_scaling(cg.Spectrahedron.from_inequalities([[2, 1]]), [[1]]).scale
    Fraction(1, 2)
    """
    region, vectors = region_of(P), directions(Z, P.ambient_dim)
    if any(v.denominator != 1 for v in region.lmi.linear_part.entries()):
        raise InputError("Theorem 9 needs integer matrices A_i")
    require_slater(region)
    verdict = check_finitely_generative(P, vectors)
    _require(verdict, "Theorem 9 needs finite generativity")
    system = GeneratorSystem(region, read_generators(verdict.certificate, P.order))
    # Dividing the LMI by k multiplies its dual solutions by k.
    optima = filter(None, map(system.least_value, vectors))
    scale = Fraction(1, math.lcm(*(w.denominator for weights, _ in optima for w in weights)))
    lmi, factor = region.lmi, mx.scalar(scale)
    return TdiDescription(
        spectrahedron_of(Lmi(lmi.C * factor, [a * factor for a in lmi.A]), P.names), verdict.certificate, scale
    )
