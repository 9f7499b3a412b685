"""A projection, or a set with algebraic entries, as a body for the separation and as the source of a closure."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice

import numpy as np

from ..cuts import sparse as sparse_cuts
from ..cuts.cut import Cut
from ..errors import UndecidedError
from ..exact import field, sparse
from ..exact import matrices as mx
from ..exact.affine import CONSTANT, add_to, composed, slack
from ..exact.arrays import Array
from ..exact.field import Coordinates
from ..exact.lattice import Chart, fitted
from ..exact.matrices import Matrix
from ..exact.numbers import Homogeneous, IntVector, affine, homogeneous, log2, signed_units, unit
from ..exact.pencil import Pencil
from ..exact.sparse import Entries
from ..floating.barrier import scaled_coefficients, towards_centre
from ..lmi import flats, recognize
from ..lmi.flats import Flat
from ..lmi.probe import Probe
from ..lmi.shadow import SMALL, Shadow, attempt
from . import sources
from .bodies import DEFINITE, LEVELS, SPARE_BITS, Body, Found, LmiBody, Witness
from .separation import Cover, separate

Register = Callable[[Coordinates], object]
"""Takes note of a point in the original variables of a flat."""

SIMPLE_ERROR, SIMPLE_DENOMINATOR, MOST_VARIABLES = Fraction(1, 10**4), 24, 120
"""How near and how simple a point must be to be tried as one of the closure, and the largest LMI for which that is done."""

MOST_ZOOMS = 12
"""Those on a line. They give as many digits as the stand-in for irrational entries has."""

FIRST_MARGIN, MARGIN_STEP = 6, 3
"""The bits by which the first superset of a thin set is larger, relative to its entries, and those gained at each level."""


class LiftedBody(Body):
    """The projection of a flat on its first `dim` variables, which are lattice coordinates."""

    def __init__(self, flat: Flat, dim: int, register: Register) -> None:
        self._flat, self._register = flat, register
        self._lifted = LmiBody(flat.frame())
        start = self._lifted.frame.origin
        super().__init__(homogeneous(start[:dim]), [homogeneous(start[:dim])])
        self._lifts: dict[Homogeneous, Coordinates | None] = {self.centre: start}
        self._floors: dict[IntVector, tuple[int, Witness | None]] = {}
        if flat.lmi.side(start) <= 0:
            raise UndecidedError("the LMI has irrational entries, and its set is too thin for their approximation")
        register(flat.point(start))

    def _lift(self, x: Homogeneous) -> Coordinates | None:
        """A point in the relative interior of the fibre over x. None, which needs no proof, if that seems empty."""
        if x not in self._lifts:
            self._lifts[x] = u = fibre_centre(self._flat, affine(x))
            if u is not None:
                self._register(self._flat.point(u))
        return self._lifts[x]

    def side(self, x: Homogeneous) -> int:
        return -1 if (u := self._lift(x)) is None else self._flat.lmi.side(u)

    def face(self, x: Homogeneous) -> tuple[Chart, Body | None]:
        u = self._lift(x)
        assert u is not None
        return _face(self._flat, u, self.dim, self._register, self._faces)

    def shape(self, x: Homogeneous) -> Array:
        """The helper variables follow x as they best can, from the analytic centre of the fibre."""
        if (u := self._lift(x)) is None:
            raise UndecidedError("a vertex lies too close to the boundary for the floating-point search")
        rates = self._lifted.shape(homogeneous([field.near(v, Fraction(1, 10**flats.DIGITS)) for v in u]))
        if len(rates) == self.dim:
            return rates
        identity = np.eye(rates.shape[1])
        step = towards_centre(identity, rates[self.dim :])[0]
        centred = scaled_coefficients(identity - np.tensordot(step, rates[self.dim :], 1), rates, DEFINITE)
        columns = (rates if centred is None else centred).reshape(len(rates), -1).T
        own, helpers = columns[:, : self.dim], np.linalg.qr(columns[:, self.dim :])[0]
        return np.asarray((own - helpers @ (helpers.T @ own)).T.reshape(self.dim, *identity.shape))

    def floor(self, c: IntVector) -> tuple[int, Witness | None]:
        if c not in self._floors:
            padded = (*c, *(0,) * (self._flat.lmi.width - self.dim))
            value, u = self._flat.floor(self._lifted.frame, padded)
            witness: Witness | None = None
            if u is not None:
                self._register(self._flat.point(u))
                x = field.point_of(u[: self.dim])
                witness = homogeneous(x) if isinstance(x, tuple) else x
            if isinstance(witness, tuple):
                self.pool.add(witness)
            self._floors[c] = value, witness
        return self._floors[c]

    def _reach(self, v: Homogeneous) -> Callable[[int], Fraction]:
        lmi, start = self._flat.lmi, self._lifted.frame.origin
        line = [slack((a - b, a)) for a, b in zip(start, affine(v), strict=False)]
        helpers = [{k: 1} for k in range(1, 1 + lmi.width - self.dim)]
        along = lmi.substituted(line + helpers, 1 + len(helpers))
        probe = Probe(Flat(along, [], (0, *start[self.dim :])).frame(), unit(along.width, 0))

        def share(depth: int) -> Fraction:
            while probe.error > probe.estimate / 2 ** (depth + SPARE_BITS) and probe.zooms < MOST_ZOOMS:
                probe.zoom()
            return probe.point()[0]

        return share


def fibre_centre(flat: Flat, x: Coordinates) -> Coordinates | None:
    lmi = flat.lmi
    if len(x) == lmi.width:
        return x if lmi.side(x) >= 0 else None
    if flat.estimator.deepest(dict(enumerate(x))).value < -flats.NOISE:
        return None
    equations = [{j: 1, CONSTANT: -v} for j, v in enumerate(x)]
    fibre = flats.flatten(lmi, equations)
    if fibre is None or not (fibre.whole or all(v.denominator == 1 for v in x) or lmi.field):
        fibre = flats.flatten_exactly(lmi, equations)  # a guessed face may be too small to prove that x survives
    return None if fibre is None else fibre.point(fibre.centre)


def _face(
    flat: Flat,
    u: Coordinates,
    dim: int,
    register: Register,
    known: dict[object, tuple[Chart, Body | None]],
    largest: float = math.inf,
) -> tuple[Chart, Body | None]:
    """The rational part of the face with u in its relative interior. Only that part has points of the closure.

    It has no body if it has no lattice, or more than the largest dimension.
    """
    if field.field_of(u) not in (None, flat.lmi.field):
        raise UndecidedError("a vertex is on the boundary, and only irrational values of the helper variables show it")
    kernel = sparse.kernel(flat.lmi.at(u), flat.lmi.order)
    key = tuple(frozenset(vector.items()) for vector in kernel)
    if key not in known:
        face = flats.restricted(replace(flats.unrestricted(flat.lmi), centre=u), flats.annihilating(flat.lmi, kernel))
        assert face is not None
        equations = flats.rational_parts(flats.projected_hull(face, dim))
        face = flats.restricted(face, [composed(slack(row), face.images) for row in equations])
        chart, body = Chart.of(equations, dim), None
        assert face is not None and chart is not None
        if chart.has_lattice and chart.dim <= largest:
            body = LiftedBody(flats.in_chart(face, chart), chart.dim, lambda point: register(flat.point(point)))
        known[key] = chart, body
    return known[key]


def survival(shadow: Shadow, near: Array) -> Cover | None:
    """The proof that a simple point near a floating one is in the closure, if it lies on a face that is small enough."""
    x = recognize.rational_point(list(map(Fraction, near.tolist())), [SIMPLE_ERROR] * len(near))
    whole, v = flats.unrestricted(shadow.lmi), homogeneous(x)
    if (
        not 1 < v[-1] <= SIMPLE_DENOMINATOR
        or shadow.lmi.width > MOST_VARIABLES
        or (u := fibre_centre(whole, x)) is None
    ):
        return None
    shadow.remember(u)
    chart, body = _face(whole, u, shadow.m, shadow.remember, {}, SMALL)
    verdict = None if body is None else separate(body, chart.inward(v))
    return (
        replace(verdict, face=chart.then(verdict.face) if verdict.face else chart)
        if isinstance(verdict, Cover)
        else None
    )


def _fitted(flat: Flat, chart: Chart) -> Chart:
    """The chart in a basis for which the projection is not skewed."""
    frame = flats.in_chart(flat, chart).frame()
    return chart.then(fitted(frame.origin[: chart.dim], mx.submatrix(frame.gram.inv(), range(chart.dim)).inv()))


def _superset(lmi: Pencil, z: Coordinates, level: int) -> Flat:
    """A rational LMI that is a little larger, around a point of the given one."""
    size = max(log2(Fraction(abs(float(v)))) for f in lmi.cells.values() for k, v in f.items() if k != CONSTANT)
    margin, error = Fraction(2) ** (size - FIRST_MARGIN - MARGIN_STEP * level), Fraction(1, 10**flats.DIGITS)
    cells = {cell: {k: field.near(v, error) for k, v in function.items()} for cell, function in lmi.cells.items()}
    for i in range(lmi.order):
        add_to(cells.setdefault((i, i), {}), {CONSTANT: margin})
    larger = flats.unrestricted(Pencil(lmi.order, cells, lmi.width))
    return replace(larger, centre=tuple(field.near(v, error) for v in z))


class ThinLiftedBody(LiftedBody):
    """A set whose affine hull is irrational or unknown. As for `ThinBody`, its cuts come from ever smaller supersets."""

    is_solid = False

    def __init__(self, shadow: Shadow, z: Coordinates, chart: Chart) -> None:
        self._supersets = lambda level: flats.in_chart(_superset(shadow.lmi, z, level), chart)
        super().__init__(self._supersets(0), chart.dim, lambda _: None)
        self._true, self._remember = flats.in_chart(flats.unrestricted(shadow.lmi), chart), shadow.remember

    def side(self, x: Homogeneous) -> int:
        if (u := fibre_centre(self._true, affine(x))) is not None:
            self._remember(self._true.point(u))
        return -1 if u is None else 0

    def face(self, x: Homogeneous) -> tuple[Chart, Body | None]:
        u = fibre_centre(self._true, affine(x))
        assert u is not None
        return _face(self._true, u, self.dim, self._remember, self._faces)

    def approaches(self, v: Homogeneous) -> Iterator[tuple[Body, Homogeneous, int]]:
        for level in range(LEVELS):
            yield from islice(LiftedBody(self._supersets(level), self.dim, lambda _: None).approaches(v), 3 + level)
        raise UndecidedError("no cut was found for a vertex, since the affine hull of the set is irrational or unknown")


class LiftedSource(sources.Source):
    """Its body only proposes cuts. Each is confirmed on the LMI as it was given."""

    def __init__(self, shadow: Shadow) -> None:
        self._shadow, self.body, flat = shadow, None, shadow.flat
        self.entries: dict[IntVector, Entries] = {}
        assert flat is not None
        if not flat.whole:
            flat = attempt(lambda: flats.flatten_exactly(shadow.lmi)) or flat
        equations = flats.projected_hull(flat, shadow.m)
        if not flat.whole or field.field_of(v for row in equations for v in row) is not None:
            z = flat.point(flat.centre)
            self.chart = _fitted(_superset(shadow.lmi, z, 0), Chart.identity(shadow.m))
            self.body = ThinLiftedBody(shadow, z, self.chart)
            return
        chart = Chart.of(equations, shadow.m)
        assert chart is not None
        self.chart = chart
        if chart.has_lattice and chart.dim:
            self.chart = _fitted(flat, chart)
            self.body = LiftedBody(flats.in_chart(flat, self.chart), chart.dim, shadow.remember)
        for row in self.hull_rows():
            self._prove(row)

    def _prove(self, row: IntVector) -> None:
        if (u := self._shadow.below(row[:-1], row[-1] + 1)) is None:
            raise UndecidedError(f"no multiplier was found for the cut {Cut(row[:-1], row[-1])}")
        self.entries[row] = u

    def first_cuts(self, body: Body) -> Iterator[Found]:
        for c in signed_units(body.dim):
            yield Found(c, body.floor(c)[0], body)

    def confirm(self, found: Found) -> None:
        self._prove(self.row(found.c, found.rhs))

    def cut(self, row: IntVector, multiplier: Matrix | None) -> Cut:
        return sparse_cuts.public(self._shadow, row, self.entries[row])


def source_of(shadow: Shadow) -> sources.Source:
    """For a bounded set that is not empty."""
    return sources.of_region(shadow.region) if shadow.is_plain else LiftedSource(shadow)
