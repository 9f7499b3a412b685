"""The mathematics of a spectrahedron: its facts, its integer points, its cuts and its closures."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ..closure import certificate
from ..closure import window as windows
from ..closure.hull import hull_through_window
from ..closure.result import Closure, Closures, doubted
from ..cuts import exact as exact_cuts
from ..cuts import floating as floating_cuts
from ..cuts.cut import Cut
from ..cuts.sets import SetLike, as_set
from ..errors import InputError, UndecidedError
from ..exact import matrices as mx
from ..exact.inputs import MatrixLike, NumberLike, VectorLike, Window
from ..exact.numbers import IntVector, homogeneous, int_vector, items, rational, symmetric, vector
from ..exact.polyhedron import Polyhedron, convex_hull
from ..floating import conic
from ..floating.convert import floats
from ..formats import certificate_json
from ..lmi import faces, forms, support, symbolic
from ..lmi.faces import Face
from ..lmi.forms import Primal, Table
from ..lmi.support import Support
from ..runtime import budget, files
from ..tdi.cones import NormalCone
from ..tdi.polyhedrality import classify
from .facts import Facts, HasFacts, locked


@contextmanager
def _settings(time_limit: float | None, solver: str | None) -> Iterator[None]:
    with budget.limit(time_limit), conic.using(solver):
        yield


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
        """The matrix of each variable, as rows of exact numbers."""
        return self._facts.tables[1:]

    @property
    def ambient_dim(self) -> int:
        """The number m of variables."""
        return self._facts.width

    @property
    def order(self) -> int:
        """The order n of the matrices."""
        return len(self.C)

    @property
    def dim(self) -> int:
        """The dimension of the set; -1 if it is empty."""
        return self.affine_hull().dim

    @locked
    def contains(self, x: VectorLike | MatrixLike) -> bool:
        """Whether a rational point is in the set, decided exactly.

        Args:
            x: Its coordinates or, in primal form, the symmetric matrix.

        >>> cg.examples.disc().contains(["3/5", "4/5"])
        True
        """
        return (self._facts.irrational or self._facts.region.lmi).contains(self._facts.point(x))

    __contains__ = contains

    @locked
    def is_empty(self) -> bool:
        """Whether the set has no real point.

        >>> cg.examples.disc(0).is_empty(), cg.examples.disc(-1).is_empty()
        (False, True)
        """
        return (self._facts.irrational or self._facts.region).is_empty()

    @locked
    def is_bounded(self) -> bool:
        """Whether the set is bounded, as the empty one is.

        >>> cg.examples.parabola().is_bounded()
        False
        """
        return (self._facts.irrational or self._facts.region).is_bounded()

    @locked
    def is_polyhedral(self) -> bool:
        """Whether finitely many linear inequalities, rational or not, describe the set.

        >>> cg.examples.disc().is_polyhedral(), cg.examples.chvatal_triangle(1).is_polyhedral()
        (False, True)
        """
        return classify(self._facts.region)[0]

    @locked
    def affine_hull(self) -> Polyhedron:
        """The affine hull, as a polyhedron that has only equations.

        >>> cg.examples.disc(0, (1, 2)).affine_hull().dim
        0
        """
        chart = self._facts.region.chart()
        return convex_hull([], self.ambient_dim) if chart is None else faces.affine_space(chart)

    @locked
    def minimal_face(self, x: VectorLike | MatrixLike) -> Face:
        """The face that has a point in its relative interior, with its `dim`, `affine_hull`, `kernel` and `contains`.

        Args:
            x: A point of the set.

        >>> cg.examples.elliptope().minimal_face([1, 0, 0]).dim
        1
        """
        return faces.minimal_face(self._facts.region.lmi, self._facts.point(x))

    @locked
    def normal_cone(self, x: VectorLike | MatrixLike) -> NormalCone:
        """K(F), the directions that are maximal on the face F, with `generators`, `contains` and `hilbert_basis`.

        Args:
            x: A point of the set. F is its minimal face.

        >>> cg.examples.disc().normal_cone([1, 0]).generators
        [(1, 0)]
        """
        return NormalCone(self._facts.region, self._facts.point(x))

    @locked
    def support(self, c: VectorLike, *, tolerance: NumberLike = "1e-12", solver: str | None = None) -> Support:
        """Proved bounds on sup c·x.

        Args:
            c: The direction.
            tolerance: How far apart the bounds may be.
            solver: "clarabel" or "scs", whichever is to propose first.

        Returns:
            `lower` and `upper`, with the `point` and the `multiplier` that prove them. If they meet, `exact` is true and
            `value` is a Fraction; otherwise it is a float.

        >>> cg.examples.disc().support([3, 4]).value
        Fraction(5, 1)
        """
        width = rational(tolerance, "the tolerance")
        if width <= 0:
            raise InputError(f"the tolerance must be positive, not {tolerance}")
        with conic.using(solver):
            return support.support(self._facts.region, vector(c, "the direction", self.ambient_dim), width)

    @locked
    def integer_points(self, *, window: Window | None = None) -> list[IntVector]:
        """The integer points, in lexicographic order.

        Args:
            window: One pair (low, high) for each variable, to list only the points there. An unbounded set needs one.

        >>> cg.examples.parabola().integer_points(window=[(0, 1), (0, 1)])
        [(0, 0), (0, 1), (1, 1)]
        """
        facts = self._facts
        if window is not None:
            sides: list[list[forms.Table]] = [
                [((rational(v),),) for v in (d, *c)] for *c, d in windows.box_rows(facts.window(window))
            ]
            tables = forms.joined([facts.tables, *sides])
            facts = Facts(lambda: tables, self.ambient_dim)
        return [x for x in facts.lattice.listed() if facts.irrational is None or facts.irrational.contains(x)]

    @locked
    def count_integer_points(self) -> int:
        """The number of integer points of a bounded set, without listing them.

        >>> cg.examples.disc(100).count_integer_points()
        31417
        """
        return self._facts.lattice.count() if self._facts.irrational is None else len(self.integer_points())

    @locked
    def integer_hull(self, *, window: Window | None = None, time_limit: float | None = None) -> Polyhedron:
        """The convex hull P_I of the integer points.

        Args:
            window: One pair (low, high) for each variable. The result is then P_I ∩ window, also if P is unbounded, and
                has `proved` and `reason`. If it is not proved, it is a part of that set.
            time_limit: Seconds. Without a window, passing them raises UndecidedError.

        >>> len(cg.examples.disc("3/2").integer_hull().vertices)
        4
        """
        with budget.limit(time_limit):
            if window is not None:
                return hull_through_window(self._facts.region, self._facts.window(window))
            if self._facts.irrational is not None:
                return convex_hull([homogeneous(x) for x in self.integer_points()], self.ambient_dim)
            return self._facts.lattice.hull()

    @locked
    def cut(self, U: MatrixLike, *, S: SetLike | None = None, nonnegative: bool = False, exact: bool = True) -> Cut:
        """The CG cut Σ ⟨A_i,U⟩·x_i ≤ ⌊⟨C,U⟩⌋ of a multiplier. An irrational right-hand side is floored exactly too.

        Args:
            U: A rational PSD matrix, for which each ⟨A_i,U⟩ is an integer.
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
        u = mx.matrix(symmetric(U, "U", self.order))
        if facts.irrational is not None:
            return exact_cuts.of_irrational(facts.irrational, u, s, nonnegative)
        return exact_cuts.from_multiplier(facts.region.lmi, u, s, nonnegative)

    @locked
    def primal_cut(self, U: MatrixLike, weights: VectorLike, *, S: SetLike | None = None) -> Cut:
        """In primal form, the cut ⟨X, U + Σ λ_i·A_i⟩ ≥ ⌈Σ λ_i·b_i⌉, written as c·x ≤ rhs on the upper triangle.

        Args:
            U: A PSD matrix. If the form has X ≥ 0, fractional coefficients are rounded too.
            weights: The λ_i, one for each equation.
            S: As for `cut`.

        >>> P = cg.Spectrahedron.from_primal([[[1, 0], [0, 1]]], ["5/2"])
        >>> print(P.primal_cut([[0, 0], [0, 1]], [-1]))
        x1 <= 2
        """
        primal = self._facts.content
        if not isinstance(primal, Primal):
            raise InputError("primal_cut needs a spectrahedron in primal form; use cut for the dual form")
        u = primal.multiplier(mx.matrix(symmetric(U, "U", primal.order)), vector(weights, "weights", len(primal.b)))
        for name, value in zip(self.names, self._facts.region.lmi.inequality(u)[0], strict=True):
            if value.denominator != 1 and not primal.nonnegative:
                raise InputError(
                    f"no CG cut: the coefficient of {name} in ⟨X, U + Σ λ_i·A_i⟩ is {-value}, not an integer"
                )
        return self.cut(mx.rows_of(u), S=S, nonnegative=primal.nonnegative)

    @locked
    def strongest_cut(
        self, c: VectorLike, *, S: SetLike | None = None, exact: bool = True, solver: str | None = None
    ) -> Cut:
        """The cut c·x ≤ ⌊max of c·x⌋, with a multiplier that proves it. An empty set gives 0 ≤ -1.

        Args:
            c: An integer direction.
            S, exact: As for `cut`.
            solver: As for `support`.

        >>> print(cg.examples.disc("3/2").strongest_cut([1, 2]))
        x1 + 2 x2 <= 3
        """
        direction = int_vector(c, "the direction", self.ambient_dim)
        with conic.using(solver):
            if not exact:
                return floating_cuts.strongest(self._facts.nearest, direction, as_set(S))
            return self._marked(exact_cuts.strongest(self._facts.outer, direction, as_set(S)))

    def _marked(self, cut: Cut) -> Cut:
        return cut if self._facts.irrational is None else replace(cut, proved=False, reason=symbolic.IRRATIONAL)

    @locked
    def eigenvector_cut(
        self, x: VectorLike | MatrixLike, *, rounded: bool = False, S: SetLike | None = None, exact: bool = True
    ) -> Cut | None:
        """The inequality vᵀM(x)v ≥ 0 of the least eigenvector at a point outside; None for a point of the set.

        Args:
            x: The point.
            rounded: Give the CG cut of a short integer vector near that eigenvector.
            S, exact: As for `cut`. A set S implies `rounded`.

        >>> print(cg.examples.disc("3/2").eigenvector_cut([2, 0], rounded=True))
        x1 <= 1
        """
        point, rounded = self._facts.point(x), rounded or S is not None
        if exact:
            return exact_cuts.eigenvector(self._facts.region.lmi, point, rounded, as_set(S))
        if rounded:
            raise InputError("a rounded eigenvector cut needs exact=True")
        return floating_cuts.eigenvector(self._facts.nearest, point)

    @locked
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
        if cut is None and self._facts.irrational is not None:
            raise UndecidedError(f"no cut was found, which proves nothing: {symbolic.IRRATIONAL}")
        return None if cut is None else self._marked(cut)

    @locked
    def closures(
        self,
        rounds: int | None = None,
        *,
        time_limit: float | None = None,
        max_norm: int | None = None,
        solver: str | None = None,
        progress: budget.Progress = False,
    ) -> list[Closure]:
        """The list [P^(1), P^(2), ...] of a bounded set, down to the integer hull.

        Args:
            rounds: Stop after so many.
            time_limit: Seconds. After them, or Ctrl-C, the last one is the outer approximation so far, with `proved` false.
            max_norm: Choose the floating mode, which tries the directions with entries up to that size and proves nothing.
            solver: As for `support`.
            progress: True for a line on standard error now and then, or a function that takes those lines.

        >>> [k.proved for k in cg.examples.example1().closures()]
        [True, True]
        """
        with _settings(time_limit, solver):
            with budget.at_least(budget.GRACE):
                hierarchy = self._facts.hierarchy
            return Closures(map(self._doubted, hierarchy.closures(rounds, progress, max_norm)))

    def _doubted(self, closure: Closure) -> Closure:
        return closure if self._facts.irrational is None else doubted(closure, symbolic.IRRATIONAL)

    @locked
    def closure(
        self,
        k: int = 1,
        *,
        window: Window | None = None,
        time_limit: float | None = None,
        max_norm: int | None = None,
        solver: str | None = None,
        progress: budget.Progress = False,
    ) -> Closure:
        """The closure P^(k).

        Args:
            k: The round.
            window: One pair (low, high) for each variable. The result is then cl(P) ∩ window, also if P is unbounded.
            time_limit, max_norm, solver, progress: As for `closures`.

        >>> K = cg.examples.parabola().closure(window=[(0, 2), (0, 2)])
        >>> K.proved, len(K.vertices)
        (True, 3)
        """
        if window is None:
            return self.closures(k, time_limit=time_limit, max_norm=max_norm, solver=solver, progress=progress)[-1]
        if k != 1 or max_norm is not None or progress:
            raise InputError("a window shows the first closure, and takes only the options time_limit and solver")
        with _settings(time_limit, solver):
            return self._doubted(windows.through_window(self._facts.oracle, self._facts.window(window)))

    @locked
    def chvatal_rank(
        self, *, time_limit: float | None = None, solver: str | None = None, progress: budget.Progress = False
    ) -> int:
        """The least k with P^(k) = P_I. Raises UndecidedError, with the reason, if that is not proved.

        Args:
            time_limit, solver, progress: As for `closures`.

        >>> cg.examples.example1().chvatal_rank()
        2
        """
        with _settings(time_limit, solver):
            return self._facts.exact_hierarchy.rank(progress)

    @locked
    def inequality_rank(
        self, c: VectorLike, d: NumberLike, *, time_limit: float | None = None, solver: str | None = None
    ) -> int:
        """The least k for which c·x ≤ d holds on P^(k). Raises UndecidedError if that is not proved.

        Args:
            c, d: An inequality that holds for all integer points.
            time_limit, solver: As for `closures`.

        >>> cg.examples.disc("3/2").inequality_rank([1, 0], 1)
        1
        """
        with _settings(time_limit, solver):
            return self._facts.exact_hierarchy.inequality_rank((*vector(c, "c", self.ambient_dim), rational(d, "d")))

    @locked
    def certificate(
        self, path: files.PathLike | None = None, *, rounds: int | None = None, time_limit: float | None = None
    ) -> dict[str, Any]:
        """The proof of the closures and the rank, as the dictionary that `verify` takes.

        Args:
            path: Also write it there, as JSON.
            rounds, time_limit: As for `closures`. An unproved round raises UndecidedError.

        >>> cg.verify(cg.examples.example1().certificate()).rank
        2
        """
        hierarchy = self._facts.exact_hierarchy
        found = self.closures(rounds, time_limit=time_limit)
        if not found[-1].proved:
            raise UndecidedError(
                f"there is no certificate, since round {len(found)} was not proved: {found[-1].reason}"
            )
        document = certificate.build(hierarchy, len(found))
        if path is not None:
            certificate_json.write(document, path)
        return document
