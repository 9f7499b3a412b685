"""Total dual integrality: section 2.4 of the paper."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from .. import markup
from ..closure import cuts
from ..closure.result import Closure
from ..errors import InputError, UndecidedError
from ..exact import sparse
from ..exact.arrays import Array
from ..exact.inputs import Generators, MatrixLike
from ..exact.numbers import IntVector, primitive, symmetric
from ..exact.polyhedron import Polyhedron, captioned, maximum
from ..exact.sparse import Entries
from ..geometry.facts import facts_of, locked
from ..geometry.inclusion import polyhedron_of
from ..lmi import duals
from ..lmi.forms import upper_triangle
from ..lmi.lmi import Lmi
from ..runtime import budget
from ..spectrahedron import Spectrahedron, spectrahedron_of
from ..tdi.hilbert import integer_weights
from ..tdi.integrality import GeneratorSystem, Matrices, Setting, giles_pulleyblank, read_generators, require_slater
from ..tdi.polyhedrality import classify
from ..tdi.proposals import NoGeneratorsError, propose
from ..tdi.verdict import Verdict
from .common import directions, lmi_of, or_undecided
from .normal_form import normal_form


@dataclass(frozen=True)
class TdiDescription:
    """An LMI for the same set that is TDI with these generators. `scale` is the factor t of Theorem 9."""

    lmi: Spectrahedron
    generators: list[Any] = field(repr=False)
    scale: Fraction = Fraction(1)

    def _repr_html_(self) -> str:
        pencil, generators = facts_of(self.lmi).lifted.pencil, [sparse.entries_of(v) for v in self.generators]
        rows = [markup.inequality(pencil.row(i), self.lmi.names, "≤") for i in pencil.rows]
        blocks = [str(len(group)) for group in pencil.groups if len(group) > 1]
        facts: list[tuple[str, str | list[str]]] = [(f"inequalities ({len(rows)})", rows)] * bool(rows)
        facts += [("orders of the other blocks", ", ".join(blocks))] * bool(blocks)
        facts += [("scale", str(self.scale))] * (self.scale != 1)
        if generators == [{(i, i): 1} for i in pencil.rows]:
            facts.append(("generators", "one diagonal unit for each inequality"))
        else:
            facts.append(
                (f"generators ({len(generators)})", [markup.brief(np.array(v).tolist()) for v in self.generators])
            )
        return markup.card("TDI description", "exact", facts)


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
    vectors = [[v.get((j, i), 0) for i, j in cells] for v in read_generators(generators, len(table))]
    weights = integer_weights(vectors, [table[i][j] for i, j in cells])
    if weights is None:
        return Verdict("refuted", "no nonnegative integer weights give X", table)
    return Verdict("proved", f"X has the weights {weights}", certificate=weights)


@locked
@or_undecided
def check_tdi(
    P: Spectrahedron | Polyhedron,
    generators: Generators | Literal["auto"] | None = None,
    Z: MatrixLike | None = None,
    *,
    time_limit: float | None = None,
) -> Verdict:
    """A verdict on whether the LMI is totally dual integral with these generators.

    Linear inequalities are judged as they are written, also with equations or without bounds. Any other LMI without an
    interior point is judged on its affine hull, and the reason says so.

    The witness is an objective b that fails. The certificate maps objectives to their optimal integer weights on the
    verdict's `generators`, and the reason says where those came from.

    Args:
        P: The LMI, or a polyhedron.
        generators: Integer PSD matrices of the same order; by default the diagonal units. With "auto" they are proposed
            from the optimal multipliers, and "refuted" then holds for any generators.
        Z: The integer objectives, one to a row. Without it the question is for all, and P must be bounded or a polyhedron.
        time_limit: Seconds, after which the verdict is undecided.

    >>> cg.check_tdi(cg.Spectrahedron.from_inequalities([[2, 1], [-2, 0]])).witness
    (-1,)
    >>> verdict = cg.check_tdi(cg.examples.theta_body(3, [(0, 1), (1, 2), (0, 2)]), "auto")
    >>> verdict.status, len(verdict.generators)
    ('proved', 4)
    """
    with budget.limit(time_limit):
        return _judged(P, generators, None if Z is None else directions(Z, P.ambient_dim))[0]


def _judged(P: Any, generators: Any, Z: list[IntVector] | None) -> tuple[Verdict, GeneratorSystem]:
    setting, is_automatic = Setting(lmi_of(P)), isinstance(generators, str) and generators == "auto"
    # Entries off the diagonal do nothing for linear inequalities, so no generators are better than the diagonal units.
    is_linear, remark = setting.whole.polyhedron is not None, setting.remark(P.names)
    if is_automatic and not is_linear:
        try:
            matrices, source = propose(setting, Z), "generators from optimal multipliers"
        except NoGeneratorsError as error:
            verdict = Verdict("refuted", f"{remark}whatever the generators: {error}", error.witness)
            return verdict, GeneratorSystem(setting, [])
    else:
        matrices = read_generators(None if is_automatic else generators, P.order)
        source = "diagonal units as generators" if generators is None or is_automatic else "given generators"
    system = GeneratorSystem(setting, matrices)
    verdict = system.judged(Z)
    reason = f"{remark}with the {len(matrices)} {source}: {verdict.reason}"
    if verdict.status == "refuted" and generators is None and not is_linear:
        reason += '. Others may do, which generators="auto" decides'
    return replace(verdict, reason=reason, generators=Matrices(matrices, P.order)), system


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
    lmi, allowed = lmi_of(P), None if Z is None else directions(Z, P.ambient_dim)
    if lmi.polyhedron is None:
        require_slater(lmi)
    verdict, system = _judged(P, generators, allowed)
    for k, (*g, _) in enumerate(system.rows):
        if any(value.denominator != 1 for value in g) or (allowed is not None and tuple(map(int, g)) not in allowed):
            need = "integer" if Z is None else "in Z"
            raise InputError(f"Theorem 5 needs the vector ({', '.join(map(str, g))}) of generators[{k}] to be {need}")
    _require(verdict, "Theorem 5 needs a TDI system")
    rows = [tuple(map(math.floor, row)) for row in system.rows]
    closure = Closure(rows, lmi.m, 1, None, lambda: [cuts.of_multiplier(lmi, v) for v in system.generators])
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
    polyhedron = P if isinstance(P, Polyhedron) else polyhedron_of(P)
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
        P: A set that is not empty.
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
        if not lmi_of(P).reaches(b, None if top == math.inf else Fraction(top)):
            raise InputError(
                f"Theorem 8 needs the maximum over P to be that over the linear part, but for b = {b} it is less"
            )
    system = tdi_description(linear).lmi
    whole = Spectrahedron.from_blocks([system] if form.residual is None else [form.residual, system], names=P.names)
    return TdiDescription(whole, _units(whole.order, whole.order - system.order))


def _integer_multiple(u: Entries, n: int) -> tuple[IntVector, ...]:
    flat = primitive([v for row in sparse.table(u, range(n)) for v in row])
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
    pencil, generators = lmi_of(P).pencil, set()
    for b in directions(Z, P.ambient_dim):
        dual = duals.dual(pencil, b, blocks=[range(pencil.order)])
        if dual is None:
            continue
        polyhedral, polyhedron = classify(Lmi(dual)) if dual.width else (True, None)
        if not dual.width:
            found = [dual.at(())] if dual.side(()) >= 0 else []
        elif polyhedron is None:
            return Verdict(
                "refuted",
                f"for b = {b} the dual feasible set is {'an irrational polyhedron' if polyhedral else 'not polyhedral'}",
                b,
            )
        else:
            found = [*map(dual.at, polyhedron.vertices), *map(dual.cone().at, polyhedron.rays)]
        generators |= {_integer_multiple(u, pencil.order) for u in found if u}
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
    lmi, vectors = lmi_of(P), directions(Z, P.ambient_dim)
    if any(v.denominator != 1 for v in lmi.pencil.cone().numbers()):
        raise InputError("Theorem 9 needs integer matrices A_i")
    require_slater(lmi)
    verdict = check_finitely_generative(P, vectors)
    _require(verdict, "Theorem 9 needs finite generativity")
    system = GeneratorSystem(Setting(lmi), read_generators(verdict.certificate, P.order))
    # Dividing the LMI by k multiplies its dual solutions by k.
    optima = filter(None, map(system.least_value, vectors))
    scale = Fraction(1, math.lcm(*(w.denominator for weights, _ in optima for w in weights)))
    return TdiDescription(spectrahedron_of(lmi.pencil.mapped(lambda v: v * scale), P.names), verdict.certificate, scale)
