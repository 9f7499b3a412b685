"""Facial reduction: an LMI with a Slater point on the least face that holds the set, or a proof that the set is empty."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial

from ..cuts.core import bound_of, product
from ..errors import UndecidedError
from ..exact import field, sparse
from ..exact.affine import CONSTANT, Affine, add_to, composed, evaluate, linear_map, slack, solutions
from ..exact.field import Coordinates, Scalar
from ..exact.lattice import Chart
from ..exact.numbers import dot
from ..exact.pencil import Pencil
from ..exact.sparse import Entries, SparseVector
from ..runtime import budget
from . import alternative
from .floats import Floats
from .frame import Frame

NO_SLATER = "the LMI has no Slater point, and no facial reduction with rational vectors was found; try it with its equations eliminated"

GUESSES = 6
"""The faces that one search for a point may guess. Each costs an SDP, and the exact method follows anyway."""

FIRST_MARGIN, MARGIN_STEP = 6, 3
"""The bits by which the first superset of a set without a Slater point is larger, relative to its entries, and those gained
at each level. The first is still well scaled, and a step gains about a digit."""

DEFINITE_POWERS, SINGULAR_POWERS = 16, 7
"""The multiples 2^(2^k) of an obstacle that are added to a multiplier. A definite one is sure to need one of them, but for a
singular one there may be none."""


@dataclass(frozen=True, eq=False)
class Reduction:
    """An LMI on one of its faces. `images` gives each original variable in terms of those of `pencil`.

    That is the principal submatrix on `indices` of the parent's pencil, where this annihilates the vectors `kernel`. If the
    step has an `obstacle`, whose range they span, then the whole set lies there; otherwise the face is only a part of it.

    A finished reduction has a `centre`, a point at which the pencil is definite if it `is_solid`. Or a `contradiction` shows
    that it is empty. If it is neither solid nor empty, the next step would be irrational.
    """

    pencil: Pencil
    images: Sequence[Affine]
    centre: Coordinates | None = None
    is_solid: bool = False
    contradiction: Entries | None = None
    parent: Reduction | None = None
    indices: Sequence[int] = ()
    kernel: Sequence[SparseVector] = ()
    obstacle: Entries | None = None

    @staticmethod
    def of(pencil: Pencil, centre: Coordinates | None = None) -> Reduction:
        """Before the first step."""
        return Reduction(pencil, [{k: 1} for k in range(pencil.width)], centre)

    @property
    def is_empty(self) -> bool:
        return self.contradiction is not None

    @property
    def is_whole(self) -> bool:
        return self.parent is None or (self.obstacle is not None and self.parent.is_whole)

    @cached_property
    def floats(self) -> Floats:
        return Floats(self.pencil)

    def point(self, u: Sequence[Scalar] | None = None) -> Coordinates:
        """A point, by default the centre, in the original variables."""
        u = self.centre if u is None else u
        assert u is not None
        return tuple(Fraction(v) if isinstance(v := evaluate(image, u), int) else v for image in self.images)

    @cached_property
    def free(self) -> list[int]:
        """For each variable of the pencil, the first original one that has it. Outside a chart the two are equal."""
        first = {k: j for j, image in reversed(list(enumerate(self.images))) for k in image}
        return [first[k] for k in range(self.pencil.width)]

    def restrict(self, c: Sequence[Scalar]) -> tuple[Coordinates, Scalar]:
        """The linear part and the constant of c·z."""
        function = composed(sparse.vector_of(c), self.images)
        return tuple(function.get(k, 0) for k in range(self.pencil.width)), function.get(CONSTANT, 0)

    def equations(self, m: int) -> list[Coordinates]:
        """The rows [c, d] of the equations that hold among the first m variables. Each depends only on earlier ones."""
        others = ((j, image) for j, image in enumerate(self.images[:m]) if j not in self.free)
        terms = (({self.free[k]: -v for k, v in f.items() if k != CONSTANT} | {j: 1}, f) for j, f in others)
        return [(*(c.get(i, 0) for i in range(m)), image.get(CONSTANT, 0)) for c, image in terms]

    def chart(self, m: int) -> Chart:
        """That of those equations."""
        equations = self.equations(m)
        if field.field_of(v for row in equations for v in row) is not None:
            raise UndecidedError("the affine hull is irrational, so no rational polyhedron describes it")
        chart = Chart.of(equations, m)
        assert chart is not None
        return chart

    def _substituted(self, images: Sequence[Affine], width: int, centre: Coordinates | None) -> Reduction:
        pencil = self.pencil.substituted(images, width)
        return replace(self, pencil=pencil, images=[composed(f, images) for f in self.images], centre=centre)

    def where(self, equations: Sequence[Affine]) -> Reduction:
        """The part where functions of the pencil's variables vanish. The centre keeps its free coordinates."""
        if not equations:
            return self
        if (solved := solutions(equations, self.pencil.width)) is None:
            return replace(self, contradiction={})
        images, free = solved
        return self._substituted(images, len(free), self.centre and tuple(self.centre[j] for j in free))

    def in_chart(self, chart: Chart) -> Reduction:
        """The same with a chart of the first original variables' affine hull in the place of the free ones among those."""
        r, width, outward = chart.dim, self.pencil.width, linear_map(chart.origin, chart.basis)
        centre = None
        if self.centre is not None:
            shifted = [a - b for a, b in zip(self.point(), chart.origin, strict=False)]
            centre = (*(dot(d, shifted) for d in chart.dual), *self.centre[r:])
        return self._substituted(
            [*(outward[j] for j in self.free[:r]), *({k: 1} for k in range(r, width))], width, centre
        )

    def annihilating(self, kernel: Sequence[SparseVector], obstacle: Entries | None = None) -> Reduction:
        """The face on which the pencil annihilates the vectors."""
        solved = solutions(kernel, self.pencil.order)
        assert solved is not None
        step = self, solved[1], kernel, obstacle
        child = Reduction(self.pencil.principal(solved[1]), self.images, self.centre, False, None, *step)
        return child.where([f for vector in kernel for f in self.pencil.times(vector).values()])

    def past(self, obstacle: Entries) -> Reduction:
        if bound_of(self.pencil, obstacle) < 0:
            return replace(self, contradiction=obstacle)
        return self.annihilating(sparse.column_basis(obstacle, self.pencil.order), obstacle)

    def lifted(self, u: Entries, function: Affine) -> Entries:
        """From a multiplier of the pencil, one of the original LMI for a function that restricts to its own.

        That is PSD where the `obstacles` leave room for the range of M. It is PSD throughout if u is definite.
        """
        if (parent := self.parent) is None:
            return u
        assert self.obstacle is not None
        goal, pencil = sparse.definiteness(u, self.pencil.order), parent.pencil
        u = {(self.indices[i], self.indices[j]): v for (i, j), v in u.items()}
        residual = composed(function, parent.images)
        add_to(residual, product(pencil, u), -1)
        u = sparse.total(u, _vanishing(pencil, self.kernel, residual))
        # Finsler's lemma: enough of the obstacle makes u definite on the larger space, and it changes no inequality.
        powers = range(DEFINITE_POWERS if goal > 0 else SINGULAR_POWERS)
        factors = (0, 1, *(2**2**k for k in powers)) if goal >= 0 else ()
        trials = (sparse.total(u, sparse.scaled(self.obstacle, factor)) for factor in factors)
        return parent.lifted(next((v for v in trials if sparse.definiteness(v, pencil.order) >= goal), u), function)

    def multiplier(self, u: Entries, c: Sequence[Scalar]) -> Entries:
        """`lifted`, for a multiplier of the restriction of c."""
        if self.parent is None:
            return u
        return self.lifted(u, slack((*c, bound_of(self.pencil, u) + self.restrict(c)[1])))

    def farkas(self) -> Entries:
        """For an empty set: `lifted`, with the inequality 0 ≤ -1."""
        u = self.contradiction
        assert u is not None
        return self.lifted(u and sparse.scaled(u, field.quotient(-1, bound_of(self.pencil, u))), {CONSTANT: -1})

    def obstacles(self) -> list[Entries]:
        """Those of all steps, for the original LMI. Each is orthogonal to it, and PSD on the kernel of the ones before."""
        if self.parent is None:
            return []
        assert self.obstacle is not None
        return [*self.parent.obstacles(), self.parent.lifted(self.obstacle, {})]

    @cached_property
    def _frames(self) -> dict[int, Frame]:
        return {}

    def frame(self, level: int = 0) -> Frame:
        """The centred frame of a bounded face that is more than a point.

        Without a Slater point it is that of a slightly larger set, which shrinks to the true one as `level` grows.
        Multipliers of the larger set are multipliers of the true one.
        """
        if (key := 0 if self.is_solid else level) not in self._frames:
            pencil, centre = self.pencil, self.centre
            if not self.is_solid:
                margin = field.size(pencil.cone().numbers()) / 2 ** (FIRST_MARGIN + MARGIN_STEP * level)
                pencil = pencil.inflated(margin)
                if centre is None and (larger := reduced(Reduction.of(pencil))).is_solid and larger.parent is None:
                    centre = larger.centre
            if centre is None:
                raise UndecidedError(NO_SLATER)
            self._frames[key] = Frame.centred(pencil, centre)
        return self._frames[key]


def _vanishing(pencil: Pencil, kernel: Sequence[SparseVector], function: Affine) -> Entries:
    """A sum of matrices v·aᵀ + a·vᵀ, for vectors v of the kernel, whose product with M is the function."""
    terms = [(v, i, entry) for v in kernel for i, entry in pencil.times(v).items()] if function else []
    equations = {k: {CONSTANT: -value} for k, value in function.items()}
    for number, (_, _, entry) in enumerate(terms):
        for k, value in entry.items():
            equations.setdefault(k, {})[number] = 2 * value
    solved = solutions(list(equations.values()), len(terms))
    assert solved is not None
    weights = (image.get(CONSTANT, 0) for image in solved[0])
    return sparse.total(
        *(sparse.spread({(1, 0): w}, [v, {i: 1}]) for w, (v, i, _) in zip(weights, terms, strict=True) if w)
    )


def reduced(
    face: Reduction, any_point: bool = False, is_hasty: bool = False, guesses: Iterator[int] | None = None
) -> Reduction:
    """The least face. With `any_point`, the first face in which a point is found, which may be a guess.

    If the search `is_hasty`, a large LMI is left to floats.
    """
    guesses = guesses or iter(range(GUESSES))
    face = replace(face, centre=None, is_solid=False)
    while not face.is_empty:
        budget.check()
        for outcome in alternative.outcomes(face.pencil, partial(_on_slice, face.pencil), any_point, is_hasty):
            if outcome.point is not None:
                return replace(face, centre=outcome.point, is_solid=outcome.is_slater)
            if outcome.obstacle is not None:
                face = face.past(outcome.obstacle)
                break
            if next(guesses, None) is not None:
                part = reduced(face.annihilating(outcome.kernel), any_point, True, guesses)
                if part.centre is not None:
                    return part
        else:
            break
    return face


def inspected(face: Reduction) -> Reduction:
    """After the steps that need no SDP."""
    while not face.is_empty and (obstacle := alternative.evident_obstacle(face.pencil)):
        budget.check()
        face = face.past(obstacle)
    return face


def fixing(values: Sequence[Scalar]) -> list[Affine]:
    """The equations that give the first variables these values."""
    return [{j: 1, CONSTANT: -v} for j, v in enumerate(values)]


def any_point(pencil: Pencil, equations: Sequence[Affine] = ()) -> Coordinates | None:
    """A point of the LMI at which the functions vanish. None is proved."""
    found = reduced(Reduction.of(pencil).where(equations), any_point=True)
    if found.centre is None and not found.is_empty:
        raise UndecidedError(f"neither a point was found nor a proof that there is none: {NO_SLATER}")
    return None if found.is_empty else found.point()


def _on_slice(pencil: Pencil, index: int, value: Fraction) -> Coordinates | None:
    found = reduced(Reduction.of(pencil).where([{index: 1, CONSTANT: -value}]), any_point=True)
    return None if found.centre is None else found.point()


def face_at(pencil: Pencil, z: Coordinates) -> Reduction:
    """The face that has a point of the set in its relative interior."""
    if field.field_of(z) not in (None, pencil.field):
        raise UndecidedError(
            "a point is on the boundary, and only irrational values of the projected variables show it"
        )
    return replace(Reduction.of(pencil, z).annihilating(sparse.kernel(pencil.at(z), pencil.order)), is_solid=True)
