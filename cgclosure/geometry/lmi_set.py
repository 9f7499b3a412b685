"""The mathematics of a spectrahedron: its facts, its integer points, its cuts and its closures."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import Any, cast

from ..closure import certificate, cuts, ranks
from ..closure import window as windows
from ..closure.bound import ClosureBound, closure_bound
from ..closure.hierarchy import Hierarchy
from ..closure.hull import hull_through_window
from ..closure.result import Closure, Closures, doubted
from ..closure.strengthened import certificate as s_certificate
from ..closure.strengthened.chain import Chain
from ..cuts import floating as floating_cuts
from ..cuts.core import row_of
from ..cuts.cut import Cut
from ..cuts.sets import SetLike, as_set
from ..errors import InputError, UnboundedError, UndecidedError
from ..exact import matrices as mx
from ..exact import sparse
from ..exact.expressions import real
from ..exact.inputs import MatrixLike, NumberLike, Symbolic, VectorLike, Window
from ..exact.numbers import IntVector, Vector, homogeneous, int_vector, items, rational, symmetric, vector
from ..exact.polyhedron import Kind, Polyhedron, affine_space, captioned, convex_hull, from_rows
from ..floating import conic
from ..floating.convert import floats
from ..formats import certificate_json
from ..lmi import transcendental
from ..lmi.forms import Lifted, Primal, Table
from ..runtime import budget, files
from . import faces
from .faces import Face, NormalCone
from .facts import Facts, Function, HasFacts, locked
from .inclusion import is_inside, polyhedron_of
from .polyhedrality import classify
from .support import Support, support
from .symmetry import Symmetry, SymmetryLike


@contextmanager
def _settings(time_limit: float | None, solver: str | None) -> Iterator[None]:
    with budget.limit(time_limit), conic.using(solver):
        yield


def _naming_the_cut(method: Function) -> Function:
    """The cut that a method returns is printed in the variables of its set."""

    @functools.wraps(method)
    def naming(self: LmiSet, *arguments: Any, **options: Any) -> Cut | None:
        cut = method(self, *arguments, **options)
        return cut and replace(cut, names=self._facts.names)

    return cast(Function, naming)


class LmiSet(HasFacts):
    """A `Spectrahedron`, less the ways to build, save and draw it."""

    names: tuple[str, ...]
    name: str | None

    @property
    def C(self) -> Table:
        """The constant matrix, as rows of exact numbers."""
        return self._facts.tables[0]

    @property
    def A(self) -> list[Table]:
        """The matrix of each variable, as rows of exact numbers. For a projection, those of the `helpers` follow."""
        return self._facts.tables[1:]

    @property
    def ambient_dim(self) -> int:
        """The number m of variables."""
        return len(self.names)

    @property
    def helpers(self) -> int:
        """The number of further, continuous variables that a projection has dropped."""
        return self._facts.helpers

    @property
    def order(self) -> int:
        """The order n of the matrices."""
        return self._facts.lifted.pencil.order

    @property
    def dim(self) -> int:
        """The dimension of the set; -1 if it is empty."""
        return self.affine_hull().dim

    @locked
    def contains(self, x: VectorLike | MatrixLike | Polyhedron) -> bool:
        """Whether a rational point, or a polyhedron, is in the set, decided exactly.

        Args:
            x: The coordinates or, in primal form, the symmetric matrix. Or the polyhedron.

        >>> cg.examples.disc().contains(["3/5", "4/5"])
        True
        """
        if isinstance(x, (Polyhedron, LmiSet)):
            return is_inside(x, self)
        return (self._facts.transcendental or self._facts.lmi).contains(self._facts.point(x))

    __contains__ = contains

    def __le__(self, other: object) -> bool:
        return is_inside(self, other) if isinstance(other, (Polyhedron, LmiSet)) else NotImplemented

    def __ge__(self, other: object) -> bool:
        return is_inside(other, self) if isinstance(other, (Polyhedron, LmiSet)) else NotImplemented

    def __lt__(self, other: object) -> bool:
        return self <= other and not self >= other if isinstance(other, (Polyhedron, LmiSet)) else NotImplemented

    def __gt__(self, other: object) -> bool:
        return self >= other and not self <= other if isinstance(other, (Polyhedron, LmiSet)) else NotImplemented

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Polyhedron):
            return NotImplemented
        return other.ambient_dim == self._facts.width and self >= other and self <= other

    __hash__ = HasFacts.__hash__

    @locked
    def volume(self, *, time_limit: float | None = None) -> Fraction | float:
        """The exact volume of a set that is a rational polyhedron, as for `Polyhedron.volume`. Any other is refused.

        Args:
            time_limit: Seconds, after which UndecidedError is raised.

        >>> cg.examples.chvatal_triangle(3).volume()
        Fraction(3, 2)
        """
        with budget.limit(time_limit):
            if (polyhedron := polyhedron_of(self)) is None:
                raise InputError("a volume is exact, so it needs a rational polyhedron: take a closure or the hull")
            return polyhedron.volume()

    @locked
    def to_polyhedron(self, *, time_limit: float | None = None) -> Polyhedron:
        """The set as a `Polyhedron`, if it is a rational one. Any other is refused.

        For a projection or irrational entries, UndecidedError says that no proof of either was found.

        Args:
            time_limit: Seconds, after which UndecidedError is raised.

        >>> cg.examples.theta_body(3, [(0, 1), (1, 2)]).project(range(3)).to_polyhedron().facets[-2:]
        [(0, 1, 1, 1), (1, 1, 0, 1)]
        """
        lmi = self._facts.exact_lmi
        if lmi.plain_polyhedron is not None:
            return self._named(Polyhedron(list(map(lmi.pencil.row, range(lmi.pencil.order))), lmi.m))
        with budget.limit(time_limit):
            is_polyhedral, polyhedron = classify(lmi)
            if polyhedron is None:
                kind = "a polyhedron with irrational facets" if is_polyhedral else "curved"
                raise InputError(f"the set is {kind}, so no Polyhedron equals it: take a closure or the integer hull")
            return self._named(from_rows(polyhedron.inequalities, lmi.m))

    @locked
    def is_empty(self) -> bool:
        """Whether the set has no real point.

        >>> cg.examples.disc(0).is_empty(), cg.examples.disc(-1).is_empty()
        (False, True)
        """
        return self._facts.is_empty()

    @locked
    def is_bounded(self) -> bool:
        """Whether the set is bounded, as the empty one is.

        >>> cg.examples.parabola().is_bounded()
        False
        """
        return (self._facts.transcendental or self._facts.lmi).is_bounded()

    @locked
    def is_polyhedral(self) -> bool:
        """Whether finitely many linear inequalities, rational or not, describe the set.

        >>> cg.examples.disc().is_polyhedral(), cg.examples.chvatal_triangle(1).is_polyhedral()
        (False, True)
        """
        return classify(self._facts.exact_lmi)[0]

    @locked
    def affine_hull(self) -> Polyhedron:
        """The affine hull, as a polyhedron that has only equations.

        >>> cg.examples.disc(0, (1, 2)).affine_hull().dim
        0
        """
        chart = self._facts.exact_lmi.chart()
        return convex_hull([], self._facts.width) if chart is None else affine_space(chart)

    @locked
    def minimal_face(self, x: VectorLike | MatrixLike) -> Face:
        """The face that has a point in its relative interior, with its `dim`, `affine_hull`, `kernel` and `contains`.

        Args:
            x: A point of the set.

        >>> cg.examples.elliptope().minimal_face([1, 0, 0]).dim
        1
        """
        return faces.minimal_face(self._facts.exact_lmi, self._facts.point(x))

    @locked
    def normal_cone(self, x: VectorLike | MatrixLike) -> NormalCone:
        """K(F), the directions that are maximal on the face F, with `generators`, `contains` and `hilbert_basis`.

        Args:
            x: A point of the set. F is its minimal face.

        >>> cg.examples.disc().normal_cone([1, 0]).generators
        [(1, 0)]
        """
        return NormalCone(self._facts.exact_lmi, self._facts.point(x))

    @locked
    def support(
        self,
        c: VectorLike | Symbolic,
        *,
        tolerance: NumberLike | None = None,
        solver: str | None = None,
        time_limit: float | None = None,
    ) -> Support:
        """Proved bounds on sup c·x.

        Args:
            c: The direction, or a linear SymPy expression in the variables' names.
            tolerance: How far apart the bounds may be. By default 1e-12; for a projection or a sparse LMI in more than 60
                variables, about six digits.
            solver: "clarabel" or "scs", whichever is to propose first.
            time_limit: Seconds, after which UndecidedError is raised.

        Returns:
            `lower` and `upper`, with the `point` and the `multiplier` that prove them. If they meet, `exact` is true and
            `value` is a Fraction; otherwise it is a float.

        >>> cg.examples.disc().support([3, 4]).value
        Fraction(5, 1)
        """
        width = None if tolerance is None else rational(tolerance, "the tolerance")
        if width is not None and width <= 0:
            raise InputError(f"the tolerance must be positive, not {tolerance}")
        with _settings(time_limit, solver):
            return support(self._facts.exact_lmi, self._facts.direction(c), width)

    @locked
    def integer_points(self, *, window: Window | None = None, time_limit: float | None = None) -> list[IntVector]:
        """The integer points, in lexicographic order.

        Args:
            window: One pair (low, high) for each variable, to list only the points there. An unbounded set needs one.
            time_limit: Seconds, after which UndecidedError is raised.

        >>> cg.examples.parabola().integer_points(window=[(0, 1), (0, 1)])
        [(0, 0), (0, 1), (1, 1)]
        """
        facts = self._facts
        if window is not None:
            part = Lifted(facts.lifted.pencil.with_rows(windows.box_rows(facts.window(window))), facts.width)
            facts = Facts(lambda: part, facts.names)
        with budget.limit(time_limit):
            listed = facts.hierarchy.lattice.listed()
            return [x for x in listed if facts.transcendental is None or facts.transcendental.contains(x)]

    @locked
    def count_integer_points(self, *, time_limit: float | None = None) -> int:
        """The number of integer points of a bounded set, without listing them.

        Args:
            time_limit: Seconds, after which UndecidedError is raised.

        >>> cg.examples.disc(100).count_integer_points()
        31417
        """
        with budget.limit(time_limit):
            if self._facts.transcendental is not None:
                return len(self.integer_points())
            return self._facts.hierarchy.lattice.points().count()

    @locked
    def integer_hull(self, *, window: Window | None = None, time_limit: float | None = None) -> Polyhedron:
        """The convex hull P_I of the integer points of a bounded set, or of a rational polyhedron.

        Args:
            window: One pair (low, high) for each variable. The result is then P_I ∩ window, also if P is unbounded, and
                has `proved` and `reason`. If it is not proved, it is a part of that set.
            time_limit: Seconds. Without a window, passing them raises UndecidedError.

        >>> len(cg.examples.disc("3/2").integer_hull().vertices)
        4
        """
        with budget.limit(time_limit):
            if window is not None:
                hull: Polyhedron = hull_through_window(self._facts.exact_lmi, self._facts.window(window))
            elif self._facts.transcendental is not None:
                hull = convex_hull([homogeneous(x) for x in self.integer_points()], self._facts.width)
            else:
                hull = self._facts.hierarchy.hull()
        return captioned(self._named(hull), part="hull")

    def _named(self, polyhedron: Kind) -> Kind:
        return captioned(polyhedron, names=self._facts.names, title=self.name)

    @locked
    @_naming_the_cut
    def cut(self, U: MatrixLike, *, S: SetLike | None = None, nonnegative: bool = False, exact: bool = True) -> Cut:
        """The CG cut Σ ⟨A_i,U⟩·x_i ≤ ⌊⟨C,U⟩⌋ of a multiplier. An irrational right-hand side is floored exactly too.

        Args:
            U: A rational PSD matrix, for which each ⟨A_i,U⟩ is an integer, and 0 for a helper variable.
            S: A set that holds the integer points, for the S-CG cut: a `Box`, `Binary`, `FiniteSet` or a list of points.
            nonnegative: Round the coefficients down as well, which is valid for the points with x ≥ 0.
            exact: If false, floats are used and the cut is not proved.

        >>> print(cg.examples.disc("3/2").cut([[0, 0], [0, 1]]))
        x1 <= 1
        """
        facts, s = self._facts, as_set(S)
        if not exact:
            rows = [vector(row, f"U[{i}]", self.order) for i, row in enumerate(items(U, "U"))]
            return floating_cuts.from_multiplier(facts.nearest, floats(mx.matrix(rows, self.order)), s, nonnegative)
        return cuts.checked(facts.lifted, symmetric(U, "U", self.order, real), s, nonnegative)

    @locked
    def primal_cut(self, U: MatrixLike, weights: VectorLike, *, S: SetLike | None = None) -> Cut:
        """In primal form, the cut ⟨X, U + Σ λ_i·A_i⟩ ≥ ⌈Σ λ_i·b_i⌉, written as c·x ≤ rhs on the upper triangle.

        Args:
            U: A PSD matrix. If the form has X ≥ 0, fractional coefficients are rounded too.
            weights: The λ_i, one for each equation.
            S: As for `cut`.

        >>> P = cg.Spectrahedron.from_primal([[[1, 0], [0, 1]]], ["5/2"])
        >>> print(P.primal_cut([[0, 0], [0, 1]], [-1]))
        X11 <= 2
        """
        primal = self._facts.content
        if not isinstance(primal, Primal):
            raise InputError("primal_cut needs a spectrahedron in primal form; use cut for the dual form")
        u = primal.multiplier(symmetric(U, "U", primal.order), vector(weights, "weights", len(primal.b)))
        for name, value in zip(self.names, row_of(self._facts.lifted.pencil, u)[:-1], strict=True):
            if value.denominator != 1 and not primal.nonnegative:
                raise InputError(
                    f"no CG cut: the coefficient of {name} in ⟨X, U + Σ λ_i·A_i⟩ is {-value}, not an integer"
                )
        return self.cut(sparse.square(u, self.order), S=S, nonnegative=primal.nonnegative)

    @locked
    @_naming_the_cut
    def strongest_cut(
        self,
        c: VectorLike | Symbolic,
        *,
        S: SetLike | None = None,
        exact: bool = True,
        solver: str | None = None,
        time_limit: float | None = None,
    ) -> Cut:
        """The cut c·x ≤ ⌊max of c·x⌋, with a multiplier that proves it. An empty set gives 0 ≤ -1.

        The multiplier is near an optimal one, so that the cut's `unrounded` is the maximum to about six digits. It is
        larger if floats find no such multiplier, which takes an LMI without a Slater point, or a time limit.

        Args:
            c: An integer direction, as for `support`.
            S, exact: As for `cut`.
            solver, time_limit: As for `support`.

        >>> print(cg.examples.disc("3/2").strongest_cut([1, 2]))
        x1 + 2 x2 <= 3
        """
        direction = int_vector(self._facts.direction(c), "the direction")
        with _settings(time_limit, solver):
            if not exact and not self.helpers:
                return floating_cuts.strongest(self._facts.nearest, direction, as_set(S))
            return self._marked(cuts.strongest(self._facts.lmi, direction, as_set(S), sharp=True))

    def _marked(self, cut: Cut) -> Cut:
        return cut if self._facts.transcendental is None else replace(cut, proved=False, reason=transcendental.REASON)

    @locked
    @_naming_the_cut
    def eigenvector_cut(
        self, x: VectorLike | MatrixLike, *, rounded: bool = False, S: SetLike | None = None, exact: bool = True
    ) -> Cut | None:
        """The inequality vᵀM(x)v ≥ 0 of the least eigenvector at a point outside; None for a point of the set.

        For a projection or irrational entries, the multiplier is a nearby one that gives rational coefficients and no helper.

        Args:
            x: The point.
            rounded: Give the CG cut of a short integer vector near that eigenvector.
            S, exact: As for `cut`. A set S implies `rounded`.

        >>> print(cg.examples.disc("3/2").eigenvector_cut([2, 0], rounded=True))
        x1 <= 1
        """
        point, rounded = self._facts.point(x), rounded or S is not None
        if exact:
            return cuts.tangent(self._facts.exact_lmi, point, rounded, as_set(S))
        if rounded:
            raise InputError("a rounded eigenvector cut needs exact=True")
        return floating_cuts.eigenvector(self._facts.nearest, point)

    @locked
    @_naming_the_cut
    def separate(
        self, x: VectorLike | MatrixLike, *, time_limit: float | None = None, solver: str | None = None
    ) -> Cut | None:
        """A CG cut that a point violates, or None once the point is proved to be in cl(P).

        Args:
            x: The point.
            time_limit: Seconds, after which UndecidedError is raised.
            solver: As for `support`.

        >>> P = cg.examples.example1()
        >>> P.separate(["1/2", 2]).violation(["1/2", 2]) > 0, P.separate(["5/2", -1])
        (True, None)
        """
        with _settings(time_limit, solver):
            cut = self._facts.oracle.separate(self._facts.point(x))
        if cut is None and self._facts.transcendental is not None:
            raise UndecidedError(f"no cut was found, which proves nothing: {transcendental.REASON}")
        return None if cut is None else self._marked(cut)

    @locked
    def symmetry(self, *, time_limit: float | None = None) -> Symmetry:
        """The signed permutations of the variables, with an integer shift, that keep a bounded set.

        Each is proved by a congruence of the LMI. One that the LMI hides, as a redundant row can, is not found.

        Args:
            time_limit: Seconds, after which UndecidedError is raised.

        >>> cg.examples.ball("3/2", [0] * 4).symmetry().order, cg.examples.cut_elliptope(5).symmetry().order
        (384, 1920)
        """
        with budget.limit(time_limit):
            if not self._facts.exact_lmi.has_bounded_lift:
                raise UnboundedError(
                    "symmetry is sought only if all variables are bounded, also those that a projection leaves out"
                )
            return Symmetry(self._facts.symmetries.group)

    @locked
    def closures(
        self,
        rounds: int | None = None,
        *,
        S: SetLike | None = None,
        time_limit: float | None = None,
        max_norm: int | None = None,
        solver: str | None = None,
        progress: budget.Progress = False,
        symmetry: SymmetryLike = None,
    ) -> list[Closure]:
        """The list [P^(1), P^(2), ...] down to the integer hull.

        The set must be bounded, a bounded set plus a rational subspace, or given by rational linear inequalities.

        Args:
            rounds: Stop after so many.
            S: For the S-CG closures of a bounded set: `Binary()`, a `Box`, a `FiniteSet` or a list of points. They end at the
                hull of the set's points in S. One that is curved or irrational is enclosed from outside, and not proved.
            time_limit: Seconds. After them, or Ctrl-C, the last one is the outer approximation so far, with `proved` false.
            max_norm: Choose the floating mode, which tries the directions with entries up to that size and proves nothing.
            solver: As for `support`.
            progress: True for a line on standard error now and then, or a function that takes those lines.
            symmetry: By default the work is done up to `symmetry()`. False turns that off. A list of pairs (A, t) adds the
                unimodular maps x ↦ Ax + t, each of which is checked.

        >>> [k.proved for k in cg.examples.example1().closures()]
        [True, True]
        """
        most = None if rounds is None else budget.count(rounds, "the number of rounds", 0)
        with _settings(time_limit, solver):
            with budget.at_least(budget.GRACE):
                chain = self._facts.chain(S, symmetry)
            return Closures(map(self._handed_out, chain.closures(most, progress, max_norm)))

    def _handed_out(self, closure: Closure) -> Closure:
        return self._named(closure if self._facts.transcendental is None else doubted(closure, transcendental.REASON))

    @locked
    def closure(
        self,
        k: int = 1,
        *,
        S: SetLike | None = None,
        window: Window | None = None,
        time_limit: float | None = None,
        max_norm: int | None = None,
        solver: str | None = None,
        progress: budget.Progress = False,
        symmetry: SymmetryLike = None,
    ) -> Closure:
        """The closure P^(k).

        Args:
            k: The round. For 0 the result is the Spectrahedron itself, which is not a `Closure`.
            window: One pair (low, high) for each variable. The result is then cl(P) ∩ window, also if P is unbounded.
            S, time_limit, max_norm, solver, progress, symmetry: As for `closures`.

        >>> K = cg.examples.parabola().closure(window=[(0, 2), (0, 2)])
        >>> K.proved, len(K.vertices)
        (True, 3)
        """
        if not budget.count(k, "the round", 0) and window is None:
            return cast(Closure, self)
        if window is None:
            return self.closures(
                k, S=S, time_limit=time_limit, max_norm=max_norm, solver=solver, progress=progress, symmetry=symmetry
            )[-1]
        if k != 1 or S is not None or max_norm is not None or progress or not isinstance(symmetry, bool | None):
            raise InputError("a window shows the first closure, and takes only the options time_limit and solver")
        with _settings(time_limit, solver):
            return self._handed_out(windows.through_window(self._facts.oracle, self._facts.window(window)))

    @locked
    def chvatal_rank(
        self,
        *,
        S: SetLike | None = None,
        time_limit: float | None = None,
        solver: str | None = None,
        progress: budget.Progress = False,
        symmetry: SymmetryLike = None,
    ) -> int:
        """The least k with P^(k) = P_I. Raises UndecidedError, with the reason, if that is not proved.

        That error has the proved bounds as `lower` and `upper`; the latter is None if there is none.

        Args:
            S: As for `closures`. The rank is then the number of rounds of S-CG cuts that give the hull of P ∩ S.
            time_limit, solver, progress, symmetry: As for `closures`.

        >>> cg.examples.example1().chvatal_rank()
        2
        """
        with _settings(time_limit, solver):
            return self._rank(None, S, symmetry, progress)

    def _chain(self, S: SetLike | None, symmetry: SymmetryLike) -> Hierarchy | Chain:
        """That of the set itself, for a proof."""
        _ = self._facts.exact_lmi
        return self._facts.chain(S, symmetry)

    def _rank(
        self, row: Vector | None, S: SetLike | None, symmetry: SymmetryLike, progress: budget.Progress = False
    ) -> int:
        chain = self._chain(S, symmetry)
        return ranks.rank(chain, row, progress).value if isinstance(chain, Hierarchy) else chain.rank(row, progress)

    @locked
    def inequality_rank(
        self,
        c: VectorLike | Symbolic,
        d: NumberLike | None = None,
        *,
        S: SetLike | None = None,
        time_limit: float | None = None,
        solver: str | None = None,
        symmetry: SymmetryLike = None,
    ) -> int:
        """The least k for which c·x ≤ d holds on P^(k). If that is not proved, the error is as for `chvatal_rank`.

        Args:
            c, d: An inequality that holds for all integer points. Without d, c is a SymPy inequality.
            S, time_limit, solver, symmetry: As for `closures`.

        >>> cg.examples.disc("3/2").inequality_rank([1, 0], 1)
        1
        """
        with _settings(time_limit, solver):
            return self._rank(self._facts.inequality(c, d), S, symmetry)

    @locked
    def rank_certificate(
        self,
        path: files.PathLike | None = None,
        c: VectorLike | Symbolic | None = None,
        d: NumberLike | None = None,
        *,
        S: SetLike | None = None,
        time_limit: float | None = None,
        symmetry: SymmetryLike = None,
    ) -> dict[str, Any]:
        """The proof of the Chvátal rank, or of the rank of c·x ≤ d, as the dictionary that `verify` takes.

        It holds no closure if cheap bounds from both sides meet.

        Args:
            path: Also write it there, as JSON.
            c, d: The inequality, if its rank is wanted.
            S, time_limit: As for `chvatal_rank`.
            symmetry: As for `certificate`.

        >>> T = cg.examples.theta_body(5, [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)]).project(range(5))
        >>> cg.verify(T.rank_certificate()).rank, cg.verify(T.rank_certificate(c=[1, 1, 0, 0, 0], d=1)).rank
        (1, 0)
        """
        if c is None and d is not None:
            raise InputError("c and d go together")
        if path is not None:
            files.check_writable(path)
        with budget.limit(time_limit):
            row, chain = None if c is None else self._facts.inequality(c, d), self._chain(S, symmetry)
            if not isinstance(chain, Hierarchy):
                return _written(s_certificate.of_rank(chain, row), path)
            if symmetry is None and not ranks.rank(chain, row).is_sandwiched and certificate.is_short(chain):
                chain = self._facts.hierarchy_with(False)
            return _written(ranks.certificate_of(chain, row), path)

    @locked
    def closure_bound(
        self,
        c: VectorLike | Symbolic,
        *,
        time_limit: float | None = None,
        solver: str | None = None,
        progress: budget.Progress = False,
    ) -> ClosureBound:
        """Proved bounds on the maximum of c·x over cl(P), by cutting planes, for a bounded set.

        Up to dimension 8 the bounds meet, given the time. Past that, the search for cuts is a heuristic.

        Args:
            c: The direction, as for `support`.
            time_limit: Seconds. After them, or Ctrl-C, the bounds so far are returned.
            solver, progress: As for `closures`.

        Returns:
            `lower` and `upper`, which are `exact` if they meet, and else a `reason`. `point` is in cl(P) and gives `lower`.
            The `cuts`, with their `weights` and a `multiplier`, give `upper`. `gap_closed` is the share that they close of the
            gap between the bound over P, `relaxation`, and the best value found at an integer point, `integer`.

        >>> bound = cg.examples.cut_elliptope(5).closure_bound([1] * 10)
        >>> bound.lower, bound.upper, bound.relaxation
        (Fraction(6, 1), Fraction(6, 1), Fraction(25, 4))
        """
        with _settings(time_limit, solver):
            hierarchy = self._facts.exact_hierarchy
            bound = closure_bound(hierarchy, self._facts.oracle, self._facts.direction(c), progress)
        return replace(bound, cuts=[replace(cut, names=self._facts.names) for cut in bound.cuts])

    @locked
    def certificate(
        self,
        path: files.PathLike | None = None,
        *,
        rounds: int | None = None,
        S: SetLike | None = None,
        time_limit: float | None = None,
        symmetry: SymmetryLike = None,
    ) -> dict[str, Any]:
        """The proof of the closures and the rank, as the dictionary that `verify` takes.

        Args:
            path: Also write it there, as JSON.
            rounds, S, time_limit: As for `closures`. An unproved round raises UndecidedError. If an S-CG closure is curved,
                `rank_certificate` can still prove the rank.
            symmetry: As for `closures`. By default a short proof is written without symmetry, so that earlier releases read it too.

        >>> cg.verify(cg.examples.example1().certificate()).rank
        2
        """
        with budget.limit(time_limit):
            most, chain = (
                None if rounds is None else budget.count(rounds, "the number of rounds"),
                self._chain(S, symmetry),
            )
            found = self.closures(most, S=S, symmetry=symmetry)
            if symmetry is None and isinstance(chain, Hierarchy) and found[-1].proved and certificate.is_short(chain):
                found, chain = self.closures(most, symmetry=False), self._facts.hierarchy_with(False)
            for closure in (closure for closure in found if not closure.proved):
                raise UndecidedError(
                    f"there is no certificate, since round {closure.round} was not proved: {closure.reason}"
                )
            with budget.at_least(budget.GRACE):
                if isinstance(chain, Hierarchy):
                    return _written(certificate.of_closures(chain, len(found)), path)
                return _written(s_certificate.of_closures(chain, len(found)), path)


def _written(document: dict[str, Any], path: files.PathLike | None) -> dict[str, Any]:
    if path is not None:
        certificate_json.write(document, path)
    return document
