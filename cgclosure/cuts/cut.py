"""A linear inequality together with the multiplier that gives it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .. import latex, markup
from ..errors import InputError
from ..exact import sparse
from ..exact.inputs import Symbolic, VectorLike
from ..exact.numbers import Rational, dot, vector
from ..exact.pencil import Pencil
from ..exact.sparse import Entries
from ..floating.eigen import negative_vector
from . import core
from .core import Inequality
from .proof import proof as written_proof
from .sets import IntegerSet


class MultiplierOf(tuple[Any, ...]):
    """The rows of a multiplier, or its weights, with the pencil that it multiplies. Irrational entries are SymPy's."""

    pencil: Pencil


@dataclass(frozen=True)
class Cut:
    """The inequality c·x ≤ rhs.

    Args:
        c: The coefficients.
        rhs: The right-hand side.
        multiplier: The PSD matrix U. In the second and later closures it is a list of weights, one for each cut of the
            round before.
        unrounded: The value ⟨C,U⟩ before rounding. It is an upper bound on the maximum of c·x. Only `strongest_cut` seeks
            a multiplier that makes the two agree; the cuts of a closure have short ones, and may exceed it by almost 1.
        proved: Whether exact arithmetic confirmed what was asked for.
        reason: Why it did not.
        names: Those of the variables, for printing.

    >>> cut = cg.examples.disc("3/2").strongest_cut([1, 1])
    >>> cut.inequality, cut.proved
    ((1, 1, 2), True)
    """

    c: tuple[Rational | float, ...]
    rhs: Rational | float
    multiplier: Any = field(default=None, repr=False)
    unrounded: Rational | float | Symbolic | None = field(default=None, repr=False)
    proved: bool = True
    reason: str | None = field(default=None, repr=False)
    names: tuple[str, ...] | None = field(default=None, repr=False, compare=False)

    @property
    def inequality(self) -> tuple[Any, ...]:
        """The row (c1, ..., cm, rhs)."""
        return (*self.c, self.rhs)

    def violation(self, x: VectorLike) -> Any:
        """c·x - rhs, which is positive if the cut separates x.

        Args:
            x: A point.

        >>> cg.Cut((1, 1), 2).violation(["3/2", 1])
        Fraction(1, 2)
        """
        return dot(self.c, vector(x, "the point", len(self.c))) - self.rhs

    def to_latex(self, proof: bool = False) -> str:
        r"""The inequality as LaTeX. It needs no package, and may stand in text or in a formula.

        Args:
            proof: Give a proof that a reader can check by hand. It lists a few vectors v with small integers, each with a
                weight and the inequality vᵀM(x)v ≥ 0, then the weighted sum of those, and its rounding. In a later closure
                it lists cuts of the round before.

        >>> cut = cg.examples.disc("3/2").strongest_cut([1, 0])
        >>> print(cut.to_latex())
        \ensuremath{x_{1} \le 1}
        >>> print(cut.to_latex(proof=True).splitlines()[8])
        1 & (0, 1) & x_{1} & \le & \frac{3}{2} \\[2pt]
        """
        names, u = self.names or markup.default_names(len(self.c)), self.multiplier
        if not proof:
            doubt = rf" \quad {latex.words('(not proved)')}" * (not self.proved)
            return latex.formula(" ".join(latex.inequality(self.inequality, latex.symbols(names))) + doubt)
        if not isinstance(u, MultiplierOf):
            raise InputError("this cut has no exact multiplier, so it has no proof; strongest_cut gives one that has")
        if self.proved and self.reason is not None:
            raise InputError(f"no sum of squares proves this cut: {self.reason}")
        is_matrix = isinstance(u[0], tuple)
        entries = sparse.entries_of(u) if is_matrix else {(i, i): w for i, w in enumerate(u) if w}
        return latex.formula(written_proof(self.inequality, u.pencil, entries, self.unrounded, names))

    def __str__(self) -> str:
        return markup.inequality(self.inequality, self.names)

    def _repr_latex_(self) -> str:
        left = markup.math_sum(self.c, self.names or markup.default_names(len(self.c)))
        parts = [
            rf"{left} \le {markup.math_number(self.rhs)}",
            markup.math_text("proved" if self.proved else f"NOT proved: {self.reason}"),
        ]
        if self.unrounded is not None and self.unrounded != self.rhs:
            parts.append(markup.math_text("rounded from") + r"\; \langle C, U \rangle = " + _short(self.unrounded))
        lines, u = [r" \qquad ".join(parts)], self.multiplier
        if u is not None and len(u) and hasattr(u[0], "__len__"):
            lines.append("U = " + markup.math_matrix(len(u), lambda i, j: _short(u[i][j])))
        return r"$\begin{array}{l}" + r" \\[1ex] ".join(lines) + r"\end{array}$"


def _short(value: Any) -> str:
    """A long fraction is shown by its first digits."""
    return rf"{float(value):.5g}\ldots" if markup.is_long(value) else markup.math_number(value)


def rounded_cut(
    c: Sequence[Any], bound: Any, multiplier: Any, s: IntegerSet | None = None, nonnegative: bool = False
) -> Cut:
    """The cut that the core makes of a multiplier's inequality c·x ≤ bound, in the form that users hold."""
    cut = core.strengthened(core.rounded(Inequality.of(c, bound), nonnegative=nonnegative), s, len(c))
    return Cut(tuple(map(int, cut.dense(len(c)))), cut.rhs, multiplier, bound)


def require_psd(u: Entries, order: int, name: str = "U") -> None:
    if sparse.definiteness(u, order) < 0:
        v = negative_vector(u, order)
        raise InputError(f"{name} is not PSD: vᵀ{name}v < 0 for v = {[v.get(i, 0) for i in range(order)]}")
