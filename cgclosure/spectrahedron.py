"""The class that users hold: how it is built, saved and drawn. `geometry` has the questions that it answers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

from . import markup, plot
from .closure.window import box_rows
from .errors import InputError, UndecidedError
from .exact import expressions
from .exact.affine import CONSTANT
from .exact.inputs import Constraints, MatrixLike, NumberLike, Symbolic, VectorLike
from .exact.labels import labels_of
from .exact.numbers import indices_of, items, unit
from .exact.pencil import Pencil
from .exact.polyhedron import Polyhedron, caption_of, captioned, from_rows, given_rows, names_of, written_rows
from .formats import spectrahedron_json
from .formats.polyhedra import WRITERS
from .formats.spectrahedron_json import Description
from .geometry import lovasz_schrijver, maps
from .geometry.facts import Content, Facts, facts_of, locked
from .geometry.lmi_set import LmiSet
from .geometry.polyhedrality import linear_projection
from .lmi import forms, symbolic
from .lmi.forms import Lifted, Primal, Table
from .lmi.lmi import Lmi
from .runtime import budget, files

if TYPE_CHECKING:
    import cvxpy
    from matplotlib.axes import Axes
    from plotly.graph_objects import Figure

BlockLike = LmiSet | Polyhedron | Constraints | tuple[MatrixLike, Sequence[MatrixLike]]
"""A set, SymPy inequalities and equations, or a pair (C, A)."""


class Spectrahedron(LmiSet):
    """The set {x : C - x1·A[0] - ... - xm·A[m-1] is PSD}. It is immutable, and threads may share it.

    `P & Q` intersects, and `P <= K`, `K <= P` and `P == K` compare it with a polyhedron K.

    Args:
        C: A symmetric matrix. Entries may be ints, Fractions, strings such as "3/5", SymPy constants or floats. A float
            means the decimal that Python prints for it.
        A: One such matrix for each variable.
        names: Those of the variables; x1, x2, ... by default.
        name: A title for displays and files.

    >>> disc = Spectrahedron([["3/2", 0], [0, "3/2"]], [[[-1, 0], [0, 1]], [[0, -1], [-1, 0]]])
    >>> disc.contains([1, 1]), len(disc.integer_points()), disc.chvatal_rank()
    (True, 9, 1)
    """

    def __init__(
        self, C: MatrixLike, A: Sequence[MatrixLike], *, names: Sequence[str] | None = None, name: str | None = None
    ) -> None:
        self._start(forms.tables(C, A, expressions.real), names, name)

    def _start(self, content: Content, names: Sequence[str] | None, name: str | None) -> None:
        if isinstance(content, Primal):
            defaults = tuple(
                f"X{i + 1}{',' * (content.order > 9)}{j + 1}" for i, j in forms.upper_triangle(content.order)
            )
        else:
            defaults = markup.default_names(content.kept if isinstance(content, Lifted) else len(content) - 1)
        self.names = defaults if names is None else tuple(map(str, items(names, "names")))
        if len(self.names) != len(defaults):
            raise InputError(f"there are {len(self.names)} names for {len(defaults)} variables")
        self._facts, self.name = Facts(lambda: content, self.names), name

    @classmethod
    def from_blocks(cls, blocks: Sequence[BlockLike], *, names: Sequence[str] | None = None) -> Spectrahedron:
        """The intersection of several LMIs in the same variables. `P & Q` is short for it.

        Args:
            blocks: Each is a Spectrahedron, a Polyhedron, a pair (C, A), or SymPy constraints in the variables' names.
            names: Those of the variables.

        >>> Spectrahedron.from_blocks([cg.examples.disc(), ([[0]], [[[-1]], [[0]]])]).count_integer_points()
        4
        """
        parts: list[list[Table] | Lifted] = []
        listed = items(blocks, "blocks")
        if any(map(expressions.are_constraints, listed)):
            sets = (facts_of(block).names for block in listed if isinstance(block, Spectrahedron))
            relations = [
                r for block in filter(expressions.are_constraints, listed) for r in expressions.constraints(block)
            ]
            names = names or next(sets, None) or [str(s) for s in expressions.variables(None, relations)]
        for k, block in enumerate(as_block(block, names) for block in listed):
            if isinstance(block, Spectrahedron):
                facts = facts_of(block)
                parts.append(facts.content if isinstance(facts.content, Lifted) else facts.tables)
            elif len(pair := items(block, f"blocks[{k}]")) == 2:
                parts.append(forms.tables(pair[0], pair[1], expressions.real, f"blocks[{k}]."))
            else:
                raise InputError(f"blocks[{k}] must be a pair (C, A) or a Spectrahedron")
        if not any(isinstance(part, Lifted) for part in parts):
            return spectrahedron_of(forms.joined([part for part in parts if isinstance(part, list)]), names)
        lifted = [p if isinstance(p, Lifted) else Lifted(Pencil.of_tables(p), len(p) - 1) for p in parts]
        return spectrahedron_of(Lifted.joined(lifted), names)

    @classmethod
    def from_sympy(
        cls, M: MatrixLike | Constraints, variables: Sequence[Symbolic] | Symbolic | None = None
    ) -> Spectrahedron:
        """The set {x : M(x) is PSD}, or that of SymPy inequalities and equations.

        Args:
            M: A symmetric SymPy matrix that is affine in the variables. Or constraints: linear equations `Eq(a, b)`, and
                inequalities that are linear or convex quadratic. A list of those may also hold matrices.
            variables: Its symbols, in the order of the coordinates; by default sorted by name.

        >>> x, y = sympy.symbols("x y")
        >>> Spectrahedron.from_sympy([[1 + x, y], [y, 1 - x]]).names
        ('x', 'y')
        >>> Spectrahedron.from_sympy([x**2 + y**2 <= 2, sympy.Eq(x, y), x >= 0]).integer_points()
        [(0, 0), (1, 1)]
        """
        if expressions.are_constraints(M):
            listed = expressions.constraints(M)
            symbols = expressions.variables(variables, listed)
            matrices = [matrix for constraint in listed for matrix in expressions.psd_matrices(constraint, symbols)]
            blocks = [symbolic.matrix_tables(matrix, symbols)[0] for matrix in matrices]
            return spectrahedron_of(forms.joined(blocks), [str(symbol) for symbol in symbols])
        return spectrahedron_of(*symbolic.matrix_tables(M, variables))

    @classmethod
    def from_inequalities(
        cls,
        A: MatrixLike | Polyhedron | Constraints,
        b: VectorLike | None = None,
        *,
        names: Sequence[str] | None = None,
    ) -> Spectrahedron:
        """The polyhedron Ax ≤ b as a diagonal LMI.

        Args:
            A: The coefficients. Without b, the rows [c1, ..., cm, d], a Polyhedron, or SymPy constraints as for `from_sympy`.
            b: The right-hand sides.
            names: Those of the variables.

        >>> Spectrahedron.from_inequalities([[2], [-1]], [5, 0]).integer_points()
        [(0,), (1,), (2,)]
        """
        if b is None and expressions.are_constraints(A):
            return cast(Spectrahedron, as_block(A, names))
        if isinstance(A, Polyhedron) and names is None:
            names = caption_of(A).names
        if names is None and (columns := labels_of(A, -1)):
            names = list(map(str, columns[: len(columns) - (b is None)]))
        rows = forms.inequality_rows(A.inequalities if isinstance(A, Polyhedron) else A, b)
        blocks: list[list[Table]] = []
        for i, row in enumerate(rows):
            *c, d = (expressions.real(v, f"entry {j} of inequality {i}") for j, v in enumerate(row))
            blocks.append([((v,),) for v in (d, *c)])
        return spectrahedron_of(forms.joined(blocks), names)

    @classmethod
    def from_primal(cls, A: Sequence[MatrixLike], b: VectorLike, *, nonnegative: bool = False) -> Spectrahedron:
        """The set {X PSD : ⟨A[i],X⟩ = b[i]}. Its coordinates are the upper triangle of X, row by row.

        Args:
            A, b: The equations.
            nonnegative: Also ask for X ≥ 0 in each entry.

        >>> Spectrahedron.from_primal([[[1, 0], [0, 1]]], [1]).integer_points()
        [(0, 0, 1), (1, 0, 0)]
        """
        return spectrahedron_of(Primal.of(A, b, nonnegative))

    @classmethod
    def from_cvxpy(
        cls,
        constraints: cvxpy.Problem | cvxpy.Constraint | Sequence[cvxpy.Constraint],
        variables: cvxpy.Variable | Sequence[cvxpy.Variable] | None = None,
    ) -> Spectrahedron:
        """The feasible set of a CVXPY model, without its integrality and its objective.

        It is read in exact arithmetic. An atom or an attribute that cannot be read so is refused by name.

        Args:
            constraints: A problem, or its constraints.
            variables: Their entries are the coordinates, row by row; a symmetric one has its upper triangle, and a
                diagonal or sparse one its pattern. By default all, in the order of their creation. The others, and those
                that CVXPY adds, become helper variables.

        >>> import cvxpy as cp
        >>> Spectrahedron.from_cvxpy([cp.norm(cp.Variable(2)) <= 2]).count_integer_points()
        13
        """
        from .bridge.sets import feasible_set

        return spectrahedron_of(*feasible_set(constraints, variables))

    def __reduce__(self) -> tuple[Any, ...]:
        return spectrahedron_of, (self._facts.content, self.names, self.name)

    def __repr__(self) -> str:
        title = f" {self.name!r}" if self.name else ""
        helpers = f" with {self.helpers} helper variable{'s' * (self.helpers > 1)}" if self.helpers else ""
        return f"<Spectrahedron{title} in R^{self.ambient_dim}, LMI of order {self.order}{helpers}>"

    def _all_names(self) -> list[str]:
        """Those of the coordinates, then y1, y2, ... for the helper variables."""
        return [*self._facts.names, *markup.helper_names(self._facts.names, self.helpers)]

    def _repr_latex_(self) -> str | None:
        def entry(i: int, j: int) -> str:
            function = lmi.cells.get((max(i, j), min(i, j)), {})
            return markup.math_sum([function.get(k, 0) for k in range(CONSTANT, lmi.width)], ["", *self._all_names()])

        lmi, some = self._facts.lifted.pencil, r"\exists y \; " * bool(self.helpers)
        title = markup.math_text(f"{self.name}:") + r"\; " if self.name else ""
        condition = rf"{some}{markup.math_matrix(self.order, entry)} \succeq 0"
        return rf"${title}\left\{{ x \in \mathbb{{R}}^{{{self.ambient_dim}}} : {condition} \right\}}$"

    def __and__(self, other: BlockLike) -> Spectrahedron:
        return Spectrahedron.from_blocks([self, other], names=self.names)

    def __rand__(self, other: BlockLike) -> Spectrahedron:
        return Spectrahedron.from_blocks([other, self], names=self.names)

    def project(self, keep: Iterable[int | str]) -> Spectrahedron:
        """The projection on some of the variables. The others become continuous helper variables.

        Args:
            keep: Indices or names, in the order that the coordinates are to have.

        >>> shadow = cg.examples.ball("3/2", [0, 0, "1/2"]).project([0, 1])
        >>> shadow.contains([1, "11/10"]), shadow.count_integer_points(), shadow.helpers
        (True, 9, 1)
        """
        names = self._facts.names
        chosen = indices_of(names, keep, "keep")
        return spectrahedron_of(self._facts.lifted.keeping(chosen), [names[j] for j in chosen], self.name)

    @locked
    def recession_cone(self) -> Spectrahedron:
        """The directions along which the set is unbounded, as the LMI with C = 0.

        >>> cg.examples.parabola().recession_cone().contains([0, 1])
        True
        """
        if self._facts.is_empty():
            raise InputError("the spectrahedron is empty, so it has no recession cone")
        lifted = self._facts.lifted
        # The projection of a parabola has a ray that the parabola lacks.
        if self.helpers and not (self._facts.hierarchy.has_all_closures or self.is_bounded()):
            raise UndecidedError(
                "the recession cone of an unbounded projection may be larger than that of its LMI shows"
            )
        return spectrahedron_of(Lifted(lifted.pencil.cone(), lifted.kept), self._facts.names)

    def transform(self, A: MatrixLike, t: VectorLike | None = None) -> Spectrahedron:
        """The image under x ↦ Ax + t. If A and its inverse are integer, and t too, closures and ranks carry over.

        Args:
            A: An invertible rational matrix.
            t: A rational vector; zero by default.

        >>> cg.examples.disc().transform([[1, 1], [0, 1]], [5, 0]).integer_points()
        [(4, -1), (4, 0), (5, 0), (6, 0), (6, 1)]
        """
        return spectrahedron_of(maps.image(self._facts.lifted, A, t), self._facts.names)

    def slice(self, values: Mapping[int | str, NumberLike]) -> Spectrahedron:
        """The set of the other variables, when some are fixed.

        Args:
            values: The value of each fixed variable, by index or name.

        >>> cg.examples.ball(2, [0, 0, 0]).slice({"x3": 1}).count_integer_points()
        9
        """
        return spectrahedron_of(*maps.section(self._facts.lifted, self._facts.names, values))

    @locked
    def lovasz_schrijver(self, psd: bool = True, *, time_limit: float | None = None) -> Spectrahedron | Polyhedron:
        """Lovász and Schrijver's relaxation N₊ of the hull of the 0/1 points, for a set in the unit cube. It is a projection.

        Args:
            psd: If false, their weaker relaxation N. That of a set which is given by linear inequalities is a `Polyhedron`.
            time_limit: Seconds, after which UndecidedError is raised.

        >>> K = cg.Polyhedron([[-1, 0, 0], [0, -1, 0], [1, 0, 1], [0, 1, 1], [2, 2, 3]])
        >>> K.lovasz_schrijver(psd=False).support([1, 1]), K.lovasz_schrijver().contains(["2/3", "2/3"])
        (Fraction(4, 3), True)
        """
        lmi, names = self._facts.exact_lmi, self._facts.names
        with budget.limit(time_limit):
            if not self <= Polyhedron(box_rows([(0, 1)] * lmi.m)):
                raise InputError(
                    "the Lovász–Schrijver operators need a set within the unit cube; intersect it with that"
                )
            lifts = Lmi(lovasz_schrijver.lifted(lmi, bool(psd)), lmi.m)
            title = f"{'N₊' if psd else 'N'}({self.name or 'P'})"
            if psd or lifts.polyhedron is None:
                return spectrahedron_of(Lifted(lifts.shown, lmi.m), names, title)
            polytope = linear_projection(given_rows(lifts.polyhedron), lifts.pencil.width, lmi.m)
            return captioned(from_rows(polytope.inequalities, lmi.m), names=names, title=title)

    def to_sympy(self) -> Symbolic:
        """The matrix C - Σ x_i·A_i, in symbols that have the variables' names.

        >>> cg.examples.parabola().to_sympy()[1, 1]
        2*x2
        """
        return symbolic.expression_matrix(self._facts.tables, symbolic.symbols_named(self._all_names()))

    def save(self, path: files.PathLike) -> None:
        """Write the LMI as JSON, which `read` opens. To write CBF or SDPA, make it a block of a `Problem`.

        Args:
            path: The file. It is gzipped if its name ends in .gz. The endings .ine, .ext, .in and .lp are as for
                `Polyhedron.save`, and need a set that is a rational polyhedron.

        >>> cg.examples.disc().save(folder / "disc.json")
        """
        if files.suffix(path) in files.MODEL_ENDINGS:
            raise InputError(
                f"{path}: a Spectrahedron is saved as JSON; use Problem(objective, P).save for this format"
            )
        if files.suffix(path) in WRITERS:
            with files.naming(path):
                polyhedron = self.to_polyhedron()
            return polyhedron.save(path)
        facts = self._facts
        is_dense = facts.is_rational and not facts.helpers and forms.fits(facts.lifted.pencil)
        content = facts.lifted if not is_dense else facts.content if isinstance(facts.content, Primal) else facts.tables
        files.write(path, spectrahedron_json.dumps(Description(content, list(facts.names), self.name)))

    def plot(self, ax: Axes | None = None, **options: object) -> Axes:
        """Draw the set, its closures and its hull with Matplotlib, and return the axes.

        Args:
            ax, options: As for `cgclosure.plot.spectrahedron`.

        >>> cg.examples.example1().plot(closures=1).get_title()
        'Example 1'
        """
        return plot.spectrahedron(self, ax, **options)  # type: ignore[arg-type]

    def plot3d(self, **options: object) -> Figure:
        """The same as a plotly figure, to rotate and to switch layers in.

        Args:
            options: As for `cgclosure.plot.interactive`.

        >>> figure = cg.examples.elliptope().plot3d(closures=False)
        """
        return plot.interactive(self, **options)  # type: ignore[arg-type]


def as_block(block: Any, names: Sequence[str] | None) -> Any:
    """A polyhedron or SymPy constraints as a Spectrahedron, and anything else as it is."""
    if isinstance(block, Polyhedron):
        return of_polyhedron(block)
    if expressions.are_constraints(block):
        symbols = None if names is None else expressions.named(names, expressions.constraints(block))
        return Spectrahedron.from_sympy(block, symbols)
    return block


def of_polyhedron(polyhedron: Polyhedron) -> Spectrahedron:
    """The diagonal LMI of its rows as they were written, held sparsely, since a closure may have thousands."""
    m, result = polyhedron.ambient_dim, Spectrahedron.__new__(Spectrahedron)

    def content() -> Lifted:
        return Lifted(Pencil.linear(written_rows(polyhedron) or [unit(m + 1, m)], m), m)

    result.names, result.name = names_of(polyhedron), caption_of(polyhedron).title
    result._facts = Facts(content, result.names, polyhedron)
    return result


def spectrahedron_of(
    content: Content | Pencil, names: Sequence[str] | None = None, name: str | None = None
) -> Spectrahedron:
    """From data that has been checked already."""
    result = Spectrahedron.__new__(Spectrahedron)
    result._start(content.tables() if isinstance(content, Pencil) else content, names, name)
    return result
