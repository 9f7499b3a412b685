"""Cuts of a rational LMI, confirmed in exact arithmetic."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from flint import fmpq, fmpq_mat

from ..errors import InputError, UnboundedError, UndecidedError
from ..exact import matrices as mx
from ..exact.matrices import Matrix
from ..exact.numbers import IntVector, Rational, Vector, log2, primitive
from ..floating.eigen import separating_vector
from ..lmi import support, symbolic
from ..lmi.pencil import Lmi
from ..lmi.region import Region
from .cut import Cut, rounded_cut
from .sets import IntegerSet

WEAKLY_EMPTY = "the set is empty, but only facial reduction shows it: no PSD multiplier does"

SHORT_BITS, PRECISIONS = 12, (1, 2, 3, 5, 8, 12, 18, 28, 48, 90)
"""A denominator that is short enough to read, and the bits to which a longer multiplier is rounded in turn."""

EIGENVECTOR_BITS = 20
"""The least precision of a vector whose cut should look like that of the true eigenvector."""


def require_psd(u: Matrix, name: str = "U") -> None:
    if not mx.is_psd(u):
        raise InputError(f"{name} is not PSD: vᵀ{name}v < 0 for v = {list(separating_vector(u) or ())}")


def from_multiplier(lmi: Lmi, u: Matrix, s: IntegerSet | None = None, nonnegative: bool = False) -> Cut:
    """The cut of U. With `nonnegative` the coefficients are rounded down too, which is valid where x ≥ 0."""
    require_psd(u)
    return rounded_cut(*lmi.inequality(u), mx.rows_of(u), s, nonnegative)


def of_irrational(lmi: symbolic.IrrationalLmi, u: Matrix, s: IntegerSet | None, nonnegative: bool) -> Cut:
    """The same for an LMI with irrational entries. Its right-hand side is floored exactly."""
    require_psd(u)
    *c, bound = lmi.products(u)
    if not nonnegative and (j := next((j for j, v in enumerate(c) if not isinstance(v, Fraction)), None)) is not None:
        raise InputError(f"U gives no CG cut: ⟨A_{j + 1},U⟩ = {c[j]} (from A[{j}]) is not an integer")
    cut = rounded_cut(list(map(symbolic.floor, c)) if nonnegative else c, symbolic.floor(bound), mx.rows_of(u), s)
    return replace(cut, unrounded=bound)


def simplified(lmi: Lmi, u: Matrix, c: IntVector, below: Rational) -> Matrix:
    """A multiplier with short entries that does the job of u: PSD, with ⟨A_i,U⟩ = c_i and ⟨C,U⟩ < below."""
    n = lmi.n
    if u.numer_denom()[1].bit_length() < SHORT_BITS:
        return u
    flat = mx.reshaped(u, n * n, 1)
    size = max(log2(v) for v in flat.entries() if v)
    for bits in PRECISIONS:
        candidate = mx.project(lmi.linear_part, c, mx.rounded(flat, fmpq(2) ** (size - bits)))
        candidate = mx.reshaped(candidate, n, n)
        if mx.is_psd(candidate) and lmi.inequality(candidate)[1] < below:
            return candidate
    return u


def certified(lmi: Lmi, c: IntVector, rhs: int, u: Matrix) -> Cut:
    """The cut c·x ≤ rhs with a multiplier that has ⟨C,U⟩ < rhs + 1."""
    u = simplified(lmi, u, c, rhs + 1)
    cut = rounded_cut(*lmi.inequality(u), mx.rows_of(u))
    assert cut.c == c and cut.rhs <= rhs
    return replace(cut, rhs=rhs)


def of_empty(region: Region) -> Cut:
    """The cut 0 ≤ -1 of an empty set."""
    with region.lock:
        return _of_empty(region)


def _of_empty(region: Region) -> Cut:
    lmi, zero = region.lmi, (0,) * region.lmi.m
    if region.polyhedron is not None:
        return certified(lmi, zero, -1, region.linear_multiplier(zero, 0))
    farkas = region.reduction.farkas
    assert farkas is not None
    u = farkas if mx.is_psd(farkas) else region.reduction.convexify(farkas)
    if u is None or not mx.is_psd(u):
        found = support.multiplier_at(lmi, zero, -1)
        u = found if isinstance(found, fmpq_mat) else None
    if u is None:
        return Cut(zero, -1, mx.rows_of(farkas), Fraction(-1), reason=WEAKLY_EMPTY)
    return Cut(zero, -1, mx.rows_of(u), Fraction(-1))


def strongest(region: Region, c: IntVector, s: IntegerSet | None = None) -> Cut:
    """c·x ≤ ⌊max of c·x⌋. An empty set gives 0 ≤ -1."""
    if region.is_empty():
        return of_empty(region)
    found = support.floor(region, c)
    if found is None:
        raise UnboundedError(f"c·x is unbounded on the spectrahedron for c = {list(c)}, so there is no cut")
    rhs, u, settled = found
    if u is None:
        raise UndecidedError(f"{Cut(c, rhs)} is valid, but no PSD multiplier was found: the LMI has no Slater point")
    cut = certified(region.lmi, c, rhs, u)
    reason = None if settled else "the cut is valid, but a tie left open whether its right-hand side is the least"
    return replace(rounded_cut(c, cut.unrounded, cut.multiplier, s), proved=settled, reason=reason)


def eigenvector(lmi: Lmi, x: Vector, rounded: bool = False, s: IntegerSet | None = None) -> Cut | None:
    """The cut of vvᵀ for a rational v near the least eigenvector of M(x). None if x is in the set.

    With `rounded`, v is short, the coefficients are scaled to coprime integers and the right-hand side is rounded.
    """
    v = separating_vector(lmi.at(x), least_bits=0 if rounded else EIGENVECTOR_BITS)
    if v is None:
        return None
    u = mx.outer(v)
    u /= mx.scalar(mx.trace(u))
    c, bound = lmi.inequality(u)
    if not rounded:
        return Cut(c, bound, mx.rows_of(u), bound)
    scale = next((a / b for a, b in zip(primitive(c), c, strict=True) if b), Fraction(1))
    return from_multiplier(lmi, u * mx.scalar(scale), s)
